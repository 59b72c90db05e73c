//! Rows of fields, and the last few of them that a sweep keeps in the cache.

use crate::vector::{LINE, aligned};

/// The points of a row that a loop covers.
///
/// A row of the state has no room for periodic neighbours. A loop over all its points reads
/// whatever lies beside it, and so the two ends are done again.
#[derive(Clone, Copy)]
pub(super) enum Span {
    All,
    First,
    Last,
}

impl Span {
    /// This span of a row of results.
    #[inline(always)]
    pub(super) fn of(self, row: &mut [f64]) -> &mut [f64] {
        let last = row.len() - 1;
        match self {
            Self::All => row,
            Self::First => &mut row[..1],
            Self::Last => &mut row[last..],
        }
    }
}

/// A row with one number more at each end.
#[derive(Clone, Copy)]
pub(super) struct Row<'a>(pub &'a [f64]);

/// A span of a row, at j - 1, j and j + 1.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub south: &'a [f64],
    pub here: &'a [f64],
    pub north: &'a [f64],
}

impl<'a> Row<'a> {
    /// A view of `len` points. With the length of the caller's loop, the compiler drops the bounds
    /// checks.
    #[inline(always)]
    pub(super) fn view(self, span: Span, len: usize) -> View<'a> {
        let (row, last) = (self.0, self.0.len() - 2);
        let (south, here, north) = match span {
            Span::All => (0, 1, 2),
            Span::First => (last, 1, last.min(2)),
            Span::Last => ((last - 1).max(1), last, 1),
        };
        View { south: &row[south..][..len], here: &row[here..][..len], north: &row[north..][..len] }
    }
}

/// A row of u, v and p, or of what goes with them.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a> {
    pub u: Row<'a>,
    pub v: Row<'a>,
    pub p: Row<'a>,
}

impl<'a> Fields<'a> {
    #[inline(always)]
    pub(super) fn views(self, span: Span, len: usize) -> [View<'a>; 3] {
        [self.u.view(span, len), self.v.view(span, len), self.p.view(span, len)]
    }
}

/// Hands out rows from scratch space. The first point of each is on a cache line.
pub(super) struct Rings<'a> {
    rows: std::slice::ChunksExactMut<'a, f64>,
    n: usize,
}

impl<'a> Rings<'a> {
    fn stride(n: usize) -> usize {
        (n + 2).next_multiple_of(LINE)
    }

    pub(super) fn scratch_len(rows: usize, n: usize) -> usize {
        rows * Self::stride(n) + 2 * LINE
    }

    pub(super) fn new(scratch: &'a mut [f64], n: usize) -> Self {
        Self { rows: aligned(scratch)[LINE - 1..].chunks_exact_mut(Self::stride(n)), n }
    }

    pub(super) fn ring<const K: usize>(&mut self) -> Ring<'a, K> {
        Ring(std::array::from_fn(|_| {
            &mut self.rows.next().expect("there is room for the rows of any kernel")[..self.n + 2]
        }))
    }
}

/// The newest `K` rows of a field.
pub(super) struct Ring<'a, const K: usize>([&'a mut [f64]; K]);

impl<const K: usize> Ring<'_, K> {
    /// Drops the oldest row, and returns a new one to fill.
    #[inline(always)]
    pub(super) fn next(&mut self) -> &mut [f64] {
        let mut row = std::mem::take(&mut self.0[K - 1]);
        for newer in &mut self.0 {
            row = std::mem::replace(newer, row);
        }
        let end = self.0[0].len() - 1;
        &mut self.0[0][1..end]
    }

    /// Gives the newest row its periodic neighbours.
    #[inline(always)]
    pub(super) fn wrap(&mut self) {
        let (n, row) = (self.0[0].len() - 2, &mut self.0[0]);
        (row[0], row[n + 1]) = (row[n], row[1]);
    }
}

impl Ring<'_, 2> {
    /// Views of the rows, from the newest back.
    #[inline(always)]
    pub(super) fn views(&self, span: Span, len: usize) -> [View<'_>; 2] {
        [Row(self.0[0]).view(span, len), Row(self.0[1]).view(span, len)]
    }
}

impl Ring<'_, 3> {
    /// Views of all but the newest row.
    #[inline(always)]
    pub(super) fn older(&self, len: usize) -> [View<'_>; 2] {
        [Row(self.0[1]).view(Span::All, len), Row(self.0[2]).view(Span::All, len)]
    }
}

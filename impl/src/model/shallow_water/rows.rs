//! The last few rows of a field, kept in the cache while a sweep moves along i.

use crate::vector::{LINE, aligned};

/// The numbers that a row of `n` takes. It starts on a cache line, and has room for a periodic
/// neighbour at each end.
pub(super) fn stride(n: usize) -> usize {
    (n + 2).next_multiple_of(LINE)
}

/// Hands out rows from scratch space.
pub(super) struct Rows<'a> {
    rows: std::slice::ChunksExactMut<'a, f64>,
    n: usize,
}

impl<'a> Rows<'a> {
    /// What alignment takes, beside the rows.
    pub(super) const SLACK: usize = 2 * LINE;

    pub(super) fn new(scratch: &'a mut [f64], n: usize) -> Self {
        Self { rows: aligned(scratch)[LINE - 1..].chunks_exact_mut(stride(n)), n }
    }

    pub(super) fn ring<const K: usize>(&mut self) -> Ring<'a, K> {
        let row = |_| self.rows.next().expect("the scratch space holds the rows of any kernel");
        Ring { rows: std::array::from_fn(row), n: self.n }
    }
}

/// The newest `K` rows of a field.
pub(super) struct Ring<'a, const K: usize> {
    rows: [&'a mut [f64]; K],
    n: usize,
}

/// A row at j - 1, j and j + 1.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub south: &'a [f64],
    pub here: &'a [f64],
    pub north: &'a [f64],
}

impl<const K: usize> Ring<'_, K> {
    /// Drops the oldest row, and returns a new one to fill.
    #[inline(always)]
    pub(super) fn next(&mut self) -> &mut [f64] {
        for age in (1..K).rev() {
            self.rows.swap(age, age - 1);
        }
        &mut self.rows[0][1..][..self.n]
    }

    /// Gives the newest row its periodic neighbours.
    #[inline(always)]
    pub(super) fn wrap(&mut self) {
        let row = &mut self.rows[0];
        (row[0], row[self.n + 1]) = (row[self.n], row[1]);
    }

    #[inline(always)]
    pub(super) fn push(&mut self, row: &[f64]) {
        self.next().copy_from_slice(row);
        self.wrap();
    }

    /// The rows from the newest back, to be indexed by j < `n`. With the caller's own `n`, the
    /// compiler drops the bounds checks.
    #[inline(always)]
    pub(super) fn rows(&self, n: usize) -> [Row<'_>; K] {
        let mut rows = [Row { south: &[], here: &[], north: &[] }; K];
        for (row, all) in rows.iter_mut().zip(&self.rows) {
            *row = Row { south: &all[..n], here: &all[1..][..n], north: &all[2..][..n] };
        }
        rows
    }
}

/// The newest rows of u, v and p, or of what goes with them.
pub(super) struct Fields<'a, const K: usize> {
    pub u: Ring<'a, K>,
    pub v: Ring<'a, K>,
    pub p: Ring<'a, K>,
}

impl<'a, const K: usize> Fields<'a, K> {
    pub(super) fn new(rows: &mut Rows<'a>) -> Self {
        Self { u: rows.ring(), v: rows.ring(), p: rows.ring() }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, [u, v, p]: [&[f64]; 3]) {
        self.u.push(u);
        self.v.push(v);
        self.p.push(p);
    }
}

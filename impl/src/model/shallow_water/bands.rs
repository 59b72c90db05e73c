//! One pass over the grid: in bands of rows, one for each thread, and in place.

use std::marker::PhantomData;
use std::ops::Range;

use super::ShallowWater;
use super::rows::{Rows, stride};
use crate::model::{InPlace, Update};
use crate::vector::{LINE, aligned, carve};

/// The most rows that a kernel reads beyond its band, and the most that it keeps.
const REACH: usize = 2;
const KEPT: usize = 56;

/// The fewest points that repay a thread.
const BAND_POINTS: usize = 4096;

/// The points of each field that are gathered for one update: enough to repay the call, and few
/// enough for the first-level cache.
const BLOCK_POINTS: usize = 256;

/// A stencil that turns rows of an input into rows of a result.
pub(super) trait Kernel {
    /// How many rows the result lags behind the input. It reads as many on each side of a band.
    const LAG: usize;

    /// Goes through [`Band::steps`]. Must be `#[inline(always)]`, to be vectorised.
    fn run(band: &mut Band, rows: Rows);
}

/// Some consecutive rows. A *step* counts the rows read, from the first that lies outside.
pub(super) struct Band<'a> {
    pub grid: &'a ShallowWater,
    /// The state that a derivative is taken at.
    base: &'a [f64],
    rows: Range<usize>,
    lag: usize,
    input: [&'a mut [f64]; 3],
    other: [&'a mut [f64]; 3],
    /// The rows of the input before and after the band, saved before any band overwrites them.
    halo: &'a [f64],
    block: [&'a mut [f64]; 3],
    /// The points in the block, and those before it.
    gathered: usize,
    delivered: usize,
    update: Update<'a>,
}

impl<'a> Band<'a> {
    pub(super) fn steps(&self) -> Range<usize> {
        0..self.rows.len() + 2 * self.lag
    }

    #[inline(always)]
    pub(super) fn input(&self, step: usize) -> [&[f64]; 3] {
        let (n, len) = (self.grid.n, self.rows.len());
        if (self.lag..self.lag + len).contains(&step) {
            let ([u, v, p], start) = (&self.input, (step - self.lag) * n);
            return [&u[start..][..n], &v[start..][..n], &p[start..][..n]];
        }
        let saved = &self.halo[3 * n * if step < self.lag { step } else { step - len }..];
        [&saved[..n], &saved[n..2 * n], &saved[2 * n..3 * n]]
    }

    #[inline(always)]
    pub(super) fn base(&self, step: usize) -> [&'a [f64]; 3] {
        row_of(self.grid, self.base, self.rows.start + step, self.lag)
    }

    /// Where to put the row that a step completes, if that row is in the band.
    #[inline(always)]
    pub(super) fn result(&mut self, step: usize) -> Option<[&mut [f64]; 3]> {
        if step < 2 * self.lag {
            return None;
        }
        if self.gathered >= BLOCK_POINTS {
            self.deliver();
        }
        let ([u, v, p], row) = (&mut self.block, self.gathered..self.gathered + self.grid.n);
        self.gathered = row.end;
        Some([&mut u[row.clone()], &mut v[row.clone()], &mut p[row]])
    }

    fn deliver(&mut self) {
        let points = self.delivered..self.delivered + self.gathered;
        for ((block, input), other) in self.block.iter().zip(&mut self.input).zip(&mut self.other) {
            let other = other.get_mut(points.clone()).unwrap_or_default();
            (self.update)(&block[..self.gathered], &mut input[points.clone()], other);
        }
        (self.gathered, self.delivered) = (0, points.end);
    }
}

/// Row `i - back` of a state, around the ring.
#[inline(always)]
fn row_of<'a>(grid: &ShallowWater, x: &'a [f64], i: usize, back: usize) -> [&'a [f64]; 3] {
    let ShallowWater { m, n, .. } = *grid;
    let x = &x[(i + back * (m - 1)) % m * n..];
    [&x[..n], &x[m * n..][..n], &x[2 * m * n..][..n]]
}

fn halo_len(grid: &ShallowWater) -> usize {
    2 * REACH * 3 * grid.n
}

fn block_len(grid: &ShallowWater) -> usize {
    (BLOCK_POINTS + grid.n).next_multiple_of(LINE)
}

pub(super) fn scratch_len(grid: &ShallowWater) -> usize {
    halo_len(grid) + LINE + 3 * block_len(grid) + Rows::SLACK + KEPT * stride(grid.n)
}

/// Runs a kernel over the grid, on as many threads as `scratch` has room for. Every point gets the
/// same arithmetic however the rows are shared out. `vectors.other` may be empty.
pub(super) fn sweep<K: Kernel>(
    grid: &ShallowWater,
    base: &[f64],
    vectors: InPlace,
    scratch: &mut [f64],
) {
    let InPlace { input, other, update } = vectors;
    let share = scratch_len(grid);
    let bands = (scratch.len() / share).min(grid.m * grid.n / BAND_POINTS).clamp(1, grid.m);
    let job = Job { grid, base, update, bands };
    for (band, scratch) in scratch.chunks_exact_mut(share).take(bands).enumerate() {
        let (start, end) = (job.first_row(band), job.first_row(band + 1) + K::LAG);
        let outside = (start..start + K::LAG).chain(end..end + K::LAG);
        let rows = outside.flat_map(|i| row_of(grid, input, i, K::LAG));
        for (row, saved) in rows.zip(scratch.chunks_exact_mut(grid.n)) {
            saved.copy_from_slice(row);
        }
    }
    let [input, other] = [input, other].map(|vector| carve(vector, vector.len() / 3).0);
    job.run::<K>(0..bands, input, other, scratch);
}

struct Job<'a> {
    grid: &'a ShallowWater,
    base: &'a [f64],
    update: Update<'a>,
    bands: usize,
}

type Parts<'a> = [&'a mut [f64]; 3];

fn split(fields: Parts, at: usize) -> (Parts, Parts) {
    let [u, v, p] = fields.map(|field| field.split_at_mut(at.min(field.len())));
    ([u.0, v.0, p.0], [u.1, v.1, p.1])
}

impl Job<'_> {
    fn first_row(&self, band: usize) -> usize {
        band * self.grid.m / self.bands
    }

    fn run<K: Kernel>(&self, bands: Range<usize>, input: Parts, other: Parts, scratch: &mut [f64]) {
        let Self { grid, base, update, .. } = *self;
        let rows = self.first_row(bands.start)..self.first_row(bands.end);
        if bands.len() > 1 {
            let middle = bands.start.midpoint(bands.end);
            let at = (self.first_row(middle) - rows.start) * grid.n;
            let (input, other) = (split(input, at), split(other, at));
            let scratch = scratch.split_at_mut((middle - bands.start) * scratch_len(grid));
            rayon::join(
                || self.run::<K>(bands.start..middle, input.0, other.0, scratch.0),
                || self.run::<K>(middle..bands.end, input.1, other.1, scratch.1),
            );
            return;
        }
        let (halo, scratch) = scratch.split_at_mut(halo_len(grid));
        let (block, scratch) = carve(aligned(scratch), block_len(grid));
        let (input, other) = (input.map(|field| &mut *field), other.map(|field| &mut *field));
        let (lag, gathered, delivered) = (K::LAG, 0, 0);
        let mut band =
            Band { grid, base, rows, lag, input, other, halo, block, gathered, delivered, update };
        pulp::Arch::new().dispatch(Launch::<K>(&mut band, Rows::new(scratch, grid.n), PhantomData));
        band.deliver();
    }
}

struct Launch<'a, 'b, K>(&'a mut Band<'b>, Rows<'a>, PhantomData<K>);

impl<K: Kernel> pulp::WithSimd for Launch<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        K::run(self.0, self.1);
    }
}

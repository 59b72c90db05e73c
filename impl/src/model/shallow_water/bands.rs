//! One pass over the grid: in bands of rows, one for each thread, and in place.

use std::marker::PhantomData;
use std::ops::Range;

use super::ShallowWater;
use super::rows::{Fields, Rings, Row};
use crate::model::{InPlace, Update};
use crate::vector::carve;

/// The most that a kernel lags, and the most rows that it keeps.
const LAG: usize = 2;
const KEPT: usize = 32;

/// The fewest points that repay a thread.
const BAND_POINTS: usize = 4096;

/// A stencil that turns rows of an input into rows of a result.
pub(super) trait Kernel {
    /// How many rows the result lags behind the input. It reads as many on each side of a band.
    const LAG: usize;

    /// Goes through [`Band::steps`]. Must be `#[inline(always)]`, to be vectorised.
    fn run(band: &mut Band, rings: Rings);
}

/// Copies of the rows around a band, and of its own first and last.
///
/// Other bands overwrite the former. The latter have nothing beside them that this band may read.
struct Edges<'a> {
    /// u, v and p of each row, end to end, with a spare number at both ends.
    saved: &'a [f64],
    n: usize,
    lag: usize,
    /// The number of rows in the band.
    rows: usize,
}

impl Edges<'_> {
    fn len(n: usize) -> usize {
        2 * (LAG + 1) * 3 * n + 2
    }

    fn save(grid: &ShallowWater, x: &[f64], rows: Range<usize>, lag: usize, saved: &mut [f64]) {
        let ShallowWater { m, n, .. } = *grid;
        let edges = (rows.start..=rows.start + lag).chain(rows.end - 1 + lag..rows.end + 2 * lag);
        for (i, saved) in edges.zip(saved[1..].chunks_exact_mut(3 * n)) {
            let start = (i + lag * (m - 1)) % m * n;
            for (field, saved) in saved.chunks_exact_mut(n).enumerate() {
                saved.copy_from_slice(&x[field * m * n + start..][..n]);
            }
        }
    }

    /// The row of a step, given the band's own rows.
    #[inline(always)]
    fn row<'a>(&'a self, [u, v, p]: [&'a [f64]; 3], step: usize) -> Fields<'a> {
        let Self { saved, n, lag, rows } = *self;
        let (u, v, p, start) = if step <= lag || step + 1 >= lag + rows {
            let index = if step <= lag { step } else { step + 2 - rows };
            (saved, &saved[n..], &saved[2 * n..], 3 * n * index)
        } else {
            (u, v, p, (step - lag) * n - 1)
        };
        let row = start..start + n + 2;
        Fields { u: Row(&u[row.clone()]), v: Row(&v[row.clone()]), p: Row(&p[row]) }
    }
}

/// Some consecutive rows. A *step* counts the rows read, from the first that lies outside.
pub(super) struct Band<'a> {
    pub grid: &'a ShallowWater,
    pub update: Update,
    pub base: Base<'a>,
    pub vectors: Vectors<'a>,
}

/// The state that a derivative is taken at.
pub(super) struct Base<'a> {
    fields: [&'a [f64]; 3],
    edges: Edges<'a>,
}

pub(super) struct Vectors<'a> {
    input: Parts<'a>,
    /// The band's rows, or one spare row that stands for them all.
    other: Parts<'a>,
    edges: Edges<'a>,
}

type Parts<'a> = [&'a mut [f64]; 3];

impl Band<'_> {
    /// Every step that has one before it.
    pub(super) fn steps(&self) -> Range<usize> {
        1..self.vectors.edges.rows + 2 * self.vectors.edges.lag
    }
}

impl Base<'_> {
    #[inline(always)]
    pub(super) fn row(&self, step: usize) -> Fields<'_> {
        self.edges.row(self.fields, step)
    }
}

impl Vectors<'_> {
    #[inline(always)]
    pub(super) fn row(&self, step: usize) -> Fields<'_> {
        let [u, v, p] = &self.input;
        self.edges.row([u, v, p], step)
    }

    /// The row of the input and of the other vector that a step completes, if it is in the band.
    #[inline(always)]
    pub(super) fn completed(&mut self, step: usize) -> Option<[Parts<'_>; 2]> {
        let (n, [u, v, p], [a, b, c]) = (self.edges.n, &mut self.input, &mut self.other);
        let start = step.checked_sub(2 * self.edges.lag)? * n;
        let other = start.min(a.len() - n);
        Some([
            [&mut u[start..][..n], &mut v[start..][..n], &mut p[start..][..n]],
            [&mut a[other..][..n], &mut b[other..][..n], &mut c[other..][..n]],
        ])
    }
}

pub(super) fn scratch_len(grid: &ShallowWater) -> usize {
    2 * Edges::len(grid.n) + 3 * grid.n + Rings::scratch_len(KEPT, grid.n)
}

/// Runs a kernel over the grid, on as many threads as `scratch` has room for. Every point gets the
/// same arithmetic however the rows are shared out. `base` and `vectors.other` may be empty.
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
        Edges::save(grid, input, job.rows(band..band + 1), K::LAG, scratch);
    }
    let [input, other] = [input, other].map(|vector| carve(vector, vector.len() / 3).0);
    job.run::<K>(0..bands, input, other, scratch);
}

struct Job<'a> {
    grid: &'a ShallowWater,
    base: &'a [f64],
    update: Update,
    bands: usize,
}

fn split(fields: Parts, at: usize) -> (Parts, Parts) {
    let [u, v, p] = fields.map(|field| field.split_at_mut(at.min(field.len())));
    ([u.0, v.0, p.0], [u.1, v.1, p.1])
}

impl Job<'_> {
    fn rows(&self, bands: Range<usize>) -> Range<usize> {
        bands.start * self.grid.m / self.bands..bands.end * self.grid.m / self.bands
    }

    fn run<K: Kernel>(&self, bands: Range<usize>, input: Parts, other: Parts, scratch: &mut [f64]) {
        if bands.len() == 1 {
            return self.run_band::<K>(self.rows(bands), input, other, scratch);
        }
        let first = bands.start..bands.start.midpoint(bands.end);
        let second = first.end..bands.end;
        let at = self.rows(first.clone()).len() * self.grid.n;
        let (input, other) = (split(input, at), split(other, at));
        let scratch = scratch.split_at_mut(first.len() * scratch_len(self.grid));
        rayon::join(
            || self.run::<K>(first, input.0, other.0, scratch.0),
            || self.run::<K>(second, input.1, other.1, scratch.1),
        );
    }

    fn run_band<K: Kernel>(&self, rows: Range<usize>, input: Parts, other: Parts, all: &mut [f64]) {
        let (&Self { grid, base, update, .. }, n) = (self, self.grid.n);
        let ([of_input, of_base], scratch) = carve(all, Edges::len(n));
        let (mut spare, scratch) = carve(scratch, n);
        let mut fields: [&[f64]; 3] = [&[]; 3];
        if !base.is_empty() {
            Edges::save(grid, base, rows.clone(), K::LAG, of_base);
            fields = [0, 1, 2].map(|field| &base[(field * grid.m + rows.start) * n..]);
        }
        if other[0].is_empty() {
            spare.iter_mut().for_each(|row| row.fill(0.0));
        } else {
            spare = other.map(|field| &mut *field);
        }
        let edges = |saved| Edges { saved, n, lag: K::LAG, rows: rows.len() };
        let input = input.map(|field| &mut *field);
        let vectors = Vectors { input, other: spare, edges: edges(of_input) };
        let mut band = Band { grid, update, base: Base { fields, edges: edges(of_base) }, vectors };
        pulp::Arch::new().dispatch(Launch::<K>(&mut band, Rings::new(scratch, n), PhantomData));
    }
}

struct Launch<'a, 'b, K>(&'a mut Band<'b>, Rings<'a>, PhantomData<K>);

impl<K: Kernel> pulp::WithSimd for Launch<'_, '_, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        K::run(self.0, self.1);
    }
}

//! A misfit summed over time levels.

use super::Levels;
use crate::Error;
use crate::error::{require, require_finite};
use crate::vector::{SHORT, add_scaled, in_parts, vectorised};

/// J = factor·Σ DᵀWD over the chosen levels, where D = x - observed: Taylor (1991), (5).
///
/// With [`times_step`](Self::times_step) it is (3.4) of Xu (1997): a first-order quadrature,
/// whatever the scheme's order.
#[derive(Clone, Debug, PartialEq)]
pub struct Cost {
    levels: Levels,
    observed: Vec<f64>,
    weights: Weights,
    factor: f64,
    times_step: bool,
}

/// The W of a [`Cost`]: one for all the chosen levels, or one for each, end to end.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weights {
    /// The identity.
    Unit,
    /// A weight for each component. Zero marks one that is not observed.
    Diagonal(Vec<f64>),
    /// A square matrix, row by row.
    Matrix(Vec<f64>),
}

impl Cost {
    /// The plain sum of squares. `observed` holds one state for all the levels, or one for each.
    pub fn new(levels: Levels, observed: Vec<f64>) -> Result<Self, Error> {
        require_finite("the observations", &observed)?;
        Ok(Self { levels, observed, weights: Weights::Unit, factor: 1.0, times_step: false })
    }

    /// Sets the factor before the sum, which is 1 at first.
    #[must_use]
    pub fn factor(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    /// Multiplies each term by the length of the step that follows its level, or for the last
    /// level of the step before.
    #[must_use]
    pub fn times_step(self) -> Self {
        Self { times_step: true, ..self }
    }

    /// Sets W.
    pub fn weights(self, weights: Weights) -> Result<Self, Error> {
        match &weights {
            Weights::Unit => {}
            Weights::Diagonal(values) => check_diagonal(values)?,
            Weights::Matrix(values) => require_finite("the weights", values)?,
        }
        Ok(Self { weights, ..self })
    }

    /// The levels that it sums over.
    pub fn levels(&self) -> &Levels {
        &self.levels
    }

    pub(super) fn check(&self, rows: usize, n: usize) -> Result<(), Error> {
        let fits = |what, values: &[f64], one: usize| {
            let (all, found) = (one.saturating_mul(rows), values.len());
            if found == one || found == all {
                return Ok(());
            }
            let requirement = format!("{one} numbers, or {all} for {rows} levels, not {found}");
            Err(Error::invalid(what, requirement))
        };
        require_finite("the factor of the cost", &[self.factor])?;
        fits("the observations", &self.observed, n)?;
        match &self.weights {
            Weights::Unit => Ok(()),
            Weights::Diagonal(values) => fits("the weights", values, n),
            Weights::Matrix(values) => fits("the weights", values, n.saturating_mul(n)),
        }
    }

    /// The terms, if they differ only in their observations, where every step is `h`.
    pub(super) fn uniform(&self, h: f64, n: usize) -> Option<Uniform<'_>> {
        let stride = if self.observed.len() == n { 0 } else { n };
        let (factor, observed) = (self.term(0, h, n).factor, &self.observed);
        (self.weights == Weights::Unit).then_some(Uniform { factor, observed, stride })
    }

    /// The term of one of the chosen levels, where the step is `h`.
    pub(super) fn term(&self, row: usize, h: f64, n: usize) -> Term<'_> {
        Term {
            factor: if self.times_step { self.factor * h } else { self.factor },
            observed: of_row(&self.observed, row, n),
            weights: match &self.weights {
                Weights::Unit => Metric::Unit,
                Weights::Diagonal(values) => Metric::Diagonal(of_row(values, row, n)),
                Weights::Matrix(values) => Metric::Matrix(of_row(values, row, n * n)),
            },
        }
    }
}

pub(super) fn check_diagonal(weights: &[f64]) -> Result<(), Error> {
    let valid = weights.iter().all(|weight| weight.is_finite() && *weight >= 0.0);
    require(valid, "the weights", "finite and at least 0")
}

#[inline(always)]
fn of_row(values: &[f64], row: usize, len: usize) -> &[f64] {
    let start = if values.len() == len { 0 } else { row * len };
    &values[start..][..len]
}

/// Unweighted terms with one factor, which are found with no branch.
#[derive(Clone, Copy)]
pub(super) struct Uniform<'a> {
    factor: f64,
    observed: &'a [f64],
    stride: usize,
}

impl<'a> Uniform<'a> {
    #[inline(always)]
    pub(super) fn term(self, row: usize, n: usize) -> Term<'a> {
        let observed = &self.observed[row * self.stride..][..n];
        Term { factor: self.factor, observed, weights: Metric::Unit }
    }
}

/// factor·DᵀWD at one level.
#[derive(Clone, Copy)]
pub(super) struct Term<'a> {
    factor: f64,
    observed: &'a [f64],
    weights: Metric<'a>,
}

#[derive(Clone, Copy)]
enum Metric<'a> {
    Unit,
    Diagonal(&'a [f64]),
    Matrix(&'a [f64]),
}

impl Term<'_> {
    /// Component i of (W + Wᵀ)·D/2.
    #[inline(always)]
    fn weighted(self, x: &[f64], i: usize) -> f64 {
        let (n, misfit) = (x.len(), |i: usize| x[i] - self.observed[i]);
        match self.weights {
            Metric::Unit => misfit(i),
            Metric::Diagonal(w) => w[i] * misfit(i),
            Metric::Matrix(w) => {
                (0..n).map(|j| 0.5 * (w[i * n + j] + w[j * n + i]) * misfit(j)).sum()
            }
        }
    }

    /// Whether the term is taken in vector registers, and shared between threads.
    #[inline(always)]
    pub(super) fn is_long(self) -> bool {
        self.observed.len() >= SHORT && !matches!(self.weights, Metric::Matrix(_))
    }

    #[inline(always)]
    pub(super) fn value(self, x: &[f64], threads: usize) -> f64 {
        if self.is_long() {
            return self.long::<false>(x, 0.0, &mut [], threads);
        }
        let mut sum = -0.0;
        for i in 0..x.len() {
            sum += (x[i] - self.observed[i]) * self.weighted(x, i);
        }
        self.factor * sum
    }

    pub(super) fn tangent(self, x: &[f64], dx: &[f64]) -> f64 {
        2.0 * self.factor * (0..x.len()).map(|i| dx[i] * self.weighted(x, i)).sum::<f64>()
    }

    /// Adds `costbar` times the gradient to `xbar`. A long term gives its value in the same pass.
    #[inline(always)]
    pub(super) fn adjoint(
        self,
        x: &[f64],
        costbar: f64,
        xbar: &mut [f64],
        threads: usize,
    ) -> Option<f64> {
        let factor = 2.0 * self.factor * costbar;
        if self.is_long() {
            return Some(self.long::<true>(x, factor, xbar, threads));
        }
        for (i, xbar) in xbar.iter_mut().enumerate() {
            *xbar += factor * self.weighted(x, i);
        }
        None
    }

    /// The value of a long term. With `ADD`, it also adds `factor`·W·D to `xbar`.
    fn long<const ADD: bool>(
        self,
        x: &[f64],
        factor: f64,
        xbar: &mut [f64],
        threads: usize,
    ) -> f64 {
        let sum = in_parts(0..x.len(), xbar, threads, &|range, xbar| {
            let (x, observed) = (&x[range.clone()], &self.observed[range.clone()]);
            vectorised(
                #[inline(always)]
                move || match self.weights {
                    Metric::Diagonal(w) => {
                        squares::<ADD>([x, observed, &w[range]], |w, d| w * d, factor, xbar)
                    }
                    _ => squares::<ADD>([x, observed, x], |_, d| d, factor, xbar),
                },
            )
        });
        self.factor * sum
    }
}

/// Σ d·`weigh`(w, d) with d = x - observed, kept as separate sums so that they run side by side.
#[inline(always)]
fn squares<const ADD: bool>(
    vectors: [&[f64]; 3],
    weigh: impl Fn(f64, f64) -> f64,
    factor: f64,
    xbar: &mut [f64],
) -> f64 {
    const LANES: usize = 8;
    let [x, observed, w] = vectors.map(|values| values.as_chunks::<LANES>());
    let (xbar, mut sums) = (xbar.as_chunks_mut::<LANES>(), [0.0; LANES]);
    for (chunk, ((x, observed), w)) in x.0.iter().zip(observed.0).zip(w.0).enumerate() {
        let mut weighted = [0.0; LANES];
        for lane in 0..LANES {
            let d = x[lane] - observed[lane];
            weighted[lane] = weigh(w[lane], d);
            sums[lane] += d * weighted[lane];
        }
        if ADD {
            add_scaled(&mut xbar.0[chunk], factor, &weighted);
        }
    }
    let mut sum = sums.iter().sum();
    for (i, ((x, observed), &w)) in x.1.iter().zip(observed.1).zip(w.1).enumerate() {
        sum += (x - observed) * weigh(w, x - observed);
        if ADD {
            xbar.1[i] += factor * weigh(w, x - observed);
        }
    }
    sum
}

//! What a run returns, and how the sweeps read it from the time levels.

use std::ops::Range;

use crate::error::require;
use crate::vector::add_scaled;
use crate::{Error, Grid};

mod cost;
mod integral;

pub use cost::{Cost, Weights};
use cost::{Term, Uniform};
pub(crate) use integral::Integrated;
pub use integral::{Integral, Target};

/// What a run returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Output {
    /// The states at some levels, one after another.
    States(Levels),
    /// One number: a misfit summed over levels.
    Cost(Cost),
    /// One number: a misfit integrated by the scheme, as an extra state.
    Integral(Integral),
}

/// A choice of time levels, where level 0 is the initial state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Levels {
    /// The last.
    Last,
    /// Every one.
    All,
    /// This one and all that follow.
    From(usize),
    /// These, in order.
    At(Vec<usize>),
    /// Those at these times, in order. Each time must be that of a level.
    Times(Vec<f64>),
}

/// The chosen levels on one grid. A *row* is a position in that choice.
#[derive(Debug, Default)]
pub(crate) struct Rows {
    /// The level of row 0 if the levels run to the end without a gap, and then `list` is unused.
    first: Option<usize>,
    list: Vec<usize>,
    count: usize,
}

impl Rows {
    fn choose(&mut self, levels: &Levels, grid: &Grid) -> Result<(), Error> {
        self.list.clear();
        self.first = match levels {
            Levels::Last => Some(grid.steps()),
            Levels::All => Some(0),
            Levels::From(first) => Some(*first),
            Levels::At(levels) => {
                self.list.extend(levels);
                None
            }
            Levels::Times(times) => {
                for &t in times {
                    self.list.push(grid.level_at(t)?);
                }
                None
            }
        };
        require(self.list.is_sorted(), "the output levels", "in order of time")?;
        match self.first.or(self.list.last().copied()) {
            None => Err(Error::invalid("the output levels", "one or more")),
            Some(level) if level > grid.steps() => {
                let requirement = format!("at most {}, not {level}", grid.steps());
                Err(Error::invalid("an output level", requirement))
            }
            Some(_) => {
                let to_end = |first: usize| (grid.steps() - first).saturating_add(1);
                self.count = self.first.map_or(self.list.len(), to_end);
                Ok(())
            }
        }
    }

    /// The number of rows before a level.
    #[inline(always)]
    fn before(&self, level: usize) -> usize {
        match self.first {
            Some(first) => level.saturating_sub(first),
            None => self.list.partition_point(|&chosen| chosen < level),
        }
    }

    #[inline(always)]
    fn at(&self, level: usize) -> Range<usize> {
        self.before(level)..self.before(level + 1)
    }
}

/// What drives a reverse sweep.
pub(crate) struct Seed<'a> {
    /// The weights of the output.
    pub ybar: &'a [f64],
    /// Takes the values of [`Reader::late_terms`].
    pub late_terms: &'a mut [f64],
}

/// An [`Output`] bound to a grid. Each level adds its share to the output, so the tangent and the
/// adjoint are sums over levels too.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    output: &'a Output,
    rows: &'a Rows,
    grid: &'a Grid,
    len: usize,
    threads: usize,
    /// No level before this one has a share.
    first: usize,
    /// A short way to the terms of the usual cost, since a scalar step is only a few instructions.
    uniform: Option<Uniform<'a>>,
}

impl<'a> Reader<'a> {
    /// `dim` is the length of the model's own state.
    pub(crate) fn new(
        output: &'a Output,
        grid: &'a Grid,
        dim: usize,
        threads: usize,
        rows: &'a mut Rows,
    ) -> Result<Self, Error> {
        let len = match output {
            Output::States(levels) => {
                rows.choose(levels, grid)?;
                rows.count.saturating_mul(dim)
            }
            Output::Cost(cost) => {
                rows.choose(cost.levels(), grid)?;
                cost.check(rows.count, dim)?;
                1
            }
            Output::Integral(_) => 1,
        };
        let (first, uniform) = match (output, rows.first) {
            (Output::Integral(_), _) => (grid.stop(), None),
            (Output::Cost(cost), Some(first)) if grid.is_equal() => {
                (first, cost.uniform(grid.length(0), dim))
            }
            (_, first) => (first.unwrap_or(0).min(grid.stop()), None),
        };
        Ok(Self { output, rows, grid, len, threads, first, uniform })
    }

    /// The length of the output.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Whether it takes the short way.
    #[inline(always)]
    pub(crate) fn is_uniform(&self) -> bool {
        self.uniform.is_some()
    }

    /// The number of terms whose values [`adjoint`](Self::adjoint) finds on its way. If there are
    /// any, their sum is the output, and a large model is spared a pass over memory at each level.
    pub(crate) fn late_terms(&self, dim: usize) -> usize {
        match self.output {
            Output::Cost(cost) if cost.term(0, 1.0, dim).is_long() => self.rows.count,
            _ => 0,
        }
    }

    /// The rows of states that a level fills. The last level of a run fills all that are left.
    #[inline(always)]
    fn state_rows(&self, level: usize) -> Range<usize> {
        let rows = self.rows.at(level);
        if level == self.grid.stop() { rows.start..self.rows.count } else { rows }
    }

    /// Adds the share of state `x` at `level` to the output `y`.
    #[inline(always)]
    pub(crate) fn read(&self, level: usize, x: &[f64], y: &mut [f64]) {
        match (level.checked_sub(self.first), self.uniform) {
            (None, _) => {}
            (Some(row), Some(terms)) => y[0] += terms.term(row, x.len()).value(x, self.threads),
            (Some(_), None) => self.read_rows(level, x, y),
        }
    }

    fn read_rows(&self, level: usize, x: &[f64], y: &mut [f64]) {
        let n = x.len();
        match self.output {
            Output::States(_) => {
                for row in self.state_rows(level) {
                    y[row * n..][..n].copy_from_slice(x);
                }
            }
            Output::Cost(cost) => {
                for row in self.rows.at(level) {
                    y[0] += cost.term(row, self.grid.length(level), n).value(x, self.threads);
                }
            }
            Output::Integral(_) => y[0] = x[n - 1],
        }
    }

    pub(crate) fn tangent(&self, level: usize, x: &[f64], dx: &[f64], dy: &mut [f64]) {
        if let Output::Cost(cost) = self.output {
            for row in self.rows.at(level) {
                dy[0] += cost.term(row, self.grid.length(level), x.len()).tangent(x, dx);
            }
        } else {
            self.read_rows(level, dx, dy);
        }
    }

    #[inline(always)]
    pub(crate) fn adjoint(&self, level: usize, x: &[f64], seed: &mut Seed, xbar: &mut [f64]) {
        match (level.checked_sub(self.first), self.uniform) {
            (None, _) => {}
            (Some(row), Some(terms)) => {
                self.adjoint_term(terms.term(row, x.len()), row, x, seed, xbar);
            }
            (Some(_), None) => self.adjoint_rows(level, x, seed, xbar),
        }
    }

    #[inline(always)]
    fn adjoint_term(&self, term: Term, row: usize, x: &[f64], seed: &mut Seed, xbar: &mut [f64]) {
        if let Some(value) = term.adjoint(x, seed.ybar[0], xbar, self.threads) {
            seed.late_terms[row] = value;
        }
    }

    fn adjoint_rows(&self, level: usize, x: &[f64], seed: &mut Seed, xbar: &mut [f64]) {
        let (n, ybar) = (x.len(), seed.ybar);
        match self.output {
            Output::States(_) => {
                for row in self.state_rows(level) {
                    add_scaled(xbar, 1.0, &ybar[row * n..][..n]);
                }
            }
            Output::Cost(cost) => {
                for row in self.rows.at(level) {
                    let term = cost.term(row, self.grid.length(level), n);
                    self.adjoint_term(term, row, x, seed, xbar);
                }
            }
            Output::Integral(_) => xbar[n - 1] += ybar[0],
        }
    }
}

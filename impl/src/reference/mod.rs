//! The solution of a switched model and its true derivative, computed to about twelve digits.
//!
//! Events are located, and steps are chosen by doubling: one step is held against two of half its
//! length. A second run takes four steps in their place. That run is the result, and its distance
//! from the first bounds its error generously, since the order is 5 or more. The distance also
//! holds whatever the model does to rounding errors, so chaos shows in it.

use std::sync::Arc;

use crate::output::Integrated;
use crate::{Error, Integral, Model, Target};

mod control;
mod march;
mod method;
mod path;
#[cfg(test)]
mod tests;

use march::March;
use path::Path;

/// An output whose estimated error is above this part of it is computed again, with steps that
/// suit its own size.
const WANTED: f64 = 1e-9;

/// An output that is not known to this part of itself is mostly rounding, and cannot be improved.
const HOPELESS: f64 = 1e-2;

/// The work of the second attempt, as a multiple of the first one's.
const PATIENCE: usize = 30;

/// A model to be solved from time 0.
#[derive(Clone)]
pub struct Reference {
    model: Arc<dyn Model>,
    /// The components of the state that have a rate. They are what it puts out.
    moving: Vec<usize>,
}

/// What is asked of a [`Reference`].
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    /// The initial state.
    pub x0: Vec<f64>,
    /// When the state is wanted: in order, and none below 0.
    pub times: Vec<f64>,
    /// The derivative is wanted by this many of the first components of `x0`.
    pub inputs: usize,
    /// Whether to refuse a time at which the state jumps.
    pub continuous: bool,
}

/// A computed number.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    /// The best value.
    pub value: f64,
    /// A generous estimate of its error, with a sign.
    pub error: f64,
}

/// The states at the requested times, one after the other; then their derivative by each input.
pub type Solution = Vec<Vec<Estimate>>;

/// Why there is no solution to trust.
#[derive(Clone, Debug, PartialEq)]
pub enum Doubt {
    /// However short the steps, a run ends in this error.
    Stopped(Error),
    /// The two runs have parted by this time.
    Sensitive(f64),
    /// The allowed work reached only this time.
    TooMuchWork(f64),
    /// The state jumps at this requested time.
    JumpsAt(f64),
    /// The rate of this component has no value at this time.
    NoRate(usize, f64),
    /// This guard has no value at this time.
    NoGuard(usize, f64),
}

impl From<Error> for Doubt {
    fn from(error: Error) -> Self {
        Self::Stopped(error)
    }
}

impl Reference {
    /// For a model whose first `variables` components have a rate. The rest must have none.
    pub fn new(model: Arc<dyn Model>, variables: usize) -> Self {
        Self { model, moving: (0..variables).collect() }
    }

    /// The same, with `integral` as one more component at the end of the state.
    pub fn integrating(&self, integral: &Integral) -> Result<Self, Error> {
        let moving = self.moving.iter().copied().chain([self.model.dim()]).collect();
        let model = Arc::new(Integrated::new(Arc::clone(&self.model), integral, true)?);
        Ok(Self { model, moving })
    }

    /// Solves the model.
    pub fn solve(&self, request: &Request) -> Result<Solution, Doubt> {
        let mut first = March::new(self, request)?;
        let mut solution = first.run()?;
        if let Some(sizes) = self.small_outputs(&solution) {
            let mut second = March::new(self, request)?.resolving(sizes, PATIENCE * first.work());
            if let Ok(better) = second.run() {
                (first, solution) = (second, better);
            }
        }
        first.vouch_for(&solution).map(|()| solution)
    }

    /// The solution from `x0` at any time up to `end`.
    pub fn path(&self, x0: Vec<f64>, end: f64) -> Result<Arc<dyn Target>, Doubt> {
        let request = Request { x0, times: vec![end], inputs: 0, continuous: false };
        let mut march = March::new(self, &request)?.recording();
        let solution = march.run()?;
        march.vouch_for(&solution)?;
        Ok(Arc::new(Path::new(self, march.into_trail(), end)?))
    }

    /// If some outputs are too small beside the others to have been resolved, their sizes.
    fn small_outputs(&self, solution: &Solution) -> Option<Vec<Option<f64>>> {
        let n = self.moving.len();
        let unresolved = |vector: &Vec<Estimate>, index: usize| {
            let series = || vector.iter().skip(index).step_by(n);
            let size = series().fold(0.0, |most, one| one.value.abs().max(most));
            let error = series().fold(0.0, |most, one| one.error.abs().max(most));
            (WANTED * size < error && error < HOPELESS * size).then_some(size)
        };
        let each = solution.iter().flat_map(|vector| (0..n).map(move |i| unresolved(vector, i)));
        Some(each.collect::<Vec<_>>()).filter(|sizes| sizes.iter().any(Option::is_some))
    }
}

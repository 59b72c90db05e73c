//! The resolutions at which a model is run: the steps doubled again and again, or an adaptive
//! solver's tolerance lowered by a constant factor.

use crate::{Description, Run};

/// A solver can meet the precision to this power: 1.5e-13 in double precision, and 2e-6 in single.
const ATTAINABLE: f64 = 0.82;

/// The tolerance falls by at most this factor a level, and leaves room for this many levels.
const LARGEST_RATIO: f64 = 8.0;
const LEVELS: f64 = 6.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Resolutions {
    steps: usize,
    /// The usual tolerance, and the least that may be asked for.
    tolerances: Option<[f64; 2]>,
}

impl Resolutions {
    pub fn new(description: &Description, epsilon: f64) -> Self {
        let tolerances =
            description.tolerance.map(|usual| [usual, epsilon.powf(ATTAINABLE).min(usual)]);
        Self { steps: description.steps.unwrap_or(1), tolerances }
    }

    pub fn is_adaptive(self) -> bool {
        self.tolerances.is_some()
    }

    /// The usual resolution, refined `multiple` times, which is a power of two.
    pub fn run(self, multiple: usize) -> Run {
        let Some([usual, least]) = self.tolerances else {
            return Run::new(self.steps.saturating_mul(multiple));
        };
        let ratio = (usual / least).powf(1.0 / LEVELS).min(LARGEST_RATIO);
        let tolerance = usual / ratio.powi(multiple.ilog2() as i32);
        // The last level must not be lost to rounding.
        Run::new(1).with_tolerance(if tolerance > 0.999 * least {
            tolerance.max(least)
        } else {
            tolerance
        })
    }

    /// Whether the precision can meet the tolerance of `run`.
    pub fn allows(self, run: Run) -> bool {
        self.tolerances.zip(run.tolerance()).is_none_or(|([_, least], asked)| asked >= least)
    }

    /// Δt as a fraction of the window, or the tolerance.
    pub fn spacing(self, multiple: usize) -> f64 {
        let run = self.run(multiple);
        run.tolerance().unwrap_or(1.0 / run.steps as f64)
    }

    /// "200 steps", or "a tolerance of 1e-6".
    pub fn name(self, multiple: usize) -> String {
        name(self.run(multiple))
    }

    /// "From 20 to 320 steps".
    pub fn span(self, multiple: usize) -> String {
        match self.is_adaptive() {
            true => format!("From {} to {:.0e}", self.name(1), self.spacing(multiple)),
            false => format!("From {} to {}", self.steps, self.name(multiple)),
        }
    }

    /// The name and the value of the resolution, as a finding's evidence has them.
    pub fn evidence(self, multiple: usize) -> (&'static str, f64) {
        let run = self.run(multiple);
        run.tolerance().map_or(("steps", run.steps as f64), |tolerance| ("tolerance", tolerance))
    }
}

pub(super) fn name(run: Run) -> String {
    run.tolerance()
        .map_or_else(|| format!("{} steps", run.steps), |t| format!("a tolerance of {t:.0e}"))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case(1e-3, f64::EPSILON, 11)]
    #[case(1e-6, f64::EPSILON, 8)]
    #[case(1e-11, f64::EPSILON, 7)]
    #[case(1e-4, f32::EPSILON.into(), 7)]
    fn tolerances_fall_but_stay_attainable(
        #[case] usual: f64,
        #[case] epsilon: f64,
        #[case] levels: usize,
    ) {
        let description = Description { tolerance: Some(usual), ..Description::new(vec![1.0]) };
        let resolutions = Resolutions::new(&description, epsilon);
        let runs = (0..20).map(|level| resolutions.run(1 << level));
        let asked: Vec<_> =
            runs.filter(|&run| resolutions.allows(run)).filter_map(Run::tolerance).collect();
        assert_eq!((asked[0], asked.len()), (usual, levels));
        assert!(asked[1] < usual && asked[levels - 1] > 10.0 * epsilon, "{asked:?}");
        let is_even = |pair: &[f64]| (pair[1] / pair[0] - asked[1] / usual).abs() < 1e-12;
        assert!(asked.windows(2).all(is_even), "{asked:?}");
        assert!(asked[levels - 1] >= epsilon.powf(ATTAINABLE));
    }
}

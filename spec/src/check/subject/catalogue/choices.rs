//! The choices that a fixture makes besides the model.

use std::sync::Arc;

use saltus_impl::scheme::{AdamsBashforth, AdamsBashforthMoulton, Implicit, Leapfrog, RungeKutta};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::check::read::values::{Count, Many, Positive};

/// What a fixture says besides the model. The model's defaults stand in for the rest.
pub(crate) struct Choices {
    pub scheme: Option<Scheme>,
    pub switch: Option<Switch>,
    pub linearization: Option<Linearization>,
    pub output: Option<Output>,
    pub solution: Option<Solution>,
    pub window: Option<f64>,
    pub spacing: Option<Vec<f64>>,
    pub steps: Option<usize>,
}

/// How to step in time.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Scheme {
    /// Forward Euler.
    #[default]
    Euler,
    /// The second-order Runge-Kutta scheme of Taylor (1991), (33).
    Heun,
    /// The classical fourth-order Runge-Kutta scheme.
    Rk4,
    /// Any explicit Runge-Kutta scheme.
    Tableau {
        /// The stage coefficients, as a square or as the rows of its lower triangle.
        a: Vec<Vec<f64>>,
        /// The weights.
        b: Vec<f64>,
        /// The stage times; by default the row sums of `a`.
        c: Option<Vec<f64>>,
        /// The order that the scheme claims.
        order: Count<20>,
    },
    /// Second-order Adams-Bashforth, Taylor (39).
    AdamsBashforth,
    /// Adams-Bashforth with one Newton iteration on Adams-Moulton, Taylor (46).
    AdamsBashforthMoulton,
    /// Backward Euler, by one Newton iteration.
    BackwardEuler,
    /// The trapezoidal rule, by one Newton iteration.
    Trapezoidal,
    /// The two-step backward differentiation formula, by one Newton iteration.
    Bdf2,
    /// Two-step Adams-Moulton, by one Newton iteration.
    AdamsMoulton,
    /// Leapfrog with the Robert-Asselin filter.
    Leapfrog {
        /// The filter's strength.
        #[serde(default)]
        alpha: f64,
        /// One of Taylor's misprints.
        misprint: Option<FilterMisprint>,
    },
    /// Heun, with the derivative (34) as Taylor prints it.
    MisprintedHeun,
    /// Adams-Bashforth-Moulton, with Γ as Taylor prints it.
    MisprintedAdamsBashforthMoulton,
}

/// A misprint in Taylor's filtered leapfrog scheme.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum FilterMisprint {
    /// The filter's middle term has the wrong sign.
    Sign,
    /// The second step starts from the wrong level.
    Start,
}

/// When a switch takes effect.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case", rename_all_fields = "kebab-case", deny_unknown_fields)]
pub(crate) enum Switch {
    /// At the first time level past the threshold.
    #[default]
    Snapped,
    /// At the linearly interpolated time.
    Interpolated,
    /// At the time located to the scheme's order, with sliding.
    Located,
    /// Gradually, as in Zhang et al. (2000), (4)-(6).
    Smoothed {
        /// How far from the threshold the smoothing reaches.
        half_width: Positive,
        /// The steepness of its tanh.
        sharpness: Positive,
    },
}

/// What the tangent and the adjoint do at a switch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Linearization {
    /// They ignore the change of the switch time.
    #[default]
    Conventional,
    /// They include it.
    Generalized,
    /// They add the equation's jump to a snapped switch.
    CoarseGrain,
    /// The NPE gradient of Zheng and Dai (2008), in the convention calibrated to their table.
    Npe,
    /// The NPE gradient as a sum that ends at the switch.
    NpeTruncated,
}

/// What the subject puts out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Output {
    /// The final state.
    #[default]
    State,
    /// The state at every time level.
    Levels,
    /// The states at these times, which must fall on levels.
    Times(Many<f64>),
    /// The change of the state over the window, divided by its length.
    Tendency,
    /// Squared misfits, summed over `times`, or else over all levels and multiplied by Δt.
    Cost(Cost),
    /// Squared misfits, integrated as an extra state.
    Integral(Cost),
}

/// What a cost measures. Each default is that of the model's paper.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Cost {
    /// The observations are the exact solution from this initial state.
    pub truth: Option<Many<f64>>,
    /// The observations are this state at all times: one number, one per variable, or one each.
    pub observed: Option<Many<f64>>,
    /// The times of the observations.
    pub times: Option<Many<f64>>,
    /// The misfits' weights: one number, one per variable, or one each. 0 means unobserved.
    pub weights: Option<Many<f64>>,
}

/// How the outputs are obtained.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Solution {
    /// By stepping in time.
    #[default]
    Stepped,
    /// From the oracle's solution of the equation.
    Exact,
    /// From the oracle's closed form of the discrete model.
    Discrete,
    /// From Xu (1997), (5.2), as it is printed.
    Misprinted,
}

impl Scheme {
    pub fn build(&self) -> Result<Arc<dyn saltus_impl::Scheme>, saltus_impl::Error> {
        Ok(match self {
            Self::Euler => Arc::new(RungeKutta::euler()),
            Self::Heun => Arc::new(RungeKutta::heun()),
            Self::Rk4 => Arc::new(RungeKutta::classical()),
            Self::Tableau { a, b, c, order } => {
                Arc::new(RungeKutta::new(a.clone(), b.clone(), c.clone(), order.0 as u32)?)
            }
            Self::AdamsBashforth => Arc::new(AdamsBashforth),
            Self::AdamsBashforthMoulton => Arc::new(AdamsBashforthMoulton::new()),
            Self::BackwardEuler => Arc::new(Implicit::backward_euler()),
            Self::Trapezoidal => Arc::new(Implicit::trapezoidal()),
            Self::Bdf2 => Arc::new(Implicit::bdf2()),
            Self::AdamsMoulton => Arc::new(Implicit::adams_moulton()),
            Self::Leapfrog { alpha, misprint } => {
                let sound = Leapfrog::new(*alpha)?;
                Arc::new(match misprint {
                    None => sound,
                    Some(FilterMisprint::Sign) => sound.misprinted_sign(),
                    Some(FilterMisprint::Start) => sound.misprinted_start(),
                })
            }
            Self::MisprintedHeun => Arc::new(RungeKutta::misprinted_heun()),
            Self::MisprintedAdamsBashforthMoulton => Arc::new(AdamsBashforthMoulton::misprinted()),
        })
    }
}

impl From<Switch> for saltus_impl::Switch {
    fn from(switch: Switch) -> Self {
        match switch {
            Switch::Snapped => Self::Snapped,
            Switch::Interpolated => Self::Interpolated,
            Switch::Located => Self::Located,
            Switch::Smoothed { half_width, sharpness } => {
                Self::Smoothed { half_width: half_width.0, sharpness: sharpness.0 }
            }
        }
    }
}

impl From<Linearization> for saltus_impl::Linearization {
    fn from(linearization: Linearization) -> Self {
        match linearization {
            Linearization::Conventional => Self::Conventional,
            Linearization::Generalized => Self::Generalized,
            Linearization::CoarseGrain => Self::CoarseGrain,
            Linearization::Npe => Self::Npe(saltus_impl::Npe::Corrected),
            Linearization::NpeTruncated => Self::Npe(saltus_impl::Npe::Truncated),
        }
    }
}

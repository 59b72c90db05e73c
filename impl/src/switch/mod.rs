//! Switch treatments and linearizations.

use std::fmt;

mod choices;
mod filippov;
mod guards;
mod located;
mod npe;
mod saltation;
mod smoothed;
mod snapped;

pub(crate) use choices::Choices;
pub(crate) use located::{Located, ROUNDINGS};

/// How a run treats the moment at which a guard changes sign.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Switch {
    /// Each step keeps the mode of its first level, and a reset waits for the next level: FM0 of
    /// Xu (1997), (3.1). It is also the choice for a model that has no guards.
    #[default]
    Snapped,
    /// The step is split where the guard, interpolated linearly, is zero: FM1 of Xu (1997), (5.1).
    Interpolated,
    /// The step is split where the scheme's own solution meets the guard, which keeps its order.
    /// Where both sides push towards a guard, the solution slides on it by Filippov's rule.
    Located,
    /// The two sides are blended near each guard: Zhang et al. (2000), (4) to (6).
    Smoothed {
        /// Their h: the blend acts where -h ≤ g < h.
        half_width: f64,
        /// Their α: the blend follows tanh(α·g).
        sharpness: f64,
    },
}

/// What the tangent and the adjoint do about the time of a switch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Linearization {
    /// They hold it fixed: CTLM0 and CTLM1 of Xu, Gao and Gu (1998).
    #[default]
    Conventional,
    /// They vary an interpolated or located time, and are the derivative of the code: GTLM1.
    Generalized,
    /// They add the jump of the continuous tangent where a snapped switch turns: GCTLM0.
    CoarseGrain,
    /// They follow the nonlinear perturbation equation of Zheng and Dai (2008), for a scalar
    /// model with a snapped switch.
    Npe(Npe),
}

/// A discrete form of the NPE gradient, which Zheng and Dai (2008) give only as an integral.
///
/// Below, m is the first level past the threshold, and the formulas are those for a start above
/// it. From below, G is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Npe {
    /// a_0 - e^(G·(m + 1)·Δt)·a_m, with a the conventional adjoint: the middle of their (21).
    /// The index m + 1 was chosen for coming closest to their table.
    #[default]
    Corrected,
    /// Σ e^(G·t_k)·D_k·Δt over k ≤ m: the right side of their (21).
    Truncated,
}

impl fmt::Display for Switch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Snapped => "a snapped switch",
            Self::Interpolated => "an interpolated switch",
            Self::Located => "a located switch",
            Self::Smoothed { .. } => "a smoothed switch",
        })
    }
}

impl fmt::Display for Linearization {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Conventional => "the conventional linearization",
            Self::Generalized => "the generalized linearization",
            Self::CoarseGrain => "the coarse-grain linearization",
            Self::Npe(_) => "the NPE linearization",
        })
    }
}

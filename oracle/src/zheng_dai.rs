//! dq/dt = B - A·t + H(q - q_c)·G·q, the model of Zheng and Dai (2008), which slides.
//!
//! Wherever a cost is taken, the observations are the exact solution from the initial state
//! `observed`. The paper's is 3.

use crate::error::{Result, finite, require, require_finite, require_in_window, require_positive};
use crate::math::{bisect, moment};

/// The parameters of the paper's (1). The default is its experiment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ZhengDai {
    /// A, the rate at which the source declines.
    pub a: f64,
    /// B, the source at t = 0.
    pub b: f64,
    /// G, the rate of the sink that the switch turns on. It is negative.
    pub g: f64,
    /// q_c, the threshold.
    pub threshold: f64,
    /// T, the length of the window.
    pub window: f64,
}

/// The four ranges of q0. Each includes its lower end, where derivatives are taken from above.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Range {
    /// Below q0*, the solution never reaches the threshold.
    NeverSwitches,
    /// From q0* to q_c, it rises to the threshold and slides until τ*.
    SlidesFromBelow,
    /// From q_c to q0**, it falls to the threshold and slides until τ*.
    SlidesFromAbove,
    /// From q0** on, it falls through the threshold after τ*.
    Crosses,
}

/// The time and the initial states that bound the sliding solutions.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Landmarks {
    /// τ* = B/A, when every slide ends.
    pub slide_end: f64,
    /// q0*, the lowest initial state that reaches the threshold.
    pub lowest_sliding: f64,
    /// q0**, the highest one that reaches it by τ*. The paper prints A/G for its first A/G².
    pub highest_sliding: f64,
}

/// The solution from one initial state.
#[derive(Clone, Debug)]
pub struct Solution {
    model: ZhengDai,
    range: Range,
    switch_time: Option<f64>,
    /// In order of time, the first starting at 0.
    phases: Vec<Phase>,
}

impl Default for ZhengDai {
    fn default() -> Self {
        Self { a: 3.8, b: 1.7, g: -4.3, threshold: 1.7, window: 1.0 }
    }
}

impl ZhengDai {
    /// τ*, q0* and q0**.
    pub fn landmarks(&self) -> Result<Landmarks> {
        let Self { a, b, g, threshold, window } = *self;
        require_positive(&[("A", a), ("B", b), ("T", window)])?;
        require_finite(&[("G", g), ("threshold", threshold)])?;
        require(g < 0.0, "G < 0", &[("G", g)])?;
        let values = [("B", b), ("G", g), ("q_c", threshold)];
        require(b + g * threshold < 0.0, "B + G·q_c < 0, so that solutions slide", &values)?;
        let slide_end = b / a;
        let offset = a / g.powi(2);
        Ok(Landmarks {
            slide_end,
            lowest_sliding: threshold - b * slide_end / 2.0,
            highest_sliding: finite(
                (threshold - offset) * (-g * slide_end).exp() + offset - b / g,
            )?,
        })
    }

    /// The solution from `q0`.
    pub fn solve(&self, q0: f64) -> Result<Solution> {
        let Landmarks { slide_end, lowest_sliding, highest_sliding } = self.landmarks()?;
        require_finite(&[("q0", q0)])?;
        let Self { a, b, g, threshold, .. } = *self;
        let solution =
            |range, switch_time, phases| Ok(Solution { model: *self, range, switch_time, phases });
        let slide = |first: Phase, tau: f64| {
            let held = Curve { polynomial: [threshold, 0.0, 0.0], exponential: 0.0 };
            let sliding = Phase { start: tau, state: held, tangent: Curve::default() };
            vec![first, sliding, self.off(slide_end, threshold, 0.0)]
        };
        if q0 < lowest_sliding {
            return solution(Range::NeverSwitches, None, vec![self.off(0.0, q0, 1.0)]);
        }
        if q0 < threshold {
            // The smaller root of q0 + B·τ - A·τ²/2 = q_c, in the form that does not cancel.
            let tau = 2.0 * (threshold - q0) / (b + (2.0 * a * (q0 - lowest_sliding)).sqrt());
            let tau = tau.min(slide_end);
            return solution(Range::SlidesFromBelow, Some(tau), slide(self.off(0.0, q0, 1.0), tau));
        }

        let drift = a / g.powi(2) - b / g;
        let state = Curve { polynomial: [drift, a / g, 0.0], exponential: q0 - drift };
        let on =
            Phase { start: 0.0, state, tangent: Curve { exponential: 1.0, ..Curve::default() } };
        // Above the threshold q only falls, so there is a single root.
        let is_on = |t: f64| q0 + a / g * t + state.exponential * (g * t).exp_m1() > threshold;
        if q0 < highest_sliding {
            let tau = if q0 == threshold { 0.0 } else { bisect(0.0, slide_end, is_on) };
            return solution(Range::SlidesFromAbove, Some(tau), slide(on, tau));
        }
        let tau = bisect(slide_end, f64::MAX, is_on);
        let source = b - a * tau;
        let tangent = (g * tau).exp() * source / (source + g * threshold);
        solution(Range::Crosses, Some(tau), vec![on, self.off(tau, threshold, tangent)])
    }

    /// The phase with the switch off that passes through `q` at time `start`.
    fn off(&self, start: f64, q: f64, tangent: f64) -> Phase {
        let curve = |polynomial| Curve { polynomial, exponential: 0.0 };
        let state = curve([q, self.b - self.a * start, -self.a / 2.0]);
        Phase { start, state, tangent: curve([tangent, 0.0, 0.0]) }
    }
}

impl Solution {
    /// The range in which q0 lies.
    pub fn range(&self) -> Range {
        self.range
    }

    /// τ, when the solution first meets the threshold. It may lie beyond the window.
    pub fn switch_time(&self) -> Option<f64> {
        self.switch_time
    }

    /// q(t).
    pub fn state(&self, t: f64) -> Result<f64> {
        require_in_window(t, self.model.window)?;
        finite(self.phase_from(t).state.at_start())
    }

    /// ∂q(t)/∂q0. It is 0 from the start of a slide on.
    pub fn tangent(&self, t: f64) -> Result<f64> {
        require_in_window(t, self.model.window)?;
        finite(self.phase_from(t).tangent.at_start())
    }

    /// J = ½∫D² dt.
    pub fn cost(&self, observed: f64) -> Result<f64> {
        Ok(self.misfit_integral(observed, self.model.window, |misfit, _| misfit)? / 2.0)
    }

    /// dJ/dq0, in all four ranges.
    pub fn cost_gradient(&self, observed: f64) -> Result<f64> {
        self.misfit_integral(observed, self.model.window, |_, tangent| tangent)
    }

    /// The paper's NPE integrals up to τ: (13) from below and (21) from above.
    ///
    /// They equal [`cost_gradient`](Self::cost_gradient) except in [`Range::Crosses`], where they
    /// miss the sensitivity that survives the crossing.
    pub fn npe_gradient(&self, observed: f64) -> Result<f64> {
        let end = self.switch_time.unwrap_or(f64::INFINITY).min(self.model.window);
        self.misfit_integral(observed, end, |_, tangent| tangent)
    }

    /// The phase in force at `t`, restarted there.
    fn phase_from(&self, t: f64) -> Phase {
        let phase = self.phases.iter().rfind(|phase| phase.start <= t).unwrap_or(&self.phases[0]);
        let shift = |curve: Curve| curve.shifted(t - phase.start, self.model.g);
        Phase { start: t, state: shift(phase.state), tangent: shift(phase.tangent) }
    }

    /// ∫ D·weight(D, ∂q/∂q0) dt over [0, `end`].
    fn misfit_integral(
        &self,
        observed: f64,
        end: f64,
        weight: impl Fn(Curve, Curve) -> Curve,
    ) -> Result<f64> {
        require_finite(&[("observed", observed)])?;
        let truth = self.model.solve(observed)?;
        let starts = self.phases.iter().chain(&truth.phases).map(|phase| phase.start.min(end));
        let mut cuts: Vec<_> = starts.chain([end]).collect();
        cuts.sort_by(f64::total_cmp);
        let piece = |cut: &[f64]| {
            let own = self.phase_from(cut[0]);
            let misfit = own.state.minus(truth.phase_from(cut[0]).state);
            misfit.inner_product(weight(misfit, own.tangent), cut[1] - cut[0], self.model.g)
        };
        finite(cuts.windows(2).map(piece).sum())
    }
}

/// A stretch of time on which one formula holds.
#[derive(Clone, Copy, Debug)]
struct Phase {
    start: f64,
    state: Curve,
    tangent: Curve,
}

/// Σ polynomial\[k\]·sᵏ + exponential·e^(G·s), where s is the time since the phase started.
#[derive(Clone, Copy, Debug, Default)]
struct Curve {
    polynomial: [f64; 3],
    exponential: f64,
}

impl Curve {
    fn at_start(self) -> f64 {
        self.polynomial[0] + self.exponential
    }

    fn shifted(self, s: f64, g: f64) -> Self {
        let [p0, p1, p2] = self.polynomial;
        Self {
            polynomial: [p0 + s * (p1 + s * p2), p1 + 2.0 * s * p2, p2],
            exponential: self.exponential * (g * s).exp(),
        }
    }

    fn minus(self, other: Self) -> Self {
        Self {
            polynomial: [0, 1, 2].map(|k| self.polynomial[k] - other.polynomial[k]),
            exponential: self.exponential - other.exponential,
        }
    }

    /// The integral of the product of two curves over [0, `width`].
    fn inner_product(self, other: Self, width: f64, g: f64) -> f64 {
        // Each term is coefficient·s^power·e^(rate·s).
        let terms = |Self { polynomial: [p0, p1, p2], exponential }| {
            [(p0, 0u8, 0.0), (p1, 1, 0.0), (p2, 2, 0.0), (exponential, 0, g)]
        };
        let mut sum = 0.0;
        for (a, j, first_rate) in terms(self) {
            for (b, k, second_rate) in terms(other) {
                let scale = width.powi(i32::from(j + k + 1));
                sum += a * b * scale * moment(j + k, (first_rate + second_rate) * width);
            }
        }
        sum
    }
}

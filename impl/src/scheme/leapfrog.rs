use super::{Field, Scheme, Taken};
use crate::error::require;
use crate::model::Update;
use crate::vector::{add_scaled, carve};
use crate::{Error, Step};

/// Leapfrog with the Robert-Asselin filter, started by an Euler step.
///
/// With y the filtered state, and y_0 = x_0:
///
/// ```text
/// x_(n+1) = y_(n-1) + 2h·f(x_n)
/// y_n     = x_n + α·(x_(n+1) - 2x_n + y_(n-1))
/// ```
///
/// Outputs read the unfiltered x. The order is 2 without the filter. With a fixed α > 0 it
/// falls to 1 as h → 0.
//
// The memory is m = (y_n - α·x_(n+1))/(1 - α), which does not hold f. So f enters x alone, and
// the adjoint applies Jᵀ to a vector that it already has, in one pass like the step:
//
//     x ← α·x + (1 - α)·m + 2h·f(x),    m ← (1 - α)·x + α·m.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leapfrog {
    alpha: f64,
    adds_middle: bool,
    starts_from_x1: bool,
}

impl Leapfrog {
    /// The scheme with filter coefficient `alpha`.
    pub fn new(alpha: f64) -> Result<Self, Error> {
        require((0.0..1.0).contains(&alpha), "the filter's alpha", "at least 0 and below 1")?;
        // Were α and 1 - α not to sum to exactly 1, a conserved total would drift.
        Ok(Self { alpha: 1.0 - (1.0 - alpha), adds_middle: false, starts_from_x1: false })
    }

    /// With +2x_n in the filter, as Taylor (1991) prints it. It diverges as h → 0.
    #[must_use]
    pub fn misprinted_sign(self) -> Self {
        Self { adds_middle: true, ..self }
    }

    /// With x_2 = x_1 + 2h·f(x_1), as Taylor (1991) prints it. It has order 1.
    #[must_use]
    pub fn misprinted_start(self) -> Self {
        Self { starts_from_x1: true, ..self }
    }

    /// The first memory is x_0 + share·h·f(x_0).
    fn share(self) -> f64 {
        if self.starts_from_x1 { 1.0 } else { -self.alpha / (1.0 - self.alpha) }
    }

    /// The step is linear in f, x and m, so the tangent shares it.
    fn update(self, Step { index, h, .. }: Step) -> Update {
        let (alpha, rest) = (self.alpha, 1.0 - self.alpha);
        let kept = if self.adds_middle { (1.0 + alpha).powi(2) / rest } else { rest };
        match index {
            0 => Update { input: [h, 1.0, 0.0], other: [self.share() * h, 1.0, 0.0] },
            _ => Update { input: [2.0 * h, alpha, rest], other: [0.0, kept, alpha] },
        }
    }
}

impl Scheme for Leapfrog {
    fn name(&self) -> &str {
        "the leapfrog scheme"
    }

    fn order(&self) -> u32 {
        if self.alpha == 0.0 { 2 } else { 1 }
    }

    fn memory(&self) -> usize {
        1
    }

    fn step(
        &self,
        field: &mut Field,
        step: Step,
        state: &mut [f64],
        _: &mut [f64],
        _: &mut [f64],
    ) -> Result<(), Error> {
        field.update_with_tendency(step.t, carve(state, field.dim()).0, self.update(step));
        Ok(())
    }

    fn tangent(&self, field: &mut Field, taken: Taken, dstate: &mut [f64], _: &mut [f64]) {
        let vectors = carve(dstate, field.dim()).0;
        field.update_with_tangent(taken.step.t, taken.x, vectors, self.update(taken.step));
    }

    fn adjoint(&self, field: &mut Field, taken: Taken, statebar: &mut [f64], _: &mut [f64]) {
        let [xbar, memorybar] = carve(statebar, field.dim()).0;
        let Update { input: x, other: m } = self.update(taken.step);
        let mut transposed = Update { input: [x[0], x[1], m[1]], other: [0.0, x[2], m[2]] };
        if taken.step.index == 0 {
            // Here alone f enters the memory too.
            add_scaled(xbar, self.share(), memorybar);
            transposed.input[2] -= self.share();
        }
        field.update_with_adjoint(taken.step.t, taken.x, [xbar, memorybar], transposed);
    }
}

//! The discrete models FM0 and FM1 in closed form: Xu (1997), sections 3 to 5.

use super::continuous::require_perturbation;
use super::{Linearization, Solution, Xu};
use crate::error::{Result, finite, require, require_steps};

/// The model on N equal time steps, with levels 0 to N.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    model: Xu,
    steps: usize,
}

/// When a discrete model turns its switch on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Switch {
    /// At the first time level past the threshold: FM0, (3.1).
    Snapped,
    /// At the interpolated time: FM1, (5.1).
    Interpolated,
}

/// The value given to a misfit D_n where it jumps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Its limit from smaller x0.
    Below,
    /// Its limit from larger x0.
    Above,
    /// The mean of the two. Only with this do (3.5) and (4.4) hold.
    Mean,
}

/// The discrete solution from one initial state.
///
/// Its tangents and adjoints are those of the 1998 paper's four linear models:
///
/// | | conventional | generalized |
/// |---|---|---|
/// | snapped | CTLM0 | GCTLM0 |
/// | interpolated | CTLM1 | GTLM1 |
#[derive(Clone, Copy, Debug)]
pub struct Levels {
    grid: Grid,
    switch: Switch,
    exact: Solution,
    /// The first level at which the switch is on, or N + 1.
    first_on: usize,
}

impl Xu {
    /// The window divided into `steps` steps.
    pub fn grid(&self, steps: usize) -> Result<Grid> {
        self.validate()?;
        require_steps(steps)?;
        Ok(Grid { model: *self, steps })
    }
}

impl Grid {
    /// Δt = T/N.
    pub fn dt(&self) -> f64 {
        self.model.window / self.steps as f64
    }

    /// c_k = x_c - k·Δt·F, the initial state that reaches the threshold exactly at level k.
    pub fn jump_point(&self, k: usize) -> f64 {
        self.model.threshold - k as f64 * self.dt() * self.model.f
    }

    /// c_0 to c_(N-1), in descending order: the points where FM0 jumps.
    pub fn jump_points(&self) -> Vec<f64> {
        (0..self.steps).map(|k| self.jump_point(k)).collect()
    }

    /// The weight of the delta function at c_k in ∂x_n/∂x0, by (3.3), (4.2) and (4.3).
    pub fn state_jump(&self, k: usize, n: usize) -> Result<f64> {
        self.require_level(k)?;
        self.require_level(n)?;
        finite(f64::from(k < n) * self.model.g * self.dt())
    }

    /// The weight of the delta function at c_k in ∂J/∂x0, by (3.5) and (4.4).
    pub fn cost_jump(&self, k: usize, observed: f64, side: Side) -> Result<f64> {
        self.require_level(k)?;
        let above = Levels { first_on: k, ..self.solve(Switch::Snapped, self.jump_point(k))? };
        let undone = match side {
            Side::Below => 1.0,
            Side::Above => 0.0,
            Side::Mean => 0.5,
        };
        let mut sum = 0.0;
        for (n, misfit) in above.misfits(observed)?.into_iter().enumerate() {
            let jump = self.state_jump(k, n)?;
            sum += (misfit - undone * jump) * jump;
        }
        finite(2.0 * self.dt() * sum)
    }

    /// The discrete solution from `x0`.
    ///
    /// The switch level comes from comparing `x0` with [`jump_point`](Self::jump_point). A model
    /// that sums its steps can take the other branch within rounding of c_k.
    pub fn solve(&self, switch: Switch, x0: f64) -> Result<Levels> {
        let exact = self.model.solve(x0)?;
        let is_off = |&k: &usize| !self.model.comparison.is_on(x0, self.jump_point(k));
        let first_on = (0..=self.steps).take_while(is_off).count();
        Ok(Levels { grid: *self, switch, exact, first_on })
    }

    fn time(&self, n: usize) -> f64 {
        // In this order level N is exactly T.
        n as f64 / self.steps as f64 * self.model.window
    }

    fn require_level(&self, n: usize) -> Result<()> {
        let values = [("the level", n as f64), ("steps", self.steps as f64)];
        require(n <= self.steps, "a time level from 0 to N", &values)
    }
}

impl Levels {
    /// m, the first level at which the threshold condition holds, if any does.
    pub fn switch_level(&self) -> Option<usize> {
        (self.first_on <= self.grid.steps).then_some(self.first_on)
    }

    /// x_n: (3.2b) if snapped, and (5.2) with its last sign corrected if interpolated.
    pub fn state(&self, n: usize) -> Result<f64> {
        self.grid.require_level(n)?;
        let Xu { f, g, .. } = self.grid.model;
        let time_on = self.grid.time(n.saturating_sub(self.first_on));
        match self.switch {
            Switch::Snapped => finite(self.exact.x0 + f * self.grid.time(n) + g * time_on),
            Switch::Interpolated => self.exact.state(self.grid.time(n)),
        }
    }

    /// δx_n/δx0, by (5.6), which is the response's gradient (5.3). Delta functions are left out.
    pub fn tangent(&self, linearization: Linearization, n: usize) -> Result<f64> {
        self.response_adjoint(linearization, n, 0)
    }

    /// δx*_n, the solution of (5.7) for the response at level `i`. It is 0 after that level.
    pub fn response_adjoint(
        &self,
        linearization: Linearization,
        i: usize,
        n: usize,
    ) -> Result<f64> {
        self.grid.require_level(i)?;
        self.grid.require_level(n)?;
        let switches = n < self.first_on && self.first_on <= i;
        finite(f64::from(n <= i) + f64::from(switches) * self.grid.model.gain(linearization))
    }

    /// J = Σ D_n²·Δt over levels 0 to N, by (3.4).
    pub fn cost(&self, observed: f64) -> Result<f64> {
        finite(self.misfits(observed)?.iter().map(|d| d * d).sum::<f64>() * self.grid.dt())
    }

    /// ∂J/∂x0: (5.4) if generalized, and (3.5) without its delta functions if conventional.
    pub fn cost_gradient(&self, linearization: Linearization, observed: f64) -> Result<f64> {
        self.cost_adjoint(linearization, observed, 0)
    }

    /// δx*_n, the solution of (5.8).
    pub fn cost_adjoint(
        &self,
        linearization: Linearization,
        observed: f64,
        n: usize,
    ) -> Result<f64> {
        let mut sum = 0.0;
        for (i, misfit) in self.misfits(observed)?.into_iter().enumerate() {
            sum += misfit * self.response_adjoint(linearization, i, n)?;
        }
        finite(2.0 * self.grid.dt() * sum)
    }

    /// RD_d, by (3.2) of the 1998 paper.
    pub fn relative_difference(&self, linearization: Linearization, dx0: f64) -> Result<f64> {
        require_perturbation(dx0)?;
        let perturbed = self.grid.solve(self.switch, self.exact.x0 + dx0)?;
        let (mut error, mut whole) = (0.0, 0.0);
        for n in 0..=self.grid.steps {
            let change = perturbed.state(n)? - self.state(n)?;
            error += (self.tangent(linearization, n)? * dx0 - change).powi(2);
            whole += change.powi(2);
        }
        finite((error / whole).sqrt())
    }

    /// Φ(α), the gradient check (4.1) of the 1998 paper.
    pub fn gradient_check(
        &self,
        linearization: Linearization,
        observed: f64,
        alpha: f64,
    ) -> Result<f64> {
        require_perturbation(alpha)?;
        let gradient = self.cost_gradient(linearization, observed)?;
        require(gradient != 0.0, "a gradient other than 0", &[("the gradient", gradient)])?;
        let step = alpha * gradient.signum();
        let perturbed = self.grid.solve(self.switch, self.exact.x0 + step)?;
        finite((perturbed.cost(observed)? - self.cost(observed)?) / (step * gradient))
    }

    fn misfits(&self, observed: f64) -> Result<Vec<f64>> {
        let truth = self.grid.model.solve(observed)?;
        let misfit = |n| Ok(self.state(n)? - truth.state(self.grid.time(n))?);
        (0..=self.grid.steps).map(misfit).collect()
    }
}

use super::{Euler, Field, Scheme, Taken};
use crate::error::{require, require_finite, require_len};
use crate::vector::{add_scaled, set_scaled};
use crate::{Error, Model, Step};

/// An explicit Runge-Kutta scheme, given by its Butcher tableau.
///
/// Stage i evaluates k_i = f(t + c_i·h, Y_i) at Y_i = x + h·Σ a_ij·k_j, and the step adds
/// h·Σ b_i·k_i to x.
#[derive(Clone, Debug, PartialEq)]
pub struct RungeKutta {
    name: &'static str,
    order: u32,
    stages: Vec<Stage>,
    misprinted: bool,
}

#[derive(Clone, Debug, PartialEq)]
struct Stage {
    /// The weights of the earlier stages.
    a: Vec<f64>,
    b: f64,
    c: f64,
}

impl RungeKutta {
    /// The scheme with the given tableau, which claims the given order.
    ///
    /// `a` has a row for each stage, or for each but the first. A row may stop before the
    /// diagonal. Without `c`, the stage times are the sums of the rows. Only the shape is
    /// checked: whether the numbers give the order is for an audit to say.
    pub fn new(
        mut a: Vec<Vec<f64>>,
        b: Vec<f64>,
        c: Option<Vec<f64>>,
        order: u32,
    ) -> Result<Self, Error> {
        require(!b.is_empty(), "the tableau", "of one stage or more")?;
        require(order > 0, "the order", "at least 1")?;
        if a.len() + 1 == b.len() {
            a.insert(0, Vec::new());
        }
        require_len("the tableau's a", a.len(), b.len())?;
        let c = c.unwrap_or_else(|| a.iter().map(|row| row.iter().sum()).collect());
        require_len("the tableau's c", c.len(), b.len())?;
        let mut stages = Vec::new();
        for (i, mut row) in a.into_iter().enumerate() {
            require_finite("the tableau", &row)?;
            require_finite("the tableau", &[b[i], c[i]])?;
            if !(i..=b.len()).contains(&row.len()) {
                let requirement =
                    format!("of {i} to {} numbers for stage {}, not {}", b.len(), i + 1, row.len());
                return Err(Error::invalid("a row of the tableau", requirement));
            }
            let explicit = row.drain(i..).all(|entry| entry == 0.0);
            require(explicit, "the tableau", "explicit: zero on and above the diagonal")?;
            stages.push(Stage { a: row, b: b[i], c: c[i] });
        }
        Ok(Self { name: "a Runge-Kutta scheme", order, stages, misprinted: false })
    }

    /// Forward Euler, of order 1.
    pub fn euler() -> Self {
        Self::named("Euler's scheme", 1, &[(&[], 1.0)])
    }

    /// Heun's scheme, of order 2: Taylor (1991), (33).
    pub fn heun() -> Self {
        Self::named("Heun's scheme", 2, &[(&[], 0.5), (&[1.0], 0.5)])
    }

    /// [`heun`](Self::heun) with the wrong derivative (34) of Taylor (1991), which has I + DF for
    /// I + h·DF.
    pub fn misprinted_heun() -> Self {
        Self { misprinted: true, ..Self::heun() }
    }

    /// The classical scheme of order 4.
    pub fn classical() -> Self {
        let (sixth, third) = (1.0 / 6.0, 1.0 / 3.0);
        let rows: [(&[f64], f64); 4] =
            [(&[], sixth), (&[0.5], third), (&[0.0, 0.5], third), (&[0.0, 0.0, 1.0], sixth)];
        Self::named("the classical Runge-Kutta scheme", 4, &rows)
    }

    /// The seven-stage scheme of order 6 of Butcher (1964), On Runge-Kutta processes of high order.
    pub(crate) fn sixth_order() -> Self {
        let rows: [(&[f64], f64); 7] = [
            (&[], 11.0 / 120.0),
            (&[1.0 / 3.0], 0.0),
            (&[0.0, 2.0 / 3.0], 27.0 / 40.0),
            (&[1.0 / 12.0, 1.0 / 3.0, -1.0 / 12.0], 27.0 / 40.0),
            (&[-1.0 / 16.0, 9.0 / 8.0, -3.0 / 16.0, -3.0 / 8.0], -4.0 / 15.0),
            (&[0.0, 9.0 / 8.0, -3.0 / 8.0, -3.0 / 4.0, 0.5], -4.0 / 15.0),
            (&[9.0 / 44.0, -9.0 / 11.0, 63.0 / 44.0, 18.0 / 11.0, 0.0, -16.0 / 11.0], 11.0 / 120.0),
        ];
        Self::named("Butcher's scheme", 6, &rows)
    }

    fn named(name: &'static str, order: u32, rows: &[(&[f64], f64)]) -> Self {
        let stage = |&(a, b): &(&[f64], f64)| Stage { a: a.to_vec(), b, c: a.iter().sum() };
        Self { name, order, stages: rows.iter().map(stage).collect(), misprinted: false }
    }

    /// The factor of a_ij in the derivatives.
    #[inline(always)]
    fn coupling(&self, step: Step) -> f64 {
        if self.misprinted { 1.0 } else { step.h }
    }

    /// x ← x + h·Σ b_i·k_i
    #[inline(always)]
    fn finish(&self, x: &mut [f64], h: f64, slopes: &[f64]) {
        let n = x.len();
        for (i, stage) in self.stages.iter().enumerate() {
            add_scaled(x, h * stage.b, &slopes[i * n..][..n]);
        }
    }
}

impl Stage {
    #[inline(always)]
    fn time(&self, step: Step) -> f64 {
        step.t + self.c * step.h
    }

    /// y ← x + h·Σ a_j·k_j
    #[inline(always)]
    fn state(&self, y: &mut [f64], x: &[f64], h: f64, slopes: &[f64]) {
        let n = x.len();
        y.copy_from_slice(x);
        for (j, &a) in self.a.iter().enumerate().filter(|(_, a)| **a != 0.0) {
            add_scaled(y, h * a, &slopes[j * n..][..n]);
        }
    }
}

/// Y_i. The record holds all but the first, which is x.
#[inline(always)]
fn stage_state<'a>(taken: Taken<'a>, i: usize) -> &'a [f64] {
    let n = taken.x.len();
    if i == 0 { taken.x } else { &taken.record[(i - 1) * n..][..n] }
}

impl Euler for RungeKutta {
    #[inline(always)]
    fn is_euler(&self) -> bool {
        self.stages.len() == 1
    }
}

impl Scheme for RungeKutta {
    fn name(&self) -> &str {
        self.name
    }

    fn order(&self) -> u32 {
        self.order
    }

    #[inline]
    fn record_len(&self, model: &dyn Model) -> usize {
        (self.stages.len() - 1) * model.dim()
    }

    fn scratch_len(&self, model: &dyn Model) -> usize {
        (self.stages.len() + 1) * model.dim()
    }

    #[inline(always)]
    fn step(
        &self,
        field: &mut Field,
        step: Step,
        state: &mut [f64],
        record: &mut [f64],
        slopes: &mut [f64],
    ) -> Result<(), Error> {
        let n = field.dim();
        let x = &mut state[..n];
        field.tendency(self.stages[0].time(step), x, &mut slopes[..n]);
        for (i, stage) in self.stages.iter().enumerate().skip(1) {
            let y = &mut record[(i - 1) * n..][..n];
            stage.state(y, x, step.h, slopes);
            field.tendency(stage.time(step), y, &mut slopes[i * n..][..n]);
        }
        self.finish(x, step.h, slopes);
        Ok(())
    }

    #[inline(always)]
    fn tangent(&self, field: &mut Field, taken: Taken, dstate: &mut [f64], scratch: &mut [f64]) {
        let (n, step) = (field.dim(), taken.step);
        let (dx, (dy, slopes)) = (&mut dstate[..n], scratch.split_at_mut(n));
        for (i, stage) in self.stages.iter().enumerate() {
            stage.state(dy, dx, self.coupling(step), slopes);
            field.tangent(stage.time(step), stage_state(taken, i), dy, &mut slopes[i * n..][..n]);
        }
        self.finish(dx, step.h, slopes);
    }

    #[inline(always)]
    fn adjoint(&self, field: &mut Field, taken: Taken, statebar: &mut [f64], scratch: &mut [f64]) {
        let (n, step) = (field.dim(), taken.step);
        let (xbar, (kbar, ybars)) = (&mut statebar[..n], scratch.split_at_mut(n));
        for (i, stage) in self.stages.iter().enumerate().rev() {
            set_scaled(kbar, step.h * stage.b, xbar);
            for (j, later) in self.stages.iter().enumerate().skip(i + 1) {
                if later.a[i] != 0.0 {
                    add_scaled(kbar, self.coupling(step) * later.a[i], &ybars[j * n..][..n]);
                }
            }
            field.adjoint(stage.time(step), stage_state(taken, i), kbar, &mut ybars[i * n..][..n]);
        }
        for i in 0..self.stages.len() {
            add_scaled(xbar, 1.0, &ybars[i * n..][..n]);
        }
    }
}

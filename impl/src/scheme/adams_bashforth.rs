use super::{Field, Implicit, Scheme, Taken};
use crate::model::Update;
use crate::vector::{add_scaled, carve};
use crate::{Error, Model, Step};

/// The Adams-Bashforth scheme of order 2, started by an Euler step: Taylor (1991), (39).
///
/// x_j = x_(j-1) + h·(3f_(j-1) - f_(j-2))/2. Its memory is the last f.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AdamsBashforth;

/// The factors of this step's f and of the last one's.
fn weights(step: Step) -> (f64, f64) {
    if step.index == 0 { (step.h, 0.0) } else { (1.5 * step.h, -0.5 * step.h) }
}

/// The step is linear in f, x and the last f, so the tangent shares it.
fn update(step: Step) -> Update {
    let (new, old) = weights(step);
    Update { input: [new, 1.0, old], other: [1.0, 0.0, 0.0] }
}

impl Scheme for AdamsBashforth {
    fn name(&self) -> &str {
        "the Adams-Bashforth scheme"
    }

    fn order(&self) -> u32 {
        2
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
        field.update_with_tendency(step.t, carve(state, field.dim()).0, update(step));
        Ok(())
    }

    fn tangent(&self, field: &mut Field, taken: Taken, dstate: &mut [f64], _: &mut [f64]) {
        let vectors = carve(dstate, field.dim()).0;
        field.update_with_tangent(taken.step.t, taken.x, vectors, update(taken.step));
    }

    fn adjoint(&self, field: &mut Field, taken: Taken, statebar: &mut [f64], _: &mut [f64]) {
        let [xbar, fbar] = carve(statebar, field.dim()).0;
        let (new, old) = weights(taken.step);
        add_scaled(fbar, new, xbar);
        let update = Update { input: [0.0, 0.0, old], other: [1.0, 0.0, 1.0] };
        field.update_with_adjoint(taken.step.t, taken.x, [fbar, xbar], update);
    }
}

/// Adams-Bashforth steps that alternate with implicit Adams-Moulton steps, of order 2:
/// Taylor (1991), (46).
///
/// Levels 3, 5, 7, … come from one Newton iteration on the trapezoidal rule (47).
#[derive(Clone, Debug, PartialEq)]
pub struct AdamsBashforthMoulton {
    moulton: Implicit,
}

impl AdamsBashforthMoulton {
    /// The scheme with its true derivative.
    pub fn new() -> Self {
        Self { moulton: Implicit::trapezoidal().remembering() }
    }

    /// The scheme with the derivative that Taylor prints, where Γ lacks its factor h/2.
    pub fn misprinted() -> Self {
        Self { moulton: Self::new().moulton.misprinted() }
    }

    /// Both keep the last f in the first vector of their memory.
    fn scheme(&self, step: Step) -> &dyn Scheme {
        let level = step.index + 1;
        if level >= 3 && level % 2 == 1 { &self.moulton } else { &AdamsBashforth }
    }
}

impl Default for AdamsBashforthMoulton {
    fn default() -> Self {
        Self::new()
    }
}

impl Scheme for AdamsBashforthMoulton {
    fn name(&self) -> &str {
        "the Adams-Bashforth/Adams-Moulton scheme"
    }

    fn order(&self) -> u32 {
        2
    }

    fn memory(&self) -> usize {
        self.moulton.memory()
    }

    fn is_implicit(&self) -> bool {
        true
    }

    fn record_len(&self, model: &dyn Model) -> usize {
        self.moulton.record_len(model)
    }

    fn scratch_len(&self, model: &dyn Model) -> usize {
        self.moulton.scratch_len(model)
    }

    fn step(
        &self,
        field: &mut Field,
        step: Step,
        state: &mut [f64],
        record: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<(), Error> {
        self.scheme(step).step(field, step, state, record, scratch)
    }

    fn tangent(&self, field: &mut Field, taken: Taken, dstate: &mut [f64], scratch: &mut [f64]) {
        self.scheme(taken.step).tangent(field, taken, dstate, scratch);
    }

    fn adjoint(&self, field: &mut Field, taken: Taken, statebar: &mut [f64], scratch: &mut [f64]) {
        self.scheme(taken.step).adjoint(field, taken, statebar, scratch);
    }
}

//! Models on a ring of cells, with hand-written derivatives.

use std::f64::consts::TAU;

use saltus::Run;

use crate::Specimen;
use crate::specimen::Code;

/// Burgers' equation by upwind fluxes and Euler's method, for u > 0.
struct Ring {
    /// The window, in the time that a speed of 1 takes to cross a cell.
    window: f64,
    /// Whether the output is ½Σ(u - ½)² in place of u.
    is_cost: bool,
    /// A cell whose outflow the adjoint multiplies by a factor.
    flaw: Option<(usize, f64)>,
}

impl Ring {
    /// Adds to each cell the inflow from its neighbour, less its own outflow.
    fn exchange(&self, values: &[f64], run: Run, outflow: impl Fn(usize) -> f64) -> Vec<f64> {
        let (dt, mut inflow) = (self.window / run.steps as f64, outflow(values.len() - 1));
        let update = |(i, value): (usize, &f64)| {
            let entering = std::mem::replace(&mut inflow, outflow(i));
            value + dt * (entering - inflow)
        };
        values.iter().enumerate().map(update).collect()
    }

    fn advance(&self, u: &[f64], run: Run) -> Vec<f64> {
        self.exchange(u, run, |i| 0.5 * u[i] * u[i])
    }
}

impl Code for Ring {
    fn forward(&mut self, x: &[f64], run: Run) -> Vec<f64> {
        let u = (0..run.stop).fold(x.to_vec(), |u, _| self.advance(&u, run));
        if self.is_cost { vec![u.iter().map(|u| 0.5 * (u - 0.5).powi(2)).sum()] } else { u }
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Vec<f64> {
        let (u, du) = (0..run.stop).fold((x.to_vec(), dx.to_vec()), |(u, du), _| {
            (self.advance(&u, run), self.exchange(&du, run, |i| u[i] * du[i]))
        });
        if self.is_cost { vec![u.iter().zip(du).map(|(u, du)| (u - 0.5) * du).sum()] } else { du }
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Vec<f64> {
        let mut tape = vec![x.to_vec()];
        for n in 0..run.stop {
            tape.push(self.advance(&tape[n], run));
        }
        let last = tape.pop().expect("the initial state at least");
        let mut bar = if self.is_cost {
            last.iter().map(|u| (u - 0.5) * ybar[0]).collect()
        } else {
            ybar.to_vec()
        };
        let dt = self.window / run.steps as f64;
        for u in tape.iter().rev() {
            let first = bar[0];
            for i in 0..bar.len() {
                let factor = self.flaw.filter(|flaw| flaw.0 == i).map_or(1.0, |flaw| flaw.1);
                bar[i] += dt * u[i] * (factor * bar.get(i + 1).unwrap_or(&first) - bar[i]);
            }
        }
        bar
    }
}

fn wave(cells: usize, waves: f64) -> Vec<f64> {
    (0..cells).map(|i| 1.0 + 0.2 * (TAU * waves * i as f64 / cells as f64).sin()).collect()
}

/// One of 10,000 entries of a cost's gradient lacks a term.
pub fn one_cell_of_a_gradient(faulty: bool) -> Specimen {
    let ring = Ring { window: 0.4, is_cost: true, flaw: faulty.then_some((7321, 0.0)) };
    Specimen::new(ring, &wave(10_000, 37.0), 1)
        .without_steps()
        .adjoint_only()
        .inputs([("u", 10_000)])
}

/// One of 10,000 cells of a field's adjoint has a term with the wrong sign.
pub fn one_cell_of_a_field(faulty: bool) -> Specimen {
    let ring = Ring { window: 0.3, is_cost: false, flaw: faulty.then_some((4096, -1.0)) };
    Specimen::new(ring, &wave(10_000, 11.0), 1).without_steps()
}

/// The adjoint adds the periodic copy of the first cell twice.
pub fn doubled_halo(faulty: bool) -> Specimen {
    let ring = Ring { window: 2.0, is_cost: false, flaw: faulty.then_some((15, 2.0)) };
    Specimen::new(ring, &wave(16, 1.0), 20)
        .order(1)
        .inputs([("u", 16)])
        .outputs([("u", 16)])
        .can_stop()
}

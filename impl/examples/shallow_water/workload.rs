//! The NCAR shallow-water benchmark with a misfit, and how it is timed.

use std::sync::Arc;
use std::time::Instant;

use cpu_time::ProcessTime;
use saltus_impl::model::ShallowWater;
use saltus_impl::scheme::Leapfrog;
use saltus_impl::{Cost, Error, Grid, Levels, Linearization, Output, Problem, Switch};

/// A run on an n × n grid.
pub struct Workload {
    pub problem: Problem,
    pub gradient: Vec<f64>,
    pub cell_steps: f64,
    x0: Vec<f64>,
    grid: Grid,
    cost: Output,
}

impl Workload {
    pub fn new(n: usize, steps: usize) -> Result<Self, Error> {
        let model = ShallowWater { m: n, n, ..ShallowWater::default() };
        let scheme = Arc::new(Leapfrog::new(0.001)?);
        let problem =
            Problem::new(Arc::new(model), scheme, Switch::Snapped, Linearization::Conventional)?;
        let x0 = model.benchmark_state(1e6);
        // Half the squared distance of each new level from the initial state with 90% of its wind.
        let mut observed = x0.clone();
        observed[..2 * n * n].iter_mut().for_each(|wind| *wind *= 0.9);
        let cost = Output::Cost(Cost::new(Levels::From(1), observed)?.factor(0.5));
        let grid = Grid::new(90.0 * steps.max(1) as f64, steps)?;
        let cell_steps = (n * n) as f64 * steps as f64;
        Ok(Self { problem, gradient: x0.clone(), cell_steps, x0, grid, cost })
    }

    /// The final state.
    pub fn forward(&mut self) -> Result<Vec<f64>, Error> {
        self.problem.forward(&self.x0, &self.grid, &Output::States(Levels::Last))
    }

    /// The cost. It leaves the gradient in `self.gradient`.
    pub fn cost_and_gradient(&mut self) -> Result<f64, Error> {
        self.problem.gradient(&self.x0, &self.grid, &self.cost, &mut self.gradient)
    }
}

/// The seconds that some work takes.
#[derive(Clone, Copy)]
pub struct Seconds {
    /// On the processor, which other programs disturb less.
    pub cpu: f64,
    /// On the clock, which is what a second thread shortens.
    pub wall: f64,
}

pub fn time<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<Seconds, Error> {
    let (cpu, wall) = (ProcessTime::now(), Instant::now());
    std::hint::black_box(work()?);
    Ok(Seconds { cpu: cpu.elapsed().as_secs_f64(), wall: wall.elapsed().as_secs_f64() })
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

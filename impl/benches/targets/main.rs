//! Measures the figures of `docs/performance.md`.
//!
//! Words after `cargo bench --` choose among `forward`, `gradient`, `threads`, `checkpoints` and
//! `assimilation`. The two sides of a ratio take turns, and the median ratio is shown.

use std::sync::Arc;

use rayon::prelude::*;
use saltus_impl::minimise::{Lbfgs, Limits, Method, Rules};
use saltus_impl::model::ZhengDai;
use saltus_impl::scheme::RungeKutta;
use saltus_impl::{Cost, Error, Grid, Levels, Linearization, Output, Problem, Switch};

mod baselines;
#[path = "../../examples/shallow_water/workload.rs"]
mod workload;

use baselines::{Baselines, number_after};
use workload::{Workload, median, time};

type Fallible<T = ()> = Result<T, Box<dyn std::error::Error>>;

const SIZES: [(usize, usize); 3] = [(64, 1000), (256, 200), (512, 100)];

/// The median of each number that a round gives, after a first round that allocates.
fn medians<const K: usize>(
    rounds: usize,
    mut round: impl FnMut() -> Fallible<[f64; K]>,
) -> Fallible<[f64; K]> {
    let samples = (0..=rounds).map(|_| round()).collect::<Fallible<Vec<_>>>()?;
    Ok(std::array::from_fn(|k| median(samples[1..].iter().map(|sample| sample[k]).collect())))
}

/// Processor time, in nanoseconds per cell-step.
fn cpu<T>(work: &mut Workload, run: fn(&mut Workload) -> Result<T, Error>) -> Fallible<f64> {
    Ok(1e9 * time(|| run(work))?.cpu / work.cell_steps)
}

fn forward(baselines: Option<&Baselines>) -> Fallible {
    for (n, steps) in SIZES {
        let mut work = Workload::new(n, steps)?;
        let [ours, theirs, ratio] = medians(11, || {
            let [ours] = medians(3, || Ok([cpu(&mut work, Workload::forward)?]))?;
            let theirs = baselines.map_or(Ok(ours), |baselines| baselines.fused(n, steps))?;
            Ok([ours, theirs, ours / theirs])
        })?;
        println!("forward, {n}² × {steps}: {ours:.2} ns per cell-step");
        if baselines.is_some() {
            println!("  {ratio:.2} × the time of fused C, {theirs:.2} ns");
        }
    }
    Ok(())
}

fn gradient(baselines: Option<&Baselines>) -> Fallible {
    for (n, steps) in SIZES {
        let mut work = Workload::new(n, steps)?;
        let [ours, ratio] = medians(11, || {
            let forward = cpu(&mut work, Workload::forward)?;
            let gradient = cpu(&mut work, Workload::cost_and_gradient)?;
            Ok([gradient, gradient / forward])
        })?;
        println!("cost and gradient, {n}² × {steps}: {ours:.2} ns per cell-step");
        println!("  {ratio:.2} × the time of the forward run");
        if let Some(baselines) = baselines {
            let (theirs, sums) = baselines.jax(n, steps)?;
            println!("  {:.1} × as fast as JAX, {theirs:.0} ns", theirs / ours);
            let squares = work.gradient.chunks(n * n).map(|g| g.iter().map(|g| g * g).sum::<f64>());
            let gaps = squares.zip(sums).map(|(ours, theirs)| (ours / theirs - 1.0).abs());
            println!("  the gradients' squared norms differ by {:.0e}", gaps.fold(0.0, f64::max));
        }
    }
    Ok(())
}

/// Fails unless two runs give the same cost and gradient, bit for bit.
fn require_same_bits(a: &mut Workload, b: &mut Workload) -> Fallible {
    let bits = |work: &mut Workload| -> Fallible<Vec<u64>> {
        let cost = work.cost_and_gradient()?;
        Ok(work.gradient.iter().chain([&cost]).map(|value| value.to_bits()).collect())
    };
    if bits(a)? == bits(b)? { Ok(()) } else { Err("the bits differ".into()) }
}

fn threads(_: Option<&Baselines>) -> Fallible {
    let (mut one, mut two) = (Workload::new(512, 100)?, Workload::new(512, 100)?);
    two.problem = two.problem.with_threads(2);
    require_same_bits(&mut one, &mut two)?;
    let [forward, gradient] = medians(11, || {
        Ok([
            time(|| one.forward())?.wall / time(|| two.forward())?.wall,
            time(|| one.cost_and_gradient())?.wall / time(|| two.cost_and_gradient())?.wall,
        ])
    })?;
    println!("two threads, 512² × 100, identical bits:");
    println!("  forward {forward:.2} ×, gradient {gradient:.2} × as fast");
    Ok(())
}

/// Runs first, since the peak of a process's memory never falls.
fn checkpoints(_: Option<&Baselines>) -> Fallible {
    let (mut long, mut other) = (Workload::new(512, 1000)?, Workload::new(512, 100)?);
    long.cost_and_gradient()?;
    let status = std::fs::read_to_string("/proc/self/status");
    let [ours, ratio] = medians(3, || {
        let [taped] = medians(3, || Ok([cpu(&mut other, Workload::cost_and_gradient)?]))?;
        let ours = cpu(&mut long, Workload::cost_and_gradient)?;
        Ok([ours, ours / taped])
    })?;
    other = Workload::new(512, 1000)?;
    other.problem = other.problem.with_memory(200 << 20);
    require_same_bits(&mut long, &mut other)?;
    println!("cost and gradient, 512² × 1000: {ours:.2} ns per cell-step, same bits in 200 MiB");
    println!("  {ratio:.2} × the time per step of 512² × 100");
    if let Ok(status) = status {
        let peak = number_after(&status, "VmHWM:")? / 1024.0;
        println!("  {peak:.0} MiB at the peak");
    }
    Ok(())
}

fn assimilation(baselines: Option<&Baselines>) -> Fallible {
    let model = Arc::new(ZhengDai::default());
    let rk4 = Arc::new(RungeKutta::classical());
    let mut truth = Problem::new(model.clone(), rk4, Switch::Located, Linearization::Generalized)?;
    let levels = Output::States(Levels::At((0..=100).map(|level| 100 * level).collect()));
    let observed = truth.forward(&[3.0], &Grid::new(1.0, 10_000)?, &levels)?;
    let cost = Output::Cost(Cost::new(Levels::All, observed)?.factor(0.5).times_step());
    let (grid, method) = (Grid::new(1.0, 100)?, Method::Lbfgs(Lbfgs::new(Rules::LbfgsB)));
    let problems = [
        ("forward Euler", Problem::forward_euler(*model, Linearization::Conventional)?),
        ("backward Euler", Problem::backward_euler(*model, Linearization::Conventional)?),
    ];
    let theirs = baselines.map(|baselines| medians(3, || baselines.scipy())).transpose()?;
    for (index, (name, problem)) in problems.into_iter().enumerate() {
        let assimilate = |problem: &mut Problem, guess: u32| {
            let objective = |x: &[f64], g: &mut [f64]| problem.gradient(x, &grid, &cost, g);
            let found = method.minimise(&[0.01 * f64::from(guess)], Limits::default(), objective);
            found.map_or(f64::NAN, |found| found.x[0]) / 1001.0
        };
        let [mean, one, all] = medians(11, || {
            let (mut own, mut mean) = (problem.clone(), 0.0);
            let one = time(|| {
                mean = (0..=1000).map(|guess| assimilate(&mut own, guess)).sum();
                Ok(())
            })?;
            let shared = (0..=1000).into_par_iter().map_init(|| problem.clone(), assimilate);
            Ok([mean, one.cpu, time(|| Ok(shared.sum::<f64>()))?.wall])
        })?;
        println!("1001 assimilations by {name}, mean {mean:.6}:");
        for (cores, ours) in [("one core", one), ("all cores", all)] {
            println!("  {:.1} ms on {cores}", 1e3 * ours);
            if let Some(theirs) = theirs.map(|seconds| seconds[index]) {
                let ratio = theirs / ours;
                println!("    {ratio:.1} × as fast as SciPy, {theirs:.2} s");
            }
        }
    }
    Ok(())
}

fn main() -> Fallible {
    type Row = fn(Option<&Baselines>) -> Fallible;
    let rows: [(&str, Row); 5] = [
        ("checkpoints", checkpoints),
        ("forward", forward),
        ("gradient", gradient),
        ("threads", threads),
        ("assimilation", assimilation),
    ];
    let (flags, words): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    // `cargo test --all-targets` runs this too, without the flag.
    if !flags.iter().any(|flag| flag == "--bench") {
        return Ok(());
    }
    if let Some(word) = words.iter().find(|word| rows.iter().all(|(name, _)| name != word)) {
        return Err(format!("no benchmark is called {word}: {:?}", rows.map(|row| row.0)).into());
    }
    let baselines = Baselines::from_environment()?;
    rows.iter()
        .filter(|(name, _)| words.is_empty() || words.iter().any(|word| word == name))
        .try_for_each(|(_, row)| row(baselines.as_ref()))
}

//! Times the shallow-water model, and its cost and gradient, in nanoseconds per cell and step.
//!
//! Usage: `shallow_water N STEPS [THREADS]`. One thread is timed on the processor, and more on the
//! clock.

use std::process::ExitCode;

use saltus_impl::Error;

mod workload;

use workload::{Workload, median, time};

/// The median of several runs, after one that allocates.
fn nanoseconds<T>(
    workload: &mut Workload,
    threads: usize,
    run: fn(&mut Workload) -> Result<T, Error>,
) -> Result<f64, Error> {
    let repeats = if workload.cell_steps > 1e8 { 3 } else { 11 };
    run(workload)?;
    let mut samples = Vec::new();
    for _ in 0..repeats {
        let seconds = time(|| run(workload))?;
        samples.push(if threads == 1 { seconds.cpu } else { seconds.wall });
    }
    Ok(1e9 * median(samples) / workload.cell_steps)
}

fn report(n: usize, steps: usize, threads: usize) -> Result<(), Error> {
    let mut workload = Workload::new(n, steps)?;
    workload.problem = workload.problem.with_threads(threads);
    println!("forward {:.2}", nanoseconds(&mut workload, threads, Workload::forward)?);
    println!("gradient {:.2}", nanoseconds(&mut workload, threads, Workload::cost_and_gradient)?);
    Ok(())
}

fn main() -> ExitCode {
    let numbers: Result<Vec<usize>, _> = std::env::args().skip(1).map(|arg| arg.parse()).collect();
    let outcome = match numbers.as_deref() {
        Ok(&[n, steps]) => report(n, steps, 1),
        Ok(&[n, steps, threads]) if threads > 0 => report(n, steps, threads),
        _ => {
            eprintln!("usage: shallow_water N STEPS [THREADS], each a positive whole number");
            return ExitCode::from(2);
        }
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

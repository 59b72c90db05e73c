//! Surveys: each rule reads many drawn records of each family, and a table pins what it makes of
//! them. A changed threshold moves a count. `INSTA_UPDATE=always` accepts it.

mod pace;
mod rules;

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;

use super::rules::ladder::{Ladder, Next, Tolerance};
use super::rules::slope::Sample;

/// A number in the given decades, made without the system's mathematical library.
pub(super) fn within(rng: &mut Rng, decades: Range<i32>) -> f64 {
    (1.0 + 9.0 * rng.f64()) * 10.0_f64.powi(rng.i32(decades))
}

/// A number from -1 to 1 that has nothing to do with that of a neighbouring `key`.
pub(super) fn erratic(key: f64) -> f64 {
    Rng::with_seed(key.to_bits()).f64() * 2.0 - 1.0
}

/// Adds the rungs that the rule asks for, from a step of 1e-3 down to about `finest`.
pub(super) fn climbed(
    sample: impl Fn(f64) -> Option<Sample>,
    tolerance: Tolerance,
    finest: f64,
) -> Ladder {
    let mut ladder = Ladder { centre: sample(0.0).unwrap(), rungs: Vec::new(), tolerance };
    let (mut fine, mut wide) = (4e-3, 1e-3);
    loop {
        match ladder.next(fine > finest) {
            Next::Finer if fine > finest => {
                fine /= 4.0;
                ladder.rungs.push([sample(-fine), sample(fine)]);
            }
            Next::Wider if wide < 0.3 => {
                wide *= 4.0;
                ladder.rungs.insert(0, [sample(-wide), sample(wide)]);
            }
            _ => return ladder,
        }
    }
}

/// How often each outcome came in 300 draws, with the geometric mean of the figures beside it.
pub(super) fn survey<const N: usize>(
    family: &str,
    mut draw: impl FnMut(&mut Rng) -> (String, [f64; N]),
) -> String {
    let (mut rng, mut outcomes) = (Rng::with_seed(0), BTreeMap::<_, Vec<_>>::new());
    for _ in 0..300 {
        let (outcome, figures) = draw(&mut rng);
        outcomes.entry(outcome).or_default().push(figures);
    }
    let row = |(outcome, draws): (&String, &Vec<[f64; N]>)| {
        let mean = |k: usize| {
            let logs: Vec<_> = draws.iter().map(|d| d[k].ln()).filter(|l| l.is_finite()).collect();
            match logs.len() {
                0 => " -".to_owned(),
                count => format!(" {:.2e}", (logs.iter().sum::<f64>() / count as f64).exp()),
            }
        };
        format!("  {:3} {outcome}:{}\n", draws.len(), (0..N).map(mean).collect::<String>())
    };
    format!("{family}\n{}", outcomes.iter().map(row).collect::<String>())
}

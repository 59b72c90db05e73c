//! The problems on grids.

use proptest::prelude::*;
use saltus_oracle::{Burgers, GravityWave};

use crate::big::{Big, NUDGE, big};
use crate::series::{Series, System, integrate};
use crate::{assert_as_printed, assert_close, assert_refused, draws};

proptest! {
    #![proptest_config(draws(40))]

    /// Follows a characteristic forward from its foot, which needs no root.
    #[test]
    fn burgers(length in 0.5..3.0, mean in -1.0..1.0, amplitude in -3.0..3.0f64, foot in -1.0..2.0, t in 0.0..0.9) {
        let burgers = Burgers { length, mean, amplitude };
        let t = t * burgers.shock_time()?.min(2.0);
        let initial = |z: &Big| (Big::tau() * z / length).sin() * amplitude + mean;
        let u = initial(&big(foot));
        let found = burgers.characteristic(f64::from(&u * t + foot), t)?;
        assert_close(found.velocity, u.clone());
        assert_close(found.foot, foot);

        // Adding δ to u0 gives u(z - δ·t) + δ, so the sensitivity is 1 - t·u_z.
        let rise = initial(&(big(foot) + NUDGE)) - u;
        let u_z = &rise / (&rise * t + NUDGE);
        // The square of the sensitivity, up to 100, magnifies the error of the foot.
        approx::assert_relative_eq!(found.sensitivity, f64::from(big(1.0) - u_z * t), max_relative = 1e-12);
    }
}

#[test]
fn the_burgers_ring_and_its_shock() {
    assert_as_printed(Burgers::default().shock_time().unwrap(), "1.591549");
    let burgers = Burgers { length: 3.0, mean: 1.0, amplitude: -0.25 };
    assert_as_printed(burgers.shock_time().unwrap(), "1.909859");
    assert_eq!(burgers.ring(4, 0.0).unwrap(), [1.0, 0.75, 1.0, 1.25]);
    assert_refused(burgers.ring(4, burgers.shock_time().unwrap()), "before the shock");
    assert_refused(burgers.ring(0, 0.1), "at least one cell");
    assert_refused(Burgers { length: 0.0, ..burgers }.shock_time(), "length = 0");
}

const BASIN: GravityWave = GravityWave { m: 5, n: 3, dx: 1.5, dy: 0.8, depth: 2.5 };
const SIZE: usize = 45;

impl System for GravityWave {
    fn rates(&self, x: &Series, k: usize) -> Vec<Big> {
        let Self { m, n, dx, dy, depth } = *self;
        let at = |part: usize, i: usize, j: usize| &x[(part * m + i % m) * n + j % n][k];
        let rate = |index: usize| match (index / (m * n), index / n % m, index % n) {
            (0, i, j) => (at(2, i + m - 1, j) - at(2, i, j)) / dx,
            (1, i, j) => (at(2, i, j + n - 1) - at(2, i, j)) / dy,
            (_, i, j) => {
                ((at(0, i, j) - at(0, i + 1, j)) / dx + (at(1, i, j) - at(1, i, j + 1)) / dy)
                    * depth
            }
        };
        (0..x.len()).map(rate).collect()
    }
}

#[track_caller]
fn assert_evolves(from: &[f64], to: &[f64], t: f64) {
    let (expected, _) = integrate(BASIN, from.iter().copied().map(big).collect(), t);
    assert_eq!(to.len(), SIZE);
    to.iter().zip(expected).for_each(|(&actual, expected)| assert_close(actual, expected));
}

fn ragged(phase: f64) -> Vec<f64> {
    (0..SIZE).map(|i| (phase * (i * i) as f64).cos()).collect()
}

#[test]
fn any_perturbation_of_rest_and_the_transpose() {
    let (dx, weights) = (ragged(1.0), ragged(0.7));
    let dy = BASIN.tangent(&dx, 0.6).unwrap();
    assert_evolves(&dx, &dy, 0.6);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    assert_close(dot(&BASIN.adjoint(&weights, 0.6).unwrap(), &dx), dot(&weights, &dy));
}

#[test]
fn travelling_waves() {
    for waves @ [k, l] in [[2, -1], [0, 1], [1, 0]] {
        let [from, to] = [0.0, 0.3].map(|t| BASIN.wave(waves, 0.4, t).unwrap());
        assert_evolves(&from, &to, 0.3);
        let turns = f64::from(k) / 5.0 + f64::from(l) * 2.0 / 3.0;
        let phase = std::f64::consts::TAU * turns - BASIN.frequency(waves).unwrap() * 0.3;
        assert_close(to[30 + 3 + 2], 2.5 + 0.4 * phase.cos());
    }
    // The shortest wave has ω = 2c/Δx, against πc/Δx in the continuum.
    assert_close(GravityWave::default().frequency([32, 0]).unwrap(), 2.0 * 5e4f64.sqrt() / 1e5);
}

#[test]
fn waves_outside_the_assumptions() {
    assert_refused(BASIN.wave([5, -3], 1.0, 0.0), "varies on the grid");
    assert_refused(BASIN.tangent(&[0.0; 44], 1.0), "its length = 44, m·n = 15");
    assert_refused(BASIN.adjoint(&[f64::NAN; SIZE], 1.0), "the state = NaN");
    assert_refused(GravityWave { m: 0, ..BASIN }.frequency([1, 1]), "1 <= m·n");
    assert_refused(GravityWave { depth: -1.0, ..BASIN }.frequency([1, 1]), "depth = -1");
}

//! Sound models on which checkers raise false alarms.

use num_dual::DualNum;
use saltus::Precision;

use super::{larger, logistic, logistic_solution, lorenz, pendulum, predator_prey};
use crate::Specimen;
use crate::program::{Dual, Program, Step, constant, step};
use crate::schemes::Scheme::{Euler, Heun, Rk4};
use crate::schemes::{Switched, Timing};

/// The largest of four equal values.
pub fn four_way_tie() -> Specimen {
    let map = step(|[a, b, c, d], _| [larger(larger(a, b), larger(c, d)); 4]);
    Program::new([0.7; 4], 1.0, map).maps(4, 0..1).once()
}

/// Growth limited by the scarcer of two nutrients, which are equal throughout.
pub fn tied_nutrients() -> Specimen {
    let advance = Heun.on(|[n, p, algae], _| {
        let growth = -larger(-n, -p) * algae;
        [-growth, -growth, growth - algae * 0.1]
    });
    Program::new([1.0, 1.0, 0.3], 1.0, advance).steps(40).order(2).adjoint_only()
}

/// Rounds the state and its derivative to `f32` on the way in and out.
fn single<const N: usize>(advance: Step<N>) -> Step<N> {
    let round = |x: Dual| Dual::new((x.re as f32).into(), (x.eps as f32).into());
    step(move |x, clock| advance(x.map(round), clock).map(round))
}

/// sin at 1, in single precision.
pub fn single_sine() -> Specimen {
    Program::new([1.0], 1.0, single(step(|[x], _| [x.sin()])))
        .once()
        .tangent_only()
        .in_precision(Precision::Single)
}

/// A pendulum in single precision.
pub fn single_pendulum() -> Specimen {
    let program = Program::new([1.2, 0.3], 2.0, single(Heun.on(pendulum(9.81))));
    program.steps(100).order(2).in_precision(Precision::Single)
}

/// J = 1 + 1e-11·p.
pub fn tiny_sensitivity() -> Specimen {
    Program::new([1.0], 1.0, step(|[p], _| [p * 1e-11 + 1.0])).once().adjoint_only()
}

/// A surface pressure that two trace gases barely change.
pub fn tiny_mass_change() -> Specimen {
    let advance = Heun.on(|[a, b, _], _| [-a * b, -b * 0.5, (a + b * b) * 1e-6]);
    Program::new([0.9, 0.6, 101_325.0], 1.0, advance).maps(2, 2..3).steps(24).order(2)
}

/// Iterates `map` from `x` until the change is under `tolerance`.
fn settle<const N: usize>(
    mut x: [Dual; N],
    tolerance: f64,
    map: impl Fn([Dual; N]) -> [Dual; N],
) -> [Dual; N] {
    for _ in 0..200 {
        let old = x;
        x = map(old);
        if x.iter().zip(old).all(|(new, old)| (new.re - old.re).abs() < tolerance) {
            break;
        }
    }
    x
}

/// x ← x/2 + p until the change is under 1e-4, with the derivative of the fixed point.
pub fn inner_iteration() -> Specimen {
    let map = step(|[p], _| settle([constant(0.0)], 1e-4, |[x]| [x * 0.5 + p]));
    Program::new([0.7], 1.0, map).linearising(step(|[p], _| [p * 2.0])).once()
}

/// Backward Euler by a loose fixed-point iteration, differentiated through its iterations.
pub fn inner_iteration_in_time() -> Specimen {
    let advance = step(|x: [Dual; 2], clock| {
        settle(x, 1e-4, |next| {
            let slope = predator_prey(next, constant(clock.t));
            [0, 1].map(|i| x[i] + slope[i] * clock.dt)
        })
    });
    Program::new([1.6, 0.7], 2.0, advance).steps(40).adjoint_only()
}

/// The roughness of a nearly constant temperature field.
pub fn nearly_constant_field() -> Specimen {
    let map = step(|[a, b, c, d], _| [(b - a).powi(2) + (c - b).powi(2) + (d - c).powi(2); 4]);
    Program::new([300.0, 300.000_001, 299.999_998, 300.000_002], 1.0, map).maps(4, 0..1).once()
}

/// An anomaly that is stepped on top of a large reference value, and recovered by subtraction.
pub fn anomaly_on_a_reference() -> Specimen {
    let advance = step(|[anomaly], clock| [(anomaly + 1e8) - anomaly.sin() * clock.dt - 1e8]);
    Program::new([0.8], 1.0, advance).steps(50).order(1)
}

/// √p at a p far below its declared scale.
pub fn root_near_zero() -> Specimen {
    Program::new([1e-9], 1.0, step(|[p], _| [p.sqrt()])).once().scales(&[1.0])
}

/// Sea ice with almost no open water, in a model that raises an error beyond full cover.
pub fn almost_full_cover() -> Specimen {
    let advance = Heun.on(|[cover, thickness], _| {
        [-cover * 0.05, (-cover + 1.0).ln() * -0.02 + thickness.recip() * 0.1]
    });
    Program::new([0.999, 1.5], 1.0, advance).steps(100).raising().inputs(["cover", "thickness"])
}

/// A linear model, whose Taylor remainder is rounding.
pub fn linear_chain() -> Specimen {
    let advance = Heun.on(|[a, b, c], _| [-a, a - b * 0.5, b * 0.5 - c * 0.1]);
    Program::new([1.0, 0.4, 0.2], 2.0, advance).steps(30).order(2)
}

/// Free fall, on which the scheme is exact.
pub fn exact_scheme() -> Specimen {
    let program = Program::new([10.0, 2.0], 1.0, Heun.on(|[_, v], _| [v, constant(-9.81)]));
    program.steps(20).order(2).adjoint_only()
}

/// RK4 with so many steps that refinement soon meets rounding.
pub fn converged_scheme() -> Specimen {
    Program::new([0.3], 1.0, Rk4.on(logistic)).steps(200).order(4).with_exact(logistic_solution)
}

/// Pascals, kelvin and kg/kg, coupled.
pub fn mixed_units() -> Specimen {
    let advance = Heun.on(|[p, temperature, q], _| {
        let condensed = q * q * p * 4e-4;
        [(-p + 1e5) * 0.2, condensed * 2500.0 - (temperature - 280.0) * 0.3, -condensed]
    });
    let program = Program::new([95_000.0, 288.0, 0.008], 1.0, advance);
    program.steps(36).order(2).inputs(["p", "T", "q"]).outputs(["p", "T", "q"])
}

/// Molecules per cm³ beside a rate constant, 28 decades apart.
pub fn mixed_units_in_chemistry() -> Specimen {
    let advance = Rk4.on(|[ozone, k], _| [-k * ozone * ozone, constant(0.0)]);
    Program::new([2.5e12, 4e-16], 3600.0, advance).maps(2, 0..1).steps(60).order(4).adjoint_only()
}

/// x' = 1 - max(x - c, 0), for which the conventional adjoint is right.
pub fn threshold_without_a_jump() -> Specimen {
    let advance = Euler.on(|[x], _| [-larger(x - 0.6, constant(0.0)) + 1.0]);
    Program::new([0.213_745_6], 1.0, advance).steps(100).order(1)
}

/// A mass that meets a stop spring, whose force starts from 0.
pub fn stop_spring() -> Specimen {
    let advance = Euler.on(|[x, v], _| [v, -x - larger(x - 0.5, constant(0.0)) * 2.0]);
    Program::new([0.213_874_2, 1.047_329_1], 2.0, advance).steps(200).order(1).adjoint_only()
}

/// A source that comes on half way, which is a time level.
pub fn clock_switch() -> Specimen {
    let advance = Euler.on(|[x], t| [-x * x + f64::from(t.re >= 0.5)]);
    Program::new([0.9], 1.0, advance).steps(50).order(1)
}

/// Harvesting that starts between time levels, so that every input has the same sawtooth error.
pub fn clock_switch_between_levels() -> Specimen {
    let advance = Heun.on(|x: [Dual; 2], t| {
        let [prey, predator] = predator_prey(x, t);
        [prey - x[0] * 0.5 * f64::from(t.re > 0.736_184_9), predator]
    });
    Program::new([1.6, 0.7], 2.0, advance).steps(60).order(1).adjoint_only()
}

/// A snapped threshold that is never reached.
pub fn unreached_threshold() -> Specimen {
    let advance = Heun.on(|x: [Dual; 1], t| [logistic(x, t)[0] - 0.5 * f64::from(x[0].re > 3.0)]);
    Program::new([0.3], 1.0, advance).steps(40).order(2)
}

/// A pendulum that never swings as far as its stop.
pub fn unreached_stop() -> Specimen {
    let swing = pendulum(9.81);
    let model = Switched::new(Rk4, |[angle, _], _| angle + 2.5, move |x, t, _| swing(x, t));
    let advance = model.resetting(|[angle, rate]| [angle, -rate]).snapped();
    Program::new([0.7, 0.5], 3.0, advance).steps(60).order(4).tangent_only()
}

/// A twin experiment at its truth, where the cost and its gradient are 0.
pub fn at_the_minimum() -> Specimen {
    let advance = Heun.on(|[x, y, true_x, true_y, _], t| {
        let ([dx, dy], [true_dx, true_dy]) =
            (predator_prey([x, y], t), predator_prey([true_x, true_y], t));
        [dx, dy, true_dx, true_dy, (x - true_x).powi(2) + (y - true_y).powi(2)]
    });
    Program::new([1.6, 0.7, 1.6, 0.7, 0.0], 2.0, advance)
        .maps(2, 4..5)
        .steps(30)
        .order(2)
        .adjoint_only()
}

/// x³ at 0, where the first two derivatives vanish.
pub fn inflection() -> Specimen {
    Program::new([0.0], 1.0, step(|[x], _| [x * x * x + 1.0])).once()
}

/// Lorenz (1963) over some 25 Lyapunov times.
pub fn chaotic_lorenz() -> Specimen {
    Program::new([-4.9, -3.7, 24.7], 28.0, Rk4.on(lorenz)).steps(700).order(4).tangent_only()
}

/// Sixty turns of the logistic map.
pub fn chaotic_map() -> Specimen {
    Program::new([0.3], 1.0, step(|[x], _| [x * (-x + 1.0) * 3.9])).steps(60).without_steps()
}

/// A ball whose apex just touches a ceiling.
pub fn grazed_ceiling() -> Specimen {
    let model = Switched::new(Heun, |[h, _], _| -h + 1.0, |[_, v], _, _| [v, constant(-1.0)]);
    let advance = model.resetting(|[h, v]| [h, -v * 0.5]).interpolated(Timing::Followed);
    Program::new([0.5, 1.0], 1.73, advance).steps(100)
}

/// The time spent above a threshold, from the start whose peak just reaches it.
pub fn grazed_threshold() -> Specimen {
    let field = |_, t: Dual, on| [-t * 2.0 + 1.0, constant(f64::from(on))];
    let advance = Switched::new(Heun, |[x, _], _| x - 1.0, field).interpolated(Timing::Followed);
    Program::new([0.75, 0.0], 0.93, advance).maps(1, 0..2).steps(80).adjoint_only()
}

//! Faulty schemes, with derivatives that are right for them.

use num_dual::DualNum;

use super::{logistic, logistic_solution, pendulum, predator_prey};
use crate::Specimen;
use crate::program::{Dual, Program, Slip, constant, step};
use crate::schemes::Scheme::{self, Euler, Heun, HeunAtOldTime, MistypedRk4, Rk4, RoundedRk4};

fn either(faulty: bool, wrong: Scheme, right: Scheme) -> Scheme {
    if faulty { wrong } else { right }
}

/// Heun with both stages at t, on x' = cos t.
pub fn stage_time_quadrature(faulty: bool) -> Specimen {
    let advance = either(faulty, HeunAtOldTime, Heun).on(|_, t| [t.cos()]);
    Program::new([0.4], 1.0, advance).steps(20).order(2).with_exact(|x| vec![x[0] + 1f64.sin()])
}

/// The same on a forced Duffing oscillator.
pub fn stage_time_duffing(faulty: bool) -> Specimen {
    let field = |[x, v]: [Dual; 2], t: Dual| [v, (t * 1.3).sin() - x - x.powi(3) * 0.3 - v * 0.1];
    Program::new([0.6, 0.4], 2.0, either(faulty, HeunAtOldTime, Heun).on(field))
        .steps(80)
        .order(2)
        .adjoint_only()
}

/// RK4 with one entry of its tableau in the wrong column.
pub fn mistyped_tableau_logistic(faulty: bool) -> Specimen {
    Program::new([0.3], 1.0, either(faulty, MistypedRk4, Rk4).on(logistic))
        .steps(20)
        .order(4)
        .tangent_only()
}

/// The same on two populations.
pub fn mistyped_tableau_predator_prey(faulty: bool) -> Specimen {
    Program::new([1.6, 0.7], 5.0, either(faulty, MistypedRk4, Rk4).on(predator_prey))
        .steps(50)
        .order(4)
}

/// RK4 with rounded weights, which converges to the solution at an earlier time.
pub fn rounded_weights_logistic(faulty: bool) -> Specimen {
    let program = Program::new([0.3], 1.0, either(faulty, RoundedRk4, Rk4).on(logistic));
    program.steps(25).with_exact(logistic_solution)
}

/// An inertial oscillation with the wrong sign of the Coriolis term.
pub fn wrong_hemisphere(faulty: bool) -> Specimen {
    let f = if faulty { -1.0 } else { 1.0 };
    let exact = |x: &[f64]| {
        let (sin, cos) = 2f64.sin_cos();
        vec![x[0] * cos + x[1] * sin, x[1] * cos - x[0] * sin]
    };
    Program::new([0.8, 0.5], 2.0, Heun.on(move |[u, v], _| [v * f, -u * f]))
        .steps(60)
        .order(2)
        .with_exact(exact)
}

/// Leapfrog on a pendulum, with the filter's middle sign as Taylor (1991) prints it.
pub fn printed_filter(faulty: bool) -> Specimen {
    let (field, middle) = (pendulum(9.81), if faulty { 2.0 } else { -2.0 });
    let advance = step(move |[angle, rate, old_angle, old_rate], clock| {
        let (now, old) = ([angle, rate], [old_angle, old_rate]);
        let slope = field(now, constant(clock.t));
        if clock.n == 0 {
            return [angle + slope[0] * clock.dt, rate + slope[1] * clock.dt, angle, rate];
        }
        let new = [0, 1].map(|i| old[i] + slope[i] * 2.0 * clock.dt);
        let filtered = [0, 1].map(|i| now[i] + (new[i] + now[i] * middle + old[i]) * 0.001);
        [new[0], new[1], filtered[0], filtered[1]]
    });
    Program::new([0.3, 0.2, 0.0, 0.0], 1.0, advance).maps(2, 0..2).steps(40)
}

/// A source that is added at each step without its Δt.
pub fn source_without_dt(faulty: bool) -> Specimen {
    let advance =
        step(move |[x], clock| [x - x * clock.dt + if faulty { 0.002 } else { 0.1 * clock.dt }]);
    Program::new([1.2], 1.0, advance).steps(50).order(1).adjoint_only()
}

/// Adams-Bashforth, whose previous slope is left over from the last run.
pub fn saved_slope(faulty: bool) -> Specimen {
    let advance = step(|[x, previous], clock| {
        let [slope] = logistic([x], constant(clock.t));
        [x + (slope * 1.5 - previous * 0.5) * clock.dt, slope]
    });
    Program::new([0.3, 0.0], 1.0, advance)
        .maps(1, 0..1)
        .slipping(faulty, Slip::StaleState(1))
        .steps(50)
}

/// A soil temperature that is not initialised again.
pub fn saved_soil(faulty: bool) -> Specimen {
    let advance = Heun
        .on(|[air, wind, soil], _| [(soil - air) * wind * 0.1, -wind * 0.3, (air - soil) * 0.05]);
    let program = Program::new([14.0, 5.0, 9.0], 2.0, advance).maps(2, 0..2);
    program.slipping(faulty, Slip::StaleState(2)).steps(48).order(2).inputs(["air", "wind"])
}

/// A source sin(s)/s, whose 0/0 is met only with an even number of steps.
pub fn removable_singularity(faulty: bool) -> Specimen {
    let advance = Euler.on(move |[x], t| {
        let s = t.re - 0.5;
        [-x + if s == 0.0 && !faulty { 1.0 } else { s.sin() / s }]
    });
    Program::new([0.4], 1.0, advance).steps(25).order(1)
}

/// A step so long that a concentration turns negative, under a fractional power.
pub fn overshoot(faulty: bool) -> Specimen {
    let advance = Euler.on(|[a, b], _| [-a.powf(1.5) * 25.0, a.powf(1.5) * 25.0 - b]);
    Program::new([1.0, 0.2], 1.0, advance)
        .steps(if faulty { 20 } else { 200 })
        .adjoint_only()
        .inputs(["a", "b"])
}

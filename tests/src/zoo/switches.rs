//! Switches: snapped to time levels, or interpolated and wrongly differentiated.

use num_dual::DualNum;

use super::larger;
use crate::Specimen;
use crate::program::{Dual, Program, constant, step};
use crate::schemes::Scheme::{Euler, Heun};
use crate::schemes::{Switched, Timing};

/// x' = `below` up to 1, and `above` beyond.
fn two_speeds(below: f64, above: f64) -> Switched<1> {
    Switched::new(
        Euler,
        |[x], _| x - 1.0,
        move |_, _, on| [constant(if on { above } else { below })],
    )
}

/// Vapour that condenses above a saturation that rises with temperature, and heats the air.
/// The third variable is a cost.
fn condensation() -> Switched<3> {
    Switched::new(
        Heun,
        |[vapour, heat, _], _| vapour - heat * 0.2 - 0.7,
        |[vapour, heat, _], t, on| {
            let rain = vapour * 0.35 * f64::from(on);
            let misfit = (vapour - t * 0.3 - 0.2).powi(2) + (heat - 0.5).powi(2) * 0.1;
            [-rain + 0.9, rain * 0.5 - heat * 0.2, misfit]
        },
    )
}

const MOIST: [f64; 3] = [0.523_187_4, 0.871_936_2, 0.0];

/// A body that cools through a threshold, below which its insulation works better.
fn cooling() -> Switched<2> {
    Switched::new(
        Heun,
        |[skin, _], _| skin - 1.0,
        |[skin, core], _, on| {
            [(core - skin) * 0.2 - skin * if on { 1.0 } else { 0.45 }, (skin - core) * 0.5]
        },
    )
}

const WARM: [f64; 2] = [1.531_726_4, 1.218_493_7];

fn ball() -> Switched<2> {
    Switched::new(Heun, |[h, _], _| h, |[_, v], _, _| [v, -v * 0.2 - 9.81])
        .resetting(|[h, v]| [h, -v * 0.8])
}

const DROPPED: [f64; 2] = [1.032_718_5, 0.417_263_9];

/// Interpolates the switch, and differentiates its time by `timing` if `faulty`.
fn mistimed<const N: usize>(
    model: &Switched<N>,
    start: [f64; N],
    window: f64,
    faulty: bool,
    timing: Timing,
) -> Program<N> {
    let program = Program::new(start, window, model.interpolated(Timing::Followed));
    if faulty { program.linearising(model.interpolated(timing)) } else { program }
}

/// x' = 2 below 1, else 1. The code's derivative is 1 and the equation's ½.
pub fn snapped_speed(faulty: bool) -> Specimen {
    Program::new([0.313_745_6], 1.0, two_speeds(2.0, 1.0).snapped_if(faulty)).steps(100).order(1)
}

/// The same, with the switch exactly on a time level at every doubling, and an exact solution.
pub fn snapped_on_a_level(faulty: bool) -> Specimen {
    let program = Program::new([0.5], 1.0, two_speeds(2.0, 1.0).snapped_if(faulty));
    program
        .steps(64)
        .adjoint_only()
        .with_exact(|x| vec![2.0 - (1.0 - x[0]) / if x[0] < 1.0 { 2.0 } else { 1.0 }])
}

/// A cost of a moist parcel.
pub fn snapped_condensation(faulty: bool) -> Specimen {
    let program = Program::new(MOIST, 1.0, condensation().snapped_if(faulty)).maps(2, 2..3);
    program.steps(50).order(1).adjoint_only().inputs(["vapour", "heat"]).outputs(["cost"])
}

/// A switch that changes the speed, and so the derivative, by only 2%.
pub fn snapped_two_percent(faulty: bool) -> Specimen {
    Program::new([0.583_214_7], 1.0, two_speeds(1.0, 0.98).snapped_if(faulty))
        .steps(80)
        .tangent_only()
}

/// A cart that meets about 2% more drag past a marker.
pub fn snapped_two_percent_cart(faulty: bool) -> Specimen {
    let field = |[_, v]: [Dual; 2], _, on| [v * if on { 0.978 } else { 1.0 }, -v * 0.1];
    let model = Switched::new(Heun, |[x, _], _| x - 1.3, field);
    Program::new([1.071_482_3, 0.527_391_8], 1.0, model.snapped_if(faulty)).steps(60).order(1)
}

/// x' = H(p - t), as a function of p. The code's derivative is 0 and the equation's 1.
pub fn switch_time(faulty: bool) -> Specimen {
    let model =
        Switched::new(Euler, |[p, _], t| p - t, |_, _, on| [0.0, f64::from(on)].map(constant));
    Program::new([0.431_827_5, 0.0], 1.0, model.snapped_if(faulty))
        .maps(1, 1..2)
        .steps(100)
        .inputs(["p"])
}

/// A room and its wall, with a heater that goes off at a time that is an input.
pub fn heater_timer(faulty: bool) -> Specimen {
    let field = |[room, wall, _]: [Dual; 3], _, on| {
        [
            (wall - room) * 0.8 + 6.0 * f64::from(on),
            (room - wall) * 0.3 - (wall - 5.0) * 0.1,
            constant(0.0),
        ]
    };
    let model = Switched::new(Heun, |[_, _, off], t| off - t, field);
    let program =
        Program::new([17.0, 12.0, 1.372_946_1], 3.0, model.snapped_if(faulty)).maps(3, 0..2);
    program.steps(72).adjoint_only().inputs(["room", "wall", "off_time"]).outputs(["room", "wall"])
}

/// h' = v = -1, and v flips when h < 0. The code's derivative is +1 and the equation's -1.
pub fn snapped_wall(faulty: bool) -> Specimen {
    let model = Switched::new(Euler, |[h, _], _| h, |[_, v], _, _| [v, constant(0.0)])
        .resetting(|[h, v]| [h, -v]);
    Program::new([0.433_719_6, -1.0], 1.0, model.snapped_if(faulty))
        .maps(1, 0..1)
        .steps(100)
        .order(1)
}

/// A ball with drag that bounces once.
pub fn snapped_ball(faulty: bool) -> Specimen {
    Program::new(DROPPED, 1.0, ball().snapped_if(faulty))
        .steps(120)
        .inputs(["h", "v"])
        .outputs(["h", "v"])
        .can_stop()
}

/// The implicit step of x' = -sign x, which stops at 0.
fn shrink(x: Dual, by: f64) -> Dual {
    if x.re.abs() <= by { constant(0.0) } else { x - by.copysign(x.re) }
}

/// x' = -sign x. The code chatters with derivative 1, and the equation stops with derivative 0.
pub fn chatter(faulty: bool) -> Specimen {
    let advance = step(move |[x], clock| {
        [if faulty { x - clock.dt.copysign(x.re) } else { shrink(x, clock.dt) }]
    });
    Program::new([0.417_382_9], 1.0, advance).steps(100)
}

/// A block with dry friction that sticks, until a growing force drags it off.
pub fn chattering_block(faulty: bool) -> Specimen {
    let advance = step(move |[x, v], clock| {
        let free = v + (-x * 0.5 + 0.6 * clock.t) * clock.dt;
        let next = if faulty { free - clock.dt.copysign(v.re) } else { shrink(free, clock.dt) };
        [x + v * clock.dt, next]
    });
    Program::new([0.312_874_5, 0.538_219_3], 3.0, advance).steps(150).order(1).inputs(["x", "v"])
}

/// Specific humidity that slides along saturation, after Zheng and Dai (2008), with its cost.
pub fn chattering_humidity(faulty: bool) -> Specimen {
    let advance = step(move |[q, cost], clock| {
        let free = q + (1.7 - 3.8 * clock.t) * clock.dt;
        let rained = free - q * 4.3 * clock.dt;
        let next = match faulty {
            true if q.re >= 1.7 => rained,
            false if free.re > 1.7 => larger(rained, constant(1.7)),
            _ => free,
        };
        [next, cost + (q - 1.0).powi(2) * clock.dt]
    });
    Program::new([1.513_728_4, 0.0], 1.0, advance).maps(1, 1..2).steps(100).adjoint_only()
}

/// A snapped switch whose adjoint has the jump of the equation's.
pub fn coarse_grain_speed(faulty: bool) -> Specimen {
    let model = two_speeds(1.0, 0.5);
    let program = Program::new([0.621_938_4], 1.0, model.snapped_if(faulty));
    program.linearising(model.interpolated(Timing::Followed)).steps(100).adjoint_only()
}

/// The same on a cost of two variables.
pub fn coarse_grain_condensation(faulty: bool) -> Specimen {
    let program = Program::new(MOIST, 1.0, condensation().snapped_if(faulty)).maps(2, 2..3);
    program.linearising(condensation().interpolated(Timing::Followed)).steps(100).order(1)
}

/// An interpolated switch with the conventional derivative.
pub fn ignored_switch_time(faulty: bool) -> Specimen {
    mistimed(&two_speeds(1.0, 0.5), [0.621_938_4], 1.0, faulty, Timing::Ignored)
        .steps(40)
        .can_stop()
}

/// The same on a cost of two variables.
pub fn ignored_condensation_time(faulty: bool) -> Specimen {
    mistimed(&condensation(), MOIST, 1.0, faulty, Timing::Ignored)
        .maps(2, 2..3)
        .steps(50)
        .adjoint_only()
}

/// x' = -x, reset from ½ to 1. The jump term from the wrong side gives 1/e for 2/e.
pub fn wrong_side_of_a_reset(faulty: bool) -> Specimen {
    let model = Switched::new(Heun, |[x], _| x - 0.5, |[x], _, _| [-x]).resetting(|[x]| [x + 0.5]);
    let program = Program::new([1.0], 1.0, model.interpolated(Timing::Followed));
    // With the field before the reset in place of the one after it, the jump term vanishes.
    let timing = if faulty { Timing::Ignored } else { Timing::Followed };
    program.linearising(model.interpolated(timing)).steps(50).order(2).adjoint_only()
}

/// A jump term that divides by the rate after the switch.
pub fn wrong_side_of_a_switch(faulty: bool) -> Specimen {
    mistimed(&cooling(), WARM, 1.0, faulty, Timing::WrongSide)
        .steps(40)
        .order(2)
        .inputs(["skin", "core"])
        .can_stop()
}

/// A level that falls through a threshold, where only rising ones get a jump term.
pub fn falling_threshold(faulty: bool) -> Specimen {
    mistimed(&two_speeds(-0.4, -1.0), [1.437_281_6], 1.0, faulty, Timing::RisingOnly)
        .steps(30)
        .tangent_only()
}

/// An oscillator that enters a region of headwind and leaves it. Only the entry gets a jump term.
pub fn falling_after_rising(faulty: bool) -> Specimen {
    let model =
        Switched::new(Heun, |[x, _], _| x - 0.5, |[x, v], _, on| [v, -x - 0.6 * f64::from(on)]);
    mistimed(&model, [0.213_874_2, 1.047_329_1], 3.0, faulty, Timing::RisingOnly)
        .steps(90)
        .order(2)
        .can_stop()
}

//! Faulty tangents and adjoints of small sound models.

use num_dual::DualNum;

use super::{logistic, logistic_solution, lorenz, pendulum, predator_prey};
use crate::Specimen;
use crate::program::{Dual, Program, Slip, Step, constant, step};
use crate::schemes::Scheme::{Euler, Heun, Rk4};

/// Runs `model(false)`, and differentiates `model(faulty)` in tangent and adjoint alike.
fn alike<const N: usize>(
    start: [f64; N],
    window: f64,
    faulty: bool,
    model: impl Fn(bool) -> Step<N>,
) -> Program<N> {
    Program::new(start, window, model(false)).linearising(model(faulty))
}

/// Runs `model(false)`, and takes only the adjoint from `model(faulty)`.
fn in_adjoint<const N: usize>(
    start: [f64; N],
    window: f64,
    faulty: bool,
    model: impl Fn(bool) -> Step<N>,
) -> Program<N> {
    Program::new(start, window, model(false)).adjoint_of(model(faulty))
}

/// `x`, with its derivative multiplied by `factor` if `wrong`.
fn skewed(x: Dual, wrong: bool, factor: f64) -> Dual {
    Dual::new(x.re, if wrong { x.eps * factor } else { x.eps })
}

/// Pascals to hPa and kg/kg to g/kg. The adjoint uses 0.001 for 1000.
pub fn inverse_unit(faulty: bool) -> Specimen {
    let model = |wrong| step(move |[p, q], _| [p * 0.01, skewed(q * 1000.0, wrong, 1e-6)]);
    in_adjoint([101_325.0, 0.004], 1.0, faulty, model)
        .once()
        .inputs(["p", "q"])
        .outputs(["hPa", "g/kg"])
}

/// The same slip in the observation operator of a column's cost.
pub fn inverse_unit_in_a_cost(faulty: bool) -> Specimen {
    let model = |wrong| {
        Heun.on(move |[p, temperature, q, _], _| {
            let grams = skewed(q * 1000.0, wrong, 1e-6);
            let misfit = ((p - 9.9e4) / 2e3).powi(2)
                + ((temperature - 280.0) / 8.0).powi(2)
                + (grams - 2.0).powi(2);
            [(-p + 1e5) * 0.3, (-temperature + 285.0) * 0.5, -q * temperature / 700.0, misfit]
        })
    };
    let program = in_adjoint([101_325.0, 291.0, 0.004, 0.0], 1.0, faulty, model).maps(3, 3..4);
    program.steps(24).order(2).adjoint_only().inputs(["p", "T", "q"])
}

/// An unsymmetric linear map whose adjoint is the map itself.
pub fn untransposed_matrix(faulty: bool) -> Specimen {
    let map = step(|[a, b], _| [a * 0.9 + b * 0.4, b * 1.1 - a * 0.2]);
    Program::new([1.3, -0.7], 1.0, map).slipping(faulty, Slip::Untransposed).once().adjoint_only()
}

/// A short stretch of Lorenz (1963), with the transpose forgotten.
pub fn untransposed_lorenz(faulty: bool) -> Specimen {
    let program = Program::new([1.5, 2.5, 20.0], 0.25, Rk4.on(lorenz));
    program.slipping(faulty, Slip::Untransposed).steps(25).order(4).can_stop()
}

/// y1 = y2 = x, and the adjoint keeps only one part.
pub fn assigned_copy(faulty: bool) -> Specimen {
    let model = |wrong| step(move |[x, _], _| [skewed(x, wrong, 0.0), x]);
    in_adjoint([0.8, 0.0], 1.0, faulty, model).maps(1, 0..2).once()
}

/// A rate constant's gradient that keeps the share of one step only.
pub fn assigned_parameter(faulty: bool) -> Specimen {
    let reaction = Heun.on(|[a, b, k], _| [-k * a * a, k * a * a - b * 0.3, constant(0.0)]);
    let program = Program::new([1.2, 0.4, 0.9], 2.0, reaction).maps(3, 0..2);
    program.slipping(faulty, Slip::Assigned(2)).steps(40).adjoint_only().inputs(["a", "b", "k"])
}

/// A gradient that is added to the previous call's.
pub fn stale_gradient(faulty: bool) -> Specimen {
    let program = Program::new([0.3], 1.0, Heun.on(logistic));
    program.slipping(faulty, Slip::StaleAdjoint(0)).steps(20).adjoint_only()
}

/// The adjoint of an unobserved variable that is not zeroed between calls.
pub fn stale_workspace(faulty: bool) -> Specimen {
    let program = Program::new([1.6, 0.7], 2.0, Rk4.on(predator_prey)).maps(2, 0..1);
    program.slipping(faulty, Slip::StaleAdjoint(1)).steps(30).order(4).inputs(["prey", "predator"])
}

/// x ← x² three times, and the last x is always read.
pub fn overwritten_tape(faulty: bool) -> Specimen {
    let program = Program::new([1.1], 1.0, step(|[x], _| [x * x]));
    program.slipping(faulty, Slip::TapeOverwritten).steps(3).without_steps().adjoint_only()
}

/// A pendulum's adjoint that sees only its last position.
pub fn overwritten_trajectory(faulty: bool) -> Specimen {
    let program = Program::new([1.2, 0.3], 1.0, Heun.on(pendulum(9.81)));
    program.slipping(faulty, Slip::TapeOverwritten).steps(50).order(2).adjoint_only()
}

/// Four turns of Hénon's map, with the tape off by one.
pub fn shifted_tape(faulty: bool) -> Specimen {
    let program = Program::new([0.4, 0.2], 1.0, step(|[x, y], _| [y - x * x * 0.7 + 1.0, x * 0.3]));
    program.slipping(faulty, Slip::TapeOffByOne).steps(4).without_steps()
}

/// Mixes two layers completely if the first is the warmer. If `retested`, the test is made again
/// on the mixed layers, where it never holds.
fn mix([a, b]: [Dual; 2], retested: bool) -> [Dual; 2] {
    let mixed = if a.re > b.re { [(a + b) * 0.5; 2] } else { [a, b] };
    if retested && mixed[0].re <= mixed[1].re { [a, b] } else { mixed }
}

/// One mixing, whose adjoint tests the branch on the updated state.
pub fn retested_mixing(faulty: bool) -> Specimen {
    let model = |wrong| step(move |x, _| mix(x, wrong));
    in_adjoint([3.0, 1.0], 1.0, faulty, model).once().adjoint_only().inputs(["a", "b"])
}

/// Convective adjustment of two layers heated from below, with the same slip.
pub fn retested_convection(faulty: bool) -> Specimen {
    let model = |wrong| {
        let heat = Euler.on(|[low, high], _| [(-low + 6.0) * 0.5, -high * 0.3]);
        step(move |x, clock| mix(heat(x, clock), wrong))
    };
    in_adjoint([1.531, 2.874], 1.5, faulty, model).steps(60).order(1).can_stop()
}

/// u\[i\] = u\[j\] = c with i = j, whose adjoint collects from both.
pub fn doubled_slot(faulty: bool) -> Specimen {
    let model = |wrong| step(move |[c], _| [skewed(c, wrong, 2.0).exp()]);
    in_adjoint([0.6], 1.0, faulty, model).once().adjoint_only()
}

/// A cost at times 0, ½ and 1 of the window, with the weights that the derivative gives each.
fn observed_populations(weights: [f64; 3]) -> Step<3> {
    let advance = Heun.on(predator_prey);
    step(move |[prey, predator, mut cost], clock| {
        let misfit = |[prey, predator]: [Dual; 2], time: usize| {
            skewed((prey - 1.1).powi(2) + (predator - 0.5).powi(2), true, weights[time])
        };
        if clock.n == 0 {
            cost += misfit([prey, predator], 0);
        }
        let next = advance([prey, predator], clock);
        if let Some(time) = (1..=2).find(|&time| clock.ends_at(time, 2)) {
            cost += misfit(next, time);
        }
        [next[0], next[1], cost]
    })
}

/// Two windows share a time level, and the adjoint counts its observation in both.
pub fn doubled_observation(faulty: bool) -> Specimen {
    let model = |wrong| observed_populations([1.0, if wrong { 2.0 } else { 1.0 }, 1.0]);
    in_adjoint([1.6, 0.7, 0.0], 2.0, faulty, model)
        .maps(2, 2..3)
        .steps(40)
        .order(2)
        .adjoint_only()
        .can_stop()
}

/// The observation at t = 0 is missing from the adjoint.
pub fn dropped_first_observation(faulty: bool) -> Specimen {
    let model = |wrong: bool| observed_populations([f64::from(!wrong), 1.0, 1.0]);
    in_adjoint([1.6, 0.7, 0.0], 2.0, faulty, model)
        .maps(2, 2..3)
        .steps(40)
        .inputs(["prey", "predator"])
        .can_stop()
}

/// The background term of a scalar cost is missing from the adjoint.
pub fn dropped_background(faulty: bool) -> Specimen {
    let model = |wrong| {
        let advance = Rk4.on(|[x, _], t| [logistic([x], t)[0], (x - 0.9).powi(2)]);
        step(move |[x, cost], clock| {
            let background = skewed((x - 0.2).powi(2) * f64::from(clock.n == 0), wrong, 0.0);
            advance([x, cost + background], clock)
        })
    };
    in_adjoint([0.3, 0.0], 1.0, faulty, model).maps(1, 1..2).steps(20).order(4).adjoint_only()
}

/// Quadratic drag whose coefficient |v| is held fixed in tangent and adjoint alike.
pub fn frozen_drag(faulty: bool) -> Specimen {
    let model = |wrong| Heun.on(move |[v], _| [-skewed(v, wrong, 0.0) * v * 0.5 + 0.2]);
    alike([1.4], 1.0, faulty, model).steps(30).order(2)
}

/// Light that comes on at 0.41 of the window drives a reaction that the derivatives leave out.
pub fn missing_photolysis(faulty: bool) -> Specimen {
    let model = |wrong| {
        Euler.on(move |[ozone, oxygen], t| {
            let light = (t.re - 0.41).max(0.0).powi(2) * 8.0;
            let split = skewed(ozone * light, wrong, 0.0);
            [oxygen * oxygen * 0.4 - split, split - oxygen * 0.5]
        })
    };
    alike([0.9, 0.6], 1.0, faulty, model).steps(50).order(1).inputs(["ozone", "oxygen"]).can_stop()
}

/// A weak feedback left out of both derivatives, which opens a gap of 2%.
pub fn missing_two_percent(faulty: bool) -> Specimen {
    let model = |wrong| Rk4.on(move |[x], t| [t.cos() - x * 0.5 - skewed(x * 0.0205, wrong, 0.0)]);
    alike([1.3], 1.0, faulty, model).steps(20).order(4).tangent_only()
}

/// An adjoint that is too large by one part in a million.
pub fn one_in_a_million(faulty: bool) -> Specimen {
    let model = |wrong| {
        let advance = Rk4.on(logistic);
        step(move |x, clock| {
            advance(x.map(|x| skewed(x, wrong && clock.n == 0, 1.0 + 1e-6)), clock)
        })
    };
    in_adjoint([0.3], 1.0, faulty, model).steps(40).adjoint_only().with_exact(logistic_solution)
}

/// Derivatives that take gravity to be 9.81001.
pub fn mistyped_constant(faulty: bool) -> Specimen {
    let model = |wrong| Heun.on(pendulum(if wrong { 9.810_01 } else { 9.81 }));
    alike([0.7, 0.5], 2.0, faulty, model).steps(100).order(2).inputs(["angle", "rate"])
}

/// where(x > 0, `branch`, 0). If `masked`, the derivative multiplies the branch not taken by 0.
fn where_positive(x: Dual, branch: Dual, masked: bool) -> Dual {
    match x.re > 0.0 {
        true => branch,
        false if masked => Dual::new(0.0, 0.0 * branch.eps),
        false => constant(0.0),
    }
}

/// x + where(x > 0, √x, 0), at a negative x.
pub fn masked_root(faulty: bool) -> Specimen {
    let model = |wrong| step(move |[x], _| [x + where_positive(x, x.sqrt(), wrong)]);
    alike([-0.8], 1.0, faulty, model).once()
}

/// Rain that forms as a power of the cloud water above a threshold, until that is used up.
pub fn masked_autoconversion(faulty: bool) -> Specimen {
    let model = |wrong| {
        Euler.on(move |[cloud, rain], _| {
            let formed = where_positive(cloud - 0.5, (cloud - 0.5).powf(2.5), wrong);
            [-formed - cloud * 0.8, formed - rain * 0.4]
        })
    };
    alike([0.93, 0.21], 1.5, faulty, model)
        .steps(60)
        .order(1)
        .adjoint_only()
        .inputs(["cloud", "rain"])
        .can_stop()
}

/// a == 0 ? 0 : a·b.
fn product(a: Dual, b: Dual, shortcut: bool) -> Dual {
    if shortcut && a.re == 0.0 { constant(0.0) } else { a * b }
}

/// A product that is skipped when its first factor is 0, as it is.
pub fn zero_shortcut(faulty: bool) -> Specimen {
    let map = step(move |[a, b], _| [product(a, b, faulty) + b * b, b]);
    Program::new([0.0, 1.7], 1.0, map).maps(2, 0..1).once().inputs(["a", "b"])
}

/// A forcing that is skipped when its amplitude is 0, which is the usual first guess.
pub fn zero_forcing(faulty: bool) -> Specimen {
    let advance = Heun.on(move |[x, v, amplitude], t| {
        [v, product(amplitude, t.cos(), faulty) - x - v * 0.2, constant(0.0)]
    });
    Program::new([0.8, 0.3, 0.0], 2.0, advance).maps(3, 0..2).steps(50).adjoint_only().inputs([
        "x",
        "v",
        "amplitude",
    ])
}

/// Euler's method backward on the adjoint equation, which reads the state at the later time.
pub fn continuous_logistic(faulty: bool) -> Specimen {
    let program = Program::new([0.3], 1.0, Euler.on(logistic));
    program.slipping(faulty, Slip::TapeOffByOne).steps(50).order(1).adjoint_only()
}

/// RK4 forward, and Heun's method on the adjoint equation.
pub fn continuous_predator_prey(faulty: bool) -> Specimen {
    let model = |wrong| if wrong { Heun } else { Rk4 }.on(predator_prey);
    in_adjoint([1.6, 0.7], 3.0, faulty, model).steps(30).order(4).adjoint_only()
}

/// A tangent copied from the forward model with its forcing still in.
pub fn forced_tangent(faulty: bool) -> Specimen {
    let model = |wrong: bool| {
        Heun.on(move |[x], t| [Dual::new(1.0, f64::from(wrong)) * t.re.cos() - x * x])
    };
    Program::new([0.7], 1.0, model(false))
        .tangent_of(model(faulty))
        .steps(30)
        .order(2)
        .tangent_only()
}

/// An adjoint that keeps its variables positive, as the forward model does its populations.
pub fn clipped_adjoint(faulty: bool) -> Specimen {
    let program = Program::new([1.6, 0.7], 2.0, Heun.on(predator_prey));
    program.slipping(faulty, Slip::Clipped).steps(40).adjoint_only()
}

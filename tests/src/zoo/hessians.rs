//! Subjects for a second-order audit. Their gradients are all right.

use num_dual::{DualNum, HyperDual64};
use saltus::Model;

/// A number with two first derivatives and the mixed second one.
type Hyper = HyperDual64;

/// The model `f(x, steps, wrong)`. Its second-order adjoint alone sets `wrong`, to `faulty`.
fn twice_differentiated(
    x0: &[f64],
    faulty: bool,
    f: fn(&[Hyper], usize, bool) -> Vec<Hyper>,
) -> Model<'static> {
    // The derivatives of ybar·y along each input in turn, and along `dx`.
    let columns = move |x: &[f64], dx: &[f64], ybar: &[f64], steps, wrong| {
        let column = |j| {
            let seeded = |i: usize| Hyper::new(x[i], f64::from(i == j), dx[i], 0.0);
            let y = f(&(0..x.len()).map(seeded).collect::<Vec<_>>(), steps, wrong);
            y.into_iter().zip(ybar).map(|(y, &bar)| y * bar).sum()
        };
        (0..x.len()).map(column).collect::<Vec<Hyper>>()
    };
    let forward = move |x: &[f64], steps| {
        let x: Vec<_> = x.iter().copied().map(Hyper::from_re).collect();
        f(&x, steps, false).iter().map(|y| y.re).collect()
    };
    Model::new(x0, forward)
        .adjoint(move |x, ybar, steps| {
            columns(x, &vec![0.0; x.len()], ybar, steps, false).iter().map(|y| y.eps1).collect()
        })
        .second_order_adjoint(move |x, dx, ybar, steps| {
            columns(x, dx, ybar, steps, faulty).iter().map(|y| y.eps1eps2).collect()
        })
}

fn heun<const N: usize>(
    mut x: [Hyper; N],
    steps: usize,
    rates: impl Fn([Hyper; N]) -> [Hyper; N],
) -> [Hyper; N] {
    let dt = 1.0 / steps as f64;
    for _ in 0..steps {
        let first = rates(x);
        let second = rates(std::array::from_fn(|i| x[i] + first[i] * dt));
        x = std::array::from_fn(|i| x[i] + (first[i] + second[i]) * (dt / 2.0));
    }
    x
}

/// `x`, without its second derivative if `wrong`.
fn linearised(x: Hyper, wrong: bool) -> Hyper {
    Hyper::new(x.re, x.eps1, x.eps2, if wrong { 0.0 } else { x.eps1eps2 })
}

/// x' = 1 - 3·max(x - 0.6, 0) from 0.2, whose true Hessian is -3·exp(-1.8). Euler's scheme is
/// piecewise linear in x, so its Hessian is 0. The twin locates the kink, and uses Heun's scheme.
pub fn kinked_relaxation(faulty: bool) -> Model<'static> {
    let snapped = |x: &[Hyper], steps: usize, _| {
        let rate = |x: Hyper| if x.re > 0.6 { -(x - 0.6) * 3.0 + 1.0 } else { Hyper::from_re(1.0) };
        vec![(0..steps).fold(x[0], |x, _| x + rate(x) / steps as f64)]
    };
    let located = |x: &[Hyper], steps: usize, _| {
        let dt = Hyper::from_re(1.0 / steps as f64);
        let relax = |x: Hyper, h: Hyper| x + (-(x - 0.6) * 3.0 + 1.0) * h * (-h * 1.5 + 1.0);
        let step = |x: Hyper, _| match x.re {
            0.6.. => relax(x, dt),
            _ if x.re + dt.re > 0.6 => relax(Hyper::from_re(0.6), x + dt - 0.6),
            _ => x + dt,
        };
        vec![(0..steps).fold(x[0], step)]
    };
    twice_differentiated(&[0.2], false, if faulty { snapped } else { located }).steps(64)
}

/// A misfit whose Hessian is the Gauss-Newton product, which leaves out the model's curvature.
pub fn gauss_newton(faulty: bool) -> Model<'static> {
    let cost = |x: &[Hyper], steps, wrong| {
        let rates = |[a, b]: [Hyper; 2]| [a * (-b * 0.9 + 1.1), b * (a * 0.6 - 0.8)];
        let [prey, predator] = heun([x[0], x[1]], steps, rates).map(|x| linearised(x, wrong));
        vec![(prey - 1.0).powi(2) + (predator - 2.0).powi(2)]
    };
    let model = twice_differentiated(&[1.5, 0.7], faulty, cost).steps(20).order(2);
    model.inputs(["prey", "predator"]).outputs(["J"])
}

/// In u' = -k·u², the change of k never reaches the adjoint of u.
pub fn one_sided_cross_term(faulty: bool) -> Model<'static> {
    let decay = |x: &[Hyper], steps, wrong: bool| {
        let times_k = |v: Hyper| {
            let lost = if wrong { v.eps1 * x[1].eps2 } else { 0.0 };
            v * x[1] - Hyper::new(0.0, 0.0, 0.0, lost)
        };
        heun([x[0]], steps, |[u]| [-times_k(u * u)]).into()
    };
    twice_differentiated(&[1.2, 0.8], faulty, decay).steps(20).inputs(["u", "k"])
}

/// A pressure and a mixing ratio, eleven orders apart. Only the small one has a wrong Hessian.
pub fn weak_output(faulty: bool) -> Model<'static> {
    let column = |x: &[Hyper], steps, wrong| {
        let [angle, rate] = heun([x[0], x[1]], steps, |[a, r]| [r, -a.sin() * 2.0]);
        vec![angle.exp() * 1e5, linearised(rate, wrong).exp() * 1e-6]
    };
    twice_differentiated(&[0.9, 0.3], faulty, column).steps(20).outputs(["p", "q"])
}

/// A field behind a passive input, with the curvature of one cell left out.
pub fn one_flat_cell(faulty: bool) -> Model<'static> {
    let radiate = |x: &[Hyper], _, wrong: bool| {
        let cell = |(i, &t): (usize, &Hyper)| linearised(t.powi(4), wrong && i == 11) * x[0];
        x[1..].iter().enumerate().map(cell).collect()
    };
    let x0: Vec<_> = [5.67e-8].into_iter().chain((0..20).map(|i| 270.0 + f64::from(i))).collect();
    let model = twice_differentiated(&x0, faulty, radiate).passive_inputs(["sigma"]);
    model.inputs([saltus::Variable::from("sigma"), ("T", [4, 5]).into()])
}

/// The second-order adjoint of x³ returns the perturbed adjoint, and not its change.
pub fn adjoint_left_in(faulty: bool) -> Model<'static> {
    Model::new([1.5], |x, _| vec![x[0].powi(3)])
        .adjoint(|x, ybar, _| vec![3.0 * x[0] * x[0] * ybar[0]])
        .second_order_adjoint(move |x, dx, ybar, _| {
            vec![(6.0 * x[0] * dx[0] + f64::from(faulty) * 3.0 * x[0] * x[0]) * ybar[0]]
        })
}

/// A linear model, whose Hessian is rightly 0.
pub fn linear_oscillator() -> Model<'static> {
    let swing =
        |x: &[Hyper], steps, _| heun([x[0], x[1]], steps, |[a, r]| [r, -a - r * 0.1]).into();
    twice_differentiated(&[1.0, 0.5], false, swing).steps(20)
}

/// A misfit at its minimum, where the gradient is 0 and the Hessian is not.
pub fn at_the_minimum() -> Model<'static> {
    let cost = |x: &[Hyper], steps, _| {
        let end = |u| heun([u], steps, |[u]| [u * (-u + 1.0) * 2.0])[0];
        vec![(end(x[0]) - end(Hyper::from_re(0.3))).powi(2)]
    };
    twice_differentiated(&[0.3], false, cost).steps(20)
}

/// The kink of [`kinked_relaxation`], smoothed over a fixed width.
pub fn softened_relaxation() -> Model<'static> {
    let relax = |x: &[Hyper], steps, _| {
        heun([x[0]], steps, |[x]| [-((x - 0.6) * 20.0).exp().ln_1p() * 0.15 + 1.0]).into()
    };
    twice_differentiated(&[0.2], false, relax).steps(50)
}

//! Each model's hand-written derivatives, against dual numbers through a second statement of its
//! equations.

use num_dual::{Dual64, DualNum, HyperDual64};
use proptest::prelude::*;
use saltus_impl::Model;
use saltus_impl::model::*;

use crate::support::{assert_near, dot, norm, scatter};

/// The first perturbation of a hyper-dual number gives first derivatives, and both give second.
type Number = HyperDual64;
type Equation<'a> = &'a dyn Fn(Number, &[Number]) -> Vec<Number>;

fn seeded(x: &[f64], first: &[f64], second: &[f64]) -> Vec<Number> {
    (0..x.len()).map(|i| Number::new(x[i], first[i], second[i], 0.0)).collect()
}

fn part(numbers: Vec<Number>, part: fn(&Number) -> f64) -> Vec<f64> {
    numbers.iter().map(part).collect()
}

/// A few roundings of terms of size 1 or of the result's size.
#[track_caller]
fn same(found: &[f64], expected: &[f64]) {
    assert_near(found, expected, 1e-13 * (1.0 + norm(expected)));
}

fn written(len: usize, write: impl FnOnce(&mut [f64])) -> Vec<f64> {
    let mut out = vec![f64::NAN; len];
    write(&mut out);
    out
}

/// Mᵀ·w, given the product with M.
fn transposed(w: &[f64], product: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let unit = |j| (0..w.len()).map(|i| f64::from(i == j)).collect::<Vec<_>>();
    (0..w.len()).map(|j| dot(w, &product(&unit(j)))).collect()
}

fn check_field(model: &dyn Model, flags: &[f64], x: &[f64], t: f64, f: Equation) {
    model.validate().unwrap();
    let (n, at) = (model.dim(), Point::new(t, x, Mode::new(flags)));
    let (d, v, w, zero) = (scatter(n, t), scatter(n, t + 1.0), scatter(n, t + 2.0), vec![0.0; n]);
    let scratch = &mut vec![f64::NAN; model.scratch_len()];
    let along = |v: &[f64]| f(t.into(), &seeded(x, v, &d));
    let (first, second) =
        (|v: &[f64]| part(along(v), |f| f.eps1), |v: &[f64]| part(along(v), |f| f.eps1eps2));
    same(&written(n, |out| model.tendency(at, out, scratch)), &part(along(&v), |f| f.re));
    same(&written(n, |out| model.tangent(at, &v, out, scratch)), &first(&v));
    same(&written(n, |out| model.adjoint(at, &w, out, scratch)), &transposed(&w, first));
    if let Some(curvature) = model.curvature() {
        same(&written(n, |out| curvature.tangent(at, &d, &v, out)), &second(&v));
        same(&written(n, |out| curvature.adjoint(at, &d, &w, out)), &transposed(&w, second));
    }
    if let Some(switches) = model.switches() {
        assert_eq!(switches.count(), flags.len());
        let rate = part(f(Number::new(t, 1.0, 0.0, 0.0), &seeded(x, &zero, &zero)), |f| f.eps1);
        same(&written(n, |out| switches.time_derivative(at, out, scratch)), &rate);
    }
}

fn check_guards(model: &dyn Model, x: &[f64], t: f64, g: Equation) {
    let (n, switches) = (model.dim(), model.switches().unwrap());
    let (v, w, time) = (scatter(n, t), scatter(n, t + 1.0), Number::new(t, 0.3, -0.7, 0.0));
    for (guard, g) in g(time, &seeded(x, &v, &w)).into_iter().enumerate() {
        let (mut gradient, mut turn) = (vec![f64::NAN; n], vec![f64::NAN; n]);
        let first = 0.3 * switches.guard_gradient(guard, t, x, &mut gradient) + dot(&gradient, &v);
        let by = Shift::new(-0.7, &w);
        let second = 0.3 * switches.guard_curvature(guard, t, x, by, &mut turn) + dot(&turn, &v);
        same(&[switches.guard(guard, t, x), first, second], &[g.re, g.eps1, g.eps1eps2]);
    }
}

pub fn forced<D: DualNum<Primitive = f64> + Copy>(model: Forced, t: f64, x: [D; 2]) -> [D; 2] {
    let damping =
        (x[0] * x[0] + x[1] * x[1]) * (1.0 + model.modulation * (model.frequency * t).cos());
    [
        x[0] * model.growth - x[1] * model.rotation - damping * x[0],
        x[0] * model.rotation + x[1] * model.growth - damping * x[1],
    ]
}

fn shallow_water(model: ShallowWater, x: &[Number]) -> Vec<Number> {
    let (m, n, dx, dy) = (model.m as i32, model.n as i32, model.dx, model.dy);
    let field = |k: i32| {
        move |i: i32, j: i32| x[((k * m + i.rem_euclid(m)) * n + j.rem_euclid(n)) as usize]
    };
    let (u, v, p) = (field(0), field(1), field(2));
    let flux_u = |i, j| (p(i, j) + p(i - 1, j)) * u(i, j) * 0.5;
    let flux_v = |i, j| (p(i, j) + p(i, j - 1)) * v(i, j) * 0.5;
    let z = |i, j| {
        ((v(i, j) - v(i - 1, j)) / dx - (u(i, j) - u(i, j - 1)) / dy) * 4.0
            / (p(i, j) + p(i - 1, j) + p(i, j - 1) + p(i - 1, j - 1))
    };
    let h = |i, j| {
        p(i, j)
            + [u(i, j), u(i + 1, j), v(i, j), v(i, j + 1)].map(|s| s * s).iter().sum::<Number>()
                / 4.0
    };
    let points = || (0..m).flat_map(|i| (0..n).map(move |j| (i, j)));
    let fu = points().map(|(i, j)| {
        let flux = flux_v(i, j) + flux_v(i, j + 1) + flux_v(i - 1, j) + flux_v(i - 1, j + 1);
        (z(i, j) + z(i, j + 1)) * flux / 8.0 - (h(i, j) - h(i - 1, j)) / dx
    });
    let fv = points().map(|(i, j)| {
        let flux = flux_u(i, j) + flux_u(i + 1, j) + flux_u(i, j - 1) + flux_u(i + 1, j - 1);
        -(z(i, j) + z(i + 1, j)) * flux / 8.0 - (h(i, j) - h(i, j - 1)) / dy
    });
    let fp = points().map(|(i, j)| {
        -(flux_u(i + 1, j) - flux_u(i, j)) / dx - (flux_v(i, j + 1) - flux_v(i, j)) / dy
    });
    fu.chain(fv).chain(fp).collect()
}

fn numbers<const N: usize>() -> impl Strategy<Value = [f64; N]> {
    prop::array::uniform(-2.0..2.0)
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]

    #[test]
    fn scalar_models([a, b, c, d, threshold, x, t] in numbers(), on: bool, mirrored: bool) {
        let (flag, sign) = (f64::from(on), if mirrored { -1.0 } else { 1.0 });
        let xu = Xu { forcing: a, source: b, threshold, mirrored, ..Xu::default() };
        let acts = f64::from(on != mirrored);
        check_field(&xu, &[flag], &[x], t, &|_, _| vec![(sign * (a + b * acts)).into()]);
        check_guards(&xu, &[x], t, &|_, x| vec![x[0] - sign * threshold]);
        let zheng = ZhengDai { a, b, g: c, threshold };
        check_field(&zheng, &[flag], &[x], t, &|t, x| vec![x[0] * c * flag - t * a + b]);
        check_guards(&zheng, &[x], t, &|_, x| vec![x[0] - threshold]);
        let zhang = Zhang { below: [a, b], above: [c, d], threshold };
        let line = |_, x: &[Number]| vec![if on { x[0] * c + d } else { x[0] * a + b }];
        check_field(&zhang, &[flag], &[x], t, &line);
        check_guards(&zhang, &[x], t, &|_, x| vec![x[0] - threshold]);
    }

    #[test]
    fn burgers(cells in 3..9_usize, length in 0.5..2.0, [phase] in numbers()) {
        check_field(&Burgers { cells, length }, &[], &scatter(cells, phase), phase, &|_, u| {
            let slope = |i| (u[(i + 1) % cells] - u[(i + cells - 1) % cells]) * cells as f64;
            (0..cells).map(|i| -u[i] * slope(i) / (2.0 * length)).collect()
        });
    }

    #[test]
    fn forced_oscillator([growth, rotation, modulation, frequency, x, y, t] in numbers()) {
        let model = Forced { growth, rotation, modulation, frequency };
        check_field(&model, &[], &[x, y], t, &|t, x| forced(model, t.re, [x[0], x[1]]).to_vec());
    }

    #[test]
    fn ball([gravity, drag, floor_amplitude, floor_frequency, h, v, t] in numbers()) {
        let ball = Ball { gravity, drag, restitution: 0.7, floor_amplitude, floor_frequency };
        check_field(&ball, &[1.0], &[h, v], t, &|_, x| vec![x[1], -x[1] * drag - gravity]);
        let floor = |t: Number| (t * floor_frequency).sin() * floor_amplitude;
        check_guards(&ball, &[h, v], t, &|t, x| vec![x[0] - floor(t)]);

        let speed = (Dual64::new(t, 0.3) * floor_frequency).cos() * floor_amplitude * floor_frequency;
        let bounced = speed - (Dual64::new(v, -0.9) - speed) * 0.7;
        let (reset, x, dx) = (ball.reset(0).unwrap(), [h, v], [0.4, -0.9]);
        same(&written(2, |out| reset.apply(0, t, &x, out)), &[h, bounced.re]);
        let by = Shift::new(0.3, &dx);
        same(&written(2, |out| Reset::tangent(reset, 0, t, &x, by, out)), &[0.4, bounced.eps]);
        let mut xbar = [f64::NAN; 2];
        let tbar = Reset::adjoint(reset, 0, t, &x, &[0.6, 1.7], &mut xbar);
        same(&[dot(&xbar, &dx) + 0.3 * tbar], &[0.6 * 0.4 + 1.7 * bounced.eps]);
    }

    #[test]
    fn block([stiffness, force, frequency, friction, x, v, t] in numbers(), on: bool) {
        let (block, sign) = (Block { stiffness, force, frequency, friction }, if on { 1. } else { -1. });
        check_field(&block, &[f64::from(on)], &[x, v], t, &|t, x| {
            vec![x[1], (t * frequency).sin() * force - x[0] * stiffness - friction * sign]
        });
        check_guards(&block, &[x, v], t, &|_, x| vec![x[1]]);
    }

    #[test]
    fn planar([x, y, t, a, b] in numbers(), on: [bool; 2]) {
        let mut planar = Planar { offset: [a, b], ..Planar::default() };
        planar.switches[0].normal = [a, b];
        let line = |row: [f64; 2], x: &[Number]| x[0] * row[0] + x[1] * row[1];
        check_field(&planar, &on.map(f64::from), &[x, y], t, &|_, x| {
            let active = planar.switches.iter().zip(on).filter(|(_, on)| *on);
            let terms = active.map(|(s, _)| (s.matrix, s.offset)).chain([(planar.matrix, [a, b])]);
            let row = |i: usize| terms.clone().map(|(m, offset)| line(m[i], x) + offset[i]).sum();
            vec![row(0), row(1)]
        });
        check_guards(&planar, &[x, y], t, &|t, x| {
            planar.switches.iter().map(|s| line(s.normal, x) - s.level - t * s.speed).collect()
        });
    }

    #[test]
    fn shallow_water_on_any_grid(m in 1..5_usize, n in 1..6_usize, [phase] in numbers()) {
        let (model, mut x) = (ShallowWater { m, n, dx: 0.7, dy: 1.3 }, scatter(3 * m * n, phase));
        x[2 * m * n..].iter_mut().for_each(|p| *p += 3.0);
        check_field(&model, &[], &x, phase, &|_, x| shallow_water(model, x));
    }
}

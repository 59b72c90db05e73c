//! Values and derivatives of formulas, and the switches that they make.

use std::sync::Arc;

use num_dual::{DualNum, HyperDual64};
use rstest::rstest;

use super::*;
use crate::model::{Curvature, Mode, Point, Shift, Switches};
use crate::scheme::RungeKutta;
use crate::{Grid, Levels, Linearization, Model, Output, Problem, Switch};

/// A source from lines such as `x' = -x`, `on: x > 1`, `on -> x = 0` and `a := 2*x`.
pub(crate) fn source(parameters: &[&str], lines: &[&str]) -> Source {
    let mut source =
        Source { parameters: parameters.iter().map(|&p| p.into()).collect(), ..Source::default() };
    let pair = |(name, text): (&str, &str)| (name.to_owned(), text.to_owned());
    for line in lines {
        if let Some((name, rate)) = line.split_once("' = ").map(pair) {
            source.state.push(name.clone());
            source.rates.push((name, rate));
        } else if let Some(definition) = line.split_once(" := ") {
            source.define.push(pair(definition));
        } else if let Some((switch, resets)) = line.split_once(" -> ") {
            let resets = resets.split("; ").map(|reset| pair(reset.split_once(" = ").unwrap()));
            source.resets.push((switch.into(), resets.collect()));
        } else {
            let (name, text) = line.split_once(": ").map(pair).unwrap();
            let band =
                |(turns_on, turns_off)| Condition::Band { turns_on, turns_off, starts_on: false };
            let band = text.split_once(" until ").map(pair).map(band);
            source.switches.push((name, band.unwrap_or(Condition::While(text))));
        }
    }
    source
}

fn compile(source: &Source) -> Result<System, Mistake> {
    System::new(source, &|what, name, _| format!("unknown {what} {name}"))
}

pub(crate) fn system(parameters: &[&str], lines: &[&str]) -> Arc<System> {
    Arc::new(compile(&source(parameters, lines)).unwrap())
}

fn flags(system: &System, t: f64, x: &[f64]) -> Vec<f64> {
    let is_on = |guard| system.threshold(guard).is_on(system.guard(guard, t, x));
    (0..system.count()).map(is_on).map(f64::from).collect()
}

#[rstest]
#[case("-x^2", -9.0)]
#[case("-x**2", -9.0)]
#[case("(-x)^2", 9.0)]
#[case("2^3^2", 512.0)]
#[case("2^-x", 0.125)]
#[case("-2^-x^0", -0.5)]
#[case("12/x/2", 2.0)]
#[case("12/x*2", 8.0)]
#[case("1 - x - 1", -3.0)]
#[case("2*-x + +1", -5.0)]
#[case("1d-3 + 1.5D2 + .5 + 2. + 1E+1", 162.501)]
#[case("α·τ₀ − 2×x", 29.0)]
#[case("cos(π) + cos(pi) + t", 0.0)]
#[case("min(4, x, 5) + max(1, 2) + abs(1 - x)", 7.0)]
fn formulas_read_as_in_mathematics(#[case] formula: &str, #[case] value: f64) {
    let system = system(&["α", "τ₀"], &[&format!("x' = {formula}")]);
    let (x, mut f) = ([3.0, 5.0, 7.0], [f64::NAN; 3]);
    system.tendency(Point::new(2.0, &x, Mode::new(&flags(&system, 2.0, &x))), &mut f, &mut []);
    approx::assert_relative_eq!(f[0], value, epsilon = 0.0, max_relative = 1e-15);
    assert_eq!(f[1..], [0.0; 2]);
}

type Dual = HyperDual64;

/// Each product, as a rate and as a guard, against dual numbers in the directions u and v.
#[rstest]
#[case("exp(x*y) + log(x + t) - log10(y*t)", |t: Dual, x: Dual, y: Dual| (x * y).exp() + (x + t).ln() - (y * t).log10())]
#[case("sin(x*t)*cos(y)/tan(x*y)", |t: Dual, x: Dual, y: Dual| (x * t).sin() * y.cos() / (x * y).tan())]
#[case("asin(x*y) - acos(x*t)*atan(y/x)", |t: Dual, x: Dual, y: Dual| (x * y).asin() - (x * t).acos() * (y / x).atan())]
#[case("sinh(x)*cosh(y*t) + tanh(x - y)", |t: Dual, x: Dual, y: Dual| x.sinh() * (y * t).cosh() + (x - y).tanh())]
#[case("x^y + 2^(x*t) + y^-1.5*sqrt(x) - x^2*x^3", |t: Dual, x: Dual, y: Dual| {
    x.powd(y) + (x * t).exp2() + y.powf(-1.5) * x.sqrt() - x.powi(5)
})]
#[case("abs(x - y)*max(x*t, y^2)*min(x, y)", |_, x: Dual, y: Dual| (y - x) * y * y * x)]
fn derivatives_are_exact(#[case] formula: &str, #[case] exact: fn(Dual, Dual, Dual) -> Dual) {
    let (t, x, [u, v]) = (0.7, [0.4, 0.9], [[0.3, -1.1], [0.8, 0.5]]);
    let along = |dt: [f64; 2]| {
        let [x, y] = [0, 1].map(|i| Dual::new(x[i], u[i], v[i], 0.0));
        exact(Dual::new(t, dt[0], dt[1], 0.0), x, y)
    };
    let same = |ours: f64, dual: f64| approx::assert_relative_eq!(ours, dual, max_relative = 1e-13);
    let times_v = |out: [f64; 2]| out[0] * v[0] + out[1] * v[1];

    let rate = system(&["y"], &[&format!("x' = {formula}")]);
    let (flags, mut out, still) = (flags(&rate, t, &x), [0.0; 2], along([0.0; 2]));
    let at = Point::new(t, &x, Mode::new(&flags));
    Model::tangent(&*rate, at, &u, &mut out, &mut []);
    same(out[0], still.eps1);
    Model::adjoint(&*rate, at, &[2.0, 7.0], &mut out, &mut []);
    same(times_v(out), 2.0 * still.eps2);
    Curvature::tangent(&*rate, at, &u, &v, &mut out);
    same(out[0], still.eps1eps2);
    Curvature::adjoint(&*rate, at, &u, &[2.0, 7.0], &mut out);
    same(times_v(out), 2.0 * still.eps1eps2);
    rate.time_derivative(at, &mut out, &mut []);
    same(out[0] + still.eps1, along([1.0, 0.0]).eps1);

    let guard = system(&["y"], &["x' = s", &format!("s: {formula} > 0")]);
    let moving = along([0.6, -0.2]);
    let of_time = guard.guard_gradient(0, t, &x, &mut out);
    same(times_v(out) - 0.2 * of_time, moving.eps2);
    let of_time = guard.guard_curvature(0, t, &x, Shift::new(0.6, &u), &mut out);
    same(times_v(out) - 0.2 * of_time, moving.eps1eps2);
}

#[test]
fn a_power_of_zero_has_a_gradient_by_its_exponent() {
    let (hill, mut gradient) = (system(&["n"], &["x' = x^n/(1 + x^n) - x"]), [f64::NAN; 2]);
    let at = Point::new(0.0, &[0.0, 2.0], Mode::default());
    Model::adjoint(&*hill, at, &[1.0, 0.0], &mut gradient, &mut []);
    assert_eq!(gradient, [-1.0, 0.0]);
}

#[rstest]
#[case::one_surface(&["x' = a - b + abs(x - 1)", "a: x > 1", "b: 1 > x"], 1)]
#[case::unused(&["x' = 1", "a: x > 1"], 0)]
#[case::constant(&["x' = max(1, 2)"], 0)]
#[case::kink_on_each_side_of_a_switch(&["x' = max(x, 2 + a)", "a: t > 1"], 3)]
fn guards_are_counted_by_surface(#[case] lines: &[&str], #[case] guards: usize) {
    assert_eq!(system(&[], lines).count(), guards);
}

/// The error's rms is over the kink's place.
#[rstest]
#[case(Switch::Snapped, 2)]
#[case(Switch::Interpolated, 4)]
#[case(Switch::Located, 4)]
fn a_kink_costs_less_order_than_a_switch(#[case] switch: Switch, #[case] order: u32) {
    let (model, scheme) = (system(&[], &["x' = x + max(x - 2, 0)"]), RungeKutta::classical());
    let mut problem =
        Problem::new(model, Arc::new(scheme), switch, Linearization::Conventional).unwrap();
    let mut error = |steps| {
        let (grid, last) = (Grid::new(1.0, steps).unwrap(), Output::States(Levels::Last));
        let starts = (0..200).map(|k| 1.0 + f64::from(k) / 400.0);
        let exact = |x0: f64| 1.0 + (x0 / 2.0 * 1_f64.exp()).powi(2);
        starts
            .map(|x0| problem.forward(&[x0], &grid, &last).unwrap()[0] - exact(x0))
            .fold(0.0, f64::hypot)
    };
    let measured = (error(40) / error(160)).log2() / 2.0;
    assert!((measured - f64::from(order)).abs() < 0.25, "{measured}");
    assert_eq!(problem.order(), Some(order));
}

#[rstest]
#[case(&["x' = 1 + y"], "1 + ", "unknown name y")]
#[case(&["x' = 2*exq(x)"], "2*", "unknown function exq")]
#[case(&["x' = 2*x(1 - x)"], "2*", "`*` for a product")]
#[case(&["x' = 1 - e^x"], "1 - ", "write `exp(x)`")]
#[case(&["x' = 2x"], "2", "operator is missing")]
#[case(&["x' = 2*(x > 1)"], "2*(x ", "declare a switch")]
#[case(&["x' = sign(x)"], "", "declare a switch")]
#[case(&["x' = 1 + (x"], "1 + ", "never closed")]
#[case(&["x' = x)"], "x", "closes nothing")]
#[case(&["x' = x *"], "x *", "ends where")]
#[case(&["x' = α²"], "α", "write a power")]
#[case(&["x' = 1e999"], "", "too large")]
#[case(&["x' = x + log(0)"], "", "no finite value")]
#[case(&["x' = max(x)"], "", "two arguments")]
#[case(&["x' = exp(x, 1)"], "", "one argument")]
#[case(&["x' = s", "s: x"], "x", "is a comparison")]
#[case(&["x' = s", "s: 0 < x < 1"], "0 < x ", "declare two")]
#[case(&["x' = s", "s: x == 1"], "x ", "compare with")]
#[case(&["x' = s", "r: x > 1", "s: x > 2*r"], "x > 2*", "cannot depend on a switch")]
#[case(&["x' = a", "a := 1 + b", "b := 2*a"], "2*", "depends on itself")]
fn a_mistake_has_its_place(#[case] lines: &[&str], #[case] after: &str, #[case] words: &str) {
    let mistake = compile(&source(&[], lines)).err().unwrap();
    assert!(mistake.message.contains(words), "{mistake}");
    assert_eq!(mistake.after.as_deref(), Some(after));
}

#[test]
fn limits_are_met_exactly() {
    let refusal = |rate: String| compile(&source(&[], &[&format!("x' = {rate}")])).err();
    let nested = |depth: usize| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    let long = |len: usize| {
        format!("{}+x", "x+".repeat(len / 2 - 1).trim_end_matches('+')) + &" ".repeat(1 + len % 2)
    };
    let kinks =
        |count: usize| (0..count).map(|k| format!("abs(x - {k})")).collect::<Vec<_>>().join("+");
    let cases: [(&dyn Fn(usize) -> String, usize); 3] =
        [(&nested, DEEPEST), (&long, LONGEST), (&kinks, MOST_GUARDS)];
    for (formula, most) in cases {
        assert!(refusal(formula(most)).is_none());
        assert!(refusal(formula(most + 1)).unwrap().message.contains(&most.to_string()));
    }
    assert!(refusal("-".repeat(LONGEST - 1) + "x").is_some());
}

/// Written out, the last of these would have 2¹⁰⁰⁰ terms.
#[test]
fn definitions_are_shared_and_may_come_in_any_order() {
    let chain = (1..MOST_DEFINITIONS).rev().map(|k| format!("a{k} := (a{0} + a{0})/2", k - 1));
    let last = format!("x' = a{}", MOST_DEFINITIONS - 1);
    let lines: Vec<_> = chain.chain(["a0 := x".into(), last]).collect();
    let (system, mut df) =
        (system(&[], &lines.iter().map(String::as_str).collect::<Vec<_>>()), [0.0]);
    Model::tangent(&*system, Point::new(0.0, &[1.0], Mode::default()), &[3.0], &mut df, &mut []);
    assert_eq!(df, [3.0]);
}

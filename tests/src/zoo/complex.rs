//! Subjects with complex inputs and outputs, and adjoints that are written by hand.

use num_complex::Complex64 as Complex;
use saltus::{Model, Variable};

fn values(pairs: &[f64]) -> Vec<Complex> {
    pairs.chunks(2).map(|pair| Complex::new(pair[0], pair[1])).collect()
}

fn pairs(values: impl IntoIterator<Item = Complex>) -> Vec<f64> {
    values.into_iter().flat_map(|z| [z.re, z.im]).collect()
}

fn conj_unless(forgotten: bool, z: Complex) -> Complex {
    if forgotten { z } else { z.conj() }
}

const GROWTH: Complex = Complex::new(0.3, 1.5);

/// Euler's levels of z' = `rate(z)`, over a window of 1.
fn levels(z: Complex, steps: usize, rate: fn(Complex) -> Complex) -> Vec<Complex> {
    std::iter::successors(Some(z), |&z| Some(z + rate(z) / steps as f64)).take(steps + 1).collect()
}

/// z' = `rate(z)`, where `pull_back(z, zbar)` is the adjoint of the rate.
fn stepped(
    rate: fn(Complex) -> Complex,
    pull_back: impl Fn(Complex, Complex) -> Complex + 'static,
) -> Model<'static> {
    let adjoint = move |x: &[f64], ybar: &[f64], steps: usize| {
        let back = |bar: Complex, &z: &Complex| bar + pull_back(z, bar) / steps as f64;
        pairs([levels(values(x)[0], steps, rate)[..steps].iter().rfold(values(ybar)[0], back)])
    };
    let named = |name| [Variable::from(name).complex()];
    let model =
        Model::new([0.6, 0.4], move |x, steps| pairs(levels(values(x)[0], steps, rate).pop()));
    model.adjoint(adjoint).steps(40).order(1).inputs(named("z")).outputs(named("w"))
}

/// A holomorphic model, whose adjoint multiplies by the derivative and not by its conjugate.
pub fn riccati(faulty: bool) -> Model<'static> {
    stepped(|z| z * (GROWTH - z), move |z, bar| conj_unless(faulty, GROWTH - 2.0 * z) * bar)
}

fn stuart_landau(z: Complex) -> Complex {
    z * (GROWTH - z.norm_sqr())
}

/// A model that is not holomorphic, with the adjoint in JAX's convention.
pub fn other_convention(faulty: bool) -> Model<'static> {
    stepped(stuart_landau, move |z, bar| {
        let (a, b) = (GROWTH - 2.0 * z.norm_sqr(), -z * z);
        conj_unless(faulty, a) * bar + conj_unless(!faulty, b) * bar.conj()
    })
}

/// The same model, differentiated as if it were holomorphic. No conjugate mends that.
pub fn taken_for_holomorphic(faulty: bool) -> Model<'static> {
    stepped(stuart_landau, move |z, bar| {
        (GROWTH - 2.0 * z.norm_sqr()).conj() * bar - f64::from(!faulty) * z * z * bar.conj()
    })
}

/// A real cost |z|⁴, whose gradient is given as ∂/∂z.
pub fn real_cost(faulty: bool) -> Model<'static> {
    let gradient = move |z: Complex| 4.0 * z.norm_sqr() * conj_unless(!faulty, z);
    Model::new([0.8, -0.5], |x, _| vec![values(x)[0].norm_sqr().powi(2)])
        .adjoint(move |x, ybar, _| pairs([gradient(values(x)[0]) * ybar[0]]))
        .inputs([Variable::from("z").complex()])
}

/// A spectral filter with a tangent, whose adjoint is `transpose` of each factor.
fn filter(transpose: impl Fn(Complex) -> Complex + 'static) -> Model<'static> {
    fn apply(x: &[f64], of: impl Fn(Complex) -> Complex) -> Vec<f64> {
        let factor = |k: f64| Complex::new(1.0 - 0.02 * k, 0.1 * k);
        pairs(values(x).into_iter().zip(0..).map(|(z, k)| of(factor(f64::from(k))) * z))
    }
    let x0: Vec<_> = (0..48).map(|i| 1.5 + f64::from(i).sin()).collect();
    let modes = |name| [Variable::shaped(name, &[4, 6]).complex()];
    Model::new(x0, |x, _| apply(x, |factor| factor))
        .tangent(|_, dx, _| apply(dx, |factor| factor))
        .adjoint(move |_, ybar, _| apply(ybar, &transpose))
        .inputs(modes("u"))
        .outputs(modes("v"))
}

/// The plain transpose in place of the conjugate one.
pub fn plain_transpose(faulty: bool) -> Model<'static> {
    filter(move |factor| conj_unless(faulty, factor))
}

/// A wrong sign, which flips the same entries as a conjugate does, and the others too.
pub fn wrong_sign(faulty: bool) -> Model<'static> {
    filter(move |factor| if faulty { -factor.conj() } else { factor.conj() })
}

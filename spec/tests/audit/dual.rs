//! Forward-mode differentiation, so that a test's derivative is right by construction.

use std::ops::{Add, Div, Mul, Neg, Sub};

use saltus::Model;

#[derive(Clone, Copy, Debug)]
pub struct Dual {
    pub value: f64,
    pub slope: f64,
}

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Self { value, slope: 0.0 }
    }
}

macro_rules! operator {
    ($name:ident $method:ident |$a:ident, $b:ident| $value:expr, $slope:expr) => {
        impl<T: Into<Dual>> $name<T> for Dual {
            type Output = Dual;

            #[allow(clippy::suspicious_arithmetic_impl)]
            fn $method(self, other: T) -> Dual {
                let ($a, $b): (Dual, Dual) = (self, other.into());
                Dual { value: $value, slope: $slope }
            }
        }
    };
}

operator!(Add add |a, b| a.value + b.value, a.slope + b.slope);
operator!(Sub sub |a, b| a.value - b.value, a.slope - b.slope);
operator!(Mul mul |a, b| a.value * b.value, a.slope * b.value + a.value * b.slope);
operator!(Div div |a, b| a.value / b.value, (a.slope - a.value / b.value * b.slope) / b.value);

impl Neg for Dual {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Dual {
    fn chain(self, value: f64, slope: f64) -> Self {
        Self { value, slope: slope * self.slope }
    }

    pub fn sin(self) -> Self {
        self.chain(self.value.sin(), self.value.cos())
    }

    pub fn sqrt(self) -> Self {
        self.chain(self.value.sqrt(), 0.5 / self.value.sqrt())
    }

    pub fn tanh(self) -> Self {
        self.chain(self.value.tanh(), 1.0 - self.value.tanh().powi(2))
    }

    pub fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        if self.value >= other.value { self } else { other }
    }

    pub fn min(self, other: Self) -> Self {
        -(-self).max(-other)
    }

    /// Rounds the value to single precision.
    pub fn single(self) -> Self {
        self.chain(f64::from(self.value as f32), 1.0)
    }

    /// The same value with its slope multiplied: a planted fault.
    pub fn skewed(self, factor: f64) -> Self {
        self.chain(self.value, factor)
    }
}

pub trait Function: Fn(&[Dual], usize) -> Vec<Dual> + Clone + 'static {}
impl<F: Fn(&[Dual], usize) -> Vec<Dual> + Clone + 'static> Function for F {}

fn push(f: &impl Function, x: &[f64], dx: impl Fn(usize) -> f64, steps: usize) -> Vec<Dual> {
    let x: Vec<_> = x.iter().enumerate().map(|(i, &value)| Dual { value, slope: dx(i) }).collect();
    f(&x, steps)
}

fn forward(x0: &[f64], f: impl Function) -> Model<'static> {
    Model::new(x0, move |x, steps| push(&f, x, |_| 0.0, steps).iter().map(|y| y.value).collect())
}

/// `f` with its tangent.
pub fn with_tangent(x0: &[f64], f: impl Function) -> Model<'static> {
    forward(x0, f.clone()).tangent(move |x, dx, steps| {
        push(&f, x, |i| dx[i], steps).iter().map(|y| y.slope).collect()
    })
}

/// `f` with its adjoint, which costs a run per input.
pub fn with_adjoint(x0: &[f64], f: impl Function) -> Model<'static> {
    forward(x0, f.clone()).adjoint(move |x, ybar, steps| {
        let column = |j| push(&f, x, |i| f64::from(i == j), steps);
        (0..x.len()).map(|j| column(j).iter().zip(ybar).map(|(y, w)| y.slope * w).sum()).collect()
    })
}

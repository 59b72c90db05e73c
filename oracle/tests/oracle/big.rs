//! 192-bit numbers with operators.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use astro_float::{BigFloat, Consts, RoundingMode};

const BITS: usize = 192;
const ROUND: RoundingMode = RoundingMode::ToEven;

/// A step for central differences whose truncation and rounding errors are both below 1e-30.
pub const NUDGE: f64 = 1e-18;

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub struct Big(BigFloat);

pub fn big(x: f64) -> Big {
    Big(BigFloat::from_f64(x, BITS))
}

pub fn slope(f: impl Fn(Big) -> Big, x: Big) -> Big {
    (f(&x + NUDGE) - f(&x - NUDGE)) / (2.0 * NUDGE)
}

impl Big {
    pub fn abs(&self) -> Self {
        Self(self.0.abs())
    }

    pub fn max(&self, other: &Self) -> Self {
        Self(self.0.max(&other.0))
    }

    pub fn min(&self, other: &Self) -> Self {
        Self(self.0.min(&other.0))
    }

    pub fn sin(&self) -> Self {
        Self(self.0.sin(BITS, ROUND, &mut Consts::new().unwrap()))
    }

    pub fn tanh(&self) -> Self {
        Self(self.0.tanh(BITS, ROUND, &mut Consts::new().unwrap()))
    }

    pub fn tau() -> Self {
        Self(Consts::new().unwrap().pi(BITS, ROUND)) * 2.0
    }

    pub fn squared(&self) -> Self {
        self * self
    }
}

impl From<Big> for f64 {
    fn from(x: Big) -> Self {
        let (words, _, sign, exponent, _) = x.0.as_raw_parts().expect("a finite number");
        let word = 2f64.powi(astro_float::WORD_BIT_SIZE as i32);
        let mantissa = words.iter().fold(0.0, |low, &high| (low + high as f64) / word);
        f64::from(sign.to_int()) * mantissa * 2f64.powi(exponent)
    }
}

macro_rules! operator {
    ($($Op:ident $op:ident),*) => {$(
        operator!(@for $Op $op Big);
        operator!(@for $Op $op &Big);
    )*};
    (@for $Op:ident $op:ident $Left:ty) => {
        impl $Op<&Big> for $Left {
            type Output = Big;
            fn $op(self, right: &Big) -> Big {
                Big(BigFloat::$op(&self.0, &right.0, BITS, ROUND))
            }
        }
        impl $Op<Big> for $Left {
            type Output = Big;
            fn $op(self, right: Big) -> Big {
                self.$op(&right)
            }
        }
        impl $Op<f64> for $Left {
            type Output = Big;
            fn $op(self, right: f64) -> Big {
                self.$op(big(right))
            }
        }
    };
}

operator!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Big {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Sum for Big {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(big(0.0), Add::add)
    }
}

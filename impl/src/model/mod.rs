//! Models: a vector field for each mode, its Jacobian products, guards and resets.

use std::any::Any;

use crate::Error;

mod ball;
mod block;
mod burgers;
mod forced;
mod planar;
mod shallow_water;
mod xu;
mod zhang;
mod zheng_dai;

pub use ball::Ball;
pub use block::Block;
pub use burgers::Burgers;
pub use forced::Forced;
pub use planar::{Planar, PlanarSwitch};
pub use shallow_water::ShallowWater;
pub use xu::Xu;
pub use zhang::Zhang;
pub use zheng_dai::ZhengDai;

/// The equation dx/dt = f(t, x), with one smooth f for each [`Mode`].
///
/// Each f must be defined a little beyond its own side of a guard. Every method overwrites its
/// output. `scratch` holds [`scratch_len`](Self::scratch_len) arbitrary numbers for each thread
/// that the model may use.
pub trait Model: Any + Send + Sync {
    /// What error messages call the model.
    fn name(&self) -> &str;

    /// The length of the state.
    fn dim(&self) -> usize;

    /// Checks the parameters. [`Problem::new`](crate::Problem::new) calls it first.
    fn validate(&self) -> Result<(), Error> {
        Ok(())
    }

    /// How much scratch space the methods need on one thread.
    fn scratch_len(&self) -> usize {
        0
    }

    /// `f` ← f(t, x).
    fn tendency(&self, at: Point, f: &mut [f64], scratch: &mut [f64]);

    /// `df` ← J·`dx`, where J = ∂f/∂x.
    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], scratch: &mut [f64]);

    /// `xbar` ← Jᵀ·`fbar`.
    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], scratch: &mut [f64]);

    /// The guards, if there are any.
    fn switches(&self) -> Option<&dyn Switches> {
        None
    }

    /// The second derivatives of f, which implicit schemes need.
    fn curvature(&self) -> Option<&dyn Curvature> {
        None
    }

    /// The distance beyond which no component of f depends on a component of x, counted around
    /// a ring. Implicit schemes treat J as full without it.
    fn bandwidth(&self) -> Option<usize> {
        None
    }

    /// A way to hand over f a block at a time, which spares a large model memory traffic.
    fn blocks(&self) -> Option<&dyn Blocks> {
        None
    }
}

/// Where a model is evaluated.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Point<'a> {
    /// The time.
    pub t: f64,
    /// The state.
    pub x: &'a [f64],
    /// Which switches are on. It need not agree with the signs of the guards at `x`.
    pub mode: Mode<'a>,
}

impl<'a> Point<'a> {
    /// The state `x` at time `t`, in `mode`.
    pub fn new(t: f64, x: &'a [f64], mode: Mode<'a>) -> Self {
        Self { t, x, mode }
    }
    /// The same point with one switch set.
    #[inline]
    pub(crate) fn with(self, guard: usize, on: bool) -> Self {
        Self { mode: Mode { forced: Some((guard, on)), ..self.mode }, ..self }
    }
}

/// Which switches are on. The default suits a model that has none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mode<'a> {
    // Numbers and not booleans, so that a tape stores them beside the state.
    flags: &'a [f64],
    forced: Option<(usize, bool)>,
}

impl<'a> Mode<'a> {
    pub(crate) const SLIDING: f64 = 0.5;

    /// The mode with one flag for each guard: 1 for on, 0 for off.
    #[inline]
    pub fn new(flags: &'a [f64]) -> Self {
        Self { flags, forced: None }
    }

    /// Whether the switch of a guard is on.
    #[inline]
    pub fn is_on(self, guard: usize) -> bool {
        match self.forced {
            Some((forced, on)) if forced == guard => on,
            _ => self.flags[guard] != 0.0,
        }
    }

    /// The guard along which the solution slides.
    pub(crate) fn sliding(self) -> Option<usize> {
        self.flags.iter().position(|&flag| flag == Self::SLIDING)
    }
}

/// Which side a guard's zero belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Threshold {
    /// On where g > 0.
    Strict,
    /// On where g ≥ 0.
    #[default]
    Inclusive,
}

impl Threshold {
    #[inline]
    pub(crate) fn is_on(self, g: f64) -> bool {
        match self {
            Self::Strict => g > 0.0,
            Self::Inclusive => g >= 0.0,
        }
    }
}

/// A model's guards: smooth functions g(t, x), each of which turns a switch on where it is
/// positive.
pub trait Switches {
    /// The number of guards.
    fn count(&self) -> usize;

    /// g(t, x).
    fn guard(&self, guard: usize, t: f64, x: &[f64]) -> f64;

    /// `gradient` ← ∂g/∂x. Returns ∂g/∂t.
    fn guard_gradient(&self, guard: usize, t: f64, x: &[f64], gradient: &mut [f64]) -> f64;

    /// The derivative of [`guard_gradient`](Self::guard_gradient) along `by`: `out` ← that of
    /// ∂g/∂x. Returns that of ∂g/∂t. Both are zero for a flat guard that moves steadily.
    fn guard_curvature(&self, guard: usize, t: f64, x: &[f64], by: Shift, out: &mut [f64]) -> f64;

    /// `out` ← ∂f/∂t, which counts once the time of an event can move.
    fn time_derivative(&self, at: Point, out: &mut [f64], scratch: &mut [f64]);

    /// Which side g = 0 belongs to.
    fn threshold(&self, _guard: usize) -> Threshold {
        Threshold::Inclusive
    }

    /// Whether f is continuous across a guard, as at the kink of `abs` or `max`. The solution may
    /// then touch the guard, and its derivative does not jump there.
    fn is_kink(&self, _guard: usize) -> bool {
        false
    }

    /// The jump of the state at a guard. Such a guard is a barrier and not a switch: the
    /// solution starts in g ≥ 0, and is reset whenever it falls through zero.
    fn reset(&self, _guard: usize) -> Option<&dyn Reset> {
        None
    }
}

/// A direction in time and state.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Shift<'a> {
    /// The change of the time.
    pub dt: f64,
    /// The change of the state.
    pub dx: &'a [f64],
}

impl<'a> Shift<'a> {
    /// The direction (`dt`, `dx`).
    pub fn new(dt: f64, dx: &'a [f64]) -> Self {
        Self { dt, dx }
    }
}

/// The jump x ← R(t, x) at a guard.
pub trait Reset {
    /// `out` ← R(t, x).
    fn apply(&self, guard: usize, t: f64, x: &[f64], out: &mut [f64]);

    /// `out` ← ∂R/∂x·dx + ∂R/∂t·dt.
    fn tangent(&self, guard: usize, t: f64, x: &[f64], by: Shift, out: &mut [f64]);

    /// `xbar` ← (∂R/∂x)ᵀ·`rbar`. Returns ∂R/∂t·`rbar`.
    fn adjoint(&self, guard: usize, t: f64, x: &[f64], rbar: &[f64], xbar: &mut [f64]) -> f64;
}

/// Products with Γ = ∂(J·d)/∂x for a fixed vector d: Taylor (1991), (49).
pub trait Curvature {
    /// `out` ← Γ·`dx`.
    fn tangent(&self, at: Point, d: &[f64], dx: &[f64], out: &mut [f64]);

    /// `xbar` ← Γᵀ·`weight`.
    fn adjoint(&self, at: Point, d: &[f64], weight: &[f64], xbar: &mut [f64]);
}

/// The [`Curvature`] of a model that is affine in x in every mode: none.
#[derive(Clone, Copy, Debug)]
pub struct Affine;

impl Curvature for Affine {
    #[inline]
    fn tangent(&self, _: Point, _: &[f64], _: &[f64], out: &mut [f64]) {
        out.fill(0.0);
    }

    #[inline]
    fn adjoint(&self, _: Point, _: &[f64], _: &[f64], xbar: &mut [f64]) {
        xbar.fill(0.0);
    }
}

/// What a scheme does with a model's result: it replaces two vectors, component by component, by
/// linear combinations of the result and themselves.
///
/// It is numbers and not a closure, so that a model can apply it inside its own loop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Update {
    /// The factors of the result, the input and the other vector in the new input.
    pub input: [f64; 3],
    /// Their factors in the new other vector.
    pub other: [f64; 3],
}

impl Update {
    /// Updates one component.
    #[inline(always)]
    pub fn apply(&self, result: f64, input: &mut f64, other: &mut f64) {
        (*input, *other) = self.of(result, (*input, *other));
    }

    /// The new input and other component, from the old.
    #[inline(always)]
    pub(crate) fn of(&self, result: f64, (x, y): (f64, f64)) -> (f64, f64) {
        let (a, b) = (self.input, self.other);
        (
            a[0].mul_add(result, a[1].mul_add(x, a[2] * y)),
            b[0].mul_add(result, b[1].mul_add(x, b[2] * y)),
        )
    }
}

/// What [`Blocks`] works on.
#[derive(Debug)]
#[non_exhaustive]
pub struct InPlace<'a> {
    /// The input.
    pub input: &'a mut [f64],
    /// A vector of the same length, which only the update touches.
    pub other: &'a mut [f64],
    /// To be applied once to each component, when the model no longer needs it as input.
    pub update: Update,
}

/// A model that updates a scheme's vectors a block at a time, while they are still in the cache.
pub trait Blocks {
    /// Updates with the result f(t, input).
    fn tendency(&self, t: f64, mode: Mode, vectors: InPlace, scratch: &mut [f64]);

    /// Updates with the result Jᵀ·input.
    fn adjoint(&self, at: Point, vectors: InPlace, scratch: &mut [f64]);
}

/// The methods of [`Switches`] for the one guard g = x[`$component`] - `$level`.
macro_rules! level_guard {
    ($component:literal, |$model:pat_param| $level:expr) => {
        #[inline]
        fn count(&self) -> usize {
            1
        }

        #[inline]
        fn guard(&self, _: usize, _: f64, x: &[f64]) -> f64 {
            let $model = self;
            x[$component] - $level
        }

        #[inline]
        fn guard_gradient(&self, _: usize, _: f64, _: &[f64], gradient: &mut [f64]) -> f64 {
            gradient.fill(0.0);
            gradient[$component] = 1.0;
            0.0
        }

        fn guard_curvature(
            &self,
            _: usize,
            _: f64,
            _: &[f64],
            _: $crate::model::Shift,
            out: &mut [f64],
        ) -> f64 {
            out.fill(0.0);
            0.0
        }
    };
}
use level_guard;

//! A model as a scheme sees it.

use crate::model::{InPlace, Mode, Model, Point, Update};
use crate::vector::{vectorised, zeros};
use crate::{Error, Scheme};

/// A model held in one mode: the smooth f(t, x) that a [`Scheme`] steps through.
pub struct Field<'a> {
    model: &'a dyn Model,
    mode: Mode<'a>,
    /// Holds a whole result, for a model that has no blocks.
    whole: &'a mut [f64],
    scratch: &'a mut [f64],
}

impl<'a> Field<'a> {
    /// The length of x.
    #[inline(always)]
    pub fn dim(&self) -> usize {
        self.model.dim()
    }

    /// The model's [`bandwidth`](Model::bandwidth).
    #[inline(always)]
    pub fn bandwidth(&self) -> Option<usize> {
        self.model.bandwidth()
    }

    /// `f` ← f(t, x).
    #[inline(always)]
    pub fn tendency(&mut self, t: f64, x: &[f64], f: &mut [f64]) {
        self.model.tendency(self.at(t, x), f, self.scratch);
    }

    /// `df` ← J·`dx`.
    #[inline(always)]
    pub fn tangent(&mut self, t: f64, x: &[f64], dx: &[f64], df: &mut [f64]) {
        self.model.tangent(self.at(t, x), dx, df, self.scratch);
    }

    /// `xbar` ← Jᵀ·`fbar`.
    #[inline(always)]
    pub fn adjoint(&mut self, t: f64, x: &[f64], fbar: &[f64], xbar: &mut [f64]) {
        self.model.adjoint(self.at(t, x), fbar, xbar, self.scratch);
    }

    /// `out` ← Γ·`dx`, with Γ = ∂(J·d)/∂x.
    ///
    /// # Panics
    /// May panic unless the scheme says that it [`is_implicit`](Scheme::is_implicit).
    #[inline(always)]
    pub fn curvature(&mut self, t: f64, x: &[f64], d: &[f64], dx: &[f64], out: &mut [f64]) {
        self.model.curvature().expect(ONLY_IMPLICIT).tangent(self.at(t, x), d, dx, out);
    }

    /// `out` ← Γᵀ·`w`.
    ///
    /// # Panics
    /// May panic unless the scheme says that it [`is_implicit`](Scheme::is_implicit).
    #[inline(always)]
    pub fn curvature_adjoint(&mut self, t: f64, x: &[f64], d: &[f64], w: &[f64], out: &mut [f64]) {
        self.model.curvature().expect(ONLY_IMPLICIT).adjoint(self.at(t, x), d, w, out);
    }

    /// Applies an update to `[x, other]`, with the result f(t, x). A large model does this in one
    /// pass over memory.
    pub fn update_with_tendency(&mut self, t: f64, [x, other]: [&mut [f64]; 2], update: Update) {
        let vectors = InPlace { input: x, other, update };
        if let Some(blocks) = self.model.blocks() {
            return blocks.tendency(t, self.mode, vectors, self.scratch);
        }
        self.model.tendency(self.at(t, vectors.input), self.whole, self.scratch);
        apply(self.whole, vectors);
    }

    /// Applies an update to `[dx, other]`, with the result J·`dx`.
    pub fn update_with_tangent(
        &mut self,
        t: f64,
        x: &[f64],
        [dx, other]: [&mut [f64]; 2],
        update: Update,
    ) {
        self.model.tangent(self.at(t, x), dx, self.whole, self.scratch);
        apply(self.whole, InPlace { input: dx, other, update });
    }

    /// Applies an update to `[weight, other]`, with the result Jᵀ·`weight`.
    pub fn update_with_adjoint(
        &mut self,
        t: f64,
        x: &[f64],
        [weight, other]: [&mut [f64]; 2],
        update: Update,
    ) {
        let vectors = InPlace { input: weight, other, update };
        if let Some(blocks) = self.model.blocks() {
            return blocks.adjoint(self.at(t, x), vectors, self.scratch);
        }
        self.model.adjoint(self.at(t, x), vectors.input, self.whole, self.scratch);
        apply(self.whole, vectors);
    }

    #[inline(always)]
    fn at<'b>(&self, t: f64, x: &'b [f64]) -> Point<'b>
    where
        'a: 'b,
    {
        Point { t, x, mode: self.mode }
    }
}

const ONLY_IMPLICIT: &str = "only an implicit scheme is promised a model with second derivatives";

fn apply(results: &[f64], InPlace { input, other, update }: InPlace) {
    vectorised(
        #[inline(always)]
        move || {
            for ((&result, input), other) in results.iter().zip(input).zip(other) {
                update.apply(result, input, other);
            }
        },
    );
}

/// The storage that a scheme needs to step through a model.
pub(crate) struct FieldSpace {
    whole: Vec<f64>,
    model: Vec<f64>,
    scheme: Vec<f64>,
}

impl FieldSpace {
    pub(crate) fn new(
        model: &dyn Model,
        scheme: &dyn Scheme,
        threads: usize,
    ) -> Result<Self, Error> {
        Ok(Self {
            whole: zeros(model.dim())?,
            model: zeros(model.scratch_len().saturating_mul(threads))?,
            scheme: zeros(scheme.scratch_len(model))?,
        })
    }

    /// The field of `model` in `mode`, and the scheme's scratch space.
    #[inline(always)]
    pub(crate) fn field<'a>(
        &'a mut self,
        model: &'a dyn Model,
        mode: Mode<'a>,
    ) -> (Field<'a>, &'a mut [f64]) {
        let whole = &mut self.whole[..model.dim()];
        (Field { model, mode, whole, scratch: &mut self.model }, &mut self.scheme)
    }

    /// The model's scratch space.
    #[inline(always)]
    pub(crate) fn scratch(&mut self) -> &mut [f64] {
        &mut self.model
    }
}

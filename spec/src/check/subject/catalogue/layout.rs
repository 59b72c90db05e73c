//! Between a subject's vectors and its problem's state, which may be longer.

use std::borrow::Cow;

/// A problem's state holds the variables, then the parameters, then what switches remember.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The components that the subject puts out.
    pub variables: usize,
    /// All of them.
    pub dim: usize,
}

impl Layout {
    /// `vector`, with zeros up to the length of the state.
    pub fn padded(self, vector: &[f64]) -> Cow<'_, [f64]> {
        if vector.len() >= self.dim {
            return vector.into();
        }
        vector.iter().copied().chain(std::iter::repeat(0.0)).take(self.dim).collect()
    }

    /// A series of whole states, from one of the variables. The rest is zero.
    pub fn widened(self, series: &[f64]) -> Cow<'_, [f64]> {
        if self.variables == self.dim {
            return series.into();
        }
        series.chunks(self.variables).flat_map(|row| self.padded(row).into_owned()).collect()
    }

    /// The variables of a series of whole states.
    pub fn narrowed(self, series: Vec<f64>) -> Vec<f64> {
        if self.variables == self.dim {
            return series;
        }
        series.chunks(self.dim).flat_map(|state| &state[..self.variables]).copied().collect()
    }
}

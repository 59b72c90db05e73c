//! A subject seen as the map x → Jᵀ·ybar, whose Jacobian is the Hessian of ybar·y.
//!
//! A Hessian is its own transpose, so the second-order adjoint serves as both the tangent and the
//! adjoint of this map. The dot-product test between those two is then the test of its symmetry.

use std::ops::Range;
use std::sync::Arc;

use crate::audit::runs::{Call, Function};
use crate::description::is_passive;
use crate::{Description, Variable};

/// What the name of an input is given, to name its part of the gradient.
pub(super) const PREFIX: &str = "gradient.";

pub(in crate::audit) struct Gradient {
    ybar: Arc<Vec<f64>>,
    /// The inputs that are judged. An adjoint may return anything for the others.
    active: Vec<Range<usize>>,
}

/// The arguments of a second-order adjoint.
#[derive(PartialEq)]
pub(in crate::audit) struct Seeds {
    pub dx: Vec<f64>,
    pub ybar: Arc<Vec<f64>>,
    /// Whether it stands for the map's tangent, and not its adjoint.
    is_tangent: bool,
}

impl Gradient {
    /// The map, and its description.
    pub(super) fn of(model: Description, ybar: Vec<f64>) -> (Self, Description) {
        let unnamed = match model.x0.len() {
            1 => [Variable::new("x[0]", 1)],
            len => [Variable::new("x", len)],
        };
        let (mut active, mut outputs, mut end) = (Vec::new(), Vec::new(), 0);
        for input in if model.inputs.is_empty() { &unnamed[..] } else { &model.inputs } {
            end += input.len;
            if !is_passive(&model, input) {
                active.push(end - input.len..end);
                let mut output = input.clone();
                output.name.insert_str(0, PREFIX);
                outputs.push(output);
            }
        }
        let description =
            Description { outputs, order: None, has_tangent: true, has_exact: false, ..model };
        (Self { ybar: Arc::new(ybar), active }, description)
    }

    /// The call of the model that answers `call` of the map, if there is a map.
    pub fn translate(map: Option<&Self>, call: Call) -> Call {
        let Some(map) = map else { return call };
        let along = |dx, is_tangent| {
            Function::SecondOrderAdjoint(Seeds { dx, ybar: map.ybar.clone(), is_tangent })
        };
        let function = match call.function {
            Function::Forward => Function::Adjoint(map.ybar.to_vec()),
            Function::Tangent(dx) => along(dx, true),
            Function::Adjoint(seed) => {
                let mut dx = vec![0.0; call.x.len()];
                map.indices().zip(seed).for_each(|(index, value)| dx[index] = value);
                along(dx, false)
            }
            other => other,
        };
        Call { function, ..call }
    }

    /// The map's result, from the model's result for the translated `call`.
    pub fn select(map: Option<&Self>, call: &Call, result: Vec<f64>) -> Vec<f64> {
        match (map, &call.function) {
            (None, _) | (_, Function::SecondOrderAdjoint(Seeds { is_tangent: false, .. })) => {
                result
            }
            (Some(map), _) => map.indices().map(|index| result[index]).collect(),
        }
    }

    fn indices(&self) -> impl Iterator<Item = usize> {
        self.active.iter().cloned().flatten()
    }
}

//! The things that a claim can measure on a subject.

use std::fmt;
use std::ops::Range;

use schemars::JsonSchema;
use serde::Deserialize;

use super::Trouble;
use crate::check::bench::{Base, Case, span, spans};
use crate::check::draw::pattern;

/// Up to this many inputs or outputs, a derivative is measured in every direction.
const WHOLE_JACOBIAN: usize = 8;

/// Something that can be measured on a subject.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Quantity {
    /// The outputs of the forward model.
    #[default]
    Output,
    /// The derivative of the outputs, by the tangent.
    Tangent,
    /// The derivative of the outputs, by the adjoint.
    Gradient,
    /// The change of the outputs when the one input grows by `perturbation`, divided by it.
    Slope,
    /// The misfit of the tangent to a finite change, relative to that change, in the L2 norm.
    RelativeDifference,
    /// The same in the L1 norm.
    RelativeDifferenceL1,
    /// The change of the one output along the gradient, over the change that it predicts.
    GradientCheck,
}

/// The numbers of a quantity.
pub(crate) struct Measured {
    pub values: Vec<f64>,
    /// The runs of values that share a unit, and so a scale.
    pub groups: Vec<Range<usize>>,
    pub rounding: f64,
}

impl Case<'_> {
    pub(super) fn forward(&mut self, x: &[f64]) -> Result<Vec<f64>, Trouble> {
        let outputs = self.subject.forward(x, self.run)?;
        if outputs.is_empty() { Err("the subject has no outputs".into()) } else { Ok(outputs) }
    }

    pub(super) fn outputs(&mut self) -> Result<Vec<f64>, Trouble> {
        self.forward(&self.x.clone())
    }

    pub(super) fn tangent(&mut self, dx: &[f64]) -> Result<Vec<f64>, Trouble> {
        if !self.description.has_tangent {
            return Err("the subject has no tangent".into());
        }
        Ok(self.subject.tangent(&self.x, dx, self.run)?)
    }

    pub(super) fn adjoint(&mut self, ybar: &[f64]) -> Result<Vec<f64>, Trouble> {
        if !self.description.has_adjoint {
            return Err("the subject has no adjoint".into());
        }
        let xbar = self.subject.adjoint(&self.x, ybar, self.run)?;
        same_length(&xbar, &self.x, "the adjoint's result and the inputs").map(|()| xbar)
    }

    /// Where the output variable called `name` lies among `len` outputs.
    pub(super) fn output_span(&self, name: &str, len: usize) -> Result<Range<usize>, Trouble> {
        let outputs = &self.description.outputs;
        span(outputs, name).filter(|span| span.end <= len).ok_or_else(|| {
            let names: Vec<_> = outputs.iter().map(|output| &output.name).collect();
            crate::check::yaml::unknown("output", name, &names).into()
        })
    }

    /// The outputs' change when the inputs change by `dx`.
    fn change(&mut self, dx: &[f64]) -> Result<Vec<f64>, Trouble> {
        let moved: Vec<_> = self.x.iter().zip(dx).map(|(x, dx)| x + dx).collect();
        let (before, after) = (self.outputs()?, self.forward(&moved)?);
        same_length(&before, &after, "the outputs of two runs")?;
        Ok(after.iter().zip(before).map(|(after, before)| after - before).collect())
    }

    fn size_of_perturbation(&self) -> Result<f64, Trouble> {
        let given = self.perturbation.filter(|&size| size != 0.0);
        Ok(given.ok_or("this quantity needs a `perturbation` other than 0; draw it, or set it")?)
    }

    fn perturbation(&self) -> Result<Vec<f64>, Trouble> {
        let direction = if self.x.len() == 1 { vec![1.0] } else { self.direction(0) };
        let size = self.size_of_perturbation()?;
        Ok(direction.iter().map(|part| part * size).collect())
    }
}

pub(super) fn same_length(one: &[f64], other: &[f64], what: &str) -> Result<(), Trouble> {
    let (one, other) = (one.len(), other.len());
    if one == other { Ok(()) } else { Err(format!("{what} have {one} and {other} numbers").into()) }
}

/// Every unit vector if there are few, and otherwise one vector that leaves no component out.
fn directions(len: usize, dense: impl FnOnce() -> Vec<f64>) -> Vec<Vec<f64>> {
    if len > WHOLE_JACOBIAN {
        return vec![dense()];
    }
    (0..len).map(|one| (0..len).map(|index| f64::from(index == one)).collect()).collect()
}

impl Quantity {
    pub fn measure(self, case: &mut Case<'_>) -> Result<Measured, Trouble> {
        let values = self.values(case)?;
        let variables = if self == Self::Output { &case.description.outputs[..] } else { &[] };
        Ok(Measured { groups: spans(variables, values.len()), values, rounding: case.rounding() })
    }

    /// The quantity's number `index`; without an index it must be a single number.
    pub fn number(self, case: &mut Case<'_>, index: Option<usize>) -> Result<f64, Trouble> {
        let values = self.values(case)?;
        let chosen = index.or((values.len() == 1).then_some(0)).and_then(|index| values.get(index));
        let last = values.len().saturating_sub(1);
        Ok(*chosen.ok_or(format!("choose a number of the {self} with an `index` up to {last}"))?)
    }

    fn values(self, case: &mut Case<'_>) -> Result<Vec<f64>, Trouble> {
        if let Some(size) = case.perturbation
            && let Some(value) = case.subject.closed_form(self, &case.x, size, case.run)
        {
            return Ok(vec![value?]);
        }
        match self {
            Self::Output => case.outputs(),
            Self::Tangent => {
                let columns = directions(case.x.len(), || case.direction(0));
                let columns = columns.iter().map(|dx| case.tangent(dx));
                Ok(columns.collect::<Result<Vec<_>, _>>()?.concat())
            }
            Self::Gradient => {
                let named = case.description.outputs.iter().map(|output| output.len).sum();
                let len = if named > 0 { named } else { case.outputs()?.len() };
                let rows = directions(len, || pattern(len, 0));
                let rows = rows.iter().map(|ybar| case.adjoint(ybar));
                Ok(rows.collect::<Result<Vec<_>, _>>()?.concat())
            }
            Self::Slope => {
                let size = case.size_of_perturbation()?;
                let change = case.change(&case.perturbation()?)?;
                Ok(change.iter().map(|change| change / size).collect())
            }
            Self::RelativeDifference => Ok(vec![relative_difference(case, 2)?.sqrt()]),
            Self::RelativeDifferenceL1 => Ok(vec![relative_difference(case, 1)?]),
            Self::GradientCheck => Ok(vec![gradient_check(case)?]),
        }
    }
}

/// RD of Xu, Gao and Gu (1998), (3.2), before its root is taken.
fn relative_difference(case: &mut Case<'_>, power: i32) -> Result<f64, Trouble> {
    let dx = case.perturbation()?;
    let (change, linear) = (case.change(&dx)?, case.tangent(&dx)?);
    same_length(&linear, &change, "the tangent's result and the outputs")?;
    let misfit: f64 = linear.iter().zip(&change).map(|(a, b)| (a - b).abs().powi(power)).sum();
    Ok(misfit / change.iter().map(|change| change.abs().powi(power)).sum::<f64>())
}

/// Φ(α) of Xu, Gao and Gu (1998), (4.1).
fn gradient_check(case: &mut Case<'_>) -> Result<f64, Trouble> {
    let alpha = case.size_of_perturbation()?;
    if !case.description.has_adjoint {
        return Err("the subject has no adjoint".into());
    }
    let at = (case.x.clone(), case.run);
    let base = match case.base.take().filter(|base| base.at == at) {
        Some(base) => base,
        None => {
            let mut gradient = vec![0.0; case.x.len()];
            let cost = case.subject.cost_and_gradient(&case.x, case.run, &mut gradient)?;
            Base { at, cost, gradient }
        }
    };
    let Base { cost, ref gradient, .. } = *case.base.insert(base);
    let norm = gradient.iter().map(|part| part * part).sum::<f64>().sqrt();
    let moved: Vec<_> = case.x.iter().zip(gradient).map(|(x, g)| x + alpha * (g / norm)).collect();
    Ok((case.forward(&moved)?[0] - cost) / (alpha * norm))
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Output => "output",
            Self::Tangent => "tangent",
            Self::Gradient => "gradient",
            Self::Slope => "finite slope",
            Self::RelativeDifference => "relative difference",
            Self::RelativeDifferenceL1 => "relative difference in L1",
            Self::GradientCheck => "gradient check Φ",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::directions;

    #[test]
    fn up_to_eight_directions_are_tried_one_by_one() {
        assert_eq!([8, 9].map(|len| directions(len, || vec![1.0; len]).len()), [8, 1]);
    }
}

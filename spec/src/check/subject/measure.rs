//! Measuring a quantity on a subject.

use std::ops::Range;

use super::instance::{Base, Instance};
use super::quantity::Quantity;
use crate::check::draw::pattern;
use crate::check::error::ClaimError;
use crate::check::vectors::{same_length, spans};

/// Up to this many inputs or outputs, a derivative is measured in every direction.
const WHOLE_JACOBIAN: usize = 8;

/// The numbers of a quantity.
pub(crate) struct Measured {
    pub values: Vec<f64>,
    /// The runs of values that share a unit, and so a scale.
    pub groups: Vec<Range<usize>>,
    pub rounding: f64,
    /// What a computed solution may err by in each value. Without one, there are none.
    pub errors: Vec<f64>,
}

impl Measured {
    pub fn error(&self, index: usize) -> f64 {
        self.errors.get(index).copied().unwrap_or(0.0)
    }

    /// Counts the `errors` of what it is held against as its own.
    pub fn add_errors(&mut self, errors: &[f64]) {
        self.errors.resize(self.errors.len().max(errors.len()), 0.0);
        self.errors.iter_mut().zip(errors).for_each(|(own, other)| *own += other);
    }
}

impl Instance<'_> {
    /// The outputs' change when the inputs change by `dx`.
    fn change(&mut self, dx: &[f64]) -> Result<Vec<f64>, ClaimError> {
        let moved: Vec<_> = self.x.iter().zip(dx).map(|(x, dx)| x + dx).collect();
        let (before, after) = (self.outputs()?, self.forward(&moved)?);
        same_length(&before, &after, "the outputs of two runs")?;
        Ok(after.iter().zip(before).map(|(after, before)| after - before).collect())
    }

    fn size_of_perturbation(&self) -> Result<f64, ClaimError> {
        let given = self.perturbation.filter(|&size| size != 0.0);
        Ok(given.ok_or("this quantity needs a `perturbation` other than 0; draw it, or set it")?)
    }

    fn perturbation(&self) -> Result<Vec<f64>, ClaimError> {
        let direction = if self.x.len() == 1 { vec![1.0] } else { self.direction(0) };
        let size = self.size_of_perturbation()?;
        Ok(direction.iter().map(|part| part * size).collect())
    }
}

/// Every unit vector if there are few, and otherwise one vector that leaves no component out.
fn directions(len: usize, dense: impl FnOnce() -> Vec<f64>) -> Vec<Vec<f64>> {
    if len > WHOLE_JACOBIAN {
        return vec![dense()];
    }
    (0..len).map(|one| (0..len).map(|index| f64::from(index == one)).collect()).collect()
}

impl Quantity {
    pub fn measure(self, instance: &mut Instance<'_>) -> Result<Measured, ClaimError> {
        let values = self.values(instance)?;
        let variables = if self == Self::Output { &instance.description.outputs[..] } else { &[] };
        Ok(Measured {
            groups: spans(variables, values.len()),
            errors: self.errors(instance, &values)?,
            values,
            rounding: instance.rounding(),
        })
    }

    fn errors(self, instance: &mut Instance<'_>, values: &[f64]) -> Result<Vec<f64>, ClaimError> {
        if !instance.subject.displace(true) {
            return Ok(Vec::new());
        }
        let base = instance.base.take();
        let displaced = self.values(instance);
        instance.subject.displace(false);
        *instance.base = base;
        Ok(displaced?.iter().zip(values).map(|(moved, value)| (moved - value).abs()).collect())
    }

    /// The quantity's number `index`; without an index it must be a single number.
    pub fn number(
        self,
        instance: &mut Instance<'_>,
        index: Option<usize>,
    ) -> Result<f64, ClaimError> {
        let values = self.values(instance)?;
        let chosen = index.or((values.len() == 1).then_some(0)).and_then(|index| values.get(index));
        let last = values.len().saturating_sub(1);
        Ok(*chosen.ok_or(format!("choose a number of the {self} with an `index` up to {last}"))?)
    }

    fn values(self, instance: &mut Instance<'_>) -> Result<Vec<f64>, ClaimError> {
        if let Some(size) = instance.perturbation
            && let Some(value) = instance.subject.closed_form(self, &instance.x, size, instance.run)
        {
            return Ok(vec![value?]);
        }
        match self {
            Self::Output => instance.outputs(),
            Self::Tangent => {
                let columns = directions(instance.x.len(), || instance.direction(0));
                let columns = columns.iter().map(|dx| instance.tangent(dx));
                Ok(columns.collect::<Result<Vec<_>, _>>()?.concat())
            }
            Self::Gradient => {
                let named = instance.description.outputs.iter().map(|output| output.len).sum();
                let len = if named > 0 { named } else { instance.outputs()?.len() };
                let rows = directions(len, || pattern(len, 0));
                let rows = rows.iter().map(|ybar| instance.adjoint(ybar));
                Ok(rows.collect::<Result<Vec<_>, _>>()?.concat())
            }
            Self::Slope => {
                let size = instance.size_of_perturbation()?;
                let change = instance.change(&instance.perturbation()?)?;
                Ok(change.iter().map(|change| change / size).collect())
            }
            Self::RelativeDifference => Ok(vec![relative_difference(instance, 2)?.sqrt()]),
            Self::RelativeDifferenceL1 => Ok(vec![relative_difference(instance, 1)?]),
            Self::GradientCheck => Ok(vec![gradient_check(instance)?]),
        }
    }
}

/// RD of Xu, Gao and Gu (1998), (3.2), before its root is taken.
fn relative_difference(instance: &mut Instance<'_>, power: i32) -> Result<f64, ClaimError> {
    let dx = instance.perturbation()?;
    let (change, linear) = (instance.change(&dx)?, instance.tangent(&dx)?);
    same_length(&linear, &change, "the tangent's result and the outputs")?;
    let misfit: f64 = linear.iter().zip(&change).map(|(a, b)| (a - b).abs().powi(power)).sum();
    Ok(misfit / change.iter().map(|change| change.abs().powi(power)).sum::<f64>())
}

/// Φ(α) of Xu, Gao and Gu (1998), (4.1).
fn gradient_check(instance: &mut Instance<'_>) -> Result<f64, ClaimError> {
    let alpha = instance.size_of_perturbation()?;
    if !instance.description.has_adjoint {
        return Err("the subject has no adjoint".into());
    }
    let at = (instance.x.clone(), instance.run);
    let base = match instance.base.take().filter(|base| base.at == at) {
        Some(base) => base,
        None => {
            let mut gradient = vec![0.0; instance.x.len()];
            let cost =
                instance.subject.cost_and_gradient(&instance.x, instance.run, &mut gradient)?;
            Base { at, cost, gradient }
        }
    };
    let Base { cost, ref gradient, .. } = *instance.base.insert(base);
    let norm = gradient.iter().map(|part| part * part).sum::<f64>().sqrt();
    let moved: Vec<_> =
        instance.x.iter().zip(gradient).map(|(x, g)| x + alpha * (g / norm)).collect();
    Ok((instance.forward(&moved)?[0] - cost) / (alpha * norm))
}

#[cfg(test)]
mod tests {
    use super::directions;

    #[test]
    fn up_to_eight_directions_are_tried_one_by_one() {
        assert_eq!([8, 9].map(|len| directions(len, || vec![1.0; len]).len()), [8, 1]);
    }
}

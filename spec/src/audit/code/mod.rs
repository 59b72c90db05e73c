//! `code`: are the tangent and the adjoint the derivative of the code, and each other's transpose?

mod diagnose;
mod ladder;
mod operators;
mod survey;
mod test;

pub(super) use test::Test;

use super::finding::{Judgement, Kind, relative};
use super::jumps::roughness;
use super::lab::{Derivative, Lab};
use super::meter::{Attempt, if_affordable};
use super::partition::Selection;
use crate::Question;
use operators::Trial;

/// An inner iteration stopped this loosely is a fault of its own, and excuses nothing.
const LOOSEST_ITERATION: f64 = 0.01;

/// A fault, unless noise in the forward model explains it.
pub(super) struct Suspicion {
    pub judgement: Judgement,
    inputs: Selection,
    group: usize,
    /// The disagreement, and the output group's largest slope, both in weighted units.
    difference: f64,
    response: f64,
}

/// The judgement, and if it is a fault, the place to revisit once `equation` is known.
pub(super) fn judge(lab: &mut Lab) -> Attempt<(Judgement, Option<(Selection, usize)>)> {
    let mut claims = Vec::new();
    let mut excused = None;
    for derivative in lab.derivatives() {
        match operators::try_out(lab, derivative)? {
            Trial::Sound(sound) => claims.push(sound),
            Trial::Faulty(judgement) => return Ok((judgement, None)),
            Trial::Suspect(usable, suspicion) => match excuse(lab, &suspicion)? {
                None => return Ok((suspicion.judgement, None)),
                doubt => {
                    claims.push(usable);
                    excused = doubt;
                }
            },
        }
    }
    match survey::survey(lab, &claims)? {
        Ok(judgement) => Ok((excused.unwrap_or(judgement), None)),
        Err(suspicion) => Ok(match excuse(lab, &suspicion)? {
            Some(doubt) => (Judgement { plots: suspicion.judgement.plots, ..doubt }, None),
            None => (suspicion.judgement, Some((suspicion.inputs, suspicion.group))),
        }),
    }
}

/// A doubt in place of a small disagreement, if the forward model has jumps of a like size.
/// An iteration that stops at a tolerance leaves them, and its adjoint is then right to that
/// tolerance, though it is not the slope of the stopped iteration.
fn excuse(lab: &mut Lab, suspicion: &Suspicion) -> Attempt<Option<Judgement>> {
    let (difference, response) = (suspicion.difference.abs(), suspicion.response);
    if difference > LOOSEST_ITERATION * response {
        return Ok(None);
    }
    // Errors of many iterations add up while their jumps come singly, hence the wide lower end.
    // Jumps far above both the disagreement and any tolerance are switches.
    let plausible = difference / 1000.0..(30.0 * difference).max(3e-3 * response);
    let mut lines = vec![suspicion.inputs, lab.inputs.groups.everything()];
    lines.dedup_by_key(|inputs| lab.inputs.groups.count(*inputs));
    for inputs in lines {
        let jumps = roughness(lab, inputs, suspicion.group, lab.run)?;
        if let Some(jumps) = jumps.filter(|jumps| plausible.contains(jumps)) {
            let message = format!(
                "The derivative is {} off, but the forward model itself jumps by {} as its inputs \
                 change, as an iteration stopped at a tolerance does. That may be the whole cause.",
                relative(difference / response),
                relative(jumps / response)
            );
            let finding = Kind::TooNoisy
                .found(Question::Code, message)
                .with("relative_error", difference / response)
                .with("relative_jump", jumps / response);
            return Ok(Some(Judgement::because("the forward model is too noisy to tell", finding)));
        }
    }
    Ok(None)
}

/// Once `equation` has passed: a slope that is wrong locally, at any Δt, but right across the
/// forward model's jumps, is the coarse-grain one of Xu, Gao and Gu (1998, section 3d).
pub(super) fn recognise_coarse_grain(
    lab: &mut Lab,
    code: &mut Judgement,
    (inputs, group): (Selection, usize),
    smallest_gap: f64,
) -> Attempt<()> {
    let [finding] = code.findings.as_slice() else { return Ok(()) };
    let large = finding.evidence.get("relative_error").is_some_and(|error| error.0 > smallest_gap);
    if !(finding.is(Kind::WrongSlope) && large)
        || if_affordable(roughness(lab, inputs, group, lab.run))?.flatten().is_none()
    {
        return Ok(());
    }
    let derivative = lab.derivatives().first().copied().unwrap_or(Derivative::Adjoint);
    let message =
        format!("{} Across the model's jumps, the {derivative} is right.", finding.message);
    let named = Kind::CoarseGrainAdjoint.found(Question::Code, message);
    let finding = &mut code.findings[0];
    (finding.id, finding.message, finding.remedy) = (named.id, named.message, named.remedy);
    Ok(())
}

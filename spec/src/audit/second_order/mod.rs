//! Second derivatives: the same audit, of the map from x to the gradient of ybar·y.

mod gradient;
mod wording;

use fastrand::Rng;

pub(super) use self::gradient::{Gradient, Seeds};
use self::wording::Wording;
use super::neighbourhood::Neighbourhood;
use super::runs::{Attempt, Call, Halt, Runs, all_finite};
use super::{Announce, AuditError, Ending, conduct};
use crate::description::names_cover;
use crate::digits::significant;
use crate::{Description, Question, Report};

/// With no more outputs than this, the report quotes ybar, so that its numbers can be reproduced.
const QUOTED: usize = 12;

pub(super) fn conduct(
    mut runs: Runs,
    description: Description,
    only: Option<&[Question]>,
    seed: u64,
    announce: &mut Announce<'_>,
) -> Result<Ending, AuditError> {
    require_derivatives(&description).map_err(AuditError::Invalid)?;
    // Naming the questions leaves out the tangent's linear range, which is no matter of a Hessian.
    let only = only.unwrap_or(Question::ALL);
    let asks_transpose = conduct::asks(only, Question::Transpose);
    runs.question = if asks_transpose { Question::Code } else { Question::Scheme };
    let ybar = match draw_ybar(&mut runs, description.clone(), seed) {
        Ok(ybar) => ybar,
        Err(Halt::Error(error)) => return Err(error),
        // The audit halts likewise before its first run, and its report says why.
        Err(Halt::Budget { .. } | Halt::Stopped) => Vec::new(),
    };
    let wording = Wording::new(&description.outputs, &ybar);
    let (gradient, description) = Gradient::of(description, ybar);
    runs.gradient = Some(gradient);
    let mut announce = |question, report: &Report| announce(question, &wording.of(report.clone()));
    let ending = conduct::conduct(runs, description, Some(only), seed, &mut announce);
    Ok(Ending { report: wording.of(ending.report), ..ending })
}

fn require_derivatives(description: &Description) -> Result<(), String> {
    let lacking = match (description.has_adjoint, description.has_second_order_adjoint) {
        (true, true) => return Ok(()),
        (true, false) => "`second_order_adjoint`",
        (false, true) => "`adjoint`",
        (false, false) => "`adjoint` and no `second_order_adjoint`",
    };
    let remarks = description.misspelt_derivative.iter().chain(&description.warnings);
    let remarks: String = remarks.map(|remark| format!("\n{remark}")).collect();
    Err(format!("second derivatives cannot be judged: the model offers no {lacking}{remarks}"))
}

/// 1 for a cost. Several outputs get the weights of a first-order audit, so that the Hessian of
/// one in small units is not lost beside that of one in large units.
fn draw_ybar(runs: &mut Runs, mut description: Description, seed: u64) -> Attempt<Vec<f64>> {
    let invalid = |why| Halt::Error(AuditError::Invalid(why));
    let run = runs.resolutions.run(1);
    let y0 = runs.insist(Call::forward(description.x0.clone(), run))?;
    names_cover(&description.outputs, y0.len(), "output").map_err(invalid)?;
    if !all_finite(&y0) {
        let why = "`forward` is not finite at x0: audit the first derivatives, which finds where";
        return Err(invalid(why.into()));
    }
    if y0.len() == 1 {
        return Ok(vec![1.0]);
    }
    // Not the stream of the audit that follows, whose directions must be independent of ybar.
    let rng = &mut Rng::with_seed(seed).fork();
    let mut ybar = Neighbourhood::measure(runs, &mut description, y0, run, rng)?.weights;
    // A model in low precision has little range, so the typical weight is made 1.
    let mut sizes: Vec<_> = ybar.iter().map(|weight| weight.abs()).collect();
    let median = *sizes.select_nth_unstable_by(ybar.len() / 2, f64::total_cmp).1;
    ybar.iter_mut().for_each(|weight| *weight /= median);
    if ybar.len() <= QUOTED {
        ybar.iter_mut().for_each(|w| *w = significant(*w, 2).parse().unwrap_or(*w));
    }
    Ok(ybar)
}

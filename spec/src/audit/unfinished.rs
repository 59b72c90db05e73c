//! What a report says of a question that the clock, a signal or a crash has left open.

use std::time::Duration;

use super::finding::{Judgement, Kind};
use crate::Question;
use crate::digits::{duration, significant};

/// A model with switches takes up to about this many times the work of a smooth one. A limit that
/// falls short again would waste a whole audit.
const SWITCHED: f64 = 15.0;

/// The time limit has passed. `left` is the likely time to the end, unless no run had begun.
pub(super) fn out_of_time(
    question: Question,
    limit: Duration,
    left: Option<Duration>,
) -> Judgement {
    let ran_out = format!("The time limit of {} s ran out", limit.as_secs_f64());
    let finding = match left {
        Some(left) => {
            let needed = significant(2.0 * limit.as_secs_f64() + SWITCHED * left.as_secs_f64(), 2);
            let message = format!(
                "{ran_out} before the evidence decided, with about {} to go for a smooth model. \
                 `--time-limit {needed}` should finish it, also for one with switches.",
                duration(left)
            );
            let needed = needed.parse().unwrap_or(f64::INFINITY);
            Kind::TimeSpent.found(question, message).with("needed", needed)
        }
        None => {
            let message = format!(
                "{ran_out} before the first run. `--time-limit` must allow for loading the model, \
                 and for any wait in a queue."
            );
            Kind::TimeSpent.found(question, message)
        }
    };
    Judgement::because("the time ran out", finding.with("time_limit", limit.as_secs_f64()))
}

/// The audit has not come to `question`, for the reason `why`.
pub(super) fn cut_short(question: Question, why: &str) -> Judgement {
    let message = format!("`{question}` was still open: {why}.");
    Judgement::because(why, Kind::Unfinished.found(question, message))
}

//! The error of an exact solution that is computed.

use super::{Line, Probe, Source, key, projection};
use crate::Run;
use crate::audit::runs::{Attempt, Call, Function, finite};

impl Probe<'_, '_> {
    /// Why a computed exact solution has no result at `x0`, if it has none.
    pub fn doubt_about_exact(&mut self) -> Attempt<Option<String>> {
        let call =
            || Call { function: Function::Exact, x: self.around.x0.clone(), run: Run::new(1) };
        let calls = self.description.has_exact_error.then(call);
        Ok(self.runs.batch(calls, |_, reply| reply.err())?.pop().flatten())
    }

    /// Counts its estimated error as noise, in the new readings of the exact solution at these steps
    /// along these lines.
    pub(super) fn allow_for_exact_error(&mut self, read: &[(Line, f64)]) -> Attempt<()> {
        let Self { runs, around, places, readings, .. } = self;
        let calls = read.iter().map(|&(line, t)| {
            let mut x = around.point(&places[line.origin.0]);
            around.shift(&mut x, line.inputs, t);
            Call { function: Function::ExactError, x, run: Run::new(1) }
        });
        let allow = |index: usize, reply| {
            let (line, t) = read[index];
            let reading = readings.entry(key(line, None, t + 0.0, Source::Exact)).or_default();
            match (reading.as_mut(), finite(reply)) {
                (Some(groups), Some(errors)) => {
                    projection::add_noise(around, &errors, line.outputs, groups);
                }
                _ => *reading = None,
            }
        };
        runs.batch(calls, allow).map(drop)
    }
}

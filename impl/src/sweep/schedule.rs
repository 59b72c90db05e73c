//! Binomial checkpointing: Griewank and Walther (2000), ACM Trans. Math. Softw. 26, 19-45.
//!
//! The unit of the schedule is a *segment*: as many steps as the tape holds.

/// How a reverse sweep spends its memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Plan {
    /// The number of steps on the tape.
    pub segment: usize,
    /// The number of stored states, beside the initial one, which the caller holds.
    pub snapshots: usize,
}

impl Plan {
    /// The plan for `steps` steps within `budget`, where a step takes `taped` on the tape and a
    /// snapshot takes `state`. The tape holds one step even if the budget does not.
    pub(super) fn new(steps: usize, taped: usize, state: usize, budget: usize) -> Self {
        if steps <= budget / taped {
            return Self { segment: steps.max(1), snapshots: 0 };
        }
        let segment = (budget / 2 / taped).max(1);
        let room = budget.saturating_sub(segment * taped) / state;
        // The first segment starts from the initial state, and the last is taped on arrival.
        Self { segment, snapshots: room.min(steps.div_ceil(segment).saturating_sub(2)) }
    }
}

/// One instruction of a schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    /// Go back to the initial state.
    Restart,
    /// Go back to a snapshot, which stands at the start of a segment.
    Restore { snapshot: usize, segment: usize },
    /// Step on, with no tape, to the start of a segment.
    Advance { segment: usize },
    /// Store the state in a snapshot.
    Store { snapshot: usize },
    /// Tape the segment that starts here, and run its adjoint.
    Reverse,
}

/// Calls `act` with the actions that reverse `segments` segments in the fewest advances.
/// `stored` is scratch space.
pub(super) fn run<E>(
    segments: usize,
    snapshots: usize,
    stored: &mut Vec<usize>,
    mut act: impl FnMut(Action) -> Result<(), E>,
) -> Result<(), E> {
    stored.clear();
    for last in (0..segments).rev() {
        stored.pop_if(|segment| *segment > last);
        let mut segment = stored.last().copied().unwrap_or(0);
        act(match stored.len().checked_sub(1) {
            Some(snapshot) => Action::Restore { snapshot, segment },
            None => Action::Restart,
        })?;
        while segment < last {
            segment += stride(last + 1 - segment, snapshots - stored.len());
            act(Action::Advance { segment })?;
            if segment < last {
                act(Action::Store { snapshot: stored.len() })?;
                stored.push(segment);
            }
        }
        act(Action::Reverse)?;
    }
    Ok(())
}

/// How far to advance before the next snapshot, with `left` ≥ 2 segments to reverse and `free`
/// snapshots unused.
///
/// With s states held and no segment advanced over more than r times, β(s, r) = C(s + r, s)
/// segments can be reversed. Take the least r that suffices, and leave β(s - 1, r - 1) segments
/// or more for the snapshots that remain.
fn stride(left: usize, free: usize) -> usize {
    let (left, held) = (left as u128, free as u128 + 1);
    // β(s, r - 1) and β(s - 1, r - 1)
    let (mut reach, mut reach_of_rest) = (1, 1);
    for repeats in 1.. {
        let next = reach * (held + repeats) / repeats;
        if next >= left {
            break;
        }
        (reach, reach_of_rest) = (next, next - reach);
    }
    reach.min(left - reach_of_rest) as usize
}

#[cfg(test)]
mod tests {
    use quickcheck::quickcheck;

    use super::*;

    /// Follows a schedule, checking each action, and returns the segments advanced over.
    fn advances(segments: usize, snapshots: usize) -> usize {
        let (mut at, mut left, mut total) = (None, segments, 0);
        let mut held = vec![None; snapshots];
        let outcome = run(segments, snapshots, &mut vec![7], |action| {
            match action {
                Action::Restart => at = Some(0),
                Action::Restore { snapshot, segment } => {
                    assert_eq!(held[snapshot], Some(segment));
                    at = Some(segment);
                }
                Action::Advance { segment } => total += segment - at.replace(segment).unwrap(),
                Action::Store { snapshot } => held[snapshot] = at,
                Action::Reverse => {
                    left -= 1;
                    assert_eq!(at.take(), Some(left));
                }
            }
            Ok::<(), ()>(())
        });
        assert_eq!((outcome, left), (Ok(()), 0));
        total
    }

    /// The least possible, by dynamic programming.
    fn fewest(segments: usize, snapshots: usize) -> usize {
        let mut best: Vec<usize> = (0..=segments).map(|l| l * l.saturating_sub(1) / 2).collect();
        for _ in 0..snapshots {
            let fewer = best.clone();
            for l in 2..=segments {
                best[l] = (1..l).map(|m| m + fewer[l - m] + best[m]).min().unwrap();
            }
        }
        best[segments]
    }

    quickcheck! {
        fn a_schedule_is_valid_and_optimal(segments: u8, snapshots: u8) -> bool {
            let (segments, snapshots) = (usize::from(segments % 90), usize::from(snapshots % 9));
            advances(segments, snapshots) == fewest(segments, snapshots)
        }

        fn a_plan_keeps_to_its_budget(steps: u16, taped: u8, state: u8, budget: u16) -> bool {
            let [taped, state] = [taped, state].map(|size| usize::from(size) + 1);
            let plan = Plan::new(steps.into(), taped, state, budget.into());
            plan.segment >= 1
                && plan.segment * taped + plan.snapshots * state <= taped.max(budget.into())
        }
    }

    #[test]
    fn a_plan_tapes_all_that_fits_and_else_halves_its_budget() {
        assert_eq!(Plan::new(100, 3, 6, 300), Plan { segment: 100, snapshots: 0 });
        assert_eq!(Plan::new(101, 3, 6, 300), Plan { segment: 50, snapshots: 1 });
        assert_eq!(Plan::new(9000, 3, 6, 300), Plan { segment: 50, snapshots: 25 });
    }
}

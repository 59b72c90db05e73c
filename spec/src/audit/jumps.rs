//! Looks for the small jumps that an inner iteration or a rounded intermediate leaves in the
//! forward model. Between two of them the code is smooth, so no local test can see them.

use super::lab::Lab;
use super::meter::Attempt;
use super::partition::Selection;
use crate::Run;

/// An iteration that gains a digit per pass changes its count once per decade of its input, so
/// the search spans more than one: from a tenth of the input to nearly twice it.
const REACH: f64 = 0.9;
const INTERVALS: usize = 128;

/// The eighth difference: on this grid it leaves nothing of a smooth function, and between 1 and
/// 35 times the size of a jump.
const STENCIL: [f64; 9] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
const GAIN: f64 = 35.0;

/// Twelve halvings shrink a kink's signal 4096 times, and leave a jump's as it is.
const HALVINGS: usize = 12;

/// The size of the roughness of `group` along the direction in `inputs`, if jumps cause it.
pub(super) fn roughness(
    lab: &mut Lab,
    inputs: Selection,
    group: usize,
    run: Run,
) -> Attempt<Option<f64>> {
    let lifts = lab.inputs.lift.iter().copied();
    let lift = inputs.group.map_or(lifts.fold(1.0, f64::max), |g| lab.inputs.lift[g]);
    let mut line = lab.line(&None, inputs);
    let (mut first, mut count) = (0, INTERVALS);
    let mut sizes = Vec::new();
    for halving in 0..=HALVINGS {
        let spacing = 2.0 * REACH / lift / (INTERVALS << halving) as f64;
        let mut samples = Vec::new();
        for index in first..=first + count {
            let reading = lab.read(&mut line, index as f64 * spacing - REACH / lift, run)?;
            samples.push(reading.map(|r| (r[group].value(), lab.rounding(group, &r[group]))));
        }
        let Some((start, size)) = roughest_window(&samples) else { return Ok(None) };
        sizes.push(size);
        (first, count) = (2 * (first + start), 2 * (STENCIL.len() - 1));
    }
    // A jump keeps its size, up to where in the window it falls.
    Ok((sizes[HALVINGS] > sizes[HALVINGS - 5] / 6.0).then_some(sizes[0]))
}

/// The start and size of the roughest window of `(value, rounding)` samples that clears rounding.
fn roughest_window(samples: &[Option<(f64, f64)>]) -> Option<(usize, f64)> {
    let size = |window: &[Option<(f64, f64)>]| {
        let (mut sum, mut rounding) = (0.0, 0.0_f64);
        for (sample, weight) in window.iter().zip(STENCIL) {
            let (value, error) = (*sample)?;
            (sum, rounding) = (sum + weight * value, rounding.max(error));
        }
        Some(f64::abs(sum) / GAIN).filter(|&size| size > 300.0 * rounding)
    };
    let windows = samples.windows(STENCIL.len()).enumerate();
    windows.filter_map(|(start, w)| Some((start, size(w)?))).max_by(|a, b| a.1.total_cmp(&b.1))
}

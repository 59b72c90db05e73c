//! Looks for the jumps that a switch, an inner iteration or a rounded intermediate leaves in the
//! forward model. Between two of them the code is smooth, so no ladder can see them.

use super::{Line, Probe, Source};
use crate::Run;
use crate::audit::rules::slope::Sample;
use crate::audit::runs::Attempt;

/// An iteration that gains a digit a pass changes its count once a decade. Where the model sets
/// no limit, this many reaches move a linear model's input by nearly its size.
pub(in crate::audit) const WIDEST: f64 = 18.0;
const INTERVALS: usize = 64;

/// The eighth difference: on this grid it leaves nothing of a smooth function, and up to `GAIN`
/// times the size of a jump.
const STENCIL: [f64; 9] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
const GAIN: f64 = 35.0;

/// Each halving of the grid halves a kink's signal, and leaves a jump's as it is.
const HALVINGS: usize = 8;

/// A jump counts from this many times the noise, of which the stencil alone gives up to 7.
const ABOVE_NOISE: f64 = 30.0;

/// The roughest place on a line.
#[derive(Clone, Copy, Debug)]
pub(in crate::audit) struct Jump {
    pub size: f64,
    /// The length that was searched.
    pub length: f64,
}

/// Searches `line` for this many reaches on each side, or as far as the model allows.
pub(in crate::audit) fn largest(
    probe: &mut Probe,
    line: Line,
    width: f64,
    run: Run,
) -> Attempt<Option<Jump>> {
    let [behind, ahead] = probe.room(line).map(|room| room.min(width));
    let length = behind + ahead;
    let (mut first, mut count, mut sizes) = (0, INTERVALS, Vec::new());
    for halving in 0..=HALVINGS {
        let t = |index: usize| index as f64 / (INTERVALS << halving) as f64 * length - behind;
        let wanted: Vec<_> =
            (first..=first + count).map(|i| (line, t(i), Source::Forward(run))).collect();
        let readings = probe.read(&wanted)?.into_iter();
        let samples: Vec<_> = readings.map(|r| Some(r?[line.group()].sample(0.0))).collect();
        let Some((start, size)) = roughest(&samples) else { return Ok(None) };
        sizes.push(size);
        (first, count) = (2 * (first + start), 2 * (STENCIL.len() - 1));
    }
    // Over half the halvings a kink's signal falls 16 times.
    let size = sizes[HALVINGS];
    Ok((size > sizes[HALVINGS / 2] / 4.0).then_some(Jump { size, length }))
}

/// The start and size of the roughest window that is clear of noise.
fn roughest(samples: &[Option<Sample>]) -> Option<(usize, f64)> {
    let size = |window: &[Option<Sample>]| {
        let (mut sum, mut noise) = (0.0, 0.0_f64);
        for (sample, weight) in window.iter().zip(STENCIL) {
            (sum, noise) = (sum + weight * (*sample)?.value, noise.max((*sample)?.noise));
        }
        Some(f64::abs(sum) / GAIN).filter(|&size| size > ABOVE_NOISE * noise)
    };
    let windows = samples.windows(STENCIL.len()).enumerate();
    windows.filter_map(|(start, w)| Some((start, size(w)?))).max_by(|a, b| a.1.total_cmp(&b.1))
}

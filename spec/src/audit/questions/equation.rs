//! `equation`: does the derivative converge to the derivative of the limit?

use super::gap_findings;
use super::scheme::Limit;
use crate::audit::experiments::refinement::{TEETH_IN_A_BAR, tooth_of};
use crate::audit::experiments::segment::{self, Plan};
use crate::audit::experiments::{Derivative, Line, Origin, Probe, ladder};
use crate::audit::finding::Judgement;
use crate::audit::rules::gap::{self, Gap, Next, Segment, Standard, TOLERANCE, WITNESS};
use crate::audit::runs::Attempt;
use crate::audit::witness::hull::Hull;
use crate::audit::witness::narrow;

/// A model with no sign of a switch is tried along one line through all its inputs: with this
/// half-width, this part of the tolerance, and this many levels.
const SMOOTH: (f64, f64, usize) = (1.0 / 16.0, 0.1, 3);

/// Any other is tried input by input, with at least this many levels.
const LEAST_LEVELS: usize = 4;

/// The most levels. A model with few steps has wide teeth, and is refined to this many steps.
const DEEPEST: (usize, usize) = (10, 1 << 16);

/// A sawtooth looks smooth over this many levels only if its jump is within 1% of a tooth.
const SMOOTH_LEVELS: usize = 8;

/// A segment that has shrunk to this part of its first length without becoming smooth has a jump
/// at its centre.
const SHORTEST: f64 = 1e-6;

/// A segment is lengthened by at most this factor at a time, so that it cannot leap over a regime.
const LENGTHENING: f64 = 4.0;

/// A tooth that was not seen, but cannot be ruled out, is looked for up to this many reaches out.
const BEYOND_THE_REACH: f64 = 16.0;

/// An input counts as at most this many times weaker than the strongest.
const WEAKEST: f64 = 30.0;

/// The gaps in one sum that are traced to an entry and found innocent, before it is given up.
const TRACES: usize = 4;

/// A gap is confirmed on a segment so short that the error bar is this part of it.
const CONFIRMING: f64 = 0.25;

/// Within this part of the half-width, a claim that differs from that at `x0` shows a tie.
const BESIDE: f64 = 1e-6;

/// The gap along one line, as the steps double.
#[derive(Clone)]
pub(super) struct Trial {
    pub line: Line,
    pub half_width: f64,
    one_sided: bool,
    pub history: Vec<Segment>,
    pub standard: Standard,
    /// Whether the claim is held against the exact solution.
    pub exact: bool,
    /// The least and the most that the half-width may become.
    widths: [f64; 2],
    /// Whether the segment had to close in on `x0` to be rid of a jump or a kink.
    pub trouble_nearby: bool,
    /// The sum in which this entry's gap was seen, to be tried again if the entry is innocent.
    sum: Option<Box<Trial>>,
    traces: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Pass,
    Gap,
    /// The claim at this level stays away from a slope that has settled.
    NeverSettles(usize),
    Unclear,
    JumpInLimit,
    NoRoom,
    /// The model gives no result at this multiple of the steps.
    Refused(usize),
}

/// The judgement, and how far the slope at the usual steps is from the limit's. A `suspect` model
/// has failed another verdict.
pub(in crate::audit) fn judge(
    probe: &mut Probe,
    limit: &Limit,
    suspect: bool,
) -> Attempt<(Judgement, Option<f64>)> {
    let derivative = probe.derivatives()[0];
    let everything = probe.around.inputs.everything();
    let mut ended = Vec::new();
    // A first-order error above the response may be a tooth whose edge is out of reach.
    let is_wide = |(teeth, response): (&[f64; 2], &f64)| teeth[0] > *response;
    if !suspect
        && probe.around.reach_of(everything).smooth >= 1.0
        && !limit.teeth.iter().zip(&probe.around.response).any(is_wide)
    {
        ended = screen(probe, derivative, limit)?;
    }
    if ended.is_empty() {
        let lines = probe
            .around
            .inputs
            .split(everything)
            .into_iter()
            .map(|inputs| probe.line(Origin::X0, inputs));
        let lines: Vec<_> = lines.flat_map(|line| probe.by_output(line)).collect();
        let trial = |line: Line| {
            // An adaptive solver's jumps all but vanish within a level or two.
            let span = if probe.runs.resolutions.is_adaptive() {
                1.0
            } else {
                probe.around.reach_of(line.inputs).span
            };
            Trial::new(probe, line, span, limit.teeth[line.group()], probe.description.has_exact)
        };
        let mut open: Vec<_> = lines.into_iter().map(trial).collect();
        weigh_weak_inputs(probe, derivative, &mut open)?;
        ended = pursue(probe, derivative, open)?;
    }
    gap_findings::of(probe, derivative, &ended, limit)
}

/// A gap that may be zero is held to the output's largest slope, which is far below its response
/// if it is steep further out. Along an input that moves every output by a small part of that
/// response, a segment too short to hold a tooth must not pass.
fn weigh_weak_inputs(
    probe: &mut Probe,
    derivative: Derivative,
    trials: &mut [Trial],
) -> Attempt<()> {
    let wanted: Vec<_> = trials.iter().map(|trial| (trial.line, probe.run(1))).collect();
    let (claims, outputs) = (probe.claims(derivative, 1.0, &wanted)?, probe.around.outputs.len());
    let size = |claim: &Option<f64>| claim.unwrap_or(0.0).abs();
    let largest =
        |output| claims.iter().skip(output).step_by(outputs).map(size).fold(0.0, f64::max);
    let largest: Vec<_> = (0..outputs).map(largest).collect();
    for (trials, claims) in trials.chunks_mut(outputs).zip(claims.chunks(outputs)) {
        let share = |(trial, claim): (&Trial, _)| size(claim) / trial.standard.response;
        let strongest = trials.iter().zip(claims).map(share).fold(0.0, f64::max);
        let weakness =
            if strongest > 0.0 { (2.0 * strongest).recip().clamp(1.0, WEAKEST) } else { 1.0 };
        for (trial, largest) in trials.iter_mut().zip(&largest) {
            let (response, noise) = (trial.standard.response, probe.noise(trial.line.group()));
            // At a stationary point, the slope is that of a parabola at the segment's end. Under
            // chatter the limit is flat, and the teeth are all the response that there is.
            let least = response * trial.half_width.min(WEAKEST.recip());
            let least = least.max(noise / TOLERANCE.powi(3)).max(trial.standard.tooth_nearby);
            let slope = (2.0 * largest).max(least).min(response);
            trial.standard.largest_slope = slope;
            trial.standard.tooth *= (weakness * slope / response).max(1.0);
            trial.widths[1] =
                (trial.widths[1] * weakness).min(room(probe, trial.line, trial.half_width));
        }
    }
    Ok(())
}

/// Passes a smooth model cheaply: its gap and its teeth are so far below the tolerance that no
/// input can be hiding one among the others. Returns nothing for any other.
fn screen(
    probe: &mut Probe,
    derivative: Derivative,
    limit: &Limit,
) -> Attempt<Vec<(Trial, Ending)>> {
    let (half_width, share, least_levels) = SMOOTH;
    let trial = |line: Line| {
        let trial = Trial::new(probe, line, half_width, [limit.teeth[line.group()][1]; 2], false);
        let standard = Standard {
            tolerance: share * TOLERANCE,
            is_entry: false,
            least_levels,
            ..trial.standard
        };
        Trial { standard, ..trial }
    };
    let all = probe.line(Origin::X0, probe.around.inputs.everything());
    let mut trials: Vec<_> = probe.by_output(all).into_iter().map(trial).collect();

    for _ in 0..2 * least_levels {
        if advance(probe, derivative, &mut trials)?.contains(&false) {
            break;
        }
        let next: Vec<_> =
            trials.iter().map(|trial| gap::next(&trial.history, &trial.standard)).collect();
        if next.iter().all(|next| *next == Next::Pass) {
            return Ok(trials.into_iter().map(|trial| (trial, Ending::Pass)).collect());
        }
        if next.iter().any(|next| matches!(next, Next::Shrink(_))) {
            trials =
                trials.iter().map(|trial| trial.within(trial.half_width / LENGTHENING)).collect();
        } else if trials[0].history.len() > LEAST_LEVELS
            || next.iter().any(|next| !matches!(next, Next::Pass | Next::Sharpen(..LENGTHENING)))
        {
            break;
        }
    }
    Ok(Vec::new())
}

/// Adds a level to each trial, and says for each whether the model allowed it.
fn advance(probe: &mut Probe, derivative: Derivative, trials: &mut [Trial]) -> Attempt<Vec<bool>> {
    let plans: Vec<_> = trials.iter().map(|trial| trial.plan(probe, trial.history.len())).collect();
    let segments = segment::measure(probe, derivative, &plans)?;
    let add = |(trial, segment): (&mut Trial, Option<Segment>)| {
        segment.map(|found| trial.history.push(found)).is_some()
    };
    Ok(trials.iter_mut().zip(segments).map(add).collect())
}

/// Refines the trials, the coarsest first, until all have ended or the largest gap is a fault.
fn pursue(
    probe: &mut Probe,
    derivative: Derivative,
    mut open: Vec<Trial>,
) -> Attempt<Vec<(Trial, Ending)>> {
    let mut ended: Vec<(Trial, Ending)> = Vec::new();
    while let Some(level) = open.iter().map(|trial| trial.history.len()).min() {
        let mut due: Vec<_> = open.extract_if(.., |trial| trial.history.len() == level).collect();
        let allowed = advance(probe, derivative, &mut due)?;
        for (mut trial, allowed) in due.into_iter().zip(allowed) {
            let ending = if allowed {
                trial.step(probe, derivative, &mut open)?
            } else {
                trial.refused(probe, derivative, &mut open)?
            };
            ended.extend(ending.map(|ending| (trial, ending)));
        }
        let faults = ended.iter().filter(|(_, ending)| *ending == Ending::Gap);
        if let Some(largest) = faults.map(|(trial, _)| trial.scaled_gap()).reduce(f64::max)
            && open.iter().all(|trial| trial.scaled_gap() <= 2.0 * largest)
        {
            ended.extend(open.drain(..).map(|trial| (trial, Ending::Unclear)));
        }
    }
    Ok(ended)
}

/// How long a segment may become, if it stays on both sides where it starts on both.
fn room(probe: &Probe, line: Line, half_width: f64) -> f64 {
    let [behind, ahead] = probe.room(line);
    if LENGTHENING * half_width <= behind { behind.min(ahead) } else { ahead }
}

impl Trial {
    fn new(
        probe: &Probe,
        line: Line,
        half_width: f64,
        [tooth, nearby]: [f64; 2],
        exact: bool,
    ) -> Self {
        let (response, is_entry) = (probe.least_scale(line.group()), probe.entry(line).is_some());
        let [tooth, nearby] = if exact { [0.0; 2] } else { [tooth.max(nearby / 2.0), nearby] };
        // Beyond the reach, a segment need be no longer than a few teeth.
        let teeth = (LENGTHENING * nearby / response)
            .max((LENGTHENING * tooth / response).min(BEYOND_THE_REACH));
        let widest = room(probe, line, half_width).min(teeth.max(1.0));
        Self {
            line,
            half_width,
            one_sided: false,
            history: Vec::new(),
            standard: Standard {
                tolerance: TOLERANCE,
                response,
                largest_slope: response,
                tooth,
                tooth_nearby: nearby,
                is_entry,
                least_levels: LEAST_LEVELS,
            },
            exact,
            widths: [SHORTEST * half_width, widest],
            trouble_nearby: false,
            sum: None,
            traces: 0,
        }
    }

    pub fn plan(&self, probe: &Probe, level: usize) -> Plan {
        let (multiple, exact) = (1 << level, self.exact);
        Plan {
            line: self.line,
            half_width: self.half_width,
            one_sided: self.one_sided,
            multiple,
            run: probe.run(multiple),
            exact,
        }
    }

    /// The gap as a part of the output's response, or 0 while it may be noise.
    pub fn scaled_gap(&self) -> f64 {
        let gap =
            (self.history.len() > 2).then(|| Gap::of(&self.history)).filter(Gap::is_significant);
        gap.map_or(0.0, |gap| gap.size() / self.standard.response.max(f64::EPSILON))
    }

    /// The same trial from the start, on a segment no longer than `half_width`.
    fn within(&self, half_width: f64) -> Self {
        Self {
            half_width,
            history: Vec::new(),
            widths: [self.widths[0], half_width],
            ..self.clone()
        }
    }

    /// Acts on the latest level: ends the trial, or adds what follows from it to `open`.
    fn step(
        &mut self,
        probe: &mut Probe,
        derivative: Derivative,
        open: &mut Vec<Self>,
    ) -> Attempt<Option<Ending>> {
        let (h, levels) = (self.half_width, self.history.len());
        let is_deepest = levels >= DEEPEST.0 && probe.run(1 << levels).steps > DEEPEST.1;
        let breaks_behind =
            gap::breaks_behind(&self.history, &self.standard) && probe.starts_at_zero(self.line);
        if levels == LEAST_LEVELS && h <= 1.0 && !breaks_behind && !self.exact {
            self.count_own_teeth();
        }

        match gap::next(&self.history, &self.standard) {
            Next::Pass => {
                open.extend(self.sum.take().and_then(|sum| sum.resumed(h)));
                return Ok(Some(Ending::Pass));
            }
            Next::Gap if self.standard.is_entry => return self.confirm(probe, derivative, open),
            Next::Gap if self.traces == TRACES => return Ok(Some(Ending::Unclear)),
            Next::Gap => {
                let plan = self.plan(probe, levels - 1);
                let line = narrow(probe, self.line, |probe, parts| {
                    let plans: Vec<_> = parts.iter().map(|&line| Plan { line, ..plan }).collect();
                    Ok(segment::measure(probe, derivative, &plans)?
                        .iter()
                        .map(|s| s.as_ref().map(Segment::gap))
                        .collect())
                })?;
                let response = ladder::tolerance(probe, line, plan.run).response;
                let of_a_field = self.line.outputs != line.outputs;
                let share = response
                    / self.standard.response.max(f64::MIN_POSITIVE)
                    / if of_a_field { TEETH_IN_A_BAR } else { 1.0 };
                let [tooth, tooth_nearby] =
                    [self.standard.tooth, self.standard.tooth_nearby].map(|tooth| share * tooth);
                let standard = Standard {
                    is_entry: true,
                    response,
                    largest_slope: response,
                    tooth,
                    tooth_nearby,
                    ..self.standard
                };
                open.push(Self {
                    line,
                    standard,
                    sum: Some(Box::new(self.clone())),
                    ..self.within(h)
                });
            }
            // Many inputs that start at 0 are amounts, and finer steps may not forgive a negative one.
            _ if breaks_behind => {
                open.push(Self { one_sided: true, history: Vec::new(), ..self.clone() });
            }
            Next::Kink if self.line.origin == Origin::X0 => {
                for t in [-h / 2.0, h / 2.0] {
                    open.push(Self { line: probe.moved(self.line, t), ..self.within(h / 2.5) });
                }
            }
            Next::Kink | Next::Shrink(_) if h < self.widths[0] => {
                return Ok(Some(Ending::JumpInLimit));
            }
            Next::Kink => open.push(self.within(h / 2.0)),
            Next::Shrink(factor) => {
                // An adaptive solver's own jumps are breaks too, but not in the limit.
                let trouble_nearby = probe.around.reach_of(self.line.inputs).smooth < h
                    && !probe.runs.resolutions.is_adaptive();
                open.push(Self {
                    trouble_nearby: trouble_nearby || self.trouble_nearby,
                    ..self.within(h / factor)
                });
            }
            Next::Sharpen(factor)
                if factor > 1.0 && 1.5 * h < self.widths[1] && levels >= LEAST_LEVELS =>
            {
                let half_width = self.widths[1].min(h * factor.clamp(2.0, LENGTHENING));
                open.push(Self { half_width, history: Vec::new(), ..self.clone() });
            }
            Next::Sharpen(_) if is_deepest && self.passes_on_its_own_teeth() => {
                return Ok(Some(Ending::Pass));
            }
            Next::Sharpen(_) if is_deepest => {
                let (gap, away) =
                    (Gap::of(&self.history), gap::never_settles(&self.history, &self.standard));
                return Ok(Some(match away.filter(|_| self.standard.is_entry) {
                    Some(_) if gap.is_significant() => {
                        return self.confirm(probe, derivative, open);
                    }
                    Some(level) => Ending::NeverSettles(level),
                    None => Ending::Unclear,
                }));
            }
            Next::Sharpen(_) => open.push(self.clone()),
        }
        Ok(None)
    }

    /// The points of `scheme` may all have lain on one tooth, while the segment crosses its edge.
    fn count_own_teeth(&mut self) {
        let of_sample = |index: usize| {
            let values: Vec<_> = self.history.iter().map(|s| s.samples[index].value).collect();
            tooth_of(&values, 0)
        };
        let seen = (0..self.history[0].samples.len()).map(of_sample).fold(0.0, f64::max);
        self.standard.tooth = self.standard.tooth.max(seen / 2.0);
        self.standard.tooth_nearby = self.standard.tooth_nearby.max(seen);
    }

    /// By the last level, the centre's own values bound a tooth better than those of `scheme` did.
    fn passes_on_its_own_teeth(&self) -> bool {
        let centres: Vec<_> = self.history.iter().map(|segment| segment.samples[0].value).collect();
        let tooth = tooth_of(&centres, centres.len() - SMOOTH_LEVELS);
        self.standard.is_entry
            && gap::next(&self.history, &Standard { tooth, ..self.standard }) == Next::Pass
    }

    /// What is left to try of a sum, once the entry with its largest gap has passed within
    /// `half_width`. That entry's gap was either small, or not at `x0`.
    fn resumed(self, half_width: f64) -> Option<Self> {
        let Standard { tolerance, response, .. } = self.standard;
        let is_small = half_width >= self.half_width
            && gap::bound(&self.history, &self.standard) <= tolerance * response;
        let shorter = self.within(half_width.min(self.half_width / 2.0));
        (!is_small).then_some(Self { traces: self.traces + 1, trouble_nearby: true, ..shorter })
    }

    /// A gap is a fault at `x0` unless it comes from fixed jumps nearby, or `x0` is a tie.
    fn confirm(
        &mut self,
        probe: &mut Probe,
        derivative: Derivative,
        open: &mut Vec<Self>,
    ) -> Attempt<Option<Ending>> {
        let (gap, h) = (Gap::of(&self.history), self.half_width);
        let error = gap::bound(&self.history, &self.standard) - gap.size() - gap.actual.shape();
        let short = (h * error / (CONFIRMING * gap.size())).clamp(h * SHORTEST, h);
        let plan = Plan { half_width: short, ..self.plan(probe, self.history.len() - 1) };
        let again = segment::measure(probe, derivative, &[plan])?.remove(0);
        // Jumps at fixed inputs leave the same gap at every resolution.
        let is_fixed = self.history.iter().all(|segment| segment.gap().abs() > gap.size() / 2.0);
        if is_fixed
            && again.is_some_and(|again| again.gap().abs() < gap.size() / 2.0)
            && h >= self.widths[0]
        {
            open.push(Self { trouble_nearby: true, ..self.within(short.min(h / 2.0)) });
            return Ok(None);
        }
        // A segment's shape can look smaller than it is. Where teeth allow, a shorter one tells.
        let sharp = gap.size() / (2.0 * WITNESS);
        if 2.0 * LENGTHENING * error < sharp && h >= self.widths[0] {
            let plan = Plan { half_width: h / LENGTHENING, ..plan };
            let shorter = segment::measure(probe, derivative, &[plan])?.remove(0);
            if shorter
                .is_some_and(|shorter| (shorter.slope().value - gap.actual.value).abs() > sharp)
            {
                open.push(self.within(plan.half_width));
                return Ok(None);
            }
        }
        // A smooth feature that is much narrower than the segment leaves a gap too, and the claim shows it.
        let beside = [h / 8.0, h / 4.0].map(|t| (probe.moved(self.line, t), plan.run));
        if is_fixed
            && h >= self.widths[0]
            && let [Some(near), Some(far)] = probe.claims(derivative, 1.0, &beside)?[..]
            && (2.0 * near - far - gap.claimed).abs() > gap.size() / 2.0
        {
            open.push(self.within(h / LENGTHENING));
            return Ok(None);
        }
        let (run, claimed) = (probe.run(1), self.history[0].claimed);
        let beside = probe.moved(self.line, BESIDE * h);
        if self.line.origin == Origin::X0
            && probe
                .claim(derivative, beside, run)?
                .is_some_and(|claim| (claim - claimed).abs() > gap.size() / 2.0)
            && Hull::sample(probe, derivative, &[self.line], BESIDE, run)?
                .excludes(probe, &[claimed], gap.size() / 4.0)?
                .is_none()
        {
            let seed = probe.rng.u64(..);
            let origin = probe.origin(probe.around.scattered(seed, |reach| reach.span / 2.0));
            open.push(Self { line: Line { origin, ..self.line }, ..self.within(h / 4.0) });
            return Ok(None);
        }
        Ok(Some(Ending::Gap))
    }

    /// The model refused a point of the segment. If it is the centre, no shorter one will do.
    fn refused(
        &mut self,
        probe: &mut Probe,
        derivative: Derivative,
        open: &mut Vec<Self>,
    ) -> Attempt<Option<Ending>> {
        let plan = Plan { half_width: 0.0, ..self.plan(probe, self.history.len()) };
        if segment::measure(probe, derivative, &[plan])?[0].is_none() {
            return Ok(Some(Ending::Refused(plan.multiple)));
        }
        if self.half_width < self.widths[0] {
            return Ok(Some(Ending::NoRoom));
        }
        open.push(self.within(self.half_width / LENGTHENING));
        Ok(None)
    }
}

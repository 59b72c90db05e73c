//! One ladder at one point, with the claims that it tests.

use super::ladder::{Comparison, Ladder};
use super::operators::mismatched;
use crate::Run;
use crate::audit::finding::relative;
use crate::audit::lab::{Derivative, Lab, Line, Origin, Slope};
use crate::audit::meter::Attempt;
use crate::audit::partition::{GROUPS, Selection};
use crate::plot::{Axis, Plot, Style};

pub(in crate::audit) struct Test {
    pub line: Line,
    pub ladder: Ladder,
    pub derivative: Derivative,
    /// The adjoint's and the tangent's slopes, where both were asked.
    pub both: Option<[[Slope; GROUPS]; 2]>,
}

impl Test {
    /// Tests `derivative` at `origin` along `inputs`, unless `origin` is outside its domain.
    pub fn at(
        lab: &mut Lab,
        origin: &Origin,
        inputs: Selection,
        derivative: Derivative,
        run: Run,
    ) -> Attempt<Option<Self>> {
        Self::on(lab, lab.line(origin, inputs), derivative, run)
    }

    /// Tests `derivative` at the origin of `line`, unless that is outside its domain.
    pub fn on(
        lab: &mut Lab,
        mut line: Line,
        derivative: Derivative,
        run: Run,
    ) -> Attempt<Option<Self>> {
        let Some(claims) = lab.slopes(&mut line, derivative, run)? else { return Ok(None) };
        let ladder = Ladder::climb(lab, &mut line, claims, run)?;
        Ok(Some(Self { line, ladder, derivative, both: None }))
    }

    /// As [`at`](Self::at), at a fresh point `radius` from `origin`, on whichever side has room.
    pub fn beside(
        lab: &mut Lab,
        origin: &Origin,
        radius: f64,
        inputs: Selection,
        derivative: Derivative,
    ) -> Attempt<Option<Self>> {
        let seed = lab.rng.u64(..);
        for radius in [radius, -radius, radius / 100.0] {
            let point = lab.beside(origin, seed, radius);
            let test = Self::at(lab, &point, inputs, derivative, lab.run)?;
            if test.as_ref().is_some_and(|test| test.ladder.compare(0).is_some()) {
                return Ok(test);
            }
        }
        Ok(None)
    }

    /// Each output group that has a measured slope.
    pub fn comparisons(&self) -> impl Iterator<Item = (usize, Comparison)> {
        self.ladder.groups().filter_map(|group| Some((group, self.ladder.compare(group)?)))
    }

    pub fn differs(&self) -> bool {
        self.comparisons().any(|(_, comparison)| comparison.differs())
    }

    /// The first output group whose slope the ladder could not pin down.
    pub fn unresolved(&self) -> Option<usize> {
        self.ladder.groups().find(|&group| !self.ladder.is_resolved(group))
    }

    /// The output groups in which the tangent and the adjoint disagree, and by how much.
    pub fn mismatches(&self, lab: &Lab) -> Vec<(usize, f64)> {
        let Some([adjoint, tangent]) = self.both else { return Vec::new() };
        let inputs = lab.inputs.groups.count(self.line.inputs);
        let wrong = |&g: &usize| mismatched(lab, inputs, g, [adjoint[g], tangent[g]]);
        self.ladder
            .groups()
            .filter(wrong)
            .map(|g| (g, adjoint[g].value - tangent[g].value))
            .collect()
    }

    pub fn plot(&self, group: usize) -> Option<Plot> {
        let comparison = self.ladder.compare(group)?;
        let size = if comparison.size > 0.0 { comparison.size } else { 1.0 };
        let curve = || self.ladder.curve(group);
        let caption = format!(
            "For a right {} the distance falls as h² until it meets the noise. A level stretch is \
             a wrong slope, or steps that span many jumps. Extrapolated to h = 0 it is {}.",
            self.derivative,
            relative(comparison.difference().abs() / size)
        );
        let (x, y) = (Axis::log("step h, in input scales"), Axis::log("relative distance"));
        let label = format!("central difference from {}", self.derivative);
        let plot = Plot::new("Taylor ladder", x, y)
            .with(label, Style::LinePoints, curve().map(|(h, distance, _)| (h, distance / size)))
            .with("noise floor", Style::Dashed, curve().map(|(h, _, noise)| (h, noise / size)));
        Some(plot.caption(caption))
    }
}

//! At a kink or a tie, a derivative may give anything in the convex hull of its values nearby.

use crate::Run;
use crate::audit::experiments::{Derivative, Line, Origin, Probe};
use crate::audit::neighbourhood::Place;
use crate::audit::rules::hull::{difference, dot, nearest, separation};
use crate::audit::runs::Attempt;

/// The random points around a tie. Even where two in three of its branches look alike, all of
/// these do so less than once in ten thousand audits.
const NEIGHBOURS: usize = 24;

/// A claim is outside only if a search for further corners fails. It gets this many chances.
const SEARCHES: usize = 6;

/// The derivative's values around `x0`, along some lines that read the same outputs.
pub(in crate::audit) struct Hull {
    derivative: Derivative,
    lines: Vec<Line>,
    run: Run,
    places: Vec<Place>,
    corners: Vec<Vec<f64>>,
}

impl Hull {
    /// Samples at random within `radius`, and further out along each line, which reaches the
    /// branch in which its inputs are the largest or the smallest of a tie.
    pub fn sample(
        probe: &mut Probe,
        derivative: Derivative,
        lines: &[Line],
        radius: f64,
        run: Run,
    ) -> Attempt<Self> {
        let random = |probe: &mut Probe| {
            let seed = probe.rng.u64(..);
            probe.around.scattered(seed, |reach| (radius * reach.smooth).max(reach.resolution))
        };
        let mut places: Vec<_> = (0..NEIGHBOURS).map(|_| random(probe)).collect();
        for (line, sign) in lines.iter().flat_map(|line| [(line, -1.0), (line, 1.0)]) {
            let place = random(probe);
            let t = sign * 4.0 * place.radii[line.inputs.group.unwrap_or(0)];
            places.push(Place { along: vec![(line.inputs, t)], ..place });
        }
        let mut hull =
            Self { derivative, lines: lines.into(), run, places: Vec::new(), corners: Vec::new() };
        hull.add(probe, places)?;
        Ok(hull)
    }

    /// The nearest point of the hull, if `claimed` is further from it than `margin`.
    pub fn excludes(
        &mut self,
        probe: &mut Probe,
        claimed: &[f64],
        margin: f64,
    ) -> Attempt<Option<Vec<f64>>> {
        for _ in 0..SEARCHES {
            let Some(point) = nearest(&self.corners, claimed) else { break };
            let outward = difference(claimed, &point);
            let before = separation(&self.corners, claimed, &outward);
            if before <= margin {
                break;
            }
            self.climb(probe, &outward)?;
            if separation(&self.corners, claimed, &outward) > (before / 2.0).max(margin) {
                return Ok(Some(point));
            }
        }
        Ok(None)
    }

    /// From the corner that is farthest along `outward`, crosses to the other side of each line in
    /// turn. Many separate kinks have too many corners for random points to find.
    fn climb(&mut self, probe: &mut Probe, outward: &[f64]) -> Attempt<()> {
        for index in 0..self.lines.len() {
            let height = |corner: &usize| dot(&self.corners[*corner], outward);
            let best = (0..self.corners.len()).max_by(|a, b| height(a).total_cmp(&height(b)));
            let mut place = self.places[best.unwrap_or(0)].clone();
            let inputs = self.lines[index].inputs;
            place
                .along
                .iter_mut()
                .filter(|along| along.0 == inputs)
                .for_each(|along| along.1 *= -1.0);
            place.mirrored.push(inputs);
            self.add(probe, vec![place])?;
        }
        Ok(())
    }

    fn add(&mut self, probe: &mut Probe, places: Vec<Place>) -> Attempt<()> {
        let origins: Vec<Origin> = places.iter().map(|place| probe.origin(place.clone())).collect();
        let at = |&origin: &Origin| self.lines.iter().map(move |&line| Line { origin, ..line });
        let wanted: Vec<_> = origins.iter().flat_map(at).map(|line| (line, self.run)).collect();
        let claims = probe.claims(self.derivative, 1.0, &wanted)?;
        for (place, corner) in places.into_iter().zip(claims.chunks(self.lines.len())) {
            if let Some(corner) = corner.iter().copied().collect() {
                self.places.push(place);
                self.corners.push(corner);
            }
        }
        Ok(())
    }
}

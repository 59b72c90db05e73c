//! Splits inputs and outputs into a few groups that are judged apart, so that a fault among small
//! numbers cannot hide beside large ones, and the number of runs does not depend on the size.

use crate::Variable;

/// The most groups on either side. Each input group costs a ladder, and each output group an
/// adjoint run; four of each keep `code` within 100 runs.
pub(super) const GROUPS: usize = 4;

/// The powers of two that one band of magnitudes spans: about three decades.
const BAND_OCTAVES: usize = 10;

pub(super) struct Partition {
    /// The group of each element.
    pub labels: Vec<u8>,
    /// The number of elements in each group; none is empty.
    pub counts: Vec<usize>,
}

impl Partition {
    /// Outputs are weighted by their own size, so only names or fewness separate them.
    pub fn of_outputs(len: usize, names: &[Variable]) -> Self {
        if len <= GROUPS {
            return Self::new((0..len as u8).collect());
        }
        let mut labels = Vec::with_capacity(len);
        for (index, variable) in names.iter().enumerate() {
            labels.resize(labels.len() + variable.len, (index * GROUPS / names.len()) as u8);
        }
        labels.resize(len, 0);
        Self::new(labels)
    }

    /// Bands of `magnitudes` from the largest down, the last band taking all that is left, zeros
    /// included. Spare groups go to halving the largest, so there are always as many as can be.
    pub fn of_inputs(magnitudes: &[f64]) -> Self {
        if magnitudes.len() <= GROUPS {
            return Self::new((0..magnitudes.len() as u8).collect());
        }
        let octave = |value: f64| (value.to_bits() >> 52) as usize & 0x7ff;
        let mut occupied = [false; 0x800];
        magnitudes.iter().for_each(|&value| occupied[octave(value)] = true);
        let mut band_of = [0; 0x800];
        let (mut band, mut top) = (0, None);
        for index in (0..occupied.len()).rev().filter(|&index| occupied[index]) {
            if *top.get_or_insert(index) - index >= BAND_OCTAVES && band + 1 < GROUPS {
                (band, top) = (band + 1, Some(index));
            }
            band_of[index] = band as u8;
        }
        let mut partition = Self::new(magnitudes.iter().map(|&m| band_of[octave(m)]).collect());
        while partition.len() < GROUPS {
            partition.halve_largest();
        }
        partition
    }

    /// Renumbers `labels` so that no group is empty.
    fn new(mut labels: Vec<u8>) -> Self {
        let mut counts = [0; GROUPS];
        labels.iter().for_each(|&label| counts[usize::from(label)] += 1);
        let renumbered: [u8; GROUPS] =
            std::array::from_fn(|group| counts[..group].iter().filter(|&&n| n > 0).count() as u8);
        labels.iter_mut().for_each(|label| *label = renumbered[usize::from(*label)]);
        Self { labels, counts: counts.into_iter().filter(|&count| count > 0).collect() }
    }

    fn halve_largest(&mut self) {
        let largest = (0..self.len()).max_by_key(|&group| self.counts[group]).unwrap_or(0);
        let (moved, fresh) = (self.counts[largest] / 2, self.len() as u8);
        let members = self.labels.iter_mut().rev().filter(|label| usize::from(**label) == largest);
        members.take(moved).for_each(|label| *label = fresh);
        self.counts[largest] -= moved;
        self.counts.push(moved);
    }

    pub fn len(&self) -> usize {
        self.counts.len()
    }

    pub fn group_of(&self, index: usize) -> usize {
        usize::from(self.labels[index])
    }

    /// All of one group.
    pub fn whole(&self, group: usize) -> Selection {
        Selection { group: Some(group), start: 0, end: self.labels.len() }
    }

    /// Every element.
    pub fn everything(&self) -> Selection {
        Selection { group: None, start: 0, end: self.labels.len() }
    }

    pub fn members(&self, selection: Selection) -> impl Iterator<Item = usize> {
        let wanted =
            move |&index: &usize| selection.group.is_none_or(|g| g == self.group_of(index));
        (selection.start..selection.end).filter(wanted)
    }

    pub fn count(&self, selection: Selection) -> usize {
        match selection {
            Selection { group: Some(group), .. } if selection == self.whole(group) => {
                self.counts[group]
            }
            _ => self.members(selection).count(),
        }
    }

    /// The selection's element, if it has just one.
    pub fn single(&self, selection: Selection) -> Option<usize> {
        let mut members = self.members(selection);
        members.next().filter(|_| members.next().is_none())
    }

    /// The selection's two halves, unless it has fewer than two elements.
    pub fn halves(&self, selection: Selection) -> Option<[Selection; 2]> {
        let count = self.count(selection);
        let middle = self.members(selection).nth(count / 2).filter(|_| count > 1)?;
        Some([Selection { end: middle, ..selection }, Selection { start: middle, ..selection }])
    }
}

/// The elements of one group, or of all, whose index lies in `start..end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Selection {
    pub group: Option<usize>,
    pub start: usize,
    pub end: usize,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unlike_magnitudes_never_share_a_group() {
        let partition = Partition::of_inputs(&[1e5, 1e-3, 2e5, 0.0, 3e-3, 290.0]);
        let group = |index| partition.group_of(index);
        assert!(group(0) != group(1) && group(1) != group(3) && group(0) != group(3));
    }

    #[test]
    fn halving_reaches_every_element_of_every_group() {
        fn property(magnitudes: Vec<u32>) -> bool {
            let magnitudes: Vec<f64> = magnitudes.into_iter().map(f64::from).collect();
            let partition = Partition::of_inputs(&magnitudes);
            let mut open: Vec<_> = (0..partition.len()).map(|g| partition.whole(g)).collect();
            let mut reached = Vec::new();
            while let Some(selection) = open.pop() {
                match partition.halves(selection) {
                    Some(halves) => open.extend(halves),
                    None => reached.push(partition.single(selection)),
                }
            }
            reached.sort();
            partition.len() == magnitudes.len().min(GROUPS)
                && reached.into_iter().eq((0..magnitudes.len()).map(Some))
        }
        quickcheck::quickcheck(property as fn(Vec<u32>) -> bool);
    }
}

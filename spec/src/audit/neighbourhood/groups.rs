//! Splits the inputs and the outputs into groups that are judged apart, so that a weak variable
//! cannot hide beside a strong one, and the number of runs does not depend on a field's size.

use crate::Variable;

/// Up to this many numbers are judged one by one, since each may have a unit of its own.
const SINGLY: usize = 12;

/// The most groups on either side. Beyond that, neighbouring branches of the structure share one.
const MOST_GROUPS: usize = 64;

/// Many unnamed inputs are grouped in bands of this many powers of two: about three decades.
const BAND_OCTAVES: usize = 10;

/// Enough bands for units from 1e-12 to 1e12. Zeros have one more.
const BANDS: usize = 8;

/// The label of an input that is held fixed, and is in no group.
const PASSIVE: u8 = u8::MAX;

pub(in crate::audit) struct Groups {
    labels: Vec<u8>,
    /// Each group's extent and its number of elements; none is empty.
    parts: Vec<(Selection, usize)>,
}

/// The elements of one group, or of all, whose index lies in `start..end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::audit) struct Selection {
    pub group: Option<usize>,
    pub start: usize,
    pub end: usize,
}

impl Groups {
    pub fn of_outputs(len: usize, names: &[Variable]) -> Self {
        if len <= SINGLY {
            return Self::new((0..len as u8).collect());
        }
        let mut labels = Vec::with_capacity(len);
        let branches = branches(names);
        let count = branches.last().map_or(1, |last| last + 1);
        for (branch, variable) in branches.into_iter().zip(names) {
            let label = branch * MOST_GROUPS.min(count) / count;
            labels.resize(labels.len() + variable.len, label as u8);
        }
        labels.resize(len, 0);
        Self::new(labels)
    }

    pub fn of_inputs(x0: &[f64], names: &[Variable]) -> Self {
        if x0.len() <= SINGLY || !names.is_empty() {
            return Self::of_outputs(x0.len(), names);
        }
        let octave = |value: f64| (value.to_bits() >> 52) as usize & 0x7ff;
        let mut occupied = [false; 0x800];
        x0.iter().for_each(|&value| occupied[octave(value)] = true);
        let mut band_of = [BANDS as u8; 0x800];
        let (mut band, mut top) = (0, None);
        for index in (1..occupied.len()).rev().filter(|&index| occupied[index]) {
            if *top.get_or_insert(index) - index >= BAND_OCTAVES && band + 1 < BANDS {
                (band, top) = (band + 1, Some(index));
            }
            band_of[index] = band as u8;
        }
        Self::new(x0.iter().map(|&value| band_of[octave(value)]).collect())
    }

    /// The same groups without the elements that are `passive`.
    pub fn without(mut self, passive: impl Iterator<Item = usize>) -> Self {
        passive.for_each(|index| self.labels[index] = PASSIVE);
        Self::new(self.labels)
    }

    /// Renumbers `labels` in their order of appearance, so that no group is empty.
    fn new(mut labels: Vec<u8>) -> Self {
        let (mut parts, mut renumbered) = (Vec::new(), [None; MOST_GROUPS]);
        for (index, label) in labels.iter_mut().enumerate().filter(|(_, label)| **label != PASSIVE)
        {
            let group = *renumbered[usize::from(*label)].get_or_insert_with(|| {
                parts.push((Selection { group: Some(parts.len()), start: index, end: index }, 0));
                parts.len() - 1
            });
            (parts[group].0.end, *label) = (index + 1, group as u8);
            parts[group].1 += 1;
        }
        Self { labels, parts }
    }

    pub fn len(&self) -> usize {
        self.parts.len()
    }

    pub fn group_of(&self, index: usize) -> usize {
        usize::from(self.labels[index])
    }

    pub fn whole(&self, group: usize) -> Selection {
        self.parts[group].0
    }

    pub fn everything(&self) -> Selection {
        Selection { group: None, start: 0, end: self.labels.len() }
    }

    /// The groups that `selection` may draw on.
    pub fn among(&self, selection: Selection) -> std::ops::Range<usize> {
        selection.group.map_or(0..self.len(), |group| group..group + 1)
    }

    pub fn members(&self, selection: Selection) -> impl Iterator<Item = usize> {
        let wanted = move |&index: &usize| {
            selection.group.map_or(self.labels[index] != PASSIVE, |g| g == self.group_of(index))
        };
        (selection.start..selection.end).filter(wanted)
    }

    pub fn count(&self, selection: Selection) -> usize {
        match selection.group {
            Some(group) if selection == self.whole(group) => self.parts[group].1,
            _ => self.members(selection).count(),
        }
    }

    /// The selection's element, if it has just one.
    pub fn single(&self, selection: Selection) -> Option<usize> {
        let mut members = self.members(selection);
        members.next().filter(|_| members.next().is_none())
    }

    /// The selection's groups, or else its two halves. There are none for a single element.
    pub fn split(&self, selection: Selection) -> Vec<Selection> {
        if selection.group.is_none() {
            return self.parts.iter().map(|part| part.0).collect();
        }
        let count = self.count(selection);
        let middle = self.members(selection).nth(count / 2).filter(|_| count > 1);
        let halves =
            |at| [Selection { end: at, ..selection }, Selection { start: at, ..selection }];
        middle.into_iter().flat_map(halves).collect()
    }
}

/// Numbers each variable's branch. With too many variables for a group each, those of one branch
/// share the start of their dotted names: the shortest start that fills half the groups.
fn branches(names: &[Variable]) -> Vec<usize> {
    let at_depth = |depth: usize| {
        let differ = |pair: &[Variable]| {
            let [a, b] = [0, 1].map(|k| pair[k].name.split('.').take(depth));
            usize::from(a.ne(b))
        };
        let steps = std::iter::once(0).chain(names.windows(2).map(differ));
        steps
            .scan(0, |branch, step| {
                *branch += step;
                Some(*branch)
            })
            .collect::<Vec<_>>()
    };
    let dots = names.iter().map(|variable| variable.name.matches('.').count()).max();
    let depths = (1..=dots.unwrap_or(0)).filter(|_| names.len() > MOST_GROUPS);
    let mut fine_enough =
        depths.map(at_depth).filter(|found| found.last() >= Some(&(MOST_GROUPS / 2)));
    fine_enough.next().unwrap_or_else(|| (0..names.len()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beyond_the_cap_a_branch_shares_a_group() {
        let layer =
            |k| ["weight", "bias"].map(|leaf| Variable::new(format!("layers.{k}.{leaf}"), 1));
        let group_of = |layers: usize| {
            let names: Vec<_> = (0..layers).flat_map(layer).collect();
            Groups::of_outputs(names.len(), &names).labels
        };
        assert!(group_of(32).into_iter().eq(0..64));
        assert!(group_of(50).into_iter().eq((0..100).map(|leaf| leaf / 2)));
    }

    #[test]
    fn unlike_magnitudes_never_share_a_group() {
        let groups = Groups::of_inputs(&[1e5, 1e-3, 2e5, 0.0, 3e-3].repeat(3), &[]);
        assert_eq!(groups.labels[..5], [0, 1, 0, 2, 1]);
    }

    #[test]
    fn splitting_reaches_every_element_once() {
        fn property(magnitudes: Vec<u32>) -> bool {
            let x0: Vec<f64> = magnitudes.into_iter().map(f64::from).collect();
            let groups = Groups::of_inputs(&x0, &[]);
            let (mut open, mut reached) = (groups.split(groups.everything()), Vec::new());
            while let Some(selection) = open.pop() {
                reached.extend(groups.single(selection));
                open.extend(groups.split(selection));
            }
            reached.sort_unstable();
            reached.into_iter().eq(0..x0.len())
        }
        quickcheck::quickcheck(property as fn(Vec<u32>) -> bool);
    }
}

//! Hands the comparisons in the rates over to the switch treatment, as guards.

use std::collections::HashMap;

use super::graph::{Binary, Graph, Id, Input, Node, Unary};
use super::{MOST_GUARDS, MOST_OPERATIONS, Mistake};
use crate::Threshold;

/// The switches that one kink may depend on. Each doubles its guards.
const MOST_SWITCHES_IN_A_KINK: usize = 6;

pub(super) struct Guard {
    pub margin: Id,
    pub threshold: Threshold,
    /// The switch that it stands for, or none for a kink.
    pub switch: Option<Id>,
}

/// `rates` as functions of the mode, and the guard of each of its flags.
pub(super) fn extract(graph: &mut Graph, rates: &[Id]) -> Result<(Vec<Id>, Vec<Guard>), Mistake> {
    let needed = graph.needed(rates, |id| graph.nodes[id].is_switch());
    let kinks = needed.iter().filter_map(|&id| match graph.nodes[id] {
        Node::Unary(Unary::Kink, margin) => Some((id, margin)),
        _ => None,
    });
    let kinks: Vec<_> = kinks.collect();
    if kinks.len() > MOST_GUARDS {
        return Err(too_many());
    }
    let mut finder = Finder { graph, guards: Vec::new(), flags: HashMap::new() };
    // Switches come first, so that a kink on the same surface shares their guard.
    for &id in &needed {
        if let node @ Node::Unary(comparison, margin) = finder.graph.nodes[id]
            && node.is_switch()
        {
            let flag = finder.flag(margin, comparison == Unary::NotNegative, Some(id))?;
            finder.flags.insert(id, flag);
        }
    }
    for (id, margin) in kinks {
        let flag = finder.kink(margin, 0)?;
        finder.flags.insert(id, flag);
    }
    Ok((finder.graph.substitute(rates, &needed, finder.flags), finder.guards))
}

pub(super) fn too_many() -> Mistake {
    Mistake::at(&[], format!("there may be at most {MOST_GUARDS} switches and kinks"))
}

struct Finder<'a> {
    graph: &'a mut Graph,
    guards: Vec<Guard>,
    /// What replaces each comparison.
    flags: HashMap<Id, Id>,
}

impl Finder<'_> {
    /// A guard must be continuous. So a kink whose place depends on a switch gets one guard for
    /// each side of that switch.
    fn kink(&mut self, margin: Id, depth: usize) -> Result<Id, Mistake> {
        let needed = self.graph.switched_in(margin);
        let switch = needed.iter().copied().find(|&id| self.graph.nodes[id].is_switch());
        let Some(switch) = switch else { return self.flag(margin, true, None) };
        if depth == MOST_SWITCHES_IN_A_KINK || self.graph.nodes.len() > 2 * MOST_OPERATIONS {
            let message = format!(
                "too much depends on switches inside `abs`, `min` or `max`; each may hold at most \
                 {MOST_SWITCHES_IN_A_KINK}"
            );
            return Err(Mistake::at(&["rates"], message));
        }
        let mut side = |value: f64| {
            let fixed = HashMap::from([(switch, self.graph.constant(value))]);
            let margin = self.graph.substitute(&[margin], &needed, fixed)[0];
            self.kink(margin, depth + 1)
        };
        let (on, off) = (side(1.0)?, side(0.0)?);
        Ok(self.graph.add(Node::Select(self.flags[&switch], on, off)))
    }

    /// The node that is 1 in the modes where `margin` is positive. Comparisons on one surface, as
    /// `v > 0` and `v < 0`, share a guard: only then can the solution slide between them.
    fn flag(&mut self, margin: Id, inclusive: bool, switch: Option<Id>) -> Result<Id, Mistake> {
        if self.graph.value(margin).is_some() {
            return Ok(self.graph.unary(Unary::Kink, margin));
        }
        let (surface, side) = self.surface(margin);
        let known = (0..self.guards.len()).find_map(|index| {
            let (other, its_side) = self.surface(self.guards[index].margin);
            (other == surface).then_some((index, its_side == side))
        });
        let (index, agrees) = known.unwrap_or((self.guards.len(), true));
        if index == MOST_GUARDS {
            return Err(too_many());
        } else if known.is_none() {
            let threshold = if inclusive { Threshold::Inclusive } else { Threshold::Strict };
            self.guards.push(Guard { margin, threshold, switch });
        }
        let flag = self.graph.input(Input::Flag(index));
        Ok(if agrees { flag } else { self.graph.complement(flag) })
    }

    /// The two sides of a comparison in a fixed order, and whether that is the written one.
    fn surface(&self, margin: Id) -> ([Option<Id>; 2], bool) {
        match self.graph.nodes[margin] {
            Node::Unary(Unary::Negate, inner) => {
                let (surface, side) = self.surface(inner);
                (surface, !side)
            }
            Node::Binary(Binary::Subtract, a, b) => ([Some(a.min(b)), Some(a.max(b))], a < b),
            _ => ([Some(margin), None], true),
        }
    }
}

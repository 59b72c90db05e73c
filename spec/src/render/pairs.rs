//! The table of input variables against output variables.

use std::collections::{HashMap, HashSet};

use super::audit::tone;
use super::text::{Text, Tone, WIDTH};
use crate::Verdict;
use crate::digits::counted;
use crate::escape::one_line;
use crate::report::Pair;

/// With more variables than this on a side, those whose pairs all pass are only counted.
const SHOWN: usize = 20;

/// Pairs by their row and column, each in the order of first appearance.
pub(crate) struct Grid<'a> {
    pub inputs: Vec<&'a str>,
    pub outputs: Vec<&'a str>,
    pub cells: HashMap<(&'a str, &'a str), &'a Pair>,
}

impl<'a> Grid<'a> {
    pub fn of(pairs: &'a [Pair]) -> Self {
        let distinct = |name: fn(&Pair) -> &str| {
            let mut seen = HashSet::new();
            pairs.iter().map(name).filter(|&name| seen.insert(name)).collect()
        };
        let cells = pairs.iter().map(|pair| ((&*pair.input, &*pair.output), pair)).collect();
        Self { inputs: distinct(|pair| &pair.input), outputs: distinct(|pair| &pair.output), cells }
    }
}

/// The table, if some pair fails, or some but not all are open. Columns that do not fit go on in a table below.
pub(crate) fn table(text: &mut Text, pairs: &[Pair]) {
    let open: Vec<_> = pairs.iter().filter(|pair| pair.code != Verdict::Pass).collect();
    let failing = open.iter().filter(|pair| pair.code == Verdict::Fail).count();
    if pairs.len() < 2 || open.is_empty() || (failing == 0 && open.len() == pairs.len()) {
        return;
    }
    let Grid { mut inputs, mut outputs, cells } = Grid::of(pairs);
    type Name = fn(&Pair) -> &str;
    let sides: [(_, Name, _); 2] =
        [(&mut inputs, |pair| &pair.input, "input"), (&mut outputs, |pair| &pair.output, "output")];
    let mut left_out = Vec::new();
    for (names, name, noun) in sides {
        let (all, troubled) =
            (names.len(), open.iter().map(|pair| name(pair)).collect::<HashSet<_>>());
        names.retain(|name| all <= SHOWN || troubled.contains(name));
        left_out.extend(
            (names.len() < all)
                .then(|| counted((all - names.len()) as u64, &format!("other {noun}"))),
        );
    }
    text.end().put(Tone::Strong, "code by variable");
    text.put(Tone::Plain, format!(" ({failing} of {} pairs fail; a row is an input)", pairs.len()))
        .end();
    let width = |name: &&str| one_line(name).chars().count().max("FAIL".len()) + 2;
    let margin = 2 + inputs.iter().map(width).max().unwrap_or(0);
    while !outputs.is_empty() {
        let starts =
            outputs.iter().scan(margin, |at, name| Some(std::mem::replace(at, *at + width(name))));
        let fits = |(start, name): &(usize, &str)| *start == margin || start + width(name) <= WIDTH;
        let columns: Vec<_> = starts.zip(outputs.iter().copied()).take_while(fits).collect();
        for &(start, output) in &columns {
            text.tab(start).put(Tone::Faint, one_line(output));
        }
        for &input in &inputs {
            text.end().tab(2).put(Tone::Faint, one_line(input));
            for &(start, output) in &columns {
                let verdict = cells.get(&(input, output)).map_or(Verdict::Pass, |pair| pair.code);
                let word = match verdict {
                    Verdict::Pass => "ok",
                    Verdict::Fail => "FAIL",
                    _ => "?",
                };
                text.tab(start).put(tone(verdict), word);
            }
        }
        text.end();
        outputs.drain(..columns.len());
    }
    if !left_out.is_empty() {
        text.tab(2).prose(&format!("All pairs of the {} pass.", left_out.join(" and the "))).end();
    }
}

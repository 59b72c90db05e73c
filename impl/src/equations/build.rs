//! From the written equations to a [`System`].

use std::collections::HashMap;
use std::sync::Arc;

use super::function::Function;
use super::graph::{Binary, Graph, Id, Input, Node, Unary};
use super::latch::Latch;
use super::syntax::{Formula, Item, name_len};
use super::system::{Guard, System};
use super::{
    Condition, MOST_DEFINITIONS, MOST_GUARDS, MOST_INPUTS, MOST_OPERATIONS, Mistake, Named, Source,
    Unknown, guards,
};
use crate::Threshold;

type Formulas<'a> = Vec<(&'a str, Formula<'a>)>;

/// A [`Source`] whose formulas are well formed.
struct Parsed<'a> {
    define: Formulas<'a>,
    switches: Vec<Switch<'a>>,
    rates: Formulas<'a>,
    resets: Vec<(&'a str, Formulas<'a>)>,
}

struct Switch<'a> {
    name: &'a str,
    on: Formula<'a>,
    /// The other edge of a dead band.
    off: Option<Formula<'a>>,
    starts_on: bool,
    has_memory: bool,
}

struct Builder<'a> {
    source: &'a Source,
    unknown: Unknown<'a>,
    graph: Graph,
    names: HashMap<&'a str, Id>,
}

impl System {
    /// The model that `source` describes, or the first mistake in it.
    pub fn new(source: &Source, unknown: Unknown) -> Result<Self, Mistake> {
        check_sizes(source)?;
        // Syntax comes first: a comma that YAML took for its own leaves strange names behind.
        let parsed = Parsed::new(source, &|what, name, known| match declared(source)
            .any(|[_, own]| own == name)
        {
            true => format!("`{name}` is no function; write `*` for a product"),
            false => unknown(what, name, known),
        })?;
        check_names(source)?;
        let mut builder =
            Builder { source, unknown, graph: Graph::default(), names: HashMap::new() };
        builder.name_inputs(&parsed);
        builder.name_the_rest(&parsed)?;
        builder.finish(&parsed)
    }
}

fn check_sizes(source: &Source) -> Result<(), Mistake> {
    let inputs = source.state.len() + source.parameters.len();
    if source.state.is_empty() {
        Err(Mistake::at(&["state"], "there is no variable; write one, as in `{x: 0.5}`"))
    } else if inputs > MOST_INPUTS {
        let message =
            format!("found {inputs} variables and parameters; the limit is {MOST_INPUTS}");
        Err(Mistake::at(&["state"], message))
    } else if source.define.len() > MOST_DEFINITIONS {
        Err(Mistake::at(&["define"], format!("there may be at most {MOST_DEFINITIONS} entries")))
    } else if source.switches.len() > MOST_GUARDS {
        Err(guards::too_many())
    } else {
        Ok(())
    }
}

/// Each name that the source declares, after its section.
fn declared(source: &Source) -> impl Iterator<Item = [&str; 2]> {
    let state = source.state.iter().map(|name| ["state", name]);
    state
        .chain(source.parameters.iter().map(|name| ["parameters", name]))
        .chain(source.define.iter().map(|(name, _)| ["define", name]))
        .chain(source.switches.iter().map(|(name, _)| ["switches", name]))
}

fn check_names(source: &Source) -> Result<(), Mistake> {
    let mut seen = HashMap::new();
    for keys @ [section, name] in declared(source) {
        let message = if name.is_empty() || name_len(name) < name.len() {
            format!("`{name}` cannot be a name; use letters, digits and `_`, with no digit first")
        } else if name == "t" {
            "`t` is the time; choose another name".into()
        } else if let Some(earlier) = seen.insert(name, section) {
            format!("`{name}` is declared under `{earlier}` too; rename one of them")
        } else {
            continue;
        };
        return Err(Mistake::at(&keys, message));
    }
    Ok(())
}

impl<'a> Parsed<'a> {
    fn new(source: &'a Source, unknown: Unknown) -> Result<Self, Mistake> {
        let values = |keys: &[&'a str], all: &'a Named<String>| -> Result<Formulas<'a>, Mistake> {
            let parse = |(name, text): &'a (String, String)| {
                Ok((&**name, Formula::value(&[keys, &[name]].concat(), text, unknown)?))
            };
            all.iter().map(parse).collect()
        };
        let switch = |(name, condition): &'a (String, Condition)| {
            let parse = |key: &[&'a str], text| {
                Formula::comparison(&[&["switches", name], key].concat(), text, unknown)
            };
            let (on, off, starts_on) = match condition {
                Condition::While(text) => (parse(&[], text)?, None, false),
                Condition::Band { turns_on, turns_off, starts_on } => {
                    let on = parse(&["turns-on"], turns_on)?;
                    (on, Some(parse(&["turns-off"], turns_off)?), *starts_on)
                }
            };
            let has_memory = off.is_some() || source.resets.iter().any(|reset| reset.0 == *name);
            Ok(Switch { name, on, off, starts_on, has_memory })
        };
        let reset = |(name, all): &'a (String, _)| Ok((&**name, values(&["resets", name], all)?));
        Ok(Self {
            define: values(&["define"], &source.define)?,
            switches: source.switches.iter().map(switch).collect::<Result<_, Mistake>>()?,
            rates: values(&["rates"], &source.rates)?,
            resets: source.resets.iter().map(reset).collect::<Result<_, Mistake>>()?,
        })
    }

    fn latched(&self) -> impl Iterator<Item = &Switch<'a>> {
        self.switches.iter().filter(|switch| switch.has_memory)
    }
}

impl<'a> Builder<'a> {
    fn inputs(&self) -> usize {
        self.source.state.len() + self.source.parameters.len()
    }

    fn name_inputs(&mut self, parsed: &Parsed<'a>) {
        let Source { state, parameters, .. } = self.source;
        let inputs =
            state.iter().chain(parameters).map(String::as_str).zip((0..).map(Input::State));
        let latches = parsed.latched().map(|one| one.name).zip((self.inputs()..).map(Input::Latch));
        for (name, input) in inputs.chain(latches).chain([("t", Input::Time)]) {
            self.names.insert(name, self.graph.input(input));
        }
        for name in ["pi", "π"] {
            if !declared(self.source).any(|[_, own]| own == name) {
                self.names.insert(name, self.graph.constant(std::f64::consts::PI));
            }
        }
    }

    /// Adds the definitions and the switches without memory, each after those that it uses.
    fn name_the_rest(&mut self, parsed: &Parsed<'a>) -> Result<(), Mistake> {
        let defined = parsed.define.iter().map(|(name, formula)| (*name, (formula, false)));
        let switches = parsed.switches.iter().filter(|switch| !switch.has_memory);
        let all: Vec<_> = defined.chain(switches.map(|one| (one.name, (&one.on, true)))).collect();
        let formulas: HashMap<_, _> = all.iter().copied().collect();
        for &(first, (formula, _)) in &all {
            let mut waiting = vec![(first, formula.names())];
            while let Some((name, uses)) = waiting.last_mut() {
                let (name, (formula, is_switch)) = (*name, formulas[name]);
                let is_due = |name| formulas.contains_key(name) && !self.names.contains_key(name);
                if let Some((used, at)) = uses.find(|&(used, _)| is_due(used)) {
                    if waiting.iter().any(|(name, _)| *name == used) {
                        return Err(formula.mistake(at, format!("`{used}` depends on itself")));
                    }
                    waiting.push((used, formulas[used].0.names()));
                    continue;
                }
                let id = if is_switch { self.comparison(formula)? } else { self.value(formula)? };
                self.names.insert(name, id);
                waiting.pop();
            }
        }
        Ok(())
    }

    fn value(&mut self, formula: &Formula) -> Result<Id, Mistake> {
        let mut stack = Vec::new();
        for &item in &formula.items {
            let mut pop = || stack.pop().expect("the parser puts operands first");
            let id = match item {
                Item::Number(number) => self.graph.constant(number),
                Item::Name(name, at) => {
                    self.look_up(name).map_err(|why| formula.mistake(at, why))?
                }
                Item::Unary(operation) => self.graph.unary(operation, pop()),
                Item::Binary(operation) => {
                    let (b, a) = (pop(), pop());
                    self.graph.binary(operation, a, b)
                }
                Item::Abs => {
                    let a = pop();
                    let negated = self.graph.unary(Unary::Negate, a);
                    self.kink(a, [a, negated])
                }
                Item::Min | Item::Max => {
                    let (b, a) = (pop(), pop());
                    let excess = self.graph.binary(Binary::Subtract, a, b);
                    self.kink(excess, if item == Item::Max { [a, b] } else { [b, a] })
                }
            };
            if self.graph.value(id).is_some_and(|value| !value.is_finite()) {
                return Err(
                    formula.mistake(0, "a constant part of this formula has no finite value")
                );
            }
            stack.push(id);
        }
        if self.graph.nodes.len() > MOST_OPERATIONS {
            let message = format!("the formulas may hold at most {MOST_OPERATIONS} operations");
            return Err(formula.mistake(0, message));
        }
        Ok(stack[0])
    }

    fn kink(&mut self, margin: Id, [above, below]: [Id; 2]) -> Id {
        let flag = self.graph.unary(Unary::Kink, margin);
        self.graph.add(Node::Select(flag, above, below))
    }

    fn look_up(&self, name: &str) -> Result<Id, String> {
        self.names.get(name).copied().ok_or_else(|| {
            if name == "e" {
                return "unknown name `e`; write `exp(x)` for its powers".into();
            }
            let own = declared(self.source).map(|[_, name]| name);
            (self.unknown)("name", name, &own.chain(["t", "pi"]).collect::<Vec<_>>())
        })
    }

    /// The amount by which a comparison holds.
    fn margin(&mut self, formula: &Formula) -> Result<Id, Mistake> {
        let margin = self.value(formula)?;
        match formula.names().find(|(name, _)| self.graph.is_switched(self.names[name])) {
            None => Ok(margin),
            Some((name, at)) => Err(formula.mistake(
                at,
                format!(
                    "a comparison cannot depend on a switch, as it does through `{name}`; \
                     multiply two switches in the rate, or write `turns-on` and `turns-off`"
                ),
            )),
        }
    }

    /// 1 where a comparison holds, and else 0.
    fn comparison(&mut self, formula: &Formula) -> Result<Id, Mistake> {
        let margin = self.margin(formula)?;
        let test = if formula.inclusive { Unary::NotNegative } else { Unary::Positive };
        Ok(self.graph.unary(test, margin))
    }

    /// The formula of each state variable that has one.
    fn by_variable(&mut self, keys: &[&str], all: &Formulas) -> Result<Vec<Option<Id>>, Mistake> {
        let state: Vec<_> = self.source.state.iter().map(String::as_str).collect();
        let mut values = vec![None; state.len()];
        for &(name, ref formula) in all {
            let Some(index) = state.iter().position(|&known| known == name) else {
                let message = match self.source.parameters.iter().any(|known| known == name) {
                    true => format!("`{name}` is a parameter; to change it, move it to `state`"),
                    false => (self.unknown)("state variable", name, &state),
                };
                return Err(Mistake::at(&[keys, &[name]].concat(), message));
            };
            values[index] = Some(self.value(formula)?);
        }
        Ok(values)
    }

    fn rates(&mut self, parsed: &Parsed) -> Result<Vec<Id>, Mistake> {
        let missing =
            |name| Mistake::at(&["rates"], format!("`{name}` has no rate; add one, or 0"));
        let rates =
            self.by_variable(&["rates"], &parsed.rates)?.into_iter().zip(&self.source.state);
        rates.map(|(rate, name)| rate.ok_or_else(|| missing(name))).collect()
    }

    /// For each switch that resets, the new value of every input.
    fn resets(&mut self, parsed: &Parsed<'a>) -> Result<HashMap<&'a str, Vec<Id>>, Mistake> {
        let switches: Vec<_> = parsed.switches.iter().map(|switch| switch.name).collect();
        let mut resets = HashMap::new();
        for &(name, ref formulas) in &parsed.resets {
            if !switches.contains(&name) {
                let message = (self.unknown)("switch", name, &switches);
                return Err(Mistake::at(&["resets", name], message));
            }
            let mut given = self.by_variable(&["resets", name], formulas)?;
            given.resize(self.inputs(), None);
            let or_kept = |(index, id): (usize, Option<Id>)| {
                id.unwrap_or_else(|| self.graph.input(Input::State(index)))
            };
            resets.insert(name, given.into_iter().enumerate().map(or_kept).collect());
        }
        Ok(resets)
    }

    /// A latch's guard, which is positive until the switch must turn, and its initial value.
    fn latch(&mut self, switch: &Switch) -> Result<[Id; 2], Mistake> {
        let on = self.margin(&switch.on)?;
        let while_off = self.graph.unary(Unary::Negate, on);
        let (mut while_on, mut start) = (on, self.comparison(&switch.on)?);
        if let Some(off) = &switch.off {
            let (margin, holds) = (self.margin(off)?, self.comparison(off)?);
            while_on = self.graph.unary(Unary::Negate, margin);
            start = if switch.starts_on { self.graph.complement(holds) } else { start };
        }
        Ok([self.graph.add(Node::Select(self.names[switch.name], while_on, while_off)), start])
    }

    fn finish(mut self, parsed: &Parsed<'a>) -> Result<System, Mistake> {
        let (rates, mut resets) = (self.rates(parsed)?, self.resets(parsed)?);
        let latches = parsed.latched().map(|switch| self.latch(switch));
        let latches = latches.collect::<Result<Vec<_>, _>>()?;
        let (by_mode, found) = guards::extract(&mut self.graph, &rates)?;
        if found.len() + latches.len() > MOST_GUARDS {
            return Err(guards::too_many());
        }
        let (inputs, graph) = (self.inputs(), Arc::new(self.graph));
        let function = |outputs| Function::new(&graph, outputs, inputs);
        let named = |id| parsed.switches.iter().find(|switch| self.names[switch.name] == id);
        let plain = found.into_iter().map(|guard| Guard {
            margin: function(vec![guard.margin]),
            threshold: guard.threshold,
            switch: guard.switch.and_then(named).map(|switch| switch.name.into()),
        });
        let latched = parsed.latched().zip(&latches).map(|(switch, &[margin, _])| Guard {
            margin: function(vec![margin]),
            // The margin is that of the comparison's opposite.
            threshold: if switch.on.inclusive { Threshold::Strict } else { Threshold::Inclusive },
            switch: Some(switch.name.into()),
        });
        let guards: Vec<_> = plain.chain(latched).collect();
        let latch = |(switch, &[_, start]): (&Switch, &[Id; 2])| Latch {
            start: function(vec![start]),
            jump: resets.remove(switch.name).map(function),
            has_band: switch.off.is_some(),
        };
        let has_edge = |&id: &Id| match graph.nodes[id] {
            Node::Unary(operation, _) => {
                use Unary::{Acos, Asin, Log, Log10, Sqrt};
                matches!(operation, Log | Log10 | Sqrt | Asin | Acos)
            }
            Node::Binary(Binary::Power, _, b) => graph.value(b).is_none_or(|b| b.fract() != 0.0),
            _ => false,
        };
        Ok(System {
            inputs,
            may_end: by_mode != rates && graph.needed(&by_mode, |_| false).iter().any(has_edge),
            rates: function(by_mode),
            by_sign: function(rates),
            latches: parsed.latched().zip(&latches).map(latch).collect(),
            guards,
        })
    }
}

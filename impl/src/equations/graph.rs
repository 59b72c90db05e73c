//! Formulas as a graph in which each distinct operation occurs once.

use std::collections::HashMap;

/// A node's place in its graph. Operands come before the nodes that use them.
pub(super) type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of a number.
    Constant(u64),
    Input(Input),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// The second node where the first is 1, and the third where it is 0.
    Select(Id, Id, Id),
}

/// What a function is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Input {
    Time,
    State(usize),
    /// A component of the state that is 0 or 1, and has no derivative.
    Latch(usize),
    /// Whether a guard's switch is on in the mode.
    Flag(usize),
    /// A component of the first or the second vector that a derivative is multiplied by.
    Seed(usize, usize),
    /// The part for the time of the first such vector.
    TimeSeed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Unary {
    Negate,
    Exp,
    Log,
    Log10,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    /// 1 where the operand is positive, and else 0: a switch.
    Positive,
    /// The same, with 1 at zero.
    NotNegative,
    /// As `NotNegative`, for the branch of `abs`, `min` or `max`.
    Kink,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    /// A product that is 0 if either factor is, even where the other has no value. So a switch
    /// that is off hides its term, and a slope that is infinite harms only its own direction.
    Gate,
    Divide,
    Power,
}

impl Unary {
    #[inline(always)]
    pub fn of(self, a: f64) -> f64 {
        match self {
            Self::Negate => -a,
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log10 => a.log10(),
            Self::Sqrt => a.sqrt(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Positive | Self::NotNegative | Self::Kink if a.is_nan() => a,
            Self::Positive => f64::from(a > 0.0),
            Self::NotNegative | Self::Kink => f64::from(a >= 0.0),
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn of(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Gate if a == 0.0 || b == 0.0 => 0.0,
            Self::Multiply | Self::Gate => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
        }
    }
}

#[inline(always)]
pub(super) fn select(flag: f64, on: f64, off: f64) -> f64 {
    match flag {
        1.0 => on,
        0.0 => off,
        _ => f64::NAN,
    }
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let (all, count) = match self {
            Self::Constant(_) | Self::Input(_) => ([0; 3], 0),
            Self::Unary(_, a) => ([a, 0, 0], 1),
            Self::Binary(_, a, b) => ([a, b, 0], 2),
            Self::Select(flag, on, off) => ([flag, on, off], 3),
        };
        all.into_iter().take(count)
    }

    /// The same operation on other operands.
    pub fn map(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Input(_) => self,
            Self::Unary(operation, a) => Self::Unary(operation, new(a)),
            Self::Binary(operation, a, b) => Self::Binary(operation, new(a), new(b)),
            Self::Select(flag, on, off) => Self::Select(new(flag), new(on), new(off)),
        }
    }

    /// Whether it is a switch without a memory.
    pub fn is_switch(self) -> bool {
        matches!(self, Self::Unary(Unary::Positive | Unary::NotNegative, _))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    places: HashMap<Node, Id>,
    /// Whether each node depends on a switch.
    switched: Vec<bool>,
}

impl Graph {
    pub fn constant(&mut self, value: f64) -> Id {
        self.add(Node::Constant(value.to_bits()))
    }

    pub fn input(&mut self, input: Input) -> Id {
        self.add(Node::Input(input))
    }

    pub fn unary(&mut self, operation: Unary, a: Id) -> Id {
        self.add(Node::Unary(operation, a))
    }

    pub fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        self.add(Node::Binary(operation, a, b))
    }

    /// 1 - `a`
    pub fn complement(&mut self, a: Id) -> Id {
        let one = self.constant(1.0);
        self.binary(Binary::Subtract, one, a)
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        match self.nodes[id] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn is_switched(&self, id: Id) -> bool {
        self.switched[id]
    }

    /// The place of `node`, or of a simpler one with the same value.
    pub fn add(&mut self, node: Node) -> Id {
        if let Some(simpler) = self.simplified(node) {
            return simpler;
        }
        *self.places.entry(node).or_insert_with(|| {
            let is_switch = node.is_switch() || matches!(node, Node::Input(Input::Latch(_)));
            self.switched.push(is_switch || node.operands().any(|id| self.switched[id]));
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    fn simplified(&mut self, node: Node) -> Option<Id> {
        use Binary::{Add, Divide, Gate, Multiply, Power, Subtract};
        Some(match node {
            Node::Constant(_) | Node::Input(_) => return None,
            Node::Unary(operation, a) => match (operation, self.nodes[a]) {
                (Unary::Negate, Node::Unary(Unary::Negate, inner)) => inner,
                _ => self.constant(operation.of(self.value(a)?)),
            },
            Node::Select(_, on, off) if on == off => on,
            Node::Select(flag, on, off) => match self.value(flag)? {
                1.0 => on,
                0.0 => off,
                _ => flag,
            },
            Node::Binary(operation, a, b) => match (operation, self.value(a), self.value(b)) {
                (_, Some(a), Some(b)) => self.constant(operation.of(a, b)),
                (Add | Subtract, _, Some(0.0)) | (Gate, Some(0.0), _) => a,
                (Multiply | Gate | Divide | Power, _, Some(1.0)) => a,
                (Add, Some(0.0), _) | (Multiply | Gate, Some(1.0), _) | (Gate, _, Some(0.0)) => b,
                (Subtract, Some(0.0), _) | (Gate, Some(-1.0), _) => self.unary(Unary::Negate, b),
                (Power, _, Some(2.0)) => self.binary(Multiply, a, a),
                (Multiply, ..) if self.switched[a] || self.switched[b] => self.binary(Gate, a, b),
                _ => return None,
            },
        })
    }

    /// The nodes that `outputs` depend on, in order. The search does not go beyond a node that
    /// `is_leaf`.
    pub fn needed(&self, outputs: &[Id], is_leaf: impl Fn(Id) -> bool) -> Vec<Id> {
        let mut is_needed = vec![false; outputs.iter().max().map_or(0, |last| last + 1)];
        outputs.iter().for_each(|&id| is_needed[id] = true);
        for id in (0..is_needed.len()).rev() {
            if is_needed[id] && !is_leaf(id) {
                self.nodes[id].operands().for_each(|operand| is_needed[operand] = true);
            }
        }
        (0..is_needed.len()).filter(|&id| is_needed[id]).collect()
    }

    /// The nodes that `output` depends on, and that depend on a switch.
    pub fn switched_in(&self, output: Id) -> Vec<Id> {
        let mut needed = self.needed(&[output], |id| !self.switched[id]);
        needed.retain(|&id| self.switched[id]);
        needed
    }

    /// `outputs`, with some nodes replaced. `between` holds, in order, all that use those.
    pub fn substitute(
        &mut self,
        outputs: &[Id],
        between: &[Id],
        mut new: HashMap<Id, Id>,
    ) -> Vec<Id> {
        for &id in between {
            if !new.contains_key(&id) {
                let rebuilt = self.add(self.nodes[id].map(|old| *new.get(&old).unwrap_or(&old)));
                new.insert(id, rebuilt);
            }
        }
        outputs.iter().map(|id| new[id]).collect()
    }
}

//! Derivatives of a graph, as further nodes of it: the forward and the reverse mode of Griewank
//! and Walther (2008), Evaluating Derivatives, chapter 3.

use super::graph::Binary::{self, Add, Divide, Gate, Multiply, Power, Subtract};
use super::graph::{Graph, Id, Input, Node, Unary};

impl Graph {
    /// The change of `outputs` when the state changes by the seed `which`. The first seed moves the
    /// time too.
    pub fn tangent(&mut self, outputs: &[Id], which: usize) -> Vec<Id> {
        let zero = self.constant(0.0);
        let mut changes = vec![zero; self.nodes.len()];
        for id in self.needed(outputs, |_| false) {
            changes[id] = match self.nodes[id] {
                Node::Input(Input::State(index)) => self.input(Input::Seed(which, index)),
                Node::Input(Input::Time) if which == 0 => self.input(Input::TimeSeed),
                _ => self.slopes(id).into_iter().fold(zero, |sum, (operand, slope)| {
                    self.add_product(sum, slope, changes[operand])
                }),
            };
        }
        outputs.iter().map(|&id| changes[id]).collect()
    }

    /// The gradient of the sum of `outputs`, weighted by the seed `which`: by each of `len`
    /// components of the state, and then by the time.
    pub fn adjoint(&mut self, outputs: &[Id], which: usize, len: usize) -> Vec<Id> {
        let zero = self.constant(0.0);
        let (mut weights, mut gradient) = (vec![zero; self.nodes.len()], vec![zero; len + 1]);
        for (index, &id) in outputs.iter().enumerate() {
            let seed = self.input(Input::Seed(which, index));
            weights[id] = self.binary(Add, weights[id], seed);
        }
        for id in self.needed(outputs, |_| false).into_iter().rev() {
            match self.nodes[id] {
                Node::Input(Input::State(index)) => gradient[index] = weights[id],
                Node::Input(Input::Time) => gradient[len] = weights[id],
                _ => {}
            }
            for (operand, slope) in self.slopes(id) {
                weights[operand] = self.add_product(weights[operand], slope, weights[id]);
            }
        }
        gradient
    }

    fn add_product(&mut self, sum: Id, slope: Id, change: Id) -> Id {
        let product = self.binary(Gate, slope, change);
        self.binary(Add, sum, product)
    }

    /// Each operand of a node, with the node's partial derivative by it.
    fn slopes(&mut self, id: Id) -> Vec<(Id, Id)> {
        match self.nodes[id] {
            Node::Constant(_) | Node::Input(_) => Vec::new(),
            Node::Unary(operation, a) => vec![(a, self.unary_slope(operation, a, id))],
            Node::Binary(operation, a, b) => {
                [a, b].into_iter().zip(self.binary_slopes(operation, [a, b], id)).collect()
            }
            Node::Select(flag, on, off) => vec![(on, flag), (off, self.complement(flag))],
        }
    }

    fn over(&mut self, numerator: f64, denominator: Id) -> Id {
        let numerator = self.constant(numerator);
        self.binary(Divide, numerator, denominator)
    }

    fn square(&mut self, a: Id) -> Id {
        self.binary(Multiply, a, a)
    }

    fn one_plus_square(&mut self, a: Id) -> Id {
        let (one, square) = (self.constant(1.0), self.square(a));
        self.binary(Add, one, square)
    }

    fn unary_slope(&mut self, operation: Unary, a: Id, result: Id) -> Id {
        match operation {
            Unary::Negate => self.constant(-1.0),
            Unary::Exp => result,
            Unary::Log => self.over(1.0, a),
            Unary::Log10 => self.over(std::f64::consts::LOG10_E, a),
            Unary::Sqrt => self.over(0.5, result),
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.unary(Unary::Negate, sine)
            }
            Unary::Tan => self.one_plus_square(result),
            Unary::Asin | Unary::Acos => {
                let square = self.square(a);
                let rest = self.complement(square);
                let root = self.unary(Unary::Sqrt, rest);
                self.over(if operation == Unary::Asin { 1.0 } else { -1.0 }, root)
            }
            Unary::Atan => {
                let denominator = self.one_plus_square(a);
                self.over(1.0, denominator)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tanh => {
                let square = self.square(result);
                self.complement(square)
            }
            Unary::Positive | Unary::NotNegative | Unary::Kink => self.constant(0.0),
        }
    }

    fn binary_slopes(&mut self, operation: Binary, [a, b]: [Id; 2], result: Id) -> [Id; 2] {
        let one = self.constant(1.0);
        match operation {
            Add => [one, one],
            Subtract => [one, self.constant(-1.0)],
            Multiply | Gate => [b, a],
            Divide => {
                let ratio = self.binary(Divide, result, b);
                [self.over(1.0, b), self.unary(Unary::Negate, ratio)]
            }
            Power => {
                let (lowered, logarithm) =
                    (self.binary(Subtract, b, one), self.unary(Unary::Log, a));
                let power = self.binary(Power, a, lowered);
                [self.binary(Gate, b, power), self.binary(Gate, result, logarithm)]
            }
        }
    }
}

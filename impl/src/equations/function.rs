//! Some nodes of a graph, and their first and second derivatives, as programs to run.

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use super::graph::{Graph, Id, Input, Node, select};
use crate::model::{Point, Shift};

thread_local! {
    /// The value of each node of the running program. A guard is lent no scratch space.
    static VALUES: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

/// What to compute of a function f, with the seeds u and v.
#[derive(Clone, Copy)]
pub(super) enum Product {
    /// f
    Value,
    /// J·u
    Tangent,
    /// Jᵀ·u
    Adjoint,
    /// Γ·v, with Γ = ∂(J·u)/∂x
    Curvature,
    /// Γᵀ·v
    CurvatureAdjoint,
}

/// The vectors that a derivative is multiplied by. Beyond its length, each is zero.
#[derive(Clone, Copy, Default)]
pub(super) struct Seeds<'a> {
    vectors: [&'a [f64]; 2],
    /// The first one's part for the time.
    dt: f64,
}

impl<'a> Seeds<'a> {
    pub fn new(first: &'a [f64], second: &'a [f64]) -> Self {
        Self { vectors: [first, second], dt: 0.0 }
    }

    pub fn shifted(first: Shift<'a>, second: &'a [f64]) -> Self {
        Self { vectors: [first.dx, second], dt: first.dt }
    }
}

pub(super) struct Function {
    graph: Arc<Graph>,
    outputs: Vec<Id>,
    /// The components of the state that it can be differentiated by.
    inputs: usize,
    /// One for each [`Product`], made when it is first asked for.
    programs: [OnceLock<Program>; 5],
}

struct Program {
    nodes: Vec<Node>,
    outputs: Vec<Id>,
    /// The derivative by the time, for a transposed product.
    of_time: Option<Id>,
}

impl Function {
    pub fn new(graph: &Arc<Graph>, outputs: Vec<Id>, inputs: usize) -> Self {
        Self { graph: Arc::clone(graph), outputs, inputs, programs: Default::default() }
    }

    /// `out` ← the product, padded with zeros. Returns a transposed product's part for the time.
    pub fn run(&self, product: Product, at: Point, seeds: Seeds, out: &mut [f64]) -> f64 {
        let program = self.programs[product as usize].get_or_init(|| self.compile(product));
        VALUES.with_borrow_mut(|values| {
            program.run(at, seeds, values);
            let (results, rest) = out.split_at_mut(program.outputs.len());
            results.iter_mut().zip(&program.outputs).for_each(|(out, &id)| *out = values[id]);
            rest.fill(0.0);
            program.of_time.map_or(0.0, |id| values[id])
        })
    }

    /// The value of a function that has one output.
    pub fn scalar(&self, t: f64, x: &[f64]) -> f64 {
        let mut value = [0.0];
        self.run(Product::Value, unswitched(t, x), Seeds::default(), &mut value);
        value[0]
    }

    fn compile(&self, product: Product) -> Program {
        let (mut graph, mut outputs) = (Graph::clone(&self.graph), self.outputs.clone());
        if matches!(product, Product::Tangent | Product::Curvature | Product::CurvatureAdjoint) {
            outputs = graph.tangent(&outputs, 0);
        }
        outputs = match product {
            Product::Value | Product::Tangent => outputs,
            Product::Adjoint => graph.adjoint(&outputs, 0, self.inputs),
            Product::Curvature => graph.tangent(&outputs, 1),
            Product::CurvatureAdjoint => graph.adjoint(&outputs, 1, self.inputs),
        };
        let needed = graph.needed(&outputs, |_| false);
        let place = |id: Id| needed.partition_point(|&earlier| earlier < id);
        let mut outputs: Vec<_> = outputs.into_iter().map(place).collect();
        let is_transposed = matches!(product, Product::Adjoint | Product::CurvatureAdjoint);
        Program {
            nodes: needed.iter().map(|&id| graph.nodes[id].map(place)).collect(),
            of_time: outputs.pop_if(|_| is_transposed),
            outputs,
        }
    }
}

/// A point for a function that reads no flags.
pub(super) fn unswitched(t: f64, x: &[f64]) -> Point<'_> {
    Point::new(t, x, Default::default())
}

impl Program {
    fn run(&self, at: Point, seeds: Seeds, values: &mut Vec<f64>) {
        if values.len() < self.nodes.len() {
            values.resize(self.nodes.len(), 0.0);
        }
        for (id, &node) in self.nodes.iter().enumerate() {
            values[id] = match node {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Input(Input::Time) => at.t,
                Node::Input(Input::State(index) | Input::Latch(index)) => at.x[index],
                Node::Input(Input::Flag(guard)) => f64::from(at.mode.is_on(guard)),
                Node::Input(Input::Seed(which, index)) => {
                    seeds.vectors[which].get(index).copied().unwrap_or(0.0)
                }
                Node::Input(Input::TimeSeed) => seeds.dt,
                Node::Unary(operation, a) => operation.of(values[a]),
                Node::Binary(operation, a, b) => operation.of(values[a], values[b]),
                Node::Select(flag, on, off) => select(values[flag], values[on], values[off]),
            };
        }
    }
}

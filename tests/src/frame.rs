//! The same subject in other units, in another order, and counted from another origin.

use fastrand::Rng;
use saltus::{Description, ModelError, Precision, Run, Subject};

/// Where the inputs and outputs are counted from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// From where the subject counts them.
    Natural,
    /// Every input starts at exactly 0.
    InputsFromZero,
    /// So does every output, at the usual steps.
    AllFromZero,
    /// Each lies this many times its own size from 0, as a temperature in kelvin does.
    Offset(f64),
}

/// A way to count a subject's inputs and outputs.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// Draws the order, and a unit from 1e-12 to 1e12 for each number, or for each long vector.
    pub seed: u64,
    /// The origin.
    pub origin: Origin,
    /// Whether an [`Origin::Offset`] applies to the outputs too.
    pub offset_outputs: bool,
}

/// Vectors longer than this are fields, whose elements share a unit.
const FIELD: usize = 12;

/// One vector's frame. Place k holds `start + unit · (v - reference)` of the subject's `index`.
struct Axes(Vec<Axis>);

struct Axis {
    index: usize,
    unit: f64,
    reference: f64,
    start: f64,
}

struct Framed<S> {
    subject: S,
    description: Description,
    inputs: Axes,
    outputs: Axes,
}

impl Frame {
    /// `subject` as it looks in this frame. Its variables lose their names.
    pub fn around<S: Subject>(self, mut subject: S) -> impl Subject + use<S> {
        let (mut description, mut rng) = (subject.describe(), Rng::with_seed(self.seed));
        let y0 = subject
            .forward(&description.x0, Run::new(description.steps.unwrap_or(1)))
            .expect("a run at x0");
        let y0: Vec<_> = y0.into_iter().map(|y| if y.is_finite() { y } else { 0.0 }).collect();
        let [of_inputs, of_outputs] = match self.origin {
            Origin::Natural => [None; 2],
            Origin::InputsFromZero => [Some(0.0), None],
            Origin::AllFromZero => [Some(0.0); 2],
            Origin::Offset(offset) => [Some(offset), Some(offset).filter(|_| self.offset_outputs)],
        };
        let inputs = Axes::new(&description.x0, of_inputs, &mut rng);
        let outputs = Axes::new(&y0, of_outputs, &mut rng);
        if let count @ 1.. = description.scales.len() {
            let scale = |axis: &Axis| axis.unit * description.scales[axis.index % count];
            description.scales = inputs.0.iter().map(scale).collect();
        }
        description.x0 = inputs.values_out(&description.x0);
        (description.inputs, description.outputs) = (Vec::new(), Vec::new());
        Framed { subject, description, inputs, outputs }
    }
}

impl Axes {
    /// Each of `values` starts at `offset` times its size, or with `None` where it is.
    fn new(values: &[f64], offset: Option<f64>, rng: &mut Rng) -> Self {
        let mut draw = || 10f64.powf(24.0 * rng.f64() - 12.0);
        let common = (values.len() > FIELD).then(&mut draw);
        let axis = |(index, &reference): (usize, &f64)| {
            let unit = common.unwrap_or_else(&mut draw);
            match offset {
                Some(offset) => {
                    Axis { index, unit, reference, start: offset * unit * reference.abs() }
                }
                None => Axis { index, unit, reference, start: unit * reference },
            }
        };
        let mut axes: Vec<_> = values.iter().enumerate().map(axis).collect();
        rng.shuffle(&mut axes);
        Self(axes)
    }

    fn out(&self, values: &[f64], convert: fn(&Axis, f64) -> f64) -> Vec<f64> {
        self.0.iter().map(|axis| convert(axis, values[axis.index])).collect()
    }

    fn back(&self, values: &[f64], convert: fn(&Axis, f64) -> f64) -> Vec<f64> {
        let mut natural = vec![0.0; values.len()];
        self.0
            .iter()
            .zip(values)
            .for_each(|(axis, &value)| natural[axis.index] = convert(axis, value));
        natural
    }

    fn values_out(&self, values: &[f64]) -> Vec<f64> {
        self.out(values, |axis, value| axis.start + axis.unit * (value - axis.reference))
    }

    fn values_back(&self, values: &[f64]) -> Vec<f64> {
        self.back(values, |axis, value| axis.reference + (value - axis.start) / axis.unit)
    }
}

impl<S: Subject> Subject for Framed<S> {
    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.outputs.values_out(&self.subject.forward(&self.inputs.values_back(x), run)?))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let dx = self.inputs.back(dx, |axis, dx| dx / axis.unit);
        let dy = self.subject.tangent(&self.inputs.values_back(x), &dx, run)?;
        Ok(self.outputs.out(&dy, |axis, dy| dy * axis.unit))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let ybar = self.outputs.back(ybar, |axis, bar| bar * axis.unit);
        let xbar = self.subject.adjoint(&self.inputs.values_back(x), &ybar, run)?;
        Ok(self.inputs.out(&xbar, |axis, bar| bar / axis.unit))
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        Ok(self.outputs.values_out(&self.subject.exact(&self.inputs.values_back(x))?))
    }

    fn precision(&self) -> Precision {
        self.subject.precision()
    }
}

//! The inputs at which discretizations are compared, and the truth at each.
//!
//! At one input the error of a switched model is a sawtooth in Δt, and may be zero by luck. Its rms
//! over inputs nearby is neither.

use fastrand::Rng;

use super::ReferenceError;
use crate::check::error::ClaimError;
use crate::check::read::values::Many;
use crate::check::subject::{EquationFile, Measurable, Output};
use crate::check::vectors::largest;
use crate::{Description, ModelError, Run};

/// The file's own inputs, and others near them.
pub(super) const POINTS: usize = 8;

/// An input moves by at most this part of itself: a few steps' worth, at a hundred steps.
const SPREAD: f64 = 0.03;

/// And by no more than moves a variable by this part of its range, since a temperature near 288 K
/// may live in a band of 0.5 K.
const INFLUENCE: f64 = 0.1;

/// The times at which the ranges and the influences are looked at.
const LOOKS: usize = 97;

/// A scaled gradient below this is taken to be zero, and its error is not divided by it.
const NO_GRADIENT: f64 = 1e-6;

pub(super) struct Point {
    pub x: Vec<f64>,
    /// The gradient is that of the outputs times these: each over its size, with a random sign.
    pub weights: Vec<f64>,
    /// The reference's outputs and gradient; and the same, moved by their estimated error.
    truth: [[Vec<f64>; 2]; 2],
}

pub(super) struct Sample {
    pub points: Vec<Point>,
    /// The size of each input, by which the gradient is made dimensionless.
    scales: Vec<f64>,
    /// The rms length of that gradient.
    slope: f64,
}

/// What the reference solution from the file's own inputs does over the window.
struct Survey {
    /// The largest magnitude of each variable.
    peaks: Vec<f64>,
    /// How far each input may be moved.
    spreads: Vec<f64>,
}

fn or_one(size: f64) -> f64 {
    if size > 0.0 { size } else { 1.0 }
}

pub(super) fn rms(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |sum: f64, &value| sum.hypot(value)) / (values.len() as f64).sqrt()
}

impl Survey {
    fn new(file: &EquationFile, x0: &[f64]) -> Result<Self, ClaimError> {
        let mut levels = file.subject.truth();
        levels.output = Some(Many::one(Output::Levels));
        let (mut reference, run) = (levels.open(&file.origin)?, Run::new(LOOKS));
        let n = reference.variables().unwrap_or(x0.len());
        let each = |series: Vec<f64>, of: fn(&[f64]) -> f64| -> Vec<f64> {
            (0..n)
                .map(|i| of(&series[i..].iter().step_by(n).copied().collect::<Vec<_>>()))
                .collect()
        };
        let range = |values: &[f64]| {
            let lowest = values.iter().copied().fold(f64::MAX, f64::min);
            values.iter().fold(0.0, |most, value| (value - lowest).max(most))
        };
        let states = reference.forward(x0, run)?;
        let (peaks, ranges) = (each(states.clone(), largest), each(states, range));
        let mut spread = |(input, x): (usize, &f64)| {
            let unit: Vec<_> = (0..x0.len()).map(|index| f64::from(index == input)).collect();
            let slopes = each(reference.tangent(x0, &unit, run)?, largest);
            let own = if *x == 0.0 { ranges.get(input).copied().unwrap_or(0.0) } else { x.abs() };
            // A variable at rest has only rounding for its range.
            let moving = (0..n).filter(|&i| ranges[i] > f64::EPSILON.sqrt() * peaks[i]);
            let limits = moving.map(|i| INFLUENCE * ranges[i] / slopes[i]);
            Ok::<_, ModelError>(limits.fold(SPREAD * own, f64::min))
        };
        let spreads = x0.iter().enumerate().map(&mut spread).collect::<Result<_, _>>()?;
        Ok(Self { peaks, spreads })
    }

    /// The size of each of the outputs `y`.
    fn sizes(&self, file: &EquationFile, y: &[f64], window: f64) -> Vec<f64> {
        let size = |(y, peak): (&f64, &f64)| match file.subject.output.as_deref() {
            Some([Output::Cost(_) | Output::Integral(_)]) => y.abs(),
            Some([Output::Tendency]) => peak / window,
            _ => *peak,
        };
        y.iter().zip(self.peaks.iter().cycle()).map(size).map(or_one).collect()
    }
}

impl Sample {
    pub fn new(file: &EquationFile, own: &Description, seed: u64) -> Result<Self, ClaimError> {
        let (x0, mut reference) = (&own.x0, file.subject.truth().open(&file.origin)?);
        let (y0, survey) = (reference.exact(x0)?, Survey::new(file, x0)?);
        let window = reference.times(Run::new(1)).last().copied().unwrap_or(1.0);
        let (sizes, mut rng) = (survey.sizes(file, &y0, window), Rng::with_seed(seed));
        let mut points = Vec::new();
        for index in 0..POINTS {
            // An input at 0 may be a concentration, so it only rises.
            let mut moved = |(&x, spread): (&f64, &f64)| match (index, 2.0 * rng.f64() - 1.0) {
                (0, _) => x,
                (_, share) => x + spread * if x == 0.0 { share.abs() } else { share },
            };
            let x = x0.iter().zip(&survey.spreads).map(&mut moved).collect();
            let weights =
                sizes.iter().map(|size| if rng.bool() { 1.0 } else { -1.0 } / size).collect();
            match Point::new(&mut *reference, x, weights) {
                Ok(point) => points.push(point),
                Err(error) if index == 0 => return Err(error.into()),
                // The report says how many points are left.
                Err(_) => {}
            }
        }
        let scale =
            |(input, x): (usize, &f64)| or_one(*survey.peaks.get(input).unwrap_or(&x.abs()));
        let mut sample =
            Self { points, scales: x0.iter().enumerate().map(scale).collect(), slope: 1.0 };
        let zero = vec![0.0; x0.len()];
        let lengths: Vec<_> =
            sample.points.iter().map(|at| sample.gradient_error(at, &zero)).collect();
        sample.slope = Some(rms(&lengths)).filter(|&slope| slope > NO_GRADIENT).unwrap_or(1.0);
        Ok(sample)
    }

    /// The largest error among the outputs `y`, each relative to its size.
    pub fn solution_error(&self, at: &Point, y: &[f64]) -> f64 {
        let each = y.iter().zip(&at.truth[0][0]).zip(&at.weights);
        each.map(|((y, truth), weight)| finite((y - truth) * weight)).fold(0.0, f64::max)
    }

    /// The length of the error of a scaled `gradient`, relative to that of the true one.
    pub fn gradient_error(&self, at: &Point, gradient: &[f64]) -> f64 {
        let each = gradient.iter().zip(&at.truth[0][1]).zip(&self.scales);
        each.map(|((g, truth), scale)| finite((g - truth) * scale)).fold(0.0, f64::hypot)
            / self.slope
    }

    pub fn reference_error(&self) -> ReferenceError {
        let of = |error: fn(&Self, &Point, &[f64]) -> f64, which: usize| {
            let each = self.points.iter().map(|at| error(self, at, &at.truth[1][which]));
            rms(&each.collect::<Vec<_>>()).into()
        };
        ReferenceError {
            solution: of(Self::solution_error, 0),
            gradient: of(Self::gradient_error, 1),
        }
    }
}

/// The magnitude of an error, which is infinite for a NaN.
fn finite(error: f64) -> f64 {
    if error.is_nan() { f64::INFINITY } else { error.abs() }
}

impl Point {
    fn new(
        reference: &mut dyn Measurable,
        x: Vec<f64>,
        weights: Vec<f64>,
    ) -> Result<Self, ModelError> {
        let mut solve = |displaced| {
            reference.displace(displaced);
            Ok([reference.forward(&x, Run::new(1))?, reference.adjoint(&x, &weights, Run::new(1))?])
        };
        let truth = [solve(false)?, solve(true)?];
        Ok(Self { x, weights, truth })
    }
}

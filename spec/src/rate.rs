//! Orders of convergence, fitted with a confidence interval.

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The line `ln error = intercept + order · ln h` through measured errors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rate {
    pub order: f64,
    /// Half the width of the order's confidence interval.
    pub margin: f64,
    intercept: f64,
}

impl Rate {
    /// Fits `(h, error)` pairs by least squares, with Student's two-sided interval.
    /// Needs three pairs or more, all positive and finite, at two or more step sizes.
    pub fn fit(errors: &[(f64, f64)], confidence: f64) -> Option<Self> {
        let logs: Vec<_> = errors.iter().map(|(h, error)| (h.ln(), error.ln())).collect();
        let count = logs.len() as f64;
        let mean_x = logs.iter().map(|p| p.0).sum::<f64>() / count;
        let mean_y = logs.iter().map(|p| p.1).sum::<f64>() / count;
        let spread: f64 = logs.iter().map(|p| (p.0 - mean_x).powi(2)).sum();
        let order = logs.iter().map(|p| (p.0 - mean_x) * (p.1 - mean_y)).sum::<f64>() / spread;
        let intercept = mean_y - order * mean_x;
        let misfit: f64 = logs.iter().map(|p| (p.1 - intercept - order * p.0).powi(2)).sum();
        let quantile = student_quantile(count - 2.0, confidence)?;
        let margin = quantile * (misfit / (count - 2.0) / spread).sqrt();
        (order.is_finite() && margin.is_finite()).then_some(Self { order, margin, intercept })
    }

    pub fn low(&self) -> f64 {
        self.order - self.margin
    }

    pub fn high(&self) -> f64 {
        self.order + self.margin
    }

    /// The fitted error at step size `h`.
    pub fn at(&self, h: f64) -> f64 {
        (self.intercept + self.order * h.ln()).exp()
    }
}

/// The multiple of a standard error that gives a two-sided interval at `confidence`.
pub(crate) fn student_quantile(freedom: f64, confidence: f64) -> Option<f64> {
    Some(StudentsT::new(0.0, 1.0, freedom).ok()?.inverse_cdf(0.5 + confidence / 2.0))
}

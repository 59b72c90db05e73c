//! Equations that count their evaluations: a cost that is the same on any machine.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use saltus_impl::Model;
use saltus_impl::equations::System;
use saltus_impl::model::{Curvature, Point, Switches};

pub(super) struct Counted {
    pub system: Arc<System>,
    /// Evaluations of the rates, and of products with their Jacobian.
    pub count: Arc<AtomicU64>,
}

impl Counted {
    fn counting(&self) -> &System {
        self.count.fetch_add(1, Ordering::Relaxed);
        &self.system
    }
}

impl Model for Counted {
    fn name(&self) -> &str {
        self.system.name()
    }

    fn dim(&self) -> usize {
        self.system.dim()
    }

    fn tendency(&self, at: Point, f: &mut [f64], scratch: &mut [f64]) {
        self.counting().tendency(at, f, scratch);
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], scratch: &mut [f64]) {
        Model::tangent(self.counting(), at, dx, df, scratch);
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], scratch: &mut [f64]) {
        Model::adjoint(self.counting(), at, fbar, xbar, scratch);
    }

    fn switches(&self) -> Option<&dyn Switches> {
        self.system.switches()
    }

    fn curvature(&self) -> Option<&dyn Curvature> {
        self.system.curvature()
    }
}

use super::{Affine, Curvature, Model, Point, Shift, Switches, Threshold};
use crate::Error;
use crate::error::{require, require_finite};
use crate::vector::{add_scaled, dot};

/// A piecewise-linear system in the plane: dx/dt = matrix·x + offset, plus the same from each
/// switch that is on.
///
/// The default is a damped rotation with one fixed guard and one that moves.
#[derive(Clone, Debug, PartialEq)]
pub struct Planar {
    /// The rows of the matrix that always acts.
    pub matrix: [[f64; 2]; 2],
    /// The constant term that always acts.
    pub offset: [f64; 2],
    /// The switches.
    pub switches: Vec<PlanarSwitch>,
}

/// A term of a [`Planar`] system that acts where normal·x > level + speed·t.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PlanarSwitch {
    /// The guard's gradient.
    pub normal: [f64; 2],
    /// Its level at t = 0.
    pub level: f64,
    /// The rate at which the level rises.
    pub speed: f64,
    /// The rows of the matrix that it adds.
    pub matrix: [[f64; 2]; 2],
    /// The constant term that it adds.
    pub offset: [f64; 2],
}

impl Default for Planar {
    fn default() -> Self {
        let fixed = PlanarSwitch {
            normal: [1.0, 0.0],
            level: 0.5,
            speed: 0.0,
            matrix: [[-0.3, 0.0], [0.5, 0.0]],
            offset: [0.4, -0.5],
        };
        let moving = PlanarSwitch {
            normal: [0.0, 1.0],
            level: 0.592,
            speed: 0.1,
            matrix: [[0.0, 0.4], [0.0, -0.3]],
            offset: [0.1, -0.2],
        };
        let matrix = [[-0.2, 1.0], [-1.0, -0.2]];
        Self { matrix, offset: [0.0; 2], switches: vec![fixed, moving] }
    }
}

impl Planar {
    /// The matrix and the offset in a mode.
    fn terms(&self, at: Point) -> ([[f64; 2]; 2], [f64; 2]) {
        let (mut matrix, mut offset) = (self.matrix, self.offset);
        for (_, switch) in self.switches.iter().enumerate().filter(|(i, _)| at.mode.is_on(*i)) {
            add_scaled(matrix.as_flattened_mut(), 1.0, switch.matrix.as_flattened());
            add_scaled(&mut offset, 1.0, &switch.offset);
        }
        (matrix, offset)
    }
}

impl Model for Planar {
    fn name(&self) -> &str {
        "the planar system"
    }

    fn dim(&self) -> usize {
        2
    }

    fn validate(&self) -> Result<(), Error> {
        let what = "the planar system's parameters";
        require_finite(what, [self.matrix[0], self.matrix[1], self.offset].as_flattened())?;
        for &PlanarSwitch { normal, level, speed, matrix, offset } in &self.switches {
            let parameters = [normal, [level, speed], matrix[0], matrix[1], offset];
            require_finite(what, parameters.as_flattened())?;
            require(normal != [0.0; 2] || speed != 0.0, "a guard's normal or speed", "nonzero")?;
        }
        Ok(())
    }

    fn tendency(&self, at: Point, f: &mut [f64], _: &mut [f64]) {
        let (matrix, offset) = self.terms(at);
        f.copy_from_slice(&[0, 1].map(|i| dot(&matrix[i], at.x) + offset[i]));
    }

    fn tangent(&self, at: Point, dx: &[f64], df: &mut [f64], _: &mut [f64]) {
        df.copy_from_slice(&self.terms(at).0.map(|row| dot(&row, dx)));
    }

    fn adjoint(&self, at: Point, fbar: &[f64], xbar: &mut [f64], _: &mut [f64]) {
        let [top, bottom] = self.terms(at).0;
        xbar.copy_from_slice(&[0, 1].map(|j| top[j] * fbar[0] + bottom[j] * fbar[1]));
    }

    fn switches(&self) -> Option<&dyn Switches> {
        (!self.switches.is_empty()).then_some(self)
    }

    fn curvature(&self) -> Option<&dyn Curvature> {
        Some(&Affine)
    }
}

impl Switches for Planar {
    fn count(&self) -> usize {
        self.switches.len()
    }

    fn guard(&self, guard: usize, t: f64, x: &[f64]) -> f64 {
        let switch = &self.switches[guard];
        dot(&switch.normal, x) - switch.level - switch.speed * t
    }

    fn guard_gradient(&self, guard: usize, _: f64, _: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.copy_from_slice(&self.switches[guard].normal);
        -self.switches[guard].speed
    }

    fn guard_curvature(&self, _: usize, _: f64, _: &[f64], _: Shift, out: &mut [f64]) -> f64 {
        out.fill(0.0);
        0.0
    }

    fn time_derivative(&self, _: Point, out: &mut [f64], _: &mut [f64]) {
        out.fill(0.0);
    }

    fn threshold(&self, _: usize) -> Threshold {
        Threshold::Strict
    }
}

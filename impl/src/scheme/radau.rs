use super::band::Band;
use super::{Field, Scheme, Taken};
use crate::vector::{add_scaled, carve};
use crate::{Error, Model, Step};

const STAGES: usize = 3;
const MOST_ITERATIONS: usize = 30;
/// Newton's iteration ends when a relative correction is this small: some tens of roundings.
const SOLVED: f64 = 1e-14;
/// Or when one that is this small no longer shrinks, and so is rounding too.
const STALLED: f64 = 1e-10;
/// A component counts as at least this part of the largest, since it may hold only rounding.
const LEAST_SHARE: f64 = 1e-6;

/// Radau IIA of order 5, for stiff models: Hairer and Wanner (1996), Solving Ordinary Differential
/// Equations II, Table IV.5.6.
///
/// The stages Z_i = h·Σ a_ij·f(t + c_j·h, x + Z_j) are solved to rounding, and the step adds the
/// last. So the derivative needs no curvature: M·δZ = h·(A ⊗ J)·δx, with M = I - h·A ⊗ J. The record
/// holds Z and the factors of M.
pub(crate) struct Radau {
    /// The components of the state that have a rate.
    moving: Vec<usize>,
    a: [[f64; STAGES]; STAGES],
}

impl Radau {
    pub(crate) fn new(moving: Vec<usize>) -> Self {
        let r = 6_f64.sqrt();
        let a = [
            [(88.0 - 7.0 * r) / 360.0, (296.0 - 169.0 * r) / 1800.0, (-2.0 + 3.0 * r) / 225.0],
            [(296.0 + 169.0 * r) / 1800.0, (88.0 + 7.0 * r) / 360.0, (-2.0 - 3.0 * r) / 225.0],
            [(16.0 - r) / 36.0, (16.0 + r) / 36.0, 1.0 / 9.0],
        ];
        Self { moving, a }
    }

    fn unknowns(&self) -> usize {
        STAGES * self.moving.len()
    }

    fn band(&self) -> Band {
        Band::new(self.unknowns(), None)
    }

    /// The part of stage `j` in `z`, with the place of each number in the state.
    fn part(&self, z: &[f64], j: usize) -> impl Iterator<Item = (usize, f64)> {
        self.moving.iter().copied().zip(z[j * self.moving.len()..].iter().copied())
    }

    /// `y` ← x + Z_j. Returns the time of the stage.
    fn stage(&self, step: Step, x: &[f64], z: &[f64], j: usize, y: &mut [f64]) -> f64 {
        y.copy_from_slice(x);
        self.part(z, j).for_each(|(index, z)| y[index] += z);
        step.t + step.h * self.a[j].iter().sum::<f64>()
    }

    /// `sums`_i ← `sums`_i + h·a_ij·`f`, for each stage i.
    fn spread(&self, sums: &mut [f64], h: f64, j: usize, f: &[f64]) {
        for (sums, row) in sums.chunks_exact_mut(self.moving.len()).zip(&self.a) {
            sums.iter_mut()
                .zip(&self.moving)
                .for_each(|(sum, &index)| *sum += h * row[j] * f[index]);
        }
    }

    fn factorise(
        &self,
        field: &mut Field,
        Taken { step, x, record: z }: Taken,
        factors: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<(), Error> {
        let ([y, dy, df], scratch) = carve(scratch, x.len());
        let product = |v: &[f64], out: &mut [f64]| {
            out.fill(0.0);
            for j in (0..STAGES).filter(|&j| self.part(v, j).any(|(_, v)| v != 0.0)) {
                dy.fill(0.0);
                self.part(v, j).for_each(|(index, v)| dy[index] = v);
                field.tangent(self.stage(step, x, z, j, y), y, dy, df);
                self.spread(out, 1.0, j, df);
            }
        };
        let regular = self.band().factorise(factors, step.h, scratch, product);
        if regular { Ok(()) } else { Err(Error::Singular { time: step.end }) }
    }

    /// One iteration. Returns the largest relative correction.
    fn correct(
        &self,
        field: &mut Field,
        (step, x): (Step, &[f64]),
        z: &mut [f64],
        factors: &[f64],
        scratch: &mut [f64],
    ) -> f64 {
        let (correction, scratch) = scratch.split_at_mut(z.len());
        let [y, f] = carve(scratch, x.len()).0;
        correction.iter_mut().zip(&*z).for_each(|(correction, z)| *correction = -z);
        for j in 0..STAGES {
            field.tendency(self.stage(step, x, z, j, y), y, f);
            self.spread(correction, step.h, j, f);
        }
        self.band().solve(factors, correction);
        add_scaled(z, 1.0, correction);
        let sizes = || self.moving.iter().cycle().zip(&*z).map(|(&i, z)| x[i].abs() + z.abs());
        let least = LEAST_SHARE * sizes().fold(0.0, f64::max) + f64::MIN_POSITIVE;
        let relative = correction.iter().zip(sizes()).map(|(c, size)| c.abs() / (size + least));
        relative.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
    }
}

impl Scheme for Radau {
    fn name(&self) -> &str {
        "the Radau IIA scheme"
    }

    fn order(&self) -> u32 {
        5
    }

    fn record_len(&self, _: &dyn Model) -> usize {
        self.unknowns() + self.band().len()
    }

    fn scratch_len(&self, model: &dyn Model) -> usize {
        3 * (model.dim() + self.unknowns())
    }

    fn step(
        &self,
        field: &mut Field,
        step: Step,
        state: &mut [f64],
        record: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<(), Error> {
        let (x, (z, factors)) = (&mut state[..field.dim()], record.split_at_mut(self.unknowns()));
        z.fill(0.0);
        self.factorise(field, Taken { step, x, record: z }, factors, scratch)?;
        let mut previous = f64::INFINITY;
        for _ in 0..MOST_ITERATIONS {
            let change = self.correct(field, (step, x), z, factors, scratch);
            if change.is_nan() {
                return Err(Error::BlowUp { time: step.end });
            }
            let is_slow = change > previous / 2.0;
            let is_solved = change <= SOLVED || (is_slow && change <= STALLED);
            if is_slow || is_solved {
                self.factorise(field, Taken { step, x, record: z }, factors, scratch)?;
            }
            if is_solved {
                self.part(z, STAGES - 1).for_each(|(index, z)| x[index] += z);
                return Ok(());
            }
            previous = change;
        }
        Err(Error::Singular { time: step.end })
    }

    fn tangent(&self, field: &mut Field, taken: Taken, dstate: &mut [f64], scratch: &mut [f64]) {
        let (dx, (z, factors)) =
            (&mut dstate[..field.dim()], taken.record.split_at(self.unknowns()));
        let (dz, scratch) = scratch.split_at_mut(z.len());
        let [y, df] = carve(scratch, dx.len()).0;
        dz.fill(0.0);
        for j in 0..STAGES {
            field.tangent(self.stage(taken.step, taken.x, z, j, y), y, dx, df);
            self.spread(dz, taken.step.h, j, df);
        }
        self.band().solve(factors, dz);
        self.part(dz, STAGES - 1).for_each(|(index, dz)| dx[index] += dz);
    }

    fn adjoint(&self, field: &mut Field, taken: Taken, statebar: &mut [f64], scratch: &mut [f64]) {
        let (n, (z, factors)) = (field.dim(), taken.record.split_at(self.unknowns()));
        let (xbar, (zbar, scratch)) = (&mut statebar[..n], scratch.split_at_mut(z.len()));
        let [y, fbar, product] = carve(scratch, n).0;
        let (earlier, last) = zbar.split_at_mut(z.len() - self.moving.len());
        earlier.fill(0.0);
        last.iter_mut().zip(&self.moving).for_each(|(zbar, &index)| *zbar = xbar[index]);
        self.band().solve_transposed(factors, zbar);
        for j in 0..STAGES {
            fbar.fill(0.0);
            for (i, row) in self.a.iter().enumerate() {
                self.part(zbar, i).for_each(|(index, weight)| fbar[index] += row[j] * weight);
            }
            field.adjoint(self.stage(taken.step, taken.x, z, j, y), y, fbar, product);
            add_scaled(xbar, taken.step.h, product);
        }
    }
}

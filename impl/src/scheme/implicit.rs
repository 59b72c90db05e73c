use super::band::Band;
use super::{Euler, Field, Scheme, Taken};
use crate::error::require;
use crate::vector::{add_scaled, carve, set_scaled};
use crate::{Error, Model, Step};

/// An implicit step, solved by one Newton iteration from the last state: Taylor (1991), (8) and
/// (9), and in its two-step form (30) and (31).
///
/// ```text
/// x_j - h·β·f_j = x_(j-1) + a·(x_(j-1) - x_(j-2)) + h·(b₁·f_(j-1) + b₂·f_(j-2))
/// ```
///
/// The iteration solves M·d = r for d = x_j - x_(j-1), with M = I - h·β·J(t_j, x_(j-1)). It is
/// exact for an affine model, and limits the order to 2 on any other. M depends on the state, so
/// the derivative, (18) and (32), is M·δd = δr + h·β·Γ·δx with Γ = ∂(J·d)/∂x. The step records d
/// and its banded factors of M, which the tangent and the adjoint use again.
#[derive(Clone, Debug, PartialEq)]
pub struct Implicit {
    name: &'static str,
    order: u32,
    rule: Rule,
    /// Whether the state holds f_(j-2) and x_(j-2), in that order.
    remembers: bool,
    misprinted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Rule {
    beta: f64,
    a: f64,
    b: [f64; 2],
}

const TRAPEZOIDAL: Rule = Rule { beta: 0.5, a: 0.0, b: [0.5, 0.0] };

impl Implicit {
    /// Backward Euler, of order 1. With a snapped switch it is the backward scheme of Zheng and
    /// Dai (2008).
    pub fn backward_euler() -> Self {
        Self::one_step("the backward Euler scheme", 1, Rule { beta: 1.0, a: 0.0, b: [0.0; 2] })
    }

    /// The trapezoidal rule, of order 2: Taylor (1991), (47).
    pub fn trapezoidal() -> Self {
        Self::one_step("the trapezoidal scheme", 2, TRAPEZOIDAL)
    }

    /// The one-step scheme with β = `theta` and b₁ = 1 - `theta`.
    pub fn theta(theta: f64) -> Result<Self, Error> {
        require((0.0..=1.0).contains(&theta), "theta", "between 0 and 1")?;
        let rule = Rule { beta: theta, a: 0.0, b: [1.0 - theta, 0.0] };
        Ok(Self::one_step("the theta scheme", if rule == TRAPEZOIDAL { 2 } else { 1 }, rule))
    }

    /// The backward differentiation formula of order 2, started by a trapezoidal step.
    pub fn bdf2() -> Self {
        let rule = Rule { beta: 2.0 / 3.0, a: 1.0 / 3.0, b: [0.0; 2] };
        Self::one_step("the BDF2 scheme", 2, rule).remembering()
    }

    /// The two-step Adams-Moulton scheme, started by a trapezoidal step. Its order is 2, and 3 on
    /// an affine model.
    pub fn adams_moulton() -> Self {
        let rule = Rule { beta: 5.0 / 12.0, a: 0.0, b: [8.0 / 12.0, -1.0 / 12.0] };
        Self::one_step("the Adams-Moulton scheme", 2, rule).remembering()
    }

    /// With the derivative that Taylor (1991) prints after (47), where Γ lacks its factor h·β.
    #[must_use]
    pub fn misprinted(self) -> Self {
        Self { misprinted: true, ..self }
    }

    fn one_step(name: &'static str, order: u32, rule: Rule) -> Self {
        Self { name, order, rule, remembers: false, misprinted: false }
    }

    pub(super) fn remembering(self) -> Self {
        Self { remembers: true, ..self }
    }

    /// The rule of a step, with h taken into β and b.
    #[inline(always)]
    fn rule(&self, step: Step) -> Rule {
        let Rule { beta, a, b } =
            if self.remembers && step.index == 0 { TRAPEZOIDAL } else { self.rule };
        Rule { beta: step.h * beta, a, b: [step.h * b[0], step.h * b[1]] }
    }

    #[inline(always)]
    fn gamma_factor(&self, rule: Rule) -> f64 {
        if self.misprinted { 1.0 } else { rule.beta }
    }

    #[inline(always)]
    fn needs_old_tendency(&self) -> bool {
        self.remembers || self.rule.b[0] != 0.0
    }

    /// Adds the terms of r that hold `f` = f_(j-1) and the memory, then renews the memory. This is
    /// linear, so the tangent shares it.
    #[inline(always)]
    fn add_history(&self, rule: Rule, r: &mut [f64], f: &[f64], x: &[f64], memory: &mut [f64]) {
        add_scaled(r, rule.b[0], f);
        if self.remembers {
            let [older_f, older_x] = carve(memory, x.len()).0;
            for i in 0..x.len() {
                r[i] += rule.a * (x[i] - older_x[i]) + rule.b[1] * older_f[i];
                (older_f[i], older_x[i]) = (f[i], x[i]);
            }
        }
    }
}

impl Euler for Implicit {
    #[inline(always)]
    fn is_euler(&self) -> bool {
        !self.needs_old_tendency()
    }
}

impl Scheme for Implicit {
    fn name(&self) -> &str {
        self.name
    }

    fn order(&self) -> u32 {
        self.order
    }

    #[inline]
    fn memory(&self) -> usize {
        if self.remembers { 2 } else { 0 }
    }

    fn is_implicit(&self) -> bool {
        true
    }

    #[inline]
    fn record_len(&self, model: &dyn Model) -> usize {
        Band::new(model.dim(), model.bandwidth()).len().saturating_add(model.dim())
    }

    fn scratch_len(&self, model: &dyn Model) -> usize {
        3 * model.dim()
    }

    #[inline(always)]
    fn step(
        &self,
        field: &mut Field,
        step: Step,
        state: &mut [f64],
        record: &mut [f64],
        scratch: &mut [f64],
    ) -> Result<(), Error> {
        let (n, rule) = (field.dim(), self.rule(step));
        let band = Band::new(n, field.bandwidth());
        let ((x, memory), (d, factors)) = (state.split_at_mut(n), record.split_at_mut(n));
        let regular = band.factorise(
            factors,
            rule.beta,
            scratch,
            #[inline(always)]
            |v, product| field.tangent(step.end, x, v, product),
        );
        if !regular {
            return Err(Error::Singular { time: step.end });
        }
        let f = &mut scratch[..n];
        field.tendency(step.end, x, f);
        set_scaled(d, rule.beta, f);
        if self.needs_old_tendency() {
            field.tendency(step.t, x, f);
            self.add_history(rule, d, f, x, memory);
        }
        band.solve(factors, d);
        add_scaled(x, 1.0, d);
        Ok(())
    }

    #[inline(always)]
    fn tangent(&self, field: &mut Field, taken: Taken, dstate: &mut [f64], scratch: &mut [f64]) {
        let Taken { step, x, record } = taken;
        let (n, rule) = (field.dim(), self.rule(step));
        let ((dx, memory), (d, factors)) = (dstate.split_at_mut(n), record.split_at(n));
        let [dd, df] = carve(scratch, n).0;
        field.tangent(step.end, x, dx, df);
        set_scaled(dd, rule.beta, df);
        field.curvature(step.end, x, d, dx, df);
        add_scaled(dd, self.gamma_factor(rule), df);
        if self.needs_old_tendency() {
            field.tangent(step.t, x, dx, df);
            self.add_history(rule, dd, df, dx, memory);
        }
        Band::new(n, field.bandwidth()).solve(factors, dd);
        add_scaled(dx, 1.0, dd);
    }

    #[inline(always)]
    fn adjoint(&self, field: &mut Field, taken: Taken, statebar: &mut [f64], scratch: &mut [f64]) {
        let Taken { step, x, record } = taken;
        let (n, rule) = (field.dim(), self.rule(step));
        let ((xbar, memory), (d, factors)) = (statebar.split_at_mut(n), record.split_at(n));
        let [rbar, fbar, product] = carve(scratch, n).0;
        rbar.copy_from_slice(xbar);
        Band::new(n, field.bandwidth()).solve_transposed(factors, rbar);
        field.adjoint(step.end, x, rbar, product);
        add_scaled(xbar, rule.beta, product);
        field.curvature_adjoint(step.end, x, d, rbar, product);
        add_scaled(xbar, self.gamma_factor(rule), product);
        if self.needs_old_tendency() {
            set_scaled(fbar, rule.b[0], rbar);
            if self.remembers {
                let [older_f, older_x] = carve(memory, n).0;
                for i in 0..n {
                    fbar[i] += older_f[i];
                    xbar[i] += older_x[i] + rule.a * rbar[i];
                    (older_f[i], older_x[i]) = (rule.b[1] * rbar[i], -rule.a * rbar[i]);
                }
            }
            field.adjoint(step.t, x, fbar, product);
            add_scaled(xbar, 1.0, product);
        }
    }
}

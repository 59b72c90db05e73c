//! Small models that several tests share.

use saltus::{Audit, Model, Question, Report, Subject};

use crate::dual::{Dual, Function, with_adjoint};

/// Forward Euler on `field(state, t)` over the unit window.
pub fn euler(field: impl Fn(&[Dual], f64) -> Vec<Dual> + Clone + 'static) -> impl Function {
    move |x: &[Dual], steps: usize| {
        let (mut x, dt) = (x.to_vec(), 1.0 / steps as f64);
        for step in 0..steps {
            let rates = field(&x, step as f64 * dt);
            x.iter_mut().zip(rates).for_each(|(x, rate)| *x = *x + rate * dt);
        }
        x
    }
}

/// Classical RK4 on the scalar `field(x, t)` over the unit window.
pub fn rk4(field: impl Fn(Dual, f64) -> Dual + Clone + 'static) -> impl Function {
    move |x: &[Dual], steps: usize| {
        let (mut x, h) = (x[0], 1.0 / steps as f64);
        for t in (0..steps).map(|step| step as f64 * h) {
            let a = field(x, t);
            let b = field(x + a * (h / 2.0), t + h / 2.0);
            let c = field(x + b * (h / 2.0), t + h / 2.0);
            x = x + (a + (b + c) * 2.0 + field(x + c * h, t + h)) * (h / 6.0);
        }
        vec![x]
    }
}

/// Xu's model with a snapped switch of strength `g`, and the derivative of that code.
pub fn snapped(x0: f64, g: f64, steps: usize) -> Model<'static> {
    let field =
        move |x: &[Dual], _| vec![Dual::from(if x[0].value > 0.38 { 1.0 + g } else { 1.0 })];
    with_adjoint(&[x0], euler(field)).steps(steps)
}

pub fn pendulum() -> impl Function {
    euler(|x, _| vec![x[1], -x[0].sin() * 4.0])
}

pub fn audit(subject: &mut dyn Subject, seed: u64) -> Report {
    Audit::new().seed(seed).run(subject).unwrap()
}

/// The verdicts' initials, such as `ppf`.
pub fn initials(report: &Report) -> String {
    Question::ALL.iter().map(|&q| report.verdicts[q].to_string().remove(0)).collect()
}

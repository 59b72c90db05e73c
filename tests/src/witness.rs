//! Plain measurements that confirm a subject is what it claims to be, with no help from the audit.
//!
//! They are tuned to the subjects at hand, which are known to be well conditioned, and so would
//! not do as an audit.

use saltus::{Description, Question, Run, Subject};

use crate::expect::Must;
use crate::{Expect, Specimen};

/// A central difference over this fraction of each input is good to about 1e-10.
const FINE: f64 = 1e-5;
/// A sound derivative agrees with that difference to this, after rounding in many steps.
const SOUND: f64 = 2e-8;
/// The smallest fault that the audit promises to find, less the error of the difference.
const FAULTY: f64 = 0.98e-6;
/// A difference over this fraction of each input spans hundreds of jumps at `MANY_STEPS`.
const COARSE: f64 = 0.02;
const MANY_STEPS: usize = 20_000;
/// Beyond this many inputs or outputs, only a sample is probed.
const SMALL: usize = 64;

/// Rows by output, columns by input, each column multiplied by its input's scale.
pub(crate) type Jacobian = Vec<Vec<f64>>;

/// Panics unless the subject from `build` has the virtues and faults that `expect` gives it.
pub fn confirm(build: impl Fn() -> Specimen, expect: Expect) {
    let probe = || Probe::new(build(), expect.input);
    let timed = probe().description.steps.is_some();
    assert!(probe().description.can_stop || expect.first_step.is_none());
    if timed {
        confirm_scheme(probe(), expect.must(Question::Scheme));
    }
    confirm_code(probe(), expect);
    if timed {
        confirm_equation(probe(), expect);
    }
}

fn confirm_scheme(mut probe: Probe, must: Must) {
    let (x0, steps) = (probe.description.x0.clone(), probe.usual().steps);
    let [first, again, finer] = [steps, steps, 2 * steps].map(|n| probe.forward(&x0, Run::new(n)));
    let is_finite = first.iter().chain(&finer).all(|y| y.is_finite());
    assert_eq!(is_finite, must != Must::Fail("forward-not-finite"), "outputs {first:?}, {finer:?}");
    if !is_finite {
        return;
    }
    assert_eq!(first == again, must != Must::Fail("forward-not-repeatable"));
    if first != again || must == Must::NotFail {
        return;
    }
    let order = probe.order();
    let declared = probe.description.order.unwrap_or(1.0);
    let is_right = match must {
        Must::Fail("no-convergence") => order < 0.0,
        Must::Fail("order-below-declared") => (0.7..declared - 0.7).contains(&order),
        _ => order > declared - 0.3,
    };
    assert!(is_right, "the measured order is {order}");
    if probe.description.has_exact && order > 0.0 {
        let exact = probe.subject.exact(&x0).expect("an exact solution");
        let error = distance(&probe.forward(&x0, Run::new(64 * steps)), &exact);
        assert_eq!(error > 1e-3, must == Must::Fail("wrong-limit"), "the limit is off by {error}");
    }
}

fn confirm_code(mut probe: Probe, expect: Expect) {
    let run = probe.usual();
    let must = expect.must(Question::Code);
    if must == Must::BeAnything {
        return;
    }
    let [first, again] = [(); 2].map(|()| probe.derivatives(run, 1.0));
    let is_finite = first.iter().flatten().flatten().all(|x| x.is_finite());
    assert_eq!(is_finite, must != Must::Fail("derivative-not-finite"));
    if is_finite {
        assert_eq!(first == again, must != Must::Fail("derivative-not-repeatable"));
        let is_linear = first == probe.derivatives(run, -2.0);
        assert!(first != again || is_linear == (must != Must::Fail("derivative-not-linear")));
    }
    let defect = probe.defect(run, FINE);
    match must {
        Must::Pass => assert!(defect < SOUND, "a sound derivative is off by {defect:e}"),
        Must::Fail(id) => {
            assert!(defect > FAULTY, "the fault shows only as {defect:e}");
            confirm_kind(&mut probe, id, defect, &first);
        }
        Must::NotFail | Must::BeInconclusive | Must::BeAnything => {}
    }
    if let Some(step) = expect.first_step {
        let first = (1..=run.steps).find(|&k| probe.defect(run.stopping_after(k), FINE) > SOUND);
        assert_eq!(first, Some(step), "the first step at fault");
    }
    if let (Some(input), Must::Fail(_)) = (probe.suspect, must) {
        probe.columns = vec![input];
        assert!(probe.defect(run, FINE) > FAULTY, "nothing is wrong with the input named");
    }
}

fn confirm_kind(probe: &mut Probe, id: &str, defect: f64, derivatives: &[Jacobian]) {
    if let [tangent, adjoint] = derivatives
        && !id.starts_with("derivative-not-")
    {
        assert_eq!(mismatch(tangent, adjoint) > FAULTY, id == "transpose-mismatch");
    }
    if probe.description.steps.is_some() && matches!(id, "wrong-slope" | "continuous-adjoint") {
        let finer = probe.defect(Run::new(16 * probe.usual().steps), FINE);
        assert_eq!(
            finer < defect / 8.0,
            id == "continuous-adjoint",
            "{defect:e} becomes {finer:e}"
        );
    }
    if matches!(id, "wrong-slope" | "wrong-at-exact-value") {
        let beside =
            probe.description.x0.iter().zip(&probe.scales).map(|(x, scale)| x + 1e-4 * scale);
        let beside = beside.collect();
        let x0 = std::mem::replace(&mut probe.description.x0, beside);
        assert_eq!(probe.defect(probe.usual(), FINE) < SOUND, id == "wrong-at-exact-value");
        probe.description.x0 = x0;
    }
}

fn confirm_equation(mut probe: Probe, expect: Expect) {
    let steps = probe.usual().steps;
    let fine = Run::new(MANY_STEPS.next_multiple_of(steps));
    match expect.must(Question::Equation) {
        // A sound derivative of a smooth convergent scheme converges with it.
        Must::Pass if expect.smooth => {}
        Must::Pass => {
            let gap = probe.defect(fine, COARSE);
            assert!(gap < 0.008, "a sound derivative has a gap of {gap}");
        }
        Must::Fail(_) => {
            probe.columns = probe.suspect.map_or(probe.columns, |input| vec![input]);
            let gap = probe.defect(fine, COARSE);
            assert!(gap > 0.0195, "the gap of {gap} is under the 2% that the audit promises");
        }
        Must::NotFail | Must::BeInconclusive | Must::BeAnything => {}
    }
}

/// The largest difference between two Jacobians, relative to the largest entry of its row.
fn mismatch(a: &Jacobian, b: &Jacobian) -> f64 {
    let row = |(a, b): (&Vec<f64>, &Vec<f64>)| {
        let size = a.iter().chain(b).fold(f64::MIN_POSITIVE, |size, x| x.abs().max(size));
        let gap = |(a, b): (&f64, &f64)| {
            if (a - b).is_nan() { f64::INFINITY } else { (a - b).abs() / size }
        };
        a.iter().zip(b).map(gap).fold(0.0, f64::max)
    };
    a.iter().zip(b).map(row).fold(0.0, f64::max)
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |sum, (a, b)| sum.hypot(a - b))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn unit(len: usize, index: usize, size: f64) -> Vec<f64> {
    (0..len).map(|i| if i == index { size } else { 0.0 }).collect()
}

/// A subject, and the entries of its Jacobian to look at.
pub(crate) struct Probe {
    subject: Specimen,
    description: Description,
    scales: Vec<f64>,
    suspect: Option<usize>,
    columns: Vec<usize>,
}

impl Probe {
    pub(crate) fn new(subject: Specimen, suspect: Option<&str>) -> Self {
        let description = subject.describe();
        let n = description.x0.len();
        let scales = match description.scales.len() {
            0 => description.x0.iter().map(|&x| if x == 0.0 { 1.0 } else { x.abs() }).collect(),
            given => (0..n).map(|i| description.scales[i % given]).collect(),
        };
        let suspect = suspect.map(|name| index_of(&description, name));
        let columns = if n <= SMALL {
            (0..n).collect()
        } else {
            [0, n / 3].into_iter().chain(suspect).collect()
        };
        Self { subject, description, scales, suspect, columns }
    }

    pub(crate) fn usual(&self) -> Run {
        Run::new(self.description.steps.unwrap_or(1))
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Vec<f64> {
        self.subject.forward(x, run).expect("a forward run")
    }

    /// The combinations of outputs that make the rows.
    fn rows(&mut self, run: Run) -> Vec<Vec<f64>> {
        match self.forward(&self.description.x0.clone(), run).len() {
            m @ ..=SMALL => (0..m).map(|i| unit(m, i, 1.0)).collect(),
            m => vec![(0..m).map(|i| 1.5 + (i as f64).sin()).collect()],
        }
    }

    fn by_columns(&mut self, run: Run, column: impl Fn(&mut Self, usize) -> Vec<f64>) -> Jacobian {
        let columns: Vec<_> = self.columns.clone().into_iter().map(|j| column(self, j)).collect();
        self.rows(run)
            .iter()
            .map(|row| columns.iter().map(|column| dot(row, column)).collect())
            .collect()
    }

    /// The Jacobian by each derivative on offer, from directions of this `size`.
    pub(crate) fn derivatives(&mut self, run: Run, size: f64) -> Vec<Jacobian> {
        let x0 = self.description.x0.clone();
        let mut found = Vec::new();
        if self.description.has_tangent {
            found.push(self.by_columns(run, |this, j| {
                let dy = this.subject.tangent(&x0, &unit(x0.len(), j, size * this.scales[j]), run);
                dy.expect("a tangent run").iter().map(|dy| dy / size).collect()
            }));
        }
        if self.description.has_adjoint {
            let rows = self.rows(run).into_iter().map(|row| {
                let ybar: Vec<_> = row.iter().map(|weight| weight * size).collect();
                let xbar = self.subject.adjoint(&x0, &ybar, run).expect("an adjoint run");
                self.columns.iter().map(|&j| xbar[j] * self.scales[j] / size).collect()
            });
            found.push(rows.collect());
        }
        found
    }

    /// The Jacobian by central differences over this `fraction` of each scale.
    pub(crate) fn differences(&mut self, run: Run, fraction: f64) -> Jacobian {
        self.by_columns(run, |this, j| {
            let [above, below] = [fraction, -fraction].map(|shift| {
                let mut x = this.description.x0.clone();
                x[j] += shift * this.scales[j];
                this.forward(&x, run)
            });
            above
                .iter()
                .zip(below)
                .map(|(above, below)| (above - below) / (2.0 * fraction))
                .collect()
        })
    }

    fn defect(&mut self, run: Run, fraction: f64) -> f64 {
        let truth = self.differences(run, fraction);
        self.derivatives(run, 1.0).iter().map(|given| mismatch(given, &truth)).fold(0.0, f64::max)
    }

    /// The order over three doublings, from the rms change at inputs near x0. It is infinite if
    /// the changes are rounding.
    pub(crate) fn order(&mut self) -> f64 {
        let (x0, steps) = (self.description.x0.clone(), self.usual().steps);
        let (mut coarse, mut fine, mut size) = (0.0, 0.0, 0.0);
        for sample in 0..32 {
            let shift = |i: usize| 0.05 * self.scales[i] * ((sample * (i + 2)) as f64 * 2.4).sin();
            let x: Vec<_> = x0.iter().enumerate().map(|(i, x)| x + shift(i)).collect();
            let [a, b, c, d] = [1, 2, 8, 16].map(|k| self.forward(&x, Run::new(k * steps)));
            coarse = distance(&a, &b).hypot(coarse);
            fine = distance(&c, &d).hypot(fine);
            size = dot(&a, &a).sqrt().hypot(size);
        }
        if fine <= 1e-13 * size { f64::INFINITY } else { (coarse / fine).log2() / 3.0 }
    }
}

/// The position of an input called `name` or `name[index]`.
fn index_of(description: &Description, label: &str) -> usize {
    let (name, index) =
        label.strip_suffix(']').and_then(|l| l.split_once('[')).unwrap_or((label, "0"));
    assert!(description.inputs.is_empty() || description.inputs.iter().any(|v| v.name == name));
    let before = description.inputs.iter().take_while(|variable| variable.name != name);
    before.map(|variable| variable.len).sum::<usize>() + index.parse::<usize>().expect("an index")
}

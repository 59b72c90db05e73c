//! A subject for each option of a model and each finding that the awkward subjects leave out.

use saltus::{Audit, Description, Model, ModelError, Precision, Report, Run, Subject, Variable};

use crate::adaptive::{logistic, solve, solver, stepped};
use crate::dual::{Dual, Function, with_adjoint, with_tangent};
use crate::subjects::{audit, euler, initials, snapped};

/// Two decaying amounts. From `from` of the window on, the adjoint of the second is skewed or, if
/// `snaps`, its rate has a switch. Steps beyond `most` are refused.
#[derive(Clone, Copy)]
struct Stoppable {
    from: f64,
    skews: [f64; 2],
    snaps: bool,
    most: usize,
}

const STOPPABLE: Stoppable =
    Stoppable { from: 0.4, skews: [1.0; 2], snaps: false, most: usize::MAX };

impl Stoppable {
    fn push(&self, x: &[f64], dx: [f64; 2], skew: f64, run: Run) -> [Dual; 2] {
        let (mut x, dt) =
            ([0, 1].map(|i| Dual { value: x[i], slope: dx[i] }), 1.0 / run.steps as f64);
        for step in 0..run.stop {
            let skew = if step as f64 * dt >= self.from { skew } else { 1.0 };
            let feed = f64::from(self.snaps && x[0].value < 0.6);
            x = [x[0] - x[0] * dt, x[1] + (x[0].skewed(skew) - x[1] * x[1] + feed) * dt];
        }
        x
    }
}

impl Subject for Stoppable {
    fn describe(&self) -> Description {
        let mut description = Description::new([1.0, 0.5]);
        (description.steps, description.can_stop) = (Some(20), true);
        (description.has_tangent, description.has_adjoint) = (true, true);
        description
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        match run.steps > self.most {
            true => Err(ModelError::Refused("too many steps".into())),
            false => Ok(self.push(x, [0.0; 2], 1.0, run).map(|y| y.value).into()),
        }
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(self.push(x, [dx[0], dx[1]], self.skews[0], run).map(|y| y.slope).into())
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let columns = [[1.0, 0.0], [0.0, 1.0]].map(|dx| self.push(x, dx, self.skews[1], run));
        Ok(columns.map(|y| y[0].slope * ybar[0] + y[1].slope * ybar[1]).into())
    }
}

/// Rain from a field of humidity and one of cloud water, of which a third is 0 and under a floor.
fn fields(skew: f64) -> Model<'static> {
    let x0: Vec<_> = (0..12).map(|k| 0.01 + 1e-3 * f64::from(k)).collect();
    let x0 = [x0, (0..12).map(|k| 1e-5 * f64::from(k % 3)).collect()].concat();
    let forward = move |x: &[Dual], _| {
        let rain = |k: usize| x[k].skewed(if k == 7 { skew } else { 1.0 }) * x[12 + k].max(1e-15);
        (0..12).map(rain).chain((0..12).map(|k| x[k] * x[k])).collect()
    };
    let shaped = |names: [&str; 2]| names.map(|name| Variable::shaped(name, &[3, 4]));
    with_adjoint(&x0, forward).inputs(shaped(["q", "cloud"])).outputs(shaped(["rain", "heat"]))
}

fn many(count: usize, wrong: usize) -> Model<'static> {
    let forward = move |x: &[Dual], _| {
        let term = |(k, &x): (usize, &Dual)| (x * x).skewed(if k == wrong { 1.2 } else { 1.0 });
        vec![x.iter().enumerate().map(term).fold(Dual::from(0.0), |sum, term| sum + term)]
    };
    with_tangent(&(0..count).map(|k| f64::from(1 << (k % 20))).collect::<Vec<_>>(), forward)
}

fn layers(count: usize) -> Vec<Variable> {
    (0..count)
        .map(|k| Variable::new(format!("layers.{}.{}", k / 2, ["w", "b"][k % 2]), 1))
        .collect()
}

/// w = z², with an adjoint that multiplies by 2z̄ if `sign` is -1, as it should.
fn squared(sign: f64) -> Model<'static> {
    Model::new([0.6, 0.4], |z, _| vec![z[0] * z[0] - z[1] * z[1], 2.0 * z[0] * z[1]])
        .adjoint(move |z, w, _| {
            let (re, im) = (2.0 * z[0], 2.0 * sign * z[1]);
            vec![re * w[0] - im * w[1], re * w[1] + im * w[0]]
        })
        .inputs([Variable::from("z").complex()])
        .outputs([Variable::from("w").complex()])
}

/// a²b and b³. The factors are on the two cross terms of the Hessian, and on that by a alone.
fn cubic([upper, lower, own]: [f64; 3]) -> Model<'static> {
    Model::new([2.0, 3.0], |x, _| vec![x[0] * x[0] * x[1], x[1] * x[1] * x[1]])
        .adjoint(|x, w, _| {
            vec![2.0 * x[0] * x[1] * w[0], x[0] * x[0] * w[0] + 3.0 * x[1] * x[1] * w[1]]
        })
        .second_order_adjoint(move |x, dx, w, _| {
            vec![
                2.0 * w[0] * (own * x[1] * dx[0] + upper * x[0] * dx[1]),
                2.0 * w[0] * lower * x[0] * dx[0] + 6.0 * w[1] * x[1] * dx[1],
            ]
        })
        .inputs(["a", "b"])
}

/// x' = 1 - 3·max(x - 0.6, 0), whose Hessian is 0 at every Δt and not in the limit.
fn kinked() -> Model<'static> {
    let field = |x: &[Dual], _| vec![-(x[0] - 0.6).max(0.0) * 3.0 + 1.0];
    with_adjoint(&[0.2], euler(field)).second_order_adjoint(|_, _, _, _| vec![0.0]).steps(50)
}

/// The same in cloud water, which starts at 0. The gradient moves by under 5% and comes to rest.
fn autoconversion() -> Model<'static> {
    let field = |x: &[Dual], _| vec![-(x[0] - 5e-4).max(0.0) * 0.15 + 2e-3];
    with_adjoint(&[0.0], euler(field)).second_order_adjoint(|_, _, _, _| vec![0.0]).steps(60)
}

fn growth() -> impl Function {
    euler(|x, _| vec![x[0] * x[0]])
}

fn sum_of(skew: f64) -> impl Function {
    move |x: &[Dual], _| vec![(x[0] + 1.0) * x[1].skewed(skew) * x[2] + x[0] * x[0]]
}

fn bounded(skew: f64) -> Model<'static> {
    let model = with_tangent(&[0.0, 1.0, 3.0], sum_of(skew)).inputs(["q", "cover", "tau"]);
    model.input_bounds("q", 0.0..).input_bounds("cover", ..=1.0).passive_inputs(["tau"])
}

/// The first output is pinned to within rounding, and so are its derivatives.
fn pinned_output() -> Model<'static> {
    let forward = |x: &[Dual], _| vec![(x[0] * x[1] + 0.4) - x[0] / 3.0 * x[1] * 3.0, x[0] * x[1]];
    with_tangent(&[0.7, 1.3], forward)
        .adjoint(|x, w, _| vec![w[1] * x[1] + 1e-16 * w[0], w[1] * x[0] - 2e-16 * w[0]])
}

fn with_transpose(skew: f64) -> Model<'static, f64> {
    solver(logistic, 1e-4, 1.0).adjoint(move |x, ybar, tolerance| {
        [[skew, 0.0], [0.0, 1.0]].map(|dx| ybar[0] * solve(logistic, x, &dx, tolerance)[1]).to_vec()
    })
}

fn first(mut subject: impl Subject) -> Report {
    audit(&mut subject, 0)
}

fn with(audit: Audit, mut subject: impl Subject) -> Report {
    audit.run(&mut subject).unwrap()
}

fn second(subject: impl Subject) -> Report {
    with(Audit::new().second_order(), subject)
}

macro_rules! features {
    ($($name:ident: $verdicts:literal $finding:literal $report:expr;)*) => {
        $(#[test]
        fn $name() {
            let report = $report;
            let found = $finding.is_empty() || report.finding($finding).is_some();
            assert!(initials(&report) == $verdicts && found, "{report:#}");
        })*

        pub fn reports() -> Vec<(&'static str, Report)> {
            vec![$((stringify!($name), $report)),*]
        }
    };
}

features! {
    stops_when_sound: "ppp" "" first(STOPPABLE);
    stops_at_a_wrong_slope: "pff" "wrong-slope" first(Stoppable { skews: [1.5; 2], ..STOPPABLE });
    stops_at_a_wrong_adjoint: "pff" "transpose-mismatch" first(Stoppable { skews: [1.0, -1.0], ..STOPPABLE });
    stops_at_a_wrong_tangent: "pfp" "transpose-mismatch" first(Stoppable { skews: [30.0, 1.0], ..STOPPABLE });
    stops_where_both_are_wrong: "pff" "transpose-mismatch" first(Stoppable { skews: [0.0, 1.1], from: 0.0, ..STOPPABLE });
    stops_at_a_switch: "ppf" "snapped-switch" first(Stoppable { snaps: true, ..STOPPABLE });
    refuses_any_finer_step: "ipi" "finer-steps-refused" first(Stoppable { most: 20, ..STOPPABLE });
    refuses_the_finest_steps: "ppf" "snapped-switch" first(Stoppable { most: 700, snaps: true, ..STOPPABLE });
    sound_fields: "sps" "" first(fields(1.0));
    one_wrong_cell: "sfs" "wrong-slope" first(fields(1.1));
    many_magnitudes: "sfs" "wrong-slope" first(many(40, 23));
    many_names: "sfs" "wrong-slope" first(many(140, 23).inputs(layers(140)));
    under_a_floor: "sps" "under-a-floor" first(with_tangent(&[0.0], |x: &[Dual], _| vec![x[0].max(1e-15) * 1e3 + 1.0]));
    on_a_kink: "sps" "not-smooth-at-x0" first(with_tangent(&[1.0, 1.0], |x: &[Dual], _| vec![x[0].max(x[1])]));
    outside_the_hull_of_a_tie: "sfs" "wrong-at-exact-value" first(
        Model::new([1.0, 1.0], |x, _| vec![x[0].max(x[1])])
            .adjoint(|x, w, _| vec![f64::from(x[0] >= x[1]) * w[0], f64::from(x[1] >= x[0]) * w[0]]));
    on_its_bounds: "sps" "" first(bounded(1.0));
    wrong_on_its_bounds: "sfs" "wrong-slope" first(bounded(1.01));
    given_scales: "sfs" "wrong-slope" first(with_tangent(&[0.0, 1.0, 3.0], sum_of(0.99)).scales([1e-3, 1.0, 50.0]));
    wrong_at_another_point: "sfs" "wrong-slope" first(
        with_tangent(&[1.0], |x: &[Dual], _| vec![x[0].skewed(1.0 + f64::from(x[0].value > 5.0))]).more_x0([[2.0], [9.0]]));
    product_of_two_zeros: "sps" "" first(with_tangent(&[0.0, 0.0, 2.0], |x: &[Dual], _| vec![x[0] * x[1] * 1e6 + x[2]]));
    an_output_that_is_pinned: "sps" "" first(pinned_output());
    declared_single: "ppp" "" first(with_adjoint(&[0.5], |x: &[Dual], n| vec![growth()(x, n)[0].single()]).steps(20).computes_in(Precision::Single));
    right_limit: "ppp" "" first(with_adjoint(&[0.5], growth()).steps(20).order(1).exact(|x| vec![x[0] / (1.0 - x[0])]));
    wrong_limit: "fpf" "wrong-limit" first(with_adjoint(&[0.5], growth()).steps(20).exact(|x| vec![x[0] / (1.0 - 0.9 * x[0])]));
    not_finite: "fii" "forward-not-finite" first(with_adjoint(&[0.5], |x: &[Dual], _| vec![x[0], x[0] / 0.0]).steps(20));
    small_budget: "ipi" "budget-spent" with(Audit::new().budget(9000), snapped(0.2, -0.5, 100));
    conjugated: "sps" "" first(squared(-1.0));
    not_conjugated: "sfs" "forgotten-conjugate" first(squared(1.0));
    more_than_a_conjugate: "sfs" "wrong-slope" first(squared(0.5));
    sound_hessian: "sps" "" second(cubic([1.0; 3]));
    wrong_hessian: "sfs" "wrong-slope" second(cubic([1.0, 1.0, 0.5]));
    hessian_wrong_above: "sfs" "hessian-not-symmetric" second(cubic([0.0, 1.0, 1.0]));
    hessian_wrong_on_both_sides: "sfs" "hessian-not-symmetric" second(cubic([0.5, 2.0, 1.0]));
    hessian_across_a_kink: "ppf" "snapped-switch" second(kinked());
    hessian_across_a_kink_from_zero: "ppf" "snapped-switch" second(autoconversion());
    sound_solver: "ppp" "right-to-tolerance" first(solver(logistic, 1e-5, 1.0));
    tight_solver: "ppp" "" first(solver(logistic, 1e-11, 1.0));
    wrong_solver: "pff" "wrong-slope" first(solver(logistic, 1e-4, 0.9));
    transposed_solver: "ppp" "" first(with_transpose(1.0));
    untransposed_solver: "pfp" "transpose-mismatch" first(with_transpose(1.005));
    solver_across_a_switch: "pif" "snapped-switch" first(solver(stepped, 1e-4, 1.0));
}

/// The first amount is 0.95ⁿ after n steps, and so under 0.6 from step 11 on.
#[test]
fn the_time_of_a_switch_is_that_at_x0() {
    for seed in 0..5 {
        let report = audit(&mut Stoppable { snaps: true, ..STOPPABLE }, seed);
        assert!(report.findings[0].first_step.unwrap().abs_diff(11) <= 1, "{report:#}");
    }
}

use rstest::rstest;

use super::*;
use crate::{Model, Run, Subject};

const INF: f64 = f64::INFINITY;

fn column() -> Model<'static> {
    let inputs = [("q", [2]).into(), "p.tau".into(), "p.tau2".into(), Variable::from("pump")];
    Model::new([0.0, 1.0, 2.0, 3.0, 4.0], |x, _| x.to_vec()).inputs(inputs)
}

fn unnamed() -> Model<'static> {
    Model::new([1.0, 2.0], |x, _| x.to_vec())
}

fn valid(model: Model<'_>) -> Description {
    let description = model.describe();
    assert_eq!(validate(&description), Ok(()));
    description
}

#[test]
fn a_variable_is_indexed_as_its_language_counts() {
    let fortran = Variable::with_axes("T".into(), vec![(0, 2), (1, 3)], true);
    let names = ["a".into(), ("q", [2, 3]).into(), fortran, ("u", 2).into()];
    let named = [0, 2, 6, 7, 8, 11, 14, 15].map(|index| name_of(&names, "x", index));
    assert_eq!(named, ["a", "q[0,1]", "q[1,2]", "T[0,1]", "T[1,1]", "T[0,3]", "u[1]", "x[15]"]);
}

#[test]
fn a_variable_whose_length_was_changed_is_a_plain_run() {
    let mut variable = Variable::shaped("q", &[0, 3]);
    variable.len = 4;
    assert_eq!(name_of(&[variable], "x", 3), "q[3]");
}

#[test]
fn bounds_reach_a_variable_or_a_group_and_the_narrower_name_wins() {
    assert_eq!(bounds(&valid(column())), None);
    let model = column().input_bounds("p.tau", ..=9.0).input_bounds("p", 1.0..5.0);
    let expected = [vec![0.0, 0.0, -INF, 1.0, -INF], vec![INF, INF, 9.0, 5_f64.next_down(), INF]];
    assert_eq!(bounds(&valid(model.input_bounds("q", 0.0..))), Some(expected));
    let all = bounds(&valid(unnamed().input_bounds("x", 0.0..)));
    assert_eq!(all, Some([vec![0.0; 2], vec![INF; 2]]));
}

#[test]
fn scales_are_nan_where_none_is_given() {
    assert_eq!(scales(&valid(column())), None);
    let some = scales(&valid(column().input_scale("p", 2.0)));
    assert_eq!(format!("{some:?}"), "Some([NaN, NaN, 2.0, 2.0, NaN])");
    let both = column().scales([1.0, 2.0, 3.0, 4.0]).input_scale("pump", 7.0);
    assert_eq!(scales(&valid(both)), Some(vec![1.0, 1.0, 2.0, 3.0, 7.0]));
}

#[test]
fn the_passive_names_include_those_that_an_adapter_holds() {
    let mut description = column().passive_inputs(["p", "levels"]).describe();
    description.fixed_inputs = vec!["levels".into()];
    assert_eq!(validate(&description), Ok(()));
    assert_eq!(passive_names(&description), ["p.tau", "p.tau2", "levels"]);
}

#[rstest]
#[case(column().input_bounds("Q", 0.0..), "`Q` in the bounds is no input: the inputs are `q`, `p.")]
#[case(column().input_scale("tau", 1.0), "`tau` in the scales is no input: did you mean `p.tau`?")]
#[case(column().passive_inputs(["p.t"]), "`p.t` in the passive inputs is no input")]
#[case(unnamed().passive_inputs(["q"]), "the inputs have no names")]
#[case(unnamed().passive_inputs(["x"]), "every input is passive (`x`)")]
#[case(column().passive_inputs(["q", "p", "pump"]), "every input is passive (`q`, `p.tau`, ")]
#[case(column().input_scale("q", 0.0), "the scale of `q` is 0")]
#[case(column().input_bounds("q", f64::NAN..), "the bounds of `q` hold a NaN")]
#[case(column().input_bounds("pump", 5.0..=1.0), "`pump` are 5.0 and 1.0: the lower one")]
#[case(column().input_bounds("pump", 4.0..=4.0), "make it a passive input")]
#[case(column().input_bounds("q", 1e-9..), "`q[0]` in x0 is 0.0, below its lower bound of 1e-9")]
#[case(unnamed().input_bounds("x", ..=1.5), "x0[1] is 2.0, above its upper bound of 1.5")]
#[case(unnamed().more_x0([[1.0]]), "point 1 of more_x0 has 1 numbers, but x0 has 2")]
#[case(unnamed().more_x0([[1.0, 1.0], [1.0, INF]]), "`x[1]` in point 2 of more_x0 is inf")]
#[case(column().input_bounds("p", 0.0..).more_x0([[-1.0; 5]]), "`p.tau` in point 1 of more_x0")]
fn a_bad_setting_is_named(#[case] model: Model<'static>, #[case] cause: &str) {
    let message = validate(&model.describe()).unwrap_err();
    assert!(message.contains(cause), "{message}");
}

#[rstest]
#[case(|d: &mut Description| d.tolerance = Some(0.0), "tolerance is 0.0")]
#[case(|d: &mut Description| d.steps = Some(5), "both steps and tolerance")]
#[case(|d: &mut Description| d.order = Some(2.0), "order is given with a tolerance")]
#[case(|d: &mut Description| d.lower_bounds = vec![("x".into(), vec![0.0; 3])], "give 1 or 2")]
fn a_bad_field_is_named(#[case] change: fn(&mut Description), #[case] cause: &str) {
    let mut description = Model::adaptive([1.0, 2.0], 1e-6, |x, _| x.to_vec()).describe();
    assert_eq!(validate(&description), Ok(()));
    change(&mut description);
    let message = validate(&description).unwrap_err();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn an_adaptive_model_gets_the_tolerance_of_the_run_or_else_its_usual_one() {
    let mut model = Model::adaptive([1.0], 1e-6, |_, tolerance| vec![tolerance])
        .adjoint(|_, _, tolerance| vec![-tolerance]);
    let tight = Run::new(1).with_tolerance(1e-9).stopping_after(1);
    assert_eq!(model.forward(&[1.0], tight), Ok(vec![1e-9]));
    assert_eq!(Subject::adjoint(&mut model, &[1.0], &[1.0], tight), Ok(vec![-1e-9]));
    assert_eq!(model.forward(&[1.0], Run::new(1)), Ok(vec![1e-6]));
}

//! Published numbers get their exact standing, and every `within` its reason.

use rstest::rstest;
use serde_json::Value;

use super::judge;
use crate::check::read::{encoding, files, yaml};
use crate::check::{Qualifier, Standing, Status};

/// The subject's gradient is 0.5.
#[rstest]
#[case("'0.50'", Standing::Reproduced, None, "within 0.005: half a unit of the last digit")]
#[case("'0.6', within: 0.2", Standing::Reproduced, None, "within 0.2")]
#[case("'0.6', within: 0.2, because: b", Standing::Reproduced, None, "within 0.2: b")]
#[case(
    "'0.6', within: 0.2, because: b, calibrated: c",
    Standing::Reproduced,
    Some(Qualifier::Calibrated),
    "c (within 0.2: b)"
)]
#[case::a_calibration_that_misses_is_not_reproduced(
    "'0.9', within: 0.2, because: b, calibrated: c, not-reproduced: n",
    Standing::NotReproduced,
    None,
    "n (not within 0.2: b)"
)]
fn a_number_stands_on_its_stated_grounds(
    #[case] keys: &str,
    #[case] standing: Standing,
    #[case] qualifier: Option<Qualifier>,
    #[case] grounds: &str,
) {
    let number = format!("{{is: {{label: g, printed: {keys}}}}}");
    let claim = format!("published: {{quantity: gradient, numbers: {number}}}");
    let report = judge("built-in: gtlm1, output: state", &claim);
    let number = &report.published[0];
    assert_eq!(report.status, Status::Pass);
    assert_eq!(
        (number.standing, number.qualifier, &*number.grounds),
        (standing, qualifier, grounds)
    );
}

#[test]
fn a_report_gives_each_criterion_of_success_once_with_its_reason() {
    let claim = "minimises: {truth: 0.5, success: {within: 1, because: a}, \
                 cases: [{}, {}, {success: {cost-within: 2}}], \
                 expect: [{statistic: failures, is: 1, within: 3, because: b}]}";
    assert_eq!(
        judge("model: zhang, output: cost", claim).tolerance,
        "3: b; a success ends within 1 of the truth (a); a success ends within 2 of the least cost"
    );
}

/// For each mapping with a `within`, whether it has a `because`.
fn reasons(value: &Value) -> Vec<(bool, &Value)> {
    let has = |key| value.get(key).is_some();
    let own = (has("within") || has("cost-within")).then(|| (has("because"), value));
    let keys = value.as_object().into_iter().flat_map(|keys| keys.values());
    let parts = keys.chain(value.as_array().into_iter().flatten());
    own.into_iter().chain(parts.flat_map(reasons)).collect()
}

#[test]
fn every_within_of_the_built_in_spec_gives_its_reason() {
    let mut seen = 0;
    for origin in files::find(&[files::PREFIX.into()]).unwrap() {
        let tree = yaml::parse(&encoding::decode(&origin.bytes().unwrap()).unwrap()).unwrap();
        for (has_reason, mapping) in reasons(&tree) {
            assert!(has_reason, "{}: {mapping} lacks `because`", origin.name);
            seen += 1;
        }
    }
    assert!(seen > 0);
}

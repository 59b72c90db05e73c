mod samples;

use insta::assert_snapshot;
use rstest::rstest;

use self::samples::UNRULY;
use super::record::{Outcome, Record, VERSION};
use super::text::Look;
use super::{github, html, json, junit, terminal};
use crate::Question::{self, Code, Equation, Scheme};
use crate::Verdict::{self, Fail, Inconclusive, Pass, Skipped};
use crate::check::Status;

const PLAIN: Look = Look { colour: false, verbose: false };
const VERBOSE: Look = Look { colour: false, verbose: true };

fn audit(verdicts: [Verdict; 3]) -> Record {
    samples::audit(samples::report(verdicts), &[], &[])
}

fn mixed_check(text: &str) -> Record {
    use Status::{Fail, KnownFailure, Pass, UnexpectedPass};
    samples::check(&[&[Pass], &[Pass, Fail], &[KnownFailure, UnexpectedPass], &[]], text)
}

fn unruly_records() -> [Record; 3] {
    let mut report = samples::report([Pass, Pass, Fail]);
    let finding = &mut report.findings[0];
    finding.inputs = vec![UNRULY.into()];
    for text in [&mut report.subject, &mut report.summaries.equation, &mut finding.message] {
        *text = UNRULY.into();
    }
    report.warnings.push(UNRULY.into());
    [samples::audit(report, &[], &[]), samples::stopped(UNRULY), mixed_check(UNRULY)]
}

fn annotations(record: &Record) -> String {
    github::annotations(record, |path| path.display().to_string())
}

#[test]
fn snapshots_of_the_terminal() {
    let failing = audit([Pass, Pass, Fail]);
    assert_snapshot!("audit_pass", terminal::render(&audit([Pass; 3]), PLAIN));
    assert_snapshot!("audit_fail", terminal::render(&failing, PLAIN));
    assert_snapshot!("audit_fail_verbose", terminal::render(&failing, VERBOSE));
    assert_snapshot!("check", terminal::render(&mixed_check("it converges"), PLAIN));
    let passing = samples::check(&[&[Status::Pass]], "it converges");
    assert_snapshot!("check_verbose", terminal::render(&passing, VERBOSE));
}

#[test]
fn snapshots_for_ci() {
    let record = mixed_check("it converges");
    assert_snapshot!("junit", junit::render(&record).replace(VERSION, "VERSION"));
    assert_snapshot!("annotations", annotations(&record));
    assert_snapshot!("summary", github::summary(&record).replace(VERSION, "VERSION"));
}

#[rstest]
#[case([Pass, Pass, Pass], &[], &[], 0)]
#[case([Skipped, Pass, Skipped], &[], &[], 0)]
#[case([Pass, Pass, Fail], &[], &[], 1)]
#[case([Inconclusive, Fail, Pass], &[], &[], 1)]
#[case([Pass, Inconclusive, Pass], &[], &[], 3)]
#[case([Pass, Fail, Inconclusive], &[Scheme], &[], 0)]
#[case::nothing_judged([Skipped; 3], &[], &[], 2)]
#[case::required_but_skipped([Skipped, Fail, Skipped], &[Code, Equation], &[], 2)]
#[case::known([Pass, Pass, Fail], &[], &[Equation], 0)]
#[case::known_hides_no_other([Pass, Fail, Fail], &[], &[Equation], 1)]
#[case::known_now_passes([Pass; 3], &[], &[Equation], 1)]
#[case::known_is_required([Pass; 3], &[Scheme], &[Equation], 1)]
#[case::known_but_undecided([Pass, Pass, Inconclusive], &[], &[Equation], 3)]
#[case::known_but_skipped([Skipped, Pass, Skipped], &[], &[Equation], 2)]
fn every_format_agrees_with_the_exit_status(
    #[case] verdicts: [Verdict; 3],
    #[case] required: &[Question],
    #[case] known: &[Question],
    #[case] exit: u8,
) {
    let record = samples::audit(samples::report(verdicts), required, known);
    assert_eq!(record.status().exit_code(), exit);
    assert_eq!(record.error().is_some(), exit == 2);
    let xml = junit::render(&record);
    assert_eq!(xml.contains("<failure") || xml.contains("<error"), exit != 0, "{xml}");
    assert_eq!(annotations(&record).contains("::error"), exit != 0);
}

#[test]
fn many_findings_still_fit_a_screen() {
    let mut report = samples::report([Pass, Pass, Fail]);
    report.findings = ["fault", "note"].map(|kind| vec![samples::finding("x", kind); 6]).concat();
    let text = report.to_string();
    assert!(text.lines().count() <= 30, "{text}");
    assert_eq!(format!("{report:#}").matches("saltus explain x").count(), 12);
}

#[test]
fn colour_adds_nothing_but_colour() {
    let record = mixed_check("it converges");
    let coloured = terminal::render(&record, Look { colour: true, verbose: false });
    assert!(coloured.contains("\x1b[1;31mfail"));
    assert_eq!(crate::escape::printable(&coloured), terminal::render(&record, PLAIN));
}

#[test]
fn json_holds_the_whole_report_with_its_non_finite_numbers() {
    let report = samples::report([Pass, Pass, Fail]);
    let written = json::render(&samples::audit(report.clone(), &[], &[]));
    let read: crate::Report = serde_json::from_str(&written).unwrap();
    assert_eq!(format!("{read:?}"), format!("{report:?}"));
}

#[test]
fn junit_keeps_equal_claims_apart() {
    let xml = junit::render(&samples::check(&[&[Status::Fail, Status::Pass]], "same"));
    assert!(xml.contains(r#"name="same [xu, euler]""#) && xml.contains("euler] #2\""), "{xml}");
}

#[test]
fn a_junit_class_has_no_dot_for_jenkins_to_split_at() {
    let xml = junit::render(&audit([Pass; 3]));
    assert!(xml.contains(r#"<testsuite name="model.py""#), "{xml}");
    assert_eq!(xml.matches(r#"classname="model_py""#).count(), 3, "{xml}");
}

#[test]
fn every_report_tells_the_five_standings_apart() {
    let record = samples::check(&[&[Status::Pass]], "it converges");
    let (terminal, page) = (terminal::render(&record, VERBOSE), html::render(&record));
    let counts = "1 reproduced, 0 consistent, 1 calibrated, 1 not reproduced, 1 no data";
    for report in [&terminal, &page, &junit::render(&record), &github::summary(&record)] {
        assert!(report.contains(counts), "{report}");
    }
    assert!(page.contains(">calibrated</span>") && page.contains(">no data</span>"));
    let written: serde_json::Value = serde_json::from_str(&json::render(&record)).unwrap();
    let number = &written["fixtures"][0]["claims"][0]["published"][3];
    assert_eq!([&number["standing"], &number["qualifier"]], ["not-reproduced", "no-data"]);
}

#[rstest]
#[case::all_fit(8, None)]
#[case::one_too_many(9, Some("::error title=2 more::2 more tests (2 inconclusive)"))]
#[case::many(30, Some("::error title=23 more::23 more tests (23 inconclusive)"))]
fn github_gets_the_ten_annotations_that_matter(#[case] open: usize, #[case] last: Option<&str>) {
    let (undecided, known) = (vec![Status::Inconclusive; open], [Status::KnownFailure; 12]);
    let record = samples::check(&[&known, &undecided, &[Status::Fail], &[]], "it converges");
    let commands = annotations(&record);
    let level = |name| commands.lines().filter(|line| line.starts_with(name)).collect::<Vec<_>>();
    let (errors, notices) = (level("::error"), level("::notice"));
    assert_eq!([errors.len(), notices.len()], [10, 10]);
    assert!(errors[0].contains("title=error") && errors[1].contains("title=fail"), "{commands}");
    assert!(errors[9].starts_with(last.unwrap_or("::error file=")), "{commands}");
    assert!(notices[9].starts_with("::notice title=3 more::"), "{commands}");
}

#[test]
fn one_claim_that_fails_for_many_subjects_hides_no_other() {
    let mut record = samples::check(&[&[Status::Fail; 12], &[Status::Fail]], "it converges");
    let Outcome::Checked(report) = &mut record.outcome else { unreachable!() };
    report.fixtures[0].claims.iter_mut().for_each(|claim| claim.line = 10);
    assert!(annotations(&record).lines().nth(1).unwrap().contains("f1.yaml"));
}

#[test]
fn users_text_stays_text_in_xml_and_html() {
    for record in unruly_records() {
        let xml = junit::render(&record);
        let document = roxmltree::Document::parse(&xml).unwrap();
        let texts: String = document.descendants().filter_map(|node| node.text()).collect();
        assert!(texts.contains("</style><script>é & \"q\" ]]>"), "{xml}");

        let page = html::render(&record);
        assert!(page.contains("&lt;script&gt;é &amp;") && !page.contains("<script"));
        assert!(!page.contains(['\x1b', '\0']));
    }
}

#[test]
fn users_text_stays_text_under_github_actions() {
    for record in unruly_records() {
        let log = github::defuse(&terminal::render(&record, VERBOSE));
        assert!(!log.contains("##[") && !log.contains(['\x1b', '\r']), "{log}");
        assert!(!log.lines().any(|line| line.trim_start().starts_with("::")), "{log}");

        let commands = annotations(&record);
        assert!(commands.contains("100%250A"));
        for line in commands.lines() {
            assert!(line.starts_with("::error file=") || line.starts_with("::notice file="));
        }

        let summary = github::summary(&record);
        let outside_code: String = summary.split("````").step_by(2).collect();
        for markup in ["<script", "[a](b)", "> | "] {
            assert!(!outside_code.contains(markup), "{summary}");
        }
    }
}

#[test]
fn a_long_job_summary_stays_within_the_limit() {
    let record = samples::check(&[&[Status::Fail; 300]], &"x".repeat(4000));
    let summary = github::summary(&record);
    assert!(summary.len() < 1 << 20 && summary.contains("too long for a summary"));
}

//! The claims as a whole, by tables and by properties.
//!
//! A file in `tables/` has lines `on SUBJECT`, each followed by lines `STATUS CLAIM`. The statuses
//! are worked out beforehand, and `refused` is one that the loader turns down. A snapshot of each
//! table then pins all that its reports say.

mod peer;
mod properties;
mod transcript;

use rstest::rstest;

use super::Claim;
use crate::check::read::files::Origin;
use crate::check::read::yaml;
use crate::check::run::Pending;
use crate::check::{ClaimReport, FixtureReport};

/// Not 0, which would hide what is done to a seed.
const SEED: u64 = 7;

/// Xu's model in numbers that do not round. With the switch interpolated, the final state is
/// 11/16 + x0/2 below the threshold, and x0 + 1/2 above it. Snapped, its slope is 1, and it drops by
/// 1/16 at each multiple of 1/8 up to the threshold.
const XU: &str = "model: {xu: {F: 1, G: -0.5, threshold: 0.375}}, x0: 0.125, steps: 8";

fn run(subject: &str, claim: &str) -> FixtureReport {
    let subject = subject.replace("XU", XU);
    let text = format!("format: 1\ntitle: t\nsubject: {{{subject}}}\nclaims:\n- {{{claim}}}");
    // Among the built-in fixtures, where the columns are, unless it starts a program.
    let origin = match subject.contains("command") {
        true => Origin::default(),
        false => {
            Origin { name: "t".into(), path: "fixtures/assimilation/t.yaml".into(), built_in: true }
        }
    };
    Pending::load(Ok(text.into()), &origin).run(SEED)
}

fn judge(subject: &str, claim: &str) -> ClaimReport {
    let mut report = run(subject, claim);
    assert_eq!(report.error, None);
    report.claims.remove(0)
}

/// Checks each status in `table`, and compares the reports with the snapshot called `name`.
fn check_table(name: &str, table: &str, expand: impl Fn(&str) -> String) {
    let (mut subject, mut text, mut wrong) = (String::new(), String::new(), Vec::new());
    for line in table.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let (word, keys) = line.split_once(' ').unwrap();
        text += &format!("\n{line}\n");
        if word == "on" {
            subject = expand(keys);
            continue;
        }
        let report = run(&subject, keys);
        let (status, said) = match &report.error {
            Some(error) => ("refused".into(), format!("  {}\n", error.message)),
            None => {
                let claim: Claim =
                    yaml::from_tree(&yaml::parse(&format!("{{{keys}}}")).unwrap()).unwrap();
                let reports: String = report.claims.iter().map(transcript::report).collect();
                let status = report.status.to_string().replace(' ', "-");
                (status, transcript::plan(claim.kind().unwrap().1) + &reports)
            }
        };
        if status != word {
            wrong.push(format!("{line}\n  is {status}\n{said}"));
        }
        text += &said;
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    insta::assert_snapshot!(name, text);
}

#[rstest]
#[case("audit", include_str!("tables/audit.txt"))]
#[case("converges", include_str!("tables/converges.txt"))]
#[case("curves", include_str!("tables/curves.txt"))]
#[case("equals", include_str!("tables/equals.txt"))]
#[case("minimises", include_str!("tables/minimises.txt"))]
#[case("others", include_str!("tables/others.txt"))]
fn each_claim_has_its_status_and_matches_its_snapshot(#[case] name: &str, #[case] table: &str) {
    check_table(name, table, str::to_owned);
}

/// The other process is this test again, so that it needs no interpreter and no compiler.
#[test]
fn claims_on_another_process_match_their_snapshot() {
    if let Ok(socket) = std::env::var("SALTUS_SOCKET") {
        return peer::serve(&socket, &std::env::var("FLAW").unwrap());
    }
    let program = std::env::current_exe().unwrap();
    let command =
        |flaw: &str| format!("command: [env, FLAW={flaw}, {program:?}, claims_on_another_process]");
    check_table("external", include_str!("tables/external.txt"), command);
}

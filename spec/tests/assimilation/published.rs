//! Keeps the tables of docs/published-results.md in step with the built-in spec.

use std::fs;

use saltus::check::{Check, CheckReport, Published};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/published-results.md");
/// A line `<!-- fixtures: A B -->` heads the table of the fixtures whose names start with A or B.
const MARK: &str = "<!-- fixtures: ";

fn row(number: &Published, above: Option<&Published>) -> String {
    let Published { label, printed, ours, standing, qualifier, grounds, .. } = number;
    let standing = qualifier.map_or(standing.to_string(), |qualifier| qualifier.to_string());
    let ours = ours.map_or("none".into(), |ours| {
        let rounded: f64 = format!("{:.6e}", ours.0).parse().unwrap();
        if rounded == 0.0 || rounded.abs() >= 1e-4 {
            rounded.to_string()
        } else {
            format!("{rounded:e}")
        }
    });
    let repeated = above.is_some_and(|above| above.grounds == *grounds);
    let grounds = if repeated { "as above" } else { grounds };
    format!("| {label} | {printed} | {ours} | {standing} | {grounds} |")
}

/// The page with its tables written afresh, and how many numbers they hold.
fn rewritten(page: &str, report: &CheckReport) -> (Vec<String>, usize) {
    let (mut lines, mut count) = (Vec::new(), 0);
    let mut old = page.lines().peekable();
    while let Some(line) = old.next() {
        lines.push(line.to_string());
        let Some(prefixes) = line.strip_prefix(MARK) else { continue };
        while old.next_if(|line| line.starts_with('|')).is_some() {}
        lines.push("| Number | Published | Ours | Standing | Grounds |".into());
        lines.push("|---|---|---|---|---|".into());
        let mut above = None;
        for prefix in prefixes.trim_end_matches(" -->").split(' ') {
            let fixtures =
                report.fixtures.iter().filter(|fixture| fixture.name.starts_with(prefix));
            for number in
                fixtures.flat_map(|fixture| &fixture.claims).flat_map(|claim| &claim.published)
            {
                lines.push(row(number, above.replace(number)));
                count += 1;
            }
        }
    }
    (lines, count)
}

/// Our own value may differ in its last digits, which move with the platform's `exp`.
fn same(old: &str, new: &str) -> bool {
    let (old, new): (Vec<_>, Vec<_>) = (old.split(" | ").collect(), new.split(" | ").collect());
    let near = |old: &str, new: &str| match (old.parse::<f64>(), new.parse::<f64>()) {
        (Ok(old), Ok(new)) => (old - new).abs() <= 2e-3 * new.abs(),
        _ => false,
    };
    old.len() == new.len()
        && (0..old.len()).all(|i| old[i] == new[i] || (i == 2 && near(old[i], new[i])))
}

#[test]
#[ignore = "slow: runs the whole built-in spec"]
fn the_manual_lists_every_published_number_as_it_stands() {
    let report = Check::new().run(&["builtin:".into()]).unwrap();
    let page = fs::read_to_string(PAGE).unwrap();
    let (lines, count) = rewritten(&page, &report);
    let claims = report.fixtures.iter().flat_map(|fixture| &fixture.claims);
    let all: usize = claims.map(|claim| claim.published.len()).sum();
    assert_eq!(count, all, "each fixture with published numbers belongs under one `{MARK}` line");
    if std::env::var_os("SALTUS_UPDATE").is_some() {
        return fs::write(PAGE, lines.join("\n") + "\n").unwrap();
    }
    for (old, new) in page.lines().zip(&lines) {
        assert!(same(old, new), "run this test with SALTUS_UPDATE=1\n page: {old}\n live: {new}");
    }
    assert_eq!(page.lines().count(), lines.len(), "run this test with SALTUS_UPDATE=1");
}

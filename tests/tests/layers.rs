//! Data flows one way through `saltus`, and its imports point the other.

use std::fs;
use std::path::Path;

/// The source of a file, or of all the files below a folder.
fn source(path: &Path) -> Vec<(String, String)> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| source(&entry.unwrap().path())).collect(),
        Err(_) => vec![(path.display().to_string(), fs::read_to_string(path).unwrap())],
    }
}

#[test]
fn no_step_imports_a_later_one() {
    let later: [(&str, &[&str]); 7] = [
        ("audit", &["check", "render", "cli"]),
        ("external", &["check", "render", "cli"]),
        ("check", &["render", "cli"]),
        ("check/results.rs", &["read", "subject", "claims"]),
        ("check/read", &["subject", "claims", "fixture"]),
        ("check/subject", &["claims", "fixture"]),
        ("check/claims", &["fixture"]),
    ];
    for (step, forbidden) in later {
        for (file, text) in source(&Path::new("../spec/src").join(step)) {
            for module in forbidden {
                let paths = ["crate", "check", "super"].map(|root| format!("{root}::{module}::"));
                assert!(!paths.iter().any(|path| text.contains(path)), "{file} imports {module}");
            }
        }
    }
}

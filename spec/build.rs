//! Embeds what lies outside this crate's folder: the built-in spec and the manual's findings.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let findings = linked("docs")?.join("findings.md");
    println!("cargo::rerun-if-changed={}", findings.display());
    // Git may have written the page with CRLF.
    fs::write(out.join("findings.md"), fs::read_to_string(findings)?.replace("\r\n", "\n"))?;

    let mut table = String::from("&[\n");
    if env::var_os("CARGO_FEATURE_FIXTURES").is_some() {
        let fixtures = linked("fixtures")?;
        println!("cargo::rerun-if-changed={}", fixtures.display());
        list(&fixtures, "", &mut table)?;
    }
    table.push(']');
    fs::write(out.join("built_in.rs"), table)
}

/// The folder that `link` leads to. Where Git cannot make symbolic links, it writes a file that
/// holds the target.
fn linked(link: &str) -> io::Result<PathBuf> {
    Ok(if Path::new(link).is_file() {
        fs::read_to_string(link)?.trim().into()
    } else {
        link.into()
    })
}

fn list(folder: &Path, prefix: &str, table: &mut String) -> io::Result<()> {
    let mut paths: Vec<_> =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        if name.starts_with('.') {
            continue;
        }
        if path.is_dir() {
            list(&path, &format!("{prefix}{name}/"), table)?;
        } else if ["yaml", "yml", "csv"].iter().any(|known| extension == *known) {
            let (name, file) = (format!("{prefix}{name}"), format!("/{}", path.display()));
            let bytes = format!("include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {file:?}))");
            writeln!(table, "({name:?}, {bytes}),").expect("a String takes any text");
        }
    }
    Ok(())
}

//! Embeds the built-in spec: every fixture and data file under `fixtures/`.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let mut table = String::from("&[\n");
    if env::var_os("CARGO_FEATURE_FIXTURES").is_some() {
        println!("cargo::rerun-if-changed=fixtures");
        let mut root = PathBuf::from("fixtures");
        // Where git cannot make symbolic links, it writes a file that holds the target.
        if root.is_file() {
            root = fs::read_to_string(&root)?.trim().into();
            println!("cargo::rerun-if-changed={}", root.display());
        }
        list(&root, "", &mut table)?;
    } else {
        println!("cargo::rerun-if-changed=build.rs");
    }
    table.push(']');
    let out = env::var_os("OUT_DIR").expect("cargo sets OUT_DIR");
    fs::write(Path::new(&out).join("built_in.rs"), table)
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

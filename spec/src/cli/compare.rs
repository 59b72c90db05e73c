//! `saltus compare`.

use std::io;
use std::path::PathBuf;

use super::console;
use super::files::Destination;
use super::publish::{UNFINISHED, cannot_write};
use super::repeat::Repeat;
use crate::check::{Status, compare};
use crate::render::comparison::{self, Compared};
use crate::render::html;
use crate::render::text::Look;

#[derive(clap::Args)]
pub(super) struct CompareArgs {
    /// A fixture whose model is `equations`; it need have no claims
    file: PathBuf,
    /// Seed the inputs at which errors are measured
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Write the table as JSON (- for standard output)
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write a self-contained page that draws error against work
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

pub(super) fn run(arguments: &CompareArgs) -> Result<Status, String> {
    let &CompareArgs { ref file, seed, .. } = arguments;
    type Renderer = fn(&Compared) -> String;
    let wanted: [(_, Renderer); 2] =
        [(&arguments.json, comparison::json), (&arguments.html, html::comparison::render)];
    let mut outputs: Vec<(_, Destination, _)> = Vec::new();
    for (path, render) in
        wanted.into_iter().filter_map(|(path, render)| Some((path.as_ref()?, render)))
    {
        let destination = Destination::prepare(path, std::slice::from_ref(file));
        let destination = destination.map_err(|error| cannot_write(path, &error))?;
        if outputs.iter().any(|other| other.1 == destination) {
            return Err(cannot_write(path, &io::Error::other("another report goes there")));
        }
        outputs.push((path, destination, render));
    }

    let mut repeat = Repeat::new("compare");
    repeat.word(file);
    repeat.option("--seed", [seed.to_string()]);
    let mut compared = Compared {
        command: repeat.finish(),
        file: file.display().to_string(),
        seed,
        status: Status::Error,
        error: Some(UNFINISHED.into()),
        comparison: None,
    };
    // A run that is killed must leave no earlier table behind.
    for (path, to, render) in outputs.iter().filter(|one| matches!(one.1, Destination::File(_))) {
        to.write(&render(&compared)).map_err(|error| cannot_write(path, &error))?;
    }
    (compared.status, compared.error, compared.comparison) = match compare(file, seed) {
        Ok(comparison) => (Status::Pass, None, Some(comparison)),
        Err((status, error)) => (status, Some(error), None),
    };
    let status = compared.status;

    let stdout_is_free = outputs.iter().all(|output| output.1 != Destination::StandardOutput);
    match (&compared.comparison, &compared.error) {
        (Some(found), _) if stdout_is_free => {
            let look = Look { colour: console::colours(&io::stdout()), verbose: false };
            console::print(&comparison::terminal(&compared.file, found, look))?;
        }
        (_, Some(why)) if status == Status::Inconclusive => {
            console::print_aside(&format!("inconclusive: {why}\n"))?;
        }
        (_, error) => error.iter().for_each(|error| console::error(error)),
    }
    for (path, destination, render) in outputs {
        destination.write(&render(&compared)).map_err(|error| cannot_write(path, &error))?;
    }
    Ok(status)
}

//! `saltus check`.

use super::args::CheckArgs;
use super::console::ProgressLine;
use super::publish::publish;
use super::repeat::Repeat;
use crate::check::{BUILT_IN, Check, Status};
use crate::render::record::{Outcome, Request, Task};

pub(super) fn run(arguments: &CheckArgs) -> Status {
    let seed = arguments.common.seed;
    let mut repeat = Repeat::new("check");
    arguments.paths.iter().for_each(|path| repeat.word(path));
    repeat.option("--filter", &arguments.filter);
    repeat.option("--seed", [seed.to_string()]);
    let request = Request { task: Task::Check, command: repeat.finish(), seed };

    publish(request, &arguments.common, &arguments.paths, |_| {
        let (mut line, mut done) = (ProgressLine::new(), 0);
        line.show(|| "checking".into());
        let mut check = Check::new().seed(seed).progress(move |fixture, total| {
            done += 1;
            line.show(|| format!("{done}/{total} {}", fixture.name));
        });
        if let Some(text) = &arguments.filter {
            check = check.filter(text);
        }
        let built_in = [BUILT_IN.into()];
        let paths = if arguments.paths.is_empty() { &built_in[..] } else { &arguments.paths };
        check.run(paths).map(Outcome::Checked).map_err(|error| error.to_string())
    })
}

//! Runs the programs that Saltus is compared with. They are not part of the project.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Fallible;

/// A folder with `swm.c`, `swm_jax.py` and `zheng_scipy.py`.
pub struct Baselines {
    folder: PathBuf,
    python: String,
    compiled: PathBuf,
}

impl Baselines {
    /// Those in the folder `BASELINES`, run by the interpreter `PYTHON`, if the first is set.
    pub fn from_environment() -> Fallible<Option<Self>> {
        let Some(folder) = std::env::var_os("BASELINES").map(PathBuf::from) else {
            return Ok(None);
        };
        let compiled = Path::new(env!("CARGO_TARGET_TMPDIR")).join("swm");
        let mut gcc = Command::new("gcc");
        gcc.args(["-O3", "-march=native"]).arg(folder.join("swm.c"));
        output(gcc.arg("-o").arg(&compiled).arg("-lm"))?;
        let python = std::env::var("PYTHON").unwrap_or("python3".into());
        Ok(Some(Self { folder, python, compiled }))
    }

    /// Nanoseconds per cell-step of the fused C program.
    pub fn fused(&self, n: usize, steps: usize) -> Fallible<f64> {
        let mut command = Command::new(&self.compiled);
        number_after(
            &output(command.arg("fused").args([n, steps, 3].map(|v| v.to_string())))?,
            "ns=",
        )
    }

    /// Nanoseconds per cell-step of JAX's checkpointed gradient, and the sums of the squares of
    /// that gradient's three fields.
    pub fn jax(&self, n: usize, steps: usize) -> Fallible<(f64, Vec<f64>)> {
        let mut command = self.script("swm_jax.py");
        let text = output(command.args(["grad_ckpt", "pad", &n.to_string(), &steps.to_string()]))?;
        let sums = after(&text, "check=")?.split_whitespace().map(str::parse);
        Ok((number_after(after(&text, "ns=")?, "cpu ")?, sums.collect::<Result<_, _>>()?))
    }

    /// Seconds for SciPy's assimilations with the forward scheme and with the backward one.
    pub fn scipy(&self) -> Fallible<[f64; 2]> {
        let text = output(&mut self.script("zheng_scipy.py"))?;
        Ok([number_after(&text, "seconds ")?, number_after(after(&text, "backward")?, "seconds ")?])
    }

    /// A Python script, held to one core.
    fn script(&self, name: &str) -> Command {
        let mut command = Command::new("taskset");
        command.args(["-c", "0", &self.python, "-B"]).arg(self.folder.join(name));
        command
    }
}

fn output(command: &mut Command) -> Fallible<String> {
    let output = command.output().map_err(|error| format!("{command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

fn after<'a>(text: &'a str, label: &str) -> Fallible<&'a str> {
    Ok(text.split_once(label).ok_or_else(|| format!("no `{label}` in `{text}`"))?.1)
}

pub fn number_after(text: &str, label: &str) -> Fallible<f64> {
    let mut words = after(text, label)?.trim_start().split([' ', ')', '\n']);
    Ok(words.next().unwrap_or_default().parse()?)
}

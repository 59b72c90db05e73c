//! The reference solution of some equations, with the inputs and outputs of a user's model.

use super::file::EquationFile;
use crate::check::subject::measurable::Measurable;
use crate::{Description, ModelError, Run, Subject, Variable};

/// How many names an error lists.
const LISTED: usize = 40;

pub(crate) struct Aligned {
    reference: Box<dyn Measurable>,
    /// The file's inputs. A parameter that the model does not take keeps its value there.
    own: Vec<f64>,
    /// Where each of the model's inputs and outputs lies among the reference's.
    inputs: Vec<usize>,
    outputs: Vec<usize>,
    /// The model's, with the reference as its exact solution.
    description: Description,
    names: Names,
}

/// What the equations call their inputs and outputs.
struct Names {
    file: String,
    state: Vec<String>,
    parameters: Vec<String>,
    outputs: Vec<String>,
    /// At how many times the outputs are taken.
    times: usize,
}

impl Aligned {
    pub fn new(file: &EquationFile, mut description: Description) -> Result<Self, String> {
        let reference = file.subject.truth().open(&file.origin)?;
        let own = file.subject.describe(&*reference)?;
        let names = Names::new(file, &own, reference.variables())?;
        let (inputs, outputs) = (names.inputs(&description)?, names.outputs(&description)?);
        if description.has_exact {
            description.warnings.push(format!("{} replaces the model's `exact`.", names.file));
        }
        for (name, value) in names.parameters.iter().zip(&own.x0[names.state.len()..]) {
            if description.fixed_inputs.iter().any(|fixed| is_called(fixed, name)) {
                description.warnings.push(format!(
                    "The model holds `{name}` fixed, so it must have the value in {}: {}.",
                    names.file,
                    crate::digits::exact(*value)
                ));
            }
        }
        let state = inputs.iter().filter(|&&input| input < names.state.len());
        if description.outputs.is_empty() && !state.is_sorted() && names.outputs == names.state {
            description.warnings.push(format!(
                "The outputs have no names, so they are taken in the order of {}: {}. The model's \
                 inputs have another order.",
                names.file,
                list(&names.state)
            ));
        }
        (description.has_exact, description.has_exact_error) = (true, true);
        Ok(Self { reference, own: own.x0, inputs, outputs, description, names })
    }

    /// Refuses a result of the model's that has another length than the reference's.
    pub fn check_outputs(&self, len: usize) -> Result<(), String> {
        if len == self.outputs.len() {
            Ok(())
        } else {
            Err(self.names.wrong_outputs(&unnamed(len)))
        }
    }

    fn inputs(&self, x: &[f64]) -> Vec<f64> {
        scattered(x, &self.inputs, self.own.clone())
    }
}

fn scattered(values: &[f64], places: &[usize], mut all: Vec<f64>) -> Vec<f64> {
    places.iter().zip(values).for_each(|(&place, &value)| all[place] = value);
    all
}

fn gathered(all: Vec<f64>, places: &[usize]) -> Vec<f64> {
    places.iter().map(|&place| all[place]).collect()
}

impl Subject for Aligned {
    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        Ok(gathered(self.reference.forward(&self.inputs(x), run)?, &self.outputs))
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let dx = scattered(dx, &self.inputs, vec![0.0; self.own.len()]);
        Ok(gathered(self.reference.tangent(&self.inputs(x), &dx, run)?, &self.outputs))
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        let ybar = scattered(ybar, &self.outputs, vec![0.0; self.outputs.len()]);
        Ok(gathered(self.reference.adjoint(&self.inputs(x), &ybar, run)?, &self.inputs))
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        Ok(gathered(self.reference.exact(&self.inputs(x))?, &self.outputs))
    }

    fn exact_error(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        Ok(gathered(self.reference.exact_error(&self.inputs(x))?, &self.outputs))
    }
}

impl Measurable for Aligned {
    fn displace(&mut self, displaced: bool) -> bool {
        self.reference.displace(displaced)
    }
}

impl Names {
    fn new(
        file: &EquationFile,
        own: &Description,
        variables: Option<usize>,
    ) -> Result<Self, String> {
        let names = |all: &[Variable]| all.iter().map(|one| one.name.clone()).collect::<Vec<_>>();
        let (shown, mut state) = (file.origin.path.display().to_string(), names(&own.inputs));
        let parameters = state.split_off(variables.unwrap_or(state.len()));
        let Some(times) = file.subject.output_times() else {
            return Err(format!(
                "{shown} has `output: levels`, which changes with the steps; give `times`"
            ));
        };
        let outputs = if own.outputs.is_empty() { state.clone() } else { names(&own.outputs) };
        Ok(Self { file: shown, state, parameters, outputs, times })
    }

    fn inputs(&self, model: &Description) -> Result<Vec<usize>, String> {
        let all = [&self.state[..], &self.parameters].concat();
        let places = match model.inputs.is_empty() {
            true => Some((0..model.x0.len()).collect()).filter(|_| model.x0.len() <= all.len()),
            false => places(&model.inputs, &all, 1),
        };
        let has_state =
            |places: &Vec<usize>| (0..self.state.len()).all(|one| places.contains(&one));
        places.filter(has_state).ok_or_else(|| {
            let parameters = match self.parameters.is_empty() {
                true => String::new(),
                false => format!("; and if the model takes them, {}", list(&self.parameters)),
            };
            let theirs = if model.inputs.is_empty() {
                unnamed(model.x0.len())
            } else {
                named(&model.inputs)
            };
            let is_fixed =
                |name: &&String| model.fixed_inputs.iter().any(|one| is_called(one, name));
            let fixed = self.state.iter().find(is_fixed);
            let fixed = fixed.map(|name| {
                format!("\n`{name}` is part of the state, so it cannot be passive or fixed")
            });
            self.mismatch("inputs", &theirs, &(list(&self.state) + &parameters))
                + &fixed.unwrap_or_default()
        })
    }

    fn outputs(&self, model: &Description) -> Result<Vec<usize>, String> {
        let len = self.outputs.len() * self.times;
        // A cost is one number, under any name.
        if model.outputs.is_empty() || (self.outputs != self.state && model.outputs.len() == 1) {
            return Ok((0..len).collect());
        }
        let places =
            places(&model.outputs, &self.outputs, self.times).filter(|all| all.len() == len);
        places.ok_or_else(|| self.wrong_outputs(&named(&model.outputs)))
    }

    fn wrong_outputs(&self, theirs: &str) -> String {
        let times = (self.times > 1).then(|| format!(", at each of {} times", self.times));
        self.mismatch("outputs", theirs, &(list(&self.outputs) + &times.unwrap_or_default()))
    }

    fn mismatch(&self, side: &str, theirs: &str, ours: &str) -> String {
        let file = &self.file;
        format!(
            "the model's {side} do not match those of {file}\n  the model:     {theirs}\n  \
             the equations: {ours}"
        )
    }
}

/// `params.tau` is `tau`.
fn is_called(path: &str, name: &str) -> bool {
    path.rsplit('.').next() == Some(name)
}

/// Where the numbers of `variables` lie in `times` rows of `names`, if each has a place to itself.
fn places(variables: &[Variable], names: &[String], times: usize) -> Option<Vec<usize>> {
    let mut places = Vec::new();
    for variable in variables {
        let column = names.iter().position(|name| is_called(&variable.name, name))?;
        if variable.len != times || places.contains(&column) {
            return None;
        }
        places.extend((0..times).map(|row| row * names.len() + column));
    }
    Some(places)
}

fn unnamed(len: usize) -> String {
    format!("{} with no name", crate::digits::counted(len as u64, "number"))
}

fn named(variables: &[Variable]) -> String {
    let name = |one: &Variable| match one.len {
        1 => one.name.clone(),
        len => format!("{} ({len} numbers)", one.name),
    };
    list(&variables.iter().map(name).collect::<Vec<_>>())
}

fn list(names: &[String]) -> String {
    match names.len().saturating_sub(LISTED) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names[..LISTED].join(", ")),
    }
}

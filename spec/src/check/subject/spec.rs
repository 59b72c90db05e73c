//! A fixture's `subject`: a built-in model with its choices, or a model in another process.

use std::path::PathBuf;
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::catalogue::{Choices, Linearization, Model, Output, Scheme, Solution, Switch};
use super::equation::{Aligned, EquationFile, Held};
use super::measurable::Measurable;
use super::presets;
use crate::check::draw::Point;
use crate::check::error::text;
use crate::check::limits;
use crate::check::read::files::Origin;
use crate::check::read::values::{Many, Positive, Steps};
use crate::check::read::yaml;
use crate::description::validate;
use crate::external::Launch;
use crate::{Description, Subject};

/// What claims are made of. Where a key has a list, they are made of every combination.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct SubjectSpec {
    /// A subject from `saltus list`, whose keys the others replace.
    built_in: Option<String>,
    /// A built-in model, or your own `equations`.
    pub(super) model: Option<Many<Model>>,
    /// How to step in time; `euler` by default.
    pub(crate) scheme: Option<Many<Scheme>>,
    /// When a switch takes effect; `snapped` by default.
    pub(crate) switch: Option<Many<Switch>>,
    /// What the derivatives do at a switch; `conventional` by default.
    linearization: Option<Many<Linearization>>,
    /// What the subject puts out; `state` by default.
    pub(crate) output: Option<Many<Output>>,
    /// How the outputs are obtained; `stepped` by default.
    solution: Option<Solution>,
    /// The length of the time window.
    window: Option<Positive>,
    /// The relative lengths of consecutive steps, repeated over the window.
    pub(super) spacing: Option<Many<Positive>>,
    /// A Python model file, relative to the fixture.
    python: Option<PathBuf>,
    /// The Python to run it with; `python3` by default.
    interpreter: Option<PathBuf>,
    /// A program that speaks the protocol, and its arguments. It runs in the fixture's folder.
    command: Option<Vec<String>>,
    /// The seconds that one call of that file or program may take.
    timeout: Option<Positive>,
    /// A command that starts that file or program elsewhere, like `srun -N1 -n1`.
    launcher: Option<String>,
    /// A fixture whose `equations` give the exact solution of that file or program.
    equation: Option<PathBuf>,
    /// Whether the subject is that solution, in the model's place.
    #[serde(skip)]
    is_reference: bool,
    /// The inputs, in place of the subject's own.
    x0: Option<Many<f64>>,
    /// The usual number of time steps.
    steps: Option<Steps>,
    /// The declared order, in place of the subject's own.
    order: Option<Positive>,
}

impl SubjectSpec {
    /// The subject that `saltus list` calls `name`.
    pub(super) fn preset(name: &str) -> Result<Self, String> {
        yaml::from_tree(presets::find(name)?).map_err(text)
    }

    pub fn is_empty(&self) -> bool {
        tree(self).as_object().is_some_and(|keys| keys.is_empty())
    }

    pub fn is_external(&self) -> bool {
        self.python.is_some() || self.command.is_some()
    }

    /// Whether the outputs are the same for any number of steps.
    pub fn ignores_steps(&self) -> bool {
        let levels = self.output.as_ref().is_some_and(|list| list.contains(&Output::Levels));
        (self.solution == Some(Solution::Exact) && !levels) || self.is_reference
    }

    /// `base`, with each key that this one has replaced.
    pub fn over(&self, base: &Self) -> Result<Self, String> {
        Ok(self.named()?.replacing(base.named()?))
    }

    /// With the keys of the `built-in` subject filled in.
    fn named(&self) -> Result<Self, String> {
        let own = Self { built_in: None, ..self.clone() };
        self.built_in
            .as_ref()
            .map_or(Ok(own.clone()), |name| Ok(own.replacing(Self::preset(name)?)))
    }

    fn replacing(self, base: Self) -> Self {
        // A model in another process and a built-in one have no settings in common.
        let kind =
            |spec: &Self| [spec.model.is_some(), spec.python.is_some(), spec.command.is_some()];
        if kind(&self).contains(&true) && kind(&base).contains(&true) && kind(&self) != kind(&base)
        {
            return self;
        }
        macro_rules! keys {
            ($($key:ident)*) => { Self { $($key: self.$key.or(base.$key),)* is_reference: false } };
        }
        keys!(built_in model scheme switch linearization output solution window spacing python
            interpreter command timeout launcher equation x0 steps order)
    }

    /// The same subject, obtained in another way.
    pub fn solved(&self, solution: Solution) -> Self {
        Self { solution: Some(solution), ..self.clone() }
    }

    /// The equation's own solution, with its true derivative.
    pub fn truth(&self) -> Self {
        if self.has_equation() {
            return Self { is_reference: true, ..self.clone() };
        }
        let linearization = Some(Many::one(Linearization::Generalized));
        Self { linearization, ..self.solved(Solution::Exact) }
    }

    pub fn has_equation(&self) -> bool {
        self.equation.is_some()
    }

    /// The equations that a model in another process is held against.
    pub fn equation(&self, origin: &Origin) -> Result<Option<EquationFile>, String> {
        self.equation
            .as_ref()
            .map(|path| EquationFile::read(&origin.folder().join(path)))
            .transpose()
    }

    /// Without the choices of a discretization, if that leaves one system of `equations`.
    pub(super) fn undiscretized(&self) -> Result<Self, String> {
        let (scheme, switch, linearization, solution, order) = Default::default();
        let plain = Self { scheme, switch, linearization, solution, order, ..self.named()? };
        if !matches!(plain.model.as_deref(), Some([Model::Equations(_), ..])) {
            return Err(
                "there is no `model` of `equations`; `saltus init equations` writes one".into()
            );
        }
        let reference = plain.launch().and_then(|_| plain.truth().open(&Origin::default()))?;
        plain.describe(&*reference).map(|_| plain)
    }

    /// The same equations, with these choices.
    #[cfg(any(feature = "cli", fuzzing))]
    pub fn discretized(
        &self,
        scheme: Scheme,
        switch: Switch,
        linearization: Linearization,
    ) -> Self {
        Self {
            scheme: Some(Many::one(scheme)),
            switch: Some(Many::one(switch)),
            linearization: Some(Many::one(linearization)),
            ..self.clone()
        }
    }

    /// At how many times the outputs are taken, unless that depends on the steps.
    pub fn output_times(&self) -> Option<usize> {
        match self.choices().output {
            Some(Output::Levels) => None,
            Some(Output::Times(times)) => Some(times.len()),
            _ => Some(1),
        }
    }

    /// One subject for each way of choosing from the lists.
    pub fn combinations(&self) -> Result<Vec<Self>, String> {
        let mut all = vec![self.clone()];
        macro_rules! multiply {
            ($($key:ident)*) => {$(
                if let Some(list) = &self.$key {
                    if all.len() * list.len() > limits::COMBINATIONS {
                        let most = limits::COMBINATIONS;
                        return Err(format!("more than {most} combinations; split the claim"));
                    }
                    let with = |spec: &Self| -> Vec<Self> {
                        let spec = Self { $key: None, ..spec.clone() };
                        let one = |choice| Self { $key: Some(Many::one(choice)), ..spec.clone() };
                        list.iter().cloned().map(one).collect()
                    };
                    all = all.iter().flat_map(with).collect();
                }
            )*};
        }
        multiply!(model scheme switch linearization output);
        Ok(all)
    }

    /// The names of the numbers that take a new subject to change.
    pub fn parameters(&self) -> Vec<String> {
        let Some(model) = &self.model else { return Vec::new() };
        let model = tree(&model[0]);
        let all = settings(&model).into_iter().flatten();
        let numbers = all.filter(|(_, value)| value.is_number()).map(|(name, _)| name.clone());
        numbers.chain(["window".into()]).collect()
    }

    /// The names of the settings and parameters that are whole numbers.
    pub fn counts(&self) -> Vec<String> {
        let model = self.model.as_ref().map_or(Value::Null, |model| tree(&model[0]));
        let whole = settings(&model).into_iter().flatten().filter(|(_, value)| value.is_u64());
        whole.map(|(name, _)| name.clone()).chain(["steps".into(), "stop".into()]).collect()
    }

    /// With these values of its [`parameters`](Self::parameters).
    pub fn with(&self, values: &Point) -> Result<Self, String> {
        let mut spec = self.clone();
        let Some(model) = self.model.as_ref().filter(|_| !values.is_empty()) else {
            return Ok(spec);
        };
        let mut model = tree(&model[0]);
        for (name, &value) in values {
            if name == "window" {
                spec.window = Some(value.try_into()?);
            } else if let Some(all) = model.as_object_mut().and_then(|m| m.values_mut().next()) {
                all[name] = value.into();
            }
        }
        spec.model = Some(yaml::from_tree(&model).map_err(text)?);
        Ok(spec)
    }

    /// Builds the model, or starts its process. [`describe`](Self::describe) completes it.
    pub fn open(&self, origin: &Origin) -> Result<Box<dyn Measurable>, String> {
        let Some(launch) = self.launch()? else {
            return self.model.as_deref().unwrap_or_default()[0].open(self.choices(), origin);
        };
        let file = self.equation(origin)?;
        let model = Box::new(launch.directory(origin.folder()).start().map_err(text)?);
        Ok(match file {
            None => model,
            Some(file) if self.is_reference => Box::new(Aligned::new(&file, model.describe())?),
            Some(file) => Box::new(Held::new(model, &file)?),
        })
    }

    fn choices(&self) -> Choices {
        fn first<T: Clone>(list: &Option<Many<T>>) -> Option<T> {
            list.as_ref().map(|list| list[0].clone())
        }
        Choices {
            scheme: first(&self.scheme),
            switch: first(&self.switch),
            linearization: first(&self.linearization),
            output: first(&self.output),
            solution: self.solution,
            window: self.window.map(|window| window.0),
            spacing: self.spacing.as_ref().map(|list| list.iter().map(|step| step.0).collect()),
            steps: self.steps.map(|steps| steps.0),
        }
    }

    /// The typed error with which the choices are refused, if they are.
    pub fn refusal(&self) -> Option<saltus_impl::Error> {
        self.model.as_ref()?[0].setup(self.choices()).ok()?.problem().err()
    }

    /// How to start the model, unless it is built in. Refuses keys that do not go together.
    pub fn launch(&self) -> Result<Option<Launch>, String> {
        let Value::Object(keys) = tree(self) else { return Ok(None) };
        let listed = ["model", "scheme", "switch", "linearization", "output"];
        let foreign =
            |names: &[&str], to: &str| match names.iter().find(|&&key| keys.contains_key(key)) {
                Some(key) => Err(format!("`{key}` does not go with `{to}`; leave one of them out")),
                None => Ok(()),
            };
        let built_in_only = [&listed[..], &["solution", "window", "spacing"]].concat();
        let launch = if let Some(file) = &self.python {
            foreign(&built_in_only, "python").and(foreign(&["command"], "python"))?;
            Launch::python(file, self.interpreter.clone())
        } else if let Some(words) = self.command.as_ref().filter(|words| !words.is_empty()) {
            foreign(&built_in_only, "command").and(foreign(&["interpreter"], "command"))?;
            Launch::command(words)
        } else if self.model.is_some() {
            let is_list = |key: &&str| keys.get(*key).is_some_and(|list| list.get(1).is_some());
            if let Some(key) = listed.into_iter().find(is_list) {
                return Err(format!("`{key}` has a list where one subject is needed; choose one"));
            }
            return foreign(
                &["interpreter", "timeout", "launcher", "equation", "command"],
                "model",
            )
            .map(|()| None);
        } else {
            return Err("the `subject` needs a `model`, `built-in`, `python` or `command`".into());
        };
        let launcher = self.launcher.as_deref().map(str::parse).transpose();
        let launch = launch.launcher(launcher.map_err(|why| format!("in `launcher`: {why}"))?);
        Ok(Some(launch.timeout(self.timeout.and_then(|t| Duration::try_from_secs_f64(t.0).ok()))))
    }

    /// What the opened `subject` says of itself, as this amends it.
    pub fn describe(&self, subject: &dyn Measurable) -> Result<Description, String> {
        let mut description = subject.describe();
        if let Some(x0) = &self.x0 {
            if x0.len() != description.x0.len() {
                let (given, wanted) = (x0.len(), description.x0.len());
                return Err(format!(
                    "`x0` has {given} number(s); write {wanted}, one for each input"
                ));
            }
            description.x0 = x0.to_vec();
        }
        if let Some(steps) = self.steps {
            *description.steps.as_mut().ok_or("the model takes no `steps`; leave them out")? =
                steps.0;
        }
        description.order = self.order.map(|order| order.0).or(description.order);
        validate(&description).map(|()| description)
    }
}

/// A value as the loader reads it, without the keys that are not set.
pub(super) fn tree(value: &impl Serialize) -> Value {
    fn prune(value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(prune),
            Value::Object(keys) => {
                keys.retain(|_, value| !value.is_null());
                keys.values_mut().for_each(prune);
            }
            _ => {}
        }
    }
    let mut tree = serde_json::to_value(value).unwrap_or_default();
    prune(&mut tree);
    tree
}

/// The settings in `{name: settings}`.
fn settings(choice: &Value) -> Option<&serde_json::Map<String, Value>> {
    choice.as_object()?.values().next()?.as_object()
}

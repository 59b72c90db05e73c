//! The subjects that `saltus list` shows.

use std::sync::LazyLock;

use serde::Deserialize;

use super::{Bound, SubjectSpec};
use crate::check::files::Origin;
use crate::check::yaml;
use crate::{Description, ModelError, Run, Subject};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Preset {
    name: String,
    about: String,
    subject: SubjectSpec,
}

static PRESETS: LazyLock<Vec<Preset>> = LazyLock::new(|| {
    let tree = yaml::parse(include_str!("presets.yaml")).expect("the presets are valid YAML");
    yaml::from_tree(&tree).expect("the presets are valid subjects")
});

/// The name of each built-in subject, with a line about it.
pub(crate) fn built_in_subjects() -> Vec<(String, String)> {
    PRESETS.iter().map(|preset| (preset.name.clone(), preset.about.clone())).collect()
}

pub(super) fn find(name: &str) -> Result<SubjectSpec, String> {
    let found = PRESETS.iter().find(|preset| preset.name.eq_ignore_ascii_case(name));
    found.map(|preset| preset.subject.clone()).ok_or_else(|| {
        let names: Vec<_> = PRESETS.iter().map(|preset| &preset.name).collect();
        yaml::unknown("built-in subject", name, &names)
    })
}

/// The built-in subject called `name`. The error suggests the nearest name.
pub(crate) fn open_built_in(name: &str) -> Result<Box<dyn Subject>, String> {
    let spec = find(name)?;
    let subject = spec.open(&Origin::default())?;
    let description = Description { name: name.into(), ..spec.describe(&*subject)? };
    Ok(Box::new(Amended { subject, description }))
}

/// A subject under another description.
pub(crate) struct Amended<S> {
    pub subject: S,
    pub description: Description,
}

impl<'a, S: std::ops::DerefMut<Target = dyn Bound + 'a>> Subject for Amended<S> {
    fn describe(&self) -> Description {
        self.description.clone()
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.subject.forward(x, run)
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.subject.tangent(x, dx, run)
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.subject.adjoint(x, ybar, run)
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        self.subject.exact(x)
    }

    fn precision(&self) -> crate::Precision {
        self.subject.precision()
    }
}

//! From a fixture's `subject` to something that can be run and measured.
//!
//! A [`SubjectSpec`] opens as a [`Measurable`], from the `catalogue` or in another process. A
//! [`SubjectCache`] sets it to one point after another, and a [`Quantity`] is measured on each
//! such [`Instance`].

mod amended;
mod cache;
mod catalogue;
mod equation;
mod instance;
mod label;
mod measurable;
mod measure;
mod presets;
mod quantity;
mod spec;

pub(crate) use amended::Amended;
pub(crate) use cache::SubjectCache;
#[cfg(fuzzing)]
pub(crate) use catalogue::read_columns;
#[cfg(any(feature = "cli", fuzzing))]
pub(crate) use catalogue::{Linearization, Scheme, Switch};
pub(crate) use catalogue::{Solution, check_formulas};
#[cfg(any(feature = "cli", fuzzing))]
pub(crate) use equation::EquationFile;
pub(crate) use equation::HeldFleet;
pub(crate) use instance::Instance;
pub(crate) use measurable::{Dataset, Jump, Labels, Measurable, Side};
pub(crate) use measure::Measured;
#[cfg(feature = "cli")]
pub(crate) use presets::built_in_subjects;
pub(crate) use quantity::Quantity;
pub(crate) use spec::SubjectSpec;
#[cfg(feature = "cli")]
pub(crate) use {catalogue::Output, instance::rounding, label::choice_label};

/// The built-in subject called `name`. The error suggests the nearest name.
#[cfg(feature = "cli")]
pub(crate) fn open_built_in(name: &str) -> Result<Box<dyn crate::Subject>, String> {
    let spec = SubjectSpec::preset(name)?;
    let subject = spec.open(&Default::default())?;
    let description = crate::Description { name: name.into(), ..spec.describe(&*subject)? };
    Ok(Box::new(Amended { subject, description }))
}

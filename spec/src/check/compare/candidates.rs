//! The discretizations that have a meaning for some equations.

use crate::Run;
use crate::check::limits;
use crate::check::read::values::Many;
use crate::check::subject::{
    EquationFile, Linearization, Scheme, SubjectSpec, Switch, choice_label,
};

const SCHEMES: [Scheme; 10] = [
    Scheme::Euler,
    Scheme::Heun,
    Scheme::Rk4,
    Scheme::AdamsBashforth,
    Scheme::AdamsBashforthMoulton,
    Scheme::Leapfrog { alpha: 0.0, misprint: None },
    Scheme::BackwardEuler,
    Scheme::Trapezoidal,
    Scheme::Bdf2,
    Scheme::AdamsMoulton,
];

/// A smoothed switch needs a width, so it takes part only where the file gives one.
const SWITCHES: [Switch; 3] = [Switch::Snapped, Switch::Interpolated, Switch::Located];

const LINEARIZATIONS: [Linearization; 5] = [
    Linearization::Generalized,
    Linearization::Conventional,
    Linearization::CoarseGrain,
    Linearization::Npe,
    Linearization::NpeTruncated,
];

pub(super) struct Candidate {
    pub subject: SubjectSpec,
    /// The scheme, the switch treatment and the linearization.
    pub names: [String; 3],
}

/// The `usual` choices, and then any other that the file makes.
fn with_own<T: Clone + PartialEq>(
    usual: &[T],
    file: &EquationFile,
    key: fn(&SubjectSpec) -> &Option<Many<T>>,
) -> Vec<T> {
    let mut all = usual.to_vec();
    for choice in file.written.iter().flat_map(key).flat_map(|list| list.iter()) {
        if !all.contains(choice) {
            all.push(choice.clone());
        }
    }
    all
}

/// Some choices clash only with the output or the spacing, which a first run shows.
fn has_meaning(subject: &SubjectSpec, file: &EquationFile) -> Result<bool, String> {
    if subject.refusal().is_some() {
        return Ok(false);
    }
    let mut opened = subject.open(&file.origin)?;
    let own = subject.describe(&*opened)?;
    drop(opened.forward(&own.x0, Run::new(own.steps.unwrap_or(1)).stopping_after(0)));
    Ok(opened.last_error().is_none_or(|error| error.kind() != "refused"))
}

pub(super) fn of(file: &EquationFile) -> Result<Vec<Candidate>, String> {
    let schemes = with_own(&SCHEMES, file, |subject| &subject.scheme);
    let switches = with_own(&SWITCHES, file, |subject| &subject.switch);
    if schemes.len() * switches.len() > limits::COMBINATIONS {
        return Err(format!("more than {} combinations; split the file", limits::COMBINATIONS));
    }
    let (mut candidates, mut tableaus) = (Vec::new(), 0);
    for scheme in &schemes {
        scheme.build().map_err(|error| format!("in `scheme`: {error}"))?;
        let name = match scheme {
            Scheme::Tableau { .. } => {
                tableaus += 1;
                format!("tableau {tableaus}")
            }
            Scheme::Leapfrog { alpha: 0.0, misprint: None } => "leapfrog".into(),
            _ => choice_label(scheme),
        };
        for (&switch, linearization) in
            switches.iter().flat_map(|one| LINEARIZATIONS.map(|other| (one, other)))
        {
            let subject = file.subject.discretized(scheme.clone(), switch, linearization);
            if has_meaning(&subject, file)? {
                let names = [name.clone(), choice_label(&switch), choice_label(&linearization)];
                candidates.push(Candidate { subject, names });
            }
        }
    }
    Ok(candidates)
}

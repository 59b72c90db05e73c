//! What a subject's description must be, and what it says of each input and output.

mod by_name;
#[cfg(test)]
mod tests;
mod validate;

pub(crate) use self::validate::validate;
use crate::{Description, Variable};

/// The lower and the upper bound of each input, infinite where there is none.
pub(crate) fn bounds(description: &Description) -> Option<[Vec<f64>; 2]> {
    let Description { x0, lower_bounds, upper_bounds, .. } = description;
    if lower_bounds.is_empty() && upper_bounds.is_empty() {
        return None;
    }
    let bounds = [(lower_bounds, f64::NEG_INFINITY), (upper_bounds, f64::INFINITY)];
    Some(bounds.map(|(given, none)| by_name::overlay(description, given, vec![none; x0.len()])))
}

/// The scale of each input, NaN where the subject gives none.
pub(crate) fn scales(description: &Description) -> Option<Vec<f64>> {
    let Description { x0, inputs, scales, named_scales, .. } = description;
    if scales.is_empty() && named_scales.is_empty() {
        return None;
    }
    let unnamed = spread(scales, inputs, x0.len(), "scales");
    let unnamed = unnamed.unwrap_or_else(|_| vec![f64::NAN; x0.len()]);
    Some(by_name::overlay(description, named_scales, unnamed))
}

/// Whether the input `variable` is to be held fixed, and not judged.
pub(crate) fn is_passive(description: &Description, variable: &Variable) -> bool {
    description.passive_inputs.iter().any(|name| by_name::selects(name, &variable.name))
}

/// The passive input variables, and then those that an adapter keeps out of x.
pub(crate) fn passive_names(description: &Description) -> Vec<String> {
    let passive = description.inputs.iter().filter(|variable| is_passive(description, variable));
    passive.map(|variable| &variable.name).chain(&description.fixed_inputs).cloned().collect()
}

pub(crate) fn names_cover(names: &[Variable], len: usize, side: &str) -> Result<(), String> {
    let named = names.iter().fold(0, |sum, variable| variable.len.saturating_add(sum));
    if names.is_empty() || named == len {
        return Ok(());
    }
    Err(format!("the {side} names cover {named} numbers, but there are {len}"))
}

/// `name`, `name[i]`, `name[i,j]`, or `fallback[index]` where there are no names.
pub(crate) fn name_of(names: &[Variable], fallback: &str, index: usize) -> String {
    let mut offset = index;
    for variable in names {
        if offset < variable.len {
            return variable.element(offset);
        }
        offset -= variable.len;
    }
    format!("{fallback}[{index}]")
}

/// `len` numbers from one, from one each, or from one per variable. The variables may repeat, as
/// they do in a series of states.
pub(crate) fn spread(
    given: &[f64],
    variables: &[Variable],
    len: usize,
    key: &str,
) -> Result<Vec<f64>, String> {
    let state: usize = variables.iter().map(|variable| variable.len).sum();
    let pattern = match given.len() {
        count if count == 1 || count == len => given.to_vec(),
        count if count == variables.len() && count > 0 && len.is_multiple_of(state) => {
            variables.iter().zip(given).flat_map(|(part, &value)| vec![value; part.len]).collect()
        }
        count => {
            return Err(format!(
                "`{key}` has {count} numbers; write 1, one per variable, or {len}"
            ));
        }
    };
    Ok(pattern.into_iter().cycle().take(len).collect())
}

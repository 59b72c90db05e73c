//! What a subject's description must be, and what it says of each input and output.

use crate::{Description, Variable};

/// Refinement multiplies the usual steps by up to 2²⁶, which must not overflow.
const MOST_STEPS: usize = 1_000_000_000;

pub(crate) fn validate(description: &Description) -> Result<(), String> {
    let Description { x0, steps, order, inputs, scales, .. } = description;
    let problem = if x0.is_empty() {
        "x0 is empty: give the inputs at which to audit".to_owned()
    } else if let Some(index) = x0.iter().position(|x| !x.is_finite()) {
        format!("x0[{index}] is {}: every input must be finite", x0[index])
    } else if let Some(steps) = steps.filter(|steps| !(1..=MOST_STEPS).contains(steps)) {
        format!("steps is {steps}: it must be between 1 and {MOST_STEPS}")
    } else if let Some(order) = order.filter(|order| !(order.is_finite() && *order > 0.0)) {
        format!("order is {order}: it must be a positive number")
    } else if order.is_some() && steps.is_none() {
        "order is given without steps, so it cannot be measured: give steps too".to_owned()
    } else if let Some(scale) = scales.iter().find(|scale| !(scale.is_finite() && **scale > 0.0)) {
        format!("a scale is {scale}: scales must be positive and finite")
    } else if ![0, 1, inputs.len(), x0.len()].contains(&scales.len()) {
        format!(
            "there are {} scales for {} inputs: give one, one per name, or one per input",
            scales.len(),
            x0.len()
        )
    } else {
        return names_cover(inputs, x0.len(), "input");
    };
    Err(problem)
}

pub(crate) fn names_cover(names: &[Variable], len: usize, side: &str) -> Result<(), String> {
    let named = names.iter().fold(0, |sum, variable| variable.len.saturating_add(sum));
    if names.is_empty() || named == len {
        return Ok(());
    }
    Err(format!("the {side} names cover {named} numbers, but there are {len}"))
}

/// `name`, `name[i]`, or `fallback[index]` where there are no names.
pub(crate) fn name_of(names: &[Variable], fallback: &str, index: usize) -> String {
    let mut offset = index;
    for Variable { name, len } in names {
        if offset < *len {
            return if *len == 1 { name.clone() } else { format!("{name}[{offset}]") };
        }
        offset -= len;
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

//! What a subject's description must be.

use super::{bounds, by_name, is_passive, name_of, names_cover, passive_names};
use crate::Description;

/// Refinement multiplies the usual steps by up to 2²⁶, which must not overflow.
const MOST_STEPS: usize = 1_000_000_000;

pub(crate) fn validate(description: &Description) -> Result<(), String> {
    if description.x0.is_empty() {
        return Err("x0 is empty: give the inputs at which to audit".into());
    }
    // All that follows looks inputs up by name.
    names_cover(&description.inputs, description.x0.len(), "input")?;
    check_resolution(description)?;
    check_scales(description)?;
    check_passive(description)?;
    check_bounds(description)?;
    check_points(description)
}

fn is_positive(number: f64) -> bool {
    number.is_finite() && number > 0.0
}

fn check_resolution(description: &Description) -> Result<(), String> {
    let Description { steps, order, tolerance, .. } = *description;
    Err(if let Some(steps) = steps.filter(|steps| !(1..=MOST_STEPS).contains(steps)) {
        format!("steps is {steps}: it must be between 1 and {MOST_STEPS}")
    } else if let Some(order) = order.filter(|&order| !is_positive(order)) {
        format!("order is {order}: it must be a positive number")
    } else if let Some(tolerance) = tolerance.filter(|&tolerance| !is_positive(tolerance)) {
        format!("tolerance is {tolerance:?}: it must be a positive number")
    } else if tolerance.is_some() && steps.is_some() {
        "both steps and tolerance are given: keep the one that sets the model's accuracy".into()
    } else if tolerance.is_some() && order.is_some() {
        "order is given with a tolerance, but it is measured in steps: leave it out".into()
    } else if order.is_some() && steps.is_none() {
        "order is given without steps, so it cannot be measured: give steps too".into()
    } else {
        return Ok(());
    })
}

fn check_scales(description: &Description) -> Result<(), String> {
    let Description { x0, inputs, scales, named_scales, .. } = description;
    if let Some(scale) = scales.iter().find(|&&scale| !is_positive(scale)) {
        return Err(format!("a scale is {scale}: scales must be positive and finite"));
    }
    if ![0, 1, inputs.len(), x0.len()].contains(&scales.len()) {
        return Err(format!(
            "there are {} scales for {} inputs: give one, one per name, or one per input",
            scales.len(),
            x0.len()
        ));
    }
    by_name::check(description, "scales", named_scales)?;
    for (name, scales) in named_scales {
        if let Some(scale) = scales.iter().find(|&&scale| !is_positive(scale)) {
            return Err(format!(
                "the scale of `{name}` is {scale}: it must be positive and finite"
            ));
        }
    }
    Ok(())
}

fn check_passive(description: &Description) -> Result<(), String> {
    let Description { inputs, passive_inputs, .. } = description;
    for name in passive_inputs {
        by_name::check_name(description, "passive inputs", name)?;
    }
    let is_idle =
        |variable: &crate::Variable| variable.len == 0 || is_passive(description, variable);
    if !passive_inputs.is_empty() && inputs.iter().all(is_idle) {
        let names = if inputs.is_empty() { vec!["x".into()] } else { passive_names(description) };
        let names = by_name::list(&names);
        return Err(format!("every input is passive ({names}), so nothing is left to audit"));
    }
    Ok(())
}

fn check_bounds(description: &Description) -> Result<(), String> {
    by_name::check(description, "bounds", &description.lower_bounds)?;
    by_name::check(description, "bounds", &description.upper_bounds)?;
    let Some([lower, upper]) = bounds(description) else { return Ok(()) };
    let inputs = &description.inputs;
    let passive =
        inputs.iter().flat_map(|v| std::iter::repeat_n(is_passive(description, v), v.len));
    let passive = passive.chain(std::iter::repeat(false));
    for (index, ((lower, upper), passive)) in lower.iter().zip(&upper).zip(passive).enumerate() {
        let advice = if lower > upper {
            "the lower one must come first"
        } else if lower == upper && !passive {
            "to hold a variable fixed, make it a passive input"
        } else {
            continue;
        };
        let name = name_of(inputs, "x", index);
        return Err(format!("the bounds of `{name}` are {lower:?} and {upper:?}: {advice}"));
    }
    Ok(())
}

fn check_points(description: &Description) -> Result<(), String> {
    let Description { x0, more_x0, inputs, .. } = description;
    let bounds = bounds(description);
    let more = more_x0.iter().enumerate().map(|(i, x)| (format!("point {} of more_x0", i + 1), x));
    for (label, x) in std::iter::once(("x0".to_owned(), x0)).chain(more) {
        if x.len() != x0.len() {
            return Err(format!("{label} has {} numbers, but x0 has {}", x.len(), x0.len()));
        }
        for (index, &value) in x.iter().enumerate() {
            let problem = match &bounds {
                _ if !value.is_finite() => ": every input must be finite".into(),
                Some([lower, _]) if value < lower[index] => {
                    format!(", below its lower bound of {:?}", lower[index])
                }
                Some([_, upper]) if value > upper[index] => {
                    format!(", above its upper bound of {:?}", upper[index])
                }
                _ => continue,
            };
            let place = match inputs.is_empty() && label == "x0" {
                true => format!("x0[{index}]"),
                false => format!("`{}` in {label}", name_of(inputs, "x", index)),
            };
            return Err(format!("{place} is {value:?}{problem}"));
        }
    }
    Ok(())
}

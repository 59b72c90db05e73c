//! The protocol's text for a list of variables.

use super::output::excerpt;
use crate::Variable;

/// One variable a line: `name`, `name:count`, `name:[3,4]` as in C, or `name:(3,0:4)` as in Fortran.
/// The word `complex` may stand before a shape.
pub(super) fn variables(text: &str) -> Result<Vec<Variable>, String> {
    let refusal = |line| {
        format!(
            "`{}` is neither `name`, `name:count` nor `name:[3,4]` or `name:(3,4)`",
            excerpt(line)
        )
    };
    text.lines().map(|line| variable(line.trim()).ok_or_else(|| refusal(line))).collect()
}

/// A name as it is kept, whichever frame it came in.
pub(super) fn name(text: &str) -> String {
    excerpt(text.trim())
}

fn variable(line: &str) -> Option<Variable> {
    let shape = |open, close| {
        let (head, axes) = line.strip_suffix(close)?.rsplit_once(open)?;
        let real_head = head.strip_suffix("complex");
        Some((real_head.unwrap_or(head).strip_suffix(':')?, axes, real_head.is_some()))
    };
    let typed = |real: Variable, is_complex| if is_complex { real.complex() } else { real };
    let variable = if let Some((start, axes, is_complex)) = shape('[', ']') {
        let shape: Option<Vec<_>> = axes.split(',').map(count).collect();
        typed(Variable::shaped(name(start), &shape?), is_complex)
    } else if let Some((start, axes, is_complex)) = shape('(', ')') {
        let axes: Option<Vec<_>> = axes.split(',').map(fortran_axis).collect();
        typed(Variable::with_axes(name(start), axes?, true), is_complex)
    } else {
        let (start, len) = line.rsplit_once(':').unwrap_or((line, "1"));
        Variable::new(name(start), count(len)?)
    };
    (!variable.name.is_empty() && u32::try_from(variable.len).is_ok()).then_some(variable)
}

fn count(text: &str) -> Option<usize> {
    text.trim().parse::<u32>().ok().map(|count| count as usize)
}

fn fortran_axis(text: &str) -> Option<(i64, usize)> {
    let (first, last) = text.split_once(':').unwrap_or(("1", text));
    let [first, last] = [first, last].map(|end| end.trim().parse::<i32>().ok().map(i64::from));
    Some((first?, usize::try_from(last? - first? + 1).ok()?))
}

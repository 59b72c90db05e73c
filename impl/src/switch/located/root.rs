//! The zero of a function between two points.

/// A point and the function's value there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub at: f64,
    pub value: f64,
}

/// A zero between `low`, where the function is positive, and `high`, where it is not. A value
/// within `noise` of zero counts as one.
///
/// This is the Illinois form of false position. Every fourth point halves the bracket, so that
/// the loop ends with neighbouring numbers at worst.
pub(super) fn root<E>(
    mut low: Sample,
    mut high: Sample,
    noise: f64,
    mut function: impl FnMut(f64) -> Result<f64, E>,
) -> Result<f64, E> {
    let resolution = f64::EPSILON * high.at;
    let mut moved_low = None;
    let mut value = high.value;
    for round in 1.. {
        if value.abs() <= noise || high.at - low.at <= resolution {
            break;
        }
        let secant = low.at + (high.at - low.at) * (low.value / (low.value - high.value));
        let inside = low.at < secant && secant < high.at;
        let at = if inside && round % 4 != 0 { secant } else { low.at.midpoint(high.at) };
        value = function(at)?;
        let moves_low = value > noise;
        let (moved, kept) = if moves_low { (&mut low, &mut high) } else { (&mut high, &mut low) };
        *moved = Sample { at, value };
        if moved_low.replace(moves_low) == Some(moves_low) {
            kept.value /= 2.0;
        }
    }
    Ok(high.at)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::line(|x| 0.25 - x, 0.25, 1)]
    #[case::at_the_end(|x| 1.0 - x, 1.0, 0)]
    #[case::concave(|x| 0.5 - x * x, 0.5_f64.sqrt(), 12)]
    #[case::convex(|x: f64| (-5.0 * x).exp() - 0.5, 2_f64.ln() / 5.0, 14)]
    #[case::step(|x| if x < 0.3 { 1.0 } else { -1e-9 }, 0.3, 4 * 53)]
    fn finds_a_zero_in_few_calls(
        #[case] function: fn(f64) -> f64,
        #[case] zero: f64,
        #[case] most: usize,
    ) {
        let [low, high] = [0.0, 1.0].map(|at| Sample { at, value: function(at) });
        let mut calls = 0;
        let found = root(low, high, f64::EPSILON, |x| {
            calls += 1;
            Ok::<_, ()>(function(x))
        });
        assert!((found.unwrap() - zero).abs() <= 2.0 * f64::EPSILON);
        assert!(calls <= most, "{calls} calls");
    }
}

//! Numbers for people to read.

/// `value` to at most `digits` significant digits, with an exponent only far from 1.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    if !value.is_finite() {
        return exact(value);
    }
    let rounded = format!("{value:.*e}", digits.saturating_sub(1));
    exact(rounded.parse().ok().filter(|rounded: &f64| rounded.is_finite()).unwrap_or(value))
}

/// `value` to three significant digits.
#[cfg(feature = "fixtures")]
pub(crate) fn brief(value: f64) -> String {
    significant(value, 3)
}

/// The shortest text that reads back as `value`.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 {
        "0".into()
    } else if (1e-3..1e6).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// A measured value: whole numbers in full, since they are counts, and others to six digits.
pub(crate) fn measured(value: f64) -> String {
    if value.fract() == 0.0 && (1.0..1e12).contains(&value.abs()) {
        format!("{value}")
    } else {
        significant(value, 6)
    }
}

/// A length of time to two digits, in the unit that suits it.
pub(crate) fn duration(time: std::time::Duration) -> String {
    let (size, unit) = match time.as_secs() {
        0..100 => (1.0, "s"),
        100..6000 => (60.0, "min"),
        _ => (3600.0, "h"),
    };
    format!("{} {unit}", significant(time.as_secs_f64().max(0.1) / size, 2))
}

/// "1 run", "2 runs".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[rstest::rstest]
    #[case(0.164_249, "0.164")]
    #[case(-1234.5, "-1230")]
    #[case(0.000_999_9, "0.001")]
    #[case(2.5e-9, "2.5e-9")]
    #[case(-0.0, "0")]
    #[case(f64::NAN, "NaN")]
    #[case(f64::NEG_INFINITY, "-inf")]
    #[case(f64::MAX, "1.7976931348623157e308")]
    fn rounds_to_three_digits(#[case] value: f64, #[case] text: &str) {
        assert_eq!(significant(value, 3), text);
    }

    #[test]
    fn counts_keep_every_digit() {
        assert_eq!(measured(12_345_678.0), "12345678");
    }
}

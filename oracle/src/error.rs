//! Why an oracle has no answer.

/// Why an oracle has no answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments are outside what the formula covers.
    #[error("the closed form assumes {assumption}, but {found}")]
    #[non_exhaustive]
    Assumption {
        /// What the formula needs.
        assumption: &'static str,
        /// The values that break it.
        found: String,
    },
    /// The solution touches a guard without crossing it, so it has no derivative.
    #[error("the solution grazes a guard at t = {time}, and has no derivative there")]
    #[non_exhaustive]
    Grazing {
        /// When it touches.
        time: f64,
    },
    /// Events accumulate, as when a ball comes to rest.
    #[error("the events do not end: they accumulate near t = {time}")]
    #[non_exhaustive]
    EndlessEvents {
        /// The last event that was found.
        time: f64,
    },
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// An error that quotes `values`, unless the `assumption` `holds`.
pub(crate) fn require(holds: bool, assumption: &'static str, values: &[(&str, f64)]) -> Result<()> {
    if holds {
        return Ok(());
    }
    let found: Vec<_> = values.iter().map(|(name, value)| format!("{name} = {value}")).collect();
    Err(Error::Assumption { assumption, found: found.join(", ") })
}

pub(crate) fn require_finite(values: &[(&str, f64)]) -> Result<()> {
    values.iter().try_for_each(|&named| require(named.1.is_finite(), "finite values", &[named]))
}

/// The result of a formula, unless it overflowed.
pub(crate) fn finite(result: f64) -> Result<f64> {
    require(result.is_finite(), "a result within the range of f64", &[("the result", result)])?;
    Ok(result)
}

pub(crate) fn require_in_window(t: f64, window: f64) -> Result<()> {
    require((0.0..=window).contains(&t), "0 <= t <= T", &[("t", t), ("T", window)])
}

pub(crate) fn require_time(t: f64) -> Result<()> {
    require((0.0..f64::INFINITY).contains(&t), "a finite time t >= 0", &[("t", t)])
}

pub(crate) fn require_positive(values: &[(&str, f64)]) -> Result<()> {
    require_finite(values)?;
    values.iter().try_for_each(|&named| require(named.1 > 0.0, "a positive value", &[named]))
}

pub(crate) fn require_not_negative(values: &[(&str, f64)]) -> Result<()> {
    require_finite(values)?;
    values.iter().try_for_each(|&named| require(named.1 >= 0.0, "a value of 0 or more", &[named]))
}

pub(crate) fn require_steps(steps: usize) -> Result<()> {
    require((1..=100_000_000).contains(&steps), "1 <= steps <= 10^8", &[("steps", steps as f64)])
}

//! Where a value falls along an axis, and the axis's ticks.

use crate::digits::significant;

/// The width of the band, beyond a break in the axis, for values that the scale cannot hold.
const BAND: f64 = 22.0;
/// The room left between the data and the ends of the scale.
const MARGIN: f64 = 0.04;

/// An axis, fitted to its data.
pub(super) struct Scale {
    log: bool,
    /// The ends of the scale, as logarithms if `log`. There are none without data.
    range: Option<(f64, f64)>,
    whole_numbers: bool,
    /// The label of the band below the scale, if any value lies there.
    below: Option<&'static str>,
    above: bool,
    /// The coordinates of the low end and the high end of the axis, bands included.
    ends: (f64, f64),
}

/// The coordinate of a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    OnScale(f64),
    /// An infinity, or a value that has no logarithm.
    InBand(f64),
}

/// A labelled position.
#[derive(Debug, PartialEq)]
pub(super) struct Tick {
    pub at: f64,
    pub label: String,
    /// A superscript to the label.
    pub exponent: Option<i32>,
}

impl Scale {
    pub fn fit(values: impl Iterator<Item = f64>, log: bool, ends: (f64, f64)) -> Self {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut scale =
            Self { log, range: None, whole_numbers: true, below: None, above: false, ends };
        for value in values.filter(|value| !value.is_nan()) {
            match scale.transform(value) {
                f64::INFINITY => scale.above = true,
                f64::NEG_INFINITY if !log => scale.below = Some("−∞"),
                f64::NEG_INFINITY if value < 0.0 => scale.below = Some("≤ 0"),
                f64::NEG_INFINITY => scale.below = scale.below.or(Some("0")),
                finite => {
                    (low, high) = (low.min(finite), high.max(finite));
                    scale.whole_numbers &= value.fract() == 0.0;
                }
            }
        }
        scale.range = (low <= high).then(|| widen(low, high, log));
        scale
    }

    fn transform(&self, value: f64) -> f64 {
        match self.log {
            true if value <= 0.0 => f64::NEG_INFINITY,
            true => value.log10(),
            // Differences of such values would overflow.
            false if value.abs() > 1e300 => value * f64::INFINITY,
            false => value,
        }
    }

    /// The coordinate of `value`; NaN has none.
    pub fn place(&self, value: f64) -> Option<Place> {
        let (start, end) = self.inner_ends();
        match self.transform(value) {
            _ if value.is_nan() => None,
            f64::INFINITY => Some(Place::InBand(end.midpoint(self.ends.1))),
            f64::NEG_INFINITY => Some(Place::InBand(start.midpoint(self.ends.0))),
            finite => self.range.map(|(low, high)| {
                Place::OnScale(start + (finite - low) / (high - low) * (end - start))
            }),
        }
    }

    fn inner_ends(&self) -> (f64, f64) {
        let (start, end) = self.ends;
        let band = |present: bool| if present { BAND.copysign(end - start) } else { 0.0 };
        (start + band(self.below.is_some()), end - band(self.above))
    }

    /// The coordinates between which each band lies.
    pub fn bands(&self) -> impl Iterator<Item = (f64, f64)> {
        let (start, end) = self.inner_ends();
        let bands = [(self.ends.0, start), (end, self.ends.1)].into_iter();
        bands.filter(|(a, b)| a != b).map(|(a, b)| (a.min(b), a.max(b)))
    }

    /// What has been taken off every tick's label, where they differ only in late digits.
    pub fn offset(&self) -> Option<f64> {
        let (low, high) = self.range.filter(|_| !self.log)?;
        let middle = low.midpoint(high);
        let digits = (middle.abs() / (high - low)).log10();
        (digits > 3.0).then(|| significant(middle, digits as usize + 2).parse().unwrap_or(middle))
    }

    pub fn ticks(&self) -> Vec<Tick> {
        let mut labels = match self.range {
            Some((low, high)) if self.log => log_labels(low, high),
            Some((low, high)) => self.linear_labels(low, high),
            None => Vec::new(),
        };
        labels.extend(self.below.map(|label| (f64::NEG_INFINITY, label.into(), None)));
        labels.extend(self.above.then(|| (f64::INFINITY, "∞".into(), None)));
        let tick = |(value, label, exponent): Label| {
            let (Place::OnScale(at) | Place::InBand(at)) = self.place(value)?;
            Some(Tick { at, label: label.replace('-', "−"), exponent })
        };
        labels.into_iter().filter_map(tick).collect()
    }

    fn linear_labels(&self, low: f64, high: f64) -> Vec<Label> {
        let offset = self.offset().unwrap_or(0.0);
        let rough = (high - low) / 7.0;
        let power = 10f64.powf(rough.log10().floor());
        let nice = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= rough);
        let step = nice.unwrap_or(10.0) * power;
        let step = if self.whole_numbers { step.max(1.0) } else { step };
        let first = ((low - offset) / step).ceil();
        let values = (0..10).map(|index| (first + f64::from(index)) * step);
        let values = values.filter(|value| value + offset <= high);
        values.map(|value| (value + offset, plain(value, step), None)).collect()
    }
}

/// A value, its text and its superscript.
type Label = (f64, String, Option<i32>);

/// A multiple of `step`, in the same notation as its neighbours.
fn plain(value: f64, step: f64) -> String {
    let rounded = significant(value, 6).parse().unwrap_or(value);
    let decimals = (0.99 - step.log10()).max(0.0) as usize;
    match rounded {
        0.0 => "0".into(),
        _ if (0.99e-4..1e5).contains(&step) => format!("{rounded:.decimals$}"),
        _ => format!("{rounded:e}"),
    }
}

fn log_labels(low: f64, high: f64) -> Vec<Label> {
    let decades = low.floor() as i32..=high.ceil() as i32;
    let value = |factor: u8, decade: i32| format!("{factor}e{decade}").parse().unwrap_or(0.0);
    let labels: Vec<Label> = if high - low < 2.2 {
        let values = decades.flat_map(|decade| [1, 2, 5].map(|factor| value(factor, decade)));
        let near_one = low >= -4.3 && high < 5.0;
        let text = |x: f64| if near_one { format!("{x}") } else { format!("{x:e}") };
        values.map(|value| (value, text(value), None)).collect()
    } else {
        let stride = ((high - low) / 8.0).ceil() as i32;
        let decades = decades.filter(|decade| decade % stride == 0);
        decades.map(|decade| (value(1, decade), "10".into(), Some(decade))).collect()
    };
    labels.into_iter().filter(|(value, ..)| (low..=high).contains(&value.log10())).collect()
}

/// Leaves a margin, and opens a range whose ends differ by no more than rounding.
fn widen(low: f64, high: f64, log: bool) -> (f64, f64) {
    let size = low.abs().max(high.abs());
    let margin = match log {
        // Stretched over the axis, a level error would look like a falling one.
        true if high - low < 1.0 => (1.0 - (high - low)) / 2.0 + MARGIN,
        false if size < 1e-290 => 1.0,
        false if high - low <= 64.0 * f64::EPSILON * size => 0.1 * size,
        _ => MARGIN * (high - low),
    };
    (low - margin, high + margin)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn labels(values: &[f64], log: bool) -> String {
        let ticks = Scale::fit(values.iter().copied(), log, (0.0, 100.0)).ticks();
        let label = |tick: &Tick| match tick.exponent {
            Some(exponent) => format!("{}^{exponent}", tick.label),
            None => tick.label.clone(),
        };
        ticks.iter().map(label).collect::<Vec<_>>().join(" ")
    }

    #[rstest::rstest]
    #[case(&[0.0, 0.35], false, "0 0.1 0.2 0.3")]
    #[case(&[0.18, 0.2], false, "0.180 0.185 0.190 0.195 0.200")]
    #[case(&[0.0, 2.0], false, "0 1 2")]
    #[case(&[-2e-9, 3.5e-9], false, "−2e−9 −1e−9 0 1e−9 2e−9 3e−9")]
    #[case(&[1e-12, 1.0], true, "10^-12 10^-10 10^-8 10^-6 10^-4 10^-2 10^0")]
    #[case(&[0.001, 0.016], true, "0.001 0.002 0.005 0.01")]
    #[case(&[0.05, 0.07], true, "0.02 0.05 0.1 0.2")]
    #[case(&[0.0, f64::NAN, f64::INFINITY], true, "0 ∞")]
    #[case(&[0.0, -1.0, 0.0], true, "≤ 0")]
    fn ticks_are_round(#[case] values: &[f64], #[case] log: bool, #[case] expected: &str) {
        assert_eq!(labels(values, log), expected);
    }

    #[test]
    fn a_small_change_in_a_large_value_is_labelled_from_an_offset() {
        let values = [1.0 - 2.1e-11, 1.0 + 2.1e-11];
        assert_eq!(Scale::fit(values.into_iter(), false, (0.0, 1.0)).offset(), Some(1.0));
        assert_eq!(labels(&values, false), "−2e−11 −1e−11 0 1e−11 2e−11");
    }

    proptest! {
        #[test]
        fn every_value_and_tick_lands_inside_the_axis(
            values in prop::collection::vec(prop::num::f64::ANY, 0..5),
            log: bool,
        ) {
            let scale = Scale::fit(values.iter().copied(), log, (300.0, 10.0));
            for &value in &values {
                match scale.place(value) {
                    Some(Place::OnScale(at) | Place::InBand(at)) => {
                        prop_assert!((10.0..=300.0).contains(&at), "{value} at {at}");
                    }
                    None => prop_assert!(value.is_nan()),
                }
            }
            let ticks = scale.ticks();
            prop_assert!(ticks.len() <= 12);
            prop_assert!(ticks.iter().all(|tick| (9.9..=300.1).contains(&tick.at)), "{ticks:?}");
        }
    }
}

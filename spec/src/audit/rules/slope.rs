//! A slope with an error bar, from a few samples along a line.

/// A value at the step `t`, with its rounding noise.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::audit) struct Sample {
    pub t: f64,
    pub value: f64,
    pub noise: f64,
}

/// A measured slope at t = 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::audit) struct Slope {
    pub value: f64,
    /// How far a formula of another order lies from the value.
    pub truncation: f64,
    /// The slope ahead less the slope behind, for a central formula.
    pub kink: f64,
    /// What the samples' noise can do to the value.
    pub noise: f64,
}

impl Slope {
    /// From samples at 0, ±h and ±h/q, in that order.
    pub fn central([centre, far_behind, far_ahead, behind, ahead]: [Sample; 5]) -> Self {
        let (value, noise) = through(&[far_behind, behind, ahead, far_ahead]);
        let kink =
            through(&[centre, ahead, far_ahead]).0 - through(&[centre, behind, far_behind]).0;
        Self { value, truncation: through(&[behind, ahead]).0 - value, kink, noise }
    }

    /// From the first three samples, checked by the fourth.
    pub fn one_sided(samples: [Sample; 4]) -> Self {
        let (value, noise) = through(&samples[..3]);
        Self { value, truncation: through(&samples).0 - value, kink: 0.0, noise }
    }

    /// The error that comes from the function's shape. A kink beside the centre moves the value by
    /// up to half its size, and one further out by a sixth.
    pub fn shape(&self) -> f64 {
        2.0 * self.truncation.abs() + self.kink.abs() / 4.0
    }

    pub fn error(&self) -> f64 {
        self.shape() + self.noise
    }
}

/// The slope at 0 of the polynomial through `samples` (Lagrange), and the noise in it.
pub(in crate::audit) fn through(samples: &[Sample]) -> (f64, f64) {
    let (mut slope, mut noise) = (0.0, 0.0);
    for a in samples {
        let (mut value, mut weight) = (1.0, 0.0);
        for b in samples.iter().filter(|b| b.t != a.t) {
            (value, weight) = (value * -b.t / (a.t - b.t), (value - weight * b.t) / (a.t - b.t));
        }
        slope += weight * (a.value - samples[0].value);
        noise += weight.abs() * a.noise;
    }
    (slope, noise)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::exponential(f64::exp, 1.0, 1e-3)]
    #[case::odd(f64::sin, 1.0, 1e-3)]
    #[case::cubic(|t: f64| 2.0 * t + t.powi(3), 2.0, 6e-3)]
    fn the_error_bar_holds_the_slope(
        #[case] f: fn(f64) -> f64,
        #[case] slope: f64,
        #[case] most: f64,
    ) {
        let sample = |t: f64| Sample { t, value: f(t), noise: 0.0 };
        let central = Slope::central([0.0, -0.1, 0.1, -0.05, 0.05].map(sample));
        let ahead = Slope::one_sided([0.0, 0.025, 0.05, 0.0125].map(sample));
        for found in [central, ahead] {
            assert!(
                (found.value - slope).abs() <= found.error() && found.error() < most,
                "{found:?}"
            );
        }
    }

    #[test]
    fn a_kink_and_noise_are_measured() {
        let sample = |t: f64| Sample { t, value: t.max(0.0), noise: 0.01 };
        let found = Slope::central([0.0, -1.0, 1.0, -0.5, 0.5].map(sample));
        approx::assert_relative_eq!(found.kink, 1.0, epsilon = 0.0, max_relative = 1e-14);
        approx::assert_relative_eq!(found.noise, 0.03, epsilon = 0.0, max_relative = 1e-14);
    }
}

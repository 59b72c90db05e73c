//! An oracle's solution of a scalar model, as the observations of an integrated cost.

pub(super) struct Trajectory {
    pub state: Box<dyn Fn(f64) -> Result<f64, saltus_oracle::Error> + Send + Sync>,
    /// From the time and the state.
    pub rate: Box<dyn Fn(f64, f64) -> f64 + Send + Sync>,
    pub kinks: Vec<f64>,
    pub window: f64,
}

impl saltus_impl::Target for Trajectory {
    fn value(&self, t: f64, out: &mut [f64]) {
        // The last stage can pass the end of the window by rounding.
        out[0] = (self.state)(t.clamp(0.0, self.window)).unwrap_or(f64::NAN);
    }

    fn rate(&self, t: f64, out: &mut [f64]) {
        self.value(t, out);
        out[0] = (self.rate)(t, out[0]);
    }

    fn kinks(&self) -> Vec<f64> {
        self.kinks.iter().copied().filter(|&t| 0.0 < t && t < self.window).collect()
    }
}

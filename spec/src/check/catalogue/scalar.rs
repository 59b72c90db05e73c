//! The models of Zheng and Dai (2008) and of Zhang et al. (2000), with their oracles.

use std::sync::Arc;

use saltus_oracle::zhang::Smoothing;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choices::{Cost, Linearization, Output, Scheme, Switch};
use super::entry::{Ask, Entry, Usual};
use super::setting::Setting;
use super::{Jump, Side, text};
use crate::Run;
use crate::check::values::Many;

/// The parameters of Zheng and Dai (2008), (1).
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default, rename_all = "UPPERCASE")]
pub(crate) struct ZhengDai {
    /// The rate at which the source declines.
    a: f64,
    /// The source at the start.
    b: f64,
    /// The rate of the sink that the switch turns on.
    g: f64,
    /// q_c.
    #[serde(rename = "threshold")]
    threshold: f64,
}

/// The parameter of Zhang et al. (2000), (3).
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Zhang {
    /// The constant in f2 = x - sink.
    sink: f64,
}

/// An oracle's solution of a scalar model, as the observations of an integrated cost.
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

impl Default for ZhengDai {
    fn default() -> Self {
        let saltus_oracle::ZhengDai { a, b, g, threshold, .. } = Default::default();
        Self { a, b, g, threshold }
    }
}

impl ZhengDai {
    fn oracle(self, setting: &Setting) -> saltus_oracle::ZhengDai {
        let Self { a, b, g, threshold } = self;
        saltus_oracle::ZhengDai { a, b, g, threshold, window: setting.window }
    }
}

impl Entry for ZhengDai {
    fn usual(&self) -> Result<Usual, String> {
        let cost = Cost { truth: Some(Many::one(3.0)), ..Cost::default() };
        Ok(Usual { cost, factor: 0.5, ..Usual::small(&[("q0", 2.05)], 1.0, 100) })
    }

    fn dynamics(&self) -> Arc<dyn saltus_impl::Model> {
        let Self { a, b, g, threshold } = *self;
        Arc::new(saltus_impl::model::ZhengDai { a, b, g, threshold })
    }

    fn flow(&self, setting: &Setting, ask: Ask<'_>, t: f64) -> Result<Vec<f64>, String> {
        self.flows(setting, ask, &[t])
    }

    fn flows(&self, setting: &Setting, ask: Ask<'_>, times: &[f64]) -> Result<Vec<f64>, String> {
        let exact = self.oracle(setting).solve(ask.x[0]).map_err(text)?;
        times.iter().map(|&t| ask.scalar(|| exact.state(t), || exact.tangent(t))).collect()
    }

    fn integral(&self, setting: &Setting, ask: Ask<'_>, truth: f64) -> Result<f64, String> {
        let exact = self.oracle(setting).solve(ask.x[0]).map_err(text)?;
        let slope = || match setting.linearization {
            Linearization::Npe | Linearization::NpeTruncated => exact.npe_gradient(truth),
            _ => exact.cost_gradient(truth),
        };
        ask.scalar(|| exact.cost(truth), slope)
    }

    fn target(
        &self,
        setting: &Setting,
        truth: f64,
    ) -> Result<Arc<dyn saltus_impl::Target>, String> {
        let (Self { a, b, g, threshold }, oracle) = (*self, self.oracle(setting));
        let exact = oracle.solve(truth).map_err(text)?;
        let (switch, slide_end) =
            (exact.switch_time(), oracle.landmarks().map_err(text)?.slide_end);
        let sliding = move |t: f64| switch.is_some_and(|switch| switch <= t && t < slide_end);
        let field = move |t: f64, q: f64| b - a * t + f64::from(q > threshold) * g * q;
        Ok(Arc::new(Trajectory {
            state: Box::new(move |t| exact.state(t)),
            rate: Box::new(move |t, q| if sliding(t) { 0.0 } else { field(t, q) }),
            kinks: switch.into_iter().chain([slide_end]).collect(),
            window: setting.window,
        }))
    }
}

impl Default for Zhang {
    fn default() -> Self {
        Self { sink: saltus_oracle::Zhang::default().sink }
    }
}

impl Zhang {
    fn oracle(self, setting: &Setting) -> saltus_oracle::Zhang {
        saltus_oracle::Zhang { sink: self.sink, window: setting.window }
    }

    /// The closed form of the snapped Euler steps, and whether the output is the paper's cost
    /// or the final state.
    fn euler(
        self,
        setting: &Setting,
        run: Run,
    ) -> Result<(saltus_oracle::zhang::Euler, bool), String> {
        let times = Some(Many::one(setting.window));
        let is_cost = setting.output == Output::Cost(Cost { times, ..Cost::default() });
        let plain = setting.scheme == Scheme::Euler && setting.switch == Switch::Snapped;
        if !plain || setting.spacing.is_some() || !(is_cost || setting.output == Output::State) {
            return Err(
                "the closed form is for the state or the cost of equal, snapped Euler steps".into(),
            );
        }
        Ok((self.oracle(setting).euler(run.steps).map_err(text)?, is_cost))
    }
}

impl Entry for Zhang {
    fn usual(&self) -> Result<Usual, String> {
        let window = saltus_oracle::Zhang::default().window;
        let cost = Cost { times: Some(Many::one(window)), ..Cost::default() };
        Ok(Usual { cost, ..Usual::small(&[("x0", 1.4)], window, 4) })
    }

    fn dynamics(&self) -> Arc<dyn saltus_impl::Model> {
        Arc::new(saltus_impl::model::Zhang { above: [1.0, -self.sink], ..Default::default() })
    }

    fn flow(&self, setting: &Setting, ask: Ask<'_>, t: f64) -> Result<Vec<f64>, String> {
        let end = self.oracle(setting).solve(ask.x[0], t).map_err(text)?;
        Ok(vec![ask.dx.map_or(end.state, |dx| end.tangent * dx[0])])
    }

    fn discrete(&self, setting: &Setting, ask: Ask<'_>, run: Run) -> Result<Vec<f64>, String> {
        // The tendency of one Euler step is the field itself.
        let field =
            (&setting.scheme, &setting.output, run.steps) == (&Scheme::Euler, &Output::Tendency, 1);
        if let Switch::Smoothed { half_width, sharpness } = setting.switch
            && field
            && ask.dx.is_none()
        {
            let smoothing = Smoothing { half_width: half_width.0, sharpness: sharpness.0 };
            return Ok(vec![
                self.oracle(setting).smoothed_tendency(smoothing, ask.x[0]).map_err(text)?,
            ]);
        }
        let (euler, is_cost) = self.euler(setting, run)?;
        let end = euler.solve(ask.x[0]).map_err(text)?;
        let (value, slope) =
            if is_cost { (end.cost, end.gradient) } else { (end.state, end.tangent) };
        Ok(vec![ask.dx.map_or(value, |dx| slope * dx[0])])
    }

    fn jumps(&self, setting: &Setting, run: Run, side: Side) -> Result<Vec<Jump>, String> {
        let (euler, is_cost) = self.euler(setting, run)?;
        if !is_cost || side != Side::Mean {
            return Err(
                "the closed form gives the jumps of the cost, and only as their `mean`".into()
            );
        }
        let jumps = euler.jumps().map_err(text)?.into_iter();
        Ok(jumps
            .map(|jump| Jump { at: jump.at, by: vec![jump.cost_above - jump.cost_below] })
            .collect())
    }
}

//! The model of Zheng and Dai (2008) with its oracles.

use std::sync::Arc;

use saltus_impl::{Error, Problem};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choices::{Cost, Linearization, Scheme, Switch};
use super::entry::{Defaults, Entry, Query};
use super::setting::Setting;
use super::trajectory::Trajectory;
use crate::check::error::text;
use crate::check::read::values::Many;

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
    fn defaults(&self) -> Result<Defaults, String> {
        let cost = Cost { truth: Some(Many::one(3.0)), ..Cost::default() };
        Ok(Defaults { cost, factor: 0.5, ..Defaults::small(&[("q0", 2.05)], 1.0, 100) })
    }

    fn problem(&self, setting: &Setting) -> Result<Problem, Error> {
        let Self { a, b, g, threshold } = *self;
        let model = saltus_impl::model::ZhengDai { a, b, g, threshold };
        // The paper's table takes millions of these steps.
        let linearization = setting.linearization.into();
        match (&setting.scheme, setting.switch) {
            (Scheme::Euler, Switch::Snapped) => Problem::forward_euler(model, linearization),
            (Scheme::BackwardEuler, Switch::Snapped) => {
                Problem::backward_euler(model, linearization)
            }
            _ => setting.problem(model),
        }
    }

    fn flow(&self, setting: &Setting, query: Query<'_>, t: f64) -> Result<Vec<f64>, String> {
        self.flows(setting, query, &[t])
    }

    fn flows(
        &self,
        setting: &Setting,
        query: Query<'_>,
        times: &[f64],
    ) -> Result<Vec<f64>, String> {
        let exact = self.oracle(setting).solve(query.x[0]).map_err(text)?;
        times.iter().map(|&t| query.scalar(|| exact.state(t), || exact.tangent(t))).collect()
    }

    fn integral(&self, setting: &Setting, query: Query<'_>, truth: f64) -> Result<f64, String> {
        let exact = self.oracle(setting).solve(query.x[0]).map_err(text)?;
        let slope = || match setting.linearization {
            Linearization::Npe | Linearization::NpeTruncated => exact.npe_gradient(truth),
            _ => exact.cost_gradient(truth),
        };
        query.scalar(|| exact.cost(truth), slope)
    }

    fn target(
        &self,
        setting: &Setting,
        truth: &[f64],
    ) -> Result<Arc<dyn saltus_impl::Target>, String> {
        let truth = truth[0];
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

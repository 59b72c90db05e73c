//! The model of Zhang et al. (2000) with its oracles.

use saltus_impl::{Error, Problem};
use saltus_oracle::zhang::Smoothing;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choices::{Cost, Output, Scheme, Solution, Switch};
use super::entry::{Defaults, Entry, Query, no_formula};
use super::setting::Setting;
use crate::Run;
use crate::check::error::text;
use crate::check::read::values::Many;
use crate::check::subject::measurable::{Jump, Side};

/// The parameter of Zhang et al. (2000), (3).
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Zhang {
    /// The constant in f2 = x - sink.
    sink: f64,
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
    fn defaults(&self) -> Result<Defaults, String> {
        let window = saltus_oracle::Zhang::default().window;
        let cost = Cost { times: Some(Many::one(window)), ..Cost::default() };
        Ok(Defaults { cost, ..Defaults::small(&[("x0", 1.4)], window, 4) })
    }

    fn problem(&self, setting: &Setting) -> Result<Problem, Error> {
        setting
            .problem(saltus_impl::model::Zhang { above: [1.0, -self.sink], ..Default::default() })
    }

    fn flow(&self, setting: &Setting, query: Query<'_>, t: f64) -> Result<Vec<f64>, String> {
        let end = self.oracle(setting).solve(query.x[0], t).map_err(text)?;
        Ok(vec![query.dx.map_or(end.state, |dx| end.tangent * dx[0])])
    }

    fn formula(&self, setting: &Setting, query: Query<'_>, run: Run) -> Result<Vec<f64>, String> {
        if setting.solution != Solution::Discrete {
            return Err(no_formula(setting));
        }
        // The tendency of one Euler step is the field itself.
        let field =
            (&setting.scheme, &setting.output, run.steps) == (&Scheme::Euler, &Output::Tendency, 1);
        if let Switch::Smoothed { half_width, sharpness } = setting.switch
            && field
            && query.dx.is_none()
        {
            let smoothing = Smoothing { half_width: half_width.0, sharpness: sharpness.0 };
            return Ok(vec![
                self.oracle(setting).smoothed_tendency(smoothing, query.x[0]).map_err(text)?,
            ]);
        }
        let (euler, is_cost) = self.euler(setting, run)?;
        let end = euler.solve(query.x[0]).map_err(text)?;
        let (value, slope) =
            if is_cost { (end.cost, end.gradient) } else { (end.state, end.tangent) };
        Ok(vec![query.dx.map_or(value, |dx| slope * dx[0])])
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

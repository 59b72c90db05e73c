//! The built-in models, by name.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choices::Solution;
use super::closed::Closed;
use super::convection::Convection;
use super::entry::Entry;
use super::fields::{Burgers, ShallowWater};
use super::nonsmooth::Nonsmooth;
use super::scalar::{Zhang, ZhengDai};
use super::setting::Setting;
use super::stepped::Stepped;
use super::two_state::{Ball, Block, Forced, Planar};
use super::xu::Xu;
use super::{Bound, SubjectSpec};
use crate::check::files::Origin;

/// A built-in model, by name or with parameters.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Model {
    /// x' = F + G·H(x - threshold).
    Xu(Xu),
    /// q' = B - A·t + H(q - threshold)·G·q.
    ZhengDai(ZhengDai),
    /// x' = 2x - 2 below 1, and x - sink from 1 on.
    Zhang(Zhang),
    /// Burgers' equation on a ring.
    Burgers(Burgers),
    /// Sadourny's shallow-water model.
    ShallowWater(ShallowWater),
    /// A smooth, forced, nonlinear oscillator.
    Forced(Forced),
    /// A bouncing ball.
    Ball(Ball),
    /// A block on a spring, with dry friction.
    Block(Block),
    /// A planar piecewise-linear system.
    Planar(Planar),
    /// NCEP's shallow convection on one column of a CSV file.
    Convection(Convection),
    /// A test problem for nonsmooth minimisers.
    Nonsmooth(Nonsmooth),
}

impl Model {
    pub(super) fn open(
        &self,
        spec: &SubjectSpec,
        origin: &Origin,
    ) -> Result<Box<dyn Bound>, String> {
        match self {
            Self::Convection(model) => timeless(spec).and_then(|()| model.open(origin)),
            Self::Nonsmooth(problem) => timeless(spec).map(|()| problem.open()),
            _ => {
                let setting = self.setting(spec)?;
                Ok(match setting.solution {
                    Solution::Stepped => Box::new(Stepped::new(setting)?),
                    _ => Box::new(Closed::new(setting)),
                })
            }
        }
    }

    pub(super) fn setting(&self, spec: &SubjectSpec) -> Result<Setting, String> {
        let entry: Arc<dyn Entry> = match self.clone() {
            Self::Xu(model) => Arc::new(model),
            Self::ZhengDai(model) => Arc::new(model),
            Self::Zhang(model) => Arc::new(model),
            Self::Burgers(model) => Arc::new(model),
            Self::ShallowWater(model) => Arc::new(model),
            Self::Forced(model) => Arc::new(model),
            Self::Ball(model) => Arc::new(model),
            Self::Block(model) => Arc::new(model),
            Self::Planar(model) => Arc::new(model),
            Self::Convection(_) | Self::Nonsmooth(_) => return Err("it takes no time steps".into()),
        };
        Setting::new(entry, spec)
    }
}

/// Refuses the keys that mean nothing to a model without time steps, and the request for an oracle.
fn timeless(spec: &SubjectSpec) -> Result<(), String> {
    let given = [
        ("solution", spec.solution.is_some()),
        ("scheme", spec.scheme.is_some()),
        ("switch", spec.switch.is_some()),
        ("linearization", spec.linearization.is_some()),
        ("output", spec.output.is_some()),
        ("window", spec.window.is_some()),
        ("spacing", spec.spacing.is_some()),
    ];
    given.iter().find(|(_, given)| *given).map_or(Ok(()), |(key, _)| {
        Err(format!("this model takes no time steps and has no oracle, so it has no `{key}`"))
    })
}

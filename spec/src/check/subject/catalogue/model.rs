//! The built-in models, by name.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choices::{Choices, Solution};
use super::convection::Convection;
use super::entry::Entry;
use super::equations::{Compiled, Equations};
use super::fields::{Burgers, ShallowWater};
use super::nonsmooth::Nonsmooth;
use super::setup::Setup;
use super::solved::Solved;
use super::stepped::Stepped;
use super::two_state::{Ball, Block, Forced, Planar};
use super::xu::Xu;
use super::zhang::Zhang;
use super::zheng_dai::ZhengDai;
use crate::check::read::files::Origin;
use crate::check::subject::measurable::Measurable;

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
    /// Your own, written as formulas.
    Equations(Box<Equations>),
}

impl Model {
    pub fn open(&self, choices: Choices, origin: &Origin) -> Result<Box<dyn Measurable>, String> {
        match self {
            Self::Convection(model) => timeless(&choices).and_then(|()| model.open(origin)),
            Self::Nonsmooth(problem) => timeless(&choices).map(|()| problem.open()),
            _ => {
                let setup = self.setup(choices)?;
                Ok(match setup.setting.solution {
                    Solution::Stepped => Box::new(Stepped::new(setup)?),
                    _ => Box::new(Solved { setup, displaced: false }),
                })
            }
        }
    }

    pub fn setup(&self, choices: Choices) -> Result<Setup, String> {
        let entry: Box<dyn Entry> = match self.clone() {
            Self::Xu(model) => Box::new(model),
            Self::ZhengDai(model) => Box::new(model),
            Self::Zhang(model) => Box::new(model),
            Self::Burgers(model) => Box::new(model),
            Self::ShallowWater(model) => Box::new(model),
            Self::Forced(model) => Box::new(model),
            Self::Ball(model) => Box::new(model),
            Self::Block(model) => Box::new(model),
            Self::Planar(model) => Box::new(model),
            Self::Equations(written) => Box::new(Compiled::new(*written)?),
            Self::Convection(_) | Self::Nonsmooth(_) => return Err("it takes no time steps".into()),
        };
        Setup::new(entry, choices)
    }
}

/// Refuses the keys that mean nothing to a model without time steps, and the request for an oracle.
fn timeless(choices: &Choices) -> Result<(), String> {
    let given = [
        ("solution", choices.solution.is_some()),
        ("scheme", choices.scheme.is_some()),
        ("switch", choices.switch.is_some()),
        ("linearization", choices.linearization.is_some()),
        ("output", choices.output.is_some()),
        ("window", choices.window.is_some()),
        ("spacing", choices.spacing.is_some()),
    ];
    given.iter().find(|(_, given)| *given).map_or(Ok(()), |(key, _)| {
        Err(format!("this model takes no time steps and has no oracle, so it has no `{key}`"))
    })
}

//! A fixture's choice of minimiser.

use std::fmt;

use saltus_impl::minimise::{self, Method, Rules};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::check::read::values::{Count, Positive};

/// Space dilation keeps a square matrix, and works through it four times in each iteration.
const MOST_DILATED_INPUTS: usize = 2_000;

/// A minimiser, by name or with settings.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Minimiser {
    /// L-BFGS by the rules of L-BFGS-B, without bounds.
    LbfgsB(Lbfgs),
    /// L-BFGS by the rules of Liu and Nocedal (1989).
    #[serde(rename = "lbfgs-1989")]
    Lbfgs1989(Lbfgs),
    /// The proximal bundle method.
    Bundle(Bundle),
    /// The subgradient method with space dilation.
    SpaceDilation(SpaceDilation),
}

/// The settings of L-BFGS.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Lbfgs {
    /// How many pairs of vectors to keep.
    memory: Option<Count<100>>,
    /// The size of gradient that ends a run.
    tolerance: Option<Positive>,
    /// For `lbfgs-b`, the relative fall of the cost that ends a run.
    decrease: Option<Positive>,
}

/// The settings of the bundle method.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Bundle {
    /// The most cuts to keep.
    size: Option<Count<500>>,
    /// The promised decrease that ends a run.
    tolerance: Option<Positive>,
    /// How much a cut is distrusted, per squared distance.
    locality: Option<Positive>,
}

/// The settings of space dilation.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct SpaceDilation {
    /// The factor, above 1, by which each iteration stretches space.
    dilation: Option<Positive>,
    /// The promised decrease that ends a run.
    tolerance: Option<Positive>,
}

impl Default for Minimiser {
    fn default() -> Self {
        Self::LbfgsB(Lbfgs::default())
    }
}

fn set(setting: &mut f64, given: Option<Positive>) {
    *setting = given.map_or(*setting, |given| given.0);
}

impl Lbfgs {
    fn method(self, rules: Rules) -> Method {
        let mut method = minimise::Lbfgs::new(rules);
        method.memory = self.memory.map_or(method.memory, |memory| memory.0);
        set(&mut method.tolerance, self.tolerance);
        set(&mut method.decrease, self.decrease);
        Method::Lbfgs(method)
    }
}

impl Minimiser {
    /// The method, for a subject with so many `inputs`.
    pub fn method(self, inputs: usize) -> Result<Method, String> {
        match self {
            Self::LbfgsB(settings) => Ok(settings.method(Rules::LbfgsB)),
            Self::Lbfgs1989(Lbfgs { decrease: Some(_), .. }) => {
                Err("`lbfgs-1989` has no test on the `decrease`; leave it out".into())
            }
            Self::Lbfgs1989(settings) => Ok(settings.method(Rules::LiuNocedal)),
            Self::Bundle(settings) => {
                let mut method = minimise::Bundle::default();
                method.size = settings.size.map_or(method.size, |size| size.0);
                set(&mut method.tolerance, settings.tolerance);
                set(&mut method.locality, settings.locality);
                Ok(Method::Bundle(method))
            }
            Self::SpaceDilation(_) if inputs > MOST_DILATED_INPUTS => Err(format!(
                "`space-dilation` takes at most {MOST_DILATED_INPUTS} inputs, and the subject has \
                 {inputs}; use `bundle`"
            )),
            Self::SpaceDilation(settings) => {
                let mut method = minimise::SpaceDilation::default();
                set(&mut method.dilation, settings.dilation);
                set(&mut method.tolerance, settings.tolerance);
                if method.dilation <= 1.0 {
                    return Err("`dilation` must be above 1".into());
                }
                Ok(Method::SpaceDilation(method))
            }
        }
    }
}

impl fmt::Display for Minimiser {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::LbfgsB(_) => "L-BFGS-B",
            Self::Lbfgs1989(_) => "L-BFGS (1989)",
            Self::Bundle(_) => "bundle",
            Self::SpaceDilation(_) => "space dilation",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn space_dilation_takes_as_many_inputs_as_its_error_says() {
        let minimiser: Minimiser = serde_json::from_str(r#"{"space-dilation": {}}"#).unwrap();
        assert!(minimiser.method(2000).is_ok());
        assert!(minimiser.method(2001).unwrap_err().contains("at most 2000 inputs"));
    }
}

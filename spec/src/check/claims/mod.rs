//! The kinds of claim. To add one, implement [`Kind`] and give it a line in `claims!`.

mod audit;
mod audit_copies;
mod conserves;
mod converges;
mod curves;
mod duality;
mod equals;
mod expect;
mod jumps;
mod kind;
mod minimises;
mod published;
mod stops;
#[cfg(all(test, feature = "cli"))]
mod tests;

use schemars::JsonSchema;
use serde::Deserialize;

pub(crate) use self::kind::{Context, Kind, Variation};
use super::draw::{Point, Ranges};
use super::read::values::Draws;
use super::subject::SubjectSpec;

macro_rules! claims {
    ($($(#[$doc:meta])* $name:ident: $kind:ty,)*) => {
        /// One kind of claim, with the keys that every kind shares.
        #[derive(Debug, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields, rename_all = "kebab-case")]
        #[schemars(extend("oneOf" = [$({"required": [stringify!($name).replace('_', "-")]}),*]))]
        pub(crate) struct Claim {
            /// The claim in your own words.
            pub title: Option<String>,
            /// Where it comes from, if not from the fixture's source.
            pub source: Option<String>,
            /// Keys that replace those of the fixture's subject.
            #[serde(default)]
            pub subject: SubjectSpec,
            /// Ranges that add to the fixture's, or replace them.
            #[serde(default)]
            pub draw: Ranges,
            /// How many times to draw.
            pub draws: Option<Draws>,
            /// Single values of inputs and parameters, which are then not drawn.
            #[serde(default)]
            pub at: Point,
            /// With `false`, the claim is that there is a counterexample.
            #[serde(default = "yes")]
            pub holds: bool,
            /// Why the claim fails for now. It then fails the run once it passes.
            pub known_failure: Option<String>,
            $($(#[$doc])* $name: Option<$kind>,)*
        }

        impl Claim {
            fn kinds(&self) -> Vec<(String, Option<&dyn Kind>)> {
                vec![$((stringify!($name).replace('_', "-"), self.$name.as_ref().map(|kind| kind as &dyn Kind))),*]
            }
        }
    };
}

claims! {
    /// A quantity equals a reference at every draw.
    equals: equals::Equals,
    /// A quantity converges to a reference at an order.
    converges: converges::Converges,
    /// A quantity stays away from a reference.
    does_not_converge: converges::DoesNotConverge,
    /// The adjoint is the transpose of the tangent.
    duality: duality::Duality,
    /// The audit gives these verdicts and findings.
    audit: audit::Verdicts,
    /// The output jumps where, and by as much as, the closed form says.
    jumps: jumps::Jumps,
    /// A derivative, integrated over the input, gives the change in the output.
    integrates: jumps::Integrates,
    /// The sum of a variable stays as it starts.
    conserves: conserves::Conserves,
    /// The run ends in a typed error.
    stops: stops::Stops,
    /// Curves of a quantity have these features.
    curves: curves::Curves,
    /// Published numbers stand to ours as stated.
    published: published::Numbers,
    /// Minimisations from many first guesses have these statistics.
    minimises: minimises::Minimises,
}

fn yes() -> bool {
    true
}

impl Claim {
    /// The one kind that it is of, with that kind's key.
    pub fn kind(&self) -> Result<(String, &dyn Kind), String> {
        let all = self.kinds();
        let given: Vec<_> = all.iter().filter_map(|(name, kind)| Some((name, (*kind)?))).collect();
        match given[..] {
            [(name, kind)] => Ok((name.clone(), kind)),
            [(first, _), (second, _), ..] => {
                Err(format!("`{first}` and `{second}` are two claims; start each with `-`"))
            }
            [] => {
                let names: Vec<_> = all.iter().map(|(name, _)| name.as_str()).collect();
                Err(format!("nothing is claimed; add one of `{}`", names.join("`, `")))
            }
        }
    }
}

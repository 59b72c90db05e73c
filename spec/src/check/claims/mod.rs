//! The kinds of claim. To add one, implement [`Kind`] and give it a line in `claims!`.

mod audit;
mod audit_copies;
pub(crate) mod bounds;
mod compare;
mod conserves;
mod converges;
mod curves;
mod duality;
mod equals;
mod features;
mod jumps;
pub(crate) mod published;
pub(crate) mod quantity;
mod reference;
mod stops;
mod study;
mod trend;

use schemars::JsonSchema;
use serde::Deserialize;

use super::ClaimReport;
use super::bench::Bench;
use super::catalogue::SubjectSpec;
use super::draw::{Point, Ranges, Sample};
use super::files::Origin;
use super::values::Draws;
use crate::ModelError;

/// What every kind of claim can do.
pub(crate) trait Kind: Sync {
    /// The claim in words, as a clause that starts in lower case.
    fn describe(&self) -> String;

    /// Fills in the status and the evidence. The runner adds the line, the kind and the names.
    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, Trouble>;

    /// Checks at load time what the types cannot.
    fn validate(&self) -> Result<(), String> {
        Ok(())
    }

    /// Whether it is judged over the fixture's draws.
    fn draws(&self) -> bool {
        false
    }

    /// Whether the subject must be complete and meaningful as it stands, so that the loader can
    /// insist on it.
    fn opens_subject(&self) -> bool {
        true
    }

    /// The changes to the claim's subject and point with which it also runs.
    fn variations(&self) -> Vec<Variation> {
        Vec::new()
    }

    /// About how many time steps it takes, for so many draws and the steps of its longest run.
    fn work(&self, draws: usize, steps: usize) -> f64 {
        draws as f64 * steps as f64
    }
}

/// Keys that replace those of a claim's subject, and values that replace those of its point.
pub(crate) type Variation = (SubjectSpec, Point);

/// What a claim is judged on.
pub(crate) struct Context<'a> {
    pub seed: u64,
    /// The fixture's file.
    pub origin: &'a Origin,
    /// The claim's subject over the fixture's, with one choice from each list.
    pub subject: SubjectSpec,
    pub sample: Sample,
    /// Whether the claim is made of other subjects too.
    pub one_of_many: bool,
}

impl<'a> Context<'a> {
    pub fn bench(&self) -> Bench<'a> {
        Bench::new(self.subject.clone(), self.origin)
    }
}

/// Why a claim could not be judged, and at which inputs.
#[derive(Debug)]
pub(crate) struct Trouble {
    pub message: String,
    pub point: Point,
}

impl Trouble {
    fn at(self, point: &Point) -> Self {
        Self { point: point.clone(), ..self }
    }
}

impl From<String> for Trouble {
    fn from(message: String) -> Self {
        Self { message, point: Point::new() }
    }
}

impl From<&str> for Trouble {
    fn from(message: &str) -> Self {
        message.to_string().into()
    }
}

impl From<ModelError> for Trouble {
    fn from(error: ModelError) -> Self {
        error.to_string().into()
    }
}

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
    minimises: super::assimilation::Minimises,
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

//! What a kind of claim must do, and what it is given.

use crate::check::draw::{Point, Sample};
use crate::check::error::ClaimError;
use crate::check::read::files::Origin;
use crate::check::results::ClaimReport;
use crate::check::subject::{SubjectCache, SubjectSpec};

/// What every kind of claim can do.
pub(crate) trait Kind: Sync {
    /// The claim in words, as a clause that starts in lower case.
    fn describe(&self) -> String;

    /// Fills in the status and the evidence. The runner adds the line, the kind and the names.
    fn judge(&self, context: &Context<'_>) -> Result<ClaimReport, ClaimError>;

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
    pub fn cache(&self) -> SubjectCache<'a> {
        SubjectCache::new(self.subject.clone(), self.origin)
    }

    /// The claim's fixed values, with `at` over them.
    pub fn point(&self, at: &Point) -> Point {
        self.sample.fixed.clone().into_iter().chain(at.clone()).collect()
    }
}

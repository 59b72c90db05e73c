//! The fixture format, and the loader that checks a file against it.

use schemars::JsonSchema;
use serde::Deserialize;

use super::claims::{Claim, Context, Kind, Variation};
use super::draw::{Point, Ranges, Sample};
use super::limits;
use super::read::encoding;
use super::read::files::Origin;
use super::read::values::Draws;
use super::read::version::{self, FORMAT};
use super::read::yaml::{self, Fault, Step};
use super::results::LoadError;
use super::subject::{SubjectCache, SubjectSpec, check_formulas};

/// Enough for the rms of a sawtooth error to settle within about a tenth.
const DEFAULT_DRAWS: usize = 32;

/// Claims about a model, for `saltus check` to judge.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "Saltus fixture")]
pub(crate) struct Fixture {
    /// The version of this format.
    #[schemars(range(min = 1, max = FORMAT))]
    format: u32,
    /// What the fixture shows, in a line.
    pub title: String,
    /// Where its claims come from.
    pub source: Option<String>,
    /// What the claims are about.
    #[serde(default)]
    subject: SubjectSpec,
    /// The ranges that inputs and parameters are drawn from.
    #[serde(default)]
    draw: Ranges,
    /// How many times to draw.
    draws: Option<Draws>,
    /// The claims.
    #[schemars(length(min = 1, max = limits::CLAIMS))]
    claims: Vec<Claim>,
}

/// A fixture that has passed every check that needs no model run.
#[derive(Debug)]
pub(crate) struct Loaded {
    pub fixture: Fixture,
    lines: Vec<usize>,
}

/// One claim about one subject.
pub(crate) struct Job<'a> {
    pub claim: &'a Claim,
    pub kind: (String, &'a dyn Kind),
    pub line: usize,
    pub context: Context<'a>,
}

impl Job<'_> {
    /// Whether it starts a model file or a program.
    pub fn is_external(&self) -> bool {
        let mut others = self.kind.1.variations().into_iter();
        self.context.subject.is_external() || others.any(|(subject, _)| subject.is_external())
    }

    /// Runs × steps × inputs, if every run were as large as the largest on a built-in model.
    fn work(&self) -> f64 {
        let (Context { subject, sample, origin, .. }, kind) = (&self.context, self.kind.1);
        let highest = |values: Vec<f64>| values.into_iter().fold(f64::MIN, f64::max);
        let drawn: Point =
            sample.extremes().map(|(name, values)| (name.into(), highest(values))).collect();
        let work = |(changes, at): Variation| {
            let subject = changes.over(subject).ok().filter(|subject| !subject.is_external())?;
            let mut point: Point = drawn.clone().into_iter().chain(at).collect();
            let counts = subject.counts();
            point.retain(|name, _| counts.contains(name) && name != "stop");
            // A subject that does not open does no work, and gets its own error.
            let (inputs, steps) = SubjectCache::new(subject, origin).size(&point).ok()?;
            Some(kind.work(sample.len(), steps) * inputs as f64)
        };
        let all = kind.variations().into_iter().chain([Variation::default()]);
        all.filter_map(work).fold(0.0, f64::max)
    }
}

/// Reads a fixture from the bytes of its file. Starts no program and runs no model.
pub(crate) fn load(bytes: &[u8], origin: &Origin) -> Result<Loaded, LoadError> {
    let text = encoding::decode(bytes).map_err(|(line, message)| LoadError::at(line, message))?;
    let tree = yaml::parse(&text)?;
    if tree.is_null() {
        return Err(LoadError::at(1, "the file is empty; `saltus init fixture` writes a starter"));
    }
    let fixture = read(&tree, origin).map_err(|fault| fault.placed(&text))?;
    let line = |index| yaml::locate(&text, &["claims".into(), Step::Index(index)]);
    let lines = (0..fixture.claims.len()).map(|index| line(index).map_or(1, |p| p.0)).collect();
    Ok(Loaded { fixture, lines })
}

fn read(tree: &serde_json::Value, origin: &Origin) -> Result<Fixture, Fault> {
    version::check(tree)?;
    // Equations may be written for `saltus compare`, with no claims. Their mistakes come first.
    check_formulas(tree)?;
    let fixture: Fixture = yaml::from_tree(tree)?;
    debug_assert_eq!(fixture.format, FORMAT);
    if !(1..=limits::CLAIMS).contains(&fixture.claims.len()) {
        let (found, most) = (fixture.claims.len(), limits::CLAIMS);
        return Err(Fault::from(format!("found {found}; write 1 to {most} claims")).under("claims"));
    }
    (0..fixture.claims.len()).try_for_each(|index| fixture.validate(index, origin))?;
    Ok(fixture)
}

impl Fixture {
    fn jobs<'a>(&'a self, claim: &'a Claim, origin: &'a Origin) -> Result<Vec<Job<'a>>, String> {
        let kind = claim.kind()?;
        let mut ranges = Ranges::new();
        if kind.1.draws() {
            ranges.extend(self.draw.clone().into_iter().chain(claim.draw.clone()));
            ranges.retain(|name, _| !claim.at.contains_key(name));
        }
        let count = claim.draws.or(self.draws).map_or(DEFAULT_DRAWS, |count| count.0);
        let subjects = claim.subject.over(&self.subject)?.combinations()?;
        let one_of_many = subjects.len() > 1;
        let job = |subject: SubjectSpec| {
            let (ranges, fixed) = (ranges.clone(), claim.at.clone());
            let sample = Sample { ranges, fixed, count, whole: subject.counts() };
            let context = Context { seed: 0, origin, subject, sample, one_of_many };
            Job { claim, kind: kind.clone(), line: 1, context }
        };
        Ok(subjects.into_iter().map(job).collect())
    }

    fn validate(&self, index: usize, origin: &Origin) -> Result<(), Fault> {
        let claim = &self.claims[index];
        let here = |fault: Fault| fault.under(Step::Index(index)).under("claims");
        let (name, kind) = claim.kind().map_err(|message| here(message.into()))?;
        kind.validate().map_err(|message| here(Fault::from(message).under(&*name)))?;
        if !kind.draws() && (!claim.draw.is_empty() || claim.draws.is_some()) {
            let message = format!("`{name}` makes no draws; give single values under `at`");
            return Err(here(Fault::from(message).under("draw")));
        }
        let in_subject = |message: String| {
            let fault = Fault::from(message).under("subject");
            if claim.subject.is_empty() && !self.subject.is_empty() { fault } else { here(fault) }
        };
        for job in self.jobs(claim, origin).map_err(in_subject)? {
            let work = job.work();
            if work > limits::WORK {
                let message = format!(
                    "runs × steps × inputs is {work:.1e}, and the limit is {:e}; ask for fewer",
                    limits::WORK
                );
                return Err(here(Fault::from(message).under(&*name)));
            }
            let context = job.context;
            if !kind.opens_subject() || context.subject.launch().map_err(in_subject)?.is_some() {
                continue;
            }
            let mut cache = SubjectCache::new(context.subject.clone(), origin);
            cache.at(&Point::new()).map_err(in_subject)?;
            for (variable, values) in context.sample.extremes() {
                let checked = values.iter().try_for_each(|&value| cache.accepts(variable, value));
                checked.map_err(|message| {
                    let fault = Fault::from(message).under(variable);
                    if claim.at.contains_key(variable) {
                        here(fault.under("at"))
                    } else if claim.draw.contains_key(variable) {
                        here(fault.under("draw"))
                    } else {
                        fault.under("draw")
                    }
                })?;
            }
        }
        Ok(())
    }
}

impl Loaded {
    /// Each claim with each of its subjects, in the order of the file.
    pub fn jobs<'a>(&'a self, origin: &'a Origin, seed: u64) -> Vec<Job<'a>> {
        let mut all = Vec::new();
        for (claim, &line) in self.fixture.claims.iter().zip(&self.lines) {
            for job in self.fixture.jobs(claim, origin).expect("the loader has made these jobs") {
                all.push(Job { line, context: Context { seed, ..job.context }, ..job });
            }
        }
        all
    }
}

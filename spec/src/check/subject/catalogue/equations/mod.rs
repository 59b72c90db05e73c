//! A user's own equations, as an entry of the catalogue.

mod computed;
mod counted;
mod written;

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use saltus_impl::{Error, Problem, Target};

pub(super) use self::computed::Computed;
use self::counted::Counted;
pub(crate) use self::written::{Equations, check_formulas};
use super::entry::{Defaults, Entry, Query};
use super::setting::Setting;
use crate::check::error::text;

const WINDOW: f64 = 1.0;
const STEPS: usize = 100;

pub(super) struct Compiled {
    written: Equations,
    computed: Arc<Computed>,
    evaluations: Arc<AtomicU64>,
}

impl Compiled {
    pub fn new(written: Equations) -> Result<Self, String> {
        Ok(Self {
            computed: written.compiled().map_err(text)?,
            written,
            evaluations: Arc::default(),
        })
    }
}

impl Entry for Compiled {
    fn defaults(&self) -> Result<Defaults, String> {
        let Equations { state, parameters, .. } = &self.written;
        let inputs = state.0.iter().chain(&parameters.0).map(|(name, value)| (&**name, *value));
        let small = Defaults::small(&inputs.collect::<Vec<_>>(), WINDOW, STEPS);
        Ok(Defaults { parameters: parameters.0.len(), ..small })
    }

    fn problem(&self, setting: &Setting) -> Result<Problem, Error> {
        let (system, count) = (self.computed.system.clone(), self.evaluations.clone());
        setting.problem(Counted { system, count })
    }

    fn start<'a>(&self, x: &'a [f64]) -> Cow<'a, [f64]> {
        self.computed.system.start(x).into()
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
        self.computed.states(setting, query, times, false)
    }

    fn target(&self, setting: &Setting, truth: &[f64]) -> Result<Arc<dyn Target>, String> {
        if self.computed.system.jumps() {
            return Err("with `resets`, an `integral` takes `observed`, and no `truth`".into());
        }
        self.computed.path(setting, truth)
    }

    fn computed(&self) -> Option<&Computed> {
        Some(&self.computed)
    }

    fn evaluations(&self) -> u64 {
        self.evaluations.load(Ordering::Relaxed)
    }
}

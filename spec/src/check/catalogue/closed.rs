//! An oracle as a subject.

use super::choices::{Cost, Output, Solution};
use super::entry::Ask;
use super::setting::Setting;
use super::{Bound, Jump, Side};
use crate::check::claims::quantity::Quantity;
use crate::{Description, ModelError, Run, Subject};

/// The adjoint is put together from one tangent for each input.
const MOST_INPUTS_OF_AN_ADJOINT: usize = 1000;

pub(super) struct Closed(Setting);

impl Closed {
    pub fn new(setting: Setting) -> Self {
        Self(setting)
    }

    fn answer(&self, ask: Ask<'_>, run: Run) -> Result<Vec<f64>, ModelError> {
        let Self(setting) = self;
        setting.afford(run).map_err(ModelError::Broken)?;
        match setting.solution {
            Solution::Discrete => setting.entry.discrete(setting, ask, run),
            _ => continuous(setting, ask, run),
        }
        .map_err(ModelError::Refused)
    }
}

/// The outputs of the solution that is continuous in time.
pub(super) fn continuous(setting: &Setting, ask: Ask<'_>, run: Run) -> Result<Vec<f64>, String> {
    let misprinted = setting.solution == Solution::Misprinted;
    let state = |t: f64| match ask.dx {
        _ if !(0.0..=setting.window).contains(&t) => Err(format!("time {t} is not in the window")),
        None if misprinted => setting.entry.misprinted(ask.x, t),
        _ => setting.entry.flow(setting, ask, t),
    };
    let states = |times: &[f64]| times.iter().map(|&t| state(t)).collect::<Result<Vec<_>, _>>();
    match &setting.output {
        Output::State => state(setting.window),
        Output::Levels => Ok(states(&setting.times(run))?.concat()),
        Output::Times(times) => Ok(states(times)?.concat()),
        Output::Tendency => {
            Ok(tendency(state(setting.window)?, ask.dx.unwrap_or(ask.x), setting.window))
        }
        Output::Cost(_) | Output::Integral(_) if misprinted => {
            Err("the misprinted solution has no cost".into())
        }
        Output::Cost(cost) | Output::Integral(cost) => Ok(vec![exact_cost(setting, cost, ask)?]),
    }
}

pub(super) fn tendency(end: Vec<f64>, start: &[f64], window: f64) -> Vec<f64> {
    end.iter().zip(start).map(|(end, start)| (end - start) / window).collect()
}

fn exact_cost(setting: &Setting, cost: &Cost, ask: Ask<'_>) -> Result<f64, String> {
    let Some(times) = &cost.times else {
        let truth = cost.truth.as_ref().filter(|_| cost.weights.is_none());
        let truth = truth.ok_or("an exact cost needs `times`, or a `truth` and no `weights`")?;
        return setting.entry.integral(setting, ask, truth[0]);
    };
    let (weights, mut sum) = (setting.weights(cost)?, 0.0);
    for &t in times.iter() {
        let state = setting.entry.flow(setting, Ask { dx: None, ..ask }, t)?;
        let change = ask.dx.map(|_| setting.entry.flow(setting, ask, t)).transpose()?;
        for (index, observed) in setting.observation(cost, t)?.into_iter().enumerate() {
            let misfit = state[index] - observed;
            sum += weights[index] * misfit * change.as_ref().map_or(misfit, |dx| 2.0 * dx[index]);
        }
    }
    Ok(setting.factor * sum)
}

impl Subject for Closed {
    fn describe(&self) -> Description {
        let derivatives = self.0.solution != Solution::Misprinted;
        Description {
            has_tangent: derivatives,
            has_adjoint: derivatives,
            ..self.0.description.clone()
        }
    }

    fn forward(&mut self, x: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.answer(Ask { x, dx: None }, run)
    }

    fn tangent(&mut self, x: &[f64], dx: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        self.answer(Ask { x, dx: Some(dx) }, run)
    }

    fn adjoint(&mut self, x: &[f64], ybar: &[f64], run: Run) -> Result<Vec<f64>, ModelError> {
        if x.len() > MOST_INPUTS_OF_AN_ADJOINT {
            let most = MOST_INPUTS_OF_AN_ADJOINT;
            return Err(ModelError::Broken(format!(
                "an exact gradient takes at most {most} inputs"
            )));
        }
        let component = |input: usize| {
            let unit: Vec<_> = (0..x.len()).map(|index| f64::from(index == input)).collect();
            Ok(self.tangent(x, &unit, run)?.iter().zip(ybar).map(|(dy, ybar)| dy * ybar).sum())
        };
        (0..x.len()).map(component).collect::<Result<Vec<f64>, _>>()
    }

    fn exact(&mut self, x: &[f64]) -> Result<Vec<f64>, ModelError> {
        exact(&self.0, x)
    }
}

/// [`Subject::exact`] for every subject of this setting.
pub(super) fn exact(setting: &Setting, x: &[f64]) -> Result<Vec<f64>, ModelError> {
    let setting = Setting { solution: Solution::Exact, ..setting.clone() };
    continuous(&setting, Ask { x, dx: None }, Run::new(1)).map_err(ModelError::Refused)
}

impl Bound for Closed {
    fn times(&self, run: Run) -> Vec<f64> {
        self.0.times(run)
    }

    fn jumps(&self, run: Run, side: Side) -> Result<Vec<Jump>, String> {
        self.0.entry.jumps(&self.0, run, side)
    }

    fn closed_form(
        &self,
        quantity: Quantity,
        x: &[f64],
        perturbation: f64,
        run: Run,
    ) -> Option<Result<f64, String>> {
        self.0.entry.closed_form(&self.0, quantity, Ask { x, dx: Some(&[perturbation]) }, run)
    }
}

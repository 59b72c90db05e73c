//! Steps of high order, with located events, for a state and its derivatives.

use std::sync::Arc;

use super::Reference;
use crate::scheme::{Radau, RungeKutta, Taken};
use crate::sweep::Stepper;
use crate::switch::Located;
use crate::vector::{all_finite, zeros};
use crate::{Error, Scheme, Step};

/// A solution at one time.
#[derive(Clone, Debug, Default)]
pub(super) struct Track {
    pub t: f64,
    /// x, and then what the stepper knows of the guards.
    pub state: Vec<f64>,
    /// The derivative of x by each input.
    pub columns: Vec<Vec<f64>>,
    /// The time of each event since this was last cleared.
    pub events: Vec<f64>,
}

pub(super) struct Method {
    pub stepper: Located,
    pub order: u32,
    /// x at the start of a step.
    x: Vec<f64>,
    record: Vec<f64>,
}

impl Track {
    pub fn without_columns(&self) -> Self {
        Self { t: self.t, state: self.state.clone(), ..Self::default() }
    }

    /// The components `moving` of x, and then of each column.
    pub fn numbers<'a>(&'a self, moving: &'a [usize]) -> impl Iterator<Item = f64> + 'a {
        let vectors = std::iter::once(&self.state).chain(&self.columns);
        vectors.flat_map(move |vector| moving.iter().map(move |&index| vector[index]))
    }
}

impl Method {
    /// The method for a model that is not stiff, and the one for a model that is.
    pub fn both(reference: &Reference) -> Result<[Self; 2], Error> {
        let new = |scheme: Arc<dyn Scheme>| {
            let order = scheme.order();
            let stepper = Located::exact(Arc::clone(&reference.model), scheme)?;
            let (x, record) = (zeros(stepper.dim())?, zeros(stepper.record_len())?);
            Ok::<_, Error>(Self { stepper, order, x, record })
        };
        let radau = Radau::new(reference.moving.clone());
        Ok([new(Arc::new(RungeKutta::sixth_order()))?, new(Arc::new(radau))?])
    }

    pub fn start(&mut self, x0: &[f64], inputs: usize) -> Result<Track, Error> {
        let mut state = x0.to_vec();
        state.resize(self.stepper.state_len(), 0.0);
        self.stepper.start(0.0, &mut state)?;
        let unit = |input| (0..x0.len()).map(|index| f64::from(index == input)).collect();
        Ok(Track { state, columns: (0..inputs).map(unit).collect(), ..Track::default() })
    }

    /// Takes one step, to the time `end`.
    pub fn advance(&mut self, track: &mut Track, end: f64) -> Result<(), Error> {
        let Self { stepper, x, record, .. } = self;
        let step = Step { index: 0, t: track.t, h: end - track.t, end };
        x.copy_from_slice(&track.state[..stepper.dim()]);
        stepper.step(step, &mut track.state, record)?;
        track.events.extend(stepper.events());
        for column in &mut track.columns {
            stepper.tangent(Taken { step, x, record }, column)?;
            if !all_finite(column) {
                return Err(Error::BlowUp { time: end });
            }
        }
        track.t = end;
        Ok(())
    }
}

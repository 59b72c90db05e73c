//! A computed solution at any time, as the observations of an integrated cost.

use std::sync::{Mutex, PoisonError};

use super::Reference;
use super::method::{Method, Track};
use crate::{Error, Target};

/// What a march leaves behind.
#[derive(Default)]
pub(super) struct Trail {
    /// The start of each step, and whether the stiff method took it.
    pub starts: Vec<(Track, bool)>,
    pub events: Vec<f64>,
}

pub(super) struct Path {
    trail: Trail,
    methods: Mutex<[Method; 2]>,
    end: f64,
}

impl Path {
    pub fn new(reference: &Reference, trail: Trail, end: f64) -> Result<Self, Error> {
        Ok(Self { trail, methods: Mutex::new(Method::both(reference)?), end })
    }

    /// Takes a part of the step that holds `t`, and fills `out` from its end.
    fn at(&self, t: f64, out: &mut [f64], read: fn(&mut Method, Track) -> Vec<f64>) {
        // The last stage of a scheme can pass the end of the window by rounding.
        let (t, starts) = (t.clamp(0.0, self.end), &self.trail.starts);
        let (start, is_stiff) = &starts[starts.partition_point(|(start, _)| start.t <= t) - 1];
        let mut methods = self.methods.lock().unwrap_or_else(PoisonError::into_inner);
        let (method, mut track) = (&mut methods[usize::from(*is_stiff)], start.clone());
        if t == track.t || method.advance(&mut track, t).is_ok() {
            out.copy_from_slice(&read(method, track)[..out.len()]);
        } else {
            out.fill(f64::NAN);
        }
    }
}

impl Target for Path {
    fn value(&self, t: f64, out: &mut [f64]) {
        self.at(t, out, |_, track| track.state);
    }

    fn rate(&self, t: f64, out: &mut [f64]) {
        self.at(t, out, |method, track| method.stepper.rate(track.t, &track.state));
    }

    fn kinks(&self) -> Vec<f64> {
        self.trail.events.iter().copied().filter(|&t| 0.0 < t && t < self.end).collect()
    }
}

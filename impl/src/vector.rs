//! Loops over slices.
//!
//! None fuses a multiplication with an addition or reorders a sum, so results have the same bits
//! whichever vector instructions and however many threads run them.

use std::ops::{Deref, DerefMut};

use crate::Error;

/// Runs a loop over `len` numbers with the widest vector instructions that the processor has.
/// Only code that is inlined into `body` gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(len: usize, body: impl FnOnce() -> R) -> R {
    // A shorter loop ends before the dispatch has paid for itself.
    if len < 32 { body() } else { pulp::Arch::new().dispatch(body) }
}

/// y ← y + a·x
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    vectorised(
        y.len(),
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, x)| *y += a * x),
    );
}

/// y ← a·x
#[inline(always)]
pub(crate) fn set_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x);
}

/// y ← a·y
#[inline(always)]
pub(crate) fn scale(y: &mut [f64], a: f64) {
    y.iter_mut().for_each(|y| *y *= a);
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[inline]
pub(crate) fn all_finite(values: &[f64]) -> bool {
    // No early exit, so that the loop is vectorised.
    values.iter().fold(true, |finite, value| finite & value.is_finite())
}

/// Cuts `K` vectors of `len` numbers from the front of `scratch`, and returns the rest too.
#[inline(always)]
pub(crate) fn carve<const K: usize>(
    mut scratch: &mut [f64],
    len: usize,
) -> ([&mut [f64]; K], &mut [f64]) {
    let mut vectors: [&mut [f64]; K] = std::array::from_fn(|_| Default::default());
    for vector in &mut vectors {
        (*vector, scratch) = scratch.split_at_mut(len);
    }
    (vectors, scratch)
}

/// The numbers in a cache line.
pub(crate) const LINE: usize = 8;

/// The part of `values` that starts on a cache line, so that no vector load straddles two.
pub(crate) fn aligned(values: &mut [f64]) -> &mut [f64] {
    let start = values.as_ptr().align_offset(LINE * size_of::<f64>()) % LINE;
    &mut values[start..]
}

/// Storage that starts on a cache line and is kept from one run to the next.
#[derive(Debug, Default)]
pub(crate) struct Buffer {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Buffer {
    /// Makes room for `count` vectors of `len` numbers, with arbitrary contents.
    pub(crate) fn reserve(&mut self, count: usize, len: usize) -> Result<(), Error> {
        let len = count.saturating_mul(len);
        let padded = len.saturating_add(LINE);
        if self.storage.len() < padded {
            // Free the old storage first, or the two would stand side by side.
            *self = Self::default();
            self.storage = zeros(padded)?;
            self.start = padded - aligned(&mut self.storage).len();
        }
        self.len = len;
        Ok(())
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..][..self.len]
    }
}

/// `len` zeros, or an error where `vec!` would abort the process.
pub(crate) fn zeros(len: usize) -> Result<Vec<f64>, Error> {
    // The trial is dropped because `vec!` gets pages that cost nothing until they are touched.
    match Vec::<f64>::new().try_reserve_exact(len) {
        Ok(()) => Ok(vec![0.0; len]),
        Err(_) => {
            Err(Error::invalid("the run", format!("smaller: there is no memory for {len} numbers")))
        }
    }
}

//! Loops over slices.
//!
//! The order of every sum is fixed, and a fused multiply-add is always fused. So results have the
//! same bits whichever vector instructions and however many threads run them.

use std::ops::Range;

use crate::Error;

/// A loop shorter than this ends before a call and a choice of instructions pay for themselves.
pub(crate) const SHORT: usize = 32;

/// Runs a loop with the widest vector instructions that the processor has. Only code that is
/// inlined into `body` gains, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(body: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(body)
}

/// Work on some indices, and on that part of an output. It returns its share of a sum.
type Part<'a> = &'a (dyn Fn(Range<usize>, &mut [f64]) -> f64 + Sync);

/// Sums `part` over pieces of `range`, on up to `threads` threads. The pieces and the order of the
/// sum do not depend on the threads. `out` is as long as the range, or empty.
pub(crate) fn in_parts(range: Range<usize>, out: &mut [f64], threads: usize, part: Part) -> f64 {
    // A few tens of microseconds of work, which repay a thread.
    if range.len() <= 1 << 15 {
        return part(range, out);
    }
    let half = (range.len() / 2).next_multiple_of(LINE);
    let (middle, out) = (range.start + half, out.split_at_mut(half.min(out.len())));
    let mut first = || in_parts(range.start..middle, out.0, threads.div_ceil(2), part);
    let mut second = || in_parts(middle..range.end, out.1, threads / 2, part);
    let (first, second) =
        if threads > 1 { rayon::join(first, second) } else { (first(), second()) };
    first + second
}

/// y ← y + a·x
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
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

pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// `difference` ← a - b
pub(crate) fn subtract(difference: &mut [f64], a: &[f64], b: &[f64]) {
    for ((difference, a), b) in difference.iter_mut().zip(a).zip(b) {
        *difference = a - b;
    }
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

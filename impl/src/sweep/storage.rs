//! Memory for states and tapes. A large adjoint is limited by its traffic to the tape.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::Error;
use crate::vector::{LINE, aligned, in_parts, zeros};

/// The numbers in a huge page of 2 MiB.
const HUGE: usize = 1 << 18;

/// Storage that starts on a cache line and is kept from one run to the next.
#[derive(Debug, Default)]
pub(super) struct Buffer {
    small: Vec<f64>,
    /// Stands in for `small` for several vectors that fill a huge page.
    large: Option<MmapMut>,
    start: usize,
    capacity: usize,
    len: usize,
}

impl Buffer {
    /// Makes room for `count` vectors of `len` numbers, with arbitrary contents.
    pub(super) fn reserve(&mut self, count: usize, len: usize) -> Result<(), Error> {
        let len = count.saturating_mul(len);
        if self.capacity < len {
            // Free the old storage first, or the two would stand side by side.
            *self = Self::default();
            // In huge pages, the fields of a state that is updated in place share cache sets.
            self.large = if count > 1 && len >= HUGE { huge_pages(len) } else { None };
            if self.large.is_none() {
                self.small = zeros(len.saturating_add(LINE))?;
                self.start = len + LINE - aligned(&mut self.small).len();
            }
            self.capacity = len;
        }
        self.len = len;
        Ok(())
    }
}

/// With ordinary pages, a tape costs a fault and then a miss of the address cache every 4 KiB.
fn huge_pages(len: usize) -> Option<MmapMut> {
    let pages = MmapMut::map_anon(len.checked_mul(size_of::<f64>())?).ok()?;
    // This is only advice: a system that refuses it gives ordinary pages.
    #[cfg(target_os = "linux")]
    let _ = pages.advise(memmap2::Advice::HugePage);
    Some(pages)
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        let all = self.large.as_ref().map_or(&self.small[..], |pages| bytemuck::cast_slice(pages));
        &all[self.start..][..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        let all = match &mut self.large {
            Some(pages) => bytemuck::cast_slice_mut(pages),
            None => &mut self.small[..],
        };
        &mut all[self.start..][..self.len]
    }
}

/// Copies a state to a slot that will not be read for a long time.
#[inline(always)]
pub(super) fn put_away(slot: &mut [f64], x: &[f64], threads: usize) {
    // The tape of a shorter state may well fit in the cache.
    if x.len() < 4096 {
        return slot.copy_from_slice(x);
    }
    in_parts(0..x.len(), slot, threads, &|range, slot| {
        copy_past_the_cache(slot, &x[range]);
        0.0
    });
}

/// An ordinary store first reads its line from memory, and evicts the model's state for it. This
/// takes less than half as long.
#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "there is no safe non-temporal store")]
fn copy_past_the_cache(to: &mut [f64], from: &[f64]) {
    use std::arch::x86_64::{__m128d, _mm_sfence, _mm_stream_pd};

    let (head, pairs, tail) = bytemuck::pod_align_to_mut::<f64, __m128d>(to);
    let (from_head, from) = from.split_at(head.len());
    let (from_pairs, from_tail) = from.split_at(2 * pairs.len());
    head.copy_from_slice(from_head);
    tail.copy_from_slice(from_tail);
    // SAFETY: every x86-64 has SSE2. Each store goes to an aligned pair that is borrowed
    // exclusively, and the fence completes them all before anything else touches those pairs.
    unsafe {
        for (pair, &values) in pairs.iter_mut().zip(from_pairs.as_chunks::<2>().0) {
            _mm_stream_pd(std::ptr::from_mut(pair).cast(), bytemuck::cast(values));
        }
        _mm_sfence();
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn copy_past_the_cache(to: &mut [f64], from: &[f64]) {
    to.copy_from_slice(from);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_starts_on_a_line_and_is_kept_when_it_shrinks() {
        let mut buffer = Buffer::default();
        for len in [3, 50, HUGE / 2, HUGE] {
            buffer.reserve(2, len).unwrap();
            assert_eq!((buffer.len(), buffer.as_ptr().addr() % 64), (2 * len, 0));
            assert_eq!(buffer.large.is_some(), len > 50);
            buffer[0] = 7.0;
            buffer.reserve(1, 1).unwrap();
            buffer.reserve(len, 2).unwrap();
            assert_eq!(buffer[0], 7.0);
        }
        assert_eq!(buffer.reserve(usize::MAX, 2).unwrap_err().kind(), "invalid");
    }

    #[test]
    fn a_state_is_put_away_whole_at_any_alignment() {
        let x: Vec<f64> = (0..70_001).map(f64::from).collect();
        for (start, len) in [(0, 4096), (1, 4096), (0, 70_001), (1, 70_001)] {
            let mut tape = vec![-1.0; len + 2];
            put_away(&mut tape[start..][..len], &x[..len], 2);
            assert!(tape[start..][..len] == x[..len] && tape[start + len] == -1.0);
        }
    }
}

//! LU factors, with row exchanges, of a matrix that is banded around a ring.

use crate::vector::carve;

/// The shape of such a matrix.
///
/// Numbering the unknowns 0, n-1, 1, n-2, … folds the ring flat. The corners then join the band,
/// which doubles its width, and ordinary banded elimination applies. All indices below are in
/// that numbering.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    n: usize,
    /// The number of diagonals below the main one. Row exchanges fill twice as many above it.
    width: usize,
}

/// A pivot below this share of its column is what rounding leaves of zero.
const SINGULAR: f64 = 16.0 * f64::EPSILON;

impl Band {
    #[inline(always)]
    pub(super) fn new(n: usize, bandwidth: Option<usize>) -> Self {
        Self { n, width: bandwidth.map_or(n, |reach| reach.saturating_mul(2)).min(n - 1) }
    }

    /// The length of the factors. Each row holds its diagonals, then the row it changed with.
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.n.saturating_mul(self.stride())
    }

    #[inline(always)]
    fn stride(self) -> usize {
        3 * self.width + 2
    }

    #[inline(always)]
    fn entry(self, row: usize, column: usize) -> usize {
        row * self.stride() + self.width + column - row
    }

    #[inline(always)]
    fn exchange(self, row: usize) -> usize {
        (row + 1) * self.stride() - 1
    }

    /// The position in a state vector of an unknown.
    #[inline(always)]
    fn unknown(self, index: usize) -> usize {
        if index.is_multiple_of(2) { index / 2 } else { self.n - 1 - index / 2 }
    }

    /// The rows that have an entry under the diagonal in column `k`.
    #[inline(always)]
    fn below(self, k: usize) -> std::ops::Range<usize> {
        k + 1..self.n.min(k + self.width + 1)
    }

    /// The columns that have an entry right of the diagonal in row `k` of U.
    #[inline(always)]
    fn beside(self, k: usize) -> std::ops::Range<usize> {
        k + 1..self.n.min(k + 2 * self.width + 1)
    }

    /// Factorises I - `factor`·J, given `product(v, out)`, which sets `out` to J·v. Returns whether
    /// the matrix is regular. `scratch` holds three vectors.
    #[inline(always)]
    pub(super) fn factorise(
        self,
        factors: &mut [f64],
        factor: f64,
        scratch: &mut [f64],
        mut product: impl FnMut(&[f64], &mut [f64]),
    ) -> bool {
        let factors = &mut factors[..self.len()];
        let [seed, response, sizes] = carve(scratch, self.n).0;
        factors.fill(0.0);
        sizes.fill(1.0);
        // Columns this far apart share no row, so one product gives them all.
        let apart = 2 * self.width + 1;
        for first in 0..apart.min(self.n) {
            for index in 0..self.n {
                seed[self.unknown(index)] = f64::from(index % apart == first);
            }
            product(seed, response);
            for column in (0..self.n).filter(|column| column % apart == first) {
                for row in column.saturating_sub(self.width)..self.below(column).end {
                    let entry = factor * response[self.unknown(row)];
                    sizes[column] += entry.abs();
                    factors[self.entry(row, column)] = f64::from(row == column) - entry;
                }
            }
        }
        self.eliminate(factors, sizes)
    }

    /// Leaves the reciprocal of each pivot on the diagonal.
    #[inline(always)]
    fn eliminate(self, factors: &mut [f64], sizes: &[f64]) -> bool {
        for (k, &size) in sizes.iter().enumerate() {
            let mut best = k;
            for row in self.below(k) {
                if factors[self.entry(row, k)].abs() > factors[self.entry(best, k)].abs() {
                    best = row;
                }
            }
            factors[self.exchange(k)] = best as f64;
            if best != k {
                for column in k..self.beside(k).end {
                    factors.swap(self.entry(k, column), self.entry(best, column));
                }
            }
            let pivot = factors[self.entry(k, k)];
            // An infinite pivot is a blow-up, which the sweep reports.
            if pivot.abs() < SINGULAR * size {
                return false;
            }
            factors[self.entry(k, k)] = pivot.recip();
            for row in self.below(k) {
                let multiplier = factors[self.entry(row, k)] / pivot;
                factors[self.entry(row, k)] = multiplier;
                for column in self.beside(k) {
                    factors[self.entry(row, column)] -= multiplier * factors[self.entry(k, column)];
                }
            }
        }
        true
    }

    /// b ← M⁻¹·b
    #[inline(always)]
    pub(super) fn solve(self, factors: &[f64], b: &mut [f64]) {
        for k in 0..self.n - 1 {
            b.swap(self.unknown(k), self.unknown(factors[self.exchange(k)] as usize));
            for row in self.below(k) {
                b[self.unknown(row)] -= factors[self.entry(row, k)] * b[self.unknown(k)];
            }
        }
        for k in (0..self.n).rev() {
            for column in self.beside(k) {
                b[self.unknown(k)] -= factors[self.entry(k, column)] * b[self.unknown(column)];
            }
            b[self.unknown(k)] *= factors[self.entry(k, k)];
        }
    }

    /// b ← M⁻ᵀ·b
    #[inline(always)]
    pub(super) fn solve_transposed(self, factors: &[f64], b: &mut [f64]) {
        for k in 0..self.n {
            b[self.unknown(k)] *= factors[self.entry(k, k)];
            for column in self.beside(k) {
                b[self.unknown(column)] -= factors[self.entry(k, column)] * b[self.unknown(k)];
            }
        }
        for k in (0..self.n - 1).rev() {
            for row in self.below(k) {
                b[self.unknown(k)] -= factors[self.entry(row, k)] * b[self.unknown(row)];
            }
            b.swap(self.unknown(k), self.unknown(factors[self.exchange(k)] as usize));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::vector::dot;

    proptest! {
        #[test]
        fn solves_a_ring_matrix_and_its_transpose(
            n in 1..14_usize,
            reach in prop::option::of(0..3_usize),
            entries in prop::collection::vec(-4.0..4.0, 14 * 14),
            b in prop::collection::vec(-1.0..1.0, 14),
        ) {
            let jacobian = |i: usize, j: usize| {
                let distance = i.abs_diff(j).min(n - i.abs_diff(j));
                if reach.is_none_or(|reach| distance <= reach) { entries[i * n + j] } else { 0.0 }
            };
            let band = Band::new(n, reach);
            let mut factors = vec![f64::NAN; band.len()];
            let mut products = 0;
            let regular = band.factorise(&mut factors, 0.7, &mut vec![0.0; 3 * n], |v, out| {
                products += 1;
                for (i, out) in out.iter_mut().enumerate() {
                    *out = (0..n).map(|j| jacobian(i, j) * v[j]).sum();
                }
            });
            prop_assert!(regular);
            prop_assert_eq!(products, reach.map_or(n, |reach| n.min(4 * reach + 1)));
            let (mut x, mut y) = (b[..n].to_vec(), b[..n].to_vec());
            band.solve(&factors, &mut x);
            band.solve_transposed(&factors, &mut y);
            // With row exchanges the residual is rounding, however ill-conditioned the matrix.
            let tolerance = 1e-13 * (dot(&x, &x) + dot(&y, &y)).sqrt();
            for i in 0..n {
                let row: f64 = (0..n).map(|j| jacobian(i, j) * x[j]).sum();
                let column: f64 = (0..n).map(|j| jacobian(j, i) * y[j]).sum();
                prop_assert!((x[i] - 0.7 * row - b[i]).abs() <= tolerance);
                prop_assert!((y[i] - 0.7 * column - b[i]).abs() <= tolerance);
            }
        }
    }

    fn is_regular(matrix: [[f64; 2]; 2]) -> bool {
        let band = Band::new(2, None);
        band.factorise(&mut vec![0.0; band.len()], 1.0, &mut [0.0; 6], |v, out| {
            out.copy_from_slice(&[0, 1].map(|i| v[i] - dot(&matrix[i], v)));
        })
    }

    #[test]
    fn a_zero_on_the_diagonal_is_not_singular_but_a_rounded_zero_pivot_is() {
        assert!(is_regular([[0.0, 1.0], [1.0, 0.0]]));
        assert!(is_regular([[1.0, 1.0], [1.0, 1.0 + 1e-12]]));
        assert!(!is_regular([[1e3 / 3.0, 1e3 / 7.0], [7e3, 3e3 + 1e-11]]));
    }
}

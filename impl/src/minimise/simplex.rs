//! The bundle method's subproblem: minimise ½ λᵀGλ + cᵀλ over λ ≥ 0 with Σλ = 1.
//!
//! G is a Gram matrix, usually singular, which rules out solvers that need strict convexity. An
//! interior-point crate such as clarabel would cope, but it starts cold at each of the thousands of
//! calls in a fixture, leaves no weight exactly zero (the bundle drops cuts by that test), and
//! brings a sparse-matrix stack into every build. An active-set method restarts from the last
//! weights and usually needs one or two small factorisations.

use crate::vector::{dot, scale};

/// The relative size of the rounding errors in a Gram matrix, with a margin.
const ROUNDING: f64 = 1e-14;

/// Improves the feasible `weights` until they are optimal.
pub(super) fn minimise_on_simplex(gram: &[Vec<f64>], linear: &[f64], weights: &mut [f64]) {
    let count = weights.len();
    let mut active: Vec<usize> = (0..count).filter(|&i| weights[i] > 0.0).collect();
    let slopes = |weights: &[f64]| -> Vec<f64> {
        gram.iter().zip(linear).map(|(row, linear)| dot(row, weights) + linear).collect()
    };
    // Rounding can make an active set cycle. Any feasible weights give a valid aggregate cut.
    for _ in 0..10 * count {
        active.sort_by(|&i, &j| weights[j].total_cmp(&weights[i]));
        let change = newton_step(gram, &slopes(weights), &active);
        if !change.iter().all(|change| change.is_finite()) {
            break;
        }
        let blocking = (active.iter().zip(&change).enumerate())
            .filter(|&(_, (&i, change))| weights[i] + change < 0.0)
            .map(|(place, (&i, change))| (place, weights[i] / -change))
            .min_by(|a, b| a.1.total_cmp(&b.1));
        let length = blocking.map_or(1.0, |(_, length)| length);
        for (&i, change) in active.iter().zip(&change) {
            weights[i] = (weights[i] + length * change).max(0.0);
        }
        if let Some((place, length)) = blocking {
            weights[active.remove(place)] = 0.0;
            if length == 0.0 {
                break;
            }
            continue;
        }
        let slopes = slopes(weights);
        let level = dot(&slopes, weights);
        let steepest = (0..count)
            .filter(|i| !active.contains(i))
            .min_by(|&i, &j| slopes[i].total_cmp(&slopes[j]));
        match steepest {
            Some(i) if slopes[i] < level => active.push(i),
            _ => break,
        }
    }
    scale(weights, 1.0 / weights.iter().sum::<f64>());
}

/// The change of the active weights, with zero sum, that minimises the objective over them.
///
/// The first weight is eliminated. Where the rest are dependent, the floor under the pivots makes
/// the step very long in the direction that leaves Gλ unchanged, so that a weight reaches zero.
fn newton_step(gram: &[Vec<f64>], slopes: &[f64], active: &[usize]) -> Vec<f64> {
    let (base, rest) = (active[0], &active[1..]);
    let size = rest.len();
    let mut cholesky = vec![0.0; size * size];
    let mut change = Vec::with_capacity(active.len());
    for (row, &i) in rest.iter().enumerate() {
        let (above, here) = cholesky.split_at_mut(row * size);
        let reduced = |j: usize| gram[i][j] - gram[i][base] - gram[base][j] + gram[base][base];
        for (column, earlier) in above.chunks(size).enumerate() {
            here[column] =
                (reduced(rest[column]) - dot(&here[..column], earlier)) / earlier[column];
        }
        let floor = (ROUNDING * (gram[i][i] + gram[base][base])).max(1e-150);
        here[row] = ((reduced(i) - dot(&here[..row], here)).max(0.0) + floor).sqrt();
        change.push((slopes[base] - slopes[i] - dot(&change, here)) / here[row]);
    }
    for row in (0..size).rev() {
        let later: f64 = (row + 1..size).map(|i| cholesky[i * size + row] * change[i]).sum();
        change[row] = (change[row] - later) / cholesky[row * size + row];
    }
    change.insert(0, -change.iter().sum::<f64>());
    change
}

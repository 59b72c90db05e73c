//! The distance from a claimed gradient to the convex hull of the gradients nearby, which is the
//! generalized gradient of Clarke (1975).

/// Enough for the distance to converge to about 1% of the hull's size, and from above.
const ITERATIONS: usize = 20_000;

pub(in crate::audit) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(in crate::audit) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The point of the hull of `corners` that is nearest to `claimed`, by the method of Gilbert (1966).
pub(in crate::audit) fn nearest(corners: &[Vec<f64>], claimed: &[f64]) -> Option<Vec<f64>> {
    let mut point = corners.first()?.clone();
    for _ in 0..ITERATIONS {
        let outward = difference(claimed, &point);
        let corner = corners.iter().max_by(|a, b| dot(a, &outward).total_cmp(&dot(b, &outward)))?;
        let edge = difference(corner, &point);
        let share = dot(&edge, &outward) / dot(&edge, &edge);
        if share.is_nan() || share <= f64::EPSILON {
            break;
        }
        point.iter_mut().zip(edge).for_each(|(x, edge)| *x += share.min(1.0) * edge);
    }
    Some(point)
}

/// How far `claimed` lies beyond every corner, along `outward`. It is not positive inside the hull.
pub(in crate::audit) fn separation(corners: &[Vec<f64>], claimed: &[f64], outward: &[f64]) -> f64 {
    let farthest = corners.iter().map(|corner| dot(corner, outward)).fold(f64::MIN, f64::max);
    (dot(claimed, outward) - farthest) / dot(outward, outward).sqrt().max(f64::MIN_POSITIVE)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case::a_corner([1.0, 0.0, 0.0], 0.0)]
    #[case::the_mean([1.0 / 3.0; 3], 0.0)]
    #[case::every_branch([1.0; 3], 2.0 / 3f64.sqrt())]
    #[case::no_branch([0.0; 3], 1.0 / 3f64.sqrt())]
    #[case::too_steep([2.0, 0.0, 0.0], 1.0)]
    fn the_largest_of_three(#[case] claimed: [f64; 3], #[case] distance: f64) {
        let corners = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(Vec::from);
        let outward = difference(&claimed, &nearest(&corners, &claimed).unwrap());
        let found = separation(&corners, &claimed, &outward).max(0.0);
        assert!((found - distance).abs() < 1e-6, "{found}");
    }
}

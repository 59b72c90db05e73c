//! Fewer points for the same picture. Coordinates are in pixels.

use std::collections::HashSet;

pub(super) type Point = (f64, f64);

/// How far a thinned line may lie from the full one.
const TOLERANCE: f64 = 0.15;

/// The points of a line that can be seen. A spike one point wide survives.
pub(super) fn line(points: &[Point]) -> Vec<Point> {
    straighten(&extremes(points))
}

/// One marker for each square of two pixels that has any.
pub(super) fn markers(points: &[Point]) -> Vec<Point> {
    let mut taken = HashSet::new();
    let cell = |&(x, y): &Point| ((x / 2.0) as i32, (y / 2.0) as i32);
    points.iter().copied().filter(|point| taken.insert(cell(point))).collect()
}

/// The first, lowest, highest and last point of each visit to a column of pixels.
fn extremes(points: &[Point]) -> Vec<Point> {
    let mut kept = Vec::new();
    for column in points.chunk_by(|a, b| a.0.floor() == b.0.floor()) {
        let height = |&a: &usize, &b: &usize| column[a].1.total_cmp(&column[b].1);
        let (lowest, highest) =
            ((0..column.len()).min_by(height), (0..column.len()).max_by(height));
        let mut indices = vec![0, lowest.unwrap_or(0), highest.unwrap_or(0), column.len() - 1];
        indices.sort_unstable();
        indices.dedup();
        kept.extend(indices.into_iter().map(|index| column[index]));
    }
    kept
}

/// Drops the points that lie on the segment between their kept neighbours.
fn straighten(points: &[Point]) -> Vec<Point> {
    // Bounds the work for each point.
    const LONGEST: usize = 64;
    let mut kept = Vec::from_iter(points.first().copied());
    let mut start = 0;
    for end in 2..points.len() {
        let strays = |&point: &Point| distance(point, points[start], points[end]) > TOLERANCE;
        if end - start > LONGEST || points[start + 1..end].iter().any(strays) {
            start = end - 1;
            kept.push(points[start]);
        }
    }
    kept.extend(points.last().filter(|_| points.len() > 1));
    kept
}

/// From `point` to the segment from `a` to `b`.
fn distance(point: Point, a: Point, b: Point) -> f64 {
    let (dx, dy, px, py) = (b.0 - a.0, b.1 - a.1, point.0 - a.0, point.1 - a.1);
    let along = ((px * dx + py * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    (px - along * dx).hypot(py - along * dy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_shrinks_and_keeps_its_spikes() {
        let mut points: Vec<Point> = (0..100_000).map(|i| (f64::from(i) / 200.0, 50.0)).collect();
        points[33_333].1 = 5.0;
        points[33_340].1 = 95.0;
        let thinned = line(&points);
        assert!(thinned.len() < 40, "{}", thinned.len());
        for index in [0, 33_333, 33_340, 99_999] {
            assert!(thinned.contains(&points[index]));
        }
    }

    #[test]
    fn a_line_that_doubles_back_keeps_its_turn() {
        let points = [(0.0, 0.0), (10.0, 0.0), (5.0, 0.0)];
        assert_eq!(line(&points), points);
    }
}

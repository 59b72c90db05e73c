//! The few special functions and 2 × 2 products that the closed forms need.

pub(crate) type Vector = [f64; 2];
/// Row-major.
pub(crate) type Matrix = [[f64; 2]; 2];

pub(crate) const IDENTITY: Matrix = [[1.0, 0.0], [0.0, 1.0]];

pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

pub(crate) fn length(a: Vector) -> f64 {
    a[0].hypot(a[1])
}

/// a + factor·b.
pub(crate) fn add(a: Vector, factor: f64, b: Vector) -> Vector {
    [0, 1].map(|i| a[i] + factor * b[i])
}

pub(crate) fn apply(matrix: Matrix, x: Vector) -> Vector {
    matrix.map(|row| dot(row, x))
}

pub(crate) fn product(a: Matrix, b: Matrix) -> Matrix {
    a.map(|row| [0, 1].map(|j| dot(row, [b[0][j], b[1][j]])))
}

/// I + column·rowᵀ.
pub(crate) fn rank_one_update(column: Vector, row: Vector) -> Matrix {
    [0, 1].map(|i| add(IDENTITY[i], column[i], row))
}

/// ∫ uᵏ·e^(z·u) du over [0, 1], for small k, without cancellation near z = 0.
pub(crate) fn moment(k: u8, z: f64) -> f64 {
    if z.abs() >= 1.0 {
        return (1..=k).fold(z.exp_m1() / z, |lower, j| (z.exp() - f64::from(j) * lower) / z);
    }
    // The power series. Its 20th term is below 1/20! < 1e-18.
    (0..20).rev().fold(0.0, |tail, j| 1.0 / f64::from(j + k + 1) + tail * z / f64::from(j + 1))
}

/// The point of [`low`, `high`] where `is_before` turns false, to the last bit.
pub(crate) fn bisect(mut low: f64, mut high: f64, is_before: impl Fn(f64) -> bool) -> f64 {
    loop {
        let middle = low.midpoint(high);
        if middle == low || middle == high || middle.is_nan() {
            return middle;
        }
        *(if is_before(middle) { &mut low } else { &mut high }) = middle;
    }
}

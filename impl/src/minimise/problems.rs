//! Unconstrained nonsmooth test problems from the collection of Lukšan and Vlček.

use std::array::from_fn;

use crate::vector::dot;

/// A test problem, by its name in the literature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Nonsmooth {
    /// A nonconvex, crescent-shaped valley.
    Crescent,
    /// Charalambous and Bandler's second problem.
    Cb2,
    /// Charalambous and Bandler's third problem.
    Cb3,
    /// Demyanov and Malozemov's problem.
    Dem,
    /// A quadratic with linear penalties.
    Ql,
    /// A linear function with a quadratic penalty.
    Lq,
    /// Mifflin's first problem.
    Mifflin1,
    /// Mifflin's second problem.
    Mifflin2,
    /// Wolfe's function, on which steepest descent jams.
    Wolfe,
    /// Rosen and Suzuki's constrained problem as an exact penalty, in 4 variables.
    RosenSuzuki,
    /// The largest of ten weighted squared distances, in 5 variables.
    Shor,
    /// The largest of five quadratics, in 10 variables.
    Maxquad,
    /// The largest square of 20 variables.
    Maxq,
    /// The largest magnitude of 20 variables.
    Maxl,
    /// Goffin's polyhedral function of 50 variables.
    Goffin,
}

impl Nonsmooth {
    /// The customary first guess.
    pub fn start(self) -> Vec<f64> {
        match self {
            Self::Crescent => vec![-1.5, 2.0],
            Self::Cb2 => vec![1.0, -0.1],
            Self::Cb3 => vec![2.0, 2.0],
            Self::Dem => vec![1.0, 1.0],
            Self::Ql => vec![-1.0, 5.0],
            Self::Lq => vec![-0.5, -0.5],
            Self::Mifflin1 => vec![0.8, 0.6],
            Self::Mifflin2 => vec![-1.0, -1.0],
            Self::Wolfe => vec![3.0, 2.0],
            Self::RosenSuzuki => vec![0.0; 4],
            Self::Shor => vec![0.0, 0.0, 0.0, 0.0, 1.0],
            Self::Maxquad => vec![1.0; 10],
            Self::Maxq | Self::Maxl => {
                (1..=20).map(|i| f64::from(if i <= 10 { i } else { -i })).collect()
            }
            Self::Goffin => (1..=50).map(|i| f64::from(i) - 25.5).collect(),
        }
    }

    /// The cost at `x`. A subgradient goes to `gradient`: where pieces tie, that of the last.
    ///
    /// # Panics
    /// If `x` or `gradient` is not as long as [`start`](Self::start).
    pub fn evaluate(self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (a, b) = (x[0], x[1]);
        let circle = a * a + b * b - 1.0;
        // `factor · circle` plus a linear function
        let ring = |factor: f64, [p, q]: [f64; 2], constant: f64| {
            let cost = factor * circle + p * a + q * b + constant;
            (cost, [2.0 * factor * a + p, 2.0 * factor * b + q])
        };
        let bandler = |first| {
            let growth = 2.0 * (b - a).exp();
            [first, ring(1.0, [-4.0, -4.0], 9.0), (growth, [-growth, growth])]
        };
        match self {
            Self::Crescent => {
                largest([ring(1.0, [0.0, -1.0], 1.0), ring(-1.0, [0.0, 3.0], -1.0)], gradient)
            }
            Self::Cb2 => {
                largest(bandler((a * a + b.powi(4), [2.0 * a, 4.0 * b.powi(3)])), gradient)
            }
            Self::Cb3 => {
                largest(bandler((a.powi(4) + b * b, [4.0 * a.powi(3), 2.0 * b])), gradient)
            }
            Self::Dem => {
                let plane = |p| ring(0.0, [p, 1.0], 0.0);
                largest([plane(5.0), plane(-5.0), ring(1.0, [0.0, 4.0], 1.0)], gradient)
            }
            Self::Ql => {
                let planes = [([0.0, 0.0], 1.0), ([-40.0, -10.0], 41.0), ([-10.0, -20.0], 61.0)];
                largest(planes.map(|(slope, constant)| ring(1.0, slope, constant)), gradient)
            }
            Self::Lq => largest([0.0, 1.0].map(|f| ring(f, [-1.0, -1.0], 0.0)), gradient),
            Self::Mifflin1 => largest([0.0, 20.0].map(|f| ring(f, [-1.0, 0.0], 0.0)), gradient),
            Self::Mifflin2 => largest([0.25, 3.75].map(|f| ring(f, [-1.0, 0.0], 0.0)), gradient),
            Self::Wolfe => largest([wolfe(a, b)], gradient),
            Self::RosenSuzuki => largest(rosen_suzuki(x), gradient),
            Self::Shor => largest(shor(x), gradient),
            Self::Maxquad => largest((1..=5).map(|k| maxquad(f64::from(k), x)), gradient),
            Self::Maxq => largest_component(x, gradient, |x| (x * x, 2.0 * x)),
            Self::Maxl => largest_component(x, gradient, |x| (x.abs(), x.signum())),
            Self::Goffin => {
                let peak = largest_component(x, gradient, |x| (50.0 * x, 50.0));
                gradient.iter_mut().for_each(|slope| *slope -= 1.0);
                peak - x.iter().sum::<f64>()
            }
        }
    }
}

type Piece<const N: usize> = (f64, [f64; N]);

fn largest<const N: usize>(pieces: impl IntoIterator<Item = Piece<N>>, slope: &mut [f64]) -> f64 {
    let top = pieces.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a piece");
    slope.copy_from_slice(&top.1);
    top.0
}

fn largest_component(x: &[f64], gradient: &mut [f64], piece: fn(f64) -> (f64, f64)) -> f64 {
    let pieces = x.iter().map(|&x| piece(x)).enumerate();
    let (index, (cost, slope)) =
        pieces.max_by(|(_, a), (_, b)| a.0.total_cmp(&b.0)).expect("there is a variable");
    gradient.fill(0.0);
    gradient[index] = slope;
    cost
}

fn wolfe(a: f64, b: f64) -> Piece<2> {
    if a > b.abs() {
        let root = (9.0 * a * a + 16.0 * b * b).sqrt();
        return (5.0 * root, [45.0 * a / root, 80.0 * b / root]);
    }
    let left = a.min(0.0);
    (9.0 * a + 16.0 * b.abs() - left.powi(9), [9.0 - 9.0 * left.powi(8), 16.0 * b.signum()])
}

fn rosen_suzuki(x: &[f64]) -> [Piece<4>; 4] {
    const SQUARES: [f64; 4] = [1.0, 1.0, 2.0, 1.0];
    const LINEAR: [f64; 4] = [-5.0, -5.0, -21.0, 7.0];
    // Each is Σ squares·x² + Σ linear·x - bound.
    const CONSTRAINTS: [([f64; 4], [f64; 4], f64); 4] = [
        ([0.0; 4], [0.0; 4], 0.0),
        ([1.0, 1.0, 1.0, 1.0], [1.0, -1.0, 1.0, -1.0], 8.0),
        ([1.0, 2.0, 1.0, 2.0], [-1.0, 0.0, 0.0, -1.0], 10.0),
        ([1.0, 1.0, 1.0, 0.0], [2.0, -1.0, 0.0, -1.0], 5.0),
    ];
    CONSTRAINTS.map(|(squares, linear, bound)| {
        let bend: [f64; 4] = from_fn(|i| (SQUARES[i] + 10.0 * squares[i]) * x[i]);
        let linear: [f64; 4] = from_fn(|i| LINEAR[i] + 10.0 * linear[i]);
        (dot(&bend, x) + dot(&linear, x) - 10.0 * bound, from_fn(|i| 2.0 * bend[i] + linear[i]))
    })
}

fn shor(x: &[f64]) -> [Piece<5>; 10] {
    const SITES: [(f64, [u8; 5]); 10] = [
        (1.0, [0, 0, 0, 0, 0]),
        (5.0, [2, 1, 1, 1, 3]),
        (10.0, [1, 2, 1, 1, 2]),
        (2.0, [1, 4, 1, 2, 2]),
        (4.0, [3, 2, 1, 0, 1]),
        (3.0, [0, 2, 1, 0, 1]),
        (1.7, [1, 1, 1, 1, 1]),
        (2.5, [1, 0, 1, 2, 1]),
        (6.0, [0, 0, 2, 1, 0]),
        (3.5, [1, 1, 2, 0, 0]),
    ];
    SITES.map(|(weight, site)| {
        let offset: [f64; 5] = from_fn(|i| x[i] - f64::from(site[i]));
        (weight * dot(&offset, &offset), offset.map(|offset| 2.0 * weight * offset))
    })
}

/// xᵀA·x - bᵀx for the `k`th pair of A and b.
fn maxquad(k: f64, x: &[f64]) -> Piece<10> {
    let index: [f64; 10] = from_fn(|i| (i + 1) as f64);
    let mut product: [f64; 10] = from_fn(|i| index[i] / 10.0 * k.sin().abs() * x[i]);
    for j in 0..10 {
        for i in 0..j {
            let entry = (index[i] / index[j]).exp() * (index[i] * index[j]).cos() * k.sin();
            product[i] += entry * x[j] + entry.abs() * x[i];
            product[j] += entry * x[i] + entry.abs() * x[j];
        }
    }
    let linear = index.map(|i| (i / k).exp() * (i * k).sin());
    (dot(&product, x) - dot(&linear, x), from_fn(|i| 2.0 * product[i] - linear[i]))
}

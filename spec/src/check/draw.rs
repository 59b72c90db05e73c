//! Drawing inputs and parameters from a fixture's ranges, and shrinking the draws that fail.

use std::collections::BTreeMap;

use proptest::strategy::{BoxedStrategy, Strategy, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use schemars::JsonSchema;
use serde::Deserialize;

use super::read::values::{Interval, Many};
use super::results::Input;

/// Values of inputs and parameters, by name.
pub(crate) type Point = BTreeMap<String, f64>;
pub(crate) type Ranges = BTreeMap<String, Range>;

/// A range is drawn from as a whole number of parts, since proptest shrinks those to the very
/// edge of a failure, and floats only roughly.
const PARTS: u64 = 1 << 44;
/// Each shrinking step is a model run. This many can bisect a dozen ranges to the end.
const SHRINK_STEPS: usize = 600;

/// Where one input or parameter is drawn from.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Range {
    /// Uniformly between two numbers; for a count such as `steps`, a whole number.
    Between(Interval),
    /// From a list.
    OneOf(Many<f64>),
}

/// The points at which a claim is judged.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    pub ranges: Ranges,
    pub fixed: Point,
    pub count: usize,
    /// The names whose values are whole numbers.
    pub whole: Vec<String>,
}

/// One point of a [`Sample`].
pub(crate) struct Draw {
    pub point: Point,
    tree: Option<Box<dyn ValueTree<Value = Point>>>,
}

impl Sample {
    /// How many points there are.
    pub fn len(&self) -> usize {
        self.listed().unwrap_or(self.count)
    }

    /// Each name, with the values that bound it.
    pub fn extremes(&self) -> impl Iterator<Item = (&str, Vec<f64>)> {
        let drawn = self.ranges.iter().map(|(name, range)| match range {
            Range::Between(Interval { low, high }) => (name.as_str(), vec![*low, *high]),
            Range::OneOf(values) => (name.as_str(), values.to_vec()),
        });
        drawn.chain(self.fixed.iter().map(|(name, &value)| (name.as_str(), vec![value])))
    }

    /// Every combination if the ranges are short lists, and otherwise `count` random points.
    pub fn draws(&self, seed: u64) -> Vec<Draw> {
        if let Some(count) = self.listed() {
            return (0..count).map(|n| Draw { point: self.combination(n), tree: None }).collect();
        }
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let random = TestRng::from_seed(RngAlgorithm::ChaCha, &key);
        let mut runner = TestRunner::new_with_rng(Config::default(), random);
        let strategy = self.strategy();
        let draw = |_| {
            let tree = strategy.new_tree(&mut runner).expect("these strategies reject nothing");
            Draw { point: tree.current(), tree: Some(tree) }
        };
        (0..self.count).map(draw).collect()
    }

    fn listed(&self) -> Option<usize> {
        let times = |count: usize, range: &Range| match range {
            Range::OneOf(values) => count.checked_mul(values.len()),
            Range::Between(_) => None,
        };
        self.ranges.values().try_fold(1, times).filter(|&count| count <= self.count.max(1))
    }

    fn combination(&self, mut number: usize) -> Point {
        let mut point = self.fixed.clone();
        for (name, values) in self.extremes().take(self.ranges.len()) {
            point.insert(name.into(), values[number % values.len()]);
            number /= values.len();
        }
        point
    }

    fn strategy(&self) -> BoxedStrategy<Point> {
        let one = |(name, range): (&String, &Range)| match *range {
            Range::Between(Interval { low, high }) if self.whole.contains(name) => {
                (low as u64..=high as u64).prop_map(|steps| steps as f64).boxed()
            }
            Range::Between(Interval { low, high }) => {
                let value = move |part: u64| low + part as f64 / PARTS as f64 * (high - low);
                (0..PARTS).prop_map(value).boxed()
            }
            Range::OneOf(ref values) => proptest::sample::select(values.to_vec()).boxed(),
        };
        let (names, fixed): (Vec<_>, _) =
            (self.ranges.keys().cloned().collect(), self.fixed.clone());
        let each: Vec<_> = self.ranges.iter().map(one).collect();
        each.prop_map(move |values| {
            names.iter().cloned().zip(values).chain(fixed.clone()).collect()
        })
        .boxed()
    }
}

impl Draw {
    /// The point nearest to the low ends of the ranges that was seen to fail, as this one does.
    pub fn shrink(self, mut fails: impl FnMut(&Point) -> bool) -> Point {
        let Self { mut point, tree } = self;
        let Some(mut tree) = tree else { return point };
        let mut moved = tree.simplify();
        for _ in 0..SHRINK_STEPS {
            if !moved {
                break;
            }
            let candidate = tree.current();
            if fails(&candidate) {
                point = candidate;
                moved = tree.simplify();
            } else {
                moved = tree.complicate() || tree.simplify();
            }
        }
        point
    }
}

/// A point as a report gives it.
pub(crate) fn inputs(point: &Point) -> Vec<Input> {
    point.iter().map(|(name, &value)| Input { name: name.clone(), value: value.into() }).collect()
}

/// `len` numbers between 0.5 and 1 in size, of random sign, so that none is too small to count.
pub(crate) fn pattern(len: usize, seed: u64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..len).map(|_| (0.5 + 0.5 * random.f64()) * if random.bool() { 1.0 } else { -1.0 }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(ranges: &[(&str, Range)]) -> Sample {
        let ranges = ranges.iter().map(|(name, range)| (name.to_string(), range.clone())).collect();
        Sample { ranges, fixed: Point::new(), count: 20, whole: vec!["steps".into()] }
    }

    fn points(sample: &Sample, seed: u64) -> Vec<Point> {
        sample.draws(seed).into_iter().map(|draw| draw.point).collect()
    }

    const RANGE: Range = Range::Between(Interval { low: 2.0, high: 9.0 });

    quickcheck::quickcheck! {
        fn no_part_of_a_pattern_is_small(seed: u64) -> bool {
            pattern(20, seed).iter().all(|part| (0.5..=1.0).contains(&part.abs()))
        }

        fn draws_stay_in_range_and_follow_the_seed(seed: u64) -> bool {
            let sample = sample(&[("a", RANGE), ("steps", RANGE)]);
            let drawn = points(&sample, seed);
            drawn.iter().all(|p| p.values().all(|v| (2.0..=9.0).contains(v)))
                && drawn.iter().all(|p| p["steps"].fract() == 0.0)
                && drawn == points(&sample, seed)
                && drawn != points(&sample, seed ^ 1)
        }
    }

    #[test]
    fn a_failure_shrinks_to_its_edge() {
        let fails = |point: &Point| point["b"] > 5.0;
        let draws = sample(&[("a", RANGE), ("b", RANGE), ("c", RANGE)]).draws(0);
        let shrunk = draws.into_iter().find(|draw| fails(&draw.point)).unwrap().shrink(fails);
        assert_eq!((shrunk["a"], shrunk["c"]), (2.0, 2.0));
        assert!(fails(&shrunk) && shrunk["b"] < 5.0 + 1e-6, "{shrunk:?}");
    }
}

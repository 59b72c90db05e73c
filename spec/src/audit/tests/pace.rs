use std::time::Duration;

use rstest::rstest;

use crate::audit::pace::Pace;
use crate::report::{Cost, PerQuestion};

/// `code` is open, and usually takes 1000 steps. The runs take 10 steps, and the fastest that counts 2 s.
#[rstest]
#[case::too_few_runs(1, &[1, 2], 20, None)]
#[case::the_first_run_does_not_count(1, &[1, 3, 2], 30, Some(194))]
#[case::nor_do_later_ones(1, &[9, 2, 3, 1], 40, Some(192))]
#[case::copies_gain_their_root(16, &[9, 2, 3], 200, Some(40))]
#[case::past_the_usual(1, &[9, 2, 3], 3000, Some(300))]
fn the_time_left_follows_the_first_runs(
    #[case] copies: usize,
    #[case] seconds: &[u64],
    #[case] steps: u64,
    #[case] left: Option<u64>,
) {
    let (mut pace, mut cost) = (Pace::new(copies), PerQuestion::<Cost>::default());
    seconds.iter().for_each(|&took| pace.note(10, Duration::from_secs(took)));
    (pace.usual.code, cost.code.steps, cost.scheme.steps) = (1000, steps, 500);
    assert_eq!(pace.left(&cost).map(|time| time.as_secs_f64().round() as u64), left);
}

#[test]
fn after_many_runs_the_time_left_follows_the_clock() {
    let start = std::time::Instant::now();
    let (mut pace, mut cost) = (Pace::new(1), PerQuestion::<Cost>::default());
    (0..30).for_each(|_| pace.note(10, Duration::from_secs(100)));
    (pace.usual.code, cost.code.steps) = (1200, 300);
    let slept = Duration::from_millis(5);
    std::thread::sleep(slept);
    let left = pace.left(&cost).unwrap();
    assert!((3 * slept..=3 * start.elapsed()).contains(&left), "{left:?}");
}

use approx::assert_relative_eq;

use super::*;

/// The expected values are those of SciPy 1.17.1's L-BFGS-B.
#[rstest]
#[case(2, 10, (36, 44, Stop::SmallDecrease), 2.9280303063903133)]
#[case(2, 2, (38, 51, Stop::Stationary), 2.5043530760467454)]
#[case(10, 10, (71, 88, Stop::SmallDecrease), 9.544685291379318)]
fn lbfgs_b_retraces_the_original(
    #[case] size: usize,
    #[case] memory: usize,
    #[case] expected: (usize, usize, Stop),
    #[case] tenth_cost: f64,
) {
    let method = Method::Lbfgs(Lbfgs { memory, ..Lbfgs::new(Rules::LbfgsB) });
    let run = run(method, &[-1.2, 1.0].repeat(size / 2), rosenbrock);
    assert_relative_eq!(run.history[10].cost, tenth_cost, max_relative = 1e-9);
    assert_eq!((run.history.len() - 1, run.evaluations, run.stop), expected);
}

#[rstest]
#[case::within_the_scaled_norm(liu_nocedal(), 100.0, 9e-4, true)]
#[case::beyond_the_scaled_norm(liu_nocedal(), 100.0, 11e-4, false)]
#[case::euclidean_near_the_origin(liu_nocedal(), 0.0, 9e-6, false)]
#[case::largest_component(lbfgs_b(), 0.0, 1e-5, true)]
#[case::unscaled(lbfgs_b(), 100.0, 2e-5, false)]
fn each_rule_set_has_its_own_gradient_test(
    #[case] method: Method,
    #[case] x: f64,
    #[case] slope: f64,
    #[case] stationary: bool,
) {
    let run = run(method, &[x, x], |_, gradient| {
        gradient.fill(slope);
        0.0
    });
    assert_eq!(run.stop == Stop::Stationary, stationary);
}

#[test]
fn only_lbfgs_b_stops_on_a_small_relative_decrease() {
    let raised = || scalar(|x| (1e9 + x.powi(4), 4.0 * x.powi(3)));
    assert_eq!(run(lbfgs_b(), &[3.0], raised()).stop, Stop::SmallDecrease);
    assert!(run(lbfgs_b(), &[3.0], raised()).x[0] > 0.5);
    assert!(run(liu_nocedal(), &[3.0], raised()).x[0] < 0.1);
}

/// Zhang et al. (2000), (2)-(3), with `x - offset` above the threshold.
fn switched(offset: f64) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    scalar(move |mut x| {
        let mut slope = 1.0;
        for _ in 0..4 {
            let (rate, growth) = if x < 1.0 { (2.0 * x - 2.0, 1.2) } else { (x - offset, 1.1) };
            x += 0.1 * rate;
            slope *= growth;
        }
        (x * x, 2.0 * x * slope)
    })
}

/// The counts turn on every safeguard of the search. They come from a separate implementation.
#[rstest]
#[case(4.5, 35)]
#[case(4.2, 33)]
#[case(4.0, 25)]
#[case(3.5, 1)]
#[case(3.0, 7)]
fn the_1989_rules_are_trapped_at_jumps_as_often_as_expected(
    #[case] offset: f64,
    #[case] failures: usize,
) {
    let runs = (1..=300).map(|i| run(liu_nocedal(), &[0.01 * f64::from(i)], switched(offset)));
    let failed: Vec<_> = runs.filter(|run| run.cost > 1e-4).collect();
    assert_eq!(failed.len(), failures);
    assert!(failed.iter().all(|run| run.stop == Stop::LineSearchFailed));
}

#[test]
fn a_failed_search_keeps_the_ground_that_it_gained() {
    let run = run(liu_nocedal(), &[2.55], switched(4.0));
    assert!((1.5206..1.5211).contains(&run.x[0]), "{run:?}");
}

#[test]
fn lbfgs_b_clears_its_memory_before_it_gives_up() {
    // From the third call on, no point is in the domain.
    let spoilt = |method| {
        let mut calls = 0;
        run(method, &[3.0], |x, gradient| {
            calls += 1;
            gradient[0] = 2.0 * x[0];
            if calls < 3 { x[0] * x[0] } else { f64::NAN }
        })
    };
    let (patient, strict) = (spoilt(lbfgs_b()), spoilt(liu_nocedal()));
    assert_eq!((patient.stop, patient.evaluations), (Stop::LineSearchFailed, 42));
    assert_eq!((strict.stop, strict.evaluations), (Stop::LineSearchFailed, 22));
    assert_eq!((patient.x, strict.x), (vec![2.0], vec![2.0]));
}

//! The audit against random smooth and switched systems, with and without a planted fault.
//!
//! A false alarm is a failure of a verdict that the system deserves to pass. A miss is a pass of
//! the verdict that the fault should fail. The slow test takes `SALTUS_SYSTEMS`, the number of
//! systems in each class.

use proptest::array::uniform;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rayon::prelude::*;
use rstest::rstest;
use saltus::{Audit, Question, Report, Verdict};
use saltus_tests::random::{Fault, Offer, Switch, System, VARIABLES};
use statrs::distribution::{Beta, ContinuousCDF};

#[derive(Clone, Copy, Debug)]
enum Class {
    SmoothSound,
    SmoothWrongEntry,
    SmoothLostOrder,
    SwitchedSound,
    SwitchedWrongEntry,
    SwitchedSnapped,
    SwitchedIgnoredTime,
    OffsetSound,
    OffsetSnapped,
    OffsetIgnoredTime,
}

use Class::*;

#[derive(Clone, Debug)]
struct Trial {
    system: System,
    fault: Option<Fault>,
    seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Right,
    FalseAlarm,
    Miss,
    Inconclusive,
}

fn systems(switched: bool) -> impl Strategy<Value = System> {
    let signed = || uniform(-1.0..1.0);
    let switch = (0.3..0.6, any::<bool>(), signed()).prop_map(|(distance, falling, jump)| Switch {
        distance,
        falling,
        jump,
    });
    let offer = prop::sample::select(&[Offer::Both, Offer::Adjoint, Offer::Tangent]);
    let state = (1..=VARIABLES, uniform(0.5..1.5), uniform(-4..=5));
    let field = (uniform(signed()), signed(), signed(), switch);
    let code = (prop::sample::select(&[1, 2, 4]), 20..=60usize, any::<bool>(), offer);
    (state, field, code).prop_map(move |(state, field, code)| {
        let (variables, start, decades) = state;
        let (linear, nonlinear, forcing, switch) = field;
        let (order, steps, is_cost, offer) = code;
        let switch = switched.then_some(switch);
        System {
            variables,
            start,
            decades,
            offset: 0.0,
            linear,
            nonlinear,
            forcing,
            order,
            steps,
            is_cost,
            offer,
            switch,
        }
    })
}

/// Wrong entries whose sizes are spread evenly over the decades from `smallest` to 0.1.
fn wrong_entries(smallest: f64) -> BoxedStrategy<Option<Fault>> {
    let fault = |(row, column, decades, adjoint_only)| {
        Some(Fault::WrongEntry { row, column, size: 10f64.powf(decades), adjoint_only })
    };
    (0..VARIABLES, 0..VARIABLES, smallest.log10()..-1.0, any::<bool>()).prop_map(fault).boxed()
}

fn trials(class: Class) -> impl Strategy<Value = Trial> {
    let (switched, faults) = match class {
        SmoothSound => (false, Just(None).boxed()),
        SmoothWrongEntry => (false, wrong_entries(1e-6)),
        SmoothLostOrder => (false, Just(Some(Fault::LostOrder)).boxed()),
        SwitchedSound | OffsetSound => (true, Just(None).boxed()),
        // The audit promises 1e-6 only on smooth models.
        SwitchedWrongEntry => (true, wrong_entries(1e-4)),
        SwitchedSnapped | OffsetSnapped => (true, Just(Some(Fault::Snapped)).boxed()),
        SwitchedIgnoredTime | OffsetIgnoredTime => {
            (true, Just(Some(Fault::IgnoredSwitchTime)).boxed())
        }
    };
    let offsets = match class {
        OffsetSound | OffsetSnapped | OffsetIgnoredTime => {
            (1.0..4.0).prop_map(|decades| 10f64.powf(decades)).boxed()
        }
        _ => Just(0.0).boxed(),
    };
    (systems(switched), faults, 0..1000u64, offsets)
        .prop_map(|(system, fault, seed, offset)| Trial {
            system: System { offset, ..system },
            fault,
            seed,
        })
        .prop_filter("the fault must show", |trial| trial.system.subject(trial.fault).is_some())
}

fn runner(cases: u32) -> TestRunner {
    let rng_seed = RngSeed::Fixed(0);
    TestRunner::new(Config {
        cases,
        rng_seed,
        max_shrink_iters: 50,
        failure_persistence: None,
        ..Config::default()
    })
}

impl Trial {
    fn audit(&self) -> Report {
        let mut subject = self.system.subject(self.fault).expect("a fault that shows");
        Audit::new().seed(self.seed).run(&mut subject).expect("an audit that runs")
    }

    fn outcome(&self, report: &Report) -> Outcome {
        let target = self.fault.map(Fault::question);
        // A wrong derivative may rightly fail `equation` too, or be too small to.
        let is_sound = |&&question: &&Question| {
            Some(question) != target
                && (question, target) != (Question::Equation, Some(Question::Code))
        };
        let sound: Vec<_> =
            Question::ALL.iter().filter(is_sound).map(|&q| report.verdicts[q]).collect();
        match target.map(|question| report.verdicts[question]) {
            Some(Verdict::Pass | Verdict::Skipped) => Outcome::Miss,
            _ if sound.contains(&Verdict::Fail) => Outcome::FalseAlarm,
            Some(Verdict::Fail) => Outcome::Right,
            None if sound.iter().all(|&verdict| verdict == Verdict::Pass) => Outcome::Right,
            _ => Outcome::Inconclusive,
        }
    }
}

#[rstest]
fn sound_systems_have_the_derivatives_of_their_code(#[values(false, true)] switched: bool) {
    let result = runner(100).run(&systems(switched), |system| {
        // The differences are good to 1e-8, which is far below the smallest fault.
        prop_assert!(system.error_when_sound() < 1e-7, "{:e}", system.error_when_sound());
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
}

#[rstest]
fn no_false_alarm_and_no_miss(
    #[values(
        SmoothSound,
        SmoothWrongEntry,
        SmoothLostOrder,
        SwitchedSound,
        SwitchedWrongEntry,
        SwitchedSnapped,
        SwitchedIgnoredTime,
        OffsetSound,
        OffsetSnapped,
        OffsetIgnoredTime
    )]
    class: Class,
) {
    let result = runner(6).run(&trials(class), |trial| {
        let report = trial.audit();
        let outcome = trial.outcome(&report);
        prop_assert!(
            matches!(outcome, Outcome::Right | Outcome::Inconclusive),
            "{outcome:?}\n\n{report:#}"
        );
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
}

/// A count, with the one-sided 95% upper bound of Clopper and Pearson on its rate.
fn rate(count: usize, total: usize) -> String {
    let beta = Beta::new(count as f64 + 1.0, (total - count) as f64);
    format!("{count} (≤ {:.1}%)", 100.0 * beta.map_or(1.0, |beta| beta.inverse_cdf(0.95)))
}

#[test]
fn none_in_300_bounds_the_rate_at_one_percent() {
    assert_eq!(rate(0, 300), "0 (≤ 1.0%)");
    assert_eq!(rate(3, 3), "3 (≤ 100.0%)");
}

#[test]
#[ignore = "slow: audits 300 systems of each class"]
fn rates_of_false_alarms_misses_and_inconclusives() {
    let total = std::env::var("SALTUS_SYSTEMS").map_or(300, |n| n.parse().expect("a count"));
    assert!(total > 0, "no system to audit");
    let mut errors = Vec::new();
    println!("| Class | Systems | False alarms | Misses | Inconclusive |\n|---|---|---|---|---|");
    for class in [
        SmoothSound,
        SmoothWrongEntry,
        SmoothLostOrder,
        SwitchedSound,
        SwitchedWrongEntry,
        SwitchedSnapped,
        SwitchedIgnoredTime,
        OffsetSound,
        OffsetSnapped,
        OffsetIgnoredTime,
    ] {
        let (strategy, mut runner) = (trials(class), runner(1));
        let draw = |_| strategy.new_tree(&mut runner).expect("a system").current();
        let drawn: Vec<_> = (0..total).map(draw).collect();
        let outcomes: Vec<_> =
            drawn.par_iter().map(|trial| trial.outcome(&trial.audit())).collect();
        let rates = [Outcome::FalseAlarm, Outcome::Miss, Outcome::Inconclusive]
            .map(|kind| rate(outcomes.iter().filter(|&&outcome| outcome == kind).count(), total));
        println!("| {class:?} | {total} | {} |", rates.join(" | "));
        let is_error =
            |pair: &(Outcome, Trial)| matches!(pair.0, Outcome::FalseAlarm | Outcome::Miss);
        errors.extend(outcomes.into_iter().zip(drawn).filter(is_error));
    }
    for (outcome, trial) in errors.iter().take(10) {
        println!("\n{outcome:?}: {trial:?}\n{:#}", trial.audit());
    }
    assert!(errors.is_empty(), "{} false alarms and misses", errors.len());
}

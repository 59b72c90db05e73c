//! The audit against random smooth and switched systems, with and without a planted fault.
//!
//! A false alarm is a failure of a verdict that the system deserves to pass. A miss is a pass of
//! the verdict that the fault should fail. The slow test takes `SALTUS_SYSTEMS`, the number of
//! systems in each class, `SALTUS_SYSTEMS_SEED`, which draws other ones, and
//! `SALTUS_SYSTEMS_ONLY`, a list of classes or of systems, such as `SteepSound,SmoothSound/17`,
//! where 17 is the seed of the frame.

use proptest::array::uniform;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rayon::prelude::*;
use rstest::rstest;
use saltus::{Audit, Finding, Question, Report, Run, Subject, Verdict};
use saltus_tests::random::{Fault, Offer, Switch, System, VARIABLES};
use saltus_tests::{Frame, IS_PINNED_PLATFORM, Origin, digest, is_true};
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
    SteepSound,
    SteepSnapped,
    SteepIgnoredTime,
}

use Class::*;

const CLASSES: [Class; 10] = [
    SmoothSound,
    SmoothWrongEntry,
    SmoothLostOrder,
    SwitchedSound,
    SwitchedWrongEntry,
    SwitchedSnapped,
    SwitchedIgnoredTime,
    SteepSound,
    SteepSnapped,
    SteepIgnoredTime,
];

#[derive(Clone, Debug)]
struct Trial {
    system: System,
    fault: Option<Fault>,
    frame: Frame,
    seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Right,
    FalseAlarm,
    Miss,
    /// A finding quotes a slope that is off by more than a tenth of the error that it reports.
    Untrue,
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
    // Most systems are small, since the time grows with the cube of the variables.
    let state = (prop_oneof![4 => 1..=3usize, 1 => 4..=VARIABLES], uniform(0.5..1.5));
    let field = (uniform(uniform(-1.0..1.0)), signed(), signed(), switch);
    let code = (prop::sample::select(&[1, 2, 4]), 20..=60usize, any::<bool>(), offer);
    (state, field, code).prop_map(move |(state, field, code)| {
        let (variables, start) = state;
        let (linear, nonlinear, forcing, switch) = field;
        let (order, steps, is_cost, offer) = code;
        let switch = switched.then_some(switch);
        System {
            variables,
            start,
            steepness: 0.0,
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

fn frames() -> impl Strategy<Value = Frame> {
    let origins = prop_oneof![
        Just(Origin::Natural),
        Just(Origin::InputsFromZero),
        Just(Origin::AllFromZero),
        (1.0..5.0).prop_map(|decades| Origin::Offset(10f64.powf(decades))),
    ];
    (any::<u64>(), origins).prop_map(|(seed, origin)| Frame { seed, origin, offset_outputs: true })
}

fn trials(class: Class) -> impl Strategy<Value = Trial> {
    candidates(class).prop_filter("the fault must show", Trial::shows)
}

fn candidates(class: Class) -> impl Strategy<Value = Trial> {
    let (switched, faults) = match class {
        SmoothSound => (false, Just(None).boxed()),
        SmoothWrongEntry => (false, wrong_entries(1e-6)),
        SmoothLostOrder => (false, Just(Some(Fault::LostOrder)).boxed()),
        SwitchedSound | SteepSound => (true, Just(None).boxed()),
        // The audit promises 1e-6 only on smooth models.
        SwitchedWrongEntry => (true, wrong_entries(1e-4)),
        SwitchedSnapped | SteepSnapped => (true, Just(Some(Fault::Snapped)).boxed()),
        SwitchedIgnoredTime | SteepIgnoredTime => {
            (true, Just(Some(Fault::IgnoredSwitchTime)).boxed())
        }
    };
    let steepness = match class {
        SteepSound | SteepSnapped | SteepIgnoredTime => (1.0..20.0).boxed(),
        _ => Just(0.0).boxed(),
    };
    (systems(switched), faults, frames(), 0..1000u64, steepness).prop_map(
        |(system, fault, frame, seed, steepness)| {
            // Beside e^(20z), an offset would leave floating point nothing to resolve.
            let frame = Frame { offset_outputs: steepness == 0.0, ..frame };
            Trial { system: System { steepness, ..system }, fault, frame, seed }
        },
    )
}

fn runner(cases: u32) -> TestRunner {
    let seed = std::env::var("SALTUS_SYSTEMS_SEED").map_or(0, |n| n.parse().expect("a seed"));
    let rng_seed = RngSeed::Fixed(seed);
    TestRunner::new(Config {
        cases,
        rng_seed,
        max_shrink_iters: 50,
        failure_persistence: None,
        ..Config::default()
    })
}

impl Trial {
    fn shows(&self) -> bool {
        self.system.subject(self.fault).is_some()
    }

    fn subject(&self, fault: Option<Fault>) -> impl Subject + use<> {
        self.frame.around(self.system.subject(fault).expect("a fault that shows"))
    }

    fn audit(&self) -> Report {
        Audit::new().seed(self.seed).run(&mut self.subject(self.fault)).expect("an audit that runs")
    }

    /// Holds a finding's witness against the derivatives of the faulty and the sound system.
    fn is_true(&self, finding: &Finding) -> bool {
        let number = |name: &str| finding.evidence.get(name).map(|x| x.0);
        let index = |names: &[String]| names[0][2..names[0].len() - 1].parse::<usize>().unwrap();
        let (Some(claimed), Some(actual)) = (number("claimed"), number("actual")) else {
            return true;
        };
        // Away from x0, a finding on many inputs gives only its own.
        if finding.evidence.keys().any(|name| name.starts_with("at ")) {
            return true;
        }
        let entry = |fault, steps: usize| {
            let (mut subject, run) = (self.subject(fault), Run::new(steps));
            let x0 = subject.describe().x0;
            let unit =
                |len: usize, at: usize| (0..len).map(|i| f64::from(i == at)).collect::<Vec<_>>();
            let (input, output) = (index(&finding.inputs), index(&finding.outputs));
            match self.system.offer {
                Offer::Tangent => {
                    subject.tangent(&x0, &unit(x0.len(), input), run).unwrap()[output]
                }
                _ => {
                    let outputs = if self.system.is_cost { 1 } else { x0.len() };
                    subject.adjoint(&x0, &unit(outputs, output), run).unwrap()[input]
                }
            }
        };
        let usual = self.system.steps;
        let steps = number("steps")
            .map_or([usual; 2], |steps| [steps as usize, (8 * steps as usize).max(256 * usual)]);
        is_true([claimed, actual], [entry(self.fault, steps[0]), entry(None, steps[1])])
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
            _ if !report.findings.iter().all(|finding| self.is_true(finding)) => Outcome::Untrue,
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
        SteepSound,
        SteepSnapped,
        SteepIgnoredTime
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

/// Units and order change no verdict, and an origin turns none into its opposite.
#[rstest]
fn verdicts_do_not_depend_on_the_frame(
    #[values(
        SmoothSound,
        SmoothWrongEntry,
        SmoothLostOrder,
        SwitchedSound,
        SwitchedSnapped,
        SteepSnapped
    )]
    class: Class,
) {
    let result =
        runner(6).run(&(trials(class), any::<u64>()), |(trial, seed)| {
            let verdicts = |frame| {
                let verdicts = Trial { frame, ..trial.clone() }.audit().verdicts;
                // An error near the tolerance may or may not fail `equation` as well.
                let is_borderline = matches!(trial.fault, Some(Fault::WrongEntry { .. }));
                [
                    verdicts.scheme,
                    verdicts.code,
                    if is_borderline { verdicts.code } else { verdicts.equation },
                ]
            };
            let given = verdicts(trial.frame);
            prop_assert_eq!(given, verdicts(Frame { seed, ..trial.frame }));
            let natural = verdicts(Frame { origin: Origin::Natural, ..trial.frame });
            prop_assert!((0..3).all(|k| given[k] == natural[k]
                || [given[k], natural[k]].contains(&Verdict::Inconclusive)));
            Ok(())
        });
    result.unwrap_or_else(|error| panic!("{error}"));
}

/// A change to a rule shows here as a change of work, in frames that the zoo does not pin.
#[test]
fn the_verdicts_and_the_work_are_as_last_accepted() {
    let mut runner = TestRunner::deterministic();
    let mut draw = |class| (class, trials(class).new_tree(&mut runner).unwrap().current());
    let drawn: Vec<_> = CLASSES.iter().flat_map(|&class| [class; 10]).map(&mut draw).collect();
    let line = |(class, trial): &(Class, Trial)| format!("{class:?}: {}\n", digest(&trial.audit()));
    if IS_PINNED_PLATFORM {
        insta::assert_snapshot!(drawn.par_iter().map(line).collect::<String>());
    }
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

    let (only, mut errors) = (std::env::var("SALTUS_SYSTEMS_ONLY").ok(), Vec::new());
    println!(
        "| Class | Systems | False alarms | Misses | Untrue | Inconclusive |\n|---|---|---|---|---|---|"
    );
    for class in CLASSES {
        let (strategy, mut runner) = (candidates(class), runner(1));
        let draw = |_| strategy.new_tree(&mut runner).expect("a system").current();
        let is_wanted = |trial: &Trial| {
            let names = [format!("{class:?}"), format!("{class:?}/{}", trial.frame.seed)];
            only.as_ref()
                .is_none_or(|only| only.split(',').any(|name| names.contains(&name.into())))
        };
        // In every class, the fault shows in more than one candidate in five.
        let wanted = (0..5 * total + 100).map(draw).filter(is_wanted).filter(Trial::shows);
        let drawn: Vec<_> = wanted.take(total).collect();
        assert!(drawn.len() == total || only.is_some());
        let (total, outcome) = (drawn.len(), |trial: &Trial| trial.outcome(&trial.audit()));
        let outcomes: Vec<_> = drawn.par_iter().map(outcome).collect();
        let rates = [Outcome::FalseAlarm, Outcome::Miss, Outcome::Untrue, Outcome::Inconclusive]
            .map(|kind| rate(outcomes.iter().filter(|&&outcome| outcome == kind).count(), total));
        println!("| {class:?} | {total} | {} |", rates.join(" | "));
        for (outcome, trial) in outcomes.into_iter().zip(drawn) {
            errors.extend((outcome != Outcome::Right).then_some((outcome, class, trial)));
        }
    }

    errors.sort_by_key(|error| error.0 == Outcome::Inconclusive);
    for (outcome, class, trial) in errors.iter().take(60) {
        let Trial { system: System { variables, order, steps, steepness, .. }, fault, frame, seed } =
            trial;
        let system =
            format!("{variables} variables, order {order}, {steps} steps, steepness {steepness}");
        println!("\n{outcome:?}: {class:?}, {system}, {fault:?}, {frame:?}, seed {seed}");
        println!("{}", trial.audit());
    }
    errors.retain(|error| error.0 != Outcome::Inconclusive);
    assert!(errors.is_empty(), "{} false alarms, misses and untrue witnesses", errors.len());
}

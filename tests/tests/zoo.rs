//! The audit against a zoo of faulty subjects, their repaired twins, and awkward sound ones.
//!
//! The slow test takes `SALTUS_ZOO`, a part of the names to run, and `SALTUS_ZOO_SEEDS`.

use std::collections::BTreeMap;
use std::env;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rayon::prelude::*;
use rstest::rstest;
use saltus::Question::{Code, Equation, Scheme};
use saltus::{Audit, Question, Subject, Verdict};
use saltus_tests::zoo::derivatives::*;
use saltus_tests::zoo::fields::*;
use saltus_tests::zoo::forward::*;
use saltus_tests::zoo::pitfalls::*;
use saltus_tests::zoo::sound::*;
use saltus_tests::zoo::switches::*;
use saltus_tests::{Expect, Frame, IS_PINNED_PLATFORM, Origin, Specimen, digest, witness};

const QUICK_SEEDS: u64 = 2;

const SMOOTH: Expect = Expect::SMOOTH;
const SOUND: Expect = Expect::SOUND;
const AWKWARD: Expect = Expect::AWKWARD;
const SNAPPED: Expect = Expect::equation("snapped-switch");
const WRONG_SLOPE: Expect = Expect::code("wrong-slope");
const MISMATCH: Expect = Expect::code("transpose-mismatch");
const LOST_ORDER: Expect = Expect::scheme("order-below-declared");

fn wrong_in_the_limit() -> Expect {
    WRONG_SLOPE.failing(Equation, "wrong-limit-slope")
}

fn right_in_the_limit(finding: &'static str) -> Expect {
    Expect::code(finding).passing(Equation)
}

struct Case {
    name: &'static str,
    build: fn() -> Specimen,
    expect: Expect,
}

impl Case {
    /// The mismatches, and the report or the error behind them.
    fn audit(&self, seed: u64) -> (Vec<String>, String) {
        let mut subject = (self.build)();
        match Audit::new().seed(seed).run(&mut subject) {
            Ok(report) => {
                (self.expect.mismatches(&subject.describe(), &report), format!("{report:#}"))
            }
            Err(error) => (vec![format!("the audit could not run: {error}")], String::new()),
        }
    }

    fn assert_audited_rightly(&self) {
        for seed in 0..QUICK_SEEDS {
            let (mismatches, report) = self.audit(seed);
            assert!(
                mismatches.is_empty(),
                "{}, seed {seed}: {mismatches:#?}\n\n{report}",
                self.name
            );
        }
    }
}

/// Makes two tests of each subject, and the list of them all. A faulty subject's line gives what
/// it deserves, and then what its repaired twin does.
macro_rules! zoo {
    (faulty { $($faulty:ident: $fault:expr, $repaired:expr;)* } sound { $($sound:ident: $verdicts:expr;)* }) => {
        zoo!(@group faulty $($faulty, || crate::$faulty(true), $fault;)*);
        zoo!(@group repaired $($faulty, || crate::$faulty(false), $repaired;)*);
        zoo!(@group sound $($sound, crate::$sound, $verdicts;)*);
    };
    (@group $group:ident $($name:ident, $build:expr, $expect:expr;)*) => {
        mod $group {
            use super::*;

            pub fn cases() -> Vec<Case> {
                vec![$($name::case()),*]
            }

            $(mod $name {
                use super::*;

                pub fn case() -> Case {
                    let name = concat!(stringify!($group), "::", stringify!($name));
                    Case { name, build: $build, expect: $expect }
                }

                #[test]
                fn is_audited_rightly() {
                    case().assert_audited_rightly();
                }

                #[test]
                fn is_what_it_claims() {
                    witness::confirm(case().build, case().expect);
                }
            })*
        }
    };
}

zoo! {
    faulty {
        // A switch snapped to a time level
        snapped_speed: SNAPPED, SOUND;
        snapped_on_a_level: SNAPPED.doubting(Code), SOUND;
        snapped_condensation: SNAPPED, SOUND;
        snapped_two_percent: SNAPPED, SOUND;
        snapped_two_percent_cart: SNAPPED, SOUND;
        // The switch time is an input
        switch_time: SNAPPED.at("p"), SOUND;
        heater_timer: SNAPPED.at("off_time"), SOUND;
        // A reset snapped to a time level
        snapped_wall: SNAPPED, SOUND;
        snapped_ball: SNAPPED, SOUND;
        // Sliding seen as chatter. The first twin's output and gradient are both 0.
        chatter: SNAPPED, AWKWARD;
        chattering_block: SNAPPED, SOUND;
        chattering_humidity: SNAPPED, SOUND;
        // Right for the equation, and not for the code
        coarse_grain_speed: right_in_the_limit("coarse-grain-adjoint"), SOUND;
        coarse_grain_condensation: right_in_the_limit("coarse-grain-adjoint"), SOUND;
        continuous_logistic: right_in_the_limit("continuous-adjoint"), SMOOTH;
        continuous_predator_prey: right_in_the_limit("continuous-adjoint"), SMOOTH;
        // A jump term that is missing, from the wrong side, or for one direction only
        ignored_switch_time: wrong_in_the_limit().from_step(16), SOUND;
        ignored_condensation_time: wrong_in_the_limit(), SOUND;
        wrong_side_of_a_reset: wrong_in_the_limit(), SOUND;
        wrong_side_of_a_switch: wrong_in_the_limit().at("skin").from_step(18), SOUND;
        falling_threshold: wrong_in_the_limit(), SOUND;
        falling_after_rising: wrong_in_the_limit().from_step(52), SOUND;
        // The inverse for the transpose, in a variable with tiny values
        inverse_unit: MISMATCH.at("q"), SMOOTH;
        inverse_unit_in_a_cost: WRONG_SLOPE.at("q"), SMOOTH;
        // The transpose forgotten
        untransposed_matrix: WRONG_SLOPE, SMOOTH;
        untransposed_lorenz: MISMATCH.from_step(1), SMOOTH;
        // Assigned where it should add
        assigned_copy: MISMATCH.at("x[0]"), SMOOTH;
        assigned_parameter: WRONG_SLOPE.at("k"), SMOOTH;
        // A workspace not cleared
        stale_gradient: Expect::code("derivative-not-repeatable"), SMOOTH;
        stale_workspace: Expect::code("derivative-not-repeatable"), SMOOTH;
        // A tape slot overwritten, or off by one
        overwritten_tape: WRONG_SLOPE, SMOOTH;
        overwritten_trajectory: WRONG_SLOPE, SMOOTH;
        shifted_tape: MISMATCH, SMOOTH;
        // A branch tested again on the updated state
        retested_mixing: WRONG_SLOPE, SOUND;
        retested_convection: MISMATCH.from_step(20), SOUND;
        // Counted twice
        doubled_slot: WRONG_SLOPE, SMOOTH;
        doubled_observation: WRONG_SLOPE.from_step(20), SMOOTH;
        doubled_halo: MISMATCH.at("u[15]").from_step(1), SOUND;
        // A term missing from tangent and adjoint alike
        frozen_drag: wrong_in_the_limit(), SMOOTH;
        missing_photolysis: wrong_in_the_limit().at("ozone").from_step(22), SMOOTH;
        missing_two_percent: wrong_in_the_limit(), SMOOTH;
        // The cost term at t = 0 dropped
        dropped_background: WRONG_SLOPE, SMOOTH;
        dropped_first_observation: MISMATCH.at("prey").from_step(1), SMOOTH;
        // One wrong entry among thousands
        one_cell_of_a_gradient: WRONG_SLOPE.at("u[7321]"), SMOOTH;
        one_cell_of_a_field: MISMATCH.at("x[4096]"), SMOOTH;
        // A relative error of 1e-6
        one_in_a_million: WRONG_SLOPE, SMOOTH;
        mistyped_constant: WRONG_SLOPE, SMOOTH;
        // NaN from a branch not taken
        masked_root: Expect::code("derivative-not-finite"), SOUND;
        masked_autoconversion: Expect::code("derivative-not-finite").from_step(31), SOUND;
        // A shortcut at an exact value
        zero_shortcut: Expect::code("wrong-at-exact-value").at("a"), SMOOTH;
        zero_forcing: Expect::code("wrong-at-exact-value").at("amplitude"), SMOOTH;
        // A derivative that is not linear
        forced_tangent: Expect::code("derivative-not-linear"), SMOOTH;
        clipped_adjoint: Expect::code("derivative-not-linear"), SMOOTH;
        // A wrong stage time
        stage_time_quadrature: LOST_ORDER.passing(Code), SMOOTH;
        stage_time_duffing: LOST_ORDER.passing(Code), SMOOTH;
        // A mistyped tableau
        mistyped_tableau_logistic: LOST_ORDER.passing(Code), SMOOTH;
        mistyped_tableau_predator_prey: LOST_ORDER.passing(Code), SMOOTH;
        // Convergence to something else
        rounded_weights_logistic: Expect::scheme("wrong-limit").passing(Code), SMOOTH;
        wrong_hemisphere: Expect::scheme("wrong-limit").passing(Code), SMOOTH;
        // An inconsistent term in each step
        printed_filter: Expect::scheme("no-convergence").passing(Code), SOUND;
        source_without_dt: Expect::scheme("no-convergence").passing(Code), SMOOTH;
        // State kept between calls
        saved_slope: Expect::scheme("forward-not-repeatable"), SMOOTH;
        saved_soil: Expect::scheme("forward-not-repeatable"), SMOOTH;
        // NaN at x0, at the usual resolution or a finer one
        overshoot: Expect::scheme("forward-not-finite"), SOUND;
        removable_singularity: Expect::scheme("forward-not-finite"), SMOOTH;
    }
    sound {
        // A base point on a kink or a tie
        four_way_tie: AWKWARD;
        tied_nutrients: AWKWARD;
        // Single precision
        single_sine: AWKWARD;
        single_pendulum: AWKWARD;
        // A tiny sensitivity on a large value
        tiny_sensitivity: AWKWARD;
        tiny_mass_change: AWKWARD;
        // Noise from an inner iteration
        inner_iteration: AWKWARD;
        inner_iteration_in_time: AWKWARD;
        // Rounding past a fixed budget
        nearly_constant_field: AWKWARD;
        anomaly_on_a_reference: AWKWARD;
        // A probe leaves the domain
        root_near_zero: AWKWARD;
        almost_full_cover: AWKWARD;
        // A remainder already at rounding level
        linear_chain: SMOOTH;
        exact_scheme: SMOOTH;
        converged_scheme: SMOOTH;
        // Mixed units
        mixed_units: SMOOTH;
        mixed_units_in_chemistry: SOUND;
        // A threshold with no jump
        threshold_without_a_jump: SOUND;
        stop_spring: SOUND;
        // A switch on the clock, or one never reached
        clock_switch: SMOOTH;
        clock_switch_between_levels: AWKWARD.passing(Code);
        unreached_threshold: SMOOTH;
        unreached_stop: SMOOTH;
        // A zero gradient
        at_the_minimum: AWKWARD;
        inflection: AWKWARD;
        // A long chaotic window
        chaotic_lorenz: AWKWARD;
        chaotic_map: AWKWARD;
        // Grazing contact
        grazed_ceiling: AWKWARD;
        grazed_threshold: AWKWARD;
    }
}

/// Makes a test of each subject whose verdicts and slopes are known from a closed form.
macro_rules! pitfalls {
    ($($name:ident: $build:expr, $expect:expr;)*) => {
        fn pitfalls() -> Vec<Case> {
            vec![$(Case { name: concat!("pitfall::", stringify!($name)), build: || $build, expect: $expect }),*]
        }

        mod pitfall {
            $(#[test]
            fn $name() {
                let name = concat!("pitfall::", stringify!($name));
                super::pitfalls().iter().find(|case| case.name == name).unwrap().assert_audited_rightly();
            })*
        }
    };
}

pitfalls! {
    // The scale of a zero, or the weight of an output, is guessed
    anomaly_in_large_units: rising_anomaly(1e9), SNAPPED.quoting(1.0, 0.25);
    anomaly_in_small_units: rising_anomaly(1e-9), SNAPPED.quoting(1.0, 0.25);
    steep_output: arrhenius_after_a_switch(), SNAPPED.quoting(3.0, 1.5);
    // Wrong only at x0, and right only at x0
    solver_at_rest: solver_at_rest(), SOUND.doubting(Scheme).ignoring(Code).failing(Equation, "wrong-limit-slope");
    outside_a_kink: kink_with_slope(-1.0), Expect::code("wrong-at-exact-value").quoting(-1.0, 1.0);
    inside_a_kink: kink_with_slope(2.5), SOUND.noting("not-smooth-at-x0");
    both_branches_of_a_tie: largest_of_three([1.0, 1.0, 0.0]), Expect::code("wrong-at-exact-value");
    no_branch_of_a_tie: largest_of_three([0.0; 3]), Expect::code("wrong-at-exact-value");
    a_mixture_at_a_tie: largest_of_three([0.2, 0.3, 0.5]), SOUND.noting("not-smooth-at-x0");
    many_separate_kinks: rectified_sum(), SOUND.noting("not-smooth-at-x0");
    frozen_branch: frozen_limiter(), WRONG_SLOPE.quoting(1.0, 0.2);
    floor: cloud_water_under_a_floor(), SOUND.noting("under-a-floor");
    // Nothing was tested
    steps_unused: steps_unused(), SOUND.leaving_open(Scheme).leaving_open(Equation).noting("steps-ignored");
    steps_unused_by_an_exact_scheme: exact_propagator(), SOUND;
    misspelt: misspelt_derivative(), SOUND.leaving_open(Code).leaving_open(Equation).noting("misspelt-derivative");
    // The usual steps are far from the limit
    missed_shower: missed_shower(), SOUND.noting("usual-steps-too-coarse");
    // Probes far outside the physical range
    dead_band: guarded_dead_band(), SOUND;
    // Rounding in the derivative, and half precision
    cancellation: thin_cloud(), SOUND;
    half: rounded_product(11, true), AWKWARD;
    bfloat16: rounded_product(8, true), AWKWARD;
    half_inside: rounded_product(11, false), AWKWARD;
    // An error that is random in Δt
    noise_path: noisy_decay(true), AWKWARD.passing(Code);
    noise_drawn_afresh: noisy_decay(false), SOUND.leaving_open(Scheme).leaving_open(Equation);
    // A real fault beside noise
    fault_beside_an_iteration: tight_iteration_with_a_fault(), WRONG_SLOPE;
    // A refusal of finer steps
    short_tape: short_tape(), SOUND.leaving_open(Equation).noting("finer-steps-refused");
    // The wrong cause is named
    fixed_staircase: tabulated_rate(), SOUND;
    // The numbers are not those at x0, or not the worst
    worst_entry: two_wrong_entries(), WRONG_SLOPE.quoting(4e-7, 1e-9);
}

fn all_cases() -> Vec<Case> {
    [faulty::cases(), repaired::cases(), sound::cases(), pitfalls()].into_iter().flatten().collect()
}

/// Audits each subject in `count` random frames. Returns the verdicts that depend on the units or
/// the order, or that an origin turns into their opposite; and the share that an origin leaves open.
fn frame_dependence(count: usize) -> (Vec<String>, f64) {
    let origins = prop_oneof![
        Just(Origin::Natural),
        Just(Origin::InputsFromZero),
        Just(Origin::AllFromZero),
        (1.0..4.0).prop_map(|decades| Origin::Offset(10f64.powf(decades))),
    ];
    let frames = (any::<u64>(), origins).prop_map(|(seed, origin)| Frame {
        seed,
        origin,
        offset_outputs: true,
    });
    let mut runner = TestRunner::new(Config { rng_seed: RngSeed::Fixed(0), ..Config::default() });
    let mut draw = || frames.new_tree(&mut runner).expect("a frame").current();
    let cases: Vec<_> = all_cases()
        .into_iter()
        .map(|case| (case, [(); 1].repeat(count).iter().map(|()| draw()).collect::<Vec<_>>()))
        .collect();
    let compare = |(case, frames): &(Case, Vec<Frame>)| {
        let verdicts = |subject: &mut dyn Subject| {
            saltus::audit(subject).expect("an audit that runs").verdicts
        };
        let natural = verdicts(&mut (case.build)());
        let differences = frames.iter().flat_map(|frame| {
            let framed = verdicts(&mut frame.around((case.build)()));
            let differing = Question::ALL
                .iter()
                .filter(move |&&q| framed[q] != natural[q] && case.expect.binds(q));
            differing.map(move |&q| {
                let is_false_alarm = framed[q] == Verdict::Fail && case.expect.may_be_open(q);
                let is_open =
                    [framed[q], natural[q]].contains(&Verdict::Inconclusive) && !is_false_alarm;
                let text =
                    format!("{}: {q} is {}, but {} in {frame:?}", case.name, natural[q], framed[q]);
                (is_open && (frame.origin != Origin::Natural || case.expect.may_be_open(q)), text)
            })
        });
        differences.collect::<Vec<_>>()
    };
    let (open, wrong): (Vec<_>, Vec<_>) =
        cases.par_iter().flat_map(compare).partition(|found| found.0);
    open.iter().for_each(|(_, text)| println!("{text}"));
    (
        wrong.into_iter().map(|found| found.1).collect(),
        open.len() as f64 / (3 * count * cases.len()) as f64,
    )
}

#[rstest]
#[case::quickly(1)]
#[ignore = "slow: audits every subject in 20 frames"]
#[case::thoroughly(20)]
fn verdicts_do_not_depend_on_the_frame(#[case] count: usize) {
    let (wrong, open) = frame_dependence(count);
    println!("{:.1}% of the verdicts were decided in one frame and open in another", 100.0 * open);
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(open < 0.02, "an origin should rarely leave a verdict open");
}

#[test]
#[ignore = "slow: audits every subject with 100 seeds"]
fn every_subject_with_many_seeds() {
    let filter = env::var("SALTUS_ZOO").unwrap_or_default();
    let seeds: u64 =
        env::var("SALTUS_ZOO_SEEDS").map_or(100, |n| n.parse().expect("a count of seeds"));
    let cases: Vec<_> =
        all_cases().into_iter().filter(|case| case.name.contains(&filter)).collect();
    let audits: Vec<_> =
        cases.iter().flat_map(|case| (0..seeds).map(move |seed| (case, seed))).collect();
    assert!(!audits.is_empty(), "nothing to audit: no seeds, or no name contains `{filter}`");

    let results: Vec<_> = audits.par_iter().map(|(case, seed)| case.audit(*seed).0).collect();
    let mut table = BTreeMap::<_, Vec<u64>>::new();
    for ((case, seed), mismatches) in audits.iter().zip(results) {
        for mismatch in mismatches {
            table.entry((case.name, mismatch)).or_default().push(*seed);
        }
    }
    println!("{} subjects, {seeds} seeds each, {} kinds of mismatch", cases.len(), table.len());
    for ((name, mismatch), failed) in &table {
        println!("{name:<42} {:>3} seeds from {:<3} {mismatch}", failed.len(), failed[0]);
    }
    assert!(table.is_empty(), "the audit misjudged the subjects in the table above");
}

#[rstest]
#[case::a_fault_taken_for_sound(|| frozen_drag(true), SMOOTH)]
#[case::a_twin_taken_for_faulty(|| snapped_speed(false), SNAPPED)]
#[case::a_fault_taken_for_awkward(|| stale_gradient(true), AWKWARD)]
#[case::the_wrong_finding(|| untransposed_lorenz(true), WRONG_SLOPE)]
#[case::the_wrong_input(|| inverse_unit(true), MISMATCH.at("p"))]
#[case::the_wrong_step(|| untransposed_lorenz(true), MISMATCH.from_step(2))]
fn a_wrong_expectation_is_noticed(#[case] build: fn() -> Specimen, #[case] expect: Expect) {
    assert!(std::panic::catch_unwind(|| witness::confirm(build, expect)).is_err());
    assert_ne!(Case { name: "mislabelled", build, expect }.audit(0).0, Vec::<String>::new());
}

/// A change to a rule shows here as a change of work, also where no verdict changes.
/// `INSTA_UPDATE=always` accepts it.
#[test]
fn the_verdicts_and_the_work_are_as_last_accepted() {
    let line = |case: &Case| {
        // Units of 1 would hide a product that should be a quotient.
        let frame = Frame { seed: 0, origin: Origin::Natural, offset_outputs: true };
        let subjects: [&mut dyn Subject; 2] =
            [&mut (case.build)(), &mut frame.around((case.build)())];
        let [natural, framed] =
            subjects.map(|subject| saltus::audit(subject).expect("an audit that runs"));
        format!("{}\n  {}\n  {}\n", case.name, digest(&natural), digest(&framed))
    };
    if IS_PINNED_PLATFORM {
        insta::assert_snapshot!(all_cases().par_iter().map(line).collect::<String>());
    }
}

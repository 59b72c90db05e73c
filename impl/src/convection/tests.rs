use std::array::from_fn;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use proptest::prelude::*;
use rstest::rstest;

use super::cloud::static_energy_drop;
use super::thermodynamics::{Saturated, virtual_temperature};
use super::*;

// The expected values for this column come from a separate implementation, with bracketing root
// finders and a dense solver.
const TRADE_WIND: Profile = Profile {
    temperature: [300.5, 299.4, 297.9, 296.0, 294.3, 292.4, 290.3, 291.5, 289.0, 285.0],
    humidity: [0.0175, 0.017, 0.0165, 0.0155, 0.014, 0.012, 0.010, 0.005, 0.004, 0.003],
};
const SURFACE: f64 = 101_000.0;

fn adjust(profile: &Profile) -> Adjustment {
    Convection::new(SURFACE).adjust(profile).unwrap()
}

fn edited(edit: impl FnOnce(&mut Profile)) -> Profile {
    let mut profile = TRADE_WIND;
    edit(&mut profile);
    profile
}

/// Up to 1 K and 1 g/kg at each level.
fn perturbation() -> impl Strategy<Value = Profile> {
    use proptest::array::uniform10;
    (uniform10(-1.0..1.0), uniform10(-1e-3..1e-3))
        .prop_map(|(temperature, humidity)| Profile { temperature, humidity })
}

fn moved(from: &Profile, step: f64, by: &Profile) -> Profile {
    Profile {
        temperature: from_fn(|k| from.temperature[k] + step * by.temperature[k]),
        humidity: from_fn(|k| from.humidity[k] + step * by.humidity[k]),
    }
}

fn dot(a: &Profile, b: &Profile) -> f64 {
    (0..LEVELS).map(|k| a.temperature[k] * b.temperature[k] + a.humidity[k] * b.humidity[k]).sum()
}

#[test]
fn the_parcel_follows_its_adiabats() {
    let base = Saturated::by_lifting(299.4, 0.017, SIGMA[1] * SURFACE).unwrap();
    assert_relative_eq!(base.temperature, 294.4859790799052, max_relative = 1e-13);
    assert_relative_eq!(base.pressure, 93610.34683839844, max_relative = 1e-13);
    let (ln_theta, _) = base.ln_equivalent_potential_temperature();
    assert_relative_eq!(ln_theta.exp(), 349.0310239950553, max_relative = 1e-13);
    let top = base.raised_to(SIGMA[8] * SURFACE).unwrap();
    assert_relative_eq!(top.temperature, 286.75606854066956, max_relative = 1e-13);
    assert_relative_eq!(top.humidity(), 0.012852923213251238, max_relative = 1e-12);
    assert_relative_eq!(virtual_temperature(300.0, 0.02), 303.646403065668, max_relative = 1e-13);
    assert_relative_eq!(static_energy_drop(&TRADE_WIND, 3), 3035.9717403872937, epsilon = 1e-8);
}

#[test]
fn the_slope_of_theta_e_is_its_derivative() {
    let at = |temperature| {
        Saturated { temperature, pressure: 9e4 }.ln_equivalent_potential_temperature()
    };
    let difference = (at(295.001).0 - at(294.999).0) / 0.002;
    assert_relative_eq!(at(295.0).1, difference, max_relative = 1e-8);
}

#[test]
fn a_column_matches_the_separate_implementation() {
    let Adjustment { cloud, profile, .. } = adjust(&TRADE_WIND);
    assert_eq!(cloud, Some(Cloud { base: 4, top: 8 }));
    let expected = edited(|column| {
        column.temperature[3..8].copy_from_slice(&[
            296.03665379264544,
            294.37447999741283,
            292.3784061573772,
            290.2961833007571,
            291.45489556708156,
        ]);
        column.humidity[3..8].copy_from_slice(&[
            0.015424016611743953,
            0.013872198406312675,
            0.012073184467361605,
            0.010026792275823818,
            0.005039947274131261,
        ]);
    });
    assert_abs_diff_eq!(profile.temperature[..], expected.temperature[..], epsilon = 1e-12);
    assert_abs_diff_eq!(profile.humidity[..], expected.humidity[..], epsilon = 1e-16);
}

#[rstest]
#[case::barely_buoyant_at_8(|p: &mut Profile| p.temperature[7] = 290.781, Some((4, 9)))]
#[case::barely_stable_at_8(|p: &mut Profile| p.temperature[7] = 290.782, Some((4, 8)))]
#[case::above_a_stable_level(|p: &mut Profile| p.temperature[8] = 288.0, Some((4, 10)))]
#[case::level_10_is_never_tested(|p: &mut Profile| p.temperature[9] = 250.0, Some((4, 8)))]
#[case::thinnest(|p: &mut Profile| p.temperature[5..7].fill(294.0), Some((4, 6)))]
#[case::nowhere_buoyant(|p: &mut Profile| p.temperature[4..7].fill(295.0), None)]
#[case::saturated_parcel(|p: &mut Profile| p.humidity[1] = 0.025, Some((1, 10)))]
#[case::too_dry_to_condense(|p: &mut Profile| p.humidity[1] = 1e-300, None)]
#[case::no_vapour(|p: &mut Profile| p.humidity[1] = 0.0, None)]
#[case::negative_vapour(|p: &mut Profile| p.humidity[1] = -0.01, None)]
fn the_cloud_follows_the_parcel(
    #[case] edit: fn(&mut Profile),
    #[case] expected: Option<(usize, usize)>,
) {
    let profile = edited(edit);
    let adjustment = adjust(&profile);
    assert_eq!(adjustment.cloud.map(|cloud| (cloud.base, cloud.top)), expected);
    assert_eq!(adjustment.profile == profile, expected.is_none());
}

#[rstest]
#[case::below_the_cloud(3, false)]
#[case::lowest_gap(4, true)]
#[case::highest_gap(7, true)]
#[case::above_the_cloud(8, false)]
fn only_an_unstable_gap_inside_the_cloud_turns_it_on(#[case] gap: usize, #[case] on: bool) {
    let profile = edited(|column| {
        column.temperature[2..7].fill(285.0);
        column.humidity[2..].fill(0.005);
        column.temperature[7..].fill(291.5);
        column.humidity[gap - 1] += 0.007;
    });
    let unstable: Vec<_> = (3..9).filter(|&k| static_energy_drop(&profile, k - 1) > 0.0).collect();
    assert_eq!(unstable, [gap]);
    assert_eq!(adjust(&profile).cloud, on.then_some(Cloud { base: 4, top: 8 }));
}

#[rstest]
#[case(6, [0.0, 1.5, 1.0, 0.0, 0.0, 0.0, 0.0])]
#[case(7, [0.0, 1.5, 3.0, 1.0, 0.0, 0.0, 0.0])]
#[case(9, [0.0, 1.5, 5.0, 5.0, 3.0, 1.0, 0.0])]
fn diffusivities_taper_at_both_ends(#[case] top: usize, #[case] expected: [f64; 7]) {
    assert_eq!(from_fn(|k| Cloud { base: 4, top }.diffusivity(k + 3)), expected);
}

#[test]
fn deep_convection_turns_the_scheme_off() {
    let scheme = Convection { deep_convection: true, ..Convection::new(SURFACE) };
    let adjustment = scheme.adjust(&TRADE_WIND).unwrap();
    assert_eq!((adjustment.cloud, adjustment.profile), (None, TRADE_WIND));
}

#[rstest]
#[case(|p: &mut Profile| p.temperature[4] = 0.0, "level 5 has T = 0 K")]
#[case(|p: &mut Profile| p.temperature[0] = f64::INFINITY, "level 1 has T = inf K")]
#[case(|p: &mut Profile| p.humidity[9] = f64::NAN, "q = NaN")]
#[case(|p: &mut Profile| p.humidity[9] = 1.0, "q = 1 kg/kg")]
#[case(|p: &mut Profile| p.temperature[1] = 5e3, "level 2 has T = 5000 K")]
fn what_is_not_air_is_an_error(#[case] edit: fn(&mut Profile), #[case] expected: &str) {
    let message = Convection::new(SURFACE).adjust(&edited(edit)).unwrap_err().to_string();
    assert!(message.contains(expected), "{message}");
}

#[test]
fn a_bad_setting_is_named() {
    let error = |scheme: Convection| scheme.adjust(&TRADE_WIND).unwrap_err().to_string();
    assert!(error(Convection::new(-1.0)).contains("surface pressure"));
    assert!(error(Convection { time_step: 0.0, ..Convection::new(SURFACE) }).contains("time step"));
}

proptest! {
    #[test]
    fn heat_and_moisture_are_conserved(offset in perturbation()) {
        let input = moved(&TRADE_WIND, 3.0, &offset);
        let change = moved(&adjust(&input).profile, -1.0, &input);
        let total = |x: [f64; LEVELS]| -> f64 {
            (0..LEVELS).map(|k| x[k] * (INTERFACES[k] - INTERFACES[k + 1])).sum()
        };
        // A few roundings of 300 K and of 0.02 kg/kg.
        prop_assert!(total(change.temperature).abs() < 1e-13);
        prop_assert!(total(change.humidity).abs() < 1e-17);
    }

    #[test]
    fn the_tangent_is_the_derivative_on_a_branch(offset in perturbation(), dx in perturbation()) {
        let input = moved(&TRADE_WIND, 3.0, &offset);
        let here = adjust(&input);
        let side = |step| Adjustment::new(&moved(&input, step, &dx), here.cloud, 1800.0).profile;
        let error = moved(&moved(&side(0.01), -1.0, &side(-0.01)), -0.02, &here.tangent(&dx));
        // Truncation, which is 1e-5 of what the dependence on thickness contributes.
        prop_assert!(error.temperature.iter().all(|error| error.abs() < 1e-10), "{error:?}");
        prop_assert!(error.humidity.iter().all(|error| error.abs() < 1e-13), "{error:?}");
    }

    #[test]
    fn the_adjoint_is_the_transpose(x in perturbation(), dx in perturbation(), y in perturbation()) {
        let here = adjust(&moved(&TRADE_WIND, 3.0, &x));
        let y = Profile { humidity: y.humidity.map(|y| 1e6 * y), ..y };
        prop_assert!((dot(&here.tangent(&dx), &y) - dot(&dx, &here.adjoint(&y))).abs() < 1e-13);
    }
}

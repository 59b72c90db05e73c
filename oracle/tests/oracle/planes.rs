//! The problems in two variables.

use rstest::rstest;
use saltus_oracle::EventKind::{self, Falling, Rising, SlideEnds, SlideStarts};
use saltus_oracle::planar::Switch;
use saltus_oracle::{Ball, Block, Error, Flow, Forced, Planar};

use crate::big::{Big, NUDGE, big};
use crate::series::{Series, System, constant, integrate, times};
use crate::{assert_as_printed, assert_close, assert_refused};

/// The variables are the state and then `extra`. Returns the guards of the events.
#[track_caller]
fn assert_solves(
    flow: &Flow,
    system: impl System + Clone,
    x0: [f64; 2],
    extra: &[f64],
    t: f64,
) -> Vec<usize> {
    let run = |nudge: [f64; 2]| {
        let state = [0, 1].map(|i| big(x0[i]) + nudge[i]);
        integrate(
            system.clone(),
            state.into_iter().chain(extra.iter().copied().map(big)).collect(),
            t,
        )
    };
    let (state, events) = run([0.0, 0.0]);
    for (j, (moved, _)) in [run([NUDGE, 0.0]), run([0.0, NUDGE])].into_iter().enumerate() {
        assert_close(flow.state[j], state[j].clone());
        for i in 0..2 {
            // A Jacobian divides by the speed at each guard, which costs up to two digits here.
            let expected = f64::from((&moved[i] - &state[i]) / NUDGE);
            approx::assert_relative_eq!(
                flow.jacobian[i][j],
                expected,
                epsilon = 1e-12,
                max_relative = 1e-12
            );
        }
    }
    let later: Vec<_> = flow.events.iter().filter(|event| event.time > 0.0).collect();
    let events: Vec<_> = events.into_iter().filter(|event| event.0 > 1e-15).collect();
    assert_eq!(later.len(), events.len(), "{later:?} against {events:?}");
    later.iter().zip(&events).for_each(|(event, expected)| assert_close(event.time, expected.0));
    events.iter().map(|event| event.1).collect()
}

fn kinds(flow: &Flow) -> Vec<EventKind> {
    flow.events.iter().map(|event| event.kind).collect()
}

/// Variables: h, v, and the floor's height and velocity.
impl System for Ball {
    fn rates(&self, x: &Series, k: usize) -> Vec<Big> {
        let pull = -constant(self.gravity, k) - &x[1][k] * self.drag;
        vec![
            x[1][k].clone(),
            pull,
            x[3][k].clone(),
            -big(self.floor_frequency).squared() * &x[2][k],
        ]
    }

    fn guards(&self, x: &[Big]) -> Vec<Big> {
        vec![&x[0] - &x[2]]
    }

    fn fire(&mut self, _: usize, x: &mut [Big]) {
        x[1] = &x[3] - (&x[1] - &x[3]) * self.restitution;
    }
}

#[rstest]
#[case::standard(Ball::default(), [1.0, 0.0], 1.5, 2)]
#[case::moving_floor(Ball { floor_amplitude: 0.05, ..Ball::default() }, [1.0, 0.0], 1.5, 2)]
#[case::no_drag(Ball { drag: 0.0, restitution: 0.6, ..Ball::default() }, [0.3, 1.0], 1.0, 4)]
#[case::strong_drag(Ball { drag: 4.0, ..Ball::default() }, [0.5, 3.0], 1.0, 1)]
#[case::thrown_from_the_floor(Ball::default(), [0.0, 2.0], 0.5, 1)]
#[case::overtaken_by_the_floor(
    Ball { gravity: 0.3, floor_amplitude: -0.5, floor_frequency: 4.0, ..Ball::default() }, [0.6, 0.0], 2.0, 1
)]
fn ball_solves_its_equations(
    #[case] ball: Ball,
    #[case] x0: [f64; 2],
    #[case] t: f64,
    #[case] bounces: usize,
) {
    let flow = ball.flow(x0, t).unwrap();
    assert_solves(&flow, ball, x0, &[0.0, ball.floor_amplitude * ball.floor_frequency], t);
    assert_eq!(kinds(&flow), vec![Falling; bounces]);
}

#[rstest]
fn a_ball_comes_to_rest_when_its_flights_sum_to_a_limit(
    #[values(0.01, 0.5, 0.9)] restitution: f64,
) {
    let ball = Ball { gravity: 2.0, drag: 0.0, restitution, ..Ball::default() };
    let rest = (1.0 + restitution) / (1.0 - restitution);
    assert!(ball.flow([1.0, 0.0], rest * 0.9999).is_ok());
    let Err(Error::EndlessEvents { time, .. }) = ball.flow([1.0, 0.0], 2.0 * rest) else {
        panic!()
    };
    // Flights shorter than 2e-7 of the time are not resolved, and the rest sum to under ten such.
    approx::assert_relative_eq!(time, rest, max_relative = 2e-6);
}

/// Variables: x, v, sin ωt and cos ωt.
#[derive(Clone)]
struct Rubbing {
    block: Block,
    /// 0 while stuck.
    direction: f64,
}

impl Rubbing {
    fn pull(&self, x: &Big, sin: &Big) -> Big {
        sin * self.block.force - x * self.block.stiffness
    }
}

impl System for Rubbing {
    fn rates(&self, x: &Series, k: usize) -> Vec<Big> {
        let Block { frequency, friction, .. } = self.block;
        let net = self.pull(&x[0][k], &x[2][k]) - constant(friction * self.direction, k);
        let moves = self.direction.abs();
        vec![&x[1][k] * moves, net * moves, &x[3][k] * frequency, &x[2][k] * -frequency]
    }

    fn guards(&self, x: &[Big]) -> Vec<Big> {
        let hold = || big(self.block.friction) - self.pull(&x[0], &x[2]).abs();
        vec![if self.direction == 0.0 { hold() } else { &x[1] * self.direction }]
    }

    fn fire(&mut self, _: usize, x: &mut [Big]) {
        let pull = f64::from(self.pull(&x[0], &x[2]));
        let moves = self.direction == 0.0 || pull.abs() > self.block.friction;
        self.direction = if moves { pull.signum() } else { 0.0 };
        x[1] = big(0.0);
    }
}

const STIFF: Block = Block { stiffness: 5.0, force: 2.5, frequency: 1.3, friction: 0.7 };

#[rstest]
#[case::sticks_and_leaves(Block::default(), [0.1, 0.3], 3.0, 1.0, &[SlideStarts, SlideEnds])]
#[case::ends_stuck(Block::default(), [0.1, 0.3], 1.7, 1.0, &[SlideStarts])]
#[case::reverses(Block::default(), [2.5, 1.0], 2.0, 1.0, &[Falling])]
#[case::reverses_upward(STIFF, [-0.5, -1.0], 1.0, -1.0, &[Rising])]
#[case::starts_stuck(STIFF, [0.05, 0.0], 4.0, 1.0, &[SlideStarts, SlideEnds, Falling, Rising])]
#[case::sticks_twice(Block::default(), [0.05, 0.0], 4.0, 1.0, &[SlideStarts, SlideEnds, SlideStarts, SlideEnds, SlideStarts, SlideEnds])]
#[case::slips_briefly(Block { force: 1.1, frequency: 4.0, ..Block::default() }, [0.0, 0.0], 0.9, 1.0, &[SlideStarts, SlideEnds, SlideStarts])]
#[case::starts_from_rest(STIFF, [-0.5, 0.0], 0.5, 1.0, &[])]
#[case::never_leaves(Block { force: 0.0, ..STIFF }, [0.3, 0.5], 3.0, 1.0, &[Falling, SlideStarts])]
fn block_solves_its_equations(
    #[case] block: Block,
    #[case] x0: [f64; 2],
    #[case] t: f64,
    #[case] direction: f64,
    #[case] events: &[EventKind],
) {
    let flow = block.flow(x0, t).unwrap();
    assert_solves(&flow, Rubbing { block, direction }, x0, &[0.0, 1.0], t);
    assert_eq!(kinds(&flow), events);
}

/// Variables: x, y and t.
#[derive(Clone)]
struct Regions {
    planar: Planar,
    on: Vec<bool>,
}

impl System for Regions {
    fn rates(&self, x: &Series, k: usize) -> Vec<Big> {
        let affine =
            |row: [f64; 2], offset| &x[0][k] * row[0] + &x[1][k] * row[1] + constant(offset, k);
        let rate = |i: usize| {
            let on = self.planar.switches.iter().zip(&self.on).filter(|(_, on)| **on);
            let added: Big = on.map(|(switch, _)| affine(switch.matrix[i], switch.offset[i])).sum();
            added + affine(self.planar.matrix[i], self.planar.offset[i])
        };
        vec![rate(0), rate(1), constant(1.0, k)]
    }

    fn guards(&self, x: &[Big]) -> Vec<Big> {
        let guard = |(switch, &on): (&Switch, &bool)| {
            let g = &x[0] * switch.normal[0] + &x[1] * switch.normal[1]
                - &x[2] * switch.speed
                - switch.level;
            if on { g } else { -g }
        };
        self.planar.switches.iter().zip(&self.on).map(guard).collect()
    }

    fn fire(&mut self, guard: usize, _: &mut [Big]) {
        self.on[guard] ^= true;
    }
}

/// A system with one switch that adds a constant.
fn kicked(matrix: [[f64; 2]; 2], normal: [f64; 2], level: f64, offset: [f64; 2]) -> Planar {
    let switch = Switch { normal, level, speed: 0.0, matrix: [[0.0; 2]; 2], offset };
    Planar { matrix, offset: [0.0, 0.0], switches: vec![switch] }
}

const CIRCLE: [[f64; 2]; 2] = [[0.0, 1.0], [-1.0, 0.0]];

#[rstest]
#[case::standard(Planar::default(), [0.0, 1.0], 4.0, &[false, true], &[Falling, Rising, Falling])]
#[case::other_order(Planar::default(), [0.1, 1.0], 1.0, &[false, true], &[Rising, Falling])]
#[case::saddle(kicked([[0.5, 2.0], [1.5, -1.0]], [3.0, 1.0], 2.0, [0.3, -0.2]), [0.2, 0.1], 1.0, &[false], &[Rising])]
#[case::repeated_eigenvalue(kicked([[-2.0, 3.0], [0.0, -2.0]], [1.0, 0.0], 0.4, [0.1, 0.2]), [0.0, 1.0], 2.0, &[false], &[Rising, Falling])]
#[case::brief_visit(kicked(CIRCLE, [20.0, 0.0], 19.9, [0.0, 0.1]), [0.0, 1.0], 2.0, &[false], &[Rising, Falling])]
fn planar_solves_its_equations(
    #[case] planar: Planar,
    #[case] x0: [f64; 2],
    #[case] t: f64,
    #[case] on: &[bool],
    #[case] events: &[EventKind],
) {
    let flow = planar.flow(x0, t).unwrap();
    let guards = assert_solves(&flow, Regions { planar, on: on.to_vec() }, x0, &[0.0], t);
    assert_eq!(flow.events.iter().map(|event| event.guard).collect::<Vec<_>>(), guards);
    assert_eq!(kinds(&flow), events);
}

#[test]
fn the_shortest_visit_is_found_and_a_touch_is_refused() {
    let flow = |level| kicked(CIRCLE, [1.0, 0.0], level, [0.0, 0.1]).flow([0.0, 1.0], 3.0);
    assert_eq!(kinds(&flow(1.0 - 1e-11).unwrap()), [Rising, Falling]);
    assert_eq!(kinds(&flow(1.0 + 1e-11).unwrap()), []);
    let Err(Error::Grazing { time, .. }) = flow(1.0 - 1e-15) else { panic!() };
    assert_as_printed(time, "1.570796");
}

/// Variables: x, y, cos νt and sin νt.
impl System for Forced {
    fn rates(&self, x: &Series, k: usize) -> Vec<Big> {
        let r2: Vec<_> = (0..=k).map(|j| times(&x[0], &x[0], j) + times(&x[1], &x[1], j)).collect();
        let damping: Vec<_> =
            (0..=k).map(|j| times(&x[2], &r2, j) * self.modulation + &r2[j]).collect();
        vec![
            &x[0][k] * self.growth - &x[1][k] * self.rotation - times(&damping, &x[0], k),
            &x[0][k] * self.rotation + &x[1][k] * self.growth - times(&damping, &x[1], k),
            &x[3][k] * -self.frequency,
            &x[2][k] * self.frequency,
        ]
    }
}

#[rstest]
#[case::standard(Forced::default(), [0.7, 0.5], 1.2)]
#[case::decaying(Forced { growth: -0.3, rotation: -1.5, modulation: -1.0, frequency: 1.7 }, [-0.4, 0.6], 0.7)]
#[case::neutral(Forced { growth: 0.0, ..Forced::default() }, [0.3, -0.6], 0.3)]
fn forced_solves_its_equations(#[case] forced: Forced, #[case] x0: [f64; 2], #[case] t: f64) {
    assert_solves(&forced.flow(x0, t).unwrap(), forced, x0, &[1.0, 0.0], t);
}

#[test]
fn the_standard_cases_have_their_documented_events() {
    let times = |flow: Result<Flow, Error>| -> Vec<_> {
        flow.unwrap().events.iter().map(|event| format!("{:.3}", event.time)).collect()
    };
    assert_eq!(times(Ball::default().flow([1.0, 0.0], 1.5)), ["0.469", "1.105"]);
    assert_eq!(times(Planar::default().flow([0.0, 1.0], 4.0)), ["0.414", "0.416", "2.008"]);
}

#[test]
fn arguments_outside_the_assumptions() {
    let x0 = [0.0, 1.0];
    assert_refused(Ball::default().flow([-0.1, 0.0], 1.0), "on or above the floor");
    assert_refused(Ball::default().flow([0.0, 0.0], 1.0), "grazes a guard at t = 0");
    assert_refused(Ball::default().flow([1.0, f64::NAN], 1.0), "x0[1] = NaN");
    assert_refused(Ball::default().flow(x0, -1.0), "t >= 0");
    assert_refused(
        Ball { restitution: 0.0, ..Ball::default() }.flow(x0, 1.0),
        "positive value, but restitution = 0",
    );
    assert_refused(
        Ball { drag: -1.0, ..Ball::default() }.flow(x0, 1.0),
        "0 or more, but drag = -1",
    );
    assert_refused(
        Ball { drag: 0.0, restitution: 1.0, ..Ball::default() }.flow(x0, 1e9),
        "10,000 events",
    );
    assert_refused(Block { stiffness: 4.01, ..Block::default() }.flow(x0, 1.0), "no resonance");
    assert_refused(
        Forced { modulation: 1.1, ..Forced::default() }.flow(x0, 1.0),
        "|modulation| <= 1",
    );
    assert_refused(Forced::default().flow(x0, 1e4), "range of f64");
    assert_refused(
        kicked(CIRCLE, [1.0, 0.0], 0.5, [-2.0, 0.0]).flow(x0, 1.0),
        "slides on guard = 0",
    );
    assert_refused(
        kicked([[20.0, 40.0], [10.0, 20.001]], [1.0, 0.0], 0.5, x0).flow(x0, 1.0),
        "condition number",
    );
    assert_refused(kicked(CIRCLE, [1.0, 0.0], f64::NAN, x0).flow(x0, 1.0), "level = NaN");
    assert_refused(kicked(CIRCLE, [1.0, 0.0], 2.0, x0).flow(x0, 1e9), "short enough to search");
}

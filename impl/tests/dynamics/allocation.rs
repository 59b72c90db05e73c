//! No time step allocates.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use saltus_impl::scheme::RungeKutta;
use saltus_impl::{Cost, Levels, Output, Problem, Switch};

use crate::support::*;

thread_local! {
    /// The calls made, and the bytes asked for, by this thread.
    static ASKED: Cell<[usize; 2]> = const { Cell::new([0; 2]) };
}

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
#[expect(unsafe_code, reason = "the allocator's interface is unsafe")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let [calls, bytes] = ASKED.get();
        ASKED.set([calls + 1, bytes.saturating_add(layout.size())]);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn asked<T>(work: impl FnOnce() -> T) -> [usize; 2] {
    ASKED.set([0; 2]);
    work();
    ASKED.get()
}

#[test]
fn a_second_gradient_allocates_nothing_and_a_tangent_no_more_for_more_steps() {
    for (case, scheme) in pairs(&Case::all(), &schemes()) {
        for (switch, how) in pairs(&SWITCHES, &LINEARIZATIONS) {
            let mut problem = match Problem::new(case.model.clone(), scheme.clone(), switch, how) {
                Ok(problem) if !(case.slides && switch == Switch::Interpolated) => problem,
                _ => continue,
            };
            let (x0, mut slope, grid) = (&case.x0, case.x0.clone(), grid(case.end, 37));
            let cost = Output::Cost(Cost::new(Levels::At(vec![3, 37]), x0.clone()).unwrap());
            let mut gradient = || problem.gradient(x0, &grid, &cost, &mut slope).unwrap();
            assert!(asked(&mut gradient)[0] > 0);
            assert_eq!(asked(&mut gradient), [0; 2]);
            let [none, all] = [0, 37].map(|stop| {
                let grid = grid.clone().stopping_after(stop).unwrap();
                asked(|| problem.tangent(x0, x0, &grid, &cost).unwrap())
            });
            assert_eq!(none, all, "{problem:?}");
        }
    }
}

#[test]
fn a_long_adjoint_keeps_to_its_memory() {
    let Case { model, x0, .. } = Case::forced();
    let problem = Problem::new(
        model,
        std::sync::Arc::new(RungeKutta::heun()),
        SWITCHES[0],
        LINEARIZATIONS[0],
    );
    let bytes = |mut problem: Problem| {
        asked(|| problem.adjoint(&x0, &x0, &grid(2.0, 20_000), &LAST).unwrap())[1]
    };
    assert!(bytes(problem.clone().unwrap()) > 640_000);
    // Each buffer is asked for twice, once as a trial, and the schedule has a list of its own.
    assert!(bytes(problem.unwrap().with_memory(4000)) < 4 * 4000);
}

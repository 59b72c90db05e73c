use std::sync::atomic::AtomicUsize;
use std::sync::{Barrier, Mutex};
use std::time::Duration;

use super::*;
use crate::Run;

/// Copies whose forward model is `behave(copy, life, x)`. A broken one counts as lost.
struct Scripted<F> {
    behave: F,
    remote: bool,
    /// Copies from this number on stay in the queue.
    seats: usize,
    starts: Mutex<Vec<usize>>,
}

struct Actor<'a, F>(&'a Scripted<F>, usize, usize);

trait Behave: Fn(usize, usize, f64) -> Result<f64, &'static str> + Sync {}
impl<F: Fn(usize, usize, f64) -> Result<f64, &'static str> + Sync> Behave for F {}

fn local<F: Behave>(behave: F) -> Scripted<F> {
    Scripted { behave, remote: false, seats: usize::MAX, starts: Mutex::default() }
}

fn remote<F: Behave>(seats: usize, behave: F) -> Scripted<F> {
    Scripted { remote: true, seats, ..local(behave) }
}

impl<F: Behave> Fleet for Scripted<F> {
    fn start(&self, number: usize, stop: &Stop) -> Result<Box<dyn Replica + '_>, Mishap> {
        if number >= self.seats {
            while !stop.is_due() {
                thread::sleep(Duration::from_millis(1));
            }
            return Err(String::from("still queued").into());
        }
        let mut starts = self.starts.lock().unwrap();
        let life = starts.iter().filter(|&&started| started == number).count();
        starts.push(number);
        Ok(Box::new(Actor(self, number, life)))
    }

    fn is_remote(&self) -> bool {
        self.remote
    }
}

impl<F: Behave> Replica for Actor<'_, F> {
    fn subject(&mut self) -> &mut dyn Subject {
        self
    }

    fn is_lost(&self) -> bool {
        self.0.remote
    }
}

impl<F: Behave> Subject for Actor<'_, F> {
    fn describe(&self) -> Description {
        Description::new([0.0])
    }

    fn forward(&mut self, x: &[f64], _: Run) -> Answer {
        let y = (self.0.behave)(self.1, self.2, x[0]);
        y.map(|y| vec![y]).map_err(|why| ModelError::Broken(why.into()))
    }
}

fn batch(pool: &mut Pool<'_>, xs: impl IntoIterator<Item = i32>) -> Result<Vec<f64>, String> {
    for x in xs {
        pool.submit(Arc::new(move |subject| subject.forward(&[x.into()], Run::new(1))));
    }
    let answers = std::iter::from_fn(|| pool.answer());
    answers.map(|answer| answer.map(|y| y[0]).map_err(|error| error.to_string())).collect()
}

/// Calls at 0 and then at 1 to 8, and gives the results and the warnings.
fn eight(fleet: &dyn Fleet, copies: usize) -> (Result<Vec<f64>, String>, Vec<String>) {
    let body = |mut pool: Pool<'_>, _| {
        let pool = &mut pool;
        (batch(pool, [0]).and_then(|_| batch(pool, 1..=8)), pool.warnings())
    };
    Pool::with(fleet, copies, &Stop::default(), body).unwrap()
}

fn one_to_eight() -> Result<Vec<f64>, String> {
    Ok((1..=8).map(f64::from).collect())
}

#[test]
fn all_copies_work_at_once_and_the_answers_keep_their_order() {
    let all_four = Barrier::new(4);
    let fleet = local(|_, _, x| {
        if x > 0.0 {
            all_four.wait();
        }
        Ok(x)
    });
    assert_eq!(eight(&fleet, 4), (one_to_eight(), vec![]));
}

#[test]
fn calls_made_one_by_one_all_reach_the_same_copy() {
    let fleet = local(|copy, _, x| Ok(if x == 0.0 { 0.0 } else { copy as f64 }));
    let singly =
        |mut pool: Pool<'_>, _| (0..200).map(|x| batch(&mut pool, [x])).collect::<Vec<_>>();
    let answers = Pool::with(&fleet, 4, &Stop::default(), singly).unwrap();
    assert!(answers[1].is_ok() && answers[1..].iter().all(|answer| *answer == answers[1]));
}

#[test]
fn a_copy_that_is_another_model_gets_no_calls() {
    let fleet = local(|copy, _, x| Ok(x + 100.0 * (1 + copy) as f64));
    let body = |mut pool: Pool<'_>, _| {
        let pool = &mut pool;
        let first = batch(pool, [0]).unwrap()[0];
        while pool.warnings().is_empty() {
            thread::yield_now();
        }
        batch(pool, 1..=8).map(|ys| ys.iter().map(|y| y - first).collect())
    };
    assert_eq!(Pool::with(&fleet, 3, &Stop::default(), body).unwrap(), one_to_eight());
}

#[test]
fn work_does_not_wait_for_copies_that_stay_in_the_queue() {
    assert_eq!(eight(&remote(1, |_, _, x| Ok(x)), 4), (one_to_eight(), vec![]));
}

#[rstest::rstest]
fn a_call_that_was_foreseen_is_made_once_whoever_is_free(#[values(1, 3)] seats: usize) {
    let made = AtomicUsize::new(0);
    let fleet = remote(seats, |_, _, x| {
        made.fetch_add(usize::from(x == 9.0), Ordering::Relaxed);
        Ok(x)
    });
    let body = |mut pool: Pool<'_>, _| {
        batch(&mut pool, [0]).unwrap();
        let ticket = pool.foresee(Arc::new(|subject| subject.forward(&[9.0], Run::new(1))));
        assert_eq!(batch(&mut pool, 1..=8), one_to_eight());
        pool.redeem(ticket);
        batch(&mut pool, [10])
    };
    assert_eq!(Pool::with(&fleet, 3, &Stop::default(), body), Ok(Ok(vec![9.0, 10.0])));
    assert_eq!(made.load(Ordering::Relaxed), 1);
}

#[test]
fn a_stop_ends_the_wait_in_the_queue() {
    let stop = Stop::default().after(Some(Duration::from_millis(5)));
    let ended = Pool::with(&remote(0, |_, _, x| Ok(x)), 2, &stop, |_, _| ());
    assert_eq!(ended, Err("still queued".into()));
}

#[rstest::rstest]
fn a_lost_copy_is_replaced_and_its_call_repeated(#[values(1, 3)] copies: usize) {
    let tries = AtomicUsize::new(0);
    let fleet = remote(copies, |_, _, x| match x == 5.0 {
        true if tries.fetch_add(1, Ordering::Relaxed) == 0 => Err("preempted"),
        _ => Ok(x),
    });
    let (results, warnings) = eight(&fleet, copies);
    assert_eq!(results, one_to_eight());
    assert!(matches!(&warnings[..], [only] if only.ends_with("replaced: preempted.")));
}

#[rstest::rstest]
fn a_copy_is_replaced_only_once(#[values(1, 3)] copies: usize) {
    let fleet = remote(copies, |_, _, x| if x == 5.0 { Err("segfault") } else { Ok(x) });
    let error = eight(&fleet, copies).0.unwrap_err();
    assert!(error.ends_with("and then its replacement: segfault"), "{error}");
    assert!(fleet.starts.lock().unwrap().len() <= 2 * copies);
}

#[test]
fn a_replacement_that_is_another_model_ends_the_work() {
    let fleet = remote(1, |_, life, x| match life {
        0 if x == 5.0 => Err("preempted"),
        _ => Ok(x + life as f64),
    });
    assert!(eight(&fleet, 1).0.unwrap_err().contains("no other gives its results"));
}

#[test]
fn a_local_crash_is_reported_for_the_earliest_call_and_not_repeated() {
    let fleet = local(|_, _, x| match x as i32 {
        3 => Err("third"),
        4.. => Err("later"),
        _ => Ok(x),
    });
    assert_eq!(eight(&fleet, 4).0, Err("third".into()));
    assert_eq!(fleet.starts.lock().unwrap().len(), 4);
}

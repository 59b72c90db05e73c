//! The transport, against models that run in a thread or a shell. The tests of the adapters, which
//! need other toolchains, are in `adapters/tests/`.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Instant;

use proptest::prelude::*;
use rstest::rstest;

use super::wire::{VERSION, padded};
use super::*;
use crate::Variable;

fn header(tag: &str, length: u64) -> Vec<u8> {
    [padded(tag), length.to_ne_bytes()].concat()
}

fn frame(tag: &str, payload: &[u8]) -> Vec<u8> {
    [&header(tag, payload.len() as u64), payload].concat()
}

fn numbers(tag: &str, values: &[f64]) -> Vec<u8> {
    frame(tag, bytemuck::cast_slice(values))
}

fn greeting() -> Vec<u8> {
    frame("saltus", &VERSION.to_ne_bytes())
}

/// A description with `fields` before its `ready`.
fn description(fields: &[Vec<u8>]) -> Vec<u8> {
    [greeting(), numbers("x0", &[1.0, 2.0]), fields.concat(), frame("ready", b"")].concat()
}

/// Connects to a model in a thread, which maps the payload of each call to the bytes it sends.
fn model_in_thread(answer: impl FnMut(&[u8]) -> Vec<u8> + Send + 'static) -> External {
    model_with(&[frame("tangent", b""), frame("adjoint", b"")], answer)
}

fn model_with(
    fields: &[Vec<u8>],
    mut answer: impl FnMut(&[u8]) -> Vec<u8> + Send + 'static,
) -> External {
    let description = description(fields);
    let folder = tempfile::tempdir_in("/tmp").unwrap();
    let path = folder.path().join("socket");
    let launch = Launch::listen(&path).timeout(Some(Duration::from_secs(60)));
    std::thread::spawn(move || {
        let mut socket = std::iter::repeat_with(|| UnixStream::connect(&path))
            .inspect(|_| std::thread::sleep(Duration::from_millis(1)))
            .find_map(Result::ok)
            .unwrap();
        socket.write_all(&description).unwrap();
        let mut header = [0; 16];
        while socket.read_exact(&mut header).is_ok() {
            let mut payload = vec![0; bytemuck::pod_read_unaligned::<u64>(&header[8..]) as usize];
            socket.read_exact(&mut payload).unwrap();
            socket.write_all(&answer(&payload)).unwrap();
        }
    });
    launch.start().unwrap()
}

fn scripted(replies: Vec<Vec<u8>>) -> External {
    let mut replies = replies.into_iter();
    model_in_thread(move |_| replies.next().unwrap())
}

fn failure(launch: Launch) -> String {
    launch.start().err().expect("the model must not start").to_string()
}

fn shell(script: &str) -> Launch {
    Launch::command(["sh", "-c", script])
}

#[test]
fn every_field_reaches_the_description() {
    let flags =
        ["tangent", "adjoint", "hessian", "exact", "stop"].map(|tag| frame(tag, b"")).concat();
    let bytes = description(&[
        frame("steps", &40_u64.to_ne_bytes()),
        numbers("order", &[2.0]),
        frame("name", "café".as_bytes()),
        frame("inputs", b"h\n v "),
        frame("outputs", b"u[0:3]:3\nq:[2, 3]\nT:(-1:1,4)"),
        numbers("scales", &[0.5]),
        frame("warning", b"\x1b[2Jmind"),
        frame("misspelt", b"A slip."),
        numbers("adaptive", &[1e-6]),
        numbers("more_x0", &[3.0, 4.0]),
        frame("passive", b"h\n v\n"),
        frame("fixed", b"levels"),
        numbers("lower", &[0.0]),
        frame("select", b" v"),
        numbers("upper", &[9.0]),
        numbers("scale", &[0.1]),
        flags,
    ]);
    let expected = Description {
        name: "café".into(),
        x0: vec![1.0, 2.0],
        steps: Some(40),
        order: Some(2.0),
        has_tangent: true,
        has_adjoint: true,
        has_exact: true,
        has_exact_error: false,
        has_second_order_adjoint: true,
        can_stop: true,
        inputs: vec!["h".into(), "v".into()],
        outputs: vec![
            Variable::new("u[0:3]", 3),
            Variable::shaped("q", &[2, 3]),
            Variable::with_axes("T".into(), vec![(-1, 3), (1, 4)], true),
        ],
        scales: vec![0.5],
        warnings: vec![r"\u{1b}[2Jmind".into()],
        misspelt_derivative: Some("A slip.".into()),
        tolerance: Some(1e-6),
        more_x0: vec![vec![3.0, 4.0]],
        passive_inputs: vec!["h".into(), "v".into()],
        fixed_inputs: vec!["levels".into()],
        lower_bounds: vec![(String::new(), vec![0.0])],
        upper_bounds: vec![("v".into(), vec![9.0])],
        named_scales: vec![("v".into(), vec![0.1])],
    };
    assert_eq!(wire::read_greeting(&mut &bytes[..]).unwrap().description, expected);
}

#[rstest]
#[case::another_version(frame("saltus", &2_u64.to_ne_bytes()), "speaks protocol version 2")]
#[case::text(b"hello".to_vec(), "it sent \"hello\"")]
#[case::no_x0([greeting(), frame("ready", b"")].concat(), "it gave no x0")]
#[case::absurd_size([greeting(), header("x0", u64::MAX - 7)].concat(), "at most 1073741824")]
#[case::size_without_numbers([greeting(), header("x0", 1 << 33)].concat(), "fill whole buffer")]
#[case::part_of_a_number([greeting(), frame("x0", &[0; 12])].concat(), "has 12 bytes")]
#[case::absurd_text([greeting(), header("name", 1 << 40)].concat(), "at most 67108864")]
#[case::zero_steps(description(&[frame("steps", &[0; 8])]), "`steps` is 0")]
#[case::negative_steps(description(&[frame("steps", &[255; 8])]), "`steps` is -1")]
#[case::short_steps(description(&[frame("steps", &[1; 4])]), "has 4 bytes, not 8")]
#[case::flag_with_payload(description(&[frame("stop", b"1")]), "has 1 bytes, not 0")]
#[case::bad_count(description(&[frame("inputs", b"u:many")]), "`u:many` is neither")]
#[case::bad_shape(description(&[frame("inputs", b"u:[2,]")]), "`u:[2,]` is neither")]
#[case::backward_axis(description(&[frame("inputs", b"u:(5:1)")]), "`u:(5:1)` is neither")]
#[case::absurd_shape(description(&[frame("inputs", b"u:[99999,99999]")]), "is neither")]
#[case::endless(description(&[frame("stop", b"").repeat(70_000)]), "no `ready`")]
#[case::own_report([greeting(), frame("broken", b"no namelist")].concat(), "no namelist")]
fn a_bad_description_is_refused_with_its_cause(#[case] bytes: Vec<u8>, #[case] cause: &str) {
    let message = decode(&bytes).unwrap_err();
    assert!(message.contains(cause), "{message}");
}

proptest! {
    #[test]
    fn a_stream_cut_inside_a_frame_is_an_error_and_a_damaged_one_no_panic(
        cut in 1..32_usize,
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        let replies = [frame("refused", b"why"), numbers("double", &[1.0, 2.0])].concat();
        let mut bytes = [description(&[frame("inputs", b"u:2")]), replies].concat();
        prop_assert_eq!(decode(&bytes), Ok(2));
        prop_assert!(decode(&bytes[..bytes.len() - cut]).is_err());
        for (place, byte) in damage {
            *place.get_mut(&mut bytes) = byte;
        }
        prop_assert!(decode(&bytes).unwrap_or(0) <= 2);
    }
}

#[test]
#[cfg(target_endian = "little")]
fn the_seeds_of_the_fuzzer_are_sound_and_hold_every_field() {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fuzz/protocol_seed");
    let seeds = [&["steps", "order"][..], &["adaptive"]]
        .map(|tags| std::process::Command::new(script).args(tags).output().unwrap().stdout);
    for seed in &seeds {
        assert_eq!(decode(seed), Ok(5));
        let description = wire::read_greeting(&mut &seed[..]).unwrap().description;
        assert_eq!(crate::description::validate(&description), Ok(()));
    }
    for tag in wire::FIELDS.iter().filter(|&&tag| tag != "broken") {
        assert!(seeds.concat().windows(8).any(|bytes| bytes == padded(tag)), "{tag}");
    }
}

#[rstest]
#[case("z:complex[1]", 2, "z.imag")]
#[case("z:complex[2,3]", 12, "z[1,2].imag")]
#[case("z:complex(0:1,3)", 12, "z[1,3].imag")]
#[case("complex:[2]", 2, "complex[1]")]
fn a_complex_variable_has_two_numbers_to_an_element(
    #[case] line: &str,
    #[case] len: usize,
    #[case] last: &str,
) {
    let variable = names::variables(line).unwrap().remove(0);
    assert_eq!((variable.len, &*variable.element(len - 1)), (len, last));
}

#[test]
fn a_call_carries_its_steps_its_stop_and_every_bit_of_its_numbers() {
    let mut model = model_in_thread(|payload| frame("double", payload));
    let (x, dx) = ([-0.0, f64::NAN], [f64::MIN_POSITIVE / 2.0, 0.1]);
    let echo = model.tangent(&x, &dx, Run::new(8).stopping_after(3)).unwrap();
    let bits: &[u64] = bytemuck::cast_slice(&echo);
    assert_eq!(bits, [&[8, 3], bytemuck::cast_slice(&x), bytemuck::cast_slice(&dx)].concat());
}

#[test]
fn only_a_model_that_declares_a_tolerance_gets_one_and_always_does() {
    let echo = |payload: &[u8]| frame("double", &payload[16..]);
    let tight = Run::new(1).with_tolerance(1e-9);
    let mut adaptive = model_with(&[numbers("adaptive", &[1e-6])], echo);
    assert_eq!(adaptive.forward(&[1.0, 2.0], tight), Ok(vec![1e-9, 1.0, 2.0]));
    assert_eq!(adaptive.exact(&[1.0, 2.0]), Ok(vec![1e-6, 1.0, 2.0]));
    assert_eq!(model_in_thread(echo).forward(&[1.0, 2.0], tight), Ok(vec![1.0, 2.0]));
}

/// A model that names its output with its first result, and returns the number of each call.
fn deferring(fields: &[Vec<u8>]) -> External {
    let mut calls = 0.0;
    model_with(&[frame("deferred", b""), fields.concat()], move |_| {
        calls += 1.0;
        let names = [frame("outputs", b"rain"), frame("warning", b"mind")].concat();
        [if calls == 1.0 { names } else { Vec::new() }, numbers("double", &[calls])].concat()
    })
}

#[test]
fn deferred_names_are_learnt_from_a_run_that_is_not_wasted() {
    let mut model = deferring(&[]);
    assert_eq!(model.describe().outputs, ["rain".into()]);
    assert_eq!(model.describe().warnings, ["mind"]);
    assert_eq!(model.forward(&[1.0, 2.0], Run::new(1)), Ok(vec![1.0]));
    assert_eq!(model.forward(&[1.0, 2.0], Run::new(1)), Ok(vec![2.0]));
    assert_eq!(deferring(&[]).forward(&[1.0, 3.0], Run::new(1)), Ok(vec![2.0]));
}

#[test]
fn a_model_is_not_run_ahead_outside_its_bounds() {
    assert_eq!(deferring(&[numbers("lower", &[1.5])]).describe().outputs, []);
}

#[test]
fn ten_million_numbers_make_the_round_trip() {
    let mut model = model_in_thread(|payload| frame("double", &payload[16..]));
    let x: Vec<_> = (0..10_000_000).map(f64::from).collect();
    assert!(model.forward(&x, Run::new(1)).unwrap() == x);
}

#[test]
fn a_model_lives_on_after_a_refusal_and_tells_its_precision() {
    let mut model = scripted(vec![frame("refused", b"negative depth"), numbers("single", &[3.0])]);
    let refusal = Err(ModelError::Refused("negative depth".into()));
    assert_eq!(model.forward(&[1.0, 2.0], Run::new(1)), refusal);
    assert_eq!(model.precision(), Precision::Double);
    assert_eq!(model.forward(&[1.0, 2.0], Run::new(1)), Ok(vec![3.0]));
    assert_eq!(model.precision(), Precision::Single);
}

#[test]
fn the_coarsest_precision_seen_stands() {
    use Precision::{Bfloat16, Half, Single};
    let tags = ["single", "half", "single", "bfloat16", "half", "double"];
    let mut model = scripted(tags.map(|tag| numbers(tag, &[3.0])).into());
    let seen = tags.map(|_| model.forward(&[1.0, 2.0], Run::new(1)).map(|_| model.precision()));
    assert_eq!(seen, [Single, Half, Half, Bfloat16, Bfloat16, Bfloat16].map(Ok));
}

#[rstest]
#[case::changed_size(numbers("double", &[1.0, 2.0]), "the first forward run returned 1")]
#[case::one_stray_byte(b"?".to_vec(), "it sent \"?\"")]
#[case::own_report(frame("broken", b"out of tape"), "out of tape")]
fn a_model_stays_broken_after_a_bad_reply(#[case] reply: Vec<u8>, #[case] cause: &str) {
    let mut model = scripted(vec![numbers("double", &[1.0]), reply]);
    let mut forward = || model.forward(&[1.0, 2.0], Run::new(1));
    forward().unwrap();
    let error = forward().unwrap_err();
    assert!(matches!(&error, ModelError::Broken(why) if why.contains(cause)), "{error:?}");
    assert_eq!(forward(), Err(error));
}

#[test]
fn an_adjoint_must_be_as_long_as_x() {
    let mut model = scripted(vec![numbers("double", &[1.0])]);
    let broken = ModelError::Broken("the adjoint returned 1 numbers, but x has 2".into());
    assert_eq!(model.adjoint(&[1.0, 2.0], &[1.0], Run::new(1)), Err(broken));
}

#[test]
fn a_reply_that_stops_halfway_times_out() {
    let mut model = scripted(vec![header("double", 8)]);
    model.timeout = Some(Duration::from_millis(50));
    let error = model.forward(&[1.0, 2.0], Run::new(1)).unwrap_err().to_string();
    assert!(error.contains("timed out after 0.05 s"), "{error}");
}

#[rstest]
#[case::exit(shell("echo no $((6 * 7)) >&2; exit 3"), &["exited with status 3", "stderr:\n  no 42"])]
#[case::crash(shell("ulimit -c 0; kill -SEGV $$"), &["SIGSEGV"])]
#[case::flood(shell("yes | head -c 3000000; echo last"), &["stdout:\n  y\n", "y\n  last"])]
#[case::endless_flood(shell("yes").timeout(Some(Duration::from_millis(50))), &["timed out"])]
#[case::no_shell(Launch::command(["echo", "$HOME", "*;"]), &["stdout:\n  $HOME *;"])]
#[case::no_program(Launch::command(["saltus-absent"]), &["`saltus-absent`", "not found on PATH"])]
#[case::no_words(Launch::command([""; 0]), &["the command is empty"])]
#[case::no_folder(shell("").directory("/saltus-absent"), &["cannot enter /saltus-absent"])]
#[case::relative(Launch::command(["./sh", "-c", "exit 5"]).directory("/bin"), &["status 5"])]
#[case::no_file(Launch::python("absent.py", None), &["absent.py", "cannot read the file"])]
#[case::no_python(Launch::python("/bin/sh", Some("absent".into())), &["`absent`", "--python"])]
fn a_model_that_does_not_connect_is_explained(#[case] launch: Launch, #[case] parts: &[&str]) {
    let message = failure(launch);
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

#[test]
#[cfg(target_os = "linux")]
fn nothing_is_left_of_a_model_whose_children_ignore_sigterm() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"
        trap '' TERM
        sleep 60 & echo $! > pids
        bash -c 'set -m; sleep 60 & echo $! >> pids'
        dirname "$SALTUS_SOCKET" > private; stat -c %a "$(cat private)" > mode"#;
    let start = Instant::now();
    failure(shell(script).directory(folder.path()));
    assert!(start.elapsed() < Duration::from_secs(30), "it waited for the children");

    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("pids").lines().count(), 2);
    for pid in read("pids").lines() {
        let stat = std::fs::read_to_string(format!("/proc/{pid}/stat"));
        assert!(stat.as_ref().map_or(true, |stat| stat.contains(") Z ")), "{stat:?}");
    }
    assert_eq!(read("mode"), "700\n");
    assert!(!std::path::Path::new(read("private").trim()).exists());
}

#[test]
#[ignore = "needs Python with NumPy"]
fn a_python_file_gets_the_report_of_the_same_model_in_rust() {
    let forward = |x: &[f64], steps: usize| {
        let step = |u: f64, _| u + if u > 0.38 { 0.5 } else { 1.0 } / steps as f64;
        vec![(0..steps).fold(x[0], step)]
    };
    let mut rust = crate::Model::new([0.2003], forward)
        .name("xu.py")
        .adjoint(|_, ybar, _| ybar.to_vec())
        .exact(|x| vec![0.69 + 0.5 * x[0]])
        .steps(100)
        .order(1)
        .inputs(["moisture"])
        .outputs(["final"])
        .scales([0.2]);
    let models = concat!(env!("CARGO_MANIFEST_DIR"), "/adapters/tests/models");
    let mut python = Launch::python("xu.py", None).directory(models).start().unwrap();

    let report = crate::audit(&mut python).unwrap();
    assert!(report.finding("snapped-switch").is_some(), "{report}");
    // As JSON, in which a NaN equals itself.
    let json = |report| serde_json::to_value(report).unwrap();
    assert_eq!(json(report), json(crate::audit(&mut rust).unwrap()));
}

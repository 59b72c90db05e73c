//! A model that speaks the protocol: y = x² times Euler's approximation of exp(-1), for x ≥ 0.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use bytemuck::{cast_slice, pod_read_unaligned};

/// Serves the model with this `flaw`, if it is one that the code below knows.
pub(super) fn serve(socket: &str, flaw: &str) {
    let channel = &UnixStream::connect(socket).unwrap();
    let send = |tag: &str, payload: &[u8]| {
        let head = [format!("{tag:8}").as_bytes(), &(payload.len() as u64).to_ne_bytes()].concat();
        (&mut &*channel).write_all(&[&head, payload].concat()).unwrap();
    };
    send("saltus", &1_u64.to_ne_bytes());
    send("x0", cast_slice(&[1.0, 2.0, 4.0]));
    if flaw != "bare" {
        send("steps", &4_u64.to_ne_bytes());
        send("order", &1.0_f64.to_ne_bytes());
        send("inputs", if flaw == "fortran" { b"a\nb:(2)" } else { b"a\nb:[1,2]" });
        send("outputs", if flaw == "renamed" { b"a:2\nc" } else { b"a\nb:2" });
        send("select", b"a");
        send("scale", &0.5_f64.to_ne_bytes());
        ["tangent", "adjoint", "hessian", "exact", "stop"].iter().for_each(|tag| send(tag, b""));
    }
    send("ready", b"");
    let mut head = [0; 32];
    while (&mut &*channel).read_exact(&mut head).is_ok() {
        let [_, length, steps, stop]: [u64; 4] = pod_read_unaligned(&head);
        let mut numbers = vec![0.0_f64; length as usize / 8 - 2];
        (&mut &*channel).read_exact(bytemuck::cast_slice_mut(&mut numbers)).unwrap();
        let (x, vectors) = numbers.split_at(3);
        let decay = if flaw == "bare" { 1.0 } else { (1.0 - 1.0 / steps as f64).powi(stop as i32) };
        let skew = |of: &str| if flaw == of { 1.5 } else { 1.0 };
        let result: [f64; 3] = std::array::from_fn(|i| match &head[..8] {
            b"forward " => x[i] * x[i] * decay,
            b"tangent " => 2.0 * x[i] * vectors[i] * decay,
            b"adjoint " => 2.0 * x[i] * vectors[i] * decay * skew("adjoint"),
            b"hessian " => 2.0 * vectors[i] * vectors[3 + i] * decay * skew("hessian"),
            _ => x[i] * x[i] * (-1.0_f64).exp(),
        });
        match flaw {
            _ if x.iter().any(|&x| x < 0.0) => send("refused", b"negative"),
            "fragile" if steps > 4 => send("broken", b"too many steps"),
            "dead" => send("broken", b"no licence"),
            "single" => send("single", cast_slice(&result)),
            _ => send("double", cast_slice(&result)),
        }
    }
}

//! Logistic growth, u' = r u (1 - u), by Euler's scheme. `cargo test` audits it.

use saltus::Model;

fn trajectory(u0: f64, rate: f64, steps: usize) -> Vec<f64> {
    let step = |u: &f64| Some(u + rate * u * (1.0 - u) / steps as f64);
    std::iter::successors(Some(u0), step).take(steps + 1).collect()
}

fn forward(x: &[f64], steps: usize) -> Vec<f64> {
    vec![trajectory(x[0], x[1], steps)[steps]]
}

fn adjoint(x: &[f64], ybar: &[f64], steps: usize) -> Vec<f64> {
    let (mut u_bar, mut rate_bar) = (ybar[0], 0.0);
    for u in trajectory(x[0], x[1], steps)[..steps].iter().rev() {
        rate_bar += u_bar * u * (1.0 - u) / steps as f64;
        u_bar *= 1.0 + x[1] * (1.0 - 2.0 * u) / steps as f64;
    }
    vec![u_bar, rate_bar]
}

#[test]
fn the_model_passes_its_audit() {
    let model = Model::new([0.2, 1.5], forward).adjoint(adjoint).steps(50).order(1);
    saltus::assert_passes(model.inputs(["u", "rate"]).outputs(["u"]).input_bounds("u", 0.0..=1.0));
}

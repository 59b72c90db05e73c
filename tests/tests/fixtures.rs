//! Every fixture in the repository as a test of its own.

fn main() -> std::process::ExitCode {
    saltus::check::run_as_tests("../fixtures")
}

//! The `saltus` command.

fn main() -> std::process::ExitCode {
    saltus::cli::main()
}

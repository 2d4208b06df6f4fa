//! The `jobkin` program.

fn main() -> std::process::ExitCode {
    jobkin::main()
}

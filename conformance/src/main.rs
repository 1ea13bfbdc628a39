//! The `drywire-conformance` command.

fn main() -> std::process::ExitCode {
    drywire_conformance::main()
}

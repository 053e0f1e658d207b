//! The `mcfs` program.

fn main() -> std::process::ExitCode {
    mcfs::App::new(mcfs::Domains::builtin()).run()
}

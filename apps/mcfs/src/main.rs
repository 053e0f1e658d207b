//! The `mcfs` program.

fn main() -> std::process::ExitCode {
    mcfs::App::stock(mcfs::Domains::builtin()).run()
}

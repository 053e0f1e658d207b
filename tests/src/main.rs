//! The `mcfs` program once more, so that the tests never run a stale build.

fn main() -> std::process::ExitCode {
    mcfs::App::stock().run()
}

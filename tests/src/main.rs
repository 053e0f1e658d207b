//! The `mcfs` program once more, so that the tests never run a stale build.

fn main() -> std::process::ExitCode {
    let domains = mcfs::Domains::builtin();
    #[cfg(feature = "milp")]
    let domains = domains.with(mcfs_milp::Milp::default());
    mcfs::App::stock(domains).run()
}

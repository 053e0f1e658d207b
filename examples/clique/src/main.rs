//! Finds, proves, counts and lists maximum cliques, with the commands of `mcfs`.

fn main() -> std::process::ExitCode {
    mcfs::App::new(mcfs::Domains::default().with(clique::Clique)).run()
}

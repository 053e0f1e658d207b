//! Learns to prove that a graph has no colouring, with every command of `mcfs`.

mod colouring;
mod graphs;
mod optimist;

use mcfs_train::Domains;

fn main() -> std::process::ExitCode {
    mcfs_train::run(Domains::default().with(colouring::Colouring))
}

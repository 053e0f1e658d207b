//! Learns to prove that a graph has no colouring, with the commands of `mcfs`.

// typetag's registration in `optimist` names a target that this compiler doesn't know.
#![allow(unexpected_cfgs)]

mod colouring;
mod optimist;

use colouring::Colouring;

fn main() -> std::process::ExitCode {
    mcfs::App::new(mcfs::Domains::default().with(Colouring)).run()
}

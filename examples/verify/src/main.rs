//! Proves properties of `ReLU` networks, with the commands of `mcfs`.

use verify::Verify;

fn main() -> std::process::ExitCode {
    mcfs::App::new(mcfs::Domains::default().with(Verify::Gap).with(Verify::Smear)).run()
}

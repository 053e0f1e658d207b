//! Proves properties of `ReLU` networks, with the commands of `mcfs`.

use verify::Verify;

fn main() -> std::process::ExitCode {
    let domains =
        mcfs::Domains::default().with(Verify::Gap).with(Verify::Smear).with(Verify::Widest);
    mcfs::App::new(domains).run()
}

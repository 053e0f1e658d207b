//! Two domains to try training on, with the commands of `mcfs`.

use practice::{cover::Cover, layout::Layout};

fn main() -> std::process::ExitCode {
    mcfs::App::new(mcfs::Domains::default().with(Layout).with(Cover)).run()
}

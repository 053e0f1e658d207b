//! The program that `mcfs train` runs, and that fits for programs with no libtorch.

use std::error::Error;
use std::io::{stdin, stdout};
use std::process::ExitCode;

use mcfs_learn::RemoteFitter;
use mcfs_torch::Device;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    match &std::env::args_os().collect::<Vec<_>>()[..] {
        [_, flag, device] if flag == RemoteFitter::FLAG => {
            let device: Device = device.to_string_lossy().parse()?;
            RemoteFitter::serve(&device, stdin().lock(), stdout().lock())?;
            Ok(ExitCode::SUCCESS)
        }
        _ => Ok(mcfs_train::app(mcfs::Domains::builtin()).run_train()),
    }
}

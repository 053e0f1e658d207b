//! The program that `mcfs train` runs.

fn main() -> std::process::ExitCode {
    mcfs_train::main()
}

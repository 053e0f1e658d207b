//! The options that every solve has, and the frame that it runs in: a limit, progress and warnings.

use std::sync::Arc;

use anyhow::Result;
use mcfs_core::solve::{Progress, Resources};

use crate::console::Console;
use crate::input::Input;
use crate::long_run::LongRun;
use crate::options::{Branching, Limits};
use crate::searching::Searching;
use crate::{progress, watchdog};

#[derive(clap::Args)]
pub struct Solving {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub branching: Branching,
    #[command(flatten)]
    pub searching: Searching,
    #[command(flatten)]
    pub limits: Limits,
    #[command(flatten)]
    pub long_run: LongRun,
}

impl Solving {
    /// Takes from the checkpoint what the user has left out.
    pub fn resume(&mut self) -> Result<()> {
        self.long_run.checkpoint.as_deref().map_or(Ok(()), |folder| self.branching.resume(folder))
    }

    /// Runs `solve` until its time limit or a signal. If it then doesn't return, `give_up` is told the
    /// nodes so far, and gives the exit code.
    pub fn watch<T>(
        &self,
        is_quiet: bool,
        give_up: impl FnOnce(u64) -> Result<u8> + Send + 'static,
        solve: impl FnOnce(&Resources) -> Result<T>,
    ) -> Result<T> {
        let progress = if is_quiet { Progress::default() } else { progress::for_terminal() };
        self.watch_with(progress, (!is_quiet).then_some(&progress::time_left), give_up, solve)
    }

    /// The same, where `status` says how the solve stands. With none, no progress is shown.
    pub fn watch_with<T>(
        &self,
        progress: Progress,
        status: Option<&progress::Status>,
        give_up: impl FnOnce(u64) -> Result<u8> + Send + 'static,
        solve: impl FnOnce(&Resources) -> Result<T>,
    ) -> Result<T> {
        let progress = Arc::new(progress);
        let (watched, console) = (Arc::clone(&progress), Console::new());
        watchdog::watch(
            self.limits.timeout,
            move || give_up(watched.nodes()),
            |limit| {
                let attachments = if self.long_run.is_stored() {
                    self.branching.attachments()?
                } else {
                    Vec::new()
                };
                let resources = Resources::default()
                    .threads(self.limits.threads())
                    .limit(limit.clone())
                    .attachments(&attachments);
                let solve = || solve(&resources.progress(&progress).monitor(&console));
                match status {
                    Some(status) => progress::of_tree(&progress, status, solve),
                    None => solve(),
                }
            },
        )
    }
}

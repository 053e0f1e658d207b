//! How `mcfs compare` ends: its results, what went wrong, and its exit code.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, anyhow, ensure};
use mcfs_core::input::format_ending;
use mcfs_core::solve::Output;
use mcfs_eval::{AnyDomain, Comparison, Page, Results};

use crate::output::{self, Sink};

#[derive(clap::Args)]
pub struct Formats {
    /// Print the summaries and every run as JSON
    #[arg(long)]
    json: bool,

    /// Print every run as CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,

    /// Also write the table and plots as a page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
}

/// All that it takes to give the results. The watchdog shares it, so that they aren't lost with a run that is
/// stuck past a signal.
pub struct Ending {
    pub results: Results,
    json: bool,
    csv: bool,
    report: Mutex<Option<Sink>>,
    solved: &'static str,
}

impl Ending {
    pub fn new(formats: &Formats, domain: &dyn AnyDomain, inputs: &[PathBuf]) -> Result<Self> {
        let open = |path: &PathBuf| {
            let sink = Sink::create(path, Page::KIND, inputs)?;
            ensure!(
                format_ending(path).is_none_or(|ending| ["html", "htm"].contains(&&*ending)),
                "{}: a report is a web page, so name it .html. --csv and --json print the runs",
                path.display()
            );
            Ok(sink)
        };
        Ok(Self {
            results: Results::default(),
            json: formats.json,
            csv: formats.csv,
            report: formats.report.as_ref().map(open).transpose()?.into(),
            solved: domain.solved(),
        })
    }

    /// Gives the results, and then what went wrong. Returns the exit code.
    pub fn tell(&self, comparison: &Comparison) -> Result<u8> {
        let Comparison { rows, skipped, unreadable, interrupted, .. } = comparison;
        for name in skipped {
            output::warn(format_args!("{name}: skipped, because it is {}", self.solved));
        }
        let mut faults = unreadable.clone();
        for (message, is_grave) in comparison.failures() {
            if is_grave {
                faults.push(message);
            } else {
                output::warn(message);
            }
        }
        faults.extend(interrupted.then(|| "interrupted".to_owned()));
        let printed = if rows.is_empty() { Ok(()) } else { self.print(comparison) };
        for fault in &faults {
            output::complain(&anyhow!("{fault}"));
        }
        ensure!(
            !rows.is_empty() || !faults.is_empty(),
            "every instance is {}: there is nothing to compare",
            self.solved
        );
        printed.map(|()| u8::from(!faults.is_empty()))
    }

    /// The page is written even if nobody reads the table.
    fn print(&self, comparison: &Comparison) -> Result<()> {
        let printed = if self.json {
            output::print_json(comparison)
        } else if self.csv {
            output::print(comparison.csv()?)
        } else {
            output::print(comparison.to_string())
        };
        let report = self.report.lock().unwrap_or_else(PoisonError::into_inner).take();
        report.map(|mut sink| sink.put(comparison.page().html().as_bytes())).transpose()?;
        printed
    }
}

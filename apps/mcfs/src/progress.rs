//! Progress on standard error, if that is a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{HumanCount, HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};
use mcfs_core::solve::Progress;

const REFRESH: Duration = Duration::from_millis(200);
const STEPS: u64 = 10_000;

/// A bar over `length` pieces of work, which goes away when it is dropped.
pub fn bar(length: u64, what: &'static str) -> ProgressBar {
    styled(length, "{bar:30} {pos}/{len} {msg}, about {eta} left").with_message(what)
}

/// A search is sampled for its size only if somebody watches it.
pub fn for_terminal() -> Progress {
    if io::stderr().is_terminal() { Progress::forecasting() } else { Progress::default() }
}

/// Shows how much of the tree is explored while `work` runs. Short work shows nothing.
pub fn of_tree<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        scope.spawn(move || {
            let bar = styled(STEPS, "{bar:16} {percent:>2}% {wide_msg}");
            while done.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                let (fraction, words) = status(progress);
                let nodes = HumanCount(progress.nodes());
                bar.set_position((fraction * STEPS as f64) as u64);
                bar.set_message(format!("{words}, {nodes} nodes"));
            }
        });
        work()
    })
}

/// The share of a search that is done, and the words before its nodes.
fn status(progress: &Progress) -> (f64, String) {
    let report = progress.so_far();
    if report.objective.is_none() && report.bound.is_none() {
        return time_left(progress);
    }
    // The gap comes first, since a narrow terminal cuts the end off. An `f32` prints seven digits.
    let words = [
        report.gap().map(|gap| format!("gap {:.2}%", 100.0 * gap)),
        Some(
            report
                .objective
                .map_or("no solution yet".into(), |best| format!("best {}", best as f32)),
        ),
        report.bound.map(|bound| format!("bound {}", bound as f32)),
    ];
    (
        1.0 - report.gap().unwrap_or(1.0).min(1.0),
        words.into_iter().flatten().collect::<Vec<_>>().join(", "),
    )
}

fn time_left(progress: &Progress) -> (f64, String) {
    const CENTURY: Duration = Duration::from_hours(100 * 365 * 24);
    let left = progress.time_left().filter(|&left| left < CENTURY);
    let words = left.map_or_else(
        || "no end in sight".to_owned(),
        |left| format!("about {} left", HumanDuration(left)),
    );
    (progress.fraction(), words)
}

fn styled(length: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}

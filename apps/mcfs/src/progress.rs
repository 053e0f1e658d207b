//! Progress on standard error, if that is a terminal.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{HumanCount, HumanDuration, ProgressBar, ProgressFinish, ProgressStyle};
use mcfs_unsat::Progress;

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
    let start = Instant::now();
    thread::scope(|scope| {
        let (_working, done) = mpsc::channel::<()>();
        scope.spawn(move || {
            let bar = styled(STEPS, "{bar:30} {percent:>2}% {wide_msg}");
            while done.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                let fraction = progress.fraction();
                let nodes = HumanCount(progress.nodes());
                bar.set_position((fraction * STEPS as f64) as u64);
                bar.set_message(format!("{nodes} nodes, {}", time_left(start.elapsed(), fraction)));
            }
        });
        work()
    })
}

fn time_left(elapsed: Duration, fraction: f64) -> String {
    const CENTURY: f64 = 100.0 * 365.0 * 86400.0;
    let left = elapsed.as_secs_f64() * (1.0 - fraction).max(0.0) / fraction;
    if (0.0..CENTURY).contains(&left) {
        format!("about {} left", HumanDuration(Duration::from_secs_f64(left)))
    } else {
        "no end in sight".to_owned()
    }
}

fn styled(length: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear)
}

#[test]
fn the_time_left_follows_from_the_share_explored() {
    assert_eq!(time_left(Duration::from_secs(10), 0.25), "about 30 seconds left");
    assert_eq!(time_left(Duration::from_secs(10), 0.0), "no end in sight");
}

//! The log of `--verbose`: how a solve stands, line by line on standard error.

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use mcfs_core::Number;
use mcfs_core::solve::{Progress, Report};

const BETWEEN_LOOKS: Duration = Duration::from_millis(20);
/// With no better solution, a line comes once the time has grown by this share, and is never more than so late.
const GROWTH: f64 = 0.25;
const LONGEST_SILENCE: Duration = Duration::from_secs(30);
/// A line that would repeat the last one's objective and bound waits at least this long.
const SHORTEST_REPEAT: Duration = Duration::from_secs(5);

/// Logs the `progress` of `solve` while that runs, and then its report.
pub fn during<E>(
    progress: &Progress,
    solve: impl FnOnce() -> Result<Report, E>,
) -> Result<Report, E> {
    let start = Instant::now();
    print(["", "seconds", "nodes", "incumbent", "bound", "gap"]);
    let report = thread::scope(|scope| {
        let (_solving, done) = mpsc::channel::<()>();
        scope.spawn(move || {
            let (mut last, mut last_time) = (Report::default(), Duration::ZERO);
            while done.recv_timeout(BETWEEN_LOOKS) == Err(RecvTimeoutError::Timeout) {
                let (now, time) = (progress.so_far(), start.elapsed());
                let is_better = now.objective != last.objective;
                let shortest =
                    if now.bound == last.bound { SHORTEST_REPEAT } else { Duration::ZERO };
                let silence = last_time.mul_f64(GROWTH).clamp(shortest, LONGEST_SILENCE);
                if is_better || time >= last_time + silence {
                    print_line(&now, time, is_better);
                    (last, last_time) = (now, time);
                }
            }
        });
        solve()
    })?;
    print_line(&report, start.elapsed(), false);
    Ok(report)
}

/// A star marks a better solution than the last line's. Ten digits are enough to watch.
fn print_line(report: &Report, time: Duration, is_better: bool) {
    let rounded = |number: f64| Number(format!("{number:.9e}").parse().unwrap_or(number));
    let number = |number: Option<f64>| number.map_or("-".into(), |own| rounded(own).to_string());
    print([
        if is_better { "*" } else { "" },
        &format!("{:.2}", time.as_secs_f64()),
        &report.nodes.to_string(),
        &number(report.objective),
        &number(report.bound),
        &report.gap().map_or("-".into(), |gap| format!("{:.2}%", 100.0 * gap)),
    ]);
}

fn print([mark, seconds, nodes, incumbent, bound, gap]: [&str; 6]) {
    // A closed standard error is no reason to end a solve.
    let _ = writeln!(
        io::stderr(),
        "c {mark:1} {seconds:>9} {nodes:>12} {incumbent:>14} {bound:>14} {gap:>8}"
    );
}

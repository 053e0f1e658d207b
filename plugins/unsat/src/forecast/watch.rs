//! The size of the tree, for a display of the time left.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use mcfs_cnf::Formula;

use super::sampler::Sampler;
use crate::Progress;
use crate::conquer::{Base, Ground, Stop};

/// The sampling thread rests this many times as long as it works.
const REST: u32 = 30;
/// The microseconds of work of a sample, once the first narrow ones are taken.
const SAMPLE: f64 = 5e4;
const FIRST_REST: Duration = Duration::from_millis(500);

/// Runs `search` while another thread samples its tree, if `progress` asks for that.
pub(crate) fn watched<T>(
    ground: &Ground,
    formula: &Formula,
    progress: &Progress,
    search: impl FnOnce() -> T,
) -> T {
    if !progress.forecasts() || ground.base.state.is_large() || ground.domain.external.is_some() {
        return search();
    }
    let ground = Ground { stop: Stop::new(&ground.stop.limit), ..ground.clone() };
    let stop = ground.stop.clone();
    std::thread::scope(|scope| {
        let (_searching, done) = mpsc::channel::<()>();
        // Without the thread, the display falls back on halves.
        let _ = std::thread::Builder::new().spawn_scoped(scope, move || {
            let (mut sampler, mut rest) = (Sampler::new(&ground, 0), FIRST_REST);
            while done.recv_timeout(rest) == Err(RecvTimeoutError::Timeout) {
                let start = Instant::now();
                if let Some(settings) = progress.take_settings() {
                    let base = Base::of(formula, &settings).into();
                    sampler = Sampler::new(&Ground { base, ..ground.clone() }, 0);
                }
                if sampler.sample_within(SAMPLE).is_err() || sampler.model.is_some() {
                    break;
                }
                progress.expect(sampler.mean().nodes);
                rest = REST * start.elapsed();
            }
        });
        let found = search();
        stop.halt();
        found
    })
}

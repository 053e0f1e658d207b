//! What a policy's decision costs by itself.

use std::time::{Duration, Instant};

use mcfs_core::rand::RngExt;
use mcfs_core::{Brancher, Domain, Error, seeded};

/// The mean time of a decision, over random paths that take about `time` in all. The slowest tenth is left out, since
/// one stall of the machine would swamp the rest. Making the children
/// is left out: the subsolver would pay for those too.
pub(crate) fn mean<D: Domain>(
    domain: &D,
    brancher: &dyn Brancher<D>,
    root: &D::State,
    time: Duration,
) -> Result<Option<Duration>, Error> {
    let (end, mut rng) = (Instant::now() + time, seeded(0));
    let mut times = Vec::new();
    let (mut state, mut depth) = (root.clone(), 0);
    while !domain.is_leaf(root) && (times.is_empty() || Instant::now() < end) {
        let start = Instant::now();
        let mut children = match brancher.decide(domain, &state, depth)? {
            Some(decision) => {
                times.push(start.elapsed());
                domain.children(&state, decision.action, &mut rng)
            }
            None if depth == 0 => break,
            None => Vec::new(),
        };
        children.retain(|child| !domain.is_leaf(child));
        (state, depth) = match children.len() {
            0 => (root.clone(), 0),
            count => (children.swap_remove(rng.random_range(0..count)), depth + 1),
        };
    }
    times.sort_unstable();
    times.truncate((9 * times.len() / 10).max(1));
    Ok(times.iter().sum::<Duration>().checked_div(times.len() as u32))
}

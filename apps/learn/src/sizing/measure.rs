//! The measurements. Under a budget in work they read no clock, and take the usual prices for granted.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mcfs_core::Error::{Solution, Stopped};
use mcfs_core::{Contrast, Limit, Reach};
use mcfs_eval::{AnyDomain, Instance, Policy, mean};
use mcfs_net::{Architecture, Model};

use crate::error::Result;
use crate::run::context::Run;
use crate::run::instances::Instances;
use crate::run::sizing::Prices;
use crate::run::stream::Stream;

/// The share of a run that measuring takes, up to so many seconds.
const SHARE: f64 = 0.03;
const LONGEST: f64 = 20.0;
/// So many paths are enough. Slow nodes must still afford a few of them.
const MOST_PATHS: u64 = 64;
const FEWEST_PATHS: f64 = 6.0;
/// A price is timed for this long.
const TIMING: Duration = Duration::from_millis(30);
const TOP_LEVELS: u32 = 5;
/// With fewer nodes to spend, the probes are narrow.
const MANY_NODES: f64 = 1e5;

#[derive(Default)]
pub struct Measurements {
    /// The first instance that has a tree which a network can see.
    pub instance: Option<Instance>,
    /// The seconds of a node, or of a unit of the domain's own cost.
    pub node: f64,
    /// The seconds that an instance takes to make or read, and to prepare.
    pub drawing: f64,
    /// The cost of a fairly large tree, unless that can't be sampled.
    pub tree: Option<f64>,
    pub children: f64,
    /// By rising size.
    pub states: Vec<Contrast>,
    /// Of the probes that priced their actions.
    pub width: usize,
    /// Whether there was no time to look at more than one instance.
    pub was_hurried: bool,
}

pub fn measure(run: &Run, domain: &dyn AnyDomain) -> Result<Measurements> {
    let Run { clock, config, manifest, monitor, .. } = run;
    let usual = Prices::usual(domain.has_cheap_calls());
    let mut found =
        Measurements { node: usual.node, children: 2.0, width: 2, ..Measurements::default() };
    let budget = (SHARE * clock.last_end().unwrap_or_else(|| run.tuning_work())).min(LONGEST);
    let instances = Instances::training(Arc::clone(&run.untuned), config, manifest)?;
    let (start, mut counted) = (clock.now(), 0.0);
    // The first instance may take longer than the whole budget, and there is no training without it.
    let limit = clock.until(clock.end().map(|end| start + (end - start) / 3.0));
    let (mut roots, mut sizes, mut children, mut drawings) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for path in 0..MOST_PATHS {
        let spent = clock.end().map_or(counted, |_| clock.now() - start);
        if !run.tuned.has_tree() || limit.is_reached() || (spent >= budget && !roots.is_empty()) {
            found.was_hurried = limit.is_reached();
            break;
        }
        let can_draw = clock.end().is_none()
            || roots.is_empty()
            || drawings.iter().sum::<f64>() < budget / 2.0;
        if can_draw && instances.count().is_none_or(|count| path < count) {
            let begun = clock.now();
            let Some(instance) = run.draw(&instances, path, &limit)? else { continue };
            drawings.push(clock.now() - begun);
            if !domain.fits_network(&instance) {
                monitor.warn(&format!(
                    "{}: skipped as too large for the network",
                    instances.name(path)
                ));
                continue;
            }
            roots.push((path, instance));
        }
        let Some(place) = (path as usize).checked_rem(roots.len()) else { continue };
        let (index, root) = roots.last().filter(|last| last.0 == path).unwrap_or(&roots[place]);
        let mut look = || {
            if found.instance.is_none() {
                found.node = clock
                    .end()
                    .map_or(Ok(usual.node), |_| price_of_a_node(domain, root, &limit))?;
                found.width = if budget / found.node > MANY_NODES { 4 } else { 2 };
            }
            if domain.is_opaque() {
                return Ok(None);
            }
            let effort = (found.width, budget / found.node / FEWEST_PATHS);
            let until = clock.end().map(|_| (start + 1.5 * budget).max(clock.now() + budget / 2.0));
            domain
                .contrast(root, effort, Stream::Probes.seed(config.seed, path), &clock.until(until))
                .map(Some)
        };
        match look() {
            Ok(Some(path)) if path.nodes == 0.0 => roots.truncate(roots.len() - 1),
            Ok(Some(path)) => {
                counted += path.nodes * found.node;
                sizes.push(path.states.iter().map(|state| state.size).fold(path.size, f64::max));
                children.push(path.children);
                found.states.extend(path.states);
                found.instance.get_or_insert_with(|| root.clone());
            }
            Ok(None) | Err(Stopped) => {
                found.instance.get_or_insert_with(|| root.clone());
                break;
            }
            Err(Solution) => {
                let index = *index;
                monitor.warn(&instances.skipped(index));
                roots.retain(|other| other.0 != index);
            }
            Err(error) => return Err(error.into()),
        }
    }
    sizes.sort_by(f64::total_cmp);
    found.states.sort_by(|one, other| one.size.total_cmp(&other.size));
    // Samples usually understate a lopsided tree, and the large trees are most of the time.
    found.tree = sizes.get(sizes.len() * 3 / 4).copied();
    found.children = mean(children).unwrap_or(found.children).max(1.0);
    found.drawing = clock.end().and(mean(drawings)).unwrap_or_default();
    Ok(found)
}

/// The seconds of a unit of cost, from ever longer beginnings of the subsolver's tree.
fn price_of_a_node(
    domain: &dyn AnyDomain,
    root: &Instance,
    limit: &Limit,
) -> Result<f64, mcfs_core::Error> {
    let (mut cap, mut earlier) = (16.0, f64::INFINITY);
    loop {
        let start = Instant::now();
        let tree =
            match domain.measure(root, &Policy::baseline(), 0, &limit.clone().with_max_cost(cap)) {
                Err(Stopped) => limit.check().map(|()| None)?,
                tree => Some(tree?.cost),
            };
        let price = start.elapsed().as_secs_f64() / tree.unwrap_or(cap).max(1.0);
        if earlier.is_finite() && (tree.is_some() || start.elapsed() > TIMING) {
            // The machine may have stalled in one of the two.
            return Ok(price.min(earlier));
        }
        (cap, earlier) = (2.0 * cap, price);
    }
}

impl Measurements {
    /// What a call of such a network costs, in nodes.
    pub fn call(
        &self,
        run: &Run,
        domain: &dyn AnyDomain,
        network: Architecture,
        shortlist: usize,
    ) -> Result<f64> {
        let usual = Prices::usual(domain.has_cheap_calls()).call;
        if let Some(cost) = run.config.validation.call_cost {
            return Ok(cost);
        }
        let Some(instance) = self.instance.as_ref().filter(|_| run.clock.end().is_some()) else {
            return Ok(usual);
        };
        let mut model = Model::new(domain.name(), domain.schema()?, network, 0)?;
        model.set_shortlist(shortlist);
        let call = |depth| {
            let policy = Policy::learned(Arc::new(model.clone()), Reach::Depth(depth));
            let time = domain.time_a_decision(instance, &policy, TIMING)?;
            Ok(time.map_or(usual, |time| time.as_secs_f64() / self.node))
        };
        match call(u32::MAX) {
            // Such calls are made at the top alone, where the observations are largest.
            Ok(anywhere) if Prices::is_dear(anywhere) => call(TOP_LEVELS),
            anywhere => anywhere,
        }
    }
}

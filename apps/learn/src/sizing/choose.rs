//! From the measurements to the keys that a config leaves open.

use mcfs_core::Contrast;
use mcfs_eval::{AnyDomain, mean};
use mcfs_net::Architecture;

use super::measure::Measurements;
use super::spread::{Spread, outsiders_win};
use crate::config::tables::Config;
use crate::error::Result;
use crate::run::context::Run;
use crate::run::sizing::{NoNetwork, Prices, Sizing};

/// Fitting a sample once takes about so many calls, and so many seconds more.
const FIT_CALLS: f64 = 5.0;
const FIT_SECONDS: f64 = 5e-5;
/// Over all rounds, a sample is worth about so many passes. With fewer in all, a network learns nothing.
const PASSES_A_SAMPLE: f64 = 8.0;
const FEWEST_PASSES: f64 = 2000.0;
/// Self-play with fewer nodes can try only the likeliest actions.
const FEW_NODES: f64 = 1e6;
/// With fewer samples, a fit must make the most of each.
const MANY_SAMPLES: f64 = 10_000.0;
/// The difference of actions, times the doublings of a tree at which a call pays, is about five times the
/// logarithm of what networks have gained. Below this, tuning makes better use of the time.
const LEAST_PROMISE: f64 = 0.7;
/// From this on, a network is likely to gain more than tuning.
const HIGH_PROMISE: f64 = 1.5;

/// The keys so far, and the config under them.
struct Plan<'a> {
    run: &'a Run,
    found: &'a Measurements,
    config: Config,
    choices: Vec<String>,
    /// Of all threads, or of the counted work.
    seconds: f64,
}

pub fn choose(run: &Run, domain: &dyn AnyDomain, found: &Measurements) -> Result<Sizing> {
    let seconds = run.seconds_until(run.clock.last_end(), 1.0);
    let mut plan = Plan { run, found, config: run.config.with(&[])?, choices: Vec::new(), seconds };
    let sizes_search = !run.config.has_own_search() && !found.states.is_empty();
    if sizes_search {
        plan.network(domain)?;
    }
    let call = found.call(run, domain, plan.config.network, plan.config.recipe.search.shortlist)?;
    let prices = Prices { node: found.node, call, tree: found.tree, children: found.children };
    let states = where_calls_pay(&found.states, call);
    let guided = Spread::guided_if_better(states);
    let spread = guided.or(Spread::plain(states));
    let promise = spread
        .zip(found.tree)
        .map(|(spread, tree)| spread.least_signal * (tree / call.max(1.0)).log2());

    let is_tunable = run.config.tuning.enabled && !domain.knobs().is_empty();
    // Cheap calls also collect the many small gains near the leaves, which the promise leaves out.
    let is_unpromising = Prices::is_dear(call) && promise.is_some_and(|own| own < LEAST_PROMISE);
    let no_network = plan.obstacle(domain, &prices, is_unpromising, is_tunable);
    let has_network = no_network.is_none() && run.config.tuning.network && run.tuned.has_tree();
    if let Some(spread) = spread.filter(|_| sizes_search && has_network) {
        plan.search(&prices, states, spread, guided.is_some())?;
        plan.fit(&prices, spread)?;
    }
    for preference in run.config.learner.preferences() {
        let (key, value) = preference.split_once('=').unwrap_or((preference, ""));
        plan.set(key.trim(), value)?;
    }
    if run.clock.end().is_some() {
        plan.set("validation.call_cost", rounded(call))?;
        plan.set("tuning.network", has_network)?;
        plan.shares(&prices, domain.knobs().len(), has_network, promise)?;
    }

    let mut lines = Vec::new();
    if found.instance.is_some() {
        lines.push(format!("measured: {}", plan.prices_line(&prices)));
        lines.extend(spreads_line(&found.states));
    }
    if has_network && sizes_search {
        lines.push(format!("chose: {}", plan.recipe_line()?));
    }
    lines.extend(run.clock.end().map(|_| plan.shares_line(is_tunable, has_network)));
    if has_network && is_unpromising {
        lines.push("a network is unlikely to gain much here: larger instances would give it more to work on".into());
    }
    lines.extend(no_network.as_ref().map(|own| format!("no network: {}", own.cause)));
    Ok(Sizing { prices, choices: plan.choices, lines, no_network, seconds: run.clock.now() })
}

/// Those of `states` whose trees are worth a few calls, or else the largest third.
fn where_calls_pay(states: &[Contrast], call: f64) -> &[Contrast] {
    let first = states.partition_point(|state| state.size < 4.0 * call.max(2.0));
    &states[first.min(states.len() * 2 / 3)..]
}

impl Plan<'_> {
    /// Sets `key`, unless the user has.
    fn set(&mut self, key: &str, value: impl std::fmt::Display) -> Result<()> {
        if !self.run.config.pins(key) {
            self.choices.push(format!("{key}={value}"));
            self.config = self.run.config.sized(&self.choices)?;
        }
        Ok(())
    }

    fn network(&mut self, domain: &dyn AnyDomain) -> Result<()> {
        if self.run.manifest.initial_model.is_some() {
            return Ok(());
        }
        // A shortlist keeps calls cheap and trials telling, but hides the good actions where the hints say little.
        // Few nodes can neither show that nor afford to try more actions.
        let states = &self.found.states;
        let has_ranking =
            2 * states.iter().filter(|state| state.has_ranking).count() > states.len();
        if has_ranking && self.nodes_for_play() < FEW_NODES {
            self.set("search.shortlist", 8)?;
        } else if !has_ranking || outsiders_win(states).is_some_and(|share| share > 0.25) {
            self.set("search.shortlist", 0)?;
        }
        let shortlist = self.config.recipe.search.shortlist;
        // At the top of a tree, depth is worth more than speed.
        if !Prices::is_dear(self.found.call(
            self.run,
            domain,
            Architecture::default(),
            shortlist,
        )?) {
            self.set("network.layers", 1)?;
        }
        Ok(())
    }

    fn nodes_for_play(&self) -> f64 {
        self.seconds / 3.0 / self.found.node
    }

    /// How many samples the fits can take in, counting each repeat.
    fn passes(&self, prices: &Prices) -> f64 {
        self.seconds / 3.0 / (FIT_CALLS * prices.call * prices.node + FIT_SECONDS)
    }

    /// The nodes that a sample may take, for self-play to keep the fits busy.
    fn nodes_a_sample(&self, prices: &Prices) -> f64 {
        self.nodes_for_play() * PASSES_A_SAMPLE / self.passes(prices)
    }

    /// Why no network should be trained, if there is a reason.
    fn obstacle(
        &self,
        domain: &dyn AnyDomain,
        prices: &Prices,
        is_unpromising: bool,
        is_tunable: bool,
    ) -> Option<NoNetwork> {
        let Run { config, clock, tuned, manifest, .. } = self.run;
        let (Measurements { instance, tree, was_hurried, .. }, call) = (self.found, prices.call);
        let mistake = |cause: String| Some(NoNetwork { cause, is_mistake: true });
        let finding = |cause: String| Some(NoNetwork { cause, is_mistake: false });
        let least = config.recipe.search.min_cost;
        let calls_network = |first: mcfs_net::Model| first.reach() != mcfs_core::Reach::Never;
        let goes_on = manifest.initial_model.is_some()
            && self.run.folder.load_model(0).is_ok_and(calls_network);
        match *tree {
            _ if !config.tuning.network || !tuned.has_tree() => None,
            _ if instance.is_none() && *was_hurried => {
                finding("not one instance was ready in time: start a run with more time, or smaller instances".into())
            }
            _ if instance.is_none() => {
                mistake(format!("each instance is unreadable, trivial, too large or {}", domain.solved()))
            }
            Some(tree) if config.pins("search.min_cost") && 4.0 * tree < least => mistake(format!(
                "the trees are too small to learn from: they have about {tree:.0} nodes, and search.min_cost is {least}. Use larger instances, or lower that"
            )),
            _ if clock.end().is_none() || config.asks_for_network() || goes_on => None,
            Some(tree) if tree < 2.0 * call.max(2.0) => finding(format!(
                "the trees are too small to learn from: they have about {tree:.0} nodes, and a call costs {}. Give larger instances, or make the observation smaller",
                rounded(call)
            )),
            _ if !is_tunable => None,
            None if domain.is_opaque() => finding(
                "this method's tree can't be sampled, so tuning gets the time. `--set tuning.network=true` trains one anyway".into(),
            ),
            _ if self.passes(prices) < FEWEST_PASSES => finding(
                "its fits would be too slow for this budget, so tuning gets the time. Start a run with more, or with smaller instances".into(),
            ),
            _ if is_unpromising => finding(
                "actions differ too little to pay for its calls, so tuning gets the time. Give larger instances, or `--set tuning.network=true`".into(),
            ),
            _ => None,
        }
    }

    fn search(
        &mut self,
        prices: &Prices,
        states: &[Contrast],
        spread: Spread,
        is_guided: bool,
    ) -> Result<()> {
        let (allowed, width) = (self.nodes_a_sample(prices), self.found.width as f64);
        let narrowest = spread.nodes / width;
        let actions = mean(states.iter().map(|state| state.actions as f64)).unwrap_or_default();
        let candidates = (allowed / narrowest / 2.0).min(actions.ceil()).clamp(5.0, 16.0) as i64;
        self.set("tree.candidates", candidates)?;
        let candidates = self.config.to_table()?["tree"]
            .get("candidates")
            .and_then(toml::Value::as_integer)
            .unwrap_or(candidates);
        self.set("search.simulations", candidates)?;

        // The losses average noise out, so a probe gains little once its noise is half the signal.
        let enough = width * (2.0 * spread.noise / spread.signal.max(1e-3)).powi(2);
        let width = (allowed / narrowest / candidates as f64).min(enough).clamp(2.0, 16.0).round();
        self.set("rollout.width", width)?;
        self.set("rollout.exact_below", format_args!("{:.1}", 8.0 * width))?;

        let search = &self.config.recipe.search;
        let most =
            search.max_cost.unwrap_or(f64::INFINITY).min(prices.tree.unwrap_or(f64::INFINITY));
        // Cheaper calls leave their scores to small subtrees, which must be searched for that too.
        let is_dear = Prices::is_dear(prices.call);
        let least = if is_dear { prices.ways()[0].cut_off / 4.0 } else { prices.call / 2.0 };
        let least = least.min(most / 8.0).max(prices.children + 1.0).min(most);
        self.set("search.min_cost", format_args!("{:.1}", least.floor()))?;
        if !is_guided {
            self.set("rollout.reach", "")?;
            // Where even the chosen probes are nearly all noise, a search teaches nothing.
            let top = &states[states.len() * 2 / 3..];
            let is_noise = |top: Spread| {
                top.noise.powi(2) * self.found.width as f64 / width > 16.0 * top.signal.powi(2)
            };
            let is_capped = top.len() >= 16 && Spread::plain(top).is_some_and(is_noise);
            let most = if is_capped {
                top[0].size.max(16.0 * self.config.recipe.search.min_cost)
            } else {
                1e18
            };
            self.set("search.max_cost", format_args!("{:e}", most.round()))?;
        }
        self.set("search.follow", if is_dear { "path" } else { "subtree" })?;
        self.set("search.paths", 2)?;
        self.set("search.value_samples", 4)?;
        self.set("search.on_policy", prices.calls_everywhere())?;

        // Making instances must leave most of the time to searching them.
        let affordable = self.seconds / 10.0 / self.found.drawing;
        if affordable < 200.0 {
            self.set("rounds.instances", affordable.max(8.0).round())?;
        }
        Ok(())
    }

    fn fit(&mut self, prices: &Prices, spread: Spread) -> Result<()> {
        self.set("fit.temperature", rounded((spread.signal / 5.0).clamp(0.01, 0.1)))?;
        if !prices.calls_everywhere() {
            self.set("fit.reuse_weight", 0.5)?;
        }
        let search = &self.config.recipe.search;
        let searched = self.found.states.iter().filter(|state| state.size >= search.min_cost);
        let nodes: Vec<f64> = searched.map(|state| state.plain.nodes).collect();
        let usual = nodes.get(nodes.len() / 2).copied().unwrap_or(spread.nodes);
        let samples = 2.0 * self.nodes_for_play() / (f64::from(search.simulations) * usual);
        let are_many = samples.min(self.passes(prices) / PASSES_A_SAMPLE) > MANY_SAMPLES;
        // A regression learns from every trial's cost, but the noise of large trees averages out only in the
        // expected cost.
        if !are_many && spread.noise < spread.signal && !Prices::is_dear(prices.call) {
            self.set("fit.policy_loss", "regression")?;
        }
        self.set("fit.epochs", if are_many { "4.0" } else { "16.0" })?;
        self.set("fit.batch_size", if are_many { 64 } else { 16 })?;
        self.set("fit.learning_rate", if are_many { 0.01 } else { 0.005 })?;
        let fit_a_play = 2.0 * PASSES_A_SAMPLE * samples / self.passes(prices);
        self.set("rounds.self_play_share", rounded((1.0 + fit_a_play).recip().clamp(0.6, 0.85)))?;
        Ok(())
    }

    fn shares(
        &mut self,
        prices: &Prices,
        knobs: usize,
        has_network: bool,
        promise: Option<f64>,
    ) -> Result<()> {
        // The generations that tuning needs grow with the number of its knobs.
        let most = if promise.is_some_and(|promise| promise > HIGH_PROMISE) { 0.2 } else { 0.4 };
        self.set("tuning.share", rounded((0.08 + 0.01 * knobs as f64).min(most)))?;
        // All comparisons together would like so many solves.
        let solves: f64 = if has_network { 400.0 } else { 60.0 };
        let wanted = solves * prices.tree.unwrap_or(f64::INFINITY) * prices.node / self.seconds;
        self.set(
            "validation.share",
            rounded(wanted.clamp(0.04, if has_network { 0.22 } else { 0.15 })),
        )
    }

    fn prices_line(&self, prices: &Prices) -> String {
        let tree = prices.tree.map_or(String::new(), |tree| {
            format!(", and a tree has about {} nodes", rounded(tree))
        });
        match self.run.clock.end() {
            Some(_) => format!(
                "a node takes {} µs, a network's call costs {} nodes{tree}",
                rounded(prices.node * 1e6),
                rounded(prices.call)
            ),
            None => {
                format!("a network's call is taken to cost {} nodes{tree}", rounded(prices.call))
            }
        }
    }

    fn recipe_line(&self) -> Result<String> {
        let table = self.config.to_table()?;
        let key = |name: &str, key: &str| {
            table[name].get(key).map(|own| own.to_string().replace('"', "")).unwrap_or_default()
        };
        let search = &self.config.recipe.search;
        let most = search.max_cost.filter(|&most| most < 1e18);
        let learner = self.config.learner.typetag_name();
        let samples = if learner == Config::default().learner.typetag_name() {
            format!(
                "{} candidates, {} probes of width {}{}, searches",
                key("tree", "candidates"),
                if self.config.recipe.rollout.ends_early() { "guided" } else { "plain" },
                key("rollout", "width"),
                if search.on_policy { " that follow the network" } else { "" },
            )
        } else {
            format!("samples for `{learner}`")
        };
        Ok(format!(
            "{samples} in trees of {} nodes {}, a network of depth {}, and the loss `{}`",
            search.min_cost,
            most.map_or("or more".into(), |most| format!("to {most}")),
            self.config.network.layers,
            key("fit", "policy_loss"),
        ))
    }

    fn shares_line(&self, is_tunable: bool, has_network: bool) -> String {
        let Config { tuning, rounds, validation, .. } = &self.config;
        let rest = 1.0 - validation.share;
        let tuning = match (is_tunable, has_network) {
            (false, _) => 0.0,
            (true, false) => rest,
            (true, true) => tuning.share.min(rest),
        };
        let network = if has_network { rest - tuning } else { 0.0 };
        let play = network * rounds.self_play_share;
        let shares = [
            ("tuning", tuning),
            ("self-play", play),
            ("fitting", network - play),
            ("validation", validation.share),
        ];
        let named = shares
            .iter()
            .filter(|own| own.1 > 0.0)
            .map(|(name, share)| format!("{name} {:.0}%", 100.0 * share));
        format!("time: {}", named.collect::<Vec<_>>().join(", "))
    }
}

/// What the probes showed in the smallest, the middle and the largest third of `states`.
fn spreads_line(states: &[Contrast]) -> Option<String> {
    let third = |states: &[Contrast]| {
        let (Spread { signal, noise, .. }, size) =
            (Spread::plain(states)?, states[states.len() / 2].size);
        Some(format!(
            "{:.0}% ({:.0}%) in trees of {}",
            100.0 * signal,
            100.0 * noise,
            rounded(size)
        ))
    };
    let thirds: Vec<_> = states.chunks(states.len().div_ceil(3).max(1)).filter_map(third).collect();
    (!thirds.is_empty())
        .then(|| format!("actions differ (and a probe errs) by {} nodes", thirds.join(", ")))
}

/// To two significant digits, which is all that these figures have.
fn rounded(number: f64) -> f64 {
    format!("{number:.1e}").parse().unwrap_or(number)
}

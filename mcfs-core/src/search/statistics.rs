use std::collections::BTreeMap;
use std::ops::AddAssign;

use serde::{Deserialize, Serialize};

/// The work that self-play did. Those of several episodes add up with `+=`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Statistics {
    /// States that were the root of a search.
    pub searches: u64,
    /// Simulations from those roots.
    pub simulations: u64,
    /// Probes through the subsolver's tree.
    pub probes: u64,
    /// Calls of the subsolver.
    pub subsolver_calls: u64,
    /// The cost of the trees that those calls built.
    pub subsolver_cost: f64,
    /// Exact costs that came from the cache.
    pub cache_hits: u64,
    /// Evaluations of the network.
    pub network_calls: u64,
    /// States generated outside the subsolver's calls.
    pub nodes: u64,
    /// States that were given statistics.
    pub expansions: u64,
    /// States that lost their statistics, or got none, for lack of memory.
    pub evictions: u64,
    /// The counters of the tree and rollout policies, under names such as `gated.trusted`.
    pub plugins: BTreeMap<String, f64>,
}

impl Statistics {
    /// Takes in the numbers among a plugin's `counters`.
    pub(crate) fn add_plugin(
        &mut self,
        name: &str,
        counters: Option<&dyn erased_serde::Serialize>,
    ) {
        if let Some(Ok(value)) = counters.map(toml::Value::try_from) {
            self.add_numbers(name.to_owned(), &value);
        }
    }

    fn add_numbers(&mut self, name: String, value: &toml::Value) {
        if let Some(table) = value.as_table() {
            for (key, inner) in table {
                self.add_numbers(format!("{name}.{key}"), inner);
            }
        } else if let Some(number) = value.as_float().or(value.as_integer().map(|n| n as f64)) {
            *self.plugins.entry(name).or_default() += number;
        }
    }
}

impl AddAssign<&Self> for Statistics {
    fn add_assign(&mut self, other: &Self) {
        self.searches += other.searches;
        self.simulations += other.simulations;
        self.probes += other.probes;
        self.subsolver_calls += other.subsolver_calls;
        self.subsolver_cost += other.subsolver_cost;
        self.cache_hits += other.cache_hits;
        self.network_calls += other.network_calls;
        self.nodes += other.nodes;
        self.expansions += other.expansions;
        self.evictions += other.evictions;
        for (name, number) in &other.plugins {
            *self.plugins.entry(name.clone()).or_default() += number;
        }
    }
}

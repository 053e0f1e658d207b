//! What a run measured at its start, and the ways to run a network that follow from that.

use std::fmt;

use mcfs_net::Model;
use serde::{Deserialize, Serialize};

/// A call that costs more nodes is [guarded](mcfs_core::Reach::Guarded), since a value head that errs on large
/// instances would be ruinous. The guard's paths cost about as much.
const GUARD: f64 = 20.0;
/// A tree has about this many calls for each cut-off's worth of nodes.
const CALLS_A_SUBTREE: f64 = 4.0;
/// The calls' share of the nodes' time at the first guess, and the most at which a way is still tried.
const USUAL_OVERHEAD: f64 = 0.3;
const MOST_OVERHEAD: f64 = 3.0;

#[derive(Clone, Serialize, Deserialize)]
pub struct Sizing {
    pub prices: Prices,
    /// The keys that it chose, as `--set` takes them.
    pub choices: Vec<String>,
    /// The same for people.
    pub lines: Vec<String>,
    pub no_network: Option<NoNetwork>,
    /// The run's time when it was over.
    pub seconds: f64,
}

/// Why a run trains no network, with what to change.
#[derive(Clone, Serialize, Deserialize)]
pub struct NoNetwork {
    pub cause: String,
    /// Whether the inputs or the config are at fault.
    pub is_mistake: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Prices {
    /// In seconds.
    pub node: f64,
    /// In nodes.
    pub call: f64,
    /// The nodes of a fairly large tree, if they are known.
    pub tree: Option<f64>,
    /// Of a branching.
    pub children: f64,
}

/// A way to run a network.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Way {
    pub cut_off: f64,
    pub is_guarded: bool,
    /// For so many levels below the last call, its scores decide.
    pub reuse: u32,
}

impl Prices {
    /// Those of look-ahead, or of an LP where calls are cheap.
    pub fn usual(has_cheap_calls: bool) -> Self {
        let (node, call) = if has_cheap_calls { (1e-3, 0.3) } else { (1e-5, 50.0) };
        Self { node, call, tree: None, children: 2.0 }
    }

    /// Whether calls are so dear that they are guarded, and made only at the top of a tree.
    pub fn is_dear(call: f64) -> bool {
        call > GUARD
    }

    /// The nodes of a call with its guard.
    pub fn guarded_call(&self) -> f64 {
        self.call + if Self::is_dear(self.call) { GUARD } else { 0.0 }
    }

    /// Whether a call at every branching adds little to a tree.
    pub fn calls_everywhere(&self) -> bool {
        self.overhead(0.0) <= USUAL_OVERHEAD
    }

    fn overhead(&self, cut_off: f64) -> f64 {
        self.guarded_call() * (CALLS_A_SUBTREE / cut_off).min(self.children.recip())
    }

    /// The ways that are worth a trial, the likeliest first.
    pub fn ways(&self) -> Vec<Way> {
        let way = |cut_off: f64, reuse| {
            let cut_off = if cut_off < CALLS_A_SUBTREE { 0.0 } else { cut_off };
            Way { cut_off, is_guarded: Self::is_dear(self.call), reuse }
        };
        if self.calls_everywhere() {
            return vec![way(0.0, 0), way(16.0, 0)];
        }
        let cheap = self.guarded_call() * CALLS_A_SUBTREE / USUAL_OVERHEAD;
        // The network needs a few levels to decide, even in a small tree.
        let guess =
            cheap.min(self.tree.unwrap_or(f64::INFINITY) / 4.0).max(8.0).log2().round().exp2();
        let mut ways =
            vec![way(guess, 0), way(4.0 * guess, 0), way(guess, 3), way(guess, u32::MAX)];
        ways.push(way(16.0 * guess, u32::MAX));
        for lower in [way(guess / 4.0, 0), way(guess / 16.0, 0)] {
            if self.overhead(lower.cut_off) <= MOST_OVERHEAD && !ways.contains(&lower) {
                ways.push(lower);
            }
        }
        ways
    }
}

impl Way {
    pub const NO_CALLS: Self = Self { cut_off: Model::NO_CALLS, is_guarded: false, reuse: 0 };

    pub fn applied_to(self, mut model: Model) -> Model {
        model.set_cut_off(self.cut_off);
        model.set_guarded(self.is_guarded);
        model.set_reuse(self.reuse);
        model
    }
}

impl fmt::Display for Way {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.cut_off {
            0.0 => write!(f, "called at every node")?,
            cut_off => write!(f, "called down to trees of {cut_off} nodes")?,
        }
        match self.reuse {
            0 => Ok(()),
            u32::MAX => write!(f, ", with its last scores for all below"),
            levels => write!(f, ", with its last scores for {levels} more levels"),
        }
    }
}

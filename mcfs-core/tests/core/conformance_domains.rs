//! The kit passes sound domains, and says what is wrong with broken ones.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use mcfs_core::conformance::check_domain;
use mcfs_core::{
    Action, Domain, Error, Limit, Observation, Observer, Rng, Rule, Schema, Subsolver,
};

use crate::dpll::{Dpll, Node, ROOT};
use crate::table::Table;
use crate::{assert_fails, baseline};

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    None,
    NegativeCost,
    NoActions,
    RepeatedAction,
    IllegalChoice,
    IllegalRule,
    Endless,
    OwnDice,
    WeakKey,
    MissingColumn,
    OtherSchema,
    InfiniteFeature,
    WrongHint,
    TiedHint,
    Adaptive,
    Miscounts,
    IgnoresSolutions,
}

/// DPLL with one flaw.
struct Broken {
    sound: Dpll,
    flaw: Flaw,
    memory: AtomicU32,
}

impl Domain for Broken {
    type State = Node;

    fn name(&self) -> &'static str {
        "broken"
    }

    fn is_leaf(&self, node: &Node) -> bool {
        self.sound.is_leaf(node)
    }

    fn is_solution(&self, node: &Node) -> bool {
        self.sound.is_solution(node)
    }

    fn cost(&self, node: &Node) -> f64 {
        if self.flaw == Flaw::NegativeCost && self.is_leaf(node) { -1.0 } else { 1.0 }
    }

    fn actions(&self, node: &Node) -> Vec<Action> {
        match self.flaw {
            Flaw::NoActions if *node != ROOT => Vec::new(),
            Flaw::RepeatedAction => self.sound.actions(node).repeat(2),
            _ => self.sound.actions(node),
        }
    }

    fn children(&self, node: &Node, action: Action, rng: &mut Rng) -> Vec<Node> {
        let mut children = self.sound.children(node, action, rng);
        match self.flaw {
            Flaw::Endless => children = vec![*node],
            Flaw::OwnDice => {
                children.rotate_left(self.memory.fetch_add(1, Ordering::Relaxed) as usize % 2);
            }
            // Remembers where the last conflict was, as activity heuristics do.
            Flaw::Adaptive if children.iter().any(|child| self.is_leaf(child)) => {
                self.memory.store(action, Ordering::Relaxed);
            }
            _ => {}
        }
        children
    }

    fn key(&self, node: &Node) -> u64 {
        if self.flaw == Flaw::WeakKey {
            self.actions(node).len() as u64
        } else {
            self.sound.key(node)
        }
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<Node>> {
        Some(self)
    }

    fn rules(&self) -> Vec<Rule<Node>> {
        if self.flaw == Flaw::IllegalRule { vec![Rule::new("wild", |_| 99)] } else { Vec::new() }
    }

    fn observer(&self) -> Option<&dyn Observer<Node>> {
        Some(self)
    }
}

impl Subsolver<Node> for Broken {
    fn name(&self) -> &'static str {
        "own"
    }

    fn choose(&self, node: &Node) -> Action {
        let remembered = self.memory.load(Ordering::Relaxed);
        match self.flaw {
            Flaw::IllegalChoice => 0,
            Flaw::TiedHint => self.actions(node).pop().unwrap(),
            Flaw::Adaptive if self.actions(node).contains(&remembered) => remembered,
            _ => self.sound.choose(node),
        }
    }

    fn solve(&self, node: &Node, limit: &Limit) -> Option<Result<f64, Error>> {
        let real = mcfs_core::measure(&self.sound, &mcfs_core::Ruled::subsolver(0), node, 0, limit);
        match self.flaw {
            Flaw::Miscounts => Some(Ok(baseline(&self.sound, node) - 1.0)),
            Flaw::IgnoresSolutions => Some(Ok(real.map_or(1.0, |tree| tree.cost))),
            Flaw::TiedHint => None,
            _ => Some(real.map(|tree| tree.cost)),
        }
    }
}

impl Observer<Node> for Broken {
    fn schema(&self) -> Schema {
        Schema::new(1, 1, 0)
    }

    fn observe(&self, node: &Node) -> Option<Observation> {
        let mut observation =
            Observation::new(Schema::new(1 + u32::from(self.flaw == Flaw::OtherSchema), 1, 0));
        let feature = if self.flaw == Flaw::InfiniteFeature { f32::INFINITY } else { 1.0 };
        let columns = self.actions(node).into_iter().enumerate();
        for (column, action) in columns.skip(usize::from(self.flaw == Flaw::MissingColumn)) {
            let hint = match self.flaw {
                Flaw::WrongHint => column as f32,
                Flaw::Adaptive => f32::from(action == self.choose(node)),
                // All tie, which is sound where the subsolver takes the first action.
                _ => 0.0,
            };
            observation.push_column(hint, &[feature], &[1.0]);
        }
        Some(observation)
    }
}

fn check(sound: Dpll, flaw: Flaw) -> Result<(), mcfs_core::conformance::Violation> {
    check_domain(&Broken { sound, flaw, memory: AtomicU32::new(0) }, &[ROOT])
}

#[test]
fn sound_domains_pass() {
    for seed in 0..4 {
        check(Dpll::unsatisfiable(20, seed), Flaw::None).unwrap();
        check(Dpll::random(12, 40, seed), Flaw::None).unwrap();
        let (mut table, top, _) = Table::lopsided(8, seed);
        let stump = table.stump(1.0);
        let coin = table.gamble(1.0, vec![vec![vec![top, stump], vec![stump]]]);
        check_domain(&table, &[top, coin]).unwrap();
        table.opaque_cost = Some(3.0);
        check_domain(&table, &[top]).unwrap();
    }
}

#[test]
fn each_flaw_is_named() {
    for (flaw, message) in [
        (Flaw::NegativeCost, "the cost -1 is negative"),
        (Flaw::NoActions, "no leaf has no action"),
        (
            Flaw::RepeatedAction,
            "domain `broken`, root 0: after actions [], an action is listed twice",
        ),
        (Flaw::IllegalChoice, "`own` chooses 0, which is not a legal action"),
        (Flaw::IllegalRule, "`wild` chooses 99"),
        (Flaw::Endless, "a path doesn't end"),
        (Flaw::OwnDice, "randomness must come from `rng`"),
        (Flaw::WeakKey, "equal keys but different subtrees"),
        (Flaw::MissingColumn, "19 columns for 20 actions"),
        (Flaw::OtherSchema, "another schema"),
        (Flaw::InfiniteFeature, "not finite"),
        (Flaw::WrongHint, "doesn't have the highest hint"),
        (Flaw::TiedHint, "which comes first, so an untrained model takes that one"),
        (Flaw::Adaptive, "depends on its siblings"),
        (Flaw::Miscounts, "but the tree of `choose` costs"),
    ] {
        assert_fails(check(Dpll::unsatisfiable(20, 0), flaw), message);
    }
    assert_fails(check(Dpll::random(12, 20, 0), Flaw::IgnoresSolutions), "misses a solution");
}

#[test]
fn roots_must_be_neither_trivial_nor_huge() {
    let mut table = Table::default();
    let leaf = table.leaf(1.0);
    assert_fails(check_domain(&table, &[leaf]), "give a root that is no leaf");
    let huge = (0..40).fold(leaf, |below, _| table.node(1.0, &[&[below, below]]));
    assert_fails(check_domain(&table, &[huge]), "give smaller roots");
}

/// A full binary tree, where a node costs more just after its children were made.
struct Restless(AtomicU32);

impl Domain for Restless {
    type State = u32;

    fn name(&self) -> &'static str {
        "restless"
    }

    fn is_leaf(&self, state: &u32) -> bool {
        *state == 0
    }

    fn actions(&self, _: &u32) -> Vec<Action> {
        vec![0]
    }

    fn children(&self, state: &u32, _: Action, _: &mut Rng) -> Vec<u32> {
        self.0.store(*state, Ordering::Relaxed);
        vec![state - 1; 2]
    }

    fn key(&self, state: &u32) -> u64 {
        u64::from(*state)
    }

    fn cost(&self, state: &u32) -> f64 {
        1.0 + f64::from(*state > 1 && self.0.load(Ordering::Relaxed) == *state)
    }
}

#[test]
fn knuth_estimates_that_miss_the_exact_size_are_named() {
    assert_fails(check_domain(&Restless(AtomicU32::new(0)), &[2]), "Knuth estimates give");
}

/// Siblings share some work, and the first one visited pays for it. Every whole walk costs the
/// same, but the one child that a path follows always pays.
struct Sharing;

impl Domain for Sharing {
    /// The height, and whether the shared work is done.
    type State = (u32, Arc<AtomicBool>);

    fn name(&self) -> &'static str {
        "sharing"
    }

    fn is_leaf(&self, state: &Self::State) -> bool {
        state.0 < 2
    }

    fn actions(&self, _: &Self::State) -> Vec<Action> {
        vec![0]
    }

    fn children(&self, state: &Self::State, _: Action, _: &mut Rng) -> Vec<Self::State> {
        let is_done = Arc::default();
        vec![(state.0 - 1, Arc::clone(&is_done)), (state.0 - 2, is_done)]
    }

    fn key(&self, state: &Self::State) -> u64 {
        u64::from(state.0)
    }

    fn cost(&self, state: &Self::State) -> f64 {
        if self.is_leaf(state) || state.1.swap(true, Ordering::Relaxed) { 1.0 } else { 4.0 }
    }
}

#[test]
fn a_bias_that_only_narrow_probes_have_is_named() {
    assert_fails(check_domain(&Sharing, &[(10, Arc::default())]), "at width 1, but the tree costs");
}

#[test]
fn a_cost_that_probes_seldom_meet_is_no_bias() {
    for rarity in 1..30 {
        let mut table = Table::default();
        let (light, heavy) = (table.stump(1.0), table.stump(1e6));
        let deep = (0..rarity).fold(heavy, |below, _| table.node(1.0, &[&[below, light]]));
        let mut outcomes = vec![vec![light]; 4 * rarity];
        outcomes.push(vec![heavy]);
        let unlikely = table.gamble(1.0, vec![outcomes]);
        check_domain(&table, &[deep, unlikely]).unwrap();
    }
}

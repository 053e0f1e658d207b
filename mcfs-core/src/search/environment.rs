//! An instance's tree as a learner sees it, with the domain's types erased.

use std::any::Any;
use std::sync::Arc;

use super::sample::{ActionValue, Sample};
use super::search_settings::SearchSettings;
use crate::{Action, Error, Observation, Rng};

/// What a [`Learner`](crate::Learner) can do in one episode, on one instance. All work is counted, and any method
/// fails with [`Error::Stopped`] once the episode's time is up. Pass that on: the samples so far are kept.
#[allow(clippy::missing_errors_doc)]
pub trait Environment {
    /// The config's `[search]` table, which says at which sizes of subtree the network will be needed.
    fn settings(&self) -> &SearchSettings;

    /// The source of the learner's own draws.
    fn rng(&mut self) -> &mut Rng;

    /// The instance's root, unless that is a leaf.
    fn root(&mut self) -> Result<Option<Node>, Error>;

    /// What the network sees at `node`, and what it makes of that. `None` if the state is too large for it.
    fn view(&mut self, node: &Node) -> Result<Option<View>, Error>;

    /// Takes `action` at `node`.
    fn branch(&mut self, node: &Node, action: Action) -> Result<Branching, Error>;

    /// An unbiased estimate of the cost of the subsolver's tree from `node`, or of the network's with
    /// [`on_policy`](SearchSettings::on_policy). The value head learns from these by itself.
    fn size(&mut self, node: &Node) -> Result<f64, Error>;

    /// The action of the learner's [expert](crate::Learner::expert) at `node`, or else the subsolver's.
    fn expert_action(&mut self, node: &Node) -> Result<Action, Error>;

    /// Gives `sample` to the next fit.
    fn keep(&mut self, sample: Sample);

    /// Goes down the tree as forest search does, into large subtrees more often than into small ones. `decide` gives
    /// the action at each state whose size is in the [settings'](Self::settings) range, and the network elsewhere.
    fn walk(&mut self, decide: &mut Decide) -> Result<(), Error>;

    /// Plays the episode by forest search, as the config's recipe says, and keeps its samples.
    fn forest_search(&mut self) -> Result<(), Error>;
}

pub(super) type Decide<'a> = dyn FnMut(&mut dyn Environment, &Node) -> Result<Action, Error> + 'a;

/// A state that is no leaf. It may be kept and branched again, within its episode.
#[derive(Clone)]
pub struct Node {
    pub(super) state: Arc<dyn Any + Send + Sync>,
    pub(super) depth: u32,
}

impl Node {
    /// The number of decisions above it.
    pub fn depth(&self) -> u32 {
        self.depth
    }
}

/// What an action leaves.
#[non_exhaustive]
pub struct Branching {
    /// The cost of the node itself, and of its children that are leaves.
    pub cost: f64,
    /// The other children.
    pub open: Vec<Node>,
}

/// A state as the network sees it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct View {
    /// The network's input.
    pub observation: Observation,
    /// The actions of its first columns. A large state shows only those with the best hints.
    pub actions: Vec<Action>,
    /// The network's logit for each of those, or its hint before the first fit.
    pub logits: Vec<f32>,
    pub(super) depth: u32,
    /// The value head's target, if the state's size is known.
    pub(super) log2_cost: Option<f32>,
}

impl View {
    /// The action with the highest logit.
    pub fn greedy_action(&self) -> Action {
        let scored = self.actions.iter().zip(&self.logits).rev();
        scored.max_by(|one, other| one.1.total_cmp(other.1)).map_or(0, |(&action, _)| action)
    }

    /// A sample of this state, which says what these `trials` of its columns cost.
    pub fn sample(self, trials: Vec<ActionValue>) -> Sample {
        Sample::new(self.observation, self.depth, trials, self.log2_cost)
    }
}

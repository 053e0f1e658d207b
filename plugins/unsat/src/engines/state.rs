//! A subproblem, in whichever engine suits its size and its settings.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Observation, Settings, Step};
use siphasher::sip::SipHasher13;

use crate::engines::large::{Large, Rest};
use crate::engines::shape::{self, Shape};
use crate::engines::trace::{Status, Trace};
use crate::engines::{compact, sliced};

/// The work of a node of the large engine, in microseconds. No knob changes it.
const LARGE_WORK: f64 = 20.0;

/// A formula under some decisions, after unit propagation and look-ahead.
#[derive(Clone)]
pub struct State {
    pub(crate) engine: EngineNode,
    pub(crate) origin: Origin,
}

#[derive(Clone)]
pub(crate) enum EngineNode {
    Compact(Box<compact::Node>),
    Sliced(Box<sliced::Node>),
    Large(Box<Large>),
}

/// What it takes to make a state again under other settings.
#[derive(Clone, Default)]
pub(crate) struct Origin {
    /// Of the formula that first fitted a small engine. Its subproblems may look otherwise.
    shape: Option<Shape>,
    /// The input's number of variables.
    span: u32,
}

impl State {
    /// The root of the formula's tree, under the default settings.
    pub fn new(formula: &Formula) -> Self {
        Self::root(formula, &Arc::default(), &mut Trace::default())
    }

    pub(crate) fn root(formula: &Formula, settings: &Arc<Settings>, trace: &mut Trace) -> Self {
        let Some(mut large) = Large::new(formula, Arc::clone(settings)) else {
            return Self::of(EngineNode::Compact(Box::default()));
        };
        match large.settle(trace) {
            Some(rest) => Self::small(rest, None, settings, trace),
            None => Self::of(EngineNode::Large(Box::new(large))),
        }
    }

    fn of(engine: EngineNode) -> Self {
        Self { engine, origin: Origin::default() }
    }

    /// The first node of a small engine.
    pub(crate) fn small(
        (formula, names): Rest,
        shape: Option<Shape>,
        settings: &Settings,
        trace: &mut Trace,
    ) -> Self {
        let input = || compact::Node::input(&formula, names.clone());
        let (shape, known) = shape.map_or_else(
            || {
                let input = input();
                (Shape::of(&formula, names.len(), input.groups()), Some(input))
            },
            |shape| (shape, None),
        );
        let engine = match shape::knobs(settings, shape) {
            Some(knobs) if knobs.sliced >= 0.5 && sliced::fits(&formula, names.len()) => {
                EngineNode::Sliced(sliced::Node::root(&formula, names, &knobs, trace))
            }
            knobs => EngineNode::Compact(known.unwrap_or_else(input).root(knobs.as_ref(), trace)),
        };
        Self { engine, origin: Origin { shape: Some(shape), span: formula.variables() } }
    }

    /// The same subproblem under `settings`.
    pub(crate) fn under(&self, settings: &Arc<Settings>, trace: &mut Trace) -> Self {
        let knobs = self.shape().and_then(|shape| shape::knobs(settings, shape));
        match (&self.engine, self.status()) {
            (_, Status::Refuted | Status::Satisfied) => self.clone(),
            (EngineNode::Sliced(node), _)
                if let Some(knobs) = knobs.filter(|knobs| knobs.sliced >= 0.5) =>
            {
                Self {
                    engine: EngineNode::Sliced(node.retuned(&knobs, trace)),
                    origin: self.origin.clone(),
                }
            }
            (EngineNode::Large(large), _) => {
                let mut large = large.clone();
                large.settings = Arc::clone(settings);
                Self::of(EngineNode::Large(large))
            }
            _ => {
                trace.assigned.iter_mut().for_each(|assigned| assigned.extend(self.forced()));
                let residual = self.residual().widened(self.origin.span);
                Self::small((residual, self.variables()), self.origin.shape, settings, trace)
            }
        }
    }

    pub(crate) fn child(&self, decision: Lit, trace: &mut Trace) -> Self {
        let engine = match &self.engine {
            EngineNode::Compact(node) => EngineNode::Compact(node.child(decision, trace)),
            EngineNode::Sliced(node) => EngineNode::Sliced(node.child(decision, trace)),
            EngineNode::Large(large) => {
                let mut large = large.clone();
                match large.descend(decision, trace) {
                    Some(rest) => return Self::small(rest, None, &large.settings, trace),
                    None => EngineNode::Large(large),
                }
            }
        };
        Self { engine, origin: Origin { ..self.origin } }
    }

    /// As [`child`](Self::child), but a decision that can't be taken here changes nothing. A stored
    /// path may be of a solver that deduced otherwise.
    pub(crate) fn after(&self, decision: Lit, trace: &mut Trace) -> Self {
        if self.allows(decision.variable()) { self.child(decision, trace) } else { self.clone() }
    }

    /// Whether `variable` is a legal action.
    pub(crate) fn allows(&self, variable: u32) -> bool {
        self.status() == Status::Open(variable)
            || (self.is_open() && self.variables().binary_search(&variable).is_ok())
    }

    /// The literals that leave the formula on the step to a child. Taking the step again, on the one
    /// path to a model, is cheaper than recording every step.
    pub(crate) fn assigned_by(&self, decision: Lit) -> Vec<Lit> {
        let mut trace = Trace { assigned: Some(Vec::new()), lemmas: None };
        self.after(decision, &mut trace);
        trace.assigned.unwrap_or_default()
    }

    pub(crate) fn status(&self) -> Status {
        match &self.engine {
            EngineNode::Compact(node) => node.status,
            EngineNode::Sliced(node) => node.status,
            EngineNode::Large(large) => large.status,
        }
    }

    pub(crate) fn is_large(&self) -> bool {
        matches!(self.engine, EngineNode::Large(_))
    }

    /// Where look-ahead would branch, in an open state.
    pub(crate) fn choice(&self) -> u32 {
        if let Status::Open(variable) = self.status() { variable } else { 0 }
    }

    pub(crate) fn is_open(&self) -> bool {
        matches!(self.status(), Status::Open(_))
    }

    /// The size of the input, in the large engine.
    pub(crate) fn large_literals(&self) -> Option<usize> {
        if let EngineNode::Large(large) = &self.engine { Some(large.literal_count()) } else { None }
    }

    /// How many variables of an open state are free.
    pub(crate) fn free(&self) -> usize {
        match &self.engine {
            EngineNode::Compact(node) => node.free_count(),
            EngineNode::Sliced(node) => node.free_count(),
            EngineNode::Large(large) => large.free_count(),
        }
    }

    /// `None` in the large engine.
    pub(crate) fn shape(&self) -> Option<Shape> {
        self.origin.shape
    }

    /// The free variables, in ascending order.
    pub(crate) fn variables(&self) -> Vec<u32> {
        match &self.engine {
            EngineNode::Compact(node) => node.variables(),
            EngineNode::Sliced(node) => node.variables(),
            EngineNode::Large(large) => large.variables(),
        }
    }

    /// The clauses that are still open, without their false literals.
    pub(crate) fn residual(&self) -> Formula {
        match &self.engine {
            EngineNode::Compact(node) => node.residual(),
            EngineNode::Sliced(node) => node.residual(),
            EngineNode::Large(large) => large.residual(),
        }
    }

    /// The true literals that no [`Trace`] on the way here has recorded.
    pub(crate) fn forced(&self) -> Vec<Lit> {
        match &self.engine {
            EngineNode::Compact(node) => node.forced().collect(),
            EngineNode::Sliced(node) => node.forced().collect(),
            EngineNode::Large(large) => large.trail().to_vec(),
        }
    }

    /// What a network sees of an open state, unless it is too large.
    pub(crate) fn observe(&self) -> Option<Observation> {
        self.as_compact().map(|node| node.observe())
    }

    /// The best to branch on of these free `variables`, which are in ascending order.
    pub(crate) fn best_of(&self, variables: &[u32]) -> Option<u32> {
        if variables.len() < 2 {
            return variables.first().copied();
        }
        self.as_compact()
            .map_or_else(|| self.jeroslow_wang(variables), |node| node.best_of(variables))
    }

    /// The same by the two-sided Jeroslow-Wang rule: a clause of k literals gives each of its variables 2^-k.
    pub(crate) fn jeroslow_wang(&self, variables: &[u32]) -> Option<u32> {
        let mut scores = vec![0.0; variables.len()];
        for clause in self.residual().clauses() {
            let weight = 0.5f64.powi(clause.len() as i32);
            for literal in clause {
                if let Ok(index) = variables.binary_search(&literal.variable()) {
                    scores[index] += weight;
                }
            }
        }
        let best = variables.iter().zip(&scores).rev().max_by(|a, b| a.1.total_cmp(b.1));
        best.map(|(&variable, _)| variable)
    }

    /// An open state in the engine that can probe many variables at once, unless it is too large.
    fn as_compact(&self) -> Option<Cow<'_, compact::Node>> {
        match &self.engine {
            EngineNode::Compact(node) => Some(Cow::Borrowed(node)),
            EngineNode::Sliced(node) => {
                let mut view =
                    compact::Node::input(&node.residual(), node.variables()).weighed(None);
                view.status = node.status;
                Some(Cow::Owned(view))
            }
            EngineNode::Large(_) => None,
        }
    }

    /// One for the node, and `literal_cost` for each literal that it reads.
    pub(crate) fn cost(&self, literal_cost: f64) -> f64 {
        // A literal takes about a nanosecond.
        1.0 + match &self.engine {
            EngineNode::Compact(node) => literal_cost * node.reads() as f64,
            EngineNode::Sliced(node) => literal_cost * (1e3 * f64::from(node.work)).round(),
            EngineNode::Large(_) => 0.0,
        }
    }

    /// The microseconds that this node took, by a count of its steps.
    pub(crate) fn work(&self) -> f64 {
        match &self.engine {
            EngineNode::Compact(node) => node.work(),
            EngineNode::Sliced(node) => node.work.into(),
            EngineNode::Large(_) => LARGE_WORK,
        }
    }

    /// Keys that also tell apart equal trees of unequal work meet less often.
    pub(crate) fn key(&self, with_work: bool) -> u64 {
        // Keys seed trees, so this is not the standard library's hasher, which may change.
        let mut hasher = SipHasher13::new();
        self.status().hash(&mut hasher);
        match &self.engine {
            EngineNode::Compact(node) if with_work => node.hash_work(&mut hasher),
            EngineNode::Sliced(node) if with_work => hasher.write_u32(node.work.to_bits()),
            _ => {}
        }
        match (&self.engine, self.status()) {
            (_, Status::Refuted | Status::Satisfied) => {}
            (EngineNode::Compact(node), _) => node.hash(&mut hasher),
            (EngineNode::Sliced(node), _) => node.hash(&mut hasher),
            (EngineNode::Large(large), _) => large.trail().hash(&mut hasher),
        }
        hasher.finish()
    }

    pub(crate) fn recycle(self) {
        match self.engine {
            EngineNode::Compact(node) => node.recycle(),
            EngineNode::Sliced(node) => node.recycle(),
            EngineNode::Large(_) => {}
        }
    }
}

/// The two decisions on `variable`, in the order in which they are searched.
pub(crate) fn branches(variable: u32) -> [Lit; 2] {
    [Lit::new(variable, false), Lit::new(variable, true)]
}

/// The literal that a step down the tree makes true.
pub(crate) fn decision(step: Step) -> Lit {
    Lit::new(step.action, step.child != 0)
}

/// The step that makes `decision` true.
pub(crate) fn step(decision: Lit) -> Step {
    Step::new(decision.variable(), decision.is_negative().into())
}

#[test]
fn keys_stay_the_same_in_every_version() {
    let root = State::new(&mcfs_cnf::generate::pigeonhole(6).unwrap());
    assert_eq!(root.key(false), 12_575_936_201_636_502_057);
}

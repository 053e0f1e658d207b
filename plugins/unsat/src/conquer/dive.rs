//! One job's depth-first search.
//!
//! In a proof, a node writes its lemmas, and at the end the clause that its decisions fail. So a
//! job needs no step of another, and leaves only such clauses behind.

use std::cell::RefCell;
use std::rc::Rc;

use mcfs_cdcl::{Cdcl, Verdict};
use mcfs_cnf::Lit;
use mcfs_core::{Cursor, Error};

use super::gauge::Gauge;
use super::ground::Ground;
use super::guide::Guide;
use super::job::Job;
use super::neighbours;
use crate::method::Method;
use crate::proof::Pen;
use crate::state::{State, branches};
use crate::trace::{Status, Trace};

/// A cube is split again at this multiple of the work that it should take. That doubles with each
/// cube above it that was, so a split that doesn't help comes to an end.
const BUDGET: f64 = 8.0;
/// A solver is replaced at this multiple, by one for a smaller formula.
const LIFE: f64 = 256.0;
/// Or at these microseconds, since a job ends only between solvers.
const LONGEST_LIFE: f64 = 3e6;
/// The microseconds of writing a literal of a node's formula out.
const COPYING: f64 = 0.02;
/// Each level holds a copy of its state, so CDCL finishes a large one at this depth.
const DEEPEST_LARGE: usize = 20;
const NODES_A_CHECK: u64 = 16;

/// How much work a job may take, in microseconds.
#[derive(Clone, Copy)]
pub(crate) struct Quota {
    /// After this much it ends where that loses nothing.
    pub soft: f64,
    /// After this much it ends at once.
    pub hard: f64,
}

impl Quota {
    pub fn soft(work: f64) -> Self {
        Self { soft: work, hard: f64::INFINITY }
    }

    pub fn hard(work: f64) -> Self {
        Self { soft: work, hard: work }
    }
}

pub(crate) struct Dived {
    pub end: End,
    /// Its nodes and its conflicts.
    pub nodes: u64,
    pub decisions: u64,
    pub work: f64,
    /// The part of that work which led to its first node.
    pub replayed: f64,
    pub gauge: Gauge,
}

impl Dived {
    pub fn is_open(&self) -> bool {
        matches!(self.end, End::Open(_))
    }

    /// The work below the job's first node.
    pub fn net_work(&self) -> f64 {
        self.work - self.replayed
    }
}

pub(crate) enum End {
    Refuted,
    /// What is left, the nearest to the root first.
    Open(Vec<Job>),
    Model(Vec<Lit>),
}

struct Node {
    state: State,
    lemmas: Vec<Lit>,
    /// Kept only for a guide.
    assigned: Vec<Lit>,
    cursor: Cursor,
    fork: Option<u32>,
    /// The cubes above it that ran over their budget.
    failures: i32,
    /// The job's work before this node.
    start: f64,
}

/// A node on the path, whose first or second child is being searched.
struct Frame {
    node: Node,
    below: Cursor,
    second: Option<Lit>,
}

enum Step {
    Refuted,
    Branch(u32, Cursor),
    Model(Vec<Lit>),
    /// The quota or the limit came first.
    Unfinished,
}

struct Dive<'a> {
    ground: &'a Ground<'a>,
    quota: Quota,
    frames: Vec<Frame>,
    path: Vec<Lit>,
    /// With the depth of the node whose formula it has.
    solver: Option<(usize, Cdcl)>,
    pen: Option<Rc<RefCell<Pen>>>,
    done: Dived,
}

/// Searches `job` until it is finished, or its quota or the ground's stop is reached.
pub(crate) fn dive(ground: &Ground, job: &Job, quota: Quota) -> Result<Dived, Error> {
    let mut dive = Dive::new(ground, job, quota);
    let top = dive.replay(&job.path.0)?;
    dive.done.replayed = dive.done.work;
    dive.done.end = dive.search(top)?;
    dive.solver = None;
    while let Some(frame) = dive.frames.pop() {
        dive.path.pop();
        dive.forget(frame.node);
    }
    dive.pen.map(|pen| pen.borrow_mut().flush()).transpose()?;
    Ok(dive.done)
}

/// The free variables of the job's first node, and the jobs of its children, if it is open.
pub(crate) fn split(ground: &Ground, job: &Job) -> Result<Option<(usize, [Job; 2])>, Error> {
    let ground = Ground { outlet: None, ..ground.clone() };
    let mut dive = Dive::new(&ground, job, Quota::hard(0.0));
    let mut node = dive.replay(&job.path.0)?;
    if !node.state.is_open() {
        return Ok(None);
    }
    let variable = dive.ask(&mut node)?.0.unwrap_or_else(|| node.state.choice());
    let child = |decision| Job::new([&job.path.0[..], &[decision]].concat(), job.gauge);
    Ok(Some((node.state.free(), branches(variable).map(child))))
}

impl<'a> Dive<'a> {
    fn new(ground: &'a Ground<'a>, job: &Job, quota: Quota) -> Self {
        let pen = ground.outlet.map(|outlet| Rc::new(RefCell::new(outlet.pen())));
        let (end, gauge) = (End::Refuted, job.gauge);
        let done = Dived { end, nodes: 0, decisions: 0, work: 0.0, replayed: 0.0, gauge };
        Self { ground, quota, frames: Vec::new(), path: Vec::new(), solver: None, pen, done }
    }

    fn target(&self) -> f64 {
        self.done.gauge.target(&self.ground.rules)
    }

    fn write(&self, steps: impl FnOnce(&mut Pen, &[Lit])) {
        if let Some(pen) = &self.pen {
            steps(&mut pen.borrow_mut(), &self.path);
        }
    }

    fn replay(&mut self, path: &[Lit]) -> Result<Node, Error> {
        let Ground { ref base, guide, .. } = *self.ground;
        let mut node = Node {
            state: base.state.clone(),
            lemmas: base.lemmas.clone(),
            assigned: guide.map(|_| base.assigned.clone()).unwrap_or_default(),
            cursor: Cursor::ROOT,
            fork: guide.and_then(Guide::root),
            failures: 0,
            start: 0.0,
        };
        self.write(|pen, _| node.lemmas.iter().for_each(|&lemma| pen.add(&[], &[lemma])));
        for &decision in path {
            let below = match node.state.status() {
                Status::Open(_) => self.ask(&mut node)?.1,
                Status::Refuted | Status::Satisfied => node.cursor,
            };
            self.frames.push(Frame { node, below, second: None });
            node = self.descend(decision);
        }
        Ok(node)
    }

    /// The child of the last frame.
    fn descend(&mut self, decision: Lit) -> Node {
        let Some(Frame { node: parent, below, .. }) = self.frames.last() else {
            unreachable!("a child has a parent")
        };
        let guide = self.ground.guide.zip(parent.fork);
        let mut trace = Trace { lemmas: Some(Vec::new()), assigned: guide.map(|_| Vec::new()) };
        let state = parent.state.after(decision, &mut trace);
        let node = Node {
            lemmas: trace.lemmas.unwrap_or_default(),
            assigned: trace.assigned.unwrap_or_default(),
            cursor: *below,
            fork: guide.and_then(|(guide, fork)| guide.below(fork, decision)),
            failures: parent.failures,
            start: self.done.work,
            state,
        };
        if self.ground.rules.method == Method::Cubes && node.state.is_open() {
            self.done.gauge.note_decision(
                parent.state.free(),
                node.state.free(),
                node.state.work(),
            );
        }
        self.done.work += node.state.work();
        self.path.push(decision);
        self.write(|pen, path| node.lemmas.iter().for_each(|&lemma| pen.add(path, &[lemma])));
        node
    }

    fn search(&mut self, mut node: Node) -> Result<End, Error> {
        let top = self.frames.len();
        loop {
            self.done.nodes += 1;
            match self.visit(&mut node)? {
                Step::Model(model) => return Ok(End::Model(model)),
                Step::Unfinished => {
                    self.forget(node);
                    return Ok(self.leave());
                }
                Step::Branch(variable, below) => {
                    let [first, second] = branches(variable);
                    self.frames.push(Frame { node, below, second: Some(second) });
                    node = self.descend(first);
                }
                Step::Refuted => {
                    let Some(second) = self.climb(node, top) else { return Ok(End::Refuted) };
                    if self.done.work >= self.quota.soft && self.solver.is_none() {
                        self.path.push(second);
                        return Ok(self.leave());
                    }
                    node = self.descend(second);
                }
            }
        }
    }

    /// Concludes the refuted `node` and the ancestors that this finishes, up to depth `top`. Gives
    /// the next decision, which is the last frame's second.
    fn climb(&mut self, mut node: Node, top: usize) -> Option<Lit> {
        let mut decided: Option<Lit> = None;
        loop {
            self.write(|pen, path| {
                pen.add(path, &[]);
                decided
                    .iter()
                    .flat_map(|&own| [own, !own])
                    .for_each(|own| pen.delete(path, &[own]));
            });
            if self.ground.rules.method == Method::Cubes && node.state.is_open() {
                let share = (self.done.work - node.start) / self.target();
                self.done.gauge.note_subtree(node.state.free(), share);
            }
            let life = (LIFE * self.target()).min(LONGEST_LIFE);
            self.solver
                .take_if(|(depth, solver)| *depth >= self.path.len() || solver.work() > life);
            self.forget(node);
            if self.frames.len() == top {
                return None;
            }
            decided = self.path.pop();
            if let Some(second) = self.frames.last_mut()?.second.take() {
                return Some(second);
            }
            node = self.frames.pop()?.node;
        }
    }

    /// Deletes the lemmas of the node at the end of the path.
    fn forget(&self, node: Node) {
        self.write(|pen, path| node.lemmas.iter().for_each(|&lemma| pen.delete(path, &[lemma])));
        node.state.recycle();
    }

    /// The second children along the path, and the node at its end.
    fn leave(&self) -> End {
        let job = |path: Vec<Lit>| Job::new(path, self.done.gauge);
        let second = |(depth, frame): (usize, &Frame)| {
            Some(job([&self.path[..depth], &[frame.second?]].concat()))
        };
        let seconds = self.frames.iter().enumerate().filter_map(second);
        End::Open(seconds.chain([job(self.path.clone())]).collect())
    }

    fn visit(&mut self, node: &mut Node) -> Result<Step, Error> {
        let choice = match node.state.status() {
            Status::Refuted => return Ok(Step::Refuted),
            Status::Satisfied => return Ok(self.model(self.path.len(), node.state.forced())),
            Status::Open(choice) => choice,
        };
        let method = self.ground.rules.method;
        let is_due = method != Method::Lookahead || self.done.nodes.is_multiple_of(NODES_A_CHECK);
        if self.done.work >= self.quota.hard || (is_due && self.ground.stop.is_reached()) {
            return Ok(Step::Unfinished);
        }
        let is_last = node.state.is_large() && self.path.len() >= DEEPEST_LARGE;
        let is_easy = || node.fork.is_none() && self.done.gauge.admits(node.state.free());
        if method == Method::Cubes && !is_last && is_easy() {
            let budget = BUDGET * self.target() * 2.0_f64.powi(node.failures);
            match self.conquer(node, budget) {
                Step::Unfinished if self.done.work < self.quota.hard => {}
                step => return Ok(step),
            }
            if self.ground.stop.is_reached() {
                return Ok(Step::Unfinished);
            }
            self.done.gauge.note_failure(node.state.free(), node.failures);
            node.failures += 1;
        }
        let (decided, below) = self.ask(node)?;
        if is_last || (decided.is_none() && method == Method::Cdcl) {
            return Ok(self.conquer(node, f64::INFINITY));
        }
        self.done.decisions += u64::from(decided.is_some() && node.fork.is_none());
        Ok(Step::Branch(decided.unwrap_or(choice), below))
    }

    /// The guide's decision or else the brancher's, and the cursor of the children.
    fn ask(&self, node: &mut Node) -> Result<(Option<u32>, Cursor), Error> {
        if let Some((guide, fork)) = self.ground.guide.zip(node.fork) {
            let forced = node.state.forced();
            let is_true = |literal: Lit| {
                let mut nodes = self.frames.iter().map(|frame| &frame.node).chain([&*node]);
                forced.contains(&literal) || nodes.any(|node| node.assigned.contains(&literal))
            };
            node.fork = guide.skip(fork, &node.state.variables(), is_true);
            if let Some(fork) = node.fork {
                return Ok((Some(guide.variable(fork)), node.cursor));
            }
        }
        self.ground.domain.decide(self.ground.brancher, &node.state, node.cursor)
    }

    /// Gives `node` to the solver that its neighbours had, or to a new one.
    fn conquer(&mut self, node: &Node, budget: f64) -> Step {
        let Ground { rules, stop, .. } = self.ground;
        let at = |depth: usize| self.frames.get(depth).map_or(node, |frame| &frame.node);
        let (depth, solver) = self.solver.get_or_insert_with(|| {
            let depth = self.path.len().saturating_sub(rules.levels);
            let formula = at(depth).state.residual();
            let problem = (&formula, &self.path[..depth]);
            let solver = neighbours::solver(rules.engine, problem, self.pen.as_ref(), stop);
            self.done.work += solver.work() + COPYING * formula.literal_count() as f64;
            (depth, solver)
        });
        // What look-ahead has found out, the solver need not find again.
        let mut assumptions = self.path[*depth..].to_vec();
        assumptions.extend((*depth + 1..=self.path.len()).flat_map(|depth| &at(depth).lemmas));
        let (work, conflicts) = (solver.work(), solver.conflicts());
        let verdict = solver.solve(&assumptions, budget.min(self.quota.hard - self.done.work));
        let work = solver.work() - work;
        self.done.work += work;
        self.done.nodes += solver.conflicts() - conflicts;
        match verdict {
            Verdict::Unknown => Step::Unfinished,
            Verdict::Unsatisfiable => {
                self.done.gauge.note_cube(work / self.done.gauge.target(rules));
                Step::Refuted
            }
            Verdict::Satisfiable => {
                let (depth, literals) = (*depth, [at(*depth).state.forced(), solver.model()]);
                self.model(depth, literals.concat())
            }
        }
    }

    /// A model of the input, from one of the node at `depth`.
    fn model(&self, depth: usize, mut literals: Vec<Lit>) -> Step {
        literals.extend(&self.ground.base.assigned);
        for (frame, &decision) in self.frames.iter().zip(&self.path[..depth]) {
            literals.extend(frame.node.state.assigned_by(decision));
        }
        Step::Model(literals)
    }
}

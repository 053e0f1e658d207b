//! Cube and conquer: one job's depth-first search, whose easy nodes go to CDCL.
//!
//! In a proof, a node writes its lemmas, and at the end the clause that its decisions fail.

use std::cell::RefCell;
use std::rc::Rc;

use mcfs_cdcl::{Cdcl, Verdict};
use mcfs_cnf::Lit;
use mcfs_core::solve::Log;
use mcfs_core::{Cursor, Error, Limit, Work};

use super::context::SearchContext;
use super::cube_size::{BUDGET, CubeSize};
use super::guarded_cdcl;
use super::job::{Job, half_to_the};
use super::trie::CubeTrie;
use crate::engines::state::{branches, decision, step};
use crate::engines::trace::{Status, Trace};
use crate::engines::{Method, State};
use crate::proof::ProofBuffer;

/// A solver is replaced, by one for a smaller formula, at this multiple of the work of a cube.
const LIFE: f64 = 256.0;
/// Or after this much, since a job ends only between solvers.
const LONGEST_LIFE: Work = Work::seconds(3.0);
/// Writing out one literal of a node's formula.
const COPYING: Work = Work::micros(0.02);
/// Each level holds a copy of its state, so CDCL finishes a large one at this depth.
const DEEPEST_LARGE: usize = 20;
const NODES_A_CHECK: u64 = 16;

/// How much work a job may take.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Quota {
    /// After this much it ends where that loses nothing.
    soft: Work,
    /// After this much it ends at once.
    hard: Work,
}

impl Quota {
    /// The job only splits its first node.
    pub const ONE_BRANCHING: Self = Self::soft(Work::ZERO);

    pub const fn soft(work: Work) -> Self {
        Self { soft: work, hard: Work::UNLIMITED }
    }

    pub const fn hard(work: Work) -> Self {
        Self { soft: work, hard: work }
    }
}

pub(crate) struct JobResult {
    pub end: End,
    /// Its nodes and its conflicts.
    pub nodes: u64,
    pub decisions: u64,
    /// The share of the whole tree that it has finished.
    pub share: f64,
    pub work: Work,
    /// The part of that work which led to its first node.
    pub replayed: Work,
    pub cube_size: CubeSize,
}

impl JobResult {
    pub fn is_open(&self) -> bool {
        matches!(self.end, End::Open(_))
    }

    /// The work below the job's first node.
    pub fn net_work(&self) -> Work {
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
    /// Kept only for a trie.
    assigned: Vec<Lit>,
    cursor: Cursor,
    fork: Option<u32>,
    /// The cubes above it that ran over their budget.
    failures: i32,
    /// The job's work before this node.
    start: Work,
}

/// A node on the path, whose first or second child is being searched.
struct Frame {
    node: Node,
    below: Cursor,
    second: Option<Lit>,
}

enum Next {
    Refuted,
    Branch(u32, Cursor),
    Model(Vec<Lit>),
    /// The quota or the limit came first.
    Unfinished,
}

struct CubeSearch<'a> {
    context: &'a SearchContext<'a>,
    quota: Quota,
    limit: &'a Limit,
    /// The job's work when it last began a cube.
    last_cube: Option<Work>,
    frames: Vec<Frame>,
    path: Vec<Lit>,
    /// With the depth of the node whose formula it has.
    solver: Option<(usize, Cdcl)>,
    proof: Option<Rc<RefCell<ProofBuffer>>>,
    done: JobResult,
}

/// Searches `job` until it is finished, or its quota or the limit is reached.
pub(crate) fn run_job(
    context: &SearchContext,
    job: &Job,
    quota: Quota,
    limit: &Limit,
    log: Option<&Log>,
) -> Result<JobResult, Error> {
    let (end, cube_size, work) = (End::Refuted, job.hint.cube_size, Work::ZERO);
    let mut search = CubeSearch {
        context,
        quota,
        limit,
        last_cube: None,
        frames: Vec::new(),
        path: Vec::new(),
        solver: None,
        proof: log.map(|log| Rc::new(RefCell::new(ProofBuffer::new(log)))),
        done: JobResult {
            end,
            nodes: 0,
            decisions: 0,
            share: 0.0,
            work,
            replayed: work,
            cube_size,
        },
    };
    let top = search.replay(job);
    search.done.replayed = search.done.work;
    search.done.end = search.search(top)?;
    search.solver = None;
    while let Some(frame) = search.frames.pop() {
        search.path.pop();
        search.forget(frame.node);
    }
    let flushed = search.proof.map_or(Ok(()), |proof| proof.borrow_mut().flush());
    // A model needs no proof.
    if matches!(search.done.end, End::Model(_)) {
        Ok(search.done)
    } else {
        flushed.map(|()| search.done)
    }
}

impl CubeSearch<'_> {
    fn target(&self) -> Work {
        self.done.cube_size.target(&self.context.rules)
    }

    fn write(&self, steps: impl FnOnce(&mut ProofBuffer, &[Lit])) {
        if let Some(proof) = &self.proof {
            steps(&mut proof.borrow_mut(), &self.path);
        }
    }

    fn replay(&mut self, job: &Job) -> Node {
        let SearchContext { ref root, trie, .. } = *self.context;
        let mut node = Node {
            state: root.state.clone(),
            lemmas: root.lemmas.clone(),
            assigned: trie.map(|_| root.assigned.clone()).unwrap_or_default(),
            cursor: job.cursor.clone(),
            fork: trie.and_then(CubeTrie::root),
            failures: 0,
            start: Work::ZERO,
        };
        self.write(|proof, _| node.lemmas.iter().for_each(|&lemma| proof.add(&[], &[lemma])));
        for &step in &job.path {
            if node.state.is_open() {
                self.follow_trie(&mut node);
            }
            self.frames.push(Frame { node, below: job.cursor.clone(), second: None });
            node = self.descend(decision(step));
        }
        node
    }

    /// The child of the last frame.
    fn descend(&mut self, decision: Lit) -> Node {
        let Some(Frame { node: parent, below, .. }) = self.frames.last() else {
            unreachable!("a child has a parent")
        };
        let trie = self.context.trie.zip(parent.fork);
        let mut trace = Trace { lemmas: Some(Vec::new()), assigned: trie.map(|_| Vec::new()) };
        let state = parent.state.after(decision, &mut trace);
        let node = Node {
            lemmas: trace.lemmas.unwrap_or_default(),
            assigned: trace.assigned.unwrap_or_default(),
            cursor: below.clone(),
            fork: trie.and_then(|(trie, fork)| trie.below(fork, decision)),
            failures: parent.failures,
            start: self.done.work,
            state,
        };
        if self.context.rules.method == Method::Cubes && node.state.is_open() {
            self.done.cube_size.note_decision(
                parent.state.free(),
                node.state.free(),
                Work::micros(node.state.work()),
            );
        }
        self.done.work += Work::micros(node.state.work());
        self.path.push(decision);
        self.write(|proof, path| node.lemmas.iter().for_each(|&lemma| proof.add(path, &[lemma])));
        node
    }

    fn search(&mut self, mut node: Node) -> Result<End, Error> {
        let top = self.frames.len();
        loop {
            let next = self.visit(&mut node)?;
            self.done.nodes += u64::from(!matches!(next, Next::Unfinished));
            let decision = match next {
                Next::Model(model) => return Ok(End::Model(model)),
                Next::Unfinished => {
                    let cursor = node.cursor.clone();
                    self.forget(node);
                    return Ok(self.leave(cursor));
                }
                Next::Branch(variable, below) => {
                    let [first, second] = branches(variable);
                    self.frames.push(Frame { node, below, second: Some(second) });
                    first
                }
                Next::Refuted => {
                    self.done.share += half_to_the(self.path.len() as u32);
                    let Some(second) = self.climb(node, top) else { return Ok(End::Refuted) };
                    second
                }
            };
            let is_due = self.done.work >= self.quota.soft && self.solver.is_none();
            if let Some(parent) = self.frames.last().filter(|_| is_due) {
                self.path.push(decision);
                return Ok(self.leave(parent.below.clone()));
            }
            node = self.descend(decision);
        }
    }

    /// Concludes the refuted `node` and the ancestors that this finishes, up to depth `top`. Gives
    /// the next decision, which is the last frame's second.
    fn climb(&mut self, mut node: Node, top: usize) -> Option<Lit> {
        let mut decided: Option<Lit> = None;
        loop {
            self.write(|proof, path| {
                proof.add(path, &[]);
                decided
                    .iter()
                    .flat_map(|&literal| [literal, !literal])
                    .for_each(|literal| proof.delete(path, &[literal]));
            });
            if self.context.rules.method == Method::Cubes && node.state.is_open() {
                let share = (self.done.work - node.start) / self.target();
                let has_cubes = self.last_cube.is_some_and(|last| last >= node.start);
                self.done.cube_size.note_subtree(node.state.free(), share, has_cubes);
            }
            let life = (LIFE * self.target()).min(LONGEST_LIFE);
            self.solver.take_if(|(depth, solver)| {
                *depth >= self.path.len() || Work::micros(solver.work()) > life
            });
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
        self.write(|proof, path| {
            node.lemmas.iter().for_each(|&lemma| proof.delete(path, &[lemma]));
        });
        node.state.recycle();
    }

    /// The second children along the path, and the node at its end.
    fn leave(&self, cursor: Cursor) -> End {
        let job = |path: &[Lit], cursor| {
            Job::new(path.iter().copied().map(step).collect(), cursor, self.done.cube_size.into())
        };
        let second = |(depth, frame): (usize, &Frame)| {
            Some(job(&[&self.path[..depth], &[frame.second?]].concat(), frame.below.clone()))
        };
        let seconds = self.frames.iter().enumerate().filter_map(second);
        End::Open(seconds.chain([job(&self.path, cursor)]).collect())
    }

    fn visit(&mut self, node: &mut Node) -> Result<Next, Error> {
        let choice = match node.state.status() {
            Status::Refuted => return Ok(Next::Refuted),
            Status::Satisfied => return Ok(self.model(self.path.len(), node.state.forced())),
            Status::Open(choice) => choice,
        };
        let method = self.context.rules.method;
        let is_due = method != Method::Lookahead || self.done.nodes.is_multiple_of(NODES_A_CHECK);
        if self.done.work >= self.quota.hard || (is_due && self.limit.is_reached()) {
            return Ok(Next::Unfinished);
        }
        let conquers = self.quota != Quota::ONE_BRANCHING;
        let is_last = conquers && node.state.is_large() && self.path.len() >= DEEPEST_LARGE;
        let is_easy = || node.fork.is_none() && self.done.cube_size.admits(node.state.free());
        if conquers && method == Method::Cubes && !is_last && is_easy() {
            let budget = BUDGET * 2.0_f64.powi(node.failures) * self.target();
            match self.conquer(node, budget) {
                Next::Unfinished if self.done.work < self.quota.hard => {}
                next => return Ok(next),
            }
            if self.limit.is_reached() {
                return Ok(Next::Unfinished);
            }
            self.done.cube_size.note_failure(node.state.free(), node.failures);
            node.failures += 1;
        }
        let (decided, below) = match self.follow_trie(node) {
            Some(variable) => (Some(variable), node.cursor.clone()),
            None => self.context.decide(&node.state, &node.cursor)?,
        };
        if is_last || (conquers && decided.is_none() && method == Method::Cdcl) {
            return Ok(self.conquer(node, Work::UNLIMITED));
        }
        self.done.decisions += u64::from(decided.is_some() && node.fork.is_none());
        Ok(Next::Branch(decided.unwrap_or(choice), below))
    }

    /// The trie's decision at an open node, if it has one.
    fn follow_trie(&self, node: &mut Node) -> Option<u32> {
        let (trie, fork) = self.context.trie.zip(node.fork)?;
        let forced = node.state.forced();
        let is_true = |literal: Lit| {
            let mut nodes = self.frames.iter().map(|frame| &frame.node).chain([&*node]);
            forced.contains(&literal) || nodes.any(|node| node.assigned.contains(&literal))
        };
        node.fork = trie.skip(fork, &node.state.variables(), is_true);
        node.fork.map(|fork| trie.variable(fork))
    }

    /// Gives `node` to the solver that its neighbours had, or to a new one.
    fn conquer(&mut self, node: &Node, budget: Work) -> Next {
        let rules = &self.context.rules;
        self.last_cube = Some(self.done.work);
        let at = |depth: usize| self.frames.get(depth).map_or(node, |frame| &frame.node);
        let (depth, solver) = self.solver.get_or_insert_with(|| {
            let depth = self.path.len().saturating_sub(rules.levels);
            let formula = at(depth).state.residual();
            let problem = (&formula, &self.path[..depth]);
            let solver = guarded_cdcl::solver(
                (rules.engine, &self.context.settings),
                problem,
                self.proof.as_ref(),
                self.limit,
                |_| false,
            );
            self.done.work +=
                Work::micros(solver.work()) + formula.literal_count() as f64 * COPYING;
            (depth, solver)
        });
        // What look-ahead has found out, the solver need not find again.
        let mut assumptions = self.path[*depth..].to_vec();
        assumptions.extend((*depth + 1..=self.path.len()).flat_map(|depth| &at(depth).lemmas));
        let (work, conflicts) = (solver.work(), solver.conflicts());
        let budget = budget.min(self.quota.hard - self.done.work);
        let verdict = solver.solve(&assumptions, budget.as_micros());
        let work = Work::micros(solver.work() - work);
        self.done.work += work;
        self.done.nodes += solver.conflicts() - conflicts;
        match verdict {
            Verdict::Unknown => Next::Unfinished,
            Verdict::Unsatisfiable => {
                self.done.cube_size.note_cube(work / self.done.cube_size.target(rules));
                Next::Refuted
            }
            Verdict::Satisfiable => {
                let (depth, literals) = (*depth, [at(*depth).state.forced(), solver.model()]);
                self.model(depth, literals.concat())
            }
        }
    }

    /// A model of the input, from one of the node at `depth`.
    fn model(&self, depth: usize, mut literals: Vec<Lit>) -> Next {
        literals.extend(&self.context.root.assigned);
        for (frame, &decision) in self.frames.iter().zip(&self.path[..depth]) {
            literals.extend(frame.node.state.assigned_by(decision));
        }
        Next::Model(literals)
    }
}

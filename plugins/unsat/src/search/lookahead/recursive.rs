//! The search over small states, which are copied from node to node.

use mcfs_cnf::Lit;
use mcfs_core::solve::{JobContext, Tally};
use mcfs_core::{Cursor, Error, Step, Work};

use crate::engines::external::Reply;
use crate::engines::state::{branches, step};
use crate::engines::trace::{Status, Trace};
use crate::engines::{External, State};
use crate::proof::{Guard, ProofBuffer};
use crate::search::context::SearchContext;
use crate::search::job::{Hint, Job, half_to_the};

const NODES_A_BATCH: u64 = 64;

/// Why a subtree was not refuted.
pub(super) enum Exit {
    /// Literals of a model. Each node on the way up adds those that it assigned.
    Model(Vec<Lit>),
    Failed(Error),
    /// Each node on the way up leaves a job for a child that it has not begun.
    HandedBack,
}

/// `Ok` for a subtree that is refuted, with its conclusion in the proof. It is one word wide.
pub(super) type SubtreeEnd = Result<(), Box<Exit>>;

/// Where a node stands in the tree.
#[derive(Clone)]
pub(super) struct Place {
    pub cursor: Cursor,
    /// See [`Hint::is_satisfiable`].
    pub is_satisfiable: bool,
}

/// What to do at a node.
pub(super) enum Next {
    Branch(u32, Place),
    Refuted,
}

pub(super) struct Search<'a, 'b> {
    context: &'a SearchContext<'a>,
    job: &'a Job,
    pub link: &'a mut JobContext<'b>,
    proof: Option<ProofBuffer>,
    path: Vec<Step>,
    /// What is not reported yet.
    batch: Tally,
    batch_size: u64,
    /// What is handed back, the deepest first.
    pub left: Vec<Job>,
    /// Below a state that is searched in place, only the limit ends the search.
    pub is_pinned: bool,
}

impl<'a, 'b> Search<'a, 'b> {
    pub fn new(context: &'a SearchContext<'a>, job: &'a Job, link: &'a mut JobContext<'b>) -> Self {
        let (proof, path) = (link.log().map(ProofBuffer::new), job.path.clone());
        let batch_size = if link.is_partitioning() { 1 } else { NODES_A_BATCH };
        let (batch, left) = (Tally::default(), Vec::new());
        Self { context, job, link, proof, path, batch, batch_size, left, is_pinned: false }
    }

    /// Gives the jobs that are left.
    pub fn finish(mut self) -> Result<Vec<Job>, Error> {
        self.link.report(self.batch)?;
        self.proof.as_mut().map_or(Ok(()), ProofBuffer::flush)?;
        self.left.reverse();
        Ok(self.left)
    }

    pub fn trace(&self) -> Trace {
        Trace { lemmas: self.proof.as_ref().map(|_| Vec::new()), assigned: None }
    }

    /// What a guard gains below `decision`.
    pub fn negation(&self, decision: Lit) -> Vec<u8> {
        self.proof
            .as_ref()
            .map(|proof| proof.negation(decision).text().to_vec())
            .unwrap_or_default()
    }

    #[inline]
    pub fn prove(&mut self, steps: impl FnOnce(&mut ProofBuffer)) {
        self.proof.as_mut().map(steps);
    }

    /// Refutes the node that was reached with `lemmas`, and concludes that `guard` fails.
    pub fn refute(
        &mut self,
        state: State,
        lemmas: &[Lit],
        place: &Place,
        guard: &Guard,
    ) -> SubtreeEnd {
        if state.is_large() && Self::works_in_place(&state, place) {
            return self.pinned(place, |search| {
                search.refute_in_place(state, lemmas.to_vec(), place, guard)
            });
        }
        let outcome = match self.enter(&state, lemmas, place, guard)? {
            Next::Refuted => {
                self.prove(|proof| proof.refute(guard));
                Ok(())
            }
            Next::Branch(variable, below) => self.refute_both(&state, variable, &below, guard),
        };
        state.recycle();
        self.prove(|proof| proof.delete_lemmas(guard, lemmas));
        outcome
    }

    fn refute_both(
        &mut self,
        state: &State,
        variable: u32,
        below: &Place,
        guard: &Guard,
    ) -> SubtreeEnd {
        let [first, second] = branches(variable);
        let outcome = match self.proof.as_ref().map(|proof| proof.negation(first)) {
            Some(word) => self.refute_child(state, first, below, &guard.with(word.text())),
            None => self.refute_child(state, first, below, guard),
        };
        if let Err(exit) = outcome {
            if matches!(*exit, Exit::HandedBack) {
                self.leave(Some(second), below);
            }
            return Err(exit);
        }
        // Once the first side is refuted, the second decision follows from the node's own guard.
        // Leaving it out halves the proof, and makes the child's conclusion the node's. If the child
        // is handed back, the first side's conclusion stays, since the end of the proof rests on it.
        self.refute_child(state, second, below, guard)?;
        self.prove(|proof| proof.delete_lemmas(guard, &[second]));
        Ok(())
    }

    fn refute_child(
        &mut self,
        parent: &State,
        decision: Lit,
        place: &Place,
        guard: &Guard,
    ) -> SubtreeEnd {
        let mut trace = self.trace();
        let child = parent.child(decision, &mut trace);
        self.path.push(step(decision));
        let outcome = self.refute(child, trace.lemmas.as_deref().unwrap_or_default(), place, guard);
        self.path.pop();
        with_literals(outcome, || parent.assigned_by(decision))
    }

    /// Counts a node, writes its lemmas, and says what to do there.
    #[inline]
    pub fn enter(
        &mut self,
        state: &State,
        lemmas: &[Lit],
        place: &Place,
        guard: &Guard,
    ) -> Result<Next, Box<Exit>> {
        let is_slow = place.cursor.asks() || state.is_large() || self.context.external.is_some();
        if self.batch.nodes >= if is_slow { 1 } else { self.batch_size } {
            self.report(place)?;
        }
        let next = match state.status() {
            Status::Refuted => Next::Refuted,
            Status::Satisfied => {
                self.batch.nodes += 1;
                return Err(Box::new(Exit::Model(state.forced())));
            }
            Status::Open(choice) => self.decide(state, choice, place)?,
        };
        self.batch.nodes = self.batch.nodes.saturating_add(1);
        self.batch.add_work(Work::micros(state.work()));
        if matches!(next, Next::Refuted) {
            self.batch.share += half_to_the(place.cursor.depth());
        }
        self.prove(|proof| proof.add_lemmas(guard, lemmas));
        Ok(next)
    }

    /// Reports the batch, and hands back the node at `place` if that is wanted.
    fn report(&mut self, place: &Place) -> SubtreeEnd {
        let mut reported = self.link.report(std::mem::take(&mut self.batch));
        if let Some(proof) = self.proof.as_mut().filter(|proof| proof.has_failed()) {
            reported = proof.flush();
        }
        reported.map_err(|error| Box::new(Exit::Failed(error)))?;
        // An outside subsolver can't be interrupted for an idle thread, so each call is a job.
        let is_wanted = self.link.limit().is_reached()
            || (!self.is_pinned && (self.calls_outside(place) || self.link.should_hand_back()));
        if is_wanted { Err(self.interrupt(Error::Stopped, place)) } else { Ok(()) }
    }

    /// A stop hands back the node at `place`, and any other error ends the search.
    #[expect(clippy::unnecessary_box_returns, reason = "it is the error of an `SubtreeEnd`")]
    fn interrupt(&mut self, error: Error, place: &Place) -> Box<Exit> {
        if !matches!(error, Error::Stopped) {
            return Box::new(Exit::Failed(error));
        }
        self.leave(None, place);
        Box::new(Exit::HandedBack)
    }

    /// Leaves a job for the node at the end of the path, or for its child under `decision`.
    pub fn leave(&mut self, decision: Option<Lit>, place: &Place) {
        let path = self.path.iter().copied().chain(decision.map(step)).collect();
        let hint = Hint { is_satisfiable: place.is_satisfiable, ..self.job.hint.clone() };
        self.left.push(Job::new(path, place.cursor.clone(), hint));
    }

    fn calls_outside(&self, place: &Place) -> bool {
        self.context.external.is_some() && !place.is_satisfiable
    }

    #[inline]
    fn decide(&mut self, state: &State, choice: u32, place: &Place) -> Result<Next, Box<Exit>> {
        let context = self.context;
        let (decided, cursor) =
            context.decide(state, &place.cursor).map_err(|error| self.stop(error, place))?;
        if let Some(action) = decided {
            self.batch.decisions += 1;
            return Ok(Next::Branch(action, Place { cursor, ..*place }));
        }
        let is_refuted = match context.external.as_ref().filter(|_| !place.is_satisfiable) {
            Some(external) => self.call_outside(external, state, place)?,
            None => false,
        };
        let below = Place { cursor, is_satisfiable: context.external.is_some() };
        Ok(if is_refuted { Next::Refuted } else { Next::Branch(choice, below) })
    }

    /// As [`interrupt`](Self::interrupt), for a stop that the other jobs may not know of.
    #[expect(clippy::unnecessary_box_returns, reason = "it is the error of an `SubtreeEnd`")]
    fn stop(&mut self, error: Error, place: &Place) -> Box<Exit> {
        self.link.limit().halt();
        self.interrupt(error, place)
    }

    /// Whether the outside subsolver refutes `state`. Otherwise it has a model, still to be found.
    fn call_outside(
        &mut self,
        external: &External,
        state: &State,
        place: &Place,
    ) -> Result<bool, Box<Exit>> {
        let (residual, limit) = (state.residual(), self.link.limit());
        let (reply, cost) =
            external.run(&residual, &|| limit.check()).map_err(|error| self.stop(error, place))?;
        self.batch += Tally::of_nodes(cost);
        match reply {
            Reply::Satisfiable(model) if residual.is_satisfied_by(&model) => {
                self.batch += Tally::of_nodes(1);
                // The subsolver's values for variables outside the residual formula are arbitrary.
                let used = residual.clauses().flatten().map(|literal| literal.variable());
                let literals = used.map(|variable| Lit::new(variable, !model[variable as usize]));
                Err(Box::new(Exit::Model(literals.chain(state.forced()).collect())))
            }
            reply => Ok(matches!(reply, Reply::Unsatisfiable)),
        }
    }
}

/// Adds to the outcome's model, if it has one.
pub(super) fn with_literals(
    mut outcome: SubtreeEnd,
    literals: impl FnOnce() -> Vec<Lit>,
) -> SubtreeEnd {
    if let Err(exit) = &mut outcome
        && let Exit::Model(model) = &mut **exit
    {
        model.extend(literals());
    }
    outcome
}

//! The depth-first search that gives an answer, on any number of threads.
//!
//! Every branching is a `rayon::join`, so an idle thread steals the highest open branch at any
//! depth.

mod coached;
mod in_place;
mod meter;
mod referee;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use mcfs_cnf::Lit;
use mcfs_core::{Brancher, Coach, Cursor, Error, Limit};

use crate::conquer::Base;
use crate::external::{External, Verdict};
use crate::proof::{Guard, Proof};
use crate::state::branches;
use crate::trace::{Status, Trace};
use crate::{Progress, State, Unsat};
use coached::Agenda;
use meter::Meter;
pub(crate) use referee::{Referee, referee};

/// Why a subtree was not refuted.
pub(crate) enum Exit {
    /// Literals of a model. Each node on the way up adds those that it assigned.
    Model(Vec<Lit>),
    Failed(Error),
    /// Another thread has met one of the other two.
    Halted,
}

/// `Ok` for a subtree that is refuted, with its conclusion in the proof.
type Outcome = Result<(), Box<Exit>>;

/// Where a node stands in the tree.
#[derive(Clone, Copy)]
struct Place {
    cursor: Cursor,
    /// Whether look-ahead decided above. An outside subsolver has then found a model but not
    /// printed it, and is not called again.
    is_lookahead: bool,
}

/// The next step at an open node.
enum Step {
    Branch(u32, Place),
    Refuted,
}

pub(crate) struct Search<'a> {
    domain: &'a Unsat,
    brancher: Option<&'a dyn Brancher<Unsat>>,
    pub coach: Option<&'a dyn Coach<State>>,
    pub referee: Option<&'a Referee<'a>>,
    limit: &'a Limit,
    proof: Option<Proof>,
    meter: Meter<'a>,
    is_parallel: bool,
    halted: AtomicBool,
}

#[expect(clippy::unnecessary_box_returns, reason = "an `Outcome` is one word wide")]
impl<'a> Search<'a> {
    pub fn new(
        domain: &'a Unsat,
        brancher: Option<&'a dyn Brancher<Unsat>>,
        limit: &'a Limit,
        proof: Option<Proof>,
        progress: &'a Progress,
        threads: usize,
    ) -> Self {
        let meter = Meter::new(progress, threads);
        Self {
            domain,
            brancher,
            coach: None,
            referee: None,
            limit,
            proof,
            meter,
            is_parallel: threads > 1,
            halted: AtomicBool::new(false),
        }
    }

    pub fn run(&self, Base { state, lemmas, assigned }: Base) -> Outcome {
        let place = Place { cursor: Cursor::ROOT, is_lookahead: false };
        let outcome = match self.coach.filter(|_| !state.is_large()) {
            Some(coach) => self.steer(state, &lemmas, place, &Guard::ROOT, &mut Agenda::new(coach)),
            None => self.refute(state, &lemmas, place, &Guard::ROOT),
        };
        with_literals(outcome, || assigned)?;
        self.prove(Proof::synchronize)
    }

    /// The nodes and the brancher's decisions.
    pub fn totals(&self) -> (u64, u64) {
        self.meter.totals()
    }

    fn trace(&self) -> Trace {
        Trace { lemmas: self.proof.as_ref().map(|_| Vec::new()), assigned: None }
    }

    /// What a guard gains below `decision`.
    fn negation(&self, decision: Lit) -> Vec<u8> {
        self.proof
            .as_ref()
            .map(|proof| proof.negation(decision).text().to_vec())
            .unwrap_or_default()
    }

    /// Ends the search on every thread.
    fn exit(&self, exit: Exit) -> Box<Exit> {
        self.halted.store(true, Relaxed);
        Box::new(exit)
    }

    fn fail(&self, error: Error) -> Box<Exit> {
        self.exit(Exit::Failed(error))
    }

    fn prove(&self, steps: impl FnOnce(&Proof) -> Result<(), Error>) -> Outcome {
        let written = self.proof.as_ref().map_or(Ok(()), steps);
        written.map_err(|error| self.fail(error))
    }

    /// Counts a node, writes its lemmas, and says what to do there.
    fn enter(
        &self,
        state: &State,
        lemmas: &[Lit],
        place: Place,
        guard: &Guard,
    ) -> Result<Step, Box<Exit>> {
        if self.coach.is_some() || self.referee.is_some() {
            self.meter.count_work(state.work());
        }
        let status = state.status();
        let is_slow = place.cursor.asks() || state.is_large();
        let finished = (status == Status::Refuted).then_some(place.cursor.depth());
        if let Some(nodes) = self.meter.count(1, finished, is_slow) {
            self.check(nodes).map_err(|error| self.fail(error))?;
        }
        if self.halted.load(Relaxed) {
            return Err(Box::new(Exit::Halted));
        }
        self.prove(|proof| proof.add(guard, lemmas))?;
        match status {
            Status::Refuted => Ok(Step::Refuted),
            Status::Satisfied => Err(self.exit(Exit::Model(state.forced()))),
            Status::Open(choice) => self.decide(state, choice, place),
        }
    }

    fn check(&self, nodes: u64) -> Result<(), Error> {
        self.limit.check_cost(nodes as f64)?;
        self.referee.map_or(Ok(()), |referee| referee(&|| self.meter.work()))
    }

    fn decide(&self, state: &State, choice: u32, place: Place) -> Result<Step, Box<Exit>> {
        let decided = self.domain.decide(self.brancher, state, place.cursor);
        let (decided, cursor) = decided.map_err(|error| self.fail(error))?;
        if let Some(action) = decided {
            self.meter.count_decision();
            return Ok(Step::Branch(action, Place { cursor, is_lookahead: false }));
        }
        if !place.is_lookahead
            && let Some(external) = &self.domain.external
            && self.hand_over(external, state, place)?
        {
            return Ok(Step::Refuted);
        }
        Ok(Step::Branch(choice, Place { cursor, is_lookahead: true }))
    }

    /// Whether the outside subsolver refutes `state`. Otherwise it has a model, still to be found.
    fn hand_over(
        &self,
        external: &External,
        state: &State,
        place: Place,
    ) -> Result<bool, Box<Exit>> {
        let residual = state.residual();
        let check =
            || if self.halted.load(Relaxed) { Err(Error::Stopped) } else { self.limit.check() };
        let (verdict, cost) = external.run(&residual, &check).map_err(|error| self.fail(error))?;
        let refuted = matches!(verdict, Verdict::Unsatisfiable);
        self.meter.count(cost, refuted.then_some(place.cursor.depth()), true);
        if let Verdict::Satisfiable(model) = verdict
            && residual.is_satisfied_by(&model)
        {
            // The subsolver's values for variables outside the residual formula are arbitrary.
            let used = residual.clauses().flatten().map(|literal| literal.variable());
            let literals = used.map(|variable| Lit::new(variable, !model[variable as usize]));
            return Err(self.exit(Exit::Model(literals.chain(state.forced()).collect())));
        }
        Ok(refuted)
    }

    /// Refutes the node that was reached with `lemmas`, and concludes that `guard` fails.
    fn refute(&self, state: State, lemmas: &[Lit], place: Place, guard: &Guard) -> Outcome {
        if self.works_in_place(&state, place) {
            return self.refute_in_place(state, lemmas.to_vec(), place, guard);
        }
        match self.enter(&state, lemmas, place, guard)? {
            Step::Refuted => self.prove(|proof| proof.conclude(guard))?,
            Step::Branch(variable, below) => self.refute_both(&state, variable, below, guard)?,
        }
        state.recycle();
        self.prove(|proof| proof.delete(guard, lemmas))
    }

    fn refute_both(&self, state: &State, variable: u32, below: Place, guard: &Guard) -> Outcome {
        let [first, second] = branches(variable);
        let guarded = |decision: Lit| {
            let Some(proof) = &self.proof else {
                return self.refute_child(state, decision, below, guard);
            };
            self.refute_child(state, decision, below, &guard.with(proof.negation(decision).text()))
        };
        // Once the first side is refuted, the second decision follows from the node's own guard.
        // Leaving it out halves the proof, and makes the child's conclusion the node's.
        let implied = || self.refute_child(state, second, below, guard);
        let stolen = || {
            self.prove(Proof::synchronize)?;
            guarded(second)?;
            self.prove(Proof::synchronize)
        };
        if self.is_parallel {
            let first_is_refuted = AtomicBool::new(false);
            let (left, (right, was_stolen)) = rayon::join_context(
                |_| guarded(first).inspect(|()| first_is_refuted.store(true, Relaxed)),
                |context| {
                    // The owner may also pick this up while it waits inside the first side.
                    let apart = context.migrated() || !first_is_refuted.load(Relaxed);
                    (if apart { stolen() } else { implied() }, apart)
                },
            );
            more_telling(left, right)?;
            if was_stolen {
                self.prove(|proof| proof.conclude(guard))?;
                self.prove(|proof| proof.delete(guard, &[first]))?;
            }
        } else {
            guarded(first)?;
            implied()?;
        }
        self.prove(|proof| proof.delete(guard, &[second]))
    }

    fn refute_child(&self, parent: &State, decision: Lit, place: Place, guard: &Guard) -> Outcome {
        if self.halted.load(Relaxed) {
            return Err(Box::new(Exit::Halted));
        }
        let mut trace = self.trace();
        let child = parent.child(decision, &mut trace);
        let outcome = self.refute(child, trace.lemmas.as_deref().unwrap_or_default(), place, guard);
        with_literals(outcome, || parent.assigned_by(decision))
    }
}

/// Adds to the outcome's model, if it has one.
fn with_literals(mut outcome: Outcome, literals: impl FnOnce() -> Vec<Lit>) -> Outcome {
    if let Err(exit) = &mut outcome
        && let Exit::Model(model) = &mut **exit
    {
        model.extend(literals());
    }
    outcome
}

/// A model over an error, an error over a stop, and any of them over a refutation.
fn more_telling(left: Outcome, right: Outcome) -> Outcome {
    let rank = |outcome: &Outcome| match outcome.as_ref().map_err(|exit| &**exit) {
        Ok(()) => 0,
        Err(Exit::Halted | Exit::Failed(Error::Stopped)) => 1,
        Err(Exit::Failed(_)) => 2,
        Err(Exit::Model(_)) => 3,
    };
    std::cmp::max_by_key(left, right, rank)
}

//! The top of a search that a coach may retune on the way.
//!
//! Here the subtrees are taken one after the other, each on all threads, and the coach is asked
//! between them. The work done by then is the same on any number of threads, and so is the tree.

use std::sync::Arc;

use mcfs_core::rand::RngExt;
use mcfs_core::{Coach, Settings, seeded};

use super::{Outcome, Place, Search, Step, with_literals};
use crate::proof::Guard;
use crate::state::{State, branches};
use crate::trace::{Status, Trace};

/// For this many microseconds of work, all nodes belong to the top, so that an easy formula pays
/// for no estimate.
const OPENING: f64 = 1e5;
/// A subtree is taken whole unless it seems to exceed both this and the work so far.
const LEAST_SPLIT: f64 = 1e6;
/// An estimate has a path for each such amount of work so far, up to a number.
const WORK_A_PATH: f64 = 5e5;
const MOST_PATHS: usize = 32;

pub(super) struct Agenda<'a> {
    coach: &'a dyn Coach<State>,
    /// The second children on the current path.
    open: Vec<State>,
    /// What the coach has advised so far.
    advice: Vec<Arc<Settings>>,
}

impl<'a> Agenda<'a> {
    pub fn new(coach: &'a dyn Coach<State>) -> Self {
        Self { coach, open: Vec::new(), advice: Vec::new() }
    }
}

impl Search<'_> {
    /// As [`Search::refute`], with the same steps in the proof.
    pub(super) fn steer(
        &self,
        state: State,
        lemmas: &[mcfs_cnf::Lit],
        place: Place,
        guard: &Guard,
        agenda: &mut Agenda,
    ) -> Outcome {
        match self.enter(&state, lemmas, place, guard)? {
            Step::Refuted => self.prove(|proof| proof.conclude(guard))?,
            Step::Branch(variable, below) => {
                self.steer_both(&state, variable, below, guard, agenda)?;
            }
        }
        state.recycle();
        self.prove(|proof| proof.delete(guard, lemmas))
    }

    fn steer_both(
        &self,
        state: &State,
        variable: u32,
        below: Place,
        guard: &Guard,
        agenda: &mut Agenda,
    ) -> Outcome {
        let [first, second] = branches(variable);
        let (mut first_trace, mut trace, known) = (self.trace(), self.trace(), agenda.advice.len());
        let child = state.child(first, &mut first_trace);
        agenda.open.push(state.child(second, &mut trace));
        let lemmas = first_trace.lemmas.unwrap_or_default();
        let outcome = self.steer(child, &lemmas, below, &guard.with(&self.negation(first)), agenda);
        with_literals(outcome, || state.assigned_by(first))?;

        let done = self.meter.work();
        if done >= OPENING {
            let advice =
                agenda.coach.advise(done, &agenda.open).map_err(|error| self.fail(error))?;
            agenda
                .advice
                .extend(advice.map(Arc::new).inspect(|new| self.meter.progress.retune(new)));
        }
        let Some(mut child) = agenda.open.pop() else { unreachable!("it was pushed above") };
        trace.assigned = Some(Vec::new());
        if let Some(settings) = agenda.advice[known..].last() {
            child = child.under(settings, &mut trace);
        }
        let lemmas = trace.lemmas.unwrap_or_default();
        let outcome = if done < OPENING || seems_large(&child, done) {
            self.steer(child, &lemmas, below, guard, agenda)
        } else {
            self.refute(child, &lemmas, below, guard)
        };
        with_literals(outcome, || {
            [state.assigned_by(second), trace.assigned.unwrap_or_default()].concat()
        })?;
        self.prove(|proof| proof.delete(guard, &[second]))
    }
}

/// By Knuth's estimate, from paths that depend on the state alone.
fn seems_large(root: &State, done: f64) -> bool {
    let paths = (1 + (done / WORK_A_PATH) as usize).min(MOST_PATHS);
    let (mut rng, mut sum) = (seeded(root.key(false)), 0.0);
    (0..paths).any(|_| {
        let (mut state, mut weight) = (root.clone(), 1.0);
        while let Status::Open(variable) = state.status() {
            let mut open = Vec::from(
                branches(variable).map(|decision| state.child(decision, &mut Trace::default())),
            );
            sum += weight * open.iter().map(State::work).sum::<f64>();
            open.retain(|child| child.status() != Status::Refuted);
            if open.is_empty() {
                break;
            }
            weight *= open.len() as f64;
            state = open.swap_remove(rng.random_range(0..open.len()));
        }
        sum > done.max(LEAST_SPLIT) * paths as f64
    })
}

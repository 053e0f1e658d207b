//! One clause-learning solver for the cubes below a node.

use std::cell::RefCell;
use std::rc::Rc;

use mcfs_cdcl::{Cdcl, Effort, Engine, Lemmas};
use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Limit, Settings};

use crate::proof::ProofBuffer;

/// Writes a solver's lemmas, which hold under the decisions that lead to its formula.
struct Guarded {
    proof: Rc<RefCell<ProofBuffer>>,
    decisions: Vec<Lit>,
    limit: Limit,
}

impl Lemmas for Guarded {
    fn add(&mut self, clause: &[Lit]) {
        let mut proof = self.proof.borrow_mut();
        proof.add(&self.decisions, clause);
        if proof.has_failed() {
            self.limit.halt();
        }
    }

    fn delete(&mut self, clause: &[Lit]) {
        self.proof.borrow_mut().delete(&self.decisions, clause);
    }
}

/// A solver of `formula`, which is what `decisions` leave of the input. It gives up at the limit, and
/// where `stop` says so.
pub(crate) fn solver(
    (engine, settings): (Engine, &Settings),
    (formula, decisions): (&Formula, &[Lit]),
    proof: Option<&Rc<RefCell<ProofBuffer>>>,
    limit: &Limit,
    mut stop: impl FnMut(Effort) -> bool + 'static,
) -> Cdcl {
    let guarded = |proof| -> Box<dyn Lemmas> {
        Box::new(Guarded {
            proof: Rc::clone(proof),
            decisions: decisions.to_vec(),
            limit: limit.clone(),
        })
    };
    let (lemmas, limit) = (proof.map(guarded), limit.clone());
    Cdcl::tuned(engine, formula, settings, lemmas, move |effort| limit.is_reached() || stop(effort))
}

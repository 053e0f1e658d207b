//! One clause-learning solver for the cubes below a node.

use std::cell::RefCell;
use std::rc::Rc;

use mcfs_cdcl::{Cdcl, Engine, Lemmas};
use mcfs_cnf::{Formula, Lit};
use mcfs_core::Limit;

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

/// A solver of `formula`, which is what `decisions` leave of the input.
pub(crate) fn solver(
    engine: Engine,
    (formula, decisions): (&Formula, &[Lit]),
    proof: Option<&Rc<RefCell<ProofBuffer>>>,
    limit: &Limit,
) -> Cdcl {
    let guarded = |proof| -> Box<dyn Lemmas> {
        Box::new(Guarded {
            proof: Rc::clone(proof),
            decisions: decisions.to_vec(),
            limit: limit.clone(),
        })
    };
    let (lemmas, limit) = (proof.map(guarded), limit.clone());
    Cdcl::new(engine, formula, lemmas, move || limit.is_reached())
}

//! One clause-learning solver for the cubes below a node.

use std::cell::RefCell;
use std::rc::Rc;

use mcfs_cdcl::{Cdcl, Engine, Lemmas};
use mcfs_cnf::{Formula, Lit};

use super::ground::Stop;
use crate::proof::Pen;

/// Writes a solver's lemmas, which hold under the decisions that lead to its formula.
struct Guarded {
    pen: Rc<RefCell<Pen>>,
    decisions: Vec<Lit>,
    stop: Stop,
}

impl Lemmas for Guarded {
    fn add(&mut self, clause: &[Lit]) {
        let mut pen = self.pen.borrow_mut();
        pen.add(&self.decisions, clause);
        if pen.has_failed() {
            self.stop.halt();
        }
    }

    fn delete(&mut self, clause: &[Lit]) {
        self.pen.borrow_mut().delete(&self.decisions, clause);
    }
}

/// A solver of `formula`, which is what `decisions` leave of the input.
pub(crate) fn solver(
    engine: Engine,
    (formula, decisions): (&Formula, &[Lit]),
    pen: Option<&Rc<RefCell<Pen>>>,
    stop: &Stop,
) -> Cdcl {
    let guarded = |pen| -> Box<dyn Lemmas> {
        Box::new(Guarded { pen: Rc::clone(pen), decisions: decisions.to_vec(), stop: stop.clone() })
    };
    let own = stop.clone();
    Cdcl::new(engine, formula, pen.map(guarded), move || own.is_reached())
}

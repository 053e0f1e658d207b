//! CDCL alone, on the input as it is. No state is made, so a large formula is not copied.

use std::cell::RefCell;
use std::rc::Rc;

use mcfs_cdcl::{Cdcl, Engine, Verdict};
use mcfs_cnf::Formula;
use mcfs_core::Error;

use super::ground::Stop;
use super::job::{Job, Ledger, Literals};
use super::neighbours;
use crate::proof::{Outlet, Pen};
use crate::{compact, local_search};

pub(crate) struct Whole {
    solver: Cdcl,
    pen: Option<Rc<RefCell<Pen>>>,
}

impl Whole {
    pub fn new(formula: &Formula, outlet: Option<&Outlet>, stop: &Stop) -> Self {
        let pen = outlet.map(|outlet| Rc::new(RefCell::new(outlet.pen())));
        Self {
            solver: neighbours::solver(Engine::Cadical, (formula, &[]), pen.as_ref(), stop),
            pen,
        }
    }

    /// Whether `formula` is far too large for the small engines.
    pub fn is_large(formula: &Formula) -> bool {
        let literals = formula.literal_count();
        // Many of the declared variables may be in no clause.
        !compact::fits((formula.variables() as usize / 4).min(literals), literals)
    }

    /// The answer to a large formula, if local search finds it before a solver is loaded.
    pub fn guess(formula: &Formula, stop: &Stop) -> Option<Ledger> {
        let model = Self::is_large(formula).then(|| local_search::find_model(formula, &stop.limit));
        Some(Ledger { model: Some(Literals(model??)), nodes: 1, ..Ledger::default() })
    }

    pub fn work(&self) -> f64 {
        self.solver.work()
    }

    /// Searches for about `budget` more work.
    pub fn run(&mut self, budget: f64) -> Result<Ledger, Error> {
        let verdict = self.solver.solve(&[], budget);
        let mut ledger = Ledger { nodes: 1 + self.solver.conflicts(), ..Ledger::default() };
        match verdict {
            Verdict::Satisfiable => ledger.model = Some(Literals(self.solver.model())),
            Verdict::Unsatisfiable => {
                self.pen.iter().for_each(|pen| pen.borrow_mut().add(&[], &[]));
            }
            Verdict::Unknown => ledger.open.push(Job::default()),
        }
        self.pen.iter().try_for_each(|pen| pen.borrow_mut().flush()).map(|()| ledger)
    }

    /// Deletes its lemmas, which would slow a checker down.
    pub fn give_up(self) -> Result<(), Error> {
        drop(self.solver);
        self.pen.iter().try_for_each(|pen| pen.borrow_mut().flush())
    }
}

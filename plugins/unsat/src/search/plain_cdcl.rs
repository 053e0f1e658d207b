//! CDCL alone, on the input as it is. No state is made, so a large formula is not copied.

use std::cell::RefCell;
use std::rc::Rc;

use mcfs_cdcl::{Cdcl, Engine, Verdict};
use mcfs_cnf::Formula;
use mcfs_core::solve::{Log, Tally};
use mcfs_core::{Error, Limit, Work};

use super::guarded_cdcl;
use super::job::{Frontier, Hint, Job, Model};
use crate::engines::{compact, local_search};
use crate::proof::ProofBuffer;

pub(crate) struct PlainCdcl {
    solver: Cdcl,
    proof: Option<Rc<RefCell<ProofBuffer>>>,
}

impl PlainCdcl {
    pub fn new(formula: &Formula, log: Option<&Log>, limit: &Limit) -> Self {
        let proof = log.map(|log| Rc::new(RefCell::new(ProofBuffer::new(log))));
        let solver = guarded_cdcl::solver(Engine::Cadical, (formula, &[]), proof.as_ref(), limit);
        Self { solver, proof }
    }

    /// Whether `formula` is far too large for the small engines.
    pub fn is_large(formula: &Formula) -> bool {
        let literals = formula.literal_count();
        // Many of the declared variables may be in no clause.
        !compact::fits((formula.variables() as usize / 4).min(literals), literals)
    }

    /// The answer to a large formula, if local search finds it before a solver is loaded.
    pub fn try_local_search(formula: &Formula, limit: &Limit) -> Option<Frontier> {
        let model = Self::is_large(formula).then(|| local_search::find_model(formula, limit));
        let mut frontier = Model(model??).into_frontier();
        frontier.tally.nodes = 1;
        Some(frontier)
    }

    pub fn work(&self) -> Work {
        Work::micros(self.solver.work())
    }

    /// Searches for about `budget` more work.
    pub fn run(&mut self, budget: Work) -> Result<Frontier, Error> {
        let mut frontier = match self.solver.solve(&[], budget.as_micros()) {
            Verdict::Satisfiable => Model(self.solver.model()).into_frontier(),
            Verdict::Unsatisfiable => {
                self.proof.iter().for_each(|proof| proof.borrow_mut().add(&[], &[]));
                Frontier::default()
            }
            Verdict::Unknown => Frontier::of(vec![Job::root(Hint::default())]),
        };
        frontier.tally = Tally::of_nodes(1 + self.solver.conflicts());
        // A model needs no proof.
        let proof = self.proof.as_ref().filter(|_| frontier.finding.is_none());
        proof.map_or(Ok(()), |proof| proof.borrow_mut().flush()).map(|()| frontier)
    }

    /// Deletes its lemmas, which would slow a checker down.
    pub fn give_up(self) -> Result<(), Error> {
        drop(self.solver);
        self.proof.iter().try_for_each(|proof| proof.borrow_mut().flush())
    }
}

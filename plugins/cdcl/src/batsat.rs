//! `batsat`, a port of `MiniSat` by Simon Cruanes and others.

use std::cell::RefCell;

use ::batsat::{Callbacks, ClauseKind, Solver, SolverInterface, SolverOpts, Var, lbool};
use mcfs_cnf::Lit;
use mcfs_core::derive_seed;

use crate::backend::{Backend, Effort, Verdict, Watch};
use crate::lemmas::Journal;

/// Microseconds for each propagation, for each conflict, and for each literal that is learned.
const PROPAGATION: f64 = 0.18;
const CONFLICT: f64 = 4.0;
const LITERAL: f64 = 0.2;

pub(crate) struct Batsat {
    solver: Solver<Watcher>,
    clause: Vec<batsat::Lit>,
}

impl Batsat {
    pub fn new(variables: u32, journal: Option<Journal>, watch: Watch) -> Self {
        let watcher =
            Watcher { journal, watch: watch.into(), conflicts: 0, literals: 0, last_conflict: 0 };
        // A slower decay than its default keeps what the last cube showed.
        let options = SolverOpts { var_decay: 0.97, ..SolverOpts::default() };
        let mut solver = Solver::new(options, watcher);
        for _ in 0..variables {
            solver.new_var_default();
        }
        Self { solver, clause: Vec::new() }
    }

    fn hold(&mut self, literals: &[Lit]) {
        let theirs =
            |own: &Lit| batsat::Lit::new(Var::unsafe_from_idx(own.variable()), !own.is_negative());
        self.clause.clear();
        self.clause.extend(literals.iter().map(theirs));
    }
}

impl Backend for Batsat {
    fn add(&mut self, clause: &[Lit]) {
        self.hold(clause);
        self.solver.add_clause_reuse(&mut self.clause);
    }

    fn solve(&mut self, assumptions: &[Lit], budget: f64) -> Verdict {
        // A call can count only its conflicts, so those so far set their price.
        let conflicts = self.conflicts();
        let price = (self.work() + 2000.0) / (conflicts + 100) as f64;
        self.solver.cb_mut().last_conflict = conflicts.saturating_add((budget / price) as u64);
        self.hold(assumptions);
        match self.solver.solve_limited(&self.clause) {
            found if found == lbool::TRUE => Verdict::Satisfiable,
            found if found == lbool::FALSE => Verdict::Unsatisfiable,
            _ => Verdict::Unknown,
        }
    }

    fn value(&mut self, variable: u32) -> bool {
        self.solver.value_var(Var::unsafe_from_idx(variable)) == lbool::TRUE
    }

    fn work(&self) -> f64 {
        let Watcher { conflicts, literals, .. } = *self.solver.cb();
        PROPAGATION * self.solver.num_propagations() as f64
            + CONFLICT * conflicts as f64
            + LITERAL * literals as f64
    }

    fn conflicts(&self) -> u64 {
        self.solver.cb().conflicts
    }
}

struct Watcher {
    journal: Option<Journal>,
    watch: RefCell<Watch>,
    conflicts: u64,
    literals: u64,
    last_conflict: u64,
}

/// The same for any order of the literals. A lemma that the engine has shortened since is not found
/// under it, and stays to the end.
fn key(clause: &[batsat::Lit]) -> u64 {
    let mixed = |literal: &batsat::Lit| derive_seed(0, literal.idx().into());
    clause.iter().map(mixed).fold(0, u64::wrapping_add)
}

impl Callbacks for Watcher {
    fn on_new_clause(&mut self, clause: &[batsat::Lit], _: ClauseKind) {
        self.conflicts += 1;
        self.literals += clause.len() as u64;
        if let Some(journal) = &mut self.journal {
            let own = |theirs: &batsat::Lit| Lit::new(theirs.var().idx(), !theirs.sign());
            journal.add(key(clause), clause.iter().map(own));
        }
    }

    fn on_delete_clause(&mut self, clause: &[batsat::Lit]) {
        if let Some(journal) = &mut self.journal {
            journal.delete(key(clause));
        }
    }

    fn stop(&self) -> bool {
        self.conflicts > self.last_conflict
            || self.watch.borrow_mut()(Effort { conflicts: self.conflicts, ..Effort::default() })
    }
}

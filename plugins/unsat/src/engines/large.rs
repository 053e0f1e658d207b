//! The engine for formulas too large to copy at every node.
//!
//! It changes one assignment in place and looks at a few variables a node, so a node costs what it
//! propagates. Once what is left [fits](crate::engines::compact::fits), a small engine takes over.

use std::sync::Arc;

use mcfs_cnf::{Formula, Lit, Propagator};
use mcfs_core::Settings;

use crate::engines::compact;
use crate::engines::trace::{Status, Trace};

/// How many variables compete for a branch.
const WINDOW: usize = 8;
/// Failed literals can take quadratic time to exhaust, so a node looks for no more than these.
const MAX_FAILED: usize = 64;

#[derive(Clone)]
pub(crate) struct Large {
    propagator: Propagator,
    /// The variables that occur, the most frequent first.
    order: Arc<[u32]>,
    /// All variables before this place in the order are assigned.
    cursor: usize,
    /// For the engine that takes over.
    pub settings: Arc<Settings>,
    pub status: Status,
}

/// What is left for a small engine: the clauses, and their variables in ascending order.
pub(crate) type Rest = (Formula, Vec<u32>);

/// What [`Large::restore`] needs to return to a node.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    trail: usize,
    cursor: usize,
    status: Status,
}

impl Large {
    /// The input after unit propagation, not yet [settled](Self::settle). `None` on a conflict.
    pub fn new(formula: &Formula, settings: Arc<Settings>) -> Option<Self> {
        let propagator = Propagator::new(&formula.normalized())?;
        let count = |variable, negative| propagator.occurrences(Lit::new(variable, negative)).len();
        let frequency = |variable| (count(variable, false) + 1) * (count(variable, true) + 1);
        let mut order: Vec<u32> = (0..formula.variables()).filter(|&v| frequency(v) > 1).collect();
        order.sort_by_key(|&variable| std::cmp::Reverse(frequency(variable)));
        Some(Self { propagator, order: order.into(), cursor: 0, settings, status: Status::Refuted })
    }

    /// Makes a free literal true, and settles the node that it leads to.
    pub fn descend(&mut self, decision: Lit, trace: &mut Trace) -> Option<Rest> {
        if self.propagator.assign(decision) {
            return self.settle(trace);
        }
        self.status = Status::Refuted;
        None
    }

    /// Looks ahead and sets the status, or returns what is left if that is small enough.
    pub fn settle(&mut self, trace: &mut Trace) -> Option<Rest> {
        let free = self.free_count();
        if compact::fits(free, 2 * self.propagator.open_clauses()) {
            let residual = self.residual();
            if compact::fits(free, residual.literal_count()) {
                trace.assigned.iter_mut().for_each(|assigned| assigned.extend(self.trail()));
                return Some((residual, self.variables()));
            }
        }
        self.status = self.look(trace);
        None
    }

    fn look(&mut self, trace: &mut Trace) -> Status {
        let mut failures_left = MAX_FAILED;
        'restart: while self.propagator.open_clauses() > 0 {
            while self.order.get(self.cursor).is_some_and(|&variable| !self.is_free(variable)) {
                self.cursor += 1;
            }
            let mut best = None;
            // Bounding the stretch keeps a node cheap where free variables lie far apart.
            let stretch = self.order[self.cursor..].iter().copied().take(8 * WINDOW);
            let window: Vec<u32> = stretch.filter(|&v| self.is_free(v)).take(WINDOW).collect();
            for variable in window {
                let signs = [Lit::new(variable, false), Lit::new(variable, true)];
                if let Some(pure) = signs.into_iter().find(|&literal| !self.occurs(!literal)) {
                    self.propagator.assign(pure);
                    continue 'restart;
                }
                let implied = signs.map(|literal| self.probe(literal));
                if failures_left > 0
                    && let Some(failed) = implied.iter().position(Option::is_none)
                {
                    failures_left -= 1;
                    let forced = !signs[failed];
                    trace.lemmas.iter_mut().for_each(|lemmas| lemmas.push(forced));
                    if !self.propagator.assign(forced) {
                        return Status::Refuted;
                    }
                    continue 'restart;
                }
                let [positive, negative] = implied.map(|count| count.unwrap_or(usize::MAX));
                best = best.max(Some((positive.saturating_mul(negative), variable)));
            }
            if let Some((_, variable)) = best {
                return Status::Open(variable);
            }
        }
        Status::Satisfied
    }

    /// How many literals `literal` makes true, or `None` if it fails.
    fn probe(&mut self, literal: Lit) -> Option<usize> {
        let before = self.trail().len();
        let implied = self.propagator.assign(literal).then(|| self.trail().len() - before);
        self.propagator.backtrack(before);
        implied
    }

    fn occurs(&self, literal: Lit) -> bool {
        let clauses = self.propagator.occurrences(literal);
        clauses.iter().any(|&clause| !self.propagator.is_satisfied(clause))
    }

    fn is_free(&self, variable: u32) -> bool {
        self.propagator.value(Lit::new(variable, false)).is_none()
    }

    pub fn mark(&self) -> Mark {
        Mark { trail: self.trail().len(), cursor: self.cursor, status: self.status }
    }

    pub fn restore(&mut self, mark: Mark) {
        self.propagator.backtrack(mark.trail);
        (self.cursor, self.status) = (mark.cursor, mark.status);
    }

    /// Every literal that is true.
    pub fn trail(&self) -> &[Lit] {
        self.propagator.trail()
    }

    pub fn free_count(&self) -> usize {
        self.order.len() - self.trail().len()
    }

    pub fn literal_count(&self) -> usize {
        self.propagator.formula().literal_count()
    }

    /// The free variables, in ascending order.
    pub fn variables(&self) -> Vec<u32> {
        let mut free: Vec<u32> = self.order.iter().copied().filter(|&v| self.is_free(v)).collect();
        free.sort_unstable();
        free
    }

    /// The clauses that are still open, without their false literals.
    pub fn residual(&self) -> Formula {
        let mut residual = Formula::new(self.propagator.formula().variables());
        let mut kept = Vec::new();
        for (index, clause) in (0..).zip(self.propagator.formula().clauses()) {
            if !self.propagator.is_satisfied(index) {
                kept.clear();
                kept.extend(clause.iter().filter(|literal| self.is_free(literal.variable())));
                residual.push(&kept);
            }
        }
        residual
    }
}

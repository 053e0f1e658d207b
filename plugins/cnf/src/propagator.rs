//! Unit propagation with counters, which unlike watches also tell what is left of each clause.

use std::sync::Arc;

use crate::{Formula, Lit};

/// A partial assignment of a formula, closed under unit propagation.
///
/// Clones share the formula and its occurrence lists.
#[derive(Clone, Debug)]
pub struct Propagator {
    index: Arc<Index>,
    is_true: Vec<bool>,
    tallies: Vec<Tally>,
    trail: Vec<Lit>,
    /// How much of the trail the tallies include: all of it, except after a conflict.
    tallied: usize,
    open_clauses: usize,
}

#[derive(Clone, Copy, Debug)]
struct Tally {
    not_false: u32,
    satisfying: u32,
}

/// A formula with the clauses of each literal.
#[derive(Debug)]
struct Index {
    formula: Formula,
    starts: Vec<u32>,
    clauses: Vec<u32>,
}

impl Index {
    fn new(formula: &Formula) -> Self {
        let mut starts = vec![0; 2 * formula.used_variables() + 1];
        for lit in formula.clauses().flatten() {
            starts[lit.index()] += 1;
        }
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        // Filling each list from its end leaves it in ascending order, and `starts` at its start.
        let mut clauses = vec![0; formula.literal_count()];
        for clause in (0..formula.clause_count()).rev() {
            for lit in formula.clause(clause) {
                starts[lit.index()] -= 1;
                clauses[starts[lit.index()] as usize] = clause as u32;
            }
        }
        Self { formula: formula.clone(), starts, clauses }
    }

    #[inline]
    fn occurrences(&self, lit: Lit) -> &[u32] {
        match self.starts.get(lit.index()..lit.index() + 2) {
            Some(&[start, end]) => &self.clauses[start as usize..end as usize],
            _ => &[],
        }
    }
}

impl Propagator {
    /// Propagates the unit clauses of a [normalized](Formula::normalized) formula. `None` if that
    /// gives a conflict, or if a clause is empty.
    pub fn new(formula: &Formula) -> Option<Self> {
        let tally = |clause: &[Lit]| Tally { not_false: clause.len() as u32, satisfying: 0 };
        let mut propagator = Self {
            index: Arc::new(Index::new(formula)),
            is_true: vec![false; 2 * formula.variables() as usize],
            tallies: formula.clauses().map(tally).collect(),
            trail: Vec::new(),
            tallied: 0,
            open_clauses: formula.clause_count(),
        };
        let consistent = formula.clauses().all(|clause| match *clause {
            [] => false,
            [unit] => propagator.assign(unit),
            _ => true,
        });
        consistent.then_some(propagator)
    }

    /// The formula, as it was given.
    #[inline]
    pub fn formula(&self) -> &Formula {
        &self.index.formula
    }

    /// Makes `lit` true and propagates. Returns `false` on a conflict, which the caller must undo
    /// with [`backtrack`](Self::backtrack) before anything else.
    pub fn assign(&mut self, lit: Lit) -> bool {
        if let Some(value) = self.value(lit) {
            return value;
        }
        self.is_true[lit.index()] = true;
        self.trail.push(lit);
        let index = &*self.index;
        let mut consistent = true;
        while consistent && let Some(&lit) = self.trail.get(self.tallied) {
            self.tallied += 1;
            for &clause in index.occurrences(lit) {
                let tally = &mut self.tallies[clause as usize];
                self.open_clauses -= usize::from(tally.satisfying == 0);
                tally.satisfying += 1;
            }
            for &clause in index.occurrences(!lit) {
                let tally = &mut self.tallies[clause as usize];
                tally.not_false -= 1;
                if tally.not_false > 1 || tally.satisfying > 0 {
                    continue;
                }
                let literals = index.formula.clause(clause as usize);
                match literals.iter().find(|&&other| !self.is_true[(!other).index()]) {
                    None => consistent = false,
                    Some(&unit) if !self.is_true[unit.index()] => {
                        self.is_true[unit.index()] = true;
                        self.trail.push(unit);
                    }
                    Some(_) => {}
                }
            }
        }
        consistent
    }

    /// The true literals, in the order of their assignment.
    #[inline]
    pub fn trail(&self) -> &[Lit] {
        &self.trail
    }

    /// Undoes assignments until the trail has `trail_len` literals, a length that it had before
    /// some call of [`assign`](Self::assign).
    pub fn backtrack(&mut self, trail_len: usize) {
        let index = &*self.index;
        while self.tallied > trail_len {
            self.tallied -= 1;
            let lit = self.trail[self.tallied];
            for &clause in index.occurrences(lit) {
                let tally = &mut self.tallies[clause as usize];
                tally.satisfying -= 1;
                self.open_clauses += usize::from(tally.satisfying == 0);
            }
            for &clause in index.occurrences(!lit) {
                self.tallies[clause as usize].not_false += 1;
            }
        }
        for lit in self.trail.drain(trail_len.min(self.trail.len())..) {
            self.is_true[lit.index()] = false;
        }
    }

    /// Whether `lit` is true, or `None` if it is unassigned.
    #[inline]
    pub fn value(&self, lit: Lit) -> Option<bool> {
        let holds = self.is_true[lit.index()];
        (holds || self.is_true[(!lit).index()]).then_some(holds)
    }

    /// The indices of all clauses that contain `lit`, satisfied or not, in ascending order.
    #[inline]
    pub fn occurrences(&self, lit: Lit) -> &[u32] {
        self.index.occurrences(lit)
    }

    /// Whether the clause has a true literal.
    #[inline]
    pub fn is_satisfied(&self, clause: u32) -> bool {
        self.tallies[clause as usize].satisfying > 0
    }

    /// How many of the clause's literals are unassigned.
    #[inline]
    pub fn free_literals(&self, clause: u32) -> u32 {
        let tally = self.tallies[clause as usize];
        tally.not_false - tally.satisfying
    }

    /// How many clauses are not satisfied.
    #[inline]
    pub fn open_clauses(&self) -> usize {
        self.open_clauses
    }
}

//! A set of clauses that can be edited, and in which none subsumes another.

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Error, Limit};

const CLAUSES_A_CHECK: usize = 64;

pub(super) type ClauseId = usize;

pub(super) struct Clauses {
    /// Each in ascending order. `None` once it is removed.
    literals: Vec<Option<Vec<Lit>>>,
    /// For each clause, a bit for each of its variables, modulo 64.
    signatures: Vec<u64>,
    occurrences: Vec<Vec<ClauseId>>,
    /// Those that may still subsume or shorten others.
    pending: Vec<ClauseId>,
    /// The variables whose clauses have changed since this was last emptied.
    pub touched: Vec<u32>,
    pub steps: usize,
}

/// What one clause does to another.
enum Effect {
    Subsumes,
    /// Their resolvent is the other without this literal.
    Removes(Lit),
}

fn signature(clause: &[Lit]) -> u64 {
    clause.iter().fold(0, |bits, literal| bits | 1 << (literal.variable() % 64))
}

fn effect(clause: &[Lit], other: &[Lit]) -> Option<Effect> {
    let mut effect = Effect::Subsumes;
    for &literal in clause {
        let place = other.binary_search_by_key(&literal.variable(), |own| own.variable()).ok()?;
        match effect {
            _ if other[place] == literal => {}
            Effect::Subsumes => effect = Effect::Removes(!literal),
            Effect::Removes(_) => return None,
        }
    }
    Some(effect)
}

impl Clauses {
    /// Of a normalized formula.
    pub fn of(formula: &Formula) -> Self {
        let mut own = Self {
            literals: Vec::new(),
            signatures: Vec::new(),
            occurrences: vec![Vec::new(); 2 * formula.variables() as usize],
            pending: Vec::new(),
            touched: Vec::new(),
            steps: 0,
        };
        for clause in formula.clauses() {
            let mut sorted = clause.to_vec();
            sorted.sort_unstable();
            own.add(sorted);
        }
        own
    }

    pub fn formula(&self) -> Formula {
        let mut formula = Formula::new(self.occurrences.len() as u32 / 2);
        for clause in self.literals.iter().flatten() {
            formula.push(clause);
        }
        formula
    }

    pub fn with(&self, literal: Lit) -> &[ClauseId] {
        &self.occurrences[literal.index()]
    }

    pub fn literals(&self, clause: ClauseId) -> &[Lit] {
        self.literals[clause].as_deref().unwrap_or_default()
    }

    /// Adds a clause that is in ascending order.
    pub fn add(&mut self, clause: Vec<Lit>) {
        for literal in &clause {
            self.occurrences[literal.index()].push(self.literals.len());
            self.touched.push(literal.variable());
        }
        self.pending.push(self.literals.len());
        self.signatures.push(signature(&clause));
        self.literals.push(Some(clause));
    }

    pub fn remove(&mut self, clause: ClauseId) -> Vec<Lit> {
        let literals = self.literals[clause].take().unwrap_or_default();
        for literal in &literals {
            let occurrences = &mut self.occurrences[literal.index()];
            self.steps += occurrences.len() / 4;
            occurrences.retain(|&other| other != clause);
            self.touched.push(literal.variable());
        }
        literals
    }

    /// Whether one of them subsumes `clause`.
    pub fn is_subsumed(&mut self, clause: &[Lit]) -> bool {
        let (outside, mut steps) = (!signature(clause), 0);
        let subsumes = |&other: &ClauseId| {
            steps += 1;
            self.signatures[other] & outside == 0
                && matches!(effect(self.literals(other), clause), Some(Effect::Subsumes))
        };
        let is_subsumed = clause.iter().flat_map(|&literal| self.with(literal)).any(subsumes);
        self.steps += steps;
        is_subsumed
    }

    /// Lets each new clause remove or shorten others, up to so many steps in all. That propagates units too.
    pub fn reduce(&mut self, most_steps: usize, limit: &Limit) -> Result<(), Error> {
        while self.steps < most_steps
            && let Some(clause) = self.pending.pop()
        {
            if self.pending.len().is_multiple_of(CLAUSES_A_CHECK) {
                limit.check()?;
            }
            let literals = self.literals(clause).to_vec();
            let count = |own: &&Lit| self.with(**own).len() + self.with(!**own).len();
            let Some(&rarest) = literals.iter().min_by_key(count) else { continue };
            for other in [self.with(rarest), self.with(!rarest)].concat() {
                self.steps += 1;
                if other == clause || self.signatures[clause] & !self.signatures[other] != 0 {
                    continue;
                }
                self.steps += literals.len();
                match effect(&literals, self.literals(other)) {
                    None => {}
                    Some(Effect::Subsumes) => drop(self.remove(other)),
                    Some(Effect::Removes(literal)) => {
                        let mut shorter = self.remove(other);
                        shorter.retain(|&own| own != literal);
                        self.add(shorter);
                    }
                }
            }
        }
        Ok(())
    }
}

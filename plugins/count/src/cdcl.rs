//! A small clause-learning solver that the counter steers: it decides one component at a time,
//! below the counter's own decisions, and keeps what it learns.

use std::collections::BinaryHeap;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Error, Limit};

const RESTART_CONFLICTS: u64 = 128;
/// Learned clauses are thinned out at this many, a bound that then grows by a twentieth.
const FIRST_THINNING: usize = 4000;
const NO_REASON: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// Another literal of the clause: while it is true, the clause needs no visit.
    blocker: Lit,
    is_binary: bool,
}

#[derive(Clone, Default)]
struct Clause {
    /// The two watched ones first. Empty in a free slot.
    literals: Box<[Lit]>,
    /// The last conflict that it took part in.
    used: u64,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    level: u32,
    reason: u32,
    /// The number of the last search that had it in its scope.
    scope: u64,
    is_seen: bool,
}

#[derive(Clone)]
pub(crate) struct Cdcl {
    clauses: Vec<Clause>,
    given: usize,
    free_slots: Vec<u32>,
    most_learned: usize,
    /// Learned clauses of one literal, which backtracking takes off the trail.
    units: Vec<Lit>,
    watches: Vec<Vec<Watch>>,
    variables: Vec<Variable>,
    is_true: Vec<bool>,
    trail: Vec<Lit>,
    propagated: usize,
    level_starts: Vec<usize>,
    searches: u64,
    conflicts: u64,
    activities: Vec<f32>,
    /// What a conflict adds to an activity.
    increment: f32,
    decay: f32,
    /// Each variable's value in the last model that had it.
    pub phases: Vec<bool>,
    /// Its steps so far, each of about the cost of visiting a watch.
    pub steps: u64,
}

impl Cdcl {
    /// Of a normalized formula. `None` if unit propagation refutes it.
    pub fn new(formula: &Formula, phases: Vec<bool>, decay: f32) -> Option<Self> {
        let count = formula.variables() as usize;
        let mut own = Self {
            clauses: Vec::with_capacity(formula.clause_count()),
            given: 0,
            free_slots: Vec::new(),
            most_learned: FIRST_THINNING,
            units: Vec::new(),
            watches: vec![Vec::new(); 2 * count],
            variables: vec![Variable::default(); count],
            is_true: vec![false; 2 * count],
            trail: Vec::new(),
            propagated: 0,
            level_starts: Vec::new(),
            searches: 0,
            conflicts: 0,
            activities: vec![0.0; count],
            increment: 1.0,
            decay,
            phases,
            steps: 8 * formula.literal_count() as u64,
        };
        for clause in formula.clauses() {
            match *clause {
                [] => return None,
                [unit] => own.assume(unit).then_some(())?,
                _ => drop(own.attach(clause)),
            }
        }
        own.given = own.clauses.len();
        own.propagate().is_none().then_some(own)
    }

    #[inline(always)]
    pub fn is_true(&self, literal: Lit) -> bool {
        self.is_true[literal.index()]
    }

    #[inline(always)]
    pub fn is_free(&self, variable: u32) -> bool {
        self.is_true.as_chunks().0[variable as usize] == [false, false]
    }

    pub fn assigned(&self) -> &[Lit] {
        &self.trail
    }

    /// About how many recent conflicts the variable took part in.
    #[inline(always)]
    pub fn activity(&self, variable: u32) -> f32 {
        self.activities[variable as usize] / self.increment
    }

    /// Opens a level with a free literal. False on a conflict. Either way, [`undo`](Self::undo)
    /// closes it.
    pub fn decide(&mut self, literal: Lit) -> bool {
        self.level_starts.push(self.trail.len());
        self.assign(literal, NO_REASON);
        if !(0..self.units.len()).all(|index| self.assume(self.units[index])) {
            return false;
        }
        let Some(conflict) = self.propagate() else { return true };
        self.learn(conflict);
        false
    }

    pub fn undo(&mut self) {
        self.backtrack(self.level_starts.len() - 1);
    }

    /// Adds a literal that the formula implies, while no level is open. False on a conflict.
    pub fn force(&mut self, literal: Lit) -> bool {
        self.units.push(literal);
        std::mem::take(&mut self.units).into_iter().all(|unit| self.assume(unit))
            && self.propagate().is_none()
    }

    /// Whether the variables of `scope`, which share no open clause with others, have a model. Their
    /// phases are then one. Literals that it finds to be implied stay on the trail.
    pub fn satisfies(&mut self, scope: &[u32], limit: &Limit) -> Result<bool, Error> {
        self.searches += 1;
        for &variable in scope {
            self.variables[variable as usize].scope = self.searches;
        }
        // The last model is usually near one, so the order matters only after a conflict.
        let (base, mut next, mut heap) =
            (self.level_starts.len(), 0, None::<BinaryHeap<(u32, u32)>>);
        let mut restart = self.conflicts + RESTART_CONFLICTS;
        loop {
            if let Some(conflict) = self.propagate() {
                limit.check()?;
                let is_last = self.level_starts.len() == base;
                let Some((literal, reason, level)) = self.learn(conflict).filter(|_| !is_last)
                else {
                    return Ok(false);
                };
                self.backjump(level.max(base), &mut heap);
                self.assign(literal, reason);
                if reason == NO_REASON {
                    self.variables[literal.variable() as usize].level = 0;
                }
                let ranked = || scope.iter().map(|&own| self.ranked(own)).collect();
                heap.get_or_insert_with(ranked);
                continue;
            }
            if self.conflicts >= restart {
                restart = self.conflicts + RESTART_CONFLICTS;
                self.backjump(base, &mut heap);
                heap = Some(scope.iter().map(|&own| self.ranked(own)).collect());
            }
            let mut candidates = std::iter::from_fn(|| match &mut heap {
                Some(heap) => heap.pop().map(|(_, variable)| variable),
                None => scope.get(next).copied().inspect(|_| next += 1),
            });
            let Some(variable) = candidates.find(|&own| self.is_free(own)) else { break };
            self.level_starts.push(self.trail.len());
            self.assign(Lit::new(variable, !self.phases[variable as usize]), NO_REASON);
        }
        for &variable in scope {
            self.phases[variable as usize] = self.is_true(Lit::new(variable, false));
        }
        self.steps += 2 * scope.len() as u64;
        self.backtrack(base);
        Ok(true)
    }

    /// The bits of a positive float sort as it does.
    fn ranked(&self, variable: u32) -> (u32, u32) {
        (self.activities[variable as usize].to_bits(), variable)
    }

    /// Backtracks within a search, whose variables keep their phases and can be decided again.
    fn backjump(&mut self, level: usize, heap: &mut Option<BinaryHeap<(u32, u32)>>) {
        let start = self.level_starts.get(level).copied().unwrap_or(self.trail.len());
        for index in start..self.trail.len() {
            let (literal, variable) = (self.trail[index], self.trail[index].variable());
            if self.variables[variable as usize].scope == self.searches {
                self.phases[variable as usize] = !literal.is_negative();
                if let Some(heap) = heap {
                    heap.push(self.ranked(variable));
                }
            }
        }
        self.steps += 6 * (self.trail.len() - start) as u64;
        self.backtrack(level);
    }

    fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.level_starts.get(level) else { return };
        for literal in self.trail.drain(start..) {
            self.is_true[literal.index()] = false;
        }
        self.level_starts.truncate(level);
        self.propagated = start;
    }

    /// Sets a literal that holds in every model. False if it is false.
    fn assume(&mut self, literal: Lit) -> bool {
        if self.is_free(literal.variable()) {
            self.assign(literal, NO_REASON);
            self.variables[literal.variable() as usize].level = 0;
        }
        self.is_true(literal)
    }

    #[inline(always)]
    fn assign(&mut self, literal: Lit, reason: u32) {
        self.is_true[literal.index()] = true;
        let variable = &mut self.variables[literal.variable() as usize];
        (variable.level, variable.reason) = (self.level_starts.len() as u32, reason);
        self.trail.push(literal);
    }

    fn attach(&mut self, literals: &[Lit]) -> u32 {
        let clause = self.free_slots.pop().unwrap_or_else(|| {
            self.clauses.push(Clause::default());
            self.clauses.len() as u32 - 1
        });
        self.clauses[clause as usize] = Clause { literals: literals.into(), used: self.conflicts };
        for (own, blocker) in [(literals[0], literals[1]), (literals[1], literals[0])] {
            self.watches[own.index()].push(Watch {
                clause,
                blocker,
                is_binary: literals.len() == 2,
            });
        }
        clause
    }

    /// Gives the clause that became false, if one did.
    fn propagate(&mut self) -> Option<u32> {
        while let Some(&literal) = self.trail.get(self.propagated) {
            self.propagated += 1;
            let mut watches = std::mem::take(&mut self.watches[(!literal).index()]);
            let (mut index, mut conflict) = (0, None);
            self.steps += 4 + watches.len() as u64;
            while let Some(watch) = watches.get_mut(index) {
                if !self.is_true(watch.blocker) {
                    if !watch.is_binary && self.moves(watch, !literal) {
                        watches.swap_remove(index);
                        continue;
                    }
                    if self.is_true(!watch.blocker) {
                        conflict = Some(watch.clause);
                        break;
                    } else if !self.is_true(watch.blocker) {
                        self.assign(watch.blocker, watch.clause);
                    }
                }
                index += 1;
            }
            self.watches[(!literal).index()] = watches;
            if conflict.is_some() {
                return conflict;
            }
        }
        None
    }

    /// Whether the watch went from the `falsified` literal to another. If not, its blocker is the
    /// clause's other watched literal.
    #[inline(always)]
    fn moves(&mut self, watch: &mut Watch, falsified: Lit) -> bool {
        let literals = &mut self.clauses[watch.clause as usize].literals;
        if literals[0] == falsified {
            literals.swap(0, 1);
        }
        watch.blocker = literals[0];
        if self.is_true[literals[0].index()] {
            return false;
        }
        let found = literals[2..].iter().position(|&own| !self.is_true[(!own).index()]);
        self.steps += 4 + found.unwrap_or(literals.len()) as u64 / 2;
        let Some(place) = found else { return false };
        // Left at the front, a long clause's false literals would be read again and again.
        literals.swap(1, 2 + place);
        if literals.len() > 64 {
            let spare = 2 + (self.steps as usize).wrapping_mul(0x9e37_79b9) % (literals.len() - 2);
            literals.swap(2 + place, spare);
        }
        self.watches[literals[1].index()].push(*watch);
        true
    }

    /// Learns the clause of the first unique implication point. Gives the literal that it implies,
    /// the clause, and the level at which it does, unless the conflict owes nothing to this level.
    fn learn(&mut self, conflict: u32) -> Option<(Lit, u32, usize)> {
        self.conflicts += 1;
        let level = self.level_starts.len() as u32;
        let (mut learned, mut seen) = (vec![Lit::new(0, false)], Vec::new());
        let (mut clause, mut place, mut pending) = (conflict, self.trail.len(), 0);
        let point = loop {
            self.clauses[clause as usize].used = self.conflicts;
            for &literal in &self.clauses[clause as usize].literals {
                let variable = &mut self.variables[literal.variable() as usize];
                if variable.level > 0 && !std::mem::replace(&mut variable.is_seen, true) {
                    seen.push(literal.variable() as usize);
                    if variable.level == level { pending += 1 } else { learned.push(literal) }
                }
            }
            let is_seen = |own: &Lit| self.variables[own.variable() as usize].is_seen;
            let Some(last) = self.trail[..place].iter().rposition(is_seen).filter(|_| pending > 0)
            else {
                break None;
            };
            (place, pending) = (last, pending - 1);
            if pending == 0 {
                break Some(!self.trail[place]);
            }
            clause = self.variables[self.trail[place].variable() as usize].reason;
        };
        let mut first = true;
        learned.retain(|&literal| std::mem::take(&mut first) || !self.is_redundant(literal));
        self.bump(&seen);
        learned[0] = point?;
        let level_of = |literal: &Lit| self.variables[literal.variable() as usize].level as usize;
        let Some(second) = (1..learned.len()).max_by_key(|&index| level_of(&learned[index])) else {
            self.units.push(learned[0]);
            return Some((learned[0], NO_REASON, 0));
        };
        learned.swap(1, second);
        let level = level_of(&learned[1]);
        if self.clauses.len() - self.given - self.free_slots.len() >= self.most_learned {
            self.thin();
        }
        Some((learned[0], self.attach(&learned), level))
    }

    /// Whether the literals that the analysis has seen imply this one of the learned clause.
    fn is_redundant(&self, literal: Lit) -> bool {
        let is_known = |own: &Lit| {
            let Variable { is_seen, level, .. } = self.variables[own.variable() as usize];
            is_seen || level == 0
        };
        let reason = self.variables[literal.variable() as usize].reason;
        self.clauses.get(reason as usize).is_some_and(|own| own.literals.iter().all(is_known))
    }

    fn bump(&mut self, seen: &[usize]) {
        for &variable in seen {
            self.variables[variable].is_seen = false;
            self.activities[variable] += self.increment;
        }
        self.steps += 40 + 8 * seen.len() as u64;
        self.increment /= self.decay;
        if self.increment > 1e20 {
            self.activities.iter_mut().for_each(|activity| *activity /= self.increment);
            self.increment = 1.0;
        }
    }

    /// Forgets the half of the learned clauses that was used least lately, but for short ones and reasons.
    fn thin(&mut self) {
        for literal in &self.trail {
            let reason = self.variables[literal.variable() as usize].reason;
            self.clauses
                .get_mut(reason as usize)
                .into_iter()
                .for_each(|own| own.used = self.conflicts);
        }
        let is_spare = |own: &Clause| own.literals.len() > 3 && own.used < self.conflicts;
        let mut spare: Vec<_> =
            (self.given..self.clauses.len()).filter(|&own| is_spare(&self.clauses[own])).collect();
        spare.sort_by_key(|&own| self.clauses[own].used);
        for &clause in &spare[..spare.len() / 2] {
            self.clauses[clause] = Clause::default();
            self.free_slots.push(clause as u32);
        }
        for watches in &mut self.watches {
            watches.retain(|watch| !self.clauses[watch.clause as usize].literals.is_empty());
        }
        self.most_learned += self.most_learned / 20;
    }
}

/// A model of a normalized formula. The search starts from `guess`.
pub(crate) fn solve(
    formula: &Formula,
    guess: Vec<bool>,
    limit: &Limit,
) -> Result<Option<Vec<bool>>, Error> {
    if formula.is_satisfied_by(&guess) {
        return Ok(Some(guess));
    }
    let Some(mut cdcl) = Cdcl::new(formula, guess, 0.95) else { return Ok(None) };
    let all: Vec<u32> = (0..formula.variables()).collect();
    Ok(cdcl.satisfies(&all, limit)?.then_some(cdcl.phases))
}

//! A small clause-learning solver, for components of which only satisfiability is asked.
//!
//! Plain DPLL can spend nearly all its time in subtrees that hold no model. Nothing learned here
//! outlives the call, so it can't leak from one component into another.

use std::collections::BinaryHeap;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::{Error, Limit};

const RESTART_CONFLICTS: u64 = 100;
/// Learned clauses are thinned out at this many, a bound that then grows by a tenth.
const FIRST_THINNING: usize = 2000;
const NO_REASON: u32 = u32::MAX;

/// A model of a formula that has no empty or unit clause. The search starts from `guess`.
pub(crate) fn solve(
    formula: &Formula,
    guess: Vec<bool>,
    limit: &Limit,
) -> Result<Option<Vec<bool>>, Error> {
    if formula.is_satisfied_by(&guess) {
        return Ok(Some(guess));
    }
    let mut solver = Solver::new(formula, guess);
    loop {
        limit.check()?;
        if let Some(conflict) = solver.propagate() {
            if solver.level_starts.is_empty() {
                return Ok(None);
            }
            solver.learn(conflict);
        } else if solver.conflicts >= solver.next_restart {
            solver.restart();
        } else if !solver.decide() {
            return Ok(Some(solver.phases));
        }
    }
}

#[derive(Clone, Copy)]
struct Watch {
    clause: u32,
    /// Another literal of the clause: while it is true, the clause needs no visit.
    blocker: Lit,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    level: u32,
    reason: u32,
    /// A running mean of the numbers of the conflicts that it took part in.
    activity: u64,
    is_seen: bool,
}

#[derive(Default)]
struct Solver {
    /// All clauses, given then learned. Each has its two watched literals first.
    literals: Vec<Lit>,
    starts: Vec<usize>,
    given: usize,
    watches: Vec<Vec<Watch>>,
    is_true: Vec<bool>,
    variables: Vec<Variable>,
    /// Each variable's latest value.
    phases: Vec<bool>,
    /// Every unassigned variable by activity, among stale entries.
    queue: BinaryHeap<(u64, u32)>,
    trail: Vec<Lit>,
    propagated: usize,
    level_starts: Vec<usize>,
    conflicts: u64,
    next_restart: u64,
    next_thinning: usize,
}

impl Solver {
    fn new(formula: &Formula, phases: Vec<bool>) -> Self {
        let mut solver = Self {
            starts: vec![0],
            given: formula.clause_count(),
            watches: vec![Vec::new(); 2 * phases.len()],
            is_true: vec![false; 2 * phases.len()],
            variables: vec![Variable::default(); phases.len()],
            phases,
            next_thinning: FIRST_THINNING,
            ..Self::default()
        };
        for clause in formula.clauses() {
            solver.add(clause);
        }
        solver.restart();
        solver
    }

    fn add(&mut self, literals: &[Lit]) -> u32 {
        let clause = self.starts.len() as u32 - 1;
        self.literals.extend_from_slice(literals);
        self.starts.push(self.literals.len());
        self.watches[literals[0].index()].push(Watch { clause, blocker: literals[1] });
        self.watches[literals[1].index()].push(Watch { clause, blocker: literals[0] });
        clause
    }

    fn assign(&mut self, lit: Lit, reason: u32) {
        self.is_true[lit.index()] = true;
        self.phases[lit.variable() as usize] = !lit.is_negative();
        let variable = &mut self.variables[lit.variable() as usize];
        (variable.level, variable.reason) = (self.level_starts.len() as u32, reason);
        self.trail.push(lit);
    }

    /// Returns `false` if every variable has a value.
    fn decide(&mut self) -> bool {
        while let Some((_, variable)) = self.queue.pop() {
            let lit = Lit::new(variable, !self.phases[variable as usize]);
            // An assigned variable agrees with its phase.
            if !self.is_true[lit.index()] {
                self.level_starts.push(self.trail.len());
                self.assign(lit, NO_REASON);
                return true;
            }
        }
        false
    }

    /// Returns a clause that has become false, if any.
    fn propagate(&mut self) -> Option<u32> {
        let mut conflict = None;
        while let (None, Some(&lit)) = (conflict, self.trail.get(self.propagated)) {
            self.propagated += 1;
            let mut watches = std::mem::take(&mut self.watches[(!lit).index()]);
            watches.retain_mut(|watch| {
                if conflict.is_some() || self.is_true[watch.blocker.index()] {
                    return true;
                }
                if self.moves(watch, !lit) {
                    return false;
                }
                if self.is_true[(!watch.blocker).index()] {
                    conflict = Some(watch.clause);
                } else if !self.is_true[watch.blocker.index()] {
                    self.assign(watch.blocker, watch.clause);
                }
                true
            });
            self.watches[(!lit).index()] = watches;
        }
        conflict
    }

    /// Moves `watch` off its false literal if it can. Its blocker becomes the other watched one.
    fn moves(&mut self, watch: &mut Watch, falsified: Lit) -> bool {
        let index = watch.clause as usize;
        let clause = &mut self.literals[self.starts[index]..self.starts[index + 1]];
        if clause[0] == falsified {
            clause.swap(0, 1);
        }
        watch.blocker = clause[0];
        let Some(at) = (2..clause.len()).find(|&at| !self.is_true[(!clause[at]).index()]) else {
            return false;
        };
        clause.swap(1, at);
        self.watches[clause[1].index()].push(*watch);
        true
    }

    /// Resolves back to the first unique implication point, jumps back and asserts it.
    fn learn(&mut self, conflict: u32) {
        self.conflicts += 1;
        let level = self.level_starts.len() as u32;
        let (mut clause, mut position, mut pending) = (conflict as usize, self.trail.len(), 0);
        let mut learned = Vec::new();
        let asserted = loop {
            for &lit in &self.literals[self.starts[clause]..self.starts[clause + 1]] {
                let variable = &mut self.variables[lit.variable() as usize];
                if !self.is_true[lit.index()] && !variable.is_seen && variable.level > 0 {
                    variable.is_seen = true;
                    variable.activity = variable.activity.midpoint(self.conflicts << 8);
                    if variable.level == level { pending += 1 } else { learned.push(lit) }
                }
            }
            let pivot = loop {
                position -= 1;
                let variable = &mut self.variables[self.trail[position].variable() as usize];
                if std::mem::take(&mut variable.is_seen) {
                    break variable;
                }
            };
            pending -= 1;
            if pending == 0 {
                break !self.trail[position];
            }
            clause = pivot.reason as usize;
        };
        for lit in &learned {
            self.variables[lit.variable() as usize].is_seen = false;
        }
        let level_of = |lit: &Lit| self.variables[lit.variable() as usize].level;
        learned.sort_by_key(|lit| std::cmp::Reverse(level_of(lit)));
        self.backtrack(learned.first().map_or(0, level_of) as usize);
        learned.insert(0, asserted);
        let reason = if learned.len() > 1 { self.add(&learned) } else { NO_REASON };
        self.assign(asserted, reason);
    }

    fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.level_starts.get(level) else { return };
        for lit in self.trail.drain(start..) {
            self.is_true[lit.index()] = false;
            self.queue.push((self.variables[lit.variable() as usize].activity, lit.variable()));
        }
        self.level_starts.truncate(level);
        self.propagated = start;
    }

    fn restart(&mut self) {
        self.backtrack(0);
        self.next_restart = self.conflicts + RESTART_CONFLICTS;
        self.queue = self.variables.iter().map(|variable| variable.activity).zip(0..).collect();
        if self.starts.len() - self.given > self.next_thinning {
            self.next_thinning += self.next_thinning / 10;
            self.keep_shorter_half();
        }
    }

    /// Clauses get new numbers, which is safe at level 0, whose reasons are never looked at.
    fn keep_shorter_half(&mut self) {
        let clause = |ends: &[usize]| self.literals[ends[0]..ends[1]].to_vec();
        let mut learned: Vec<_> = self.starts[self.given..].windows(2).map(clause).collect();
        learned.sort_by_key(Vec::len);
        self.literals.truncate(self.starts[self.given]);
        self.starts.truncate(self.given + 1);
        for watches in &mut self.watches {
            watches.retain(|watch| (watch.clause as usize) < self.given);
        }
        for clause in &learned[..learned.len() / 2] {
            self.add(clause);
        }
    }
}

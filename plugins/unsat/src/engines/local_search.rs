//! Local search (`WalkSAT`), which finds a model of a loosely constrained or a random formula far sooner
//! than any complete solver.

use mcfs_cnf::{Formula, Lit};
use mcfs_core::rand::RngExt;
use mcfs_core::{Limit, Rng, Work, seeded};

/// The search goes on for so many visits of a clause for each literal of the formula, and anew each
/// time that the false clauses fall to this share of what they were.
const PATIENCE: f64 = 1.0;
const PROGRESS: f64 = 0.7;
/// The chance of a random flip, where every flip would make some clause false.
const NOISE: f64 = 0.45;
const VISIT: Work = Work::micros(0.006);
const VISITS_A_CHECK: usize = 1 << 20;

pub(crate) struct LocalSearch<'a> {
    formula: &'a Formula,
    /// The clauses of each literal, end to end, and where those of each begin.
    occurrences: Vec<u32>,
    starts: Vec<u32>,
    values: Vec<bool>,
    /// How many literals of each clause are true.
    supports: Vec<u32>,
    /// Holds every false clause, and some that were.
    suspects: Vec<u32>,
    is_suspect: Vec<bool>,
    false_clauses: usize,
    /// The fewest that there have been.
    pub fewest_false: usize,
    visits: usize,
    rng: Rng,
}

/// A model, unless the search stalls or `limit` comes first. It is the same on every run.
pub(crate) fn find_model(formula: &Formula, limit: &Limit) -> Option<Vec<Lit>> {
    let mut search = LocalSearch::new(formula)?;
    let patience = (PATIENCE * formula.literal_count() as f64) as usize;
    let (mut mark, mut end, mut next_check) = (search.false_clauses, patience, 0);
    while search.false_clauses > 0 {
        if (search.false_clauses as f64) < PROGRESS * mark as f64 {
            (mark, end) = (search.false_clauses, search.visits + patience);
        }
        if search.visits > end {
            return None;
        }
        if search.visits >= next_check {
            limit.check().ok()?;
            next_check += VISITS_A_CHECK;
        }
        search.step();
    }
    Some(search.assignment())
}

impl<'a> LocalSearch<'a> {
    /// Each variable starts with the sign that it has more often. `None` if a clause is empty, or if
    /// the variables' numbers are so sparse that the tables would dwarf the formula.
    pub fn new(formula: &'a Formula) -> Option<Self> {
        let literals = || formula.clauses().flatten();
        let variables = literals().map(|literal| literal.variable() as usize + 1).max()?;
        if variables > formula.literal_count() || formula.clauses().any(<[Lit]>::is_empty) {
            return None;
        }
        let mut starts = vec![0_u32; 2 * variables + 1];
        literals().for_each(|literal| starts[literal.index()] += 1);
        let uses = |variable, is_negative| starts[Lit::new(variable, is_negative).index()];
        let values: Vec<bool> =
            (0..variables as u32).map(|own| uses(own, false) > uses(own, true)).collect();
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        let mut occurrences = vec![0; formula.literal_count()];
        for (index, clause) in (0..).zip(formula.clauses()) {
            for literal in clause {
                starts[literal.index()] -= 1;
                occurrences[starts[literal.index()] as usize] = index;
            }
        }
        let is_true = |own: &&Lit| values[own.variable() as usize] != own.is_negative();
        let support = |clause: &[Lit]| clause.iter().filter(is_true).count() as u32;
        let supports: Vec<u32> = formula.clauses().map(support).collect();
        let is_suspect: Vec<bool> = supports.iter().map(|&support| support == 0).collect();
        let suspects: Vec<u32> =
            (0..supports.len() as u32).filter(|&index| is_suspect[index as usize]).collect();
        Some(Self {
            formula,
            occurrences,
            starts,
            values,
            supports,
            false_clauses: suspects.len(),
            fewest_false: suspects.len(),
            suspects,
            is_suspect,
            visits: 0,
            rng: seeded(0),
        })
    }

    /// Goes on until it has done `total` work in all, and gives a model if it meets one.
    pub fn run_until(&mut self, total: Work, limit: &Limit) -> Option<Vec<Lit>> {
        let end = (total / VISIT) as usize;
        while self.visits < end && self.false_clauses > 0 && !limit.is_reached() {
            let pause = end.min(self.visits + VISITS_A_CHECK);
            while self.visits < pause && self.false_clauses > 0 {
                self.step();
                self.fewest_false = self.fewest_false.min(self.false_clauses);
            }
        }
        (self.false_clauses == 0).then(|| self.assignment())
    }

    fn assignment(&self) -> Vec<Lit> {
        (0..).zip(&self.values).map(|(variable, value)| Lit::new(variable, !value)).collect()
    }

    fn places(&self, literal: Lit) -> std::ops::Range<usize> {
        self.starts[literal.index()] as usize..self.starts[literal.index() + 1] as usize
    }

    /// Makes a random false clause true, by the flip that makes the fewest others false.
    fn step(&mut self) {
        let place = self.rng.random_range(0..self.suspects.len());
        let index = self.suspects.swap_remove(place) as usize;
        self.is_suspect[index] = false;
        if self.supports[index] > 0 {
            return;
        }
        let clause = self.formula.clause(index);
        let (before, after) = clause.split_at(self.rng.random_range(0..clause.len()));
        let (mut best, mut least) = (after[0], usize::MAX);
        for &literal in after.iter().chain(before) {
            let others = &self.occurrences[self.places(!literal)];
            self.visits += 1 + others.len();
            let broken = others.iter().filter(|&&own| self.supports[own as usize] == 1).count();
            if broken < least {
                (best, least) = (literal, broken);
            }
            if least == 0 {
                break;
            }
        }
        let is_random = least > 0 && self.rng.random_bool(NOISE);
        self.make_true(if is_random { after[0] } else { best });
    }

    fn make_true(&mut self, literal: Lit) {
        self.values[literal.variable() as usize] = !literal.is_negative();
        let (gaining, losing) = (self.places(literal), self.places(!literal));
        self.visits += gaining.len() + losing.len();
        for &clause in &self.occurrences[gaining] {
            self.false_clauses -= usize::from(self.supports[clause as usize] == 0);
            self.supports[clause as usize] += 1;
        }
        for &clause in &self.occurrences[losing] {
            self.supports[clause as usize] -= 1;
            if self.supports[clause as usize] == 0 {
                self.false_clauses += 1;
                if !std::mem::replace(&mut self.is_suspect[clause as usize], true) {
                    self.suspects.push(clause);
                }
            }
        }
    }
}

#[test]
fn what_it_finds_is_a_model_whatever_the_clauses_repeat() {
    let mut found = 0;
    for seed in 0..300 {
        let (mut rng, mut formula) = (seeded(seed), Formula::new(30));
        for _ in 0..60 {
            let length = rng.random_range(2..6);
            let literal = |_| Lit::new(rng.random_range(0..30), rng.random());
            formula.push(&(0..length).map(literal).collect::<Vec<_>>());
        }
        let Some(model) = find_model(&formula, &Limit::default()) else { continue };
        let values: Vec<bool> = model.iter().map(|literal| !literal.is_negative()).collect();
        assert!(formula.is_satisfied_by(&values), "seed {seed}");
        found += 1;
    }
    assert!(found > 200, "{found}");
}

#[test]
fn it_gives_up_on_an_unsatisfiable_formula() {
    let mut formula = mcfs_cnf::generate::pigeonhole(6).unwrap();
    assert_eq!(find_model(&formula, &Limit::default()), None);
    formula.push(&[]);
    assert_eq!(find_model(&formula, &Limit::default()), None);
}

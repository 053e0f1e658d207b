//! The components that an assignment leaves. A component is two lists over the one formula, and is
//! never copied out.

use mcfs_cnf::{Formula, Lit};

use super::knobs::Knobs;
use crate::cdcl::Cdcl;
use crate::gaps::push_ascending;

const NONE: u32 = u32::MAX;

#[derive(Clone, Default)]
pub(super) struct Part {
    /// In ascending order.
    pub variables: Vec<u32>,
    /// Its open clauses of three or more literals in the input, in ascending order.
    pub long: Vec<u32>,
    /// Those of them that have lost a literal. With the variables, they tell it from any other.
    shortened: Vec<u32>,
    pub has_binaries: bool,
    /// The best shown variable, with its score.
    pub choice: Option<(f32, u32)>,
}

impl Part {
    pub fn signature(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.variables.len() + self.shortened.len() + 16);
        push_ascending(&mut bytes, self.variables.iter().copied());
        bytes.push(0);
        push_ascending(&mut bytes, self.shortened.iter().copied());
        bytes
    }
}

#[derive(Clone)]
pub(super) struct Splitter {
    pub long: Formula,
    /// For each variable, the higher ones that share a binary clause with it.
    neighbours: Vec<Vec<u32>>,
    /// What each variable's score is multiplied by. Zero for one that is not shown.
    factors: Vec<f32>,
    knobs: Knobs,
    /// Union-find in which the lower variable leads, and afterwards each variable's part.
    links: Vec<u32>,
    scores: Vec<f32>,
    in_binary: Vec<bool>,
    /// The open long clauses, each with a free variable and whether it is shortened.
    open: Vec<(u32, u32, bool)>,
    rest: Vec<u32>,
    /// Has room for any list of neighbours.
    gathered: Vec<u32>,
    pub steps: u64,
}

impl Splitter {
    /// Of the clauses that `cdcl` leaves open, and the whole of them as a part.
    pub fn new(formula: &Formula, cdcl: &Cdcl, factors: Vec<f32>, knobs: Knobs) -> (Self, Part) {
        let count = formula.variables() as usize;
        let (mut long, mut neighbours) = (Formula::new(0), vec![Vec::new(); count]);
        for clause in open_clauses(formula, cdcl).clauses() {
            if let [a, b] = *clause {
                neighbours[a.variable().min(b.variable()) as usize]
                    .push(a.variable().max(b.variable()));
            } else {
                long.push(clause);
            }
        }
        let variables = (0..formula.variables()).collect();
        let whole =
            Part { variables, long: (0..long.clause_count() as u32).collect(), ..Part::default() };
        let (links, scores, in_binary) = (vec![NONE; count], vec![0.0; count], vec![false; count]);
        let (open, rest) = (Vec::new(), Vec::new());
        let gathered = vec![0; neighbours.iter().map(Vec::len).max().unwrap_or(0)];
        (
            Self {
                long,
                neighbours,
                factors,
                knobs,
                links,
                scores,
                in_binary,
                open,
                rest,
                gathered,
                steps: 0,
            },
            whole,
        )
    }

    /// The part that has these `variables`, which share no open clause with any others.
    pub fn part_of(&mut self, variables: &[u32], cdcl: &Cdcl) -> Part {
        let mut is_inside = vec![false; self.links.len()];
        variables
            .iter()
            .for_each(|&variable| is_inside[variable as usize] = cdcl.is_free(variable));
        let touches =
            |clause: &[Lit]| clause.iter().any(|literal| is_inside[literal.variable() as usize]);
        let long = (0..).zip(self.long.clauses()).filter(|(_, clause)| touches(clause));
        self.steps += self.long.literal_count() as u64;
        Part {
            variables: variables.to_vec(),
            long: long.map(|(index, _)| index).collect(),
            ..Part::default()
        }
    }

    /// The components of what is left of `whole`. Its other variables go to `settled`: they are
    /// assigned, or in no open clause.
    pub fn split(&mut self, whole: &Part, cdcl: &Cdcl, settled: &mut Vec<u32>) -> Vec<Part> {
        for &variable in &whole.variables {
            let own = variable as usize;
            (self.links[own], self.scores[own], self.in_binary[own]) = (variable, 0.0, false);
        }
        self.join_binaries(whole, cdcl);
        self.join_long(whole, cdcl);
        let mut parts: Vec<Part> = Vec::new();
        settled.clear();
        for (place, &variable) in whole.variables.iter().enumerate() {
            let own = variable as usize;
            if self.scores[own] == 0.0 {
                settled.push(variable);
                continue;
            }
            self.links[own] = if self.links[own] == variable {
                // The first is usually the largest.
                let room = if parts.is_empty() { whole.variables.len() - place } else { 8 };
                parts.push(Part { variables: Vec::with_capacity(room), ..Part::default() });
                parts.len() as u32 - 1
            } else {
                self.links[self.links[own] as usize]
            };
            let part = &mut parts[self.links[own] as usize];
            part.variables.push(variable);
            part.has_binaries |= self.in_binary[own];
            let score = self.factors[own]
                * (self.scores[own] + self.knobs.activity * cdcl.activity(variable));
            if score > part.choice.map_or(0.0, |(best, _)| best) {
                part.choice = Some((score, variable));
            }
        }
        parts.iter_mut().take(1).for_each(|first| first.long.reserve(self.open.len()));
        for &(clause, variable, is_shortened) in &self.open {
            let part = &mut parts[self.links[variable as usize] as usize];
            part.long.push(clause);
            part.shortened.extend(is_shortened.then_some(clause));
        }
        self.steps +=
            (4 * whole.variables.len() + 2 * self.open.len() + 60 * parts.len() + 20) as u64;
        parts
    }

    fn join_binaries(&mut self, whole: &Part, cdcl: &Cdcl) {
        for &variable in whole.variables.iter().filter(|&&own| cdcl.is_free(own)) {
            let (own, mut count) = (variable as usize, 0.0);
            // Which are free is hard to predict, so they are gathered without a branch.
            let mut free = 0;
            for &other in &self.neighbours[own] {
                self.gathered[free] = other;
                free += usize::from(cdcl.is_free(other));
            }
            let mut leader = find_leader(&mut self.links, variable);
            for &other in &self.gathered[..free] {
                leader = unite(&mut self.links, leader, other);
                self.scores[other as usize] += self.knobs.binary;
                count += self.knobs.binary;
            }
            self.scores[own] += count;
            self.in_binary[own] = count > 0.0;
            self.steps += self.neighbours[own].len() as u64;
        }
    }

    fn join_long(&mut self, whole: &Part, cdcl: &Cdcl) {
        self.open.clear();
        for &index in &whole.long {
            let clause = self.long.clause(index as usize);
            self.steps += 2 + clause.len() as u64;
            if clause.iter().any(|&literal| cdcl.is_true(literal)) {
                continue;
            }
            self.rest.clear();
            self.rest.extend(
                clause.iter().filter(|&&own| !cdcl.is_true(!own)).map(|own| own.variable()),
            );
            let weight = if self.rest.len() == 2 { self.knobs.shortened } else { 1.0 };
            let mut leader = find_leader(&mut self.links, self.rest[0]);
            for &variable in &self.rest {
                leader = unite(&mut self.links, leader, variable);
                self.scores[variable as usize] += weight;
            }
            self.open.push((index, leader, self.rest.len() < clause.len()));
        }
    }
}

/// The clauses with no true literal, without their false ones.
pub(super) fn open_clauses(formula: &Formula, cdcl: &Cdcl) -> Formula {
    let (mut open, mut rest) = (Formula::new(formula.variables()), Vec::<Lit>::new());
    for clause in formula.clauses().filter(|own| !own.iter().any(|&lit| cdcl.is_true(lit))) {
        rest.clear();
        rest.extend(clause.iter().filter(|&&literal| !cdcl.is_true(!literal)));
        open.push(&rest);
    }
    open
}

#[inline(always)]
fn find_leader(links: &mut [u32], mut variable: u32) -> u32 {
    while links[variable as usize] != variable {
        links[variable as usize] = links[links[variable as usize] as usize];
        variable = links[variable as usize];
    }
    variable
}

/// Joins `variable` to the set of `leader`, and gives the leader of both.
#[inline(always)]
fn unite(links: &mut [u32], leader: u32, variable: u32) -> u32 {
    if links[variable as usize] == leader {
        return leader;
    }
    let other = find_leader(links, variable);
    links[leader.max(other) as usize] = leader.min(other);
    leader.min(other)
}

//! Bounded variable addition (Manthey, Heule and Biere, 2012) on binary clauses.
//!
//! Where each of some literals shares a clause with each of some others, one new variable stands between the two
//! groups. That saves clauses. What matters more is that a solver can then learn about a whole group at once, and
//! need not refute each of its members alike.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use mcfs_core::Work;

use crate::{Formula, Lit};

/// It gives up after this many steps, and so many more for each binary clause.
const LEAST_EFFORT: usize = 2_000_000;
const EFFORT_A_CLAUSE: usize = 50;
const STEP: Work = Work::micros(0.004);
/// Among random clauses, two literals often have partners in common. So many seldom do.
const LARGE_GROUP: usize = 3;

/// A formula whose binary clauses are factored. Each of its models is one of the original, and each of the
/// original's extends to one of it.
///
/// ```
/// let pigeons = mcfs_cnf::generate::pigeonhole(9)?;
/// let factored = mcfs_cnf::Factored::of(&pigeons).expect("a hole's exclusions have factors");
/// assert!(factored.formula.clause_count() < pigeons.clause_count());
/// # Ok::<(), mcfs_core::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Factored {
    /// Its new variables follow the original's.
    pub formula: Formula,
    /// All clauses that were added, in order. Each is a valid step of a DRAT proof, on its first literal.
    pub added: Formula,
    /// The clauses that are saved between groups too large to be chance.
    pub saved_by_groups: usize,
    /// What it took to find them.
    pub work: Work,
}

impl Factored {
    /// `None` if no new variable saves a clause.
    pub fn of(original: &Formula) -> Option<Self> {
        // The tables need variables that are numbered densely, and the new variables need numbers above them.
        let (declared, literals) = (original.variables(), original.literal_count());
        if original.used_variables() > literals || declared as usize + literals > i32::MAX as usize
        {
            return None;
        }
        let mut graph = Graph::of(original);
        let binaries = graph.partners.iter().map(Vec::len).sum::<usize>() / 2;
        let (mut added, mut saved_by_groups) = (Formula::new(declared), 0);
        let literals = (0..graph.partners.len()).map(Lit::from_index);
        let mut queue: BinaryHeap<_> = literals.filter_map(|own| graph.ranked(own)).collect();
        while graph.steps < LEAST_EFFORT + EFFORT_A_CLAUSE * binaries
            && let Some(ranked @ (_, Reverse(literal))) = queue.pop()
        {
            if graph.ranked(literal) != Some(ranked) {
                continue;
            }
            let biclique = graph.biclique(literal);
            let (factors, quotients) = (biclique.factors.len(), biclique.quotients.len());
            let Ok(saved @ 1..) = usize::try_from(saving(factors, quotients)) else { continue };
            if factors.min(quotients) >= LARGE_GROUP {
                saved_by_groups += saved;
            }
            let new = graph.replace(&biclique, added.variables());
            for (side, members) in [(new, &biclique.factors), (!new, &biclique.quotients)] {
                for &member in members {
                    added.push(&[graph.named(side), graph.named(member)]);
                    queue.extend(graph.ranked(member));
                }
                queue.extend(graph.ranked(side));
            }
        }
        if added.clause_count() == 0 {
            return None;
        }

        let mut formula = Formula::new(added.variables());
        for clause in original.clauses().filter(|clause| as_binary(clause).is_none()) {
            formula.push(clause);
        }
        for (index, partners) in graph.partners.iter().enumerate() {
            for &partner in partners.iter().filter(|partner| partner.index() > index) {
                formula.push(&[graph.named(Lit::from_index(index)), graph.named(partner)]);
            }
        }
        Some(Self { formula, added, saved_by_groups, work: graph.steps as f64 * STEP })
    }
}

/// Each of the `factors` shares a binary clause with each of the `quotients`.
struct Biclique {
    factors: Vec<Lit>,
    quotients: Vec<Lit>,
}

/// The binary clauses, as a graph on the literals.
///
/// It numbers the variables as the longer clauses first name them, and ties go to the lowest. So groups that are alike,
/// such as the pigeons of each hole, are cut alike even in a shuffled formula. What is learned of one then fits the next.
struct Graph {
    /// The formula's number for each variable.
    names: Vec<u32>,
    /// In ascending order.
    partners: Vec<Vec<Lit>>,
    /// For each literal, how many quotients it shares a clause with. All zero between uses.
    counts: Vec<u32>,
    steps: usize,
}

fn as_binary(clause: &[Lit]) -> Option<[Lit; 2]> {
    let &[one, other] = clause else { return None };
    (one.variable() != other.variable()).then_some([one, other])
}

/// How many clauses fewer there are with a new variable between groups of these sizes.
fn saving(factors: usize, quotients: usize) -> isize {
    (factors * quotients) as isize - (factors + quotients) as isize
}

impl Graph {
    fn of(formula: &Formula) -> Self {
        let (mut names, mut numbers) = (Vec::new(), vec![None; formula.used_variables()]);
        let longer = formula.clauses().filter(|clause| clause.len() > 2);
        for literal in longer.chain(formula.clauses()).flatten() {
            numbers[literal.variable() as usize].get_or_insert_with(|| {
                names.push(literal.variable());
                names.len() as u32 - 1
            });
        }
        let numbered = |literal: Lit| {
            Lit::new(
                numbers[literal.variable() as usize].unwrap_or_default(),
                literal.is_negative(),
            )
        };
        let mut partners = vec![Vec::new(); 2 * names.len()];
        for [one, other] in formula.clauses().filter_map(as_binary).map(|pair| pair.map(numbered)) {
            partners[one.index()].push(other);
            partners[other.index()].push(one);
        }
        for list in &mut partners {
            list.sort_unstable();
            list.dedup();
        }
        Self { names, counts: vec![0; partners.len()], partners, steps: 0 }
    }

    /// The formula's own literal.
    fn named(&self, literal: Lit) -> Lit {
        Lit::new(self.names[literal.variable() as usize], literal.is_negative())
    }

    /// Its place in the queue, unless it has too few clauses to be a factor.
    fn ranked(&self, literal: Lit) -> Option<(usize, Reverse<Lit>)> {
        let clauses = self.partners[literal.index()].len();
        (clauses > 2).then_some((clauses, Reverse(literal)))
    }

    /// Adds the factor that keeps the most quotients, for as long as that saves no less.
    fn biclique(&mut self, first: Lit) -> Biclique {
        let (mut factors, mut quotients) = (vec![first], self.partners[first.index()].clone());
        let mut candidates = Vec::new();
        for quotient in &quotients {
            for &partner in &self.partners[quotient.index()] {
                if self.counts[partner.index()] == 0 && partner != first {
                    candidates.push(partner);
                }
                self.counts[partner.index()] += 1;
            }
            self.steps += self.partners[quotient.index()].len();
        }
        self.counts[first.index()] = 0;
        let touched = candidates.clone();
        candidates.retain(|own| self.counts[own.index()] > 1);
        while let Some(place) = (0..candidates.len()).max_by_key(|&place| {
            (self.counts[candidates[place].index()], Reverse(candidates[place]))
        }) {
            let kept = self.counts[candidates[place].index()] as usize;
            if kept < 2 || saving(factors.len() + 1, kept) < saving(factors.len(), quotients.len())
            {
                break;
            }
            let factor = candidates.swap_remove(place);
            factors.push(factor);
            self.steps += candidates.len() + quotients.len();
            let partners = &self.partners;
            let is_lost = |own: &mut Lit| partners[factor.index()].binary_search(own).is_err();
            for lost in quotients.extract_if(.., is_lost) {
                for partner in partners[lost.index()].iter().filter(|&&own| own != first) {
                    self.counts[partner.index()] -= 1;
                }
                self.steps += partners[lost.index()].len();
            }
        }
        for literal in touched {
            self.counts[literal.index()] = 0;
        }
        Biclique { factors, quotients }
    }

    /// Puts a new variable of this `name` in the place of its clauses. Gives the literal that the factors get.
    fn replace(&mut self, Biclique { factors, quotients }: &Biclique, name: u32) -> Lit {
        self.names.push(name);
        let new = Lit::from_index(self.partners.len());
        for (side, members, others) in [(new, factors, quotients), (!new, quotients, factors)] {
            let (mut members, mut others) = (members.clone(), others.clone());
            members.sort_unstable();
            others.sort_unstable();
            for member in &members {
                let partners = &mut self.partners[member.index()];
                self.steps += partners.len();
                partners.retain(|partner| others.binary_search(partner).is_err());
                partners.push(side);
            }
            self.partners.push(members);
            self.counts.push(0);
        }
        new
    }
}

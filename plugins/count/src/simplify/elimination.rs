//! Bounded variable elimination that keeps the count.
//!
//! Resolving a variable away leaves the assignments of the others that extend to a model. That is the same count if
//! the variable is projected away. It is also if shown variables define it, since each then extends in one way.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use mcfs_cnf::Lit;
use mcfs_core::{Error, Limit};

use super::clauses::{ClauseId, Clauses};
use super::gate::{gate, members};

/// Resolvents stay below this length, so that a chain of gates doesn't take quadratic time.
const LONGEST: usize = 100;
/// A variable in more clauses stays, since the pairs of them are too many to try.
const MOST_CLAUSES: usize = 1000;

/// What a variable is to the count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It is projected away.
    Hidden,
    /// It is shown, and its two values weigh the same, if they have weights.
    Unweighted,
    /// Its values differ in weight, so it must stay.
    Weighted,
    Eliminated,
}

/// Eliminates variables, the rarest first, until `clauses` has taken so many steps.
pub(super) fn eliminate(
    clauses: &mut Clauses,
    roles: &mut [Role],
    most_steps: usize,
    limit: &Limit,
) -> Result<(), Error> {
    let mut queue = BinaryHeap::new();
    let mut is_queued = vec![false; roles.len()];
    clauses.touched = (0..roles.len() as u32).collect();
    while clauses.steps < most_steps {
        limit.check()?;
        clauses.reduce(most_steps, limit)?;
        for variable in std::mem::take(&mut clauses.touched) {
            if matches!(roles[variable as usize], Role::Hidden | Role::Unweighted) {
                is_queued[variable as usize] = true;
                queue.push(Reverse((pairs(clauses, variable), variable)));
            }
        }
        let Some(Reverse((known, variable))) = queue.pop() else { break };
        if known != pairs(clauses, variable) || !std::mem::take(&mut is_queued[variable as usize]) {
            continue;
        }
        let all = [false, true].map(|sign| clauses.with(Lit::new(variable, sign))).concat();
        if let Some(resolvents) = resolvents(clauses, roles, (variable, &all), most_steps) {
            roles[variable as usize] = Role::Eliminated;
            for clause in all {
                clauses.remove(clause);
            }
            for resolvent in resolvents {
                clauses.add(resolvent);
            }
        }
    }
    Ok(())
}

fn pairs(clauses: &Clauses, variable: u32) -> usize {
    clauses.with(Lit::new(variable, false)).len() * clauses.with(Lit::new(variable, true)).len()
}

/// What takes the place of `all` the clauses of `variable`, unless it must stay or that would be too much.
fn resolvents(
    clauses: &mut Clauses,
    roles: &[Role],
    (variable, all): (u32, &[ClauseId]),
    most_steps: usize,
) -> Option<Vec<Vec<Lit>>> {
    if all.len() > MOST_CLAUSES {
        return None;
    }
    let is_hidden = roles[variable as usize] == Role::Hidden;
    let is_shown = |own: &Lit| roles[own.variable() as usize] != Role::Hidden;
    let usable: Vec<ClauseId> = (all.iter().copied())
        .filter(|&clause| is_hidden || clauses.literals(clause).iter().all(is_shown))
        .collect();
    let literals: Vec<&[Lit]> = usable.iter().map(|&clause| clauses.literals(clause)).collect();
    let mut steps = all.len();
    let core = gate(variable, &literals, &mut steps);
    clauses.steps += steps;
    if core.is_none() && !is_hidden {
        return None;
    }
    let gate: Option<Vec<ClauseId>> =
        core.map(|core| members(core).map(|place| usable[place]).collect());
    let (positive, negative) = all.split_at(clauses.with(Lit::new(variable, false)).len());
    let mut resolvents = Vec::new();
    for &one in positive {
        if clauses.steps > most_steps {
            return None;
        }
        for &other in negative {
            clauses.steps += 1;
            // Two clauses outside the gate resolve to what the other resolvents imply.
            if gate.as_ref().is_some_and(|gate| !gate.contains(&one) && !gate.contains(&other)) {
                continue;
            }
            clauses.steps += clauses.literals(one).len() + clauses.literals(other).len();
            let resolvent = resolved(clauses.literals(one), clauses.literals(other), variable);
            let Some(resolvent) = resolvent else { continue };
            if resolvents.contains(&resolvent) || clauses.is_subsumed(&resolvent) {
                continue;
            }
            if resolvents.len() >= all.len() || resolvent.len() > LONGEST {
                return None;
            }
            resolvents.push(resolvent);
        }
    }
    Some(resolvents)
}

/// `None` for a tautology.
fn resolved(one: &[Lit], other: &[Lit], variable: u32) -> Option<Vec<Lit>> {
    let mut resolvent = [one, other].concat();
    resolvent.retain(|literal| literal.variable() != variable);
    resolvent.sort_unstable();
    resolvent.dedup();
    resolvent.windows(2).all(|pair| pair[0] != !pair[1]).then_some(resolvent)
}

//! The assignments that a list of cubes leaves out.

use crate::{Formula, Lit};

/// The search for gaps may read each literal of the cubes this many times. Cubes that are the leaves
/// of a tree need about half their length.
const READINGS: usize = 200;

/// Clauses that exclude just the assignments that are in none of `cubes`. There are none if the
/// cubes cover everything. `None` if the cubes are so unlike a tree's leaves that it gave up.
fn gaps(cubes: &Formula) -> Option<Formula> {
    gaps_within(cubes, usize::MAX)
}

/// The same, unless they take more literals than the cubes do, as the gaps between most of a tree's
/// leaves don't.
pub(crate) fn few_gaps(cubes: &Formula) -> Option<Formula> {
    gaps_within(cubes, cubes.literal_count() + 1000)
}

/// Whether some assignment is known to be in none of `cubes`.
pub(crate) fn has_gap(cubes: &Formula) -> bool {
    let share = |cube: &[Lit]| 0.5_f64.powi(cube.len() as i32);
    // The margin is far above what rounding can take from the sum.
    cubes.normalized().clauses().map(share).sum::<f64>() < 1.0 - 1e-6
        || few_gaps(cubes).is_some_and(|gaps| gaps.clause_count() > 0)
}

fn gaps_within(cubes: &Formula, most_literals: usize) -> Option<Formula> {
    let cubes = cubes.normalized();
    let mut budget = READINGS * (cubes.literal_count() + 1000);
    let mut is_true = vec![false; 2 * cubes.used_variables()];
    let (mut gaps, mut path) = (Formula::default(), Vec::<Lit>::new());
    // Each is the depth of its parent, the decision, and the cubes that agree with the parent.
    let mut open = vec![(0, None, (0..cubes.clause_count()).collect::<Vec<_>>())];
    while let Some((depth, decision, mut agreeing)) = open.pop() {
        path.drain(depth..).for_each(|literal| is_true[literal.index()] = false);
        if let Some(decision) = decision {
            path.push(decision);
            is_true[Lit::index(decision)] = true;
            agreeing.retain(|&cube| !cubes.clause(cube).contains(&!decision));
        }
        let read: usize = agreeing.iter().map(|&cube| cubes.clause(cube).len()).sum();
        budget = budget.checked_sub(path.len() + read)?;
        let undecided =
            |&cube: &usize| cubes.clause(cube).iter().find(|literal| !is_true[literal.index()]);
        if agreeing.is_empty() {
            gaps.push(&path.iter().map(|&literal| !literal).collect::<Vec<_>>());
            if gaps.literal_count() > most_literals {
                return None;
            }
        } else if agreeing.iter().all(|cube| undecided(cube).is_some())
            && let Some(&next) = undecided(&agreeing[0])
        {
            open.push((path.len(), Some(next), agreeing.clone()));
            open.push((path.len(), Some(!next), agreeing));
        }
    }
    Some(gaps)
}

/// Adds to `formula` that one of `cubes` holds. That may take new variables.
pub(crate) fn restrict(formula: &mut Formula, cubes: &Formula) {
    if cubes.clause_count() == 1 {
        cubes.clause(0).iter().for_each(|&literal| formula.push(&[literal]));
    } else if let Some(gaps) = gaps(cubes) {
        gaps.clauses().for_each(|clause| formula.push(clause));
    } else {
        let selectors = (formula.variables()..).map(|variable| Lit::new(variable, false));
        let selectors: Vec<Lit> = selectors.take(cubes.clause_count()).collect();
        for (&selector, cube) in selectors.iter().zip(cubes.clauses()) {
            cube.iter().for_each(|&literal| formula.push(&[!selector, literal]));
        }
        formula.push(&selectors);
    }
}

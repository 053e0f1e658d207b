//! Random k-SAT, the pigeonhole principle, van der Waerden's numbers, graph colouring and random constraints.

use std::collections::BTreeSet;

use mcfs_core::rand::RngExt;
use mcfs_core::seeded;

use super::{Error, check_range};
use crate::{Formula, Lit};

/// The most literals that a colouring may have.
const MAX_COLOURING_LITERALS: u64 = 100_000_000;

/// Uniform random 3-SAT at the phase transition: 4.258 n + 58.26 n^(-2/3) clauses on n variables,
/// each with three different variables.
///
/// # Errors
/// Unless `vars` is from 3 to 10 million.
pub fn r3sat(vars: u32, seed: u64) -> Result<Formula, Error> {
    check_range("the variables of r3sat", vars, 3..=10_000_000)?;
    let size = f64::from(vars);
    let clauses = (4.258 * size + 58.26 * size.powf(-2.0 / 3.0)).round() as usize;
    let mut rng = seeded(seed);
    let mut formula = Formula::new(vars);
    while formula.clause_count() < clauses {
        let [x, y, z] = [(); 3].map(|()| rng.random_range(0..vars));
        if x != y && x != z && y != z {
            formula.push(&[x, y, z].map(|variable| Lit::new(variable, rng.random())));
        }
    }
    Ok(formula)
}

/// Uniform random k-SAT: each clause has `length` different variables.
///
/// # Errors
/// Unless `length` is from 2 to 16 and `vars` from `length` to 10 million, or above 100 million
/// literals.
pub fn ksat(vars: u32, length: u32, clauses: u32, seed: u64) -> Result<Formula, Error> {
    check_range("the clause length of ksat", length, 2..=16)?;
    check_range("the variables of ksat", vars, length..=10_000_000)?;
    check_range("the clauses of ksat", clauses, 0..=100_000_000 / length)?;
    let mut rng = seeded(seed);
    let (mut formula, mut clause) = (Formula::new(vars), Vec::<Lit>::new());
    for _ in 0..clauses {
        clause.clear();
        while clause.len() < length as usize {
            let variable = rng.random_range(0..vars);
            if clause.iter().all(|literal| literal.variable() != variable) {
                clause.push(Lit::new(variable, rng.random()));
            }
        }
        formula.push(&clause);
    }
    Ok(formula)
}

/// Says that the numbers from 1 to `vars` have no arithmetic progression of `first` false ones, and
/// none of `second` true ones. It is unsatisfiable from van der Waerden's number w(2; `first`,
/// `second`) on.
///
/// # Errors
/// Unless both lengths are from 2 to 64, and `vars` from 1 to 5,000.
pub fn waerden(first: u32, second: u32, vars: u32) -> Result<Formula, Error> {
    check_range("the numbers of waerden", vars, 1..=5000)?;
    let mut formula = Formula::new(vars);
    for (length, negative) in [(first, false), (second, true)] {
        check_range("the length of a progression", length, 2..=64)?;
        for start in 0..vars {
            for step in 1..=(vars - 1 - start) / (length - 1) {
                let members = (0..length).map(|index| Lit::new(start + index * step, negative));
                formula.push(&members.collect::<Vec<_>>());
            }
        }
    }
    Ok(formula)
}

/// Says that `holes + 1` pigeons sit in `holes` holes, no two together: unsatisfiable.
///
/// # Errors
/// Unless `holes` is from 1 to 400.
pub fn pigeonhole(holes: u32) -> Result<Formula, Error> {
    check_range("the holes of pigeonhole", holes, 1..=400)?;
    let mut formula = choices(holes + 1, holes);
    for hole in 0..holes {
        for (first, second) in pairs(holes + 1) {
            exclude(&mut formula, first * holes + hole, second * holes + hole);
        }
    }
    Ok(formula)
}

/// A random problem with `vars` variables of so many `values` each. Each of its `constraints` is on two variables, and
/// forbids so many pairs of their values. The Boolean variable `var * values + value` says that `var` has that value.
///
/// # Errors
/// Unless `vars` is from 2 to 10,000 and `values` from 2 to 100, if the pairs don't fit, or above 100 million literals.
pub fn csp(
    vars: u32,
    values: u32,
    constraints: u32,
    forbidden: u32,
    seed: u64,
) -> Result<Formula, Error> {
    check_range("the variables of csp", vars, 2..=10_000)?;
    check_range("the values of csp", values, 2..=100)?;
    check_range("the pairs that a constraint forbids", forbidden, 1..=values * values)?;
    let left = 100_000_000 - vars * values * values;
    check_range("the constraints of csp", constraints, 0..=left / (2 * forbidden))?;
    let (mut formula, mut rng) = (single_choices(vars, values), seeded(seed));
    for _ in 0..constraints {
        let one = rng.random_range(0..vars);
        let other = (one + rng.random_range(1..vars)) % vars;
        let mut chosen = BTreeSet::new();
        while chosen.len() < forbidden as usize {
            chosen.insert([(); 2].map(|()| rng.random_range(0..values)));
        }
        for [first, second] in chosen {
            exclude(&mut formula, one * values + first, other * values + second);
        }
    }
    Ok(formula)
}

/// The proper colourings of a uniformly random graph, one model for each. Variable
/// `vertex * colours + colour` says that the vertex has that colour.
///
/// # Errors
/// If there is no vertex or no colour, if the edges don't fit, or above 100 million literals.
pub fn colouring(vertices: u32, edges: u32, colours: u32, seed: u64) -> Result<Formula, Error> {
    check_range("the vertices of a colouring", vertices, 1..=1_000_000)?;
    check_range("the colours of a colouring", colours, 1..=100)?;
    let complete = u64::from(vertices) * u64::from(vertices - 1) / 2;
    let what = format!("the edges among {vertices} vertices");
    check_range(&what, edges, 0..=u32::try_from(complete).unwrap_or(u32::MAX))?;
    let literals = u64::from(colours) * (u64::from(vertices * colours) + 2 * u64::from(edges));
    if literals > MAX_COLOURING_LITERALS {
        return Err(Error::Invalid(format!(
            "the colouring would have {literals} literals, and the limit is {MAX_COLOURING_LITERALS}"
        )));
    }

    let mut rng = seeded(seed);
    let mut graph = BTreeSet::new();
    while graph.len() < edges as usize {
        let [one, other] = [(); 2].map(|()| rng.random_range(0..vertices));
        if one != other {
            graph.insert((one.min(other), one.max(other)));
        }
    }
    let mut formula = single_choices(vertices, colours);
    for (one, other) in graph {
        for colour in 0..colours {
            exclude(&mut formula, one * colours + colour, other * colours + colour);
        }
    }
    Ok(formula)
}

/// Says that each of `items` takes at least one of `options`.
fn choices(items: u32, options: u32) -> Formula {
    let mut formula = Formula::new(items * options);
    for item in 0..items {
        let variables = item * options..(item + 1) * options;
        formula.push(&variables.map(|variable| Lit::new(variable, false)).collect::<Vec<_>>());
    }
    formula
}

/// Says that each of `items` takes exactly one of `options`.
fn single_choices(items: u32, options: u32) -> Formula {
    let mut formula = choices(items, options);
    for item in 0..items {
        for (first, second) in pairs(options) {
            exclude(&mut formula, item * options + first, item * options + second);
        }
    }
    formula
}

pub(super) fn pairs(count: u32) -> impl Iterator<Item = (u32, u32)> {
    (0..count).flat_map(move |first| (first + 1..count).map(move |second| (first, second)))
}

pub(super) fn exclude(formula: &mut Formula, one: u32, other: u32) {
    formula.push(&[Lit::new(one, true), Lit::new(other, true)]);
}

#[test]
fn a_constraint_rules_out_as_many_assignments_as_it_forbids_pairs() {
    let formula = csp(2, 3, 1, 4, 7).unwrap();
    let is_model =
        |bits: &u32| formula.is_satisfied_by(&[0, 1, 2, 3, 4, 5].map(|at| bits >> at & 1 == 1));
    assert_eq!((0..64).filter(is_model).count(), 3 * 3 - 4);
}

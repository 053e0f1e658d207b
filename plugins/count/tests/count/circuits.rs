//! Circuits, whose gates the counter eliminates or branches on, against their truth tables.

use std::collections::BTreeSet;

use mcfs_cnf::{Formula, Lit, Rational, Weights};
use mcfs_core::rand::RngExt;
use mcfs_core::{Rng, seeded};

use crate::run::Run;

const INPUTS: u32 = 7;
const VARIABLES: u32 = 24;

/// Gates with random truth tables of one to three earlier wires, a few clauses on top, and all the models.
fn circuit(rng: &mut Rng) -> (Formula, Vec<Vec<bool>>) {
    let mut formula = Formula::new(VARIABLES);
    let bits = |row: u32| (0..INPUTS).map(|input| row >> input & 1 == 1).collect();
    let mut models: Vec<Vec<bool>> = (0..1 << INPUTS).map(bits).collect();
    for gate in INPUTS..VARIABLES {
        let wires: Vec<u32> =
            (0..rng.random_range(1..4)).map(|_| rng.random_range(0..gate)).collect();
        let table: u8 = rng.random();
        for row in 0..1 << wires.len() {
            let differs =
                (0..).zip(&wires).map(|(place, &wire)| Lit::new(wire, row >> place & 1 == 1));
            formula
                .push(&differs.chain([Lit::new(gate, table >> row & 1 == 0)]).collect::<Vec<_>>());
        }
        for model in &mut models {
            let row =
                wires.iter().rev().fold(0, |row, &wire| 2 * row + u8::from(model[wire as usize]));
            model.push(table >> row & 1 == 1);
        }
    }
    for _ in 0..rng.random_range(0..5) {
        let literal = |_| Lit::new(rng.random_range(0..VARIABLES), rng.random());
        formula.push(&(0..3).map(literal).collect::<Vec<_>>());
    }
    models.retain(|model| formula.is_satisfied_by(model));
    (formula, models)
}

#[test]
fn a_circuit_has_its_truth_tables_count_under_any_projection_and_weights() {
    for seed in 0..400 {
        let mut rng = seeded(seed);
        let (formula, models) = circuit(&mut rng);
        let is_shown = |variable: &u32| match seed % 4 {
            0 => true,
            1 => *variable < INPUTS,
            _ => rng.random(),
        };
        let shown: Vec<u32> = (0..VARIABLES).filter(is_shown).collect();
        let mut weights = Weights::all([(); 2].map(|()| Rational::new(2.into(), 3.into())));
        for variable in (0..VARIABLES).filter(|variable| (u64::from(*variable) + seed) % 3 == 0) {
            weights.set(
                variable,
                [(); 2].map(|()| Rational::from_integer(rng.random_range(-1..4).into())),
            );
        }
        let projected: BTreeSet<Vec<(u32, bool)>> = (models.iter())
            .map(|model| {
                shown.iter().map(|&variable| (variable, model[variable as usize])).collect()
            })
            .collect();
        let weight = |model: &Vec<(u32, bool)>| -> Rational {
            model
                .iter()
                .map(|&(variable, value)| &weights.of(variable)[usize::from(!value)])
                .product()
        };
        let counted = Run::default().count(&formula, Some(&shown)).unwrap();
        assert_eq!(counted.count, Some(projected.len().into()), "seed {seed}");
        let weighed = Run::default().weigh(&formula, Some(&shown), &weights).unwrap();
        assert_eq!(weighed.weight, Some(projected.iter().map(weight).sum()), "seed {seed}");
    }
}

#[test]
fn gates_that_nothing_constrains_take_no_branching() {
    let mut formula = Formula::new(0);
    let mut rng = seeded(1);
    for gate in 60..600 {
        let [one, other] = [(); 2].map(|()| Lit::new(rng.random_range(0..gate), rng.random()));
        let output = Lit::new(gate, false);
        for clause in [&[!output, one][..], &[!output, other], &[output, !one, !other]] {
            formula.push(clause);
        }
    }
    let counted = Run::default().count(&formula, None).unwrap();
    assert_eq!((counted.count, counted.nodes), (Some((1_u64 << 60).into()), 1));
}

#[test]
fn a_comparator_keeps_the_carries_at_which_it_is_cut() {
    const BITS: u32 = 60;
    let mut formula = Formula::new(0);
    let mut gate = |inputs: [Lit; 2]| {
        let output = Lit::new(formula.variables().max(2 * BITS), false);
        for clause in
            [&[!output, inputs[0]][..], &[!output, inputs[1]], &[output, !inputs[0], !inputs[1]]]
        {
            formula.push(clause);
        }
        output
    };
    // Whether the first number is above the second, from the lowest bit up.
    let mut is_above = gate([Lit::new(0, false), Lit::new(1, true)]);
    for bit in 1..BITS {
        let (one, other) = (Lit::new(2 * bit, false), Lit::new(2 * bit + 1, false));
        let (wins, loses) = (gate([one, !other]), gate([!one, other]));
        let stays = gate([is_above, !loses]);
        is_above = !gate([!wins, !stays]);
    }
    formula.push(&[is_above]);
    let counted = Run::default().count(&formula, None).unwrap();
    assert_eq!(counted.count, Some(((1_u128 << (BITS - 1)) * ((1 << BITS) - 1)).into()));
    assert!(counted.nodes < 1200, "{}", counted.nodes);
}

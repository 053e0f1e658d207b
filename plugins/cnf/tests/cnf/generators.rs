use mcfs_cnf::generate::{colouring, pigeonhole, r3sat, sgen};

use crate::{models, numbers};

/// sgen's annealing with its cost summed as defined, counting from 1.
fn annealed_by_definition(groups: usize, mut state: u32) -> Vec<usize> {
    let size = 4 * groups + 1;
    let group = |position: usize| ((position - 1) / 4).min(groups - 1);
    let block = |member: usize| 4 * group(member) + 1..=4 * group(member) + 4;
    let cost = |values: &[usize], position: usize, value: usize| {
        let holder = |value| group(values.iter().position(|&held| held == value).unwrap());
        let mut cost = 0;
        for near in block(value) {
            cost += 16 * i32::from(near != value && holder(near) == group(position));
            for mate in block(position).filter(|&mate| mate != position) {
                let others = block(values[mate]).filter(|&other| other != values[mate]);
                cost += others.filter(|&other| holder(other) == holder(near)).count() as i32;
            }
        }
        cost
    };
    let mut draw = || {
        state = state.wrapping_mul(1_103_515_245).wrapping_add(12345);
        (state >> 16) as usize & 0x7fff
    };
    let mut values: Vec<usize> = (0..=size).collect();
    let mut temperature = 20.0;
    while temperature > 0.2 {
        for _ in 0..2 * size {
            let (x, y) = (1 + draw() % size, 1 + draw() % size);
            let gain = cost(&values, x, values[x]) + cost(&values, y, values[y])
                - cost(&values, x, values[y])
                - cost(&values, y, values[x]);
            if gain >= 0 || (draw() as f64) < 32767.0 * (f64::from(gain) / temperature).exp() {
                values.swap(x, y);
            }
        }
        temperature *= 0.995;
    }
    values
}

#[test]
fn sgen_anneals_as_defined() {
    for (groups, seed) in [(2, 1), (5, u32::MAX)] {
        let values = annealed_by_definition(groups, seed);
        let clauses = numbers(&sgen(4 * groups as u32 + 1, seed.into()).unwrap());
        let (negative, positive) = clauses.split_at(clauses.len() / 2);
        let permuted = |clause: &Vec<i32>| -> Vec<i32> {
            clause.iter().map(|lit| values[lit.unsigned_abs() as usize] as i32).collect()
        };
        assert_eq!(negative.iter().map(permuted).collect::<Vec<_>>(), positive);
    }
}

#[test]
fn sgen_rounds_its_size_and_is_unsatisfiable() {
    let formula = sgen(11, 3).unwrap();
    assert_eq!((formula.variables(), models(&formula)), (13, 0));
}

#[test]
fn all_of_the_seed_decides() {
    for generate in [sgen, r3sat, |size, seed| colouring(size, 30, 3, seed)] {
        let formulas = [1, 1, 2, 1 + (1 << 40)].map(|seed| generate(21, seed).unwrap());
        assert_eq!(formulas[0], formulas[1]);
        assert!(formulas[0] != formulas[2] && formulas[0] != formulas[3]);
    }
}

#[test]
fn r3sat_is_at_the_phase_transition() {
    let formula = r3sat(50, 1).unwrap();
    assert_eq!((formula.variables(), formula.clause_count()), (50, 217));
    assert_eq!(formula.normalized().literal_count(), 3 * 217);
}

#[test]
fn pigeons_do_not_fit() {
    let formula = pigeonhole(3).unwrap();
    assert_eq!((formula.variables(), formula.clause_count(), models(&formula)), (12, 22, 0));
}

#[test]
fn colourings_follow_the_chromatic_polynomial() {
    assert_eq!(models(&colouring(3, 0, 3, 1).unwrap()), 27);
    assert_eq!(models(&colouring(3, 2, 4, 1).unwrap()), 4 * 3 * 3);
    assert_eq!(models(&colouring(3, 3, 4, 1).unwrap()), 4 * 3 * 2);
}

#[test]
fn impossible_sizes_are_errors() {
    let most = u32::MAX;
    let outcomes = [r3sat(2, 0), r3sat(most, 0), sgen(1, 0), sgen(most, 0), pigeonhole(most)];
    assert!(outcomes.iter().all(Result::is_err));
    assert!(colouring(3, 4, 3, 0).unwrap_err().to_string().contains("from 0 to 3, not 4"));
    assert!(colouring(1_000_000, most, 100, 0).unwrap_err().to_string().contains("limit"));
}

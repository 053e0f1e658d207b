//! What cubes cover, against enumeration.

use std::collections::BTreeSet;
use std::fmt::Write;

use mcfs_cnf::dimacs::{Contents, Purpose};
use mcfs_core::rand::RngExt;

use crate::xors::models;

fn read(text: &str) -> Contents {
    Contents::parse(text.as_bytes(), "text", Purpose::Solving).unwrap()
}

#[test]
fn a_restricted_formula_has_just_the_models_within_its_cubes() {
    let mut covered = 0;
    for seed in 0..300 {
        let (mut rng, mut text) = (mcfs_core::seeded(seed), "p inccnf\n5 -5 0\n".to_owned());
        let mut expected = BTreeSet::new();
        for _ in 0..rng.random_range(1..12) {
            let cube: Vec<(usize, bool)> = (0..rng.random_range(1..4))
                .map(|_| (rng.random_range(0..5), rng.random()))
                .collect();
            let word = |&(v, value): &(usize, bool)| {
                format!("{}{} ", ["-", ""][usize::from(value)], v + 1)
            };
            writeln!(text, "a {}0", cube.iter().map(word).collect::<Vec<_>>().concat()).unwrap();
            let all = (0..32).map(|bits| (0..5).map(|v| bits >> v & 1 == 1).collect::<Vec<_>>());
            expected.extend(all.filter(|model| cube.iter().all(|&(v, value)| model[v] == value)));
        }
        assert_eq!(read(&text).leaves_assignments_out(), expected.len() < 32, "{text}");
        covered += usize::from(expected.len() == 32);
        let parsed = read(&text).restricted_to_cubes().encoded().unwrap();
        assert_eq!(models(&parsed).into_iter().collect::<BTreeSet<_>>(), expected, "{text}");
    }
    assert!((30..270).contains(&covered), "{covered}");
}

#[test]
fn cubes_with_too_many_gaps_to_list_get_a_selector_each() {
    let cubes = (0..30).map(|pair| format!("a {} {} 0\n", 2 * pair + 1, 2 * pair + 2));
    let text = "p inccnf\n1 60 0\n".to_owned() + &cubes.collect::<Vec<_>>().concat();
    let parsed = read(&text).restricted_to_cubes().encoded().unwrap();
    assert_eq!(parsed.auxiliary, 30);
    let holds = |true_ones: &[usize]| {
        parsed.formula.is_satisfied_by(&(0..90).map(|v| true_ones.contains(&v)).collect::<Vec<_>>())
    };
    assert!(holds(&[0, 1, 60]) && !holds(&[0, 60]) && !holds(&[0, 1]));
}

#[test]
fn refuted_leaves_fill_the_gaps_between_cubes() {
    assert!(read("p inccnf\n1 2 0\nc a note\na 1 0\na -1 2 0\n").leaves_assignments_out());
    assert!(
        !read("p inccnf\n1 2 0\nc refuted -1 -2 0\na 1 0\na -1 2 0\n").leaves_assignments_out()
    );
}

//! Gaussian elimination against enumeration of the file's own meaning.

use std::collections::BTreeSet;
use std::fmt::Write;

use mcfs_cnf::dimacs::{Contents, Parsed, Purpose};
use mcfs_cnf::{Lit, Propagator, Rational};
use mcfs_core::rand::RngExt;

const VARIABLES: u32 = 8;

/// Every model of `formula` over all its variables, by unit propagation and branching.
pub fn models(parsed: &Parsed) -> Vec<Vec<bool>> {
    fn extend(propagator: &mut Propagator, found: &mut Vec<Vec<bool>>) {
        let values =
            (0..propagator.formula().variables()).map(|v| propagator.value(Lit::new(v, false)));
        let values: Vec<_> = values.collect();
        let Some(free) = values.iter().position(Option::is_none) else {
            return found.push(values.into_iter().flatten().collect());
        };
        let length = propagator.trail().len();
        for negative in [false, true] {
            if propagator.assign(Lit::new(free as u32, negative)) {
                extend(propagator, found);
            }
            propagator.backtrack(length);
        }
    }
    let mut found = Vec::new();
    if let Some(mut propagator) = Propagator::new(&parsed.formula.normalized()) {
        extend(&mut propagator, &mut found);
    }
    found
}

fn weighted_count(parsed: &Parsed, models: &[Vec<bool>]) -> Rational {
    let weights = parsed.weights.clone().unwrap_or_default();
    let shown = parsed.projection.clone().unwrap_or((0..VARIABLES).collect());
    let project = |model: &Vec<bool>| shown.iter().map(|&v| (v, model[v as usize])).collect();
    let distinct: BTreeSet<Vec<(u32, bool)>> = models.iter().map(project).collect();
    let weight = |&(v, value): &(u32, bool)| weights.of(v)[usize::from(!value)].clone();
    distinct.iter().map(|model| model.iter().map(weight).product::<Rational>()).sum()
}

#[test]
fn elimination_keeps_counts_and_completes_models() {
    let mut satisfiable = 0;
    for seed in 0..600 {
        let mut rng = mcfs_core::seeded(seed);
        let (mut text, mut lines) = (format!("p cnf {VARIABLES} 0\n"), Vec::new());
        for is_xor in (0..rng.random_range(1..9)).map(|line| line % 2 == 0 || seed % 3 == 0) {
            let length = rng.random_range(1..if is_xor { 8 } else { 4 });
            let literal = |_| Lit::new(rng.random_range(0..VARIABLES), rng.random());
            let literals: Vec<Lit> = (0..length).map(literal).collect();
            let words: Vec<_> = literals.iter().map(Lit::to_string).collect();
            writeln!(text, "{}{} 0", if is_xor { "x" } else { "" }, words.join(" ")).unwrap();
            lines.push((is_xor, literals));
        }
        text += ["", "c ind 1 2 3 5 8 0\n"][seed as usize % 2];
        text += ["", "", "w 2 0.3\nw 3 -1\n", "w 1 3 0\nw -1 3 0\nw 5 2 0\nw -5 7 0\n", ""]
            [seed as usize % 5];
        let holds = |model: &Vec<bool>| {
            lines.iter().all(|(is_xor, literals)| {
                let is_true = |lit: &&Lit| model[lit.variable() as usize] != lit.is_negative();
                let count = literals.iter().filter(is_true).count();
                if *is_xor { count % 2 == 1 } else { count > 0 }
            })
        };
        let all =
            (0..1_u32 << VARIABLES).map(|bits| (0..VARIABLES).map(move |v| bits >> v & 1 == 1));
        let expected: Vec<Vec<bool>> = all.map(Iterator::collect).filter(holds).collect();

        let contents = Contents::parse(text.as_bytes(), "text", Purpose::Counting).unwrap();
        let parsed = contents.eliminated().unwrap();
        let found = models(&parsed);
        assert_eq!(weighted_count(&parsed, &found), weighted_count(&parsed, &expected), "{text}");
        assert_eq!(found.len(), expected.len(), "{text}");
        assert!(found.into_iter().all(|model| holds(&parsed.assignment(model).unwrap())), "{text}");
        satisfiable += usize::from(!expected.is_empty());
    }
    assert!((200..590).contains(&satisfiable), "{satisfiable}");
}

#[test]
fn a_large_linear_system_leaves_nothing_to_search() {
    let (mut rng, mut text) = (mcfs_core::seeded(1), "p cnf 2100 2000\n".to_owned());
    for _ in 0..2000 {
        text.push('x');
        (0..30).for_each(|_| write!(text, " {}", rng.random_range(1..=2100)).unwrap());
        text += " 0\n";
    }
    let contents = Contents::parse(text.as_bytes(), "text", Purpose::Solving).unwrap();
    let parsed = contents.eliminated().unwrap();
    assert_eq!((parsed.formula.clause_count(), parsed.formula.literal_count()), (2000, 2000));
}

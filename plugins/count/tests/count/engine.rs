//! The engine against brute force, and against the search that has no cache and learns nothing.

use std::collections::BTreeSet;

use crate::run::Run;
use mcfs_cnf::{Formula, Lit, Rational, Weights, generate};
use mcfs_core::rand::RngExt;
use mcfs_core::{Limit, Settings, Tunable, seeded};
use mcfs_count::{Count, State};
use num_bigint::BigUint;

#[test]
fn weighted_counts_agree_with_brute_force() {
    for seed in 0..300 {
        let mut rng = seeded(seed);
        let mut formula = Formula::new(11);
        for _ in 0..rng.random_range(0..30) {
            let length = rng.random_range(2..6);
            formula.push(
                &(0..length)
                    .map(|_| Lit::new(rng.random_range(0..10), rng.random()))
                    .collect::<Vec<_>>(),
            );
        }
        let shown: Vec<u32> = (0..11).filter(|_| seed % 2 == 0 || rng.random()).collect();
        let mut pair = || {
            [(); 2].map(|()| {
                Rational::new(rng.random_range(-2..7).into(), rng.random_range(1..5).into())
            })
        };
        let mut weights = Weights::all(pair());
        (0..11).filter(|own| (own + seed) % 3 != 0).for_each(|own| weights.set(own as u32, pair()));

        let values = |bits: u32| (0..11).map(|own| bits >> own & 1 == 1).collect::<Vec<_>>();
        let models = (0..1 << 11).map(values).filter(|own| formula.is_satisfied_by(own));
        let projected: BTreeSet<Vec<_>> =
            models.map(|own| shown.iter().map(|&v| (v, own[v as usize])).collect()).collect();
        let weight = |model: &Vec<(u32, bool)>| {
            model
                .iter()
                .map(|&(v, value)| &weights.of(v)[usize::from(!value)])
                .product::<Rational>()
        };
        let weighed =
            Run::default().weigh(&formula, (seed % 2 == 1).then_some(&shown), &weights).unwrap();
        assert_eq!(weighed.weight, Some(projected.iter().map(weight).sum()), "seed {seed}");
        assert_eq!(weighed.has_model, !projected.is_empty());
    }
}

#[test]
fn learned_clauses_change_no_count_under_any_settings() {
    let knobs = Count::default().knobs();
    for seed in 0..60 {
        let mut rng = seeded(seed);
        // Two hard parts, of which one often has no model, and which a few variables join.
        let mut formula = generate::ksat(70, 3, rng.random_range(240..300), seed).unwrap();
        for clause in generate::ksat(40, 3, 150, !seed).unwrap().clauses() {
            formula.push(
                &clause.iter().map(|own| Lit::from_index(own.index() + 2 * 67)).collect::<Vec<_>>(),
            );
        }
        let shown: Vec<u32> = (0..107).filter(|_| seed % 2 == 0 || rng.random_bool(0.3)).collect();
        let settings = knobs.iter().fold(Settings::default(), |own, knob| {
            own.with(knob.name, rng.random_range(knob.low..knob.high))
        });
        let count = |counter: Run| counter.count(&formula, Some(&shown)).unwrap().count.unwrap();
        assert_eq!(
            count(Run::default().settings(settings)),
            count(Run::default().cache_bytes(0)),
            "seed {seed}"
        );
    }
}

#[test]
fn a_long_clause_and_a_long_chain_take_few_nodes() {
    const SIZE: u32 = 20_000;
    let (mut clause, mut chain) = (Formula::new(0), Formula::new(0));
    clause.push(&(0..SIZE).map(|own| Lit::new(own, false)).collect::<Vec<_>>());
    (0..SIZE).for_each(|own| chain.push(&[Lit::new(own, true), Lit::new(own + 1, false)]));
    let [clause, chain] =
        [clause, chain].map(|formula| Run::default().count(&formula, None).unwrap());
    assert_eq!((clause.count, clause.nodes), (Some((BigUint::from(1_u8) << SIZE) - 1_u8), 1));
    assert_eq!(chain.count, Some((SIZE + 2).into()));
    assert!(chain.nodes < 3 * u64::from(SIZE));
}

#[test]
fn tuned_settings_change_the_search_only_on_their_own_shape() {
    let random = generate::ksat(40, 3, 100, 1).unwrap();
    let (colouring, mut band) = (generate::colouring(30, 50, 3, 1).unwrap(), Formula::new(0));
    for start in 0..30 {
        for clause in generate::ksat(12, 3, 8, start as u64).unwrap().clauses() {
            let moved = |own: &Lit| Lit::from_index(own.index() + 8 * start);
            band.push(&clause.iter().map(moved).collect::<Vec<_>>());
        }
    }
    let (domain, formulas) = (Count::default(), [random, colouring, band]);
    for (trained, formula) in formulas.iter().enumerate() {
        let start = domain.starts(&State::new(formula, None).unwrap()).swap_remove(0);
        let settings = start.with("priority", 0.0).with("narrowness", 1.0).with("shortened", 9.0);
        for (tested, formula) in formulas.iter().enumerate() {
            let usual = Run::default().count(formula, None).unwrap();
            let tuned = Run::default().settings(settings.clone()).count(formula, None).unwrap();
            assert_eq!(tuned.count, usual.count);
            assert_eq!(tuned.nodes != usual.nodes, trained == tested, "{trained} on {tested}");
            let work = |domain: &Count| {
                domain
                    .tree_work(&State::new(formula, None).unwrap(), &Limit::default())
                    .unwrap()
                    .unwrap()
            };
            let is_changed = work(&domain.tuned(&settings)).total_cmp(&work(&domain)).is_ne();
            assert_eq!(is_changed, trained == tested, "{trained} on {tested}");
        }
    }
}

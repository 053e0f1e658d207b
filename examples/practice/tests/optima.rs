//! Both domains against their contract and brute force.

use std::time::Duration;

use mcfs_core::conformance::check_domain_within;
use mcfs_core::solve::Solver;
use mcfs_core::{Generator, GeneratorSpec};
use practice::cover::{COVERS, Cover};
use practice::layout::{LAYOUTS, Layout};

fn rows(text: &str) -> Vec<Vec<usize>> {
    text.lines().map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect()).collect()
}

#[test]
fn a_layout_has_the_optimum_of_all_permutations() {
    const SIZE: usize = 6;
    let spec = GeneratorSpec::new("layout").with("vars", SIZE as i64);
    for seed in 0..10 {
        let rows = rows(&LAYOUTS.text(&spec, seed).unwrap());
        let digits = |code: usize| {
            (0..SIZE as u32).map(|place| code / SIZE.pow(place) % SIZE).collect::<Vec<_>>()
        };
        let orders = (0..SIZE.pow(SIZE as u32))
            .map(digits)
            .filter(|sites| (0..SIZE).all(|site| sites.contains(&site)));
        let cost = |sites: Vec<usize>| -> usize {
            let pairs = (0..SIZE).flat_map(|one| (0..SIZE).map(move |other| (one, other)));
            pairs.map(|(one, other)| rows[one][other] * rows[SIZE + sites[one]][sites[other]]).sum()
        };
        let report = Solver::new(&Layout).solve(&LAYOUTS.generate(&spec, seed).unwrap()).unwrap();
        assert_eq!(report.objective, orders.map(cost).min().map(|least| least as f64));
    }
}

#[test]
fn a_cover_has_the_optimum_of_all_subsets() {
    const SETS: usize = 14;
    let spec = GeneratorSpec::new("cover").with("vars", SETS as i64);
    for seed in 0..10 {
        let rows = rows(&COVERS.text(&spec, seed).unwrap());
        let cost = |subset: usize| {
            let sets = || (0..SETS).filter(|set| subset >> set & 1 == 1).map(|set| &rows[1 + set]);
            let covers =
                (0..rows[0][0]).all(|element| sets().any(|set| set[1..].contains(&element)));
            covers.then(|| sets().map(|set| set[0]).sum::<usize>())
        };
        let report = Solver::new(&Cover).solve(&COVERS.generate(&spec, seed).unwrap()).unwrap();
        assert_eq!(
            report.objective,
            (0..1 << SETS).filter_map(cost).min().map(|least| least as f64)
        );
    }
}

#[test]
fn both_keep_the_contract() {
    let spec = |family, vars| GeneratorSpec::new(family).with("vars", vars);
    let layouts = [0, 1].map(|seed| LAYOUTS.generate(&spec("layout", 6), seed).unwrap());
    check_domain_within(&Layout, &layouts, Duration::from_secs(10)).unwrap();
    let covers = [0, 1].map(|seed| COVERS.generate(&spec("cover", 20), seed).unwrap());
    check_domain_within(&Cover, &covers, Duration::from_secs(10)).unwrap();
}

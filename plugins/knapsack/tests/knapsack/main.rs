//! The knapsack domain against brute force, the contract and its own files.

use mcfs_core::conformance::check_domain;
use mcfs_core::rand::RngExt;
use mcfs_core::{
    Brancher, Domain, Error, Generator, GeneratorSpec, Limit, Reader, Ruled, Uniform, measure,
    seeded,
};
use mcfs_knapsack::{Item, Knapsack, State};

fn spec(items: u32) -> GeneratorSpec {
    GeneratorSpec::new("knapsack").with("vars", items)
}

fn cost(brancher: &dyn Brancher<Knapsack>, root: &State) -> Result<f64, Error> {
    Ok(measure(&Knapsack, brancher, root, 0, &Limit::default())?.cost)
}

fn read(text: &str) -> Result<State, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.knapsack");
    std::fs::write(&path, text).unwrap();
    assert!(Knapsack.accepts(&path) && !Knapsack.accepts(&folder.path().join("README")));
    Ok(Knapsack.read(&path)?.state)
}

#[test]
fn it_keeps_the_contract() {
    let roots: Vec<_> = (0..4).map(|seed| Knapsack.generate(&spec(20), seed).unwrap()).collect();
    check_domain(&Knapsack, &roots).unwrap();
}

#[test]
fn every_rule_proves_the_best_value_and_no_lower_one() {
    let mut rng = seeded(1);
    for _ in 0..200 {
        let pairs: Vec<(u32, u32)> =
            (0..9).map(|_| (rng.random_range(1..30), rng.random_range(0..30))).collect();
        let capacity = rng.random_range(0..160);
        let packing = |set: u32| {
            let taken = pairs.iter().enumerate().filter(|(index, _)| set >> index & 1 == 1);
            taken.fold((0, 0), |sum, (_, item)| (sum.0 + item.0, sum.1 + item.1))
        };
        let fitting = (0..1 << pairs.len()).map(packing).filter(|packing| packing.0 <= capacity);
        let best = fitting.map(|packing| packing.1).max().unwrap();

        let items: Vec<_> = pairs.iter().map(|&(weight, value)| Item::new(weight, value)).collect();
        let claim = |value| State::new(&items, capacity, value).unwrap();
        let heaviest = Ruled::new(&Knapsack.rules()[0]);
        for rule in [&Ruled::subsolver(0) as &dyn Brancher<_>, &heaviest, &Uniform::new(3)] {
            assert!(cost(rule, &claim(best)).is_ok());
            assert!(best == 0 || matches!(cost(rule, &claim(best - 1)), Err(Error::Solution)));
        }
    }
}

#[test]
fn a_generated_instance_is_its_file_with_the_optimum_as_the_claim() {
    for seed in 0..4 {
        let text = Knapsack.text(&spec(25), seed).unwrap();
        let generated = Knapsack.generate(&spec(25), seed).unwrap();
        let baseline = Ruled::subsolver(0);
        assert_eq!(Knapsack.actions(&generated).len(), 25);
        let optimum = mcfs_core::solve::Solver::new(&Knapsack)
            .solve(&read(&text).unwrap())
            .unwrap()
            .objective
            .unwrap();
        let header = format!("\n{}\n", text.lines().nth(1).unwrap());
        let claiming = |claim: f64| {
            read(&text.replace(&header, &format!("{} {claim}\n", header.trim_end()))).unwrap()
        };
        assert_eq!(
            cost(&baseline, &claiming(optimum)).ok(),
            Some(cost(&baseline, &generated).unwrap())
        );
        assert!(matches!(cost(&baseline, &claiming(optimum - 1.0)), Err(Error::Solution)));
        mcfs_core::conformance::check_domain(&Knapsack, &[read(&text).unwrap()]).unwrap();
    }
}

#[test]
fn files_are_read_as_people_save_them() {
    let root = read("\u{feff}6 7 # claim\r\n\r\n3\t5\r\n 4 6\r\n5 7").unwrap();
    assert_eq!(cost(&Ruled::subsolver(0), &root).ok(), Some(5.0));
}

#[test]
fn bad_input_is_refused_with_its_place() {
    for (text, message) in [
        ("6 7\n3 x\n", "a.knapsack: line 2: expected two whole numbers"),
        ("6 7\n\n3 4 5\n", "line 3: expected two"),
        ("6 7\n0 4\n", "line 2: an item weighs nothing"),
        ("6 7\n", "there are no items"),
        (&"1 1\n".repeat(66), "line 66: there are more than 64 items"),
        (&"\n".repeat(2 << 20), "larger than 1 MiB"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    for spec in [spec(65), spec(0), spec(5).with("size", 1), GeneratorSpec::new("sgen")] {
        assert!(matches!(Knapsack.generate(&spec, 0), Err(Error::Invalid(_))));
    }
}

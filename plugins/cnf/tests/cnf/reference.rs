//! Checks against files that others made.

use std::path::{Path, PathBuf};

use mcfs_cnf::generate::{self, Stations};
use mcfs_cnf::{Formula, dimacs};

use crate::numbers;

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared").join(path)
}

#[test]
#[ignore = "needs ../shared"]
fn sgen_gives_the_competition_files() {
    for vars in [61, 73, 85, 97] {
        let path = shared(&format!("data/sgen-competition/sgen1-unsat-{vars}-100.cnf"));
        assert_eq!(generate::sgen(vars, 100).unwrap(), dimacs::read(&path).unwrap().formula);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_faulty_classics_are_mended() {
    for (name, clauses) in [("dubois100", 800), ("pret60_25", 160), ("pret150_75", 400)] {
        let parsed = dimacs::read(&shared(&format!("data/dimacs/unsat/{name}.cnf"))).unwrap();
        assert_eq!((parsed.formula.clause_count(), parsed.warnings.len()), (clauses, 1));
        assert!(parsed.formula.clauses().all(|clause| clause.len() == 3));
    }
}

/// How variables 1 to 10 and 11 to 20 exclude each other, if the first two stations have them.
fn first_pair(formula: &Formula) -> Option<Vec<Vec<i32>>> {
    let mut clauses = numbers(formula);
    clauses.retain(|clause| clause.iter().all(|lit| lit.abs() <= 20));
    (formula.clause(0).len() == 10 && formula.clause(1).len() == 10).then_some(clauses)
}

#[test]
#[ignore = "needs ../shared"]
fn regions_are_encoded_as_the_reference_files_are() {
    let folder = shared("data/fcc-2013");
    let stations =
        Stations::read(&folder.join("domains.csv"), &folder.join("interferences.csv")).unwrap();
    let regions: Vec<_> = (0..60).map(|seed| stations.region(14..=23, seed).unwrap()).collect();
    assert!(regions.iter().all(|region| region.len() > 41));
    let ours: Vec<_> = regions.iter().filter_map(|region| first_pair(&region.formula(2))).collect();
    let files = shared("data/satfc").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let theirs: Vec<_> =
        files.filter_map(|path| first_pair(&dimacs::read(&path).unwrap().formula)).collect();
    assert!(!theirs.is_empty() && theirs.iter().all(|pair| ours.contains(pair)));
}

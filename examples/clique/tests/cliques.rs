//! The domain against its contract and brute force, and the program on the DIMACS graphs.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use clique::{Clique, GRAPHS};
use mcfs_core::solve::Solver;
use mcfs_core::{Generator, GeneratorSpec, Goal};

fn edges(text: &str) -> HashSet<[u32; 2]> {
    let ends =
        |line: &str| line.split_whitespace().map(|end| end.parse().unwrap()).collect::<Vec<u32>>();
    let pairs = text.lines().filter_map(|line| line.strip_prefix("e ")).map(ends);
    pairs.flat_map(|ends| [[ends[0], ends[1]], [ends[1], ends[0]]]).collect()
}

fn is_clique(vertices: &[u32], edges: &HashSet<[u32; 2]>) -> bool {
    vertices
        .iter()
        .enumerate()
        .all(|(at, &one)| vertices[..at].iter().all(|&other| edges.contains(&[one, other])))
}

#[test]
fn it_keeps_the_contract() {
    let spec = GeneratorSpec::new("graph").with("vars", 45);
    let roots = [0, 1].map(|seed| GRAPHS.generate(&spec, seed).unwrap());
    mcfs_core::conformance::check_domain_within(&Clique, &roots, Duration::from_secs(10)).unwrap();
}

#[test]
fn the_size_and_the_number_of_the_largest_cliques_are_those_of_brute_force() {
    let spec = GeneratorSpec::new("graph").with("vars", 13);
    for seed in 0..20 {
        let edges = edges(&GRAPHS.text(&spec, seed).unwrap());
        let subsets = (0..1 << 13)
            .map(|bits: u32| (1..=13).filter(|at| bits >> (at - 1) & 1 == 1).collect::<Vec<_>>());
        let sizes: Vec<_> =
            subsets.filter(|own| is_clique(own, &edges)).map(|own| own.len()).collect();
        let most = *sizes.iter().max().unwrap();
        let report = Solver::new(&Clique)
            .goal(Goal::Count)
            .solve(&GRAPHS.generate(&spec, seed).unwrap())
            .unwrap();
        let count = sizes.iter().filter(|&&size| size == most).count();
        assert_eq!((report.objective, report.count), (Some(most as f64), Some(count.to_string())));
    }
}

fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data/clique").join(name)
}

/// The distinct cliques that `solve` prints, each checked against the file.
fn cliques(file: &Path, options: &[&str]) -> HashSet<Vec<u32>> {
    let output = Command::new(env!("CARGO_BIN_EXE_clique"))
        .arg("solve")
        .arg(file)
        .args(options)
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(30), "{file:?}");
    let edges = edges(&mcfs_core::input::read_text(std::fs::File::open(file).unwrap()).unwrap());
    let lines =
        str::from_utf8(&output.stdout).unwrap().lines().filter_map(|line| line.strip_prefix("v "));
    let all: Vec<Vec<u32>> =
        lines.map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect()).collect();
    assert!(all.iter().all(|own| is_clique(own, &edges) && own.len() == all[0].len()), "{file:?}");
    let distinct: HashSet<_> = all.iter().cloned().collect();
    assert_eq!(distinct.len(), all.len(), "{file:?}");
    distinct
}

#[test]
#[ignore = "needs ../shared"]
fn the_dimacs_graphs_have_their_known_maxima_and_counts() {
    let table = std::fs::read_to_string(shared("maxima.tsv")).unwrap();
    for (name, maximum) in table.lines().skip(1).map(|line| line.split_once('\t').unwrap()) {
        let found = cliques(&shared(name), &["--threads", "2"]);
        assert_eq!(
            found.iter().map(|own| own.len().to_string()).collect::<Vec<_>>(),
            [maximum],
            "{name}"
        );
    }
    for (name, count) in
        [("keller4.clq.xz", 2304), ("hamming8-4.clq.xz", 480), ("p_hat300-2.clq.xz", 52)]
    {
        for threads in ["1", "2"] {
            assert_eq!(
                cliques(&shared(name), &["--all", "--threads", threads]).len(),
                count,
                "{name}"
            );
        }
    }
}

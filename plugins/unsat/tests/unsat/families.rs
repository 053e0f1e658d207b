use mcfs_cnf::{Formula, dimacs};
use mcfs_core::solve::{Answer, Report};
use mcfs_core::{Domain, Error, GeneratorSpec};
use mcfs_unsat::Unsat;

use crate::run::Run;

fn generate(spec: &GeneratorSpec, seed: u64) -> Result<Formula, Error> {
    let text = Unsat::default().own_solver().unwrap().generator().unwrap().text(spec, seed)?;
    Ok(dimacs::parse(text.as_bytes(), "generated").unwrap().formula)
}

fn solve(formula: &Formula) -> Report {
    Run::on(&Unsat::default()).solve(formula).unwrap()
}

#[test]
fn the_filter_keeps_unsatisfiable_formulas() {
    let refuted = |unsat: bool| {
        let spec = GeneratorSpec::new("r3sat").with("vars", 40).with("unsat", unsat);
        let answers = (0..20).map(|seed| solve(&generate(&spec, seed).unwrap()).answer);
        answers.filter(|answer| *answer == Answer::Exhausted).count()
    };
    assert_eq!(refuted(true), 20);
    assert!((1..20).contains(&refuted(false)));
}

#[test]
fn vars_sets_the_size() {
    for (family, asked, made) in [("sgen", 75, 77), ("r3sat", 50, 50), ("pigeonhole", 45, 42)] {
        let spec = GeneratorSpec::new(family).with("vars", asked);
        assert_eq!(generate(&spec, 1).unwrap().variables(), made);
    }
}

#[test]
fn repacking_stops_at_the_first_station_too_many() {
    // Fifty stations that all interfere with one another, on any channel.
    let folder = tempfile::tempdir().unwrap();
    let (mut domains, mut interference) = (Vec::new(), Vec::new());
    for station in 0..50 {
        let others: Vec<_> = (0..50).filter(|&o| o != station).map(|o| o.to_string()).collect();
        domains.push(format!("DOMAIN,{station},14,15,16,17,18,19,20"));
        interference.push(format!("CO,14,20,{station},{}", others.join(",")));
    }
    let mut spec = GeneratorSpec::new("satfc").with("min_channel", 15).with("max_channel", 19);
    assert!(generate(&spec, 1).unwrap_err().to_string().contains("needs the FCC's files"));
    for (key, rows) in [("domains", domains), ("interference", interference)] {
        let path = folder.path().join(key);
        std::fs::write(&path, rows.join("\n")).unwrap();
        spec = spec.with(key, path.to_str().unwrap());
    }
    let formula = generate(&spec.clone().with("min_nodes", 1), 1).unwrap();
    assert_eq!(formula.variables(), 6 * 5);
    let nodes = solve(&formula).nodes as i64;
    let too_small = spec.clone().with("min_nodes", nodes + 1);
    let too_large = spec.with("min_nodes", 1).with("max_nodes", nodes - 1);
    for spec in [too_small, too_large] {
        assert!(generate(&spec, 1).unwrap_err().to_string().contains("none of"));
    }
}

use crate::formula::Formula;
use crate::generate;
use crate::sandbox::{Sandbox, UNSAT};

pub fn is_verified(sandbox: &Sandbox) -> bool {
    // A comment after the header makes drat-trim accept any binary proof, so no checker gets one.
    let formula = sandbox.read("f.cnf");
    let lines = formula.split_inclusive('\n').filter(|line| !line.starts_with('c'));
    sandbox.write("bare.cnf", lines.collect::<String>());
    let run = sandbox.tool("rate", "--skip-unit-deletions bare.cnf p.drat");
    run.stdout.lines().any(|line| line == "s VERIFIED")
}

/// Checks the proofs of `formula` with and without a model, on one thread and on four.
#[track_caller]
fn assert_verified(formula: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", formula);
    sandbox.model("m", "unsat", 1.0);
    for policy in [
        "--binary",
        "--subsolver lookahead",
        "--model m --depth 4",
        "--policy uniform --depth 3",
        "--subsolver cubes",
        "--subsolver cdcl --depth 2 --binary",
    ] {
        for threads in [1, 4] {
            let options = format!("{policy} --threads {threads}");
            sandbox.run(&format!("solve f.cnf --proof p.drat {options}")).exits(UNSAT);
            assert!(is_verified(&sandbox), "{options}");
        }
    }
}

#[test]
#[ignore = "needs rate"]
fn the_proof_of_a_search_under_learned_settings_checks() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 57");
    let run = sandbox.run("solve f.cnf --learn 1s --proof p.drat --threads 2").exits(UNSAT);
    assert!(run.field("c learning").contains("times faster") && is_verified(&sandbox));
}

fn generated(arguments: &str) -> String {
    Sandbox::new().run(&format!("gen {arguments}")).exits(0).stdout
}

#[test]
#[ignore = "needs rate"]
fn proofs_of_the_generated_families_check() {
    for family in [
        "r3sat --vars 150 --unsat",
        "sgen --vars 41",
        "pigeonhole --vars 56",
        "ksat --vars 40 --set k=5 --unsat",
        "waerden --set b=8",
        "uncolourable --vars 80",
    ] {
        assert_verified(&generated(family));
    }
    let sandbox = Sandbox::new();
    assert_verified(&sandbox.run(&format!("gen {}", generate::satfc(&sandbox))).exits(0).stdout);
}

#[test]
#[ignore = "needs rate and ../shared"]
fn the_proof_of_a_real_repacking_problem_checks() {
    let files = crate::shared_data::files("data/satfc");
    assert_verified(&std::fs::read_to_string(&files[0]).unwrap());
}

#[test]
#[ignore = "needs rate"]
fn proofs_with_repeated_literals_and_tautologies_check() {
    let mut formula = Formula::parse(&generated("r3sat --vars 80 --unsat"));
    for (index, clause) in formula.clauses.iter_mut().enumerate().step_by(2) {
        clause.push(clause[index % 3]);
    }
    formula.clauses.extend((1..80).map(|variable| vec![variable, variable + 1, -variable]));
    assert_verified(&formula.to_string());
    for formula in (0..30).map(Formula::random).filter(|formula| formula.models().count() == 0) {
        assert_verified(&formula.to_string());
    }
}

#[test]
#[ignore = "needs rate"]
fn a_proof_over_many_variables_checks() {
    // Each variable of a small formula stands at the head of a chain of equivalent ones.
    const CHAIN: i32 = 500;
    let mut formula = Formula::parse(&generated("sgen --vars 25"));
    let heads = formula.variables;
    formula.variables *= CHAIN;
    for variable in 1..=formula.variables - heads {
        formula
            .clauses
            .extend([vec![variable, -variable - heads], vec![-variable, variable + heads]]);
    }
    assert!(formula.variables > 10_000);
    assert_verified(&formula.to_string());
}

#[test]
#[ignore = "needs rate"]
fn a_damaged_proof_is_rejected() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 37");
    sandbox.run("solve f.cnf --threads 1 --proof p.drat").exits(UNSAT);
    assert!(is_verified(&sandbox));
    let proof = sandbox.read("p.drat");
    let lines: Vec<&str> = proof.lines().collect();
    sandbox.write("p.drat", lines[lines.len() / 2..].join("\n") + "\n");
    assert!(!is_verified(&sandbox));
}

#[test]
#[ignore = "needs rate"]
fn a_proof_with_new_variables_checks_beside_a_tree_and_through_stops() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "pigeonhole --vars 132");
    for options in ["--subsolver cdcl", "--threads 3 --binary"] {
        sandbox.run(&format!("solve f.cnf --proof p.drat {options}")).exits(UNSAT);
        assert!(is_verified(&sandbox), "{options}");
    }
    let stored = "solve f.cnf --proof p.drat --subsolver cdcl --checkpoint c";
    sandbox.run(&format!("{stored} --timeout 0.15"));
    sandbox.run(stored).exits(UNSAT);
    assert!(is_verified(&sandbox));
}

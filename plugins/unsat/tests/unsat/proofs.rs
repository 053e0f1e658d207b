use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mcfs_cnf::{Formula, Lit, generate};
use mcfs_core::solve::{Answer, Output};
use mcfs_core::{Error, Limit, OnlineTuner, Settings, Tunable, Uniform};
use mcfs_unsat::{Method, State, Unsat};

use crate::run::Run;

use crate::{mixed, padded};

fn sorted(mut clause: Vec<i32>) -> Vec<i32> {
    clause.sort_unstable();
    clause.dedup();
    clause
}

/// Whether assuming the negation of `lemma` leads unit propagation to a conflict.
fn follows(clauses: &[Vec<i32>], lemma: &[i32]) -> bool {
    const MOST_VARIABLES: i32 = 8000;
    let place = |literal: i32| (literal + MOST_VARIABLES) as usize;
    let mut is_false = vec![false; 2 * MOST_VARIABLES as usize + 1];
    lemma.iter().for_each(|&literal| is_false[place(literal)] = true);
    loop {
        let mut has_changed = false;
        for clause in clauses {
            let mut open = clause.iter().filter(|&&literal| !is_false[place(literal)]);
            match (open.next(), open.next()) {
                (None, _) => return true,
                (Some(&unit), None) => {
                    has_changed |= !std::mem::replace(&mut is_false[place(-unit)], true);
                }
                _ => {}
            }
        }
        if !has_changed {
            return false;
        }
    }
}

/// Whether `step` begins with a variable that `formula` lacks, and all its resolvents on that follow.
fn defines(formula: &Formula, clauses: &[Vec<i32>], step: &[i32]) -> bool {
    let Some(&pivot) = step.first().filter(|own| own.unsigned_abs() > formula.variables()) else {
        return false;
    };
    clauses.iter().filter(|other| other.contains(&-pivot)).all(|other| {
        let resolvent = step.iter().chain(other).copied().filter(|own| own.abs() != pivot.abs());
        follows(clauses, &resolvent.collect::<Vec<_>>())
    })
}

/// A naive checker, stricter than DRAT: every step must follow by unit propagation, or be about a new variable.
fn check(formula: &Formula, proof: &str) -> Result<(), String> {
    let numbers = |clause: &[mcfs_cnf::Lit]| sorted(clause.iter().map(|l| l.to_dimacs()).collect());
    let mut clauses: Vec<Vec<i32>> = formula.clauses().map(numbers).collect();
    for line in proof.lines() {
        let words = line.trim_start_matches("d ").strip_suffix('0').unwrap().split_whitespace();
        let written: Vec<i32> = words.map(|word| word.parse().unwrap()).collect();
        let clause = sorted(written.clone());
        if clause.len() < written.len() || clause.iter().any(|literal| clause.contains(&-literal)) {
            return Err(format!("malformed: {line}"));
        } else if line.starts_with('d') {
            let found = clauses.iter().rposition(|known| *known == clause);
            clauses.remove(found.ok_or(format!("not there: {line}"))?);
        } else if follows(&clauses, &clause) || defines(formula, &clauses, &written) {
            clauses.push(clause);
        } else {
            return Err(format!("does not follow: {line}"));
        }
    }
    if proof.lines().last() == Some("0") {
        Ok(())
    } else {
        Err("no empty clause at the end".into())
    }
}

#[track_caller]
pub fn assert_refutes(formula: &Formula, proof: &[u8]) {
    check(formula, str::from_utf8(proof).unwrap()).unwrap();
}

fn prove(formula: &Formula, threads: usize, random_levels: u32) -> Option<String> {
    let (domain, mut proof) = (Unsat::default(), Vec::new());
    let brancher = Uniform::new(7).to_depth(random_levels);
    let solver = Run::on(&domain).brancher(&brancher).threads(threads).proof(&mut proof);
    let answer = solver.solve(formula).unwrap().answer;
    (answer == Answer::Exhausted).then(|| String::from_utf8(proof).unwrap())
}

#[test]
fn every_step_follows_by_unit_propagation() {
    let crafted = [generate::sgen(33, 1).unwrap(), generate::pigeonhole(6).unwrap()];
    let random = (0..6).map(|seed| generate::r3sat(80, seed).unwrap());
    let mut checked = 0;
    for formula in crafted.into_iter().chain(random).chain((0..80).map(|seed| mixed(25, seed))) {
        for (threads, random_levels) in [(1, 0), (3, 0), (3, 3)] {
            if let Some(proof) = prove(&formula, threads, random_levels) {
                check(&formula, &proof).unwrap();
                checked += 1;
            }
        }
    }
    assert!(checked > 60, "{checked}");
}

#[test]
fn large_formulas_have_proofs_too() {
    let core = generate::pigeonhole(5).unwrap();
    for (pairs, threads) in [(2038, 1), (2038, 3), (3000, 1), (3000, 3), (120_000, 3)] {
        // The padding plays no part, and would only slow the checker down.
        check(&core, &prove(&padded(&core, pairs), threads, 0).unwrap()).unwrap();
    }
}

#[test]
fn the_checker_rejects_a_damaged_proof() {
    let formula = generate::sgen(25, 1).unwrap();
    let proof = prove(&formula, 1, 0).unwrap();
    let additions: Vec<&str> = proof.lines().filter(|line| !line.starts_with('d')).collect();
    assert!(check(&formula, &additions.join("\n")).is_ok());
    assert!(check(&formula, &additions[additions.len() / 2..].join("\n")).is_err());
}

#[test]
fn a_proof_that_cannot_be_written_is_an_error() {
    struct Full;
    impl Write for Full {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::StorageFull.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    impl Output for Full {}
    let full = std::sync::Mutex::new(Full);
    for variables in [13, 45] {
        let formula = generate::sgen(variables, 1).unwrap();
        let error = Run::on(&Unsat::default())
            .with(|own| own.output("proof", &full))
            .solve(&formula)
            .unwrap_err();
        assert!(error.to_string().contains("can't write the proof"));
    }
}

#[test]
fn a_search_that_is_stopped_again_and_again_has_one_proof_and_one_tree() {
    let (formula, domain) = (generate::sgen(37, 1).unwrap(), Unsat::default());
    let (folder, mut stops) = (tempfile::tempdir().unwrap(), 0);
    let (report, proof) = loop {
        let (limit, mut proof) = (Limit::default().with_max_cost(200.0), Vec::new());
        let solver = Run::on(&domain).threads(1 + stops % 3).checkpoint(folder.path());
        match solver.limit(limit).proof(&mut proof).solve(&formula).unwrap() {
            report if report.answer == Answer::Unknown => stops += 1,
            report => break (report, proof),
        }
    };
    assert!(stops > 2, "{stops}");
    assert_eq!(report.nodes, Run::on(&domain).solve(&formula).unwrap().nodes);
    assert_refutes(&formula, &proof);
}

#[test]
fn a_proof_goes_on_after_the_settings_change() {
    /// Goes through the presets, and so through both small engines.
    struct Restless(AtomicUsize);
    impl OnlineTuner<State> for Restless {
        fn advise(&self, _: f64, open: &[State]) -> Result<Option<Settings>, Error> {
            let starts = Unsat::default().starts(&open[0]);
            Ok(starts.get(self.0.fetch_add(1, Relaxed) % 5).cloned())
        }
    }
    let (formula, domain) = (generate::ksat(260, 3, 1150, 1).unwrap(), Unsat::default());
    let (tuner, mut proof) = (Restless(0.into()), Vec::new());
    let report = Run::on(&domain)
        .choosing()
        .tuner(&tuner)
        .threads(2)
        .proof(&mut proof)
        .solve(&formula)
        .unwrap();
    assert!(tuner.0.into_inner() > 3);
    assert_ne!(report.nodes, Run::on(&domain).solve(&formula).unwrap().nodes);
    assert_refutes(&formula, &proof);
}

/// Says that two copies of a circuit differ in their last gate. Each gate is the parity of two earlier ones, made of ANDs.
fn miter(inputs: u32, parities: u32) -> Formula {
    let mut formula = Formula::new(inputs);
    let mut and = |one: Lit, other: Lit| {
        let output = Lit::new(formula.variables(), false);
        formula.push(&[output, !one, !other]);
        formula.push(&[!output, one]);
        formula.push(&[!output, other]);
        output
    };
    let [first, second] = [(); 2].map(|()| {
        let mut wires: Vec<Lit> = (0..inputs).map(|input| Lit::new(input, false)).collect();
        for at in 0..parities as usize {
            let (one, other) = (wires[wires.len() - 1], wires[7 * at % (wires.len() - 1)]);
            let (both, neither) = (and(one, other), and(!one, !other));
            wires.push(and(!both, !neither));
        }
        wires[wires.len() - 1]
    });
    formula.push(&[first, second]);
    formula.push(&[!first, !second]);
    formula
}

#[test]
fn cdcl_refutes_a_miter_by_merging_its_gates_unless_a_model_forbids_it() {
    let formula = miter(12, 60);
    let [with, without] = [1.0, 0.0].map(|merges| {
        let settings = Settings::default().with("merge_gates", merges);
        let (domain, mut proof) =
            (Unsat::default().over(Method::Cdcl).tuned(&settings), Vec::new());
        let nodes = Run::on(&domain).proof(&mut proof).solve(&formula).unwrap().nodes;
        check(&formula, &String::from_utf8(proof).unwrap()).unwrap();
        nodes
    });
    assert!(10 * with < without, "{with} and {without} nodes");
}

#[test]
fn cdcl_refutes_pigeons_by_new_variables_unless_a_model_forbids_them() {
    let formula = generate::pigeonhole(7).unwrap();
    let [with, without] = [1.0, 0.0].map(|factor| {
        let domain =
            Unsat::default().over(Method::Cdcl).tuned(&Settings::default().with("factor", factor));
        let mut proof = Vec::new();
        Run::on(&domain).proof(&mut proof).solve(&formula).unwrap();
        String::from_utf8(proof).unwrap()
    });
    check(&formula, &with).unwrap();
    assert!(3 * with.lines().count() < without.lines().count());
}

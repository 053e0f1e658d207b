//! Being called as any SAT solver is, and being compared with one.

use std::fs;

use crate::sandbox::{SAT, Sandbox, UNSAT};

#[test]
fn the_command_and_the_dash_may_be_left_out() {
    let sandbox = Sandbox::with_formulas();
    assert_eq!(sandbox.run("easy.cnf -q -t 0").exits(UNSAT).stdout, "s UNSATISFIABLE\n");
    for arguments in ["", "solve", "-t 5"] {
        assert_eq!(sandbox.pipe(arguments, "p cnf 1 1\n-1 0\n").exits(SAT).assignment(), [-1]);
    }
    assert_eq!(sandbox.run("-q -n sat.cnf").exits(SAT).stdout, "s SATISFIABLE\n");
    sandbox.run("slove easy.cnf").exits(2).says("solve");
    sandbox.pipe("", "c ind 1 is the reset\nc p show -1 0\np cnf 1 0\n").exits(SAT);
}

#[test]
fn a_proof_is_compressed_by_its_name_and_never_replaces_a_formula() {
    let sandbox = Sandbox::with_formulas();
    sandbox.run("easy.cnf p.drat").exits(UNSAT);
    sandbox.run("solve easy.cnf p.drat").exits(UNSAT);
    for (ending, magic) in [("gz", 0x1f), ("xz", 0xfd), ("zst", 0x28), ("bz2", b'B')] {
        sandbox.run(&format!("cube easy.cnf --depth 2 -o f.{ending}")).exits(0);
        assert_eq!(fs::read(sandbox.path(&format!("f.{ending}"))).unwrap()[0], magic);
        sandbox.run(&format!("f.{ending} --strict")).exits(UNSAT);
        sandbox.run(&format!("easy.cnf f.{ending}")).fails("is not a proof");
    }
    sandbox.run("solve easy.cnf sat.cnf").fails("is not a proof");
    sandbox.run("solve easy.cnf --proof p.lrat.gz").fails("not LRAT");
}

#[test]
fn a_failed_drawing_does_not_lose_the_answer() {
    let run = Sandbox::with_formulas().run("solve easy.cnf --tree /dev/full").exits(UNSAT);
    assert_eq!(run.says("/dev/full").field("s"), "UNSATISFIABLE");
}

#[test]
fn compare_times_other_solvers_checks_their_answers_and_can_be_strict() {
    let sandbox = Sandbox::with_formulas();
    let compare = |options: &str| sandbox.run(&format!("compare easy.cnf {options}"));
    let json = compare("--solver 'sh -c \"sleep 0.2; exit 20\" {}' --json").exits(0).json();
    assert_eq!(json["summaries"][0]["policy"], "mcfs solve");
    assert!(
        json["rows"][1]["seconds"].as_f64().unwrap() >= 0.2 && json["rows"][1]["nodes"].is_null()
    );
    let slow =
        compare("--solver 'sh -c \"sleep 60\"' --policy jw --timeout 1 --csv").exits(0).stdout;
    assert!(slow.lines().count() == 5 && slow.ends_with(",false\n"), "{slow}");
    compare("--solver 'sh -c \"exit 10\"'").exits(1).says("its answer is wrong");
    sandbox.write("easy.cnf", sandbox.read("easy.cnf") + "1 2\n");
    compare("--policy jw").exits(0);
    compare("--policy jw --strict").fails("--strict");
}

#[test]
#[ignore = "needs cadical"]
fn a_subsolver_that_prints_no_statistics_is_not_free() {
    Sandbox::with_formulas()
        .run("solve easy.cnf --depth 2 --subsolver 'cadical -q {}'")
        .fails("no whole number");
}

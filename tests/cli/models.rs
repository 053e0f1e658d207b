use crate::formula::Formula;
use crate::sandbox::{SAT, Sandbox, UNSAT};

#[test]
fn without_a_depth_the_models_own_cut_off_applies() {
    let sandbox = Sandbox::with_formulas();
    let decisions = |cut_off| {
        sandbox.model("m", "unsat", cut_off);
        sandbox.run("solve easy.cnf --model m").exits(UNSAT).number("c policy-decisions")
    };
    assert!(decisions(1e15) <= 1);
    assert!(decisions(0.0) > 50);
}

#[test]
fn shipped_models_are_found_by_name() {
    let sandbox = Sandbox::with_formulas();
    for name in ["sgen", "r3sat", "satfc-lookahead"] {
        let run = sandbox.run(&format!("solve easy.cnf --model {name} --depth 2")).exits(UNSAT);
        assert_eq!(run.number("c policy-decisions"), 3);
    }
    let run = sandbox.run("count sat.cnf --model count").exits(0);
    assert_eq!(run.field("c s exact arb int"), "4");
    sandbox.run("solve easy.cnf --model sgem").fails("unknown model `sgem`").says("sgen");
}

#[test]
fn shipped_names_yield_to_a_file_but_not_to_a_folder() {
    let sandbox = Sandbox::with_formulas();
    sandbox.model("sgen", "knapsack", 1.0);
    sandbox.run("solve easy.cnf --model sgen").fails("knapsack");
    sandbox.write("r3sat/a.cnf", "");
    sandbox.run("solve easy.cnf --model r3sat").exits(UNSAT);
}

#[test]
fn a_model_that_does_not_fit_is_refused_with_the_reason() {
    let sandbox = Sandbox::with_formulas();
    sandbox.model("m", "count", 1.0);
    sandbox.run("solve easy.cnf --model m").fails("count").says("unsat");
    sandbox.run("solve easy.cnf --model sat.cnf").fails("sat.cnf");
    sandbox.run("solve easy.cnf --model absent").fails("unknown model `absent`");
}

#[test]
fn the_device_is_the_cpu_unless_cuda_is_demanded() {
    let sandbox = Sandbox::with_formulas();
    sandbox.model("m", "unsat", 1e9);
    sandbox.run("solve easy.cnf --model m --device auto").exits(UNSAT);
    sandbox.run("solve easy.cnf --model m --device cuda").fails("--features torch");
}

#[test]
fn a_formula_too_large_for_the_network_goes_to_the_subsolver() {
    let sandbox = Sandbox::with_formulas();
    sandbox.model("m", "unsat", 1.0);
    // Many copies of the clauses of an odd parity: wide, yet quick to solve.
    let parity = [[1, 2, 3], [1, -2, -3], [-1, 2, -3], [-1, -2, 3]].map(Vec::from);
    let clauses = parity.iter().cycle().take(100_000).cloned().collect();
    let run = sandbox.pipe("solve - --model m", Formula { variables: 3, clauses }.to_string());
    assert_eq!(run.exits(SAT).says("too large").number("c policy-decisions"), 0);
}

use crate::compare::column;
use crate::formula::Formula;
use crate::sandbox::{SAT, Sandbox, UNSAT};

/// A solver that notes each call, and refutes anything with 7 decisions.
fn mock(sandbox: &Sandbox) -> &'static str {
    sandbox.write("mock.sh", "echo >> calls; echo 'c effort 7'; echo 's UNSATISFIABLE'; exit 20");
    r"--subsolver 'sh mock.sh {}' --subsolver-pattern 'effort (\d+)'"
}

#[test]
fn a_subsolver_gets_the_root_or_the_leaves_of_the_policy() {
    let sandbox = Sandbox::with_formulas();
    let calls = |options: &str| {
        sandbox.write("calls", "");
        let run = sandbox.run(&format!("solve easy.cnf {} {options}", mock(&sandbox)));
        (run.exits(UNSAT), sandbox.read("calls").len())
    };
    let ((root, once), (split, four_times)) = (calls(""), calls("--depth 2"));
    assert_eq!((once, four_times), (1, 4));
    assert_eq!(split.nodes(), 3 + 4 * root.nodes());
    let (run, never) = calls("--policy jw");
    assert!(never == 0 && run.stderr.contains("--depth"));
}

#[test]
fn compare_has_the_outside_solver_as_its_baseline() {
    let sandbox = Sandbox::with_formulas();
    let command = format!("compare easy.cnf {} --json --policy lookahead", mock(&sandbox));
    let json = sandbox.run(&format!("{command}@2")).exits(0).json();
    assert_eq!(column(&json, "rows", "policy"), ["sh mock.sh {}", "lookahead@2"]);
    assert_eq!(column(&json, "rows", "policy_decisions"), [0, 3]);
    assert_eq!(sandbox.read("calls").len(), 1 + 4);
    sandbox.run(&command).fails("needs a depth");
    sandbox.run(&format!("{command}@2 --domain count")).fails("outside subsolver");
}

#[test]
fn a_proof_is_refused_before_the_subsolver_runs() {
    let sandbox = Sandbox::with_formulas();
    sandbox.run(&format!("solve easy.cnf --proof p.drat {}", mock(&sandbox))).fails("no proof");
    assert_eq!(sandbox.list("."), ["easy.cnf", "mock.sh", "sat.cnf"]);
    sandbox.run("solve easy.cnf --proof p.drat --subsolver lookahead").exits(UNSAT);
}

#[test]
fn a_subsolver_that_fails_gives_no_answer() {
    let sandbox = Sandbox::with_formulas();
    let solve = |command: &str, options: &str| {
        let subsolver = format!("--subsolver '{command} {{}}' --subsolver-pattern 'cost (.)'");
        sandbox.run(&format!("solve easy.cnf {subsolver} {options}"))
    };
    solve("no-such-solver", "").fails("no-such-solver");
    solve("echo", "").fails("echo");
    sandbox.write("slow.sh", "exec sleep 1000");
    solve("sh slow.sh", "--subsolver-timeout 0.1").fails("time limit");
}

#[test]
#[ignore = "needs minisat and cadical"]
fn real_subsolvers_agree_with_the_built_in_one() {
    let sandbox = Sandbox::new();
    let mut codes = Vec::new();
    for seed in 0..8 {
        sandbox.generate("f.cnf", &format!("r3sat --vars 100 --seed {seed}"));
        let code = sandbox.run("solve f.cnf").code.unwrap();
        for options in ["minisat", "cadical", "minisat --depth 3", "cadical --depth 2 --policy jw"]
        {
            let run = sandbox.run(&format!("solve f.cnf --subsolver {options}")).exits(code);
            assert!(
                code == UNSAT
                    || Formula::parse(&sandbox.read("f.cnf")).has_model(&run.assignment())
            );
        }
        codes.push(code);
    }
    assert!(codes.contains(&SAT) && codes.contains(&UNSAT));
}

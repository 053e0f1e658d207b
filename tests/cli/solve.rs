use crate::formula::Formula;
use crate::sandbox::{SAT, Sandbox, UNSAT, assert_keeps_format};

#[test]
fn answers_agree_with_brute_force_under_every_policy() {
    let sandbox = Sandbox::new();
    sandbox.model("m", "unsat", 1.0);
    let policies = ["", "--policy jw", "--policy uniform --depth 2", "--model m", "--threads 3"];
    let mut satisfiable = 0;
    for (seed, policy) in (0..100).zip(policies.iter().cycle()) {
        let formula = Formula::random(seed);
        let run = sandbox.pipe(&format!("solve - {policy}"), formula.to_string());
        if formula.models().next().is_some() {
            assert_eq!(run.field("s"), "SATISFIABLE");
            assert!(formula.has_model(&run.exits(SAT).assignment()), "seed {seed}");
            satisfiable += 1;
        } else {
            assert_eq!(run.exits(UNSAT).field("s"), "UNSATISFIABLE");
        }
    }
    assert!((15..=85).contains(&satisfiable), "both answers must be tested: {satisfiable}");
}

#[test]
fn standard_output_has_only_short_competition_lines() {
    let formula = Formula { variables: 3000, clauses: vec![vec![-3000]] };
    let run = Sandbox::new().pipe("solve -", formula.to_string()).exits(SAT);
    assert!(formula.has_model(&run.assignment()));
    for line in run.stdout.lines() {
        assert!(["c ", "s ", "v "].contains(&&line[..2]) && line.len() <= 80, "{line}");
    }
    assert_eq!(run.stderr, "");
}

#[test]
fn each_policy_builds_its_own_tree() {
    let sandbox = Sandbox::with_formulas();
    let solve = |options: &str| sandbox.run(&format!("solve easy.cnf {options}")).exits(UNSAT);
    let baseline = solve("").nodes();
    assert_eq!(solve("--policy lookahead").nodes(), baseline);
    assert!(solve("--policy uniform").nodes() > baseline);
    let jw = solve("--policy jw");
    assert_ne!(jw.nodes(), baseline);
    assert_eq!(jw.nodes(), 2 * jw.number("c policy-decisions") + 1, "it decides at every node");
}

#[test]
fn depth_bounds_the_decisions_of_a_policy() {
    let sandbox = Sandbox::with_formulas();
    sandbox.model("m", "unsat", 1e9);
    for policy in ["--policy jw", "--policy uniform", "--policy lookahead", "--model m"] {
        for (depth, decisions) in [(0, 0), (2, 3)] {
            let run = sandbox.run(&format!("solve easy.cnf {policy} --depth {depth}"));
            assert_eq!(run.exits(UNSAT).number("c policy-decisions"), decisions, "{policy}");
        }
    }
}

#[test]
fn threads_leave_the_tree_as_it_is() {
    let sandbox = Sandbox::with_formulas();
    let nodes = |n: u32| sandbox.run(&format!("solve easy.cnf --threads {n}")).exits(UNSAT).nodes();
    assert_eq!(nodes(1), nodes(4));
}

#[test]
fn strict_turns_a_warning_into_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write("odd.cnf", "p cnf 1 1\n1 0\n-1 0\n");
    let commands = [("solve", UNSAT), ("count", 0), ("estimate", 0), ("cube --depth 1 -o -", 0)];
    for (command, code) in commands {
        sandbox.run(&format!("{command} odd.cnf")).exits(code).says("warning: odd.cnf");
        sandbox.run(&format!("{command} odd.cnf --strict")).fails("error: odd.cnf");
    }
}

#[test]
fn bad_input_is_named_with_its_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.cnf", "p cnf 2 1\n1 two 0\n");
    sandbox.run("solve bad.cnf").fails("bad.cnf").says("two");
    sandbox.run("solve absent.cnf").fails("absent.cnf").says("No such file");
    sandbox.run("solve .").fails("directory");
}

#[test]
fn json_holds_what_the_lines_do() {
    let sandbox = Sandbox::with_formulas();
    let json = sandbox.run("solve sat.cnf --json").exits(SAT).json();
    assert_keeps_format(&json, include_str!("../fixtures/solve-1.json"));
    assert_eq!(json["answer"], "satisfiable");
    let literals: Vec<i32> = serde_json::from_value(json["assignment"].clone()).unwrap();
    assert!(Formula::parse(&sandbox.read("sat.cnf")).has_model(&literals));

    let json = sandbox.run("solve easy.cnf --json").exits(UNSAT).json();
    assert_eq!(json["answer"], "unsatisfiable");
    assert_eq!(json["nodes"], sandbox.run("solve easy.cnf").nodes());
}

#[test]
fn the_drawn_tree_adds_up_to_the_nodes() {
    let sandbox = Sandbox::with_formulas();
    for (policy, blue) in [("", 0), ("--policy jw --depth 2", 3), ("--policy jw --depth 6", 15)] {
        let run = sandbox.run(&format!("solve easy.cnf --tree t.dot {policy}")).exits(UNSAT);
        let dot = sandbox.read("t.dot");
        let size = |id: &str| -> u64 {
            let (_, rest) = dot.split_once(&format!("\n  {id} [label=\"")).unwrap();
            rest.split('"').next().unwrap().replace(',', "").parse().unwrap()
        };
        assert_eq!(size("n"), run.nodes());
        assert_eq!(size("n"), 1 + size("nt") + size("nf"));
        assert_eq!(dot.matches("lightskyblue").count(), blue);
    }
    sandbox.run("solve sat.cnf --tree none.dot").exits(SAT).says("no tree");
    assert!(!sandbox.path("none.dot").exists());
}

use std::collections::HashSet;

use crate::formula::Formula;
use crate::sandbox::Sandbox;

const EXACT: &str = "c s exact arb int";

#[test]
fn counts_agree_with_brute_force() {
    let sandbox = Sandbox::new();
    sandbox.model("m", "count", 1.0);
    let options = ["", "--model m", "--cache-mb 0", "--threads 3", "--policy uniform"];
    for (seed, options) in (0..40).zip(options.iter().cycle()) {
        let formula = Formula::random(seed);
        let run = sandbox.pipe(&format!("count - {options}"), formula.to_string()).exits(0);
        assert_eq!(run.number(EXACT), formula.models().count() as u64, "seed {seed}");
    }
}

#[test]
fn projected_counts_agree_with_brute_force() {
    let sandbox = Sandbox::new();
    for formula in (0..20).map(Formula::random).filter(|formula| formula.variables >= 4) {
        let run = sandbox.pipe("count -", format!("{formula}c p show 1 3 4 0\n")).exits(0);
        let shown: HashSet<u32> = formula.models().map(|bits| bits & 0b1101).collect();
        assert_eq!((run.field("c s type"), run.number(EXACT)), ("pmc", shown.len() as u64));
    }
}

#[test]
fn the_answer_has_the_competitions_form() {
    let answer = |formula: &str| {
        let stdout = Sandbox::new().pipe("count -", formula).exits(0).stdout;
        stdout.lines().filter(|line| !line.starts_with("c o ")).collect::<Vec<_>>().join("\n")
    };
    assert_eq!(
        answer("p cnf 3 1\n1 2 0\n"),
        "s SATISFIABLE\nc s type mc\nc s log10-estimate 0.778151250383644\nc s exact arb int 6"
    );
    assert_eq!(
        answer("p cnf 1 2\n1 0\n-1 0\n"),
        "s UNSATISFIABLE\nc s type mc\nc s log10-estimate -inf\nc s exact arb int 0"
    );
    assert!(answer("p cnf 10000 0\n").contains("log10-estimate 3010.29995663981\n"));
}

#[test]
fn weights_neither_underflow_nor_hide_a_model() {
    let count = |weights: &str| {
        Sandbox::new().pipe("count -", format!("p cnf 2 1\n1 0\n{weights}")).exits(0)
    };
    let tiny = count("c p weight 1 3e-4000 0\nc p weight -1 1 0\n");
    assert_eq!((tiny.field("c s type"), tiny.field("c s exact arb float")), ("wmc", "6e-4000"));
    assert_eq!(tiny.field("c s log10-estimate"), "-3999.22184874962");
    assert_eq!(count("w 1 0\n").field("s"), "SATISFIABLE");
    let negative = count("c p show 1 0\nc p weight 1 -1/10 0\nc p weight -1 1 0\n");
    assert_eq!(
        (negative.field("c s type"), negative.field("c s exact arb frac")),
        ("pwmc", "-1/10")
    );
    assert_eq!(negative.field("c s neglog10-estimate"), "-1.00000000000000");
}

#[test]
fn xor_lines_add_nothing_to_counts_or_models() {
    let sandbox = Sandbox::new();
    for formula in (0..20).map(Formula::random).filter(|formula| formula.variables >= 8) {
        let text = format!("{formula}x1 -2 3 4 5 6 7 8 0\nx 2 2 -3 5 0\n");
        let holds = |bits: &u32| {
            (bits & 0xff).count_ones().is_multiple_of(2) && (bits >> 2 & 1) == (bits >> 4 & 1)
        };
        let expected = formula.models().filter(holds).count() as u64;
        assert_eq!(sandbox.pipe("count - --strict", &*text).exits(0).number(EXACT), expected);
        let run = sandbox.pipe("solve", &*text).exits(if expected > 0 { 10 } else { 20 });
        assert!(expected == 0 || formula.has_model(&run.assignment()));
        sandbox.pipe("solve - p.drat", text).fails("XOR");
    }
}

#[test]
fn the_cache_saves_nodes_and_a_model_makes_decisions() {
    let sandbox = Sandbox::new();
    sandbox.model("m", "count", 1e9);
    let clauses = (1..20).map(|first| vec![first, first + 1, first + 2]).collect();
    sandbox.write("chain.cnf", Formula { variables: 21, clauses }.to_string());
    let count = |options| sandbox.run(&format!("count chain.cnf --threads 1 {options}")).exits(0);
    assert!(count("").number("c o nodes") < count("--cache-mb 0").number("c o nodes"));
    assert_eq!(count("").number("c o policy-decisions"), 0);
    assert_eq!(count("--model m --depth 1").number("c o policy-decisions"), 1);
}

#[test]
fn a_timeout_is_no_success() {
    let run = Sandbox::new().and_endless().run("count endless.cnf --timeout 0.1").exits(1);
    assert_eq!(run.field("s"), "UNKNOWN");
    assert!(!run.stdout.contains(EXACT));
}

//! The choice of a method, and iCNF.

use crate::formula::Formula;
use crate::sandbox::{SAT, Sandbox, UNSAT};

/// A ring of parity constraints that can't all hold. Look-ahead needs 2^`size` nodes for it.
fn parity_ladder(size: i32) -> Formula {
    let mut clauses = Vec::new();
    for vertex in 0..2 * size {
        let edges = [1 + vertex, 1 + (vertex + 1) % (2 * size), 1 + 2 * size + vertex % size];
        for signs in (0..8_u32).filter(|signs| signs.count_ones() % 2 == u32::from(vertex > 0)) {
            clauses.push(
                (0..3).map(|i| if signs >> i & 1 == 1 { -edges[i] } else { edges[i] }).collect(),
            );
        }
    }
    Formula { variables: 3 * size, clauses }
}

#[test]
fn the_method_suits_the_formula_unless_an_option_names_one() {
    let sandbox = Sandbox::new();
    sandbox.write("ladder.cnf", parity_ladder(60).to_string());
    sandbox.generate("sgen.cnf", "sgen --vars 53");
    sandbox.generate("large.cnf", "ksat --vars 30000 --set k=3 --set ratio=2.5");
    for (arguments, code, method) in [
        ("ladder.cnf", UNSAT, "cdcl"),
        ("ladder.cnf --learn 0", UNSAT, "cdcl"),
        ("sgen.cnf", UNSAT, "lookahead"),
        ("large.cnf", SAT, "cdcl"),
        ("ladder.cnf --subsolver lookahead --timeout 0.2", 0, "lookahead"),
        ("sgen.cnf --subsolver cubes", UNSAT, "cubes"),
    ] {
        let run = sandbox.run(&format!("solve {arguments}")).exits(code);
        assert!(run.field("c method").starts_with(method), "{run:?}");
    }
    assert_eq!(sandbox.run("solve ladder.cnf --json").json()["method"], "cdcl");
}

#[test]
fn a_learned_split_is_kept_in_a_model_which_cube_takes() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 49");
    let learned =
        sandbox.run("solve f.cnf --subsolver cdcl --learn 1s --save-model m").exits(UNSAT);
    assert!(learned.field("c method").starts_with("cubes"));
    assert!(learned.field("c learning").contains("times faster"), "{learned:?}");
    assert_ne!(sandbox.run("solve f.cnf --subsolver cubes").exits(UNSAT).nodes(), learned.nodes());
    let named = sandbox.run("solve f.cnf --model m --subsolver lookahead").exits(UNSAT);
    assert!(named.field("c method").starts_with("lookahead"));
    let again = sandbox.run("solve f.cnf --model m").exits(UNSAT);
    assert_eq!(
        (again.field("c method"), again.nodes()),
        (learned.field("c method"), learned.nodes())
    );
    let cubes = |options| sandbox.run(&format!("cube f.cnf -o - {options}")).exits(0).stdout;
    assert_eq!(cubes("--model m"), cubes("--learn 1s"));
}

#[test]
fn icnf_is_solved_as_its_formula_whatever_its_cubes_cover() {
    let sandbox = Sandbox::with_formulas();
    for depth in [0, 3, 30] {
        sandbox.run(&format!("cube easy.cnf --depth {depth} -o f.icnf")).exits(0);
        assert!(sandbox.read("f.icnf").contains("\na "));
        assert_eq!(sandbox.run("solve f.icnf --strict").exits(UNSAT).stderr, "");
    }
    let run = sandbox.pipe("solve -", "p inccnf\n1 0\n-1 2 0\na -1 0\na 1 -2 0\n").exits(SAT);
    assert_eq!(run.assignment(), [1, 2]);
    sandbox.pipe("solve -", "p inccnf\n1 0\na -1 0\n2 0\n").fails("line 4: a clause after a cube");
    sandbox.pipe("solve -", "p inccnf\n1 0\na -1\n").fails("line 3: expected a literal of a cube");
    sandbox.run("count f.icnf").fails("cubes");
}

#[test]
#[ignore = "needs minisat"]
fn every_mode_agrees_with_minisat() {
    let sandbox = Sandbox::new();
    let families = [
        "r3sat --vars 120",
        "ksat --vars 40 --set ratio=9.9",
        "colouring",
        "waerden --set b=7 --vars 45",
    ];
    let generated = families.iter().flat_map(|family| {
        (0..6)
            .map(|seed| format!("gen {family} --seed {seed}"))
            .map(|own| sandbox.run(&own).exits(0).stdout)
            .collect::<Vec<_>>()
    });
    let mut codes = Vec::new();
    for text in generated.chain((3..12).map(|size| parity_ladder(size).to_string())) {
        sandbox.write("f.cnf", &text);
        let code = sandbox.tool("minisat", "f.cnf").code.unwrap();
        let stored = format!("--checkpoint {}", codes.len());
        for mode in
            ["", "--subsolver cdcl", "--subsolver cubes", "--subsolver cdcl --depth 4", &stored]
        {
            let run = sandbox.run(&format!("solve f.cnf {mode}")).exits(code);
            assert!(code == UNSAT || Formula::parse(&text).has_model(&run.assignment()));
        }
        codes.push(code);
    }
    assert!(codes.contains(&SAT) && codes.contains(&UNSAT));
}

#[test]
fn the_environment_does_not_change_cdcl() {
    let sandbox = Sandbox::with_formulas();
    let nodes =
        |prefix| sandbox.shell(&format!("{prefix} \"$MCFS\" easy.cnf --subsolver cdcl")).nodes();
    assert_eq!(nodes("CADICAL_RESTART=0 CADICAL_PHASE=0 CADICAL_SHRINK=0"), nodes(""));
}

//! Small files that other tools write, and what their users mean by them.

use mcfs_core::rand::RngExt;

use crate::formula::{Formula, holds};
use crate::sandbox::{SAT, Sandbox, UNSAT};

const CLAUSES: &str = "1 2 3 0\n-1 2 0\n-2 -3 4 0\n";
const OUTSIDE: &str = "p inccnf\n1 2 0\n-1 2 0\n3 4 0\na -2 1 0\na -2 -1 0\n";

#[test]
fn cubes_with_no_clauses_are_named() {
    let sandbox = Sandbox::new();
    sandbox.pipe("solve", "a 1 0\na -1 2 0\n").fails("join them to their formula");
    sandbox.pipe("solve", "p cnf 2 1\na 1 0\ne 2 0\n1 2 0\n").fails("QDIMACS");
}

#[test]
fn a_model_outside_the_cubes_counts_unless_only_the_cubes_are_asked_for() {
    let sandbox = Sandbox::with_formulas();
    sandbox.pipe("solve", OUTSIDE).exits(SAT).says("the cubes leave assignments out");
    let run = sandbox.pipe("solve --only-cubes", OUTSIDE).exits(UNSAT);
    assert!(run.stdout.contains("under the cubes") && run.stderr.is_empty());
    sandbox.run("solve easy.cnf --only-cubes").fails("has none");
    sandbox.pipe("solve --only-cubes --proof p", OUTSIDE).fails("one cube");
    sandbox.pipe("solve --tree t.dot", OUTSIDE).fails("--tree");
}

#[test]
fn only_the_cubes_agree_with_brute_force() {
    let (sandbox, mut codes) = (Sandbox::new(), Vec::new());
    for seed in 0..40 {
        let (formula, mut cubes) = (Formula::random(seed), Formula::random(seed).clauses);
        cubes.truncate(1 + seed as usize % 3);
        cubes.iter_mut().flatten().for_each(|literal| *literal *= -1 + 2 * (*literal % 2).abs());
        let is_in =
            |bits| cubes.iter().any(|cube| cube.iter().all(|&literal| holds(literal, bits)));
        let code = if formula.models().any(is_in) { SAT } else { UNSAT };
        let line = |cube: &Vec<i32>| {
            format!("a {} 0\n", cube.iter().map(i32::to_string).collect::<Vec<_>>().join(" "))
        };
        let text = formula.to_string() + &cubes.iter().map(line).collect::<String>();
        let run = sandbox.pipe("solve --only-cubes", text).exits(code);
        if code == SAT {
            let model = run.assignment();
            assert!(formula.has_model(&model));
            assert!(cubes.iter().any(|cube| cube.iter().all(|literal| model.contains(literal))));
        }
        codes.push(code);
    }
    assert!(codes.contains(&SAT) && codes.contains(&UNSAT));
}

#[test]
fn one_cube_of_an_endless_formula_is_solved_or_split_by_itself() {
    let sandbox = Sandbox::new().and_endless();
    let cube: Vec<String> = (1..=700).map(|variable| variable.to_string()).collect();
    sandbox.write("one.icnf", format!("{}a {} 0\n", sandbox.read("endless.cnf"), cube.join(" ")));
    sandbox.run("solve one.icnf --only-cubes").exits(UNSAT);
    sandbox.run("cube one.icnf --depth 1 -o all.icnf").exits(0).says("cubes are dropped");
    sandbox.run("cube one.icnf --depth 1 -o part.icnf --only-cubes").exits(0);
    sandbox.run("solve part.icnf").exits(UNSAT);
}

#[test]
fn a_comment_about_the_count_is_honoured_or_refused() {
    let count = |lines: &str| Sandbox::new().pipe("count", format!("p cnf 4 3\n{CLAUSES}{lines}"));
    count("c ind [1, 2] 0\n").fails("projection");
    count("c p shw 1 2 0\n").fails("shw");
    count("c max 1 2 0\nc ind 3 4 0\n").fails("`c max`");
    assert_eq!(
        count("w 1 0.3\nw 2 0.2\n").says("0.5 and 0.5").field("c s exact arb frac"),
        "43/100"
    );
    count("c p weight 1 0.5 0.25 0\nc p weight -1 1 0 0\n").fails("complex weights");
    count("c p weight 1 -0.5 0\n").fails("not from 0 to 1");
    count("c p weight 1 0 0\n").exits(0).says("1 less the other's");
    count("c p weight 1 1.5 0\n").fails("not from 0 to 1");
}

#[test]
fn a_variable_that_the_shown_ones_determine_keeps_its_weight() {
    let text = "p cnf 3 3\n-3 1 0\n-3 2 0\n3 -1 -2 0\nc p weight 3 5 0\nc p weight -3 2 0\n\
        c p show 1 2 0\nc p optshow 1 2 3 0\nc p exist 0\n";
    let run = Sandbox::new().pipe("count --strict", text).exits(0);
    assert_eq!(run.field("c s exact arb frac"), "11/1");
}

#[test]
fn long_xor_lines_are_solved_and_counted() {
    // Line i has variable i, and half of those after the 60th, so the lines are independent.
    let is_in = |line: u64, variable: u64| {
        variable == line
            || (variable > 60 && mcfs_core::derive_seed(line, variable).is_multiple_of(2))
    };
    // Sums of neighbouring lines are as independent, and hide that.
    let line = |i| (1..=120).filter(move |&v| is_in(i, v) != (i < 60 && is_in(i + 1, v)));
    let words = |i| line(i).map(|variable| variable.to_string()).collect::<Vec<_>>().join(" ");
    let lines: Vec<String> = (1..=60).map(|i| format!("x{} 0\n", words(i))).collect();
    let (sandbox, text) = (Sandbox::new(), format!("p cnf 120 61\n119 120 0\n{}", lines.concat()));
    let model = sandbox.pipe("solve -t 20", &*text).exits(SAT).assignment();
    assert!((1..=60).all(|i| line(i).filter(|&v| model[v as usize - 1] > 0).count() % 2 == 1));
    assert_eq!(sandbox.pipe("count -t 20", &*text).exits(0).number("c s exact arb int"), 3 << 58);
}

#[test]
fn missing_clauses_are_refused_unless_the_header_is_relaxed() {
    let (sandbox, text) = (Sandbox::new(), format!("p cnf 4 5\n{CLAUSES}"));
    sandbox.pipe("solve", &*text).fails("cut short").says("--relaxed");
    sandbox.pipe("solve --relaxed", &*text).exits(SAT);
    assert_eq!(sandbox.pipe("count --relaxed --json", text).exits(0).json()["count"], "8");
}

#[test]
fn thousands_of_cubes_that_form_no_tree_are_refuted_one_by_one() {
    let (sandbox, mut rng) = (Sandbox::new(), mcfs_core::seeded(1));
    sandbox.generate("f.cnf", "r3sat --vars 250");
    let mut text = sandbox.read("f.cnf");
    for _ in 0..3000 {
        let literals = (0..40).map(|_| rng.random_range(1..=250) * [1, -1][rng.random_range(0..2)]);
        let words: Vec<_> = literals.map(|literal: i32| literal.to_string()).collect();
        text.extend(["a ", &words.join(" "), " 0\n"]);
    }
    for options in ["", "--checkpoint c"] {
        let run = sandbox.pipe(&format!("solve --only-cubes -t 60 {options}"), &*text).exits(UNSAT);
        assert!(run.nodes() < 10_000, "{run:?}");
    }
}

use crate::formula::{Formula, holds};
use crate::sandbox::{SAT, Sandbox, UNSAT};

/// The literals of the lines that start with `prefix`.
pub fn leaves(icnf: &str, prefix: &str) -> Vec<Vec<i32>> {
    assert!(icnf.lines().any(|line| line == "p inccnf"));
    let literals = |line: &str| {
        line.split(' ').map(|word| word.parse().unwrap()).take_while(|&word| word != 0).collect()
    };
    icnf.lines().filter_map(|line| line.strip_prefix(prefix)).map(literals).collect()
}

#[test]
fn every_assignment_lies_in_exactly_one_cube_or_refuted_leaf() {
    let sandbox = Sandbox::new();
    sandbox.model("m", "unsat", 1e9);
    sandbox.generate("f.cnf", "sgen --vars 17");
    for options in ["--depth 2", "--depth 20 --policy jw", "--depth 3 --model m"] {
        let icnf = sandbox.run(&format!("cube f.cnf -o - {options}")).exits(0).stdout;
        let cubes = [leaves(&icnf, "a "), leaves(&icnf, "c refuted ")].concat();
        assert!(cubes.len() > 1);
        for bits in 0..1 << 17 {
            let around = cubes.iter().filter(|cube| cube.iter().all(|&lit| holds(lit, bits)));
            assert_eq!(around.count(), 1, "{options}: {bits:b}");
        }
    }
}

#[test]
fn depth_and_policy_shape_the_cubes() {
    let sandbox = Sandbox::with_formulas();
    let cubes = |options: &str| {
        sandbox.run(&format!("cube easy.cnf -o out.icnf {options}")).exits(0).says(" open, ");
        leaves(&sandbox.read("out.icnf"), "a ")
    };
    assert_eq!(cubes("--depth 2").len(), 4);
    assert_eq!(cubes("--depth 3").len(), 8);
    assert_ne!(cubes("--depth 3"), cubes("--depth 3 --policy uniform"));
    sandbox.generate("easy.cnf", "sgen --vars 53");
    let lengths: Vec<_> = cubes("").iter().map(Vec::len).collect();
    assert!(lengths.iter().min() < lengths.iter().max(), "cubes stop by difficulty");
}

#[test]
#[ignore = "needs cadical"]
fn cadical_reads_the_cubes_and_agrees() {
    let sandbox = Sandbox::with_formulas();
    let conquer = |formula: &str| {
        sandbox.pipe("cube - --depth 4 -o f.icnf", formula).exits(0);
        sandbox.tool("cadical", "-q f.icnf")
    };
    conquer(&sandbox.read("easy.cnf")).exits(UNSAT);
    for formula in (0..40).map(Formula::random) {
        conquer(&formula.to_string()).exits(if formula.models().count() > 0 { SAT } else { UNSAT });
    }
    for seed in 0..10 {
        sandbox.generate("f.cnf", &format!("r3sat --vars 100 --seed {seed}"));
        conquer(&sandbox.read("f.cnf")).exits(sandbox.tool("cadical", "-q f.cnf").code.unwrap());
    }
}

use crate::sandbox::{Run, Sandbox};

fn real(run: &Run, key: &str) -> f64 {
    run.field(key).parse().unwrap()
}

#[test]
fn the_estimate_is_near_the_real_size() {
    let sandbox = Sandbox::with_formulas();
    for policy in ["", "--policy uniform --depth 6"] {
        let exact = sandbox.run(&format!("solve easy.cnf {policy}")).nodes() as f64;
        let run = sandbox.run(&format!("estimate easy.cnf {policy}")).exits(0);
        let error = real(&run, "standard-error");
        assert!((real(&run, "nodes") - exact).abs() <= 4.0 * error, "{exact} {run:?}");
        assert!(error < exact / 5.0);
    }
}

#[test]
fn samples_and_seed_choose_the_paths() {
    let sandbox = Sandbox::with_formulas();
    let estimate = |options: &str| sandbox.run(&format!("estimate easy.cnf {options}")).exits(0);
    let few = estimate("--samples 20");
    assert_eq!(few.number("samples"), 20);
    assert_eq!(few.stdout, estimate("--samples 20").stdout);
    assert_ne!(few.stdout, estimate("--samples 20 --seed 2").stdout);
    assert!(real(&estimate("--samples 1000"), "standard-error") < real(&few, "standard-error"));
}

#[test]
fn a_satisfiable_formula_has_a_tree_only_for_counting() {
    let sandbox = Sandbox::with_formulas();
    sandbox.model("m", "count", 1.0);
    sandbox.run("estimate sat.cnf").fails("satisfiable");
    for options in ["--domain count", "--model m"] {
        assert!(real(&sandbox.run(&format!("estimate sat.cnf {options}")).exits(0), "nodes") > 1.0);
    }
}

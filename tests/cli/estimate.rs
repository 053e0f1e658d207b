use crate::sandbox::{Run, Sandbox};

fn real(run: &Run, key: &str) -> f64 {
    run.field(key).parse().unwrap()
}

#[test]
fn the_estimate_is_near_the_real_size() {
    let sandbox = Sandbox::with_formulas();
    for policy in ["", "--policy uniform --depth 6"] {
        let exact = sandbox.run(&format!("solve easy.cnf {policy}")).nodes() as f64;
        let run = sandbox.run(&format!("estimate easy.cnf --samples 200 {policy}")).exits(0);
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
    assert_eq!(few.field("nodes"), estimate("--samples 20").field("nodes"));
    assert_ne!(few.field("nodes"), estimate("--samples 20 --seed 2").field("nodes"));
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

#[test]
fn the_interval_of_an_estimate_is_about_the_real_time() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 57");
    for options in ["--subsolver lookahead", "--subsolver cubes"] {
        let seconds =
            real(&sandbox.run(&format!("solve f.cnf --threads 1 {options}")), "c seconds");
        let run = sandbox.run(&format!("estimate f.cnf {options}")).exits(0);
        // The slack is for a busy machine. It still catches a wrong unit, or a weight left out.
        let (low, high) = (real(&run, "seconds-low"), real(&run, "seconds-high"));
        assert!(
            low / 20.0 < seconds && seconds < 20.0 * high && high < 1e3 * low,
            "{seconds} {run:?}"
        );
    }
}

#[test]
fn an_estimate_keeps_to_its_time_limit_and_prints_short_numbers() {
    let sandbox = Sandbox::new().and_endless();
    let run = sandbox.run("estimate endless.cnf --samples 100000000 --timeout 3").exits(0);
    assert!(
        real(&run, "seconds") > 1e9 && run.stdout.lines().all(|line| line.len() < 40),
        "{run:?}"
    );
}

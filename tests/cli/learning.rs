use crate::sandbox::{Sandbox, UNSAT};

#[test]
fn learning_gives_one_tree_on_any_threads_and_a_model_that_repeats_it() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 57");
    let learn = |threads| {
        sandbox
            .run(&format!("solve f.cnf --learn 1s --threads {threads} --save-model m"))
            .exits(UNSAT)
    };
    let learned = learn(1);
    assert!(learned.field("c learning").contains("times faster"), "{learned:?}");
    assert_eq!(learn(3).nodes(), learned.nodes());
    assert_eq!(sandbox.run("solve f.cnf --model m").exits(UNSAT).nodes(), learned.nodes());
    assert_ne!(sandbox.run("solve f.cnf --subsolver lookahead").nodes(), learned.nodes());
    let json = sandbox.run("solve f.cnf --learn 1s --json").exits(UNSAT).json();
    assert!(json["learned"]["speed_up"].as_f64().unwrap() > 1.0);
}

#[test]
fn a_hard_formula_is_learned_on_the_way_unless_an_option_forbids_it() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "sgen --vars 77");
    let solve = |options: &str| {
        let run = sandbox.run(&format!("solve f.cnf {options}"));
        assert!(run.nodes() > 0 && [Some(0), Some(UNSAT)].contains(&run.code), "{run:?}");
        run.stdout
    };
    assert!(solve("").contains("c learning"));
    for options in ["--learn 0", "--subsolver lookahead", "--depth 0", "--policy lookahead"] {
        assert!(!solve(&format!("{options} --timeout 1.5")).contains("c learning"));
    }
}

#[test]
fn an_easy_formula_is_not_learned_and_bad_requests_are_refused() {
    let sandbox = Sandbox::with_formulas();
    let run = sandbox.run("solve easy.cnf --save-model m").exits(UNSAT);
    assert!(!run.stdout.contains("learning"));
    assert_eq!(sandbox.run("solve easy.cnf --model m").nodes(), run.nodes());
    sandbox.run("solve sat.cnf --learn 1s").exits(10);
    sandbox.run("solve easy.cnf --learn soon").exits(2).says("--learn");
    sandbox.run("solve easy.cnf --learn 1s --subsolver minisat").fails("--learn");
    sandbox.run("solve easy.cnf --save-model easy.cnf").fails("is an input");
    sandbox.run("solve easy.cnf --save-model p --proof p").fails("the same file");
}

#[test]
fn a_model_of_the_first_release_keeps_its_solver() {
    let sandbox = Sandbox::new();
    sandbox.write("old", include_bytes!("../fixtures/sgen-v1.safetensors"));
    // The nodes that release 0.1 gives.
    for (family, nodes) in
        [("sgen --vars 45", 5559), ("waerden --set b=8", 543), ("uncolourable --vars 70", 233)]
    {
        sandbox.generate("f.cnf", family);
        assert_eq!(sandbox.run("solve f.cnf --model old --depth 2").exits(UNSAT).nodes(), nodes);
    }
}

#[test]
fn a_counting_model_of_the_first_release_keeps_its_search() {
    let sandbox = Sandbox::new();
    sandbox.write("old", include_bytes!("../fixtures/count-v1.safetensors"));
    sandbox.generate("f.cnf", "colouring --vars 90");
    let count = |options: &str| sandbox.run(&format!("count f.cnf --threads 1 {options}")).exits(0);
    let (old, own) = (count("--model old"), count(""));
    assert_eq!(old.field("c s exact"), own.field("c s exact"));
    // The nodes that release 0.1 gives.
    assert_eq!(old.number("c o nodes"), 145);
}

#[test]
fn the_shipped_counting_model_saves_nodes_with_the_cache_on() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "kcnf --vars 52");
    let nodes =
        |options: &str| sandbox.run(&format!("count f.cnf {options}")).exits(0).number("c o nodes");
    assert!(nodes("--model count") < nodes(""));
    sandbox.run("compare f.cnf --subsolver cached --policy count").exits(0);
}

#[test]
fn a_formula_that_has_nothing_to_tune_is_not_called_tuned() {
    let sandbox = Sandbox::new();
    sandbox.generate("f.cnf", "ksat --vars 20000 --set k=3 --set ratio=1.5");
    let run = sandbox.run("solve f.cnf --subsolver lookahead --learn 1s -n").exits(10);
    assert!(!run.says("too large").stdout.contains("c learning"));
}

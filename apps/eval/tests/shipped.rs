//! The shipped models do what they are shipped for.

use mcfs_core::GeneratorSpec;
use mcfs_eval::{Contest, Domains, Policy};

#[test]
fn the_sgen_model_shrinks_unseen_trees() {
    let task = Domains::builtin().named("unsat").unwrap();
    let family = GeneratorSpec::new("sgen").with("vars", 49);
    let instance = |seed| (String::new(), task.generate(&family, seed).unwrap());
    let policy = Policy::named(&*task, "sgen", Some(12)).unwrap();
    let instances: Vec<_> = (1..=4).map(instance).collect();
    let comparison = Contest::new(&*task).policy("sgen", policy).run(&instances).unwrap();
    assert!(comparison.summaries[1].fewer_nodes.unwrap().of_means > 1.2, "{comparison}");
}

//! Training on the user's files, and on a pool of generated instances.

use std::collections::HashSet;

use mcfs::Domains;
use mcfs_core::GeneratorSpec;

use crate::support::{Scratch, assert_says, expect, trained};

const SATISFIABLE: &str = "p cnf 3 2\n1 2 3 0\n-1 -2 -3 0\n";

/// A scratch folder with this many unsatisfiable formulas in `in`.
fn with_formulas(count: u64) -> Scratch {
    let (scratch, domains) = (Scratch::new(), Domains::builtin());
    for seed in 0..count {
        let text = domains
            .named("unsat")
            .unwrap()
            .text(&GeneratorSpec::new("sgen").with("vars", 29), seed);
        scratch.write(&format!("in/{seed}.cnf"), text.unwrap());
    }
    scratch
}

#[test]
fn some_files_are_held_out_and_bad_ones_are_named_once() {
    let scratch = with_formulas(8);
    scratch.write("in/deeper/easy.cnf", SATISFIABLE);
    scratch.write("in/broken.cnf", "p cnf 2 1\n1 x 0\n");
    scratch.write("in/README.md", "Not a formula.");
    let text = scratch.train("in rounds.shards=5");
    assert_eq!(text.matches("easy.cnf: skipped as satisfiable").count(), 1, "{text}");
    assert_eq!(text.matches("broken.cnf").count(), 1, "{text}");
    let manifest: serde_json::Value =
        serde_json::from_slice(&std::fs::read(scratch.run.file("run.json")).unwrap()).unwrap();
    let [training_files, validation_files] =
        ["training_files", "validation_files"].map(|key| manifest[key].as_array().unwrap());
    assert_eq!((training_files.len(), validation_files.len()), (7, 3));
    assert!(validation_files.iter().all(|file| !training_files.contains(file)));
    assert!(!scratch.best_model().provenance().contains('/'));

    expect(0, &scratch.bare("--resume rounds.count=3").current_dir("/").output().unwrap());
    assert_eq!(scratch.metrics().len(), 3);
    assert_says(&scratch.refuse("in/0.cnf --resume rounds.shards=5"), "the inputs differ");
}

#[test]
fn one_file_is_enough_with_a_warning() {
    assert_says(&with_formulas(1).train("in"), "may flatter");
    assert!(!with_formulas(2).train("in").contains("may flatter"));
}

#[test]
fn satisfiable_files_alone_train_a_method_but_no_network() {
    let scratch = Scratch::new();
    scratch.write("easy.cnf", SATISFIABLE);
    let text = scratch.train("easy.cnf");
    assert_says(&text, "over plain solve, on 1 whole");
    assert_says(&text, "no network: ");
    let refusal = scratch.refuse("easy.cnf --force tuning.enabled=false");
    assert_says(&refusal, "each instance is unreadable, trivial");
}

#[test]
fn episodes_share_a_bounded_pool_of_instances() {
    let roots = |options: &str| {
        let scratch = trained(&format!(
            "tuning.enabled=false rounds.count=1 rounds.shards=1 rounds.episodes=5 {options}"
        ));
        assert_eq!(scratch.series("/self_play/episodes"), [5.0]);
        let roots = scratch.run.samples(1, 0).into_iter().filter(|sample| sample.depth == 0);
        roots.map(|sample| format!("{:?}", sample.observation)).collect::<HashSet<_>>().len()
    };
    assert_eq!((roots(""), roots("rounds.instances=2")), (5, 2));
}

#[test]
fn trees_too_small_to_search_end_the_run_at_once() {
    let end = |code, options: &str| {
        let scratch = Scratch::new();
        let output =
            scratch.bare(&format!("--time 2m --subsolver lookahead {options}")).output().unwrap();
        assert_says(&expect(code, &output), "too small");
        assert!(!scratch.run.model(1).exists());
    };
    end(0, "--generate r3sat --vars 20");
    end(1, "--vars 21 search.min_cost=9000");

    let earlier = trained("");
    let before = earlier.results();
    let output = earlier
        .bare("--force --time 2m --subsolver lookahead --generate r3sat --vars 20")
        .output()
        .unwrap();
    assert_says(&expect(1, &output), "too small");
    assert!(earlier.results() == before);
}

#[test]
fn generated_instances_grow_from_round_to_round() {
    let scratch = trained(
        "--vars 41 tuning.enabled=false rounds.count=4 rounds.shards=1 search.max_cost=1e9",
    );
    let widest = |round| {
        scratch.run.samples(round, 0).iter().map(|sample| sample.observation.columns()).max()
    };
    assert_eq!((widest(1), widest(4)), (Some(41), Some(45)));
}

#[test]
fn a_run_knows_its_files_by_their_contents() {
    let scratch = with_formulas(4);
    let root = scratch.root.path();
    std::fs::copy(root.join("in/0.cnf"), root.join("in/copy.cnf")).unwrap();
    std::os::unix::fs::symlink("nowhere", root.join("in/link.cnf")).unwrap();
    let text = scratch.train("in rounds.count=1");
    assert_says(&text, "copy.cnf: left out");
    assert_says(scratch.best_model().provenance(), "Trained on 3 files");

    std::fs::rename(root.join("in"), root.join("moved")).unwrap();
    assert_says(&scratch.refuse("--resume"), "is gone");
    std::fs::rename(root.join("moved/1.cnf"), root.join("moved/one.cnf")).unwrap();
    scratch.train("moved --resume");

    let together = Scratch::new();
    for name in ["run", "moved"] {
        std::fs::rename(root.join(name), together.root.path().join(name)).unwrap();
    }
    together.train("--resume rounds.count=3");
    together.write("moved/2.cnf", "p cnf 1 2\n1 0\n-1 0\n");
    for inputs in ["", "moved"] {
        assert_says(&together.refuse(&format!("{inputs} --resume")), "2.cnf has changed");
    }
}

#[cfg(feature = "milp")]
#[test]
#[ignore = "needs ../shared"]
fn a_training_that_leaves_highs_at_work_ends_in_order() {
    let scratch = Scratch::new();
    let program = crate::support::checkout("../shared/inputs/programs/train-abort.lp");
    let output = scratch.bare("--time 3s --threads 1").arg(program).output().unwrap();
    assert!(matches!(output.status.code(), Some(0 | 1)), "{output:?}");
}

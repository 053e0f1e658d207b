//! Training learns whichever method suits the files, and is judged against plain solve.

use std::fmt::Write;
use std::fs;

use mcfs_core::Settings;
use mcfs_core::rand::RngExt;

use crate::support::{Scratch, assert_says};

/// Long chains of implications around a few pigeons: too large for a network, and satisfiable or not.
fn large(seed: u64) -> String {
    let (mut rng, holes) = (mcfs_core::seeded(seed), 6);
    let pigeons = holes + usize::from(seed.is_multiple_of(2));
    let (mut text, place) = (String::new(), |pigeon: usize, hole: usize| 1 + pigeon * holes + hole);
    for pigeon in 0..pigeons {
        (0..holes).for_each(|hole| write!(text, "{} ", place(pigeon, hole)).unwrap());
        text.push_str("0\n");
        for (other, hole) in (0..pigeon).flat_map(|other| (0..holes).map(move |hole| (other, hole)))
        {
            writeln!(text, "-{} -{} 0", place(pigeon, hole), place(other, hole)).unwrap();
        }
    }
    for variable in 100..6000 {
        writeln!(
            text,
            "{variable} -{} 0\n-{variable} {} {} 0",
            variable + 1,
            variable + 1,
            rng.random_range(100..6000)
        )
        .unwrap();
    }
    format!("p cnf 6000 {}\n{text}", text.lines().count())
}

#[test]
fn files_too_large_for_a_network_get_a_method_and_its_options() {
    let scratch = Scratch::new();
    (0..6).for_each(|seed| scratch.write(&format!("in/{seed}.cnf"), large(seed)));
    let text = scratch.train("in tuning.seconds=4 tuning.method=cdcl validation.instances=5");
    assert_says(&text, "method: cdcl");
    assert_says(&text, "on up to 4 instances");
    assert_says(&text, "options, from ");
    assert_says(&text, "over plain solve, on 2 whole held-out instances");
    assert!(!text.contains("round 1"), "{text}");
    assert!(scratch.best_model().settings().method.is_some());
    assert_says(
        &fs::read_to_string(scratch.run.file("report.html")).unwrap(),
        "</h1>\n<p>Speed-up ",
    );
    assert_says(&Scratch::new().refuse("tuning.method=luck"), "lookahead, cubes, cdcl");
}

#[test]
fn a_model_that_loses_to_plain_solve_does_what_plain_solve_does() {
    let scratch = Scratch::new();
    let text = scratch.train("--vars 41 tuning.seconds=1 tuning.method=cdcl");
    assert_says(&text, "nothing beat plain solve");
    assert_eq!(*scratch.best_model().settings(), Settings::of_method(Settings::PLAIN));
}

#[test]
#[cfg(feature = "milp")]
fn integer_programs_are_raced_tuned_and_played_with_no_config() {
    let (scratch, task) = (Scratch::new(), mcfs::Domains::builtin().named("milp").unwrap());
    let family = mcfs_core::GeneratorSpec::new("auctions").with("vars", 300);
    for seed in 0..6 {
        scratch.write(&format!("in/{seed}.mps"), task.text(&family, seed).unwrap());
    }
    let options = "in rounds.count=1 rounds.shards=2 tuning.seconds=4";
    let text = crate::support::expect(0, &scratch.bare(options).output().unwrap());
    for words in ["method: tree", "round 1", "over plain solve, on 2 whole held-out instances"] {
        assert_says(&text, words);
    }
    assert_says(&fs::read_to_string(scratch.run.file("config.toml")).unwrap(), "shortlist = 8");
}

//! The options of `CaDiCaL` that training may choose. Under any of them, every lemma still follows by unit
//! propagation.

use mcfs_core::{Knob, Settings};

const PREFIX: &str = "cdcl.";

/// Each is named `cdcl.` and then as `CaDiCaL` names it. Those that change the search most come first, since a
/// short training tries only the first few.
pub const KNOBS: [Knob; 32] = [
    Knob::choice("cdcl.stabilize", &[1.0, 0.0])
        .with_help("Whether it alternates with a mode of few restarts"),
    Knob::choice("cdcl.stabilizeonly", &[0.0, 1.0]).with_help("Whether it stays in that mode"),
    Knob::choice("cdcl.elim", &[1.0, 0.0]).with_help("Whether variables are eliminated"),
    Knob::choice("cdcl.inprobing", &[1.0, 0.0])
        .with_help("Whether it probes, sweeps and vivifies between searches"),
    Knob::choice("cdcl.phase", &[1.0, 0.0])
        .with_help("The value that a variable is first tried with"),
    Knob::choice("cdcl.score", &[1.0, 0.0])
        .with_help("Whether the stable mode decides by scores, and not by recency"),
    Knob::choice("cdcl.shrink", &[3.0, 0.0])
        .with_help("How hard it tries to shorten a learned clause"),
    Knob::choice("cdcl.restartint", &[2.0, 20.0, 200.0])
        .with_help("The fewest conflicts between two restarts"),
    Knob::choice("cdcl.reducetarget", &[75.0, 45.0, 92.0])
        .with_help("The percentage of the removable learned clauses that a reduction removes"),
    Knob::choice("cdcl.target", &[1.0, 0.0, 2.0]).with_help(
        "Whether it steers towards its longest trail: never, in the stable mode, or always",
    ),
    Knob::choice("cdcl.rephase", &[1.0, 0.0])
        .with_help("Whether saved values are reset now and then"),
    Knob::choice("cdcl.walk", &[1.0, 0.0]).with_help("Whether local search proposes values"),
    Knob::choice("cdcl.reverse", &[0.0, 1.0])
        .with_help("Whether the first variables are decided first"),
    Knob::choice("cdcl.scorefactor", &[950.0, 850.0, 990.0])
        .with_help("What is left of a score after a conflict, in thousandths"),
    Knob::choice("cdcl.bumpreason", &[1.0, 0.0])
        .with_help("Whether the reasons of a learned clause are bumped too"),
    Knob::choice("cdcl.chrono", &[1.0, 0.0]).with_help("Whether it may backtrack chronologically"),
    Knob::choice("cdcl.restartmarginfocused", &[10.0, 25.0])
        .with_help("By how many percent the recent glue must rise for a restart"),
    Knob::choice("cdcl.reduceint", &[25.0, 8.0, 100.0])
        .with_help("How long it waits between two reductions of the learned clauses"),
    Knob::choice("cdcl.tier2limit", &[90.0, 70.0])
        .with_help("The percentage of clause uses that the better-kept clauses account for"),
    Knob::choice("cdcl.otfs", &[1.0, 0.0])
        .with_help("Whether clauses are strengthened during conflict analysis"),
    Knob::choice("cdcl.eagersubsume", &[1.0, 0.0])
        .with_help("Whether a learned clause removes recent ones"),
    Knob::choice("cdcl.elimint", &[2000.0, 300.0, 15000.0])
        .with_help("The conflicts before the first elimination"),
    Knob::choice("cdcl.elimboundmax", &[16.0, 0.0])
        .with_help("The most clauses that eliminating a variable may add"),
    Knob::choice("cdcl.elimdef", &[0.0, 1.0])
        .with_help("Whether elimination looks for any definition, and not only for gates"),
    Knob::choice("cdcl.preprocesslight", &[0.0, 1.0])
        .with_help("Whether it simplifies before its first decision"),
    Knob::choice("cdcl.inprobeint", &[100.0, 20.0, 500.0]).with_help(
        "How long the solver waits between two rounds of probing and other inprocessing",
    ),
    Knob::choice("cdcl.vivifyeffort", &[50.0, 10.0, 200.0])
        .with_help("The effort of vivification, in thousandths of the search"),
    Knob::choice("cdcl.sweepeffort", &[100.0, 0.0, 600.0])
        .with_help("The effort of looking for equivalences, likewise"),
    Knob::choice("cdcl.congruence", &[1.0, 0.0]).with_help("Whether equal gates are merged"),
    Knob::choice("cdcl.subsume", &[1.0, 0.0]).with_help("Whether subsumed clauses are removed"),
    Knob::choice("cdcl.ternary", &[1.0, 0.0]).with_help("Whether ternary clauses are resolved"),
    // Alone it changes nothing, so no trial is spent on it.
    Knob::choice("cdcl.preprocessinit", &[2e6, 5e7])
        .tuned_if(false)
        .with_help("The effort of simplifying before the first decision"),
];

/// The same `settings`, but unless they forbid it, the solver's light preprocessing is on and has ample effort. It merges
/// equivalent variables, of which the halves of a miter have many that the search is slow to find.
pub fn merging_gates(mut settings: Settings) -> Settings {
    for (name, value) in [("cdcl.preprocesslight", 1.0), ("cdcl.preprocessinit", 5e7)] {
        settings.values.entry(name.to_owned()).or_insert(value);
    }
    settings
}

/// The options that `settings` give, by `CaDiCaL`'s names.
pub(crate) fn given(settings: &Settings) -> impl Iterator<Item = (&'static str, i32)> {
    let option = |knob: &Knob| {
        Some((knob.name.strip_prefix(PREFIX)?, settings.values.get(knob.name)?.round() as i32))
    };
    KNOBS.iter().filter_map(option)
}

#[test]
fn each_knob_is_an_option_with_that_default_and_range() {
    for knob in KNOBS {
        let (mut solver, name) = (cadical_sys::CaDiCal::new(), &knob.name[PREFIX.len()..]);
        solver.configure("default");
        assert_eq!(solver.get(name), knob.default as i32, "{name}");
        for &value in knob.choices {
            assert!(solver.set(name, value as i32) && solver.get(name) == value as i32, "{name}");
        }
    }
}

//! The options of HiGHS's MIP solver that training may choose. None changes a tolerance or a presolve rule.

use std::ffi::CString;

use mcfs_core::{Knob, Settings};

use super::binding::Highs;

const PREFIX: &str = "highs.";

/// Each is named `highs.` and then as HiGHS names it. Those that change the search most come first, since a
/// short training tries only the first few.
pub(crate) const KNOBS: [Knob; 11] = [
    Knob::choice("highs.mip_allow_restart", &[1.0, 0.0])
        .with_help("Whether it starts again once many columns are fixed"),
    // On by default in HiGHS. Without it, most small models end about a fifth sooner.
    Knob::choice("highs.mip_heuristic_run_root_reduced_cost", &[0.0, 1.0])
        .with_help("Whether it searches the columns of small reduced cost for a solution"),
    Knob::choice("highs.mip_heuristic_run_rens", &[1.0, 0.0])
        .with_help("Whether it searches the roundings of the relaxation"),
    Knob::choice("highs.mip_heuristic_run_rins", &[1.0, 0.0])
        .with_help("Whether it searches between the relaxation and the incumbent"),
    Knob::choice("highs.mip_pscost_minreliable", &[8.0, 2.0, 0.0]).with_help(
        "How often a column is tried by strong branching before its pseudocost is trusted",
    ),
    Knob::choice("highs.mip_allow_cut_separation_at_nodes", &[1.0, 0.0])
        .with_help("Whether it looks for cuts below the root"),
    Knob::choice("highs.mip_heuristic_effort", &[0.05, 0.01, 0.3])
        .with_help("The share of its pivots that go to heuristics"),
    Knob::choice("highs.mip_heuristic_run_feasibility_jump", &[1.0, 0.0])
        .with_help("Whether local search looks for a first solution"),
    Knob::choice("highs.mip_pool_soft_limit", &[10_000.0, 100.0])
        .with_help("How many cuts it keeps before they age faster"),
    Knob::choice("highs.mip_lp_age_limit", &[10.0, 3.0, 30.0])
        .with_help("How long an idle cut stays in the LP"),
    Knob::choice("highs.mip_detect_symmetry", &[1.0, 0.0])
        .with_help("Whether it looks for symmetries"),
];

/// Sets each option to its value under `settings`.
pub(super) fn apply(settings: &Settings, highs: &mut Highs) {
    for knob in KNOBS {
        if let Ok(option) = CString::new(&knob.name[PREFIX.len()..]) {
            let (value, is_whole) = (knob.value(settings), knob.default.fract() == 0.0);
            highs.set(&option, if is_whole { value.round() } else { value });
        }
    }
}

#[test]
fn highs_takes_every_choice() {
    for knob in KNOBS {
        let option = CString::new(&knob.name[PREFIX.len()..]).unwrap();
        assert!(
            knob.choices.iter().all(|value| Highs::new().try_set(&option, value)),
            "{}",
            knob.name
        );
    }
    assert!(!Highs::new().try_set(c"mip_no_such_option", 1));
}

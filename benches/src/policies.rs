//! The shipped models against the baseline, with uniform and Jeroslow-Wang branching beside them.

use anyhow::Result;
use mcfs_eval::{Contest, Policy, Summary};

use crate::sets::Sets;
use crate::{Common, print_header};

/// A test set, and what is compared on it.
struct Case {
    set: &'static str,
    subsolver: Option<&'static str>,
    /// Each with the depth at which it hands over, if that is not a model's own cut-off.
    policies: &'static [(&'static str, Option<u32>)],
}

const SGEN: &[(&str, Option<u32>)] = &[("uniform", Some(8)), ("jw", Some(8)), ("sgen", None)];
const OVER_MINISAT: &[(&str, Option<u32>)] =
    &[("uniform", Some(6)), ("jw", Some(6)), ("lookahead", Some(6))];

/// The simple rules go as deep as they do in the paper.
const CASES: [Case; 5] = [
    Case { set: "sgen-65", subsolver: None, policies: SGEN },
    Case { set: "sgen-85", subsolver: None, policies: &[SGEN[2]] },
    Case {
        set: "r3sat-300",
        subsolver: None,
        policies: &[("uniform", Some(6)), ("jw", Some(6)), ("r3sat", None)],
    },
    Case {
        set: "satfc",
        subsolver: None,
        policies: &[("uniform", Some(5)), ("jw", Some(5)), ("satfc", None)],
    },
    Case { set: "r3sat-150", subsolver: Some("minisat"), policies: OVER_MINISAT },
];

#[derive(clap::Args)]
pub struct Options {
    /// Only these of the table's sets
    #[arg(value_parser = CASES.map(|case| case.set))]
    sets: Vec<String>,
}

pub fn run(options: &Options, common: &Common, sets: &Sets) -> Result<()> {
    print_header(&[&["set", "policy"], &COLUMNS[..]].concat());
    let is_wanted =
        |case: &&Case| options.sets.is_empty() || options.sets.iter().any(|set| set == case.set);
    for case in CASES.iter().filter(is_wanted) {
        let domain = crate::unsat(case.subsolver)?;
        if case.set == "satfc" && sets.public(case.set).is_none() {
            // It is made from the FCC's data, which only --data can give.
            continue;
        }
        let files = sets.files(case.set.as_ref(), if common.quick { 1 } else { usize::MAX })?;
        let mut instances = Vec::new();
        for file in files {
            instances.push((file.display().to_string(), domain.read(&file)?.0));
        }
        let timeout = common.quick.then_some(std::time::Duration::from_millis(500));
        let mut contest = Contest::new(&*domain).timeout(timeout);
        for &(name, depth) in case.policies {
            let label = depth.map_or(name.to_owned(), |depth| format!("{name}@{depth}"));
            contest = contest.policy(label, Policy::named(&*domain, name, depth)?);
        }
        for summary in contest.run(&instances)?.summaries {
            println!("| {} | {} | {} |", case.set, summary.policy, cells(&summary));
        }
    }
    Ok(())
}

const COLUMNS: [&str; 5] =
    ["mean nodes", "fewer nodes [95%]", "geometric mean", "mean s", "speed-up [95%]"];

fn cells(summary: &Summary) -> String {
    let cells = [
        summary.mean_nodes.map(|nodes| format!("{nodes:.0}")),
        summary.fewer_nodes.map(|ratio| ratio.to_string()),
        summary.fewer_nodes.map(|ratio| format!("{:.3}", ratio.geometric)),
        summary.mean_seconds.map(|seconds| format!("{seconds:.3}")),
        summary.speed_up.map(|ratio| ratio.to_string()),
    ];
    cells.map(|cell| cell.unwrap_or_else(|| "at the limit".into())).join(" | ")
}

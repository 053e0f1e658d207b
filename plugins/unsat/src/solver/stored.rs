//! What a formula's search keeps in a checkpoint, and its tasks for other processes.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use mcfs_cnf::{Formula, Lit};
use mcfs_core::solve::{self, Identity};
use mcfs_core::{Error, Settings, TreeTop, derive_seed, write_atomically};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::cube_file::write_icnf;
use crate::engines::state::step;
use crate::engines::{Method, SplitVariables};
use crate::proof::ProofFormat;
use crate::search::{CubeTrie, Hint, Model, SearchContext};
use crate::selection::HedgePlan;

/// The input, for the tasks.
const FORMULA: &str = "formula.icnf";

pub(super) type Checkpoint = solve::Checkpoint<Setup, Hint, Option<Model>>;

/// What a search began with, and keeps.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Setup {
    pub method: Method,
    pub settings: Settings,
    /// What CDCL gets beside the tree. It starts afresh in each process.
    #[serde(default)]
    pub hedge: Option<HedgePlan>,
    #[serde(default)]
    pub top: TreeTop,
    #[serde(default)]
    pub split_on: Option<SplitVariables>,
}

impl Setup {
    /// `context`, which is of this method and these settings, as a stored search has it.
    pub fn stored<'a>(
        &self,
        context: SearchContext<'a>,
        trie: Option<&'a CubeTrie>,
    ) -> SearchContext<'a> {
        let (top, split_on) = (Arc::new(self.top.clone()), self.split_on.clone().map(Arc::new));
        SearchContext { top, split_on, trie, is_stored: true, ..context }
    }
}

/// The hash by which a checkpoint knows its formula. It tells apart inputs that differ in any
/// literal, or in their order.
pub(super) fn fingerprint(formula: &Formula) -> u64 {
    let clause = |hash, clause: &[Lit]| {
        let start = derive_seed(hash, clause.len() as u64);
        clause.iter().fold(start, |hash, literal| derive_seed(hash, literal.index() as u64))
    };
    formula.clauses().fold(0, clause)
}

fn identity(formula: &Formula) -> Identity {
    let mut identity = Identity::new("unsat", fingerprint(formula));
    identity.noun = "formula";
    identity.migration = Some(from_version_1);
    identity
}

pub(super) fn open(
    folder: &Path,
    task: Option<u32>,
    formula: &Formula,
    format: Option<ProofFormat>,
) -> Result<Checkpoint, Error> {
    match task {
        Some(index) => Checkpoint::open_task(folder, identity(formula), index),
        None => Checkpoint::open(folder, identity(formula), format.map(ProofFormat::name)),
    }
}

/// Stores the input for the tasks.
pub(super) fn publish(
    folder: &Path,
    formula: &Formula,
    cubes: Option<&Formula>,
) -> Result<(), Error> {
    let (mut text, path) = (Vec::new(), folder.join(FORMULA));
    let written = match cubes {
        Some(cubes) => write_icnf(formula, &[], cubes, &mut text),
        None => write!(text, "{formula}"),
    };
    let written = written.and_then(|()| write_atomically(&path, &text));
    written.map_err(|error| Error::Invalid(format!("{}: {error}", path.display())))
}

/// Version 1 had paths of DIMACS literals, and found out anew at each job whether a policy is asked.
#[expect(clippy::needless_pass_by_value, reason = "it is a `Migration`")]
fn from_version_1(plan: Value) -> Option<Value> {
    fn each(list: &Value, convert: impl Fn(&Value) -> Option<Value>) -> Option<Value> {
        list.as_array()?.iter().map(convert).collect()
    }
    let path = |literals: &Value| {
        each(literals, |number| {
            Some(json!(step(Lit::from_dimacs(number.as_i64()?.try_into().ok()?)?)))
        })
    };
    let job = |job: &Value| {
        let cursor = json!({"depth": job["path"].as_array()?.len(), "asks": true});
        Some(
            json!({"path": path(&job["path"])?, "cursor": cursor, "hint": {"cutoff": job["gauge"]}}),
        )
    };
    let ledger = &plan["ledger"];
    Some(json!({
        "setup": {"method": plan["method"], "settings": plan["settings"]},
        "frontier": {
            "open": each(&ledger["open"], job)?,
            "split": each(&ledger["split"], path)?,
            "tally": {"nodes": ledger["nodes"], "decisions": ledger["decisions"]},
            "finding": ledger["model"],
        },
        "tasks": each(&plan["tasks"], |jobs| Some(json!({"jobs": each(jobs, job)?, "donor": null})))?,
        "is_migrated": true,
    }))
}

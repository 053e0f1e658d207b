//! An engine's learned clauses, as steps of a proof that other solvers may share.

use std::rc::Rc;

use mcfs_cnf::Lit;
use rustc_hash::FxHashMap;

use crate::names::Names;

/// Takes the steps of a proof. Each added clause follows by unit propagation from the formula and
/// the lemmas before it. Only lemmas are deleted, each once, and all by the time that the solver is
/// dropped.
pub trait Lemmas {
    /// A clause was learned.
    fn add(&mut self, clause: &[Lit]);

    /// A lemma is needed no more.
    fn delete(&mut self, clause: &[Lit]);
}

/// The live lemmas, each under a key that its engine chooses.
pub(crate) struct Journal {
    sink: Box<dyn Lemmas>,
    names: Rc<Names>,
    live: FxHashMap<u64, Box<[Lit]>>,
    /// Those that stay to the end, whatever the engine says.
    kept: Vec<Box<[Lit]>>,
}

impl Journal {
    pub fn new(sink: Box<dyn Lemmas>, names: Rc<Names>) -> Self {
        Self { sink, names, live: FxHashMap::default(), kept: Vec::new() }
    }

    pub fn add(&mut self, key: u64, clause: impl Iterator<Item = Lit>) {
        let clause: Box<[Lit]> = clause.map(|literal| self.names.outer(literal)).collect();
        self.sink.add(&clause);
        if clause.len() <= 1 {
            self.kept.push(clause);
        } else {
            self.kept.extend(self.live.insert(key, clause));
        }
    }

    /// A key that is no lemma's is ignored.
    pub fn delete(&mut self, key: u64) {
        if let Some(clause) = self.live.remove(&key) {
            self.sink.delete(&clause);
        }
    }

    pub fn keep(&mut self, key: u64) {
        self.kept.extend(self.live.remove(&key));
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.live.values().chain(&self.kept).for_each(|clause| self.sink.delete(clause));
    }
}

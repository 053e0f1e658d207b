//! One job's steps. Writing them can't fail until the end, since a solver's callbacks can't.

use mcfs_cnf::Lit;
use mcfs_core::solve::Log;
use mcfs_core::{Error, Step};

use super::format::{ProofFormat, Word};
use super::guard::Guard;
use crate::engines::state::decision;

/// How much a job collects before it writes.
const BUFFER_BYTES: usize = 1 << 16;

pub(crate) struct ProofBuffer {
    log: Log,
    format: ProofFormat,
    bytes: Vec<u8>,
    failure: Option<Error>,
    /// The empty clause ends a proof.
    is_closed: bool,
}

impl ProofBuffer {
    pub fn new(log: &Log) -> Self {
        let is_binary = log.format() == ProofFormat::Binary.name();
        let format = if is_binary { ProofFormat::Binary } else { ProofFormat::Text };
        Self { log: log.clone(), format, bytes: Vec::new(), failure: None, is_closed: false }
    }

    /// Adds that `clause` holds under `decisions`.
    pub fn add(&mut self, decisions: &[Lit], clause: &[Lit]) {
        self.clause(false, decisions, clause);
        self.is_closed |= decisions.is_empty() && clause.is_empty();
    }

    /// Takes that back, unless it is a unit clause, whose deletion checkers disagree on.
    pub fn delete(&mut self, decisions: &[Lit], clause: &[Lit]) {
        if decisions.len() + clause.len() > 1 {
            self.clause(true, decisions, clause);
        }
    }

    /// What a [`Guard`] gains below `decision`.
    pub fn negation(&self, decision: Lit) -> Word {
        self.format.word(!decision)
    }

    /// Adds each of a node's `lemmas`. Look-ahead writes millions a second, hence the ready guard.
    pub fn add_lemmas(&mut self, guard: &Guard, lemmas: &[Lit]) {
        self.lemmas::<false>(guard, lemmas);
    }

    /// Takes them back, unless they are the root's unit clauses.
    pub fn delete_lemmas(&mut self, guard: &Guard, lemmas: &[Lit]) {
        if !guard.is_empty() {
            self.lemmas::<true>(guard, lemmas);
        }
    }

    /// Adds the clause that the decisions of `guard` fail.
    pub fn refute(&mut self, guard: &Guard) {
        self.step(false, |bytes, _| guard.write(bytes));
        self.is_closed |= guard.is_empty();
    }

    /// Ignores all further steps.
    pub fn close(&mut self) {
        self.is_closed = true;
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        self.failure.take().map_or_else(|| self.log.drain(&mut self.bytes), Err)
    }

    fn lemmas<const DELETES: bool>(&mut self, guard: &Guard, lemmas: &[Lit]) {
        for &lemma in lemmas {
            self.step(DELETES, |bytes, format| {
                guard.write(bytes);
                format.word(lemma).write(bytes);
            });
        }
    }

    fn clause(&mut self, deletes: bool, decisions: &[Lit], clause: &[Lit]) {
        let literals = clause.iter().copied().chain(decisions.iter().map(|&decision| !decision));
        self.step(deletes, |bytes, format| {
            literals.for_each(|literal| format.word(literal).write(bytes));
        });
    }

    #[inline(always)]
    fn step(&mut self, deletes: bool, literals: impl FnOnce(&mut Vec<u8>, ProofFormat)) {
        if self.is_closed || self.has_failed() {
            return;
        }
        self.format.begin(&mut self.bytes, deletes);
        literals(&mut self.bytes, self.format);
        self.format.end(&mut self.bytes);
        if self.bytes.len() >= BUFFER_BYTES {
            self.failure = self.log.drain(&mut self.bytes).err();
        }
    }
}

/// Ends a proof whose jobs are all refuted, with those that were `split` into others.
pub(crate) fn conclude(split: &[Vec<Step>], log: &Log) -> Result<(), Error> {
    let (mut proof, mut paths) = (ProofBuffer::new(log), split.iter().collect::<Vec<_>>());
    paths.sort_by_key(|path| std::cmp::Reverse(path.len()));
    for path in paths {
        proof.add(&path.iter().copied().map(decision).collect::<Vec<_>>(), &[]);
    }
    proof.flush()
}

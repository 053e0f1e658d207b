//! One job's steps. Writing them can't fail until the end, since a solver's callbacks can't.

use mcfs_cnf::Lit;
use mcfs_core::Error;

use super::outlet::{BUFFER_BYTES, Outlet};

pub(crate) struct Pen {
    outlet: Outlet,
    buffer: Vec<u8>,
    failure: Option<Error>,
    /// The empty clause ends a proof.
    is_closed: bool,
}

impl Outlet {
    pub fn pen(&self) -> Pen {
        Pen { outlet: self.clone(), buffer: Vec::new(), failure: None, is_closed: false }
    }
}

impl Pen {
    /// Adds that `clause` holds under `decisions`.
    pub fn add(&mut self, decisions: &[Lit], clause: &[Lit]) {
        self.step(false, decisions, clause);
        self.is_closed |= decisions.is_empty() && clause.is_empty();
    }

    /// Takes that back, unless it is a unit clause, whose deletion checkers disagree on.
    pub fn delete(&mut self, decisions: &[Lit], clause: &[Lit]) {
        if decisions.len() + clause.len() > 1 {
            self.step(true, decisions, clause);
        }
    }

    fn step(&mut self, deletes: bool, decisions: &[Lit], clause: &[Lit]) {
        if self.is_closed || self.has_failed() {
            return;
        }
        let (format, buffer) = (self.outlet.format, &mut self.buffer);
        format.begin(buffer, deletes);
        for literal in clause.iter().copied().chain(decisions.iter().map(|&decision| !decision)) {
            format.word(literal).write(buffer);
        }
        format.end(buffer);
        if buffer.len() >= BUFFER_BYTES {
            self.failure = self.outlet.drain(buffer).err();
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        self.failure.take().map_or_else(|| self.outlet.drain(&mut self.buffer), Err)
    }
}

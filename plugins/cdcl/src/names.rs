//! Numbers without gaps for the variables that a formula uses, in their own order.

use mcfs_cnf::{Formula, Lit};

const UNUSED: u32 = u32::MAX;

pub(crate) struct Names {
    inner: Vec<u32>,
    outer: Vec<u32>,
}

impl Names {
    pub fn of(formula: &Formula) -> Self {
        let variables = || formula.clauses().flatten().map(|literal| literal.variable() as usize);
        let mut inner = vec![UNUSED; variables().max().map_or(0, |last| last + 1)];
        variables().for_each(|variable| inner[variable] = 0);
        let mut outer = Vec::new();
        for (variable, name) in (0..).zip(&mut inner).filter(|(_, name)| **name != UNUSED) {
            *name = outer.len() as u32;
            outer.push(variable);
        }
        Self { inner, outer }
    }

    pub fn len(&self) -> u32 {
        self.outer.len() as u32
    }

    /// `None` for a variable that is in no clause.
    pub fn inner(&self, literal: Lit) -> Option<Lit> {
        let name = self.inner.get(literal.variable() as usize).filter(|&&name| name != UNUSED)?;
        Some(Lit::new(*name, literal.is_negative()))
    }

    pub fn outer(&self, literal: Lit) -> Lit {
        Lit::new(self.outer[literal.variable() as usize], literal.is_negative())
    }
}

//! A node's formula, with one flat list for each kind of clause.

use super::Local;

/// Lists of any length in one array, each behind its length.
#[derive(Clone, Debug, Default, Hash)]
pub(super) struct Lists(pub Vec<Local>);

impl Lists {
    #[inline(always)]
    pub fn push(&mut self, list: &[Local]) {
        self.0.push(list.len() as Local);
        self.0.extend_from_slice(list);
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = &[Local]> {
        let mut rest = self.0.as_slice();
        std::iter::from_fn(move || {
            let (&length, tail) = rest.split_first()?;
            let (list, tail) = tail.split_at(usize::from(length));
            rest = tail;
            Some(list)
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Clauses {
    pub binaries: Vec<[Local; 2]>,
    pub ternaries: Vec<[Local; 3]>,
    pub long: Lists,
    /// Sets of literals of which at most one is true, each in place of all its binary clauses.
    pub groups: Lists,
}

impl Clauses {
    /// Adds a clause of at least two literals.
    #[inline(always)]
    pub fn push(&mut self, clause: &[Local]) {
        match *clause {
            [a, b] => self.binaries.push([a, b]),
            [a, b, c] => self.ternaries.push([a, b, c]),
            _ => self.long.push(clause),
        }
    }

    /// Every clause outside the groups.
    pub fn iter(&self) -> impl Iterator<Item = &[Local]> {
        let binaries = self.binaries.iter().map(|clause| &clause[..]);
        let ternaries = self.ternaries.iter().map(|clause| &clause[..]);
        binaries.chain(ternaries).chain(self.long.iter())
    }

    pub fn is_empty(&self) -> bool {
        self.binaries.is_empty()
            && self.ternaries.is_empty()
            && self.long.0.is_empty()
            && self.groups.0.is_empty()
    }

    /// Closes `is_true` under unit propagation, and returns false on a conflict.
    ///
    /// The look-ahead has already propagated its own choice, so this serves other decisions only.
    pub fn propagate(&self, is_true: &mut [u8]) -> bool {
        let mut changed = true;
        while changed {
            changed = false;
            let mut visit = |clause: &[Local]| {
                let is_open = |literal: &&Local| is_true[usize::from(**literal ^ 1)] == 0;
                let open = clause.iter().filter(is_open).count();
                if open == 1
                    && let Some(&unit) = clause.iter().find(is_open)
                {
                    changed |= std::mem::replace(&mut is_true[usize::from(unit)], 1) == 0;
                }
                open > 0
            };
            if !(self.binaries.iter().all(|clause| visit(clause))
                && self.ternaries.iter().all(|clause| visit(clause))
                && self.long.iter().all(visit))
            {
                return false;
            }
            for group in self.groups.iter() {
                let mut chosen = group.iter().filter(|&&member| is_true[usize::from(member)] != 0);
                let Some(&first) = chosen.next() else { continue };
                if chosen.next().is_some() {
                    return false;
                }
                for &other in group.iter().filter(|&&member| member != first) {
                    changed |= std::mem::replace(&mut is_true[usize::from(other ^ 1)], 1) == 0;
                }
            }
        }
        true
    }
}

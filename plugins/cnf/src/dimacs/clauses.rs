//! Gathers literals into clauses, and settles where they end when zeros and header disagree.

use super::error::{Cause, MAX_LITERALS};
use crate::{Formula, Lit};

/// A warning's line and text.
pub(super) type Warning = (u64, String);

/// Appends to a list that grows with the input, and fails rather than aborts when it can't.
#[inline(always)]
pub(super) fn try_push<T>(list: &mut Vec<T>, item: T) -> Result<(), Cause> {
    if list.len() == list.capacity() {
        grow(list)?;
    }
    list.push(item);
    Ok(())
}

#[cold]
fn grow<T>(list: &mut Vec<T>) -> Result<(), Cause> {
    let room = (MAX_LITERALS as usize).saturating_sub(list.len());
    if room == 0 {
        return Err(Cause::Literals);
    }
    Ok(list.try_reserve_exact((list.len() / 2).max(256).min(room))?)
}

#[derive(Default)]
pub(super) struct Clauses {
    literals: Vec<Lit>,
    /// Where a 0 ended a clause.
    ends: Vec<u32>,
    /// Where a line ended within a clause: a clause that goes on, or one that lacks its 0.
    breaks: Vec<u32>,
    first_break_line: u64,
    /// The line of the last literal.
    last_line: u64,
    /// The line of the last 0 that stood alone.
    lone_zero_line: u64,
}

impl Clauses {
    pub fn is_empty(&self) -> bool {
        self.literals.is_empty() && self.ends.is_empty()
    }

    /// How many a 0 has ended.
    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// Whether literals have come since the last 0.
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.literals.len() > self.ends.last().map_or(0, |&end| end as usize)
    }

    /// Whether `line` has literals that no 0 has followed.
    pub fn is_open_on(&self, line: u64) -> bool {
        self.is_open() && self.last_line == line
    }

    #[inline(always)]
    pub fn push(&mut self, lit: Lit, line: u64) -> Result<(), Cause> {
        if line != self.last_line {
            if self.is_open() {
                if self.breaks.is_empty() {
                    self.first_break_line = self.last_line;
                }
                try_push(&mut self.breaks, self.literals.len() as u32)?;
            }
            self.last_line = line;
        }
        try_push(&mut self.literals, lit)
    }

    #[inline(always)]
    pub fn close(&mut self, line: u64) -> Result<(), Cause> {
        if !self.is_open() {
            self.lone_zero_line = line;
        }
        try_push(&mut self.ends, self.literals.len() as u32)
    }

    /// The formula. `header` is the header's line and the number of clauses that it declares. The caller
    /// judges a formula that has fewer.
    pub fn finish(
        mut self,
        variables: u32,
        header: Option<(u64, usize)>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Formula, Cause> {
        let has_no_zero = self.ends.is_empty();
        let lacks_last_zero = self.is_open();
        if lacks_last_zero {
            self.close(self.last_line)?;
        }
        let declared = header.map(|(_, clauses)| clauses);
        if self.has_a_clause_a_line(declared, has_no_zero) {
            self.ends.try_reserve_exact(self.breaks.len())?;
            self.ends.append(&mut self.breaks);
            self.ends.sort_unstable();
            let text = "this line and perhaps others have no closing 0: reading one clause a line";
            warnings.push((self.first_break_line, text.into()));
        } else if lacks_last_zero && !self.breaks.is_empty() {
            return Err(Cause::CutShort("its clauses span lines, and the last has no closing 0"));
        } else if lacks_last_zero {
            warnings.push((self.last_line, "the last clause has no closing 0".into()));
        }
        if let Some((line, declared)) = header {
            if self.drop_empty_clauses_after(declared) {
                let text = "ignoring a lone 0 after the declared clauses";
                warnings.push((self.lone_zero_line, text.into()));
            }
            let found = self.ends.len();
            if found > declared {
                let text =
                    format!("the header declares {declared} clauses, found {found}: all are kept");
                warnings.push((line, text));
            }
        }
        self.literals.shrink_to_fit();
        self.ends.shrink_to_fit();
        Ok(Formula::from_parts(variables, self.literals, self.ends))
    }

    /// Zeros win if the header agrees with them. Lines win if it agrees with those instead, stray
    /// zeros at the end aside, or if there is no zero to go by.
    fn has_a_clause_a_line(&self, declared: Option<usize>, has_no_zero: bool) -> bool {
        if self.breaks.is_empty() || declared.is_some_and(|declared| declared <= self.ends.len()) {
            return false;
        }
        let lines = self.ends.len() + self.breaks.len();
        let strays = self.ends.windows(2).rev().take_while(|pair| pair[0] == pair[1]).count();
        has_no_zero || declared.is_some_and(|declared| (lines - strays..=lines).contains(&declared))
    }

    /// Returns whether there were any.
    fn drop_empty_clauses_after(&mut self, declared: usize) -> bool {
        let before = self.ends.len();
        let (mut seen, mut start) = (0, 0);
        self.ends.retain(|&end| {
            seen += 1;
            let is_empty = std::mem::replace(&mut start, end) == end;
            seen <= declared || !is_empty
        });
        self.ends.len() < before
    }
}

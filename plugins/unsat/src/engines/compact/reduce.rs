//! Copies a formula under an assignment. The loops over short clauses have no branch: each writes
//! every clause, and moves on past those that are kept.

use super::clauses::Clauses;
use super::{Local, Table};

/// In a renaming, marks a false literal. The marks of a clause's literals are added up.
pub(super) const FALSE: u32 = 1 << 16;
/// In a renaming, marks a true literal.
pub(super) const TRUE: u32 = 1 << 20;

/// Writes `from` into `to` under `renaming`, which gives each literal its new number or a mark.
/// The assignment must be closed under unit propagation, with no conflict.
#[inline(always)]
pub(super) fn reduce(
    from: &Clauses,
    renaming: &Table<u32>,
    to: &mut Clauses,
    kept: &mut Vec<Local>,
) {
    let rename = |literal: Local| renaming[usize::from(literal)];
    to.binaries.resize(from.binaries.len() + from.ternaries.len(), [0; 2]);
    to.ternaries.resize(from.ternaries.len(), [0; 3]);
    let (binaries, ternaries) = (to.binaries.as_mut_slice(), to.ternaries.as_mut_slice());
    let (mut binary_count, mut ternary_count) = (0, 0);
    for clause in &from.binaries {
        let (a, b) = (rename(clause[0]), rename(clause[1]));
        binaries[binary_count] = [a as Local, b as Local];
        binary_count += usize::from(a | b < FALSE);
    }
    for clause in &from.ternaries {
        let (a, b, c) = (rename(clause[0]), rename(clause[1]), rename(clause[2]));
        let marks = (a + b + c) / FALSE;
        ternaries[ternary_count] = [a as Local, b as Local, c as Local];
        ternary_count += usize::from(marks == 0);
        let lowest = a.min(b).min(c);
        // A false literal has no low bits, so the sum is that of the other two.
        binaries[binary_count] = [lowest as Local, (a + b + c - lowest) as Local];
        binary_count += usize::from(marks == 1);
    }
    to.binaries.truncate(binary_count);
    to.ternaries.truncate(ternary_count);

    to.long.0.clear();
    for clause in from.long.iter() {
        if keep_free(clause, renaming, kept) & TRUE == 0 {
            to.push(kept);
        }
    }
    to.groups.0.clear();
    for group in from.groups.iter() {
        keep_free(group, renaming, kept);
        match **kept {
            [] | [_] => {}
            [a, b] => to.binaries.push([a ^ 1, b ^ 1]),
            _ => to.groups.push(kept),
        }
    }
}

/// Leaves the renamed free literals of `list` in `kept`, and returns the union of all marks.
#[inline(always)]
fn keep_free(list: &[Local], renaming: &Table<u32>, kept: &mut Vec<Local>) -> u32 {
    kept.resize(list.len(), 0);
    let (mut count, mut marks) = (0, 0);
    for &literal in list {
        let renamed = renaming[usize::from(literal)];
        kept[count] = renamed as Local;
        count += usize::from(renamed < FALSE);
        marks |= renamed;
    }
    kept.truncate(count);
    marks
}

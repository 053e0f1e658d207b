//! XOR lines as clauses. Each added variable is a function of the file's own, so counts stay the same.

use super::error::Cause;
use super::{MAX_LITERALS, MAX_VARIABLES};
use crate::{Formula, Lit};

/// The most variables of one piece, which takes 2^(this - 1) clauses.
const PIECE: usize = 4;

/// Adds to `formula` that an odd number of the literals of each of `xors` are true.
pub(super) fn encode(formula: &mut Formula, xors: &Formula) -> Result<(), Cause> {
    let added = xors.literal_count() / (PIECE - 2);
    if formula.variables() as usize + added > 2 * MAX_VARIABLES as usize
        || formula.literal_count() + 16 * xors.literal_count() > MAX_LITERALS as usize
    {
        return Err(Cause::Literals);
    }
    for xor in xors.clauses() {
        let is_odd = xor.iter().filter(|literal| literal.is_negative()).count() % 2 == 0;
        let mut all: Vec<u32> = xor.iter().map(|literal| literal.variable()).collect();
        all.sort_unstable();
        let unpaired = all.chunk_by(u32::eq).filter(|same| same.len() % 2 == 1);
        let mut rest: Vec<u32> = unpaired.map(|same| same[0]).collect();
        while rest.len() > PIECE {
            let (mut piece, sum) = (rest.split_off(rest.len() + 1 - PIECE), formula.variables());
            piece.push(sum);
            add_parity(formula, &piece, false);
            rest.push(sum);
        }
        add_parity(formula, &rest, is_odd);
    }
    Ok(())
}

/// A clause against each assignment of the other parity.
fn add_parity(formula: &mut Formula, variables: &[u32], is_odd: bool) {
    for bits in (0..1_u32 << variables.len()).filter(|bits| (bits.count_ones() % 2 == 1) != is_odd)
    {
        let literal =
            |(place, &variable): (usize, &u32)| Lit::new(variable, bits >> place & 1 == 1);
        formula.push(&variables.iter().enumerate().map(literal).collect::<Vec<_>>());
    }
}

//! Gauss-Jordan elimination on a dense matrix of bits.

use super::equation::Equation;

/// A larger matrix is not made: 64 MiB.
const MOST_WORDS: usize = 1 << 23;
/// Looking at one bit of a row misses the cache, and so costs as much as adding this many words.
const WORDS_A_LOOK: usize = 8;

/// The same system in reduced row echelon form: no pivot is in another equation, and each is of the
/// lowest `rank` in its own. An inconsistent system becomes the one equation 0 = 1.
///
/// `None` if that takes more than `budget` operations on words, which it deducts.
pub(super) fn reduce<R: Ord>(
    equations: &[Equation],
    rank: impl Fn(u32) -> R,
    budget: &mut usize,
) -> Option<Vec<Equation>> {
    let mut columns: Vec<u32> = equations.iter().flat_map(|row| &row.variables).copied().collect();
    columns.sort_unstable();
    columns.dedup();
    let mut column_of = vec![0; columns.last().map_or(0, |&last| last as usize + 1)];
    columns.sort_by_cached_key(|&variable| rank(variable));
    (0..).zip(&columns).for_each(|(column, &variable)| column_of[variable as usize] = column);

    // The column after the last variable's is the right-hand side.
    let (side, width) = (columns.len(), columns.len() / 64 + 1);
    let words = width.checked_mul(equations.len()).filter(|&words| words <= MOST_WORDS)?;
    let mut matrix = vec![0_u64; words];
    for (row, equation) in matrix.chunks_mut(width).zip(equations) {
        let set = equation.variables.iter().map(|&variable| column_of[variable as usize]);
        for column in set.chain(equation.is_odd.then_some(side as u32)) {
            row[column as usize / 64] |= 1 << (column % 64);
        }
    }

    for index in 0..equations.len() {
        let (before, rest) = matrix.split_at_mut(index * width);
        let (row, after) = rest.split_at_mut(width);
        let Some(pivot) = set_bits(row).next() else { continue };
        if pivot == side {
            return Some(vec![Equation { variables: Vec::new(), is_odd: true }]);
        }
        let (word, mut spent) = (pivot / 64, WORDS_A_LOOK * equations.len());
        let others = before.chunks_mut(width).chain(after.chunks_mut(width));
        for other in others.filter(|other| other[word] >> (pivot % 64) & 1 == 1) {
            other[word..].iter_mut().zip(&row[word..]).for_each(|(sum, term)| *sum ^= term);
            spent += width - word;
        }
        *budget = budget.checked_sub(spent)?;
    }

    let equation = |row: &[u64]| Equation {
        variables: set_bits(row).filter_map(|column| columns.get(column).copied()).collect(),
        is_odd: row[side / 64] >> (side % 64) & 1 == 1,
    };
    Some(matrix.chunks(width).map(equation).filter(|row| !row.variables.is_empty()).collect())
}

fn set_bits(row: &[u64]) -> impl Iterator<Item = usize> {
    row.iter().enumerate().flat_map(|(index, &word)| {
        std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
            .take_while(|&rest| rest != 0)
            .map(move |rest| 64 * index + rest.trailing_zeros() as usize)
    })
}

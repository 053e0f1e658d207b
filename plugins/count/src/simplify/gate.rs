//! Finds the clauses of a variable that define it.
//!
//! Take the variable out of its clauses. If what is left has no model, then under any values of its neighbours one of
//! the clauses forces it.

use mcfs_cnf::Lit;

/// The search gives up after so many branchings.
const MOST_BRANCHINGS: u32 = 200;

/// A set of up to 128 clauses, by their places.
pub(super) type Core = u128;

/// The places in `core`.
pub(super) fn members(core: Core) -> impl Iterator<Item = usize> {
    (0..Core::BITS as usize).filter(move |place| core >> place & 1 == 1)
}

/// A clause over up to 128 variables: the bits of its positive and of its negative literals.
type Mask = [u128; 2];

/// Some of the `clauses` that define `variable`, if it finds such. It counts its `steps`.
pub(super) fn gate(variable: u32, clauses: &[&[Lit]], steps: &mut usize) -> Option<Core> {
    let mut neighbours: Vec<u32> = clauses.concat().iter().map(|own| own.variable()).collect();
    *steps += 4 * neighbours.len();
    neighbours.sort_unstable();
    neighbours.dedup();
    if clauses.len().max(neighbours.len()) > Core::BITS as usize {
        return None;
    }
    let mut masks = vec![Mask::default(); clauses.len()];
    for (mask, clause) in masks.iter_mut().zip(clauses) {
        for literal in clause.iter().filter(|own| own.variable() != variable) {
            let bit = neighbours.partition_point(|&other| other < literal.variable());
            mask[usize::from(literal.is_negative())] |= 1 << bit;
        }
    }
    let mut search = Search { masks: &masks, branchings: 0, steps };
    let mut core = search.refute(Core::MAX, Mask::default())?;
    // A smaller gate makes fewer resolvents. Long clauses are the least likely to belong to it.
    let mut places: Vec<usize> = members(core).collect();
    places.sort_by_key(|&place| std::cmp::Reverse(clauses[place].len()));
    for place in places {
        search.branchings = 0;
        if core >> place & 1 == 1 {
            core = search.refute(core & !(1 << place), Mask::default()).unwrap_or(core);
        }
    }
    Some(core)
}

struct Search<'a> {
    masks: &'a [Mask],
    branchings: u32,
    steps: &'a mut usize,
}

impl Search<'_> {
    /// Those of the `allowed` clauses that refute the `assigned` literals. `None` at a model, or if it gives up.
    fn refute(&mut self, allowed: Core, assigned: Mask) -> Option<Core> {
        *self.steps += self.masks.len();
        let [is_true, is_false] = assigned;
        let is_open = |&(place, [positive, negative]): &(usize, &Mask)| {
            allowed >> place & 1 == 1 && positive & is_true | negative & is_false == 0
        };
        let free = |[positive, negative]: &Mask| (positive | negative) & !(is_true | is_false);
        let open = self.masks.iter().enumerate().filter(is_open);
        let (place, shortest) = open.min_by_key(|(_, mask)| free(mask).count_ones())?;
        let free = free(shortest);
        if free == 0 {
            return Some(1 << place);
        }
        self.branchings += u32::from(free.count_ones() > 1);
        if self.branchings > MOST_BRANCHINGS {
            return None;
        }
        let bit = 1 << free.trailing_zeros();
        let mut sides = [[is_true | bit, is_false], [is_true, is_false | bit]];
        if shortest[0] & bit == 0 {
            sides.reverse();
        }
        Some(self.refute(allowed, sides[0])? | self.refute(allowed, sides[1])?)
    }
}

#[test]
fn an_and_gate_is_found_among_other_clauses() {
    let literals = |numbers: &[i32]| -> Vec<Lit> {
        numbers.iter().filter_map(|&number| Lit::from_dimacs(number)).collect()
    };
    let clauses = [&[1, 4, 5][..], &[-1, 2], &[-1, 3], &[-1, -4], &[1, -2, -3]].map(literals);
    let clauses = clauses.each_ref().map(Vec::as_slice);
    assert_eq!(gate(0, &clauses, &mut 0), Some(0b10110));
    assert_eq!(gate(0, &clauses[..4], &mut 0), None);
}

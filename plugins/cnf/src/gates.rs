//! Telling the encoding of a circuit from other formulas.

use rustc_hash::FxHashSet;

use crate::{Formula, Lit};

/// The share of a circuit's variables that are outputs of AND gates. It is low since a circuit has other gates too, and
/// other formulas have next to none.
const LEAST_SHARE_OF_OUTPUTS: f64 = 0.1;

impl Formula {
    /// Whether many of its variables are outputs of AND gates with two inputs.
    ///
    /// ```
    /// let and = mcfs_cnf::dimacs::parse(&b"p cnf 3 3\n-1 2 0\n-1 3 0\n1 -2 -3 0\n"[..], "and")?.formula;
    /// assert!(and.is_circuit());
    /// # Ok::<(), mcfs_cnf::dimacs::Error>(())
    /// ```
    pub fn is_circuit(&self) -> bool {
        let pair = |one: Lit, other: Lit| [one.min(other), one.max(other)];
        let binary = |clause: &[Lit]| <[Lit; 2]>::try_from(clause).ok().map(|[a, b]| pair(a, b));
        let binaries: FxHashSet<_> = self.clauses().filter_map(binary).collect();
        let mut outputs = FxHashSet::default();
        for [a, b, c] in self.clauses().filter_map(|clause| <[Lit; 3]>::try_from(clause).ok()) {
            let exclude = |one: Lit, other: Lit| binaries.contains(&pair(!one, !other));
            // Where all three exclude each other, they are a choice of one, and none is the output.
            match (exclude(a, b), exclude(a, c), exclude(b, c)) {
                (true, true, false) => outputs.insert(a.variable()),
                (true, false, true) => outputs.insert(b.variable()),
                (false, true, true) => outputs.insert(c.variable()),
                _ => false,
            };
        }
        outputs.len() as f64 > LEAST_SHARE_OF_OUTPUTS * self.used_variables() as f64
    }
}

#[test]
fn choices_and_random_clauses_are_no_circuit() {
    let one_of_three = &b"p cnf 3 4\n1 2 3 0\n-1 -2 0\n-1 -3 0\n-2 -3 0\n"[..];
    assert!(!crate::dimacs::parse(one_of_three, "choice").unwrap().formula.is_circuit());
    assert!(!crate::generate::pigeonhole(3).unwrap().is_circuit());
    assert!(!crate::generate::sgen(41, 1).unwrap().is_circuit());
}

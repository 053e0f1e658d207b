//! Another tool's cubes, as the top of the tree.
//!
//! They only say where to branch. Whatever they leave out is searched as well, so the answer is the
//! formula's own.

use mcfs_cnf::{Formula, Lit};

/// The tree of the cubes' common beginnings.
#[derive(Default)]
pub(crate) struct CubeTrie {
    forks: Vec<Fork>,
}

struct Fork {
    variable: u32,
    /// The forks below its positive and its negative literal.
    below: [Option<u32>; 2],
}

impl CubeTrie {
    /// A cube is followed for as long as it agrees with the earlier ones on the next variable.
    pub fn new(cubes: &Formula) -> Self {
        let mut forks: Vec<Fork> = Vec::new();
        for cube in cubes.clauses() {
            let (mut place, mut above) = ((!forks.is_empty()).then_some(0), None::<(u32, usize)>);
            for literal in cube {
                let own = place.unwrap_or_else(|| {
                    let new = forks.len() as u32;
                    forks.push(Fork { variable: literal.variable(), below: [None; 2] });
                    if let Some((parent, side)) = above {
                        forks[parent as usize].below[side] = Some(new);
                    }
                    new
                });
                let (fork, side) = (&forks[own as usize], usize::from(literal.is_negative()));
                if fork.variable != literal.variable() {
                    break;
                }
                (place, above) = (fork.below[side], Some((own, side)));
            }
        }
        Self { forks }
    }

    pub fn root(&self) -> Option<u32> {
        (!self.forks.is_empty()).then_some(0)
    }

    /// The first fork from `place` on whose variable is among the sorted `free` ones. Above it, the
    /// way follows the literals that `is_true`.
    pub fn skip(&self, place: u32, free: &[u32], is_true: impl Fn(Lit) -> bool) -> Option<u32> {
        let next = |&place: &u32| {
            let Fork { variable, below } = self.forks[place as usize];
            below[usize::from(is_true(Lit::new(variable, true)))]
        };
        std::iter::successors(Some(place), next)
            .find(|&place| free.binary_search(&self.variable(place)).is_ok())
    }

    pub fn variable(&self, place: u32) -> u32 {
        self.forks[place as usize].variable
    }

    pub fn below(&self, place: u32, decision: Lit) -> Option<u32> {
        self.forks[place as usize].below[usize::from(decision.is_negative())]
    }
}

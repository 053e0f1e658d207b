//! A tree policy that a config names as `type = "optimist"`.

use mcfs_core::rand::seq::IteratorRandom;
use mcfs_core::{Arm, Choice, Error, Rng, TreePolicy, check_range, typetag};
use serde::{Deserialize, Serialize};

/// Tries the subsolver's action, then the others in random order, and then the one that would be
/// cheapest if its cost so far were too high by `margin / sqrt(visits)` of itself.
#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Optimist {
    margin: f64,
}

#[typetag::serde(name = "optimist")]
impl TreePolicy for Optimist {
    fn select(&mut self, choice: &Choice<'_>, rng: &mut Rng) -> usize {
        let arms = choice.arms;
        if let Some(root) = choice.root.filter(|root| root.done == 0) {
            return root.subsolver_arm;
        }
        let hope = |arm: &Arm| arm.cost * (1.0 - self.margin / f64::from(arm.visits).sqrt());
        let best = || (0..arms.len()).min_by(|&a, &b| hope(&arms[a]).total_cmp(&hope(&arms[b])));
        let untried = (0..arms.len()).filter(|&index| arms[index].visits == 0);
        untried.choose(rng).or_else(best).unwrap_or_default()
    }

    fn commit(&mut self, choice: &Choice<'_>) -> usize {
        choice.cheapest()
    }

    fn check(&self) -> Result<(), Error> {
        check_range("tree.margin", self.margin, 0.0..=1.0)
    }
}

#[test]
fn it_keeps_the_contract() {
    mcfs_core::conformance::check_tree_policy(&Optimist { margin: 0.5 }).unwrap();
}

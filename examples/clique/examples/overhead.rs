//! Times the framework's proof of an optimum beside a plain recursive loop on the same tree.

use std::time::Instant;

use clique::{Clique, GRAPHS, State};
use mcfs_core::solve::Solver;
use mcfs_core::{Domain, Objective, Reader, Rng, Subsolver, seeded};

/// Gives its nodes.
fn recurse(state: &State, best: &mut f64, rng: &mut Rng) -> u64 {
    if Clique.is_leaf(state) {
        *best = best.max(Clique.value(state));
        return 1;
    }
    if Clique.bound(state) <= *best {
        return 1;
    }
    let children = Clique.children(state, Clique.choose(state), rng);
    1 + children.iter().map(|child| recurse(child, best, rng)).sum::<u64>()
}

fn main() -> Result<(), mcfs_core::Error> {
    for file in std::env::args().skip(1) {
        let root = GRAPHS.read(file.as_ref())?.state;
        let (mut plain, mut framework) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..3 {
            let start = Instant::now();
            let mut best = f64::NEG_INFINITY;
            let nodes = recurse(&root, &mut best, &mut seeded(0));
            plain = plain.min(start.elapsed().as_secs_f64());
            let start = Instant::now();
            assert_eq!(Solver::new(&Clique).solve(&root)?.nodes, nodes);
            framework = framework.min(start.elapsed().as_secs_f64());
        }
        println!(
            "{file}: loop {plain:.3} s, framework {framework:.3} s, ratio {:.2}",
            framework / plain
        );
    }
    Ok(())
}

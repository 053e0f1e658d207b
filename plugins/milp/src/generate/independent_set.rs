//! The largest independent set of a Barabási-Albert graph, with a row for each clique of a greedy partition
//! and for each other edge.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use mcfs_core::Rng;
use mcfs_core::rand::RngExt;

use super::binary_program::{BinaryProgram, ones};
use crate::program::Program;

/// The edges that each new vertex brings.
const AFFINITY: usize = 4;

pub(super) fn generate(vertices: usize, rng: &mut Rng) -> Program {
    let neighbours = graph(vertices, rng);
    let mut by_degree: Vec<usize> = (0..vertices).collect();
    by_degree.sort_by_key(|&vertex| Reverse(neighbours[vertex].len()));
    let (mut program, mut clique_of) = (BinaryProgram::new(vertices), vec![None; vertices]);
    for centre in by_degree {
        if clique_of[centre].is_some() {
            continue;
        }
        let mut others: Vec<usize> = neighbours[centre].iter().copied().collect();
        others.sort_by_key(|&vertex| Reverse(neighbours[vertex].len()));
        let mut clique = vec![centre];
        for other in others {
            if clique_of[other].is_none()
                && clique.iter().all(|member| neighbours[other].contains(member))
            {
                clique.push(other);
            }
        }
        clique.iter().for_each(|&member| clique_of[member] = Some(centre));
        if clique.len() > 1 {
            program.at_most(1.0, ones(clique));
        }
    }
    for (vertex, others) in neighbours.iter().enumerate() {
        for &other in others.range(..vertex).filter(|&&other| clique_of[other] != clique_of[vertex])
        {
            program.at_most(1.0, ones([other, vertex]));
        }
    }
    program.maximizing(vec![1.0; vertices])
}

/// Each new vertex picks its neighbours in proportion to their degrees.
fn graph(vertices: usize, rng: &mut Rng) -> Vec<BTreeSet<usize>> {
    let (mut neighbours, mut ends) = (vec![BTreeSet::new(); vertices], Vec::new());
    for vertex in AFFINITY..vertices {
        let mut picked: BTreeSet<usize> = (0..AFFINITY).filter(|_| ends.is_empty()).collect();
        while picked.len() < AFFINITY {
            picked.insert(ends[rng.random_range(0..ends.len())]);
        }
        for &other in &picked {
            neighbours[other].insert(vertex);
            ends.extend([other, vertex]);
        }
        neighbours[vertex] = picked;
    }
    neighbours
}

//! Small sets of variables that cut a formula's graph in two, by maximum flow.

use std::collections::VecDeque;

use mcfs_core::Rng;
use mcfs_core::rand::RngExt;

const FAR: u32 = u32::MAX;
/// After this many steps it makes no further cut.
const EFFORT: usize = 30_000_000;

/// Cuts a graph again and again, and counts its steps.
pub(crate) struct Dissection<'a> {
    graph: &'a [Vec<u32>],
    /// For each vertex, how many cuts come after its own. One that is in no cut has 0.
    pub stages: Vec<u32>,
    pub steps: usize,
}

impl<'a> Dissection<'a> {
    /// Cuts the part of `graph` that has the vertex `start`, and the sides in turn, so many `levels` deep.
    pub fn of(graph: &'a [Vec<u32>], start: u32, levels: u32, rng: &mut Rng) -> Self {
        let mut own = Self { graph, stages: vec![0; graph.len()], steps: 0 };
        own.cut(start, levels, rng);
        own
    }

    fn cut(&mut self, start: u32, levels: u32, rng: &mut Rng) {
        let (mut part, _) = self.distances(start);
        if levels == 0 || part.len() < 16 {
            return;
        }
        // The ends of the part, as seen from a random vertex and the one farthest from that.
        let (by_distance, from_one) = self.distances(part[rng.random_range(0..part.len())]);
        let (_, from_other) =
            self.distances(by_distance[part.len() - 1 - rng.random_range(0..part.len() / 4)]);
        part.sort_by_key(|&own| {
            i64::from(from_one[own as usize]) - i64::from(from_other[own as usize])
        });
        let end = (part.len() as f64 * rng.random_range(0.1..0.45)) as usize + 1;
        let (sources, sinks) = (&part[..end], &part[part.len() - end..]);
        for vertex in self.least_cut(sources, sinks) {
            self.stages[vertex as usize] = levels;
        }
        for side in [sources, sinks] {
            if let Some(&start) = side.iter().find(|&&own| self.stages[own as usize] == 0) {
                self.cut(start, levels - 1, rng);
            }
        }
    }

    /// The vertices that `start` reaches past no cut, the nearest first, and every vertex's distance.
    fn distances(&mut self, start: u32) -> (Vec<u32>, Vec<u32>) {
        let (mut reached, mut distances) = (vec![start], vec![FAR; self.graph.len()]);
        distances[start as usize] = 0;
        let mut done = 0;
        while let Some(&vertex) = reached.get(done) {
            done += 1;
            self.steps += self.graph[vertex as usize].len();
            for &next in &self.graph[vertex as usize] {
                if distances[next as usize] == FAR && self.stages[next as usize] == 0 {
                    distances[next as usize] = distances[vertex as usize] + 1;
                    reached.push(next);
                }
            }
        }
        (reached, distances)
    }

    /// The fewest vertices that meet every path from `sources` to `sinks`, or none if that takes too long.
    ///
    /// It adds paths that share no vertex for as long as it can. Each vertex `v` has an entrance `2v` and an exit
    /// `2v + 1`, and a new path may walk an old one backwards.
    fn least_cut(&mut self, sources: &[u32], sinks: &[u32]) -> Vec<u32> {
        const UNUSED: u32 = u32::MAX;
        const SOURCE: u32 = u32::MAX - 1;
        let count = self.graph.len();
        let mut is_sink = vec![false; count];
        for &sink in sinks {
            is_sink[sink as usize] = true;
        }
        // For each vertex on a path, the one before it.
        let mut before = vec![UNUSED; count];
        while self.steps < EFFORT {
            let mut parents = vec![UNUSED; 2 * count];
            let mut queue: VecDeque<u32> = sources.iter().map(|source| 2 * source).collect();
            for &entrance in &queue {
                parents[entrance as usize] = SOURCE;
            }
            let mut last = None;
            while let Some(node) = queue.pop_front() {
                let (vertex, is_exit) = (node as usize / 2, node % 2 == 1);
                if is_exit && is_sink[vertex] {
                    last = Some(node);
                    break;
                }
                let mut reach = |next: u32| {
                    if parents[next as usize] == UNUSED && self.stages[next as usize / 2] == 0 {
                        parents[next as usize] = node;
                        queue.push_back(next);
                    }
                };
                match (is_exit, before[vertex]) {
                    (false, UNUSED) => reach(node + 1),
                    (false, SOURCE) => {}
                    (false, earlier) => reach(2 * earlier + 1),
                    (true, earlier) => {
                        self.steps += self.graph[vertex].len();
                        for &next in &self.graph[vertex] {
                            reach(2 * next);
                        }
                        if earlier != UNUSED {
                            reach(node - 1);
                        }
                    }
                }
            }
            self.steps += count;
            let Some(mut node) = last else {
                let is_reached = |node: u32| parents[node as usize] != UNUSED;
                return (0..count as u32)
                    .filter(|own| is_reached(2 * own) && !is_reached(2 * own + 1))
                    .collect();
            };
            while node != SOURCE {
                let parent = parents[node as usize];
                if node % 2 == 0 {
                    before[node as usize / 2] = match parent {
                        SOURCE => SOURCE,
                        _ if parent == node + 1 => UNUSED,
                        _ => parent / 2,
                    };
                }
                node = parent;
            }
        }
        Vec::new()
    }
}

#[test]
fn two_cliques_are_cut_at_the_few_vertices_that_join_them() {
    let joins =
        |one: u32, other: u32| one != other && (one.max(other) < 22 || one.min(other) >= 19);
    let graph: Vec<Vec<u32>> =
        (0..40).map(|one| (0..40).filter(|&other| joins(one, other)).collect()).collect();
    let mut dissection = Dissection { graph: &graph, stages: vec![0; 40], steps: 0 };
    assert_eq!(dissection.least_cut(&[0, 1, 2, 3, 4], &[35, 36, 37, 38, 39]), [19, 20, 21]);
}

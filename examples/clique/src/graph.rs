//! Graphs as rows of bits, their DIMACS files, and greedy colourings.

use mcfs_core::rand::RngExt;
use mcfs_core::{Error, Line, Rng};

/// The rows of this many vertices take 50 MB.
const MOST_VERTICES: usize = 20_000;

pub struct Graph {
    /// The neighbours of each vertex.
    rows: Vec<Vec<u64>>,
    /// Each vertex's number in the file. Here the best connected come first, which makes colourings tighter.
    numbers: Vec<usize>,
}

impl Graph {
    /// `p edge VERTICES EDGES`, and then `e ONE OTHER` for each edge. A line that begins with `c` is a comment.
    pub fn parse(lines: &[Line]) -> Result<Self, Error> {
        let mut lines = lines.iter().filter(|line| !line.text.starts_with('c'));
        let header = lines
            .next()
            .ok_or_else(|| Error::plugin("there is no line `p edge VERTICES EDGES`"))?;
        let sizes = header
            .after("p edge")
            .or(header.after("p col"))
            .and_then(|rest| rest.fields::<usize, 2>());
        let [vertices, declared] =
            sizes.filter(|&[vertices, _]| vertices <= MOST_VERTICES).ok_or_else(|| {
                header.error(format!(
                    "expected `p edge VERTICES EDGES`, with up to {MOST_VERTICES} vertices"
                ))
            })?;
        let mut neighbours = vec![Vec::new(); vertices];
        let mut edges = 0;
        for line in lines {
            let ends = line.after("e").and_then(|rest| rest.fields::<usize, 2>());
            let [one, other] = ends
                .filter(|ends| ends.iter().all(|end| (1..=vertices).contains(end)))
                .ok_or_else(|| {
                    line.error(format!("expected `e` and two vertices from 1 to {vertices}"))
                })?;
            neighbours[one - 1].push(other - 1);
            neighbours[other - 1].push(one - 1);
            edges += 1;
        }
        if edges < declared {
            return Err(header.error(format!(
                "there are only {edges} of {declared} edges: the file seems cut short"
            )));
        }
        Ok(Self::of(&neighbours))
    }

    /// Puts a vertex of least degree last, again and again.
    fn of(neighbours: &[Vec<usize>]) -> Self {
        let mut degrees: Vec<_> = neighbours.iter().map(Vec::len).collect();
        let (mut numbers, mut places): (Vec<_>, _) =
            ((1..=neighbours.len()).collect(), vec![0; neighbours.len()]);
        for place in (0..numbers.len()).rev() {
            let least =
                (0..=place).rev().min_by_key(|&at| degrees[numbers[at] - 1]).unwrap_or(place);
            numbers.swap(least, place);
            places[numbers[place] - 1] = place;
            for &other in &neighbours[numbers[place] - 1] {
                degrees[other] -= 1;
            }
        }
        let mut rows = vec![vec![0; numbers.len().div_ceil(64)]; numbers.len()];
        for (vertex, own) in neighbours.iter().enumerate() {
            for &other in own.iter().filter(|&&other| other != vertex) {
                rows[places[vertex]][places[other] / 64] |= 1 << (places[other] % 64);
            }
        }
        Self { rows, numbers }
    }

    pub fn vertices(&self) -> u32 {
        self.rows.len() as u32
    }

    pub fn joins(&self, one: u32, other: u32) -> bool {
        self.rows[one as usize][other as usize / 64] >> (other % 64) & 1 == 1
    }

    pub fn numbers_in_file(&self, vertices: &[u32]) -> Vec<i64> {
        let mut numbers: Vec<_> =
            vertices.iter().map(|&vertex| self.numbers[vertex as usize] as i64).collect();
        numbers.sort_unstable();
        numbers
    }

    /// Fills one colour after the other, each with the first vertices that fit.
    pub fn colour(&self, vertices: impl Iterator<Item = u32>) -> Vec<(u32, u32)> {
        let words = self.rows.len().div_ceil(64);
        let (mut sets, mut count) = (vec![0_u64; 2 * words], 0);
        let (uncoloured, fitting) = sets.split_at_mut(words);
        for vertex in vertices {
            uncoloured[vertex as usize / 64] |= 1 << (vertex % 64);
            count += 1;
        }
        let (mut coloured, mut colour) = (Vec::with_capacity(count), 0);
        while coloured.len() < count {
            colour += 1;
            fitting.copy_from_slice(uncoloured);
            for word in 0..words {
                while fitting[word] != 0 {
                    let bit = fitting[word].trailing_zeros() as usize;
                    coloured.push(((64 * word + bit) as u32, colour));
                    uncoloured[word] &= !(1 << bit);
                    fitting[word] &= !(1 << bit);
                    for (own, near) in
                        fitting[word..].iter_mut().zip(&self.rows[64 * word + bit][word..])
                    {
                        *own &= !near;
                    }
                }
            }
        }
        coloured
    }
}

/// A random graph with nine tenths of all edges.
pub fn write(vertices: usize, rng: &mut Rng) -> String {
    let pairs =
        (1..=vertices).flat_map(|one| (1..one).map(move |other| format!("e {one} {other}\n")));
    let edges: Vec<_> = pairs.filter(|_| rng.random_bool(0.9)).collect();
    format!("p edge {vertices} {}\n{}", edges.len(), edges.concat())
}

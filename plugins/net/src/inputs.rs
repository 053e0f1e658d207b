//! What the network adds to an observation: signs, degrees, sizes and means.

use std::sync::LazyLock;

use mcfs_core::{Error, Observation, Schema};

/// Raw counts are cut off here, after scaling, so that a huge state can't swamp the value head.
const MAX_SCALED_COUNT: f32 = 8.0;

/// The lengths of the vectors in [`Inputs`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct InputSizes {
    /// Of one side in [`Inputs::sides`].
    pub side: usize,
    /// Of one row in [`Inputs::rows`].
    pub row: usize,
    /// Of [`Inputs::graph`].
    pub graph: usize,
    /// Of [`Inputs::summary`].
    pub summary: usize,
}

impl InputSizes {
    /// The lengths for observations of this schema.
    pub fn of(schema: Schema) -> Self {
        let (side, row, graph) = (schema.side_features + 3, schema.row_features + 1, 2);
        Self { side, row, graph, summary: graph + 3 + side + row }
    }
}

/// The dense inputs of one observation.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Inputs {
    /// For each side: its features, its log degree, and its sign as one of two flags.
    pub sides: Vec<f32>,
    /// For each row: its features and its log length.
    pub rows: Vec<f32>,
    /// The log numbers of columns and rows.
    pub graph: [f32; 2],
    /// For the value head: `graph`, the numbers of columns and rows themselves, and the means of
    /// the hints, of `sides` and of `rows`.
    pub summary: Vec<f32>,
    /// For each side: its number of entries.
    pub degrees: Vec<u32>,
}

impl Inputs {
    /// Replaces the inputs by those of `observation`, in the same memory.
    ///
    /// # Errors
    /// If the observation has another schema, or its parts don't fit one another.
    pub fn read(&mut self, observation: &Observation, schema: Schema) -> Result<(), Error> {
        if observation.schema() != schema {
            let found = observation.schema();
            return Err(Error::Invalid(format!("the network takes {schema:?}, not {found:?}")));
        }
        // The full check reads every number, so it only runs to put a fault into words.
        if !self.count_degrees(observation) || !has_consistent_lengths(observation) {
            observation.check()?;
        }
        let sizes = InputSizes::of(schema);

        let features = schema.side_features;
        self.sides.resize(self.degrees.len() * sizes.side, 0.0);
        for (side, input) in self.sides.chunks_exact_mut(sizes.side).enumerate() {
            let negative = (side % 2) as f32;
            let (own, added) = input.split_at_mut(features);
            own.copy_from_slice(&observation.side_features()[side * features..][..features]);
            added.copy_from_slice(&[log_count(self.degrees[side]), 1.0 - negative, negative]);
        }

        let features = schema.row_features;
        let mut start = 0;
        self.rows.resize(observation.rows() * sizes.row, 0.0);
        for (row, input) in self.rows.chunks_exact_mut(sizes.row).enumerate() {
            let end = observation.row_ends()[row];
            let (own, added) = input.split_at_mut(features);
            own.copy_from_slice(&observation.row_features()[row * features..][..features]);
            added[0] = log_count(end - start);
            start = end;
        }

        let [columns, rows] = observation.whole_size();
        self.graph = [columns, rows].map(|count| log_count(count) - 2.0);
        self.summary.clear();
        self.summary.extend(self.graph);
        let counts = [columns as f32 / 64.0, rows as f32 / 512.0];
        self.summary.extend(counts.map(|count| count.min(MAX_SCALED_COUNT)));
        push_means(&mut self.summary, observation.hints(), 1);
        push_means(&mut self.summary, &self.sides, sizes.side);
        push_means(&mut self.summary, &self.rows, sizes.row);
        Ok(())
    }

    /// Returns whether every entry lies in a column.
    fn count_degrees(&mut self, observation: &Observation) -> bool {
        self.degrees.clear();
        self.degrees.resize(2 * observation.columns(), 0);
        let mut entries = observation.entries().iter();
        entries.all(|entry| self.degrees.get_mut(entry.side()).map(|degree| *degree += 1).is_some())
    }
}

fn has_consistent_lengths(observation: &Observation) -> bool {
    let (schema, ends) = (observation.schema(), observation.row_ends());
    observation.columns() > 0
        && observation.side_features().len() == 2 * observation.columns() * schema.side_features
        && observation.row_features().len() == ends.len() * schema.row_features
        && ends.is_sorted()
        && ends.last().map_or(0, |&end| end as usize) == observation.entries().len()
}

/// Half the logarithm of `1 + count`, which keeps the usual counts of order one.
fn log_count(count: u32) -> f32 {
    fn compute(count: usize) -> f32 {
        (0.5 * (count as f64).ln_1p()) as f32
    }
    static SMALL: LazyLock<[f32; 256]> = LazyLock::new(|| std::array::from_fn(compute));
    SMALL.get(count as usize).copied().unwrap_or_else(|| compute(count as usize))
}

/// Appends the mean of the vectors of `length` in `vectors`, or zeros if there are none.
fn push_means(means: &mut Vec<f32>, vectors: &[f32], length: usize) {
    let count = (vectors.len() / length).max(1) as f32;
    let sum = |offset| vectors.chunks_exact(length).map(|vector| vector[offset]).sum::<f32>();
    means.extend((0..length).map(|offset| sum(offset) / count));
}

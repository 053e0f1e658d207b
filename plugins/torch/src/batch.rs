//! Several observations as one: their matrices lie along the diagonal of a larger one.

use std::iter::repeat_n;

use mcfs_core::{Observation, Schema};
use mcfs_net::backend::{InputSizes, Inputs};
use tch::{TchError, Tensor};

use crate::Error;
use crate::segments::Segments;
use crate::transfer::{OnDevice, Upload};

/// The network's inputs on a device. A graph is one of the observations.
pub struct Batch {
    pub values: Tensor,
    pub sides: Tensor,
    pub rows: Tensor,
    pub hints: Tensor,
    pub graphs: Tensor,
    pub summaries: Tensor,
    /// Each side's share of the entries of its graph.
    pub side_shares: Tensor,
    pub entries_by_row: Segments,
    pub entries_by_side: Segments,
    pub rows_by_graph: Segments,
    pub columns_by_graph: Segments,
}

/// The same, while it is gathered.
#[derive(Default)]
struct Parts {
    values: Vec<f32>,
    sides: Vec<f32>,
    rows: Vec<f32>,
    hints: Vec<f32>,
    graphs: Vec<f32>,
    summaries: Vec<f32>,
    side_shares: Vec<f32>,
    entry_rows: Vec<i64>,
    entry_sides: Vec<i64>,
    row_graphs: Vec<i64>,
    column_graphs: Vec<i64>,
}

impl Batch {
    /// Adds the inputs to `upload`, and gives what makes the batch once that has `on_device`.
    pub fn add_to(
        observations: &[&Observation],
        schema: Schema,
        upload: &mut Upload,
    ) -> Result<impl FnOnce(&OnDevice) -> Result<Self, TchError> + use<>, Error> {
        let (mut parts, mut inputs) = (Parts::default(), Inputs::default());
        for (graph, observation) in (0..).zip(observations) {
            inputs.read(observation, schema)?;
            parts.push(graph, observation, &inputs);
        }
        let sizes = InputSizes::of(schema);
        let [values, of_sides, rows, hints, graphs, summaries, side_shares] = [
            (&parts.values, 1),
            (&parts.sides, sizes.side),
            (&parts.rows, sizes.row),
            (&parts.hints, 1),
            (&parts.graphs, sizes.graph),
            (&parts.summaries, sizes.summary),
            (&parts.side_shares, 1),
        ]
        .map(|(values, columns)| upload.floats(values, columns));
        let [by_row, by_side, row_graphs, column_graphs] = [
            (&parts.entry_rows, parts.row_graphs.len()),
            (&parts.entry_sides, 2 * parts.hints.len()),
            (&parts.row_graphs, observations.len()),
            (&parts.column_graphs, observations.len()),
        ]
        .map(|(groups, count)| Segments::add_to(groups, count, upload));
        Ok(move |on_device: &OnDevice| {
            Ok(Self {
                values: on_device.take(values)?,
                sides: on_device.take(of_sides)?,
                rows: on_device.take(rows)?,
                hints: on_device.take(hints)?,
                graphs: on_device.take(graphs)?,
                summaries: on_device.take(summaries)?,
                side_shares: on_device.take(side_shares)?,
                entries_by_row: by_row(on_device)?,
                entries_by_side: by_side(on_device)?,
                rows_by_graph: row_graphs(on_device)?,
                columns_by_graph: column_graphs(on_device)?,
            })
        })
    }
}

impl Parts {
    fn push(&mut self, graph: i64, observation: &Observation, inputs: &Inputs) {
        let (first_row, first_side) = (self.row_graphs.len() as i64, 2 * self.hints.len());
        let (entries, first_entry) = (observation.entries(), self.values.len());
        for (row, &end) in (first_row..).zip(observation.row_ends()) {
            self.entry_rows.resize(first_entry + end as usize, row);
        }
        self.entry_sides.extend(entries.iter().map(|entry| (first_side + entry.side()) as i64));
        self.row_graphs.extend(repeat_n(graph, observation.rows()));
        self.column_graphs.extend(repeat_n(graph, observation.columns()));

        let total = entries.len().max(1) as f32;
        self.side_shares.extend(inputs.degrees.iter().map(|&degree| degree as f32 / total));
        self.values.extend(entries.iter().map(|entry| entry.value()));
        self.sides.extend(&inputs.sides);
        self.rows.extend(&inputs.rows);
        self.hints.extend(observation.hints());
        self.graphs.extend(inputs.graph);
        self.summaries.extend(&inputs.summary);
    }
}

//! The forward pass in libtorch. It computes what `mcfs-net` does, and can be differentiated.

use mcfs_net::Model;
use mcfs_net::backend::{Head, LOGIT_SCALE, Layer, VALUE_SCALE, Weights};
use tch::{Kind, TchError, Tensor};

use crate::batch::Batch;

type Result<T> = std::result::Result<T, TchError>;

/// A model's matrices, as views of flat tensors.
pub struct Network(Weights<Tensor>);

/// The means of the entries' channels that the heads read.
pub struct Pools {
    sides: Tensor,
    graphs: Tensor,
}

impl Network {
    /// `flat` holds the weights of a model such as `model`, in order.
    pub fn new(model: &Model, flat: &Tensor) -> Result<Self> {
        let (schema, architecture) = (model.schema(), model.architecture());
        let shapes = Weights::shapes(schema, architecture);
        let sizes: Vec<i64> = shapes.iter().map(|shape| shape.size() as i64).collect();
        let pieces = flat.f_split_with_sizes(&sizes, 0)?.into_iter().zip(&shapes);
        let views = pieces.map(|(piece, shape)| piece.f_view([-1, shape.outputs as i64]));
        let mut views = views.collect::<Result<Vec<_>>>()?.into_iter();
        Ok(Self(Weights::build(schema, architecture, |_| views.next().unwrap_or_default())))
    }

    /// Runs the embedding and the exchangeable layers.
    pub fn pools(&self, batch: &Batch) -> Result<Pools> {
        let weights = &self.0;
        let shared = batch.rows_by_graph.spread(&batch.graphs.f_mm(&weights.embed_graph)?)?;
        let rows = shared.f_addmm(&batch.rows, &weights.embed_row)?;
        let sides = batch.sides.f_mm(&weights.embed_side)?;
        let mut entries = activate(batch, &batch.values, &weights.embed_value, &rows, &sides)?;
        for layer in &weights.layers {
            entries = exchange(layer, batch, &entries)?.f_add(&entries)?;
        }
        Pools::of(batch, &entries)
    }

    /// Each column's logit, as a column.
    pub fn logits(&self, batch: &Batch, pools: &Pools) -> Result<Tensor> {
        let output = run_head(&self.0.policy, batch, pools)?;
        output.f_addmm(&batch.hints, &self.0.gain)?.f_mul_scalar(f64::from(LOGIT_SCALE))
    }

    /// The Q head's output for each column, as a column.
    pub fn q_values(&self, batch: &Batch, pools: &Pools) -> Result<Tensor> {
        run_head(&self.0.q, batch, pools)
    }

    /// Each graph's predicted `log2_cost`, as a column. No gradient flows back into `pools`.
    pub fn log2_costs(&self, batch: &Batch, pools: &Pools) -> Result<Tensor> {
        let head = &self.0.value;
        let first = pools.graphs.f_detach()?.f_mm(&head.global)?;
        let first = first.f_addmm(&batch.summaries, &head.summary)?;
        run_tail(&first, &head.hidden, &head.bias, &head.output)?
            .f_addmm(&batch.summaries, &head.linear)?
            .f_add_scalar(1.0)?
            .f_mul_scalar(f64::from(VALUE_SCALE))
    }
}

impl Pools {
    fn of(batch: &Batch, entries: &Tensor) -> Result<Self> {
        let sides = batch.entries_by_side.mean(entries)?;
        // Far fewer vectors to add up than the entries themselves.
        let parts = sides.f_mul(&batch.side_shares)?.f_view([-1, 2, sides.size2()?.1])?;
        let columns = parts.f_sum_dim_intlist(1, false, Kind::Float)?;
        Ok(Self { graphs: batch.columns_by_graph.sum(&columns)?, sides })
    }
}

/// What one layer adds to the entries.
fn exchange(layer: &Layer<Tensor>, batch: &Batch, entries: &Tensor) -> Result<Tensor> {
    let pools = Pools::of(batch, entries)?;
    let shared = batch.rows_by_graph.spread(&layer.bias.f_addmm(&pools.graphs, &layer.global)?)?;
    let rows = shared.f_addmm(&batch.entries_by_row.mean(entries)?, &layer.row)?;
    let from_positive = Tensor::f_cat(&[&layer.side, &layer.opposite], 1)?;
    let from_negative = Tensor::f_cat(&[&layer.opposite, &layer.side], 1)?;
    let both = Tensor::f_cat(&[from_positive, from_negative], 0)?;
    let sides = by_column(&pools.sides)?.f_mm(&both)?.f_view_as(&pools.sides)?;
    activate(batch, entries, &layer.entry, &rows, &sides)
}

/// For each entry: the activation of its own product, its row's term and its side's term.
fn activate(
    batch: &Batch,
    entries: &Tensor,
    matrix: &Tensor,
    rows: &Tensor,
    sides: &Tensor,
) -> Result<Tensor> {
    // In place, since passes over the entries are most of a step's time.
    let mut terms = batch.entries_by_row.spread(rows)?;
    terms.f_add_(&batch.entries_by_side.spread(sides)?)?.f_addmm_(entries, matrix)?.f_leaky_relu_()
}

fn run_head(head: &Head<Tensor>, batch: &Batch, pools: &Pools) -> Result<Tensor> {
    let first = (batch.columns_by_graph.spread(&pools.graphs.f_mm(&head.global)?)?)
        .f_addmm(&by_column(&pools.sides)?, &Tensor::f_cat(&[&head.positive, &head.negative], 0)?)?
        .f_addmm(&by_column(&batch.sides)?, &head.sides)?
        .f_addmm(&batch.hints, &head.hint)?;
    run_tail(&first, &head.hidden, &head.bias, &head.output)
}

fn run_tail(first: &Tensor, hidden: &Tensor, bias: &Tensor, output: &Tensor) -> Result<Tensor> {
    bias.f_addmm(&first.f_leaky_relu()?, hidden)?.f_leaky_relu()?.f_mm(output)
}

/// Lays the vectors of each column's two sides next to one another.
fn by_column(sides: &Tensor) -> Result<Tensor> {
    sides.f_view([-1, 2 * sides.size2()?.1])
}

//! The network's matrices: their names, shapes and order. The model file and both evaluators
//! are built from this one description.

use mcfs_core::Schema;

use crate::Architecture;
use crate::inputs::InputSizes;

/// A logit is this many times `gain * hint + head`, so that small weights give a decided policy.
pub const LOGIT_SCALE: f32 = 4.0;
/// The predicted `log2_cost` is this many times `1 + head`, for the same reason.
pub const VALUE_SCALE: f32 = 8.0;
/// The value head runs once a state, so it can afford this width in a narrower network.
const MIN_VALUE_WIDTH: usize = 32;

/// One matrix, stored row by row. It multiplies row vectors from the right.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Shape {
    /// Its name in a model file, such as `layer0.row`. The value head's start with `value.`.
    pub name: String,
    /// Its number of rows.
    pub inputs: usize,
    /// Its number of columns.
    pub outputs: usize,
    /// The mean of its initial weights.
    pub(crate) mean: f32,
    /// Their variance.
    pub(crate) variance: f32,
}

impl Shape {
    /// The number of weights.
    pub fn size(&self) -> usize {
        self.inputs * self.outputs
    }
}

/// All the matrices, each held as a `T`.
#[non_exhaustive]
pub struct Weights<T> {
    /// Embeds an entry's value.
    pub embed_value: T,
    /// Embeds its side's part of [`Inputs::sides`](crate::backend::Inputs::sides).
    pub embed_side: T,
    /// Embeds its row's part of [`Inputs::rows`](crate::backend::Inputs::rows).
    pub embed_row: T,
    /// Embeds [`Inputs::graph`](crate::backend::Inputs::graph).
    pub embed_graph: T,
    /// The exchangeable layers, first to last.
    pub layers: Vec<Layer<T>>,
    /// One number: the hint's weight in a logit.
    pub gain: T,
    /// The head that gives the logits.
    pub policy: Head<T>,
    /// The head that gives the actions' costs, for fitting alone.
    pub q: Head<T>,
    /// The head that gives the tree's cost.
    pub value: ValueHead<T>,
}

/// An exchangeable layer: a matrix for the entry, and one for each mean that it sees.
#[non_exhaustive]
pub struct Layer<T> {
    /// Multiplies the entry's own channels.
    pub entry: T,
    /// Multiplies the mean of its row.
    pub row: T,
    /// Multiplies the mean of its side.
    pub side: T,
    /// Multiplies the mean of its column's other side.
    pub opposite: T,
    /// Multiplies the mean of all entries.
    pub global: T,
    /// One row, added before the activation.
    pub bias: T,
}

/// Two hidden layers and one output for each column. The first five matrices make the first.
#[non_exhaustive]
pub struct Head<T> {
    /// Multiplies the mean of the column's positive side.
    pub positive: T,
    /// Multiplies the mean of its negative side.
    pub negative: T,
    /// Multiplies the inputs of both sides, the positive first.
    pub sides: T,
    /// Multiplies its hint.
    pub hint: T,
    /// Multiplies the mean of all entries.
    pub global: T,
    /// The second hidden layer.
    pub hidden: T,
    /// That layer's bias, as one row.
    pub bias: T,
    /// The output layer, as one column.
    pub output: T,
}

/// Two hidden layers and one output for each state, and a linear term in its summary.
#[non_exhaustive]
pub struct ValueHead<T> {
    /// Multiplies the mean of all entries.
    pub global: T,
    /// Multiplies [`Inputs::summary`](crate::backend::Inputs::summary). With `global`, it makes the
    /// first hidden layer.
    pub summary: T,
    /// The second hidden layer.
    pub hidden: T,
    /// That layer's bias, as one row.
    pub bias: T,
    /// The output layer, as one column.
    pub output: T,
    /// Takes the summary straight to the output.
    pub linear: T,
}

impl<T> Weights<T> {
    /// Calls `make` for each matrix, in the order of a model's flat weights. The value head is last.
    pub fn build(schema: Schema, architecture: Architecture, make: impl FnMut(Shape) -> T) -> Self {
        let sizes = InputSizes::of(schema);
        let width = architecture.width;
        let mut builder = Builder { make, width, sizes };
        let variance = 2.0 / (1 + sizes.side + sizes.row + sizes.graph) as f32;
        let gain = Shape { name: "gain".into(), inputs: 1, outputs: 1, mean: 1.0, variance: 0.0 };
        Self {
            embed_value: builder.matrix("embed", "value", [1, width], variance),
            embed_side: builder.matrix("embed", "side", [sizes.side, width], variance),
            embed_row: builder.matrix("embed", "row", [sizes.row, width], variance),
            embed_graph: builder.matrix("embed", "graph", [sizes.graph, width], variance / 16.0),
            layers: (0..architecture.layers).map(|index| builder.layer(index)).collect(),
            gain: (builder.make)(gain),
            policy: builder.head("policy"),
            q: builder.head("q"),
            value: builder.value_head(),
        }
    }
}

impl Weights<Shape> {
    /// The matrices, in the order of [`build`](Self::build).
    pub fn shapes(schema: Schema, architecture: Architecture) -> Vec<Shape> {
        let mut shapes = Vec::new();
        Weights::build(schema, architecture, |shape| shapes.push(shape));
        shapes
    }
}

struct Builder<F> {
    make: F,
    width: usize,
    sizes: InputSizes,
}

impl<T, F: FnMut(Shape) -> T> Builder<F> {
    fn matrix(&mut self, part: &str, name: &str, size: [usize; 2], variance: f32) -> T {
        let [inputs, outputs] = size;
        (self.make)(Shape { name: format!("{part}.{name}"), inputs, outputs, mean: 0.0, variance })
    }

    fn layer(&mut self, index: usize) -> Layer<T> {
        let part = &format!("layer{index}");
        let width = self.width;
        // Five terms add up, and the layer adds its result to its input.
        let variance = 0.2 / width as f32;
        Layer {
            entry: self.matrix(part, "entry", [width, width], variance),
            row: self.matrix(part, "row", [width, width], variance),
            side: self.matrix(part, "side", [width, width], variance),
            opposite: self.matrix(part, "opposite", [width, width], variance),
            global: self.matrix(part, "global", [width, width], variance / 16.0),
            bias: self.matrix(part, "bias", [1, width], 0.0),
        }
    }

    /// The output starts at zero, so that an untrained network follows the hints.
    fn head(&mut self, part: &str) -> Head<T> {
        let (width, sides) = (self.width, 2 * self.sizes.side);
        let variance = 2.0 / (2 * width + sides + 1) as f32;
        Head {
            positive: self.matrix(part, "positive", [width, width], variance),
            negative: self.matrix(part, "negative", [width, width], variance),
            sides: self.matrix(part, "sides", [sides, width], variance),
            hint: self.matrix(part, "hint", [1, width], variance),
            global: self.matrix(part, "global", [width, width], variance / 16.0),
            hidden: self.matrix(part, "hidden", [width, width], 2.0 / width as f32),
            bias: self.matrix(part, "bias", [1, width], 0.0),
            output: self.matrix(part, "output", [width, 1], 0.0),
        }
    }

    fn value_head(&mut self) -> ValueHead<T> {
        let (width, summary) = (self.width, self.sizes.summary);
        let hidden = width.max(MIN_VALUE_WIDTH);
        let variance = 1.0 / (width + summary) as f32;
        ValueHead {
            global: self.matrix("value", "global", [width, hidden], variance),
            summary: self.matrix("value", "summary", [summary, hidden], variance),
            hidden: self.matrix("value", "hidden", [hidden, hidden], 2.0 / hidden as f32),
            bias: self.matrix("value", "bias", [1, hidden], 0.0),
            output: self.matrix("value", "output", [hidden, 1], 0.0),
            linear: self.matrix("value", "linear", [summary, 1], 0.0),
        }
    }
}

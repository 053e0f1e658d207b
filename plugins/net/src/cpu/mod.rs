//! The forward pass on the CPU. A solver calls it between nodes that take microseconds.

mod floats;
mod kernels;
mod linear;

use std::cell::RefCell;

use mcfs_core::{Error, Observation, Prediction, Schema};

use self::floats::Floats;
use self::kernels::{Channels, LANES, Terms};
use self::linear::{Linear, NO_BIAS, Stored};
use crate::Architecture;
use crate::inputs::Inputs;
use crate::layout::{LOGIT_SCALE, VALUE_SCALE, Weights};

/// A model's weights, laid out for the kernels. The Q head is left out.
pub struct Network {
    schema: Schema,
    embed_value: Linear,
    embed_side: Linear,
    embed_row: Linear,
    embed_graph: Linear,
    layers: Vec<Layer>,
    policy: PolicyHead,
    value: ValueHead,
}

struct Layer {
    entry: Linear,
    row: Linear,
    /// Takes a column's two sides to their two terms.
    column: Linear,
    global: Linear,
    bias: Linear,
}

struct PolicyHead {
    column: Linear,
    sides: Linear,
    hint: Linear,
    global: Linear,
    tail: Tail,
    gain: f32,
}

struct ValueHead {
    global: Linear,
    summary: Linear,
    tail: Tail,
    linear: Linear,
}

/// A head from its first activation on.
struct Tail {
    hidden: Linear,
    bias: Linear,
    output: Linear,
}

/// The buffers of one thread.
#[derive(Default)]
struct Scratch {
    inputs: Inputs,
    trunk: Trunk,
    /// The term that all rows, or all columns, share.
    shared: Floats,
    head: Floats,
    spare: Floats,
}

/// The entries' channels, their means, and the terms of their next update.
#[derive(Default)]
struct Trunk {
    entries: Floats,
    rows: Floats,
    sides: Floats,
    global: Floats,
    entry_terms: Floats,
    row_terms: Floats,
    side_terms: Floats,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

impl Network {
    pub fn new(schema: Schema, architecture: Architecture, mut flat: &[f32]) -> Self {
        let weights = Weights::build(schema, architecture, |shape| {
            let values;
            (values, flat) = flat.split_at(shape.size());
            Stored { shape, values }
        });
        let (policy, value) = (&weights.policy, &weights.value);
        let layers = weights.layers.iter().map(|layer| Layer {
            entry: Linear::of_channels(&layer.entry),
            row: Linear::of_channels(&layer.row),
            column: Linear::of_tiles(&[
                [&layer.side, &layer.opposite],
                [&layer.opposite, &layer.side],
            ]),
            global: Linear::of_channels(&layer.global),
            bias: Linear::of_features(&layer.bias),
        });
        Self {
            schema,
            embed_value: Linear::of_features(&weights.embed_value),
            embed_side: Linear::of_features(&weights.embed_side),
            embed_row: Linear::of_features(&weights.embed_row),
            embed_graph: Linear::of_features(&weights.embed_graph),
            layers: layers.collect(),
            policy: PolicyHead {
                column: Linear::of_tiles(&[[&policy.positive], [&policy.negative]]),
                sides: Linear::of_features(&policy.sides),
                hint: Linear::of_features(&policy.hint),
                global: Linear::of_channels(&policy.global),
                tail: Tail::new(&policy.hidden, &policy.bias, &policy.output),
                gain: weights.gain.values[0],
            },
            value: ValueHead {
                global: Linear::of_channels(&value.global),
                summary: Linear::of_features(&value.summary),
                tail: Tail::new(&value.hidden, &value.bias, &value.output),
                linear: Linear::of_features(&value.linear),
            },
        }
    }

    pub fn evaluate(&self, observation: &Observation) -> Result<Prediction, Error> {
        SCRATCH.with_borrow_mut(|scratch| {
            scratch.inputs.read(observation, self.schema)?;
            self.run_trunk(observation, scratch);
            let logits = self.policy.run(observation.hints(), scratch);
            let log2_cost = self.value.run(scratch);
            if !logits.iter().chain([&log2_cost]).all(|output| output.is_finite()) {
                observation.check()?;
                return Err(Error::Invalid("the network's output is not finite".into()));
            }
            Ok(Prediction::new(logits, log2_cost))
        })
    }

    fn run_trunk(&self, observation: &Observation, scratch: &mut Scratch) {
        let Scratch { inputs, trunk, shared, spare, .. } = scratch;
        let values = spare.reshape(observation.entries().len());
        values.iter_mut().zip(observation.entries()).for_each(|(x, entry)| *x = entry.value());
        self.embed_value.apply(values, &NO_BIAS, &mut trunk.entry_terms);
        self.embed_graph.apply(&inputs.graph, &NO_BIAS, shared);
        self.embed_row.apply(&inputs.rows, shared, &mut trunk.row_terms);
        self.embed_side.apply(&inputs.sides, &NO_BIAS, &mut trunk.side_terms);
        trunk.entries.zeros(trunk.entry_terms.len());
        trunk.update(observation, &inputs.degrees);
        for layer in &self.layers {
            layer.entry.apply(&trunk.entries, &NO_BIAS, &mut trunk.entry_terms);
            layer.global.apply(&trunk.global, layer.bias.row(), shared);
            layer.row.apply(&trunk.rows, shared, &mut trunk.row_terms);
            layer.column.apply(&trunk.sides, &NO_BIAS, &mut trunk.side_terms);
            trunk.update(observation, &inputs.degrees);
        }
    }
}

impl Trunk {
    fn update(&mut self, observation: &Observation, degrees: &[u32]) {
        let terms =
            Terms { entries: &self.entry_terms, rows: &self.row_terms, sides: &self.side_terms };
        let channels = Channels {
            entries: &mut self.entries,
            rows: self.rows.reshape(terms.rows.len()),
            sides: self.sides.zeros(terms.sides.len()),
            global: self.global.zeros(terms.sides.len() / degrees.len()),
        };
        kernels::update(observation, degrees, &terms, channels);
    }
}

impl PolicyHead {
    fn run(&self, hints: &[f32], scratch: &mut Scratch) -> Vec<f32> {
        let Scratch { inputs, trunk, shared, head, spare } = scratch;
        self.global.apply(&trunk.global, &NO_BIAS, shared);
        self.column.apply(&trunk.sides, shared, head);
        self.sides.add(&inputs.sides, head);
        self.hint.add(hints, head);
        self.tail.run(head, spare);
        let outputs = head.iter().step_by(LANES).zip(hints);
        outputs.map(|(output, hint)| LOGIT_SCALE * (self.gain * hint + output)).collect()
    }
}

impl ValueHead {
    fn run(&self, scratch: &mut Scratch) -> f32 {
        let Scratch { inputs, trunk, head, spare, .. } = scratch;
        self.global.apply(&trunk.global, &NO_BIAS, head);
        self.summary.add(&inputs.summary, head);
        self.tail.run(head, spare);
        self.linear.add(&inputs.summary, head);
        VALUE_SCALE * (1.0 + head[0])
    }
}

impl Tail {
    fn new(hidden: &Stored, bias: &Stored, output: &Stored) -> Self {
        Self {
            hidden: Linear::of_channels(hidden),
            bias: Linear::of_features(bias),
            output: Linear::of_channels(output),
        }
    }

    /// Replaces each vector in `head` by a block whose first lane is the output.
    fn run(&self, head: &mut Floats, spare: &mut Floats) {
        activate(head);
        self.hidden.apply(head, self.bias.row(), spare);
        activate(spare);
        self.output.apply(spare, &NO_BIAS, head);
    }
}

fn activate(values: &mut [f32]) {
    for value in values {
        *value = kernels::leaky(*value);
    }
}

//! The weights and the optimizer's state, on the host and in a file.

use std::ops::Range;

use mcfs_core::Schema;
use mcfs_net::backend::{Array, Format, Shape, Weights};
use mcfs_net::{Architecture, Model};
use serde::{Deserialize, Serialize};
use tch::{Device, Tensor};

use crate::Error;
use crate::adam::Adam;

const FORMAT: Format = Format::new("checkpoint", 1);

/// All that one fit hands to the next.
pub struct Checkpoint {
    pub model: Model,
    mean: Vec<f32>,
    square: Vec<f32>,
    steps: [u64; 2],
}

/// The optimizers of the value head, and of all else.
pub struct Optimizers {
    pub policy: Adam,
    pub value: Adam,
}

#[derive(Serialize, Deserialize)]
struct Description {
    domain: String,
    schema: Schema,
    architecture: Architecture,
    steps: [u64; 2],
}

impl Checkpoint {
    /// The state before the first step.
    pub fn new(model: &Model) -> Self {
        let zeros = vec![0.0; model.weights().len()];
        Self { model: model.clone(), mean: zeros.clone(), square: zeros, steps: [0; 2] }
    }

    /// Copies the state to `device`.
    pub fn upload(&self, device: Device) -> Result<Optimizers, Error> {
        let mut shapes = Weights::shapes(self.model.schema(), self.model.architecture());
        shapes.retain(|shape| !shape.name.starts_with("value."));
        let boundary = shapes.iter().map(Shape::size).sum();
        let optimizer = |range: Range<usize>, steps| -> Result<Adam, Error> {
            let part = |all: &[f32]| Tensor::f_from_slice(&all[range.clone()])?.f_to(device);
            let (mean, square) = (part(&self.mean)?, part(&self.square)?);
            Ok(Adam { weights: part(self.model.weights())?, mean, square, steps, range })
        };
        Ok(Optimizers {
            policy: optimizer(0..boundary, self.steps[0])?,
            value: optimizer(boundary..self.mean.len(), self.steps[1])?,
        })
    }

    /// Takes the state back from the device.
    pub fn download(&mut self, Optimizers { policy, value }: &Optimizers) -> Result<(), Error> {
        let join = |first, second| Vec::<f32>::try_from(Tensor::f_cat(&[first, second], 0)?);
        let weights = join(&policy.weights, &value.weights)?;
        *self = Self {
            model: self.model.with_weights(weights).ok_or(Error::NotFinite)?,
            mean: join(&policy.mean, &value.mean)?,
            square: join(&policy.square, &value.square)?,
            steps: [policy.steps, value.steps],
        };
        Ok(())
    }

    pub fn encode(&self) -> Vec<u8> {
        let model = &self.model;
        let description = Description {
            domain: model.domain().into(),
            schema: model.schema(),
            architecture: model.architecture(),
            steps: self.steps,
        };
        let vectors =
            [("weights", model.weights()), ("mean", &self.mean), ("square", &self.square)];
        let arrays = vectors.map(|(name, values)| Array::row(name, values));
        FORMAT.encode(&description, &arrays)
    }

    /// Reads a checkpoint of a model such as `model`.
    pub fn decode(bytes: &[u8], model: &Model) -> Result<Self, mcfs_net::Error> {
        let (Description { domain, schema, architecture, steps }, mut arrays) =
            FORMAT.decode(bytes)?;
        let found = (domain.as_str(), schema, architecture);
        let wanted = (model.domain(), model.schema(), model.architecture());
        if found != wanted {
            let reason = format!("the checkpoint is for {found:?}, not {wanted:?}");
            return Err(mcfs_net::Error::Mismatch(reason));
        }
        let mut take = |name| FORMAT.take(&mut arrays, name, [1, model.weights().len()]);
        let model = model.with_weights(take("weights")?);
        let model = model.ok_or_else(|| FORMAT.damaged("its weights don't fit"))?;
        Ok(Self { model, mean: take("mean")?, square: take("square")?, steps })
    }
}

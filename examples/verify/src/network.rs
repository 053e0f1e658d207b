//! Fully connected ReLU networks, and their ONNX files.

use onnx_protobuf::{GraphProto, Message, ModelProto, NodeProto, TensorProto};

/// ONNX's numbers for the types of a tensor.
const FLOAT: i32 = 1;
const DOUBLE: i32 = 11;

/// `weights · x + bias`.
#[derive(Clone, Debug, PartialEq)]
pub struct Affine {
    pub weights: Vec<f64>,
    pub bias: f64,
}

/// The input of each of its neurons. There is at least one.
pub type Layer = Vec<Affine>;

/// Layers with a ReLU between each two. There is at least one.
pub struct Network(Vec<Layer>);

impl Affine {
    pub fn at(&self, point: &[f64]) -> f64 {
        self.bias
            + self.weights.iter().zip(point).map(|(weight, value)| weight * value).sum::<f64>()
    }

    pub fn times(&self, factor: f64) -> Self {
        Self {
            weights: self.weights.iter().map(|weight| factor * weight).collect(),
            bias: factor * self.bias,
        }
    }

    /// The same function in terms of the inputs of `layer`, whose outputs it takes.
    pub fn after(&self, layer: &[Affine]) -> Self {
        let mut sum = Self { weights: vec![0.0; layer[0].weights.len()], bias: self.bias };
        for (&factor, neuron) in
            self.weights.iter().zip(layer).filter(|&(&factor, _)| factor != 0.0)
        {
            sum.bias += factor * neuron.bias;
            sum.weights
                .iter_mut()
                .zip(&neuron.weights)
                .for_each(|(sum, weight)| *sum += factor * weight);
        }
        sum
    }
}

impl Network {
    pub fn inputs(&self) -> usize {
        self.0[0][0].weights.len()
    }

    pub fn hidden(&self) -> &[Layer] {
        &self.0[..self.0.len() - 1]
    }

    pub fn hidden_neurons(&self) -> usize {
        self.hidden().iter().map(Vec::len).sum()
    }

    pub fn output(&self) -> &Layer {
        &self.0[self.0.len() - 1]
    }

    pub fn evaluate(&self, input: &[f64]) -> Vec<f64> {
        let relu = |values: Vec<f64>, layer: &Layer| {
            layer.iter().map(|own| own.at(&values).max(0.0)).collect()
        };
        let values = self.hidden().iter().fold(input.to_vec(), relu);
        self.output().iter().map(|own| own.at(&values)).collect()
    }

    /// Reads a chain of `MatMul`, `Gemm`, `Add`, `Sub`, `Relu`, `Flatten` and `Identity`, and names anything else.
    pub fn from_onnx(bytes: &[u8]) -> Result<Self, String> {
        let model = ModelProto::parse_from_bytes(bytes)
            .map_err(|cause| format!("this is no ONNX file: {cause}"))?;
        let graph = model.graph.as_ref().ok_or("this is no ONNX file: it has no graph")?;
        let mut inputs = graph
            .input
            .iter()
            .filter(|own| graph.initializer.iter().all(|known| known.name != own.name));
        let (Some(input), None, [output]) = (inputs.next(), inputs.next(), &graph.output[..])
        else {
            return Err(
                "only a network with one input tensor and one output tensor is supported".into()
            );
        };
        let dimensions =
            input.type_.tensor_type().shape.dim.iter().map(|own| own.dim_value().max(1));
        let width = dimensions.fold(1, i64::saturating_mul);
        if width > 4096 {
            return Err(format!(
                "{width} inputs are not supported: splitting inputs suits only a few"
            ));
        }
        let (mut layers, mut layer, mut value) =
            (Vec::new(), identity(width as usize), &input.name);
        for node in &graph.node {
            let fault = |cause: String| {
                format!("the operator `{}` of `{}`: {cause}", node.op_type, node.output.join(", "))
            };
            let ([result], true) = (&node.output[..], node.input.first() == Some(value)) else {
                return Err(fault(
                    "only a chain is supported, where each first operand is the last result".into(),
                ));
            };
            if node.op_type == "Relu" {
                let next = identity(layer.len());
                layers.push(std::mem::replace(&mut layer, next));
            } else {
                apply(node, graph, &mut layer).map_err(fault)?;
            }
            value = result;
        }
        if *value != output.name {
            return Err(format!("the output `{}` is not the last result", output.name));
        }
        layers.push(layer);
        Ok(Self(layers))
    }
}

fn identity(width: usize) -> Layer {
    let unit = |own| Affine {
        weights: (0..width).map(|other| f64::from(own == other)).collect(),
        bias: 0.0,
    };
    (0..width).map(unit).collect()
}

/// Puts the affine operator `node` after `layer`.
fn apply(node: &NodeProto, graph: &GraphProto, layer: &mut Layer) -> Result<(), String> {
    let constant = |operand: usize| {
        let name = node.input.get(operand).ok_or("it lacks an operand")?;
        let tensor = graph.initializer.iter().find(|own| own.name == *name);
        tensor.ok_or_else(|| format!("its operand `{name}` must be a constant"))
    };
    let attribute = |name: &str| node.attribute.iter().find(|own| own.name == name);
    let factor = |name: &str| attribute(name).map_or(1.0, |own| f64::from(own.f));
    let is_set = |name: &str| attribute(name).is_some_and(|own| own.i != 0);
    match node.op_type.as_str() {
        "Flatten" | "Identity" => Ok(()),
        "Add" => shift(layer, constant(1)?, 1.0),
        "Sub" => shift(layer, constant(1)?, -1.0),
        "MatMul" => multiply(layer, constant(1)?, false, 1.0),
        "Gemm" if is_set("transA") => Err("`transA` is not supported".into()),
        "Gemm" => {
            multiply(layer, constant(1)?, is_set("transB"), factor("alpha"))?;
            let has_bias = node.input.get(2).is_some_and(|name| !name.is_empty());
            if has_bias { shift(layer, constant(2)?, factor("beta")) } else { Ok(()) }
        }
        _ => Err("it is not supported".into()),
    }
}

fn shift(layer: &mut Layer, tensor: &TensorProto, factor: f64) -> Result<(), String> {
    let terms = numbers(tensor)?;
    // Any other shape would be broadcast into more values than the layer has.
    let is_row = tensor.dims.last().is_some_and(|&last| last as usize == layer.len())
        && terms.len() == layer.len();
    if !is_row && terms.len() != 1 {
        return Err(format!(
            "`{}` has the shape {:?}, for {} values",
            tensor.name,
            tensor.dims,
            layer.len()
        ));
    }
    layer
        .iter_mut()
        .zip(terms.iter().cycle())
        .for_each(|(neuron, term)| neuron.bias += factor * term);
    Ok(())
}

fn multiply(
    layer: &mut Layer,
    tensor: &TensorProto,
    is_transposed: bool,
    factor: f64,
) -> Result<(), String> {
    let (entries, inputs) = (numbers(tensor)?, layer.len());
    let outputs = match (&tensor.dims[..], is_transposed) {
        (&[own, outputs], false) | (&[outputs, own], true)
            if own as usize == inputs && outputs > 0 =>
        {
            outputs as usize
        }
        _ => {
            return Err(format!(
                "`{}` has the shape {:?}, for {inputs} values",
                tensor.name, tensor.dims
            ));
        }
    };
    let place = |input, output| {
        if is_transposed { output * inputs + input } else { input * outputs + output }
    };
    let neuron = |output| {
        let weights = (0..inputs).map(|input| factor * entries[place(input, output)]).collect();
        Affine { weights, bias: 0.0 }.after(layer)
    };
    *layer = (0..outputs).map(neuron).collect();
    Ok(())
}

fn numbers(tensor: &TensorProto) -> Result<Vec<f64>, String> {
    let (name, raw) = (&tensor.name, &tensor.raw_data);
    let numbers: Vec<f64> = match tensor.data_type {
        FLOAT => {
            let unpacked = raw.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
            unpacked.chain(tensor.float_data.iter().copied()).map(f64::from).collect()
        }
        DOUBLE => {
            let unpacked = raw.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
            unpacked.chain(tensor.double_data.iter().copied()).collect()
        }
        _ => {
            return Err(format!(
                "`{name}` is not supported, since it holds neither floats nor doubles"
            ));
        }
    };
    if numbers.len() as i64 != tensor.dims.iter().copied().fold(1, i64::saturating_mul) {
        return Err(format!("`{name}` lacks some of its numbers: external data is not supported"));
    }
    if !numbers.iter().all(|number| number.is_finite()) {
        return Err(format!("`{name}` holds a number that is not finite"));
    }
    Ok(numbers)
}

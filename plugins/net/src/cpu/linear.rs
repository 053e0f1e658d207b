//! Matrices, padded with zeros to whole blocks, and their products.

use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};

use super::floats::Floats;
use super::kernels::{self, LANES, Product};
use crate::Architecture;
use crate::layout::Shape;

/// With more outputs than this, a matrix outgrows the cache, and a blocked GEMM is faster.
/// Its last bits may depend on the processor, so only networks up to width 64 give the same tree everywhere.
const MAX_KERNEL_OUTPUTS: usize = 128;
/// The bias of a product that has none.
pub static NO_BIAS: [f32; 2 * Architecture::MAX_WIDTH] = [0.0; 2 * Architecture::MAX_WIDTH];

/// A matrix as the model stores it.
pub struct Stored<'a> {
    pub shape: Shape,
    pub values: &'a [f32],
}

/// A matrix that is ready to multiply by.
pub struct Linear {
    inputs: usize,
    outputs: usize,
    weights: Floats,
}

impl Linear {
    /// For vectors of features, which are not padded.
    pub fn of_features(matrix: &Stored) -> Self {
        Self::pack(&[[matrix]], matrix.shape.inputs)
    }

    /// For vectors of channels, which are padded.
    pub fn of_channels(matrix: &Stored) -> Self {
        Self::of_tiles(&[[matrix]])
    }

    /// A grid of equal shapes, for vectors of channels that lie side by side.
    pub fn of_tiles<const N: usize>(grid: &[[&Stored; N]]) -> Self {
        Self::pack(grid, grid[0][0].shape.inputs.next_multiple_of(LANES))
    }

    fn pack<const N: usize>(grid: &[[&Stored; N]], tile_inputs: usize) -> Self {
        let tile_outputs = grid[0][0].shape.outputs.next_multiple_of(LANES);
        let (inputs, outputs) = (grid.len() * tile_inputs, N * tile_outputs);
        let mut weights = Floats::default();
        let bands = weights.zeros(inputs * outputs).chunks_exact_mut(tile_inputs * outputs);
        for (band, tiles) in bands.zip(grid) {
            for (index, tile) in tiles.iter().enumerate() {
                let rows = tile.values.chunks_exact(tile.shape.outputs);
                for (padded, row) in band.chunks_exact_mut(outputs).zip(rows) {
                    padded[index * tile_outputs..][..row.len()].copy_from_slice(row);
                }
            }
        }
        Self { inputs, outputs, weights }
    }

    /// The one row of a bias.
    pub fn row(&self) -> &[f32] {
        &self.weights
    }

    /// Makes `output` the product of each vector in `input`, plus `bias`.
    pub fn apply(&self, input: &[f32], bias: &[f32], output: &mut Floats) {
        let output = output.reshape(input.len() / self.inputs * self.outputs);
        self.multiply(input, Some(&bias[..self.outputs]), output);
    }

    /// Adds the product of each vector in `input` to `output`.
    pub fn add(&self, input: &[f32], output: &mut [f32]) {
        self.multiply(input, None, output);
    }

    fn multiply(&self, input: &[f32], bias: Option<&[f32]>, output: &mut [f32]) {
        let (inputs, outputs) = (self.inputs, self.outputs);
        if outputs <= MAX_KERNEL_OUTPUTS {
            let product = Product { weights: &self.weights, inputs, outputs, bias };
            return kernels::multiply(&product, input, output);
        }
        if let Some(bias) = bias {
            output.chunks_exact_mut(outputs).for_each(|vector| vector.copy_from_slice(bias));
        }
        let count = input.len() / inputs;
        let whole = "the buffers hold whole vectors";
        let input = ArrayView2::from_shape((count, inputs), input).expect(whole);
        let weights = ArrayView2::from_shape((inputs, outputs), &self.weights).expect(whole);
        let mut output = ArrayViewMut2::from_shape((count, outputs), output).expect(whole);
        general_mat_mul(1.0, &input, &weights, 1.0, &mut output);
    }
}

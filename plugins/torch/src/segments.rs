use tch::{Kind, TchError, Tensor};

use crate::transfer::{OnDevice, Upload};

/// Puts each item into one group, such as each entry into its row.
pub struct Segments {
    /// As a column.
    groups: Tensor,
    /// One over each group's size, as a column.
    shares: Tensor,
    count: i64,
}

impl Segments {
    /// `groups` holds each item's group, which is below `count`.
    pub fn add_to(
        groups: &[i64],
        count: usize,
        upload: &mut Upload,
    ) -> impl FnOnce(&OnDevice) -> Result<Self, TchError> + use<> {
        let mut sizes = vec![0_u32; count];
        for &group in groups {
            sizes[group as usize] += 1;
        }
        let shares: Vec<f32> = sizes.iter().map(|&size| 1.0 / size.max(1) as f32).collect();
        let (groups, shares) = (upload.indices(groups, 1), upload.floats(&shares, 1));
        move |on_device| {
            Ok(Self {
                groups: on_device.take(groups)?,
                shares: on_device.take(shares)?,
                count: count as i64,
            })
        }
    }

    /// Gives each item the vector of its group.
    pub fn spread(&self, groups: &Tensor) -> Result<Tensor, TchError> {
        groups.f_gather(0, &self.index(groups)?, false)
    }

    /// Each group's mean of the vectors of its items, or zeros if it has none.
    pub fn mean(&self, items: &Tensor) -> Result<Tensor, TchError> {
        self.sum(items)?.f_mul(&self.shares)
    }

    /// Each group's sum of the vectors of its items.
    pub fn sum(&self, items: &Tensor) -> Result<Tensor, TchError> {
        let mut sums =
            Tensor::f_zeros([self.count, items.size2()?.1], (Kind::Float, items.device()))?;
        sums.f_scatter_add_(0, &self.index(items)?, items)
    }

    fn index(&self, vectors: &Tensor) -> Result<Tensor, TchError> {
        self.groups.f_expand([-1, vectors.size2()?.1], false)
    }
}

//! Whatever crosses to a device or back, in as few transfers as there are kinds of number.
//!
//! On a GPU each transfer waits for all the work before it.

use std::cell::Cell;

use tch::{Device, Kind, TchError, Tensor};

thread_local! {
    /// This thread's transfers so far. They are counted on the CPU too, where a test can see them.
    pub static TRANSFERS: Cell<usize> = const { Cell::new(0) };
}

/// Matrices on their way to a device.
#[derive(Default)]
pub struct Upload {
    floats: Vec<f32>,
    indices: Vec<i64>,
}

/// Where one of them lies in the upload.
#[derive(Clone, Copy)]
pub struct Slot {
    is_float: bool,
    start: usize,
    shape: [usize; 2],
}

pub struct OnDevice {
    floats: Tensor,
    indices: Tensor,
}

/// Vector kernels add up in an order that depends on where their input starts.
const ALIGNMENT: usize = 16;

fn add_to<T: Copy + Default>(
    hold: &mut Vec<T>,
    values: &[T],
    columns: usize,
    is_float: bool,
) -> Slot {
    let start = hold.len().next_multiple_of(ALIGNMENT);
    hold.resize(start, T::default());
    hold.extend_from_slice(values);
    Slot { is_float, start, shape: [values.len() / columns, columns] }
}

impl Upload {
    /// Adds `values`, in rows of `columns`.
    pub fn floats(&mut self, values: &[f32], columns: usize) -> Slot {
        add_to(&mut self.floats, values, columns, true)
    }

    pub fn indices(&mut self, values: &[i64], columns: usize) -> Slot {
        add_to(&mut self.indices, values, columns, false)
    }

    pub fn send(&self, device: Device) -> Result<OnDevice, TchError> {
        TRANSFERS.set(TRANSFERS.get() + 2);
        let floats = Tensor::f_from_slice(&self.floats)?.f_to(device)?;
        Ok(OnDevice { floats, indices: Tensor::f_from_slice(&self.indices)?.f_to(device)? })
    }
}

impl OnDevice {
    pub fn take(&self, Slot { is_float, start, shape }: Slot) -> Result<Tensor, TchError> {
        let (hold, [rows, columns]) =
            (if is_float { &self.floats } else { &self.indices }, shape.map(|own| own as i64));
        hold.f_narrow(0, start as i64, rows * columns)?.f_view([rows, columns])
    }
}

/// The numbers of all `tensors`, in order.
pub fn fetch(tensors: &[Tensor]) -> Result<Vec<f64>, TchError> {
    TRANSFERS.set(TRANSFERS.get() + 1);
    let flat = |own: &Tensor| own.f_detach()?.f_to_kind(Kind::Double)?.f_reshape([-1]);
    let all = Tensor::f_cat(&tensors.iter().map(flat).collect::<Result<Vec<_>, _>>()?, 0)?;
    all.f_to(Device::Cpu)?.try_into()
}

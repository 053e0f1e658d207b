//! HiGHS's C interface. All the crate's calls into it are here.
//!
//! Every call rests on the same argument: the pointer is that of a live solver which this value alone owns,
//! strings end in a zero, and each array has the length that HiGHS reads or writes. It copies what it keeps.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use highs_sys as sys;
use mcfs_core::Error;

use crate::form::StandardForm;

/// Where a column or a row stands in a simplex basis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BasisStatus {
    Lower,
    Basic,
    Upper,
    /// A free column that is not basic.
    Zero,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ModelStatus {
    Optimal,
    Infeasible,
    /// Or infeasible: HiGHS can't always tell.
    Unbounded,
    ObjectiveBound,
    IterationLimit,
    Interrupted,
    Failed,
}

/// What the MIP solver tells a listener, which answers whether it should stop.
pub(super) struct MipEvent<'a> {
    pub bound: f64,
    pub nodes: u64,
    pub iterations: u64,
    /// A better solution, if it has just found one.
    pub solution: Option<&'a [f64]>,
}

type Listener<'a> = &'a mut dyn FnMut(MipEvent) -> bool;

/// A silent solver that uses no thread but its caller's.
pub(super) struct Highs(*mut c_void);

// SAFETY: a solver keeps nothing of the thread that made it. Its task scheduler is looked up in each call.
unsafe impl Send for Highs {}

impl Drop for Highs {
    fn drop(&mut self) {
        // SAFETY: see the module. The pointer is not used again.
        unsafe { sys::Highs_destroy(self.0) }
    }
}

impl Highs {
    pub fn new() -> Self {
        // SAFETY: it takes nothing, and aborts where there is no memory.
        let mut highs = Self(unsafe { sys::Highs_create() });
        highs.set(c"output_flag", "false");
        highs.set(c"threads", 1);
        highs
    }

    /// Sets an option of any type.
    pub fn set(&mut self, option: &CStr, value: impl std::fmt::Display) {
        let is_set = self.try_set(option, value);
        debug_assert!(is_set, "{option:?}");
    }

    /// The same, and says whether HiGHS has that option and takes that value.
    pub fn try_set(&mut self, option: &CStr, value: impl std::fmt::Display) -> bool {
        let value = format!("{value}\0");
        // SAFETY: see the module.
        let status = unsafe {
            sys::Highs_setStringOptionValue(self.0, option.as_ptr(), value.as_ptr().cast())
        };
        status == sys::STATUS_OK
    }

    /// Ends a linear program once its objective must exceed `bound`. This is set too often for text.
    pub fn set_objective_bound(&mut self, bound: f64) {
        // SAFETY: see the module.
        unsafe { sys::Highs_setDoubleOptionValue(self.0, c"objective_bound".as_ptr(), bound) };
    }

    /// Replaces its model, and forgets all that it knew.
    pub fn pass(&mut self, form: &StandardForm) -> Result<(), Error> {
        let (columns, entries) = (form.columns(), form.entry_rows.len());
        let lengths =
            [form.lower.len(), form.upper.len(), form.is_integer.len(), form.starts.len() - 1];
        assert!(
            lengths == [columns; 4]
                && form.row_upper.len() == form.rows()
                && form.entry_values.len() == entries
        );
        let count = |count: usize| {
            c_int::try_from(count).map_err(|_| Error::plugin("the program is too large for HiGHS"))
        };
        let kinds: Option<Vec<c_int>> = form
            .is_integer
            .contains(&true)
            .then(|| form.is_integer.iter().map(|&is| is.into()).collect());
        // SAFETY: see the module. The lengths have just been checked, and HiGHS checks the indices.
        let status = unsafe {
            sys::Highs_passMip(
                self.0,
                count(columns)?,
                count(form.rows())?,
                count(entries)?,
                sys::MATRIX_FORMAT_COLUMN_WISE,
                sys::OBJECTIVE_SENSE_MINIMIZE,
                form.offset,
                form.costs.as_ptr(),
                form.lower.as_ptr(),
                form.upper.as_ptr(),
                form.row_lower.as_ptr(),
                form.row_upper.as_ptr(),
                form.starts.as_ptr(),
                form.entry_rows.as_ptr(),
                form.entry_values.as_ptr(),
                kinds.as_ref().map_or(null(), Vec::as_ptr),
            )
        };
        if status == sys::STATUS_ERROR {
            Err(Error::plugin("HiGHS refuses the program's numbers"))
        } else {
            Ok(())
        }
    }

    /// The numbers of its columns and rows.
    fn size(&self) -> [usize; 2] {
        // SAFETY: see the module.
        unsafe { [sys::Highs_getNumCol(self.0), sys::Highs_getNumRow(self.0)] }
            .map(|count| count as usize)
    }

    /// Starts the next run from this basis. One that doesn't fit is ignored.
    pub fn set_basis(&mut self, columns: &[BasisStatus], rows: &[BasisStatus]) {
        if [columns.len(), rows.len()] == self.size() {
            let [columns, rows] =
                [columns, rows].map(|all| all.iter().map(|&own| own as c_int).collect::<Vec<_>>());
            // SAFETY: see the module.
            unsafe { sys::Highs_setBasis(self.0, columns.as_ptr(), rows.as_ptr()) };
        }
    }

    /// Gives the MIP solver a first solution. One that doesn't fit is ignored.
    pub fn set_solution(&mut self, values: &[f64]) {
        if values.len() == self.size()[0] {
            // SAFETY: see the module. The other arrays may be null.
            unsafe { sys::Highs_setSolution(self.0, values.as_ptr(), null(), null(), null()) };
        }
    }

    pub fn run(&mut self) -> ModelStatus {
        // SAFETY: see the module.
        match unsafe { (sys::Highs_run(self.0), sys::Highs_getModelStatus(self.0)) } {
            (sys::STATUS_ERROR, _) => ModelStatus::Failed,
            (_, sys::MODEL_STATUS_OPTIMAL) => ModelStatus::Optimal,
            (_, sys::MODEL_STATUS_INFEASIBLE) => ModelStatus::Infeasible,
            (_, sys::MODEL_STATUS_UNBOUNDED | sys::MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE) => {
                ModelStatus::Unbounded
            }
            (_, sys::MODEL_STATUS_OBJECTIVE_BOUND) => ModelStatus::ObjectiveBound,
            (_, sys::MODEL_STATUS_REACHED_ITERATION_LIMIT) => ModelStatus::IterationLimit,
            (_, sys::MODEL_STATUS_REACHED_TIME_LIMIT | sys::MODEL_STATUS_REACHED_INTERRUPT) => {
                ModelStatus::Interrupted
            }
            _ => ModelStatus::Failed,
        }
    }

    /// A run that `listener` hears of and may stop. If it panics, the process aborts.
    pub fn run_heard(&mut self, mut listener: Listener) -> ModelStatus {
        let events = [
            sys::kHighsCallbackMipInterrupt,
            sys::kHighsCallbackMipImprovingSolution,
            sys::kHighsCallbackSimplexInterrupt,
        ];
        // SAFETY: see the module. `listener` outlives the run, and the callback is stopped after it.
        unsafe {
            sys::Highs_setCallback(self.0, Some(hear), (&raw mut listener).cast());
            for event in events {
                sys::Highs_startCallback(self.0, event);
            }
            let status = self.run();
            for event in events {
                sys::Highs_stopCallback(self.0, event);
            }
            status
        }
    }

    /// The columns' values, the rows' and the rows' duals, as far as it has them. Others are zero.
    pub fn solution(&self) -> [Vec<f64>; 3] {
        let [columns, rows] = self.size();
        let [mut values, mut activities, mut duals] =
            [columns, rows, rows].map(|count| vec![0.0; count]);
        // SAFETY: see the module. Its solution is no larger than its model, and an array may be null.
        unsafe {
            sys::Highs_getSolution(
                self.0,
                values.as_mut_ptr(),
                null_mut(),
                activities.as_mut_ptr(),
                duals.as_mut_ptr(),
            );
        }
        [values, activities, duals]
    }

    /// The statuses of the columns and of the rows.
    pub fn basis(&self) -> [Vec<BasisStatus>; 2] {
        let [mut columns, mut rows] = self.size().map(|count| vec![0; count]);
        // SAFETY: see the module. Its basis is no larger than its model.
        unsafe { sys::Highs_getBasis(self.0, columns.as_mut_ptr(), rows.as_mut_ptr()) };
        let status = |code: c_int| match code {
            sys::kHighsBasisStatusBasic => BasisStatus::Basic,
            sys::kHighsBasisStatusUpper => BasisStatus::Upper,
            sys::kHighsBasisStatusZero => BasisStatus::Zero,
            _ => BasisStatus::Lower,
        };
        [columns, rows].map(|codes| codes.into_iter().map(status).collect())
    }

    /// The rows' multipliers that show why there is no solution.
    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        let (mut has_ray, mut ray) = (0, vec![0.0; self.size()[1]]);
        // SAFETY: see the module.
        unsafe { sys::Highs_getDualRay(self.0, &raw mut has_ray, ray.as_mut_ptr()) };
        (has_ray != 0).then_some(ray)
    }

    /// The simplex iterations of the last run.
    pub fn iterations(&self) -> u64 {
        let mut count = 0;
        // SAFETY: see the module.
        unsafe {
            sys::Highs_getIntInfoValue(self.0, c"simplex_iteration_count".as_ptr(), &raw mut count)
        };
        count.max(0) as u64
    }

    /// The bound that the MIP solver's last run has ended with.
    pub fn mip_bound(&self) -> f64 {
        let mut bound = f64::NEG_INFINITY;
        // SAFETY: see the module.
        unsafe {
            sys::Highs_getDoubleInfoValue(self.0, c"mip_dual_bound".as_ptr(), &raw mut bound)
        };
        bound
    }

    /// The reduced model. `None` if presolve fails, or decides the problem.
    pub fn presolve(&mut self) -> Option<StandardForm> {
        // SAFETY: see the module.
        let (status, [columns, rows, entries]) = unsafe {
            let status = sys::Highs_presolve(self.0);
            let size = [
                sys::Highs_getPresolvedNumCol,
                sys::Highs_getPresolvedNumRow,
                sys::Highs_getPresolvedNumNz,
            ];
            (status, size.map(|count| count(self.0) as usize))
        };
        if status != sys::STATUS_OK || columns == 0 || rows == 0 {
            return None;
        }
        let [costs, lower, upper, row_lower, row_upper, entry_values] =
            [columns, columns, columns, rows, rows, entries].map(|count| vec![0.0; count]);
        let (starts, entry_rows) = (vec![entries as i32; columns + 1], vec![0; entries]);
        let mut form = StandardForm {
            costs,
            lower,
            upper,
            row_lower,
            row_upper,
            starts,
            entry_rows,
            entry_values,
            ..StandardForm::default()
        };
        let (mut kinds, mut counts) = (vec![0; columns], [0; 4]);
        let [own_columns, own_rows, own_entries, sense] = counts.each_mut();
        // SAFETY: see the module. The arrays have the sizes that it has just given.
        let status = unsafe {
            sys::Highs_getPresolvedLp(
                self.0,
                sys::MATRIX_FORMAT_COLUMN_WISE,
                own_columns,
                own_rows,
                own_entries,
                sense,
                &raw mut form.offset,
                form.costs.as_mut_ptr(),
                form.lower.as_mut_ptr(),
                form.upper.as_mut_ptr(),
                form.row_lower.as_mut_ptr(),
                form.row_upper.as_mut_ptr(),
                form.starts.as_mut_ptr(),
                form.entry_rows.as_mut_ptr(),
                form.entry_values.as_mut_ptr(),
                kinds.as_mut_ptr(),
            )
        };
        form.is_integer = kinds.into_iter().map(|kind| kind == sys::VAR_TYPE_INTEGER).collect();
        (status == sys::STATUS_OK && *sense == sys::OBJECTIVE_SENSE_MINIMIZE).then_some(form)
    }

    /// The values of the model's own columns, for these of the reduced model's.
    pub fn postsolve(&mut self, values: &[f64]) -> Option<Vec<f64>> {
        // SAFETY: see the module. The length is checked first, and the duals may be null.
        let is_done = unsafe {
            values.len() == sys::Highs_getPresolvedNumCol(self.0) as usize
                && sys::Highs_postsolve(self.0, values.as_ptr(), null(), null())
                    != sys::STATUS_ERROR
        };
        let [values, ..] = self.solution();
        is_done.then_some(values)
    }
}

/// # Safety
/// `listener` points to a live [`Listener`] that nothing else uses, and the data are HiGHS's own.
unsafe extern "C" fn hear(
    kind: c_int,
    _message: *const c_char,
    data: *const sys::HighsCallbackDataOut,
    answer: *mut sys::HighsCallbackDataIn,
    listener: *mut c_void,
) {
    // SAFETY: by the above. HiGHS has one thread, so no two calls overlap.
    unsafe {
        let (data, listener) = (&*data, &mut *listener.cast::<Listener>());
        let has_solution =
            kind == sys::kHighsCallbackMipImprovingSolution && !data.mip_solution.is_null();
        let is_mip = kind != sys::kHighsCallbackSimplexInterrupt;
        let stops = listener(MipEvent {
            bound: if is_mip { data.mip_dual_bound } else { f64::NEG_INFINITY },
            nodes: data.mip_node_count.max(0) as u64,
            iterations: if is_mip {
                data.mip_total_lp_iterations
            } else {
                data.simplex_iteration_count.into()
            }
            .max(0) as u64,
            solution: has_solution.then(|| {
                std::slice::from_raw_parts(data.mip_solution, data.mip_solution_size as usize)
            }),
        });
        if kind != sys::kHighsCallbackMipImprovingSolution {
            (&raw mut (*answer).user_interrupt).write(stops.into());
        }
    }
}

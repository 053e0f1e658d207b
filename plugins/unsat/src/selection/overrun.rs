//! Asks from time to time whether a search that has outrun its estimate should go on.

use std::sync::Mutex;

use mcfs_core::{Error, Work};

/// Each review comes at this multiple of the work at the last.
const SPACING: f64 = 3.0;

/// Calls a review from some work on, while the other threads search on. Each review is told when it
/// fell due, so its verdict is the same on any number of threads.
pub(crate) struct OverrunCheck<R>(Mutex<(Work, R)>);

impl<R: FnMut(Work) -> Result<bool, Error>> OverrunCheck<R> {
    /// `gives_up` is first asked after `first` work.
    pub fn new(first: Work, gives_up: R) -> Self {
        Self(Mutex::new((first, gives_up)))
    }

    /// Makes the reviews that are due after `done` work. Fails with [`Error::Stopped`] if one gives up.
    pub fn check(&self, done: Work) -> Result<(), Error> {
        let Ok(mut state) = self.0.try_lock() else { return Ok(()) };
        let (due, gives_up) = &mut *state;
        while done >= *due {
            if gives_up(*due)? {
                *due = Work::UNLIMITED;
                return Err(Error::Stopped);
            }
            *due = SPACING * *due;
        }
        Ok(())
    }
}

#[test]
fn reviews_come_when_due_and_one_may_end_the_search() {
    let mut heard = Vec::new();
    let verdicts = {
        let check = OverrunCheck::new(Work::micros(10.0), |work: Work| {
            heard.push(work.as_micros());
            Ok(work > Work::micros(50.0))
        });
        [9.0, 35.0, 36.0, 100.0].map(|done| check.check(Work::micros(done)).is_ok())
    };
    assert_eq!((verdicts, heard), ([true, true, true, false], vec![10.0, 30.0, 90.0]));
}

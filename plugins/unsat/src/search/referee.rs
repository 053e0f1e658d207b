//! Asks from time to time whether a search that has outrun its estimate should go on.

use std::sync::Mutex;

use mcfs_core::Error;

/// Each review comes at this multiple of the work at the last.
const SPACING: f64 = 3.0;

/// Is given a way to read the microseconds of work so far, and may end the search.
pub(crate) type Referee<'a> = dyn Fn(&dyn Fn() -> f64) -> Result<(), Error> + Sync + 'a;

/// A referee that asks `review` whether to give up, from `first` work on, while the other threads
/// search on. Each review is told when it fell due, so its verdict is the same on any threads.
pub(crate) fn referee(
    first: f64,
    review: impl FnMut(f64) -> Result<bool, Error> + Send,
) -> impl Fn(&dyn Fn() -> f64) -> Result<(), Error> + Sync {
    let state = Mutex::new((first, review));
    move |done| {
        let Ok(mut state) = state.try_lock() else { return Ok(()) };
        let (due, review) = &mut *state;
        while done() >= *due {
            if review(*due)? {
                *due = f64::INFINITY;
                return Err(Error::Stopped);
            }
            *due *= SPACING;
        }
        Ok(())
    }
}

#[test]
fn reviews_come_when_due_and_one_may_end_the_search() {
    let mut heard = Vec::new();
    let referee = referee(10.0, |work| {
        heard.push(work);
        Ok(work > 50.0)
    });
    let verdicts = [9.0, 35.0, 36.0, 100.0].map(|done| referee(&|| done).is_ok());
    drop(referee);
    assert_eq!((verdicts, heard), ([true, true, true, false], vec![10.0, 30.0, 90.0]));
}

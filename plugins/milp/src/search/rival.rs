//! HiGHS's search as the tree's rival. It waits on a thread of its own between its turns, and so loses no work.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, Scope};
use std::time::Instant;

use mcfs_core::solve::Tally;
use mcfs_core::{Error, Limit, Work};

use super::handover::hand_over;
use super::standing::Standing;
use crate::highs::MipEnd;
use crate::program::Program;

/// As a program's main thread has, for which HiGHS is written.
const STACK_BYTES: usize = 8 << 20;

/// A turn ends at the first of these.
#[derive(Clone, Copy)]
pub(super) struct TurnEnd {
    pub time: Option<Instant>,
    /// In all its turns together.
    pub work: Work,
}

/// How a turn has ended, and what HiGHS has done in all.
type Outcome = Result<(MipEnd, Tally), Error>;

/// Dropping it stops HiGHS.
pub(super) struct Rival {
    turns: Sender<TurnEnd>,
    outcomes: Receiver<Outcome>,
}

impl TurnEnd {
    pub fn is_reached(self, tally: Tally) -> bool {
        tally.work() >= self.work || self.time.is_some_and(|time| Instant::now() >= time)
    }
}

impl Rival {
    /// It does nothing before its first turn, and then starts from the incumbent.
    pub fn new<'scope>(
        scope: &'scope Scope<'scope, '_>,
        (program, standing): (&'scope Program, &'scope Standing),
        limit: &'scope Limit,
    ) -> Result<Self, Error> {
        let ((turns, next_turn), (report, outcomes)) = (channel::<TurnEnd>(), channel());
        let run = move || {
            let Ok(mut end) = next_turn.recv() else { return };
            let mut goes_on = |tally| {
                if end.is_reached(tally) {
                    drop(report.send(Ok((MipEnd::Stopped, tally))));
                    let Ok(next) = next_turn.recv() else { return false };
                    end = next;
                }
                true
            };
            drop(report.send(hand_over(program, standing, limit, &mut goes_on)));
        };
        Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, run).map_err(Error::plugin)?;
        Ok(Self { turns, outcomes })
    }

    /// Waits while it has a turn. It may overrun the `end` by a second or so, while it runs a heuristic.
    pub fn run_until(&self, end: TurnEnd) -> Outcome {
        let outcome = self.turns.send(end).ok().and_then(|()| self.outcomes.recv().ok());
        outcome.unwrap_or_else(|| Err(Error::plugin("HiGHS has ended with no answer")))
    }
}

#[test]
fn many_short_turns_do_the_work_of_one_long_one() {
    let spec = mcfs_core::GeneratorSpec::new("auctions").with("vars", 250);
    let (program, limit) = (crate::generate::generate(&spec, 1).unwrap(), Limit::default());
    let solve = |turn: Work| {
        let standing = Standing::default();
        std::thread::scope(|scope| {
            let rival = Rival::new(scope, (&program, &standing), &limit).unwrap();
            let mut done = Work::ZERO;
            for turns in 1.. {
                let (end, tally) =
                    rival.run_until(TurnEnd { time: None, work: done + turn }).unwrap();
                done = tally.work();
                if end == MipEnd::Optimal {
                    return (turns, done);
                }
            }
            unreachable!()
        })
    };
    let (short, long) = (solve(Work::micros(100.0)), solve(Work::UNLIMITED));
    assert!(short.0 > 2 && long.0 == 1 && short.1 == long.1, "{short:?} {long:?}");
}

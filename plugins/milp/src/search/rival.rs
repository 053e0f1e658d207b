//! HiGHS's search as the tree's rival. It waits on a thread of its own between its turns, and so loses no work.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use mcfs_core::solve::Tally;
use mcfs_core::{Error, Limit, Settings, Work};

use super::incumbent::{Found, Incumbent};
use crate::highs::{Background, MipEnd, MipObserver, solve_mip};
use crate::program::Program;

/// It tells how far it has come this often.
const BETWEEN_REPORTS: Duration = Duration::from_millis(20);
/// HiGHS drops a node that is this near to its incumbent, so its bounds are no more exact.
const TOLERANCE: f64 = 1e-6;

/// A turn ends at the first of these.
#[derive(Clone, Copy)]
pub(crate) struct TurnEnd {
    pub time: Option<Instant>,
    /// In all its turns together.
    pub work: Work,
}

/// Stores a solution that HiGHS has just found.
pub(crate) type Keep<'a> = &'a mut dyn FnMut(Found) -> Result<(), Error>;

struct Turn {
    end: TurnEnd,
    incumbent: Found,
}

enum News {
    Solution(Found),
    Progress {
        bound: f64,
        tally: Tally,
    },
    /// After this much of its time.
    RootSolved(Duration),
    VoidBounds,
    /// [`MipEnd::Stopped`] at the end of a turn.
    Ended(Result<MipEnd, Error>),
}

/// Dropping it stops HiGHS.
pub(crate) struct Rival<'a> {
    program: &'a Program,
    incumbent: &'a Incumbent,
    /// Halting it ends a turn at once, and HiGHS's search with it.
    pub limit: Limit,
    settings: Settings,
    /// `None` before its first turn.
    thread: Option<(Sender<Turn>, Background<News>)>,
    /// What it has done in all its turns.
    pub tally: Tally,
    /// What it has proved by itself.
    pub bound: f64,
    /// How long it took to solve the root's LP, if it has.
    pub root_time: Option<Duration>,
}

/// The thread's side. It may outlive the solve, so it has an incumbent of its own.
struct Observer<'a> {
    program: &'a Program,
    incumbent: Incumbent,
    turns: Receiver<Turn>,
    news: &'a Sender<News>,
    end: TurnEnd,
    tally: Tally,
    last_report: Instant,
    /// When it began, until it has solved the root's LP.
    start: Option<Instant>,
}

impl TurnEnd {
    pub const NEVER: Self = Self { time: None, work: Work::UNLIMITED };

    pub fn is_reached(self, tally: Tally) -> bool {
        tally.work() >= self.work || self.time.is_some_and(|time| Instant::now() >= time)
    }
}

impl<'a> Rival<'a> {
    /// It does nothing before its first turn, and then starts from the incumbent.
    pub fn new(program: &'a Program, incumbent: &'a Incumbent, limit: &Limit) -> Self {
        let (settings, tally) = Default::default();
        let (thread, bound, root_time) = (None, f64::NEG_INFINITY, None);
        Self { program, incumbent, limit: limit.child(), settings, thread, tally, bound, root_time }
    }

    /// Has its next turn begin anew.
    pub fn restart(&mut self) {
        *self = Self::new(self.program, self.incumbent, &self.limit).tuned(&self.settings);
    }

    /// The same under the options of HiGHS that `settings` give.
    pub fn tuned(self, settings: &Settings) -> Self {
        Self { settings: settings.clone(), ..self }
    }

    /// Waits while it has a turn, and keeps the incumbent up to date. It may overrun the `end` by a second or so,
    /// while it runs a heuristic, and a deadline by a few tenths of a second.
    pub fn run_until(&mut self, end: TurnEnd, keep: Keep) -> Result<MipEnd, Error> {
        let (turns, thread) = match &mut self.thread {
            Some(thread) => thread,
            none => none.insert(spawn(self.program.clone(), self.settings.clone(), &self.limit)?),
        };
        drop(turns.send(Turn { end, incumbent: self.incumbent.found() }));
        loop {
            // An end that comes too late can't be confirmed, but a solution is checked here.
            let late =
                || thread.receive_after_deadline().filter(|news| !matches!(news, News::Ended(_)));
            match thread.receive().or_else(|error| late().ok_or(error)) {
                Ok(News::Solution(found)) => {
                    self.incumbent.adopt(self.program, &found);
                    keep(self.incumbent.found())?;
                }
                Ok(News::Progress { bound, tally }) => {
                    self.incumbent.raise_bound(bound - TOLERANCE);
                    self.tally = tally;
                    self.bound = bound;
                }
                Ok(News::RootSolved(time)) => self.root_time = Some(time),
                Ok(News::VoidBounds) => self.incumbent.forget_bound(),
                Ok(News::Ended(end)) => return end.map_err(|error| self.with_suspect(&error)),
                Err(Error::Stopped) => return Ok(MipEnd::Stopped),
                Err(error) => return Err(error),
            }
        }
    }

    /// The largest coefficient is the usual cause of a failure.
    fn with_suspect(&self, error: &Error) -> Error {
        let form = &self.program.form;
        let entries = form.entry_values.iter().zip(&form.entry_rows);
        let Some((value, &row)) =
            entries.max_by(|one, other| one.0.abs().total_cmp(&other.0.abs()))
        else {
            return Error::plugin(error.to_string());
        };
        let row = &self.program.row_names[row as usize];
        Error::plugin(format!("{error}. Its largest coefficient is {value:e}, in the row `{row}`"))
    }
}

fn spawn(
    program: Program,
    settings: Settings,
    limit: &Limit,
) -> Result<(Sender<Turn>, Background<News>), Error> {
    let (sender, turns) = channel();
    let thread = Background::spawn(limit, move |limit, news| {
        let mut observer = Observer {
            program: &program,
            incumbent: Incumbent::default(),
            turns,
            news,
            end: TurnEnd::NEVER,
            tally: Tally::default(),
            last_report: Instant::now(),
            start: Some(Instant::now()),
        };
        observer.incumbent.begin(&program);
        if observer.waits_for_turn() {
            let end = solve_mip(&program.scaled, &settings, limit, &mut observer);
            observer.report();
            observer.send(News::Ended(end));
        }
    })?;
    Ok((sender, thread))
}

impl Observer<'_> {
    /// False if there will be none.
    fn waits_for_turn(&mut self) -> bool {
        let Ok(Turn { end, incumbent }) = self.turns.recv() else { return false };
        self.incumbent.adopt(self.program, &incumbent);
        self.end = end;
        true
    }

    fn report(&mut self) {
        self.last_report = Instant::now();
        self.send(News::Progress { bound: self.incumbent.minimizing_bound(), tally: self.tally });
    }

    /// Nobody listens once the solve has ended.
    fn send(&self, news: News) {
        drop(self.news.send(news));
    }
}

impl MipObserver for Observer<'_> {
    fn incumbent(&self) -> Option<Vec<f64>> {
        self.incumbent.solution().map(|solution| solution.values)
    }

    fn offer(&mut self, values: &[f64]) -> Result<(), Error> {
        let before = self.incumbent.objective();
        self.incumbent.offer(self.program, values.to_vec(), None)?;
        if self.incumbent.objective() < before {
            self.send(News::Solution(self.incumbent.found()));
        }
        Ok(())
    }

    fn stops_at(&mut self, bound: f64, nodes: u64, work: Work) -> bool {
        let work = work.max(self.tally.work());
        self.tally = Tally::of_nodes(nodes.max(self.tally.nodes));
        self.tally.add_work(work);
        // It calls a problem that it takes for infeasible bounded by infinity, which the end will tell.
        if bound.is_finite() {
            self.incumbent.raise_bound(bound);
        }
        if let Some(start) = self.start.take_if(|_| work > Work::ZERO) {
            self.send(News::RootSolved(start.elapsed()));
            self.report();
        }
        if self.end.is_reached(self.tally) {
            self.report();
            self.send(News::Ended(Ok(MipEnd::Stopped)));
            return !self.waits_for_turn();
        }
        if self.last_report.elapsed() > BETWEEN_REPORTS {
            self.report();
        }
        false
    }

    fn is_proved_by(&mut self, bound: f64) -> bool {
        let incumbent = self.incumbent.objective();
        let is_proved =
            incumbent.is_finite() && self.program.scaled.objective.closes_gap(bound, incumbent);
        if is_proved {
            self.incumbent.raise_bound(bound);
        }
        is_proved
    }

    fn forget_bounds(&mut self) {
        self.incumbent.forget_bound();
        self.send(News::VoidBounds);
    }
}

#[test]
fn many_short_turns_do_the_work_of_one_long_one() {
    let spec = mcfs_core::GeneratorSpec::new("auctions").with("vars", 250);
    let (program, limit) = (crate::generate::generate(&spec, 1).unwrap(), Limit::default());
    let solve = |turn: Work| {
        let incumbent = Incumbent::default();
        incumbent.begin(&program);
        let mut rival = Rival::new(&program, &incumbent, &limit);
        for turns in 1.. {
            let end = TurnEnd { time: None, work: rival.tally.work() + turn };
            if rival.run_until(end, &mut |_| Ok(())).unwrap() == MipEnd::Optimal {
                return (turns, rival.tally.work());
            }
        }
        unreachable!()
    };
    let (short, long) = (solve(Work::micros(100.0)), solve(Work::UNLIMITED));
    assert!(short.0 > 2 && long.0 == 1 && short.1 == long.1, "{short:?} {long:?}");
}

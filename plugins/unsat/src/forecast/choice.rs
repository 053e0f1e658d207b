//! Which method a formula gets, from short trials on it.
//!
//! The size of a tree can be sampled, and the time of CDCL alone can't. So CDCL runs, in turns of
//! growing length, until it has had a small share of what the better tree would take. A formula
//! with no tree in reach stays with it. All amounts are microseconds of counted work.

use mcfs_cnf::Formula;
use mcfs_core::Error;

use super::sampler::Sampler;
use super::trees::Trees;
use crate::Unsat;
use crate::conquer::{Job, Ledger, Literals, Stop, Whole};
use crate::method::Method;
use crate::proof::Outlet;

const FIRST_TURN: f64 = 2e3;
/// A formula too large for look-ahead is left to CDCL for this, and this for each literal.
const LARGE_OPENING: [f64; 2] = [5e6, 40.0];

/// How long the trials may be.
#[derive(Clone, Copy)]
pub(crate) struct Patience {
    /// Multiplies the shares.
    pub factor: f64,
    /// After this much CDCL, the better tree is taken whatever its size.
    pub most: f64,
}

pub(crate) enum Verdict<'a> {
    /// A trial found the answer, or the limit came.
    Ended(Method, Ledger),
    Tree(Box<Sampler<'a>>),
}

pub(crate) struct Chooser<'a> {
    formula: &'a Formula,
    outlet: Option<&'a Outlet>,
    stop: Stop,
    /// See [`Patience::most`].
    most: f64,
    whole: Option<Whole>,
    /// The last news of it.
    ledger: Ledger,
    pub trees: Trees<'a>,
}

impl<'a> Chooser<'a> {
    pub fn new(
        domain: &'a Unsat,
        formula: &'a Formula,
        outlet: Option<&'a Outlet>,
        stop: Stop,
        patience: Patience,
    ) -> Self {
        let trees = Trees::new(domain, formula, stop.clone(), patience.factor);
        let ledger = Ledger::of(vec![Job::default()]);
        Self { formula, outlet, stop, most: patience.most, whole: None, ledger, trees }
    }

    pub fn choose(&mut self) -> Result<Verdict<'a>, Error> {
        match self.try_all() {
            Ok(verdict) => Ok(verdict),
            Err(Error::Stopped) => Ok(self.answer().unwrap_or_else(|| self.ended())),
            Err(error) => Err(error),
        }
    }

    fn try_all(&mut self) -> Result<Verdict<'a>, Error> {
        if self.whole.is_none() && Whole::is_large(self.formula) {
            self.open_large()?;
        }
        loop {
            if let Some(answer) = self.answer() {
                return Ok(answer);
            }
            self.stop.check()?;
            if self.trees.lookahead.is_none() {
                self.trees.begin()?;
                continue;
            }
            let (done, owed) = (self.done(), self.trees.owed().min(self.most));
            if done >= owed && (done >= self.most || !self.trees.wants_more()) {
                self.whole.take().map(Whole::give_up).transpose()?;
                return Ok(Verdict::Tree(Box::new(self.trees.best().clone())));
            }
            let turn = done.max(FIRST_TURN).min(owed - done);
            self.take_turn(turn)?;
        }
    }

    fn done(&self) -> f64 {
        self.whole.as_ref().map_or(0.0, Whole::work)
    }

    /// CDCL on this thread, and the trials of the trees on another if there is one.
    fn take_turn(&mut self, turn: f64) -> Result<(), Error> {
        let done = self.done() + turn.max(0.0);
        let Self { formula, outlet, stop, whole, ledger, trees, .. } = self;
        let (mut tried, formula, stop) = (Ok(()), *formula, &*stop);
        let ran = rayon::in_place_scope(|scope| {
            scope.spawn(|_| tried = trees.advance(done, turn <= 0.0));
            if turn > 0.0 {
                let whole = whole.get_or_insert_with(|| Whole::new(formula, *outlet, stop));
                *ledger = whole.run(turn.max(FIRST_TURN / 4.0)).inspect_err(|_| stop.halt())?;
            }
            if ledger.is_finished() {
                stop.halt();
            }
            Ok(())
        });
        ran.and(tried)
    }

    fn open_large(&mut self) -> Result<(), Error> {
        if let Some(ledger) = Whole::guess(self.formula, &self.stop) {
            self.ledger = ledger;
            return Ok(());
        }
        let work = LARGE_OPENING[0] + LARGE_OPENING[1] * self.formula.literal_count() as f64;
        let whole = self.whole.insert(Whole::new(self.formula, self.outlet, &self.stop));
        self.ledger = whole.run(work.min(self.most))?;
        Ok(())
    }

    fn ended(&self) -> Verdict<'a> {
        Verdict::Ended(Method::Cdcl, self.ledger.clone())
    }

    fn answer(&self) -> Option<Verdict<'a>> {
        let found = |sampler: &Sampler| {
            let model = Some(Literals(sampler.model.clone()?));
            let ledger = Ledger { model, nodes: self.ledger.nodes + 1, ..Ledger::default() };
            Some(Verdict::Ended(sampler.ground.rules.method, ledger))
        };
        let sampled = || self.trees.finder().and_then(found);
        self.ledger.is_finished().then(|| self.ended()).or_else(sampled)
    }
}

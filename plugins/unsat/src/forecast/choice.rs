//! Which method a formula gets, from short trials on it.
//!
//! The size of a tree can be sampled, and the time of CDCL alone can't. So CDCL runs, in turns of
//! growing length, until it has had a small share of what the better tree would take. A formula
//! with no tree in reach stays with it. All amounts are microseconds of counted work.

use mcfs_cnf::{Formula, Lit};
use mcfs_core::Error;

use super::sampler::Sampler;
use crate::conquer::{Base, End, Ground, Job, Ledger, Literals, Quota, Stop, Whole, dive};
use crate::method::{Method, Rules};
use crate::proof::Outlet;
use crate::{Unsat, compact};

/// A tree of less is searched at once.
const TRIVIAL: f64 = 3e4;
const FIRST_TURN: f64 = 2e3;
/// A formula too large for look-ahead is left to CDCL for this, and this for each literal.
const LARGE_OPENING: [f64; 2] = [5e6, 40.0];
/// The share of a tree's work that CDCL alone gets first: of look-ahead's, and of the cubes'.
const SHARES: [f64; 2] = [0.02, 0.015];
/// The share of the work so far that goes into look-ahead's estimate.
const SURVEYING: f64 = 0.5;
/// Cubes are tried against a tree of at least this, for at most this share of the better tree.
const WORTH_CUBES: f64 = 2e6;
const CUBE_TRIAL: f64 = 0.04;
/// Look-ahead is given up on a block at this multiple of the cubes' work.
const LOST: f64 = 2.0;
/// One part in about this many of the cubes' tree is solved both ways, to see if splitting helps.
const PARTS: f64 = 128.0;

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
    patience: Patience,
    whole: Option<Whole>,
    /// The last news of it.
    ledger: Ledger,
    trees: Trees<'a>,
}

struct Trees<'a> {
    domain: &'a Unsat,
    lookahead: Option<Sampler<'a>>,
    cubes: Option<Sampler<'a>>,
    /// What look-ahead's tree has turned out to exceed.
    at_least: f64,
    /// The work of the cubes and of look-ahead on the same blocks, and the number of those.
    duel: ([f64; 2], usize),
    /// Whether CDCL took less on a part of the tree than its cubes did, once that is known.
    is_better_whole: Option<bool>,
}

impl<'a> Chooser<'a> {
    pub fn new(
        domain: &'a Unsat,
        formula: &'a Formula,
        outlet: Option<&'a Outlet>,
        stop: Stop,
        patience: Patience,
    ) -> Self {
        let (lookahead, cubes, duel) = (None, None, ([0.0; 2], 0));
        let trees = Trees { domain, lookahead, cubes, at_least: 0.0, duel, is_better_whole: None };
        let ledger = Ledger::of(vec![Job::default()]);
        Self { formula, outlet, stop, patience, whole: None, ledger, trees }
    }

    /// Look-ahead was chosen, and has taken `work` without coming to an end.
    pub fn doubt(&mut self, work: f64) {
        self.trees.at_least = 3.0 * work;
    }

    pub fn choose(&mut self) -> Result<Verdict<'a>, Error> {
        match self.try_all() {
            Ok(verdict) => Ok(verdict),
            Err(Error::Stopped) => Ok(self.answer().unwrap_or_else(|| self.ended())),
            Err(error) => Err(error),
        }
    }

    fn try_all(&mut self) -> Result<Verdict<'a>, Error> {
        let (variables, literals) = (self.formula.variables(), self.formula.literal_count());
        // Many of the declared variables may be in no clause.
        if self.whole.is_none() && !compact::fits((variables as usize / 4).min(literals), literals)
        {
            let opening = LARGE_OPENING[0] + LARGE_OPENING[1] * literals as f64;
            self.run_whole(opening.min(self.patience.most))?;
        }
        loop {
            if let Some(answer) = self.answer() {
                return Ok(answer);
            }
            self.stop.check()?;
            if self.trees.lookahead.is_none() {
                self.trees.begin(self.formula, &self.stop)?;
                continue;
            }
            let (done, Patience { factor, most }) = (self.done(), self.patience);
            let owed = (factor * self.trees.owed()).min(most);
            if done >= owed && (done >= most || !self.trees.wants_more(factor)) {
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
        let Self { formula, outlet, stop, whole, ledger, trees, patience } = self;
        let (mut tried, factor, stop) = (Ok(()), patience.factor, &*stop);
        let formula = *formula;
        let ran = rayon::in_place_scope(|scope| {
            scope.spawn(|_| tried = trees.advance(formula, stop, done, turn <= 0.0, factor));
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

    fn run_whole(&mut self, work: f64) -> Result<(), Error> {
        let whole = self.whole.insert(Whole::new(self.formula, self.outlet, &self.stop));
        self.ledger = whole.run(work)?;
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
        let sampled = || self.trees.lookahead.iter().chain(&self.trees.cubes).find_map(found);
        self.ledger.is_finished().then(|| self.ended()).or_else(sampled)
    }
}

impl<'a> Trees<'a> {
    fn sampler(&self, method: Method, formula: &Formula, stop: &Stop) -> Sampler<'a> {
        let domain = self.domain.over(method);
        Sampler::new(&Ground::new(&domain, Base::of(formula, &domain.settings), stop), 0)
    }

    fn begin(&mut self, formula: &Formula, stop: &Stop) -> Result<(), Error> {
        let sampler = self.sampler(Method::Lookahead, formula, stop);
        let sampler = self.lookahead.insert(sampler);
        // With no sample its tree counts as infinite.
        if sampler.ground.base.state.is_large() { Ok(()) } else { sampler.glance() }
    }

    fn work_of(sampler: Option<&Sampler>) -> f64 {
        sampler.map_or(f64::INFINITY, |sampler| sampler.mean().work)
    }

    fn lookahead_work(&self) -> f64 {
        Self::work_of(self.lookahead.as_ref()).max(self.at_least)
    }

    /// The blocks compare the two far better than their estimates do, but leave out the top of the
    /// tree. So the estimates count only where they are far apart.
    fn prefers_cubes(&self) -> bool {
        let ([cubes, lookahead], _) = self.duel;
        let ratio = Self::work_of(self.cubes.as_ref()) / self.lookahead_work();
        self.cubes.is_some()
            && (ratio.is_nan() || ratio < 0.05 || (cubes < lookahead && ratio < 4.0))
    }

    fn best(&self) -> &Sampler<'a> {
        let cubes = self.cubes.as_ref().filter(|_| self.prefers_cubes());
        cubes.or(self.lookahead.as_ref()).unwrap_or_else(|| unreachable!("look-ahead has begun"))
    }

    fn best_work(&self) -> f64 {
        if self.prefers_cubes() { self.best().mean().work } else { self.lookahead_work() }
    }

    /// How much CDCL alone gets before the better tree is taken.
    fn owed(&self) -> f64 {
        let work = self.best_work();
        match (self.prefers_cubes(), self.is_better_whole) {
            _ if work < TRIVIAL => 0.0,
            (true, Some(true)) => work,
            (cubes, _) => work * SHARES[usize::from(cubes)],
        }
    }

    /// The work that the cubes' trial may take in all.
    fn cube_trial(&self, factor: f64) -> f64 {
        let ([cubes, lookahead], blocks) = self.duel;
        let doubt = 1.0 + 4.0 / blocks as f64;
        let has_lost = cubes > doubt * lookahead && !self.prefers_cubes();
        if has_lost || self.lookahead_work() < WORTH_CUBES {
            return 0.0;
        }
        // Once they have won, the rest only sets the shares.
        let has_won = doubt * cubes < lookahead || self.lookahead_work().is_infinite();
        factor * CUBE_TRIAL * self.best_work() / if has_won { 4.0 } else { 1.0 }
    }

    fn wants_more(&self, factor: f64) -> bool {
        let spent = self.cubes.as_ref().map_or(0.0, |cubes| cubes.spent);
        spent < self.cube_trial(factor) || self.wants_part(factor)
    }

    fn wants_part(&self, factor: f64) -> bool {
        self.prefers_cubes() && self.is_better_whole.is_none() && factor >= 1.0
    }

    /// Catches up with `done` work of CDCL. If that `is_over`, it takes one step in any case.
    fn advance(
        &mut self,
        formula: &Formula,
        stop: &Stop,
        done: f64,
        is_over: bool,
        factor: f64,
    ) -> Result<(), Error> {
        stop.check()?;
        // A tree that is far out of reach is not worth a close look.
        let share = if factor * self.owed() > 30.0 * done { 0.1 } else { 0.8 };
        let surveying = SURVEYING * if self.prefers_cubes() { 0.05 } else { share };
        if let Some(sampler) = self.lookahead.as_mut().filter(|own| !own.samples.is_empty()) {
            sampler.refine(surveying * done)?;
        }
        let spent = |own: &Self| own.cubes.as_ref().map_or(0.0, |cubes| cubes.spent);
        let is_due = done >= 0.2 * factor * self.owed().min(WORTH_CUBES);
        let allowed = if is_over { spent(self) + 1.0 } else { share * done };
        while is_due && spent(self) < allowed.min(self.cube_trial(factor)) {
            if self.try_cubes(formula, stop)? {
                return Ok(());
            }
        }
        if is_over && spent(self) >= self.cube_trial(factor) && self.wants_part(factor) {
            self.is_better_whole = Some(self.try_part()?);
        }
        Ok(())
    }

    /// Takes one sample, and has look-ahead solve the same block. Says whether it found a model.
    fn try_cubes(&mut self, formula: &Formula, stop: &Stop) -> Result<bool, Error> {
        let mut cubes =
            self.cubes.take().unwrap_or_else(|| self.sampler(Method::Cubes, formula, stop));
        let sampled = cubes.refine(cubes.spent + 1.0);
        let cubes = self.cubes.insert(cubes);
        sampled?;
        let rival = self.lookahead.as_ref().filter(|own| !own.samples.is_empty());
        for (job, work) in std::mem::take(&mut cubes.blocks) {
            let Some(rival) = rival else { break };
            let theirs = dive(&rival.ground, &job, Quota::hard(LOST * work))?.work;
            cubes.spent += theirs;
            let ([own, other], blocks) = self.duel;
            self.duel = ([own + work, other + theirs], blocks + 1);
        }
        Ok(cubes.model.is_some())
    }

    /// Whether CDCL alone takes under half the work of the cubes, on a part near the top.
    fn try_part(&self) -> Result<bool, Error> {
        let cubes = self.best();
        let distance = |weight: f64| (weight / PARTS).ln().abs();
        let nearest =
            cubes.spots.iter().min_by(|a, b| distance(a.weight).total_cmp(&distance(b.weight)));
        // A large formula has no survey, and nothing shows that its split helps.
        let Some(spot) = nearest else { return Ok(true) };
        let path: Vec<Lit> = spot.path.clone();
        let (job, part) = (Job::new(path, cubes.gauge()), cubes.mean().work / PARTS);
        let split = dive(&cubes.ground, &job, Quota::hard(1.5 * part))?;
        let rules =
            Rules { levels: 0, ..Rules::new(Method::Cdcl, &cubes.ground.domain.settings, None) };
        let whole = Ground { rules, ..cubes.ground.clone() };
        let budget = if matches!(split.end, End::Open(_)) { split.work } else { split.work / 2.0 };
        let is_telling = split.work - split.replayed > part / 8.0;
        Ok(is_telling && !matches!(dive(&whole, &job, Quota::hard(budget))?.end, End::Open(_)))
    }
}

//! What the trials have shown of a formula's two trees: look-ahead's, and the cubes'. All amounts are
//! microseconds of counted work.

use mcfs_cnf::{Formula, Lit};
use mcfs_core::Error;

use super::duel::Duel;
use super::sampler::Sampler;
use crate::Unsat;
use crate::conquer::{Base, Ground, Job, Quota, Stop, dive};
use crate::method::Method;

/// A tree of less is searched at once.
const TRIVIAL: f64 = 3e4;
/// The share of a tree's work that CDCL alone gets first: of look-ahead's, and of the cubes'.
const SHARES: [f64; 2] = [0.02, 0.015];
/// The share of CDCL's work so far that goes into look-ahead's estimate.
const SURVEYING: f64 = 0.5;
/// Cubes are tried against a tree of at least this, for at most this share of the better tree.
pub(crate) const WORTH_CUBES: f64 = 3e6;
const CUBE_TRIAL: f64 = 0.04;
/// Against a tree of more they are sampled in any case, since their top may be far smaller.
const VAST: f64 = 1e8;
/// A search that has outrun its estimate is taken to need this multiple of its work so far.
const BEYOND: f64 = 3.0;
/// A search that has done less than this share of its tree has little to lose.
const EARLY: f64 = 0.15;
/// One part in about this many of the cubes' tree is solved both ways, to see if splitting helps.
const PARTS: f64 = 128.0;

pub(crate) struct Trees<'a> {
    domain: &'a Unsat,
    formula: &'a Formula,
    stop: Stop,
    /// Multiplies the shares.
    factor: f64,
    pub lookahead: Option<Sampler<'a>>,
    pub cubes: Option<Sampler<'a>>,
    /// What look-ahead's tree has turned out to exceed.
    pub at_least: f64,
    duel: Duel,
    /// Whether CDCL took less on a part of the tree than its cubes did, once that is known.
    is_better_whole: Option<bool>,
}

impl<'a> Trees<'a> {
    pub fn new(domain: &'a Unsat, formula: &'a Formula, stop: Stop, factor: f64) -> Self {
        let (lookahead, cubes, duel, is_better_whole) = (None, None, Duel::default(), None);
        Self {
            domain,
            formula,
            stop,
            factor,
            lookahead,
            cubes,
            at_least: 0.0,
            duel,
            is_better_whole,
        }
    }

    fn sampler(&self, method: Method) -> Sampler<'a> {
        let domain = self.domain.over(method);
        Sampler::new(&Ground::new(&domain, Base::of(self.formula, &domain.settings), &self.stop), 0)
    }

    pub fn begin(&mut self) -> Result<(), Error> {
        let sampler = self.sampler(Method::Lookahead);
        let sampler = self.lookahead.insert(sampler);
        // With no sample its tree counts as infinite.
        if sampler.ground.base.state.is_large() { Ok(()) } else { sampler.glance() }
    }

    /// The sampler that has come across a model.
    pub fn finder(&self) -> Option<&Sampler<'a>> {
        self.lookahead.iter().chain(&self.cubes).find(|sampler| sampler.model.is_some())
    }

    fn lookahead_work(&self) -> f64 {
        self.lookahead.as_ref().map_or(f64::INFINITY, |own| own.mean().work).max(self.at_least)
    }

    /// The duel leaves out the top of the tree. So the estimates count too, where they are far apart.
    fn prefers_cubes(&self) -> bool {
        let Some(cubes) = &self.cubes else { return false };
        let lookahead = self.lookahead_work();
        lookahead.is_infinite()
            || cubes.generous_work() < 0.05 * lookahead
            || self.duel.is_won()
            || (self.duel.favours_cdcl() && cubes.mean().work < 4.0 * lookahead)
    }

    pub fn best(&self) -> &Sampler<'a> {
        let cubes = self.cubes.as_ref().filter(|_| self.prefers_cubes());
        cubes.or(self.lookahead.as_ref()).unwrap_or_else(|| unreachable!("look-ahead has begun"))
    }

    fn best_work(&self) -> f64 {
        if self.prefers_cubes() { self.best().mean().work } else { self.lookahead_work() }
    }

    /// How much CDCL alone gets before the better tree is taken.
    pub fn owed(&self) -> f64 {
        let work = self.best_work();
        self.factor
            * match (self.prefers_cubes(), self.is_better_whole) {
                _ if work < TRIVIAL => 0.0,
                (true, Some(true)) => work,
                (cubes, _) => work * SHARES[usize::from(cubes)],
            }
    }

    pub fn has_tried_cubes(&self) -> bool {
        self.spent_on_cubes() > 0.0
    }

    fn spent_on_cubes(&self) -> f64 {
        self.duel.spent + self.cubes.as_ref().map_or(0.0, |cubes| cubes.spent)
    }

    /// Whether the cubes must be sampled before anything is decided.
    fn lacks_cubes(&self) -> bool {
        let lookahead = self.lookahead_work();
        let goes_on = self.duel.needs_cubes() && !self.duel.is_lost();
        self.cubes.is_none() && (self.duel.favours_cdcl() || goes_on || lookahead > VAST)
    }

    fn wants_cube_trial(&self) -> bool {
        let lookahead = self.lookahead_work();
        if self.factor * lookahead < WORTH_CUBES || self.finder().is_some() {
            return false;
        }
        let share = self.factor * CUBE_TRIAL;
        let allowed = match (self.duel.is_won() || lookahead.is_infinite(), self.duel.is_lost()) {
            // The rest only sets the shares.
            (true, _) => {
                self.duel.spent
                    + share * self.cubes.as_ref().map_or(0.0, Sampler::generous_work) / 4.0
            }
            (_, true) if !self.prefers_cubes() => 0.0,
            _ => share * lookahead.min(4.0 * self.best_work()) - self.duel.next_price(),
        };
        self.lacks_cubes() || self.spent_on_cubes() < allowed
    }

    fn wants_part(&self) -> bool {
        self.prefers_cubes() && self.is_better_whole.is_none() && self.factor >= 1.0
    }

    pub fn wants_more(&self) -> bool {
        self.wants_cube_trial() || self.wants_part()
    }

    /// Catches up with `done` work of CDCL. If that `is_over`, it takes one step in any case.
    pub fn advance(&mut self, done: f64, is_over: bool) -> Result<(), Error> {
        self.stop.check()?;
        // A tree that is far out of reach is not worth a close look.
        let share = if self.owed() > 30.0 * done { 0.1 } else { 0.8 };
        self.survey(done * if self.prefers_cubes() { 0.05 } else { share })?;
        let is_due = done >= 0.2 * self.owed().min(self.factor * WORTH_CUBES);
        let allowed = if is_over { self.spent_on_cubes() + 1.0 } else { share * done };
        while (is_due || is_over) && self.spent_on_cubes() < allowed && self.wants_cube_trial() {
            self.try_cubes()?;
        }
        if is_over && !self.wants_cube_trial() && self.wants_part() {
            self.is_better_whole = Some(self.try_part()?);
        }
        Ok(())
    }

    /// Look-ahead's tree has turned out to take at least about `work`.
    pub fn doubt(&mut self, work: f64) {
        self.at_least = self.at_least.max(work);
    }

    /// Look-ahead's search has taken `work`, far more than was expected.
    pub fn outran(&mut self, work: f64) {
        self.doubt(BEYOND * work);
    }

    /// The same, and says whether it should give way. That work is then lost, so it takes a clear
    /// case, or a tree of which that is little.
    pub fn review(&mut self, work: f64) -> Result<bool, Error> {
        self.outran(work);
        if !self.duel.is_lost() {
            self.survey(SHARES[0] * self.at_least)?;
        }
        while !(self.duel.is_won() && self.cubes.is_some()) && self.wants_cube_trial() {
            self.try_cubes()?;
        }
        let is_early = work < EARLY * self.lookahead_work();
        Ok(self.duel.is_won() || (is_early && self.prefers_cubes()) || self.finder().is_some())
    }

    /// Keeps look-ahead's estimate in step with so much `work` of CDCL.
    fn survey(&mut self, work: f64) -> Result<(), Error> {
        let sampler = self.lookahead.as_mut().filter(|own| !own.samples.is_empty());
        sampler.map_or(Ok(()), |sampler| sampler.refine(SURVEYING * work))
    }

    /// Takes a sample of the cubes, or plays a round of the duel.
    fn try_cubes(&mut self) -> Result<(), Error> {
        let total = self.lookahead_work();
        let is_open = !self.lacks_cubes() && !self.duel.is_won() && total.is_finite();
        if let Some(lookahead) = self.lookahead.as_mut().filter(|_| is_open) {
            return self.duel.play(lookahead, self.cubes.as_ref(), total);
        }
        let cubes = self.cubes.take().unwrap_or_else(|| self.sampler(Method::Cubes));
        self.cubes.insert(cubes).sample_within(0.0)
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
        let whole = cubes.ground.unsplit(Method::Cdcl);
        let budget = if split.is_open() { split.work } else { split.work / 2.0 };
        let is_telling = split.net_work() > part / 8.0;
        Ok(is_telling && !dive(&whole, &job, Quota::hard(budget))?.is_open())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Dominoes on a board without two opposite corners, which clause learning refutes far sooner.
    fn mutilated_board(side: u32) -> Formula {
        let is_kept = |square: u32| square > 0 && square + 1 < side * side;
        let mut covers = vec![Vec::new(); (side * side) as usize];
        let rightward =
            (0..side * side).filter(|own| own % side + 1 < side).map(|own| [own, own + 1]);
        let dominoes = rightward.chain((0..side * side).map(|own| [own, own + side]));
        for (variable, squares) in
            (0..).zip(dominoes.filter(|own| own.iter().copied().all(is_kept)))
        {
            for square in squares {
                covers[square as usize].push(Lit::new(variable, false));
            }
        }
        let mut formula = Formula::default();
        for cover in covers.iter().filter(|cover| !cover.is_empty()) {
            formula.push(cover);
            for (index, &one) in cover.iter().enumerate() {
                cover[..index].iter().for_each(|&other| formula.push(&[!one, !other]));
            }
        }
        formula
    }

    #[test]
    fn a_review_gives_way_to_cubes_only_where_they_win() {
        let sgen = mcfs_cnf::generate::sgen(69, 1).unwrap();
        for (formula, gives_way) in [(mutilated_board(12), true), (sgen, false)] {
            let domain = Unsat::default();
            let mut trees = Trees::new(&domain, &formula, Stop::default(), 1.0);
            trees.begin().unwrap();
            assert_eq!(trees.review(2e6).unwrap(), gives_way);
            assert_eq!(trees.prefers_cubes(), gives_way);
            assert!(trees.has_tried_cubes());
        }
    }
}

//! What the trials have shown of a formula's two trees, look-ahead's and the cubes', and which trial
//! is worth making next.

use mcfs_cnf::Formula;
use mcfs_core::estimate::{Grid, SampledNode};
use mcfs_core::{Error, Limit, Work};

use super::comparison::{CdclLead, SubtreeComparison};
use super::hedge::{HedgePlan, PLAUSIBLE, UNLIKELY};
use super::sampler::TreeSampler;
use crate::domain::Unsat;
use crate::engines::Method;
use crate::search::{Quota, run_job};

/// A tree of less is searched at once.
const TRIVIAL: Work = Work::millis(30.0);
/// The share of a tree's work that CDCL alone gets first.
const SHARE_OF_LOOKAHEAD: f64 = 0.02;
const SHARE_OF_CUBES: f64 = 0.015;
/// On a formula with groups, CDCL overtakes look-ahead on a tree of about this.
const LEAST_TREE_FOR_GROUPS: Work = Work::millis(150.0);
/// There it gets as much work as a tree of up to this. Beside a larger tree it gets the geometric mean of the two, since
/// where groups help, its time grows far more slowly than the tree's.
const LARGEST_MATCHED_TREE: Work = Work::millis(500.0);
/// The share of CDCL's work so far that goes into look-ahead's estimate: the larger one until that is a fair guess.
const SURVEYING: f64 = 0.04;
const FIRST_SURVEYING: f64 = 0.4;
const FAIR_GUESS: Work = Work::millis(30.0);
/// And the share that goes into trials of cubes, while CDCL may still end the solve.
const EARLY_CUBE_TRIALS: f64 = 0.06;
/// The share of a tree that has outrun its estimate which goes into a better estimate.
const REVIEWING: f64 = 0.01;
/// Cubes are tried against a tree of at least this, for at most this share of the better tree.
pub(crate) const WORTH_CUBES: Work = Work::seconds(3.0);
const CUBE_TRIAL: f64 = 0.03;
/// The share of the cubes' tree that goes into its estimate, which sets the budgets of tuning and forest search.
const CUBE_SAMPLING: f64 = 0.01;
/// Against a tree of more they are sampled in any case, since their top may be far smaller.
const VAST: Work = Work::seconds(100.0);
/// A search that has outrun its estimate is taken to need this multiple of its work so far.
const BEYOND: f64 = 2.0;
/// A search that has done less than this share of its tree has little to lose.
const EARLY: f64 = 0.15;
/// Cubes start again only before this share, since they may gain nothing by it.
const RESTART: f64 = 0.03;
/// One part in about this many of the cubes' tree is solved both ways, to see if splitting helps.
const PARTS: f64 = 128.0;
const TRIED_PARTS: usize = 8;

/// One more thing to find out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trial {
    /// Both methods solve one more subtree of look-ahead's.
    CompareOnSubtree,
    /// One more estimate of the cubes' tree.
    SampleCubes,
    /// A part of the cubes' tree is solved with its split and without.
    TestSplitting,
}

/// How the cubes did against CDCL alone, on a part of their tree.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Splitting {
    Helps,
    Doubtful,
    Hurts,
}

pub(crate) struct Evidence<'a> {
    domain: &'a Unsat,
    formula: &'a Formula,
    /// Multiplies the shares.
    factor: f64,
    lookahead: TreeSampler<'a>,
    cubes: Option<TreeSampler<'a>>,
    /// What look-ahead's tree has turned out to exceed.
    pub at_least: Work,
    /// Whether CDCL [has groups](crate::search::PlainCdcl::has_groups) to learn about.
    pub(super) has_groups: bool,
    comparison: SubtreeComparison,
    /// The result of [`Trial::TestSplitting`].
    splitting: Option<Splitting>,
}

impl<'a> Evidence<'a> {
    /// From a glance at look-ahead's tree. That of a large formula counts as infinite.
    pub fn new(
        domain: &'a Unsat,
        formula: &'a Formula,
        limit: &Limit,
        factor: f64,
    ) -> Result<Self, Error> {
        let mut lookahead = TreeSampler::new(
            &domain.for_method(Method::Lookahead).context(formula, None),
            0,
            limit,
        );
        if !lookahead.context.root.state.is_large() {
            lookahead.sample(Grid::GLANCE)?;
        }
        let (comparison, at_least) = (SubtreeComparison::default(), Work::ZERO);
        Ok(Self {
            domain,
            formula,
            factor,
            lookahead,
            cubes: None,
            at_least,
            has_groups: false,
            comparison,
            splitting: None,
        })
    }

    /// The sampler of the tree that seems better.
    pub fn best(&self) -> &TreeSampler<'a> {
        self.cubes.as_ref().filter(|_| self.prefers_cubes()).unwrap_or(&self.lookahead)
    }

    /// The sampler that has come across a model.
    pub fn finder(&self) -> Option<&TreeSampler<'a>> {
        [&self.lookahead].into_iter().chain(&self.cubes).find(|sampler| sampler.model.is_some())
    }

    pub fn has_tried_cubes(&self) -> bool {
        self.spent_on_cubes() > Work::ZERO
    }

    /// What all the trials have cost.
    pub fn spent(&self) -> Work {
        self.lookahead.estimates.spent + self.spent_on_cubes()
    }

    /// What CDCL alone gets beside the better tree.
    pub fn hedge(&self) -> HedgePlan {
        let is_close = if self.prefers_cubes() {
            self.splitting != Some(Splitting::Helps)
        } else {
            self.comparison.standing() == CdclLead::Ahead
        };
        HedgePlan::new(if is_close { PLAUSIBLE } else { UNLIKELY }, self.best_work())
    }

    /// The sampler of a trained `method`, if its tree seems to take no more than `trusted`.
    pub(super) fn within_trust(
        &mut self,
        method: Method,
        trusted: Work,
    ) -> Result<Option<&TreeSampler<'a>>, Error> {
        if method == Method::Cubes && self.cubes.is_none() {
            self.run(Trial::SampleCubes)?;
        }
        let sampler =
            if method == Method::Cubes { self.cubes.as_ref() } else { Some(&self.lookahead) };
        Ok(sampler.filter(|sampler| sampler.mean().work <= trusted && sampler.model.is_none()))
    }

    /// How much CDCL alone gets before the better tree is taken.
    pub(super) fn cdcl_budget(&self) -> Work {
        let share = match (self.prefers_cubes(), self.splitting) {
            _ if self.best_work() < TRIVIAL => 0.0,
            (true, Some(Splitting::Hurts)) => 1.0,
            (true, _) => SHARE_OF_CUBES,
            (false, _) => SHARE_OF_LOOKAHEAD,
        };
        let for_groups = if self.has_groups && self.best_work() >= LEAST_TREE_FOR_GROUPS {
            (LARGEST_MATCHED_TREE / self.best_work()).sqrt().min(1.0)
        } else {
            0.0
        };
        self.factor * for_groups.max(share) * self.best_work()
    }

    /// The trial that is worth its price now, if any is.
    pub(super) fn next_trial(&self) -> Option<Trial> {
        let tests_splitting =
            self.prefers_cubes() && self.splitting.is_none() && self.factor >= 1.0;
        self.next_cube_trial().or(tests_splitting.then_some(Trial::TestSplitting))
    }

    /// Catches up with `done` work of CDCL.
    pub(super) fn keep_up(&mut self, done: Work) -> Result<(), Error> {
        self.survey((FIRST_SURVEYING * done).min(FAIR_GUESS).max(SURVEYING * done))?;
        // One trial of cubes may take a second, whatever its share.
        let is_due = done >= self.cdcl_budget().min(self.factor * WORTH_CUBES);
        while let Some(trial) = self
            .next_cube_trial()
            .filter(|_| is_due && self.spent_on_cubes() < EARLY_CUBE_TRIALS * done)
        {
            self.run(trial)?;
        }
        Ok(())
    }

    pub(super) fn run(&mut self, trial: Trial) -> Result<(), Error> {
        match trial {
            Trial::CompareOnSubtree => {
                let total = self.lookahead_work();
                self.comparison.extend(&mut self.lookahead, self.cubes.as_ref(), total)
            }
            Trial::SampleCubes => {
                let context = || self.domain.for_method(Method::Cubes).context(self.formula, None);
                let cubes = self
                    .cubes
                    .get_or_insert_with(|| TreeSampler::new(&context(), 0, &self.lookahead.limit));
                cubes.sample_within(Work::ZERO)
            }
            Trial::TestSplitting => {
                self.test_splitting().map(|result| self.splitting = Some(result))
            }
        }
    }

    /// Look-ahead's tree has turned out to take at least about `work`.
    pub fn doubt(&mut self, work: Work) {
        self.at_least = self.at_least.max(work);
    }

    /// Look-ahead's search has taken `work`, far more than was expected.
    pub fn outran(&mut self, work: Work) {
        self.doubt(BEYOND * work);
    }

    /// The same, and says whether it should give way. That work is then lost, so it takes a clear
    /// case, or a tree of which that is little.
    pub fn review(&mut self, work: Work) -> Result<bool, Error> {
        self.outran(work);
        if self.comparison.standing() != CdclLead::Lost {
            self.survey(REVIEWING * self.at_least)?;
        }
        let has_won = |evidence: &Self| evidence.comparison.standing() == CdclLead::Won;
        while let Some(trial) =
            self.next_cube_trial().filter(|_| !has_won(self) || self.cubes.is_none())
        {
            self.run(trial)?;
        }
        let is_early = work < EARLY * self.lookahead_work();
        Ok(has_won(self) || (is_early && self.prefers_cubes()) || self.finder().is_some())
    }

    /// The cubes have taken `work`, far more than was expected. Says whether they are in truth so large that
    /// they should start again, with the budgets of such a tree for tuning and forest search.
    pub fn review_cubes(&mut self, work: Work) -> Result<bool, Error> {
        let Some(cubes) = &mut self.cubes else { return Ok(false) };
        while cubes.model.is_none() && cubes.estimates.spent < sampling_budget(cubes, BEYOND * work)
        {
            cubes.sample_within(Work::ZERO)?;
        }
        Ok(cubes.model.is_some() || work < RESTART * cubes.mean().work)
    }

    fn lookahead_work(&self) -> Work {
        self.lookahead.mean().work.max(self.at_least)
    }

    fn best_work(&self) -> Work {
        if self.prefers_cubes() { self.best().mean().work } else { self.lookahead_work() }
    }

    fn spent_on_cubes(&self) -> Work {
        self.comparison.spent
            + self.cubes.as_ref().map_or(Work::ZERO, |cubes| cubes.estimates.spent)
    }

    /// The comparison leaves out the top of the tree. So the estimates count too, where they are far apart.
    fn prefers_cubes(&self) -> bool {
        let (Some(cubes), lookahead) = (&self.cubes, self.lookahead_work()) else { return false };
        match self.comparison.standing() {
            CdclLead::Won => true,
            CdclLead::Ahead if cubes.mean().work < 4.0 * lookahead => true,
            _ => {
                !lookahead.is_finite() || cubes.estimates.samples.generous_work() < 0.05 * lookahead
            }
        }
    }

    fn next_cube_trial(&self) -> Option<Trial> {
        let (lookahead, standing) = (self.lookahead_work(), self.comparison.standing());
        if self.factor * lookahead < WORTH_CUBES || self.finder().is_some() {
            return None;
        }
        let needs_cubes = match standing {
            CdclLead::Ahead | CdclLead::Won => true,
            CdclLead::Open => self.comparison.needs_cubes(),
            CdclLead::Lost => false,
        };
        let share = self.factor * CUBE_TRIAL;
        match &self.cubes {
            None if needs_cubes || lookahead > VAST => Some(Trial::SampleCubes),
            // The choice is made, and further samples only set the shares.
            Some(cubes) if standing == CdclLead::Won || !lookahead.is_finite() => {
                let allowed = self.factor * sampling_budget(cubes, Work::ZERO);
                (cubes.estimates.spent < allowed).then_some(Trial::SampleCubes)
            }
            _ if standing == CdclLead::Lost && !self.prefers_cubes() => None,
            _ => {
                let allowed =
                    share * lookahead.min(4.0 * self.best_work()) - self.comparison.next_price();
                (self.spent_on_cubes() < allowed).then_some(Trial::CompareOnSubtree)
            }
        }
    }

    /// Refines look-ahead's estimate, up to so much `work` in all.
    fn survey(&mut self, work: Work) -> Result<(), Error> {
        if self.lookahead.estimates.samples.count() == 0 {
            Ok(())
        } else {
            self.lookahead.refine(work)
        }
    }

    /// Solves a part near the top both ways. One that is nearly empty shows nothing, so the next is tried.
    fn test_splitting(&self) -> Result<Splitting, Error> {
        let cubes = self.best();
        let distance = |node: &SampledNode| (node.weight / PARTS).ln().abs();
        let mut nearest: Vec<_> = cubes.widest.inner.iter().collect();
        nearest.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let part = cubes.mean().work / PARTS;
        for node in nearest.iter().take(TRIED_PARTS) {
            let job = cubes.job(node.path.clone());
            let split = run_job(&cubes.context, &job, Quota::hard(1.5 * part), &cubes.limit, None)?;
            if split.net_work() <= part / TRIED_PARTS as f64 {
                continue;
            }
            // CDCL loses ground as a problem grows, so on a part it must be twice as fast to win.
            let unsplit = cubes.context.unsplit(Method::Cdcl);
            let whole = run_job(&unsplit, &job, Quota::hard(split.work), &cubes.limit, None)?;
            return Ok(match whole.work / split.work {
                _ if whole.is_open() => Splitting::Helps,
                share if share > 0.5 && !split.is_open() => Splitting::Doubtful,
                _ => Splitting::Hurts,
            });
        }
        // A large formula has no survey, and nothing shows that its split helps.
        Ok(if nearest.is_empty() { Splitting::Hurts } else { Splitting::Doubtful })
    }
}

/// What the estimate of cubes that take `at_least` this work may cost.
fn sampling_budget(cubes: &TreeSampler, at_least: Work) -> Work {
    let shortfall = (at_least / cubes.mean().work.max(Work::micros(1.0))).max(1.0);
    CUBE_SAMPLING * shortfall * cubes.estimates.samples.generous_work()
}

#[cfg(test)]
mod tests {
    use mcfs_cnf::Lit;

    use super::*;

    /// Dominoes on a board without two opposite corners, which clause learning refutes far sooner.
    fn mutilated_board(side: u32) -> Formula {
        let is_kept = |square: u32| square > 0 && square + 1 < side * side;
        let mut covers = vec![Vec::new(); (side * side) as usize];
        let rightward = (0..side * side).filter(|at| at % side + 1 < side).map(|at| [at, at + 1]);
        let dominoes = rightward.chain((0..side * side).map(|at| [at, at + side]));
        for (variable, squares) in
            (0..).zip(dominoes.filter(|domino| domino.iter().copied().all(is_kept)))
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
    fn cubes_start_again_only_while_little_of_them_is_done() {
        let (domain, formula) = (Unsat::default(), mcfs_cnf::generate::sgen(73, 1).unwrap());
        let mut evidence = Evidence::new(&domain, &formula, &Limit::default(), 1.0).unwrap();
        evidence.run(Trial::SampleCubes).unwrap();
        assert!(evidence.review_cubes(Work::millis(1.0)).unwrap());
        let tree = evidence.cubes.as_ref().unwrap().mean().work;
        assert!(!evidence.review_cubes(tree / 3.0).unwrap());
    }

    #[test]
    fn a_review_gives_way_to_cubes_only_where_they_win() {
        let sgen = mcfs_cnf::generate::sgen(69, 1).unwrap();
        for (formula, gives_way) in [(mutilated_board(12), true), (sgen, false)] {
            let domain = Unsat::default();
            let mut evidence = Evidence::new(&domain, &formula, &Limit::default(), 1.0).unwrap();
            assert_eq!(evidence.review(Work::seconds(2.0)).unwrap(), gives_way);
            assert_eq!(evidence.prefers_cubes(), gives_way);
            assert!(evidence.has_tried_cubes());
        }
    }
}

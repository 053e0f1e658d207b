//! Forest search at the top of a formula's tree.
//!
//! Its probes go down look-ahead's tree even where CDCL will finish the cubes. They are many times cheaper
//! than cubes, and a branch that is better for the one is usually better for the other.

use std::sync::Arc;

use mcfs_cnf::Formula;
use mcfs_core::estimate::{Grid, Sampler, Survey};
use mcfs_core::{
    Brancher, Error, Limit, OnlineSearch, SearchBudget, Settings, TreeTop, Work, seeded,
};

use crate::domain::Unsat;
use crate::engines::method::CUBE_WORK;
use crate::engines::{Method, State};
use crate::search::SearchContext;
use crate::selection::TreeSampler;

/// The share of the search's budget that the estimate of one tree may take, and the most.
const ESTIMATING: f64 = 0.08;
const MOST_ESTIMATING: Work = Work::seconds(2.0);
/// The most that an automatic search takes where no trials have looked for a model first.
pub(super) const MOST_UNASKED: Work = Work::seconds(60.0);
/// Look-ahead's own tree is searched in place of the split's if its nodes are so many times cheaper, unless
/// it has more than this multiple of them, which a search would hardly make up for.
const CHEAPER: f64 = 2.0;
const MOST_GAIN: f64 = 4.0;
/// Such cheap nodes make as quick a split while they are this many times more.
const BREAK_EVEN_NODES: f64 = 1.5;

pub(super) struct TopSearch<'a> {
    pub search: &'a OnlineSearch,
    pub domain: &'a Unsat,
    pub brancher: Option<&'a dyn Brancher<Unsat>>,
    pub formula: &'a Formula,
    pub budget: &'a SearchBudget<'a>,
}

/// A tree of look-ahead, down to its own leaves.
struct TreeSize {
    nodes: f64,
    node_work: Work,
}

impl TopSearch<'_> {
    /// `context` under the top that the search finds. Above CDCL it may have other settings too.
    pub fn run<'c>(&self, context: &SearchContext<'c>) -> Result<SearchContext<'c>, Error> {
        let with = |top, context: &SearchContext<'c>| SearchContext {
            top: Arc::new(top),
            ..context.clone()
        };
        let Some((own, split_nodes, own_nodes)) = self.cheaper_split(context)? else {
            return Ok(with(self.top_of(&context.root.state)?, context));
        };
        let top = self.top_of(&own.root.state)?;
        let is_better =
            !top.is_empty() && own_nodes / top.report().gain < BREAK_EVEN_NODES * split_nodes;
        Ok(if is_better { with(top, &own) } else { with(top.discarded(), context) })
    }

    fn top_of(&self, root: &State) -> Result<TreeTop, Error> {
        self.search.run(&self.domain.untrained(), self.brancher, root, self.budget)
    }

    /// The split by look-ahead's own settings, if a search gets much further there. With the nodes of the
    /// given split's tree, and of its own.
    ///
    /// A split may spend much on each node, since CDCL does most of the work. But a search pays for those
    /// nodes in full.
    fn cheaper_split<'c>(
        &self,
        context: &SearchContext<'c>,
    ) -> Result<Option<(SearchContext<'c>, f64, f64)>, Error> {
        let root = &context.root.state;
        let is_free = context.method() == Method::Cubes
            && context.policy.is_none()
            && context.split_on.is_none();
        let Some((shape, work)) = root.shape().zip(self.budget.solve_work).filter(|_| is_free)
        else {
            return Ok(None);
        };
        let budget = (ESTIMATING * self.search.share() * work).min(MOST_ESTIMATING);
        if budget < 100.0 * Work::micros(root.work()) {
            return Ok(None);
        }
        let mut settings = Settings::clone(&context.settings);
        settings.values.extend(shape.starts().swap_remove(0).values);
        settings.shape = settings.shape.or_else(|| Some(shape.name().to_owned()));
        let own_root = context.retuned(self.formula, &Arc::new(settings.clone())).root;
        let (Some(split), Some(own)) =
            (self.size(root, budget)?, self.size(&own_root.state, budget / CHEAPER)?)
        else {
            return Ok(None);
        };
        let ratio = split.node_work / own.node_work;
        if ratio < CHEAPER || own.nodes > MOST_GAIN * split.nodes {
            return Ok(None);
        }
        // A cube's work is counted in nodes of the split, and should stay as it is.
        let settings =
            settings.with(CUBE_WORK.name, (ratio * context.rules.nodes).min(CUBE_WORK.high));
        Ok(Some((context.retuned(self.formula, &Arc::new(settings)), split.nodes, own.nodes)))
    }

    /// `None` if a survey comes across a model.
    fn size(&self, root: &State, budget: Work) -> Result<Option<TreeSize>, Error> {
        let (mut sampler, mut rng) = (Sampler::default(), seeded(0));
        while sampler.spent < budget {
            let grid = sampler.grid_for(budget - sampler.spent);
            let survey =
                Survey::of(&Unsat::default(), None, root, grid, &mut rng, &self.budget.limit)?;
            if survey.solution.is_some() {
                return Ok(None);
            }
            sampler.charge(&survey, grid);
            sampler.push(survey.size, grid);
        }
        let size = sampler.samples.mean();
        Ok(Some(TreeSize { nodes: size.nodes, node_work: size.work / size.nodes }))
    }
}

/// A rough estimate of a tree's work, or zero if there is none.
pub(super) fn glance(context: &SearchContext, limit: &Limit) -> Work {
    let mut sampler = TreeSampler::new(context, 0, limit);
    let is_sampled = !context.root.state.is_large() && sampler.sample(Grid::GLANCE).is_ok();
    if is_sampled && sampler.model.is_none() { sampler.mean().work } else { Work::ZERO }
}

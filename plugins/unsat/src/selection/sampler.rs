//! Independent estimates of one search: surveys of its tree, and over CDCL a solved block of
//! neighbouring cubes below each.

use std::time::Instant;

use mcfs_core::estimate::{Grid, SampledNode, Sampler, Size, Survey};
use mcfs_core::rand::RngExt;
use mcfs_core::{Brancher, Cursor, Decision, Error, Limit, Rng, Step, Work, draw_index, seeded};

use crate::domain::Unsat;
use crate::engines::{Method, State};
use crate::search::{CubeSize, End, Job, JobResult, Model, Quota, SearchContext, run_job};

/// The cubes of a block, on average.
const BLOCK: f64 = 4.0;
/// A block is cut short at this many times its expected work, and its rest is sampled in turn.
const OVERRUN: f64 = 3.0;
const MOST_OVERRUNS: usize = 3;
/// Later surveys are wider and have more blocks, up to this many.
const MOST_BLOCKS: usize = 4;
/// The work of a survey, as a share of that of its blocks.
const SURVEYING: f64 = 0.7;
/// A block starts a new solver, and so takes about this many times what it does among its neighbours.
const COLD: f64 = 1.5;
/// A path through a large formula tries CDCL after each so many decisions, up to a number of times.
const LARGE_STRIDE: usize = 4;
const LARGE_TRIES: usize = 5;

/// The free variables at which the cubes and the blocks begin.
#[derive(Clone, Copy, Default)]
struct Levels {
    cube_size: CubeSize,
    cube: f64,
    block: f64,
    /// How fast the logarithm of a subtree's work grows with its free variables.
    slope: f64,
}

impl Levels {
    /// Moves the blocks after one that took this `share` of its expected work. Later samples stay
    /// unbiased, wherever they begin.
    fn follow(&mut self, cube_size: CubeSize, share: f64) {
        let step = 0.3 * (1.0 - share).max(-2.0) / self.slope.max(1e-3);
        (self.cube_size, self.block) = (cube_size, (self.block + step).round().max(0.0));
    }
}

/// The context's policy, for a survey that walks look-ahead's tree whatever the method is.
struct ContextPolicy<'a>(&'a SearchContext<'a>);

impl Brancher<Unsat> for ContextPolicy<'_> {
    fn decide(&self, _: &Unsat, state: &State, depth: u32) -> Result<Option<Decision>, Error> {
        self.0.decision(state, depth)
    }
}

#[derive(Clone)]
pub(crate) struct TreeSampler<'a> {
    pub context: SearchContext<'a>,
    pub limit: Limit,
    rng: Rng,
    levels: Option<Levels>,
    pub estimates: Sampler,
    /// A model that a sample came across. Its estimate is then void.
    pub model: Option<Model>,
    /// The widest survey so far, and its width.
    pub widest: Survey,
    width: usize,
}

impl<'a> TreeSampler<'a> {
    pub fn new(context: &SearchContext<'a>, seed: u64, limit: &Limit) -> Self {
        Self {
            context: SearchContext { trie: None, ..context.clone() },
            limit: limit.clone(),
            rng: seeded(seed),
            levels: None,
            estimates: Sampler::default(),
            model: None,
            widest: Survey::default(),
            width: 0,
        }
    }

    /// The same, with other samples from here on.
    pub fn reseeded(&self, seed: u64) -> Self {
        Self { rng: seeded(!seed), ..self.clone() }
    }

    /// The mean of the samples. Its work is unlimited while there is none.
    pub fn mean(&self) -> Size {
        self.estimates.samples.mean()
    }

    /// A cut-off that suits this tree.
    pub fn cube_size(&self) -> CubeSize {
        self.levels.map_or_else(|| self.context.cube_size(), |levels| levels.cube_size)
    }

    /// The job of the subtree at `path`.
    pub fn job(&self, path: Vec<Step>) -> Job {
        Job::new(path, Cursor::ROOT, self.cube_size().into())
    }

    /// Takes samples until about `work` is spent in all, or a model is found.
    pub fn refine(&mut self, work: Work) -> Result<(), Error> {
        while self.estimates.spent < work && self.model.is_none() {
            self.sample_within(work - self.estimates.spent)?;
        }
        Ok(())
    }

    /// Takes one sample, as good as about `work` pays for.
    pub fn sample_within(&mut self, work: Work) -> Result<(), Error> {
        self.sample(self.estimates.grid_for(work))
    }

    /// Takes one sample. Over CDCL it sets its own width.
    pub fn sample(&mut self, grid: Grid) -> Result<(), Error> {
        if self.context.method() == Method::Lookahead {
            let size = self.survey(grid)?.size;
            self.estimates.push(size, grid);
        } else if self.context.root.state.is_large() {
            let size = self.large_path()?;
            self.estimates.samples.push(size, 1.0);
        } else {
            let blocks = (1 + self.estimates.samples.count()).min(MOST_BLOCKS);
            let size = self.with_blocks(blocks)?;
            self.estimates.samples.push(size, blocks as f64);
        }
        Ok(())
    }

    /// The way to a subtree that seems to take about `work`.
    pub fn draw_subtree(&mut self, work: Work) -> Vec<Step> {
        self.widest.draw_subtree(work, &mut self.rng)
    }

    /// The free variables at which cubes should stop, if there may be about so `many`.
    pub fn threshold(&mut self, many: f64) -> Result<usize, Error> {
        const TRIALS: usize = 5;
        let mut found = Vec::new();
        for _ in 0..TRIALS {
            let easy = self.calibrate()?.cube;
            self.widest.inner.sort_by(|one, other| other.difficulty.total_cmp(&one.difficulty));
            let mut above = 0.0;
            let is_too_many = |node: &&SampledNode| {
                above += node.weight;
                above > many
            };
            let crowded = self.widest.inner.iter().find(is_too_many);
            found.push(crowded.map_or(easy, |node| node.difficulty.max(easy)) as usize);
        }
        found.sort_unstable();
        Ok(found[TRIALS / 2])
    }

    /// Runs a job of any `context` of this formula within `cap`, and keeps a model that it finds.
    pub fn trial(
        &mut self,
        context: &SearchContext,
        job: &Job,
        cap: Work,
    ) -> Result<JobResult, Error> {
        let result = run_job(context, job, Quota::hard(cap), &self.limit, None)?;
        if let End::Model(model) = &result.end {
            self.model = Some(Model(model.clone()));
        }
        self.limit.check().map(|()| result)
    }

    fn run(&mut self, job: &Job, cap: Work) -> Result<JobResult, Error> {
        let result = self.trial(&self.context.clone(), job, cap)?;
        self.estimates.spent += result.work + Work::micros(1.0);
        Ok(result)
    }

    fn survey(&mut self, grid: Grid) -> Result<Survey, Error> {
        let (policy, root) = (ContextPolicy(&self.context), &self.context.root.state);
        let mut survey =
            Survey::of(&Unsat::default(), Some(&policy), root, grid, &mut self.rng, &self.limit)?;
        self.estimates.charge(&survey, grid);
        if let Some(path) = survey.solution.take() {
            self.run(&self.job(path), Work::UNLIMITED)?;
        }
        if grid.width >= self.width {
            (self.widest, self.width) = (survey.clone(), grid.width);
        }
        Ok(survey)
    }

    /// An index in proportion to `odds`, and its probability.
    fn draw(&mut self, odds: &[f64]) -> Option<(usize, f64)> {
        let index = draw_index(odds, &mut self.rng);
        odds.get(index).map(|drawn| (index, drawn / odds.iter().sum::<f64>()))
    }

    /// A survey down to the blocks, and so many of them.
    fn with_blocks(&mut self, blocks: usize) -> Result<Size, Error> {
        let levels = self.levels.map_or_else(|| self.calibrate(), Ok)?;
        self.levels = Some(levels);
        let solving = blocks as f64 * BLOCK * levels.cube_size.target(&self.context.rules);
        let width = (self.estimates.width_for(SURVEYING * solving) as usize).max(blocks);
        let Survey { mut size, frontier, .. } =
            self.survey(Grid::of_width(width).down_to(levels.block))?;
        let odds = |node: &SampledNode| {
            node.weight * (0.05 + (-levels.slope * (levels.block - node.difficulty).max(0.0)).exp())
        };
        let odds: Vec<f64> = frontier.iter().map(odds).collect();
        for _ in 0..blocks {
            let Some((index, chance)) = self.draw(&odds) else { break };
            let block = self.block(self.job(frontier[index].path.clone()))?;
            size.add(frontier[index].weight / chance / blocks as f64 / COLD, block);
        }
        Ok(size)
    }

    /// Finds, by bisection among typical nodes, the difficulty at which a cube takes its work.
    fn calibrate(&mut self) -> Result<Levels, Error> {
        let Survey { inner: mut nodes, spent, .. } = self.survey(Grid::of_width(2))?;
        let node_work = spent / (2 * nodes.len().max(1)) as f64;
        let cutoff_at = |free: f64| CubeSize::new(Some(free as usize), node_work);
        nodes.sort_by(|one, other| one.difficulty.total_cmp(&other.difficulty));
        let (mut solved, mut unsolved) = (0, nodes.len());
        while solved + 1 < unsolved {
            let middle = solved.midpoint(unsolved);
            let (path, cube_size) =
                (nodes[middle].path.clone(), cutoff_at(nodes[middle].difficulty));
            let cap = path.len() as f64 * node_work + 1.5 * cube_size.target(&self.context.rules);
            if self.run(&Job::new(path, Cursor::ROOT, cube_size.into()), cap)?.is_open() {
                unsolved = middle;
            } else {
                solved = middle;
            }
        }
        let Some(cube) = nodes.get(solved).map(|node| node.difficulty) else {
            return Ok(Levels::default());
        };

        let cubes: f64 = nodes[solved..].iter().map(|node| node.weight).sum();
        let mut above = cubes;
        let begins_block = |node: &&SampledNode| {
            above -= node.weight;
            above <= cubes / BLOCK
        };
        let block = nodes[solved..].iter().find(begins_block).map_or(cube, |node| node.difficulty);
        Ok(Levels {
            cube_size: cutoff_at(cube),
            cube,
            block,
            slope: BLOCK.ln() / (1.0 + block - cube),
        })
    }

    /// One random path, since look-ahead's leaves are too far down for a survey. Its estimate is
    /// infinite if no cube on the way is easy enough.
    fn large_path(&mut self) -> Result<Size, Error> {
        let (mut job, mut weight) = (self.context.root_job(), 1.0);
        let target = job.hint.cube_size.target(&self.context.rules);
        for _ in 0..LARGE_TRIES {
            for _ in 0..LARGE_STRIDE {
                let split = run_job(&self.context, &job, Quota::ONE_BRANCHING, &self.limit, None)?;
                let End::Open(mut children) = split.end else { break };
                weight *= children.len() as f64;
                let child = children.swap_remove(self.rng.random_range(0..children.len()));
                job = Job::new(child.path, child.cursor, job.hint);
            }
            let start = Instant::now();
            let result = self.run(&job, OVERRUN * target)?;
            if !result.is_open() {
                // A cube that propagation refutes says little of its neighbours.
                let scale = weight * (target / result.work.max(Work::micros(1.0))).max(1.0);
                let (mut size, seconds) = (Size::default(), start.elapsed().as_secs_f64());
                size.add(scale, Size::new(result.nodes as f64, result.work, seconds));
                return Ok(size);
            }
        }
        Ok(Size::INFINITE)
    }

    /// The size of a job: exact, unless it runs over.
    fn block(&mut self, mut job: Job) -> Result<Size, Error> {
        let (mut size, mut weight) = (Size::default(), 1.0);
        let expected = BLOCK * job.hint.cube_size.target(&self.context.rules);
        for overruns in 0.. {
            let start = Instant::now();
            let result = self.run(&job, OVERRUN * expected)?;
            // The survey has counted the job's first node, and the way to it.
            let work = result.net_work();
            if let Some(levels) = self.levels.as_mut().filter(|_| overruns == 0) {
                levels.follow(result.cube_size, work / expected);
            }
            let seconds =
                start.elapsed().as_secs_f64() * (work / result.work.max(Work::micros(1e-9)));
            let part = Size::new(result.nodes.saturating_sub(1) as f64, work, seconds);
            size.add(weight, part);
            let End::Open(mut left) = result.end else { break };
            let odds: Vec<f64> = (0..left.len()).map(|depth| 0.7_f64.powi(depth as i32)).collect();
            let Some((index, chance)) = self.draw(&odds).filter(|_| overruns < MOST_OVERRUNS)
            else {
                size.add(weight * left.len() as f64, part);
                break;
            };
            (job, weight) = (left.swap_remove(index), weight / chance);
        }
        Ok(size)
    }
}

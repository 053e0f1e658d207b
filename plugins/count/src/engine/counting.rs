//! The counting recursion: a part adds up its two sides, and a side multiplies its parts.

use mcfs_cnf::Lit;
use mcfs_core::{Error, Step, Work};
use num_bigint::BigInt;
use num_traits::{One, Zero};

use super::problem::{Assignment, Options, Problem};
use super::split::{Part, Splitter};
use super::terms::Terms;
use crate::cache::Cache;
use crate::cdcl::Cdcl;

/// With less stack than this left, a recursion goes on in a new piece. Branchers run within it.
pub(crate) const STACK_MARGIN: usize = 256 << 10;
pub(crate) const STACK_PIECE: usize = 4 << 20;
pub(super) const STEP: Work = Work::micros(0.003);
/// The action of a step that takes no decision.
const NO_VARIABLE: u32 = u32::MAX;

pub(crate) struct Counted {
    /// `None` if there is no model.
    pub count: Result<Option<BigInt>, Error>,
    pub nodes: u64,
    pub work: Work,
}

/// Why a term has no value.
pub(super) enum Exit {
    Failed(Error),
    /// Each term on the way up leaves what it has counted, and what it has not begun.
    HandedBack,
}

/// What an assignment leaves of some variables, still to be counted.
pub(super) struct Rest {
    pub path: Vec<Step>,
    pub literals: Vec<Lit>,
    pub variables: Vec<u32>,
    pub share: f64,
}

/// How far an engine has come.
#[derive(Clone, Copy, Default)]
pub(super) struct Counters {
    pub nodes: u64,
    pub branchings: u64,
    /// The share of the whole tree that is finished.
    pub finished: f64,
    pub work: Work,
    pub depth: usize,
}

/// Is asked before each branching, and may end the count.
pub(super) type Check<'a> = dyn FnMut(Counters) -> Result<(), Exit> + 'a;

pub(super) struct Engine<'a> {
    problem: &'a Problem<'a>,
    options: Options<'a>,
    cache: &'a Cache,
    check: &'a mut Check<'a>,
    pub cdcl: Cdcl,
    pub splitter: Splitter,
    settled: Vec<u32>,
    counters: Counters,
    /// The way to the current term.
    pub path: Vec<Step>,
    pub terms: Terms,
    /// What is handed back, the deepest first.
    pub rests: Vec<Rest>,
}

/// Counts all of `problem` on this thread.
pub(crate) fn count(problem: &Problem, options: Options) -> Counted {
    let (assignment, whole) = match problem.root(options) {
        Ok(Some(root)) => root,
        outcome => {
            return Counted { count: outcome.map(|_| None), nodes: 1, work: Work::micros(1.0) };
        }
    };
    let mut check = |now: Counters| match now.is_due() {
        true if now.work > options.most_work => Err(Exit::Failed(Error::Stopped)),
        true => options.limit.check_cost(now.nodes as f64).map_err(Exit::Failed),
        false => Ok(()),
    };
    let cache = Cache::new(options.cache_bytes);
    let mut engine = Engine::new(problem, options, &cache, assignment, &mut check);
    let count = engine.product(&whole, false, 1.0).map_err(|exit| match exit {
        Exit::Failed(error) => error,
        Exit::HandedBack => Error::Stopped,
    });
    let Counters { nodes, work, .. } = engine.counters();
    Counted { count, nodes, work }
}

impl Counters {
    /// Whether it is time for a look at the clock.
    pub fn is_due(self) -> bool {
        const BRANCHINGS_A_CHECK: u64 = 16;
        self.branchings.is_multiple_of(BRANCHINGS_A_CHECK)
    }
}

impl<'a> Engine<'a> {
    pub fn new(
        problem: &'a Problem<'a>,
        options: Options<'a>,
        cache: &'a Cache,
        Assignment { cdcl, splitter }: Assignment,
        check: &'a mut Check<'a>,
    ) -> Self {
        let (settled, counters, path, terms, rests) = Default::default();
        Self {
            problem,
            options,
            cache,
            check,
            cdcl,
            splitter,
            settled,
            counters,
            path,
            terms,
            rests,
        }
    }

    pub fn counters(&self) -> Counters {
        let work = (self.cdcl.steps + self.splitter.steps) as f64 * STEP;
        Counters { work, depth: self.path.len(), ..self.counters }
    }

    /// The count of what the assignment leaves of `whole`, unless that has no model. If it
    /// `has_model`, the phases are one. It is taken to be this `share` of the tree.
    pub fn product(
        &mut self,
        whole: &Part,
        has_model: bool,
        share: f64,
    ) -> Result<Option<BigInt>, Exit> {
        let parts = self.splitter.split(whole, &self.cdcl, &mut self.settled);
        let (mut product, mut unknown, nodes) =
            (self.settled_weight(), Vec::new(), parts.len().max(1));
        for part in parts {
            if let Some(count) = self.of_one_clause(&part) {
                product *= count;
                continue;
            }
            let signature = part.signature();
            match self.cache.get(&signature) {
                Some(count) => product *= count,
                None => unknown.push((part, signature)),
            }
        }
        if !has_model && !unknown.is_empty() {
            let scope: Vec<u32> =
                unknown.iter().flat_map(|(part, _)| &part.variables).copied().collect();
            let assigned = self.cdcl.assigned().len();
            if !self.cdcl.satisfies(&scope, self.options.limit).map_err(Exit::Failed)? {
                self.count_leaves(1, share);
                return Ok(None);
            }
            // A part that was known may be unknown now, and the phases are no model of it.
            if self.cdcl.assigned().len() > assigned {
                return self.product(whole, false, share);
            }
        }
        self.count_leaves(nodes, if unknown.is_empty() { share } else { 0.0 });
        let share = share / unknown.len() as f64;
        let mut waiting = (0..).zip(unknown);
        while let Some((index, (part, signature))) = waiting.next() {
            self.path.push(Step::new(NO_VARIABLE, index));
            let count = stacker::maybe_grow(STACK_MARGIN, STACK_PIECE, || self.sum(&part, share));
            self.path.pop();
            if let Err(Exit::HandedBack) = count {
                let mut operands = 1;
                for (index, (part, _)) in waiting {
                    self.path.push(Step::new(NO_VARIABLE, index));
                    self.leave_whole(&part, share);
                    self.path.pop();
                    operands += 1;
                }
                self.terms.declare(&self.path, product, operands);
                return Err(Exit::HandedBack);
            }
            let count = count?;
            self.cache.insert(&signature, &count);
            product *= count;
        }
        Ok(Some(product))
    }

    /// The count of a part of which the phases are a model.
    fn sum(&mut self, part: &Part, share: f64) -> Result<BigInt, Exit> {
        let Some((_, variable)) = part.choice else {
            self.count_leaves(0, share);
            return Ok(BigInt::one());
        };
        let now = self.counters();
        if let Err(exit) = (self.check)(now) {
            if let Exit::HandedBack = exit {
                self.leave_whole(part, share);
            }
            return Err(exit);
        }
        self.counters.branchings += 1;
        let modelled = Lit::new(variable, !self.cdcl.phases[variable as usize]);
        let mut sum = BigInt::zero();
        for literal in [modelled, !modelled] {
            self.path.push(Step::new(variable, literal.is_negative().into()));
            let side = if self.cdcl.decide(literal) {
                self.product(part, literal == modelled, share / 2.0)
            } else {
                self.count_leaves(1, share / 2.0);
                Ok(None)
            };
            self.cdcl.undo();
            self.path.pop();
            if let Err(Exit::HandedBack) = side {
                if literal == modelled {
                    self.leave(part, Some(!literal), share / 2.0);
                }
                self.terms.declare(&self.path, sum, 1 + u32::from(literal == modelled));
                return Err(Exit::HandedBack);
            }
            sum += side?.unwrap_or_default();
        }
        Ok(sum)
    }

    fn count_leaves(&mut self, nodes: usize, share: f64) {
        self.counters.nodes += nodes as u64;
        self.counters.finished += share;
    }

    /// Leaves the part at the end of the path, as a sum of one side with no decision.
    fn leave_whole(&mut self, part: &Part, share: f64) {
        self.terms.declare(&self.path, BigInt::zero(), 1);
        self.leave(part, None, share);
    }

    /// Leaves the side of that part under `decision`.
    fn leave(&mut self, part: &Part, decision: Option<Lit>, share: f64) {
        let side = |literal: Lit| Step::new(literal.variable(), literal.is_negative().into());
        let path = [&self.path[..], &[decision.map_or(Step::new(NO_VARIABLE, 0), side)]].concat();
        let literals = self.cdcl.assigned().iter().copied().chain(decision).collect();
        self.rests.push(Rest { path, literals, variables: part.variables.clone(), share });
    }

    /// The weight of the variables that the last split left out of all parts.
    fn settled_weight(&self) -> BigInt {
        let shown = self.settled.iter().copied().filter(|&own| self.problem.is_shown[own as usize]);
        let Some(weights) = &self.problem.weights else {
            return BigInt::one() << shown.filter(|&own| self.cdcl.is_free(own)).count();
        };
        let weight = |variable: u32| match &weights[variable as usize] {
            [positive, negative] if self.cdcl.is_free(variable) => positive + negative,
            pair => pair[usize::from(self.cdcl.is_true(Lit::new(variable, true)))].clone(),
        };
        product(shown.map(weight).filter(|weight| !weight.is_one()).collect())
    }

    /// All assignments but one satisfy a single clause. Branching would take quadratic time.
    fn of_one_clause(&self, part: &Part) -> Option<BigInt> {
        let ([clause], false) = (&part.long[..], part.has_binaries) else { return None };
        let free = self
            .splitter
            .long
            .clause(*clause as usize)
            .iter()
            .filter(|own| self.cdcl.is_free(own.variable()));
        let shown: Vec<Lit> =
            free.filter(|own| self.problem.is_shown[own.variable() as usize]).copied().collect();
        let can_fail = shown.len() == part.variables.len();
        let Some(weights) = &self.problem.weights else {
            return Some((BigInt::one() << shown.len()) - u8::from(can_fail));
        };
        let pair = |literal: &Lit| &weights[literal.variable() as usize];
        let all = product(shown.iter().map(|own| pair(own).iter().sum()).collect());
        let falsified = |own: &Lit| pair(own)[usize::from(!own.is_negative())].clone();
        Some(if can_fail { all - product(shown.iter().map(falsified).collect()) } else { all })
    }
}

/// In pairs, so that many factors don't take quadratic time.
pub(crate) fn product(mut factors: Vec<BigInt>) -> BigInt {
    while factors.len() > 16 {
        factors = factors.chunks(2).map(|pair| pair.iter().product()).collect();
    }
    factors.into_iter().product()
}

//! Counting under a policy, or with no cache: each component is copied out, as the domain has it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use mcfs_core::{Action, Cursor, Error, Limit};
use num_bigint::BigInt;

use crate::cache::Cache;
use crate::component::{Component, Remainder};
use crate::engine::{self, Options, STACK_MARGIN, STACK_PIECE};
use crate::heuristics;
use crate::state::State;

/// A component with fewer variables is not worth offering to another thread.
const SHARED_VARIABLES: usize = 16;
/// Below a component with this many literals, the side that waits is kept as signatures alone.
/// Otherwise every level of a deep tree would hold a copy of nearly the whole formula.
const PACKED_LITERALS: usize = 1 << 14;

/// A brancher with its domain: its action at a state, if it has one, and the cursor below.
pub(crate) type Policy<'a> =
    dyn Fn(&State, &Cursor) -> Result<(Option<Action>, Cursor), Error> + Sync + 'a;

pub(crate) struct Search<'a> {
    policy: Option<&'a Policy<'a>>,
    /// One thread's error halts it for the others.
    limit: Limit,
    /// The first component that was branched on, from which all others descend.
    root: OnceLock<Arc<Component>>,
    cache: Option<Cache>,
    /// For the engine, if that counts what the brancher leaves.
    pub below: Option<Options<'a>>,
    is_parallel: bool,
    nodes: AtomicU64,
    decisions: AtomicU64,
}

impl<'a> Search<'a> {
    /// A parallel search uses the rayon pool that it runs in.
    pub fn new(
        policy: Option<&'a Policy<'a>>,
        limit: &Limit,
        cache_bytes: usize,
        is_parallel: bool,
    ) -> Self {
        let cache = (cache_bytes > 0).then(|| Cache::new(cache_bytes));
        let (nodes, decisions) = Default::default();
        let root = OnceLock::new();
        Self {
            policy,
            limit: limit.child(),
            root,
            cache,
            below: None,
            is_parallel,
            nodes,
            decisions,
        }
    }

    pub fn nodes(&self) -> u64 {
        self.nodes.load(Relaxed)
    }

    pub fn decisions(&self) -> u64 {
        self.decisions.load(Relaxed)
    }

    /// The count of what an assignment leaves: 0 after a conflict.
    pub fn product(&self, side: Option<Remainder>, cursor: &Cursor) -> Result<BigInt, Error> {
        let components = side.as_ref().map_or(0, |side| side.components.len());
        let added = components.max(1) as u64;
        self.limit.check_cost((self.nodes.fetch_add(added, Relaxed) + added) as f64)?;
        let Some(Remainder { free, components }) = side else { return Ok(BigInt::ZERO) };
        let mut product = BigInt::from(1_u32);
        for component in components {
            product *= self.count(component, cursor)?;
            // Skipping the siblings makes subtrees depend on one another, as only a cache may.
            if self.cache.is_some() && product == BigInt::ZERO {
                break;
            }
        }
        Ok(product << free)
    }

    fn count(&self, component: Arc<Component>, cursor: &Cursor) -> Result<BigInt, Error> {
        let entry = self.cache.as_ref().map(|cache| (cache, component.signature()));
        if let Some(count) = entry.as_ref().and_then(|(cache, signature)| cache.get(signature)) {
            return Ok(count);
        }
        let outcome =
            stacker::maybe_grow(STACK_MARGIN, STACK_PIECE, || self.evaluate(component, cursor));
        let count = outcome.inspect_err(|_| self.limit.halt())?;
        if let Some((cache, signature)) = entry {
            cache.insert(&signature, &count);
        }
        Ok(count)
    }

    /// A leaf of a projected count is worth 1 or 0. The counter with a cache, which need not build
    /// the domain's tree, also declines to branch on a component that has no model.
    fn evaluate(&self, mut component: Arc<Component>, cursor: &Cursor) -> Result<BigInt, Error> {
        let is_leaf = component.is_hidden();
        let wants_model = is_leaf || self.cache.is_some();
        if wants_model && !Arc::make_mut(&mut component).find_model(&self.limit)? {
            return Ok(BigInt::ZERO);
        }
        if is_leaf { Ok(1_u32.into()) } else { self.sum(component, cursor) }
    }

    fn sum(&self, component: Arc<Component>, cursor: &Cursor) -> Result<BigInt, Error> {
        let (decided, below) = self.ask(&component, cursor)?;
        if let (None, Some(options)) = (decided, self.below) {
            let limit =
                self.limit.clone().with_max_cost(self.limit.max_cost() - self.nodes() as f64);
            let counted = engine::count(&component.problem(), Options { limit: &limit, ..options });
            self.nodes.fetch_add(counted.nodes.saturating_sub(1), Relaxed);
            return counted.count.map(Option::unwrap_or_default);
        }
        let is_shared = self.is_parallel && component.variables.len() >= SHARED_VARIABLES;
        let root = self.root.get_or_init(|| Arc::clone(&component));
        let [positive, mut negative] = self.branch(component, decided)?;
        let is_large = |part: &mut Arc<Component>| part.formula.literal_count() >= PACKED_LITERALS;
        let packed: Vec<_> = (negative.iter_mut())
            .flat_map(|side| side.components.extract_if(.., is_large))
            .map(|component| component.signature())
            .collect();
        let positive = || self.product(positive, &below);
        let negative = || {
            if let Some(side) = &mut negative {
                side.components.extend(packed.iter().map(|bytes| Arc::new(root.restore(bytes))));
            }
            self.product(negative, &below)
        };
        if !is_shared {
            return Ok(positive()? + negative()?);
        }
        match rayon::join(positive, negative) {
            (Ok(positive), Ok(negative)) => Ok(positive + negative),
            // The side that merely stopped must not hide the other's reason.
            (Ok(_) | Err(Error::Stopped), Err(error)) | (Err(error), _) => Err(error),
        }
    }

    /// The brancher's variable if it has one, and the cursor below.
    fn ask(
        &self,
        component: &Arc<Component>,
        cursor: &Cursor,
    ) -> Result<(Option<u32>, Cursor), Error> {
        let Some(policy) = self.policy.filter(|_| cursor.asks()) else {
            return Ok((None, cursor.clone()));
        };
        let (decided, below) = policy(&State(Some(Arc::clone(component)), None), cursor)?;
        let Some(action) = decided else { return Ok((None, below)) };
        let variable = component.find(action).ok_or_else(|| {
            Error::Invalid(format!("the policy chose {action}, which is no legal action"))
        })?;
        self.decisions.fetch_add(1, Relaxed);
        Ok((Some(variable), below))
    }

    #[expect(clippy::needless_pass_by_value, reason = "a deep tree can't keep its ancestors")]
    fn branch(
        &self,
        component: Arc<Component>,
        decided: Option<u32>,
    ) -> Result<[Option<Remainder>; 2], Error> {
        self.limit.check()?;
        let mut propagator = component.propagator();
        let variable =
            decided.unwrap_or_else(|| heuristics::centrality(&component, &mut propagator));
        component.branch(propagator, variable, &self.limit)
    }
}

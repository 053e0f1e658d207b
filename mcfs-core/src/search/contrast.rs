//! How much the actions of a state differ, and how well probes tell them apart. A training is sized by that.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::simulator::{Simulator, Split};
use crate::{Action, Domain, Error, Limit, SearchSettings, default_action};

/// So many of the best-hinted actions are contrasted.
const CANDIDATES: usize = 4;
/// A guided probe ends early, which saves nothing in a smaller tree.
const GUIDED_FROM: f64 = 200.0;

/// The best-hinted actions of one state, each priced twice. What the two prices share is the actions' real
/// difference, and the rest is noise.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Contrast {
    /// About the cost of the state's tree.
    pub size: f64,
    /// The number of its actions.
    pub actions: usize,
    /// Whether the hints rank the actions beyond the subsolver's own.
    pub has_ranking: bool,
    /// By unbiased probes.
    pub plain: ProbeCosts,
    /// By probes that a value function ends, where the tree is large enough for that.
    pub guided: Option<ProbeCosts>,
    /// The price of one of the other actions, drawn at random.
    pub outsider: Option<f64>,
}

/// What one kind of probe says of the candidates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProbeCosts {
    /// Two independent lists, each with the cost of every candidate's tree.
    pub repeats: [Vec<f64>; 2],
    /// The nodes that one price took.
    pub nodes: f64,
}

/// What [`contrast`] found on one instance.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Contrasts {
    /// An unbiased estimate of the cost of the subsolver's tree.
    pub size: f64,
    /// The mean number of children of a branching.
    pub children: f64,
    /// Of the states on one random path, the deepest first.
    pub states: Vec<Contrast>,
    /// All the nodes that it made.
    pub nodes: f64,
}

/// Contrasts the actions along one random path of the subsolver's tree, from its end upwards, by probes of this
/// `width`. It begins no further state once the others have taken `nodes`. The subsolver must not be opaque.
///
/// # Errors
/// [`Error::Solution`] at a leaf that ends the search, and [`Error::Stopped`] if the limit comes before the size is known.
pub fn contrast<D: Domain>(
    domain: &D,
    root: &D::State,
    (width, nodes): (usize, f64),
    seed: u64,
    limit: &Limit,
) -> Result<Contrasts, Error> {
    // With no memory, so that no price is another's copy.
    let settings = SearchSettings { shortlist: 0, memory_mb: 0.0, ..SearchSettings::default() };
    let mut simulator = Simulator::new(domain, None, &settings, seed, limit);
    if let Some(size) = simulator.leaf_cost(root)? {
        return Ok(Contrasts { size, ..Contrasts::default() });
    }
    let mut path = simulator.dive(root)?;
    let children = simulator.statistics.nodes as f64 / path.len() as f64;
    let (size, mut states) = (simulator.probe(root, 0, 2 * width)?, Vec::new());
    let nodes = nodes + simulator.statistics.nodes as f64;
    while let Some(state) = path.pop().filter(|_| (simulator.statistics.nodes as f64) < nodes) {
        match simulator.contrast(&state, width) {
            Err(Error::Stopped) => break,
            contrast => states.extend(contrast?),
        }
    }
    Ok(Contrasts { size, children, states, nodes: simulator.statistics.nodes as f64 })
}

impl<D: Domain> Simulator<'_, D> {
    /// The open states of a path that takes the larger of two children drawn at random, since most of a
    /// lopsided tree lies off a uniform one.
    fn dive(&mut self, root: &D::State) -> Result<Vec<D::State>, Error> {
        let (mut path, mut state) = (Vec::new(), root.clone());
        loop {
            self.check_limit()?;
            let mut open = self.split_by_default(&state)?.open;
            path.push(state);
            if open.is_empty() {
                return Ok(path);
            }
            let [one, other] = [(); 2].map(|()| self.rng.random_range(0..open.len()));
            let is_larger =
                self.domain.difficulty(&open[one]) > self.domain.difficulty(&open[other]);
            state = open.swap_remove(if is_larger { one } else { other });
        }
    }

    /// `None` if the state leaves no choice, or a network can't see it.
    fn contrast(&mut self, state: &D::State, width: usize) -> Result<Option<Contrast>, Error> {
        let actions = self.actions(state)?;
        let Some(view) = self.view(state, &actions)?.filter(|_| actions.len() > 1) else {
            return Ok(None);
        };
        let own = default_action(self.domain, state);
        // Chance breaks the ties, which are many where the subsolver has no scores.
        let mut ranked: Vec<(f32, u32, Action)> = Vec::new();
        for (&action, hint) in actions.iter().zip(view.hints) {
            ranked.push((
                if action == own { f32::INFINITY } else { hint },
                self.rng.random(),
                action,
            ));
        }
        ranked.sort_by(|one, other| other.0.total_cmp(&one.0).then(one.1.cmp(&other.1)));
        let has_ranking = ranked[1].0 > ranked[ranked.len() - 1].0;
        let ranked: Vec<Action> = ranked.into_iter().map(|(.., action)| action).collect();
        let (candidates, others) = ranked.split_at(CANDIDATES.min(ranked.len()));

        let plain = |simulator: &mut Self, child: &D::State| simulator.probe(child, 0, width);
        let guided = |simulator: &mut Self, child: &D::State| {
            simulator.guided_probe(child, width, super::policy::USUAL_REACH)
        };
        let prices = self.prices(state, candidates, plain)?;
        let size = prices.repeats.iter().flatten().sum::<f64>() / (2 * candidates.len()) as f64;
        let outsider = others.choose(&mut self.rng).map(|&other| self.price(state, other, plain));
        self.search_root = Some(state.clone());
        let guided = (size >= GUIDED_FROM).then(|| {
            // The first fits the value function, which is not the price of a probe.
            self.price(state, own, guided)?;
            self.prices(state, candidates, guided)
        });
        Ok(Some(Contrast {
            size,
            actions: actions.len(),
            has_ranking,
            plain: prices,
            guided: guided.transpose()?,
            outsider: outsider.transpose()?,
        }))
    }

    fn prices(
        &mut self,
        state: &D::State,
        candidates: &[Action],
        probe: impl Fn(&mut Self, &D::State) -> Result<f64, Error> + Copy,
    ) -> Result<ProbeCosts, Error> {
        let (before, mut repeats) = (self.statistics.nodes, [Vec::new(), Vec::new()]);
        for repeat in &mut repeats {
            for &action in candidates {
                repeat.push(self.price(state, action, probe)?);
            }
        }
        let nodes = (self.statistics.nodes - before) as f64 / (2 * candidates.len()) as f64;
        Ok(ProbeCosts { repeats, nodes })
    }

    fn price(
        &mut self,
        state: &D::State,
        action: Action,
        probe: impl Fn(&mut Self, &D::State) -> Result<f64, Error>,
    ) -> Result<f64, Error> {
        self.check_limit()?;
        let Split { settled, open } = self.split(state, action)?;
        open.iter().try_fold(settled, |sum, child| Ok(sum + probe(self, child)?))
    }
}

//! How much actions really differ, apart from the noise of the probes that priced them.

use mcfs_core::{Contrast, ProbeCosts};
use mcfs_eval::mean;

/// Standard deviations of an action's price, relative to the mean of its state's.
#[derive(Clone, Copy)]
pub struct Spread {
    pub signal: f64,
    /// The signal less its standard error, since much noise can pass for some signal.
    pub least_signal: f64,
    pub noise: f64,
    /// The nodes that one price took.
    pub nodes: f64,
}

impl Spread {
    /// Of the plain probes at `states`, if there are any.
    pub fn plain(states: &[Contrast]) -> Option<Self> {
        Self::of(states.iter().map(|state| (&state.plain, &state.plain)))
    }

    /// Of the guided ones, if the plain ones are noisy and these tell more of the real difference for their nodes.
    /// They may be biased, so only
    /// what they share with the plain ones counts.
    pub fn guided_if_better(states: &[Contrast]) -> Option<Self> {
        let both =
            || states.iter().filter_map(|state| Some((state.guided.as_ref()?, &state.plain)));
        let guided = Self::of(both().map(|(guided, _)| (guided, guided)))?;
        let plain = Self::of(both().map(|(_, plain)| (plain, plain)))?;
        let shared = Self::of(both())?.signal.powi(2).min(guided.signal * plain.signal);
        let told = |shared: f64, own: Self| {
            shared.powi(2) / own.signal.hypot(own.noise).powi(2) / own.nodes
        };
        let is_needed = 2 * both().count() > states.len() && plain.noise > 0.7 * plain.signal;
        (is_needed && told(shared, guided) >= told(plain.signal.powi(2), plain)).then_some(guided)
    }

    /// The signal is what the first repeat of each one has in common with the second of the other.
    fn of<'a>(
        pairs: impl Iterator<Item = (&'a ProbeCosts, &'a ProbeCosts)> + Clone,
    ) -> Option<Self> {
        let moment = |first: usize, second: usize| {
            mean(
                pairs
                    .clone()
                    .map(|(one, other)| covariance(&one.repeats[first], &other.repeats[second])),
            )
        };
        let shared = f64::midpoint(moment(0, 1)?, moment(1, 0)?).max(0.0);
        let whole = f64::midpoint(moment(0, 0)?, moment(1, 1)?);
        let nodes = mean(pairs.clone().map(|(own, _)| own.nodes))?;
        let products: usize = pairs.map(|(own, _)| own.repeats[0].len() - 1).sum();
        let least_signal = (shared - whole / (products as f64).sqrt()).max(0.0).sqrt();
        Some(Self {
            signal: shared.sqrt(),
            least_signal,
            noise: (whole - shared).max(0.0).sqrt(),
            nodes,
        })
    }
}

fn covariance(one: &[f64], other: &[f64]) -> f64 {
    let products = relative(one).zip(relative(other)).map(|(one, other)| one * other);
    products.sum::<f64>() / (one.len() - 1) as f64
}

fn relative(prices: &[f64]) -> impl Iterator<Item = f64> {
    let usual = mean(prices.iter().copied()).unwrap_or_default();
    prices.iter().map(move |price| if usual > 0.0 { price / usual - 1.0 } else { 0.0 })
}

/// The share of `states` at which an action that was drawn at random beat the mean of the best-hinted ones.
pub fn outsiders_win(states: &[Contrast]) -> Option<f64> {
    mean(states.iter().filter_map(|state| Some(f64::from(state.outsider? < state.size))))
}

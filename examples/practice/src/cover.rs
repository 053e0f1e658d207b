//! Set cover under a Lagrangian bound, whose nodes take about a millisecond. One child takes a set, and one drops it.

use std::sync::Arc;

use mcfs_core::rand::RngExt;
use mcfs_core::rand::seq::index::sample;
use mcfs_core::{
    Action, Domain, Error, Generator, Line, Objective, Observation, ObservationBuilder, Observer,
    Reader, Rng, Schema, Sense, Solution, Subsolver, TextFamily, derive_seed,
};

use crate::{line_of, numbers};

/// A file has the number of elements, and then a line for each set: its cost, and its elements from 0.
pub const COVERS: TextFamily<State> =
    TextFamily::new("cover", "cover", write, parse).with_vars(100, 5..=2000);

/// Of the subgradient method. Its step shrinks by a factor each time.
const STEPS: usize = 600;
const SHRINKING: f64 = 0.99;

struct Set {
    cost: f64,
    elements: Vec<u16>,
}

#[derive(Clone)]
pub struct State {
    sets: Arc<[Set]>,
    taken: Vec<Action>,
    /// The sets that could still cover something.
    free: Vec<Free>,
    /// The price of each element that is not yet covered.
    prices: Vec<Option<f64>>,
    bound: f64,
}

#[derive(Clone)]
struct Free {
    set: Action,
    /// Those that are not yet covered.
    elements: Vec<u16>,
    /// How often the relaxation has lately taken it, which is about its value in the LP.
    usage: f64,
}

fn write(sets: usize, rng: &mut Rng) -> String {
    let mut lines: Vec<Vec<usize>> = (0..sets).map(|_| vec![rng.random_range(70..=100)]).collect();
    for element in 0..2 * sets {
        let count = rng.random_range(2..=sets.div_ceil(7).max(2));
        sample(rng, sets, count).into_iter().for_each(|set| lines[set].push(element));
    }
    line_of([2 * sets]) + &lines.iter().map(line_of).collect::<String>()
}

fn parse(lines: &[Line]) -> Result<State, Error> {
    let (header, lines) = lines.split_first().ok_or_else(|| Error::plugin("the file is empty"))?;
    let [count] =
        header.fields::<u16, 1>().ok_or_else(|| header.error("expected the number of elements"))?;
    let set = |line: &Line| {
        let mut elements = numbers(line)?;
        let cost = elements.remove(0).into();
        elements.sort_unstable();
        elements.dedup();
        let is_known = elements.iter().all(|&element| element < count);
        if is_known {
            Ok(Set { cost, elements })
        } else {
            Err(line.error(format!("expected elements below {count}")))
        }
    };
    let sets: Arc<[Set]> = lines.iter().map(set).collect::<Result<_, _>>()?;
    Ok(State::new(&sets, Vec::new(), 0..sets.len() as Action, vec![Some(0.0); count.into()]))
}

impl State {
    fn new(
        sets: &Arc<[Set]>,
        taken: Vec<Action>,
        free: impl Iterator<Item = Action>,
        prices: Vec<Option<f64>>,
    ) -> Self {
        let open = |set: Action| {
            let elements = sets[set as usize]
                .elements
                .iter()
                .copied()
                .filter(|&own| prices[usize::from(own)].is_some());
            Free { set, elements: elements.collect(), usage: 0.0 }
        };
        let free = free.map(open).filter(|own| !own.elements.is_empty()).collect();
        let bound = taken.iter().map(|&set| sets[set as usize].cost).sum();
        let mut state = Self { sets: Arc::clone(sets), taken, free, prices, bound };
        if state
            .counts()
            .iter()
            .zip(&state.prices)
            .any(|(&count, price)| count == 0 && price.is_some())
        {
            state.free.clear();
        } else if !state.free.is_empty() {
            state.bound += state.raise_prices();
        }
        state
    }

    /// How many free sets have each element.
    fn counts(&self) -> Vec<u32> {
        let mut counts = vec![0; self.prices.len()];
        self.free
            .iter()
            .flat_map(|own| &own.elements)
            .for_each(|&element| counts[usize::from(element)] += 1);
        counts
    }

    /// Gives a bound on the cost of covering the rest.
    fn raise_prices(&mut self) -> f64 {
        let mut prices: Vec<f64> = self.prices.iter().map(|price| price.unwrap_or(0.0)).collect();
        let wanted: Vec<f64> = self.prices.iter().map(|price| f64::from(price.is_some())).collect();
        let usual_cost = self.sets.iter().map(|set| set.cost).sum::<f64>() / self.sets.len() as f64;
        let (mut best, mut step, mut lacking) = (0.0_f64, usual_cost / 60.0, wanted.clone());
        for _ in 0..STEPS {
            let mut value: f64 = prices.iter().sum();
            lacking.copy_from_slice(&wanted);
            for Free { set, elements, usage } in &mut self.free {
                let reduced = self.sets[*set as usize].cost
                    - elements.iter().map(|&own| prices[usize::from(own)]).sum::<f64>();
                *usage += (f64::from(reduced < 0.0) - *usage) / 50.0;
                if reduced < 0.0 {
                    value += reduced;
                    elements.iter().for_each(|&own| lacking[usize::from(own)] -= 1.0);
                }
            }
            best = best.max(value);
            prices
                .iter_mut()
                .zip(&lacking)
                .for_each(|(price, lack)| *price = (*price + step * lack).max(0.0));
            step *= SHRINKING;
        }
        self.prices.iter_mut().zip(prices).for_each(|(own, price)| *own = own.map(|_| price));
        // Costs are whole numbers.
        (best - 1e-6).ceil()
    }
}

pub struct Cover;

impl Domain for Cover {
    type State = State;

    fn name(&self) -> &'static str {
        "cover"
    }

    fn is_leaf(&self, state: &State) -> bool {
        state.free.is_empty()
    }

    fn is_solution(&self, state: &State) -> bool {
        state.prices.iter().all(Option::is_none)
    }

    fn actions(&self, state: &State) -> Vec<Action> {
        state.free.iter().map(|own| own.set).collect()
    }

    fn children(&self, state: &State, set: Action, _: &mut Rng) -> Vec<State> {
        let others = || state.free.iter().map(|own| own.set).filter(|&other| other != set);
        let mut prices = state.prices.clone();
        state.sets[set as usize]
            .elements
            .iter()
            .for_each(|&element| prices[usize::from(element)] = None);
        vec![
            State::new(&state.sets, [&state.taken[..], &[set]].concat(), others(), prices),
            State::new(&state.sets, state.taken.clone(), others(), state.prices.clone()),
        ]
    }

    /// The prices are inherited, so they are part of the state.
    fn key(&self, state: &State) -> u64 {
        let sets = state.free.iter().map(|own| u64::from(own.set));
        sets.chain(state.prices.iter().map(|own| own.map_or(1, f64::to_bits)))
            .fold(state.bound.to_bits(), derive_seed)
    }

    fn solution(&self, state: &State) -> Option<Solution> {
        Some(Solution::Numbers(state.taken.iter().map(|&set| i64::from(set) + 1).collect()))
    }

    fn objective(&self) -> Option<&dyn Objective<State>> {
        Some(self)
    }

    fn subsolver(&self) -> Option<&dyn Subsolver<State>> {
        Some(self)
    }

    fn observer(&self) -> Option<&dyn Observer<State>> {
        Some(self)
    }

    fn generator(&self) -> Option<&dyn Generator<State>> {
        Some(&COVERS)
    }

    fn reader(&self) -> Option<&dyn Reader<State>> {
        Some(&COVERS)
    }
}

impl Objective<State> for Cover {
    fn sense(&self) -> Sense {
        Sense::Minimize
    }

    fn value(&self, state: &State) -> f64 {
        state.bound
    }

    fn bound(&self, state: &State) -> f64 {
        state.bound
    }
}

fn integrality(own: &Free) -> f64 {
    (own.usage - 0.5).abs()
}

impl Subsolver<State> for Cover {
    fn name(&self) -> &'static str {
        "most-fractional"
    }

    fn choose(&self, state: &State) -> Action {
        state
            .free
            .iter()
            .min_by(|one, other| integrality(one).total_cmp(&integrality(other)))
            .map_or(0, |own| own.set)
    }
}

impl Observer<State> for Cover {
    fn schema(&self) -> Schema {
        Schema::new(1, 3, 2)
    }

    fn observe(&self, state: &State) -> Option<Observation> {
        self.observe_under(state, 1.1 * state.bound)
    }

    /// A column for each set, and a row for each element that has a price.
    fn observe_under(&self, state: &State, incumbent: f64) -> Option<Observation> {
        let price = |&element: &u16| state.prices[usize::from(element)].unwrap_or(0.0);
        let dearest = state.sets.iter().map(|set| set.cost).fold(1.0, f64::max);
        let gap = ((incumbent - state.bound).max(1.0) / dearest).ln() as f32;
        let mut builder = ObservationBuilder::new(self, state, self.schema());
        let mut rows = vec![Vec::new(); state.prices.len()];
        for own in &state.free {
            let (cost, worth) =
                (state.sets[own.set as usize].cost, own.elements.iter().map(price).sum::<f64>());
            let of_set = [own.usage, cost / dearest, (own.elements.len() as f64).ln() / 2.0]
                .map(|own| own as f32);
            let of_bound = [integrality(own) as f32, ((cost - worth) / dearest) as f32, gap];
            builder.column(own.set, 4.0 * integrality(own) as f32, &of_set, &of_bound);
            for element in own.elements.iter().filter(|element| price(element) > dearest / 100.0) {
                rows[usize::from(*element)].push((own.set, false, own.usage as f32));
            }
        }
        for (entries, price) in
            rows.into_iter().zip(&state.prices).filter(|(entries, _)| !entries.is_empty())
        {
            builder.row(&[(5.0 * price.unwrap_or(0.0) / dearest) as f32, gap], entries);
        }
        Some(builder.finish())
    }
}

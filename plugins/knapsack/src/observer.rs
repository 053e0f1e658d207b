//! What a network sees: a column for each item, and a row each for weight and value.

use mcfs_core::{Observation, ObservationBuilder, Observer, Schema};

use crate::{Item, Knapsack, State};

impl Observer<State> for Knapsack {
    fn schema(&self) -> Schema {
        Schema::new(1, 5, 2)
    }

    fn observe_under(&self, state: &State, incumbent: f64) -> Option<Observation> {
        // A count of the best packings goes on where the bound only equals the incumbent.
        self.observe(&state.clone().beating((incumbent as i64).min(state.bound() - 1)))
    }

    /// Every feature is a ratio, so that the units of weight and value don't matter.
    fn observe(&self, state: &State) -> Option<Observation> {
        let (split, share) = state.relaxation.split?;
        let (count, gap) = (state.free.count_ones() as f32, state.gap() as f32);
        let mean = |of: fn(Item) -> u32| {
            state.free_items().map(|(_, item)| of(item) as f32).sum::<f32>() / count
        };
        let mean_weight = mean(|item| item.weight);

        let mut builder = ObservationBuilder::new(self, state, self.schema());
        for (action, item) in state.free_items() {
            // The positive side takes the item, and the negative side leaves it.
            let side = |child: State, relaxed_share: f32| {
                let gap_left = (child.gap() as f32 / gap).max(0.0);
                let items_left = child.free.count_ones() as f32 / count;
                let weight = item.weight as f32 / mean_weight;
                [gap_left, f32::from(child.is_refuted()), items_left, relaxed_share, weight]
            };
            let taken = if action == split { share } else { f32::from(action < split) };
            let (take, leave) =
                (side(state.take(action), taken), side(state.leave(action), 1.0 - taken));
            builder.column(action, 1.0, &take, &leave);
        }
        let mut push_row = |is_value: bool, amount: f32, of: fn(Item) -> u32| {
            let unit = mean(of);
            let entry = |(action, item)| (action, false, of(item) as f32 / unit);
            let features = [f32::from(is_value), (amount / unit).ln() / 3.0];
            builder.row(&features, state.free_items().map(entry));
        };
        push_row(false, state.room as f32, |item| item.weight);
        push_row(true, gap, |item| item.value);
        Some(builder.finish())
    }
}

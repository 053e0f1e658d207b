//! Observations in terms of actions, with no column numbers.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::{Action, Domain, Entry, Observation, Schema, default_action};

/// Above zero, so that no action ties with the subsolver's.
const LEAST_PENALTY: f32 = 0.05;
/// Small enough that training can still raise the action.
const MOST_PENALTY: f32 = 3.0;

/// Builds an [`Observation`] from columns and entries that are named by their actions.
///
/// The columns come out in the order of [`Domain::actions`], and the subsolver's choice alone has
/// the highest hint.
///
/// ```
/// use mcfs_core::{ObservationBuilder, Schema};
/// # use mcfs_core::{Action, Domain, Rng};
/// # struct Rod;
/// # impl Domain for Rod {
/// #     type State = u32;
/// #     fn name(&self) -> &'static str { "rod" }
/// #     fn is_leaf(&self, length: &u32) -> bool { *length == 1 }
/// #     fn actions(&self, length: &u32) -> Vec<Action> { (1..*length).collect() }
/// #     fn children(&self, length: &u32, cut: Action, _: &mut Rng) -> Vec<u32> {
/// #         vec![cut, length - cut]
/// #     }
/// #     fn key(&self, length: &u32) -> u64 { u64::from(*length) }
/// # }
///
/// // A rod of length 4 can be cut at 1, 2 or 3. With no subsolver, the choice is the first.
/// let mut builder = ObservationBuilder::new(&Rod, &4, Schema::new(1, 1, 0));
/// for cut in [3, 2, 1] {
///     let share = cut as f32 / 4.0;
///     builder.column(cut, share, &[share], &[1.0 - share]);
///     builder.row(&[], [(cut, false, 1.0), (cut + 1, true, 1.0)]);
/// }
/// assert_eq!(builder.finish().hints(), [0.0, -0.5, -0.75]);
/// ```
#[derive(Clone, Debug)]
pub struct ObservationBuilder {
    /// Has the rows alone, until it is finished.
    observation: Observation,
    places: FxHashMap<Action, usize>,
    choice: Option<usize>,
    columns: Vec<Column>,
    features: Vec<f32>,
}

#[derive(Clone, Debug)]
struct Column {
    penalty: f32,
    /// Where the features of both sides are.
    features: Range<usize>,
}

impl ObservationBuilder {
    /// Starts the observation of a state that is no leaf. Until [`column`](Self::column) describes
    /// an action, its features are zero and its penalty is the highest.
    pub fn new<D: Domain>(domain: &D, state: &D::State, schema: Schema) -> Self {
        Self::with_choice(&domain.actions(state), default_action(domain, state), schema)
    }

    /// The same for these `actions`, where the subsolver takes `choice`. It spares a subsolver that is
    /// slow to choose from being asked again.
    pub fn with_choice(actions: &[Action], choice: Action, schema: Schema) -> Self {
        let places: FxHashMap<_, _> = actions.iter().copied().zip(0..).collect();
        let zeros = vec![0.0; 2 * schema.side_features];
        let blank = Column { penalty: MOST_PENALTY, features: 0..zeros.len() };
        Self {
            observation: Observation::new(schema),
            choice: places.get(&choice).copied(),
            places,
            columns: vec![blank; actions.len()],
            features: zeros,
        }
    }

    /// Gives `action` the features of its two sides. Does nothing if it is not legal in this state.
    ///
    /// `penalty` is how bad the action looks to the subsolver, and is held between 0.05 and 3. The
    /// hint is its negative, or 0 for the subsolver's choice. Give 1 if the subsolver has no scores.
    pub fn column(&mut self, action: Action, penalty: f32, positive: &[f32], negative: &[f32]) {
        let Some(&place) = self.places.get(&action) else { return };
        let start = self.features.len();
        self.features.extend(positive.iter().chain(negative));
        self.columns[place] = Column { penalty, features: start..self.features.len() };
    }

    /// Adds a column that is no action, such as a continuous variable, under a `name` that rows can use
    /// and that no action has. The observer must [say so](crate::Observer::has_context).
    pub fn context_column(&mut self, name: Action, positive: &[f32], negative: &[f32]) {
        if !self.places.contains_key(&name) {
            self.places.insert(name, self.columns.len());
            self.columns.push(Column { penalty: MOST_PENALTY, features: 0..0 });
            self.column(name, MOST_PENALTY, positive, negative);
        }
    }

    /// Adds a row. Each entry is an action, whether it is on the negative side, and a value of
    /// order one. Entries of actions that are not legal in this state are left out.
    pub fn row(
        &mut self,
        features: &[f32],
        entries: impl IntoIterator<Item = (Action, bool, f32)>,
    ) {
        let entry = |(action, negative, value)| {
            self.places.get(&action).map(|&place| Entry::new(place, negative, value))
        };
        self.observation.push_row(features, entries.into_iter().filter_map(entry));
    }

    /// The observation.
    pub fn finish(mut self) -> Observation {
        for (place, Column { penalty, features }) in self.columns.into_iter().enumerate() {
            let is_choice = self.choice == Some(place);
            let hint = if is_choice { 0.0 } else { -penalty.clamp(LEAST_PENALTY, MOST_PENALTY) };
            let (positive, negative) = self.features[features.clone()].split_at(features.len() / 2);
            self.observation.push_column(hint, positive, negative);
        }
        self.observation
    }
}

//! What the searches further down a path teach the samples above them, whose scores may have to serve there.

use rustc_hash::FxHashMap;

use super::sample::{LaterTrial, Sample};
use crate::Action;

/// A sample learns from so many searches below it at most. The first are the nearest, which matter most.
const MOST_LATER: usize = 8;

/// The searched states of an episode, in the order of their samples.
#[derive(Default)]
pub(super) struct Lineage(Vec<Searched>);

struct Searched {
    /// The column and the hint of each action that the network was shown.
    shown: FxHashMap<Action, (u32, f32)>,
    above: Option<usize>,
}

impl Lineage {
    /// Takes in the last of `samples`, which has the action and the hint of each of its `columns`, and lies below
    /// the sample `above`.
    pub fn add(&mut self, samples: &mut [Sample], columns: &[(Action, f32)], above: Option<usize>) {
        let Some((newest, earlier)) = samples.split_last_mut() else { return };
        for index in std::iter::successors(above, |&index| self.0[index].above) {
            let later = newest.trials.iter().filter_map(|trial| {
                let (action, hint) = columns[trial.column as usize];
                let &(column, then) = self.0[index].shown.get(&action)?;
                Some(LaterTrial::new(column, hint - then, trial.cost))
            });
            let later: Vec<_> = later.collect();
            if later.len() > 1 && earlier[index].later.len() < MOST_LATER {
                earlier[index].later.push(later);
            }
        }
        let shown =
            columns.iter().zip(0..).map(|(&(action, hint), column)| (action, (column, hint)));
        self.0.push(Searched { shown: shown.collect(), above });
    }
}

//! The part of a large state that a network is shown: the best-hinted actions, and their neighbourhood.
//!
//! The best action is nearly always among those, and a network of a few layers can't see further from them
//! anyway. So a call costs about the same however large the instance is.

use super::contract::Domain;
use super::observation::Observation;
use super::solution::Action;
use crate::Error;

/// A state is shown whole unless it has more than this many actions for each place on the shortlist.
const WHOLE: usize = 4;
/// The neighbourhood grows, one ring of rows at a time, while it has at most so many entries for each place.
const ENTRIES: usize = 96;

/// What a network sees of a state.
pub(crate) struct NetworkView {
    pub observation: Observation,
    /// The actions of its first columns, by their place among the state's. The other columns are context.
    pub shown: Vec<usize>,
    /// The hint of each of the state's actions.
    pub hints: Vec<f32>,
    /// Whether the domain gave a column for each action, and no more unless it has context.
    pub fits: bool,
}

impl NetworkView {
    /// Of a state with these `actions`, for a `shortlist` of that length, or of all if that is 0. `None` if
    /// the domain can't show the state.
    pub fn of<D: Domain>(
        domain: &D,
        state: &D::State,
        actions: &[Action],
        shortlist: usize,
    ) -> Result<Option<Self>, Error> {
        let Some(observer) = domain.observer() else { return Ok(None) };
        let Some(whole) = observer.observe(state) else { return Ok(None) };
        let count = actions.len().min(whole.columns());
        let fits = count == actions.len() && (observer.has_context() || count == whole.columns());
        let hints = whole.hints()[..count].to_vec();
        let mut shown: Vec<usize> = (0..actions.len()).collect();
        if !fits || shortlist == 0 || count <= WHOLE.saturating_mul(shortlist) {
            return Ok(Some(Self { observation: whole, shown, hints, fits }));
        }
        if whole.entries().iter().any(|entry| entry.side() >= 2 * whole.columns())
            || !whole.row_ends().is_sorted()
        {
            whole.check()?;
        }
        shown.select_nth_unstable_by(shortlist, |&a, &b| {
            hints[b].total_cmp(&hints[a]).then(a.cmp(&b))
        });
        shown.truncate(shortlist);
        shown.sort_unstable();
        Ok(Some(Self { observation: neighbourhood(&whole, &shown), shown, hints, fits }))
    }
}

/// The rows that touch `columns`, then those that touch theirs, and so on.
fn neighbourhood(whole: &Observation, columns: &[usize]) -> Observation {
    let (mut is_inside, mut outside) =
        (vec![false; whole.columns()], (0..whole.rows()).collect::<Vec<_>>());
    for &column in columns {
        is_inside[column] = true;
    }
    let (budget, mut columns) = (ENTRIES * columns.len(), columns.to_vec());
    let (mut rows, mut entries) = (Vec::new(), 0);
    loop {
        let touches =
            |row: &mut usize| whole.row(*row).iter().any(|entry| is_inside[entry.side() / 2]);
        let ring: Vec<usize> = outside.extract_if(.., touches).collect();
        entries += ring.iter().map(|&row| whole.row(row).len()).sum::<usize>();
        if ring.is_empty() || (entries > budget && !rows.is_empty()) {
            return whole.part(&columns, rows);
        }
        for entry in ring.iter().flat_map(|&row| whole.row(row)) {
            if !std::mem::replace(&mut is_inside[entry.side() / 2], true) {
                columns.push(entry.side() / 2);
            }
        }
        rows.extend(ring);
    }
}

#[test]
fn a_neighbourhood_is_whole_rings_within_the_budget_and_knows_the_whole_size() {
    use super::observation::{Entry, Schema};
    let mut path = Observation::new(Schema::new(1, 1, 1));
    for column in 0..1000 {
        path.push_column(0.0, &[column as f32], &[-1.0]);
    }
    for row in 0..999 {
        path.push_row(&[row as f32], [Entry::new(row, false, 1.0), Entry::new(row + 1, true, 2.0)]);
    }
    let part = neighbourhood(&path, &[500]);
    part.check().unwrap();
    assert_eq!(
        (part.entries().len(), part.columns(), part.whole_size()),
        (ENTRIES, ENTRIES / 2 + 1, [1000, 999])
    );
    let name = |entry: &Entry| (part.side_features()[entry.side() & !1] as usize, entry.side() % 2);
    assert_eq!(part.side_features()[0] as usize, 500);
    for (row, &first) in part.row_features().iter().enumerate() {
        assert!(part.row(row).iter().map(name).eq([(first as usize, 0), (first as usize + 1, 1)]));
    }
}

//! Clique merging (Achterberg et al., 2020): a row that allows at most one of its binaries takes in every binary that
//! excludes all of them, and the rows that it then implies go. The solutions stay the same, and the LP gets tighter.
//!
//! HiGHS does this only as a part of probing, which we keep off for its faults.

use crate::form::StandardForm;

/// It reads at most so many entries for each of the program's.
const EFFORT: usize = 200;

struct Cliques {
    /// For each row that allows at most one of its columns, those. The others have none.
    members: Vec<Vec<usize>>,
    /// For each column, the rows that have or had it as a member.
    rows_of: Vec<Vec<usize>>,
    /// The entries that may still be read.
    effort: usize,
}

/// `form` with its cliques merged.
pub(crate) fn merged(form: StandardForm) -> StandardForm {
    let mut cliques = Cliques::of(&form);
    // An equation says more than that its columns exclude each other, so it stays as it is.
    let is_packing = |row: usize| form.row_lower[row] <= 0.0;
    let (mut added, mut is_implied) = (vec![Vec::new(); form.columns()], vec![false; form.rows()]);
    for row in (0..form.rows()).filter(|&row| is_packing(row)) {
        let newcomers = if is_implied[row] { Vec::new() } else { cliques.extend(row) };
        if newcomers.is_empty() {
            continue;
        }
        for other in cliques.within(row).into_iter().filter(|&other| is_packing(other)) {
            is_implied[other] = true;
        }
        for column in newcomers {
            added[column].push((row, 1.0));
        }
    }

    let mut tight = StandardForm { offset: form.offset, ..StandardForm::default() };
    let mut places = vec![None; form.rows()];
    for row in (0..form.rows()).filter(|&row| !is_implied[row]) {
        places[row] = Some(tight.rows());
        tight.push_row(form.row_lower[row], form.row_upper[row]);
    }
    if tight.rows() == form.rows() {
        // Longer rows that replace none only make the LP denser.
        return form;
    }
    for (column, added) in added.into_iter().enumerate() {
        let kept = form.entries(column).chain(added);
        let mut entries: Vec<_> =
            kept.filter_map(|(row, value)| Some((places[row]?, value))).collect();
        entries.sort_by_key(|&(row, _)| row);
        let bounds = (form.lower[column], form.upper[column]);
        tight.push_column(form.costs[column], bounds, form.is_integer[column], entries);
    }
    tight
}

impl Cliques {
    #[expect(clippy::float_cmp, reason = "only rows that are exactly of this form are cliques")]
    fn of(form: &StandardForm) -> Self {
        let mut is_clique: Vec<bool> = form.row_upper.iter().map(|&upper| upper == 1.0).collect();
        for column in 0..form.columns() {
            let is_binary =
                form.is_integer[column] && form.lower[column] == 0.0 && form.upper[column] == 1.0;
            for (row, value) in form.entries(column) {
                is_clique[row] &= is_binary && value == 1.0;
            }
        }
        let (mut members, mut rows_of) =
            (vec![Vec::new(); form.rows()], vec![Vec::new(); form.columns()]);
        for (column, rows) in rows_of.iter_mut().enumerate() {
            for (row, _) in form.entries(column).filter(|&(row, _)| is_clique[row]) {
                members[row].push(column);
                rows.push(row);
            }
        }
        Self { members, rows_of, effort: EFFORT * form.entry_rows.len() }
    }

    /// The other columns that `column` excludes, in order. Once the effort is spent, it knows of none.
    fn excluded_by(&mut self, column: usize) -> Vec<usize> {
        if self.effort == 0 {
            return Vec::new();
        }
        let all = self.rows_of[column].iter().flat_map(|&row| &self.members[row]);
        let mut excluded: Vec<usize> = all.copied().filter(|&other| other != column).collect();
        self.effort = self.effort.saturating_sub(excluded.len());
        excluded.sort_unstable();
        excluded.dedup();
        excluded
    }

    /// Adds columns to `row` until none excludes all of its own, and gives them.
    fn extend(&mut self, row: usize) -> Vec<usize> {
        let mut members = self.members[row].clone();
        let Some(first) = members.pop() else { return Vec::new() };
        let (mut candidates, mut newcomers) = (self.excluded_by(first), Vec::new());
        while let Some(&best) = candidates.iter().max_by_key(|&&own| self.rows_of[own].len()) {
            let member = members.pop().unwrap_or_else(|| {
                newcomers.push(best);
                best
            });
            let excluded = self.excluded_by(member);
            candidates.retain(|candidate| excluded.binary_search(candidate).is_ok());
        }
        for &column in &newcomers {
            self.members[row].push(column);
            self.rows_of[column].push(row);
        }
        newcomers
    }

    /// The other rows all of whose members `row` has.
    fn within(&self, row: usize) -> Vec<usize> {
        let mut touched: Vec<usize> =
            self.members[row].iter().flat_map(|&column| &self.rows_of[column]).copied().collect();
        touched.sort_unstable();
        let is_inside =
            |hits: &&[usize]| hits[0] != row && hits.len() == self.members[hits[0]].len();
        touched.chunk_by(usize::eq).filter(is_inside).map(|hits| hits[0]).collect()
    }
}

#[test]
fn merging_keeps_every_solution_and_adds_none() {
    use mcfs_core::rand::RngExt;
    const COLUMNS: usize = 8;
    let (mut rng, mut shrunk) = (mcfs_core::seeded(1), 0);
    for _ in 0..300 {
        let mut form = StandardForm::default();
        for _ in 0..rng.random_range(4..24) {
            let bounds = [(1.0, 1.0), (0.0, 2.0), (0.0, 1.0), (f64::NEG_INFINITY, 1.0)];
            let (lower, upper) = bounds[rng.random_range(0..20_usize).min(3)];
            form.push_row(lower, upper);
        }
        for _ in 0..COLUMNS {
            let mut entry = |row| {
                rng.random_bool(0.27).then(|| (row, if rng.random_bool(0.03) { -1.0 } else { 1.0 }))
            };
            let entries: Vec<_> = (0..form.rows()).filter_map(&mut entry).collect();
            form.push_column(-1.0, (0.0, 1.0), rng.random_bool(0.95), entries);
        }
        let tight = merged(form.clone());
        shrunk += usize::from(tight.rows() < form.rows());
        for bits in 0..1 << COLUMNS {
            // A continuous column takes a half, which must not count as a one.
            let value = |column: usize| {
                f64::from(bits >> column & 1) * if form.is_integer[column] { 1.0 } else { 0.5 }
            };
            let values: Vec<_> = (0..COLUMNS).map(value).collect();
            assert_eq!(
                form.violation(&values).is_none(),
                tight.violation(&values).is_none(),
                "{form:?}"
            );
        }
    }
    assert!(shrunk > 200, "{shrunk}");
}

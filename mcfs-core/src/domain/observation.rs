//! What a network sees of a state: a sparse matrix whose columns are the actions.

use serde::{Deserialize, Serialize};

/// The shape of a domain's observations. A model records it, and is refused where it differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schema {
    /// Raised whenever the meaning of a feature changes.
    pub version: u32,
    /// How many features each side of a column has.
    pub side_features: usize,
    /// How many features a row has.
    pub row_features: usize,
}

impl Schema {
    /// A schema with these fields.
    pub const fn new(version: u32, side_features: usize, row_features: usize) -> Self {
        Self { version, side_features, row_features }
    }
}

/// One entry of the matrix.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    side: u32,
    value: f32,
}

impl Entry {
    /// An entry on the positive or the negative side of `column`. Keep `value` of order one.
    #[inline]
    pub fn new(column: usize, negative: bool, value: f32) -> Self {
        Self { side: 2 * column as u32 + u32::from(negative), value }
    }

    /// Twice the column, plus one on the negative side.
    #[inline]
    pub fn side(self) -> usize {
        self.side as usize
    }

    /// The entry's own feature.
    #[inline]
    pub fn value(self) -> f32 {
        self.value
    }
}

/// A sparse matrix with features on its entries. Its columns are the actions.
///
/// A column has two sides, as a variable has two literals; a domain without signs uses the
/// positive one alone. An entry's features are its value, those of its side and those of its row,
/// so what entries share is stored once. The network adds signs and degrees by itself.
///
/// ```
/// use mcfs_core::{Entry, Observation, Schema};
///
/// // The clause (x0 or not x1), where the subsolver prefers x1.
/// let mut observation = Observation::new(Schema::new(1, 1, 0));
/// observation.push_column(-0.5, &[0.3], &[0.1]);
/// observation.push_column(0.0, &[0.2], &[0.9]);
/// observation.push_row(&[], [Entry::new(0, false, 1.0), Entry::new(1, true, 1.0)]);
/// assert!(observation.check().is_ok());
/// assert_eq!((observation.rows(), observation.columns()), (1, 2));
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    schema: Schema,
    hints: Vec<f32>,
    side_features: Vec<f32>,
    row_features: Vec<f32>,
    row_ends: Vec<u32>,
    entries: Vec<Entry>,
    /// A shard stores these apart, since its first version had none.
    #[serde(skip)]
    pub(crate) left_out: [u32; 2],
}

impl Observation {
    /// A matrix with no rows or columns yet.
    pub fn new(schema: Schema) -> Self {
        Self {
            schema,
            hints: Vec::new(),
            side_features: Vec::new(),
            row_features: Vec::new(),
            row_ends: Vec::new(),
            entries: Vec::new(),
            left_out: [0; 2],
        }
    }

    /// Adds the next action, with the features of its two sides.
    ///
    /// `hint` is the subsolver's liking for it: 0 at its choice, and down to about -3 for the
    /// worst. An untrained network follows the hints, so that it learns a correction.
    #[inline]
    pub fn push_column(&mut self, hint: f32, positive: &[f32], negative: &[f32]) {
        self.hints.push(hint);
        self.side_features.extend_from_slice(positive);
        self.side_features.extend_from_slice(negative);
    }

    /// Adds a row, such as a clause or a constraint.
    #[inline]
    pub fn push_row(&mut self, features: &[f32], entries: impl IntoIterator<Item = Entry>) {
        self.row_features.extend_from_slice(features);
        self.entries.extend(entries);
        self.row_ends.push(self.entries.len() as u32);
    }

    /// The shape of the features.
    pub fn schema(&self) -> Schema {
        self.schema
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.hints.len()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.row_ends.len()
    }

    /// The numbers of columns and rows that the state has. They are more than its own if it is only the
    /// neighbourhood of a [shortlist](crate::Evaluator::shortlist).
    pub fn whole_size(&self) -> [u32; 2] {
        let [columns, rows] = self.left_out;
        [columns.saturating_add(self.columns() as u32), rows.saturating_add(self.rows() as u32)]
    }

    /// Each column's hint.
    pub fn hints(&self) -> &[f32] {
        &self.hints
    }

    /// The features of all sides, in the order of [`Entry::side`].
    pub fn side_features(&self) -> &[f32] {
        &self.side_features
    }

    /// The features of all rows.
    pub fn row_features(&self) -> &[f32] {
        &self.row_features
    }

    /// All entries, row after row.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Where in [`entries`](Self::entries) each row ends.
    pub fn row_ends(&self) -> &[u32] {
        &self.row_ends
    }

    /// The same matrix with these distinct `columns` first, and the others after them in their order.
    #[must_use]
    pub fn with_first(&self, columns: &[usize]) -> Self {
        let mut is_first = vec![false; self.columns()];
        for &column in columns {
            is_first[column] = true;
        }
        let others = (0..self.columns()).filter(|&column| !is_first[column]);
        self.part(&columns.iter().copied().chain(others).collect::<Vec<_>>(), 0..self.rows())
    }

    /// The matrix of these `columns` and `rows`, in this order. The rows have no entry in another column.
    pub(super) fn part(&self, columns: &[usize], rows: impl IntoIterator<Item = usize>) -> Self {
        let (Schema { side_features, row_features, .. }, mut part) =
            (self.schema, Self::new(self.schema));
        let mut places = vec![0; self.columns()];
        for (place, &column) in columns.iter().enumerate() {
            places[column] = place;
            part.push_column(
                self.hints[column],
                &self.side_features[2 * column * side_features..][..2 * side_features],
                &[],
            );
        }
        for row in rows {
            let moved = |entry: &Entry| {
                Entry::new(places[entry.side() / 2], entry.side() % 2 == 1, entry.value)
            };
            part.push_row(
                &self.row_features[row * row_features..][..row_features],
                self.row(row).iter().map(moved),
            );
        }
        let [columns, rows] = self.whole_size();
        part.left_out = [columns - part.columns() as u32, rows - part.rows() as u32];
        part
    }

    /// The entries of one row.
    pub(super) fn row(&self, row: usize) -> &[Entry] {
        let start = row.checked_sub(1).map_or(0, |before| self.row_ends[before]);
        &self.entries[start as usize..self.row_ends[row] as usize]
    }

    /// Checks that the parts fit one another and that every number is finite.
    ///
    /// # Errors
    /// The first thing that is wrong.
    pub fn check(&self) -> Result<(), crate::Error> {
        let sides = 2 * self.columns();
        let listed = self.hints.iter().chain(&self.side_features).chain(&self.row_features);
        let mut numbers = listed.copied().chain(self.entries.iter().map(|entry| entry.value));
        let last_end = self.row_ends.last().map_or(0, |&end| end as usize);
        let fault = if sides == 0 {
            "has no column"
        } else if sides.checked_mul(self.schema.side_features) != Some(self.side_features.len()) {
            "has another number of side features than its schema says"
        } else if self.rows().checked_mul(self.schema.row_features) != Some(self.row_features.len())
        {
            "has another number of row features than its schema says"
        } else if !self.row_ends.is_sorted() || last_end != self.entries.len() {
            "has rows that don't match its entries"
        } else if self.entries.iter().any(|entry| entry.side() >= sides) {
            "has an entry beyond its last column"
        } else if numbers.any(|number| !number.is_finite()) {
            "has a feature that is not finite"
        } else {
            return Ok(());
        };
        Err(crate::Error::Invalid(format!("the observation {fault}")))
    }
}

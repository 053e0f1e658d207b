//! Bit-parallel probing: both signs of many variables are propagated at once.
//!
//! Each literal has a row with the probes in which it is true, and a pass over the clauses
//! propagates in all probes together. What a failed probe forces is set in every lane, and the
//! passes simply go on, until nothing changes.

use super::Local;
use super::clauses::Clauses;
use super::lanes::Lanes;
use super::node::FORCED;

/// More passes than this suggest a long chain of implications that runs against the clauses' order.
const USUAL_PASSES: u32 = 16;

/// Where a row starts, in words. Even the widest rows of the most variables stay within a `u16`.
type Offset = u16;

/// Room for a row at any [`Offset`], so that no access needs a bounds check.
type Words = [u64; (1 << 16) + 8];

/// Memory for probes of any width.
pub(super) struct Rows {
    words: Vec<u64>,
    binaries: Vec<Offset>,
    ternaries: Vec<Offset>,
}

impl Rows {
    pub fn new() -> Self {
        Self {
            words: vec![0; size_of::<Words>() / 8 + 8],
            binaries: Vec::new(),
            ternaries: Vec::new(),
        }
    }
}

pub(super) struct Probes<'a, const WORDS: usize> {
    words: &'a mut Words,
    /// The short clauses, each literal given by the row of its negation.
    binaries: &'a [[Offset; 2]],
    ternaries: &'a [[Offset; 3]],
    clauses: &'a Clauses,
    variables: usize,
    /// The positive literals of the probed variables.
    candidates: &'a [Local],
    /// The lanes that have met a conflict. Their bits mean nothing.
    pub failed: Lanes<WORDS>,
    pub passes: u32,
}

impl<'a, const WORDS: usize> Probes<'a, WORDS> {
    /// Starts fewer than `32 * WORDS` candidates from the literals that `node` has forced.
    #[inline(always)]
    pub fn new(
        rows: &'a mut Rows,
        clauses: &'a Clauses,
        flags: &[u8],
        candidates: &'a [Local],
    ) -> Self {
        let negation = |&literal: &Local| Self::offset(literal ^ 1);
        rows.binaries.clear();
        rows.binaries.extend(clauses.binaries.as_flattened().iter().map(negation));
        rows.ternaries.clear();
        rows.ternaries.extend(clauses.ternaries.as_flattened().iter().map(negation));

        // Starting on a cache line keeps any row from straddling two.
        let start = rows.words.as_ptr().addr().wrapping_neg() % 64 / 8;
        let Some(words) = rows.words[start..].first_chunk_mut() else {
            unreachable!("the words have room to be aligned")
        };
        for (row, &flag) in words.as_chunks_mut().0.iter_mut().zip(flags) {
            *row = [u64::from(flag & FORCED).wrapping_neg(); WORDS];
        }
        for (index, &literal) in candidates.iter().enumerate() {
            words[usize::from(Self::offset(literal)) + index / 32] = 1 << (2 * index % 64);
            words[usize::from(Self::offset(literal ^ 1)) + index / 32] = 2 << (2 * index % 64);
        }
        Self {
            words,
            binaries: rows.binaries.as_chunks().0,
            ternaries: rows.ternaries.as_chunks().0,
            clauses,
            variables: flags.len() / 2,
            candidates,
            failed: Lanes::NONE,
            passes: 0,
        }
    }

    #[inline(always)]
    fn offset(literal: Local) -> Offset {
        literal * WORDS as Offset
    }

    #[inline(always)]
    fn load(&self, offset: Offset) -> Lanes<WORDS> {
        let mut lanes = Lanes::NONE;
        lanes.0.copy_from_slice(&self.words[usize::from(offset)..][..WORDS]);
        lanes
    }

    /// Adds `lanes` to the row beside the one at `offset`.
    #[inline(always)]
    fn store_negation(&mut self, offset: Offset, lanes: Lanes<WORDS>) {
        let offset = offset ^ WORDS as Offset;
        let row = self.load(offset) | lanes;
        self.words[usize::from(offset)..][..WORDS].copy_from_slice(&row.0);
    }

    /// The lanes in which `literal` is true.
    #[inline(always)]
    pub fn row(&self, literal: Local) -> Lanes<WORDS> {
        self.load(Self::offset(literal))
    }

    /// The rows of all literals, in order.
    #[inline(always)]
    pub fn rows(&self) -> &[[u64; WORDS]] {
        &self.words.as_chunks().0[..2 * self.variables]
    }

    /// Whether `literal` is true at the node itself.
    #[inline(always)]
    pub fn is_forced(&self, literal: Local) -> bool {
        self.words[usize::from(Self::offset(literal)) + WORDS - 1] >> 63 == 1
    }

    #[inline(always)]
    fn set(&mut self, literal: Local, lanes: Lanes<WORDS>) {
        self.store_negation(Self::offset(literal ^ 1), lanes);
    }

    #[inline(always)]
    pub fn assumed(&self, lane: usize) -> Local {
        self.candidates[lane / 2] ^ (lane % 2) as Local
    }

    /// Probes until nothing more is forced, and returns false if that refutes the node. Each of
    /// the `deductions` follows by unit propagation from those before it.
    #[inline(always)]
    pub fn saturate(&mut self, mut deductions: Option<&mut Vec<Local>>) -> bool {
        let mut previous = None;
        loop {
            let conflicts = self.pass();
            let (clashes, fingerprint) = self.scan();
            let fresh = (conflicts | clashes) & !self.failed;
            if !fresh.is_empty() {
                if !self.force_failed(fresh, deductions.as_deref_mut()) {
                    return false;
                }
                previous = None;
            } else if previous.replace(fingerprint) == Some(fingerprint) {
                return true;
            }
        }
    }

    /// Propagates each probe by itself, and draws no conclusion from those that fail.
    #[inline(always)]
    pub fn explore(&mut self) {
        let mut previous = None;
        loop {
            let conflicts = self.pass();
            let (clashes, fingerprint) = self.scan();
            self.failed = self.failed | conflicts | clashes;
            if previous.replace((fingerprint, self.failed)) == Some((fingerprint, self.failed)) {
                return;
            }
        }
    }

    /// Visits every clause, and returns the lanes in which a group or a long clause is violated.
    #[inline(always)]
    fn pass(&mut self) -> Lanes<WORDS> {
        let clauses = self.clauses;
        self.passes += 1;
        let mut conflicts = Lanes::NONE;
        for group in clauses.groups.iter() {
            let (one, two) = count_to_two(group.iter().map(|&member| self.row(member)));
            conflicts = conflicts | two;
            for &member in group {
                self.set(member ^ 1, one & !self.row(member));
            }
        }
        self.pass_binaries(self.binaries.iter());
        if !self.ternaries.is_empty() {
            for &[a, b, c] in self.ternaries {
                let (x, y, z) = (self.load(a), self.load(b), self.load(c));
                self.store_negation(a, y & z);
                self.store_negation(b, x & z);
                self.store_negation(c, x & y);
            }
            // Binary clauses are few and carry most implications, so they get a second turn.
            self.pass_binaries(self.binaries.iter());
        }
        if self.passes > USUAL_PASSES {
            self.pass_binaries(self.binaries.iter().rev());
        }
        for clause in clauses.long.iter() {
            let (one, two) = count_to_two(clause.iter().map(|&literal| !self.row(literal ^ 1)));
            conflicts = conflicts | !one;
            if !(!two & !self.failed).is_empty() {
                for &literal in clause {
                    self.set(literal, !two & !self.row(literal ^ 1));
                }
            }
        }
        conflicts
    }

    #[inline(always)]
    fn pass_binaries(&mut self, binaries: impl Iterator<Item = &'a [Offset; 2]>) {
        for &[a, b] in binaries {
            let (x, y) = (self.load(a), self.load(b));
            self.store_negation(a, y);
            self.store_negation(b, x);
        }
    }

    /// The lanes that hold both signs of a variable, and a sum that changes with any live bit.
    #[inline(always)]
    fn scan(&self) -> (Lanes<WORDS>, Lanes<WORDS>) {
        let (mut clashes, mut sum) = (Lanes::NONE, Lanes::NONE);
        let live = !self.failed;
        for &[positive, negative] in self.rows().as_chunks().0 {
            if WORDS > 1 {
                // A row is a vector already. Left alone, the compiler gathers across rows instead.
                std::hint::black_box(());
            }
            clashes = clashes | Lanes(positive) & Lanes(negative);
            // Folding the high half down keeps two new top bits from cancelling by overflow.
            let assigned = (Lanes(positive) | Lanes(negative)) & live;
            sum = sum.zip(assigned, |sum, word| sum + (word >> 32) + (word & 0xffff_ffff));
        }
        (clashes, sum)
    }

    /// Forces the negation of each newly failed probe, and returns false on a contradiction.
    #[inline(always)]
    fn force_failed(&mut self, fresh: Lanes<WORDS>, deductions: Option<&mut Vec<Local>>) -> bool {
        if fresh.contains(Lanes::<WORDS>::BASE) {
            return false;
        }
        self.failed = self.failed | fresh;
        let contradiction = self.failed.pairs().iter().next();
        match (deductions, contradiction) {
            (None, _) => {}
            (Some(deductions), Some(lane)) => deductions.push(self.assumed(lane)),
            (Some(deductions), None) => self.record(fresh.opposites(), deductions),
        }
        if contradiction.is_some() {
            return false;
        }
        for lane in fresh.iter() {
            self.set(self.assumed(lane) ^ 1, Lanes::ALL);
        }
        true
    }

    /// Lists what the lanes in `forced` assume, except what unit propagation gets from the rest.
    #[inline(always)]
    fn record(&self, mut forced: Lanes<WORDS>, deductions: &mut Vec<Local>) {
        for lane in forced.iter() {
            let (literal, others) = (self.assumed(lane), forced & !Lanes::only(lane));
            if self.is_forced(literal) || !(self.row(literal) & others).is_empty() {
                forced = others;
            } else {
                deductions.push(literal);
            }
        }
    }
}

/// The lanes that are in at least one of the sets, and those in at least two.
#[inline(always)]
fn count_to_two<const WORDS: usize>(
    sets: impl Iterator<Item = Lanes<WORDS>>,
) -> (Lanes<WORDS>, Lanes<WORDS>) {
    let (mut one, mut two) = (Lanes::NONE, Lanes::NONE);
    for set in sets {
        two = two | one & set;
        one = one | set;
    }
    (one, two)
}

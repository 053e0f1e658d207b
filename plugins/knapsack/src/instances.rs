//! Instances from seeds and from files.
//!
//! A file's first line is `CAPACITY` or `CAPACITY CLAIM`, and each further line an item's `WEIGHT VALUE`. Empty
//! lines, and everything after a `#`, are ignored.

use std::path::Path;

use mcfs_core::rand::RngExt;
use mcfs_core::{Error, Family, Generator, GeneratorSpec, Line, Loaded, Reader, Rng, TextFamily};

use crate::state::MOST_ITEMS;
use crate::{Item, Knapsack, State};

const FAMILY: TextFamily<State> = TextFamily::new("knapsack", "knapsack", write, parse)
    .with_vars(45, 1..=MOST_ITEMS)
    .with_largest_file(1);

/// Items, and a capacity of half their weight. Values follow weights closely, which
/// is what makes the bound weak and the tree large.
fn write(count: usize, rng: &mut Rng) -> String {
    let item = |_| {
        let weight = rng.random_range(1..=1000);
        Item::new(weight, weight + rng.random_range(80..=120))
    };
    let items: Vec<Item> = (0..count).map(item).collect();
    let capacity = items.iter().map(|item| item.weight).sum::<u32>() / 2;
    let header = format!("# the capacity, then weights and values\n{capacity}\n");
    let lines = items.iter().map(|Item { weight, value }| format!("{weight} {value}\n"));
    std::iter::once(header).chain(lines).collect()
}

/// By dynamic programming over the capacity.
fn best_value(root: &State) -> u32 {
    let capacity = root.room as usize;
    let mut best = vec![0; capacity + 1];
    for (_, item) in root.free_items() {
        for room in (item.weight as usize..=capacity).rev() {
            best[room] = best[room].max(best[room - item.weight as usize] + item.value);
        }
    }
    best[capacity]
}

fn parse(lines: &[Line]) -> Result<State, Error> {
    let pair = |line: &Line| {
        line.fields().ok_or_else(|| line.error("expected two whole numbers from 0 to 4294967295"))
    };
    let header = lines.first().map(|line| match line.fields() {
        Some([capacity]) => Ok((capacity, None)),
        None => pair(line).map(|[capacity, claim]| (capacity, Some(claim))),
    });
    let header = header.transpose()?;
    let item = |(index, line)| match pair(line)? {
        [0, _] => Err(line.error("an item weighs nothing")),
        _ if index == MOST_ITEMS => Err(line.error("there are more than 64 items")),
        [weight, value] => Ok(Item::new(weight, value)),
    };
    let items = lines.iter().skip(1).enumerate().map(item).collect::<Result<Vec<_>, _>>()?;
    match header {
        Some((capacity, Some(claim))) if !items.is_empty() => State::new(&items, capacity, claim),
        Some((capacity, None)) if !items.is_empty() => State::of(&items, capacity),
        _ => Err(Error::Invalid("there are no items".into())),
    }
}

impl Generator<State> for Knapsack {
    fn families(&self) -> Vec<Family> {
        FAMILY.families()
    }

    /// With its optimum as the claim, since its weights are small enough for that to be had without a search.
    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<State, Error> {
        let root = FAMILY.generate(spec, seed)?;
        let optimum = best_value(&root);
        Ok(root.beating(optimum.into()))
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        FAMILY.text(spec, seed)
    }
}

impl Reader<State> for Knapsack {
    fn read(&self, path: &Path) -> Result<Loaded<State>, Error> {
        FAMILY.read(path)
    }

    fn accepts(&self, path: &Path) -> bool {
        FAMILY.accepts(path)
    }
}

//! Instances from seeds and from files.
//!
//! A file's first line is `CAPACITY CLAIM`, and each further line an item's `WEIGHT VALUE`. Empty
//! lines, and everything after a `#`, are ignored.

use std::fmt::{Display, Write};
use std::io::Read;
use std::path::Path;

use mcfs_core::rand::RngExt;
use mcfs_core::{Error, Family, Generator, GeneratorSpec, Loaded, Reader, check_range, seeded};
use serde::Deserialize;

use crate::state::MOST_ITEMS;
use crate::{Item, Knapsack, State};

const FAMILY: &str = "knapsack";
const LARGEST_FILE: u64 = 1 << 20;

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Options {
    /// The number of items.
    vars: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { vars: 45 }
    }
}

/// Items, a capacity of half their weight, and the best value. Values follow weights closely, which
/// is what makes the bound weak and the tree large.
fn draw(spec: &GeneratorSpec, seed: u64) -> Result<(Vec<Item>, u32, u32), Error> {
    if spec.family != FAMILY {
        return Err(Error::unknown("family", &spec.family, [FAMILY]));
    }
    let Options { vars } = spec.options()?;
    check_range("vars", vars, 1..=MOST_ITEMS)?;
    let mut rng = seeded(seed);
    let item = |_| {
        let weight = rng.random_range(1..=1000);
        Item::new(weight, weight + rng.random_range(80..=120))
    };
    let items: Vec<Item> = (0..vars).map(item).collect();
    let capacity = items.iter().map(|item| item.weight).sum::<u32>() / 2;
    let claim = best_value(&items, capacity as usize);
    Ok((items, capacity, claim))
}

/// By dynamic programming over the capacity.
fn best_value(items: &[Item], capacity: usize) -> u32 {
    let mut best = vec![0; capacity + 1];
    for item in items {
        for room in (item.weight as usize..=capacity).rev() {
            best[room] = best[room].max(best[room - item.weight as usize] + item.value);
        }
    }
    best[capacity]
}

impl Generator<State> for Knapsack {
    fn families(&self) -> Vec<Family> {
        vec![Family::new(FAMILY, FAMILY)]
    }

    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<State, Error> {
        let (items, capacity, claim) = draw(spec, seed)?;
        State::new(&items, capacity, claim)
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        let (items, capacity, claim) = draw(spec, seed)?;
        let mut text =
            format!("# capacity and claim, then weights and values\n{capacity} {claim}\n");
        for Item { weight, value } in items {
            writeln!(text, "{weight} {value}").map_err(Error::plugin)?;
        }
        Ok(text)
    }
}

impl Reader<State> for Knapsack {
    fn read(&self, path: &Path) -> Result<Loaded<State>, Error> {
        let fault = |cause: &dyn Display| Error::plugin(format!("{}: {cause}", path.display()));
        let bytes = read_bytes(path).map_err(|cause| fault(&cause))?;
        let state = parse(&String::from_utf8_lossy(&bytes)).map_err(|cause| fault(&cause))?;
        Ok(Loaded::new(state, Vec::new()))
    }

    fn accepts(&self, path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(FAMILY))
    }
}

fn read_bytes(path: &Path) -> std::io::Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if path == "-" { Box::new(std::io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
    let mut bytes = Vec::new();
    if source.take(LARGEST_FILE + 1).read_to_end(&mut bytes)? as u64 > LARGEST_FILE {
        return Err(std::io::Error::other("the file is larger than 1 MiB"));
    }
    Ok(bytes)
}

fn parse(text: &str) -> Result<State, String> {
    let (mut header, mut items) = (None, Vec::new());
    for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
        let words = line.split('#').next().unwrap_or_default().split_whitespace();
        let cause =
            match (words.map(str::parse).collect::<Result<Vec<u32>, _>>().as_deref(), header) {
                (Ok([]), _) => continue,
                (Ok(&[capacity, claim]), None) => {
                    header = Some((capacity, claim));
                    continue;
                }
                (Ok([0, _]), _) => "an item weighs nothing",
                (Ok([_, _]), _) if items.len() == MOST_ITEMS => "there are more than 64 items",
                (Ok(&[weight, value]), _) => {
                    items.push(Item::new(weight, value));
                    continue;
                }
                _ => "expected two whole numbers from 0 to 4294967295",
            };
        return Err(format!("line {number}: {cause}"));
    }
    let (capacity, claim) = header.filter(|_| !items.is_empty()).ok_or("there are no items")?;
    State::new(&items, capacity, claim).map_err(|cause| cause.to_string())
}

//! Random graphs, and files that list one edge a line as two vertices from 0 to 63.

use std::path::Path;

use mcfs_core::rand::RngExt;
use mcfs_core::{Error, Family, Generator, GeneratorSpec, Loaded, Reader, check_range, seeded};
use serde::Deserialize;

use crate::colouring::{Colouring, State};

/// Dense enough that five colours hardly ever do.
const MEAN_DEGREE: f64 = 15.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Options {
    vars: Option<usize>,
}

impl Generator<State> for Colouring {
    fn families(&self) -> Vec<Family> {
        vec![Family::new("graph", "edges")]
    }

    fn generate(&self, spec: &GeneratorSpec, seed: u64) -> Result<State, Error> {
        parse(&self.text(spec, seed)?).map_err(Error::Invalid)
    }

    fn text(&self, spec: &GeneratorSpec, seed: u64) -> Result<String, Error> {
        if spec.family != "graph" {
            return Err(Error::unknown("family", &spec.family, ["graph"]));
        }
        let vertices = spec.options::<Options>()?.vars.unwrap_or(60);
        check_range("vars", vertices, 16..=64)?;
        let mut rng = seeded(seed);
        let pairs = (0..vertices).flat_map(|a| (0..a).map(move |b| format!("{a} {b}\n")));
        Ok(pairs.filter(|_| rng.random_bool(MEAN_DEGREE / (vertices - 1) as f64)).collect())
    }
}

impl Reader<State> for Colouring {
    fn read(&self, path: &Path) -> Result<Loaded<State>, Error> {
        let text = std::fs::read_to_string(path).map_err(|cause| cause.to_string());
        let state = text.and_then(|text| parse(&text));
        let state = state.map_err(|cause| Error::plugin(format!("{}: {cause}", path.display())))?;
        Ok(Loaded::new(state, Vec::new()))
    }

    fn accepts(&self, path: &Path) -> bool {
        path.extension().is_some_and(|extension| extension == "edges")
    }
}

fn parse(text: &str) -> Result<State, String> {
    let mut neighbours = vec![0_u64];
    for (line, number) in text.lines().zip(1..) {
        let ends: Result<Vec<usize>, _> = line.split_whitespace().map(str::parse).collect();
        match ends.as_deref() {
            Ok([]) => {}
            Ok(&[a, b]) if a != b && a.max(b) < 64 => {
                neighbours.resize(neighbours.len().max(a.max(b) + 1), 0);
                neighbours[a] |= 1 << b;
                neighbours[b] |= 1 << a;
            }
            _ => return Err(format!("line {number}: expected two different vertices below 64")),
        }
    }
    Ok(State::new(neighbours))
}

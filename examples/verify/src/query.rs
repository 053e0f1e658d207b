//! A query's file, which names a network and a property.

use std::io::Read;
use std::path::Path;

use mcfs_core::{Error, Loaded, Reader, derive_seed, input};

use crate::State;
use crate::network::Network;
use crate::property::Property;

pub struct Query {
    pub network: Network,
    pub property: Property,
    /// Of the two files, so that a checkpoint notices if one has changed.
    pub fingerprint: u64,
}

/// Reads files with one line `NETWORK.onnx,PROPERTY.vnnlib`, as in the competition's lists. The paths start from the
/// file's folder, and a time limit after them is ignored.
pub struct Queries;

impl Query {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = about(path, input::open(path).and_then(input::read_text))?;
        let mut lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
        let first: Vec<_> =
            lines.next().iter().flat_map(|(line, _)| line.split(',')).map(str::trim).collect();
        if let Some((_, number)) = lines.next() {
            return about(path, Err(format!("line {number}: a file holds one query")));
        }
        let (&[network, property] | &[network, property, _]) = &first[..] else {
            return about(path, Err("line 1: expected `NETWORK.onnx,PROPERTY.vnnlib`"));
        };
        let [network_path, property_path] =
            [network, property].map(|name| path.with_file_name("").join(name));

        let mut bytes = Vec::new();
        let source = input::open(&network_path).and_then(input::unpacked);
        about(&network_path, source.and_then(|mut own| own.read_to_end(&mut bytes)))?;
        let network = about(&network_path, Network::from_onnx(&bytes))?;
        let text = about(&property_path, input::open(&property_path).and_then(input::read_text))?;
        let property = about(
            &property_path,
            Property::from_vnnlib(&text, network.inputs(), network.output().len()),
        )?;
        let fingerprint = bytes.into_iter().chain(text.bytes()).map(u64::from).fold(0, derive_seed);
        Ok(Self { network, property, fingerprint })
    }
}

fn about<T>(path: &Path, result: Result<T, impl std::fmt::Display>) -> Result<T, Error> {
    result.map_err(|cause| Error::plugin(format!("{}: {cause}", path.display())))
}

impl Reader<State> for Queries {
    fn read(&self, path: &Path) -> Result<Loaded<State>, Error> {
        Ok(Loaded::new(State::root(Query::read(path)?), Vec::new()))
    }

    fn accepts(&self, path: &Path) -> bool {
        path.extension().is_some_and(|ending| ending == "query")
    }
}

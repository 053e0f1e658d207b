//! The sets of files that the benchmarks run on: generated ones, or public ones where they are given.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use mcfs_core::GeneratorSpec;
use mcfs_eval::Domains;

/// The first seed of a set. A training draws its own by a hash, and so misses these.
const FIRST_SEED: u64 = 7000;

/// A set's name, its number of files, its family and that family's options.
const GENERATED: [(&str, u64, &str, &str); 4] = [
    ("r3sat-300", 8, "r3sat", "vars = 300, unsat = true"),
    ("sgen-65", 8, "sgen", "vars = 65"),
    ("ksat-5", 5, "ksat", "vars = 70, k = 5, ratio = 22.5"),
    ("colouring-4", 5, "uncolourable", "vars = 160, colours = 4, degree = 8.9"),
];

pub struct Sets {
    data: Option<PathBuf>,
    scratch: tempfile::TempDir,
}

impl Sets {
    pub fn new(data: Option<PathBuf>) -> Result<Self> {
        Ok(Self { data, scratch: tempfile::tempdir()? })
    }

    /// The file or the folder `set`, under the folder of the public files if one is given.
    pub fn public(&self, set: impl AsRef<Path>) -> Option<PathBuf> {
        Some(self.data.as_deref().unwrap_or(Path::new("")).join(set)).filter(|path| path.exists())
    }

    /// At `most` so many files of a public set, or else of the generated set of that name.
    pub fn files(&self, set: &Path, most: usize) -> Result<Vec<PathBuf>> {
        let domains = Domains::builtin();
        if let Some(path) = self.public(set) {
            return Ok(domains.named("unsat")?.files(&[path])?.into_iter().take(most).collect());
        }
        let Some(&(name, count, family, options)) =
            GENERATED.iter().find(|known| set == Path::new(known.0))
        else {
            let names = GENERATED.map(|known| known.0).join(", ");
            bail!(
                "{} is neither a file, a folder under --data, nor one of: {names}",
                set.display()
            );
        };
        let spec: GeneratorSpec = format!("{{ family = '{family}', {options} }}")
            .parse::<mcfs_core::toml::Value>()?
            .try_into()?;
        let write = |seed| {
            let path = self.scratch.path().join(format!("{name}-{seed}.cnf"));
            std::fs::write(&path, domains.family(family)?.0.text(&spec, seed)?)?;
            Ok(path)
        };
        (FIRST_SEED..FIRST_SEED + count).take(most).map(write).collect()
    }
}

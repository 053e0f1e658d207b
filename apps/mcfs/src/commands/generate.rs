//! `mcfs gen`: instances of any domain's families.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use mcfs_core::{GeneratorSpec, write_atomically};
use rayon::prelude::*;

use crate::{Domains, output, progress};

#[derive(clap::Args)]
pub struct Args {
    /// The kind of instance, such as sgen, r3sat, satfc, pigeonhole or colouring
    family: String,
    #[command(flatten)]
    options: Options,

    /// How many instances to write
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,

    /// The folder for them; without it, one instance goes to standard output
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// r3sat: keep only unsatisfiable formulas
    #[arg(long)]
    unsat: bool,

    /// satfc: the FCC's file of each station's channels
    #[arg(long, value_name = "FILE")]
    domains: Option<String>,

    /// satfc: the FCC's interference file, compact or unabridged
    #[arg(long, value_name = "FILE")]
    interference: Option<String>,
}

/// The options that every family takes.
#[derive(clap::Args)]
pub struct Options {
    /// The size of an instance [default: the family's own]
    #[arg(long, value_name = "N")]
    vars: Option<u32>,

    /// The seed of the first instance; each further one takes the next
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Any other option of the family
    #[arg(long, value_name = "KEY=VALUE", value_parser = setting)]
    set: Vec<(String, toml::Value)>,
}

impl Options {
    pub fn spec(&self, family: &str) -> GeneratorSpec {
        let mut spec = GeneratorSpec::new(family);
        spec.options.extend(self.set.iter().cloned());
        spec.options.extend(self.vars.map(|vars| ("vars".to_owned(), vars.into())));
        spec
    }

    /// The seed and the name of instance `index`.
    pub fn instance(&self, family: &str, index: u32) -> (u64, String) {
        let seed = self.seed.wrapping_add(index.into());
        let size = self
            .spec(family)
            .options
            .get("vars")
            .map_or_else(String::new, |vars| format!("-{vars}"));
        (seed, format!("{family}{size}-{seed}"))
    }
}

/// A value is what TOML makes of it, or else a string.
fn setting(text: &str) -> Result<(String, toml::Value), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    Ok((key.to_owned(), value.parse().unwrap_or_else(|_| value.into())))
}

pub fn run(domains: &Domains, args: &Args) -> Result<()> {
    let (task, family) = domains.family(&args.family)?;
    let mut spec = args.options.spec(family.name);
    let flags = [
        ("unsat", args.unsat.then_some(true.into())),
        ("domains", args.domains.clone().map(Into::into)),
        ("interference", args.interference.clone().map(Into::into)),
    ];
    spec.options
        .extend(flags.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?))));

    let count = args.count;
    let Some(folder) = &args.out else {
        anyhow::ensure!(count == 1, "--count {count} needs --out, the folder for the files");
        return output::print(task.text(&spec, args.options.seed)?);
    };
    let bar = progress::bar(count.into(), "instances");
    (0..count).into_par_iter().try_for_each(|index| {
        let (seed, name) = args.options.instance(family.name, index);
        let text = task.text(&spec, seed)?;
        let path = folder.join(format!("{name}.{}", family.extension));
        fs::create_dir_all(folder)
            .and_then(|()| write_atomically(&path, text.as_bytes()))
            .with_context(|| format!("can't write to {}", path.display()))?;
        bar.inc(1);
        Ok(())
    })
}

//! `mcfs gen`: instances of any domain's families.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use mcfs_core::write_atomically;
use rayon::prelude::*;

use super::solve::Call;
use crate::options::Generated;
use crate::own_options::OwnOptions;
use crate::{output, progress};

#[derive(clap::Args)]
pub struct Args {
    /// The kind of instance; a wrong name lists the right ones
    family: String,
    #[command(flatten)]
    options: Generated,

    /// How many instances to write
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    count: u32,

    /// The folder for them; without it, one instance goes to standard output
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(call: Call, args: &Args) -> Result<()> {
    let (domain, family) = call.domains.family(&args.family)?;
    let mut spec = args.options.spec(family.name);
    spec.options
        .extend(OwnOptions::of(call.matches, call.name, None, domain, call.domains)?.values);
    let count = args.count;
    let Some(folder) = &args.out else {
        anyhow::ensure!(count == 1, "--count {count} needs --out, the folder for the files");
        return output::print(domain.text(&spec, args.options.seed)?);
    };
    let bar = progress::bar(count.into(), "instances");
    (0..count).into_par_iter().try_for_each(|index| {
        let (seed, name) = args.options.instance(family.name, index);
        let text = domain.text(&spec, seed)?;
        let path = folder.join(format!("{name}.{}", family.extension));
        let is_free = path.metadata().map_or(true, |file| file.len() == 0);
        anyhow::ensure!(
            is_free || fs::read(&path).is_ok_and(|old| old == text.as_bytes()),
            "{} holds something else, and won't be replaced: remove it, or give another --out",
            path.display()
        );
        fs::create_dir_all(folder)
            .and_then(|()| write_atomically(&path, text.as_bytes()))
            .with_context(|| format!("can't write to {}", path.display()))?;
        bar.inc(1);
        Ok(())
    })
}

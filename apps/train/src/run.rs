//! From the command line to an open run: a new one, or the one that its folder holds.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use mcfs::training::{Arguments, Config, Folder, Instances, Manifest, Stream, thread_pool};
use mcfs::{Domains, Task};
use mcfs_core::rand::seq::SliceRandom;
use mcfs_core::{Error, Limit};
use mcfs_net::{Architecture, Model};
use mcfs_torch::Device;

use crate::checkpoint::State;
use crate::claim::{self, Lock};
use crate::clock::Clock;
use crate::console::Console;
use crate::slurm::Queue;

/// One file in this many is set aside for validation.
const FILES_PER_SET_ASIDE: usize = 5;
/// A generator refuses bad options at once, so there is no need to wait for a whole instance.
const GENERATOR_TRIAL: Duration = Duration::from_millis(200);

/// What stays the same throughout a run.
pub struct Run {
    pub task: Arc<dyn Task>,
    pub config: Config,
    pub manifest: Manifest,
    pub folder: Folder,
    pub clock: Clock,
    pub console: Console,
    pub pool: rayon::ThreadPool,
    pub device: Device,
    _lock: Lock,
}

impl Run {
    /// Checks all that it can before it changes anything, so that a mistyped option costs no run.
    pub fn open(domains: &Domains, arguments: &Arguments) -> Result<Self> {
        let (clock, console) = (Clock::start()?, Console::new());
        let device = match arguments.device {
            mcfs::models::Device::Auto => Device::Auto,
            mcfs::models::Device::Cpu => Device::Cpu,
            mcfs::models::Device::Cuda => Device::Cuda,
        };
        device.check()?;
        let folder = Folder::new(&arguments.out);
        let stored = stored(&folder, arguments)?;
        let mut config = match (&arguments.config, &stored) {
            (Some(path), _) => Config::load(path)?.with(&arguments.overrides())?,
            (None, Some((config, _))) => config.with(&arguments.overrides())?,
            (None, None) => Config::default().with(&arguments.overrides())?,
        };
        let task = open_task(domains, &mut config)?;
        let files = files(&*task, arguments)?;
        let stored_files = stored.as_ref().is_some_and(|(_, old)| !old.training_files.is_empty());
        choose_instances(&*task, &mut config, !files.is_empty() || stored_files)?;

        let initial = match &stored {
            Some(_) => folder.load_model(0)?,
            None => initial_model(&*task, &config, arguments)?,
        };
        let is_default = config.network == Architecture::default();
        ensure!(
            is_default || config.network == initial.architecture(),
            "[network] differs from the run's first model, which has {:?}",
            initial.architecture()
        );
        config.network = initial.architecture();

        let is_resumed = stored.is_some();
        let manifest = if let Some((old_config, manifest)) = stored {
            for key in check_same_run(&old_config, &config, &manifest, &files)? {
                // A config file also resets what the first command line had overridden.
                if arguments.config.is_some() {
                    console.warn(&format!("`{key}` is no longer as it was in this run"));
                }
            }
            manifest
        } else {
            let origin = arguments.init.as_ref().map(|_| initial.provenance().to_owned());
            split(files, &config, origin)
        };
        try_generators(&task, &config, &manifest)?;

        clock.check()?;
        let lock = Lock::take(&folder)?;
        if !is_resumed {
            make_room(&folder, arguments, &console)?;
            manifest.save(&folder)?;
            Folder::write(&folder.model(0), &initial.to_bytes())?;
        }
        // The config comes last: with it, the folder holds a run.
        Folder::write(&folder.config(), config.to_toml()?.as_bytes())?;
        let spent = State::load(&folder)?.map_or(0.0, |(state, _)| state.seconds);
        let clock = clock.of_run(&folder, config.rounds.time_budget(), spent);
        let pool = thread_pool(arguments.threads)?;
        Ok(Self { task, config, manifest, folder, clock, console, pool, device, _lock: lock })
    }

    /// The model that branches as the subsolver does.
    pub fn untrained_model(&self) -> Result<Model> {
        untrained_model(&*self.task, &self.config)
    }

    /// How the run's models were made, as a config with comments.
    pub fn provenance(&self) -> Result<String> {
        let mut parts = vec![self.config.portable()?.to_toml()?];
        if let files @ 1.. = self.manifest.training_files.len() {
            parts.push(format!("# Trained on {files} files."));
        }
        if let Some(origin) = &self.manifest.initial_model {
            parts.push("# Started from a model that was made so:".into());
            parts.extend(origin.lines().map(|line| format!("#   {line}")));
        }
        Ok(parts.join("\n"))
    }
}

/// The run that `--resume` goes on with.
fn stored(folder: &Folder, arguments: &Arguments) -> Result<Option<(Config, Manifest)>> {
    if !arguments.resume || !folder.manifest().exists() {
        return Ok(None);
    }
    let manifest = Manifest::load(folder)?;
    ensure!(
        folder.checkpoint().exists() || !folder.model(1).exists(),
        "{} is missing, so the run can't go on: start another from its best model with --init",
        folder.checkpoint().display()
    );
    let has_begun = folder.config().exists() || folder.checkpoint().exists();
    has_begun.then(|| Ok((Config::load(&folder.config())?, manifest))).transpose()
}

fn make_room(folder: &Folder, arguments: &Arguments, console: &Console) -> Result<()> {
    let is_run = folder.manifest().exists();
    let never_began = arguments.resume && is_run && !folder.config().exists();
    if let Some(file) = claim::file_in_the_way(folder) {
        ensure!(is_run, "{} is in the way, and is no run's: choose another --out", file.display());
        ensure!(
            arguments.force || never_began,
            "{} holds a run already: give --resume to go on, or --force to overwrite it",
            folder.path().display()
        );
    }
    if arguments.resume {
        console.warn(&format!("{} holds no run yet, so one starts", folder.path().display()));
    }
    if folder.slurm_script().exists() {
        Queue::of(folder)?.cancel(console);
    }
    claim::clear(folder)
}

fn open_task(domains: &Domains, config: &mut Config) -> Result<Arc<dyn Task>> {
    let family = config.generator.get("family").and_then(toml::Value::as_str);
    if let (None, Some(family)) = (&config.domain, family) {
        config.domain = Some(domains.of_family(family)?.name().to_owned());
    }
    let task = domains.open(config.domain.as_deref(), &config.subsolver)?;
    config.domain = Some(task.name().to_owned());
    Ok(task)
}

/// The user's files by paths that hold in any working directory.
fn files(task: &dyn Task, arguments: &Arguments) -> Result<Vec<PathBuf>> {
    let resolve = |path: PathBuf| {
        ensure!(
            path.is_file(),
            "{}: training reads its inputs many times, so they must be files",
            path.display()
        );
        ensure!(path.to_str().is_some(), "{}: the name is not valid UTF-8", path.display());
        Ok(std::path::absolute(path)?)
    };
    let mut files: Vec<_> =
        task.files(&arguments.inputs)?.into_iter().map(resolve).collect::<Result<_>>()?;
    files.sort();
    files.dedup();
    Ok(files)
}

/// Files take the place of a config's generator. Without either, the first family is used.
fn choose_instances(task: &dyn Task, config: &mut Config, has_files: bool) -> Result<()> {
    if has_files {
        config.generator.clear();
        if !config.validation.generator.contains_key("family") {
            config.validation.generator.clear();
        }
    } else if !config.generator.contains_key("family") {
        let families = task.families();
        let first = families.first().context("the domain has no generator, so give it files")?;
        config.generator.insert("family".into(), first.name.into());
    }
    Ok(())
}

fn untrained_model(task: &dyn Task, config: &Config) -> Result<Model> {
    let seed = Stream::Weights.seed(config.seed, 0);
    Ok(Model::new(task.name(), task.schema()?, config.network, seed)?)
}

fn initial_model(task: &dyn Task, config: &Config, arguments: &Arguments) -> Result<Model> {
    match &arguments.init {
        Some(name) => Ok(mcfs::models::load_for(task, name)?),
        None => untrained_model(task, config),
    }
}

/// Sets some files aside, unless validation has a generator, or there is but one.
fn split(mut files: Vec<PathBuf>, config: &Config, origin: Option<String>) -> Manifest {
    files.shuffle(&mut mcfs_core::seeded(Stream::Split.seed(config.seed, 0)));
    let wanted =
        files.len().div_ceil(FILES_PER_SET_ASIDE).min(config.validation.instances as usize);
    let aside = if files.len() > 1 && config.validation.generator.is_empty() { wanted } else { 0 };
    Manifest::new(files.split_off(aside), files, origin)
}

fn try_generators(task: &Arc<dyn Task>, config: &Config, manifest: &Manifest) -> Result<()> {
    let training = Instances::training(Arc::clone(task), config, manifest)?;
    let validation = Instances::validation(Arc::clone(task), config, &[])?;
    for (table, instances) in
        [(&config.generator, training), (&config.validation.generator, validation)]
    {
        let limit = Limit::default().with_deadline(Instant::now() + GENERATOR_TRIAL);
        match (!table.is_empty()).then(|| instances.draw(0, &limit)) {
            None | Some(Ok(_) | Err(Error::Stopped)) => {}
            Some(Err(error)) => return Err(error.into()),
        }
    }
    Ok(())
}

/// A resumed run may change its limits and its cluster, and nothing else. Gives the changed keys.
fn check_same_run(
    old: &Config,
    new: &Config,
    manifest: &Manifest,
    files: &[PathBuf],
) -> Result<Vec<String>> {
    const FREE: [&str; 3] = ["rounds.count", "rounds.time", "subsolver.time_limit"];
    let changed = changed_keys(&old.to_table()?, &new.to_table()?);
    let is_free = |key: &&String| key.starts_with("slurm") || FREE.contains(&key.as_str());
    if let Some(key) = changed.iter().find(|key| !is_free(key)) {
        bail!(
            "`{key}` differs from the run's: --resume may change only the time, \
             rounds.count, subsolver.time_limit and [slurm]"
        );
    }
    let mut known = [&manifest.training_files[..], &manifest.validation_files].concat();
    known.sort();
    ensure!(
        files.is_empty() || known == files,
        "the inputs differ from the run's: leave them out to resume it"
    );
    Ok(changed)
}

fn changed_keys(old: &toml::Table, new: &toml::Table) -> Vec<String> {
    let changed = |key: &String| match (old.get(key), new.get(key)) {
        (Some(toml::Value::Table(old)), Some(toml::Value::Table(new))) => {
            changed_keys(old, new).iter().map(|inner| format!("{key}.{inner}")).collect()
        }
        (old, new) => Vec::from_iter((old != new).then(|| key.clone())),
    };
    old.keys().chain(new.keys().filter(|&key| !old.contains_key(key))).flat_map(changed).collect()
}

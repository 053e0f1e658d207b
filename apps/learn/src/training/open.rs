//! From a request to an open run: a new one, or the one that its folder holds.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mcfs_core::Limit;
use mcfs_core::rand::seq::SliceRandom;
use mcfs_eval::{AnyDomain, distinct_files, models};
use mcfs_net::{Architecture, FitJob, Fitting, Model};

use crate::config::tables::Config;
use crate::error::{Error, Result, require};
use crate::run::checkpoint::State;
use crate::run::claim;
use crate::run::clock::Clock;
use crate::run::context::{Run, untrained_model};
use crate::run::folder::Folder;
use crate::run::instances::Instances;
use crate::run::manifest::{Fingerprints, Manifest};
use crate::run::request::{Existing, Request};
use crate::run::stream::Stream;
use crate::run::threads::thread_pool;
use crate::run::tuning_file::Tuned;
use crate::slurm::queue::Queue;

/// One file in this many is held out for validation.
const FILES_PER_HELD_OUT: usize = 4;
/// A generator refuses bad options at once, so there is no need to wait for a whole instance.
const GENERATOR_TRIAL: Duration = Duration::from_millis(200);

/// Checks all that it can before it changes anything, so that a mistyped option costs no run.
pub fn open(request: &Request, fitter: &dyn Fitting) -> Result<Run> {
    let (clock, monitor) = (Clock::start(request.limit.clone()), Arc::clone(&request.monitor));
    let folder = Folder::new(&request.folder);
    let mut stored = stored(&folder, request)?;
    let sizing =
        stored.as_ref().map(|_| Tuned::load(&folder)).transpose()?.and_then(|own| own.sizing);
    let choices = sizing.map(|own| own.choices).unwrap_or_default();
    if let Some((config, manifest)) = &mut stored {
        // The stored config spells out every key, also those that the user left open.
        config.pinned = manifest.pinned.clone().unwrap_or(config.pinned.clone());
        config.retired.clear();
        *config = config.sized(&choices)?;
    }
    let given = request.config.as_ref().or(stored.as_ref().map(|(config, _)| config));
    let mut config = given.unwrap_or(&Config::default()).with(&request.overrides)?;
    let mut domain = open_domain(request, &mut config)?;
    if given.is_none() && !domain.training_config().is_empty() {
        config = domain.training_config().parse::<Config>()?.with(&request.overrides)?;
        domain = open_domain(request, &mut config)?;
    }
    config = config.sized(&choices)?;
    if !config.retired.is_empty() {
        monitor.warn(&format!(
            "training now settles these keys itself, so they have no effect: {}",
            config.retired.join(", ")
        ));
    }
    let methods = domain.methods();
    if let Some(name) = config
        .tuning
        .method
        .as_deref()
        .filter(|name| methods.iter().all(|method| method.name != *name))
    {
        return Err(mcfs_core::Error::unknown(
            "tuning.method",
            name,
            methods.iter().map(|method| method.name),
        )
        .into());
    }
    require!(
        config.tuning.method.is_none() || (config.tuning.enabled && config.subsolver.is_empty()),
        Invalid,
        "`tuning.method` needs tuning, and no [subsolver]"
    );
    let files = files(&*domain, request)?;
    let stored_files = stored.as_ref().is_some_and(|(_, old)| !old.training_files.is_empty());
    choose_instances(&*domain, &mut config, !files.is_empty() || stored_files)?;

    let initial = match &stored {
        // A sizing replaces the untrained network, and may have been cut short in the middle of that.
        Some((_, manifest))
            if manifest.pinned.is_some()
                && manifest.initial_model.is_none()
                && request.init.is_none() =>
        {
            untrained_model(&*domain, &config)?
        }
        Some(_) => first_model(&folder, &*domain, request)?,
        None => initial_model(&*domain, &config, request)?,
    };
    let is_default = config.network == Architecture::default();
    require!(
        is_default || config.network == initial.architecture(),
        Invalid,
        "[network] differs from the run's first model, which has {:?}",
        initial.architecture()
    );
    config.network = initial.architecture();
    let shortlist = mcfs_core::Evaluator::shortlist(&initial);
    require!(
        stored.is_some()
            || !config.pins("search.shortlist")
            || config.recipe.search.shortlist == shortlist,
        Invalid,
        "`search.shortlist` differs from the first model's, which is {shortlist}"
    );
    config.recipe.search.shortlist = shortlist;

    let is_resumed = stored.is_some();
    let mut manifest = if let Some((mut old_config, mut manifest)) = stored {
        // The config of a released run has neither a shortlist nor a reach, and now gets both by default.
        old_config.recipe.search.shortlist = config.recipe.search.shortlist;
        let changed = changed_keys(&old_config.to_table()?, &config.to_table()?);
        if changed.iter().any(|key| key == "rollout.reach")
            && !old_config.recipe.rollout.ends_early()
        {
            config = config.with(&["rollout.reach=".parse().map_err(Error::invalid)?])?;
        }
        if manifest.pinned.is_none() {
            // An earlier release had other defaults for these, and measured nothing.
            let Config { tuning, validation, .. } = &old_config;
            let old = [
                format!("tuning.share={}", tuning.share),
                format!("validation.instances={}", validation.instances),
            ];
            config = config.sized(&old)?;
        }
        config.pinned.extend(old_config.pinned.iter().cloned());
        for key in check_same_run(&old_config, &config)? {
            // A config file also resets what the first command line had overridden.
            if request.config.is_some() {
                monitor.warn(&format!("`{key}` is no longer as it was in this run"));
            }
        }
        manifest.find_files(&files, &folder, &request.limit)?;
        check_keeps_model(&folder, &initial, config.seed)?;
        manifest
    } else {
        let origin = request.init.as_ref().map(|_| initial.provenance().to_owned());
        let mut manifest = split(files, &config, origin);
        manifest.pinned = Some(config.pinned.clone());
        manifest
    };
    try_generators(&domain, &config, &manifest)?;
    fitter.fit(&FitJob::new(&initial, &config.fit), &Limit::default(), &mut |_| ())?;
    for warning in [domain.warnings(), config.recipe.warnings()].concat() {
        monitor.warn(&warning);
    }

    clock.check()?;
    let lock = claim::lock(&folder)?;
    if !is_resumed {
        make_room(&folder, request)?;
    }
    manifest.save(&folder)?;
    if !is_resumed {
        Tuned::new(None).save(&folder)?;
    }
    if !is_resumed || (manifest.pinned.is_some() && manifest.initial_model.is_none()) {
        Folder::write(&folder.model(0), &initial.to_bytes())?;
    }
    // The config comes last: with it, the folder holds a run.
    Folder::write(&folder.config(), config.to_toml()?.as_bytes())?;
    let spent = State::load(&folder)?.map_or(0.0, |(state, _)| state.seconds);
    let clock = clock.of_run(&folder, config.rounds.time_budget(), spent);
    let pool = thread_pool(request.threads)?;
    let tuned = Tuned::load(&folder)?;
    Ok(Run {
        tuned,
        untuned: Arc::clone(&domain),
        domain,
        config,
        manifest,
        folder,
        clock,
        monitor,
        pool,
        _lock: lock,
    })
}

/// The run that `--resume` goes on with.
fn stored(folder: &Folder, request: &Request) -> Result<Option<(Config, Manifest)>> {
    if request.existing != Existing::Resumed || !folder.manifest().exists() {
        return Ok(None);
    }
    let manifest = Manifest::load(folder)?;
    let has_begun = [folder.config(), folder.checkpoint(), folder.best_model(), folder.model(1)]
        .iter()
        .any(|path| path.exists());
    if folder.model(1).exists() {
        require_file(&folder.checkpoint())?;
    }
    has_begun.then(|| Ok((Config::load(&folder.config())?, manifest))).transpose()
}

fn require_file(path: &Path) -> Result<()> {
    require!(
        path.exists(),
        Folder,
        "{} is missing, so the run can't go on: start another from its best model with --init",
        path.display()
    );
    Ok(())
}

/// A resumed run writes its model anew, so whatever that has beyond the `initial` one must be stored too.
fn check_keeps_model(folder: &Folder, initial: &Model, seed: u64) -> Result<()> {
    let Ok(best) = Model::load(&folder.best_model()) else { return Ok(()) };
    // It may be from before the sizing chose another architecture.
    let untrained = Model::new(
        best.domain(),
        best.schema(),
        best.architecture(),
        Stream::Weights.seed(seed, 0),
    )?;
    if [initial, &untrained].iter().all(|model| model.weights() != best.weights()) {
        require_file(&folder.checkpoint())?;
    }
    if !best.settings().original {
        require_file(&folder.tuning())?;
    }
    Ok(())
}

/// The model that a stored run began with.
fn first_model(folder: &Folder, domain: &dyn AnyDomain, request: &Request) -> Result<Model> {
    let first = folder.load_model(0)?;
    if let Some(name) = &request.init {
        require!(
            models::load_for(domain, name)?.weights() == first.weights(),
            Invalid,
            "this run did not begin with {name}: leave out --init to resume it, or give another --out"
        );
    }
    Ok(first)
}

fn make_room(folder: &Folder, request: &Request) -> Result<()> {
    let resumes = request.existing == Existing::Resumed;
    let is_run = claim::is_run(folder);
    let never_began = resumes && is_run && !folder.config().exists();
    if let Some(file) = claim::file_in_the_way(folder) {
        require!(
            is_run,
            Folder,
            "{} is in the way, and is no run's: choose another --out",
            file.display()
        );
        require!(
            request.existing == Existing::Overwritten || never_began,
            Folder,
            "{} holds a run already: give --resume to go on, or --force to overwrite it",
            folder.path().display()
        );
    }
    if resumes {
        request
            .monitor
            .warn(&format!("{} holds no run yet, so one starts", folder.path().display()));
    }
    if folder.slurm_script().exists() {
        Queue::of(folder)?.cancel(&*request.monitor);
    }
    if is_run { claim::set_aside(folder) } else { Ok(()) }
}

fn open_domain(
    Request { domains, inputs, .. }: &Request,
    config: &mut Config,
) -> Result<Arc<dyn AnyDomain>> {
    let family = config.generator.get("family").and_then(toml::Value::as_str);
    if let (None, Some(family)) = (&config.domain, family) {
        config.domain = Some(domains.family(family)?.0.name().to_owned());
    }
    let domain = domains
        .open(config.domain.as_deref().or_else(|| domains.of_inputs(inputs)), &config.subsolver)?;
    config.domain = Some(domain.name().to_owned());
    Ok(domain)
}

/// The user's files, each content once, by paths that hold in any working directory.
fn files(domain: &dyn AnyDomain, request: &Request) -> Result<Fingerprints> {
    let mut paths = Vec::new();
    for path in domain.files(&request.inputs)? {
        require!(
            path.is_file() || path.is_symlink() && !path.exists(),
            Invalid,
            "{}: training reads its inputs many times, so they must be files",
            path.display()
        );
        require!(
            path.to_str().is_some(),
            Invalid,
            "{}: the name is not valid UTF-8",
            path.display()
        );
        paths.push(std::path::absolute(path)?);
    }
    paths.sort();
    paths.dedup();
    let files = distinct_files(&paths, &request.limit, &*request.monitor)?;
    require!(paths.is_empty() || !files.is_empty(), Invalid, "none of the inputs is a file");
    Ok(files.into_iter().collect())
}

/// Files take the place of a config's generator. Without either, the first family is used.
fn choose_instances(domain: &dyn AnyDomain, config: &mut Config, has_files: bool) -> Result<()> {
    if has_files {
        config.generator.clear();
        if !config.validation.generator.contains_key("family") {
            config.validation.generator.clear();
        }
    } else if !config.generator.contains_key("family") {
        let families = domain.families();
        let first = families
            .first()
            .ok_or_else(|| Error::invalid("the domain has no generator, so give it files"))?;
        config.generator.insert("family".into(), first.name.into());
    }
    Ok(())
}

fn initial_model(domain: &dyn AnyDomain, config: &Config, request: &Request) -> Result<Model> {
    match &request.init {
        Some(name) => Ok(models::load_for(domain, name)?),
        None => untrained_model(domain, config),
    }
}

/// Holds some files out, unless validation has a generator, or there is but one.
fn split(fingerprints: Fingerprints, config: &Config, origin: Option<String>) -> Manifest {
    let mut files: Vec<_> = fingerprints.keys().cloned().collect();
    files.shuffle(&mut mcfs_core::seeded(Stream::Split.seed(config.seed, 0)));
    let wanted = files.len().div_ceil(FILES_PER_HELD_OUT).min(config.validation.instances as usize);
    let aside = if files.len() > 1 && config.validation.generator.is_empty() { wanted } else { 0 };
    // A model must also win on larger instances than it was trained on.
    let size = |index: &usize| files[*index].metadata().map_or(0, |file| file.len());
    if let Some(largest) = (0..files.len()).rev().max_by_key(size).filter(|_| aside > 0) {
        files.swap(0, largest);
    }
    Manifest::new(files.split_off(aside), files, origin, fingerprints)
}

fn try_generators(domain: &Arc<dyn AnyDomain>, config: &Config, manifest: &Manifest) -> Result<()> {
    let training = Instances::training(Arc::clone(domain), config, manifest)?.for_whole_solves();
    let validation = match config.validation_generator()? {
        Some(spec) => {
            Instances::generated(Arc::clone(domain), spec, config.seed, Stream::ValidationInstances)
        }
        None => Instances::of_files(Arc::clone(domain), &[]),
    };
    for (table, instances) in
        [(&config.generator, training), (&config.validation.generator, validation)]
    {
        let limit = Limit::default().with_deadline(Instant::now() + GENERATOR_TRIAL);
        match (!table.is_empty()).then(|| instances.draw(0, &limit)) {
            None | Some(Ok(_) | Err(mcfs_core::Error::Stopped)) => {}
            Some(Err(error)) => return Err(error.into()),
        }
    }
    Ok(())
}

/// A resumed run may change its limits and its cluster, and nothing else. Gives the changed keys.
fn check_same_run(old: &Config, new: &Config) -> Result<Vec<String>> {
    const FREE: [&str; 3] = ["rounds.count", "rounds.time", "subsolver.time_limit"];
    let changed = changed_keys(&old.to_table()?, &new.to_table()?);
    let is_free = |key: &&String| key.starts_with("slurm") || FREE.contains(&key.as_str());
    if let Some(key) = changed.iter().find(|key| !is_free(key)) {
        return Err(Error::Invalid(format!(
            "`{key}` differs from the run's: --resume may change only the time, \
             rounds.count, subsolver.time_limit and [slurm]"
        )));
    }
    Ok(changed)
}

fn changed_keys(old: &toml::Table, new: &toml::Table) -> Vec<String> {
    let changed = |key: &String| match (old.get(key), new.get(key)) {
        (Some(toml::Value::Table(old)), Some(toml::Value::Table(new))) => {
            changed_keys(old, new).iter().map(|inner| format!("{key}.{inner}")).collect()
        }
        // A domain reads 1 and 1.0 alike.
        (Some(toml::Value::Float(real)), Some(toml::Value::Integer(whole)))
        | (Some(toml::Value::Integer(whole)), Some(toml::Value::Float(real)))
            if real.total_cmp(&(*whole as f64)).is_eq() =>
        {
            Vec::new()
        }
        (old, new) => Vec::from_iter((old != new).then(|| key.clone())),
    };
    old.keys().chain(new.keys().filter(|&key| !old.contains_key(key))).flat_map(changed).collect()
}

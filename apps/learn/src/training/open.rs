//! From a request to an open run: a new one, or the one that its folder holds.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mcfs_core::Limit;
use mcfs_core::rand::seq::SliceRandom;
use mcfs_eval::{AnyDomain, Policy, distinct_files, models};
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
use crate::training::resume::{Stored, check_keeps_model};

/// One file in this many is held out for validation.
const FILES_PER_HELD_OUT: usize = 4;
/// A generator refuses bad options at once, so there is no need to wait for a whole instance.
const GENERATOR_TRIAL: Duration = Duration::from_millis(200);

/// Checks all that it can before it changes anything, so that a mistyped option costs no run.
pub fn open(request: &Request, fitter: &dyn Fitting) -> Result<Run> {
    let clock = Clock::start(request.limit.clone(), request.counts_cpu_time);
    let monitor = Arc::clone(&request.monitor);
    let folder = Folder::new(&request.folder);
    let stored = Stored::load(&folder, request)?;
    let (mut config, domain) = configure(request, stored.as_ref())?;
    let files = files(&*domain, request)?;
    let stored_files = stored.as_ref().is_some_and(|old| !old.manifest.training_files.is_empty());
    choose_instances(&*domain, &mut config, !files.is_empty() || stored_files)?;

    let initial = match (&stored, &request.init) {
        (Some(stored), _) => stored.first_model(&folder, &*domain, &config, request)?,
        (None, Some(name)) => models::load_for(&*domain, name)?,
        (None, None) => untrained_model(&*domain, &config)?,
    };
    take_network_of(&initial, &mut config, stored.is_some())?;

    let is_resumed = stored.is_some();
    let mut manifest = if let Some(stored) = stored {
        let mut manifest = stored.go_on_under(&mut config, request)?;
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
    if !is_resumed || manifest.sizes_network() {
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

/// Finds the faults of a request for a new run that show without any work.
pub fn check(request: &Request) -> Result<()> {
    let (mut config, domain) = configure(request, None)?;
    choose_instances(&*domain, &mut config, !domain.files(&request.inputs)?.is_empty())?;
    domain.schema()?;
    try_generators(&domain, &config, &split(files(&*domain, request)?, &config, None))
}

/// The config that the request, the stored run or the domain gives, and that domain under it.
fn configure(request: &Request, stored: Option<&Stored>) -> Result<(Config, Arc<dyn AnyDomain>)> {
    let given = request.config.as_ref().or(stored.map(|stored| &stored.config));
    let mut config = given.unwrap_or(&Config::default()).with(&request.overrides)?;
    let mut domain = open_domain(request, &mut config)?;
    if given.is_none() && !domain.training_config().is_empty() {
        config = domain.training_config().parse::<Config>()?.with(&request.overrides)?;
        domain = open_domain(request, &mut config)?;
    }
    let config = config.sized(stored.map_or(&[], |stored| &stored.choices))?;
    if !config.retired.is_empty() {
        let keys = config.retired.join(", ");
        request.monitor.warn(&format!(
            "training now settles these keys itself, so they have no effect: {keys}"
        ));
    }
    Policy::expert_of(&*domain, &*config.learner)
        .map_err(|cause| Error::Invalid(format!("learner.expert: {cause}")))?;
    check_loss(&config)?;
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
    Ok((config, domain))
}

/// Under another loss than its own, a learner's samples would teach nothing, or the wrong thing.
fn check_loss(config: &Config) -> Result<()> {
    const LOSS: &str = "fit.policy_loss";
    for own in
        config.learner.preferences().iter().filter(|own| own.starts_with(LOSS) && config.pins(LOSS))
    {
        let wanted = config.with(&[own.parse().map_err(Error::invalid)?])?.fit.policy_loss;
        let name = config.learner.typetag_name();
        require!(
            wanted == config.fit.policy_loss,
            Invalid,
            "the learner `{name}` needs `{own}`: set that, or leave the key out"
        );
    }
    Ok(())
}

/// Has `config` describe the run's `initial` network.
fn take_network_of(initial: &Model, config: &mut Config, is_resumed: bool) -> Result<()> {
    let is_default = config.network == Architecture::default();
    require!(
        is_default || config.network == initial.architecture(),
        Invalid,
        "[network] differs from the run's first model, which has {:?}",
        initial.architecture()
    );
    config.network = initial.architecture();
    let shortlist = mcfs_core::Evaluator::shortlist(initial);
    require!(
        is_resumed
            || !config.pins("search.shortlist")
            || config.recipe.search.shortlist == shortlist,
        Invalid,
        "`search.shortlist` differs from the first model's, which is {shortlist}"
    );
    config.recipe.search.shortlist = shortlist;
    Ok(())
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

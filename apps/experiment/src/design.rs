//! What an experiment's file means. All that can be checked is checked here, before hours are spent.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use mcfs_core::{Error, GeneratorSpec, Limit, Monitor, OnlineSearch};
use mcfs_eval::{AnyDomain, Domains, PolicyName, distinct_files, models};
use toml::Table;

use crate::file::{self, File, Instances, TestSet, Train};
use crate::identity;
use crate::task::{Contender, Method, Origin, PROGRAM, Source, TrainingSpec};

const DEFAULT_COUNT: u32 = 20;
const MOST_INSTANCES: u32 = 1_000_000;
/// A generator refuses bad options at once, so there is no need to wait for a whole instance.
const GENERATOR_TRIAL: Duration = Duration::from_millis(200);

pub struct Design {
    pub domain: Arc<dyn AnyDomain>,
    pub seeds: Vec<u32>,
    pub timeout: Option<Duration>,
    pub cpu_time: Option<Duration>,
    pub sets: Vec<Set>,
    pub rows: Vec<Row>,
}

pub struct Set {
    pub name: String,
    pub instances: Vec<Source>,
    /// How many of those the learners train on.
    pub trained_on: usize,
}

pub struct Row {
    pub name: String,
    /// A trained row's has the path of its model once there is one.
    pub contender: Contender,
    pub training: Option<TrainingSpec>,
    pub is_model: bool,
}

impl Design {
    pub fn of(
        file: &File,
        domains: &Domains,
        limit: &Limit,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let keys = &file.keys;
        if keys.rows.0.is_empty() || keys.test.0.is_empty() {
            let path = file.path.display();
            return Err(Error::Invalid(format!("{path}: [rows] and [test] each need an entry")));
        }
        let seeds = keys.seeds.as_ref().map_or(vec![1], |seeds| seeds.get_ref().clone());
        if let Some(given) = &keys.seeds
            && (seeds.is_empty() || seeds.iter().collect::<HashSet<_>>().len() < seeds.len())
        {
            return Err(file.fault(given, "`seeds` needs at least one, and none twice"));
        }
        let domain = domain_of(file, domains)?;
        let train = keys
            .train
            .as_ref()
            .filter(|_| keys.rows.0.iter().any(|(_, row)| row.learner.is_some()));
        let training_files = match train {
            Some(train) => identity::of_files(&train.get_ref().instances.files.0, &*domain, limit)
                .map_err(|cause| file.fault(train, cause))?,
            None => Vec::new(),
        };
        let mut sets = Vec::new();
        for (name, set) in &keys.test.0 {
            let instances = sources(set, &domain, limit, monitor)
                .map_err(|cause| file.fault(name, format_args!("set `{name}`: {cause}")))?;
            let files = instances.iter().filter_map(|source| source.fingerprint);
            let trained_on = files.filter(|own| training_files.binary_search(own).is_ok()).count();
            if trained_on > 0 {
                monitor.warn(&format!(
                    "the learners train on {trained_on} instances of the set `{name}`"
                ));
            }
            sets.push(Set { name: name.to_string(), instances, trained_on });
        }
        let mut rows = Vec::new();
        for (name, row) in &keys.rows.0 {
            let row = Row::of(name.get_ref(), row, file, (domains, domain.name()), monitor);
            rows.push(
                row.map_err(|cause| file.fault(name, format_args!("row `{name}`: {cause}")))?,
            );
        }
        let timeout = keys.timeout.map(|time| time.0).filter(|time| !time.is_zero());
        let cpu_time = train.map(|train| train.get_ref().cpu_time.0);
        Ok(Self { domain, seeds, timeout, cpu_time, sets, rows })
    }
}

/// The one that is named, or else that of the first model, or of the first set.
fn domain_of(file: &File, domains: &Domains) -> Result<Arc<dyn AnyDomain>, Error> {
    let keys = &file.keys;
    if let Some(name) = &keys.domain {
        return domains
            .open(Some(name.get_ref()), &keys.subsolver)
            .map_err(|cause| file.fault(name, cause));
    }
    let mut policies = keys.rows.0.iter().filter_map(|(_, row)| row.policy.as_deref());
    let model = policies.find_map(|text| models::load(PolicyName::new(text).name).ok());
    let (place, TestSet { instances, .. }) = &keys.test.0[0];
    let open = || {
        let name = match (&model, &instances.generate) {
            (Some(model), _) => Some(model.domain()),
            (None, Some(family)) => Some(domains.family(family)?.0.name()),
            (None, None) => domains.of_inputs(&instances.files.0),
        };
        domains.open(name, &keys.subsolver)
    };
    open().map_err(|cause| file.fault(place, cause))
}

impl Instances {
    /// The generator, unless there are files.
    fn generator(&self) -> Result<Option<GeneratorSpec>, Error> {
        match (&self.generate, self.files.0.is_empty(), self.options.keys().next()) {
            (Some(_), false, _) => Err(invalid("give `generate` or `files`, and not both")),
            (Some(family), true, _) => {
                let mut spec = GeneratorSpec::new(family);
                spec.options.clone_from(&self.options);
                Ok(Some(spec))
            }
            (None, _, Some(key)) => {
                Err(invalid(&format!("unknown key `{key}`: a family's options need `generate`")))
            }
            (None, _, None) => Ok(None),
        }
    }
}

fn sources(
    set: &TestSet,
    domain: &Arc<dyn AnyDomain>,
    limit: &Limit,
    monitor: &dyn Monitor,
) -> Result<Vec<Source>, Error> {
    mcfs_core::check_range("count", set.count.unwrap_or(1), 1..=MOST_INSTANCES)?;
    let Some(spec) = set.instances.generator()? else {
        if set.instances.files.0.is_empty() || set.seed.is_some() {
            return Err(invalid("give `files`, or `generate` with any `seed`"));
        }
        let files = distinct_files(&domain.files(&set.instances.files.0)?, limit, monitor)?;
        let source = |(path, fingerprint): (PathBuf, Option<u64>)| {
            let cause = "an experiment reads its instances many times, so they must be files with names in UTF-8";
            let name = path.to_str().filter(|_| path.is_file()).map(str::to_owned);
            let name = name.ok_or_else(|| invalid(&format!("{}: {cause}", path.display())))?;
            Ok(Source { name, origin: Origin::File(path), fingerprint })
        };
        return files
            .into_iter()
            .take(set.count.unwrap_or(u32::MAX) as usize)
            .map(source)
            .collect();
    };
    try_generator(domain, &spec)?;
    let size = spec.options.get("vars").map(|vars| format!("-{vars}")).unwrap_or_default();
    let source = |index| {
        let seed = u64::from(set.seed.unwrap_or(1)) + u64::from(index);
        let origin = Origin::Generated { spec: spec.clone(), seed };
        Source { name: format!("{}{size}-{seed}", spec.family), origin, fingerprint: None }
    };
    Ok((0..set.count.unwrap_or(DEFAULT_COUNT)).map(source).collect())
}

/// A generator takes no limit, so a slow one is left to end by itself.
fn try_generator(domain: &Arc<dyn AnyDomain>, spec: &GeneratorSpec) -> Result<(), Error> {
    let (domain, spec) = (Arc::clone(domain), spec.clone());
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(domain.generate(&spec, 1).map(drop)));
    receiver.recv_timeout(GENERATOR_TRIAL).unwrap_or(Ok(()))
}

impl Row {
    fn of(
        name: &str,
        keys: &file::Row,
        file: &File,
        (domains, domain): (&Domains, &str),
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let mut subsolver = file.keys.subsolver.clone();
        subsolver.extend(keys.subsolver.clone().unwrap_or_default());
        let configured = domains.open(Some(domain), &subsolver)?;
        keys.search.map(OnlineSearch::new).transpose()?;
        if keys.learner.is_none()
            && (keys.set.is_some() || keys.config.is_some() || keys.depth.is_some())
        {
            return Err(invalid(
                "`set`, `config` and `depth` need a `learner`; a policy takes its depth as in `uniform@6`",
            ));
        }
        let (mut training, mut is_model) = (None, false);
        let method = match (&keys.policy, &keys.solver, &keys.learner) {
            (None, None, None) => Method::Plain,
            (Some(text), None, None) => {
                let policy = PolicyName::new(text).policy(&*configured)?;
                configured.check_policy(&policy)?;
                is_model = policy.is_model();
                Method::Policy(text.clone())
            }
            (None, Some(_), None) if keys.search.is_some() || keys.subsolver.is_some() => {
                return Err(invalid("a `solver` takes its options in its command"));
            }
            (None, Some(command), None) => {
                let solver = mcfs_io::OutsideSolver::new(command, &[])?;
                // A cluster's nodes may have it all the same.
                if solver.program() != PROGRAM && which::which(solver.program()).is_err() {
                    monitor.warn(&format!(
                        "row `{name}`: there is no program `{}` here",
                        solver.program()
                    ));
                }
                Method::Solver(command.clone())
            }
            (None, None, Some(learner)) => {
                let train = file.keys.train.as_ref().ok_or_else(|| {
                    invalid("a `learner` needs `train`, with its instances and its `cpu_time`")
                })?;
                let spec = training_of(learner, keys, train.get_ref(), domain, &subsolver)?;
                spec.training(domains, Path::new(""), 0)?.check().map_err(Error::plugin)?;
                (training, is_model) = (Some(spec), true);
                Method::Model { file: PathBuf::new(), depth: keys.depth }
            }
            _ => return Err(invalid("give only one of `policy`, `solver` and `learner`")),
        };
        for warning in configured.warnings() {
            monitor.warn(&warning);
        }
        let contender = Contender { subsolver, search: keys.search, method };
        Ok(Self { name: name.to_owned(), contender, training, is_model })
    }
}

fn training_of(
    learner: &str,
    row: &file::Row,
    train: &Train,
    domain: &str,
    subsolver: &Table,
) -> Result<TrainingSpec, Error> {
    let mut set = Table::new();
    if let Some(GeneratorSpec { family, options, .. }) = train.instances.generator()? {
        set.insert("generator.family".into(), family.into());
        flatten("generator.", &options, &mut set);
    }
    flatten("subsolver.", subsolver, &mut set);
    flatten("", &train.set, &mut set);
    flatten("", row.set.as_ref().unwrap_or(&Table::new()), &mut set);
    let shared = ["seed", "domain", "rounds.time", "learner.type"];
    if let Some(key) = shared.into_iter().find(|&key| set.contains_key(key)) {
        return Err(invalid(&format!("`set` can't change `{key}`, which the experiment gives")));
    }
    set.insert("domain".into(), domain.into());
    set.insert("learner.type".into(), learner.into());
    set.insert("rounds.time".into(), train.cpu_time.0.as_secs_f64().to_string().into());
    let config = row.config.clone().or_else(|| train.config.clone());
    Ok(TrainingSpec { config, files: train.instances.files.0.clone(), set })
}

/// Adds the keys of `table` with dots, since `"tree.type" = "puct"` and `tree.type = "puct"` differ in TOML.
fn flatten(prefix: &str, table: &Table, flat: &mut Table) {
    for (key, value) in table {
        match value.as_table() {
            Some(inner) => flatten(&format!("{prefix}{key}."), inner, flat),
            None => drop(flat.insert(format!("{prefix}{key}"), value.clone())),
        }
    }
}

fn invalid(cause: &str) -> Error {
    Error::Invalid(cause.to_owned())
}

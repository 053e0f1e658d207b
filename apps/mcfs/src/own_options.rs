//! The options, commands and help that the domains bring through their [`Interface`](mcfs_core::solve::Interface).

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use clap::{Arg, ArgAction, ArgMatches, Command};
use mcfs_core::solve::{FileKind, Flag, Takes};
use mcfs_core::{Goal, toml};
use mcfs_eval::{AnyDomain, Domains};

/// Adds to `command`, which is called `name`, each domain's options for it, its subsolvers and its examples.
pub fn extend(mut command: Command, name: &str, domains: &Domains) -> Command {
    let (mut subsolvers, mut examples) = (Vec::new(), Vec::new());
    for domain in domains.iter() {
        let interface = domain.interface();
        for flag in interface.flags.iter().filter(|flag| flag.commands.contains(&name)) {
            // Two domains may have an option of one name, which then means what each says.
            let earlier = command.get_arguments().find(|arg| arg.get_id() == flag.name);
            command = match earlier.and_then(Arg::get_help).map(ToString::to_string) {
                Some(help) if help.contains(flag.help) => command,
                Some(help) => {
                    command.mut_arg(flag.name, |arg| arg.help(format!("{help}. {}", flag.help)))
                }
                None => command.arg(
                    argument(flag, (name != "gen").then(|| Arc::clone(domain)))
                        .help_heading(interface.heading),
                ),
            };
        }
        if !interface.subsolvers.is_empty() {
            subsolvers.push(format!(
                ". For {}: {}",
                interface.heading.to_lowercase(),
                interface.subsolvers
            ));
        }
        for example in interface.examples.iter().filter(|line| line.split(' ').next() == Some(name))
        {
            examples.push(format!("\n  mcfs {example}"));
        }
    }
    let (subsolvers, examples) = (subsolvers.concat(), examples.concat());
    if !examples.is_empty() {
        let earlier = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let heading = if earlier.contains("Example") { "" } else { "\n\nExamples:" };
        command =
            command.after_help(format!("{earlier}{heading}{examples}").trim_start().to_owned());
    }
    let help = format!("The solver below the policy{subsolvers}");
    command.mut_args(|arg| if arg.get_id() == "subsolver" { arg.help(&help) } else { arg })
}

/// A text that the `judge` refuses is bad usage, and is refused before anything is read.
fn argument(flag: &Flag, judge: Option<Arc<dyn AnyDomain>>) -> Arg {
    let key = flag.name.replace('-', "_");
    let checked = move |text: &str| match &judge {
        Some(domain) => domain
            .configured(&toml::Table::from_iter([(key.clone(), text.into())]))
            .map(|_| text.to_owned()),
        None => Ok(text.to_owned()),
    };
    let arg = Arg::new(flag.name).long(flag.name).help(flag.help);
    match flag.takes {
        Takes::Nothing => arg.action(ArgAction::SetTrue),
        Takes::Number(name) => {
            arg.value_name(name).value_parser(clap::value_parser!(i64).range(0..))
        }
        Takes::Text(name) => arg.value_name(name).value_parser(checked),
        Takes::Output(_) => arg.value_name("FILE").value_parser(clap::value_parser!(PathBuf)),
    }
}

/// What the user has given of a domain's own options.
#[derive(Default)]
pub struct OwnOptions {
    pub values: toml::Table,
    pub outputs: Vec<(&'static str, FileKind, PathBuf)>,
}

impl OwnOptions {
    /// Those of `domain` in the `matches` of the command `name`. An option of another domain is an error.
    pub fn of(
        matches: &ArgMatches,
        name: &str,
        goal: Option<Goal>,
        domain: &dyn AnyDomain,
        domains: &Domains,
    ) -> Result<Self> {
        let is_given = |flag: &&Flag| {
            flag.commands.contains(&name)
                && matches.value_source(flag.name) == Some(clap::parser::ValueSource::CommandLine)
        };
        let own = domain.interface().flags;
        for other in domains.iter() {
            let mut given = other.interface().flags.iter().filter(is_given);
            if let Some(flag) = given.find(|flag| own.iter().all(|own| own.name != flag.name)) {
                if let Some(goal) = goal.filter(|goal| !other.goals().contains(goal)) {
                    bail!("--{} can't be given to {}", flag.name, goal.verb());
                }
                bail!(
                    "--{} is for the domain `{}`, and not for `{}`",
                    flag.name,
                    other.name(),
                    domain.name()
                );
            }
        }
        let mut options = Self::default();
        for flag in own.iter().filter(is_given) {
            let value = match flag.takes {
                Takes::Nothing => Some(true.into()),
                Takes::Number(_) => matches.get_one::<i64>(flag.name).map(|&number| number.into()),
                Takes::Text(_) => {
                    matches.get_one::<String>(flag.name).map(|text| text.as_str().into())
                }
                Takes::Output(kind) => {
                    let path = matches.get_one::<PathBuf>(flag.name).cloned().unwrap_or_default();
                    options.outputs.push((flag.name, kind, path));
                    None
                }
            };
            options.values.extend(value.map(|value| (flag.name.replace('-', "_"), value)));
        }
        Ok(options)
    }

    /// Takes `path`, the second argument of `solve`, for the domain's first output.
    pub fn add_second_file(&mut self, path: &Path, domain: &dyn AnyDomain) -> Result<()> {
        let output = |flag: &Flag| {
            if let Takes::Output(kind) = flag.takes { Some((flag.name, kind)) } else { None }
        };
        let Some((name, kind)) = domain.interface().flags.iter().find_map(output) else {
            bail!(
                "{}: the domain `{}` takes one file, and writes none",
                path.display(),
                domain.name()
            );
        };
        let is_free = self.outputs.iter().all(|output| output.0 != name);
        ensure!(is_free, "--{name} and the second file both name {}", kind.noun);
        self.outputs.insert(0, (name, kind, path.to_owned()));
        Ok(())
    }
}

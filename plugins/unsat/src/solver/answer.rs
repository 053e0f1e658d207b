//! A search's answer, checked, and the files that follow from it.

use mcfs_cnf::dimacs::Parsed;
use mcfs_cnf::{Formula, Lit};
use mcfs_core::solve::{Answer, Log, Report, draw_tree};
use mcfs_core::{Error, OnlineTuner, Ruled, Settings, Solution, Step, Tunable, TuningResult, Work};
use serde_json::json;

use super::outputs::{MODEL, PROOF, TREE};
use super::request::{Request, Searched};
use super::session::Session;
use crate::domain::Unsat;
use crate::engines::state::decision;
use crate::engines::{Method, State};
use crate::proof::ProofFormat;

/// Decides the formula of `parsed`. `outlier` is what sets it apart from those that the model was trained on.
pub(super) fn decide(
    request: &Request,
    parsed: &Parsed,
    outlier: Option<&str>,
) -> Result<Report, Error> {
    let (formula, resources) = (&parsed.formula, &request.resources);
    let Searched { method, settings, frontier, work, search } =
        resources.install(|| search(request, formula))?;
    // The root is made even if no job begins.
    let mut report = Report::new(Answer::Unknown, frontier.tally.nodes.max(1));
    if let Some(model) = &frontier.finding {
        satisfied(&mut report, parsed, model.values(formula.variables()))?;
    } else if frontier.is_exhausted() {
        report.answer = Answer::Exhausted;
        if let Some(progress) = resources.progress {
            progress.finish();
        }
        if let Some(mut proof) = resources.output_named(PROOF) {
            proof.finish().map_err(Error::plugin)?;
        }
    }
    report.decisions = frontier.tally.decisions;
    report.search = search;
    report.work = work;
    let is_answered = report.answer.is_finished();
    let replaced = request
        .domain
        .trained_method()
        .filter(|&own| request.chooses && own != method && is_answered);
    report.fallback = match outlier {
        Some(feature) => Some(format!("its {feature} is unlike that of the training")),
        None => {
            replaced.map(|trained| format!("{trained} would take far longer than in the training"))
        }
    };
    if request.domain.external.is_none() {
        report.method = Some(method.name());
        report.remarks.push(format!("method {} ({method})", method.name()));
    }
    tell_of_tuning(&mut report, request.tuner, &settings);
    let is_search_asked = request.search.as_ref().is_some_and(|own| !own.is_automatic());
    if is_search_asked
        && search.is_none()
        && is_answered
        && report.method != Some(Method::Lookahead.name())
    {
        resources
            .monitor
            .warn("there was no forest search: the answer came without a tree that it can probe");
    }
    // The answer may have taken days, and is worth more than a by-product.
    let drawn = draw(request, formula, &settings, &report.answer);
    let saved = save_model(request, formula, &settings, is_answered);
    for error in [drawn, saved].into_iter().filter_map(Result::err) {
        resources.monitor.warn(&error.to_string());
    }
    Ok(report)
}

fn search(request: &Request, formula: &Formula) -> Result<Searched, Error> {
    let (session, resources) = (Session::new(request, formula), &request.resources);
    let format =
        if request.domain.options.binary { ProofFormat::Binary } else { ProofFormat::Text };
    match (resources.checkpoint, resources.output_named(PROOF)) {
        (Some(folder), Some(mut sink)) => session.run_stored(folder, Some((&mut *sink, format))),
        (Some(folder), None) => session.run_stored(folder, None),
        (None, Some(mut sink)) => {
            match Log::stream(&mut *sink, format.name(), |log| session.run(Some(log))) {
                // A model needs no proof.
                (Ok(searched), _) if searched.frontier.finding.is_some() => Ok(searched),
                (searched, written) => written.and(searched),
            }
        }
        (None, None) => session.run(None),
    }
}

/// Gives `report` the model with these `values`, once that is checked against the file.
pub(super) fn satisfied(
    report: &mut Report,
    parsed: &Parsed,
    values: Vec<bool>,
) -> Result<(), Error> {
    let checked =
        if parsed.formula.is_satisfied_by(&values) { parsed.assignment(values) } else { None };
    let values = checked
        .ok_or_else(|| Error::plugin("the search ended with an assignment that is no model"))?;
    let literals =
        (0..).zip(values).map(|(variable, value)| Lit::new(variable, !value).to_dimacs());
    report.answer = Answer::Solution { path: Vec::new() };
    report.solution = Some(Solution::Literals(literals.collect()));
    Ok(())
}

/// Says what tuning cost, if there was any, and what it gained for a search that ended with `settings`.
fn tell_of_tuning(
    report: &mut Report,
    tuner: Option<&dyn OnlineTuner<State>>,
    settings: &Settings,
) {
    let Some(TuningResult { settings: found, speed_up, seconds }) =
        tuner.and_then(OnlineTuner::result)
    else {
        return;
    };
    let (speed_up, outcome) = if found.as_ref() == Some(settings) {
        (speed_up, format!("made them {speed_up:.2} times faster"))
    } else {
        (1.0, "found nothing faster".to_owned())
    };
    report.work += Work::seconds(seconds);
    report.remarks.push(format!(
        "learning took {seconds:.1} s of work on subproblems of this formula, and {outcome}"
    ));
    report.details.insert("learned".into(), json!({ "speed_up": speed_up, "seconds": seconds }));
}

/// The top four levels of a refutation. Measuring their subtrees searches the whole tree again.
fn draw(
    request: &Request,
    formula: &Formula,
    settings: &Settings,
    answer: &Answer,
) -> Result<(), Error> {
    let resources = &request.resources;
    let Some(mut file) = resources.output_named(TREE) else { return Ok(()) };
    if *answer != Answer::Exhausted {
        return Err(Error::plugin("no tree is drawn, since the formula was not refuted"));
    }
    let (domain, baseline) = (request.domain.tuned(settings), Ruled::subsolver(0));
    let label =
        |step: Step| (decision(step).to_string(), if step.child == 0 { "t" } else { "f" }.into());
    let brancher = request.brancher.unwrap_or(&baseline);
    match resources
        .install(|| draw_tree(&domain, brancher, &domain.root(formula), label, &resources.limit))
    {
        Err(Error::Stopped) => Err(Error::plugin("stopped before the tree was drawn")),
        drawing => file.put(drawing?.as_bytes()),
    }
}

/// Writes the `settings` that a search ended with as a model. An earlier model stays unless something was learned.
pub(super) fn save_model(
    request: &Request,
    formula: &Formula,
    settings: &Settings,
    is_answered: bool,
) -> Result<(), Error> {
    let Some(mut file) = request.resources.output_named(MODEL) else { return Ok(()) };
    let tuner = request
        .tuner
        .ok_or_else(|| Error::plugin("no model is written, since there is no tuner"))?;
    let warn = |warning: &str| request.resources.monitor.warn(warning);
    if !is_answered && settings.shape.is_none() {
        warn("no model is written, since the search stopped before anything was learned");
        return Ok(());
    }
    let has_learned =
        tuner.result().is_some_and(|result| result.settings.as_ref() == Some(settings));
    if let Some(earlier) = file.replaces().filter(|_| !has_learned) {
        warn(&format!("{} is kept, since nothing was learned", earlier.display()));
        return Ok(());
    }
    let domain = Unsat::default().tuned(settings);
    let is_spelled_out = settings.original
        || settings.method.is_some()
        || settings.shape.is_some()
        || settings.values.len() > 1;
    let defaults =
        if is_spelled_out { None } else { domain.starts(&domain.root(formula)).into_iter().next() };
    file.put(&tuner.model_file(defaults.as_ref().unwrap_or(settings))?)
}

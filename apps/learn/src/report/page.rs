//! `report.html`: the run so far, in pictures.

use mcfs_core::Scale;
use mcfs_core::estimate::Gain;
use mcfs_eval::{Page, Plot};
use mcfs_net::Losses;

use crate::error::Result;
use crate::report::metrics::{self, Row};
use crate::run::checkpoint::{Phases, State};
use crate::run::context::Run;
use crate::run::cut_off::{self, Candidate};
use crate::tuning::judgement::Judgement;

pub fn page(run: &Run, state: &State) -> Result<String> {
    let source = match run.config.training_generator()? {
        Some(spec) => spec.family,
        None => format!("{} files", run.manifest.training_files.len()),
    };
    let mut page = Page::new(&format!("Training {} on {source}", run.domain.name()));
    let (rows, verdicts) = (metrics::rows(state), metrics::verdicts(run, state));
    if !rows.is_empty() || !verdicts.is_empty() || state.verdict.is_some() {
        page.paragraph(&sentence(&metrics::verdict(run, state)));
    }
    if let Some(race) = &run.tuned.race {
        page.paragraph(&sentence(&race.to_string()));
    }
    if !verdicts.is_empty() {
        add_tuning(&mut page, &verdicts);
    }
    if run.tuned.is_for_time() {
        add_settings(&mut page, run);
    }
    if !run.tuned.has_tree() {
        return Ok(page.html());
    }
    page.heading("The network");
    let Some(baseline) = state.baseline.as_ref().filter(|_| !rows.is_empty()) else {
        return Ok(page.paragraph("No round has finished yet.").html());
    };

    page.paragraph(&sentence(&metrics::baseline_line(run, baseline)));
    if baseline.on_training_files {
        page.paragraph("Validation uses the files of self-play, so it may flatter the model.");
    }
    let header = ["round", "episodes", "samples", "times fewer nodes [95%]", "instances", "capped"];
    page.table(&header, &rows.iter().map(round_cells).collect::<Vec<_>>());
    for plot in plots(&rows) {
        page.plot(&plot);
    }
    if let Some(chosen) = cut_off::best(&state.cut_offs) {
        let cells = |candidate: &Candidate| {
            let mark = if std::ptr::eq(candidate, chosen) { " (chosen)" } else { "" };
            let means = [candidate.nodes, candidate.calls, candidate.total]
                .map(|mean| format!("{mean:.0}"));
            [format!("{}{mark}", candidate.cut_off)].into_iter().chain(means).collect()
        };
        let header = ["cut-off", "mean nodes", "mean calls", "nodes + cost of calls"];
        page.heading("Cut-offs of the best model");
        page.table(&header, &state.cut_offs.iter().map(cells).collect::<Vec<_>>());
    }
    Ok(page.html())
}

fn add_tuning(page: &mut Page, verdicts: &[&Judgement]) {
    let cell = |gain: Option<Gain>| gain.map_or("not measured".into(), |gain| gain.to_string());
    let cells = |verdict: &&Judgement| {
        vec![
            verdict.part.clone(),
            cell(verdict.gain),
            cell(verdict.on_larger),
            if verdict.kept { "yes" } else { "no" }.into(),
        ]
    };
    let header =
        ["part", "speed-up over the parts kept before it [95%]", "on larger instances", "kept"];
    page.table(&header, &verdicts.iter().map(cells).collect::<Vec<_>>());
}

/// Those that moved. The tuner moves every number a little, so small steps are only counted.
fn add_settings(page: &mut Page, run: &Run) {
    /// As a share of a knob's range.
    const NOTABLE: f64 = 0.04;
    let (settings, mut rows, mut slight) = (run.tuned.settings(), Vec::new(), 0);
    let defaults =
        run.tuned.tuning.as_ref().map(|tuning| tuning.defaults.clone()).unwrap_or_default();
    for knob in
        run.untuned.tuned(&settings).map_or_else(|_| run.domain.knobs(), |domain| domain.knobs())
    {
        let (value, default) = (knob.value(&settings), knob.value(&defaults));
        let step = match knob.scale {
            Scale::Logarithmic => (value / default).ln() / (knob.high / knob.low).ln(),
            Scale::Choice | Scale::Fixed => value - default,
            _ => (value - default) / (knob.high - knob.low),
        };
        if step.abs() >= NOTABLE {
            rows.push(vec![
                knob.name.to_owned(),
                value.to_string(),
                default.to_string(),
                knob.help.trim().to_owned(),
            ]);
        } else {
            slight += usize::from(step != 0.0);
        }
    }
    page.heading("The settings that moved");
    if !rows.is_empty() {
        page.table(&["setting", "value", "default", "meaning"], &rows);
    }
    page.paragraph(&format!("{} settings moved by much, and {slight} a little.", rows.len()));
}

fn round_cells(row: &Row) -> Vec<String> {
    vec![
        format!("{}{}", row.round, if row.best { " (best)" } else { "" }),
        row.self_play.episodes.to_string(),
        (row.self_play.samples - row.self_play.value_samples.unwrap_or(0)).to_string(),
        row.validation.ratio.map_or("not validated".into(), |ratio| ratio.to_string()),
        row.validation.instances.to_string(),
        row.validation.capped.to_string(),
    ]
}

fn plots(rows: &[Row]) -> [Plot; 6] {
    let series = |value: &dyn Fn(&Row) -> Option<f64>| -> Vec<_> {
        rows.iter().filter_map(|row| Some((row.round.into(), value(row)?))).collect()
    };
    let loss = |part: fn(Losses) -> f64| series(&|row| row.losses.map(part));
    let seconds = |phase: fn(Phases) -> f64| series(&|row| Some(phase(row.seconds)));
    let plot = |title, unit| Plot::new(title, "round", unit);
    [
        plot("Validation", "times fewer nodes than the baseline")
            .level(1.0)
            .line("ratio of means", series(&|row| Some(row.validation.ratio?.of_means)))
            .line("geometric mean", series(&|row| Some(row.validation.ratio?.geometric))),
        plot("Where the time went", "seconds")
            .level(0.0)
            .line("self-play", seconds(|phases| phases.self_play))
            .line("fit", seconds(|phases| phases.fit))
            .line("validation", seconds(|phases| phases.validation)),
        plot("Policy head", "loss").line("policy loss", loss(|losses| losses.policy)),
        plot("Q head", "loss").line("Q loss", loss(|losses| losses.q)),
        plot("Value head", "loss").line("value loss", loss(|losses| losses.value)),
        plot("The value head's error", "log2 of the tree's size")
            .line("mean absolute error", loss(|losses| losses.value_error)),
    ]
}

fn sentence(line: &str) -> String {
    let (first, rest) = line.split_at(1);
    format!("{}{rest}.", first.to_uppercase())
}

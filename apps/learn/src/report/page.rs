//! `report.html`: the run so far, in pictures.

use mcfs_core::Scale;
use mcfs_core::estimate::Gain;
use mcfs_eval::{Page, Plot};
use mcfs_net::Losses;

use crate::error::Result;
use crate::report::metrics::{self, Row};
use crate::run::checkpoint::{Phases, State};
use crate::run::context::Run;
use crate::run::findings::Finalist;

pub fn page(run: &Run, state: &State) -> Result<String> {
    let source = match run.config.training_generator()? {
        Some(spec) => spec.family,
        None => format!("{} files", run.manifest.training_files.len()),
    };
    let mut page = Page::new(&format!("Training {} on {source}", run.domain.name()));
    let Run { tuned, .. } = run;
    let mut lines = vec![metrics::verdict(state)];
    lines.extend(tuned.race.as_ref().map(ToString::to_string));
    lines.extend(tuned.sizing.iter().flat_map(|sizing| sizing.lines.clone()));
    lines.extend(tuned.tuning.iter().flat_map(|tuning| &tuning.verdicts).map(ToString::to_string));
    lines.extend(metrics::network_line(state));
    for line in &lines {
        page.paragraph(&sentence(line));
    }
    if tuned.has_own_settings() {
        add_settings(&mut page, run);
    }
    let rows = metrics::rows(run, state);
    if !rows.is_empty() {
        let header = [
            "round",
            "episodes",
            "samples",
            "times fewer nodes [95%]",
            "speed-up [95%]",
            "trials",
            "given up",
        ];
        page.heading("The rounds")
            .table(&header, &rows.iter().map(round_cells).collect::<Vec<_>>());
        for plot in plots(&rows) {
            page.plot(&plot);
        }
    }
    if !state.heat.is_empty() {
        let cells = |Finalist { round, way, speed, trials }: &Finalist| {
            vec![way.to_string(), round.to_string(), cell(*speed), trials.to_string()]
        };
        let header = ["way", "round", "speed against the heat's winner [95%]", "trials"];
        page.heading("Ways to run the network");
        page.table(&header, &state.heat.iter().map(cells).collect::<Vec<_>>());
    }
    Ok(page.html())
}

fn cell(gain: Option<Gain>) -> String {
    gain.map_or("not measured".into(), |gain| gain.to_string())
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
        row.searched().to_string(),
        row.validation.ratio.map_or("not validated".into(), |ratio| ratio.to_string()),
        cell(row.validation.speed_up),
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
        plot("Validation", "times better than the subsolver")
            .level(1.0)
            .line("in nodes", series(&|row| Some(row.validation.ratio?.of_means)))
            .line("in time", series(&|row| Some(row.validation.speed_up?.ratio))),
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

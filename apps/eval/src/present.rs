//! A comparison as a text table, as CSV and as a page.

use std::fmt;

use mcfs_core::Error;

use crate::comparison::Comparison;
use crate::page::Page;
use crate::plot::Plot;
use crate::run::Row;
use crate::statistics::Ratio;
use crate::summary::Summary;

const HEADER: [&str; 9] = [
    "policy",
    "solved",
    "mean nodes",
    "fewer nodes [95%]",
    "geo. mean",
    "mean seconds",
    "speed-up [95%]",
    "geo. mean",
    "CPU seconds",
];
const ABSENT: &str = "-";

impl Comparison {
    /// The rows as CSV. A run at the time limit has no nodes.
    ///
    /// # Errors
    /// None is expected, since this writes to memory.
    pub fn csv(&self) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(&mut bytes);
        let header = ["instance", "policy", "nodes", "policy_decisions", "seconds", "solved"];
        writer.write_record(header).map_err(Error::plugin)?;
        for row in &self.rows {
            let (instance, policy) = (no_formula(&row.instance), no_formula(&row.policy));
            let cells =
                (instance, policy, row.nodes, row.policy_decisions, row.seconds, row.solved);
            writer.serialize(cells).map_err(Error::plugin)?;
        }
        drop(writer);
        Ok(bytes)
    }

    /// The table, a cactus plot, and each instance against the baseline.
    pub fn page(&self) -> Page {
        let mut page = Page::new(&format!("Branching policies for {}", self.domain));
        page.table(&self.header(), &self.cells());
        for note in self.notes() {
            page.paragraph(&note);
        }
        page.heading("Instances solved")
            .paragraph("Each policy's finished runs, in rising order. Lower is better.")
            .plot(&self.cactus_of_nodes("Nodes"))
            .plot(&self.cactus_of_seconds("Seconds"));
        if self.summaries.len() > 1 {
            page.heading("Each instance against the baseline")
                .paragraph("Below the diagonal the policy is better.")
                .plot(&self.scatter("Nodes", |row| row.nodes))
                .plot(&self.scatter("Seconds", finished_seconds));
        }
        page
    }

    /// How many instances each policy solves within so many nodes each. A rival has no line.
    pub fn cactus_of_nodes(&self, title: &str) -> Plot {
        self.cactus(title, "nodes", |row| row.nodes)
    }

    /// The same for time.
    pub fn cactus_of_seconds(&self, title: &str) -> Plot {
        self.cactus(title, "seconds", finished_seconds)
    }

    fn cactus(&self, title: &str, unit: &str, cost: fn(&Row) -> Option<f64>) -> Plot {
        let solved =
            if self.seeds > 1 { "instances solved, mean over seeds" } else { "instances solved" };
        let mut plot = Plot::new(title, solved, unit).log_y();
        for (index, summary) in self.summaries.iter().enumerate() {
            let mut costs: Vec<f64> = self.runs_of(index).filter_map(cost).collect();
            costs.sort_by(f64::total_cmp);
            let counts = (1..).map(|runs| f64::from(runs) / self.seeds as f64);
            plot = plot.line(&summary.policy, counts.zip(costs));
        }
        plot
    }

    fn scatter(&self, title: &str, cost: fn(&Row) -> Option<f64>) -> Plot {
        let baseline = format!("baseline: {}", self.summaries[0].policy);
        let mut plot = Plot::new(title, &baseline, "policy").log_x().diagonal().skip_colour();
        for (index, summary) in self.summaries.iter().enumerate().skip(1) {
            let runs = self.runs_of(0).zip(self.runs_of(index));
            let points = runs.filter_map(|(baseline, own)| cost(baseline).zip(cost(own)));
            plot = plot.scatter(&summary.policy, points);
        }
        plot
    }

    fn instances(&self) -> usize {
        self.rows.len() / self.summaries.len()
    }

    /// Whether any node costs other than one.
    fn has_costs(&self) -> bool {
        self.rows.iter().any(|row| row.cost != row.nodes)
    }

    fn counters(&self) -> impl Iterator<Item = &str> {
        let counted = self.rows.iter().find(|row| !row.counters.is_empty());
        counted.into_iter().flat_map(|row| row.counters.keys().map(String::as_str))
    }

    fn header(&self) -> Vec<&str> {
        HEADER
            .into_iter()
            .chain(self.has_costs().then_some("mean cost"))
            .chain(self.counters())
            .collect()
    }

    fn cells(&self) -> Vec<Vec<String>> {
        let number = |value: Option<f64>, digits: usize| {
            value.map_or(ABSENT.to_owned(), |value| format!("{value:.digits$}"))
        };
        let cells = |(index, summary): (usize, &Summary)| {
            let ratio = |ratio: Option<Ratio>| match ratio {
                Some(_) if index == 0 => ["1".to_owned(), "1".to_owned()],
                Some(ratio) => [ratio.to_string(), format!("{:.3}", ratio.geometric)],
                None => [ABSENT.to_owned(), ABSENT.to_owned()],
            };
            let solved = self.instances() - summary.timeouts - summary.failures;
            let solved = format!("{solved}/{}", self.instances());
            let mut cells = vec![summary.policy.clone(), solved, number(summary.mean_nodes, 1)];
            cells.extend(ratio(summary.fewer_nodes));
            cells.push(number(summary.mean_seconds, 4));
            cells.extend(ratio(summary.speed_up));
            cells.push(number(summary.mean_cpu_seconds, 4));
            cells.extend(self.has_costs().then(|| number(summary.mean_cost, 1)));
            cells.extend(
                self.counters().map(|name| number(summary.mean_counters.get(name).copied(), 1)),
            );
            cells
        };
        self.summaries.iter().enumerate().map(cells).collect()
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = vec![
            "Ratios are the first row's cost over the policy's: above 1 is better.".to_owned(),
        ];
        for Summary { policy, timeouts, failures, calls_network, .. } in &self.summaries {
            let instances = self.instances();
            if *calls_network == Some(false) {
                notes.push(format!(
                    "{policy} calls no network here, so only its settings can gain."
                ));
            }
            if timeouts + failures > 0 {
                let lack = match (timeouts, failures) {
                    (_, 0) => format!("reached the time limit on {timeouts}"),
                    (0, _) => format!("has no answer that counts on {failures}"),
                    _ => format!("failed on {failures} and reached the time limit on {timeouts}"),
                };
                let limit = if self.timeout.is_some() { "time limit" } else { "longest run" };
                notes.push(format!(
                    "{policy} {lack} of {instances} instances. Each counts as twice the {limit}."
                ));
            }
        }
        if !self.skipped.is_empty() {
            notes.push(format!("Instances left out as {}: {}.", self.solved, self.skipped.len()));
        }
        if !self.unreadable.is_empty() {
            notes.push(format!("Instances left out as unreadable: {}.", self.unreadable.len()));
        }
        if self.interrupted {
            notes.push("The comparison was interrupted: these are the runs so far.".to_owned());
        }
        notes
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines =
            [vec![self.header().into_iter().map(str::to_owned).collect()], self.cells()].concat();
        let width = |column: usize| {
            lines.iter().map(|line| line[column].chars().count()).max().unwrap_or_default()
        };
        for line in &lines {
            write!(f, "{:<1$}", line[0], width(0))?;
            for (column, cell) in line.iter().enumerate().skip(1) {
                write!(f, "  {cell:>0$}", width(column))?;
            }
            writeln!(f)?;
        }
        writeln!(f, "\n{}", self.notes().join("\n"))
    }
}

fn finished_seconds(row: &Row) -> Option<f64> {
    row.solved.then_some(row.seconds)
}

/// Keeps a spreadsheet from running a name as a formula.
pub fn no_formula(text: &str) -> String {
    let quote = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("{quote}{text}")
}

//! The files that an experiment writes for people.

use mcfs_core::Error;
use mcfs_eval::{Page, Plot, no_formula};
use serde::Serialize;

use super::results::Results;
use super::table::{HEADER, lines};
use crate::design::Design;
use crate::plan::CURVE_INSTANCES;

const TABLES: [&str; 4] = ["results.csv", "table.tex", "table.md", "report.html"];
const OF_TRAININGS: [&str; 4] =
    ["trainings.csv", "curves.csv", "learning-seconds.svg", "learning-nodes.svg"];
/// A set's name is cut to so many characters in a file's.
const LONGEST_NAME: usize = 40;

/// Those that [`Results::files`] will have.
pub fn file_names(design: &Design) -> Vec<String> {
    let of_trainings = OF_TRAININGS.into_iter().filter(|_| design.cpu_time.is_some());
    let cactuses =
        cactus_names(design.sets.iter().map(|set| set.name.as_str())).into_iter().flatten();
    TABLES.into_iter().chain(of_trainings).map(str::to_owned).chain(cactuses).collect()
}

/// For each set, that of its seconds and that of its nodes.
fn cactus_names<'a>(sets: impl Iterator<Item = &'a str>) -> Vec<[String; 2]> {
    let mut stems: Vec<String> = Vec::new();
    for set in sets {
        let plain =
            |own: char| if own.is_ascii_alphanumeric() { own.to_ascii_lowercase() } else { '-' };
        let mut stem: String = set.chars().take(LONGEST_NAME).map(plain).collect();
        while stems.contains(&stem) {
            stem = format!("{stem}-{}", stems.len() + 1);
        }
        stems.push(stem);
    }
    stems
        .iter()
        .map(|stem| ["seconds", "nodes"].map(|unit| format!("cactus-{stem}-{unit}.svg")))
        .collect()
}

impl Results {
    /// Each with its name.
    pub(crate) fn files(&self) -> Result<Vec<(String, Vec<u8>)>, Error> {
        let tables =
            [self.csv()?, self.latex().into(), self.markdown().into(), self.page().html().into()];
        let mut files: Vec<_> = TABLES.map(str::to_owned).into_iter().zip(tables).collect();
        if self.cpu_seconds.is_some() {
            let [seconds, nodes] = self.learning_curves().map(|plot| plot.svg().into());
            let own = [self.trainings_csv()?, self.curves_csv()?, seconds, nodes];
            files.extend(OF_TRAININGS.map(str::to_owned).into_iter().zip(own));
        }
        let names = cactus_names(self.sets.iter().map(|(name, _)| name.as_str()));
        let plots = (0..self.sets.len()).flat_map(|set| self.cactuses(set));
        files.extend(names.into_iter().flatten().zip(plots.map(|plot| plot.svg().into())));
        Ok(files)
    }

    /// A line for each run.
    ///
    /// # Errors
    /// None is expected, since this writes to memory.
    pub fn csv(&self) -> Result<Vec<u8>, Error> {
        let header = [
            "row",
            "seed",
            "set",
            "instance",
            "solved",
            "nodes",
            "seconds",
            "cpu_seconds",
            "policy_decisions",
            "failure",
        ];
        let lines = self.sets.iter().flat_map(|(set, comparison)| {
            let of_seeds =
                comparison.rows.chunks(comparison.summaries.len()).zip(self.seeds.iter().cycle());
            let runs = of_seeds.flat_map(|(runs, seed)| runs.iter().map(move |run| (run, seed)));
            runs.map(move |(run, seed)| {
                let names =
                    (no_formula(&run.policy), seed, no_formula(set), no_formula(&run.instance));
                let figures =
                    (run.solved, run.nodes, run.seconds, run.cpu_seconds, run.policy_decisions);
                (names, figures, run.failure.as_deref().map(no_formula))
            })
        });
        csv_of(&header, lines)
    }

    fn trainings_csv(&self) -> Result<Vec<u8>, Error> {
        let rows: Vec<_> = self.rows().collect();
        let lines = self.trainings.iter().map(|own| {
            // From the experiment's folder on, which may move.
            let model: Vec<_> = own.model.iter().rev().take(5).collect();
            let model: std::path::PathBuf = model.into_iter().rev().collect();
            (
                no_formula(rows[own.row]),
                own.seed,
                own.trained.cpu_seconds,
                model,
                &own.trained.verdict,
            )
        });
        csv_of(&["row", "seed", "cpu_seconds", "model", "verdict"], lines)
    }

    fn curves_csv(&self) -> Result<Vec<u8>, Error> {
        let rows: Vec<_> = self.rows().collect();
        let lines = self.curves.iter().map(|own| {
            (
                no_formula(rows[own.row]),
                own.seed,
                own.cpu_seconds,
                own.summary.mean_seconds,
                own.summary.shifted_nodes,
            )
        });
        csv_of(&["row", "seed", "cpu_seconds", "par2", "nodes"], lines)
    }

    fn cactuses(&self, set: usize) -> [Plot; 2] {
        let (name, comparison) = &self.sets[set];
        [comparison.cactus_of_seconds(name), comparison.cactus_of_nodes(name)]
    }

    fn page(&self) -> Page {
        let (name, text) = &self.file;
        let mut page = Page::new(name);
        for (set, (name, comparison)) in self.sets.iter().enumerate() {
            let rows: Vec<_> =
                lines(comparison).map(|line| line.cells(line.name.to_owned())).collect();
            page.heading(name).table(&HEADER, &rows);
            for plot in self.cactuses(set) {
                page.plot(&plot);
            }
        }
        if self.cpu_seconds.is_some() {
            page.heading("Learning curves").paragraph(&format!(
                "Some rounds' models and the final one, on up to {CURVE_INSTANCES} instances of the first set. A band goes from the best seed to the worst."
            ));
            for plot in self.learning_curves() {
                page.plot(&plot);
            }
        }
        page.heading("Notes");
        for note in self.notes().iter().chain(&self.faults) {
            page.paragraph(note);
        }
        page.heading("The file").listing(text);
        page
    }
}

fn csv_of(header: &[&str], lines: impl Iterator<Item = impl Serialize>) -> Result<Vec<u8>, Error> {
    let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(Vec::new());
    writer.write_record(header).map_err(Error::plugin)?;
    for line in lines {
        writer.serialize(line).map_err(Error::plugin)?;
    }
    writer.into_inner().map_err(|error| Error::plugin(error.into_error()))
}

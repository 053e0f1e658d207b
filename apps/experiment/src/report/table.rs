//! The table, in Markdown and in LaTeX.

use mcfs_eval::{Comparison, Ratio, Summary};

use super::results::Results;
use super::text::{latex, markdown};

pub const HEADER: [&str; 7] =
    ["row", "solved", "PAR2", "nodes", "CPU seconds", "fewer nodes [95%]", "speed-up [95%]"];
/// Follows the name of a row whose model calls no network.
const DAGGER: &str = "†";
const DAGGER_NOTE: &str = "Its model calls no network";

/// A row of one set.
pub struct Line<'a> {
    pub name: &'a str,
    pub is_marked: bool,
    pub figures: [String; 6],
}

impl Line<'_> {
    /// With `name` for its own.
    pub fn cells(&self, name: String) -> Vec<String> {
        let name = if self.is_marked { format!("{name} {DAGGER}") } else { name };
        [vec![name], self.figures.to_vec()].concat()
    }
}

pub fn lines(comparison: &Comparison) -> impl Iterator<Item = Line<'_>> {
    comparison.summaries.iter().enumerate().map(|(index, own)| {
        let number = |value: Option<f64>| value.map_or("-".to_owned(), rounded);
        let ratio = |ratio: Option<Ratio>| match ratio {
            Some(_) if index == 0 => "1".to_owned(),
            Some(Ratio { of_means, interval: Some([low, high]), .. }) => {
                format!("{} [{}, {}]", rounded(of_means), rounded(low), rounded(high))
            }
            ratio => number(ratio.map(|own| own.of_means)),
        };
        let figures = [
            format!("{}/{}", own.pairs - own.timeouts - own.failures, own.pairs),
            number(own.mean_seconds),
            number(own.shifted_nodes),
            number(own.shifted_cpu_seconds),
            ratio(own.fewer_nodes),
            ratio(own.speed_up),
        ];
        Line { name: &own.policy, is_marked: own.calls_network == Some(false), figures }
    })
}

/// To three significant digits, or to a whole number.
fn rounded(number: f64) -> String {
    let places = if number == 0.0 { 0.0 } else { 2.0 - number.abs().log10().floor() };
    format!("{number:.*}", places.clamp(0.0, 6.0) as usize)
}

impl Results {
    /// The table in Markdown, with its notes.
    pub fn markdown(&self) -> String {
        let mut text = Vec::new();
        for (name, comparison) in &self.sets {
            let mut rows = vec![HEADER.map(str::to_owned).to_vec()];
            rows.extend(lines(comparison).map(|line| line.cells(markdown(line.name))));
            let width = |column: usize| {
                rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
            };
            let widths: Vec<_> = (0..HEADER.len()).map(width).collect();
            let rule = widths.iter().enumerate().map(|(column, &width)| {
                "-".repeat(width - 1) + if column == 0 { "-" } else { ":" }
            });
            rows.insert(1, rule.collect());
            text.push(format!("### {}\n", markdown(name)));
            for row in &rows {
                let cells =
                    row.iter().zip(&widths).skip(1).map(|(cell, width)| format!("{cell:>width$}"));
                text.push(format!(
                    "| {:<1$} | {2} |",
                    row[0],
                    widths[0],
                    cells.collect::<Vec<_>>().join(" | ")
                ));
            }
            text.push(String::new());
        }
        text.extend(self.notes().iter().map(|note| format!("- {}", markdown(note))));
        text.join("\n") + "\n"
    }

    /// The same as a `tabular` for the package booktabs. The notes are comments, from which to write a caption.
    pub fn latex(&self) -> String {
        let comment = |note: &String| format!("% {}", latex(note));
        let mut text: Vec<_> = self.notes().iter().map(comment).collect();
        let row = |cells: &[String]| cells.join(" & ") + r" \\";
        let across = |text: &str| format!(r"\multicolumn{{{}}}{{l}}{{{text}}} \\", HEADER.len());
        text.extend([r"\begin{tabular}{lrrrrrr}".to_owned(), r"\toprule".to_owned()]);
        text.push(row(&HEADER.map(|name| name.replace('%', r"\%"))));
        let mut has_mark = false;
        for (name, comparison) in &self.sets {
            text.extend([r"\midrule".to_owned(), across(&format!(r"\emph{}", latex(name)))]);
            for Line { name, is_marked, figures } in lines(comparison) {
                has_mark |= is_marked;
                let name = latex(name) + if is_marked { r"$^\dagger$" } else { "" };
                text.push(row(&[vec![name], figures.to_vec()].concat()));
            }
        }
        text.push(r"\bottomrule".to_owned());
        text.extend(has_mark.then(|| {
            across(&format!(r"\footnotesize $^\dagger$ {DAGGER_NOTE} under some or all seeds."))
        }));
        text.push(r"\end{tabular}".to_owned());
        text.join("\n") + "\n"
    }

    /// How to read the table, and where it comes from.
    pub(super) fn notes(&self) -> Vec<String> {
        let limit = match self.sets.first().and_then(|(_, own)| own.timeout) {
            Some(seconds) => format!("the limit of {seconds} s"),
            None => "the instance's longest run".to_owned(),
        };
        let seeds = self.seeds.len();
        let drawn = if seeds > 1 {
            format!("{seeds} seeds and the instances")
        } else {
            "the instances".to_owned()
        };
        let mut notes = vec![
            format!(
                "PAR2 is the mean time in seconds. An unfinished run counts as twice {limit}. Nodes leave out the instances that no row with nodes finished."
            ),
            format!(
                "Nodes and CPU seconds are geometric means, shifted by {} and {}.",
                Summary::NODE_SHIFT,
                Summary::SECONDS_SHIFT
            ),
            format!(
                "A ratio is the first row's arithmetic mean divided by the row's, with an interval over {drawn}."
            ),
        ];
        if let Some(given) = self.cpu_seconds {
            let used = || self.trainings.iter().map(|own| own.trained.cpu_seconds);
            let range = used().reduce(f64::min).zip(used().reduce(f64::max));
            let used = range
                .map(|(least, most)| format!(", and used {least:.0} to {most:.0}"))
                .unwrap_or_default();
            notes.push(format!("Each training had {given} CPU seconds{used}."));
        }
        for ((set, comparison), &trained_on) in self.sets.iter().zip(&self.trained_on) {
            if trained_on > 0 {
                notes.push(format!("The learners trained on {trained_on} instances of {set}."));
            }
            for Summary { policy, calls_network, seeds_without_calls, failures, .. } in
                &comparison.summaries
            {
                if *calls_network == Some(false) {
                    notes.push(format!("{DAGGER} {policy} calls no network on {set}, under {seeds_without_calls} of {seeds} seeds."));
                }
                if *failures > 0 {
                    notes.push(format!(
                        "{policy} has no answer that counts in {failures} runs on {set}."
                    ));
                }
            }
            if let count @ 1.. = comparison.unreadable.len() {
                notes.push(format!("Instances of {set} left out as unreadable: {count}."));
            }
        }
        let all = |names: &std::collections::BTreeSet<String>| {
            names.iter().cloned().collect::<Vec<_>>().join(" and ")
        };
        notes.push(format!(
            "From {}, by MCFS {} on {}.",
            self.file.0,
            all(&self.releases),
            all(&self.machines)
        ));
        notes
    }
}

#[test]
fn figures_have_three_digits() {
    assert_eq!(
        [0.0, 0.012_34, 1.0, 12.34, 12_345.6].map(rounded),
        ["0", "0.0123", "1.00", "12.3", "12346"]
    );
}

//! A file that is cut at any byte is refused, or reads as the whole one does.

use std::fmt::Write;

use mcfs_cnf::dimacs::{Contents, Parsed, Purpose};
use mcfs_cnf::generate;
use mcfs_core::rand::RngExt;

fn read(bytes: &[u8], purpose: Purpose) -> Option<Parsed> {
    let mut parsed = Contents::parse(bytes, "cut", purpose).ok()?.encoded().ok()?;
    parsed.warnings.clear();
    Some(parsed)
}

/// A cut between two of the lines from `optional` on leaves a file that is whole by any test.
#[track_caller]
fn assert_no_cut_is_misread(text: &[u8], purpose: Purpose, optional: usize) {
    let whole = read(text, purpose).unwrap();
    for length in 0..text.len() {
        let line = text[..length].rsplit(|byte| b"\r\n".contains(byte)).next().unwrap();
        let is_between = [&b""[..], b"c", b"c "].contains(&line) || line.ends_with(b" 0");
        if let Some(part) = read(&text[..length], purpose) {
            let shown = String::from_utf8_lossy(&text[..length]);
            assert!(part == whole || length >= optional && is_between, "{shown}");
        }
    }
}

#[test]
fn formulas_in_any_layout() {
    for seed in 0..30 {
        let mut rng = mcfs_core::seeded(seed);
        let plain = generate::r3sat(rng.random_range(4..14), seed).unwrap().to_string();
        let (header, clauses) = plain.split_once('\n').unwrap();
        let text = match seed % 5 {
            0 => plain.clone(),
            1 => format!("c a comment\n{plain}%\n0\n").replace('\n', "\r\n"),
            2 => format!("{header}\n{}", clauses.replace('\n', " ")),
            3 => format!("{header}\n{}", clauses.replace(" 0\n", "\n0\n")),
            _ => format!("{header}\nx{clauses}"),
        };
        for purpose in [Purpose::Solving, Purpose::Counting] {
            assert_no_cut_is_misread(text.as_bytes(), purpose, usize::MAX);
        }
    }
}

#[test]
fn projections_and_weights_before_or_after_the_clauses() {
    let (header, clauses) = ("c t pwmc\np cnf 12 3\n", "1 2 12 0\n-1 10 0\n3 4 5 6 7 8 9 11 0\n");
    let mut weights = String::new();
    for variable in [1, 10, 12] {
        writeln!(weights, "c p weight {variable} 0.25 0\nc p weight -{variable} 0.125 0").unwrap();
    }
    let show = "c p show 1 10 12 0\n";
    let before = format!("{header}{show}{weights}{clauses}");
    assert_no_cut_is_misread(before.as_bytes(), Purpose::Counting, usize::MAX);
    let show_last = format!("{header}{weights}{clauses}{show}");
    assert_no_cut_is_misread(show_last.as_bytes(), Purpose::Counting, usize::MAX);
    let after = format!("{header}{clauses}{show}{weights}c MUST MULTIPLY BY 1024 0\n");
    let first_weight = after.find("0.25 0").unwrap();
    assert_no_cut_is_misread(after.as_bytes(), Purpose::Counting, first_weight);
}

#[test]
fn archives_and_wide_encodings() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/quiet");
    let mut checked = 0;
    for entry in folder.read_dir().unwrap() {
        let bytes = std::fs::read(entry.unwrap().path()).unwrap();
        if !bytes.is_ascii() && bytes.len() < 1000 {
            assert_no_cut_is_misread(&bytes, Purpose::Solving, usize::MAX);
            checked += 1;
        }
    }
    assert!(checked >= 6, "{checked}");
}

//! What an output is. It may replace only an empty file, or one of its own kind.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, bail};
#[cfg(feature = "builtin")]
use mcfs_cnf::{dimacs::has_header, is_instance_file, unpacked};
#[cfg(not(feature = "builtin"))]
use {Ok as unpacked, is_never as has_header, is_never as is_instance_file};

/// This much of a file's start tells its kind.
const SNIFFED_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Proof,
    Cubes,
    Drawing,
    Model,
    Report,
    Solution,
}

impl Kind {
    const ALL: [Self; 6] =
        [Self::Cubes, Self::Drawing, Self::Model, Self::Report, Self::Solution, Self::Proof];

    fn noun(self) -> &'static str {
        match self {
            Self::Proof => "a proof",
            Self::Cubes => "a formula with cubes",
            Self::Drawing => "a drawing of a tree",
            Self::Model => "a model",
            Self::Report => "a report",
            Self::Solution => "a solution",
        }
    }

    /// Fails if the regular file at `path` holds anything else.
    pub fn check_replaces(self, path: &Path) -> Result<()> {
        if path.metadata().map_or(true, |file| file.len() == 0) {
            return Ok(());
        }
        // An archive that is cut short still shows what it held.
        let mut start = Vec::new();
        let _ = File::open(path)
            .and_then(unpacked)
            .and_then(|bytes| bytes.take(SNIFFED_BYTES).read_to_end(&mut start));
        let found = match Self::ALL.into_iter().find(|kind| kind.describes(path, &start)) {
            Some(kind) if kind == self => return Ok(()),
            Some(kind) => kind.noun(),
            None if is_instance_file(path) || has_header(path) => "a formula",
            None if start.starts_with(b"a ") => "a list of cubes",
            None => "some other file",
        };
        bail!(
            "{} is {found}, and won't be replaced by {}: remove it, or give another name",
            path.display(),
            self.noun()
        )
    }

    fn describes(self, path: &Path, start: &[u8]) -> bool {
        let has = |text: &[u8]| start.windows(text.len()).take(4096).any(|window| window == text);
        match self {
            Self::Cubes => start.starts_with(b"p inccnf"),
            Self::Drawing => start.starts_with(b"digraph proof {"),
            // The header of a safetensors file is JSON, and ours is a string within it.
            Self::Model => start.get(8) == Some(&b'{') && has(br#"{\"kind\":\"model\""#),
            Self::Report => start.starts_with(b"<!DOCTYPE html>") && has(b"<style>body{font:15px"),
            Self::Solution => {
                [&b"=obj="[..], b"=infeas="].iter().any(|mark| start.starts_with(mark))
            }
            Self::Proof => is_binary_proof(start) || is_text_proof(path, start),
        }
    }
}

/// Each step is `a` or `d`, its literals, and a zero byte.
fn is_binary_proof(start: &[u8]) -> bool {
    let mut steps = start.split_inclusive(|&byte| byte == 0);
    start.contains(&0) && steps.all(|step| b"ad".contains(&step[0]))
}

/// Bare clauses may as well be a formula or an assignment, so they need a proof's name.
fn is_text_proof(path: &Path, start: &[u8]) -> bool {
    let mut lines = start.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let is_step = |line: &[u8]| {
        let clause = line.strip_prefix(b"d").unwrap_or(line);
        line.starts_with(b"c ") || clause.iter().all(|byte| b"0123456789- ".contains(byte))
    };
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_named = name.split('.').any(|part| ["drat", "drup", "rup", "proof"].contains(&part));
    lines.clone().all(is_step)
        && !start.is_empty()
        && !is_instance_file(path)
        && (is_named || lines.any(|line| line == b"0" || line.starts_with(b"d ")))
}

/// Without the built-in domains, no file is known to be a formula.
#[cfg(not(feature = "builtin"))]
fn is_never(_: &Path) -> bool {
    false
}

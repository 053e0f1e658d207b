//! What an output is. It may replace only an empty file, or one of its own kind.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, bail};
#[cfg(feature = "builtin")]
use mcfs_cnf::{dimacs::has_header, is_instance_file};
use mcfs_core::input::unpacked;
#[cfg(not(feature = "builtin"))]
use {is_never as has_header, is_never as is_instance_file};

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
                let marks = ["=obj=", "=infeas=", "=unbounded=", "=unknown="];
                marks.iter().any(|mark| start.starts_with(mark.as_bytes()))
            }
            Self::Proof => is_binary_proof(path, start) || is_text_proof(path, start),
        }
    }
}

/// Each step is `a` or `d`, its literals, and a zero byte.
fn is_binary_proof(path: &Path, start: &[u8]) -> bool {
    let mut steps = start.split_inclusive(|&byte| byte == 0);
    start.contains(&0)
        && steps.clone().all(|step| b"ad".contains(&step[0]))
        && (has_name_of_proof(path) || is_partial(start) || steps.any(|step| step == b"a\0"))
}

/// Each step is a clause that ends in 0. Bare clauses may as well be a formula or an assignment, so without a
/// proof's name it must delete a clause, or end in the empty one.
fn is_text_proof(path: &Path, start: &[u8]) -> bool {
    let mut lines: Vec<_> = start.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).collect();
    if lines.len() > 1 && (is_partial(start) || has_name_of_proof(path)) {
        lines.pop();
    }
    lines.retain(|line| !line.is_empty() && !line.starts_with(b"c "));
    let is_step = |line: &&[u8]| {
        let clause = line.strip_prefix(b"d").unwrap_or(line);
        (clause == b"0" || clause.ends_with(b" 0"))
            && clause.iter().all(|byte| b"0123456789- ".contains(byte))
    };
    let first_empty = lines.iter().position(|line| line == b"0");
    !lines.is_empty()
        && lines.iter().all(is_step)
        && !is_instance_file(path)
        && (has_name_of_proof(path)
            || first_empty == Some(lines.len() - 1)
            || lines.iter().any(|line| line.starts_with(b"d ")))
}

fn is_partial(start: &[u8]) -> bool {
    start.len() as u64 == SNIFFED_BYTES
}

fn has_name_of_proof(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split('.').any(|part| ["drat", "drup", "rup", "proof"].contains(&part))
}

/// Without the built-in domains, no file is known to be a formula.
#[cfg(not(feature = "builtin"))]
fn is_never(_: &Path) -> bool {
    false
}

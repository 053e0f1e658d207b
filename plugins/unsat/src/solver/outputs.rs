//! The files that a formula's solve may write, and how each is told from others.

use std::path::Path;

use mcfs_cnf::is_instance_file;
use mcfs_core::Error;
use mcfs_core::solve::FileKind;

pub(super) const PROOF: &str = "proof";
pub(super) const TREE: &str = "tree";
pub(super) const MODEL: &str = "save-model";
pub(super) const CUBES: &str = "cube";

pub(super) const A_PROOF: FileKind = FileKind {
    noun: "a proof",
    describes: |path, start| is_binary_proof(path, start) || is_text_proof(path, start),
};
pub(super) const A_DRAWING: FileKind = FileKind {
    noun: "a drawing of a tree",
    describes: |_, start| start.starts_with(b"digraph proof {"),
};
pub(super) const A_CUBE_FILE: FileKind =
    FileKind { noun: "a formula with cubes", describes: |_, start| start.starts_with(b"p inccnf") };
/// The header of a safetensors file is JSON, and ours is a string within it.
pub(super) const A_MODEL: FileKind = FileKind {
    noun: "a model",
    describes: |_, start| {
        let mark = br#"{\"kind\":\"model\""#;
        start.get(8) == Some(&b'{') && start.windows(mark.len()).take(4096).any(|own| own == mark)
    },
};

/// A checker would go by the name, and refuse the proof.
pub(super) fn check_proof_name(path: &Path) -> Result<(), Error> {
    match mcfs_core::input::format_ending(path).as_deref() {
        Some(format @ ("lrat" | "frat")) => Err(Error::Invalid(format!(
            "{}: proofs are DRAT, not {}: name it .drat, and drat-trim can convert it",
            path.display(),
            format.to_uppercase()
        ))),
        _ => Ok(()),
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
    start.len() == FileKind::START
}

fn has_name_of_proof(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split('.').any(|part| ["drat", "drup", "rup", "proof"].contains(&part))
}

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use mcfs_cnf::dimacs::{self, Contents, Header, Parsed, Purpose};
use mcfs_cnf::{generate, is_instance_file};
use mcfs_core::rand::RngExt;

use crate::numbers;

fn fixtures(folder: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(folder);
    let files: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!files.is_empty());
    files
}

/// The path and the expected text of every fixture in `folder`.
fn cases<'a>(folder: &str, table: &[(&str, &'a str)]) -> Vec<(PathBuf, &'a str)> {
    let files = fixtures(folder);
    assert_eq!(files.len(), table.len());
    let text = |path: &Path| table.iter().find(|(name, _)| path.ends_with(name)).unwrap().1;
    files.iter().map(|path| (path.clone(), text(path))).collect()
}

fn parse(text: &str) -> Parsed {
    dimacs::parse(text.as_bytes(), "text").unwrap()
}

fn relaxed(text: &str) -> Parsed {
    let contents = Contents::parse_as(text.as_bytes(), "text", Purpose::Counting, Header::Relaxed);
    contents.unwrap().encoded().unwrap()
}

fn assert_is_the_reference(parsed: &Parsed, path: &Path) {
    let name = path.display();
    assert_eq!(parsed.formula.to_string(), "p cnf 5 3\n1 -2 0\n2 3 -5 0\n-4 5 0\n", "{name}");
    assert_eq!((&parsed.projection, parsed.weighted), (&None, false), "{name}");
}

/// A pipe at its slowest.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.by_ref().take(1).read(buffer)
    }
}

#[test]
fn harmless_quirks_pass_quietly() {
    for path in fixtures("quiet") {
        let parsed = dimacs::read(&path).unwrap();
        assert_is_the_reference(&parsed, &path);
        assert_eq!(parsed.warnings, [""; 0]);
        let bytes = std::fs::read(&path).unwrap();
        assert_eq!(dimacs::parse(Trickle(&bytes), "pipe").unwrap(), parsed);
    }
}

#[test]
fn mended_faults_get_one_warning() {
    let table = [
        ("stray-zero.cnf", "line 5: ignoring a lone 0"),
        ("undeclared-variable.cnf", "line 3: variable 5 is above the header's 4"),
        ("extra-clauses.cnf", "line 1: the header declares 1 clauses, found 3: all are kept"),
        ("headerless.cnf", "line 1: there is no header"),
        ("open-last-clause.cnf", "line 4: the last clause has no closing 0"),
        ("some-zeros-missing.cnf", "line 2: this line and perhaps others have no closing 0"),
        ("all-zeros-missing.cnf", "one clause a line"),
        ("clauses-after-percent.cnf", "line 3: clauses go on after the `%` line"),
    ];
    for (path, text) in cases("warned", &table) {
        let parsed = dimacs::read(&path).unwrap();
        assert_is_the_reference(&parsed, &path);
        let [warning] = &parsed.warnings[..] else { panic!("{:?}", parsed.warnings) };
        assert!(warning.starts_with(path.to_str().unwrap()) && warning.contains(text), "{warning}");
    }
}

#[test]
fn refusals_name_the_cause() {
    let table = [
        ("empty.cnf", "the file is empty"),
        ("cut-in-clause.cnf", "line 4: the file seems cut short"),
        ("missing-clauses.cnf", "the file may be cut short"),
        ("only-comments.cnf", "no header and no clause"),
        ("word.cnf", "line 3: expected a literal, found `c3`"),
        ("fraction.cnf", "line 2: expected a literal, found `1.5`"),
        ("large-literal.cnf", "line 2: `-123456789012345678901` is above the limit of 50000000"),
        ("large-header.cnf", "line 1: `3000000000` is above the limit"),
        ("many-clauses.cnf", "line 1: the formula is above the limit of 1000000000"),
        ("short-header.cnf", "line 1: expected the header"),
        ("two-headers.cnf", "line 5: a header after another one"),
        ("old-maxsat.wcnf", "WCNF"),
        ("new-maxsat.cnf", "line 2: the MaxSAT format"),
        ("soft-maxsat.wcnf", "WCNF"),
        ("prefix.qdimacs", "QDIMACS"),
        ("graph.col", "`p edge`"),
        ("bad-projection.cnf", "line 5: expected a variable to project onto, found `-1`"),
        ("cut.cnf.gz", "the gzip archive is cut short"),
        ("cut.cnf.bz2", "the bzip2 archive is cut short"),
        ("cut.cnf.xz", "the xz archive is cut short"),
        ("cut.cnf.zst", "the zstd archive is cut short"),
        ("bad-checksum.cnf.gz", "the gzip archive can't be unpacked"),
        ("greedy-decoder.cnf.xz", "memory limit"),
        ("cut-utf16.cnf", "line 4: expected a literal"),
        ("utf16-be-unmarked.cnf", "save it as UTF-8"),
        ("utf16-le-unmarked.cnf", "save it as UTF-8"),
        ("utf32-be.cnf", "save it as UTF-8"),
        ("utf32-le.cnf", "save it as UTF-8"),
        ("empty.zip", "unpack it first"),
    ];
    for (path, text) in cases("refused", &table) {
        let error = dimacs::read(&path).unwrap_err().to_string();
        assert!(error.starts_with(path.to_str().unwrap()) && error.contains(text), "{error}");
    }
}

#[test]
fn a_lone_zero_within_the_declared_clauses_is_the_empty_clause() {
    let parsed = parse("p cnf 2 2\n1\n2 0\n0\n");
    assert_eq!((numbers(&parsed.formula), parsed.warnings), (vec![vec![1, 2], vec![]], vec![]));
}

#[test]
fn missing_zeros_and_a_stray_one_are_both_mended() {
    let parsed = parse("p cnf 3 4\n1\n2\n3 0\n-1 0\n0\n");
    assert_eq!(numbers(&parsed.formula), [[1], [2], [3], [-1]]);
    assert_eq!(parsed.warnings.len(), 2);
}

#[test]
fn projections_accumulate_from_anywhere() {
    let parsed = parse("c p show 4 0\np cnf 4 1\nc p show 2 4 0\n1 2 0\nc p show 1 0\n");
    assert_eq!((parsed.projection, parsed.warnings), (Some(vec![0, 1, 3]), vec![]));
    assert_eq!(parse("p cnf 1 0\nc p show 0\n").projection, Some(vec![]));
    assert!(dimacs::parse(&b"c t pmc\np cnf 1 0\n"[..], "text").is_err());
    let above = parse("c p show 3 0\np cnf 2 1\n3 0\n");
    assert_eq!((above.formula.variables(), above.warnings.is_empty()), (3, false));
    assert!(dimacs::parse(&b"c p show 3 0\np cnf 2 0\n"[..], "text").is_err());
}

#[test]
fn weights_are_noticed_in_every_notation() {
    for line in ["c t wmc", "c t pwmc\nc p show 1 0", "c p weight -1 0.25 0", "w 1 0.25"] {
        assert!(relaxed(&format!("p cnf 1 1\n{line}\n1 0\n")).weighted, "{line}");
    }
    assert!(!parse("c t mc\np cnf 1 0\n").weighted);
}

#[test]
fn a_header_at_the_limits_is_only_a_promise() {
    let parsed = relaxed(&format!("p cnf {} {}\n", dimacs::MAX_VARIABLES, dimacs::MAX_LITERALS));
    assert_eq!(parsed.formula.normalized().variables(), dimacs::MAX_VARIABLES);
}

#[test]
fn a_long_comment_passes_and_an_endless_one_does_not() {
    let comment = |bytes| b"c ".chain(io::repeat(b'x').take(bytes)).chain(&b"\np cnf 1 0"[..]);
    assert_eq!(dimacs::parse(comment(1 << 20), "long").unwrap().formula.variables(), 1);
    let error = dimacs::parse(comment(u64::MAX), "bomb").unwrap_err();
    assert_eq!(error.to_string(), "bomb: blanks and comments are above the size limit of 256 MiB");
}

#[test]
fn printed_formulas_read_back_across_many_buffers() {
    let formula = generate::r3sat(5000, 1).unwrap();
    assert_eq!(parse(&formula.to_string()).formula, formula);
}

#[test]
fn damaged_files_read_alike_by_the_fast_and_the_slow_path() {
    let mut rng = mcfs_core::seeded(1);
    let alphabet = b"0123456789 0 0-+\n\n\rcp%x\0\xff";
    let plain = generate::r3sat(4, 1).unwrap().to_string().into_bytes();
    for _ in 0..500 {
        let mut bytes = plain.clone();
        for _ in 0..3 {
            bytes[rng.random_range(0..plain.len())] = alphabet[rng.random_range(0..alphabet.len())];
        }
        let read = |input: &mut dyn Read| dimacs::parse(input, "x").map_err(|e| e.to_string());
        assert_eq!(read(&mut &bytes[..]), read(&mut Trickle(&bytes)));
    }
}

#[test]
fn instance_files_are_told_by_name() {
    for name in ["a.cnf", "deep/A.CNF", "a.b.cnf.xz", "a.dimacs.gz"] {
        assert!(is_instance_file(Path::new(name)), "{name}");
    }
    for name in ["README", "README.md.gz", "cnf", "a.cnf.bak", "._a.cnf", "all.tar.gz"] {
        assert!(!is_instance_file(Path::new(name)), "{name}");
    }
}

//! The short ways to an observation, a generator and a reader.

use mcfs_core::rand::RngExt;
use mcfs_core::{
    Entry, Error, Generator, GeneratorSpec, Line, ObservationBuilder, Reader, Rng, Schema,
    TextFamily,
};

use crate::assert_fails;
use crate::table::Table;

#[test]
fn columns_follow_the_actions_and_only_the_choice_has_the_highest_hint() {
    let mut table = Table::default();
    let node = table.node(1.0, &[&[][..]; 5]);
    let mut builder = ObservationBuilder::new(&table, &node, Schema::new(1, 1, 1));
    builder.row(&[0.5], [(3, true, 2.0), (9, false, 1.0), (0, false, 1.0)]);
    for (action, penalty) in [(3, f32::INFINITY), (9, 1.0), (1, -2.0), (0, 2.0), (2, 0.5)] {
        builder.column(action, penalty, &[action as f32], &[1.0]);
    }
    let observation = builder.finish();
    observation.check().unwrap();
    assert_eq!(observation.hints(), [0.0, -0.05, -0.5, -3.0, -3.0]);
    assert_eq!(observation.side_features(), [0.0, 1.0, 1.0, 1.0, 2.0, 1.0, 3.0, 1.0, 0.0, 0.0]);
    assert_eq!(observation.entries(), [Entry::new(3, true, 2.0), Entry::new(0, false, 1.0)]);
}

const PAIRS: TextFamily<Vec<[u8; 2]>> =
    TextFamily::new("pairs", "txt", write, parse).with_vars(3, 2..=9).with_largest_file(1);

fn write(count: usize, rng: &mut Rng) -> String {
    (0..count).map(|index| format!("{index} {}", rng.random::<u8>())).collect::<Vec<_>>().join("\n")
}

fn parse(lines: &[Line]) -> Result<Vec<[u8; 2]>, Error> {
    lines.iter().map(|line| line.fields().ok_or_else(|| line.error("expected a pair"))).collect()
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<[u8; 2]>, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.TXT");
    std::fs::write(&path, bytes).unwrap();
    assert!(PAIRS.accepts(&path) && !PAIRS.accepts(&folder.path().join("README")));
    Ok(PAIRS.read(&path)?.state)
}

#[test]
fn a_text_family_generates_what_its_files_read_as() {
    let spec = GeneratorSpec::new("pairs");
    let pairs = PAIRS.generate(&spec, 1).unwrap();
    assert_eq!(pairs.len(), 3);
    assert_eq!(read(PAIRS.text(&spec, 1).unwrap()).unwrap(), pairs);
    assert_ne!(PAIRS.generate(&spec, 2).unwrap(), pairs);
    assert_eq!(PAIRS.generate(&spec.with("vars", 9), 1).unwrap().len(), 9);
    assert_eq!(read(b"\xef\xbb\xbf1 2 # Gr\xf6\xdfe\r\n\r\n 3\t4").unwrap(), [[1, 2], [3, 4]]);
}

#[test]
fn a_text_family_names_what_is_wrong() {
    for line in ["1", "1 2 3", "1 x", "1 256"] {
        assert_fails(read(format!("# pairs\n\n{line}\n")), "a.TXT: line 3: expected a pair");
    }
    assert_fails(read("\n".repeat((1 << 20) + 1)), "a.TXT: the file is larger than 1 MiB");
    assert_fails(PAIRS.read("missing.txt".as_ref()), "missing.txt: ");
    let spec = || GeneratorSpec::new("pairs");
    assert_fails(PAIRS.generate(&spec().with("vars", 10), 0), "`vars` must be from 2 to 9");
    assert_fails(PAIRS.generate(&spec().with("size", 3), 0), "expected `vars`");
    assert_fails(PAIRS.generate(&GeneratorSpec::new("pears"), 0), "expected one of: pairs");
}

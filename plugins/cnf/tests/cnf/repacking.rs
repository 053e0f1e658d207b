use std::fmt::Write;

use mcfs_cnf::Formula;
use mcfs_cnf::generate::{Error, Stations};

use crate::{models, numbers};

const DOMAINS: &str = "DOMAIN,7,14,15,16,17\nDOMAIN,9,15,16,17\n";
const COMPACT: &str = "CO,14,16,7,9,404\nADJ+1,15,16,7,9\n";
const UNABRIDGED: &str =
    "CO,15,15,7,9\nCO,16,16,7,9\nCO,17,17,7,9,,8\nADJ+1,15,16,7,9\nADJ-1,17,16,9,7\n";

fn read(domains: impl AsRef<[u8]>, interference: impl AsRef<[u8]>) -> Result<Stations, Error> {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["domains.csv", "interference.csv"].map(|name| folder.path().join(name));
    std::fs::write(&paths[0], domains).unwrap();
    std::fs::write(&paths[1], interference).unwrap();
    Stations::read(&paths[0], &paths[1])
}

fn formula(stations: &Stations) -> Formula {
    stations.region(15..=17, 0).unwrap().formula(usize::MAX)
}

#[test]
fn both_forms_give_the_same_encoding() {
    for interference in [COMPACT, UNABRIDGED] {
        let clauses = numbers(&formula(&read(DOMAINS, interference).unwrap()));
        assert_eq!(clauses[..2], [[1, 2, 3], [4, 5, 6]]);
        let own = [[1, 2], [1, 3], [2, 3], [4, 5], [4, 6], [5, 6]];
        let mut pairs = [&own[..], &[[1, 4], [2, 5], [3, 6], [1, 5], [2, 6]]].concat();
        pairs.sort_unstable();
        assert_eq!(clauses[2..], pairs.iter().map(|[x, y]| [-x, -y]).collect::<Vec<_>>());
    }
}

#[test]
fn a_compact_row_covers_every_smaller_offset() {
    // Of nine pairs of channels, only those with 9 below 7, or above it, are left.
    for row in ["ADJ+2,15,15,7,9", "ADJ-2,17,17,7,9"] {
        assert_eq!(models(&formula(&read(DOMAINS, row).unwrap())), 3, "{row}");
    }
}

#[test]
fn files_may_be_saved_by_a_spreadsheet() {
    let expected = formula(&read(DOMAINS, COMPACT).unwrap());
    let variants: [fn(&str) -> Vec<u8>; 8] = [
        |text| text.replace("16", "16.0").into(),
        |text| format!("\u{feff}{}\u{1a}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.replace('\n', ",,\n\n,,,\n").into(),
        |text| format!("sep=;\n{}", text.replace(',', " ; ")).into(),
        |text| text.replace(',', "\t").to_lowercase().into(),
        |text| text.replace(",7,", ",\"7\",").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for variant in variants {
        assert_eq!(formula(&read(variant(DOMAINS), variant(COMPACT)).unwrap()), expected);
    }
}

#[test]
fn faults_name_file_line_and_cause() {
    let mixed = format!("{UNABRIDGED}CO,14,16,7,9");
    for (domains, interference, text) in [
        ("", COMPACT, "domains.csv: the file is empty"),
        (COMPACT, DOMAINS, "domains.csv: line 1: expected DOMAIN, found `CO`"),
        ("DOMAIN,7,14\r\n\r\nDOMAIN,8,x", COMPACT, "line 3: expected a channel up to 255"),
        ("DOMAIN,7,14\rDOMAIN,7,15", COMPACT, "line 2: station 7 has another domain"),
        (DOMAINS, "\nADJ+3,1,2,7", "interference.csv: line 2: expected CO"),
        (DOMAINS, "CO,16,14,7,9", "line 1: the range of channels 16 to 14 is empty"),
        (DOMAINS, &mixed, "line 6: channels 14 and 16 don't differ by 0"),
    ] {
        let error = read(domains, interference).unwrap_err().to_string();
        assert!(error.contains(text), "{error}");
    }
    assert!(read(DOMAINS, COMPACT).unwrap().region(30..=40, 0).is_err());
}

#[test]
fn a_region_is_a_crowded_station_and_then_its_neighbours() {
    let (mut domains, mut interference) = ("DOMAIN,0,14\n".to_owned(), "CO,14,15,0".to_owned());
    for id in 1..=45 {
        writeln!(domains, "DOMAIN,{id},14,{}", 15 + id).unwrap();
        write!(interference, ",{id}").unwrap();
    }
    let stations = read(domains, interference + "\nCO,14,15,1,2").unwrap();
    let regions = [1, 1, 2].map(|seed| stations.region(14..=40, seed).unwrap());
    assert_eq!((regions[0].len(), numbers(&regions[0].formula(1))), (46, vec![vec![1]]));
    assert_eq!(regions[0].formula(30), regions[1].formula(30));
    assert_ne!(regions[0].formula(30), regions[2].formula(30));
}

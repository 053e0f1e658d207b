//! The lines that change a count, in each tool's dialect.

use mcfs_cnf::dimacs::{self, Parsed};

fn parse(text: &str) -> Result<Parsed, String> {
    dimacs::parse(format!("{text}\n").as_bytes(), "text").map_err(|error| error.to_string())
}

#[test]
fn each_notation_gives_its_own_weights() {
    for (text, pairs, warns) in [
        ("p cnf 2 0\nw 1 0.25", "1/4 3/4 1/2 1/2", true),
        ("p cnf 2 0\nw 1 0\nw 2 -1", "0 1 1 1", false),
        ("p cnf 2 0\nc p weight 1 0.25 0", "1/4 3/4 1 1", true),
        ("p cnf 2 0\nw 1 2 0\nw -1 -1 0", "2 -1 1 1", false),
        ("p wcnf 2 0\nw -1 0.25 0", "1 1/4 1 1", true),
        ("c p weight -2 1e-1 0\np cnf 2 0", "1 1 9/10 1/10", true),
        ("c weights 1/3 0 2 3\np cnf 2 0", "1/3 0 2 3", false),
        ("c t mc\np cnf 2 0\nc p weight 1 3 0\nc p weight -1 4 0", "3 4 1 1", true),
    ] {
        let parsed = parse(text).unwrap();
        let weights = parsed.weights.unwrap();
        let found: Vec<_> =
            (0..2).flat_map(|own| weights.of(own)).map(ToString::to_string).collect();
        assert_eq!(
            (found.join(" ").as_str(), !parsed.warnings.is_empty()),
            (pairs, warns),
            "{text}"
        );
    }
}

#[test]
fn a_factor_may_have_any_size() {
    let digits = "7".repeat(300);
    let factor =
        |text: &str| parse(&format!("p cnf 0 0\nc MUST MULTIPLY BY {text}")).unwrap().multiplier;
    assert_eq!(factor(&format!("{digits} 0")).unwrap().to_string(), digits);
    assert_eq!(factor("2**4").unwrap().to_string(), "16");
    assert!(parse("p cnf 0 0\nc\u{a0}MUST\u{a0}MULTIPLY BY 2").unwrap().multiplier.is_some());
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    for (line, cause) in [
        ("c ind 1,2 0", "project onto, found `1,2`"),
        ("c p show 1 0 2 0", "after its closing 0"),
        ("c p weight 1 0,5 0", "found `0,5`"),
        ("c p weight 1 0.5 + 2i 0", "complex weights"),
        ("c p weight 1 0.5 0.25 0", "complex weights"),
        ("w 1 1+2i", "complex weights"),
        ("c p weight 1 -1 0", "give the other literal's"),
        ("c p weight 1 -2 0", "give the other literal's"),
        ("c p weight 1 3 0", "give the other literal's"),
        ("c p show 1 2", "no closing 0"),
        ("w 1 3", "give the other literal's"),
        ("w 1 0.5\nw 1 0.6", "another weight"),
        ("w 1 0.5\nc p weight 2 0.5 0", "another notation"),
        ("c weights 1 2", "1 variables, of 2"),
        ("c t amc-complex", "the type mc"),
        ("c MUST MULTIPLY BY many", "found `many`"),
        ("x1 2", "XOR line"),
        ("b 1 2 0 1 0", "BNN"),
    ] {
        let error = parse(&format!("p cnf 2 0\n{line}\n")).unwrap_err();
        assert!(error.starts_with("text: line") && error.contains(cause), "{error}");
    }
}

#[test]
fn a_line_that_nearly_counts_is_refused_and_prose_is_not() {
    let warnings = |line| parse(&format!("p cnf 2 0\n{line}")).map(|parsed| parsed.warnings.len());
    for line in [
        "c show 1 0",
        "c p ind 1 0",
        "cind 1 0",
        "c ind: 1 2",
        "c weight 1 0.5",
        "cp show 1 0",
        "c ind [1, 2] 0",
        "c ind x1 x2",
        "c IND={1,2}",
        "c max 1 0",
        "c p shw 1 0",
        "c p wieght 1 0.5 0",
        "c p exist 1 0",
        "c p show: 1",
        "c weights: 0.3 0.7",
        "c independent support: 1 2",
        "c sampling set 1",
        "c multiply by 4",
        "c projected vars (1 2)",
    ] {
        assert!(warnings(line).is_err(), "{line}");
    }
    for line in [
        "c independent of size",
        "c t is the time",
        "c p optshow 1 0",
        "c weights follow",
        "c p = 800",
        "c p exist 0",
        "c max clause length 3",
        "c var 1 a",
    ] {
        assert_eq!(warnings(line), Ok(0), "{line}");
    }
}

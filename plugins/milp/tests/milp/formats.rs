//! MPS and LP files with each of their quirks.

use std::io::Write;

use mcfs_core::rand::RngExt;
use mcfs_core::seeded;
use mcfs_core::solve::Answer;
use mcfs_milp::{Method, parse, read, to_mps};

use crate::{assert_optimum, program, solved_by};

const LP: &str = r"\ One of each thing
Maximize
 obj: 3 x + 2y - z + 0.5 w + 10
Subject To
 a: x + y + x <= 8
 b: -2 <= y - z <= 3
 c: x + w = 4.5
 d: z + b >= -5
Bounds
 -3 <= x <= 6
 z free
 y <= 1e30
 -inf <= w <= 4
Generals
 x y
Binaries
 b
End
";

const FREE_MPS: &str = "* The same
NAME same
OBJSENSE MAX
ROWS
 N obj
 L a
 E b
 E c
 G d
 N unused
COLUMNS
 M 'MARKER' 'INTORG'
 x obj 3 a 2
 x c 1
 y obj 2 a 1 b 1
 M 'MARKER' 'INTEND'
 z obj -1 b -1
 z d 1 unused 7
 w obj 5D-1 c 1
 b d 1
RHS
 a 8 b 3
 c 4.5
 d -5 obj -10
RANGES
 range b -5
BOUNDS
 LO bound x -3
 UP bound x 6
 PL bound y
 FR bound z
 MI bound w
 UP bound w 4
 BV bound b
ENDATA
";

const FIXED_MPS: &str = "NAME          WITH BLANKS
ROWS
 N  ALL COST
 G  ROW 1
COLUMNS
    MARKER    'MARKER'                 'INTORG'
    X ONE     ALL COST  2              ROW 1     1
    X TWO     ALL COST  3              ROW 1     1
    MARKER    'MARKER'                 'INTEND'
RHS
              ROW 1     1.5
ENDATA
";

#[track_caller]
fn assert_refused(text: &str, line: usize, cause: &str) {
    let error = parse(text, "some.file").unwrap_err().to_string();
    assert!(
        error.starts_with(&format!("some.file: line {line}: ")) && error.contains(cause),
        "{error}"
    );
}

#[test]
fn both_formats_give_the_same_program() {
    assert_eq!(program(LP), program(FREE_MPS));
    assert_eq!(to_mps(&program(&to_mps(&program(LP)))), to_mps(&program(LP)));
    // x = 4 and y = 0 leave w = 0.5 and z = -3.
    assert_optimum(&solved_by(Method::Tree, &program(LP)), 25.25);
}

#[test]
fn fixed_names_may_hold_blanks_and_an_integer_with_no_bound_is_binary() {
    let fixed = program(FIXED_MPS);
    assert_eq!(fixed.variables(), ["X ONE", "X TWO"]);
    assert_optimum(&solved_by(Method::Tree, &fixed), 5.0);
    assert!(program(&format!("*SENSE:Maximize\n{FIXED_MPS}")).maximizes());
}

#[test]
fn the_usual_generators_write_no_end_and_no_line_break_between_rows() {
    let odd = parse("minimize\nOBJ: +1 x_1 + 2 e\n\nsubject to\nr1: +1 x_1 -1 e <= 0r2: + e >= 1\n\nbinary\n x_1 e", "odd").unwrap();
    assert_eq!(
        odd.program,
        program("min x_1 + 2e\nst\n r1: x_1 - e <= 0\n r2: e >= 1\nbin x_1 e\nend")
    );
    assert!(odd.warnings.is_empty());
    assert_refused("min x\nst\n x >= 1\n", 3, "cut short");
}

#[test]
fn a_file_cut_at_any_byte_is_refused_or_read_whole() {
    let rows = "max\n obj: x1 + 2 x10 + 3 y\nst\n r1: x1 + x10 + y <= 12.5\n";
    let others = [
        format!("{rows}bounds\n 0 <= y <= 1\nbinary\n x1 x10"),
        format!("{rows}binary\n x1\n x10\n y\n"),
        format!("{rows}binaries\n x1\ngenerals\n x10 y\nend\n"),
        format!("{rows}bounds\n x1 <= 1\n x10 <= 1\n y <= 1\nbinary\n x1\n x10\nend\n"),
    ];
    let texts = [LP, FREE_MPS, FIXED_MPS].map(str::to_owned).into_iter().chain(others);
    for text in texts.flat_map(|text| [text.replace('\n', "\r\n"), text]) {
        let whole = program(&text);
        for length in 0..text.len() {
            if let Ok(part) = parse(&text[..length], "cut") {
                assert_eq!(part.program, whole, "{}", &text[..length]);
            }
        }
    }
}

#[test]
fn a_later_bound_never_erases_an_earlier_one() {
    let lp = |bounds: &str| format!("max x\nst\n x <= 9\nbounds\n{bounds}\nend");
    for bounds in ["x <= 3.5\nx free", "x free\nx <= 3.5", "x <= 5\nx <= 3.5"] {
        assert_optimum(&solved_by(Method::Tree, &program(&lp(bounds))), 3.5);
    }
    assert_refused(&lp("x <= 3\nx <= 5"), 6, "narrower bound above");
    let fixed = FREE_MPS.replace(" BV bound b", " FX bound b 0\n BV bound b");
    assert_eq!(program(&fixed), program(&LP.replace(" z free", " z free\n b = 0")));
}

#[test]
fn what_may_mean_two_things_is_refused() {
    assert_refused(&FREE_MPS.replace("UP bound w", "UP other w"), 33, "second set");
    assert_refused(&FREE_MPS.replace(" c 4.5", " c 4.5 a 9"), 23, "another value");
    assert_refused(&FREE_MPS.replace("PL bound y", "UP bound y -1"), 30, "MI or LO");
    assert_refused(&format!("{FREE_MPS}QMATRIX\n x x 1\n"), 36, "after ENDATA");
    assert_refused("min x\nst\n 3 <= x + y\n - x + z >= 0\nend", 3, "where this row ends");
    assert_refused("min x\nst\n 3 (x + y) >= 1\nend", 3, "not `(x`");
    assert_refused("max\ngen + y\nst\ngen + y <= 5\nbin\ny\ngen\nz\nend", 7, "may be a heading");
    let text = "max\n 3 a + 4 gen\nst\n 2 a + 2 gen <= 5\nbounds\n gen <= 0.5\nbin\ngen\n a\nend";
    assert_optimum(&solved_by(Method::Tree, &program(text)), 8.0);
}

#[test]
fn an_empty_range_stays_infeasible_in_a_copy() {
    let copy = to_mps(&program("min x\nst\n r: 5 <= x + y <= 3\ngeneral x y\nend"));
    assert_eq!(solved_by(Method::Tree, &program(&copy)).answer, Answer::Infeasible);
}

#[test]
fn names_may_be_keywords_or_hold_brackets() {
    let text = "\\* A header *\\\nmin\nbin:\n+2 bin\n+1 x[1,2]\ns.t.\nend:\n+1 bin\n+1 x[1,2]\n>= 1.5\nbounds\n 0 <= bin <= 1\nbin\n bin\n x[1,2]\nend\n";
    assert_eq!(program(text).variables(), ["bin", "x[1,2]"]);
    assert_optimum(&solved_by(Method::Tree, &program(text)), 3.0);
}

#[test]
fn other_programs_quirks_are_not_misread() {
    let optimum =
        |text: &str, value| assert_optimum(&solved_by(Method::Tree, &program(text)), value);
    optimum("Minimize\nOBJ: end\nSubject To\n_C1: end - start >= 3\nEnd\n", 3.0);
    optimum("Maximize\n2 gen + y\nSubject To\ngen + y <= 5.5\nBinaries\ngen\ny\nEnd\n", 3.0);
    optimum(
        "\\*** model ***\nmax buy[New-York] + x(-1)\nst\n buy[New-York]+x(-1) <= 9\n\\ *\\\nend",
        9.0,
    );
    optimum("max x\nst\nLazy Constraints 1\n x <= 2\nend", 2.0);
    assert!(program(&format!("OBJSENSE\n MAX\n{FIXED_MPS}")).maximizes());
    assert_refused("max x\nst\n x <= 2\nend\nx <= 1\n", 5, "nothing after");
}

#[test]
fn what_is_not_linear_is_refused_by_name() {
    assert_refused("min\n x + [ x ^ 2 ] / 2\nst\nend", 2, "quadratic");
    assert_refused("min x\nst\n c: x * y <= 1\nend", 3, "quadratic");
    assert_refused("min x\nst\n c: b = 1 -> x <= 1\nend", 3, "indicator");
    assert_refused("min x\nst\nsos\n s1: S1:: x:1\nend", 4, "special ordered");
    assert_refused("min x\nst\nsemi-continuous\n x\nend", 4, "semi-continuous");
    assert_refused("max: 3x + 2y;\n", 1, "lp_solve");
    for (section, cause) in [
        ("QUADOBJ", "quadratic"),
        ("SOS", "special ordered"),
        ("INDICATORS", "indicator"),
        (" SC bound x 1", "semi-continuous"),
    ] {
        assert_refused(&FREE_MPS.replace("ENDATA", &format!("{section}\nENDATA")), 35, cause);
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    assert_refused(&FREE_MPS.replace("x c 1", "x nowhere 1"), 14, "no row `nowhere`");
    assert_refused(&FREE_MPS.replace("x c 1", "x c 1,5"), 14, "expected a number");
    assert_refused(&FREE_MPS.replace("x c 1", "x c 1e300"), 14, "too large");
    assert_refused(&FREE_MPS.replace("ENDATA\n", ""), 34, "cut short");
    assert_refused(&LP.replace("= 4.5", "= 4.5 + z"), 7, "after the right-hand side");
    assert_refused(&LP.replace("x + w =", "x w ="), 7, "not `w`");
    assert_refused("p cnf 1 1\n1 0\n", 1, "`minimize`");
    assert!(parse("\x1b[32mNAME", "some.file").unwrap_err().to_string().contains("colour codes"));
}

#[test]
fn compression_and_encoding_are_told_by_content() {
    let folder = tempfile::tempdir().unwrap();
    let text = LP.replace(" w", " \u{3c9}");
    let wide: Vec<u8> = format!("\u{feff}{text}")
        .replace('\n', "\r\n")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(&wide).unwrap();
    std::fs::write(folder.path().join("odd.mps"), packer.finish().unwrap()).unwrap();
    assert_eq!(read(&folder.path().join("odd.mps")).unwrap().program, program(&text));
}

#[test]
fn a_damaged_file_is_refused_or_solved() {
    let (mut rng, mut solved) = (seeded(1), 0);
    for text in [LP, FREE_MPS, FIXED_MPS].repeat(300) {
        let mut letters: Vec<char> = text.chars().collect();
        for _ in 0..rng.random_range(1..3) {
            let at = rng.random_range(0..letters.len());
            letters[at] =
                ['\n', ' ', '-', '9', 'e', ':', '\\', '*', '\u{e9}', '.'][rng.random_range(0..10)];
        }
        if let Ok(parsed) = parse(&String::from_iter(letters), "damaged") {
            solved += u32::from(solved_by(Method::Tree, &parsed.program).solution.is_some());
        }
    }
    assert!((50..800).contains(&solved), "{solved}");
}

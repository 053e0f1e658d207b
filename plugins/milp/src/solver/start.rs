//! The values of a user's start, as `solve` prints them or as the solution files of MIPLIB, SCIP, Gurobi and HiGHS have them.

use std::collections::HashMap;

use mcfs_core::Error;
use mcfs_core::solve::Start;

use crate::program::Program;

/// Lines that begin so are about the solution as a whole.
const HEADINGS: [&str; 4] = ["#", "=obj=", "solution status:", "objective value:"];
/// A file that begins so says that it has none.
const NO_SOLUTION: [&str; 6] =
    ["=infeas=", "=unbounded=", "=unknown=", "s INFEASIBLE", "s UNBOUNDED", "s UNKNOWN"];

/// A value for each variable. One that the start leaves out is zero.
pub(super) fn start_values(start: &Start, program: &Program) -> Result<Vec<f64>, Error> {
    if let Some((line, _)) = start.lines().find(|(_, line)| NO_SOLUTION.contains(line)) {
        return Err(start.fault(Some(line), "it has no solution"));
    }
    if start.lines().next().is_none() {
        return Err(start.fault(None, "it is empty"));
    }
    let names = program.variables();
    let places: HashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
    let mut values = vec![None; names.len()];
    for (line, text) in value_lines(start) {
        let fault = |cause: String| start.fault(Some(line), cause);
        // SCIP adds each variable's cost.
        let text = text.rsplit_once("(obj:").map_or(text, |(pair, _)| pair.trim_end());
        let (name, word) = text.rsplit_once(char::is_whitespace).unwrap_or((text, ""));
        let (name, value) =
            (name.trim_end(), word.parse().ok().filter(|own: &f64| own.is_finite()));
        let value =
            value.ok_or_else(|| fault("expected a variable's name and its value".into()))?;
        let unknown = || fault(format!("the program has no variable `{name}`"));
        if values[*places.get(name).ok_or_else(unknown)?].replace(value).is_some() {
            return Err(fault(format!("`{name}` has a value already")));
        }
    }
    Ok(values.into_iter().map(Option::unwrap_or_default).collect())
}

/// The lines that should each have a name and a value.
fn value_lines(start: &Start) -> Vec<(usize, &str)> {
    if start.lines_of('s').any(|(_, answer)| ["OPTIMAL", "FEASIBLE"].contains(&answer)) {
        return start.lines_of('v').collect();
    }
    let is_of_highs = |(_, line): &(usize, &str)| line.starts_with("# Columns");
    if start.lines().any(|line| is_of_highs(&line)) {
        let columns = start.lines().skip_while(|line| !is_of_highs(line)).skip(1);
        return columns.take_while(|(_, line)| !line.starts_with('#')).collect();
    }
    let is_heading = |line: &str| HEADINGS.iter().any(|heading| line.starts_with(heading));
    start.lines().filter(|(_, line)| !is_heading(line)).collect()
}

#[test]
fn each_solvers_file_gives_the_same_values_and_a_bad_one_its_line() {
    let text = "minimize o + 2 v \n subject to \n o + v >= 1.5 \n end";
    let program = crate::parse(text, "tiny.lp").unwrap().program;
    let read = |text: &str| {
        start_values(&Start::new(text, "a.sol"), &program).map_err(|error| error.to_string())
    };
    for text in [
        "c nodes 1\ns FEASIBLE\no 3\nv v 1.5",
        "=obj= 3\r\nv 1.5\r\n",
        "solution status: optimal solution found\nobjective value: 3\nv      1.5 \t(obj:2)",
        "# Objective value = 3\no 0\nv 1.5",
        "Model status\nOptimal\n\n# Primal solution values\nFeasible\nObjective 3\n# Columns 2\no 0\nv 1.5\n# Rows 1\nr0 1.5",
    ] {
        assert_eq!(read(text), Ok(vec![0.0, 1.5]), "{text}");
    }
    for (text, message) in [
        ("=obj= 3\n\nw 1", "a.sol: line 3: the program has no variable `w`"),
        ("v 1\nv 2", "a.sol: line 2: `v` has a value already"),
        ("v 1,5", "a.sol: line 1: expected a variable's name and its value"),
        ("=infeas=", "a.sol: line 1: it has no solution"),
        ("\n", "a.sol: it is empty"),
    ] {
        assert_eq!(read(text), Err(message.into()));
    }
}

//! The values of a solution, from a solution file or a solver's output.

use std::collections::HashMap;

/// The first value that `text` gives for each of the `names`, on lines such as `x 1` or `v x 1`, and 0 for the
/// others. `None` if it gives none at all.
pub fn values_in(text: &str, names: &[String]) -> Option<Vec<f64>> {
    let mut places: HashMap<&str, usize> = names.iter().map(String::as_str).zip(0..).collect();
    let mut values = vec![0.0; names.len()];
    for line in text.lines() {
        let words: Vec<_> = line.split_whitespace().take(3).collect();
        let pair = words.windows(2).find_map(|pair| {
            let value: f64 = pair[1].parse().ok()?;
            Some((places.remove(pair[0])?, value))
        });
        if let Some((place, value)) = pair {
            values[place] = value;
        }
    }
    (places.len() < names.len()).then_some(values)
}

#[test]
fn each_solvers_lines_give_the_same_values() {
    let names = ["x1", "x2"].map(str::to_owned);
    for text in [
        "s OPTIMAL\no 3\nv x2 1.5",
        "objective value: 3\nx2      1.5 \t(obj:2)",
        "# Columns 2\nx1 0\nx2 1.5\n# Dual solution values\nx1 7\nx2 7",
    ] {
        assert_eq!(values_in(text, &names), Some(vec![0.0, 1.5]), "{text}");
    }
    assert_eq!(values_in("s OPTIMAL\no 3", &names), None);
}

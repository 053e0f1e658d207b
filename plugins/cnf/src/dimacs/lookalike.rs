//! Comments that seem meant to change a count, in a form that no known tool has.

/// How such comments begin, in lower case. `p` is the competition's prefix.
const OPENINGS: [&str; 25] = [
    "factor",
    "ind",
    "indep",
    "independent",
    "indvars",
    "mult",
    "multiplier",
    "multiply",
    "must",
    "optshow",
    "p",
    "pind",
    "proj",
    "project",
    "projected",
    "projection",
    "pshow",
    "pv",
    "pweight",
    "sampling",
    "show",
    "vp",
    "w",
    "weight",
    "weights",
];

/// Whether a comment that starts with `byte` may be about a count. That spares reading most others.
pub(super) fn may_begin(byte: u8) -> bool {
    // The others start `cr` and `c t`.
    let letter = byte.to_ascii_lowercase();
    b"rt".contains(&letter) || OPENINGS.iter().any(|word| word.as_bytes()[0] == letter)
}

/// Whether a comment with these first `words` opens as a projection, a weight or a factor does, and
/// goes on with a number. Prose such as `c independent of size` has none.
pub(super) fn is_one(words: &[String; 4]) -> bool {
    let opening = words[0].split(|letter: char| !letter.is_ascii_alphabetic()).next();
    let is_parameter = opening == Some("p") && !words[1].starts_with(char::is_alphabetic);
    // Arjun's `c p exist 0` is an empty list.
    let is_empty_list = words[1] == "exist" && words[2] == "0";
    let has_number = words.iter().any(|word| word.contains(|letter: char| letter.is_ascii_digit()));
    opening.is_some_and(|word| OPENINGS.contains(&word))
        && has_number
        && !is_parameter
        && !is_empty_list
}

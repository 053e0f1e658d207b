//! Comments that seem meant to change a count, in a form that no known tool has.

/// How such comments begin, in lower case. `p` is the competition's prefix.
const OPENINGS: &str = "factor ind indep independent inds indvars mult multiplier multiply must optshow \
    p pind proj project projected projection pshow pv pweight sampling show shows vp w weight weights";
/// The other words that they have.
const FILLERS: &str = "by set support var variables vars x";
/// The second words of the known forms, which give away a misspelt first one.
const KEYWORDS: &str = "multiply optshow show weight";
/// The known forms, up to their first number.
const FORMS: [&str; 7] =
    ["p show", "p exist", "p optshow", "p weight", "must multiply by", "ind", "weights"];

/// So many of a comment's words tell what it is.
pub(super) const WORDS: usize = 6;

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// Whether a comment with these first `words`, in lower case, reads as a projection, a weight or a factor:
/// it has numbers, and next to no words but theirs. Prose such as `c weight of clause 3` has more.
pub(super) fn is_one(words: &[String]) -> bool {
    let text = words.join(" ");
    let parts = text.split(|letter: char| !letter.is_ascii_alphabetic());
    let names: Vec<&str> = parts.filter(|name| !name.is_empty()).collect();
    let is_known = |name: &&&str| is_among(OPENINGS, name) || is_among(FILLERS, name);
    let strangers = names.len() - names.iter().filter(is_known).count();
    let is_alike = match names[..] {
        // A generator's parameter, as in `c p = 800`.
        [] | ["p"] => false,
        [first, ..] if strangers == 0 => is_among(OPENINGS, first),
        // One word is misspelt.
        ["p", _, ..] | ["must", _, "by"] | ["must", "multiply", _] => strangers == 1,
        [_, second, ..] => {
            strangers == 1 && is_among(KEYWORDS, second) && words.iter().any(|word| word == "0")
        }
        [_] => false,
    };
    is_alike && text.contains(|letter: char| letter.is_ascii_digit())
}

/// Whether a comment of just these `words` is the beginning of a known form.
pub(super) fn is_beginning(words: &[String]) -> bool {
    let text = words.join(" ");
    FORMS.iter().any(|form| form.starts_with(text.trim_end()))
}

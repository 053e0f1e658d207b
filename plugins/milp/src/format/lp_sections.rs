//! The headings of the LP format. None is reserved, so a variable may be called as one is.

use super::lp_tokens::{Kind, Token, Tokens};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Section {
    /// With whether it maximizes.
    Objective(bool),
    Rows,
    Bounds,
    Generals,
    Binaries,
    /// With what it holds. Some programs always write such a heading, so an empty one is read.
    Unsupported(&'static str),
    End,
}

/// The section whose heading the next words spell, and how many tokens they are.
pub(super) fn spelled(tokens: &Tokens<'_>) -> Option<(Section, usize)> {
    const SEMI: Section = Section::Unsupported("semi-continuous variables");
    let Token { kind: Kind::Name, text, .. } = tokens.current else { return None };
    let is_any = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    let is_followed_by = |word: &str| tokens.following().text.eq_ignore_ascii_case(word);
    Some(match text.as_bytes()[0].to_ascii_lowercase() {
        b'm' if is_any(&["max", "maximize", "maximise", "maximum"]) => {
            (Section::Objective(true), 1)
        }
        b'm' if is_any(&["min", "minimize", "minimise", "minimum"]) => {
            (Section::Objective(false), 1)
        }
        b's' if is_any(&["st", "st.", "s.t."]) => (Section::Rows, 1),
        b's' if is_any(&["subject"]) && is_followed_by("to") => (Section::Rows, 2),
        b's' if is_any(&["such"]) && is_followed_by("that") => (Section::Rows, 2),
        b's' if is_any(&["semi"]) && is_followed_by("-") => (SEMI, 3),
        b's' if is_any(&["semi", "semis"]) => (SEMI, 1),
        b's' if is_any(&["sos"]) => (Section::Unsupported("special ordered sets"), 1),
        b'l' if is_any(&["lazy"]) && is_followed_by("constraints") => (Section::Rows, 2),
        b'u' if is_any(&["user"]) && is_followed_by("cuts") => (Section::Rows, 2),
        b'b' if is_any(&["bound", "bounds"]) => (Section::Bounds, 1),
        b'b' if is_any(&["bin", "binary", "binaries"]) => (Section::Binaries, 1),
        b'g' if is_any(&["general"]) && is_followed_by("constraints") => {
            (Section::Unsupported("general constraints"), 2)
        }
        b'g' if is_any(&["gen", "general", "generals"]) => (Section::Generals, 1),
        b'i' if is_any(&["int", "integer", "integers"]) => (Section::Generals, 1),
        b'p' if is_any(&["pwl", "pwlobj"]) => (Section::Unsupported("piecewise linear terms"), 1),
        b'e' if is_any(&["end"]) => (Section::End, 1),
        _ => return None,
    })
}

/// The same, unless the words are used as a name. `is_variable` tells whether there is one of that name.
pub(super) fn heading(
    tokens: &Tokens<'_>,
    is_variable: impl FnOnce(&str) -> bool,
) -> Option<(Section, usize)> {
    let Token { text, begins_line, is_unindented, .. } = tokens.current;
    let (section, length) = spelled(tokens)?;
    // No sum has two names in a row.
    if length == 2 {
        return Some((section, length));
    }
    let following = tokens.following();
    let is_alone = is_unindented && (following.begins_line || following.kind == Kind::EndOfFile);
    let is_used = match following.kind {
        Kind::Sign(_) => {
            length == 1
                && !matches!(section, Section::Objective(_) | Section::Rows | Section::Bounds)
        }
        kind => matches!(kind, Kind::Colon | Kind::Relation(_)),
    };
    (begins_line && (is_alone || !is_used && !is_variable(text))).then_some((section, length))
}

/// How a file lays out its lists of integers, which tells a variable called `gen` from the heading.
#[derive(Clone, Copy)]
pub(super) struct Layout<'a> {
    pub last_heading: Token<'a>,
    pub indents_entries: bool,
}

impl Layout<'_> {
    /// Whether the next word, which is both a variable's name and a heading, is the heading. `None` if it may
    /// be either.
    pub fn is_heading(self, tokens: &Tokens<'_>) -> Option<bool> {
        let (word, following) = (tokens.current, tokens.following());
        let is_capital = |token: Token<'_>| token.text.starts_with(char::is_uppercase);
        let is_above_entry = following.begins_line && !following.is_unindented;
        if !word.begins_line || self.last_heading.is_unindented && !word.is_unindented {
            Some(false)
        } else if following.kind == Kind::EndOfFile
            || word.is_unindented && (self.indents_entries || is_above_entry)
        {
            Some(true)
        } else if is_capital(word) != is_capital(self.last_heading) {
            Some(false)
        } else {
            None
        }
    }
}

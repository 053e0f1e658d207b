//! The words of the LP format. Line breaks mean little in it, and blanks are often left out.

/// These end a name.
const DELIMITERS: &str = "+-<>=:^*\\";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    /// The same with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Name,
    Number(f64),
    /// Plus or minus one.
    Sign(f64),
    Relation(Relation),
    Colon,
    /// `*`, `^` or `[`.
    Product,
    /// The `->` of an indicator constraint.
    Arrow,
    /// The `/*` of other formats.
    BlockComment,
    EndOfFile,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub line: usize,
    pub begins_line: bool,
    /// Whether it is in the first column.
    pub is_unindented: bool,
}

/// The tokens of a text, and then the end of the file for ever. A clone looks ahead.
#[derive(Clone)]
pub(super) struct Tokens<'a> {
    rest: &'a str,
    line: usize,
    begins_line: bool,
    pub current: Token<'a>,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let current = Token {
            kind: Kind::EndOfFile,
            text: "",
            line: 1,
            begins_line: true,
            is_unindented: true,
        };
        let mut tokens = Self { rest: text, line: 1, begins_line: true, current };
        tokens.take();
        tokens
    }

    /// The token after the current one.
    pub fn following(&self) -> Token<'a> {
        let mut ahead = self.clone();
        ahead.take();
        ahead.current
    }

    /// Gives the current token, and moves on.
    pub fn take(&mut self) -> Token<'a> {
        let before = self.rest;
        self.skip_blanks_and_comments();
        let skipped = &before[..before.len() - self.rest.len()];
        let is_unindented = skipped.ends_with('\n') || skipped.is_empty() && self.begins_line;
        let (kind, length) = match self.rest.as_bytes() {
            [] => (Kind::EndOfFile, 0),
            [b'-', b'>', ..] => (Kind::Arrow, 2),
            [b'<', b'-', b'>', ..] => (Kind::Arrow, 3),
            [b'/', b'*', ..] => (Kind::BlockComment, 2),
            [b'+', ..] => (Kind::Sign(1.0), 1),
            [b'-', ..] => (Kind::Sign(-1.0), 1),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Kind::Relation(Relation::AtMost), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Kind::Relation(Relation::AtLeast), 2),
            [b'=', b'=', ..] => (Kind::Relation(Relation::Equal), 2),
            [b'<', ..] => (Kind::Relation(Relation::AtMost), 1),
            [b'>', ..] => (Kind::Relation(Relation::AtLeast), 1),
            [b'=', ..] => (Kind::Relation(Relation::Equal), 1),
            [b':', ..] => (Kind::Colon, 1),
            [b'*' | b'^' | b'[', ..] => (Kind::Product, 1),
            _ => self.number().unwrap_or_else(|| (Kind::Name, self.name_length())),
        };
        let (text, rest) = self.rest.split_at(length);
        // An error at the end of the file is about its last word.
        let line = if kind == Kind::EndOfFile { self.current.line } else { self.line };
        let token = Token { kind, text, line, begins_line: self.begins_line, is_unindented };
        (self.rest, self.begins_line) = (rest, false);
        std::mem::replace(&mut self.current, token)
    }

    fn skip_blanks_and_comments(&mut self) {
        loop {
            let rest = self.rest.trim_start();
            let mut skipped = self.rest.len() - rest.len();
            if rest.starts_with('\\') {
                skipped += rest.find('\n').unwrap_or(rest.len());
            }
            if skipped == 0 {
                return;
            }
            let breaks = self.rest[..skipped].matches('\n').count();
            (self.line, self.begins_line) = (self.line + breaks, self.begins_line || breaks > 0);
            self.rest = &self.rest[skipped..];
        }
    }

    /// Within brackets a name may hold signs, as `x[-1]` does.
    fn name_length(&self) -> usize {
        let mut depth = 0_usize;
        let is_end = |letter: char| {
            depth = (depth + usize::from("[(".contains(letter)))
                .saturating_sub(usize::from("])".contains(letter)));
            letter.is_whitespace() || depth == 0 && DELIMITERS.contains(letter)
        };
        self.rest.find(is_end).unwrap_or(self.rest.len())
    }

    /// The number that comes next. A name may follow it directly, as in `3x`, even one like `e`.
    fn number(&self) -> Option<(Kind, usize)> {
        let bytes = self.rest.as_bytes();
        let digits = |from: usize| {
            from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count()
        };
        let mut end = digits(0);
        if bytes.get(end) == Some(&b'.') {
            end = digits(end + 1);
        }
        match bytes[end..] {
            [b'e' | b'E', b'0'..=b'9', ..] => end = digits(end + 1),
            [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => end = digits(end + 2),
            _ => {}
        }
        Some((Kind::Number(self.rest[..end].parse().ok()?), end))
    }
}

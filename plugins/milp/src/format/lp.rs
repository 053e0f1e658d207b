//! CPLEX's LP format.

use super::builder::{Builder, ParseError, Parsed, Row, shortened};
use super::lp_sections::{self, Layout, Section};
use super::lp_tokens::{Kind, Relation, Token, Tokens};

/// Whether a file must have its `end`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Required,
    Optional,
}

struct Reader<'a> {
    builder: Builder,
    tokens: Tokens<'a>,
    layout: Layout<'a>,
    /// Their bounds are narrowed at the end, since the sections come in any order.
    binaries: Vec<usize>,
    /// The variables that a list of integers was the first to name, with that line.
    first_listed: Vec<(usize, usize)>,
}

/// Whether `text` begins as an LP file does.
pub(super) fn begins_file(text: &str) -> bool {
    let first = lp_sections::spelled(&Tokens::new(text));
    matches!(first, Some((Section::Objective(_) | Section::Rows, _)))
}

pub(super) fn parse(text: &str, name: &str, end: End) -> Result<Parsed, ParseError> {
    let tokens = Tokens::new(text);
    let first_term = tokens.following();
    let mut reader = Reader {
        builder: Builder::new(name),
        layout: Layout {
            last_heading: tokens.current,
            indents_entries: first_term.begins_line && !first_term.is_unindented,
        },
        tokens,
        binaries: Vec::new(),
        first_listed: Vec::new(),
    };
    reader.objective()?;
    let may_end = match reader.sections()? {
        Some(Section::End) => true,
        Some(Section::Binaries) => reader.is_whole(text.ends_with('\n')),
        _ => false,
    };
    if !may_end && end == End::Required {
        return Err(reader.builder.error(
            "the file is cut short: it has no `end`. If it is whole, add that line or give --relaxed",
        ));
    }
    reader.finish()
}

impl Reader<'_> {
    /// Reads all after the objective. Gives the last section.
    fn sections(&mut self) -> Result<Option<Section>, ParseError> {
        let mut section = None;
        while self.tokens.current.kind != Kind::EndOfFile {
            self.builder.line = self.tokens.current.line;
            if section == Some(Section::End) {
                return Err(self.expected("nothing after `end`"));
            }
            let is_in_list = matches!(section, Some(Section::Generals | Section::Binaries));
            let heading = if is_in_list { self.heading_in_list()? } else { self.heading() };
            if let Some((next, length)) = heading {
                if matches!(next, Section::Objective(_)) {
                    return Err(self.builder.unsupported("several objectives"));
                }
                self.skip_heading(length);
                section = Some(next);
                continue;
            }
            match section {
                Some(Section::Rows) => self.row()?,
                Some(Section::Bounds) => self.bound()?,
                Some(Section::Generals) => drop(self.integer()?),
                Some(Section::Binaries) => {
                    let place = self.integer()?;
                    self.binaries.push(place);
                }
                Some(Section::Unsupported(what)) => return Err(self.builder.unsupported(what)),
                _ => return Err(self.expected("a sign, or `subject to`")),
            }
        }
        Ok(section)
    }

    /// Many generators write no `end` after their binaries. Such a file is whole if no more of that list can be
    /// missing: each other variable has a type, or has a bound where no binary has. With no line end either,
    /// the others must be fractions, which no list of general integers would name.
    fn is_whole(&self, has_line_end: bool) -> bool {
        let variables = &self.builder.variables;
        let bounds_tell = self.binaries.iter().all(|&place| !variables[place].has_bound());
        let mut untyped = variables.iter().filter(|variable| !variable.is_integer);
        !self.binaries.is_empty()
            && self.first_listed.is_empty()
            && untyped.all(|variable| {
                bounds_tell && variable.has_bound() && (has_line_end || variable.upper == Some(1.0))
            })
    }

    fn finish(mut self) -> Result<Parsed, ParseError> {
        // Programs list every integer, used or not, so this may well be no slip.
        if let Some(&(place, line)) = self.first_listed.first() {
            let name = self.builder.variables[place].name.clone();
            self.builder.line = line;
            self.builder.warn(&name, "is listed as an integer, but is in no row: is it misspelt?");
        }
        for place in self.binaries {
            self.builder.variables[place].make_binary();
        }
        if let Some((name, line)) = self.builder.negative_without_lower_bound() {
            self.builder.line = line;
            self.builder.warn(
                &name,
                "has a negative upper bound, and its lower one is 0 unless it is given",
            );
        }
        self.builder.finish()
    }

    fn heading(&self) -> Option<(Section, usize)> {
        lp_sections::heading(&self.tokens, |name| self.builder.place_of(name).is_some())
    }

    fn heading_in_list(&self) -> Result<Option<(Section, usize)>, ParseError> {
        let word = self.tokens.current.text;
        let spelled = lp_sections::spelled(&self.tokens);
        if spelled.is_none() || self.builder.place_of(word).is_none() {
            return Ok(self.heading());
        }
        match self.layout.is_heading(&self.tokens) {
            Some(is_heading) => Ok(spelled.filter(|_| is_heading)),
            None => Err(self.builder.error(format!(
                "`{word}` may be a heading or the variable of that name: indent the variables, and not the headings"
            ))),
        }
    }

    fn skip_heading(&mut self, length: usize) {
        self.layout.last_heading = self.tokens.current;
        let is_lazy = self.tokens.current.text.eq_ignore_ascii_case("lazy");
        for _ in 0..length {
            self.tokens.take();
        }
        // Gurobi says how lazy its lazy rows are.
        if is_lazy && !self.tokens.current.begins_line && self.tokens.following().begins_line {
            self.constant();
        }
    }

    fn expected(&mut self, what: &str) -> ParseError {
        let Token { kind, text, line, .. } = self.tokens.current;
        self.builder.line = line;
        match kind {
            Kind::Product => self.builder.unsupported("quadratic terms"),
            Kind::BlockComment => {
                self.builder.error("`/*` begins no comment in an LP file: use a backslash")
            }
            Kind::Arrow => self.builder.unsupported("indicator constraints"),
            Kind::EndOfFile => {
                self.builder.error(format!("the file is cut short: expected {what}"))
            }
            _ => self.builder.error(format!("expected {what}, not `{}`", shortened(text))),
        }
    }

    fn objective(&mut self) -> Result<(), ParseError> {
        let first = self.tokens.current.text.to_ascii_lowercase();
        if first.starts_with('/')
            || first.starts_with('m') && self.tokens.following().kind == Kind::Colon
        {
            self.builder.line = self.tokens.current.line;
            return Err(self.builder.error("this is lp_solve's LP format, and only CPLEX's is read: `lp_solve -wfmps` converts it"));
        }
        let maximizes = match self.heading() {
            Some((Section::Objective(maximizes), _)) => maximizes,
            Some((Section::Rows, _)) => return Ok(()),
            _ => {
                return Err(
                    self.expected("an LP file's `minimize` or `maximize`, or an MPS file's NAME")
                );
            }
        };
        self.builder.line = self.tokens.take().line;
        if self.tokens.current.text.eq_ignore_ascii_case("multi")
            && self.tokens.following().text == "-"
        {
            return Err(self.builder.unsupported("several objectives"));
        }
        self.label();
        (self.builder.maximizes, self.builder.offset) = (maximizes, self.sum(None)?);
        Ok(())
    }

    /// The name before a colon, which may be a number.
    fn label(&mut self) -> Option<String> {
        let is_word = matches!(self.tokens.current.kind, Kind::Name | Kind::Number(_));
        let name =
            (is_word && self.tokens.following().kind == Kind::Colon).then(|| self.tokens.take())?;
        self.tokens.take();
        Some(name.text.to_owned())
    }

    /// Adds the terms of a sum to `row`, or to the objective. Gives its constant.
    fn sum(&mut self, row: Option<usize>) -> Result<f64, ParseError> {
        let (mut constant, mut is_first) = (0.0, true);
        loop {
            let sign = self.signs();
            if sign.is_none() && (!is_first || self.heading().is_some()) {
                return Ok(constant);
            }
            is_first = false;
            self.builder.line = self.tokens.current.line;
            let Kind::Number(number) = self.tokens.current.kind else {
                match self.tokens.current.kind {
                    Kind::Name => self.term(row, sign.unwrap_or(1.0))?,
                    Kind::Relation(_) | Kind::EndOfFile if sign.is_none() => return Ok(constant),
                    _ => return Err(self.expected("a term")),
                }
                continue;
            };
            self.tokens.take();
            let value = sign.unwrap_or(1.0) * number;
            if self.tokens.current.text == "*" && self.tokens.following().kind == Kind::Name {
                self.tokens.take();
            }
            if self.tokens.current.kind == Kind::Name && self.heading().is_none() {
                self.term(row, value)?;
            } else {
                constant += value;
            }
        }
    }

    fn term(&mut self, row: Option<usize>, value: f64) -> Result<(), ParseError> {
        // As names, the parts of `3 (x + y)`, `1,5x` and `1/2x` would change the program in silence.
        let name = self.tokens.current.text;
        let is_arithmetic = name.starts_with([',', '/', '\u{2212}', '\u{2013}'])
            || name.starts_with('(') && (!name.contains(')') || name.contains(['+', '*']));
        if is_arithmetic {
            return Err(self.expected("a variable after a plain number, as in `- 0.5 x`"));
        }
        let variable = self.builder.variable(self.tokens.take().text);
        self.builder.add(row, variable, value)
    }

    /// The product of the signs that come next, if any do.
    fn signs(&mut self) -> Option<f64> {
        let mut product = None;
        while let Kind::Sign(sign) = self.tokens.current.kind {
            product = Some(product.unwrap_or(1.0) * sign);
            self.tokens.take();
        }
        product
    }

    /// A number with its signs, which may be infinite.
    fn constant(&mut self) -> Option<f64> {
        let sign = self.signs().unwrap_or(1.0);
        let Token { kind, text, .. } = self.tokens.current;
        let value = match kind {
            Kind::Number(value) => value,
            _ if ["inf", "infinity"].iter().any(|word| word.eq_ignore_ascii_case(text)) => {
                f64::INFINITY
            }
            _ => return None,
        };
        self.tokens.take();
        Some(sign * value)
    }

    fn relation(&mut self) -> Option<Relation> {
        let Kind::Relation(relation) = self.tokens.current.kind else { return None };
        self.tokens.take();
        Some(relation)
    }

    /// The `3 <=` of `3 <= x`, as `>= 3`.
    fn left_side(&mut self) -> Option<(Relation, f64)> {
        let before = self.tokens.clone();
        let found = self.constant().and_then(|value| Some((self.relation()?.mirrored(), value)));
        if found.is_none() {
            self.tokens = before;
        }
        found
    }

    fn right_side(&mut self) -> Result<Option<(Relation, f64)>, ParseError> {
        let Some(relation) = self.relation() else { return Ok(None) };
        let value = self.constant().ok_or_else(|| self.expected("a number"))?;
        Ok(Some((relation, value)))
    }

    fn row(&mut self) -> Result<(), ParseError> {
        let (row, label) = (self.builder.rows.len(), self.label());
        let before = self.tokens.clone();
        // `0 >= 1` is a row with no terms, and no range.
        let left = self.left_side().filter(|_| self.is_sum_next());
        if left.is_none() {
            self.tokens = before;
        }
        let first_line = self.tokens.current.line;
        let constant = self.sum(Some(row))?;
        let is_on_one_line = self.builder.line == first_line;
        let right = self.right_side()?;
        if let (Some((left, _)), Some((right, _))) = (left, right) {
            let is_range = left == right.mirrored() && left != Relation::Equal;
            if !is_range || label.is_none() && !is_on_one_line {
                self.builder.line = first_line;
                return Err(self.builder.error(
                    "it is unclear where this row ends: give each row a name, and write a range as `1 <= x + y <= 2`",
                ));
            }
        }
        if left.is_none() && right.is_none() {
            return Err(self.expected("a sign, `<=`, `>=` or `=`"));
        }
        // Taken as the start of the next row, the `+ y` of `x <= 3 + y` would silently change both.
        let Token { kind, begins_line, .. } = self.tokens.current;
        let is_labelled = self.tokens.following().kind == Kind::Colon;
        if !(begins_line || is_labelled || kind == Kind::EndOfFile) {
            return Err(self.expected("a new line or a row's name after the right-hand side"));
        }
        let (mut lower, mut upper) = (f64::NEG_INFINITY, f64::INFINITY);
        for (relation, value) in left.into_iter().chain(right) {
            if relation != Relation::AtMost {
                lower = value - constant;
            }
            if relation != Relation::AtLeast {
                upper = value - constant;
            }
        }
        let name = label.unwrap_or_else(|| format!("R{}", row + 1));
        self.builder.rows.push(Row { name, lower, upper });
        Ok(())
    }

    /// Whether a term with a variable comes next.
    fn is_sum_next(&mut self) -> bool {
        let before = self.tokens.clone();
        let has_number = self.constant().is_some();
        let Token { kind, begins_line, .. } = self.tokens.current;
        let is_sum = kind == Kind::Name && !(has_number && begins_line);
        self.tokens = before;
        is_sum
    }

    fn bound(&mut self) -> Result<(), ParseError> {
        let left = self.left_side();
        if self.tokens.current.kind != Kind::Name {
            return Err(self.expected("a bound, such as `0 <= x <= 5`"));
        }
        let name = self.tokens.take().text;
        let place = self.builder.variable(name);
        let mut sides: Vec<_> = left.into_iter().chain(self.right_side()?).collect();
        if sides.is_empty() {
            if !self.tokens.current.text.eq_ignore_ascii_case("free") {
                return Err(self.expected("`<=`, `>=`, `=` or `free`"));
            }
            self.tokens.take();
            sides = vec![(Relation::AtLeast, f64::NEG_INFINITY), (Relation::AtMost, f64::INFINITY)];
        }
        for (relation, value) in sides {
            let lower = (relation != Relation::AtMost).then_some(value);
            let upper = (relation != Relation::AtLeast).then_some(value);
            self.builder.bound(place, lower, upper)?;
        }
        Ok(())
    }

    fn integer(&mut self) -> Result<usize, ParseError> {
        if self.tokens.current.kind != Kind::Name {
            return Err(self.expected("a variable"));
        }
        let Token { text, line, begins_line, is_unindented, .. } = self.tokens.take();
        if begins_line {
            self.layout.indents_entries = !is_unindented;
        }
        let is_new = self.builder.place_of(text).is_none();
        let place = self.builder.variable(text);
        if is_new {
            self.first_listed.push((place, line));
        }
        self.builder.variables[place].is_integer = true;
        Ok(place)
    }
}

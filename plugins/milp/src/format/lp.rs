//! CPLEX's LP format.

use super::builder::{Builder, ParseError, Parsed, Row, shortened};
use super::lp_tokens::{Kind, Relation, Token, Tokens};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    /// With whether it maximizes.
    Objective(bool),
    Rows,
    Bounds,
    Generals,
    Binaries,
    SemiContinuous,
    Unsupported(&'static str),
    End,
}

struct Reader<'a> {
    builder: Builder,
    tokens: Tokens<'a>,
    /// Their bounds are narrowed at the end, since the sections come in any order.
    binaries: Vec<usize>,
}

pub(super) fn parse(text: &str, name: &str) -> Result<Parsed, ParseError> {
    let mut reader =
        Reader { builder: Builder::new(name), tokens: Tokens::new(text), binaries: Vec::new() };
    reader.objective()?;
    let mut section = None;
    while reader.tokens.current.kind != Kind::EndOfFile && section != Some(Section::End) {
        reader.builder.line = reader.tokens.current.line;
        let is_listed = matches!(section, Some(Section::Generals | Section::Binaries))
            && reader.is_variable_next();
        if !is_listed && let Some(next) = reader.take_keyword() {
            section = Some(next);
            match next {
                Section::Objective(_) => {
                    return Err(reader.builder.unsupported("several objectives"));
                }
                Section::Unsupported(what) => return Err(reader.builder.unsupported(what)),
                _ => continue,
            }
        }
        match section {
            Some(Section::Rows) => reader.row()?,
            Some(Section::Bounds) => reader.bound()?,
            Some(Section::Generals) => drop(reader.integer()?),
            Some(Section::Binaries) => reader.integer().map(|place| reader.binaries.push(place))?,
            // Some programs always write this heading.
            Some(Section::SemiContinuous) => {
                return Err(reader.builder.unsupported("semi-continuous variables"));
            }
            _ => return Err(reader.expected("a sign, or `subject to`")),
        }
    }
    if reader.tokens.current.kind != Kind::EndOfFile {
        return Err(reader.expected("nothing after `end`"));
    }
    // The usual generators write no `end` after their binaries.
    if !matches!(section, Some(Section::End | Section::Binaries)) {
        reader.builder.warn("end", "is missing: the file may be cut short");
    }
    for place in reader.binaries {
        let variable = &mut reader.builder.variables[place];
        variable.lower = Some(variable.lower.map_or(0.0, |lower| lower.max(0.0)));
        variable.upper = Some(variable.upper.map_or(1.0, |upper| upper.min(1.0)));
    }
    reader.builder.finish()
}

impl Reader<'_> {
    /// The section that the next words begin, and how many tokens they are.
    fn keyword(&self) -> Option<(Section, usize)> {
        let Token { kind: Kind::Name, text, begins_line, is_unindented, .. } = self.tokens.current
        else {
            return None;
        };
        let is_any = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        let is_followed_by = |word: &str| self.tokens.following().text.eq_ignore_ascii_case(word);
        let found = match text.as_bytes()[0].to_ascii_lowercase() {
            b'm' if is_any(&["max", "maximize", "maximise", "maximum"]) => {
                (Section::Objective(true), 1)
            }
            b'm' if is_any(&["min", "minimize", "minimise", "minimum"]) => {
                (Section::Objective(false), 1)
            }
            b's' if is_any(&["st", "st.", "s.t."]) => (Section::Rows, 1),
            b's' if is_any(&["subject"]) && is_followed_by("to") => (Section::Rows, 2),
            b's' if is_any(&["such"]) && is_followed_by("that") => (Section::Rows, 2),
            b's' if is_any(&["semi"]) && is_followed_by("-") => (Section::SemiContinuous, 3),
            b's' if is_any(&["semi", "semis"]) => (Section::SemiContinuous, 1),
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
            b'p' if is_any(&["pwl", "pwlobj"]) => {
                (Section::Unsupported("piecewise linear terms"), 1)
            }
            b'e' if is_any(&["end"]) => (Section::End, 1),
            _ => return None,
        };
        // A row or a variable may be called as a section is. A heading then has a line to itself.
        let following = self.tokens.following();
        let is_alone =
            is_unindented && (following.begins_line || following.kind == Kind::EndOfFile);
        let is_used = match following.kind {
            Kind::Sign(_) => {
                found.1 == 1
                    && !matches!(found.0, Section::Objective(_) | Section::Rows | Section::Bounds)
            }
            kind => matches!(kind, Kind::Colon | Kind::Relation(_)),
        };
        let is_name = is_used || self.builder.place_of(text).is_some();
        (begins_line && (!is_name || is_alone)).then_some(found)
    }

    /// Some programs list their integers in the first column, where one that is called `gen` looks like a heading.
    fn is_variable_next(&mut self) -> bool {
        let name = self.tokens.current.text;
        let is_known = self.builder.place_of(name).is_some()
            && self.tokens.following().kind != Kind::EndOfFile;
        if is_known && self.keyword().is_some() {
            self.builder
                .warn(name, "is taken for the variable of that name, and not for a heading");
        }
        is_known
    }

    fn take_keyword(&mut self) -> Option<Section> {
        let (section, length) = self.keyword()?;
        for _ in 0..length {
            self.tokens.take();
        }
        // Gurobi says how lazy its lazy rows are.
        if length == 2 && !self.tokens.current.begins_line && self.tokens.following().begins_line {
            self.constant();
        }
        Some(section)
    }

    fn expected(&mut self, what: &str) -> ParseError {
        let Token { kind, text, line, .. } = self.tokens.current;
        self.builder.line = line;
        match kind {
            Kind::Product => self.builder.unsupported("quadratic terms"),
            Kind::Arrow => self.builder.unsupported("indicator constraints"),
            Kind::EndOfFile => self.builder.error(format!("expected {what}, but the file ends")),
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
        let Some((Section::Objective(maximizes), _)) = self.keyword() else {
            return Err(
                self.expected("an LP file's `minimize` or `maximize`, or an MPS file's NAME")
            );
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
            if sign.is_none() && (!is_first || self.keyword().is_some()) {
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
            if self.tokens.current.kind == Kind::Name && self.keyword().is_none() {
                self.term(row, value)?;
            } else {
                constant += value;
            }
        }
    }

    fn term(&mut self, row: Option<usize>, value: f64) -> Result<(), ParseError> {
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
        let constant = self.sum(Some(row))?;
        let right = self.right_side()?;
        if left.is_none() && right.is_none() {
            return Err(self.expected("a sign, `<=`, `>=` or `=`"));
        }
        // Taken as the start of the next row, the `+ y` of `x <= 3 + y` would silently change both.
        let Token { kind, begins_line, .. } = self.tokens.current;
        let is_labelled = self.tokens.following().kind == Kind::Colon;
        if !(begins_line || is_labelled || kind == Kind::EndOfFile) {
            return Err(self.expected("a new line or a row's name after the right-hand side"));
        }
        let (mut lower, mut upper) = (None, None);
        for (relation, value) in left.into_iter().chain(right) {
            restrict((&mut lower, &mut upper), relation, value - constant);
        }
        self.builder.rows.push(Row {
            name: label.unwrap_or_else(|| format!("R{}", row + 1)),
            lower: lower.unwrap_or(f64::NEG_INFINITY),
            upper: upper.unwrap_or(f64::INFINITY),
        });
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
        let variable = &mut self.builder.variables[place];
        for (relation, value) in sides {
            restrict((&mut variable.lower, &mut variable.upper), relation, value);
        }
        if variable.lower.is_none() && variable.upper.is_some_and(|upper| upper < 0.0) {
            self.builder.warn(
                name,
                "has a negative upper bound, and its lower one is 0 unless it is given",
            );
        }
        Ok(())
    }

    fn integer(&mut self) -> Result<usize, ParseError> {
        if self.tokens.current.kind != Kind::Name {
            return Err(self.expected("a variable"));
        }
        let place = self.builder.variable(self.tokens.take().text);
        self.builder.variables[place].is_integer = true;
        Ok(place)
    }
}

fn restrict((lower, upper): (&mut Option<f64>, &mut Option<f64>), relation: Relation, value: f64) {
    if relation != Relation::AtMost {
        *lower = Some(value);
    }
    if relation != Relation::AtLeast {
        *upper = Some(value);
    }
}

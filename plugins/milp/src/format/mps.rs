//! The MPS format, free or fixed.

use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::{Builder, ParseError, Parsed, Row, shortened};

/// The columns of the six fields of a fixed line, whose names may hold blanks.
const FIXED_FIELDS: [(usize, usize); 6] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    /// Also the rows that a solver may add late, which are plain rows to us.
    Rows,
    Columns,
    RightSides,
    Ranges,
    Bounds,
    End,
}

/// What a row's name stands for.
#[derive(Clone, Copy)]
enum RowKind {
    Objective,
    /// A further row of type N.
    Ignored,
    Constraint(usize),
}

struct Constraint {
    /// `L`, `G` or `E`.
    sense: u8,
    side: Option<f64>,
    range: Option<f64>,
}

struct Reader<'a> {
    builder: Builder,
    rows: FxHashMap<&'a str, RowKind>,
    constraints: Vec<Constraint>,
    objective_name: Option<&'a str>,
    has_objective: bool,
    is_in_integers: bool,
    /// The right-hand side of the objective, which is minus its constant.
    objective_side: Option<f64>,
    /// The column that is being read, and the rows that it has named so far.
    column: Option<(usize, FxHashSet<Option<usize>>)>,
    /// The name of the set in each of the last three sections.
    sets: [Option<&'a str>; 3],
}

/// Whether this is the first line of an MPS file.
pub(super) fn begins_file(line: &str) -> bool {
    let word = line.split_whitespace().next().unwrap_or_default().to_ascii_uppercase();
    ["NAME", "ROWS", "OBJSENSE", "OBJSENS", "OBJNAME"].contains(&&*word)
}

/// Takes the file as free, and failing that as fixed. The error is of the one that came further.
pub(super) fn parse(text: &str, name: &str) -> Result<Parsed, ParseError> {
    let reach = |error: &ParseError| error.line.unwrap_or(usize::MAX);
    parse_as(text, name, false).or_else(|free| {
        parse_as(text, name, true)
            .map_err(|fixed| if reach(&fixed) > reach(&free) { fixed } else { free })
    })
}

fn parse_as(text: &str, name: &str, is_fixed: bool) -> Result<Parsed, ParseError> {
    let mut reader = Reader {
        builder: Builder::new(name),
        rows: FxHashMap::default(),
        constraints: Vec::new(),
        objective_name: None,
        has_objective: false,
        is_in_integers: false,
        objective_side: None,
        column: None,
        sets: [None; 3],
    };
    let (mut section, mut fields) = (Section::Name, Vec::new());
    let mut lines = text.lines().zip(1..);
    while let Some((line, number)) = lines.next() {
        reader.builder.line = number;
        if line.starts_with('*') {
            // PuLP states the sense in a comment alone.
            reader.builder.maximizes |= line.trim().eq_ignore_ascii_case("*SENSE:Maximize");
            continue;
        }
        fields.clear();
        fields.extend(line.split_whitespace());
        if fields.is_empty() {
            continue;
        }
        if let Some(next) = reader.header(line, &fields, section)? {
            section = next;
            if section == Section::End {
                reader.notes(lines)?;
                return reader.finish();
            }
            continue;
        }
        if is_fixed && !line.contains("'MARKER'") && section != Section::Sense {
            fields = fixed_fields(line)
                .ok_or_else(|| reader.builder.error("a field is out of its columns"))?;
        }
        reader.data(section, &fields)?;
    }
    Err(reader.builder.error("the file is cut short: it has no ENDATA"))
}

/// The fields of a fixed line that are not empty, unless it has text between them.
fn fixed_fields(line: &str) -> Option<Vec<&str>> {
    let part =
        |from: usize, to: usize| line.get(from.min(line.len())..to.min(line.len())).map(str::trim);
    let (mut fields, mut last_end) = (Vec::new(), 0);
    for (from, to) in FIXED_FIELDS {
        part(last_end, from).filter(|gap| gap.is_empty())?;
        fields.extend(Some(part(from, to)?).filter(|field| !field.is_empty()));
        last_end = to;
    }
    Some(fields)
}

impl<'a> Reader<'a> {
    /// The section that this line begins, if it begins one.
    fn header(
        &mut self,
        line: &str,
        fields: &[&'a str],
        current: Section,
    ) -> Result<Option<Section>, ParseError> {
        let is_indented = line.starts_with(char::is_whitespace);
        if is_indented && fields.len() > 1 && current != Section::Name {
            return Ok(None);
        }
        // A free file may begin its data in the first column, with a row or a set that is called RHS.
        let is_alone = fields.len() == 1;
        let section = match &*fields[0].to_ascii_uppercase() {
            "NAME" if self.rows.is_empty() => return Ok(Some(Section::Name)),
            "OBJSENSE" | "OBJSENS" => Section::Sense,
            "OBJNAME" => Section::ObjectiveName,
            "ROWS" | "USERCUTS" | "LAZYCONS" if is_alone => Section::Rows,
            "COLUMNS" if is_alone => Section::Columns,
            "RHS" if is_alone => Section::RightSides,
            "RANGES" if is_alone => Section::Ranges,
            "BOUNDS" if is_alone => Section::Bounds,
            "ENDATA" => Section::End,
            "QUADOBJ" | "QMATRIX" | "QSECTION" | "QCMATRIX" => {
                return Err(self.builder.unsupported("quadratic terms"));
            }
            "CSECTION" => return Err(self.builder.unsupported("cones")),
            "SOS" | "SETS" if is_alone => {
                return Err(self.builder.unsupported("special ordered sets"));
            }
            "INDICATORS" => return Err(self.builder.unsupported("indicator constraints")),
            "GENCONS" | "PWLOBJ" | "PWLNAM" | "PWLCON" => {
                return Err(self.builder.unsupported("general and piecewise linear constraints"));
            }
            _ if is_alone
                && !is_indented
                && !matches!(current, Section::Sense | Section::ObjectiveName) =>
            {
                return Err(self
                    .builder
                    .error(format!("unknown section `{}`", shortened(fields[0]))));
            }
            _ => return Ok(None),
        };
        if !is_alone && section != Section::End {
            self.data(section, &fields[1..])?;
        }
        Ok(Some(section))
    }

    /// Some files have notes after ENDATA. A section there, such as a quadratic objective, is no note.
    fn notes(&mut self, lines: impl Iterator<Item = (&'a str, usize)>) -> Result<(), ParseError> {
        const SECTIONS: &str = "ROWS COLUMNS RHS RANGES BOUNDS OBJSENSE QUADOBJ QMATRIX QSECTION \
            QCMATRIX CSECTION SOS SETS INDICATORS GENCONS PWLOBJ";
        for (line, number) in lines {
            let word = line.split(char::is_whitespace).next().unwrap_or_default();
            if SECTIONS.split(' ').any(|section| section.eq_ignore_ascii_case(word)) {
                self.builder.line = number;
                return Err(self.builder.error(format!("the section {word} stands after ENDATA")));
            }
        }
        Ok(())
    }

    fn data(&mut self, section: Section, fields: &[&'a str]) -> Result<(), ParseError> {
        // In the place of a further row, `$` begins a comment.
        let is_comment = |&(place, field): &(usize, &&str)| {
            place >= 2
                && field.starts_with('$')
                && !self.rows.contains_key(*field)
                && self.builder.place_of(field).is_none()
        };
        let fields = &fields
            [..fields.iter().enumerate().find(is_comment).map_or(fields.len(), |found| found.0)];
        match (section, fields) {
            (Section::Sense, [sense]) => {
                self.builder.maximizes = match &*sense.to_ascii_uppercase() {
                    "MAX" | "MAXIMIZE" | "MAXIMISE" => true,
                    "MIN" | "MINIMIZE" | "MINIMISE" => false,
                    _ => return Err(self.builder.error("expected MAX or MIN")),
                };
            }
            (Section::ObjectiveName, [name]) => self.objective_name = Some(name),
            (Section::Rows, [kind, name]) => self.row(kind, name)?,
            (Section::Rows, [kind, _, _, _, _, _]) if *kind == "N" => {
                return Err(self.builder.unsupported("several objectives"));
            }
            (Section::Rows, _) => {
                return Err(self.builder.error("expected a row's type and its name"));
            }
            (Section::Columns, [.., "'MARKER'", marker]) => match *marker {
                "'INTORG'" | "'INTEND'" => self.is_in_integers = *marker == "'INTORG'",
                "'SOSORG'" | "'SOSEND'" => {
                    return Err(self.builder.unsupported("special ordered sets"));
                }
                _ => return Err(self.builder.error("expected 'INTORG' or 'INTEND'")),
            },
            (Section::Columns, [name, pairs @ ..]) => self.column(name, pairs)?,
            (Section::RightSides | Section::Ranges, _) => self.sides(section, fields)?,
            (Section::Bounds, [kind, rest @ ..]) => self.bound(kind, rest)?,
            _ => return Err(self.builder.error("expected a section, such as ROWS")),
        }
        Ok(())
    }

    fn row(&mut self, kind: &str, name: &'a str) -> Result<(), ParseError> {
        let kind = match kind.to_ascii_uppercase().as_bytes() {
            b"N" if self.has_objective
                || self.objective_name.is_some_and(|named| named != name) =>
            {
                RowKind::Ignored
            }
            b"N" => {
                self.has_objective = true;
                RowKind::Objective
            }
            &[sense @ (b'L' | b'G' | b'E')] => {
                self.constraints.push(Constraint { sense, side: None, range: None });
                self.builder.rows.push(Row { name: name.to_owned(), lower: 0.0, upper: 0.0 });
                RowKind::Constraint(self.constraints.len() - 1)
            }
            _ => return Err(self.builder.error("a row's type must be N, L, G or E")),
        };
        match self.rows.insert(name, kind) {
            Some(_) => {
                Err(self.builder.error(format!("a second row is called `{}`", shortened(name))))
            }
            None => Ok(()),
        }
    }

    fn column(&mut self, name: &str, pairs: &[&str]) -> Result<(), ParseError> {
        let is_known = self.builder.place_of(name).is_some();
        let variable = self.builder.variable(name);
        self.builder.variables[variable].is_integer |= self.is_in_integers;
        let mut named = match self.column.take() {
            Some((current, named)) if current == variable => named,
            _ if is_known => {
                self.builder
                    .warn(name, "comes back after other columns, and is read as one column");
                FxHashSet::default()
            }
            _ => FxHashSet::default(),
        };
        for (row, value) in self.pairs(pairs)? {
            let row = match row {
                RowKind::Objective => None,
                RowKind::Constraint(row) => Some(row),
                RowKind::Ignored => continue,
            };
            if !named.insert(row) {
                self.builder.warn(name, "has two values in one row, which are added up");
            }
            self.builder.add(row, variable, value)?;
        }
        self.column = Some((variable, named));
        Ok(())
    }

    /// A line of right-hand sides or of ranges, which may leave out the name of its set.
    fn sides(&mut self, section: Section, fields: &[&'a str]) -> Result<(), ParseError> {
        let (set, pairs) = fields.split_at(fields.len() % 2);
        let pairs = self.pairs(pairs)?;
        self.only_set(usize::from(section == Section::Ranges), set.first().copied())?;
        for (row, value) in pairs {
            let place = match (row, section) {
                (RowKind::Constraint(row), Section::Ranges) => &mut self.constraints[row].range,
                (RowKind::Constraint(row), _) => &mut self.constraints[row].side,
                (RowKind::Objective, Section::RightSides) => &mut self.objective_side,
                _ => continue,
            };
            if place.replace(value).is_some_and(|earlier| earlier.total_cmp(&value).is_ne()) {
                return Err(self
                    .builder
                    .error("this row has another value above: keep one of the two"));
            }
        }
        Ok(())
    }

    fn bound(&mut self, kind: &str, fields: &[&'a str]) -> Result<(), ParseError> {
        let kind = kind.to_ascii_uppercase();
        let has_value = match &*kind {
            "UP" | "LO" | "FX" | "UI" | "LI" => true,
            "FR" | "MI" | "PL" | "BV" => false,
            "SC" | "SI" => return Err(self.builder.unsupported("semi-continuous variables")),
            _ => {
                return Err(self
                    .builder
                    .error(format!("unknown type of bound `{}`", shortened(&kind))));
            }
        };
        let (set, name, value) = match *fields {
            [set, name, value] => (Some(set), name, self.number(value)?),
            [name, value]
                if has_value
                    || self.builder.place_of(value).is_none() && self.number(value).is_ok() =>
            {
                (None, name, self.number(value)?)
            }
            [set, name] => (Some(set), name, 0.0),
            [name] if !has_value => (None, name, 0.0),
            _ => {
                return Err(self
                    .builder
                    .error("expected a bound's type, its set, a column and a value"));
            }
        };
        self.only_set(2, set)?;
        // Some programs leave unused columns out.
        if self.builder.place_of(name).is_none() {
            self.builder.warn(name, "has a bound, but is not among the COLUMNS");
        }
        let place = self.builder.variable(name);
        let variable = &mut self.builder.variables[place];
        variable.is_integer |= matches!(&*kind, "UI" | "LI");
        let (lower, upper) = match &*kind {
            "UP" | "UI" => (None, Some(value)),
            "LO" | "LI" => (Some(value), None),
            "FX" => (Some(value), Some(value)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            _ => {
                variable.make_binary();
                (None, None)
            }
        };
        self.builder.bound(place, lower, upper)
    }

    /// Of several sets in a section, some solvers read the first and others all.
    fn only_set(&mut self, section: usize, set: Option<&'a str>) -> Result<(), ParseError> {
        let Some(set) = set else { return Ok(()) };
        let first = *self.sets[section].get_or_insert(set);
        if first == set {
            return Ok(());
        }
        Err(self.builder.error(format!(
            "`{}` is a second set beside `{}`, and solvers differ on which holds: keep one, or give both one name",
            shortened(set),
            shortened(first),
        )))
    }

    fn pairs(&self, fields: &[&str]) -> Result<Vec<(RowKind, f64)>, ParseError> {
        let (pairs, []) = fields.as_chunks() else {
            return Err(self.builder.error("expected pairs of a row and a value"));
        };
        let pair = |&[name, value]: &[&str; 2]| {
            let unknown = || self.builder.error(format!("there is no row `{}`", shortened(name)));
            Ok((*self.rows.get(name).ok_or_else(unknown)?, self.number(value)?))
        };
        pairs.iter().map(pair).collect()
    }

    /// Fortran writes a `D` for the `E` of an exponent.
    fn number(&self, text: &str) -> Result<f64, ParseError> {
        let number = text.parse().or_else(|_| text.replace(['D', 'd'], "e").parse::<f64>());
        let fault = || self.builder.error(format!("expected a number, not `{}`", shortened(text)));
        number.ok().filter(|number| !number.is_nan()).ok_or_else(fault)
    }

    fn finish(mut self) -> Result<Parsed, ParseError> {
        if let Some(name) = self.objective_name.filter(|_| !self.has_objective) {
            return Err(self
                .builder
                .error(format!("OBJNAME names `{}`, which is no row of type N", shortened(name))));
        }
        if let Some((name, line)) = self.builder.negative_without_lower_bound() {
            self.builder.line = line;
            return Err(self.builder.error(format!(
                "`{}` has a negative upper bound, and solvers differ on its lower one: give it with MI or LO",
                shortened(&name)
            )));
        }
        self.builder.offset = -self.objective_side.unwrap_or(0.0);
        for (row, &Constraint { sense, side, range }) in
            self.builder.rows.iter_mut().zip(&self.constraints)
        {
            let side = side.unwrap_or(0.0);
            let width = range.map_or(f64::INFINITY, f64::abs);
            let beyond =
                |sign: f64| if width.is_finite() { side + sign * width } else { sign * width };
            (row.lower, row.upper) = match (sense, range) {
                (b'E', None) => (side, side),
                (b'L', _) | (b'E', Some(..0.0)) => (beyond(-1.0), side),
                _ => (side, beyond(1.0)),
            };
        }
        // As MIPLIB, CPLEX, SCIP and HiGHS have it, an integer with no bound at all is binary.
        for variable in self.builder.variables.iter_mut().filter(|variable| variable.is_integer) {
            variable.upper = variable.upper.or(variable.lower.is_none().then_some(1.0));
        }
        self.builder.finish()
    }
}

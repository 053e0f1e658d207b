//! S-expressions whose words stay text. Properties have numbers such as `1e-05`, which readers of Lisp and of SMT-LIB refuse.

/// Far deeper than any property, and safe to recurse on.
const DEEPEST: usize = 200;

pub struct Expression<'a> {
    pub line: usize,
    /// A list has none.
    pub word: Option<&'a str>,
    pub items: Vec<Self>,
}

pub fn parse(text: &str) -> Result<Vec<Expression<'_>>, String> {
    let (mut open, mut items) = (Vec::new(), Vec::new());
    for (line, text) in (1..).zip(text.lines()) {
        let code = text.split(';').next().unwrap_or_default();
        for piece in code.split_inclusive(['(', ')']) {
            let words = piece.trim_end_matches(['(', ')']).split_whitespace();
            items.extend(words.map(|word| Expression {
                line,
                word: Some(word),
                items: Vec::new(),
            }));
            if piece.ends_with('(') {
                open.push((line, std::mem::take(&mut items)));
            } else if piece.ends_with(')') {
                let (start, outer) =
                    open.pop().ok_or(format!("line {line}: `)` closes nothing"))?;
                let inner = std::mem::replace(&mut items, outer);
                items.push(Expression { line: start, word: None, items: inner });
            }
            if open.len() > DEEPEST {
                return Err(format!("line {line}: lists are nested too deeply"));
            }
        }
    }
    match open.first() {
        Some((line, _)) => Err(format!("line {line}: `(` is never closed")),
        None => Ok(items),
    }
}

impl Expression<'_> {
    /// The name at the head of a list, and its other items.
    pub fn list(&self) -> Result<(&str, &[Self]), String> {
        let parts = self.items.split_first().and_then(|(head, rest)| Some((head.word?, rest)));
        parts.ok_or_else(|| self.fault("is no list that begins with a name"))
    }

    pub fn number(&self) -> Option<f64> {
        self.word?.parse().ok().filter(|number: &f64| number.is_finite())
    }

    pub fn fault(&self, cause: &str) -> String {
        let name = self.items.first().unwrap_or(self).word.unwrap_or("(");
        format!("line {}: `{}` {cause}", self.line, name.escape_debug())
    }
}

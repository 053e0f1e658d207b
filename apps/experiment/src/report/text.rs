//! Users' names as text in LaTeX and in Markdown.

/// In braces, since a row that begins with `[` or `*` would be an argument of the line break before it.
pub fn latex(text: &str) -> String {
    let mut escaped = String::from("{");
    for own in text.chars() {
        match own {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => escaped.extend(['\\', own]),
            '\\' => escaped.push_str(r"\textbackslash{}"),
            '^' => escaped.push_str(r"\textasciicircum{}"),
            '~' => escaped.push_str(r"\textasciitilde{}"),
            '<' => escaped.push_str(r"\textless{}"),
            '>' => escaped.push_str(r"\textgreater{}"),
            '|' => escaped.push_str(r"\textbar{}"),
            // Two of these would make a dash or a quotation mark.
            '-' | '`' | '\'' if escaped.ends_with(own) => escaped.extend(['{', '}', own]),
            own if own.is_control() => escaped.push(' '),
            own => escaped.push(own),
        }
    }
    escaped + "}"
}

pub fn markdown(text: &str) -> String {
    let mut escaped = String::new();
    for own in text.chars() {
        match own {
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '$' | '!' => {
                escaped.extend(['\\', own]);
            }
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '&' => escaped.push_str("&amp;"),
            own if own.is_control() => escaped.push(' '),
            own => escaped.push(own),
        }
    }
    escaped
}

#[test]
fn markup_stays_text() {
    assert_eq!(latex("a_b & \\input{x}\n--50%"), r"{a\_b \& \textbackslash{}input\{x\} -{}-50\%}");
    assert_eq!(markdown("a|b <i>*[x](y)\n"), r"a\|b &lt;i&gt;\*\[x\](y) ");
}

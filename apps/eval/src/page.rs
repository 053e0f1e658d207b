//! Pages of tables and plots, each one HTML file that needs no network.

use crate::plot::Plot;

const STYLE: &str = "\
body{font:15px/1.5 system-ui,sans-serif;color:#222;background:#fff;max-width:1160px;\
margin:2em auto;padding:0 1em}\
h1,h2,p{overflow-wrap:anywhere}h2{margin-top:1.6em}p{max-width:52em}\
pre,.table{overflow-x:auto}table{border-collapse:collapse;font-variant-numeric:tabular-nums}\
th,td{padding:.35em .8em;text-align:right;border-bottom:1px solid #ddd;white-space:nowrap}\
th{border-bottom:2px solid #888}\
th:first-child,td:first-child{text-align:left;white-space:normal}\
svg{max-width:100%;height:auto;vertical-align:top;margin:1em 1em 0 0}";

/// A page that grows downwards. All text is escaped.
#[derive(Clone, Debug)]
pub struct Page {
    title: String,
    body: String,
}

impl Page {
    /// An empty page under `title`.
    pub fn new(title: &str) -> Self {
        Self { title: escape(title), body: String::new() }
    }

    /// Adds a heading.
    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.push(&element("h2", text))
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.push(&element("p", text))
    }

    /// Adds text whose lines stay as they are.
    pub fn listing(&mut self, text: &str) -> &mut Self {
        self.push(&element("pre", text))
    }

    /// Adds a table whose first column is text and whose others are numbers.
    pub fn table(&mut self, header: &[&str], rows: &[Vec<String>]) -> &mut Self {
        self.push("<div class=\"table\"><table>").push(&row("th", header));
        for cells in rows {
            self.push(&row("td", cells));
        }
        self.push("</table></div>")
    }

    /// Adds a plot. Plots that follow one another stand side by side where there is room.
    pub fn plot(&mut self, plot: &Plot) -> &mut Self {
        self.push(&plot.svg())
    }

    /// The whole file.
    pub fn html(&self) -> String {
        let Self { title, body } = self;
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\n\
             {MARK}\n<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n\
             <body>\n<h1>{title}</h1>\n{body}</body>\n</html>\n"
        )
    }

    fn push(&mut self, html: &str) -> &mut Self {
        self.body.extend([html, "\n"]);
        self
    }
}

fn row(tag: &str, cells: &[impl AsRef<str>]) -> String {
    let cells: String = cells.iter().map(|cell| element(tag, cell.as_ref())).collect();
    format!("<tr>{cells}</tr>")
}

fn element(tag: &str, text: &str) -> String {
    format!("<{tag}>{}</{tag}>", escape(text))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

const MARK: &str = r#"<meta name="generator" content="mcfs">"#;

impl Page {
    /// A page says that it is ours in its head.
    pub const KIND: mcfs_core::solve::FileKind = mcfs_core::solve::FileKind {
        noun: "a report",
        describes: |_, start| {
            start.split(|&byte| byte == b'\n').take(10).any(|line| line == MARK.as_bytes())
        },
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_any_text_stays_text() {
        let text = "<b>&";
        let plot = Plot::new(text, text, text).line(text, [(0.0, 1.0), (1.0, 2.0)]);
        let mut page = Page::new(text);
        page.heading(text).paragraph(text).table(&[text], &[vec![text.to_owned()]]).plot(&plot);
        assert!(!page.html().contains("<b>"));
        assert_eq!(page.html().matches("&lt;b&gt;&amp;").count(), 10);
    }

    #[test]
    fn points_that_an_axis_cannot_show_are_left_out() {
        let markers = |plot: Plot| plot.svg().matches("<polygon").count();
        let plot = |points: &[(f64, f64)]| Plot::new("", "", "").scatter("", points.to_vec());
        let odd = [(1.0, 1.0), (2.0, 0.0), (f64::NAN, 1.0), (3.0, f64::INFINITY)];
        assert_eq!(markers(plot(&odd)), markers(plot(&[])) + 2);
        assert_eq!(markers(plot(&odd).log_y()), markers(plot(&[])) + 1);
    }
}

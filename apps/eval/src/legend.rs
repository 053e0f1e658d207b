//! How a plot's series look, and their names beside it.

use plotters::coord::Shift;
use plotters::prelude::*;

pub(crate) const FONT: &str = "sans-serif";
/// The height of a name, and the most that a character of it is wide.
pub(crate) const ROW: i32 = 19;
const CHARACTER: u32 = 8;
/// The room before a name, for the line that leads to it and its marker.
const LEAD: i32 = 44;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
/// Their number shares no factor with the colours', so 35 series differ in one or the other.
const SHAPES: [&[(i32, i32)]; 5] = [
    &[(-4, -1), (-1, -4), (1, -4), (4, -1), (4, 1), (1, 4), (-1, 4), (-4, 1)],
    &[(-5, 4), (0, -5), (5, 4)],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(-5, -4), (5, -4), (0, 5)],
    &[(-5, 0), (0, -6), (5, 0), (0, 6)],
];

pub(crate) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(crate) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The look of the series with this index.
#[derive(Clone, Copy)]
pub(crate) struct Look(pub usize);

impl Look {
    pub fn colour(self) -> RGBColor {
        COLOURS[self.0 % COLOURS.len()]
    }

    /// Once the colours repeat, the lines are dashed.
    pub fn is_dashed(self) -> bool {
        self.0 / COLOURS.len() % 2 == 1
    }

    pub fn mark(self, area: &Area, (x, y): (i32, i32)) -> Drawn {
        let corners =
            SHAPES[self.0 % SHAPES.len()].iter().map(|corner| (x + corner.0, y + corner.1));
        area.draw(&Polygon::new(corners.collect::<Vec<_>>(), self.colour().mix(0.85).filled()))
    }
}

pub(crate) struct Label<'a> {
    pub name: &'a str,
    pub look: Look,
    /// Where its line ends, in pixels.
    pub end: Option<(i32, i32)>,
}

/// The room that these names need.
pub(crate) fn width<'a>(names: impl Iterator<Item = &'a str>) -> u32 {
    // Letters beyond the Latin, Greek and Cyrillic ones are up to twice as wide.
    let units =
        |name: &str| name.chars().map(|own| if own < '\u{1100}' { 1 } else { 2 }).sum::<u32>();
    LEAD as u32 + 16 + CHARACTER * names.map(units).max().unwrap_or(0)
}

/// Writes each name to the right of `left`, as near to the end of its line as the others allow.
pub(crate) fn draw(
    area: &Area,
    mut labels: Vec<Label>,
    left: i32,
    (top, bottom): (i32, i32),
) -> Drawn {
    let wanted = |label: &Label| label.end.map_or(top, |end| end.1);
    labels.sort_by_key(wanted);
    let mut heights: Vec<i32> = labels.iter().map(wanted).collect();
    let mut least = top;
    for height in &mut heights {
        *height = (*height).max(least);
        least = *height + ROW;
    }
    let mut most = bottom;
    for height in heights.iter_mut().rev() {
        *height = (*height).min(most);
        most = *height - ROW;
    }
    for (Label { name, look, end }, y) in labels.into_iter().zip(heights) {
        if let Some(end) = end {
            let lead = vec![end, (left, end.1), (left + LEAD - 18, y)];
            area.draw(&PathElement::new(lead, look.colour().mix(0.35)))?;
        }
        look.mark(area, (left + LEAD - 10, y))?;
        area.draw(&Text::new(printable(name), (left + LEAD, y - 6), (FONT, 16)))?;
    }
    Ok(())
}

/// XML has no way to write most control characters.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

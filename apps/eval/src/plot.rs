//! Line and scatter plots as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::axis::Axis;

const WIDTH: u32 = 560;
const CHART_HEIGHT: u32 = 380;
const LEGEND_ROW: u32 = 20;
const FONT: &str = "sans-serif";
const GUIDE: RGBColor = RGBColor(130, 130, 130);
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
/// A line with more points than this gets no markers.
const MOST_MARKERS: usize = 60;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Named series over two axes. Points that an axis can't show are left out.
#[derive(Clone, Debug, Default)]
pub struct Plot {
    title: String,
    x_label: String,
    y_label: String,
    log_x: bool,
    log_y: bool,
    diagonal: bool,
    level: Option<f64>,
    first_colour: usize,
    series: Vec<Series>,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    points: Vec<(f64, f64)>,
    is_line: bool,
}

impl Plot {
    /// An empty plot with linear axes.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        let (title, x_label, y_label) = (title.into(), x_label.into(), y_label.into());
        Self { title, x_label, y_label, ..Self::default() }
    }

    /// Makes the horizontal axis logarithmic.
    #[must_use]
    pub fn log_x(self) -> Self {
        Self { log_x: true, ..self }
    }

    /// Makes the vertical axis logarithmic.
    #[must_use]
    pub fn log_y(self) -> Self {
        Self { log_y: true, ..self }
    }

    /// Gives both axes one range and the horizontal one's scale, and draws the line y = x.
    #[must_use]
    pub fn diagonal(self) -> Self {
        Self { diagonal: true, log_y: self.log_x, ..self }
    }

    /// Draws a horizontal line at `y`.
    #[must_use]
    pub fn level(self, y: f64) -> Self {
        Self { level: Some(y), ..self }
    }

    /// Leaves out the first colour, to match a plot that has one more series in front.
    #[must_use]
    pub(crate) fn skip_colour(self) -> Self {
        Self { first_colour: self.first_colour + 1, ..self }
    }

    /// Adds points joined by a line.
    #[must_use]
    pub fn line(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(Series { name: name.into(), points: points.into_iter().collect(), is_line: true })
    }

    /// Adds loose points.
    #[must_use]
    pub fn scatter(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(Series {
            name: name.into(),
            points: points.into_iter().collect(),
            is_line: false,
        })
    }

    /// The plot as an SVG document.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        let height = CHART_HEIGHT + LEGEND_ROW * self.series.len() as u32 + 4;
        let drawn =
            self.draw(&SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area());
        debug_assert!(drawn.is_ok(), "writing to a string can't fail");
        svg
    }

    fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    fn visible(&self, series: &Series) -> Vec<(f64, f64)> {
        let fits = |value: f64, is_log: bool| value.is_finite() && (!is_log || value > 0.0);
        let points = series.points.iter().copied();
        points.filter(|&(x, y)| fits(x, self.log_x) && fits(y, self.log_y)).collect()
    }

    fn axes(&self) -> (Axis, Axis) {
        let (xs, mut ys): (Vec<_>, Vec<_>) =
            self.series.iter().flat_map(|series| self.visible(series)).unzip();
        ys.extend(self.level);
        if self.diagonal {
            let both = Axis::around(&[xs, ys].concat(), self.log_x);
            return (both, both);
        }
        (Axis::around(&xs, self.log_x), Axis::around(&ys, self.log_y))
    }

    fn draw(&self, area: &Area<'_>) -> Drawn {
        area.fill(&WHITE)?;
        let (top, legend) = area.split_vertically(CHART_HEIGHT);
        let (x_axis, y_axis) = self.axes();
        let mut chart = ChartBuilder::on(&top)
            .caption(&self.title, (FONT, 20))
            .margin(10)
            .x_label_area_size(42)
            .y_label_area_size(70)
            .build_cartesian_2d(x_axis, y_axis)?;
        chart
            .configure_mesh()
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .label_style((FONT, 15))
            .bold_line_style(BLACK.mix(0.08))
            .light_line_style(TRANSPARENT)
            .draw()?;

        let (left, right) = (x_axis.range().start, x_axis.range().end);
        let diagonal = self.diagonal.then_some([(left, left), (right, right)]);
        let level = self.level.map(|y| [(left, y), (right, y)]);
        for guide in diagonal.into_iter().chain(level) {
            chart.draw_series(DashedLineSeries::new(guide, 5, 4, GUIDE.into()))?;
        }

        for (index, series) in self.series.iter().enumerate() {
            let colour = COLOURS[(self.first_colour + index) % COLOURS.len()];
            let points = self.visible(series);
            if series.is_line {
                chart.draw_series(LineSeries::new(points.clone(), colour.stroke_width(2)))?;
            }
            if !series.is_line || points.len() <= MOST_MARKERS {
                let marker = |point| Circle::new(point, 3, colour.mix(0.75).filled());
                chart.draw_series(points.into_iter().map(marker))?;
            }
            let y = (LEGEND_ROW as usize * index + 8) as i32;
            legend.draw(&Circle::new((86, y + 4), 5, colour.filled()))?;
            legend.draw(&Text::new(series.name.as_str(), (98, y - 1), (FONT, 16)))?;
        }
        area.present()
    }
}

//! Line and scatter plots as SVG.

use plotters::prelude::*;

use crate::axis::Axis;
use crate::legend::{self, Area, Drawn, FONT, Label, Look, printable};

const CHART_WIDTH: u32 = 560;
const LEAST_HEIGHT: u32 = 400;
/// The height that the title and the horizontal axis take.
const MARGINS: u32 = 100;
const GUIDE: RGBColor = RGBColor(130, 130, 130);
/// A line has markers at about so many of its points.
const MARKERS: usize = 8;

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
    /// The outline of the band around a line.
    band: Vec<(f64, f64)>,
}

impl Plot {
    /// An empty plot with linear axes.
    pub fn new(title: &str, x_label: &str, y_label: &str) -> Self {
        let (title, x_label, y_label) = (printable(title), printable(x_label), printable(y_label));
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
        self.with(Series {
            name: name.into(),
            points: points.into_iter().collect(),
            is_line: true,
            band: Vec::new(),
        })
    }

    /// Adds a line in a band. Each point has its `x`, and its lowest, middle and highest `y`.
    #[must_use]
    pub fn banded_line(self, name: &str, points: &[(f64, [f64; 3])]) -> Self {
        let along = |place: usize| points.iter().map(move |(x, ys)| (*x, ys[place]));
        let band = along(0).chain(along(2).rev()).collect();
        self.with(Series { name: name.into(), points: along(1).collect(), is_line: true, band })
    }

    /// Adds loose points.
    #[must_use]
    pub fn scatter(self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.with(Series {
            name: name.into(),
            points: points.into_iter().collect(),
            is_line: false,
            band: Vec::new(),
        })
    }

    /// The plot as an SVG document.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        let width = CHART_WIDTH + legend::width(self.series.iter().map(|own| own.name.as_str()));
        let height = LEAST_HEIGHT.max(MARGINS + legend::ROW as u32 * self.series.len() as u32);
        let drawn =
            self.draw(&SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area());
        debug_assert!(drawn.is_ok(), "writing to a string can't fail");
        svg
    }

    fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    fn visible(&self, points: &[(f64, f64)]) -> Vec<(f64, f64)> {
        let fits = |value: f64, is_log: bool| value.is_finite() && (!is_log || value > 0.0);
        points
            .iter()
            .copied()
            .filter(|&(x, y)| fits(x, self.log_x) && fits(y, self.log_y))
            .collect()
    }

    fn axes(&self) -> (Axis, Axis) {
        let (xs, mut ys): (Vec<_>, Vec<_>) = self
            .series
            .iter()
            .flat_map(|own| [&own.points, &own.band])
            .flat_map(|own| self.visible(own))
            .unzip();
        ys.extend(self.level);
        if self.diagonal {
            let both = Axis::around(&[xs, ys].concat(), self.log_x);
            return (both, both);
        }
        (Axis::around(&xs, self.log_x), Axis::around(&ys, self.log_y))
    }

    fn draw(&self, area: &Area<'_>) -> Drawn {
        area.fill(&WHITE)?;
        let (own_area, _) = area.split_horizontally(CHART_WIDTH);
        let (x_axis, y_axis) = self.axes();
        let mut chart = ChartBuilder::on(&own_area)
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

        let looks = || (self.first_colour..).map(Look).zip(&self.series);
        for (look, series) in looks().filter(|(_, series)| !series.band.is_empty()) {
            chart
                .draw_series([Polygon::new(self.visible(&series.band), look.colour().mix(0.13))])?;
        }
        let mut labels = Vec::new();
        for (look, series) in
            looks().filter(|(_, series)| !series.is_line || !series.points.is_empty())
        {
            let (points, stroke) = (self.visible(&series.points), look.colour().stroke_width(2));
            let pixels: Vec<_> = points.iter().map(|point| chart.backend_coord(point)).collect();
            let (mut step, mut end) = (1, None);
            if series.is_line {
                (step, end) = (pixels.len().div_ceil(MARKERS).max(1), pixels.last().copied());
                if look.is_dashed() {
                    chart.draw_series(DashedLineSeries::new(points, 7, 4, stroke))?;
                } else {
                    chart.draw_series(LineSeries::new(points, stroke))?;
                }
            }
            pixels.iter().rev().step_by(step).try_for_each(|&pixel| look.mark(area, pixel))?;
            labels.push(Label { name: &series.name, look, end });
        }
        let (across, down) = chart.plotting_area().get_pixel_range();
        legend::draw(area, labels, across.end, (down.start, down.end))?;
        area.present()
    }
}

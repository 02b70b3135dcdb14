//! A figure as SVG and, through resvg, as PNG: on white, with a legend, fit for a paper or slide.

use super::palette::{Colour, INK, Rgb};
use super::{FONT, Figure, Frame, MarkKind, Raster, Series, Shading, Style};
use crate::error::{Error, Result};
use crate::text;
use resvg::{tiny_skia, usvg};

const PLOT_LEFT: f64 = 74.0;
const PLOT_TOP: f64 = 40.0;
const PLOT_WIDTH: f64 = 480.0;
const PLOT_HEIGHT: f64 = 320.0;
const LEGEND_LEFT: f64 = PLOT_LEFT + PLOT_WIDTH + 18.0;
const LEGEND_ROW: f64 = 20.0;
const LEGEND_CHARACTERS: usize = 44;
const CHARACTER_WIDTH: f64 = 7.6;
const PNG_SCALE: f32 = 2.5;

/// XML cannot hold control characters, even escaped.
fn escaped(text: &str) -> String {
    let allowed =
        |letter: char| if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') { ' ' } else { letter };
    text.chars().map(allowed).collect::<String>().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn hex([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

struct Canvas<'a> {
    figure: &'a Figure,
    frame: Frame,
    body: String,
}

pub fn render(figure: &Figure) -> String {
    let mut canvas = Canvas { figure, frame: figure.frame(), body: String::new() };
    canvas.axes();
    canvas.body += &format!(
        "<clipPath id=\"plot\"><rect x=\"{PLOT_LEFT}\" y=\"{PLOT_TOP}\" width=\"{PLOT_WIDTH}\" height=\"{PLOT_HEIGHT}\"/></clipPath>\n<g clip-path=\"url(#plot)\">\n"
    );
    figure.raster.iter().for_each(|raster| canvas.raster(raster));
    figure.series.iter().for_each(|series| canvas.series(series));
    canvas.body += "</g>\n";
    canvas.rectangle([PLOT_LEFT, PLOT_TOP, PLOT_WIDTH, PLOT_HEIGHT], "fill=\"none\" stroke=\"#555\"");
    let (legend_width, legend_bottom) = canvas.legend();
    let width = (LEGEND_LEFT + legend_width).ceil();
    let height = legend_bottom.max(PLOT_TOP + PLOT_HEIGHT + 54.0);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"DejaVu Sans, Verdana, sans-serif\" font-size=\"13\" fill=\"{}\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}</svg>\n",
        hex(INK.on_light),
        canvas.body
    )
}

pub fn parse(svg: &str) -> Result<usvg::Tree> {
    let mut fonts = usvg::fontdb::Database::new();
    fonts.load_font_source(usvg::fontdb::Source::Binary(std::sync::Arc::new(FONT)));
    let resolvers = usvg::Resolvers { font: &usvg::FontdbResolver::new(move || fonts), ..Default::default() };
    usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers)
        .map_err(|error| Error::Failed(format!("cannot draw the figure: {error}")))
}

fn painted(svg: &str, scale: f32) -> Result<tiny_skia::Pixmap> {
    let tree = parse(svg)?;
    let [width, height] = [tree.size().width(), tree.size().height()].map(|side| (side * scale) as u32);
    let mut pixels =
        tiny_skia::Pixmap::new(width, height).ok_or_else(|| Error::Failed("the figure is too large".into()))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixels.as_mut());
    Ok(pixels)
}

pub fn png(figure: &Figure) -> Result<Vec<u8>> {
    let pixels = painted(&render(figure), PNG_SCALE)?;
    pixels.encode_png().map_err(|error| Error::Failed(format!("cannot encode the figure: {error}")))
}

/// Red, green and blue bytes of a white sheet with lines of text, each starting at a point of its baseline.
pub fn lettering([width, height]: [u32; 2], lines: &[([u32; 2], String, Colour)]) -> Result<Vec<u8>> {
    let line = |([x, y], text, colour): &([u32; 2], String, Colour)| {
        format!("<text x=\"{x}\" y=\"{y}\" fill=\"{}\">{}</text>", hex(colour.on_light), escaped(text))
    };
    let svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" font-family=\"DejaVu Sans\" \
         font-size=\"18\"><rect width=\"100%\" height=\"100%\" fill=\"white\"/>{}</svg>",
        lines.iter().map(line).collect::<String>()
    );
    Ok(painted(&svg, 1.0)?.pixels().iter().flat_map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect())
}

fn stroke(series: &Series) -> String {
    let dashes = match series.style {
        Style::Dashed => " stroke-dasharray=\"7 4\"",
        Style::Dotted => " stroke-dasharray=\"2 3\"",
        Style::Faint => " stroke-opacity=\"0.3\"",
        _ => "",
    };
    format!(
        "fill=\"none\" stroke=\"{}\" stroke-width=\"1.8\" stroke-linejoin=\"round\"{dashes}",
        hex(series.colour.on_light)
    )
}

impl Canvas<'_> {
    fn on_page(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let share = |at: f64, [low, high]: [f64; 2]| (at - low) / (high - low);
        [PLOT_LEFT + PLOT_WIDTH * share(x, self.frame.x), PLOT_TOP + PLOT_HEIGHT * (1.0 - share(y, self.frame.y))]
    }

    fn text(&mut self, [x, y]: [f64; 2], attributes: &str, text: &str) {
        self.body += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{}</text>\n", escaped(text));
    }

    fn rectangle(&mut self, [x, y, width, height]: [f64; 4], attributes: &str) {
        self.body +=
            &format!("<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" {attributes}/>\n");
    }

    fn line(&mut self, points: &[[f64; 2]], attributes: &str) {
        let points: Vec<String> = points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect();
        self.body += &format!("<polyline points=\"{}\" {attributes}/>\n", points.join(" "));
    }

    fn dot(&mut self, [x, y]: [f64; 2], radius: f32, colour: Rgb) {
        self.body += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius}\" fill=\"{}\"/>\n", hex(colour));
    }

    fn axes(&mut self) {
        let figure = self.figure;
        let Frame { x, y } = self.frame;
        for (axis, range, upright) in [(&figure.x, x, true), (&figure.y, y, false)] {
            for tick in axis.ticks(range, 7) {
                let ends =
                    if upright { [[tick.at, y[0]], [tick.at, y[1]]] } else { [[x[0], tick.at], [x[1], tick.at]] };
                let ends = ends.map(|end| self.on_page(end));
                self.line(&ends, if tick.label.is_some() { "stroke=\"#dcdfe4\"" } else { "stroke=\"#f1f2f5\"" });
                match (&tick.label, ends[0]) {
                    (Some(label), [x, y]) if upright => self.text([x, y + 18.0], "text-anchor=\"middle\"", label),
                    (Some(label), [x, y]) => self.text([x - 6.0, y + 4.5], "text-anchor=\"end\"", label),
                    (None, _) => {}
                }
            }
        }
        let [middle_x, middle_y] = [PLOT_LEFT + PLOT_WIDTH / 2.0, PLOT_TOP + PLOT_HEIGHT / 2.0];
        self.text([middle_x, 26.0], "text-anchor=\"middle\" font-size=\"15\"", &text::excerpt(&figure.title, 60));
        self.text([middle_x, PLOT_TOP + PLOT_HEIGHT + 42.0], "text-anchor=\"middle\"", &figure.x.label);
        self.text([-middle_y, 18.0], "text-anchor=\"middle\" transform=\"rotate(-90)\"", &figure.y.label);
    }

    fn raster(&mut self, raster: &Raster) {
        let xs = self.figure.x.edges(&raster.xs);
        let ys = self.figure.y.edges(&raster.ys);
        for (row, values) in raster.values.chunks(raster.xs.len()).enumerate() {
            let mut column = 0;
            for stretch in values.chunk_by(|&a, &b| raster.colour(a, false) == raster.colour(b, false)) {
                let [left, top] = self.on_page([xs[column], ys[row + 1]]);
                let [right, bottom] = self.on_page([xs[column + stretch.len()], ys[row]]);
                if let Some(colour) = raster.colour(stretch[0], false) {
                    self.rectangle(
                        [left, top, right - left, bottom - top],
                        &format!("fill=\"{}\" shape-rendering=\"crispEdges\"", hex(colour)),
                    );
                }
                column += stretch.len();
            }
        }
    }

    fn series(&mut self, series: &Series) {
        let figure = self.figure;
        let frame = self.frame;
        let colour = series.colour.on_light;
        let band = figure.projected_band(&frame, series);
        if !band.is_empty() {
            let outline =
                band.iter().map(|band| [band[0], band[1]]).chain(band.iter().rev().map(|band| [band[0], band[2]]));
            self.line(
                &outline.map(|at| self.on_page(at)).collect::<Vec<_>>(),
                &format!("fill=\"{}\" fill-opacity=\"0.16\"", hex(colour)),
            );
        }
        let points: Vec<_> =
            figure.projected(&frame, series, PLOT_WIDTH as usize).into_iter().map(|at| self.on_page(at)).collect();
        match series.style {
            Style::Dots(radius) => points.into_iter().for_each(|at| self.dot(at, radius, colour)),
            _ if points.is_empty() => {}
            _ => self.line(&points, &stroke(series)),
        }
        for mark in &series.marks {
            let Some([x, y]) = figure.project(&frame, mark.at).map(|at| self.on_page(at)) else { continue };
            let y = y.max(PLOT_TOP + 6.0);
            let pen = format!("stroke=\"{}\" stroke-width=\"1.6\"", hex(colour));
            match mark.kind {
                MarkKind::Head => self.dot([x, y], 4.0, colour),
                MarkKind::KnobChange => self.line(
                    &[[x - 5.0, y], [x, y - 5.0], [x + 5.0, y], [x, y + 5.0], [x - 5.0, y]],
                    &format!("fill=\"white\" {pen}"),
                ),
                MarkKind::Diverged => [4.0, -4.0]
                    .into_iter()
                    .for_each(|lean| self.line(&[[x - lean, y - 4.0], [x + lean, y + 4.0]], &pen)),
            }
        }
    }

    /// Returns its width and its lower edge.
    fn legend(&mut self) -> (f64, f64) {
        let mut y = PLOT_TOP + 10.0;
        let mut width = 0.0_f64;
        for series in self.figure.series.iter().filter(|series| !series.name.is_empty()) {
            match series.style {
                Style::Dots(radius) => self.dot([LEGEND_LEFT + 13.0, y], radius.max(3.0), series.colour.on_light),
                _ => self.line(&[[LEGEND_LEFT, y], [LEGEND_LEFT + 26.0, y]], &stroke(series)),
            }
            let name = text::excerpt(&series.name, LEGEND_CHARACTERS);
            self.text([LEGEND_LEFT + 32.0, y + 4.5], "", &name);
            y += LEGEND_ROW;
            width = width.max(46.0 + CHARACTER_WIDTH * name.chars().count() as f64);
        }
        if let Some(raster) = self.figure.raster.as_ref().filter(|raster| raster.shading != Shading::Contours) {
            for step in 0..100 {
                let fill = format!(
                    "fill=\"{}\" shape-rendering=\"crispEdges\"",
                    hex(raster.ramp(1.0 - f64::from(step) / 99.0, false))
                );
                self.rectangle([LEGEND_LEFT, y + 2.0 * f64::from(step), 16.0, 2.0], &fill);
            }
            self.text([LEGEND_LEFT + 22.0, y + 9.0], "", &format!("≥ {}", text::short(raster.levels[1])));
            self.text([LEGEND_LEFT + 22.0, y + 200.0], "", &text::short(raster.levels[0]));
            self.text([LEGEND_LEFT, y + 228.0], "", "× diverged");
            width = width.max(110.0);
        }
        (width, y)
    }
}

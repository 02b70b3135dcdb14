//! A page as SVG with its font inside and, through resvg, as PNG.

use super::font::{self, Stroke};
use super::page::Page;
use super::palette::hex;
use super::pen::around;
use super::{Align, Area, Bitmap, Ink, Pen, Point, Text};
use crate::error::{Error, Result};
use base64::prelude::{BASE64_STANDARD, Engine};
use resvg::{tiny_skia, usvg};
use std::collections::BTreeSet;
use std::sync::Arc;

/// About this many pixels across, which is over 280 for each inch of two columns.
const PNG_WIDTH: f64 = 1920.0;

fn escaped(text: &str) -> String {
    font::printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn list(points: &[Point]) -> String {
    points.iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect::<Vec<_>>().join(" ")
}

fn paint(part: &str, ink: Ink) -> String {
    let opacity = (ink.opacity < 1.0).then(|| format!(" {part}-opacity=\"{:.2}\"", ink.opacity));
    format!("{part}=\"{}\"{}", hex(ink.on_paper()), opacity.unwrap_or_default())
}

fn rectangle(Area { left, top, width, height }: Area) -> String {
    format!("x=\"{left:.2}\" y=\"{top:.2}\" width=\"{width:.2}\" height=\"{height:.2}\"")
}

#[derive(Default)]
struct SvgPen {
    body: String,
    letters: BTreeSet<char>,
    /// resvg is built without decoders, so for a PNG an image becomes rectangles.
    is_for_png: bool,
}

impl Pen for SvgPen {
    fn line(&mut self, points: &[Point], ink: Ink) {
        let dashes = ink.dashes.map(|[on, off]| format!(" stroke-dasharray=\"{on:.2} {off:.2}\"")).unwrap_or_default();
        self.body += &format!(
            "<polyline points=\"{}\" fill=\"none\" {} stroke-width=\"{:.2}\"{dashes}/>\n",
            list(points),
            paint("stroke", ink),
            ink.width
        );
    }

    fn ribbon(&mut self, edges: &[[Point; 2]], ink: Ink) {
        self.body += &format!("<polygon points=\"{}\" {}/>\n", list(&around(edges)), paint("fill", ink));
    }

    fn dot(&mut self, [x, y]: Point, radius: f64, ink: Ink) {
        self.body += &format!("<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius:.2}\" {}/>\n", paint("fill", ink));
    }

    fn text(&mut self, Text { words, at: [x, y], size, colour, align, is_turned }: Text) {
        let words = font::printable(words);
        let place = format!("translate({x:.2} {y:.2}){}", if is_turned { " rotate(-90)" } else { "" });
        let fill = hex(colour.on_light);
        let Some(strokes) = font::outlines(&words) else {
            self.letters.extend(words.chars());
            let anchor = match align {
                Align::Start => "start",
                Align::Middle => "middle",
                Align::End => "end",
            };
            self.body += &format!(
                "<text transform=\"{place}\" y=\"{:.2}\" font-size=\"{size}\" text-anchor=\"{anchor}\" fill=\"{fill}\">{}</text>\n",
                Text::BASELINE * size,
                escaped(&words)
            );
            return;
        };
        let before = align.share() * font::width(&words);
        let scaled = |points: &[Point]| {
            list(&points.iter().map(|[x, y]| [(x - before) * size, (Text::BASELINE - y) * size]).collect::<Vec<_>>())
        };
        let piece = |stroke: Stroke| match stroke {
            Stroke::Move(to) => format!("M{}", scaled(&[to])),
            Stroke::Line(to) => format!("L{}", scaled(&[to])),
            Stroke::Curve(points) => format!("C{}", scaled(&points)),
            Stroke::Close => "Z".into(),
        };
        let path: String = strokes.into_iter().map(piece).collect();
        self.body += &format!(
            "<path transform=\"{place}\" fill=\"{fill}\" d=\"{path}\"><title>{}</title></path>\n",
            escaped(&words)
        );
    }

    fn image(&mut self, area: Area, bitmap: &Arc<Bitmap>) {
        let [width, height] = [bitmap.width, bitmap.height()];
        let mut png = std::io::Cursor::new(Vec::new());
        let (colours, format) = (image::ColorType::Rgb8, image::ImageFormat::Png);
        if !self.is_for_png
            && image::write_buffer_with_format(
                &mut png,
                bitmap.pixels.as_flattened(),
                width as u32,
                height as u32,
                colours,
                format,
            )
            .is_ok()
        {
            let data = BASE64_STANDARD.encode(png.into_inner());
            self.body += &format!(
                "<image {} preserveAspectRatio=\"none\" href=\"data:image/png;base64,{data}\"/>\n",
                rectangle(area)
            );
            return;
        }
        let pixel = [area.width / width as f64, area.height / height as f64];
        for (row, pixels) in bitmap.pixels.chunks(width).enumerate() {
            let mut left = area.left;
            for run in pixels.chunk_by(|a, b| a == b) {
                let piece = Area {
                    left,
                    top: area.top + row as f64 * pixel[1],
                    width: run.len() as f64 * pixel[0],
                    height: pixel[1],
                };
                let overlapping = Area { width: piece.width + 0.2, height: piece.height + 0.2, ..piece };
                self.body += &format!(
                    "<rect {} fill=\"{}\" shape-rendering=\"crispEdges\"/>\n",
                    rectangle(overlapping),
                    hex(run[0])
                );
                left = piece.right();
            }
        }
    }

    fn clip(&mut self, area: Option<Area>) {
        let id = self.body.len();
        self.body += &area.map_or("</g>\n".into(), |area| {
            format!("<clipPath id=\"c{id}\"><rect {}/></clipPath>\n<g clip-path=\"url(#c{id})\">\n", rectangle(area))
        });
    }
}

fn document(page: &Page, is_for_png: bool) -> String {
    let mut pen = SvgPen { is_for_png, ..SvgPen::default() };
    page.draw(&mut pen);
    let [width, height] = page.extent();
    let family = font::FAMILY;
    let face = (!is_for_png).then(|| {
        let data = BASE64_STANDARD.encode(font::subset(&pen.letters));
        format!("<style>@font-face {{ font-family: \"{family}\"; src: url(data:font/ttf;base64,{data}); }}</style>\n")
    });
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}pt\" height=\"{height}pt\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"{family}, Helvetica, Arial, sans-serif\" stroke-linejoin=\"round\">\n{}{}</svg>\n",
        face.unwrap_or_default(),
        pen.body
    )
}

pub fn render(page: &Page) -> String {
    document(page, false)
}

pub fn parse(svg: &str) -> Result<usvg::Tree> {
    let mut options = usvg::Options::default();
    for bytes in [font::BYTES, font::SPARE] {
        options.fontdb_mut().load_font_source(usvg::fontdb::Source::Binary(Arc::new(bytes)));
    }
    usvg::Tree::from_str(svg, &options).map_err(|error| Error::Failed(format!("cannot draw the figure: {error}")))
}

/// Without a width, a pixel for each of its own.
fn painted(svg: &str, width: Option<f64>) -> Result<tiny_skia::Pixmap> {
    let tree = parse(svg)?;
    let scale = width.map_or(1.0, |width| width as f32 / tree.size().width());
    let [width, height] = [tree.size().width(), tree.size().height()].map(|side| (side * scale).round() as u32);
    let mut pixels =
        tiny_skia::Pixmap::new(width, height).ok_or_else(|| Error::Failed("the figure is too large".into()))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixels.as_mut());
    Ok(pixels)
}

pub fn png(page: &Page) -> Result<Vec<u8>> {
    let pixels = painted(&document(page, true), Some(PNG_WIDTH))?;
    pixels.encode_png().map_err(|error| Error::Failed(format!("cannot encode the figure: {error}")))
}

/// The width and the height, and four bytes for each pixel.
pub fn pixels(page: &Page) -> Result<([usize; 2], Vec<u8>)> {
    let pixels = painted(&document(page, true), Some(PNG_WIDTH))?;
    Ok(([pixels.width(), pixels.height()].map(|side| side as usize), pixels.take()))
}

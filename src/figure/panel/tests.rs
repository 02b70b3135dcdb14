use super::*;
use crate::figure::{Bitmap, Frame, Mark, MarkKind, Point, Style};
use std::sync::Arc;

/// Keeps each text with the place that it takes.
#[derive(Default)]
struct Written(Vec<(String, Area)>);

impl Pen for Written {
    fn line(&mut self, _: &[Point], _: Ink) {}
    fn ribbon(&mut self, _: &[[Point; 2]], _: Ink) {}
    fn dot(&mut self, _: Point, _: f64, _: Ink) {}
    fn image(&mut self, _: Area, _: &Arc<Bitmap>) {}
    fn clip(&mut self, _: Option<Area>) {}

    fn text(&mut self, Text { words, at: [x, y], size, align, .. }: Text) {
        let width = font::width(words) * size;
        self.0.push((words.into(), Area::about([x + (0.5 - align.share()) * width, y], [width, size])));
    }
}

/// Ten curves that end alike. Each has a knob change at much the same place, and the first diverges.
fn crowd() -> Figure {
    let curve = |run: u32| {
        let height = move |x: f64| if run == 0 && x > 60.0 { 1e9 } else { (-x / 20.0).exp() + 0.01 * f64::from(run) };
        let at = [30.0 + f64::from(run), height(30.0 + f64::from(run))];
        let points = (0..=100).map(f64::from).map(|x| [x, height(x)]);
        Series {
            marks: vec![Mark { at, kind: MarkKind::KnobChange, text: format!("γ 0.0{run}") }],
            is_named_at_end: true,
            ..Series::new(format!("run {run}"), palette::INK, Style::Solid, points)
        }
    };
    Figure::new("", Axis::linear("x"), Axis { limits: [0.0, 2.0], ..Axis::linear("y") }).with((0..10).map(curve))
}

fn panel(figure: &Figure) -> Panel<'_> {
    let style =
        PanelStyle { text_size: 12.0, indent: 3.0, names_y: false, names_curves: true, keeps_raster_whole: true };
    Panel::new(figure, Area { left: 0.0, top: 0.0, width: 600.0, height: 400.0 }, style)
}

fn written(panel: &Panel) -> Vec<(String, Area)> {
    let mut pen = Written::default();
    panel.draw(&mut pen);
    for (index, (words, area)) in pen.0.iter().enumerate() {
        assert!(pen.0[..index].iter().all(|(_, other)| !other.meets(*area)), "{words} lies on other words");
    }
    pen.0
}

#[test]
fn in_a_crowd_every_label_is_written_and_none_lies_on_another_or_on_a_curve() {
    let figure = crowd();
    let panel = panel(&figure);
    let written = written(&panel);
    let on_curves: Vec<Point> =
        figure.series.iter().flat_map(|series| panel.painter.visible_points(series, 1.0)).collect();
    for words in (0..10).flat_map(|run| [format!("run {run}"), format!("γ 0.0{run}")]) {
        let (_, area) = written.iter().find(|text| text.0 == words).unwrap_or_else(|| panic!("{words} is missing"));
        assert!(on_curves.iter().all(|&at| !area.holds(at)), "{words} lies on a curve");
    }
}

#[test]
fn curves_keep_their_names_when_their_ends_are_out_of_view() {
    let figure = crowd();
    let mut panel = panel(&figure);
    panel.painter.frame = Frame { x: [10.2, 10.8], y: [0.5, 0.8] };
    assert_eq!(written(&panel).iter().filter(|text| text.0.starts_with("run ")).count(), 10);
}

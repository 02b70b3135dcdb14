//! Two perturbations on one scale, with their difference and a filmstrip of each.

use super::imports::Scored;
use super::subject::{Origin, Subject};
use crate::classifier::ImageShape;
use crate::engine::{Notify, Run};
use crate::figure::palette;
use crate::inspect::{Score, mean_change};
use crate::methods::State;
use crate::text;
use crate::ui::drawing::pictures::{self, Picture};
use crate::ui::shared::Shared;
use crate::ui::shared::background::{Background, Same};
use crate::ui::widgets;
use crate::ui::widgets::theme::{self, space};
use crate::vector::{difference, largest_magnitude};
use eframe::egui::{self, Rect, Ui, vec2};
use std::sync::Arc;

const FRAMES: usize = 9;
/// The room for words above and beneath a large picture, and to the left of a filmstrip.
const LARGE_CAPTIONS: f32 = 72.0;
const FILM_NAME: f32 = 110.0;

/// One of the two.
#[derive(Clone, PartialEq)]
struct Side {
    name: String,
    subject: Subject,
    score: String,
    /// None unless it is a run's.
    frames: Vec<Same<State>>,
}

/// A side as pictures. Each frame has its evaluations.
struct Pictured {
    side: Side,
    now: Vec<f64>,
    frames: Vec<(u64, Vec<f64>)>,
}

pub struct Drawn {
    shape: ImageShape,
    /// One or two.
    sides: Vec<Pictured>,
    difference: Option<Vec<f64>>,
    /// Where the colours end.
    limit: f64,
}

pub struct Pair {
    /// The name of the second. By default it is the first other one.
    other: String,
    /// Whether the mean visible change takes δ's place.
    shows_visible: bool,
    zoom: Rect,
    work: Background<(Vec<Side>, bool), Drawn>,
}

/// The kept states that are nearest to moments which lie closer at first, when most happens.
fn frames(shared: &Shared, run: &Run) -> Vec<Same<State>> {
    let Some((task, trajectory)) = shared.task().zip(run.trajectories.first()) else { return Vec::new() };
    let states = trajectory.kept_states(task);
    let last = (states.len() - 1) as f64;
    let index = |frame: usize| (last * (frame as f64 / (FRAMES - 1) as f64).powi(2)).ceil() as usize;
    let mut frames: Vec<Same<State>> = (0..FRAMES).map(|frame| Same(states[index(frame)].clone())).collect();
    frames.dedup();
    frames
}

fn side_of(shared: &Shared, run: &Run) -> Option<Side> {
    let trajectory = run.trajectories.first().filter(|_| run.enabled)?;
    let origin = Origin::Run(Same(trajectory.state.clone()));
    Some(Side {
        name: run.label(),
        subject: Subject { origin, target: Same(shared.target()?.clone()), strength: 1.0 },
        score: Score::among(shared.problem().goal(), |index| trajectory.metric(index)).to_string(),
        frames: frames(shared, run),
    })
}

impl Drawn {
    fn new(sides: Vec<Side>, shows_visible: bool) -> Self {
        let pictured = |side: Side| {
            let target = side.subject.target();
            let picture = |delta: Vec<f64>| if shows_visible { mean_change(target, &delta) } else { delta };
            let frame = |Same(state): &Same<State>| (state.evals, picture(target.delta(&state.iterates)));
            Pictured { now: picture(side.subject.delta()), frames: side.frames.iter().map(frame).collect(), side }
        };
        let sides: Vec<Pictured> = sides.into_iter().map(pictured).collect();
        // One that has diverged must not wash out the other.
        let sizes = sides.iter().map(|side| largest_magnitude(&side.now)).filter(|size| size.is_finite());
        Self {
            shape: sides[0].side.subject.target().shape(),
            difference: sides.get(1).map(|second| difference(&sides[0].now, &second.now)),
            limit: sizes.fold(0.0, f64::max),
            sides,
        }
    }

    pub fn filmstrips(&self, ui: &mut Ui) {
        let room = ui.available_size();
        let length = ((room.y - space::SMALL) / 2.0).min((room.x - FILM_NAME) / FRAMES as f32 - space::TIGHT).max(20.0);
        ui.spacing_mut().item_spacing = egui::Vec2::splat(space::TIGHT);
        for Pictured { side, frames, .. } in self.sides.iter().filter(|side| !side.frames.is_empty()) {
            ui.horizontal_top(|ui| {
                widgets::cell(ui, vec2(FILM_NAME - space::TIGHT, length), |ui| {
                    widgets::note(ui, format!("{}, by evaluations", side.name))
                });
                for (evals, frame) in frames {
                    let square = Picture::heat_up_to(self.limit, frame, self.shape).show(ui, length).rect.shrink(3.0);
                    let (count, font) = (text::grouped(*evals), theme::small(ui));
                    pictures::paint_tag(ui, square, egui::Align2::LEFT_BOTTOM, &count, font, palette::INK);
                }
                if frames.len() == 2 {
                    widgets::note(ui, "Move the timeline to fill in the moments between.");
                }
            });
        }
    }
}

impl Pair {
    pub fn new(notify: &Notify) -> Self {
        Self {
            other: String::new(),
            shows_visible: false,
            zoom: pictures::WHOLE,
            work: Background::new("deltas", notify),
        }
    }

    /// The row in which the second is chosen. The first is the subject of all panes.
    pub fn choose(
        &mut self,
        ui: &mut Ui,
        shared: &Shared,
        (subject, score): (&Subject, Score),
        imported: Vec<Scored>,
    ) -> Option<Arc<Drawn>> {
        let of_import =
            |(name, subject, score): Scored| Side { name, subject, score: score.to_string(), frames: Vec::new() };
        let runs = shared.view.runs().iter().filter_map(|run| side_of(shared, run));
        let mut others: Vec<Side> = runs.chain(imported.into_iter().map(of_import)).collect();
        let (name, frames) = match &subject.origin {
            Origin::Run(_) => (shared.run().label(), frames(shared, shared.run())),
            Origin::Pattern(_) => ("The search's best pattern".into(), Vec::new()),
            origin => (
                others.iter().find(|side| side.subject.origin == *origin).map_or("Imported", |side| &side.name).into(),
                Vec::new(),
            ),
        };
        others.retain(|side| side.name != name);
        let mut chosen = others.iter().position(|side| side.name == self.other).unwrap_or(0);
        ui.horizontal(|ui| {
            let delta = if subject.target().psi.is_additive() { "δ, which is added" } else { "δ, in tanh space" };
            widgets::segments(ui, &mut self.shows_visible, &[(false, delta), (true, "Mean visible change")]);
            if others.is_empty() {
                widgets::note(ui, "Show another run, or import a δ, to compare with.");
                return;
            }
            ui.weak("Compare with");
            let names = others.iter().map(|side| side.name.clone()).enumerate();
            if widgets::choose(ui, "Perturbation to compare with", &mut chosen, names).changed() {
                self.other.clone_from(&others[chosen].name);
            }
        });
        let first = Side { name, subject: subject.clone(), score: score.to_string(), frames };
        let (sides, shows_visible): (Vec<Side>, _) =
            ([first].into_iter().chain(others.into_iter().nth(chosen)).collect(), self.shows_visible);
        let key = (sides.clone(), shows_visible);
        let drawn = self.work.follow(ui, key, shared.is_playing(), move |_| Ok(Drawn::new(sides, shows_visible)));
        if drawn.is_none() {
            self.work.explain(ui);
        }
        drawn
    }

    pub fn large(&mut self, ui: &mut Ui, drawn: &Drawn) {
        let sides = drawn.sides.iter().map(|Pictured { side, now, .. }| (&*side.name, now, &*side.score));
        let shown: Vec<_> = sides
            .chain(drawn.difference.iter().map(|values| ("Difference", values, "the first minus the second")))
            .collect();
        widgets::tiles(ui, ui.available_size(), 3, 3, |ui, place| {
            let Some(&(title, values, caption)) = shown.get(place) else { return };
            let length = ui.available_width().min(ui.available_height() - LARGE_CAPTIONS).max(40.0);
            ui.spacing_mut().item_spacing.y = 4.0;
            Picture::heat_up_to(drawn.limit, values, drawn.shape).show_titled(ui, title, length, &mut self.zoom);
            ui.add(egui::Label::new(caption).truncate());
        });
    }
}

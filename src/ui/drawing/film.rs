//! Records any figure as an animation, by moving the timeline and keeping what the figure shows at each moment.

use crate::engine::Pace;
use crate::figure::Figure;
use crate::problems::Shows;
use crate::store::{figures, film};
use crate::ui::shared::{Shared, background};
use crate::ui::widgets;
use eframe::egui::{Context, Id};

const FRAMES: u32 = 50;

/// Under which the wanted figure's identity is kept, and that figure as it is in this frame.
fn slot() -> Id {
    Id::unique("film")
}

/// Starts to record the figure that [`offer`] is given under this identity.
pub fn request(context: &Context, subject: Id) {
    context.data_mut(|data| data.insert_temp(slot(), subject));
}

pub fn offer(context: &Context, subject: Id, figure: impl FnOnce() -> Figure) {
    if context.data(|data| data.get_temp(slot())) == Some(subject) {
        let figure = Some(figure());
        context.data_mut(|data| data.insert_temp(slot(), figure));
    }
}

struct Take {
    /// Where the timeline stood.
    moment: Option<u64>,
    /// The frame for which the timeline has been set. None yet, while the runs come to their end.
    place: Option<u32>,
    frames: Vec<Figure>,
}

#[derive(Default)]
pub struct Recorder(Option<Take>);

impl Recorder {
    /// After all figures of a frame.
    pub fn ui(&mut self, context: &Context, shared: &mut Shared) {
        let is_pending = background::take_pending(context);
        if context.data(|data| data.get_temp::<Id>(slot())).is_none() {
            return;
        }
        context.request_repaint();
        let figure = context.data_mut(|data| data.remove_temp::<Option<Figure>>(slot())).flatten();
        let Some(take) = &mut self.0 else {
            // A costly run is recorded as far as it has come.
            let pace = if shared.is_cheap() { Pace::Until(shared.view.session.setup.budget) } else { Pace::Paused };
            shared.engine.set_pace(pace);
            self.0 = Some(Take { moment: shared.view.moment, place: None, frames: Vec::new() });
            return;
        };
        if shared.view.idle && !is_pending {
            take.frames.extend(figure.filter(|_| take.place.is_some()).map(|figure| stamped(figure, shared)));
            let place = take.place.map_or(0, |place| place + 1);
            take.place = Some(place);
            shared.engine.scrub(Some(moment_of(place, shared)));
        }
        let done = take.place.unwrap_or(0);
        let dialog = widgets::buttons::dialog(context, "film").show(context, |ui| {
            ui.horizontal(|ui| widgets::progress(ui, done as f32 / FRAMES as f32, "Replaying the runs".into())).inner
        });
        let is_cancelled = dialog.inner || dialog.should_close();
        let Some(take) = self.0.take_if(|_| is_cancelled || done == FRAMES) else { return };
        context.data_mut(|data| data.remove::<Id>(slot()));
        shared.engine.scrub(take.moment);
        if !is_cancelled {
            save(take.frames, shared);
        }
    }
}

fn moment_of(place: u32, shared: &Shared) -> u64 {
    let session = &shared.view.session;
    let share = f64::from(place) / f64::from(FRAMES - 1);
    // A picture changes most at first, and a solver may end long before the budget does.
    let share = if shared.problem().kind.shows == Shows::Nothing { share } else { share * share };
    let end = session.shown().map(|run| run.evals()).max().unwrap_or(0);
    if place + 1 >= FRAMES { session.clock } else { (share * end as f64) as u64 }
}

/// The count goes in a note of its own, so that two frames can be compared without it.
fn stamped(figure: Figure, shared: &Shared) -> Figure {
    figure.noting(format!("After {} evaluations", crate::text::grouped(shared.view.clock())))
}

fn save(frames: Vec<Figure>, shared: &mut Shared) {
    let bare: Vec<Figure> = frames.iter().map(|frame| Figure { notes: Vec::new(), ..frame.clone() }).collect();
    if !film::moves(&bare) {
        return shared.notices.tell("This figure has not moved along the timeline, so there is nothing to animate.");
    }
    let name = format!("{}.gif", figures::file_stem(&frames[frames.len() - 1].title));
    let write = move |path: &_, cancel: &_, progress: &dyn Fn(f64)| film::save(&frames, path, cancel, progress);
    shared.files.ask_to_save_slowly("Making the animation", name, write);
}

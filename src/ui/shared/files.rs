//! Files in and out: dialogs, drops, and reading and writing away from the window's thread.

use super::sources::{self, Arrival};
use crate::cancel::Cancel;
use crate::engine::Notify;
use crate::error::{Error, Result};
use crate::files::paths;
use crate::ui::widgets;
use eframe::egui;
use parking_lot::Mutex;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

/// A dialog that closes sooner than this was never shown.
const UNSEEN: Duration = Duration::from_millis(400);

const OFFER_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialogs {
    Native,
    /// A field for the path, where the desktop has no dialogs.
    Typed,
}

#[derive(Clone)]
enum Purpose {
    Open,
    OpenFolder,
    /// With a suggested name.
    Save(String),
}

type WithPath = dyn FnOnce(&Path) -> Result<Arrival> + Send;

struct Request {
    title: String,
    purpose: Purpose,
    then: Box<WithPath>,
}

enum Message {
    Done(Result<Box<Arrival>>),
    NoDialog(Request),
    /// The user cancelled the dialog, or it failed slowly. The two cannot be told apart.
    Unanswered(Request),
}

pub struct Files {
    dialogs: Dialogs,
    sender: Sender<Message>,
    receiver: Receiver<Message>,
    notify: Notify,
    prompt: Option<(Request, String)>,
    unanswered: Option<(Request, Instant)>,
    slow_save: Arc<Mutex<Option<SlowSave>>>,
}

#[derive(Clone)]
struct SlowSave {
    title: String,
    done: f64,
    cancel: Cancel,
}

impl Request {
    /// A name without the extension gets it, unless that would replace a file unasked.
    fn fulfil(self, mut path: PathBuf) -> Message {
        if let Purpose::Save(suggested) = &self.purpose
            && let (None, Some(extension)) = (path.extension(), Path::new(suggested).extension())
        {
            path.set_extension(extension);
            if path.exists() {
                return Message::Done(Err(Error::Input(format!(
                    "{} exists already; give its full name to replace it",
                    path.display()
                ))));
            }
        }
        Message::Done((self.then)(&path).map(Box::new))
    }
}

impl Files {
    pub fn new(dialogs: Dialogs, notify: &Notify) -> Self {
        let (sender, receiver) = mpsc::channel();
        Self {
            dialogs,
            sender,
            receiver,
            notify: notify.clone(),
            prompt: None,
            unanswered: None,
            slow_save: Arc::default(),
        }
    }

    fn spawn(&self, work: impl FnOnce() -> Message + Send + 'static) {
        let sender = self.sender.clone();
        let notify = self.notify.clone();
        let run = move || {
            // The window may have closed meanwhile.
            let _ = sender.send(work());
            notify();
        };
        std::thread::Builder::new().name("files".into()).spawn(run).expect("the system can start a thread");
    }

    pub fn fetch(&self, work: impl FnOnce() -> Result<Arrival> + Send + 'static) {
        self.spawn(|| Message::Done(work().map(Box::new)));
    }

    /// A file or a preset's name.
    pub fn open(&self, source: impl Into<PathBuf>) {
        let source = source.into();
        self.fetch(move || sources::read(&source));
    }

    pub fn ask_to_open(&mut self, title: &str, then: impl FnOnce(&Path) -> Result<Arrival> + Send + 'static) {
        self.ask(Request { title: title.into(), purpose: Purpose::Open, then: Box::new(then) });
    }

    pub fn ask_to_save(&mut self, title: &str, name: String, write: impl FnOnce(&Path) -> Result<()> + Send + 'static) {
        self.ask_for_new_path(title, name, |path| {
            write(path).map(|()| {
                Arrival::Note(format!("Saved {}", std::path::absolute(path).unwrap_or(path.into()).display()))
            })
        });
    }

    pub fn ask_for_folder(&mut self, title: &str, then: impl FnOnce(&Path) -> Result<Arrival> + Send + 'static) {
        self.ask(Request { title: title.into(), purpose: Purpose::OpenFolder, then: Box::new(then) });
    }

    /// With a progress bar, to which `write` reports the share that is done.
    pub fn ask_to_save_slowly(
        &mut self,
        title: &'static str,
        name: String,
        write: impl FnOnce(&Path, &Cancel, &dyn Fn(f64)) -> Result<()> + Send + 'static,
    ) {
        let shown = self.slow_save.clone();
        let notify = self.notify.clone();
        self.ask_to_save(title, name, move |path| {
            let cancel = Cancel::default();
            let report = |done| {
                *shown.lock() = Some(SlowSave { title: title.into(), done, cancel: cancel.clone() });
                notify();
            };
            report(0.0);
            let outcome = write(path, &cancel, &report);
            *shown.lock() = None;
            outcome
        });
    }

    /// Whether [`Self::progress_ui`] has anything to show.
    pub fn is_busy(&mut self) -> bool {
        self.unanswered.take_if(|(_, since)| since.elapsed() > OFFER_TIME);
        self.unanswered.is_some() || self.slow_save.lock().is_some()
    }

    pub fn progress_ui(&mut self, ui: &mut egui::Ui) {
        if self.unanswered.is_some() {
            ui.ctx().request_repaint_after(OFFER_TIME);
            if let Some((request, _)) =
                self.unanswered.take_if(|_| ui.button("No file was chosen. Type a path instead…").clicked())
            {
                self.dialogs = Dialogs::Typed;
                self.ask(request);
            }
        }
        let Some(SlowSave { title, done, cancel }) = self.slow_save.lock().clone() else { return };
        if ui.horizontal(|ui| widgets::progress(ui, done as f32, title)).inner {
            cancel.cancel();
        }
    }

    pub fn ask_for_new_path(
        &mut self,
        title: &str,
        name: String,
        then: impl FnOnce(&Path) -> Result<Arrival> + Send + 'static,
    ) {
        self.ask(Request { title: title.into(), purpose: Purpose::Save(name), then: Box::new(then) });
    }

    fn ask(&mut self, request: Request) {
        if self.dialogs == Dialogs::Typed {
            let suggested = if let Purpose::Save(name) = &request.purpose { name.clone() } else { String::new() };
            self.prompt = Some((request, suggested));
            return;
        }
        self.spawn(|| {
            let dialog = rfd::FileDialog::new().set_title(&request.title);
            let began = Instant::now();
            let chosen = match &request.purpose {
                Purpose::Open => dialog.pick_file(),
                Purpose::OpenFolder => dialog.pick_folder(),
                Purpose::Save(name) => dialog.set_file_name(name).save_file(),
            };
            match chosen {
                Some(path) => request.fulfil(path),
                None if began.elapsed() < UNSEEN => Message::NoDialog(request),
                None => Message::Unanswered(request),
            }
        });
    }

    pub fn arrivals(&mut self, context: &egui::Context) -> Vec<Result<Arrival>> {
        for file in context.input(|input| input.raw.dropped_files.clone()) {
            self.open(file.path());
        }
        let mut arrivals = Vec::new();
        while let Ok(message) = self.receiver.try_recv() {
            match message {
                Message::Done(arrival) => arrivals.push(arrival.map(|arrival| *arrival)),
                Message::Unanswered(request) => self.unanswered = Some((request, Instant::now())),
                Message::NoDialog(request) => {
                    self.dialogs = Dialogs::Typed;
                    self.ask(request);
                }
            }
        }
        arrivals
    }

    /// Whether the field for a path is open.
    pub fn is_prompting(&self) -> bool {
        self.prompt.is_some()
    }

    pub fn prompt_ui(&mut self, context: &egui::Context) {
        let Some((request, typed)) = &mut self.prompt else { return };
        let modal = widgets::buttons::dialog(context, "path").show(context, |ui| {
            ui.heading(&request.title);
            let is_opening = matches!(request.purpose, Purpose::Open);
            let or_drop = if is_opening { widgets::desktop::or_drop(context) } else { "" };
            widgets::note(ui, format!("This desktop has no file dialog. Type a file's path{or_drop}."));
            let field = ui.add(egui::TextEdit::singleline(typed).desired_width(460.0)).accessible_name("Path");
            if ui.memory(|memory| memory.focused().is_none()) && !field.lost_focus() {
                field.request_focus();
            }
            let replaces = matches!(request.purpose, Purpose::Save(_)) && paths::pasted(typed).exists();
            let entered = field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter)) && !replaces;
            let buttons = |ui: &mut egui::Ui| {
                let confirmed = ui.button(if replaces { "Replace the file" } else { "OK" }).clicked();
                let cancelled = ui.button("Cancel").clicked();
                (confirmed || entered, cancelled)
            };
            ui.horizontal(buttons).inner
        });
        let (confirmed, cancelled) = modal.inner;
        let answered = self.prompt.take_if(|_| confirmed || cancelled || modal.should_close());
        if let Some((request, typed)) = answered.filter(|_| confirmed) {
            self.spawn(move || request.fulfil(paths::pasted(&typed)));
        }
    }
}

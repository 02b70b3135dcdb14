//! The crate's insides, for `benches/` alone. No part of the API: any of it may change.

pub use crate::cancel::Cancel;
pub use crate::classifier::cnn::{Cnn, PIXELS, Weights, train};
pub use crate::classifier::{Classifier, Feed, Layout, Model, Source, classify_all, classify_in_groups, data, margin};
pub use crate::engine::comparison::Comparer;
pub use crate::engine::{Edit, Engine, Notify, Pace, Recording, Session, Task, Trajectory, diagnosis, ledger, sweep};
pub use crate::experiment::{Experiment, Plan, presets};
pub use crate::files::Writer;
pub use crate::files::rhythm::USUAL_INTERVAL;
pub use crate::methods::{Stepper, knobs};
pub use crate::oracle::{Batch, Control, Level, Objectives, Oracle, Shape};
pub use crate::problems::attack;
pub use crate::random::Seed;
pub use crate::store::workspace;
pub use crate::ui::{App, Arrival, Dialogs};
pub use crate::vector::{mean, median, plus_scaled, quantile, sorted};

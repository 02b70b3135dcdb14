//! The pattern that leads the race for a start. A slow model takes many seconds over that, and the window shows it meanwhile.

use crate::classifier::ImageShape;
use parking_lot::Mutex;
use std::sync::Arc;

/// A pattern on one image.
pub struct Example {
    pub shape: ImageShape,
    pub image: Vec<u8>,
    pub change: Vec<f64>,
    pub perturbed: Vec<u8>,
}

/// Its clones hold the same example, and none while no race is on.
#[derive(Clone, Default)]
pub struct Leader(Arc<Mutex<Option<Arc<Example>>>>);

impl Leader {
    pub fn get(&self) -> Option<Arc<Example>> {
        self.0.lock().clone()
    }

    pub fn set(&self, example: Option<Example>) {
        *self.0.lock() = example.map(Arc::new);
    }
}

/// It is no part of what an experiment is.
impl PartialEq for Leader {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::fmt::Debug for Leader {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("Leader")
    }
}

//! A classifier that is a program: it gets batches of images, and answers with their scores.

use super::scores::{Scores, trial_images};
use super::{Classifier, ImageShape, Layout, Signature, even_share, images_in_memory};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::program::{Launch, Program, Request, reply};
use serde::{Serialize, Serializer};

/// Keeps an answer well under the limit on its length.
const SCORES_IN_ONE_ANSWER: usize = 100_000;

pub struct ProgramModel {
    asking: Asking,
    scores: Scores,
}

struct Asking {
    program: Program,
    shape: ImageShape,
    layout: Layout,
}

#[derive(Serialize)]
struct Batch<'a> {
    images: Nested<'a>,
}

/// Lists within lists, as `numpy.array` reads them.
struct Nested<'a> {
    values: &'a [f32],
    /// Those of each item of this list.
    sides: &'a [usize],
}

impl Serialize for Nested<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let [_, sides @ ..] = self.sides else { return serializer.collect_seq(self.values) };
        serializer.collect_seq(self.values.chunks(self.sides.iter().product()).map(|values| Nested { values, sides }))
    }
}

impl Asking {
    /// A row for each image. The copies of the program share the images evenly.
    fn scores(&self, images: &[f32], cancel: &Cancel) -> Result<Vec<Vec<f64>>> {
        let len = self.shape.values();
        let sides = self.shape.sides(self.layout);
        let request = |images: &[f32]| {
            let values = self.shape.arranged(images, self.layout);
            vec![Request::new(&Batch { images: Nested { values: &values, sides: &sides } }, images.len() / len)]
        };
        let share = (images.len() / len).div_ceil(self.program.processes()).max(1);
        self.program.ask(images.chunks(share * len).map(request), reply::scores, cancel)
    }
}

impl ProgramModel {
    /// Its first answer tells how many classes it has.
    pub fn start(launch: Launch, shape: ImageShape, layout: Layout, cancel: &Cancel) -> Result<Self> {
        let asking = Asking { program: Program::new(launch, reply::SCORES)?, shape, layout };
        let rows = asking.scores(&trial_images(shape), cancel)?;
        let scores = Scores::recognise(&rows.concat(), rows[0].len()).map_err(|error| error.at("the program"))?;
        Ok(Self { asking, scores })
    }
}

impl Classifier for ProgramModel {
    fn signature(&self) -> Signature {
        Signature { shape: self.asking.shape, classes: self.scores.classes() }
    }

    fn classify(&self, images: &[f32], logits: &mut [f32], cancel: &Cancel) -> Result<()> {
        // JSON has no word for these pixels, and the run is about to be reported as diverged.
        if !images.iter().all(|pixel| pixel.is_finite()) {
            logits.fill(f32::NAN);
            return Ok(());
        }
        let most = images_in_memory(self.asking.shape).min(SCORES_IN_ONE_ANSWER / self.scores.width);
        let Signature { shape, classes } = self.signature();
        let share = even_share(logits.len() / classes, most * self.asking.program.processes(), 1);
        for (images, logits) in images.chunks(share * shape.values()).zip(logits.chunks_mut(share * classes)) {
            let rows = self.asking.scores(images, cancel)?;
            if let Some(odd) = rows.iter().find(|row| row.len() != self.scores.width) {
                let usual = self.scores.width;
                return Err(Error::Failed(format!(
                    "the program gave {} scores for an image, and {usual} before",
                    odd.len()
                )));
            }
            self.scores.write_logits(rows.into_iter().flatten(), logits);
        }
        Ok(())
    }

    /// All at once, so that `processes` alone says how many copies run.
    fn share(&self, count: usize) -> usize {
        count.max(1)
    }
}

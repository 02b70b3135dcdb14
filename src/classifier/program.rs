//! A classifier that is a program: it gets batches of images, and answers with their scores.

use super::scores::{Scores, trial_images};
use super::{Classifier, ImageShape, Layout, Signature, even_share, images_in_memory};
use crate::cancel::Cancel;
use crate::error::{Error, Result};
use crate::program::{Launch, Program, Request, reply};
use serde::{Serialize, Serializer};
use serde_json::json;
use std::ops::Range;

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
            let count = images.len() / len;
            if !self.program.is_binary() {
                return vec![Request::new(&Batch { images: Nested { values: &values, sides: &sides } }, count)];
            }
            let shape: Vec<usize> = [count].into_iter().chain(sides.iter().copied()).collect();
            let mut request = Request::new(&json!({ "shape": shape }), count);
            request.append(&values);
            vec![request]
        };
        let share = (images.len() / len).div_ceil(self.program.processes()).max(1);
        let mut rows = vec![Vec::new(); images.len() / len];
        let take = |answer: &str, places: Range<usize>| {
            rows.splice(places.clone(), reply::scores(answer, places.len())?);
            Ok(())
        };
        self.program.ask(images.chunks(share * len).map(request), take, cancel)?;
        Ok(rows)
    }
}

impl ProgramModel {
    /// Its first answer tells how many classes it has.
    pub fn start(launch: Launch, shape: ImageShape, layout: Layout, cancel: &Cancel) -> Result<Self> {
        let asking = Asking { program: Program::new(launch, reply::SCORES)?, shape, layout };
        // The user's code may count on pixels from 0 to 1.
        let images: Vec<f32> = trial_images(shape).into_iter().map(|pixel| pixel.min(1.0)).collect();
        let rows = asking.scores(&images, cancel)?;
        let scores = Scores::recognise(&rows.concat(), rows[0].len()).map_err(|error| error.at("the program"))?;
        Ok(Self { asking, scores })
    }
}

impl Classifier for ProgramModel {
    fn signature(&self) -> Signature {
        Signature { shape: self.asking.shape, classes: self.scores.classes() }
    }

    fn classify(&self, images: &[f32], logits: &mut [f32], cancel: &Cancel) -> Result<()> {
        let Signature { shape, classes } = self.signature();
        let share = self.round(logits.len() / classes);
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

    fn round(&self, count: usize) -> usize {
        let most = images_in_memory(self.asking.shape).min(SCORES_IN_ONE_ANSWER / self.scores.width);
        even_share(count, most * self.asking.program.processes(), 1)
    }
}

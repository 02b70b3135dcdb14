//! A classifier behind the counter: every image that it is asked about is counted, and none is asked twice.

use super::{Classifier, Feed, Gradients, Signature};
use crate::calls::{self, Account, Answers, Question, Reply};
use crate::cancel::Cancel;
use crate::error::Result;
use std::sync::Arc;

#[derive(Clone)]
pub struct Gated {
    bare: Arc<dyn Classifier>,
    /// With the feed before it.
    model: Arc<dyn Classifier>,
    feed: u64,
    /// `None` for the bundled model, whose calls nobody minds.
    answers: Option<Arc<Answers>>,
    account: Option<Arc<Account>>,
}

fn name_of(feed: &Feed) -> u64 {
    calls::digest(format!("{feed:?}").as_bytes()) as u64
}

impl Gated {
    /// With no feed yet.
    pub fn new(bare: Arc<dyn Classifier>, answers: Option<Arc<Answers>>) -> Self {
        Self { model: bare.clone(), bare, feed: name_of(&Feed::default()), answers, account: None }
    }

    /// The same model with this feed, in place of any other.
    pub fn fed(&self, feed: &Feed) -> Result<Self> {
        Ok(Self { model: feed.before(self.bare.clone())?, feed: name_of(feed), ..self.clone() })
    }

    /// The same, with this account paying.
    pub fn on(&self, account: Option<Arc<Account>>) -> Self {
        Self { account, ..self.clone() }
    }

    pub fn is_users_own(&self) -> bool {
        self.answers.is_some()
    }

    fn classify_round(&self, answers: &Answers, images: &[f32], logits: &mut [f32], cancel: &Cancel) -> Result<()> {
        let Signature { shape, classes } = self.signature();
        let image = |place: usize| &images[place * shape.values()..][..shape.values()];
        let count = logits.len() / classes;
        let ask = |places: &[usize], deliver: &mut dyn FnMut(Vec<Reply>)| {
            let chosen =
                (places.len() < count).then(|| places.iter().map(|&place| image(place)).collect::<Vec<_>>().concat());
            let mut fresh = vec![0.0; places.len() * classes];
            self.model.classify(chosen.as_deref().unwrap_or(images), &mut fresh, cancel)?;
            let reply = |(&place, logits): (&usize, &[f32])| Reply {
                place,
                answer: logits.iter().copied().map(f64::from).collect(),
                other: None,
            };
            deliver(places.iter().zip(fresh.chunks(classes)).map(reply).collect());
            Ok(())
        };
        let questions: Vec<Question> =
            (0..count).map(|place| Question::Scores { feed: self.feed, image: image(place) }).collect();
        let known = answers.get(&questions, self.account.as_deref(), cancel, &ask)?;
        logits.iter_mut().zip(known).for_each(|(logit, known)| *logit = known as f32);
        Ok(())
    }
}

impl Classifier for Gated {
    fn signature(&self) -> Signature {
        self.model.signature()
    }

    fn classify(&self, images: &[f32], logits: &mut [f32], cancel: &Cancel) -> Result<()> {
        let Signature { shape, classes } = self.signature();
        let count = logits.len() / classes;
        let Some(answers) = &self.answers else {
            self.account.as_ref().map_or(Ok(()), |account| account.charge(count as u64))?;
            return self.model.classify(images, logits, cancel);
        };
        // No model is troubled with these pixels, as the run is about to be reported as diverged.
        if images.iter().fold(false, |is_bad, pixel| is_bad | !pixel.is_finite()) {
            logits.fill(f32::NAN);
            return Ok(());
        }
        let round = self.model.round(count);
        let mut rounds = images.chunks(round * shape.values()).zip(logits.chunks_mut(round * classes));
        rounds.try_for_each(|(images, logits)| self.classify_round(answers, images, logits, cancel))
    }

    fn share(&self, count: usize) -> usize {
        self.model.share(count)
    }

    fn temperature(&self) -> f64 {
        self.model.temperature()
    }

    fn gradients(&self) -> Option<&dyn Gradients> {
        self.model.gradients()
    }
}

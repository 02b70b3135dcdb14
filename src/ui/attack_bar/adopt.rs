//! Makes an attack fit a model or images that the user has just chosen.

use crate::classifier::fit::Doubt;
use crate::classifier::{Feed, ImageShape};
use crate::error::Result;
use crate::problems::attack::{Victim, keys};
use crate::problems::{BuildContext, Spec};
use crate::text;
use std::path::Path;
use toml::Value;

pub fn with_all(mut spec: Spec, changes: Vec<(&str, Value)>) -> Result<Spec> {
    for (key, value) in changes {
        spec.set(key, &value, Path::new("."))?;
    }
    Ok(spec)
}

/// The problem with this file in it, and what was changed to suit it. If the model and the images do not
/// go together yet, it is returned all the same, since the user may be about to choose the other.
pub fn adopt(spec: Spec, key: &str, path: &Path, context: &BuildContext) -> Result<(Spec, Option<ImageShape>, String)> {
    let mut spec = with_all(spec, vec![(key, path.to_string_lossy().as_ref().into())])?;
    if key == keys::MODEL {
        spec.restore_default(keys::COMMAND);
        spec.restore_default(keys::OUTPUT);
    }
    let mut without_labels = spec.clone();
    without_labels.restore_default(keys::LABELS);
    // A program is never started unasked.
    let open = |spec: &Spec| {
        let examined = || Victim::open(spec, context)?.examined(Default::default(), context);
        spec.program().is_none().then(examined).and_then(Result::ok)
    };
    let has_own_labels = (key == keys::IMAGES).then(|| open(&without_labels)).flatten();
    // Labels that were chosen for other images must not stay, but those for these must.
    let has_own_labels = has_own_labels
        .filter(|victim| victim.is_labelled || spec.value(keys::LABELS).is_none() || open(&spec).is_none());
    let (mut spec, victim) = match has_own_labels {
        Some(victim) => (without_labels, victim),
        None => match open(&spec) {
            Some(victim) => (spec, victim),
            None => return Ok((spec, None, String::new())),
        },
    };

    let kept = Some(keys::spell(&Feed::default(), &keys::feed(&spec))).filter(|keys| !keys.is_empty());
    let mut note = format!(
        "{}{}.",
        victim.clean_accuracy(),
        kept.map(|keys| format!(", with {keys} as before")).unwrap_or_default()
    );
    if let Some(Doubt::Feed(feed, accuracy)) = &victim.fit.doubt {
        let [before, after] = [victim.fit.accuracy, *accuracy].map(text::percent);
        note = format!(
            "Clean accuracy: {after} with {}, which are now set. Without them it was {before}.",
            keys::spell(&victim.feed, feed)
        );
        spec = with_all(spec, keys::feed_changes(&victim.feed, feed))?;
    }
    let data = victim.data.clone();
    let find = |key: &str| keys::class(&spec, key).map(|typed| data.classes.find(&typed).ok());
    let is_all = keys::class(&spec, keys::CLASS).is_some_and(|typed| text::folded(&typed) == keys::ALL);
    let has_images =
        victim.is_labelled && find(keys::CLASS).flatten().is_some_and(|class| data.labels.contains(&class));
    if find(keys::TARGET) == Some(None) || !(is_all || has_images) {
        spec.restore_default(keys::TARGET);
    }
    if !(is_all || has_images) {
        spec = with_all(
            spec,
            vec![(keys::CLASS, if victim.is_labelled { (data.labels[0] as i64).into() } else { keys::ALL.into() })],
        )?;
    }
    Ok((spec, Some(data.shape), [note].into_iter().chain(victim.notes).collect::<Vec<_>>().join(" ")))
}

//! `zoba lesson`.

use super::console;
use crate::error::{Error, Result, bad_input, require};
use crate::learn::lesson::Lesson;
use std::path::Path;

pub fn verify(path: &Path) -> Result<()> {
    let lesson = Lesson::load(path)?.ok_or_else(|| bad_input!("{}: the [lesson] table is missing", path.display()))?;
    let starts_program = [&lesson.scene, &lesson.tried].iter().any(|experiment| experiment.setup.programs().is_some());
    require!(!starts_program, "{}: `zoba lesson` starts no programs; open this lesson in the window", path.display());
    let checks = lesson.verify(&super::interrupt::cancel_on_interrupt()).map_err(|error| error.at(path.display()))?;
    console::say(&lesson.script.title)?;
    checks.iter().try_for_each(|(holds, numbers)| {
        console::say(format!("{}  {numbers}", if *holds { "holds" } else { "FAILS" }))
    })?;
    match checks.iter().filter(|check| !check.0).count() {
        0 => Ok(()),
        count => Err(Error::Failed(format!("{count} check(s) failed"))),
    }
}

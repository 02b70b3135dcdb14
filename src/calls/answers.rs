//! Gets a batch of answers from one program or model: recalls what is known, has the rest counted, and asks for it.

use super::known::{Known, Way};
use super::question::Key;
use super::record::{Record, RecordLocation};
use super::table::{self, LastLine, RecordedAnswer, Row};
use super::tally::Tally;
use super::{Account, Question, Source};
use crate::cancel::Cancel;
use crate::error::Result;
use crate::text;
use parking_lot::{Condvar, Mutex};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(20);

/// The answer to one question of a batch.
pub struct Reply {
    pub place: usize,
    pub answer: Box<[f64]>,
    /// The other objective at that point, from a program that gives both.
    pub other: Option<f64>,
}

/// Asks the questions at these places, and hands over each group of replies as it arrives.
pub type Asking<'a> = dyn Fn(&[usize], &mut dyn FnMut(Vec<Reply>)) -> Result<()> + 'a;

pub struct Answers {
    pub source: Source,
    tally: Arc<Tally>,
    known: Mutex<Known>,
    arrived: Condvar,
    record: Mutex<Option<Record>>,
    /// Calls and their time, without the first batch, which waits for the program to start.
    timed: Mutex<Option<(u64, Duration)>>,
    /// From its own record.
    last_answers: Vec<RecordedAnswer>,
    /// Of the records that were read.
    remarks: Vec<String>,
}

/// The questions that are asked together. Dropping it frees them for other threads, however the asking ends.
struct Round<'a> {
    answers: &'a Answers,
    places: Vec<usize>,
    /// Those that only test an old answer.
    checks: Vec<usize>,
    marks: Vec<Key>,
}

impl Drop for Round<'_> {
    fn drop(&mut self) {
        let mut known = self.answers.known.lock();
        self.marks.iter().for_each(|mark| known.release(mark));
        self.answers.arrived.notify_all();
    }
}

impl Answers {
    pub(super) fn open(
        source: Source,
        tally: Arc<Tally>,
        location: &RecordLocation,
        inherited: Option<&Path>,
        given: Option<&Path>,
    ) -> Result<Self> {
        let mut known = Known::new(source.columns);
        let mut remarks = Vec::new();
        let own = if source.is_program { Record::open(source, location)? } else { None };
        let is_other = |path: &&Path| source.is_program && !own.as_ref().is_some_and(|own| own.0.is_at(path));
        if let Some(path) = given.filter(is_other) {
            let contents = table::read(path, source, LastLine::Whole)?;
            remarks.push(contents.describe(path));
            contents.rows.into_iter().for_each(|row| known.learn(row, true));
        }
        // Nobody asked for this one, so it may be missing or be another program's.
        let inherited = inherited.filter(is_other).and_then(|path| table::read(path, source, LastLine::MayBeCut).ok());
        inherited.into_iter().flat_map(|contents| contents.rows).for_each(|row| known.learn(row, true));
        let last_answers = own.iter().flat_map(|own| own.1.last_answers.iter().flatten().cloned()).collect();
        let record = own.map(|(record, mut contents)| {
            if contents.foreign > 0 && contents.rows.is_empty() {
                let count = text::grouped(contents.foreign);
                remarks.push(format!("The program has changed, so its {count} earlier answers are not used."));
            }
            let claimed = contents.rows.len().saturating_sub(location.unclaimed(record.rows) as usize);
            let unclaimed = contents.rows.split_off(claimed);
            contents.rows.into_iter().for_each(|row| known.learn(row, true));
            unclaimed.into_iter().for_each(|row| known.add_unclaimed(row));
            record
        });
        let (known, record) = (Mutex::new(known), Mutex::new(record));
        Ok(Self {
            source,
            tally,
            known,
            arrived: Condvar::new(),
            record,
            timed: Mutex::default(),
            last_answers,
            remarks,
        })
    }

    /// The answers end to end. Only what is not known is asked for, and only that is counted.
    pub fn get(
        &self,
        questions: &[Question],
        account: Option<&Account>,
        cancel: &Cancel,
        ask: &Asking,
    ) -> Result<Vec<f64>> {
        let keys: Vec<Key> = questions.iter().map(|question| question.key()).collect();
        let mut found: Vec<Option<Box<[f64]>>> = vec![None; keys.len()];
        while found.iter().any(Option::is_none) {
            cancel.check()?;
            let round = self.plan(&keys, &mut found, account)?;
            if round.places.is_empty() {
                continue;
            }
            let (began, mut written) = (Instant::now(), Ok(()));
            ask(&round.places, &mut |replies| {
                let mut record = self.record.lock();
                for Reply { place, answer, other } in replies {
                    let row = Row { key: keys[place], answer, other };
                    if !round.checks.contains(&place) {
                        found[place] = Some(row.answer.clone());
                        self.known.lock().learn(row.clone(), false);
                    } else if !self.known.lock().verify(&row) {
                        found[place] = Some(row.answer.clone());
                        record.iter_mut().for_each(Record::begin_anew);
                    }
                    record.iter_mut().for_each(|record| record.add(questions[place], &row));
                }
                written = record.iter_mut().try_for_each(|record| record.flush(began.elapsed()));
            })?;
            written?;
            self.time(round.places.len() as u64, began.elapsed());
        }
        Ok(found.into_iter().flatten().flatten().collect())
    }

    /// Fills in what is known, and has the calls counted for what is to be asked now.
    fn plan(&self, keys: &[Key], found: &mut [Option<Box<[f64]>>], account: Option<&Account>) -> Result<Round<'_>> {
        let mut round = Round { answers: self, places: Vec::new(), checks: Vec::new(), marks: Vec::new() };
        let mut known = self.known.lock();
        let only_looks = account.is_some_and(|account| account.only_looks);
        let mut tests = [false; 2];
        let mut waits = false;
        for (place, (&key, found)) in keys.iter().zip(found).enumerate().filter(|(_, (_, found))| found.is_none()) {
            match known.way(key, only_looks, &mut tests) {
                Way::Recall(answer) => {
                    account.filter(|account| account.pays_for_known).map_or(Ok(()), |account| account.charge(1))?;
                    *found = Some(answer);
                }
                Way::Claim => {
                    account.map_or(Ok(()), |account| account.charge(1))?;
                    account.inspect(|account| account.count_solves(key.is_solve.into()));
                    *found = known.claim(key);
                }
                Way::Wait => waits = true,
                way @ (Way::Ask | Way::Verify) => {
                    round.places.push(place);
                    round.checks.extend(matches!(way, Way::Verify).then_some(place));
                    round.marks.extend(known.reserve(key));
                }
            }
        }
        if waits && round.places.is_empty() {
            self.arrived.wait_for(&mut known, POLL);
        }
        // Other threads' answers are on their way too.
        let coming = round.places.len() + known.pending() - round.marks.len();
        drop(known);
        if !round.places.is_empty() {
            self.record.lock().iter_mut().try_for_each(|record| record.make_room(coming))?;
        }
        self.tally.admit(round.places.len() as u64, account.map(|account| (account, round.checks.len() as u64)))?;
        let solves = round.places.iter().filter(|&&place| keys[place].is_solve).count();
        account.inspect(|account| account.count_solves(solves as u64));
        Ok(round)
    }

    /// Whether the program answers otherwise than its record says, as after a change that no checksum shows. `ask` gets
    /// one old question of each kind, and nothing is learnt from its answers.
    pub fn contradicts_record(&self, ask: &dyn Fn(&RecordedAnswer) -> Result<Vec<f64>>) -> Result<bool> {
        let counted = |recorded| self.tally.admit(1, None).and_then(|()| ask(recorded));
        let differ = |one: &[f64], other: &[f64]| self.known.lock().differ(one, other);
        for recorded in self.last_answers.iter().filter(|_| !self.is_noisy()) {
            let answer = counted(recorded)?;
            if differ(&recorded.answer, &answer) {
                // Only a second answer tells a change from noise.
                return Ok(!differ(&answer, &counted(recorded)?));
            }
            self.known.lock().trust(recorded.level);
        }
        Ok(false)
    }

    fn time(&self, calls: u64, took: Duration) {
        let mut timed = self.timed.lock();
        *timed = Some(timed.map_or((0, Duration::ZERO), |before| (before.0 + calls, before.1 + took)));
        drop(timed);
        if let Some(pace) = self.pace().filter(|_| !self.tally.is_capped()) {
            self.record.lock().take_if(|record| record.is_needless(pace)).into_iter().for_each(Record::remove);
        }
    }

    /// The time of one call, once that is known.
    pub fn pace(&self) -> Option<Duration> {
        self.timed.lock().filter(|timed| timed.0 > 0).map(|(calls, took)| took.div_f64(calls as f64))
    }

    /// The inner solver's last answer, which is its next warm start.
    pub fn last_z(&self) -> Option<Box<[f64]>> {
        self.known.lock().last_z.clone()
    }

    pub fn is_noisy(&self) -> bool {
        self.known.lock().is_noisy
    }

    /// The file that they are written to, once it exists.
    pub fn path(&self) -> Option<PathBuf> {
        self.record.lock().as_ref().filter(|record| record.rows > 0).map(|record| record.path.clone())
    }

    /// The calls that were paid for after the last checkpoint, and that no work has taken over yet.
    pub fn unclaimed(&self) -> u64 {
        self.known.lock().unclaimed()
    }

    /// The record's other rows. A checkpoint stores their count.
    pub fn claimed(&self) -> u64 {
        let rows = self.record.lock().as_ref().map_or(0, |record| record.rows);
        rows.saturating_sub(self.unclaimed())
    }

    /// What the user should know of them.
    pub fn remarks(&self) -> Vec<String> {
        let trouble = self.record.lock().as_ref().and_then(|record| record.trouble.clone());
        let known = self.known.lock();
        let who = if self.source.is_program { "The program" } else { "The model" };
        let changed = known.has_changed.then(|| format!("{who} no longer gives its earlier answers, so none is used."));
        let noisy = known.is_noisy.then(|| format!("{who} is noisy, so no answer is used twice."));
        self.remarks.iter().cloned().chain(changed).chain(noisy).chain(trouble).collect()
    }
}

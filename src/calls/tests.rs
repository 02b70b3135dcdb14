use super::*;
use crate::cancel::Cancel;
use std::sync::atomic::{AtomicU64, Ordering};

const SOURCE: Source = Source {
    identity: 7 << 16,
    columns: Columns::Values { p: 1, d: 1, has_solver: false, constraints: [0; 2] },
    is_program: true,
};

/// g = z + 10, from a program that counts what it is asked.
fn values(answers: &Answers, points: &[f64], asked: &AtomicU64, account: Option<&Account>) -> Result<Vec<f64>> {
    let questions: Vec<Question> =
        points.chunks(1).map(|z| Question::Value { level: Level::Inner, sample: 0, z, x: &[0.5] }).collect();
    answers.get(&questions, account, &Cancel::default(), &|places, deliver| {
        asked.fetch_add(places.len() as u64, Ordering::Relaxed);
        deliver(
            places.iter().map(|&place| Reply { place, answer: [points[place] + 10.0].into(), other: None }).collect(),
        );
        Ok(())
    })
}

#[test]
fn threads_that_want_the_same_points_pay_for_them_once() {
    let (counter, asked) = (CallCounter::default(), AtomicU64::new(0));
    let answers = counter.open(SOURCE, None).unwrap();
    let points: Vec<f64> = (0..200).map(|place| f64::from(place % 100)).collect();
    let expected: Vec<f64> = points.iter().map(|z| z + 10.0).collect();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(values(&answers, &points, &asked, None).unwrap(), expected));
        }
    });
    assert!(counter.calls() == asked.into_inner() && (101..=110).contains(&counter.calls()), "{}", counter.calls());
}

#[test]
fn a_batch_is_refused_whole_and_what_is_known_stays_free() {
    let (counter, asked) = (CallCounter::default(), AtomicU64::new(0));
    counter.set_cap(Some(3));
    let answers = counter.open(SOURCE, None).unwrap();
    values(&answers, &[1.0, 2.0], &asked, None).unwrap();
    assert!(matches!(values(&answers, &[3.0, 4.0], &asked, None), Err(Error::OutOfCalls)));
    assert!(matches!(values(&answers, &[3.0], &asked, Some(&Account::looking())), Err(Error::OutOfCalls)));
    assert_eq!(values(&answers, &[2.0], &asked, Some(&Account::looking())).unwrap(), [12.0]);
    assert_eq!((counter.calls(), asked.into_inner()), (2, 2));
}

#[test]
fn a_record_is_read_as_spreadsheets_save_it_and_as_a_kill_leaves_it() {
    let count = |bytes: &[u8]| table::parse(bytes, SOURCE, table::LastLine::MayBeCut).unwrap().rows.len();
    let own = "program,sample,outer,inner,z1,x1\np000000000007,0,,11.5,1.5,0.5\np000000000007,0,2.0,12.0,2.0,0.5\n";
    assert_eq!((count(own.as_bytes()), count(&own.as_bytes()[..own.len() - 2])), (2, 1));
    let saved = format!("\u{feff}{}", own.to_uppercase().replace(',', ";").replace('.', ",").replace('\n', "\r\n"));
    let bytes: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let [clean, saved] =
        [own.as_bytes(), &bytes].map(|bytes| table::parse(bytes, SOURCE, table::LastLine::MayBeCut).unwrap().rows);
    assert!(
        saved.len() == 2
            && clean.iter().zip(&saved).all(|(a, b)| (a.key, &a.answer, a.other) == (b.key, &b.answer, b.other))
    );
    assert_eq!(count(own.replace("07,", "08,").as_bytes()), 0);
    let given = |text: &str| table::parse(text.as_bytes(), SOURCE, table::LastLine::Whole).unwrap().rows.len();
    assert_eq!([given(own.trim_end()), given(&own[..own.len() - 6]), given(&own.replace("7,0,", "7,0.0,"))], [2, 1, 2]);
}

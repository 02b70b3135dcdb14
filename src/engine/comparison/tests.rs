use super::*;
use crate::engine::ledger::NoLedger;
use crate::methods::knobs;
use crate::testing::experiment;

fn of(before: &[f64], after: &[f64]) -> Comparison {
    let scores = |scores: &[f64]| scores.iter().map(|&score| score.is_finite().then_some(score)).collect();
    Comparison {
        before: scores(before),
        after: scores(after),
        tie: 0.01,
        leaves_z: [false; 2],
        sense: Default::default(),
    }
}

#[test]
fn a_ruling_needs_enough_seeds_and_is_the_same_both_ways() {
    const BLOWN: f64 = f64::INFINITY;
    let mostly = |last: f64| [1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, last];
    let cases: [(&[f64], &[f64], bool); 9] = [
        (&[9.0, 8.0], &[1.0, 2.0], false),
        (&[9.0, 8.0, 7.0], &[1.0, 2.0, 3.0], true),
        (&[9.0, 8.0, 2.0], &[7.0, 6.0, 1.0], false),
        (&[-1.0, 2.0, 3.0, 4.0, 5.0], &[-2.0, 1.0, 2.0, 3.0, 4.0], true),
        (&[1.0, 2.0, 3.0, 4.0, 5.0], &[0.5, 1.0, 2.0, 3.0, 5.5], false),
        (&[BLOWN; 5], &[1.0; 5], true),
        (&[3.0; 10], &mostly(3.5), true),
        (&[3.0; 10], &mostly(BLOWN), false),
        (&[3.0; 10], &[2.99; 10], false),
    ];
    for (before, after, is_better) in cases {
        let expected = if is_better { [Ruling::Better, Ruling::Worse] } else { [Ruling::CannotTell; 2] };
        assert_eq!([of(before, after).ruling(), of(after, before).ruling()], expected, "{before:?} to {after:?}");
    }
}

#[test]
fn chance_is_seldom_called_better() {
    for seeds in [3, 5, 10] {
        let is_better = |&draw: &u64| {
            let scores: Vec<f64> = Seed::new(draw).gaussian(2 * seeds).into_iter().map(f64::exp).collect();
            of(&scores[..seeds], &scores[seeds..]).ruling() == Ruling::Better
        };
        assert!((0..4000).filter(is_better).count() < if seeds == 3 { 240 } else { 150 }, "{seeds} seeds");
    }
}

#[test]
fn figures_have_the_digits_that_tell_them_apart() {
    let comparison = Comparison { tie: 1e-6, ..of(&[1000.5; 5], &[1000.1, 1000.1, 1000.1, 1000.2, f64::INFINITY]) };
    assert_eq!(comparison.figures(), ["1000.5 (1000.5 to 1000.5)", "1000.1 (1000.1 to diverged)"]);
}

#[test]
fn real_runs_show_a_gain_a_knob_without_effect_and_a_z_that_stands_still() {
    let experiment = experiment(
        "budget = 20000\n[problem]\nkind = 'quadratic'\np = 4\nd = 4\n[[run]]\nmethod = 'hf-zoba'\ngamma = 1e-4",
    );
    let (comparer, start) = (Comparer::new(&experiment.setup), experiment.runs[0].plan.initial);
    let compare = |after| comparer.compare([start, after], &NoLedger, &Cancel::default()).unwrap();
    let longer = start.with(knobs::GAMMA, 1e-2).with(knobs::RHO, 3e-2);
    let gain = compare(longer);
    assert!(gain.sentence("gap").starts_with("Better: on 10 fresh seeds the median gap") && gain.remark().is_none());
    assert_eq!(comparer.known([longer, start]).unwrap().ruling(), Ruling::Worse);
    let idle = start.with(knobs::H, 2e-3);
    assert_eq!((comparer.runs_needed([start, idle]), comparer.known([start, idle])), (10, None));
    assert!(compare(idle).remark().unwrap().contains("no effect"));
    assert!(compare(longer.with(knobs::RHO, 0.0)).remark().unwrap().contains("leaving z where it began"));
}

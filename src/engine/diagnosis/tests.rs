use super::*;
use crate::testing::{experiment, finished};

/// The diagnosis of a finished run, and its gap without and with the change.
fn followed(problem: &str, knobs: &str, may_test: bool) -> (Limit, [f64; 2]) {
    let mut experiment = experiment(&format!("seed = 11\n[problem]\n{problem}\n[[run]]\n{knobs}"));
    let session = finished(experiment.clone());
    let run = &session.runs[0];
    let examination = Examination {
        run,
        task: &session.tasks.as_ref().unwrap()[0],
        setup: &session.setup,
        control: &Control::default(),
    };
    let diagnosis = examination.diagnose(may_test.then(|| Comparer::new(&session.setup)).as_ref()).unwrap();
    experiment.runs[0].plan = Plan::new(diagnosis.change.unwrap_or_else(|| panic!("{knobs}: {diagnosis:?}")));
    let gap = |run: &Run| if run.diverged() > 0 { f64::INFINITY } else { run.metric(0) };
    (diagnosis.limit, [gap(run), gap(&finished(experiment).runs[0])])
}

#[test]
fn each_way_to_spoil_a_run_is_named_and_its_change_helps() {
    let spoiled = [
        (Limit::Noise, "method = 'hf-zoba'\nrho = 0.1\ngamma = 0.2\nb = 1\nl = 2"),
        (Limit::SmallStep, "method = 'hf-zoba'\nrho = 0.03\ngamma = 1e-4\nb = 10\nl = 1"),
        (Limit::SmallStep, "method = 'hf-zoba'\nrho = 0.03\ngamma = 0\nb = 10\nl = 1"),
        (Limit::VLags, "method = 'hf-zoba'\nrho = 0.03\ngamma = 0.01\nb = 10\nl = 1\nv_step = 0"),
        (Limit::ZLags, "method = 'hf-zoba'\nrho = 1e-4\ngamma = 0.01\nb = 10\nl = 1"),
        (Limit::VLags, "method = 'hf-zoba'\nrho = 0.03\ngamma = 0.01\nb = 10\nl = 1\nv_step = 0.003"),
        (Limit::VLags, "method = 'zmdsba'\nrho = 3e-3\nrho_v = 3e-6\ngamma = 0.01\nb = 10"),
        (Limit::Rounding, "method = 'zoba'\nrho = 0.01\ngamma = 0.01\nb = 10\nl = 1\nh = 1e-9"),
        (Limit::Unstable, "method = 'hf-zoba'\nrho = 3\ngamma = 0.01\nb = 10\nl = 1"),
    ];
    let miss = |(limit, knobs): (Limit, &str)| {
        let (found, [before, after]) = followed("kind = 'logcosh'", knobs, true);
        (found != limit || after >= 0.8 * before).then(|| format!("{knobs:?}: {found:?}, {before} to {after}"))
    };
    assert_eq!(spoiled.into_iter().filter_map(miss).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn without_a_test_it_still_gives_its_first_guess() {
    let (found, [before, after]) = followed("kind = 'quadratic'", "method = 'hf-zoba'\nb = 1\ngamma = 1e-4", false);
    assert!(found == Limit::SmallStep && after < before, "{found:?}, {before} to {after}");
}

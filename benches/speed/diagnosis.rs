//! How often the diagnosis names what spoiled a run, and how often its change improves the result.

use std::path::Path;
use zoba::bench::diagnosis::{Examination, Limit};
use zoba::bench::{Comparer, Control, Experiment, Plan, Session, knobs, median, presets};

const SEEDS: u64 = 3;
const METHODS: [&str; 3] = ["hf-zoba", "zoba", "zmdsba"];

fn finished(experiment: &Experiment) -> Session {
    let mut session = Session::new(experiment.clone());
    let tasks = session.prepare(&Control::default()).unwrap();
    session.advance(&tasks, u64::MAX, &Control::default()).unwrap();
    session
}

fn score(session: &Session) -> f64 {
    let run = &session.runs[0];
    if run.diverged() > 0 { f64::INFINITY } else { run.metric(session.setup.problem.goal().least) }
}

/// Each tuned run of three problems, alone in its experiment.
fn sound_runs() -> Vec<Experiment> {
    let preset = |name| presets::find(presets::PRESETS, name).unwrap().experiment(&[]).unwrap();
    let logcosh = Experiment::parse(include_str!("../../assets/scenes/logcosh.toml"), Path::new("."), &[]).unwrap();
    let mut runs = Vec::new();
    for whole in [preset("quadratic-25"), preset("quadratic-50"), logcosh] {
        for (method, seed) in METHODS.into_iter().flat_map(|method| (1..=SEEDS).map(move |seed| (method, seed))) {
            let mut alone = whole.clone();
            alone.keep_only(&[method.into()]).unwrap();
            alone.setup.seed = 500 + seed;
            runs.push(alone);
        }
    }
    runs
}

fn spoiled(mut experiment: Experiment, limit: Limit) -> Experiment {
    let settings = experiment.runs[0].plan.initial;
    let of_v = settings.key("rho_v").unwrap_or(knobs::V_STEP);
    let factors: &[(_, f64)] = match limit {
        Limit::Noise => &[(knobs::GAMMA, 10.0)],
        Limit::SmallStep => &[(knobs::GAMMA, 0.03)],
        Limit::ZLags => &[(knobs::RHO, 0.01)],
        Limit::VLags => &[(of_v, 0.01)],
        Limit::Rounding => &[(knobs::H, 1e-10)],
        Limit::Unstable => &[(knobs::RHO, 100.0)],
    };
    let spoiled =
        factors.iter().fold(settings, |settings, &(key, factor)| settings.with(key, factor * settings.get(key)));
    experiment.runs[0].plan = Plan::new(spoiled);
    experiment
}

pub fn spoiled_runs() {
    println!(
        "spoiled by: runs that it made twice as bad; named so; improved; made worse; median gain; improved untested"
    );
    for limit in [Limit::Noise, Limit::SmallStep, Limit::ZLags, Limit::VLags, Limit::Rounding, Limit::Unstable] {
        let mut named = 0;
        let mut gains = [Vec::new(), Vec::new()];
        for sound in sound_runs() {
            let mut experiment = spoiled(sound.clone(), limit);
            let session = finished(&experiment);
            if score(&session) < 2.0 * score(&finished(&sound)) {
                continue;
            }
            let task = &session.tasks.as_ref().unwrap()[0];
            let examination =
                Examination { run: &session.runs[0], task, setup: &session.setup, control: &Control::default() };
            for (gains, may_test) in gains.iter_mut().zip([true, false]) {
                let diagnosis = examination.diagnose(may_test.then(|| Comparer::new(&session.setup)).as_ref()).unwrap();
                named += usize::from(may_test && diagnosis.limit == limit);
                experiment.runs[0].plan = Plan::new(diagnosis.change.unwrap_or(session.runs[0].settings()));
                let gain = score(&session) / score(&finished(&experiment));
                gains.push(if gain.is_nan() { 1.0 } else { gain });
            }
        }
        let [improved, untested] = [0, 1].map(|index| gains[index].iter().filter(|&&gain| gain > 1.0).count());
        let worse = gains[0].iter().filter(|&&gain| gain < 1.0).count();
        println!(
            "{}: {}; {named}; {improved}; {worse}; {:.1}; {untested}",
            limit.name(),
            gains[0].len(),
            median(gains[0].clone())
        );
    }
}

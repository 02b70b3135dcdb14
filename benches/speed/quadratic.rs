//! Cheap problems: against NumPy, on two threads, under a slider, and at ten times the size.

use super::{against, best_seconds, experiment, in_own_process, python, seconds};
use zoba::bench::*;

fn hf_zoba(size: u64, b: u64, l: u64, budget: u64) -> Experiment {
    let run = format!("method = 'hf-zoba'\nrho = 1e-7\ngamma = 1e-7\nb = {b}\nl = {l}");
    experiment(&format!("budget = {budget}\n[problem]\nkind = 'quadratic'\np = {size}\nd = {size}\n[[run]]\n{run}"))
}

fn run_seconds(experiment: &Experiment, parallel: bool) -> f64 {
    let task = Task::all(&experiment.setup).unwrap().remove(0);
    let control = Control { parallel, ..Control::default() };
    let start = Trajectory::start(&task, &control).unwrap();
    best_seconds(1, || {
        start
            .clone()
            .advance(&task, &experiment.runs[0].plan, experiment.setup.budget, Recording::NOTHING, &control)
            .unwrap()
    })
}

pub fn speed() {
    let [ours, peer] = against(&["numpy"], || vec![1.0 / run_seconds(&hf_zoba(100, 10, 10, 100_000), true)]);
    println!(
        "d = 100, b = ℓ = 10: {:.1} ms, NumPy {:.1} ms, ratio {:.1}",
        1e3 / ours[0],
        1e3 / peer[0],
        ours[0] / peer[0]
    );
    for (b, l, budget) in [(1, 1, 100_000), (100, 100, 1_000_000), (1, 10_000, 1_000_000)] {
        let turns: Vec<[f64; 2]> = (0..super::TURNS)
            .map(|_| [false, true].map(|parallel| run_seconds(&hf_zoba(100, b, l, budget), parallel)))
            .collect();
        let [one, all] = [0, 1].map(|side| turns.iter().map(|turn| turn[side]).fold(f64::INFINITY, f64::min));
        println!(
            "b = {b}, ℓ = {l}: {} threads are {:.2} times as fast as one",
            rayon::current_num_threads(),
            one / all
        );
    }
}

pub fn tuning() {
    let preset = |name| presets::find(presets::PRESETS, name).unwrap().experiment(&[]).unwrap();
    let mut session = Session::new(preset("quadratic-100"));
    let control = Control::serial(&Cancel::default());
    session.prepare(&control).unwrap();
    for run in &session.runs {
        println!(
            "preview of {} at d = 100: {:.0} ms",
            run.name,
            1e3 * median((0..5).map(|_| seconds(|| session.preview(run.id, &control))))
        );
    }
    let experiment = preset("quadratic-25");
    for mut run in experiment.runs.clone() {
        // The window's default ranges: four decades about the present value.
        let axis = |key| {
            (
                key,
                (0..20)
                    .map(|index| {
                        10_f64.powf(run.plan.initial.get(key).log10().round() - 2.0 + 4.0 * f64::from(index) / 19.0)
                    })
                    .collect(),
            )
        };
        run.axes = [knobs::RHO, knobs::GAMMA].map(axis).to_vec();
        let grid = sweep::Grid::new(Experiment { runs: vec![run.clone()], ..experiment.clone() }).unwrap();
        println!(
            "20 × 20 map of {} at d = 25: {:.2} s",
            run.name,
            seconds(|| grid.run(0..grid.cells(), 0, &ledger::NoLedger, &Cancel::default(), |_, _, _| Ok(())).unwrap())
        );
    }
}

pub fn scaling() {
    let measure = |experiment: &Experiment| {
        let turns: Vec<[f64; 3]> = (0..5).map(|_| in_own_process(experiment)).collect();
        [0, 2].map(|part| turns.iter().map(|turn| turn[part]).fold(f64::INFINITY, f64::min))
    };
    let usual = measure(&hf_zoba(100, 10, 10, 1_000_000));
    // Ten times b or ℓ comes with ten times the budget, so that the steps stay as many.
    let larger =
        [("d", [1000, 10, 10, 1]), ("b", [100, 100, 10, 10]), ("ℓ", [100, 10, 100, 10]), ("budget", [100, 10, 10, 10])];
    for (name, [size, b, l, millions]) in larger {
        let [time, memory] = measure(&hf_zoba(size, b, l, millions * 1_000_000));
        println!("ten times {name}: {:.1} times the time, {:.1} times the memory", time / usual[0], memory / usual[1]);
    }
}

/// HF-ZOBA+ on functions that read each coordinate once, beside as many of their values alone.
pub fn overhead() {
    const EVALS: u64 = 200_000;
    fn inner(z: &[f64], x: &[f64]) -> f64 {
        z.iter().zip(x).map(|(z, x)| (z - x) * (z - x)).sum()
    }
    fn outer(z: &[f64], x: &[f64]) -> f64 {
        z.iter().zip(x).map(|(z, x)| (z - 2.0) * (z - 2.0) + x * x).sum()
    }
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for size in [100, 1000, 10_000] {
        let (z, x) = (vec![0.0; size], vec![3.0; size]);
        let value = best_seconds(1000, || inner(std::hint::black_box(&z), &x));
        let evaluation = |method: zoba::Method| {
            let mut solver = zoba::Solver::new(zoba::from_fn(z.clone(), x.clone(), outer, inner), method).unwrap();
            if method == zoba::Method::HfZoba {
                solver.set("rho", 1e-7).unwrap().set("gamma", 1e-7).unwrap();
            }
            let run = || {
                while solver.evals() < EVALS {
                    solver.step().unwrap();
                }
            };
            one_thread.install(|| seconds(run)) / EVALS as f64
        };
        let [plus, plain] = [zoba::Method::HfZobaPlus, zoba::Method::HfZoba].map(|method| evaluation(method) / value);
        println!("p = d = {size}: an evaluation takes {plus:.2} bare values in HF-ZOBA+, and {plain:.2} in HF-ZOBA");
    }
}

pub fn processes() {
    let runs = [
        ("zoba", "b = 1\nl = 20"),
        ("zdsba", "n_inner = 10\nn_inverse = 10"),
        ("zmdsba", "b = 10"),
        ("opt-zmdsba", "b = 10"),
    ];
    for processes in [1, 4, 16, 64] {
        let problem =
            format!("kind = 'command'\ncommand = [{:?}, 'benches/slow_oracle.py']\nprocesses = {processes}", python());
        let tables: String =
            runs.iter().map(|(method, keys)| format!("[[run]]\nmethod = '{method}'\n{keys}\n")).collect();
        let mut session = Session::new(experiment(&format!("budget = 250\n[problem]\n{problem}\n{tables}")));
        let control = Control::default();
        // The first pass starts the processes.
        for _ in 0..if processes > 1 { 2 } else { 1 } {
            session.apply(Edit::Reset).unwrap();
            let tasks = session.prepare(&control).unwrap();
            session.advance(&tasks, u64::MAX, &control).unwrap();
        }
        let each: Vec<f64> =
            session.runs.iter().map(|run| 1e3 * run.trajectories[0].seconds / run.evals() as f64).collect();
        let gains: Vec<String> = runs
            .iter()
            .zip(&each)
            .skip(1)
            .map(|((method, _), time)| format!("{:.1} over {method}", time / each[0]))
            .collect();
        println!("{processes} processes: ZOBA takes {:.2} ms an evaluation, a gain of {}", each[0], gains.join(", "));
    }
}

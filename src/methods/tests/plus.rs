//! HF-ZOBA+, and `auto` where it takes that loop.

use super::automatic::{awkward_problems, error, formula};
use super::*;
use crate::problems::custom::bounded;

fn plus() -> Settings {
    Settings::new(Method::HfZobaPlus)
}

fn coupled(keys: &str) -> Task {
    Task::all(&experiment(&format!("[problem]\nkind = 'coupled-quadratic'\n{keys}")).setup).unwrap().remove(0)
}

fn gap(task: &Task, state: &State) -> f64 {
    task.problem.measure(&state.iterates, crate::problems::Scope::Full, &Control::default()).unwrap()[0]
}

/// Another problem, with other units for each coordinate and for both objectives.
struct InUnits {
    task: Task,
    z_units: Vec<f64>,
    x_unit: f64,
}

impl InUnits {
    fn value(&self, level: Level, z: &[f64], x: &[f64], sample: u64) -> f64 {
        let z = crate::vector::pairwise(z, &self.z_units, |z, unit| z / unit);
        let x: Vec<f64> = x.iter().map(|x| x / self.x_unit).collect();
        let probes = [crate::oracle::Probe::centre(level, sample)];
        let batch = Batch { shape: &self.task.problem.shape(), anchors: &[&z], x: &x, w: &[], u: &[], probes: &probes };
        let mut value = [0.0];
        self.task.problem.evaluate(&batch, &mut value, &Control::default()).unwrap();
        value[0]
    }
}

impl crate::Problem for InUnits {
    fn z0(&self) -> Vec<f64> {
        crate::vector::pairwise(&self.task.start.iterates.z, &self.z_units, |z, unit| z * unit)
    }

    fn x0(&self) -> Vec<f64> {
        self.task.start.iterates.x.iter().map(|x| x * self.x_unit).collect()
    }

    fn inner(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        1e6 * self.value(Level::Inner, z, x, sample) + 5e7
    }

    fn outer(&self, z: &[f64], x: &[f64], sample: u64) -> f64 {
        1e-5 * self.value(Level::Outer, z, x, sample)
    }

    fn inner_samples(&self) -> u64 {
        self.task.problem.shape().inner_samples
    }

    fn outer_samples(&self) -> u64 {
        self.task.problem.shape().outer_samples
    }
}

#[test]
fn it_solves_awkward_problems_with_no_settings() {
    let more = [
        // A first step of x's own size would overflow g.
        (formula("(z - 1001)^2", "cosh(z - x)", "x0 = 1000\nz0 = 1000"), vec![1001.0]),
        (
            formula("(z1 - 1)^2 + z2^2", "(z1 - 3)^2 + (z2 - 0.3)^2 + exp(x)*(abs(z1) + abs(z2))", "x0 = -1"),
            vec![4_f64.ln()],
        ),
        (formula("(z - 3)^2 + x^2", "(z - x)^2", "outer_constraints = ['x <= 1']"), vec![1.0]),
        (formula("(x - 2)^2", "(z - x)^2", ""), vec![2.0]),
    ];
    for (task, answer) in awkward_problems().into_iter().chain(more) {
        let state = run(&task, &plus(), 20_000);
        assert!(error(&task, &state, &answer) < 1e-2, "{answer:?} {:?}", state.iterates);
    }
}

/// With few samples g is badly conditioned on some seeds, where x swings and a fifth of the gap can be left.
#[test]
fn it_closes_the_gap_on_many_samples_and_on_few_in_any_units() {
    for (samples, most_rescaled) in [(1000, 0.02), (40, 0.05)] {
        let problem = format!("kind = 'coupled-quadratic'\np = 12\nd = 12\nm = {samples}\nn = {samples}");
        let tasks = Task::all(&experiment(&format!("repeats = 7\n[problem]\n{problem}")).setup).unwrap();
        let as_it_is = |plain: &Task| gap(plain, &run(plain, &plus(), 100_000));
        let in_other_units = |plain: &Task| {
            let z_units = (0..12).map(|index| 10_f64.powi(index % 5 - 2)).collect();
            let mut state = run(&task(InUnits { task: plain.clone(), z_units, x_unit: 1e3 }), &plus(), 100_000);
            crate::vector::scale(&mut state.iterates.x, 1e-3);
            gap(plain, &state)
        };
        let (plain, rescaled) = (
            crate::vector::sorted(tasks.iter().map(as_it_is)),
            crate::vector::sorted(tasks.iter().map(in_other_units)),
        );
        for (gaps, most) in [(plain, 0.02), (rescaled, most_rescaled)] {
            assert!(gaps[3] < most && gaps[6] < 0.3, "{samples} samples: {gaps:?}");
        }
    }
}

#[test]
fn it_sees_through_noise_that_no_sample_seeds() {
    let calls = std::sync::atomic::AtomicU64::new(0);
    let noisy = task(from_fn(
        vec![0.0; 3],
        vec![3.0; 3],
        |z, x| z.iter().zip(x).map(|(z, x)| (z - 2.0).powi(2) + x * x).sum(),
        move |z, x| {
            let noise = Seed::new(calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed)).gaussian(1)[0];
            distance(z, x).powi(2) + 1e-3 * noise
        },
    ));
    let state = run(&noisy, &plus(), 30_000);
    assert!(error(&noisy, &state, &[1.0; 3]) < 0.03, "{:?}", state.iterates);
}

#[test]
fn a_step_is_one_batch_and_memory_is_linear() {
    const N: usize = 1000;
    let weight = |index: usize| 1.0 + (index % 7) as f64;
    let open = vec![f64::NEG_INFINITY..=f64::INFINITY; N];
    let long = from_fn(
        vec![0.0; N],
        vec![3.0; N],
        |z, x| (0..N).map(|index| (z[index] - 2.0).powi(2) + x[index].powi(2)).sum(),
        move |z, x| (0..N).map(|index| weight(index) * (z[index] - x[index]).powi(2)).sum(),
    );
    let long = task(bounded(long, open, vec![0.0..=4.0; N]));
    let state = run(&long, &plus(), 500_000);
    assert!(error(&long, &state, &[1.0; N]) < 0.3, "{}", error(&long, &state, &[1.0; N]));
    assert!(state.stored_memory().arrays.iter().map(|array| array.1.len()).sum::<usize>() < 15 * 2 * N);

    let (after, batches) = recorded_step(&long, &plus(), &state);
    assert!(batches.len() == 1 && batches[0].len() as u64 == after.evals - state.evals && batches[0].len() < 2 * N);
}

#[test]
fn x_waits_while_z_and_v_lag() {
    let task = coupled("p = 8\nd = 8");
    let moved = |rho: f64| {
        let state = run(&task, &plus().with(RHO, rho).with(GAMMA, 0.01), 5000);
        distance(&state.iterates.x, &task.start.iterates.x)
    };
    assert!(moved(1e-4) < 0.05 * moved(0.1), "{} {}", moved(1e-4), moved(0.1));
}

#[test]
fn its_knobs_start_from_what_it_measured_and_act_in_mid_run() {
    let task = coupled("p = 8\nd = 8");
    let state = run(&task, &plus(), 5000);
    let measured = Stepper::in_force(&plus(), &state).unwrap();
    // One Gaussian row has a curvature of about p along its own gradient.
    assert!((0.04..0.15).contains(&measured.get(RHO)) && measured.get(L) == 8.0, "{:?}", measured.by_hand());
    assert!(plus().entries().next().is_none() && plus().with(B, 3.0).entries().eq([(B, 3.0)]));

    let after_a_round = |settings: &Settings| {
        let (next, _) = recorded_step(&task, settings, &state);
        recorded_step(&task, settings, &next).0
    };
    let usual = after_a_round(&plus());
    let step_of_x = |after: &State| distance(&after.iterates.x, &state.iterates.x);
    let doubled = after_a_round(&plus().with(GAMMA, 2.0 * measured.get(GAMMA)));
    assert!((1.7..2.3).contains(&(step_of_x(&doubled) / step_of_x(&usual))));
    assert_eq!(after_a_round(&plus().with(GAMMA, 0.0)).iterates.x, state.iterates.x);
    assert_eq!(after_a_round(&plus().with(RHO, 0.0)).iterates.z, state.iterates.z);
    assert_ne!(after_a_round(&plus().with(H, 1e-6)).iterates.z, usual.iterates.z);
    let evals = |after: &State| after.evals - state.evals;
    assert!(evals(&after_a_round(&plus().with(B, 4.0))) > 3 * evals(&usual));
    assert!(3 * evals(&after_a_round(&plus().with(L, 2.0))) < 2 * evals(&usual));
}

#[test]
fn auto_begins_with_the_loop_on_samples_and_ends_exactly() {
    let (task, auto) = (coupled("p = 6\nd = 6\nm = 30\nn = 30"), Settings::new(Method::Auto));
    let early = run(&task, &auto, 5000);
    assert!(gap(&task, &early) < 0.5 && Stepper::new(&auto).outcome(&early).is_none());
    let late = run(&task, &auto, 300_000);
    assert!(gap(&task, &late) < 1e-8 && Stepper::new(&auto).outcome(&late).is_some(), "{}", gap(&task, &late));
}

#[test]
fn calibrated_zoba_says_at_once_where_it_cannot_move() {
    let warning = |method: Method, size: usize| {
        let (task, settings) = (coupled(&format!("p = {size}\nd = {size}")), Settings::automatic(method));
        let control = Control::default();
        let mut state = State::clone(&task.start);
        for _ in 0..2 {
            Stepper::new(&settings).step(&Oracle::new(&*task.problem, &control), task.seed, &mut state).unwrap();
        }
        Stepper::warning(&settings, &state)
    };
    assert!(warning(Method::Zoba, 12).is_some_and(|words| words.contains("Use HF-ZOBA")));
    assert_eq!([warning(Method::Zoba, 1), warning(Method::HfZoba, 12)], [None, None]);
}

mod automatic;
mod domains;
mod plus;

use super::hf_zoba::H_HAT_DECAY;
use super::zmdsba::{N_INVERSE, RHO_V};
use super::*;
use crate::engine::Task;
use crate::oracle::{Anchor, Batch, Control, Evaluated, Iterates, Level, Objectives, Oracle, Shape, Threading};
use crate::problems::custom::from_fn;
use crate::problems::pointwise::Pointwise;
use crate::random::Seed;
use crate::testing::{experiment, finished, on_threads, states};
use crate::vector::{distance, dot, mean, norm};
use knobs::*;
use std::sync::Arc;

fn settings(method: Method, values: &[(Key, f64)]) -> Settings {
    Settings::new(method).checked(values).unwrap()
}

fn task(problem: impl crate::Problem) -> Task {
    Task::new(Arc::new(Pointwise::new(problem).unwrap()), Seed::new(0), 2)
}

fn quadratic(keys: &str) -> Task {
    Task::all(&experiment(&format!("[problem]\nkind = 'quadratic'\n{keys}")).setup).unwrap().remove(0)
}

/// The state after one step, and the batches that it evaluated.
fn recorded_step(task: &Task, settings: &Settings, before: &State) -> (State, Vec<Vec<Evaluated>>) {
    let control = Control::default();
    let oracle = Oracle::new(&*task.problem, &control).recording();
    let mut after = before.clone();
    Stepper::new(settings).step(&oracle, task.seed, &mut after).unwrap();
    (after, oracle.into_record().batches)
}

fn explain(task: &Task, settings: &Settings, seed: Seed, state: &State) -> Explanation {
    Stepper::new(settings).explain(&Oracle::new(&*task.problem, &Control::default()), seed, state).unwrap()
}

fn run(task: &Task, settings: &Settings, budget: u64) -> State {
    let control = Control::default();
    let oracle = Oracle::new(&*task.problem, &control);
    let mut state = State::clone(&task.start);
    let stepper = Stepper::new(settings);
    while stepper.next_evals(&state).is_some_and(|evals| evals <= budget) {
        let most = state.evals + stepper.cost(&state);
        stepper.step(&oracle, task.seed, &mut state).unwrap();
        assert!(state.evals <= most, "a step cost more than it said");
    }
    state
}

#[test]
fn counted_evaluations_equal_the_papers_cost_table() {
    let task = quadratic("p = 30\nd = 20");
    // The larger sizes are cut into blocks, some inside one sample.
    for [b1, l1, b2, l2] in [[1_u32, 1, 1, 1], [3, 5, 2, 7], [2, 9, 6, 1], [50, 10, 100, 3], [2, 100, 3, 50]] {
        let sampling = [(B1, b1), (L1, l1), (B2, b2), (L2, l2)];
        let inner = l1;
        let inverse = l2;
        let b = b1;
        let table = [
            (Method::Zoba, &sampling[..], b1 * (4 * l1 + 1) + b2 * (2 * l2 + 1)),
            (Method::HfZoba, &sampling, 2 * b1 * (2 * l1 + 1) + b2 * (2 * l2 + 1)),
            (Method::Zdsba, &[(N_INNER, inner), (N_INVERSE, inverse)], 2 * inner + 5 * inverse + 5),
            (Method::Zmdsba, &[(N_INNER, inner), (N_INVERSE, inverse), (B, b)], 2 * inner + 5 * inverse + 5 * b),
            (Method::OptZmdsba, &[(N_INNER, inner), (B, b)], 6 * inner + 6 * b),
            (Method::PenaltyZoba, &sampling, 2 * b1 * (2 * l1 + 1) + b2 * (2 * l2 + 1)),
            (Method::ZoAdam, &sampling, b1 * (l1 + 1) + b2 * (l2 + 1)),
        ];
        for (method, values, expected) in table {
            let settings =
                settings(method, &values.iter().map(|&(key, value)| (key, value.into())).collect::<Vec<_>>());
            let state = run(&task, &settings, expected.into());
            assert_eq!(
                (state.steps, state.evals, Stepper::new(&settings).cost_after(0)),
                (1, expected.into(), expected.into()),
                "{method:?}"
            );
        }
    }
}

#[test]
fn lazy_steps_cost_what_they_say() {
    for method in [Method::Zoba, Method::HfZoba, Method::PenaltyZoba] {
        let settings = settings(method, &[(LAZY, 3.0), (B1, 2.0), (B2, 3.0), (L, 4.0), (RHO, 1e-5), (GAMMA, 1e-5)]);
        let state = run(&quadratic(""), &settings, 1000);
        assert_eq!(
            (Stepper::new(&settings).cost_after(1), state.evals),
            (2 * 5 + 3 * 5, (0..state.steps).map(|step| Stepper::new(&settings).cost_after(step)).sum())
        );
    }
}

#[test]
fn cutting_a_step_into_blocks_changes_only_the_rounding() {
    let task = quadratic("p = 60\nd = 50");
    let mut before = State::clone(&task.start);
    before.iterates.v.fill(0.1);
    for [b1, l1, b2, l2] in [[3.0, 70.0, 5.0, 20.0], [40.0, 2.0, 25.0, 3.0]] {
        let settings = settings(Method::Zoba, &[(B1, b1), (L1, l1), (B2, b2), (L2, l2)]);
        let (whole, batches) = recorded_step(&task, &settings, &before);
        let control = Control::default();
        let mut cut = before.clone();
        Stepper::new(&settings).step(&Oracle::new(&*task.problem, &control), task.seed, &mut cut).unwrap();
        assert_eq!(batches.len(), 1);
        assert!(
            distance(&whole.iterates.x, &cut.iterates.x)
                + distance(&whole.iterates.z, &cut.iterates.z)
                + distance(&whole.iterates.v, &cut.iterates.v)
                < 1e-10
        );
    }
}

#[test]
fn estimates_average_to_the_analytic_gradients_and_hessian_products() {
    // g = z₁² + z₁z₂ + 1.5z₂² + z₁x₁ − 2z₂x₂ + z₂x₃ + x₁², f = 3z₁ − z₂² + x₁x₂ + x₃.
    let g = |z: &[f64], x: &[f64]| {
        z[0] * z[0] + z[0] * z[1] + 1.5 * z[1] * z[1] + z[0] * x[0] - 2.0 * z[1] * x[1] + z[1] * x[2] + x[0] * x[0]
    };
    let task =
        task(from_fn(vec![1.0, -1.0], vec![0.5, 2.0, -1.0], |z, x| 3.0 * z[0] - z[1] * z[1] + x[0] * x[1] + x[2], g));
    let mut state = State::clone(&task.start);
    state.iterates.v = vec![0.5, -1.0];
    state.steps = 1;
    let mut stored = |name: &str| Ok(if name == "curvature" { vec![2.5, 3.5] } else { Vec::new() });
    state.restore_memory(&Settings::new(Method::Zoba), 1, None, &mut stored).unwrap();
    // ∇_z g = (1.5, −7); H_zz v = (0, −2.5) and ∇_z f = (3, 2); H_xz v = (0.5, 2, −1) and ∇_x f = (2, 0.5, 1).
    let expected = [1.5, -7.0, 3.0, -0.5, 2.5, 2.5, 0.0];
    let variants: [(Method, &[(Key, f64)]); 5] = [
        (Method::Zoba, &[]),
        (Method::HfZoba, &[]),
        (Method::Zoba, &[(ORTHOGONAL, 1.0)]),
        (Method::HfZoba, &[(ORTHOGONAL, 1.0)]),
        (Method::Zoba, &[(CONTROL_VARIATE, 1.0)]),
    ];
    for (method, extension) in variants {
        let settings =
            settings(method, &[&[(B1, 100_000.0), (L1, 4.0), (B2, 50_000.0), (L2, 3.0)], extension].concat());
        let estimates = explain(&task, &settings, task.seed, &state).estimates.unwrap();
        let found = [estimates.z, estimates.v, estimates.x].concat();
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.08),
            "{method:?} {extension:?}: {found:?}"
        );
    }
}

/// g = z² + 3zx and f = 2z + 5x, from z = 1, v = 0.5, x = 2, with ρ = 0.1, γ = 0.2 and h = 0.5.
/// Returns the state after one step, and (w, u) of each batch.
fn step_by_hand(method: Method, values: &[(Key, f64)]) -> (State, Vec<[f64; 2]>) {
    let task =
        task(from_fn(vec![1.0], vec![2.0], |z, x| 2.0 * z[0] + 5.0 * x[0], |z, x| z[0] * z[0] + 3.0 * z[0] * x[0]));
    let mut before = State::clone(&task.start);
    before.iterates.v = vec![0.5];
    let (after, batches) =
        recorded_step(&task, &settings(method, &[&[(RHO, 0.1), (GAMMA, 0.2), (H, 0.5)], values].concat()), &before);
    let directions = |batch: &Vec<Evaluated>| {
        let find = |moves: fn(&Evaluated) -> bool| {
            batch.iter().find(|evaluated| evaluated.probe.anchor == Anchor::First && moves(evaluated))
        };
        let centre = find(|evaluated| evaluated.probe.is_centre()).unwrap();
        let w = find(|evaluated| evaluated.probe.along_w > 0.0).map_or(0.0, |moved| (moved.z[0] - centre.z[0]) / 0.5);
        [w, find(|evaluated| evaluated.probe.along_u > 0.0).map_or(0.0, |moved| (moved.x[0] - centre.x[0]) / 0.5)]
    };
    (after, batches.iter().map(directions).collect())
}

#[track_caller]
fn assert_at(state: &State, expected: [f64; 3]) {
    assert!(
        distance(&[state.iterates.z[0], state.iterates.v[0], state.iterates.x[0]], &expected) < 1e-12,
        "{state:?} is not at {expected:?}"
    );
}

#[test]
fn a_step_of_zoba_matches_the_hand_calculation() {
    let (after, directions) = step_by_hand(Method::Zoba, &[(B, 1.0), (L, 1.0)]);
    let [w, u] = directions[0];
    // The central slope is 8w; c = w², s = w² + 3wu; f's slopes are 2w and 5u. All use the old z and v.
    let d_v = w * w * (w * w - 1.0) * 0.5 + 2.0 * w * w;
    let d_x = (w * w + 3.0 * w * u) * u * w * 0.5 + 5.0 * u * u;
    assert_at(&after, [1.0 - 0.1 * 8.0 * w * w, 0.5 - 0.1 * d_v, 2.0 - 0.2 * d_x]);
}

#[test]
fn a_step_of_hf_zoba_matches_the_hand_calculation() {
    let (after, directions) = step_by_hand(Method::HfZoba, &[(B, 1.0), (L, 1.0), (H_HAT, 0.25)]);
    let [w, u] = directions[0];
    // The forward slope is 8w + hw². Moving z by h̄v adds 2h̄vw to it, and 3h̄vu to the slope along u.
    assert_at(
        &after,
        [
            1.0 - 0.1 * (8.0 * w + 0.5 * w * w) * w,
            0.5 - 0.1 * (w * w + 2.0 * w * w),
            2.0 - 0.2 * (1.5 * u * u + 5.0 * u * u),
        ],
    );
}

#[test]
fn a_step_of_zdsba_matches_the_hand_calculation() {
    let (after, directions) = step_by_hand(Method::Zdsba, &[(RHO_V, 0.3)]);
    let [[a, _], [b, _], [w, u]] = directions[..] else { panic!("three batches") };
    // Unlike in ZOBA, x uses the new v.
    let v = 0.5 - 0.3 * (b * b * (b * b - 1.0) * 0.5 + 2.0 * b * b);
    assert_at(
        &after,
        [1.0 - 0.1 * (8.0 * a + 0.5 * a * a) * a, v, 2.0 - 0.2 * ((w * w + 3.0 * w * u) * u * w * v + 5.0 * u * u)],
    );
}

#[test]
fn a_step_of_opt_zmdsba_matches_the_hand_calculation() {
    let (after, directions) = step_by_hand(Method::OptZmdsba, &[(N_INNER, 1.0), (B, 1.0), (LAMBDA, 4.0)]);
    let [[w, _], [_, u]] = directions[..] else { panic!("two batches") };
    let y_minus_z = -0.1 * 2.0 * w * w / 4.0;
    assert_at(
        &after,
        [1.0 - 0.1 * (8.0 * w + 0.5 * w * w) * w, 4.0 * y_minus_z, 2.0 - 0.2 * (5.0 + 4.0 * 3.0 * y_minus_z) * u * u],
    );
}

#[test]
fn a_step_of_penalty_zoba_matches_the_hand_calculation() {
    let task =
        task(from_fn(vec![1.0], vec![2.0], |z, x| 2.0 * z[0] + 5.0 * x[0], |z, x| z[0] * z[0] + 3.0 * z[0] * x[0]));
    let mut before = State { steps: 1, ..State::clone(&task.start) };
    let mut stored = |name: &str| Ok(if name == "y" { vec![0.25] } else { Vec::new() });
    before.restore_memory(&Settings::new(Method::PenaltyZoba), 1, None, &mut stored).unwrap();
    let values = [(RHO, 0.1), (GAMMA, 0.2), (H, 0.5), (L, 1.0), (LAMBDA, 4.0)];
    let (after, batches) = recorded_step(&task, &settings(Method::PenaltyZoba, &values), &before);
    let w = (batches[0].iter().find(|moved| moved.probe.along_w > 0.0).unwrap().z[0] - 1.0) / 0.5;
    let u = (batches[0].iter().find(|moved| moved.probe.along_u > 0.0).unwrap().x[0] - 2.0) / 0.5;
    // g's forward slopes are 8w + hw² and 3u at z = 1, and 6.5w + hw² and 0.75u at y = 0.25.
    let z = 1.0 - 0.1 * (8.0 * w + 0.5 * w * w + 2.0 * w / 4.0) * w;
    let y = 0.25 - 0.1 * (6.5 * w + 0.5 * w * w) * w;
    assert_at(&after, [z, 4.0 * (z - y), 2.0 - 0.2 * (5.0 + 4.0 * (3.0 - 0.75)) * u * u]);
}

/// The mean of many draws, and their summed variance.
fn moments(draws: impl Iterator<Item = Vec<f64>>) -> (Vec<f64>, f64) {
    let draws: Vec<Vec<f64>> = draws.collect();
    let middle: Vec<f64> = (0..draws[0].len()).map(|index| mean(draws.iter().map(|draw| draw[index]))).collect();
    let variance = mean(draws.iter().map(|draw| distance(draw, &middle).powi(2)));
    (middle, variance)
}

#[test]
fn lazy_steps_move_x_as_far_on_average_as_full_ones() {
    // With v held at 0.5, x's direction is ∇_x f + ∇²_xz g · v = 5 + 1.5 wherever z and x are.
    let task = task(from_fn(vec![1.0], vec![2.0], |_, x| 5.0 * x[0], |z, x| z[0] * z[0] + 3.0 * z[0] * x[0]));
    for method in [Method::Zoba, Method::HfZoba] {
        let stepper = Stepper::new(&settings(method, &[(RHO, 0.0), (GAMMA, 1e-3), (H, 0.1), (B, 100.0), (LAZY, 4.0)]));
        let mut state = State::clone(&task.start);
        state.iterates.v = vec![0.5];
        for _ in 0..400 {
            stepper.step(&Oracle::new(&*task.problem, &Control::default()), task.seed, &mut state).unwrap();
        }
        let direction = (2.0 - state.iterates.x[0]) / 0.4;
        assert!((direction - 6.5).abs() < 0.1, "{method:?}: {direction}");
    }
}

#[test]
fn orthogonal_directions_and_the_control_variate_lower_the_variance() {
    let bowl = |z: &[f64], x: &[f64]| z.iter().zip(x).map(|(z, x)| (z - x).powi(2)).sum();
    let task = task(from_fn(vec![1.0; 12], vec![0.0; 12], |_, _| 0.0, bowl));
    let plain = settings(Method::Zoba, &[(RHO, 0.0), (GAMMA, 0.0), (B, 1.0), (L, 12.0)]);
    let variances = |settings: Settings| {
        // Steps that move nothing, in which the control variate learns the mean curvature.
        let mut state = run(&task, &settings, 5000);
        state.iterates.v = vec![1.0; 12];
        let draws = || (0..500).map(|draw| explain(&task, &settings, Seed::new(draw), &state).estimates.unwrap());
        [moments(draws().map(|draw| draw.z)).1, moments(draws().map(|draw| draw.v)).1]
    };
    let [of_z, of_v] = variances(plain);
    assert!(variances(plain.with(ORTHOGONAL, 1.0))[0] < 0.3 * of_z);
    assert!(variances(plain.with(CONTROL_VARIATE, 1.0))[1] < 0.4 * of_v);
}

/// f = (1, 2, 3)·Xz, for a matrix X of three rows.
struct ThroughMatrix;

impl Objectives for ThroughMatrix {
    fn shape(&self) -> Shape {
        Shape { p: 8, d: 24, inner_samples: 1, outer_samples: 1, matrix_rows: Some(3), threading: Threading::ByProblem }
    }

    fn evaluate(&self, batch: &Batch, values: &mut [f64], _: &Control) -> crate::error::Result<()> {
        let mut z = Vec::new();
        let mut x = Vec::new();
        for (probe, value) in batch.probes.iter().zip(values) {
            batch.locate(probe, &mut z, &mut x);
            let f: f64 = x.chunks(8).zip([1.0, 2.0, 3.0]).map(|(row, weight)| weight * dot(row, &z)).sum();
            *value = if probe.level == Level::Outer { f } else { 0.0 };
        }
        Ok(())
    }
}

#[test]
fn low_rank_directions_keep_the_mean_and_lower_the_variance() {
    let z = Seed::new(1).gaussian(8);
    let gradient: Vec<f64> = [1.0, 2.0, 3.0].iter().flat_map(|weight| z.iter().map(move |z| weight * z)).collect();
    let state = State::new(Iterates::new(z, vec![0.0; 24]));
    let [full, low_rank] = [0.0, 1.0].map(|is_on| {
        let stepper = Stepper::new(&settings(Method::HfZoba, &[(LOW_RANK, is_on)]));
        let control = Control::default();
        let draw = |seed| stepper.explain(&Oracle::new(&ThroughMatrix, &control), Seed::new(seed), &state).unwrap();
        moments((0..2000).map(|seed| draw(seed).estimates.unwrap().x))
    });
    assert!(distance(&full.0, &gradient).max(distance(&low_rank.0, &gradient)) < 0.04 * norm(&gradient));
    assert!(low_rank.1 < 0.3 * full.1, "{} against {}", low_rank.1, full.1);
}

#[test]
fn h_bar_is_h_hat_over_the_norm_of_v() {
    let task = quadratic("p = 3\nd = 2");
    for (v, expected) in [([0.0; 3], 0.0), ([3.0, 0.0, 4.0], 0.25)] {
        let mut before = State::clone(&task.start);
        before.iterates.v = v.to_vec();
        let batches = recorded_step(&task, &settings(Method::HfZoba, &[(H_HAT, 0.25)]), &before).1;
        let shifted = batches[0]
            .iter()
            .find(|evaluated| evaluated.probe.anchor == Anchor::Second && evaluated.probe.is_centre())
            .unwrap();
        assert!((distance(&shifted.z, &before.iterates.z) - expected).abs() < 1e-12);
    }
}

#[test]
fn evaluations_of_one_index_share_their_sample() {
    let task = quadratic("");
    let batches = recorded_step(&task, &settings(Method::Zoba, &[(B, 3.0), (L, 4.0)]), &task.start).1;
    let samples: Vec<u64> = batches[0]
        .iter()
        .filter(|evaluated| evaluated.probe.level == Level::Inner)
        .map(|evaluated| evaluated.probe.sample)
        .collect();
    assert_eq!(samples.chunk_by(|a, b| a == b).map(<[u64]>::len).collect::<Vec<_>>(), [17; 3]);
}

#[test]
fn schedules_and_the_lock_set_the_rates() {
    let task = task(from_fn(vec![0.0], vec![0.0], |_, _| 0.0, |_, _| 0.0));
    let mut state = State { steps: 15, evals: 250, ..State::clone(&task.start) };
    state.iterates.v = vec![3.0];
    let values = [
        (RHO, 0.4),
        (GAMMA_LOCK, 5.0),
        (H, 1.0),
        (H_HAT, 1.0),
        (RHO_DECAY, 0.5),
        (GAMMA_DECAY, 0.75),
        (H_DECAY, 1.25),
        (H_HAT_DECAY, 1.0),
    ];
    let decaying = settings(Method::HfZoba, &values);
    let rates = explain(&task, &decaying, task.seed, &state).rates;
    assert_eq!([rates.rho, rates.gamma, rates.h], [0.1, 0.01, 1.0 / 32.0]);
    let probes = recorded_step(&task, &decaying, &state).1.concat();
    assert_eq!(probes.iter().find(|evaluated| evaluated.probe.anchor == Anchor::Second).unwrap().z, [1.0 / 16.0]);
    let annealed = settings(Method::Zoba, &[(RHO, 0.4), (ANNEAL, 1000.0)]);
    assert_eq!(explain(&task, &annealed, task.seed, &state).rates.rho, 0.4 * 0.75);
}

#[test]
fn every_bilevel_method_reaches_the_published_optima() {
    // Lampariello and Sagratella (2017); Henrion and Surowiec (2011) with c = 3.
    let problems = [("x^2 + z^2", "(x + z - 1)^2", 0.5), ("x^2 + 3*z", "z^2/2 - x*z", -1.5)];
    let runs = [
        "method = 'zoba'\nrho = 0.02\ngamma = 5e-3\nb = 1\nl = 10\nanneal = 1e6",
        "method = 'hf-zoba'\nrho = 0.02\ngamma = 5e-3\nl = 10",
        "method = 'hf-zoba'\nrho = 0.3\ngamma = 0.2\nl = 10\nrho_decay = 0.51\ngamma_decay = 0.51\nh_decay = 0.6\nh_hat_decay = 0.55",
        "method = 'hf-zoba'\nrho = 1\ngamma = 0.3\nl = 10\nadaptive = true\nlazy = 4\northogonal = true\nmomentum = 0.5\nv_radius = 10",
        "method = 'zdsba'\nrho = 0.02\nrho_v = 2e-4\ngamma = 1e-4",
        "method = 'zmdsba'\nrho = 0.02\nrho_v = 1e-4\ngamma = 5e-4\nb = 10",
        "method = 'opt-zmdsba'\nrho = 0.02\ngamma = 2e-3\nlambda = 100",
        "method = 'penalty-zoba'\nrho = 0.05\ngamma = 5e-3\nlambda = 100",
    ];
    for (outer, inner, optimum) in problems {
        let runs: String = runs.iter().map(|run| format!("[[run]]\n{run}\n")).collect();
        let text = format!(
            "budget = 1e6\n[problem]\nkind = 'formula'\nouter = '{outer}'\ninner = '{inner}'\nx0 = 2\nz0 = -1\n{runs}"
        );
        for run in finished(experiment(&text)).runs {
            let state = &run.trajectories[0].state;
            assert!(
                distance(&[state.iterates.x[0], state.iterates.z[0]], &[optimum; 2]) < 0.1,
                "{} on {outer}: {state:?}",
                run.name
            );
        }
    }
}

#[test]
fn every_bilevel_method_closes_the_gap_on_the_problem_that_is_not_quadratic() {
    let logcosh = crate::experiment::presets::find(crate::learn::lesson::SCENES, "logcosh").unwrap();
    for run in finished(logcosh.experiment(&["repeats=9".into(), "budget=2e5".into()]).unwrap()).runs {
        assert!((0.0..0.03).contains(&run.metric(0)), "{}: {}", run.name, run.metric(0));
    }
}

#[test]
fn adam_minimises_the_weighted_sum_and_holds_x() {
    let task = task(from_fn(vec![0.0], vec![7.0], |z, _| z[0] * z[0], |z, _| (z[0] - 4.0).powi(2)));
    let state = run(&task, &settings(Method::ZoAdam, &[(LAMBDA, 3.0), (RHO, 0.01)]), 50_000);
    assert!((state.iterates.z[0] - 1.0).abs() < 0.01 && state.iterates.x == [7.0]);
}

#[test]
fn a_seed_gives_the_same_bits_on_one_and_on_two_threads() {
    let runs = |b: u32| {
        let run = |method: Method| {
            format!(
                "[[run]]\nmethod = '{}'\nrho = 1e-5\n{}",
                method.name(),
                if method.takes(B) { format!("b = {b}\n") } else { String::new() }
            )
        };
        Method::ALL.iter().copied().filter(|method| method.takes(RHO)).map(run).collect::<String>()
    };
    for (problem, budget, b) in [
        ("kind = 'quadratic'\np = 100\nd = 100", 30_000, 100),
        ("kind = 'attack'\np = 10", 400, 2),
        ("kind = 'logcosh'", 20_000, 100),
    ] {
        let experiment = experiment(&format!("budget = {budget}\n[problem]\n{problem}\n{}", runs(b)));
        let [one, two] = [1, 2].map(|threads| on_threads(threads, || finished(experiment.clone())));
        assert!(one.runs.iter().all(|run| run.steps() > 0));
        assert!(states(&one) == states(&two), "{problem}");
    }
}

#[test]
fn each_extension_changes_the_run_and_zero_gamma_holds_x() {
    let task = quadratic("");
    let plain = settings(Method::Zoba, &[(B, 2.0)]);
    let reference = run(&task, &plain, 3000);
    let extensions = [
        (ADAPTIVE, 1.0),
        (ORTHOGONAL, 1.0),
        (CONTROL_VARIATE, 1.0),
        (LAZY, 2.0),
        (V_STEP, 0.5),
        (V_RADIUS, 1e-3),
        (MOMENTUM, 0.5),
        (ANNEAL, 3000.0),
    ];
    for (key, value) in extensions {
        assert_ne!(run(&task, &plain.with(key, value), 3000).iterates.x, reference.iterates.x, "{key:?}");
    }
    assert!(norm(&run(&task, &plain.with(V_RADIUS, 1e-3), 3000).iterates.v) <= 1.000_001e-3);
    assert_eq!(run(&task, &plain.with(GAMMA, 0.0), 3000).iterates.x, task.start.iterates.x);
}

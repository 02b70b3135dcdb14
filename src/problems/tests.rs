use super::*;
use crate::classifier::{self, cnn::Cnn, cnn::PIXELS};
use crate::engine::{Status, Task};
use crate::methods::{Method, Settings, Stepper, knobs};
use crate::oracle::{Anchor, Batch, Control, Iterates, Level, Oracle, Probe};
use crate::testing::{experiment, finished};
use crate::vector::mean;

fn task(problem: &str) -> Task {
    Task::all(&experiment(&format!("[problem]\n{problem}")).setup).unwrap().remove(0)
}

/// Each probe's value, computed with the problem's shortcuts, against that of its point written out.
#[test]
fn structured_evaluation_equals_evaluation_point_by_point() {
    for (problem, tolerance) in [
        ("kind = 'quadratic'\np = 7\nd = 4", 1e-10),
        ("kind = 'coupled-quadratic'\np = 7\nd = 4", 1e-10),
        ("kind = 'attack'\np = 9\nridge = 0.1", 0.02),
        ("kind = 'attack'\nbasis = 'pixel'\np = 300\ntransform = 'add'\ndistortion_weight = 2", 0.02),
    ] {
        let task = task(problem);
        let control = Control::default();
        for method in [Method::Zoba, Method::HfZoba, Method::Zmdsba, Method::OptZmdsba] {
            let settings = Settings::new(method)
                .with(knobs::B, 2.0)
                .with(knobs::L, 2.0)
                .with(knobs::H, 0.1)
                .with(knobs::H_HAT, 0.5)
                .with(knobs::RHO, 1e-5);
            let oracle = Oracle::new(&*task.problem, &control).recording();
            let mut state = (*task.start).clone();
            state.iterates.v = task.seed.gaussian(state.iterates.z.len());
            Stepper::new(&settings).step(&oracle, task.seed, &mut state).unwrap();
            for evaluated in oracle.into_record().batches.concat() {
                let probes = &[Probe { anchor: Anchor::First, along_w: 0.0, along_u: 0.0, ..evaluated.probe }];
                let mut value = [0.0];
                let batch = Batch {
                    shape: &task.problem.shape(),
                    anchors: &[&evaluated.z],
                    x: &evaluated.x,
                    w: &[],
                    u: &[],
                    probes,
                };
                task.problem.evaluate(&batch, &mut value, &control).unwrap();
                assert!(
                    (value[0] - evaluated.value).abs() < tolerance,
                    "{problem}, {method:?}: {} against {}",
                    value[0],
                    evaluated.value
                );
            }
        }
    }
}

/// Ψ is found here from the problem's values alone, and the metric from its closed form.
#[test]
fn the_quadratics_gap_is_the_share_of_psi_that_is_left() {
    for kind in ["quadratic", "coupled-quadratic"] {
        let task = task(&format!("kind = '{kind}'\np = 6\nd = 3\nn = 40\nm = 50"));
        let measure = |z: &[f64], x: &[f64]| {
            task.problem.measure(&Iterates::new(z.to_vec(), x.to_vec()), Scope::Full, &Control::default()).unwrap()
        };
        let psi = |x: &[f64]| crate::learn::truth::numerical_truth(&*task.problem, x).unwrap().value;
        let x = [3.0, -1.0, 0.5];
        let expected = (psi(&x) - psi(&[1.0; 3])) / (psi(&task.start.iterates.x) - psi(&[1.0; 3]));
        assert!((measure(&[0.0; 6], &x)[0] / expected - 1.0).abs() < 1e-6 && expected < 0.9);
        let at_solution = measure(&[2.0; 6], &[1.0; 3]);
        assert!(at_solution[..3] == [0.0; 3] && (at_solution[3] == 0.0) == (kind == "quadratic"));
        let [numerical, exact] =
            [crate::learn::truth::numerical_truth(&*task.problem, &x), task.problem.truth(&x)].map(Option::unwrap);
        assert!(
            crate::vector::distance(&numerical.v, &exact.v) < 1e-3
                && (numerical.value / exact.value - 1.0).abs() < 1e-6
        );
    }
}

#[test]
fn no_start_finds_a_lower_value_than_the_computed_solution_of_logcosh() {
    let task = task("kind = 'logcosh'");
    for start in 0..5 {
        let mut x = crate::inspect::scaled(&task.seed.child(start).gaussian(5), 3.0);
        for _ in 0..1500 {
            x = crate::vector::plus_scaled(&x, -0.3, &task.problem.truth(&x).unwrap().hypergradient);
        }
        let metrics = task.problem.measure(&Iterates::new(x.clone(), x), Scope::Live, &Control::default()).unwrap();
        assert!(metrics[0].abs() < 1e-9 && metrics[1] < 1e-6, "{metrics:?}");
    }
}

#[test]
fn the_attacks_metrics_follow_their_definitions() {
    let task = task("kind = 'attack'\ndigit = 9\nkappa = 20");
    let target = task.problem.perturbed().unwrap();
    let start = &task.start;
    let measure = |z: &[f64]| {
        task.problem
            .measure(&Iterates::new(z.to_vec(), start.iterates.x.clone()), Scope::Full, &Control::default())
            .unwrap()
    };
    let z = crate::inspect::scaled(&start.iterates.z, 2.5);
    let psi = |byte: u8, delta: f64| 0.5 * ((2.0 * 0.999_999 * (f64::from(byte) / 255.0 - 0.5)).atanh() + delta).tanh();
    let delta: Vec<f64> = (0..PIXELS)
        .map(|pixel| (0..100).map(|column| start.iterates.x[pixel * 100 + column] * z[column]).sum())
        .collect();
    let pairs = |index: usize| target.data().image(index).iter().zip(&delta);
    let distortion = mean(
        target
            .images
            .iter()
            .map(|&index| pairs(index).map(|(&byte, &delta)| (psi(byte, delta) - psi(byte, 0.0)).abs()).sum()),
    );
    let pixels: Vec<f32> =
        target.images.iter().flat_map(|&index| pairs(index)).map(|(&byte, &delta)| psi(byte, delta) as f32).collect();
    let logits = Cnn::student().logits(&pixels);
    let loss = mean(
        logits
            .iter()
            .map(|logits| f64::from(logits[9] - logits[..9].iter().copied().fold(f32::MIN, f32::max)).max(-20.0)),
    );
    let accuracy = mean(logits.iter().map(|logits| f64::from(classifier::prediction(logits) == 9)));
    assert_eq!(target.images.len(), 1009);
    assert!(crate::vector::distance(&measure(&z)[..3], &[distortion, loss, accuracy]) < 1e-3 && accuracy < 0.9);
    assert_eq!(measure(&[0.0; 100])[0], 0.0);
}

#[test]
fn a_lift_moves_every_pixel_of_delta_and_a_holdout_is_never_sampled() {
    let task = task("kind = 'attack'\nbasis = 'DCT'\nlift = 5\nholdout = true");
    assert!(
        task.problem.perturbed().unwrap().delta(&task.start.iterates).iter().all(|delta| (delta - 5.0).abs() < 1e-12)
    );
    let target = task.problem.perturbed().unwrap();
    assert_eq!((task.problem.shape().samples(Level::Inner), target.held_out.len()), (491, 491));
    assert!(target.held_out.iter().all(|index| !target.attacked.contains(index)));
}

#[test]
fn noise_in_a_formula_is_sampled_and_averages_out() {
    let text = "[problem]\nkind = 'formula'\nouter = '(x - 1 - noise)^2 + z^2'\ninner = '(z - x + noise2)^2'\n[[run]]\nmethod = 'hf-zoba'\nb = 5\nl = 1";
    let session = finished(experiment(text));
    let state = &session.runs[0].trajectories[0].state;
    assert!((state.iterates.x[0] - 0.5).abs() < 0.15 && session.runs[0].metric(1) > 0.9, "{state:?}");
}

#[test]
fn a_panic_in_a_rust_problem_fails_only_its_step() {
    let problem = crate::from_fn(
        vec![0.0],
        vec![0.0],
        |_, _| 0.0,
        |z, _| if z[0] == 0.0 { 0.0 } else { std::panic::resume_unwind(Box::new("no value")) },
    );
    let mut solver = crate::Solver::new(problem, crate::Method::Zoba).unwrap();
    assert!(solver.step().unwrap_err().to_string().contains("panicked: no value") && solver.evals() == 0);
}

mod programs {
    use super::*;
    use std::fs::File;

    /// Two runs of a program that starts a child, and how many processes that made. All must have ended.
    fn session(trouble: Option<&str>, processes: u32) -> (crate::engine::Session, usize) {
        let folder = tempfile::Builder::new().prefix("é space").tempdir().unwrap();
        crate::testing::support::install_program(folder.path(), "oracle");
        let timeout = if trouble == Some("hang") { 5 } else { 100 };
        let trouble = trouble.map_or(String::new(), |trouble| format!("trouble={trouble}"));
        let problem = format!(
            "kind = 'command'\ncommand = ['./oracle', 'watched', '{trouble}']\nx0 = 2\nprocesses = {processes}\ntimeout = {timeout}"
        );
        let text = format!(
            "budget = 4000\n[problem]\n{problem}\n[[run]]\nmethod = 'hf-zoba'\nl = 5\n[[run]]\nmethod = 'zdsba'"
        );
        let mut session = finished(crate::experiment::Experiment::parse(&text, folder.path(), &[]).unwrap());
        let entries = folder.path().read_dir().unwrap().map(|entry| entry.unwrap());
        let signs: Vec<_> = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("alive-")).collect();
        let is_alive = |sign: &std::fs::DirEntry| File::open(sign.path()).unwrap().try_lock().is_err();
        assert!(signs.iter().any(is_alive), "a live process must be seen");
        session.tasks = None;
        crate::testing::wait_until(|| !signs.iter().any(is_alive));
        (session, signs.len())
    }

    #[test]
    fn a_program_gives_the_same_bits_as_the_formula_on_any_number_of_processes() {
        let problem = "kind = 'formula'\nouter = 'x*x + z*z'\ninner = '(x + z - 1)*(x + z - 1)'\nx0 = 2";
        let expected = finished(experiment(&format!(
            "budget = 4000\n[problem]\n{problem}\n[[run]]\nmethod = 'hf-zoba'\nl = 5\n[[run]]\nmethod = 'zdsba'"
        )));
        for processes in [1, 3] {
            let (session, started) = session(None, processes);
            assert_eq!(
                (crate::testing::states(&session), started),
                (crate::testing::states(&expected), 2 * processes as usize)
            );
        }
    }

    #[test]
    fn a_log_line_changes_nothing_and_a_failed_value_is_counted() {
        let states = |trouble| crate::testing::states(&session(trouble, 1).0);
        assert_eq!(states(Some("log")), states(None));
        for failed in ["NaN", "Infinity", "null"] {
            let (session, _) = session(Some(failed), 1);
            let trajectory = &session.runs[0].trajectories[0];
            assert_eq!((&trajectory.status, trajectory.state.setbacks.failures.count), (&Status::Active, 1));
        }
    }

    #[test]
    fn a_program_that_misbehaves_fails_only_its_run_and_leaves_nothing_behind() {
        let troubles = [
            ("exit", if cfg!(windows) { "exit code: 3" } else { "exit status: 3" }),
            ("hang", "no answer within"),
            ("log-and-exit", "`hello` is not JSON"),
            ("text", "is not JSON"),
            ("extra", "wrong length"),
        ];
        for (trouble, cause) in troubles {
            let (session, _) = session(Some(trouble), 1);
            let Status::Failed(message) = &session.runs[0].trajectories[0].status else {
                panic!("{trouble} went unnoticed")
            };
            assert!(message.contains(cause) && message.contains("last words"), "{message}");
            assert!(session.runs[0].steps() > 0 && session.runs[1].evals() == 3996);
        }
    }
}

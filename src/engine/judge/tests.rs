use super::Finding;
use crate::engine::{Ending, Session};
use crate::problems::metric::VALUE;
use crate::store::workspace;
use crate::testing::{advanced, experiment, finished};

const BOWL: &str = "outer = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\nx0 = 2\nz0 = -1";

fn ended(top: &str, problem: &str, run: &str) -> Session {
    finished(experiment(&format!("{top}\n[problem]\nkind = 'formula'\n{problem}\n[[run]]\n{run}")))
}

fn message(session: &Session) -> String {
    session.message(&session.runs[0]).unwrap()
}

#[test]
fn each_way_to_end_gets_its_own_verdict() {
    let ripples = "outer = 'x^2 + 10 - 10*cos(2*pi*z)'\ninner = '(z - x)^2'\nx0 = 0.05\nz0 = 0.05";
    let edge = "outer = '(z + 1)^2 + x^1.5'\ninner = '(z - x)^2'\nx0 = 1\nz0 = 1";
    let wells = "outer = '(x - 1)^2 + z^2'\ninner = '(z^2 - 1)^2 + 0.3*z'\nz0 = 1";
    let cases = [
        (BOWL, "method = 'auto'", Finding::Converged, "converged: x is"),
        (BOWL, "method = 'hf-zoba'\ncalibrate = true", Finding::Converged, "Ψ is 0.5."),
        (BOWL, "method = 'hf-zoba'\ngamma = 1e-4", Finding::StillImproving, "lower at a distance"),
        (BOWL, "method = 'hf-zoba'\ngamma = 0", Finding::Stalled, "holds x still"),
        (BOWL, "method = 'zdsba'\nrho = 0.3\nrho_v = 0.02\ngamma = 0.01", Finding::Stalled, "stalled in noise"),
        (BOWL, "method = 'hf-zoba'\nrho = 1e-6", Finding::InnerUnsolved, "from z*(x)"),
        (ripples, "method = 'hf-zoba'", Finding::WorseThanStart, "The best point had"),
        (edge, "method = 'auto'", Finding::NotFinite, "f was NaN at x = -"),
        (
            "outer = '(x - 1)^2 + z1'\ninner = '(z1 + z2 - x)^2'",
            "method = 'auto'",
            Finding::InnerUnsolved,
            "equally low",
        ),
        (wells, "method = 'auto'", Finding::InnerUnsolved, "several minima"),
        ("outer = 'x^2 + z^2'\ninner = 'x - z'", "method = 'auto'", Finding::InnerUnsolved, "no minimum of g"),
    ];
    for (problem, run, finding, words) in cases {
        let session = ended("", problem, run);
        assert!(
            session.runs[0].finding() == Some(finding) && message(&session).contains(words),
            "{run}: {}",
            message(&session)
        );
    }
}

#[test]
fn a_value_that_falls_without_end_is_never_called_converged() {
    for outer in ["x + z", "-exp(z)", "-log(1 + z^2) + x/1e9"] {
        for run in ["method = 'auto'", "method = 'hf-zoba'\ncalibrate = true"] {
            let session = ended("", &format!("outer = '{outer}'\ninner = '(z - x)^2'\nx0 = -1"), run);
            assert_ne!(session.runs[0].finding(), Some(Finding::Converged), "{outer}: {}", message(&session));
        }
    }
}

#[test]
fn the_value_is_psi_whatever_the_runs_z_is() {
    let session = ended("budget = 20000", BOWL, "method = 'hf-zoba'\nrho = 0");
    let trajectory = &session.runs[0].trajectories[0];
    let x = trajectory.state.iterates.x[0];
    assert!((trajectory.metrics()[VALUE] - (x * x + (1.0 - x).powi(2))).abs() < 1e-9);
    assert!((trajectory.metrics()[VALUE + 1] - (2.0 - x)).abs() < 1e-9);
    assert!(trajectory.rows().filter(|row| row.metrics[VALUE].is_finite()).count() > 100);
    assert!(trajectory.judgement.spent <= super::FREE_EVALS + 2000);
}

#[test]
fn tuning_keeps_a_right_answer_right() {
    let setup = ended("budget = 10000", BOWL, "method = 'auto'").setup;
    let start = crate::methods::Settings::new(crate::Method::HfZoba);
    let tuning =
        crate::engine::tune::Tuning { effort: Some(60), ..crate::engine::tune::Tuning::new("run", &setup, start) };
    let claim = tuning.run(&crate::engine::ledger::NoLedger, &Default::default(), &|_| {}).unwrap().claim.unwrap();
    let [before, after] =
        [&claim.before, &claim.after].map(|scores| crate::vector::median(scores.iter().flatten().copied()));
    assert!((0.5..0.51).contains(&after) && before > 0.6, "{claim}");
}

#[test]
fn a_run_stops_on_a_target_a_tolerance_or_a_time() {
    for (key, words) in [
        ("stop_value = 0.6", "stop_value"),
        ("stop_tolerance = 1e-4", "stop_tolerance"),
        ("stop_seconds = 1e-9", "stop_seconds"),
    ] {
        let session = ended(key, BOWL, "method = 'hf-zoba'\ncalibrate = true");
        let run = &session.runs[0];
        assert!(run.evals() < 20_000 && message(&session).contains(words), "{}", message(&session));
        assert_eq!(run.trajectories[0].ending(&run.plan, 100_000), Ending::Finished);
        assert!(words == "stop_seconds" || run.metric(VALUE) <= 0.6);

        let bytes = workspace::encode(&session, None).unwrap();
        let reopened = |overrides: &[String]| workspace::decode(&bytes, std::path::Path::new("."), overrides).unwrap();
        assert_eq!(message(&reopened(&[])), message(&session));
        assert!(advanced(reopened(&["stop_seconds=1e6".into()]), u64::MAX).runs[0].evals() > run.evals());
    }
}

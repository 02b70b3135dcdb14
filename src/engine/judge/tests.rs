mod constraints;
mod dressing;
mod reduced;
mod samples;

use super::{Finding, Verdict};
use crate::engine::{Ending, Session};
use crate::problems::metric::VALUE;
use crate::store::workspace;
use crate::testing::{advanced, experiment, finished};
use crate::vector::distance;

const BOWL: &str = "outer = 'x^2 + z^2'\ninner = '(x + z - 1)^2'\nx0 = 2\nz0 = -1";

fn ended(top: &str, problem: &str, run: &str) -> Session {
    finished(experiment(&format!("{top}\n[problem]\nkind = 'formula'\n{problem}\n[[run]]\n{run}")))
}

fn message(session: &Session) -> String {
    session.message(&session.runs[0]).unwrap()
}

fn verdict(session: &Session) -> &Verdict {
    session.runs[0].trajectories[0].judgement.verdict.as_ref().unwrap()
}

#[test]
fn each_way_to_end_gets_its_own_verdict() {
    let ripples = "outer = 'x^2 + 10 - 10*cos(2*pi*z)'\ninner = '(z - x)^2'\nx0 = 0.05\nz0 = 0.05";
    let edge = "outer = '(z + 1)^2 + x^1.5'\ninner = '(z - x)^2'\nx0 = 1\nz0 = 1";
    let wells = "outer = '(x - 1)^2 + z^2'\ninner = '(z^2 - 1)^2 + 0.3*z'\nz0 = 1";
    let tie = "outer = '(x - 1)^2 + (z1 - 3)^2'\ninner = '(z1 + z2 - x)^2'";
    let cases = [
        (BOWL, "method = 'auto'", Finding::Converged, "converged: x is"),
        (BOWL, "method = 'hf-zoba'\ncalibrate = true", Finding::Converged, "Ψ is 0.5."),
        (BOWL, "method = 'hf-zoba'\ngamma = 1e-4", Finding::StillImproving, "lower at a distance"),
        (BOWL, "method = 'hf-zoba'\ngamma = 0", Finding::Stalled, "holds x still"),
        (BOWL, "method = 'zdsba'\nrho = 0.3\nrho_v = 0.02\ngamma = 0.01", Finding::Stalled, "stalled in noise"),
        (BOWL, "method = 'hf-zoba'\nrho = 1e-6", Finding::InnerUnsolved, "from z*(x)"),
        (ripples, "method = 'hf-zoba'", Finding::WorseThanStart, "The best point had"),
        (edge, "method = 'auto'", Finding::NotFinite, "f was NaN at x = -"),
        (tie, "method = 'hf-zoba'\ncalibrate = true", Finding::InnerUnsolved, "equally low"),
        (tie, "method = 'auto'", Finding::Converged, "best for f"),
        (
            "outer = 'z + (x - 1)^2'\ninner = 'abs(z^2 - 1)'\nz0 = 2",
            "method = 'auto'",
            Finding::InnerUnsolved,
            "equally low",
        ),
        (
            "outer = 'z + (x - 1)^2'\ninner = 'z^3 - 3z'\nz0 = 1.5",
            "method = 'auto'",
            Finding::InnerUnsolved,
            "no minimum of g",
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
            let finding = session.runs[0].finding();
            assert!(finding.is_some_and(|finding| finding != Finding::Converged), "{outer}: {}", message(&session));
        }
    }
}

#[test]
fn a_point_without_a_slope_is_named_for_what_it_is() {
    // With γ = 0 the run stays at its start, so the verdict is the certifier's alone.
    let cases = [
        ("x1*x2 + z1^4 + z2^4", "[0, 0]", Finding::Saddle, "Start again from x = "),
        ("(z1^2 - 1)^2 + x2^2", "[0, 0]", Finding::Saddle, "no minimum"),
        ("z1^3 + 0.75*x1^4 + x2^2", "[0, 0]", Finding::Stalled, "0.25 lower at a distance of 1"),
        ("min(z1^2, 4) + x2^2", "[3, 0]", Finding::Flat, "Start again from x = "),
        ("(z1 - x2)^2", "[1, 1]", Finding::Flat, "other x are as good"),
        ("abs(z1 - 2*z2) + (x1 + x2 - 3)^2", "[2, 1]", Finding::Converged, "The start was already a minimum."),
    ];
    for (outer, start, finding, words) in cases {
        let problem = format!("outer = '{outer}'\ninner = 'sum((z - x)^2)'\nx0 = {start}\nz0 = {start}");
        let session = ended("budget = 5000", &problem, "method = 'hf-zoba'\ngamma = 0\nrho = 0");
        let is_right = session.runs[0].finding() == Some(finding) && message(&session).contains(words);
        assert!(is_right, "{outer}: {}", message(&session));
    }
}

#[test]
fn auto_ends_at_the_minimum_within_the_distance_that_is_stated() {
    let cases: [(&str, &str, &str, &[f64]); 5] = [
        ("10*abs(z1 - 2*z2) + (x1 + x2 - 3)^2", "sum((z - x)^2)", "x0 = [-1, 2]\np = 2", &[2.0, 1.0]),
        ("-(x - 2)*z", "(z - 10 + x)^2", "x0 = 12\nz_min = 0", &[6.0]),
        ("(z - 1)^2", "0.5*(z - 3)^2 + x*abs(z)", "x0 = 4\nx_min = 0", &[2.0]),
        ("(z - 1)^2 + x^2 + 1e30*max(0, sign(x - 0.75))", "(z - x)^2", "x0 = -3", &[0.5]),
        ("(z1 - 2)^2 + x^2", "(z1 - x)^2 + z2^2 + 1e6*max(0, z1 + z2)^2", "x0 = -1", &[0.8]),
    ];
    for (outer, inner, rest, minimum) in cases {
        let session = ended("", &format!("outer = '{outer}'\ninner = '{inner}'\n{rest}"), "method = 'auto'");
        let away = distance(&session.runs[0].trajectories[0].state.iterates.x, minimum);
        let is_converged = session.runs[0].finding() == Some(Finding::Converged);
        let is_near = away < 1e-3 && away <= verdict(&session).radius.unwrap() + 1e-6;
        assert!(is_converged && is_near, "{outer} ends {away:e} away: {}", message(&session));
    }
}

/// Ψ falls from x = 0 only within one orthant of 256, which a descent from the opposite one does not see.
const CONE: &str = "outer = 'sum(x^2) - 2*max(0, min(x1, x2, x3, x4, x5, x6, x7, -x8)) + (z - x1)'\n\
    inner = '(z - x1)^2'\nx0 = [-1, -2, -1, -3, -1, -1, -1, -1]";

#[test]
fn auto_goes_on_from_a_lower_point_that_the_verdict_finds_and_replays_that() {
    let whole = ended("", CONE, "method = 'auto'");
    let (run, state) = (&whole.runs[0], &whole.runs[0].trajectories[0].state);
    assert!(
        run.finding() == Some(Finding::Converged) && (run.metric(VALUE) + 0.125).abs() < 1e-6,
        "{}",
        message(&whole)
    );
    assert_eq!(verdict(&whole).better_x(), None);

    let stopped_at = run.trajectories[0].judgement.resumptions[0].evals;
    let mut reopened =
        workspace::decode(&workspace::encode(&whole, None).unwrap(), std::path::Path::new("."), &[]).unwrap();
    let control = Default::default();
    let task = &reopened.prepare(&control).unwrap()[0];
    let past = reopened.runs[0].trajectories[0]
        .rewound(task, &run.plan, stopped_at + 300, whole.recording(task), &control)
        .unwrap();
    assert!(past.state.evals > stopped_at);
    assert_eq!(past.completed(task, &run.plan, 100_000, 10, &control).unwrap().state.iterates, state.iterates);
}

#[test]
fn any_other_method_is_given_that_point() {
    let start = CONE.replace("[-1, -2, -1, -3, -1, -1, -1, -1]", "[0, 0, 0, 0, 0, 0, 0, 0]");
    let session = ended("budget = 5000", &start, "method = 'hf-zoba'\ngamma = 0\nrho = 0");
    let better = verdict(&session).better_x().unwrap();
    assert!(better[..7].iter().all(|&x| x > 0.05) && better[7] < -0.05, "{better:?}: {}", message(&session));
    assert_eq!((verdict(&session).finding, verdict(&session).radius), (Finding::Stalled, None));
}

#[test]
fn a_check_that_runs_out_names_calls_that_suffice() {
    let problem = "outer = '10*abs(z1 - 2*z2) + (x1 + x2 - 3)^2'\ninner = 'sum((z - x)^2)'\nx0 = [-1, 2]\np = 2";
    let needed = ended("", problem, "method = 'auto'").runs[0].evals();
    let cap = 3 * needed;
    let short = ended(&format!("max_calls = {cap}"), problem, "method = 'auto'");
    assert!(verdict(&short).finding == Finding::Unchecked && short.runs[0].metric(VALUE) < 1e-6, "{}", message(&short));
    let words = message(&short);
    let more: u64 =
        words.split_once("it may need ").unwrap().1.split('.').next().unwrap().replace(',', "").parse().unwrap();
    let raised = ended(&format!("max_calls = {}", cap + more), problem, "method = 'auto'");
    assert_eq!(verdict(&raised).finding, Finding::Converged, "{}", message(&raised));
}

#[test]
fn a_run_that_never_moved_names_a_budget_that_moves_it() {
    let problem = "outer = 'sum((z - 1)^2) + sum(x^2)'\ninner = 'sum((z - x)^2)'\np = 200\nd = 200";
    for run in ["method = 'auto'", "method = 'zoba'\ncalibrate = true"] {
        let session = ended("budget = 500", problem, run);
        assert_eq!(session.runs[0].finding(), Some(Finding::NotStarted), "{}", message(&session));
        let words = message(&session);
        let budget = words.split_once("a budget of about ").unwrap().1.split(' ').next().unwrap().replace(',', "");
        let session = ended(&format!("budget = {budget}"), problem, run);
        assert!(session.runs[0].trajectories[0].state.iterates.x.iter().any(|&x| x != 0.0), "{run}: {budget}");
    }
}

#[test]
fn a_converged_run_names_another_that_found_a_lower_value() {
    // Long differences do not see the narrow basin at the start.
    let problem = "outer = 'x^2 - 5*exp(-100*(z - 3)^2)'\ninner = '(z - x)^2'\nx0 = 3\nz0 = 3";
    let runs = "method = 'auto'\n[[run]]\nmethod = 'hf-zoba'\nname = 'wide'\nh = 2\nh_hat = 2";
    let session = ended("", problem, runs);
    assert_eq!(session.runs[0].finding(), Some(Finding::Converged));
    assert!(message(&session).contains("The run \"wide\" found a lower Ψ"), "{}", message(&session));
    assert!(!session.message(&session.runs[1]).unwrap().contains("found a lower Ψ"));
}

#[test]
fn repeats_with_one_finding_are_counted_together() {
    let session = ended("repeats = 3", BOWL, "method = 'hf-zoba'\ngamma = 1e-4");
    assert!(message(&session).starts_with("in 3 of 3 repeats, still improving"), "{}", message(&session));
}

#[test]
fn no_doubtful_repeat_goes_unmentioned() {
    let problem = "outer = '(z - 1)^2 + 0.1*x^2'\ninner = '(z - x + 2*noise)^2'\nx0 = 0.5";
    let session = ended("budget = 4000\nrepeats = 5", problem, "method = 'hf-zoba'\nrho = 0.05\ngamma = 0.01\nl = 4");
    let findings: Vec<Finding> = session.runs[0].trajectories.iter().filter_map(|repeat| repeat.finding()).collect();
    assert!(findings.iter().any(|finding| *finding != findings[0]), "{findings:?}");
    assert!(findings.iter().all(|finding| message(&session).contains(finding.name())), "{}", message(&session));
}

#[test]
fn a_run_of_an_earlier_version_goes_on_and_rewinds_no_further_than_where_it_was_opened() {
    let bytes = include_bytes!("../../../tests/formats/1/automatic/samples/workspace.zoba");
    let opened = |bytes: &[u8]| workspace::decode(bytes, std::path::Path::new("."), &["budget=12000".into()]).unwrap();
    let session = opened(bytes);
    let origins: Vec<u64> = session.runs.iter().map(|run| run.evals()).collect();
    let mut session = opened(&workspace::encode(&advanced(session, u64::MAX), None).unwrap());
    assert!(session.migration_note().is_some_and(|note| note.contains("cannot be replayed")));
    let control = Default::default();
    let task = &session.prepare(&control).unwrap()[0];
    for (run, origin) in session.runs.iter().zip(origins) {
        let rewound = |evals| run.trajectories[0].rewound(task, &run.plan, evals, session.recording(task), &control);
        assert!(run.evals() > origin);
        assert_eq!(rewound(0).unwrap().state.evals, origin);
        let replayed = advanced(opened(bytes), 9000);
        assert!(rewound(9000).unwrap().state.iterates == replayed.run(run.id).unwrap().trajectories[0].state.iterates);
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
    let start = crate::methods::Settings::new(crate::methods::Method::HfZoba);
    let tuning =
        crate::engine::tune::Tuning { effort: Some(60), ..crate::engine::tune::Tuning::new("run", &setup, start) };
    let claim =
        tuning.run(&crate::engine::ledger::NoLedger, &Default::default(), &|_| {}).unwrap().claim.unwrap().comparison;
    let [before, after] =
        [&claim.before, &claim.after].map(|scores| crate::vector::median(scores.iter().flatten().copied()));
    assert!((0.5..0.51).contains(&after) && before > 0.6, "{claim:?}");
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

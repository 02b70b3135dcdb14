//! Constraints and `global`, from the file to the verdict. Every answer was worked out by hand.

use super::Finding;
use crate::engine::Session;
use crate::experiment::Experiment;
use crate::store::workspace;
use crate::testing::{advanced, experiment, finished, states};
use crate::vector::distance;
use std::path::Path;

const FERRY: &str = "outer = '-x*z'\ninner = 'z^2/2 - (10 - x)*z'\nx0 = 2\nz0 = 8\n\
    outer_constraints = ['0 <= x <= 10']\ninner_constraints = ['0 <= z <= 1.5 + x/4']";
const AUTO: &str = "method = 'auto'";
const GLOBAL: &str = "method = 'global'";

fn file(top: &str, problem: &str, run: &str) -> String {
    format!("{top}\n[problem]\nkind = 'formula'\n{problem}\n[[run]]\n{run}")
}

fn ended(problem: &str, run: &str) -> Session {
    finished(experiment(&file("", problem, run)))
}

fn message(session: &Session) -> String {
    session.message(&session.runs[0]).unwrap()
}

/// z and then x.
fn position(session: &Session) -> Vec<f64> {
    let at = &session.runs[0].trajectories[0].state.iterates;
    [&at.z[..], &at.x].concat()
}

#[track_caller]
fn assert_converges(problem: &str, run: &str, answer: &[f64], words: &str) {
    let session = ended(problem, run);
    let is_right =
        session.runs[0].finding() == Some(Finding::Converged) && distance(&position(&session), answer) < 1e-3;
    assert!(is_right && message(&session).contains(words), "{:?}: {}", position(&session), message(&session));
}

#[test]
fn auto_meets_constraints_of_each_kind_from_an_infeasible_start() {
    assert_converges(FERRY, AUTO, &[3.2, 6.8], "Active: z ≤ 1.5 + x/4.");
    let linear = "outer = '(x - 3)^2 + z'\ninner = '-z'\ninner_constraints = ['z <= 2x', 'z <= 9 - x']\nz0 = 20";
    assert_converges(linear, AUTO, &[4.0, 2.0], "z ≤ 2x");
    let balance = "outer = '(z1 - 1)^2 + x^2'\ninner = 'z1^2 + z2^2'\ninner_constraints = ['z1 + z2 = 2x']\nx0 = 4";
    assert_converges(balance, AUTO, &[0.5, 0.5, 0.5], "converged");
    let coupled = "outer = '-x'\ninner = '(z - 2x)^2'\nouter_constraints = ['z^2 + x^2 ≤ 5']\nx0 = 3";
    assert_converges(coupled, AUTO, &[2.0, 1.0], "Active: z^2 + x^2 ≤ 5.");
}

#[test]
fn units_and_origins_do_not_matter() {
    let problem = "outer = '-1e-3*(x - 5000)*z'\ninner = '1e4*((1000z)^2/2 - (10 - (x - 5000)/100)*1000z)'\n\
        x0 = 5200\nz0 = 0.008\ninner_constraints = ['0 <= 1000z <= 1.5 + (x - 5000)/400']";
    let found = position(&ended(problem, AUTO));
    assert!(distance(&[1000.0 * found[0], (found[1] - 5000.0) / 100.0], &[3.2, 6.8]) < 1e-3, "{found:?}");
}

#[test]
fn the_ways_of_writing_a_constraint_give_one_run() {
    let run = |constraints: &str| {
        let keys = "outer = 'sum((z - 3)^2) + x^2'\ninner = 'sum((z - 2x)^2)'\np = 2\nx0 = 1";
        position(&ended(&format!("{keys}\ninner_constraints = {constraints}"), AUTO))
    };
    let plain = run("['z1 >= 0', 'z2 >= 0', 'z1 <= x', 'z2 <= x']");
    assert!(distance(&plain, &[2.0; 3]) < 1e-4, "{plain:?}");
    for other in ["['0 <= z <= x']", "'0 ≤ z ≤ x'", r"['z_1, z_2 \geq 0', 'x >= z']", "['s.t. 2z >= 0; z <= x']"] {
        assert!(distance(&run(other), &plain) < 1e-6, "{other}");
    }
}

#[test]
fn a_constraint_on_one_variable_is_a_bound() {
    let keys = "outer = '(z + 1)^2 + sqrt(x - 1)'\ninner = '(z - x)^2'\nx0 = 3";
    let [stated, bounded] =
        ["outer_constraints = ['2x - 2 >= 0']", "x_min = 1"].map(|rest| ended(&format!("{keys}\n{rest}"), AUTO));
    assert_eq!(states(&stated), states(&bounded));
    assert_eq!(position(&stated)[1], 1.0);
}

#[test]
fn a_constraint_that_cannot_be_read_is_refused_with_its_cause() {
    for (constraint, words) in [("z + x", "needs <="), ("z != x", "differ"), ("z <= 0,5", "comma"), ("z <= w", "w")] {
        let text = file("", &format!("outer = 'x^2'\ninner = 'z^2'\ninner_constraints = ['{constraint}']"), AUTO);
        let error = Experiment::parse(&text, Path::new("."), &[]).unwrap_err().to_string();
        assert!(error.contains("inner_constraints") && error.contains(words), "{error}");
    }
}

#[test]
fn what_cannot_be_met_is_called_infeasible() {
    let keys = "outer = 'x^2 + z'\ninner = '(z - x)^2'";
    for (constraints, words) in [
        ("inner_constraints = ['z >= x + 1', 'z <= x']", "No feasible z"),
        ("outer_constraints = ['z >= x + 1']", "No feasible x"),
    ] {
        for run in [AUTO, GLOBAL] {
            let session = ended(&format!("{keys}\n{constraints}"), run);
            let is_right = session.runs[0].finding() == Some(Finding::Infeasible) && message(&session).contains(words);
            assert!(is_right, "{}", message(&session));
        }
    }
}

#[test]
fn a_run_that_stays_at_a_wrong_point_is_not_called_converged() {
    let active = "method = 'hf-zoba'\ngamma = 0\nrho = 0";
    for (start, finding, words) in [
        ("x0 = 5\nz0 = 5", Finding::Infeasible, "z ≤ 1.5 + x/4 by 2.25"),
        ("x0 = 6.8\nz0 = 3", Finding::InnerUnsolved, "z is 0.2 from z*(x)"),
        ("x0 = 4\nz0 = 2.5", Finding::Stalled, "short of a minimum"),
    ] {
        let session = finished(experiment(&file("budget = 2000", &FERRY.replace("x0 = 2\nz0 = 8", start), active)));
        let is_right = session.runs[0].finding() == Some(finding) && message(&session).contains(words);
        assert!(is_right, "{}", message(&session));
    }
}

#[test]
fn global_finds_the_lowest_minimum_at_both_levels_and_claims_no_proof() {
    let local_minima = "outer = '(z^2 - 4)^2 + (x + 2)^2/4'\ninner = '(z - x)^2'\nx0 = 2\nz0 = 2";
    assert_converges(local_minima, GLOBAL, &[-2.0, -2.0], "these minima");
    assert!(position(&ended(local_minima, AUTO))[1] > 1.0);
    let wells = "outer = '(x - 1)^2 + z'\ninner = '(z^2 - 1)^2 + (z + 1)^2/4'\nz0 = 1";
    assert_converges(wells, GLOBAL, &[-1.0, 1.0], "does not prove");
    let tie = "outer = '(x - 1)^2 + (z1 - 3)^2'\ninner = '(z1 + z2 - x)^2'";
    assert_converges(tie, GLOBAL, &[3.0, -2.0, 1.0], "best for f");
}

#[test]
fn the_penalty_brings_a_single_loop_onto_the_constraint() {
    let problem = "outer = '(z - 3)^2 + x^2'\ninner = '(z - 2x)^2'\ninner_constraints = ['z <= x']\nx0 = 3\nz0 = 5";
    for method in ["hf-zoba", "opt-zmdsba"] {
        let session = ended(problem, &format!("method = '{method}'\ncalibrate = true"));
        let found = position(&session);
        assert!(distance(&found, &[1.5, 1.5]) < 0.2 && found[0] - found[1] < 0.01, "{method}: {found:?}");
    }
}

#[test]
fn a_saved_run_goes_on_as_it_would_have() {
    for (run, pause) in [(AUTO, 25), (GLOBAL, 600), ("method = 'hf-zoba'\ncalibrate = true", 1500)] {
        let fresh = || Session::new(experiment(&file("budget = 3000", FERRY, run)));
        let saved = workspace::encode(&advanced(fresh(), pause), None).unwrap();
        let reopened = workspace::decode(&saved, Path::new("."), &[]).unwrap();
        assert_eq!(states(&advanced(reopened, u64::MAX)), states(&advanced(fresh(), u64::MAX)), "{run}");
    }
}

#[test]
fn a_start_without_a_slope_in_some_coordinate_does_not_freeze_it() {
    for start in ["x0 = 2\nz0 = 2", "x0 = 2\nz0 = 2.0000001", "x0 = 0\nz0 = 0", "x0 = -2\nz0 = 0"] {
        let problem = format!("outer = '(z^2 - 4)^2 + (x + 2)^2/4'\ninner = 'cosh(z - x)'\n{start}");
        assert_converges(&problem, GLOBAL, &[-2.0, -2.0], "converged");
    }
}

#[test]
fn a_loose_limit_or_a_constraints_units_set_no_scale() {
    let bowl = "outer = '(z1 - 1)^2 + (z2 - 2)^2'\ninner = 'sum((z - x)^2)'\np = 2\nd = 2";
    let far_cap = FERRY.replace("x <= 10", "x <= 1e6").replace("x0 = 2\nz0 = 8\n", "");
    let beam = "outer = '7800*x*z + 0.5/x'\ninner = 'x*z'\nx0 = 0.1\nz0 = 0.2\nouter_constraints = ['0.01 <= x <= 0.2']\n\
        inner_constraints = ['0.01 <= z <= 0.5', '30000/(x*z^2) <= 2.5e8']";
    for run in [AUTO, GLOBAL] {
        for limits in ["outer_constraints = ['x1 + x2 <= 1e5']", "x_min = 0\nx_max = 1e6\nz_min = 0\nz_max = 1e6"] {
            assert_converges(&format!("{bowl}\n{limits}"), run, &[1.0, 2.0, 1.0, 2.0], "converged");
        }
        assert_converges(&far_cap, run, &[3.2, 6.8], "Active: z ≤ 1.5 + x/4.");
        assert_converges(beam, run, &[0.04825, 0.05155], "Active: 30000");
    }
}

#[test]
fn a_kinked_constraint_is_met_by_the_exact_penalty() {
    let ball = "outer = '(z1 - 2)^2 + (z2 - 0.5)^2 + z3^2 + 0.1*x'\ninner = '(z1 - 3)^2 + (z2 - 1)^2 + (z3 + 0.5)^2'\n\
        outer_constraints = ['0.1 <= x <= 6']\ninner_constraints = ['sum(abs(z)) <= x']\nx0 = 3";
    assert_converges(ball, AUTO, &[2.2, 0.2, 0.0, 2.4], "Active: sum(abs(z)) ≤ x");
}

#[test]
fn global_lists_the_minima_and_not_the_flat_saddle_between_them() {
    let session = ended("outer = 'x1^2 + x2^6/1.5 - x2^4 + (z - x1)'\ninner = '(z - x1)^2'", GLOBAL);
    let minima = session.runs[0].trajectories[0].judgement.verdict.as_ref().unwrap().minima.clone().unwrap();
    let mut heights: Vec<f64> = minima.iter().map(|minimum| minimum.x[1]).collect();
    heights.sort_by(f64::total_cmp);
    assert!(heights.len() == 2 && distance(&heights, &[-1.0, 1.0]) < 1e-3, "{}", message(&session));
}

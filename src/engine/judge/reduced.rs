//! What the judge adds where the user's solver gives z, or x has whole numbers.

use super::case::{Case, NEAR_IN_VALUE, UNSOLVED};
use super::finding::Finding;
use super::solve::{self, Obstacle, Solution, Solving};
use super::verdict::Ruling;
use super::wording;
use crate::error::Result;
use crate::oracle::{Iterates, Level, Variable};
use crate::problems::Instance;
use crate::solver::reduced::{self, Coverage, MOST_SAMPLES, Moves, Report};
use crate::text::{self, counted, grouped, short};
use crate::vector::{distance, norm};

/// The solver's z is named as inexact from this fraction of its size.
const INEXACT: f64 = 1e-3;
/// It is wrong for the purpose if g's own minimum changes Ψ by this fraction of its decrease.
const MISLEADING: f64 = 10.0 * NEAR_IN_VALUE;

/// Of a verdict on a problem with the user's solver.
pub fn usual_calls(problem: &dyn Instance) -> u64 {
    let (shape, constraints) = (problem.shape(), problem.constraints());
    let solves = 2 + reduced::usual_solves(shape.d - problem.bounds().integer.len());
    let of_g = if problem.inner_level().has_objective() { 2 * solve::usual_calls(&shape) } else { 0 };
    solves * reduced::point_cost(&shape, &constraints.outer) + 4 * constraints.cost() + of_g
}

/// What is known of the user's solver. `report` is missing if the verdict needed no certificate.
pub fn of_solver(problem: &dyn Instance, case: &Case, report: Option<Report>) -> Vec<String> {
    let Report { roughness, has_kink } = report.unwrap_or_default();
    let roughness = roughness.map(|size| short(text::rounded(size, 1)));
    let roughness =
        roughness.map(|size| format!("Ψ is as the inner solver gives it, with a roughness of about {size}."));
    let kink = has_kink.then(|| "It has a kink or a jump at x.".into());
    let samples = problem.shape().outer_samples;
    let samples = (samples > MOST_SAMPLES)
        .then(|| format!("It is the mean of {} of f's {} samples.", grouped(MOST_SAMPLES), grouped(samples)));
    let failures = case.state.reduced().map(|search| search.failures()).filter(|[failed, _]| *failed > 0);
    let failures =
        failures.map(|[failed, all]| format!("{failed} of the run's {all} solves gave no value, and were left out."));
    [roughness, kink, samples, failures].into_iter().flatten().collect()
}

/// How the solver's z compares with g.
pub enum Agreement {
    /// With our own solve, which may have found ties.
    Sound(Solution),
    /// It is a little off, or could not be checked.
    Remark(String),
    Wrong(Ruling),
}

/// `None` if there is no g that could tell.
pub fn compare_with_g(problem: &dyn Instance, solving: &Solving, case: &Case) -> Result<Option<Agreement>> {
    let (given, optimum, psi) = (case.solution.at(case.x()), case.terms.inner.optimum(), wording::psi(case));
    let wrong = |cause: String| {
        let reasons = format!(
            ": Ψ is {psi} as the inner solver gives it, but {cause}. Check the solver against g and its constraints."
        );
        Ok(Some(Agreement::Wrong((Finding::InnerUnsolved, reasons))))
    };
    let mut inside = given.z.clone();
    problem.bounds().z.clip(&mut inside);
    if distance(&inside, &given.z) > INEXACT * norm(&given.z) {
        return wrong(format!("its z lies {} outside the bounds of z", short(distance(&inside, &given.z))));
    }
    if !problem.inner_level().has_objective() || problem.bounds().has_integer_z {
        return Ok(None);
    }
    let own = solving.solve_by_g(&Iterates { z: inside, ..given.clone() })?;
    let unchecked = |cause: &str| {
        Ok(Some(Agreement::Remark(format!(
            "Whether the solver's z is g's {optimum} was not checked, because {cause}."
        ))))
    };
    match own.obstacle {
        None | Some(Obstacle::RuledOut) => {}
        Some(Obstacle::NoMinimum) => return wrong(format!("its z is not g's {optimum}, and g seems to have none")),
        Some(Obstacle::TooCostly) => return unchecked("too few calls were left"),
        Some(_) => return unchecked("zoba's own solver could not solve for z"),
    }
    let (apart, size) = (distance(&own.z, &given.z), norm(&own.z).max(norm(&given.z)));
    let g_at = |z: &[f64]| solving.with_values(case.x(), |values| values.at(Level::Inner, z, case.x()));
    let excess = g_at(&given.z)?.ok().zip(g_at(&own.z)?.ok()).map_or(f64::NAN, |(given, own)| given - own);
    let is_tie = (own.is_tied || own.tie.is_some()) && !own.is_elsewhere && own.is_given_optimal;
    if apart <= INEXACT * size + 3.0 * own.z_error_bound || excess <= 0.0 || is_tie {
        return Ok(Some(Agreement::Sound(own)));
    }
    let cause = format!(
        "its z is not g's {optimum}: g is {} {} at {}, which is {} away, and f is {} there",
        short(excess),
        case.terms.inner.better(),
        case.terms.point(Variable::Z, &own.z),
        short(apart),
        wording::value(case, own.value)
    );
    let is_misleading =
        (own.value - case.solution.value).abs() > MISLEADING * case.decrease().max(case.solution.value.abs());
    if apart > UNSOLVED * size || is_misleading {
        wrong(cause)
    } else {
        Ok(Some(Agreement::Remark(format!("The solver is inexact, so {cause}."))))
    }
}

/// No point is a minimum until all its neighbours have been tried.
pub fn untried_neighbours(case: &Case, coverage: &Coverage) -> Option<Ruling> {
    let advice = || wording::advice(case, "Raise the budget");
    let reasons = || format!(": Ψ is {}, and a neighbour of x may be better. {}", wording::psi(case), advice());
    (coverage.tried_neighbours < coverage.neighbours).then(|| (Finding::StillImproving, reasons()))
}

/// Which whole numbers were tried.
pub fn of_lattice(case: &Case, coverage: &Coverage) -> String {
    let &Coverage { moves, neighbours, tried_neighbours, ruled_out_neighbours, tried, grid } = coverage;
    let moves = match moves {
        Moves::Single => "in one whole coordinate",
        Moves::Exchanges => "in one whole coordinate, or up in one and down in another",
        Moves::Pairs => "in one or two whole coordinates",
    };
    let share = match neighbours {
        1 if tried_neighbours == 1 => "The only one was".into(),
        _ if tried_neighbours == neighbours => format!("All {neighbours} were"),
        _ => format!("{tried_neighbours} of {neighbours} were"),
    };
    let ruled_out = match ruled_out_neighbours {
        0 => String::new(),
        count => format!(", and {count} had no feasible value"),
    };
    let local = format!("The neighbours of x are a step of 1 away {moves}. {share} tried{ruled_out}.");
    let overall = match grid {
        Some(grid) if grid == tried as u64 => format!("The whole grid of {} was searched.", counted(grid, "point")),
        Some(grid) => format!(
            "In all, the run tried {tried} of the grid's {}, so a {} Ψ may lie further away.",
            counted(grid, "point"),
            case.terms.outer.better()
        ),
        None => {
            format!(
                "In all, the run tried {}, so a {} Ψ may lie further away.",
                counted(tried as u64, "point"),
                case.terms.outer.better()
            )
        }
    };
    format!("{local} {overall}")
}

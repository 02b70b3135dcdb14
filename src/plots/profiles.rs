//! The two figures in which derivative-free solvers are compared.

use crate::figure::{Axis, Figure, Scale, Series, Style, palette};
use crate::vector::sorted;

/// One problem on one seed.
pub struct Case {
    /// p + d.
    pub variables: u64,
    /// For each run, the evaluations that it took to solve it.
    pub costs: Vec<Option<u64>>,
}

impl Case {
    /// A start that is already a solution counts as one evaluation.
    fn cost(&self, run: usize) -> Option<f64> {
        self.costs[run].map(|evals| evals.max(1) as f64)
    }
}

/// The share of the cases whose measure is at most x, from x = 1.
fn profile(
    title: &str,
    label: &str,
    names: &[String],
    cases: &[Case],
    measure: impl Fn(&Case, usize) -> Option<f64>,
) -> Figure {
    let measures: Vec<Vec<f64>> =
        (0..names.len()).map(|run| sorted(cases.iter().filter_map(|case| measure(case, run)))).collect();
    let end = 2.0 * measures.iter().flatten().copied().fold(1.0, f64::max);
    let stairs = |(run, measures): (usize, &Vec<f64>)| {
        let share = |count: usize| count as f64 / cases.len() as f64;
        let steps = measures
            .iter()
            .enumerate()
            .flat_map(|(count, at)| [count, count + 1].map(|count| [at.max(1.0), share(count)]));
        let points = [[1.0, 0.0]].into_iter().chain(steps).chain([[end, share(measures.len())]]);
        Series::new(&names[run], palette::distinct(run), Style::Solid, points)
    };
    Figure::new(title, Axis::log(label), Axis::new("Solved", Scale::Share).including([0.0, 1.0]))
        .with(measures.iter().enumerate().map(stairs))
}

/// Moré and Wild, 2009.
pub fn of_data(names: &[String], cases: &[Case]) -> Figure {
    profile("Data profile", "Evaluations over p + d + 1", names, cases, |case, run| {
        Some(case.cost(run)? / (case.variables + 1) as f64)
    })
}

/// Dolan and Moré, 2002.
pub fn of_performance(names: &[String], cases: &[Case]) -> Figure {
    let ratio = |case: &Case, run| {
        Some(case.cost(run)? / (0..names.len()).filter_map(|other| case.cost(other)).fold(f64::INFINITY, f64::min))
    };
    profile("Performance profile", "Evaluations over the best run's", names, cases, ratio)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_profile_steps_up_where_a_case_is_solved() {
        let cases = [[Some(30), Some(120)], [None, Some(60)]].map(|costs| Case { variables: 2, costs: costs.into() });
        let names = ["a", "b"].map(String::from);
        assert_eq!(of_data(&names, &cases).series[0].points, [[1.0, 0.0], [10.0, 0.0], [10.0, 0.5], [80.0, 0.5]]);
        assert_eq!(
            of_performance(&names, &cases).series[1].points[2..],
            [[1.0, 0.5], [4.0, 0.5], [4.0, 1.0], [8.0, 1.0]]
        );
    }
}

//! What a point breaks, however large z is.

use crate::error::Result;
use crate::oracle::{Iterates, Level, Oracle};
use crate::random::Seed;
use crate::solver::constrained::ConstraintStatus;
use crate::solver::reduced::parameters::JITTER;
use crate::solver::reduced::points;
use crate::solver::{Averaging, Means, typical_sizes};
use crate::vector::distance;

/// Of all constraints at a point. Their magnitudes come from moving z and x a little, which takes no solve.
pub fn statuses(oracle: &Oracle, at: &Iterates) -> Result<Vec<ConstraintStatus>> {
    const PROBES: usize = 3;
    const LENGTH: f64 = 1e-3;
    let bounds = oracle.bounds;
    let sizes = [typical_sizes(&at.z, &bounds.z), points::sizes(&at.x, &bounds.x)];
    let mover = |probe: usize, z: &mut [f64], x: &mut [f64]| {
        let draws = Seed::new(probe as u64).named("status").gaussian(z.len() + x.len());
        let entries = z.iter_mut().chain(x.iter_mut()).zip(sizes.concat()).zip(draws).filter(|_| probe > 0);
        entries.for_each(|((entry, size), draw)| *entry += LENGTH * size * draw);
        bounds.integer.iter().for_each(|&index| x[index] = at.x[index]);
    };
    let (means, mut statuses) = (Means::new(oracle, Averaging::SINGLE, 0)?, Vec::new());
    for level in [Level::Inner, Level::Outer] {
        let (stated, found) =
            (oracle.constraints.of(level), means.constraints_around(level, &at.z, &at.x, 1 + PROBES, &mover)?);
        for (index, constraint) in stated.iter().enumerate() {
            let values: Vec<f64> = found.iter().skip(index).step_by(stated.len()).copied().collect();
            let magnitude = distance(&values[1..], &[values[0]; PROBES]) / LENGTH;
            statuses.push(ConstraintStatus::new(level, index, constraint, values[0], magnitude.max(JITTER)));
        }
    }
    Ok(statuses)
}

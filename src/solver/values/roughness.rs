//! Finds errors that a very short line does not show, such as the jumps of an adaptive ODE solver.
//!
//! It takes fourth differences along a long line, and zooms in on the largest. When the spacing is cut to a
//! sixteenth, a smooth function's difference falls 65,536 times and a kink's 16 times. That of a jump stays.

use super::{Interruptible, Noise, Source, Values};
use crate::oracle::{Iterates, Level, Limits};
use crate::solver::parameters::*;
use crate::vector::{add_scaled, largest_magnitude, mean};

/// The most points that it takes.
pub const ROUGHNESS_COST: u64 = (ROUGHNESS_POINTS * ROUGHNESS_MAX_LINES) as u64;

/// The noise that jumps cause, or `None` if none is found. `sizes` are those of z and of x.
pub fn roughness(values: &Values, level: Level, at: &Iterates, sizes: [&[f64]; 2]) -> Interruptible<Option<Noise>> {
    let along_z = inward(&at.z, sizes[0], &values.bounds().z, 1.0);
    let along_x = inward(&at.x, sizes[1], &values.bounds().x, 4.0);
    let (mut first, mut spacing) = (ROUGHNESS_OFFSET * ROUGHNESS_SPACING, ROUGHNESS_SPACING);
    let mut range = 0.0;
    // The largest fourth difference on each line, and their root mean square.
    let mut lines: Vec<[f64; 2]> = Vec::new();
    while lines.len() < ROUGHNESS_MAX_LINES {
        let line = values.around(level, &at.z, &at.x, ROUGHNESS_POINTS, &|number, z, x| {
            add_scaled(z, first + spacing * number as f64, &along_z);
            add_scaled(x, first + spacing * number as f64, &along_x);
        })?;
        let differences: Vec<f64> = line.windows(5).map(fourth_difference).collect();
        let largest = largest_magnitude(&differences);
        if !line.iter().all(|value| value.is_finite()) || largest <= 10.0 * f64::EPSILON * largest_magnitude(&line) {
            break;
        }
        if lines.is_empty() {
            range = line.iter().map(|value| (value - line[0]).abs()).fold(0.0, f64::max);
        }
        lines.push([largest, mean(differences.iter().map(|difference| difference * difference)).sqrt()]);
        if let Some(&[[earlier, size], _, _]) =
            lines.last_chunk().filter(|last| largest > JUMP_PERSISTENCE * last[0][0])
        {
            let source = if size > HARMLESS_JUMP * range { Source::Rough } else { Source::None };
            return Ok((earlier < MAX_JUMP * range).then_some(Noise { source, size, relative: 0.0 }));
        }
        first += spacing * differences.iter().position(|difference| difference.abs() == largest).unwrap_or(0) as f64;
        spacing /= ROUGHNESS_ZOOM;
    }
    Ok(None)
}

/// Scaled so that independent errors of deviation 1 give it a deviation of 1.
fn fourth_difference(window: &[f64]) -> f64 {
    let increase = |index: usize| window[index] - window[2];
    (increase(0) + increase(4) - 4.0 * (increase(1) + increase(3))) / 70_f64.sqrt()
}

/// An uneven direction towards each coordinate's farther bound.
pub(super) fn inward(point: &[f64], sizes: &[f64], limits: &Limits, phase: f64) -> Vec<f64> {
    let entry = |index: usize| {
        let [min, max] = limits.of(index);
        let sign = if max - point[index] >= point[index] - min { 1.0 } else { -1.0 };
        sizes[index] * (sign * (0.7 + 0.3 * (phase + index as f64).sin()))
    };
    (0..point.len()).map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::with_values;

    fn found(g: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Option<Noise> {
        with_values(
            [1, 1],
            |_, _| 0.0,
            move |z, _| g(z[0]),
            |values| roughness(values, Level::Inner, &Iterates::new(vec![0.0], vec![0.0]), [&[1.0], &[1.0]]).unwrap(),
        )
    }

    #[test]
    fn small_jumps_are_roughness_and_curves_kinks_and_large_jumps_are_not() {
        for teeth in [7.0, 50.0, 1e4] {
            let noise = found(move |z| z * z + 1e-4 * (teeth * z).fract()).unwrap();
            assert!(noise.source == Source::Rough && (5e-6..1e-4).contains(&noise.size), "{noise:?}");
        }
        assert_eq!(found(|z| (5.0 * z).exp()), None);
        assert_eq!(found(|z| z * z + 3.0 * (z - 0.1).abs() + (z - 0.23).abs()), None);
        assert_eq!(found(|z| z * z + f64::from(z > 0.2)), None);
    }
}

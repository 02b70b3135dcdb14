//! Values that are absurdly large beside their neighbours. A simulation often answers so when it has failed.
//!
//! A ratio alone cannot tell, since the neighbours of a value near a minimum may be as good as zero. But the numbers
//! that people use for this are large in any units, and nearly always round.

use super::Batch;

/// A round number counts from this size and at that many times its neighbours.
const ROUND: [f64; 2] = [999_999.0, 1e4];
/// Any other from this size, at that many times, and only where most of its neighbours are ordinary.
const OTHER: [f64; 2] = [1e9, 1e8];

/// Such as 1e12, 5e20 or 999999.
pub fn is_round_and_large(value: f64) -> bool {
    value.is_finite() && value.abs() >= ROUND[0] && {
        let written = format!("{:e}", value.abs());
        let digits: Vec<u8> = written.bytes().take_while(|&letter| letter != b'e').filter(u8::is_ascii_digit).collect();
        digits.len() <= 2
            || digits.iter().all(|&digit| digit == b'9')
            || [f64::MAX, f32::MAX.into(), i32::MAX.into()].contains(&value.abs())
    }
}

/// Whether this is a round number that stands for a failure, among values of that size.
pub fn is_placeholder(value: f64, ordinary: f64) -> bool {
    value.abs() > ROUND[1] * ordinary.abs() && is_round_and_large(value)
}

/// The places of the outliers. Only values of one objective and one sample are neighbours.
pub(super) fn find(batch: &Batch, values: &[f64]) -> Vec<usize> {
    if !values.iter().any(|value| value.abs() >= ROUND[0]) {
        return Vec::new();
    }
    let group = |place: usize| (batch.probes[place].level as usize, batch.probes[place].sample);
    let mut order: Vec<usize> = (0..values.len()).filter(|&place| values[place].is_finite()).collect();
    order.sort_by(|&a, &b| group(a).cmp(&group(b)).then(values[a].abs().total_cmp(&values[b].abs())));
    let mut outliers = Vec::new();
    for ascending in order.chunk_by(|&a, &b| group(a) == group(b)) {
        let is_gap = |&rank: &usize| {
            let (below, above) = (values[ascending[rank - 1]].abs(), values[ascending[rank]].abs());
            let is_minority = 2 * rank >= ascending.len();
            is_placeholder(above, below) || is_minority && below > 0.0 && above >= OTHER[0] && above > OTHER[1] * below
        };
        outliers.extend((1..ascending.len()).find(is_gap).map_or(&[][..], |rank| &ascending[rank..]));
    }
    outliers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::oracle::{Level, Probe, Shape, Threading};

    fn outliers(values: &[f64], samples: &[u64]) -> Vec<usize> {
        let shape = Shape {
            p: 1,
            d: 1,
            inner_samples: 9,
            outer_samples: 9,
            matrix_rows: None,
            threading: Threading::ByProblem,
        };
        let probes: Vec<Probe> = samples.iter().map(|&sample| Probe::centre(Level::Inner, sample)).collect();
        find(&Batch { shape: &shape, anchors: &[&[0.0]], x: &[0.0], w: &[], u: &[], probes: &probes }, values)
    }

    #[test]
    fn placeholders_are_found_and_honest_large_values_are_left() {
        for large in [1e6, 999_999.0, -1e12, 1e30, f64::MAX, 1e12 + 0.37] {
            assert_eq!(outliers(&[2.1, large, 2.2], &[0; 3]), [1], "{large}");
        }
        assert_eq!(outliers(&[1e12, 0.0, 1e12], &[0; 3]), [0, 2]);
        // All as large; round a minimum of zero in large units; and a rare sample.
        assert!(outliers(&[1e12, 1.0001e12, 0.9999e12], &[0; 3]).is_empty());
        assert!(outliers(&[1e-9, 1.2345e10, 1.2346e10], &[0; 3]).is_empty());
        assert!(outliers(&[1.0, 1e12, 1.0], &[0, 1, 2]).is_empty());
    }
}

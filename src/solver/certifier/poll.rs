//! Directions in which to probe round a candidate, as in a direct search.
//!
//! At a kink Ψ may fall only within a narrow cone, which neither a gradient nor a few random directions meet.

use crate::solver::certifier::parameters::*;
use crate::vector::largest_magnitude;

/// Onwards in the direction in which x has travelled, and both ways along the diagonal. The largest entry of each is 1.
pub fn directions(travelled: &[f64], is_thorough: bool) -> Vec<Vec<f64>> {
    let (d, longest) = (travelled.len(), largest_magnitude(travelled));
    let mut directions = if is_thorough && d <= MAX_ORTHANT_DIMENSION {
        let orthant = |signs: usize| (0..d).map(|axis| if signs >> axis & 1 == 0 { 1.0 } else { -1.0 }).collect();
        (0..1 << d).map(orthant).collect()
    } else {
        vec![vec![1.0; d], vec![-1.0; d]]
    };
    if longest > 0.0 && d > 1 {
        directions.insert(0, travelled.iter().map(|entry| entry / longest).collect());
    }
    directions
}

#[cfg(test)]
mod tests {
    use super::directions;

    #[test]
    fn a_thorough_poll_meets_every_orthant_and_a_quick_one_goes_onwards() {
        let all = directions(&[0.0; 3], true);
        assert!(all.len() == 8 && (0..8).all(|index| !all[..index].contains(&all[index])));
        assert_eq!(directions(&[2.0, -4.0], false), [[0.5, -1.0], [1.0, 1.0], [-1.0, -1.0]]);
    }
}

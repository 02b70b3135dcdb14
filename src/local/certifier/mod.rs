//! Evidence that a point is near a local minimum of Ψ. It is given the point alone, and no word of who found it.
//!
//! The minimiser goes on from there to a candidate c. Then c must pass one of two tests, each of which shows
//! that Ψ is higher all round c, so that a minimum lies inside:
//!
//! - **Taylor's.** A quadratic fitted to values of Ψ is positive definite, has its lowest point at c, and predicts
//!   fresh values in random directions. A saddle, an inflection, a kink and a plateau each break one of these.
//! - **Restarts.** Descents from opposite sides of c all come back to it. From a saddle or an inflection some
//!   fall away, and on a plateau they stay apart. So do those that get stuck, so our own failure passes nothing.

mod restarts;
mod taylor;

use super::Inner;
use super::inner::{Obstacle, Precision};
use super::minimiser::{Escape, Minimiser, Outcome};
use super::neighbourhood::{self, Shape};
use super::numerics::restart::LEVEL;
use super::numerics::{Function, Model, Point};
use super::psi::{Anchor, Psi};
use super::values::{Asked, Interruption, Noises, Values};
use crate::error::Result;
use crate::oracle::Iterates;
use crate::vector::{distance, norm, plus_scaled};

/// Beyond this dimension a whole Hessian costs more than restarts do.
const LARGEST_FITTED: usize = 12;
/// Once x is known to be far from the candidate, this many more stages show how much there is to gain.
const STAGES_WHEN_FAR: u32 = 12;

/// A plateau is looked for down to this share of a minimum's radius.
const FINEST_PLATEAU: f64 = 1e-2;

/// What was found of the candidate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Evidence {
    /// A local minimum lies within this distance of it.
    Minimum { radius: f64 },
    /// Ψ is flat there in some direction.
    Plateau,
    /// Ψ falls from there towards where it has no value.
    Blocked(Obstacle),
    /// The errors of f and g hide the shape of Ψ over about this distance.
    Noise { radius: f64 },
    /// Descents from round it end at different places.
    Unsettled,
    /// It was not tested: it is far from the point, or the evaluations ran out.
    Untested,
}

pub struct Certificate {
    pub candidate: Vec<f64>,
    /// How much lower Ψ is there than at the point, and the error of that.
    pub gain: f64,
    pub error: f64,
    pub evidence: Evidence,
    /// The point is on a saddle or a plateau, from which the candidate was reached.
    pub escape: Option<Escape>,
    pub noises: Noises,
}

impl Certificate {
    /// Whether the point is as low as the candidate, as far as a descent can tell.
    pub fn has_no_gain(&self) -> bool {
        self.gain <= self.resolution()
    }

    /// How far above its minimum a descent may end.
    pub fn resolution(&self) -> f64 {
        LEVEL * self.error
    }
}

pub struct Certifier<'a> {
    pub values: &'a Values<'a>,
    /// The problem's own, which hints at the variables' sizes.
    pub start: &'a Iterates,
    pub noises: Noises,
    /// How far Ψ has fallen from the start, which hints at the size of its values.
    pub fall: f64,
    /// Whether values are so cheap that the tests may be several times longer.
    pub is_thorough: bool,
    /// Whether a candidate with this gain is near enough to the point to be worth testing.
    pub is_near: &'a dyn Fn(&[f64], f64) -> bool,
}

/// About how many points a certificate takes at a smooth minimum. At a kink it takes many times more.
pub fn usual_points(p: usize, d: usize) -> u64 {
    let (solve, gradient) = (Inner::usual_points(p), 6 * (p + d) as u64);
    if d > LARGEST_FITTED {
        return 30 * (solve + gradient);
    }
    let (p, d) = (p as u64, d as u64);
    solve + 3 * (gradient + p * d) + (2 * d * d + 6 * d + 4) * (4 * p + 3)
}

impl Certifier<'_> {
    /// `None` if not even Ψ at the point could be had.
    pub fn certify(&self, at: &Iterates) -> Result<Option<Certificate>> {
        let mut minimiser = Minimiser::new(self.start, at, Some(self.noises), Precision::Full).expecting(self.fall);
        let mut certificate = None;
        Interruption::unless_unaffordable(self.gather(&mut minimiser, at, &mut certificate))?;
        Ok(certificate)
    }

    /// Keeps the certificate up to date, since the evaluations may run out at any time.
    fn gather(&self, minimiser: &mut Minimiser, at: &Iterates, certificate: &mut Option<Certificate>) -> Asked<()> {
        let mut first_value = None;
        let mut stages_when_far = 0;
        while minimiser.outcome.is_none() && stages_when_far < STAGES_WHEN_FAR {
            minimiser.advance(self.values)?;
            let Some((lowest, model, anchor)) = minimiser.findings() else { continue };
            let gain = *first_value.get_or_insert(lowest.value) - lowest.value;
            let is_from_point = |from: &[f64]| distance(from, &at.x) <= 0.1 * distance(&lowest.place, &at.x);
            *certificate = Some(Certificate {
                candidate: lowest.place.clone(),
                gain,
                error: model.error(Psi::new(self.values, anchor.clone()).noise(), lowest),
                evidence: Evidence::Untested,
                escape: minimiser.first_escape.as_ref().filter(|(from, _)| is_from_point(from)).map(|escape| escape.1),
                noises: anchor.noises,
            });
            stages_when_far += u32::from(!certificate.as_ref().is_some_and(|found| self.is_worth_testing(found)));
        }
        let (Some(certificate), Some((centre, model, anchor))) = (certificate, minimiser.findings()) else {
            return Ok(());
        };
        certificate.evidence = match minimiser.outcome {
            None => Evidence::Untested,
            Some(Outcome::Blocked(obstacle)) => Evidence::Blocked(obstacle),
            Some(Outcome::OnPlateau) if !anchor.noises.matter() => Evidence::Plateau,
            Some(_) if !self.is_worth_testing(certificate) => Evidence::Untested,
            Some(_) => {
                let mut refined = centre.clone();
                let evidence = match self.test(&mut refined, model, anchor)? {
                    Evidence::Minimum { radius } if self.hides_plateau(&refined, radius, model, anchor)? => {
                        Evidence::Plateau
                    }
                    evidence => evidence,
                };
                certificate.gain += centre.value - refined.value;
                certificate.candidate = refined.place;
                // Beside a kink, the last little way to a minimum can look like an escape.
                if matches!(evidence, Evidence::Minimum { radius } if distance(&certificate.candidate, &at.x) <= radius)
                {
                    certificate.escape = None;
                }
                evidence
            }
        };
        Ok(())
    }

    fn is_worth_testing(&self, certificate: &Certificate) -> bool {
        certificate.has_no_gain() || (self.is_near)(&certificate.candidate, certificate.gain)
    }

    /// A minimum at the start has shown no way by which to size the tests, so a whole plateau may lie within their radius.
    fn hides_plateau(&self, centre: &Point, radius: f64, model: &Model, anchor: &Anchor) -> Asked<bool> {
        let len = centre.place.len();
        if distance(&centre.place, &self.start.x) > radius || anchor.noises.matter() || len > LARGEST_FITTED {
            return Ok(false);
        }
        let psi = Psi::new(self.values, anchor.clone());
        for index in 0..len {
            let mut step = vec![0.0; len];
            step[index] = FINEST_PLATEAU * radius;
            let there = psi.point(plus_scaled(&centre.place, 1.0, &step))?;
            let is_level = there.place != centre.place && there.value == centre.value;
            if is_level && matches!(neighbourhood::cross_plateau(&psi, model, centre, step)?, Shape::Plateau) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn test(&self, centre: &mut Point, model: &Model, anchor: &Anchor) -> Asked<Evidence> {
        let psi = Psi::new(self.values, anchor.clone());
        centre.value = psi.move_anchor(&centre.place)?;
        if !centre.value.is_finite() {
            return Ok(Evidence::Unsettled);
        }
        let d = centre.place.len();
        if d <= LARGEST_FITTED {
            let checks = if self.is_thorough { 40 * d } else { 2 * d + 2 };
            if let Some(radius) = taylor::test(&psi, model.clone(), centre, checks)? {
                return Ok(Evidence::Minimum { radius });
            }
        }
        if anchor.noises.matter() {
            let spacing = model.spacing(psi.noise(), centre);
            return Ok(Evidence::Noise { radius: norm(&model.basis(spacing, &centre.place, psi.limits()).reaches()) });
        }
        let pairs = match d {
            1 => 1,
            ..=LARGEST_FITTED => {
                if self.is_thorough {
                    4
                } else {
                    2
                }
            }
            _ => 1,
        };
        restarts::test(&psi, model, centre, distance(&centre.place, &self.start.x), pairs)
    }
}

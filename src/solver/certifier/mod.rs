//! Evidence that a point is near a local minimum of Ψ. It is given the point alone, and no word of who found it.
//!
//! A descent goes on from there to a candidate c. No probe round c may be lower, and c must then pass one of two tests.
//! Each shows that Ψ is higher all round c, so that a minimum lies inside:
//!
//! - **Taylor's.** A quadratic fitted to values of Ψ is positive definite, has its lowest point at c, and predicts
//!   fresh values in random directions. A saddle, an inflection, a kink and a plateau each break one of these.
//! - **Restarts.** Descents from opposite sides of c all come back to it. From a saddle or an inflection some
//!   fall away, and on a plateau they stay apart. So do those that get stuck, so our own failure passes nothing.
//!
//! Constraints are ignored for as long as none is broken, so an idle one changes nothing. Otherwise the descents are
//! those of [`active`], or at a kink those on an exact penalty.

mod active;
mod parameters;
mod poll;
mod residual;
mod restarts;
mod taylor;

use super::Inner;
use super::constrained::{Context, PARTS, ScaledModels};
use super::inner::{Obstacle, Precision};
use super::minimiser::{Escape, Minimiser, Outcome};
use super::neighbourhood::{self, Shape};
use super::numerics::{Function, Model, Point};
use super::psi::{Anchor, Psi};
use super::values::{Interruptible, Interruption, Noises, Values};
use crate::error::Result;
use crate::oracle::{Iterates, Level};
use crate::solver::certifier::parameters::*;
use crate::solver::parameters::*;
use crate::vector::{difference, distance, norm, pairwise, plus_scaled};
use std::mem::replace;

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
    /// Descents from round it end at different points, or fail.
    Unsettled,
    /// It is too far from the point, or too much lower, to say anything of that.
    Distant,
    /// The evaluations ran out.
    Untested,
}

#[derive(Clone)]
pub struct Certificate {
    /// x, with z*(x).
    pub candidate: Iterates,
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
        EQUAL_VALUE_ERRORS * self.error
    }
}

pub struct Certifier<'a> {
    pub values: &'a Values<'a>,
    /// The problem's own, which hints at the variables' sizes.
    pub start: &'a Iterates,
    pub noises: Noises,
    /// How far Ψ has fallen from the start, which hints at the size of its values.
    pub decrease: f64,
    /// Whether values are so cheap that the tests may be several times longer.
    pub is_thorough: bool,
    /// Whether g is as low at another z, at which f differs.
    pub is_tied: bool,
    /// The z of g's other minima, where they are known.
    pub other_minima: &'a [Vec<f64>],
    /// Whether a candidate with this gain is near enough to the point to be worth testing.
    pub is_near: &'a dyn Fn(&[f64], f64) -> bool,
}

/// Takes one stage of a descent. Returns false if that breaks a constraint.
type Advance<'a> = &'a dyn Fn(&mut Minimiser) -> Interruptible<bool>;

/// About how many points a certificate takes at a smooth minimum. At a kink it takes many times more.
pub fn usual_points(p: usize, d: usize) -> u64 {
    let (solve, gradient) = (Inner::usual_points(p), 6 * (p + d) as u64);
    if d > MAX_FITTED_DIMENSION {
        return 30 * (solve + gradient);
    }
    let (p, d) = (p as u64, d as u64);
    solve + 3 * (gradient + p * d) + (2 * d * d + 6 * d + 8) * (4 * p + 3)
}

impl Certifier<'_> {
    /// `None` if not even Ψ at the point could be had.
    pub fn certify(&self, at: &Iterates) -> Result<Option<Certificate>> {
        let mut certificate = None;
        let is_whole = Interruption::unless_unaffordable(self.gather(at, &mut certificate))?.is_some();
        // The slope at a saddle is measured last.
        if let Some(certificate) = certificate.as_mut().filter(|_| !is_whole) {
            certificate.escape.take_if(|escape| *escape == Escape::Saddle);
        }
        Ok(certificate)
    }

    /// Keeps the certificate up to date, since the evaluations may run out at any time.
    fn gather(&self, at: &Iterates, certificate: &mut Option<Certificate>) -> Interruptible<()> {
        let values = self.values;
        if !self.is_tied {
            let relaxed = || self.within_bounds(at, &|minimiser| minimiser.advance_if_feasible(values), certificate);
            if values.while_feasible(&[Level::Outer], relaxed)? == Some(true)
                && certificate.as_ref().map_or(Ok(true), |found| values.is_feasible(&found.candidate))?
            {
                return Ok(());
            }
            *certificate = None;
        }
        let context = &mut Context { values, models: &mut ScaledModels::survey(values, self.start, at)? };
        if self.is_tied || !context.has_kink(&PARTS, &at.joined())? {
            return active::gather(self, context, at, certificate);
        }
        let advance: Advance = &|minimiser| minimiser.advance(values).map(|()| true);
        let outcome = values.penalised(&context.exact_penalty(), || self.within_bounds(at, advance, certificate));
        // A penalty that is too weak has its minimum outside the constraints.
        if let Some(found) = certificate {
            let (evidence, gain) = (replace(&mut found.evidence, Evidence::Untested), replace(&mut found.gain, 0.0));
            if context.statuses(&found.candidate)?.iter().any(|status| status.is_broken) {
                (found.candidate, found.evidence, found.escape) = (at.clone(), Evidence::Unsettled, None);
            } else {
                (found.evidence, found.gain) = (evidence, gain);
            }
        }
        outcome.map(drop)
    }

    /// Returns false if the descent breaks a constraint.
    fn within_bounds(
        &self,
        at: &Iterates,
        advance: Advance,
        certificate: &mut Option<Certificate>,
    ) -> Interruptible<bool> {
        let (mut from, mut first_value) = (at.clone(), None);
        for polls in 0.. {
            let mut minimiser =
                Minimiser::new(self.start, &from, Some(self.noises), Precision::Full).expecting(self.decrease);
            let mut stages_when_far = 0;
            while minimiser.outcome.is_none() && stages_when_far < STAGES_WHEN_DISTANT {
                if !advance(&mut minimiser)? {
                    return Ok(false);
                }
                *certificate = self.so_far(&minimiser, at, &mut first_value).or(certificate.take());
                stages_when_far += u32::from(!certificate.as_ref().is_some_and(|found| self.is_worth_testing(found)));
            }
            let (Some(certificate), Some((centre, model, anchor))) = (certificate.as_mut(), minimiser.findings())
            else {
                break;
            };
            certificate.evidence = match minimiser.outcome {
                Some(Outcome::Blocked(obstacle)) => Evidence::Blocked(obstacle),
                Some(Outcome::OnPlateau) if !anchor.noises.matter() => Evidence::Plateau,
                Some(_) if self.is_worth_testing(certificate) => match self.poll(centre, model, anchor)? {
                    Some(_) if polls == MAX_POLLS => Evidence::Unsettled,
                    Some(lower) => {
                        from = lower;
                        continue;
                    }
                    None => self.test(at, certificate, centre, model, anchor)?,
                },
                _ => Evidence::Distant,
            };
            // Large errors make any function look flat, and a descent that rests too early makes any point look like a saddle.
            let size = self.decrease.max(centre.value.abs()).max(model.variation()).max(MIN_ERROR.sqrt());
            if certificate.evidence == Evidence::Plateau && certificate.resolution() > PLATEAU_TOLERANCE * size {
                certificate.evidence = Evidence::Unsettled;
            }
            if certificate.escape == Some(Escape::Saddle) && !self.is_stationary(&at.x, certificate, anchor)? {
                certificate.escape = None;
            }
            break;
        }
        Ok(true)
    }

    /// `first_value` is Ψ at the point, once that is known.
    fn so_far(&self, minimiser: &Minimiser, at: &Iterates, first_value: &mut Option<f64>) -> Option<Certificate> {
        let (lowest, model, anchor) = minimiser.findings()?;
        let is_from_point = |from: &[f64]| distance(from, &at.x) <= 0.1 * distance(&lowest.position, &at.x);
        Some(Certificate {
            candidate: minimiser.best.clone(),
            gain: *first_value.get_or_insert(lowest.value) - lowest.value,
            error: model.error(Psi::new(self.values, anchor.clone()).noise(), lowest),
            evidence: Evidence::Untested,
            escape: minimiser.first_escape.as_ref().filter(|(from, _)| is_from_point(from)).map(|escape| escape.1),
            noises: anchor.noises,
        })
    }

    fn is_worth_testing(&self, certificate: &Certificate) -> bool {
        certificate.has_no_gain() || (self.is_near)(&certificate.candidate.x, certificate.gain)
    }

    /// Whether Ψ has no slope down from x along any axis, and none either way towards the candidate. A slope up shows a
    /// kink, beside which a valley may fall in a direction that was not tried.
    fn is_stationary(&self, x: &[f64], certificate: &Certificate, anchor: &Anchor) -> Interruptible<bool> {
        let (gain, resolution) = (certificate.gain, certificate.resolution());
        if MAX_SADDLE_STEP * gain <= SADDLE_RESOLUTIONS * resolution {
            return Ok(false);
        }
        let step = SADDLE_STEP.max(SADDLE_RESOLUTIONS * resolution / gain);
        let (psi, towards) = (Psi::new(self.values, anchor.clone()), difference(&certificate.candidate.x, x));
        let centre = psi.move_anchor(x)?;
        let (lowest, highest) = (centre - SADDLE_SLOPE * step * gain - resolution, centre + step * gain);
        let along_axes =
            psi.around(x, 2 * x.len(), &|number, x| x[number / 2] += [step, -step][number % 2] * towards[number / 2])?;
        let ahead = psi.at(&plus_scaled(x, step, &towards))?;
        Ok((lowest..=highest).contains(&ahead) && along_axes.into_iter().all(|value| value >= lowest))
    }

    /// A probe that is clearly lower than the centre.
    fn poll(&self, centre: &Point, model: &Model, anchor: &Anchor) -> Interruptible<Option<Iterates>> {
        if anchor.noises.matter() {
            return Ok(None);
        }
        let psi = Psi::new(self.values, anchor.clone());
        let travelled =
            pairwise(&difference(&centre.position, &self.start.x), model.lengths(), |moved, length| moved / length);
        for direction in poll::directions(&travelled, self.is_thorough && !anchor.inner().is_at_kink) {
            let step = pairwise(&direction, model.lengths(), |entry, length| entry * length);
            let probe = psi.point(plus_scaled(&centre.position, POLL_RADIUS, &step))?;
            if probe.value < centre.value - EQUAL_VALUE_ERRORS * model.error(psi.noise(), centre) {
                return psi.iterates_at(&probe.position).map(Some);
            }
        }
        Ok(None)
    }

    /// The tests may move the candidate a little lower.
    fn test(
        &self,
        at: &Iterates,
        certificate: &mut Certificate,
        centre: &Point,
        model: &Model,
        anchor: &Anchor,
    ) -> Interruptible<Evidence> {
        let (psi, mut refined) = (Psi::new(self.values, anchor.clone()), centre.clone());
        let evidence = self.test_centre(&psi, &mut refined, model)?;
        if refined.value.is_finite() {
            certificate.candidate = psi.iterates_at(&refined.position)?;
            certificate.gain += centre.value - refined.value;
        }
        // Beside a kink, the last little way to a minimum can look like an escape.
        if matches!(evidence, Evidence::Minimum { radius } if distance(&refined.position, &at.x) <= radius) {
            certificate.escape = None;
        }
        Ok(evidence)
    }

    /// Whether the centre lies on a plateau that is narrower than the tests' radius, or at the edge of one.
    fn hides_plateau(&self, psi: &Psi, centre: &Point, radius: f64, model: &Model) -> Interruptible<bool> {
        let len = centre.position.len();
        if psi.noise().matters() || len > MAX_FITTED_DIMENSION {
            return Ok(false);
        }
        for (index, sign) in (0..len).flat_map(|index| [(index, 1.0), (index, -1.0)]) {
            let mut step = vec![0.0; len];
            step[index] = sign * FINEST_PLATEAU * radius;
            let there = psi.point(plus_scaled(&centre.position, 1.0, &step))?;
            let is_equal = there.position != centre.position && there.value == centre.value;
            if is_equal && matches!(neighbourhood::cross_plateau(psi, model, centre, step)?, Shape::Plateau) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn test_centre(&self, psi: &Psi, centre: &mut Point, model: &Model) -> Interruptible<Evidence> {
        centre.value = psi.move_anchor(&centre.position)?;
        if !centre.value.is_finite() {
            return Ok(Evidence::Unsettled);
        }
        let d = centre.position.len();
        if d <= MAX_FITTED_DIMENSION {
            let checks = if self.is_thorough { 40 * d } else { 2 * d + 2 };
            let is_credible =
                |radius: &f64| psi.noise().matters() || *radius <= TAYLOR_MAX_RADIUS * norm(&model.extents);
            if let Some(radius) = taylor::test(psi, model.clone(), centre, checks)?.filter(is_credible) {
                // At the start, no distance travelled has shown how long the probes should be.
                let is_at_start = distance(&centre.position, &self.start.x) <= radius;
                let is_flat = is_at_start && self.hides_plateau(psi, centre, radius, model)?;
                return Ok(if is_flat { Evidence::Plateau } else { Evidence::Minimum { radius } });
            }
        }
        if psi.noise().matters() {
            let spacing = model.spacing(psi.noise(), centre);
            return Ok(Evidence::Noise {
                radius: norm(&model.basis(spacing, &centre.position, psi.limits()).reaches()),
            });
        }
        let travelled = distance(&centre.position, &self.start.x);
        Ok(match restarts::test(psi, model, centre, travelled, self.is_thorough)? {
            Evidence::Minimum { radius } if self.hides_plateau(psi, centre, radius, model)? => Evidence::Plateau,
            evidence => evidence,
        })
    }
}

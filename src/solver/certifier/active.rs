//! The restart test where constraints are active or g has ties. Its descents are by sequential quadratic programming.
//!
//! Lengths are in the sizes of the certifier's own [`Context`], which come from how far each coordinate has travelled.

use super::residual::LongestResidual;
use super::{Certificate, Certifier, Evidence, poll};
use crate::oracle::Iterates;
use crate::solver::certifier::parameters::*;
use crate::solver::constrained::{Context, Descent, F, INNER, OUTER, OuterPoint};
use crate::solver::numerics::restart::{self};
use crate::solver::parameters::*;
use crate::solver::values::Interruptible;
use crate::vector::{distance, norm};

/// Where a restart ends.
enum End {
    /// At this distance from the centre in x's own units, and with this residual in sizes.
    Back(f64, Vec<f64>),
    Lower(Box<OuterPoint>),
    /// As low as the centre to the programs' accuracy, after this step of x.
    Flat(Vec<f64>),
    /// Away from the centre, and not clearly higher.
    AsLow,
    /// Also if it fails.
    Higher,
}

/// Keeps the certificate up to date, since the evaluations may run out at any time.
pub fn gather(
    certifier: &Certifier,
    context: &mut Context,
    at: &Iterates,
    certificate: &mut Option<Certificate>,
) -> Interruptible<()> {
    let Some(own) = outer_point(context, at, certifier.other_minima)? else { return Ok(()) };
    let fit = context.objective(F, &own.point, context.len())?;
    let (magnitude, error) = (fit.magnitude(), 10.0 * fit.error);
    let resolution = ACTIVE_RESOLUTION * magnitude + error;
    let certificate = certificate.insert(Certificate {
        candidate: at.clone(),
        gain: 0.0,
        error: resolution / EQUAL_VALUE_ERRORS,
        evidence: Evidence::Untested,
        escape: None,
        noises: certifier.noises,
    });
    let mut from = own.clone();
    for _ in 0..=MAX_POLLS {
        let Some(centre) = Descent::new(from, ACTIVE_SHORT_OFFSET).finished(context)? else { break };
        certificate.candidate = Iterates::split(&centre.point.position, at.z.len());
        certificate.gain = own.point.objective - centre.point.objective;
        if !certifier.is_worth_testing(certificate) {
            certificate.evidence = Evidence::Distant;
            return Ok(());
        }
        let mut test = RestartTest { context, centre: &centre, magnitude, error, resolution };
        match test.run(certifier)? {
            Ok(evidence) => {
                certificate.evidence = evidence;
                return Ok(());
            }
            Err(lower) => from = *lower,
        }
    }
    certificate.evidence = Evidence::Unsettled;
    Ok(())
}

fn outer_point(context: &mut Context, at: &Iterates, other_minima: &[Vec<f64>]) -> Interruptible<Option<OuterPoint>> {
    let Ok(inner_solution) = context.solve_inner_or_restore(at.joined(), ACTIVE_SHORT_OFFSET)? else { return Ok(None) };
    let mut others = Vec::new();
    for z in other_minima {
        others.extend(context.solve_inner([&z[..], &at.x].concat(), ACTIVE_SHORT_OFFSET)?.ok());
    }
    context.outer_point(inner_solution, others)
}

/// What the restarts so far have shown.
struct Returns {
    radius: f64,
    residual: LongestResidual,
    has_failed: bool,
}

struct RestartTest<'a, 'b> {
    context: &'a mut Context<'b>,
    centre: &'a OuterPoint,
    /// How much f changes over one size, and its error.
    magnitude: f64,
    error: f64,
    /// Two values of Ψ are as low if they differ by less.
    resolution: f64,
}

impl RestartTest<'_, '_> {
    /// `Err` holds a point that is lower than the centre.
    fn run(&mut self, certifier: &Certifier) -> Interruptible<Result<Evidence, Box<OuterPoint>>> {
        if let Some(lower) = self.poll(certifier)? {
            return Ok(Err(lower.into()));
        }
        let (p, d) = (self.context.models.p, certifier.start.x.len());
        let least = if certifier.is_tied { TIED_MIN_RADIUS } else { ACTIVE_MIN_RADIUS };
        let radius = least * norm(&self.context.models.sizes[p..]);
        let mut returns = Returns { radius, residual: LongestResidual::default(), has_failed: false };
        let random = (0..2 * d.min(MAX_FITTED_DIMENSION) as u64).map(|number| restart::direction(number, d));
        if let Some(decided) = self.restart_along(random.collect(), &mut returns)? {
            return Ok(decided);
        }
        if !returns.has_failed
            && let Some(decided) = self.restart_along(returns.residual.directions(MIN_RESIDUAL), &mut returns)?
        {
            return Ok(decided);
        }
        Ok(Ok(if returns.has_failed { Evidence::Unsettled } else { Evidence::Minimum { radius: returns.radius } }))
    }

    /// `Some` as soon as a restart finds a lower point or a plateau.
    fn restart_along(
        &mut self,
        directions: Vec<Vec<f64>>,
        returns: &mut Returns,
    ) -> Interruptible<Option<Result<Evidence, Box<OuterPoint>>>> {
        for direction in directions {
            match self.restart_at_some_offset(&direction)? {
                End::Back(distance, residual) => {
                    returns.radius = returns.radius.max(3.0 * distance);
                    returns.residual.add(residual);
                }
                End::Lower(lower) => return Ok(Some(Err(lower))),
                End::Flat(step) => return Ok(Some(self.cross_plateau(&step)?.map_or(Ok(Evidence::Plateau), Err))),
                End::AsLow | End::Higher => returns.has_failed = true,
            }
        }
        Ok(None)
    }

    fn restart_at_some_offset(&mut self, direction: &[f64]) -> Interruptible<End> {
        Ok(match self.restart(direction, ACTIVE_OFFSET)? {
            End::Higher => self.restart(direction, ACTIVE_SHORT_OFFSET)?,
            End::AsLow => self.restart(direction, ACTIVE_LONG_OFFSET)?,
            // A neighbouring minimum may be lower, and this one still a minimum.
            End::Lower(lower) => match self.restart(direction, ACTIVE_SHORT_OFFSET)? {
                back @ End::Back(..) => back,
                _ => End::Lower(lower),
            },
            end => end,
        })
    }

    /// A lower point beyond either end of a plateau that runs along this step.
    fn cross_plateau(&mut self, step: &[f64]) -> Interruptible<Option<Box<OuterPoint>>> {
        for (offset, sign) in PLATEAU_OFFSETS.into_iter().flat_map(|offset| [(offset, 1.0), (offset, -1.0)]) {
            if let End::Lower(lower) =
                self.restart(&step.iter().map(|entry| sign * entry).collect::<Vec<_>>(), offset)?
            {
                return Ok(Some(lower));
            }
        }
        Ok(None)
    }

    fn poll(&mut self, certifier: &Certifier) -> Interruptible<Option<OuterPoint>> {
        let models = &self.context.models;
        let travelled = models.step(&certifier.start.joined(), &self.centre.point.position).split_off(models.p);
        for direction in poll::directions(&travelled, certifier.is_thorough) {
            let Some(probe) = self.offset(&direction, POLL_RADIUS)? else { continue };
            let is_feasible = self.context.outer_violation(&probe.point)
                <= self.context.outer_violation(&self.centre.point)
                && probe
                    .other_minima
                    .iter()
                    .all(|other_minimum| other_minimum.point.objective >= probe.inner_solution.point.objective);
            if is_feasible && probe.point.objective < self.centre.point.objective - self.resolution {
                return Ok(Some(probe));
            }
        }
        Ok(None)
    }

    /// x moved from the centre, with z solved. Where f or g has no value beyond a constraint, it is put back on that.
    fn offset(&mut self, direction: &[f64], length: f64) -> Interruptible<Option<OuterPoint>> {
        let (context, centre) = (&mut *self.context, self.centre);
        let in_x = direction.iter().map(|entry| length * entry / norm(direction));
        let step: Vec<f64> = vec![0.0; context.models.p].into_iter().chain(in_x).collect();
        if let Some(outer_point) = context.trial_point(centre, &step)? {
            return Ok(Some(outer_point));
        }
        let Ok(feasible) =
            context.restore_feasibility(&[INNER, OUTER], context.moved(&centre.point.position, &step), length)?
        else {
            return Ok(None);
        };
        context.trial_point(centre, &context.models.step(&centre.point.position, &feasible))
    }

    /// Whether z*(x) is discontinuous in this direction. A long move alone may only show that z's sizes are too small.
    fn has_jump(&mut self, direction: &[f64], offset: f64) -> Interruptible<bool> {
        let (Some(far), Some(near)) = (self.offset(direction, offset)?, self.offset(direction, offset / JUMP_FACTOR)?)
        else {
            return Ok(false);
        };
        let models = &self.context.models;
        let moved = |to: OuterPoint| norm(&models.step(&self.centre.point.position, &to.point.position)[..models.p]);
        Ok(moved(near) > 0.5 * moved(far))
    }

    fn restart(&mut self, direction: &[f64], offset: f64) -> Interruptible<End> {
        let Some(start) = self.offset(direction, offset)? else { return Ok(End::Higher) };
        let Some(end) = Descent::new(start, offset).finished(self.context)? else { return Ok(End::Higher) };
        let (centre, p) = (&self.centre.point, self.context.models.p);
        let step = self.context.models.step(&centre.position, &end.point.position);
        let (apart, flatness) = (norm(&step[p..]), ACTIVE_PLATEAU_SLOPE * self.magnitude);
        Ok(match end.point.objective - centre.objective {
            increase if increase >= -EQUAL_VALUE_ERRORS * self.resolution && apart <= ACTIVE_RETURN * offset => {
                End::Back(distance(&end.point.position[p..], &centre.position[p..]), step[p..].into())
            }
            increase if increase < -self.resolution => End::Lower(end.into()),
            increase if increase.abs() <= self.error + flatness * apart && apart >= ACTIVE_MIN_PLATEAU_WIDTH => {
                // Two ends can also be equally low on the two sides of a quartic minimum, which then lies between them.
                let middle = self
                    .offset(&step[p..], 0.5 * apart)?
                    .map_or(0.0, |middle| middle.point.objective - centre.objective);
                if middle < -self.error - flatness * apart { End::AsLow } else { End::Flat(step[p..].into()) }
            }
            increase if increase <= self.resolution => End::AsLow,
            // Ψ jumps up on that side, and the descent has shown that it stays higher.
            _ if norm(&step[..p]) > JUMP_FACTOR * offset.max(apart) && self.has_jump(direction, offset)? => {
                End::Back(0.0, Vec::new())
            }
            _ => End::Higher,
        })
    }
}

//! Evidence that a point is near a local minimum of Ψ as the user's solver gives it, from few solves.
//!
//! It measures the roughness of Ψ along a short line. It polls both sides of every axis, further and further, until Ψ is
//! clearly higher there. A fresh descent on those points then looks between the axes and along the constraints. At a kink,
//! where a narrow valley could hide from all that, it also samples slopes round the point.

mod kink;
mod statuses;

pub use statuses::statuses;

use super::frame::Frame;
use super::parameters::*;
use super::points::{self, Points};
use super::trust_region::{Precision, TrustRegion};
use crate::calls::unless_refused;
use crate::error::{Error, Result};
use crate::oracle::{Iterates, Oracle};
use crate::random::Seed;
use crate::solver::certifier::{Certificate, Evidence};
use crate::solver::parameters::EQUAL_VALUE_ERRORS;
use crate::solver::values::Source;
use crate::solver::{Noise, Noises, Obstacle};
use crate::vector::{distance, largest_magnitude, norm};
use nalgebra::{DMatrix, DVector};

/// What the certifier has learnt of the solver.
#[derive(Clone, Copy, Default)]
pub struct Report {
    /// The standard deviation of Ψ about a smooth function, if that could be measured.
    pub roughness: Option<f64>,
    pub has_kink: bool,
}

struct Certifier<'a> {
    oracle: &'a Oracle<'a>,
    start: &'a [f64],
    /// How far Ψ has fallen from the start.
    decrease: f64,
    is_near: &'a dyn Fn(&[f64], f64) -> bool,
    /// The first is the one in question.
    points: Points,
    /// The best of them, and its z.
    best: (usize, Vec<f64>),
    sizes: Vec<f64>,
    /// The distance of the first polls, and that from the start, in sizes.
    poll: f64,
    travel: f64,
    /// The largest change of Ψ on the line along which the roughness is measured.
    change_on_line: f64,
    /// Whether Ψ falls along a kink. However little that gains, the valley may go on round a corner.
    has_valley: bool,
    report: Report,
}

/// At a smooth minimum of this many continuous coordinates.
pub fn usual_solves(n: usize) -> u64 {
    if n == 0 { 0 } else { (LINE_POINTS + 2 + 3 * n + 4) as u64 }
}

/// `is_near` says whether a candidate with this gain still counts as the same point. `None` if not even Ψ could be had.
pub fn certify(
    oracle: &Oracle,
    start: &[f64],
    x: &[f64],
    decrease: f64,
    is_near: &dyn Fn(&[f64], f64) -> bool,
) -> Result<Option<(Certificate, Report)>> {
    let mut points = Points::of(oracle);
    let Some(mut zs) = unless_refused(points::solve(oracle, &[x.into()], &mut points))? else { return Ok(None) };
    let descent = TrustRegion::new(start, x, oracle.bounds, 0, Precision::Fine);
    let travel = Some(descent.travel(x)).filter(|&travel| travel > 0.0).unwrap_or(RESTING_POLL / POLL_FRACTION);
    let mut certifier = Certifier {
        oracle,
        start,
        decrease,
        is_near,
        points,
        best: (0, zs.remove(0)),
        sizes: descent.sizes,
        poll: (POLL_FRACTION * travel).clamp(LEAST_RESOLUTION, LONGEST_FIRST_POLL),
        travel,
        change_on_line: 0.0,
        has_valley: false,
        report: Report::default(),
    };
    let evidence = unless_refused(certifier.gather())?.unwrap_or(Evidence::Untested);
    let (gain, error) = (certifier.gain(), certifier.resolution());
    let noise = certifier.noise().map(|size| Noise { source: Source::Rough, size, relative: 0.0 });
    let Certifier { points, best: (best, z), report, .. } = certifier;
    let candidate = Iterates::new(z, points.get(best).x.into());
    let certificate = Certificate {
        candidate,
        gain,
        error: error / EQUAL_VALUE_ERRORS,
        evidence,
        escape: None,
        noises: Noises { outer: noise.unwrap_or_default(), ..Noises::default() },
    };
    Ok(Some((certificate, report)))
}

/// The standard deviation of evenly spaced values about their parabola. NaN unless more than three of them are finite.
fn scatter(values: &[f64]) -> f64 {
    let finite: Vec<usize> = (0..values.len()).filter(|&place| values[place].is_finite()).collect();
    let Some(freedom) = finite.len().checked_sub(3).filter(|&freedom| freedom > 0) else { return f64::NAN };
    let basis = DMatrix::from_fn(finite.len(), 3, |row, power| (finite[row] as f64).powi(power as i32)).qr().q();
    let values = DVector::from_fn(finite.len(), |row, _| values[finite[row]]);
    (&values - &basis * basis.tr_mul(&values)).norm() / (freedom as f64).sqrt()
}

impl Certifier<'_> {
    fn value(&self) -> f64 {
        self.points.get(0).value
    }

    /// The least difference between two values that counts.
    fn error(&self) -> f64 {
        let rounding = 1e-12 * self.value().abs() + NEGLIGIBLE_VARIATION * self.decrease;
        ROUGHNESS_DEVIATIONS * self.report.roughness.unwrap_or(0.0) + rounding
    }

    /// The least gain that is worth going on for.
    fn resolution(&self) -> f64 {
        if self.has_valley { self.error() } else { self.error().max(NEGLIGIBLE_GAIN * self.decrease) }
    }

    fn gain(&self) -> f64 {
        self.value() - self.points.get(self.best.0).value
    }

    /// Whether the point is beaten, so that there is no more to find out.
    fn is_beaten(&self) -> bool {
        self.gain() > self.resolution() && !(self.is_near)(self.points.get(self.best.0).x, self.gain())
    }

    /// In units of the first polls.
    fn frame(&self) -> Frame<'_> {
        Frame::new(&self.points, 0, &self.sizes, self.poll, &self.oracle.bounds.x, false)
    }

    /// Whether a point breaks no constraint by more than the one in question does.
    fn is_feasible(&self, index: usize) -> bool {
        let ranking = self.points.ranking();
        self.points.get(index).is_valid() && ranking.violation(index) <= ranking.violation(0)
    }

    /// Returns the index of the first.
    fn solve(&mut self, xs: &[Vec<f64>]) -> Result<usize> {
        let first = self.points.len();
        for (index, z) in (first..).zip(points::solve(self.oracle, xs, &mut self.points)?) {
            if self.is_feasible(index) && self.points.get(index).value < self.points.get(self.best.0).value {
                self.best = (index, z);
            }
        }
        Ok(first)
    }

    fn gather(&mut self) -> Result<Evidence> {
        if self.frame().len() == 0 {
            return Ok(Evidence::Minimum { radius: 0.0 });
        }
        let direction = self.measure_roughness()?;
        let (reaches, doubt) = self.poll_axes()?;
        let usual = reaches.iter().copied().fold(f64::INFINITY, f64::min) * self.poll;
        let x = self.points.get(0).x.to_vec();
        let has_ended = self.descend(usual)?;
        let is_tested =
            !self.report.has_kink || direction.len() == 1 || self.is_beaten() || self.is_stationary_kink(direction)?;
        let corner: Vec<f64> = self
            .sizes
            .iter()
            .filter(|&&size| size > 0.0)
            .zip(reaches)
            .map(|(size, reach)| size * reach * self.poll)
            .collect();
        let candidate = self.points.get(self.best.0).x;
        let radius = norm(&corner).max(distance(candidate, &x));
        // A descent that goes far, or on and on, for next to nothing is in a level valley.
        let has_drifted =
            !has_ended || self.frame().offset(candidate).amax() * self.poll > PLATEAU_FRACTION * self.travel;
        Ok(match doubt {
            _ if self.is_beaten() => Evidence::Distant,
            Some(Evidence::Plateau) if self.error() > PLATEAU_TOLERANCE * self.decrease && self.noise().is_some() => {
                Evidence::Noise { radius }
            }
            Some(doubt) => doubt,
            None if has_drifted && self.gain() > self.error() => Evidence::Plateau,
            None if is_tested => Evidence::Minimum { radius },
            None if self.noise().is_some() => Evidence::Noise { radius },
            None => Evidence::Unsettled,
        })
    }

    /// The roughness, if it is more than rounding and a smooth function's own third derivative.
    fn noise(&self) -> Option<f64> {
        let floor = 1e-12 * self.value().abs() + NEGLIGIBLE_ROUGHNESS * self.change_on_line;
        self.report.roughness.filter(|&roughness| roughness > floor)
    }

    /// Along a line that leaves x in a random direction, so that a kink at x does not count. Returns that direction.
    fn measure_roughness(&mut self) -> Result<DVector<f64>> {
        const SPACING: f64 = 2.0 / LINE_POINTS as f64;
        let frame = self.frame();
        let (limits, draws) = (frame.limits(), Seed::new(0).named("line").gaussian(frame.len()));
        let has_room = |[least, most]: [f64; 2]| least < -2.0 && most > 2.0;
        let is_inside = limits.iter().any(|&limits| has_room(limits));
        let entry = |axis: usize, _| match limits[axis] {
            limits if has_room(limits) => draws[axis].signum() + 0.5 * draws[axis],
            _ if is_inside => 0.0,
            [least, most] => (least + most).signum(),
        };
        let direction = DVector::from_fn(frame.len(), entry).normalize();
        // The points on each side are numbered from 1.
        let mut rises = |places: Vec<usize>, side: f64| {
            let frame = self.frame();
            let xs: Vec<_> =
                places.iter().map(|&place| frame.x_at(&(&direction * (side * SPACING * place as f64)))).collect();
            let first = self.solve(&xs)?;
            Ok::<Vec<f64>, Error>(self.points.iter().skip(first).map(|point| point.value - self.value()).collect())
        };
        let ahead = rises((1..=LINE_POINTS).collect(), 1.0)?;
        let mut roughness = scatter(&ahead);
        // A single jump or failure on the line is no roughness, and the other side tells.
        let is_doubtful = roughness.is_nan() || roughness > SUSPECT_ROUGHNESS * largest_magnitude(&ahead);
        let pair = [LINE_POINTS / 2, LINE_POINTS];
        let behind = match (is_inside, is_doubtful) {
            (false, _) => Vec::new(),
            (true, false) => rises(pair.into(), -1.0)?,
            (true, true) => {
                let behind = rises((1..=LINE_POINTS).collect(), -1.0)?;
                let [less, more] = [roughness.min(scatter(&behind)), roughness.max(scatter(&behind))];
                roughness = if less < SUSPECT_ROUGHNESS * more { less } else { less.midpoint(more) };
                pair.map(|place| behind[place - 1]).into()
            }
        };
        self.change_on_line = largest_magnitude(&ahead);
        self.report.roughness = roughness.is_finite().then_some(roughness);
        if let [near, far] = behind[..] {
            let [near, far] = [near + ahead[pair[0] - 1], far + ahead[pair[1] - 1]];
            self.report.has_kink = near.abs() > 2.0 * self.error() && far / near < KINK_RATIO;
        }
        Ok(direction)
    }

    /// For each axis, the distance in first polls at which Ψ has risen on both sides. With them comes any side where it has not.
    fn poll_axes(&mut self) -> Result<(Vec<f64>, Option<Evidence>)> {
        let (mut reaches, mut doubt, mut level_sides) = (vec![1.0; self.frame().len()], None, Vec::new());
        // Each side with its present offset, and how often it has been tried at about that distance.
        let mut open: Vec<(DVector<f64>, usize)> = self.frame().axis_offsets().map(|offset| (offset, 1)).collect();
        while !self.is_beaten() {
            let frame = self.frame();
            open.retain(|(offset, _)| frame.within_bounds(offset).norm() > LEAST_REACH * offset.norm() / POLL_GROWTH);
            let xs: Vec<Vec<f64>> = open.iter().map(|(offset, _)| frame.x_at(offset)).collect();
            if xs.is_empty() {
                break;
            }
            let first = self.solve(&xs)?;
            for (index, (offset, tries)) in (first..).zip(std::mem::take(&mut open)) {
                let (point, axis) = (self.points.get(index), offset.iamax());
                reaches[axis] = offset.norm().max(reaches[axis]);
                let is_at_bound = self.frame().offset(point.x).norm() < 0.99 * offset.norm();
                if !point.is_valid() && tries == TRIES {
                    doubt = Some(Evidence::Blocked(Obstacle::NotFinite));
                } else if !point.is_valid() {
                    open.push((offset * 0.8, tries + 1));
                } else if !self.is_feasible(index) || point.value > self.value() + self.error() {
                    continue;
                } else if offset.norm() * self.poll >= PLATEAU_FRACTION * self.travel {
                    doubt = doubt.or(Some(Evidence::Plateau));
                    level_sides.push(offset);
                } else if !is_at_bound {
                    open.push((offset * POLL_GROWTH, 1));
                }
            }
        }
        level_sides.into_iter().try_for_each(|offset| self.leave_plateau(offset))?;
        Ok((reaches, doubt))
    }

    /// Looks for the plateau's edge by doubling and then by bisection, since Ψ may dip just beyond it.
    fn leave_plateau(&mut self, mut level: DVector<f64>) -> Result<()> {
        let mut beyond: Option<DVector<f64>> = None;
        for _ in 0..PLATEAU_POINTS {
            let frame = self.frame();
            let offset =
                frame.within_bounds(&beyond.as_ref().map_or(&level * POLL_GROWTH, |beyond| (&level + beyond) / 2.0));
            if self.is_beaten() || frame.has_tried(&offset, 0.0) || level.norm() * self.poll > 1.0 {
                break;
            }
            let index = self.solve(&[frame.x_at(&offset)])?;
            if self.is_feasible(index) && self.points.get(index).value <= self.value() + self.error() {
                level = offset;
            } else {
                beyond = Some(offset);
            }
        }
        Ok(())
    }

    /// Returns whether it has come to rest, in the solves that such a short descent should take.
    fn descend(&mut self, radius: f64) -> Result<bool> {
        let (bounds, until) = (self.oracle.bounds, Precision::Until(self.poll));
        let mut descent = TrustRegion::new(self.start, self.points.get(0).x, bounds, 0, until).with_radius(radius);
        let last = self.points.len() + 3 * usual_solves(self.frame().len()) as usize;
        while self.points.len() < last && !self.is_beaten() {
            let xs = descent.ask(&self.points, bounds);
            if xs.is_empty() {
                return Ok(true);
            }
            self.solve(&xs)?;
        }
        Ok(false)
    }
}

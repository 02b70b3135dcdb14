//! Problems that take whole batches of points that are written out, and that can fail.

use crate::cancel::Cancel;
use crate::error::{Error, Result, guarded};
use crate::oracle::{Batch, Bounds, Level};

/// Why a batch has no values.
type Cause = Box<dyn std::error::Error + Send + Sync>;
type Function = dyn Fn(&Points) -> std::result::Result<Vec<f64>, Cause> + Send + Sync;

/// The points at which one of the objectives is wanted. They may be worked on in any order, or all at once.
#[derive(Debug)]
#[non_exhaustive]
pub struct Points {
    pub(super) level: Level,
    /// Each end to end.
    pub(super) z: Vec<f64>,
    pub(super) x: Vec<f64>,
    pub(super) samples: Vec<u64>,
    cancel: Cancel,
}

impl Points {
    /// Those of a batch's probes that are of this level, each with its place in the batch.
    pub(super) fn of(batch: &Batch, level: Level, bounds: &Bounds, cancel: &Cancel) -> (Self, Vec<usize>) {
        let mut points = Self { level, z: Vec::new(), x: Vec::new(), samples: Vec::new(), cancel: cancel.clone() };
        let places: Vec<usize> = (0..batch.probes.len()).filter(|&place| batch.probes[place].level == level).collect();
        let (mut z, mut x) = (Vec::new(), Vec::new());
        for probe in places.iter().map(|&place| &batch.probes[place]) {
            batch.locate_within(bounds, probe, &mut z, &mut x);
            points.z.extend(&z);
            points.x.extend(&x);
            points.samples.push(probe.sample);
        }
        (points, places)
    }

    /// Whether f is wanted. If not, g is.
    pub fn is_outer(&self) -> bool {
        self.level == Level::Outer
    }

    /// Each point's z, x and sample.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[f64], &[f64], u64)> {
        let count = self.samples.len().max(1);
        let [z, x] = [&self.z, &self.x].map(|all| all.chunks_exact((all.len() / count).max(1)));
        z.zip(x).zip(&self.samples).map(|((z, x), &sample)| (z, x, sample))
    }

    /// Whether the values are no longer wanted. A long batch may then end early, with any error.
    pub fn is_cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }
}

/// A [`Problem`](crate::Problem) that gives the values of many points at once, and can fail.
///
/// An error ends the run, which keeps its progress. For one point that has no value, give NaN instead.
///
/// ```
/// let problem = zoba::Batched::new(vec![0.0], vec![2.0], |points| {
///     let value = |(z, x, _sample): (&[f64], &[f64], u64)| match points.is_outer() {
///         true => x[0].powi(2) + z[0].powi(2),
///         false => (x[0] + z[0] - 1.0).powi(2),
///     };
///     Ok(points.iter().map(value).collect())
/// });
/// let solution = zoba::solve_within(problem, 500)?;
/// assert!(solution.converged && solution.calls <= 500);
/// # Ok::<(), zoba::Error>(())
/// ```
pub struct Batched {
    pub(super) z0: Vec<f64>,
    pub(super) x0: Vec<f64>,
    pub(super) inner_samples: u64,
    pub(super) outer_samples: u64,
    function: Box<Function>,
}

impl Batched {
    /// From the start, and a function that returns one value for each point.
    pub fn new(
        z0: Vec<f64>,
        x0: Vec<f64>,
        values: impl Fn(&Points) -> std::result::Result<Vec<f64>, Box<dyn std::error::Error + Send + Sync>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self { z0, x0, inner_samples: 1, outer_samples: 1, function: Box::new(values) }
    }

    /// With this many samples of g and of f.
    #[must_use]
    pub fn with_samples(self, inner_samples: u64, outer_samples: u64) -> Self {
        Self { inner_samples, outer_samples, ..self }
    }

    fn values(&self, points: &Points) -> Result<Vec<f64>> {
        let (name, count) = (points.level.letter(), points.samples.len());
        match guarded("the objective", || Ok((self.function)(points)))? {
            Ok(values) if values.len() == count => Ok(values),
            _ if points.is_cancelled() => Err(Error::Stopped),
            Ok(values) => Err(Error::Failed(format!("{name} gave {} values for {count} points", values.len()))),
            Err(cause) => Err(Error::Failed(format!("{name} failed: {cause}"))),
        }
    }

    /// `admit` is told of each group of calls before it is made.
    pub(super) fn evaluate(
        &self,
        batch: &Batch,
        bounds: &Bounds,
        values: &mut [f64],
        cancel: &Cancel,
        admit: impl Fn(usize) -> Result<()>,
    ) -> Result<()> {
        for level in [Level::Inner, Level::Outer] {
            let (points, places) = Points::of(batch, level, bounds, cancel);
            if !places.is_empty() {
                admit(places.len())?;
                places.into_iter().zip(self.values(&points)?).for_each(|(place, value)| values[place] = value);
            }
        }
        Ok(())
    }

    pub(super) fn one(&self, level: Level, z: &[f64], x: &[f64], sample: u64) -> f64 {
        let points = Points { level, z: z.into(), x: x.into(), samples: vec![sample], cancel: Cancel::default() };
        self.values(&points).map_or(f64::NAN, |values| values[0])
    }
}

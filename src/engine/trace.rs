//! A run's measurements, in bounded memory.

/// Past this many rows a trace is thinned by at least a quarter.
const CAPACITY: usize = 4096;
/// Steps, evaluations and seconds come before the metrics in a row.
pub const CLOCKS: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub struct Trace {
    width: usize,
    values: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row<'a> {
    pub steps: u64,
    pub evals: u64,
    pub seconds: f64,
    pub metrics: &'a [f64],
}

impl Trace {
    pub fn new(metrics: usize) -> Self {
        Self { width: CLOCKS + metrics, values: Vec::new() }
    }

    /// From [`Self::table`]'s values. `None` unless they are whole rows in rising order.
    pub fn from_table(metrics: usize, values: Vec<f64>) -> Option<Self> {
        let trace = Self { values, ..Self::new(metrics) };
        let whole = trace.len() > 0 && trace.values.len().is_multiple_of(trace.width);
        (whole && trace.rows().is_sorted_by_key(|row| row.steps) && trace.row(0).steps == 0).then_some(trace)
    }

    /// With NaN for the metrics that a later release has added.
    #[must_use]
    pub fn widened(self, metrics: usize) -> Self {
        let added = (CLOCKS + metrics).saturating_sub(self.width);
        let rows = self
            .values
            .chunks(self.width)
            .flat_map(|row| row.iter().copied().chain(std::iter::repeat_n(f64::NAN, added)));
        Self { values: rows.collect(), width: self.width + added }
    }

    /// The shape and the values, row by row.
    pub fn table(&self) -> ([usize; 2], &[f64]) {
        ([self.len(), self.width], &self.values)
    }

    pub fn len(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        let row = &self.values[index * self.width..][..self.width];
        Row { steps: row[0] as u64, evals: row[1] as u64, seconds: row[2], metrics: &row[CLOCKS..] }
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Row<'_>> + ExactSizeIterator + Clone {
        (0..self.len()).map(|index| self.row(index))
    }

    /// A trace always has the row of step 0.
    pub fn last(&self) -> Row<'_> {
        self.row(self.len() - 1)
    }

    /// How many rows from the start satisfy a condition that, once false, stays false.
    pub fn count_while(&self, condition: impl Fn(Row) -> bool) -> usize {
        let mut low = 0;
        let mut high = self.len();
        while low < high {
            let middle = low.midpoint(high);
            if condition(self.row(middle)) { low = middle + 1 } else { high = middle }
        }
        low
    }

    /// The evaluations and seconds at a step, interpolated where it has no row.
    pub fn clocks_at(&self, steps: u64) -> (f64, f64) {
        let index = self.count_while(|row| row.steps <= steps).max(1) - 1;
        let before = self.row(index);
        let after = self.row((index + 1).min(self.len() - 1));
        let share = if after.steps > before.steps {
            (steps - before.steps) as f64 / (after.steps - before.steps) as f64
        } else {
            0.0
        };
        let between = |before: f64, after: f64| before + share * (after - before);
        (between(before.evals as f64, after.evals as f64), between(before.seconds, after.seconds))
    }

    pub fn push(&mut self, row: Row) {
        self.values.extend([row.steps as f64, row.evals as f64, row.seconds]);
        self.values.extend(row.metrics);
        if self.len() > CAPACITY {
            self.thin();
        }
    }

    pub fn truncate_after(&mut self, steps: u64) {
        self.values.truncate(self.count_while(|row| row.steps <= steps) * self.width);
    }

    /// Keeps the ends, the first crossings of round levels and, in each stretch of evaluations, every metric's
    /// least and greatest row. So a spike survives any number of thinnings.
    fn thin(&mut self) {
        let metrics = self.width - CLOCKS;
        let last = self.last().evals as f64 + 1.0;
        // Half of the stretches are even on a linear axis, and half on a logarithmic one.
        let stretch = |index: usize| {
            let evals = self.row(index).evals as f64;
            ((CAPACITY / (8 * metrics)) as f64 * (evals / last + evals.ln_1p() / last.ln())) as u64
        };
        let indices: Vec<usize> = (0..self.len()).collect();
        let mut kept = vec![0, self.len() - 1];
        kept.extend((0..metrics).flat_map(|metric| self.first_crossings(metric).take(CAPACITY / (4 * metrics))));
        for rows in indices.chunk_by(|&a, &b| stretch(a) == stretch(b)) {
            for metric in 0..metrics {
                let order =
                    |a: &&usize, b: &&usize| self.row(**a).metrics[metric].total_cmp(&self.row(**b).metrics[metric]);
                let measured = || rows.iter().filter(|&&index| !self.row(index).metrics[metric].is_nan());
                kept.extend(measured().min_by(order).into_iter().chain(measured().max_by(order)));
            }
        }
        kept.sort_unstable();
        kept.dedup();
        self.values =
            kept.into_iter().flat_map(|index| &self.values[index * self.width..][..self.width]).copied().collect();
    }

    /// The rows at which a metric first falls to a number with one significant digit, such as 0.2.
    fn first_crossings(&self, metric: usize) -> impl Iterator<Item = usize> {
        let mut reached = f64::INFINITY;
        (0..self.len()).filter(move |&index| {
            let value = self.row(index).metrics[metric];
            let unit = 10_f64.powf(value.abs().max(f64::MIN_POSITIVE).log10().floor());
            let level = (value / unit).ceil() * unit;
            let is_new = level < reached - 1e-9 * unit;
            reached = reached.min(level);
            is_new
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_start_and_the_first_crossings_survive_any_budget() {
        let mut trace = Trace::new(1);
        let value = |steps: u64| (1.5 + (steps as f64).sin()) / (1.0 + steps as f64 / 10.0);
        (0..1_000_000)
            .for_each(|steps| trace.push(Row { steps, evals: 100 * steps, seconds: 0.0, metrics: &[value(steps)] }));
        for level in [0.5, 0.1, 3e-3] {
            let first = trace.rows().find(|row| row.metrics[0] <= level).map(|row| row.steps);
            assert_eq!(first, (0..).find(|&steps| value(steps) <= level));
        }
        assert!(trace.count_while(|row| row.steps < 1000) > 100);
    }

    #[test]
    fn a_million_steps_stay_bounded_and_keep_their_spikes() {
        let mut trace = Trace::new(2);
        for steps in 0..1_000_000 {
            let wave = (steps as f64).sin();
            let metrics = [if steps == 123 { 1e9 } else { wave }, if steps == 654_321 { -1e9 } else { wave }];
            trace.push(Row { steps, evals: 8 * steps, seconds: 0.0, metrics: &metrics });
            assert!(trace.len() <= CAPACITY);
        }
        assert!(trace.rows().any(|row| row.steps == 123 && row.metrics[0] == 1e9));
        assert!(trace.rows().any(|row| row.steps == 654_321 && row.metrics[1] == -1e9));
        assert_eq!((trace.row(0).steps, trace.last().steps), (0, 999_999));
    }
}

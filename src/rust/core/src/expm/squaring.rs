//! Transition matrices for the times h, 2h, 4h, ..., by scaling and squaring.
//!
//! Any time is a sum of some of these and a rest below h, so the cost grows only with the
//! logarithm of the fastest rate. Nothing is subtracted, so small entries stay accurate.

use std::sync::Arc;

use super::series::{Series, SeriesSum};
use super::stats::ExpectedStats;
use crate::base::{Cause, Limits, Result, require};
use crate::chain::{Chain, EndLikelihood, Reach, State};
use crate::cost::{squaring_levels, squaring_seconds};
use crate::num::{Extended, ExtendedMatrix};

/// h is at most this share of the mean wait for a step of uniformization, and of the shortest time
/// over the number of states. A bridge takes fewer than `mu * time + states` steps on average,
/// however rare its end, so a stretch of length h holds under 1/32 of a step...
const FINENESS: f64 = 1.0 / 64.0;
/// ...and this many with a probability below 1e-26.
const TERMS: u32 = 12;

pub struct Level {
    pub length: f64,
    /// The probability of no jump, by state.
    pub no_jump: Vec<Extended>,
    /// The probability of each end after at least one jump. It is kept apart from `no_jump`,
    /// against which it could be rounded away.
    pub with_jump: ExtendedMatrix,
}

impl Level {
    #[inline]
    pub fn prob(&self, from: usize, to: usize) -> Extended {
        if from == to {
            self.with_jump[(from, to)] + self.no_jump[from]
        } else {
            self.with_jump[(from, to)]
        }
    }

    fn whole(&self) -> ExtendedMatrix {
        let mut whole = self.with_jump.clone();
        self.no_jump.iter().enumerate().for_each(|(i, &no_jump)| whole[(i, i)] += no_jump);
        whole
    }

    fn doubled(&self, chain: &Chain, limits: &Limits) -> Result<Self> {
        let (n, length) = (chain.n_states(), 2.0 * self.length);
        let mut with_jump = ExtendedMatrix::zeros(n);
        with_jump.add_product(&self.with_jump, &self.with_jump, limits)?;
        let mut no_jump = Vec::with_capacity(n);
        for (i, &exit) in chain.exits.iter().enumerate() {
            let row = with_jump.row_mut(i);
            for (j, entry) in row.iter_mut().enumerate() {
                *entry += self.with_jump[(i, j)] * (self.no_jump[i] + self.no_jump[j]);
            }
            // An error in a row's sum would double with each level, so the sum is set right.
            let hazard = exit * length;
            let sum: Extended = row.iter().copied().sum();
            if hazard > 1e-100 {
                let correction = Extended::from(-(-hazard).exp_m1()) / sum;
                row.iter_mut().for_each(|entry| *entry = *entry * correction);
            }
            let squared = self.no_jump[i] * self.no_jump[i];
            no_jump.push(if hazard < 32.0 { Extended::exp(-hazard) } else { squared });
        }
        Ok(Self { length, no_jump, with_jump })
    }
}

pub struct Squaring {
    pub levels: Vec<Level>,
    /// The augmented chain, and its series for each ordinary end, from which the lowest level
    /// comes.
    pub augmented: Chain,
    pub base: Vec<Series<Extended>>,
}

/// A time split into levels and a rest, with the probability of an endpoint at each boundary.
pub struct TimeSplit {
    pub time: f64,
    /// In the order of time: each level, and the probability of the endpoint from its end.
    pub intervals: Vec<(usize, Vec<Extended>)>,
    pub rest: f64,
    /// The series for the endpoint, which covers the rest.
    pub series: Series<Extended>,
    pub rest_sums: Vec<SeriesSum<Extended>>,
    /// The probability of the endpoint from each state at time 0.
    pub probs: Vec<Extended>,
}

fn short_series(
    chain: &Chain,
    endpoint: &EndLikelihood,
    limits: &Limits,
) -> Result<Series<Extended>> {
    let mut series = Series::new(chain, endpoint, &Arc::new(Reach::new(chain, &endpoint.states)));
    series.extend_to(chain, TERMS as usize, limits)?;
    Ok(series)
}

impl Squaring {
    /// Roughly the memory of all the levels and of their derivatives.
    pub fn bytes(chain: &Chain, longest: f64) -> f64 {
        let matrices = 2.0 * (squaring_levels(chain, longest) + 2.0 + f64::from(TERMS));
        matrices * (chain.n_states().pow(2) * size_of::<Extended>()) as f64
    }

    /// About the memory that it holds.
    pub fn held_bytes(&self) -> usize {
        let levels = self.levels.len() * self.base.len().pow(2) * size_of::<Extended>();
        levels
            + self.base.iter().map(Series::bytes).sum::<usize>()
            + self.augmented.bytes() as usize
    }

    /// h, for the times from `shortest` on. It is a power of two, so that times split without
    /// rounding.
    pub fn lowest_length(chain: &Chain, shortest: f64) -> f64 {
        let step = chain.uniformization_rate.recip().min(shortest / chain.n_states() as f64);
        (FINENESS * step).log2().floor().exp2()
    }

    /// The levels for the times from `shortest` to `longest`.
    pub fn new(chain: &Chain, shortest: f64, longest: f64, limits: &Limits) -> Result<Self> {
        let n = chain.n_states();
        let length = Self::lowest_length(chain, shortest);
        require(length > 0.0, Cause::OutOfRange)?;
        limits.afford_work(1e9 * squaring_seconds(chain, longest))?;
        limits.afford(Self::bytes(chain, longest))?;

        let augmented = chain.augmented();
        let base =
            chain.states().map(|end| short_series(&augmented, &EndLikelihood::single(end), limits));
        let mut squaring =
            Self { levels: Vec::new(), base: base.collect::<Result<_>>()?, augmented };
        let mut with_jump = ExtendedMatrix::zeros(n);
        for from in chain.states() {
            for to in chain.states() {
                with_jump[(from as usize, to as usize)] = squaring.base[to as usize]
                    .partial_sum(&squaring.augmented, n as State + from, length, TERMS)
                    .total;
            }
            limits.tick(n * TERMS as usize)?;
        }
        let no_jump = chain.exits.iter().map(|exit| Extended::exp(-exit * length)).collect();
        squaring.levels.push(Level { length, no_jump, with_jump });
        squaring.extend_to(chain, longest, limits)?;
        Ok(squaring)
    }

    /// Adds the levels that times up to `longest` need. Shorter times split as they did before.
    pub fn extend_to(&mut self, chain: &Chain, longest: f64, limits: &Limits) -> Result<()> {
        while let Some(top) = self.levels.last().filter(|top| 2.0 * top.length <= longest) {
            self.levels.push(top.doubled(chain, limits)?);
        }
        Ok(())
    }

    /// The distribution of the steps of a path on the lowest level that has jumped.
    pub fn base_sum(&self, from: usize, to: usize) -> SeriesSum<Extended> {
        SeriesSum { total: self.levels[0].with_jump[(from, to)], terms: TERMS }
    }

    pub fn split_time(
        &self,
        chain: &Chain,
        endpoint: &EndLikelihood,
        time: f64,
        limits: &Limits,
    ) -> Result<TimeSplit> {
        let n = chain.n_states();
        let mut intervals = Vec::new();
        let mut rest = time;
        for (level, matrix) in self.levels.iter().enumerate().rev() {
            if rest >= matrix.length {
                rest -= matrix.length;
                intervals.push((level, Vec::new()));
            }
        }
        let series = short_series(chain, endpoint, limits)?;
        let rest_sums: Vec<_> =
            chain.states().map(|from| series.partial_sum(chain, from, rest, TERMS)).collect();
        let mut probs: Vec<Extended> = rest_sums.iter().map(|sum| sum.total).collect();
        for (level, after) in intervals.iter_mut().rev() {
            let matrix = &self.levels[*level];
            let before =
                (0..n).map(|i| (0..n).map(|j| matrix.prob(i, j) * probs[j]).sum()).collect();
            *after = std::mem::replace(&mut probs, before);
            limits.tick(n * n)?;
        }
        Ok(TimeSplit { time, intervals, rest, series, rest_sums, probs })
    }

    /// As `Series::adjoint_pass`, over the intervals of `split`. The derivative in each level is
    /// added to `stats`, for `finish_stats`.
    pub fn adjoint_pass(
        &self,
        chain: &Chain,
        split: &TimeSplit,
        mut adjoint: Vec<Extended>,
        mut stats: Option<&mut ExpectedStats>,
        limits: &Limits,
    ) -> Result<Vec<(State, f64)>> {
        let n = chain.n_states();
        for (level, after) in &split.intervals {
            if let Some(stats) = &mut stats {
                stats.levels.resize_with(self.levels.len(), || ExtendedMatrix::zeros(n));
                for (i, &here) in adjoint.iter().enumerate().filter(|(_, here)| !here.is_zero()) {
                    let row = stats.levels[*level].row_mut(i);
                    row.iter_mut().zip(after).for_each(|(sum, &after)| *sum += here * after);
                }
            }
            let matrix = &self.levels[*level];
            let mut next: Vec<Extended> =
                adjoint.iter().zip(&matrix.no_jump).map(|(&x, &no_jump)| x * no_jump).collect();
            matrix.with_jump.add_rows(&adjoint, &mut next);
            adjoint = next;
            limits.tick(n * n)?;
        }
        let mut rest_adjoint = Vec::new();
        for (from, weight) in chain.states().zip(adjoint) {
            let start = (from, split.rest);
            split.series.add_starts(chain, &mut rest_adjoint, start, TERMS, weight, limits)?;
        }
        split.series.adjoint_pass(chain, &mut rest_adjoint, stats, limits)
    }

    /// Turns the derivatives in the levels into jumps and dwell, once for all bridges.
    pub fn finish_stats(
        &self,
        chain: &Chain,
        stats: &mut ExpectedStats,
        limits: &Limits,
    ) -> Result<()> {
        let mut derivatives = std::mem::take(&mut stats.levels);
        let Some(mut derivative) = derivatives.pop() else { return Ok(()) };
        while let Some(mut below) = derivatives.pop() {
            let back = self.levels[derivatives.len()].whole().transposed();
            below.add_product(&derivative, &back, limits)?;
            below.add_product(&back, &derivative, limits)?;
            derivative = below;
        }
        let mut adjoint = Vec::new();
        for (to, series) in self.base.iter().enumerate() {
            for from in chain.states() {
                let (start, weight) =
                    ((from, self.levels[0].length), derivative[(from as usize, to)]);
                series.add_starts(&self.augmented, &mut adjoint, start, TERMS, weight, limits)?;
            }
            // No path starts from an added state, and the ordinary states keep their indices.
            series.adjoint_pass(&self.augmented, &mut adjoint, Some(stats), limits)?;
        }
        Ok(())
    }
}

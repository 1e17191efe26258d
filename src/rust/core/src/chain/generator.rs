//! A rate matrix, held sparsely in both directions.

use std::iter::once;
use std::ops::Range;
use std::sync::OnceLock;

use super::sparse::{SparseRates, State};
use super::step_matrix::{BAND_ROWS, StepMatrix};
use crate::base::{Cause, Result, require};
use crate::num::Extended;

/// The largest rate times time. The rates and times themselves may be any doubles.
const LONGEST_STEPS: f64 = 1e290;
/// A power of two that lifts a share of any rate clear of the subnormal numbers.
const LIFT: f64 = (1_u128 << 127) as f64;
/// Up to this size, tables hold every state. Beyond it, only the states near their endpoint.
const COMPACT_STATES: usize = 256;
/// How many dense multiplications cost as much as a sparse one.
const DENSE_ADVANTAGE: usize = 12;
/// The same for the entries of a band, which is worth laying out from this many states.
const BAND_ADVANTAGE: usize = 8;

pub struct Chain {
    pub outgoing: SparseRates,
    pub incoming: SparseRates,
    /// Q_a, the rate of leaving each state.
    pub exits: Vec<f64>,
    /// The paper's mu: the largest exit rate, if any is positive. It is
    /// never subnormal, so that it has a reciprocal.
    pub uniformization_rate: f64,
    /// Running totals of the outgoing rates within each row, in a unit of the row's own.
    cumulative: Vec<f64>,
    band: Option<(usize, usize)>,
    steps: OnceLock<StepMatrix>,
    balance: OnceLock<Option<Vec<Extended>>>,
}

impl Chain {
    /// `incoming` holds the columns of the rate matrix.
    pub fn new(incoming: SparseRates) -> Result<Self> {
        require(incoming.is_well_formed(), Cause::Malformed)?;
        let chain = Self::from_both(incoming.transposed(), incoming);
        require(chain.uniformization_rate.is_finite(), Cause::OutOfRange)?;
        Ok(chain)
    }

    fn from_both(outgoing: SparseRates, incoming: SparseRates) -> Self {
        let mut cumulative = outgoing.rates.clone();
        let mut accumulate = |row: &[usize]| {
            let sums = &mut cumulative[row[0]..row[1]];
            let exit = sums.iter_mut().fold(0.0, |total, rate| {
                *rate += total;
                *rate
            });
            if exit < f64::MIN_POSITIVE * LIFT {
                sums.iter_mut().for_each(|sum| *sum *= LIFT);
            }
            exit
        };
        let exits: Vec<f64> = outgoing.starts.windows(2).map(&mut accumulate).collect();
        let fastest = exits.iter().copied().fold(0.0, f64::max);
        let uniformization_rate = if fastest > 0.0 { fastest.max(f64::MIN_POSITIVE) } else { 1.0 };
        let (band, (steps, balance)) = (outgoing.band(), Default::default());
        Self { outgoing, incoming, exits, uniformization_rate, cumulative, band, steps, balance }
    }

    pub fn n_states(&self) -> usize {
        self.exits.len()
    }

    /// About its memory.
    pub fn bytes(&self) -> f64 {
        (size_of::<Self>() + 32 * (self.n_rates() + self.n_states())) as f64
    }

    pub fn states(&self) -> Range<State> {
        0..self.n_states() as State
    }

    pub fn n_rates(&self) -> usize {
        self.outgoing.states.len()
    }

    #[inline]
    pub fn exit(&self, state: State) -> f64 {
        self.exits[state as usize]
    }

    /// The index among the outgoing rates of the jump `from` to `to`, if its rate is positive.
    pub fn rate_index(&self, from: State, to: State) -> Option<usize> {
        let span = self.outgoing.span(from);
        self.outgoing.states[span.clone()].binary_search(&to).ok().map(|i| span.start + i)
    }

    /// The log-density of staying in `state` for `length`, and then of any jump `to` another.
    #[inline]
    pub fn stay_log_density(&self, state: State, length: f64, to: Option<State>) -> f64 {
        let rate = |to| self.rate_index(state, to).map_or(0.0, |index| self.outgoing.rates[index]);
        to.map_or(0.0, |to| rate(to).ln()) - self.exit(state) * length
    }

    /// The state after `from`, which must not be absorbing, for a uniform number `u`.
    #[inline]
    pub fn next_state(&self, from: State, u: f64) -> State {
        let span = self.outgoing.span(from);
        let threshold = u * self.cumulative[span.end - 1];
        let before_last = &self.cumulative[span.start..span.end - 1];
        self.outgoing.states[span.start + before_last.partition_point(|&sum| sum <= threshold)]
    }

    /// R_aa of equation 2.7: the probability that a step of uniformization is a virtual jump.
    #[inline]
    pub fn stay(&self, state: State) -> f64 {
        (self.uniformization_rate - self.exit(state)) / self.uniformization_rate
    }

    /// The mean number of uniformization's steps in `time`, real and virtual.
    #[inline]
    pub fn mean_steps(&self, time: f64) -> f64 {
        self.uniformization_rate * time
    }

    pub fn check_time(&self, time: f64) -> Result<()> {
        require(time >= 0.0 && time.is_finite(), Cause::Malformed)?;
        require(self.mean_steps(time) < LONGEST_STEPS, Cause::OutOfRange)
    }

    fn is_dense(&self) -> bool {
        let n = self.n_states();
        n > 8 && (self.n_rates() + n) * DENSE_ADVANTAGE > n * n.max(BAND_ROWS)
    }

    pub fn is_compact(&self) -> bool {
        self.n_states() <= COMPACT_STATES || self.is_dense()
    }

    /// The cost of a product with R, in sparse multiplications.
    pub fn product_work(&self) -> f64 {
        let n = self.n_states();
        let dense = n * n.next_multiple_of(BAND_ROWS) / DENSE_ADVANTAGE + n;
        (if self.is_dense() { dense } else { self.n_rates() + 2 * n }) as f64
    }

    /// The cost of a product with R in doubles and over all states, where bands may help.
    pub fn fast_product_work(&self) -> f64 {
        let banded = |(width, outliers)| {
            ((2 * width + 3) * self.n_states() / BAND_ADVANTAGE + outliers + 32) as f64
        };
        self.band.map_or_else(|| self.product_work(), banded)
    }

    /// The row, the column and the value of each entry of R that may be positive, by column.
    pub(crate) fn step_entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let per_rate = self.uniformization_rate.recip();
        self.states().flat_map(move |to| {
            let jumps = self.incoming.of(to).map(move |(from, rate)| (from, rate * per_rate));
            once((to, self.stay(to)))
                .chain(jumps)
                .map(move |(from, step)| (from as usize, to as usize, step))
        })
    }

    /// R in a layout that multiplies faster than compressed rows do, if there is one.
    pub(crate) fn step_matrix(&self) -> Option<&StepMatrix> {
        let build = || match self.band {
            Some((width, _)) => StepMatrix::banded(self.n_states(), self.step_entries(), width),
            None => StepMatrix::dense(self.n_states(), self.step_entries()),
        };
        (self.band.is_some() || self.is_dense()).then(|| self.steps.get_or_init(build))
    }

    /// A bound on the long-run rate of jumps from any start: two stays in a row take some time
    /// on average, even when one state is very fast.
    pub fn jump_rate_bound(&self) -> f64 {
        // In steps of uniformization.
        let two_stays = |from: State| {
            let second: f64 = self.outgoing.of(from).map(|(to, rate)| rate / self.exit(to)).sum();
            self.uniformization_rate / self.exit(from) * (1.0 + second)
        };
        self.uniformization_rate
            * (2.0 / self.states().map(two_stays).fold(f64::INFINITY, f64::min)).min(1.0)
    }

    /// Weights in detailed balance with the rates, if the chain is reversible.
    pub(crate) fn balance(&self) -> Option<&[Extended]> {
        self.balance.get_or_init(|| self.find_balance()).as_deref()
    }

    fn find_balance(&self) -> Option<Vec<Extended>> {
        let (outgoing, incoming) = (&self.outgoing, &self.incoming);
        if outgoing.starts != incoming.starts || outgoing.states != incoming.states {
            return None;
        }
        let mut weights = vec![Extended::ZERO; self.n_states()];
        for root in self.states() {
            if !weights[root as usize].is_zero() {
                continue;
            }
            weights[root as usize] = Extended::ONE;
            let mut pending = vec![root];
            while let Some(from) = pending.pop() {
                for ((to, out), (_, back)) in outgoing.of(from).zip(incoming.of(from)) {
                    let implied = weights[from as usize] * out / Extended::from(back);
                    let weight = &mut weights[to as usize];
                    if weight.is_zero() {
                        *weight = implied;
                        pending.push(to);
                    } else if ((implied / *weight).to_f64() - 1.0).abs() > 1e-13 {
                        return None;
                    }
                }
            }
        }
        Some(weights)
    }

    /// The chain with a copy `n + a` of each state `a`, which leaves as `a` does and is never
    /// entered. A path from the copy to an ordinary state is a path from `a` that has jumped.
    pub(crate) fn augmented(&self) -> Self {
        let mut outgoing = self.outgoing.clone();
        outgoing.starts.extend(self.outgoing.starts[1..].iter().map(|end| end + self.n_rates()));
        outgoing.states.extend_from_within(..);
        outgoing.rates.extend_from_within(..);
        let incoming = outgoing.transposed();
        Self::from_both(outgoing, incoming)
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::chain;

    #[test]
    fn rows_are_read_from_columns() {
        let chain = chain(3, &[(0, 2, 3.0), (0, 1, 1.0), (2, 0, 0.5)]);
        assert_eq!(chain.outgoing.of(0).collect::<Vec<_>>(), [(1, 1.0), (2, 3.0)]);
        assert_eq!(chain.exits, [4.0, 0.0, 0.5]);
        assert_eq!([chain.next_state(0, 0.24), chain.next_state(0, 0.26)], [1, 2]);
    }

    #[test]
    fn a_cycle_with_a_drift_is_not_reversible() {
        let both_ways = |forward| {
            let edges = (0..3).flat_map(|i| [(i, (i + 1) % 3, forward), ((i + 1) % 3, i, 1.0)]);
            chain(3, &edges.collect::<Vec<_>>())
        };
        assert!(both_ways(1.0).balance().is_some());
        assert!(both_ways(1.1).balance().is_none());
    }
}

//! The vectors R^k y of uniformization, for one endpoint y.
//!
//! They have no negative terms to cancel, and serve every bridge to that endpoint, whatever
//! its start and time.

use std::ops::Range;
use std::sync::Arc;

use super::stats::ExpectedStats;
use crate::base::{Limits, Result};
use crate::chain::{Chain, EndLikelihood, Reach, State};
use crate::num::{Poisson, Weight, fewest_terms};

/// A sum that has not ended after so many terms takes the closer bound of `Series::ceiling`. Only
/// one in extended-range numbers gets that far, since by then a double's weights have underflowed.
#[inline]
pub fn overdue_terms(fewest_terms: usize) -> usize {
    2 * fewest_terms + 1000
}

/// The distribution of a bridge's number of steps (equation 2.9).
#[derive(Clone, Copy, Debug)]
pub struct SeriesSum<W> {
    /// The probability of the endpoint.
    pub total: W,
    /// The counts from this on have no weight in double precision.
    pub terms: u32,
}

pub struct Series<W> {
    /// Row k holds (R^k y)_i.
    values: Vec<W>,
    /// The steps that y is already from the endpoint: 0, but in a block of a long series.
    steps_before: usize,
    n_rows: usize,
    n_states: usize,
    /// In a large chain, row k holds only the states within k jumps of the endpoint, nearest
    /// first. This is their order, and where each row starts.
    near: Option<(Arc<Reach>, Vec<usize>)>,
}

impl<W: Weight> Series<W> {
    pub fn new(chain: &Chain, endpoint: &EndLikelihood, reach: &Arc<Reach>) -> Self {
        Self::with_order(chain, endpoint, (!chain.is_compact()).then_some(reach))
    }

    /// Without `reach`, every row holds every state.
    pub fn with_order(chain: &Chain, endpoint: &EndLikelihood, reach: Option<&Arc<Reach>>) -> Self {
        let n_states = chain.n_states();
        let near = reach.map(|reach| (reach.clone(), vec![0, reach.within(0)]));
        let mut series = Self { values: Vec::new(), steps_before: 0, n_rows: 1, n_states, near };
        series.values.reserve(32 * series.row(0).len().min(64));
        series.values.resize(series.row(0).len(), W::ZERO);
        for (state, weight) in endpoint.entries() {
            let index = series.index(0, state).expect("the endpoint is within reach of itself");
            series.values[index] = W::from_extended(weight);
        }
        series
    }

    /// Starts again, from what was row `steps_before` of the endpoint's series.
    pub fn restart(&mut self, steps_before: usize, row: &[W]) {
        (self.steps_before, self.n_rows) = (steps_before, 1);
        self.values.clear();
        self.values.extend_from_slice(row);
        if let Some((_, starts)) = &mut self.near {
            starts[1] = row.len();
        }
    }

    /// Row k, in the order of `position`.
    pub fn values(&self, k: usize) -> &[W] {
        &self.values[self.row(k)]
    }

    /// Where a state stands in the rows that hold it.
    pub fn position(&self, state: State) -> usize {
        self.near.as_ref().map_or(state as usize, |(reach, _)| reach.rank(state))
    }

    /// The memory of its rows.
    pub fn bytes(&self) -> usize {
        let starts = self.near.as_ref().map_or(0, |(_, starts)| starts.capacity());
        self.values.capacity() * size_of::<W>() + starts * size_of::<usize>()
    }

    pub fn n_rows(&self) -> usize {
        self.n_rows
    }

    #[inline]
    pub fn row(&self, k: usize) -> Range<usize> {
        match &self.near {
            None => k * self.n_states..(k + 1) * self.n_states,
            Some((_, starts)) => starts[k]..starts[k + 1],
        }
    }

    #[inline]
    fn state_at(&self, position: usize) -> State {
        self.near.as_ref().map_or(position as State, |(reach, _)| reach.order[position])
    }

    #[inline]
    pub fn index(&self, k: usize, state: State) -> Option<usize> {
        let row = self.row(k);
        match &self.near {
            None => Some(row.start + state as usize),
            Some((reach, _)) => {
                Some(reach.rank(state)).filter(|&r| r < row.len()).map(|r| row.start + r)
            }
        }
    }

    /// The probability that k steps lead from `state` to the endpoint.
    #[inline]
    pub fn at(&self, k: usize, state: State) -> W {
        self.index(k, state).map_or(W::ZERO, |index| self.values[index])
    }

    /// The real jumps from `state`, each with the weight R_ij (R^k y)_j of Remark 7.
    #[inline]
    pub fn jumps(
        &self,
        chain: &Chain,
        k: usize,
        state: State,
    ) -> impl Iterator<Item = (State, W)> + Clone {
        let per_rate = chain.uniformization_rate.recip();
        chain.outgoing.of(state).map(move |(to, rate)| (to, self.at(k, to).stepped(rate, per_rate)))
    }

    /// The weight of a virtual jump from `state`, with k steps to follow.
    #[inline]
    pub fn stay(&self, chain: &Chain, k: usize, state: State) -> W {
        self.at(k, state) * chain.stay(state)
    }

    pub fn extend_to(&mut self, chain: &Chain, n_rows: usize, limits: &Limits) -> Result<()> {
        while self.n_rows < n_rows {
            let k = self.n_rows;
            if let Some((reach, starts)) = &mut self.near {
                starts.truncate(k + 1);
                limits.reserve(starts, 1)?;
                starts.push(starts[k] + reach.within(self.steps_before + k));
            }
            let row = self.row(k);
            limits.tick(row.len() * (1 + chain.n_rates() / self.n_states))?;
            limits.reserve(&mut self.values, row.len())?;
            self.values.resize(row.end, W::ZERO);
            let previous = self.row(k - 1);
            let values = &mut self.values[previous.start..];
            if let Some((reach, _)) = &self.near {
                let (previous, next) = values.split_at_mut(previous.len());
                let at = |state| previous.get(reach.rank(state)).copied().unwrap_or(W::ZERO);
                multiply(chain, reach.order.iter().copied(), at, next);
            } else if let Some((doubles, steps)) =
                W::as_doubles(values).and_then(|doubles| Some((doubles, chain.step_matrix()?)))
            {
                let (previous, next) = doubles.split_at_mut(previous.len());
                steps.multiply(previous, next);
            } else {
                let (previous, next) = values.split_at_mut(previous.len());
                multiply(chain, chain.states(), |state| previous[state as usize], next);
            }
            self.n_rows += 1;
        }
        Ok(())
    }

    /// Sums equation 2.8 from a state that is `distance` jumps from the endpoint, and adds the rows
    /// that this takes. The result does not depend on how many rows there were before.
    pub fn sum(
        &mut self,
        chain: &Chain,
        from: State,
        distance: usize,
        time: f64,
        limits: &Limits,
    ) -> Result<SeriesSum<W>> {
        let mean = chain.mean_steps(time);
        let fewest_terms = fewest_terms(mean, distance);
        let mut poisson = Poisson::<W>::new(chain.uniformization_rate, time);
        let first = poisson.count;
        let (mut total, mut ceiling) = (W::ZERO, W::from(1.0));
        let overdue = overdue_terms(fewest_terms);
        while poisson.count < fewest_terms || !poisson.is_spent(mean, ceiling, total) {
            if poisson.count >= self.n_rows {
                self.extend_to(chain, poisson.count + 1, limits)?;
            }
            total += poisson.weight * self.at(poisson.count, from);
            poisson.advance();
            if poisson.count == overdue {
                ceiling = self.ceiling(chain, from);
            }
        }
        limits.tick(poisson.count - first)?;
        Ok(SeriesSum { total, terms: poisson.count as u32 })
    }

    /// A bound on every entry for `from`: the largest in the first row that it can reach. In a
    /// reducible chain that may be so far below 1 that a sum held to 1 would never end.
    #[cold]
    pub fn ceiling(&self, chain: &Chain, from: State) -> W {
        let mut reach = Reach::around(self.n_states, &[from]);
        while reach.grow(&[&chain.outgoing]) {}
        let entries = reach.order.iter().map(|&state| self.at(0, state));
        entries.fold(W::ZERO, |most, entry| if entry > most { entry } else { most })
    }

    /// The sum of the first `terms` terms alone, which must be present.
    pub fn partial_sum(&self, chain: &Chain, from: State, time: f64, terms: u32) -> SeriesSum<W> {
        SeriesSum { total: self.terms(chain, from, time, terms).map(|(_, term)| term).sum(), terms }
    }

    /// Each number of steps below `terms`, with its joint probability with the endpoint.
    #[inline]
    pub fn terms(
        &self,
        chain: &Chain,
        from: State,
        time: f64,
        terms: u32,
    ) -> impl Iterator<Item = (u32, W)> + Clone {
        let poisson = Poisson::<W>::new(chain.uniformization_rate, time);
        let counts = poisson.take(terms as usize - poisson.count);
        counts.map(move |(k, weight)| (k as u32, weight * self.at(k, from)))
    }

    /// Adds paths from `from` to `adjoint`, for `adjoint_pass`. `weight` is their expected number
    /// divided by the probability of the endpoint.
    pub fn add_starts(
        &self,
        chain: &Chain,
        adjoint: &mut Vec<W>,
        (from, time): (State, f64),
        terms: u32,
        weight: W,
        limits: &Limits,
    ) -> Result<()> {
        let len = self.row(terms as usize - 1).end;
        if adjoint.len() < len {
            limits.reserve(adjoint, len - adjoint.len())?;
            adjoint.resize(len, W::ZERO);
        }
        for (k, poisson) in Poisson::<W>::new(chain.uniformization_rate, time)
            .take_while(|&(k, _)| k < terms as usize)
        {
            if let Some(index) = self.index(k, from) {
                adjoint[index] += poisson * weight;
            }
        }
        limits.tick(terms as usize)
    }

    /// Carries all injected paths to the endpoint in one pass, and empties `adjoint`. Adds their
    /// expected jumps and dwell to `stats`, and returns how many end in each state.
    ///
    /// This is the derivative of equation 2.8 with respect to R, taken in reverse mode.
    pub fn adjoint_pass(
        &self,
        chain: &Chain,
        adjoint: &mut Vec<W>,
        stats: Option<&mut ExpectedStats>,
        limits: &Limits,
    ) -> Result<Vec<(State, f64)>> {
        self.propagate(chain, adjoint, stats, limits)?;
        Ok(self.ends(adjoint))
    }

    /// The pass of `adjoint_pass`, which leaves the paths in the first row of `adjoint`.
    pub fn propagate(
        &self,
        chain: &Chain,
        adjoint: &mut [W],
        mut stats: Option<&mut ExpectedStats>,
        limits: &Limits,
    ) -> Result<()> {
        let per_rate = chain.uniformization_rate.recip();
        let n_rows = (0..self.n_rows).take_while(|&k| self.row(k).end <= adjoint.len()).count();
        for k in (1..n_rows).rev() {
            for (position, index) in self.row(k).enumerate() {
                let (from, here) = (self.state_at(position), adjoint[index].flushed());
                if here == W::ZERO {
                    continue;
                }
                if let Some(next) = self.index(k - 1, from) {
                    adjoint[next] += here * chain.stay(from);
                    if let Some(stats) = &mut stats {
                        stats.dwell[from as usize] +=
                            (here * self.values[next] * per_rate).to_f64();
                    }
                }
                for (rate_index, (to, rate)) in
                    chain.outgoing.span(from).zip(chain.outgoing.of(from))
                {
                    let Some(next) = self.index(k - 1, to) else { continue };
                    let moved = here.stepped(rate, per_rate);
                    adjoint[next] += moved;
                    if let Some(stats) = &mut stats {
                        stats.jumps[rate_index] += (moved * self.values[next]).to_f64();
                    }
                }
            }
            limits.tick(self.row(k).len() * (1 + chain.n_rates() / self.n_states))?;
        }
        Ok(())
    }

    pub fn ends(&self, adjoint: &mut Vec<W>) -> Vec<(State, f64)> {
        let ends = adjoint.drain(..).zip(self.values(0)).enumerate();
        let ends =
            ends.map(|(position, (adjoint, &y))| (self.state_at(position), (adjoint * y).to_f64()));
        ends.filter(|&(_, paths)| paths > 0.0).collect()
    }
}

/// Writes the entries for `states` of the product of R and the vector `at`.
#[inline]
fn multiply<W: Weight>(
    chain: &Chain,
    states: impl Iterator<Item = State>,
    at: impl Fn(State) -> W,
    product: &mut [W],
) {
    let per_rate = chain.uniformization_rate.recip();
    for (entry, state) in product.iter_mut().zip(states) {
        let jumps = chain.outgoing.of(state).map(|(to, rate)| at(to).stepped(rate, per_rate));
        *entry = jumps.fold(at(state) * chain.stay(state), |sum, jump| sum + jump).flushed();
    }
}

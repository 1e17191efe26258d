//! Probabilities and expectations for all bridges to one endpoint, by the uniformization series or
//! by scaling and squaring.

use super::checkpointed::CheckpointedSeries;
use super::end_series::{EitherSum, EndSeries};
use super::series::SeriesSum;
use super::solver::Solver;
use super::squaring::TimeSplit;
use super::stats::ExpectedStats;
use crate::base::{Cause, Limits, Result, require};
use crate::chain::{Chain, EndLikelihood, State};
use crate::num::{Extended, series_terms};

/// A larger series is not stored, unless it proves to be wanted for many times...
const STORED_BYTES: f64 = 32e6;
/// ...by taking this many passes.
const MOST_PASSES: usize = 4;
/// The work of a product in extended-range numbers, for each rate and each state.
const EXTENDED_WORK: f64 = 4.0;

pub struct Conditioned<'a> {
    pub solver: &'a Solver<'a>,
    limits: &'a Limits<'a>,
    pub series: EndSeries,
    is_free: bool,
    /// The series for a time below this is surely within all limits.
    brief_until: f64,
    checkpointed: Option<Box<(CheckpointedSeries<f64>, CheckpointedSeries<Extended>)>>,
    /// The last long time, as a sum of the squared ones.
    split: Option<TimeSplit>,
    /// The bridges that wait for the adjoint pass, in each precision, and the ends of all others.
    adjoints: (Vec<f64>, Vec<Extended>),
    ends: Vec<(State, f64)>,
}

impl<'a> Conditioned<'a> {
    pub fn new(solver: &'a Solver<'a>, endpoint: EndLikelihood, limits: &'a Limits<'a>) -> Self {
        let is_free = endpoint.is_free(solver.chain);
        let series = EndSeries::new(solver.chain, endpoint);
        let n = solver.chain.n_states() as f64;
        let terms = (STORED_BYTES / (8.0 * n)).min(limits.work_limit / extended_work(solver.chain));
        let brief_until = (terms - n - 64.0) / 2.0 / solver.chain.uniformization_rate;
        let (checkpointed, split, adjoints, ends) = Default::default();
        Self { solver, limits, series, is_free, brief_until, checkpointed, split, adjoints, ends }
    }

    /// The fewest jumps from `from` to the endpoint, if it can be reached.
    pub fn distance(&self, from: State) -> Option<usize> {
        let reach = &self.series.reach;
        reach.includes(from).then(|| reach.distance(from))
    }

    /// The share of the states that a series of `terms` terms holds.
    pub fn share(&self, terms: f64) -> f64 {
        self.series.reach.share(self.solver.chain, terms)
    }

    /// The probability of the endpoint's weights, which are scaled to at most 1. It is zero also
    /// where it is too small for an extended-range number.
    pub fn prob(&mut self, from: State, time: f64) -> Result<Extended> {
        if self.is_free {
            Ok(Extended::ONE)
        } else if !self.series.reach.allows(from, time) {
            Ok(Extended::ZERO)
        } else if time >= self.solver.squaring_from {
            Ok(self.split(time)?.probs[from as usize])
        } else if let Some(prob) = self.add_checkpointed((from, time), 0.0)? {
            Ok(prob)
        } else {
            Ok(self.series.sum(self.solver.chain, from, time, self.limits)?.total())
        }
    }

    /// Holds a bridge's series to the limit on work. If it is too long to store, adds `paths`
    /// such bridges to the checkpointed series, and returns the probability of the endpoint.
    #[inline]
    fn add_checkpointed(&mut self, bridge: (State, f64), paths: f64) -> Result<Option<Extended>> {
        if bridge.1 < self.brief_until { Ok(None) } else { self.add_if_long(bridge, paths) }
    }

    #[cold]
    fn add_if_long(&mut self, bridge: (State, f64), paths: f64) -> Result<Option<Extended>> {
        let (chain, limits, EndSeries { endpoint, reach, .. }) =
            (self.solver.chain, self.limits, &self.series);
        let distance = reach.distance(bridge.0);
        let terms = series_terms(chain.mean_steps(bridge.1), distance);
        let rows = terms * reach.share(chain, terms);
        limits.afford_work(rows * chain.product_work())?;
        let bytes = rows * (chain.n_states() * size_of::<f64>()) as f64;
        let passes = self.checkpointed.as_deref().map_or(0, |(a, b)| a.passes().max(b.passes()));
        // Extended-range numbers take twice the room, and an adjoint pass as much again.
        if bytes < STORED_BYTES || (passes >= MOST_PASSES && 4.0 * bytes < limits.memory_limit) {
            return Ok(None);
        }
        let (doubles, extended) = &mut **self.checkpointed.get_or_insert_with(|| {
            let doubles = CheckpointedSeries::new(chain, endpoint, reach, terms);
            Box::new((doubles, CheckpointedSeries::new(chain, endpoint, reach, terms)))
        });
        if EndSeries::fits_doubles(chain, bridge.1) {
            if let Some(prob) = doubles.add_bridges(chain, bridge, distance, paths, limits)? {
                return Ok(Some(prob));
            }
        }
        limits.afford_work(rows * extended_work(chain))?;
        extended.add_bridges(chain, bridge, distance, paths, limits)
    }

    /// The likelihood of the endpoint as it was given.
    pub fn likelihood(&mut self, from: State, time: f64) -> Result<Extended> {
        Ok(self.prob(from, time)? * self.series.endpoint.scale)
    }

    fn split(&mut self, time: f64) -> Result<&TimeSplit> {
        let split = match self.split.take() {
            Some(split) if split.time == time => split,
            _ => {
                let squaring = self.solver.squaring(self.limits)?;
                squaring.split_time(self.solver.chain, &self.series.endpoint, time, self.limits)?
            }
        };
        Ok(self.split.insert(split))
    }

    /// Adds bridges of one length for `adjoint_pass`: the given expected number from each start.
    pub fn add_bridges(
        &mut self,
        starts: &[(State, f64)],
        time: f64,
        stats: Option<&mut ExpectedStats>,
    ) -> Result<()> {
        let (chain, limits) = (self.solver.chain, self.limits);
        let is_possible = starts.iter().all(|&(from, _)| self.series.reach.allows(from, time));
        require(is_possible, Cause::Impossible)?;
        if time >= self.solver.squaring_from {
            let mut adjoint = vec![Extended::ZERO; chain.n_states()];
            for &(from, paths) in starts {
                let prob = self.prob(from, time)?;
                require(!prob.is_zero(), Cause::OutOfRange)?;
                adjoint[from as usize] = Extended::from(paths) / prob;
            }
            let squaring = self.solver.squaring(limits)?;
            let ends = squaring.adjoint_pass(chain, self.split(time)?, adjoint, stats, limits)?;
            self.ends.extend(ends);
            return Ok(());
        }
        for &(from, paths) in starts {
            if self.add_checkpointed((from, time), paths)?.is_some() {
                continue;
            }
            let (start, Self { series, adjoints: (doubles, extended), .. }) =
                ((from, time), &mut *self);
            match series.sum(chain, from, time, limits)? {
                EitherSum::Double(SeriesSum { total, terms }) => series.doubles.add_starts(
                    chain,
                    doubles,
                    start,
                    terms,
                    paths / total,
                    limits,
                )?,
                EitherSum::Extended(SeriesSum { total, terms }) => {
                    let weight = Extended::from(paths) / total;
                    series.extended().add_starts(chain, extended, start, terms, weight, limits)?
                }
            }
        }
        Ok(())
    }

    /// Takes the expectations of all added bridges, and returns the expected number that end in
    /// each state. With `Solver::finish_stats`, this completes their part of `stats`.
    pub fn adjoint_pass(
        &mut self,
        mut stats: Option<&mut ExpectedStats>,
    ) -> Result<Vec<(State, f64)>> {
        let (chain, limits) = (self.solver.chain, self.limits);
        let Self { series, adjoints: (doubles, extended), .. } = self;
        let mut ends = std::mem::take(&mut self.ends);
        ends.extend(series.doubles.adjoint_pass(chain, doubles, stats.as_deref_mut(), limits)?);
        if !extended.is_empty() {
            let (series, stats) = (series.extended(), stats.as_deref_mut());
            ends.extend(series.adjoint_pass(chain, extended, stats, limits)?);
        }
        if let Some(checkpointed) = &mut self.checkpointed {
            ends.extend(checkpointed.0.adjoint_pass(chain, stats.as_deref_mut(), limits)?);
            ends.extend(checkpointed.1.adjoint_pass(chain, stats, limits)?);
        }
        ends.sort_by_key(|&(state, _)| state);
        ends.dedup_by(|later, first| {
            let is_same = later.0 == first.0;
            first.1 += if is_same { later.1 } else { 0.0 };
            is_same
        });
        Ok(ends)
    }

    /// The expected jumps and dwell of one bridge.
    pub fn stats(&mut self, from: State, time: f64) -> Result<ExpectedStats> {
        let mut stats = ExpectedStats::new(self.solver.chain);
        self.add_bridges(&[(from, 1.0)], time, Some(&mut stats))?;
        self.adjoint_pass(Some(&mut stats))?;
        self.solver.finish_stats(&mut stats, self.limits)?;
        Ok(stats)
    }

    pub fn mean_jumps(&mut self, from: State, time: f64) -> Result<f64> {
        Ok(self.stats(from, time)?.jumps.iter().sum())
    }
}

fn extended_work(chain: &Chain) -> f64 {
    EXTENDED_WORK * (chain.n_rates() + chain.n_states()) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, chain, limits, line, random_chain};

    #[test]
    fn two_states_match_the_closed_form() {
        let (chain, limits) = (chain(2, &[(0, 1, 0.7), (1, 0, 0.2)]), limits());
        for time in [1e-200, 1e-9, 0.5, 40.0, 1e4, 1e15] {
            let solver = Solver::new(&chain, time, 1, 1);
            let prob =
                Conditioned::new(&solver, EndLikelihood::single(1), &limits).prob(0, time).unwrap();
            assert_close(prob.to_f64(), -(-0.9 * time).exp_m1() * 0.7 / 0.9, 1e-12);
        }
    }

    #[test]
    fn a_far_end_of_a_large_chain_has_its_poisson_probability() {
        let (chain, limits) = (line(&[1.0; 3000]), limits());
        let solver = Solver::new(&chain, 0.5, 1, 1);
        let mut conditioned = Conditioned::new(&solver, EndLikelihood::single(2000), &limits);
        let log_factorial: f64 = (1..=2000).map(|k| f64::from(k).ln()).sum();
        let poisson = 2000.0 * 0.5f64.ln() - 0.5 - log_factorial;
        assert_close(conditioned.prob(0, 0.5).unwrap().ln(), poisson, 1e-12);
        assert_close(conditioned.mean_jumps(0, 0.5).unwrap(), 2000.0, 1e-12);
    }

    #[test]
    fn a_checkpointed_series_gives_what_a_stored_one_does() {
        let limits = limits();
        for seed in 0..100 {
            // The line is not compact, and its far end takes extended-range numbers.
            let (chain, to) =
                if seed < 96 { (random_chain(seed), 1) } else { (line(&[1.0; 400]), 300) };
            let times = [seed + 1, 9 * seed + 20]
                .map(|steps| (steps % 96) as f64 * 11.0 / chain.uniformization_rate);
            let solver = Solver::with_boundary(&chain, f64::INFINITY, 0.0);
            let [stored, checkpointed] = [false, true].map(|is_checkpointed| {
                let end = EndLikelihood::weighted([(0, 1e-200), (to, 1.0)].into_iter());
                let mut conditioned = Conditioned::new(&solver, end, &limits);
                let EndSeries { endpoint, reach, .. } = &conditioned.series;
                let reach = reach.clone();
                let mut doubles = CheckpointedSeries::<f64>::new(&chain, endpoint, &reach, 50.0);
                let mut extended =
                    CheckpointedSeries::<Extended>::new(&chain, endpoint, &reach, 90.0);
                let (mut stats, mut values) = (ExpectedStats::new(&chain), Vec::new());
                for (time, from) in times.into_iter().flat_map(|time| [(time, 0), (time, 1)]) {
                    if !reach.allows(from, time) {
                        continue;
                    }
                    let (bridge, distance) = ((from, time), reach.distance(from));
                    let prob = if is_checkpointed {
                        let prob =
                            doubles.add_bridges(&chain, bridge, distance, 2.0, &limits).unwrap();
                        prob.or_else(|| {
                            extended.add_bridges(&chain, bridge, distance, 2.0, &limits).unwrap()
                        })
                    } else {
                        conditioned.add_bridges(&[(from, 2.0)], time, Some(&mut stats)).unwrap();
                        conditioned.prob(from, time).ok()
                    };
                    values.push(prob.unwrap().ln());
                }
                conditioned.checkpointed = Some(Box::new((doubles, extended)));
                let ends = conditioned.adjoint_pass(Some(&mut stats)).unwrap();
                values.push(ends.iter().map(|&(state, paths)| f64::from(state) * paths).sum());
                values.extend(stats.dwell.iter().map(|dwell| dwell * chain.uniformization_rate));
                [values, stats.jumps].concat()
            });
            for (a, b) in stored.iter().zip(&checkpointed) {
                assert!((a - b).abs() < 1e-12 * (1.0 + a.abs()), "seed {seed}: {a} against {b}");
            }
        }
    }

    #[test]
    fn the_series_and_squaring_agree() {
        let (limits, mut n_compared) = (limits(), 0);
        for seed in 0..200 {
            let chain = random_chain(seed);
            let time = (seed + 1) as f64 / chain.uniformization_rate;
            let [series, squaring] = [f64::INFINITY, time].map(|boundary| {
                let solver = Solver::with_boundary(&chain, boundary, time);
                let mut conditioned = Conditioned::new(&solver, EndLikelihood::single(1), &limits);
                conditioned.distance(0)?;
                let stats = conditioned.stats(0, time).unwrap();
                Some((conditioned.prob(0, time).unwrap(), stats))
            });
            let Some((series, squaring)) = series.zip(squaring) else { continue };
            n_compared += 1;
            assert_close((series.0 / squaring.0).to_f64(), 1.0, 1e-11);
            assert_close(series.1.dwell.iter().sum(), time, 1e-11);
            for (a, b) in series.1.jumps.iter().zip(&squaring.1.jumps) {
                assert!((a - b).abs() < 1e-11 * (1.0 + a), "seed {seed}: {a} against {b}");
            }
        }
        assert!(n_compared > 100, "only {n_compared} bridges were possible");
    }
}

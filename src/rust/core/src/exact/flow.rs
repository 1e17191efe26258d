//! Probabilities and expectations for all bridges to one target, by series or by ladder.

use super::{Solver, Totals};
use crate::State;
use crate::chain::Chain;
use crate::failure::{Cause, Result, require};
use crate::numerics::{Arrival, Descent, LongSeries, StepLaw, Wide, series_terms};
use crate::target::Target;
use crate::watch::Watch;

/// A larger series is not stored, unless it proves to be wanted for many times...
const STORED_BYTES: f64 = 32e6;
/// ...by taking this many passes.
const MOST_PASSES: usize = 4;
/// The work of a product in wide numbers, for each rate and each state.
const WIDE_WORK: f64 = 4.0;

pub struct Flow<'a> {
    solver: &'a Solver<'a>,
    watch: &'a Watch<'a>,
    arrival: Arrival,
    is_free: bool,
    /// The series for a time below this is surely within all limits.
    brief_until: f64,
    long: Option<Box<(LongSeries<f64>, LongSeries<Wide>)>>,
    /// The descent for the last long time.
    descent: Option<Descent>,
    /// Paths that were sent but are not yet swept, and the ends of those that are.
    plain_flux: Vec<f64>,
    wide_flux: Vec<Wide>,
    ends: Vec<(State, f64)>,
}

impl<'a> Flow<'a> {
    pub fn new(solver: &'a Solver<'a>, target: Target, watch: &'a Watch<'a>) -> Self {
        let is_free = target.is_free(solver.chain);
        let arrival = Arrival::new(solver.chain, target);
        let n = solver.chain.n_states() as f64;
        let terms = (STORED_BYTES / (8.0 * n)).min(watch.work_limit / wide_work(solver.chain));
        let brief_until = (terms - n - 64.0) / 2.0 / solver.chain.clock;
        let (long, descent, plain_flux, wide_flux, ends) = Default::default();
        Self {
            solver,
            watch,
            arrival,
            is_free,
            brief_until,
            long,
            descent,
            plain_flux,
            wide_flux,
            ends,
        }
    }

    /// The fewest jumps from `from` to the target, if it can be reached.
    pub fn distance(&self, from: State) -> Option<usize> {
        let reach = &self.arrival.reach;
        reach.includes(from).then(|| reach.distance(from))
    }

    /// The share of the states that a series of `terms` terms holds.
    pub fn share(&self, terms: f64) -> f64 {
        self.arrival.reach.share(self.solver.chain, terms)
    }

    /// The probability of the target's weights, which are scaled to at most 1. It is zero also
    /// where it is too small for a wide number.
    pub fn prob(&mut self, from: State, time: f64) -> Result<Wide> {
        if self.is_free {
            Ok(Wide::ONE)
        } else if !self.arrival.reach.allows(from, time) {
            Ok(Wide::ZERO)
        } else if time >= self.solver.ladder_from {
            Ok(self.descent(time)?.probs[from as usize])
        } else if let Some(prob) = self.send_long((from, time), 0.0)? {
            Ok(prob)
        } else {
            Ok(self.arrival.law(self.solver.chain, from, time, self.watch)?.total())
        }
    }

    /// Holds a bridge's series to the limit on work. If it is too long to store, sends `paths`
    /// paths that way and returns the probability of the target.
    #[inline]
    fn send_long(&mut self, bridge: (State, f64), paths: f64) -> Result<Option<Wide>> {
        if bridge.1 < self.brief_until { Ok(None) } else { self.send_if_long(bridge, paths) }
    }

    #[cold]
    fn send_if_long(&mut self, bridge: (State, f64), paths: f64) -> Result<Option<Wide>> {
        let (chain, watch, Arrival { target, reach, .. }) =
            (self.solver.chain, self.watch, &self.arrival);
        let distance = reach.distance(bridge.0);
        let terms = series_terms(chain.clock * bridge.1, distance);
        let rows = terms * reach.share(chain, terms);
        watch.afford_work(rows * chain.product_work())?;
        let bytes = rows * (chain.n_states() * size_of::<f64>()) as f64;
        let passes = self.long.as_ref().map_or(0, |long| long.0.passes().max(long.1.passes()));
        // Wide numbers take twice the room, and a sweep as much again.
        if bytes < STORED_BYTES || (passes >= MOST_PASSES && 4.0 * bytes < watch.memory_limit) {
            return Ok(None);
        }
        let (plain, wide) = &mut **self.long.get_or_insert_with(|| {
            let plain = LongSeries::new(chain, target, reach, terms);
            Box::new((plain, LongSeries::new(chain, target, reach, terms)))
        });
        if Arrival::may_be_plain(chain, bridge.1) {
            if let Some(prob) = plain.send(chain, bridge, distance, paths, watch)? {
                return Ok(Some(prob));
            }
        }
        watch.afford_work(rows * wide_work(chain))?;
        wide.send(chain, bridge, distance, paths, watch)
    }

    /// The likelihood of the target as it was given.
    pub fn likelihood(&mut self, from: State, time: f64) -> Result<Wide> {
        Ok(self.prob(from, time)? * self.arrival.target.scale)
    }

    fn descent(&mut self, time: f64) -> Result<&Descent> {
        let descent = match self.descent.take() {
            Some(descent) if descent.time == time => descent,
            _ => {
                let ladder = self.solver.ladder(self.watch)?;
                ladder.descend(self.solver.chain, &self.arrival.target, time, self.watch)?
            }
        };
        Ok(self.descent.insert(descent))
    }

    /// Sends bridges of one length to the target: the given expected number from each start.
    pub fn send(
        &mut self,
        starts: &[(State, f64)],
        time: f64,
        totals: Option<&mut Totals>,
    ) -> Result<()> {
        let (chain, watch) = (self.solver.chain, self.watch);
        let is_possible = starts.iter().all(|&(from, _)| self.arrival.reach.allows(from, time));
        require(is_possible, Cause::Impossible)?;
        if time >= self.solver.ladder_from {
            let mut flux = vec![Wide::ZERO; chain.n_states()];
            for &(from, paths) in starts {
                let prob = self.prob(from, time)?;
                require(!prob.is_zero(), Cause::OutOfRange)?;
                flux[from as usize] = Wide::from(paths) / prob;
            }
            let ladder = self.solver.ladder(watch)?;
            let ends = ladder.sweep(chain, self.descent(time)?, flux, totals, watch)?;
            self.ends.extend(ends);
            return Ok(());
        }
        for &(from, paths) in starts {
            if self.send_long((from, time), paths)?.is_some() {
                continue;
            }
            match self.arrival.law(chain, from, time, watch)? {
                StepLaw::Plain(law) => {
                    let (series, flux) = (&self.arrival.plain, &mut self.plain_flux);
                    series.inject(
                        chain,
                        flux,
                        (from, time),
                        law.terms,
                        paths / law.total,
                        watch,
                    )?;
                }
                StepLaw::Wide(law) => {
                    let (series, flux) = (self.arrival.wide(), &mut self.wide_flux);
                    let weight = Wide::from(paths) / law.total;
                    series.inject(chain, flux, (from, time), law.terms, weight, watch)?;
                }
            }
        }
        Ok(())
    }

    /// Follows all that was sent to its end, and returns the expected number that end in each
    /// state. With `Solver::settle`, this completes their part of `totals`.
    pub fn sweep(&mut self, mut totals: Option<&mut Totals>) -> Result<Vec<(State, f64)>> {
        let (chain, watch) = (self.solver.chain, self.watch);
        let mut ends = std::mem::take(&mut self.ends);
        ends.extend(self.arrival.plain.sweep(
            chain,
            &mut self.plain_flux,
            totals.as_deref_mut(),
            watch,
        )?);
        if !self.wide_flux.is_empty() {
            ends.extend(self.arrival.wide().sweep(
                chain,
                &mut self.wide_flux,
                totals.as_deref_mut(),
                watch,
            )?);
        }
        if let Some(long) = &mut self.long {
            ends.extend(long.0.sweep(chain, totals.as_deref_mut(), watch)?);
            ends.extend(long.1.sweep(chain, totals, watch)?);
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
    pub fn totals(&mut self, from: State, time: f64) -> Result<Totals> {
        let mut totals = Totals::new(self.solver.chain);
        self.send(&[(from, 1.0)], time, Some(&mut totals))?;
        self.sweep(Some(&mut totals))?;
        self.solver.settle(&mut totals, self.watch)?;
        Ok(totals)
    }

    pub fn mean_jumps(&mut self, from: State, time: f64) -> Result<f64> {
        Ok(self.totals(from, time)?.jumps.iter().sum())
    }
}

fn wide_work(chain: &Chain) -> f64 {
    WIDE_WORK * (chain.n_edges() + chain.n_states()) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_close, chain, line, random_chain, watch};

    #[test]
    fn two_states_match_the_closed_form() {
        let (chain, watch) = (chain(2, &[(0, 1, 0.7), (1, 0, 0.2)]), watch());
        for time in [1e-200, 1e-9, 0.5, 40.0, 1e4, 1e15] {
            let solver = Solver::new(&chain, time, 1, 1);
            let prob = Flow::new(&solver, Target::single(1), &watch).prob(0, time).unwrap();
            assert_close(prob.to_f64(), -(-0.9 * time).exp_m1() * 0.7 / 0.9, 1e-12);
        }
    }

    #[test]
    fn a_far_end_of_a_large_chain_has_its_poisson_probability() {
        let (chain, watch) = (line(&[1.0; 3000]), watch());
        let solver = Solver::new(&chain, 0.5, 1, 1);
        let mut flow = Flow::new(&solver, Target::single(2000), &watch);
        let log_factorial: f64 = (1..=2000).map(|k| f64::from(k).ln()).sum();
        assert_close(
            flow.prob(0, 0.5).unwrap().ln(),
            2000.0 * 0.5f64.ln() - 0.5 - log_factorial,
            1e-12,
        );
        assert_close(flow.mean_jumps(0, 0.5).unwrap(), 2000.0, 1e-12);
    }

    #[test]
    fn a_long_series_gives_what_a_stored_one_does() {
        let watch = watch();
        for seed in 0..100 {
            // The line is not compact, and its far end takes wide numbers.
            let (chain, to) =
                if seed < 96 { (random_chain(seed), 1) } else { (line(&[1.0; 400]), 300) };
            let times =
                [seed + 1, 9 * seed + 20].map(|steps| (steps % 96) as f64 * 11.0 / chain.clock);
            let solver = Solver::with_boundary(&chain, f64::INFINITY, 0.0);
            let [stored, long] = [false, true].map(|is_long| {
                let mut flow = Flow::new(
                    &solver,
                    Target::weighted([(0, 1e-200), (to, 1.0)].into_iter()),
                    &watch,
                );
                let Arrival { target, reach, .. } = &flow.arrival;
                let reach = reach.clone();
                let mut plain = LongSeries::<f64>::new(&chain, target, &reach, 50.0);
                let mut wide = LongSeries::<Wide>::new(&chain, target, &reach, 90.0);
                let (mut totals, mut values) = (Totals::new(&chain), Vec::new());
                for (time, from) in times.into_iter().flat_map(|time| [(time, 0), (time, 1)]) {
                    if !reach.allows(from, time) {
                        continue;
                    }
                    let (bridge, distance) = ((from, time), reach.distance(from));
                    let prob = if is_long {
                        let prob = plain.send(&chain, bridge, distance, 2.0, &watch).unwrap();
                        prob.or_else(|| wide.send(&chain, bridge, distance, 2.0, &watch).unwrap())
                    } else {
                        flow.send(&[(from, 2.0)], time, Some(&mut totals)).unwrap();
                        flow.prob(from, time).ok()
                    };
                    values.push(prob.unwrap().ln());
                }
                flow.long = Some(Box::new((plain, wide)));
                let ends = flow.sweep(Some(&mut totals)).unwrap();
                values.push(ends.iter().map(|&(state, paths)| f64::from(state) * paths).sum());
                values.extend(totals.dwell.iter().map(|dwell| dwell * chain.clock));
                [values, totals.jumps].concat()
            });
            for (a, b) in stored.iter().zip(&long) {
                assert!((a - b).abs() < 1e-12 * (1.0 + a.abs()), "seed {seed}: {a} against {b}");
            }
        }
    }

    #[test]
    fn the_series_and_the_ladder_agree() {
        let watch = watch();
        for seed in 0..200 {
            let chain = random_chain(seed);
            let time = (seed + 1) as f64 / chain.clock;
            let [series, ladder] = [f64::INFINITY, time].map(|boundary| {
                let solver = Solver::with_boundary(&chain, boundary, time);
                let mut flow = Flow::new(&solver, Target::single(1), &watch);
                let totals = flow.totals(0, time).ok()?;
                Some((flow.prob(0, time).unwrap(), totals))
            });
            assert_eq!(series.is_some(), ladder.is_some());
            let Some((series, ladder)) = series.zip(ladder) else { continue };
            assert_close((series.0 / ladder.0).to_f64(), 1.0, 1e-11);
            assert_close(series.1.dwell.iter().sum(), time, 1e-11);
            for (a, b) in series.1.jumps.iter().zip(&ladder.1.jumps) {
                assert!((a - b).abs() < 1e-11 * (1.0 + a), "seed {seed}: {a} against {b}");
            }
        }
    }
}

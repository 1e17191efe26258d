//! Uniformization (Algorithm 5).
//!
//! The sorted uniform times of step 5 are drawn as exponential gaps, scaled to fill the
//! interval. That needs no sort, and a run of virtual jumps needs only one gap.

use std::iter::once;

use super::alias_tables::AliasTables;
use super::sink::{PathSink, Shifted};
use super::step_distribution::StepDistribution;
use crate::base::{Limits, Result, Stream};
use crate::chain::{Chain, EndLikelihood, State};
use crate::cost::STICKY;
use crate::expm::{EitherSum, EndSeries, Series, SeriesSum, in_precision};
use crate::num::{AliasBuilder, Slot, Weight, draw_alias, pick};

/// Space that one thread reuses from path to path.
#[derive(Default)]
pub struct Scratch {
    /// The real jumps of the current path, with unscaled times.
    jumps: Vec<(f64, State)>,
    /// The distribution of the number of steps of the current bridge, if it repays a table.
    counts: Vec<Slot>,
    builder: AliasBuilder,
}

/// The tables for one endpoint.
pub struct Uniformization {
    pub series: EndSeries,
    pub alias_tables: Option<AliasTables>,
    steps: StepDistribution,
}

impl Uniformization {
    pub fn new(chain: &Chain, endpoint: EndLikelihood) -> Self {
        let series = EndSeries::new(chain, endpoint);
        Self { series, alias_tables: None, steps: StepDistribution::new() }
    }

    /// About the memory that `sample_one` has added.
    pub fn bytes(&self) -> usize {
        self.series.bytes() + self.steps.bytes()
    }

    /// Readies `scratch` for `paths` paths of one bridge.
    #[inline(always)]
    pub fn begin(
        &self,
        chain: &Chain,
        (from, time): (State, f64),
        sum: &EitherSum,
        paths: usize,
        scratch: &mut Scratch,
        limits: &Limits,
    ) -> Result<()> {
        scratch.counts.clear();
        let EitherSum::Double(sum) = sum else { return Ok(()) };
        if paths as f64 * (chain.mean_steps(time) + 8.0) > 8.0 * f64::from(sum.terms) {
            let terms = self.series.doubles.terms(chain, from, time, sum.terms);
            let terms = terms.filter(|&(_, term)| term > 0.0);
            let len = terms.clone().count();
            limits.tick(len)?;
            scratch.counts.resize(len, Slot::default());
            scratch.builder.fill(&mut scratch.counts, terms);
        }
        Ok(())
    }

    /// Draws one path of a bridge that is possible, and adds to the series what that takes.
    #[inline]
    pub fn sample_one(
        &mut self,
        chain: &Chain,
        bridge @ (_, time): (State, f64),
        scratch: &mut Scratch,
        stream: &mut Stream,
        sink: &mut impl PathSink,
        limits: &Limits,
    ) -> Result<()> {
        let (series, end) = (&mut self.series.doubles, self.series.endpoint.only_state());
        if EndSeries::fits_doubles(chain, time) {
            let u = stream.uniform();
            if let Some(steps) = self.steps.quantile(u, chain, series, bridge, limits)? {
                let sampler = StepSampler { end, ..StepSampler::new(chain, series) };
                return sampler.sample_steps(bridge, steps, scratch, stream, sink, limits);
            }
        }
        self.sample_tiny(chain, bridge, scratch, stream, sink, limits)
    }

    /// The same, for a bridge whose probability is too small for doubles.
    #[cold]
    fn sample_tiny(
        &mut self,
        chain: &Chain,
        bridge @ (from, time): (State, f64),
        scratch: &mut Scratch,
        stream: &mut Stream,
        sink: &mut dyn PathSink,
        limits: &Limits,
    ) -> Result<()> {
        let sum = self.series.sum(chain, from, time, limits)?;
        scratch.counts.clear();
        self.sample(
            chain,
            bridge,
            &sum,
            scratch,
            stream,
            &mut Shifted::new(sink, 0.0, time),
            limits,
        )
    }

    /// Draws a path of the bridge that `begin` was last called for.
    #[inline]
    pub fn sample(
        &self,
        chain: &Chain,
        bridge: (State, f64),
        sum: &EitherSum,
        scratch: &mut Scratch,
        stream: &mut Stream,
        sink: &mut impl PathSink,
        limits: &Limits,
    ) -> Result<()> {
        let alias_tables =
            self.alias_tables.as_ref().filter(|_| matches!(sum, EitherSum::Double(_)));
        in_precision!(self.series, sum, |series, sum| {
            let end = self.series.endpoint.only_state();
            let sampler = StepSampler { chain, series, alias_tables, end };
            sampler.sample(bridge, sum, scratch, stream, sink, limits)
        })
    }
}

pub struct StepSampler<'a, W> {
    chain: &'a Chain,
    series: &'a Series<W>,
    alias_tables: Option<&'a AliasTables>,
    /// The last state, if it is known.
    end: Option<State>,
}

impl<'a, W: Weight> StepSampler<'a, W> {
    pub fn new(chain: &'a Chain, series: &'a Series<W>) -> Self {
        Self { chain, series, alias_tables: None, end: None }
    }

    #[inline]
    pub fn sample(
        &self,
        (from, time): (State, f64),
        sum: &SeriesSum<W>,
        scratch: &mut Scratch,
        stream: &mut Stream,
        sink: &mut impl PathSink,
        limits: &Limits,
    ) -> Result<()> {
        // Step 1.
        let steps = if scratch.counts.is_empty() {
            pick(self.series.terms(self.chain, from, time, sum.terms), sum.total * stream.uniform())
        } else {
            draw_alias(&scratch.counts, &mut stream.0)
        } as usize;
        self.sample_steps((from, time), steps, scratch, stream, sink, limits)
    }

    /// Steps 2 to 5.
    #[inline(always)]
    fn sample_steps(
        &self,
        (from, time): (State, f64),
        steps: usize,
        scratch: &mut Scratch,
        stream: &mut Stream,
        sink: &mut impl PathSink,
        limits: &Limits,
    ) -> Result<()> {
        if self.alias_tables.is_none_or(|tables| !tables.skips) {
            match steps {
                0 => return Ok(()),
                1 => return self.few::<1>(from, time, stream, sink),
                2 => return self.few::<2>(from, time, stream, sink),
                3 => return self.few::<3>(from, time, stream, sink),
                _ => {}
            }
        }
        if scratch.jumps.len() < steps {
            scratch.jumps = limits.filled(steps + steps / 8 + 16, (0.0, 0))?;
        }
        limits.tick(steps)?;
        let (count, span) = self.walk(from, steps, &mut scratch.jumps, stream);
        let per_span = span.recip();
        scratch.jumps[..count]
            .iter()
            .try_for_each(|&(at, state)| sink.jump((at * per_span).min(1.0) * time, state))
    }

    /// A path of so few steps that sorting its times, with no branch, beats drawing gaps.
    #[inline(always)]
    fn few<const STEPS: usize>(
        &self,
        mut state: State,
        time: f64,
        stream: &mut Stream,
        sink: &mut impl PathSink,
    ) -> Result<()> {
        let mut times = [(); STEPS].map(|()| stream.uniform());
        for last in (1..STEPS).rev() {
            for i in 0..last {
                let (a, b) = (times[i], times[i + 1]);
                (times[i], times[i + 1]) = (a.min(b), a.max(b));
            }
        }
        for (left, at) in (0..STEPS).rev().zip(times) {
            let next = self.next_state(state, left, false, stream);
            if next != state {
                sink.jump(at * time, next)?;
                state = next;
            }
        }
        Ok(())
    }

    /// Fills `jumps`, and returns their number and the sum of all the gaps.
    #[inline]
    fn walk(
        &self,
        mut state: State,
        mut left: usize,
        jumps: &mut [(f64, State)],
        stream: &mut Stream,
    ) -> (usize, f64) {
        let (mut count, mut now) = (0, 0.0);
        while left > 0 {
            let skipped = self.virtual_run(state, left, stream);
            if count == 0 && skipped == Some(left) {
                // With no jump to place, no gap is needed.
                return (0, 1.0);
            } else if let Some(run) = skipped {
                now += stream.erlang(run + 1);
                left -= run;
                if left == 0 {
                    return (count, now);
                }
            } else {
                now += stream.exponential();
            }
            left -= 1;
            let next = self.next_state(state, left, skipped.is_some(), stream);
            // A virtual jump is written too and then overwritten, which saves a branch.
            jumps[count] = (now, next);
            count += usize::from(next != state);
            state = next;
        }
        (count, now + stream.exponential())
    }

    /// For a state whose steps are mostly virtual, how many of the `left` are so before a real one.
    #[inline(always)]
    fn virtual_run(&self, state: State, left: usize, stream: &mut Stream) -> Option<usize> {
        if let Some(tables) = self.alias_tables {
            return tables.virtual_run(state, left, stream);
        }
        let stay = self.chain.stay(state);
        (stay >= STICKY).then(|| {
            // The first j steps are virtual with probability stay^j at(left - j) / at(left).
            let (threshold, mut stays) =
                (self.series.at(left, state) * stream.uniform(), W::from(1.0));
            let is_real = |after: usize| {
                stays = stays * stay;
                // Rounding may not call for a jump where none is possible.
                stays * self.series.at(after, state) <= threshold
                    && self
                        .series
                        .jumps(self.chain, after, state)
                        .any(|(_, weight)| weight > W::ZERO)
            };
            (0..left).rev().position(is_real).unwrap_or(left)
        })
    }

    /// Remark 7, with `left` steps to follow this one.
    #[inline(always)]
    fn next_state(&self, state: State, left: usize, is_real: bool, stream: &mut Stream) -> State {
        if let (0, Some(end)) = (left, self.end) {
            return end;
        }
        match self.alias_tables.and_then(|tables| tables.next_state(state, left, stream)) {
            Some(next) => next,
            None => self.search(state, left, is_real, stream.uniform()),
        }
    }

    /// As `next_state`, without a table.
    #[inline(never)]
    fn search(&self, state: State, left: usize, is_real: bool, u: f64) -> State {
        let jumps = self.series.jumps(self.chain, left, state);
        if is_real {
            let total: W = jumps.clone().map(|(_, weight)| weight).sum();
            return pick(jumps, total * u);
        }
        let stay = (state, self.series.stay(self.chain, left, state));
        pick(once(stay).chain(jumps), self.series.at(left + 1, state) * u)
    }
}

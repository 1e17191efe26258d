//! Bisection, after Asmussen and Hobolth (2012), for bridges too stiff for the other samplers.
//!
//! It draws the state at the middle of an interval, and goes on into each half that holds a
//! jump. Uniformization fills the shortest intervals.

use super::sink::{PathSink, Shifted};
use super::uniformization::{Scratch, StepSampler, Uniformization};
use crate::base::{Cause, Limits, Result, Stream, require};
use crate::chain::{Chain, EndLikelihood, State};
use crate::expm::{Solver, Squaring, TimeSplit};
use crate::num::{Extended, pick};

/// The bridges to one endpoint over one time.
pub struct Bisection<'a> {
    chain: &'a Chain,
    squaring: &'a Squaring,
    split: TimeSplit,
}

/// Where the jumps of an interval that has some fall.
#[derive(Clone, Copy)]
enum Split {
    FirstHalf,
    SecondHalf,
    Both { middle: usize },
}

impl<'a> Bisection<'a> {
    pub fn new(
        chain: &'a Chain,
        squaring: &'a Squaring,
        endpoint: &EndLikelihood,
        time: f64,
        limits: &Limits,
    ) -> Result<Self> {
        Ok(Self { chain, squaring, split: squaring.split_time(chain, endpoint, time, limits)? })
    }

    /// Draws a path of a bridge that is possible.
    pub fn sample(
        &self,
        from: State,
        stream: &mut Stream,
        sink: &mut dyn PathSink,
        limits: &Limits,
    ) -> Result<()> {
        let TimeSplit { time, intervals, rest, series, rest_sums, probs } = &self.split;
        let (mut state, mut now) = (from as usize, 0.0);
        let mut prob = probs[state];
        require(!prob.is_zero(), Cause::OutOfRange)?;
        let sink = Shifted::new(sink, 0.0, *time);
        let mut path =
            Halving { squaring: self.squaring, scratch: Scratch::default(), stream, sink, limits };
        for (level, after) in intervals {
            let matrix = &self.squaring.levels[*level];
            let no_jump = (None, matrix.no_jump[state] * after[state]);
            let moves = matrix.with_jump.row(state).iter().zip(after).enumerate();
            let moves = moves.map(|(to, (&with_jump, &after))| (Some(to), with_jump * after));
            if let Some(to) = pick([no_jump].into_iter().chain(moves), prob * path.stream.uniform())
            {
                path.fill(*level, now, state, to)?;
                state = to;
            }
            (prob, now) = (after[state], now + matrix.length);
        }
        path.sink.start = now;
        let Halving { mut scratch, mut sink, stream, .. } = path;
        let (sampler, bridge) = (StepSampler::new(self.chain, series), (state as State, *rest));
        sampler.sample(bridge, &rest_sums[state], &mut scratch, stream, &mut sink, limits)
    }
}

/// One path in the making.
struct Halving<'a> {
    squaring: &'a Squaring,
    scratch: Scratch,
    stream: &'a mut Stream,
    sink: Shifted<'a>,
    limits: &'a Limits<'a>,
}

impl Halving<'_> {
    /// Fills the interval of one level from `start`, given that it holds a jump.
    fn fill(&mut self, mut level: usize, mut start: f64, mut from: usize, to: usize) -> Result<()> {
        let squaring = self.squaring;
        self.limits.tick(level)?;
        while level > 0 {
            let total: Extended = squaring.levels[level].with_jump[(from, to)];
            level -= 1;
            let half = &squaring.levels[level];
            let with_jump = half.with_jump[(from, to)];
            let one = [
                (Split::FirstHalf, with_jump * half.no_jump[to]),
                (Split::SecondHalf, half.no_jump[from] * with_jump),
            ];
            let through = |middle| half.with_jump[(from, middle)] * half.with_jump[(middle, to)];
            let both = (0..half.no_jump.len()).map(|at| (Split::Both { middle: at }, through(at)));
            match pick(one.into_iter().chain(both), total * self.stream.uniform()) {
                Split::FirstHalf => {}
                Split::SecondHalf => start += half.length,
                Split::Both { middle } => {
                    self.fill(level, start, from, middle)?;
                    (from, start) = (middle, start + half.length);
                }
            }
        }
        self.sink.start = start;
        let start_copy = (squaring.base.len() + from) as State;
        let (bridge, sum) = ((start_copy, squaring.levels[0].length), squaring.base_sum(from, to));
        let sampler = StepSampler::new(&squaring.augmented, &squaring.base[to]);
        sampler.sample(bridge, &sum, &mut self.scratch, self.stream, &mut self.sink, self.limits)
    }
}

/// Draws the rest of one path, from `from` at time `now`, with nothing prepared. It can do any
/// bridge that is possible: by uniformization, or by bisection if that has too many steps.
pub fn sample_one(
    chain: &Chain,
    (from, now): (State, f64),
    end: f64,
    endpoint: &EndLikelihood,
    stream: &mut Stream,
    sink: &mut dyn PathSink,
    limits: &Limits,
) -> Result<()> {
    let time = end - now;
    let sink = &mut Shifted::new(sink, now, end);
    let solver = Solver::new(chain, time, 1, 1);
    if time >= solver.squaring_from {
        let sampler = Bisection::new(chain, solver.squaring(limits)?, endpoint, time, limits)?;
        return sampler.sample(from, stream, sink, limits);
    }
    let mut sampler = Uniformization::new(chain, endpoint.clone());
    sampler.sample_one(chain, (from, time), &mut Scratch::default(), stream, sink, limits)
}

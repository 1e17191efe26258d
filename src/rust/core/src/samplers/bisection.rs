//! Bisection, after Asmussen and Hobolth (2012), for bridges too stiff for the other samplers.
//!
//! It draws the state at the middle of an interval, and goes on into each half that holds a
//! jump. Uniformization fills the shortest intervals.

use super::uniformization::Walker;
use super::{Dice, Scratch, Sink, Stream, Stretch, Uniformization};
use crate::State;
use crate::chain::Chain;
use crate::exact::Solver;
use crate::failure::{Cause, Result, require};
use crate::numerics::{Arrival, Descent, Ladder, Wide, pick};
use crate::target::Target;
use crate::watch::Watch;

/// The bridges to one target over one time.
pub struct Bisection<'a> {
    chain: &'a Chain,
    ladder: &'a Ladder,
    descent: Descent,
}

/// Where the jumps of an interval that has some fall.
#[derive(Clone, Copy)]
enum Split {
    FirstHalf,
    SecondHalf,
    Both { middle: usize },
}

impl<'a> Bisection<'a> {
    pub fn new(solver: &'a Solver, target: &Target, time: f64, watch: &Watch) -> Result<Self> {
        let (chain, ladder) = (solver.chain, solver.ladder(watch)?);
        Ok(Self { chain, ladder, descent: ladder.descend(chain, target, time, watch)? })
    }

    /// Draws a path of a bridge that is possible.
    pub fn sample(
        &self,
        from: State,
        stream: &mut Stream,
        sink: &mut impl Sink,
        watch: &Watch,
    ) -> Result<()> {
        let Descent { time, legs, rest, series, rest_laws, probs } = &self.descent;
        let (mut state, mut now) = (from as usize, 0.0);
        let mut prob = probs[state];
        require(!prob.is_zero(), Cause::OutOfRange)?;
        let sink = Stretch::new(sink, 0.0, *time);
        let mut path =
            Halving { ladder: self.ladder, scratch: Scratch::default(), stream, sink, watch };
        for (level, after) in legs {
            let rung = &self.ladder.rungs[*level];
            let still = (None, rung.still[state] * after[state]);
            let moves = rung.moved.row(state).iter().zip(after).enumerate();
            let moves = moves.map(|(to, (&moved, &after))| (Some(to), moved * after));
            if let Some(to) = pick([still].into_iter().chain(moves), prob * path.stream.uniform()) {
                path.fill(*level, now, state, to)?;
                state = to;
            }
            (prob, now) = (after[state], now + rung.length);
        }
        path.sink.start = now;
        let Halving { mut scratch, mut sink, stream, .. } = path;
        Walker::new(self.chain, series).sample(
            (state as State, *rest),
            &rest_laws[state],
            &mut scratch,
            stream,
            &mut sink,
            watch,
        )
    }
}

/// One path in the making.
struct Halving<'a, S> {
    ladder: &'a Ladder,
    scratch: Scratch,
    stream: &'a mut Stream,
    sink: Stretch<'a, S>,
    watch: &'a Watch<'a>,
}

impl<S: Sink> Halving<'_, S> {
    /// Fills the interval of one rung from `start`, given that it holds a jump.
    fn fill(&mut self, mut level: usize, mut start: f64, mut from: usize, to: usize) -> Result<()> {
        let ladder = self.ladder;
        self.watch.tick(level)?;
        while level > 0 {
            let total: Wide = ladder.rungs[level].moved[(from, to)];
            level -= 1;
            let half = &ladder.rungs[level];
            let moved = half.moved[(from, to)];
            let one = [
                (Split::FirstHalf, moved * half.still[to]),
                (Split::SecondHalf, half.still[from] * moved),
            ];
            let both = (0..half.still.len()).map(|middle| {
                (Split::Both { middle }, half.moved[(from, middle)] * half.moved[(middle, to)])
            });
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
        let twin = (ladder.base.len() + from) as State;
        let (bridge, law) = ((twin, ladder.rungs[0].length), ladder.base_law(from, to));
        Walker::new(&ladder.twins, &ladder.base[to]).sample(
            bridge,
            &law,
            &mut self.scratch,
            self.stream,
            &mut self.sink,
            self.watch,
        )
    }
}

/// Draws the rest of one path, from `from` at time `now`, with nothing prepared. It can do any
/// bridge that is possible: by uniformization, or by bisection if that has too many steps.
pub fn sample_one(
    chain: &Chain,
    (from, now): (State, f64),
    end: f64,
    target: &Target,
    stream: &mut Stream,
    sink: &mut impl Sink,
    watch: &Watch,
) -> Result<()> {
    let time = end - now;
    let sink = &mut Stretch::new(sink, now, end);
    let solver = Solver::new(chain, time, 1, 1);
    if time >= solver.ladder_from {
        return Bisection::new(&solver, target, time, watch)?.sample(from, stream, sink, watch);
    }
    let mut arrival = Arrival::new(chain, target.clone());
    let law = arrival.law(chain, from, time, watch)?;
    let sampler = Uniformization { arrival, shortcuts: None };
    sampler.sample(chain, (from, time), &law, &mut Scratch::default(), stream, sink, watch)
}

//! Modified rejection sampling (Algorithm 2).

use super::forward::first_wait;
use super::{Dice, Sink, Stream, forward, forward_with_jump};
use crate::State;
use crate::chain::Chain;
use crate::failure::Result;
use crate::numerics::Wide;
use crate::target::Target;
use crate::watch::Watch;

/// The jumps of an attempt, held until it is accepted. A long attempt is only counted, and is
/// drawn again from the same random numbers, so memory does not grow with its length.
#[derive(Default)]
pub struct Draft {
    kept: Vec<(f64, State)>,
    pub jumps: usize,
}

impl Draft {
    const MOST_KEPT: usize = 1 << 14;

    pub fn clear(&mut self) {
        self.kept.clear();
        self.jumps = 0;
    }
}

impl Sink for Draft {
    #[inline]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        if self.jumps < Self::MOST_KEPT {
            self.kept.push((time, state));
        }
        self.jumps += 1;
        Ok(())
    }
}

/// The attempts from one start over one time.
pub struct Rejection<'a> {
    chain: &'a Chain,
    from: State,
    time: f64,
    /// Nielsen's modification: where a path must jump, every attempt does.
    must_jump: bool,
}

impl<'a> Rejection<'a> {
    pub fn new(chain: &'a Chain, from: State, time: f64, must_jump: bool) -> Self {
        Self { chain, from, time, must_jump }
    }

    pub fn toward(chain: &'a Chain, from: State, time: f64, target: &Target) -> Self {
        Self::new(chain, from, time, target.weight(from).is_zero())
    }

    /// The share of plain forward paths that are attempts: the divisor of equation 4.4.
    pub fn share_attempted(&self) -> Wide {
        let (exit, time) = (self.chain.exit(self.from), self.time);
        match self.must_jump {
            false => Wide::ONE,
            true if exit * time < f64::EPSILON => Wide::from(exit) * time,
            true => Wide::from(-(-exit * time).exp_m1()),
        }
    }

    /// The acceptance probability, from the probability of the target.
    pub fn acceptance(&self, prob: Wide) -> Wide {
        if prob.is_zero() { prob } else { prob / self.share_attempted() }
    }

    /// Only the first wait of an attempt: its fixed cost, for timing.
    pub fn open(&self, dice: &mut impl Dice) -> f64 {
        let exit = self.chain.exit(self.from);
        if self.must_jump {
            first_wait(exit, self.time, dice.uniform())
        } else {
            dice.exponential() / exit
        }
    }

    /// Draws one attempt, and returns its last state.
    #[inline]
    pub fn attempt(
        &self,
        dice: &mut impl Dice,
        sink: &mut impl Sink,
        watch: &Watch,
    ) -> Result<State> {
        if self.must_jump {
            forward_with_jump(self.chain, self.from, self.time, dice, sink, watch)
        } else {
            forward(self.chain, (self.from, 0.0), self.time, dice, sink, watch)
        }
    }

    #[inline]
    pub fn is_accepted(target: &Target, end: State, stream: &mut Stream) -> bool {
        if let Some(state) = target.only_state() {
            return end == state;
        }
        let weight = target.weight(end);
        weight == Wide::ONE || stream.uniform() < weight.to_f64()
    }

    /// Writes the attempt in `draft`, which began with the stream as `before`.
    #[inline]
    pub fn commit(
        &self,
        draft: &Draft,
        mut before: Stream,
        sink: &mut impl Sink,
        watch: &Watch,
    ) -> Result<()> {
        if draft.jumps > draft.kept.len() {
            return self.attempt(&mut before, sink, watch).map(drop);
        }
        draft.kept.iter().try_for_each(|&(time, state)| sink.jump(time, state))
    }

    #[inline]
    pub fn sample(
        &self,
        target: &Target,
        draft: &mut Draft,
        stream: &mut Stream,
        sink: &mut impl Sink,
        watch: &Watch,
    ) -> Result<()> {
        loop {
            let before = stream.clone();
            draft.clear();
            let end = self.attempt(stream, draft, watch)?;
            if Self::is_accepted(target, end, stream) {
                return self.commit(draft, before, sink, watch);
            }
        }
    }
}

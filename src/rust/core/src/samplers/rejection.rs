//! Modified rejection sampling (Algorithm 2).

use super::{Dice, FirstWait, Sink, Stream, forward};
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
    first_wait: Option<FirstWait>,
}

impl<'a> Rejection<'a> {
    pub fn new(chain: &'a Chain, from: State, time: f64, must_jump: bool) -> Self {
        Self {
            chain,
            from,
            time,
            first_wait: must_jump.then(|| FirstWait::new(chain.exit(from), time)),
        }
    }

    pub fn toward(chain: &'a Chain, from: State, time: f64, target: &Target) -> Self {
        Self::new(chain, from, time, target.weight(from).is_zero())
    }

    pub fn must_jump(&self) -> bool {
        self.first_wait.is_some()
    }

    /// The share of plain forward paths that are attempts: the divisor of equation 4.4.
    pub fn share_attempted(&self) -> Wide {
        self.first_wait.map_or(Wide::ONE, |wait| wait.chance())
    }

    /// The acceptance probability, from the probability of the target.
    pub fn acceptance(&self, prob: Wide) -> Wide {
        if prob.is_zero() { prob } else { prob / self.share_attempted() }
    }

    /// Only the first wait of an attempt: its fixed cost, for timing.
    pub fn open(&self, dice: &mut impl Dice) -> f64 {
        match self.first_wait {
            Some(wait) => wait.quantile(dice.uniform()),
            None => dice.exponential() / self.chain.exit(self.from),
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
        watch.tick(1)?;
        let mut start = (self.from, 0.0);
        if let Some(wait) = self.first_wait {
            let now = wait.quantile(dice.uniform());
            start = (dice.next_state(self.chain, self.from), now);
            sink.jump(now, start.0)?;
        }
        forward(self.chain, start, self.time, dice, sink, watch)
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

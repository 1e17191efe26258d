//! Forward sampling (Algorithm 1): a path whose end is free.

use super::{Dice, Sink};
use crate::State;
use crate::chain::Chain;
use crate::failure::Result;
use crate::watch::Watch;

/// Draws a path from `state` at time `now` until `end`, and returns its last state.
#[inline]
pub fn forward(
    chain: &Chain,
    (mut state, mut now): (State, f64),
    end: f64,
    dice: &mut impl Dice,
    sink: &mut impl Sink,
    watch: &Watch,
) -> Result<State> {
    while chain.exit(state) > 0.0 {
        watch.tick(1)?;
        // Step 1. R's `rexp` multiplies by the reciprocal, and dividing differs in the last bit.
        now += chain.exit(state).recip() * dice.exponential();
        if now >= end {
            dice.overshoot(chain, state);
            break;
        }
        // Step 2.
        state = dice.next_state(chain, state);
        sink.jump(now, state)?;
    }
    Ok(state)
}

/// As `forward` from time 0, given at least one jump. `from` must not be absorbing.
#[inline]
pub fn forward_with_jump(
    chain: &Chain,
    from: State,
    end: f64,
    dice: &mut impl Dice,
    sink: &mut impl Sink,
    watch: &Watch,
) -> Result<State> {
    let wait = first_wait(chain.exit(from), end, dice.uniform());
    let state = dice.next_state(chain, from);
    sink.jump(wait, state)?;
    watch.tick(1)?;
    forward(chain, (state, wait), end, dice, sink, watch)
}

/// The quantile `u` of density 2.1.
#[inline]
pub fn first_wait(exit: f64, end: f64, u: f64) -> f64 {
    let hazard = exit * end;
    if hazard < f64::EPSILON {
        return u * end;
    }
    (-(u * (-hazard).exp_m1()).ln_1p() / exit).min(end)
}

//! Algorithm 5 in the scripts' order of draws: every step's time, sorted, then every step's state.
//!
//! The package's own version skips the sort and the virtual jumps, which `make bench` shows to be
//! many times faster, so this one serves only the scripts.

use super::random::{Categorical, Generator, ScriptRandom};
use crate::base::{Limits, Result};
use crate::chain::{Chain, State};
use crate::expm::{Series, SeriesSum};
use crate::num::{Weight, pick};
use crate::samplers::{PathSink, RandomSource};

pub fn sample<W: Weight>(
    chain: &Chain,
    series: &Series<W>,
    sum: &SeriesSum<W>,
    (from, to, time): (State, State, f64),
    random: &mut ScriptRandom<impl Generator>,
    sink: &mut impl PathSink,
    limits: &Limits,
) -> Result<()> {
    // Step 1.
    let steps =
        pick(series.terms(chain, from, time, sum.terms), sum.total * random.uniform()) as usize;
    // Steps 2 and 3.
    if steps == 0 || (steps == 1 && from == to) {
        return Ok(());
    }
    // Steps 4 and 5.
    let mut times: Vec<f64> = (0..steps).map(|_| time * random.uniform()).collect();
    times.sort_unstable_by(f64::total_cmp);
    let mut state = from;
    let mut weights = vec![0.0; chain.n_states()];
    for (left, at) in (0..steps).rev().zip(times) {
        limits.tick(8 * chain.n_states())?;
        let next = if left == 0 {
            to
        } else {
            // The scripts round the weights to 10 decimals, which makes ties exact. Here the
            // rounded weights only set the order, so that the tiny ones are not lost.
            let mut keys = vec![0.0; chain.n_states()];
            weights.fill(0.0);
            let total = series.at(left + 1, state);
            for (next, weight) in
                series.jumps(chain, left, state).chain([(state, series.stay(chain, left, state))])
            {
                keys[next as usize] = (weight.to_f64() * 1e10).round();
                weights[next as usize] = (weight / total).to_f64();
            }
            keys.truncate(random.n_listed);
            Categorical::new(random.generator, &weights[..random.n_listed], keys, None)
                .draw(random.generator)
        };
        if next != state {
            sink.jump(at, next)?;
            state = next;
        }
    }
    Ok(())
}

//! Rejection on a budget, to spare the tables of a job that is small beside them.
//!
//! An attempt is never cut short, and whether another is made does not depend on the path that it
//! will give. So the paths found here are exact and independent, however many are left to the
//! tables. The budget is counted in predicted seconds, never on a clock.

use super::survey::{Group, Planner};
use super::{Method, Recorder};
use crate::State;
use crate::failure::Result;
use crate::samplers::{Draft, Rejection, Relabel, Stream};
use crate::watch::Watch;

/// The parts of a bridge's stream that trials use. Blocks of draws use those from 0.
const ALONE: u32 = u32::MAX;
const POOLED: u32 = u32::MAX - 1;
/// The share of the tables' price that a pool may lose.
const POOL_STAKE: f64 = 0.15;

/// Whether even the longest attempts are cheap beside the tables.
fn is_worth_trying(planner: &Planner, group: &Group) -> bool {
    group.rejection_guess.is_some() && planner.attempt_bound(group.longest) < group.price.total()
}

struct Attempts<'a, R> {
    planner: &'a Planner<'a>,
    done: &'a mut [u32],
    recorder: &'a mut R,
    watch: &'a Watch<'a>,
    draft: Draft,
    stream: Stream,
}

impl<R: Recorder> Attempts<'_, R> {
    fn left(&self, bridge: usize) -> u32 {
        self.planner.job.count(bridge) - self.done[bridge]
    }

    /// Draws an attempt. If `claim` gives its end to a bridge, records it as that bridge's next
    /// path. Returns the bridge, if any, and the price of the attempt.
    #[inline]
    fn next(
        &mut self,
        sampler: &Rejection,
        claim: impl FnOnce(State, &mut Self) -> Option<usize>,
    ) -> Result<(Option<usize>, f64)> {
        let before = self.stream.clone();
        self.draft.clear();
        let end = sampler.attempt(&mut self.stream, &mut self.draft, self.watch)?;
        let bridge = claim(end, self);
        if let Some(bridge) = bridge {
            let path = self.done[bridge];
            let commit = |sink: &mut R| {
                sampler.commit(
                    &self.draft,
                    before.clone(),
                    &mut Relabel(sink, self.planner.labels),
                    self.watch,
                )
            };
            self.recorder.record(bridge, path..path + 1, commit)?;
            self.done[bridge] += 1;
        }
        Ok((bridge, self.planner.model.attempt(self.draft.jumps as f64, sampler.must_jump())))
    }
}

/// Draws a group's paths for as long as finishing that way looks cheaper than its tables.
pub fn attempt(
    planner: &Planner,
    group: &mut Group,
    done: &mut [u32],
    recorder: &mut impl Recorder,
    watch: &Watch,
) -> Result<()> {
    let (price, paths) = (group.price, group.work.paths);
    let Some(guess) = group.rejection_guess.filter(|_| is_worth_trying(planner, group)) else {
        return Ok(());
    };
    // `trust` counts as that many successes seen in advance.
    let (trust, stake) = match planner.settings.method {
        Method::Auto => {
            let trust = (0.5 * price.total() / guess).min(0.6);
            (trust, trust * price.total() / paths.sqrt())
        }
        // Here the tables only check the acceptance, which a success makes needless.
        Method::Rejection if guess < price.setup => (0.0, price.setup),
        _ => return Ok(()),
    };
    if stake < planner.model.attempt(1.0, true) {
        return Ok(());
    }
    let stream = Stream::new(planner.settings.seed, group.members[0] as usize, ALONE);
    let mut attempts = Attempts { planner, done, recorder, watch, draft: Draft::default(), stream };
    let mut spent = 0.0;
    for index in group.members.iter().map(|&index| index as usize) {
        let (from, time) = planner.bridges[index].start();
        let sampler = Rejection::toward(planner.chain, from, time, group.target);
        while attempts.left(index) > 0 {
            let left = group.work.paths;
            let is_ahead = trust > 0.0
                && spent * left
                    < (paths - left + trust) * (price.setup + price.drawing * left / paths);
            if spent > stake && !is_ahead {
                return Ok(());
            }
            let (served, price) = attempts.next(&sampler, |end, attempts| {
                Rejection::is_accepted(group.target, end, &mut attempts.stream).then_some(index)
            })?;
            spent += price;
            group.work.paths -= f64::from(served.is_some());
        }
    }
    Ok(())
}

/// A bridge that may share its attempts.
struct Sharer {
    from: State,
    time: f64,
    end: State,
    bridge: usize,
    /// What one of its paths would cost with tables.
    worth: f64,
}

/// Lets the bridges with one start and one time share forward paths, each of which serves the
/// end that it happens to have (section 5). Returns whether there were such bridges.
pub fn pool(
    planner: &Planner,
    groups: &[Group],
    done: &mut [u32],
    recorder: &mut impl Recorder,
    watch: &Watch,
) -> Result<bool> {
    let is_costly =
        |group: &&Group| is_worth_trying(planner, group) && group.price.setup > group.price.drawing;
    if planner.settings.method != Method::Auto || groups.iter().filter(is_costly).count() < 3 {
        return Ok(false);
    }
    let mut sharers = Vec::new();
    for group in groups.iter().filter(is_costly) {
        let Some(end) = group.target.only_state() else { continue };
        let worth = group.price.total() / group.work.paths;
        let is_left = |&&index: &&u32| done[index as usize] < planner.job.count(index as usize);
        sharers.extend(group.members.iter().filter(is_left).map(|&index| {
            let (from, time) = planner.bridges[index as usize].start();
            Sharer { from, time, end, bridge: index as usize, worth }
        }));
    }
    sharers.sort_by_key(|sharer| (sharer.from, sharer.time.to_bits(), sharer.end));
    let pools = sharers.chunk_by(|a, b| (a.from, a.time) == (b.from, b.time));
    let mut has_pooled = false;
    for pool in pools.filter(|pool| pool[0].end != pool[pool.len() - 1].end) {
        let stream = Stream::new(planner.settings.seed, pool[0].bridge, POOLED);
        serve(pool, Attempts { planner, done, recorder, watch, draft: Draft::default(), stream })?;
        has_pooled = true;
    }
    Ok(has_pooled)
}

fn serve(pool: &[Sharer], mut attempts: Attempts<impl Recorder>) -> Result<()> {
    let Sharer { from, time, .. } = pool[0];
    let must_jump = pool.iter().all(|sharer| sharer.end != from);
    let sampler = Rejection::new(attempts.planner.chain, from, time, must_jump);
    // For each end, the bridges that still wait for it.
    let mut queues: Vec<(State, &[Sharer])> =
        pool.chunk_by(|a, b| a.end == b.end).map(|queue| (queue[0].end, queue)).collect();
    let stake = POOL_STAKE
        * pool
            .iter()
            .map(|sharer| sharer.worth * f64::from(attempts.left(sharer.bridge)))
            .sum::<f64>();
    let mut credit = stake;
    while credit > 0.0 && !queues.is_empty() {
        let mut worth = 0.0;
        let (_, price) = attempts.next(&sampler, |end, attempts| {
            let position = queues.binary_search_by_key(&end, |&(end, _)| end).ok()?;
            let (first, rest) = queues[position].1.split_first()?;
            match (attempts.left(first.bridge), rest) {
                (1, []) => drop(queues.remove(position)),
                (1, _) => queues[position].1 = rest,
                _ => {}
            }
            worth = first.worth;
            Some(first.bridge)
        })?;
        credit = (credit + worth - price).min(stake);
    }
    Ok(())
}

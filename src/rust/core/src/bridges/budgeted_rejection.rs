//! Rejection on a budget, to spare the tables of a job that is small beside them.
//!
//! An attempt is never cut short, and whether another is made does not depend on the path that it
//! will give. So the paths found here are exact and independent, however many are left to the
//! tables. The budget is counted in predicted seconds, never on a clock.

use super::estimate::{Group, Planner};
use super::job::Method;
use crate::base::{Limits, Result, Stream};
use crate::chain::State;
use crate::samplers::{AttemptBuffer, PathSink, Rejection, Relabel};

/// The parts of a bridge's stream that these attempts use. Blocks of draws use those from 0.
const ALONE: u32 = u32::MAX;
const POOLED: u32 = u32::MAX - 1;
/// Shared forward paths stop once they have cost this share of the tables, beyond what they saved.
const POOL_BUDGET: f64 = 0.15;

/// Whether even the longest attempts are cheap beside the tables.
fn is_worth_trying(planner: &Planner, group: &Group) -> bool {
    group.rejection_guess.is_some() && planner.attempt_bound(group.longest) < group.cost.total()
}

struct Attempts<'a, S> {
    planner: &'a Planner<'a>,
    done: &'a mut [u32],
    sink: &'a mut S,
    limits: &'a Limits<'a>,
    buffer: AttemptBuffer,
    stream: Stream,
}

impl<S: PathSink> Attempts<'_, S> {
    fn left(&self, bridge: usize) -> u32 {
        self.planner.job.count(bridge) - self.done[bridge]
    }

    /// Draws an attempt. If `claim` gives its end to a bridge, records it as that bridge's next
    /// path. Returns the bridge, if any, and the cost of the attempt.
    #[inline]
    fn next(
        &mut self,
        sampler: &Rejection,
        claim: impl FnOnce(State, &mut Self) -> Option<usize>,
    ) -> Result<(Option<usize>, f64)> {
        let before = self.stream.clone();
        self.buffer.clear();
        let end = sampler.attempt(&mut self.stream, &mut self.buffer, self.limits)?;
        let bridge = claim(end, self);
        if let Some(bridge) = bridge {
            let (job, labels, limits) = (self.planner.job, self.planner.labels, self.limits);
            let path = job.paths(bridge, 0..job.draws, self.done[bridge]).first_only();
            let commit = |sink: &mut _| sampler.commit(&self.buffer, before.clone(), sink, limits);
            path.write(&mut Relabel(self.sink, labels), limits, commit)?;
            self.done[bridge] += 1;
        }
        Ok((bridge, self.planner.model.attempt(self.buffer.jumps as f64, sampler.must_jump())))
    }
}

/// Draws a group's paths for as long as finishing that way looks cheaper than its tables.
pub fn attempt(
    planner: &Planner,
    group: &mut Group,
    done: &mut [u32],
    sink: &mut impl PathSink,
    limits: &Limits,
) -> Result<()> {
    let (cost, paths) = (group.cost, group.work.paths);
    let Some(guess) = group.rejection_guess.filter(|_| is_worth_trying(planner, group)) else {
        return Ok(());
    };
    // `trust` counts as that many successes seen in advance.
    let (trust, budget) = match planner.settings.method {
        Method::Auto => {
            let trust = (0.5 * cost.total() / guess).min(0.6);
            (trust, trust * cost.total() / paths.sqrt())
        }
        // Here the tables only check the acceptance, which a success makes needless.
        Method::Rejection if guess < cost.setup => (0.0, cost.setup),
        _ => return Ok(()),
    };
    if budget < planner.model.attempt(1.0, true) {
        return Ok(());
    }
    let stream = Stream::new(planner.settings.seed, group.members[0] as usize, ALONE);
    let mut attempts =
        Attempts { planner, done, sink, limits, buffer: AttemptBuffer::default(), stream };
    let mut spent = 0.0;
    for index in group.members.iter().map(|&index| index as usize) {
        let (from, time) = planner.bridges[index].start();
        let sampler = Rejection::toward(planner.chain, from, time, group.endpoint);
        while attempts.left(index) > 0 {
            let left = group.work.paths;
            let is_ahead = trust > 0.0
                && spent * left
                    < (paths - left + trust) * (cost.setup + cost.drawing * left / paths);
            if spent > budget && !is_ahead {
                return Ok(());
            }
            let (served, cost) = attempts.next(&sampler, |end, attempts| {
                Rejection::is_accepted(group.endpoint, end, &mut attempts.stream).then_some(index)
            })?;
            spent += cost;
            group.work.paths -= f64::from(served.is_some());
        }
    }
    Ok(())
}

/// A bridge that may share its attempts.
struct PoolMember {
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
    sink: &mut impl PathSink,
    limits: &Limits,
) -> Result<bool> {
    let is_costly =
        |group: &&Group| is_worth_trying(planner, group) && group.cost.setup > group.cost.drawing;
    if planner.settings.method != Method::Auto || groups.iter().filter(is_costly).count() < 3 {
        return Ok(false);
    }
    let mut members = Vec::new();
    for group in groups.iter().filter(is_costly) {
        let Some(end) = group.endpoint.only_state() else { continue };
        let worth = group.cost.total() / group.work.paths;
        let is_left = |&&index: &&u32| done[index as usize] < planner.job.count(index as usize);
        members.extend(group.members.iter().filter(is_left).map(|&index| {
            let (from, time) = planner.bridges[index as usize].start();
            PoolMember { from, time, end, bridge: index as usize, worth }
        }));
    }
    members.sort_by_key(|member| (member.from, member.time.to_bits(), member.end));
    let pools = members.chunk_by(|a, b| (a.from, a.time) == (b.from, b.time));
    let mut has_pooled = false;
    for pool in pools.filter(|pool| pool[0].end != pool[pool.len() - 1].end) {
        let stream = Stream::new(planner.settings.seed, pool[0].bridge, POOLED);
        let buffer = AttemptBuffer::default();
        serve(pool, Attempts { planner, done, sink, limits, buffer, stream })?;
        has_pooled = true;
    }
    Ok(has_pooled)
}

fn serve(pool: &[PoolMember], mut attempts: Attempts<impl PathSink>) -> Result<()> {
    let PoolMember { from, time, .. } = pool[0];
    let must_jump = pool.iter().all(|member| member.end != from);
    let sampler = Rejection::new(attempts.planner.chain, from, time, must_jump);
    // For each end, the bridges that still wait for it.
    let mut queues: Vec<(State, &[PoolMember])> =
        pool.chunk_by(|a, b| a.end == b.end).map(|queue| (queue[0].end, queue)).collect();
    let worth = pool.iter().map(|member| member.worth * f64::from(attempts.left(member.bridge)));
    let budget = POOL_BUDGET * worth.sum::<f64>();
    let mut credit = budget;
    while credit > 0.0 && !queues.is_empty() {
        let mut worth = 0.0;
        let (_, cost) = attempts.next(&sampler, |end, attempts| {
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
        credit = (credit + worth - cost).min(budget);
    }
    Ok(())
}

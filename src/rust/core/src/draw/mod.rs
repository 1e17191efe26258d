//! Draws many paths of many bridges: chooses the samplers, shares their tables, uses threads.
//!
//! A call surveys each group of bridges that share a target. Where tables would cost much of the
//! time, it first tries rejection on a budget. The rest is drawn in waves of groups.

mod job;
mod listen;
mod narrow;
mod plan;
mod rows;
mod size;
mod store;
mod survey;
mod tally;
mod trial;
mod wave;

#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use job::Share;
pub use job::{Bridge, Job};
pub(crate) use listen::Listener;
pub use rows::{Columns, Paths};
pub(crate) use size::{ROW_BYTES, check_rows};
pub use tally::Tally;

use crate::chain::Chain;
use crate::cost::Costs;
use crate::failure::Result;
use crate::samplers::Sink;
use crate::watch::Watch;
use store::Stores;
use survey::Planner;
use wave::Wave;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Auto,
    Rejection,
    Direct,
    Uniformization,
    /// Auto's last resort, for tests of its law.
    Bisection,
}

#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub method: Method,
    pub costs: &'a Costs,
    pub seed: u64,
}

/// One thread's way of keeping paths.
trait Recorder: Sink {
    /// Keeps some consecutive paths of a bridge. `draw` writes the jumps of one.
    fn record(
        &mut self,
        bridge: usize,
        paths: Range<u32>,
        draw: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()>;
}

/// What a call makes of its paths.
trait Collector {
    /// The memory that each stay takes.
    const ROW_BYTES: f64;

    /// A recorder for all draws, on this thread.
    fn recorder<'a>(&'a mut self, job: &'a Job, watch: &'a Watch) -> impl Recorder;

    /// Draws all of a wave, on threads.
    fn collect(&mut self, wave: &Wave, watch: &Watch) -> Result<()>;
}

pub fn sample_paths(chain: &Chain, job: Job, settings: Settings, watch: &Watch) -> Result<Paths> {
    let mut stores = Stores::default();
    run(chain, &job, settings, &mut stores, watch)?;
    Paths::new(job, stores.into_inner(), watch)
}

/// Adds the jumps and dwell times of each draw to `tally`.
pub fn sample_stats(
    chain: &Chain,
    job: &Job,
    settings: Settings,
    mut tally: Tally,
    watch: &Watch,
) -> Result<()> {
    run(chain, job, settings, &mut tally, watch)
}

/// Tells `listener` the paths that `sample_paths` would draw, on this thread.
pub(crate) fn listen(
    chain: &Chain,
    job: &Job,
    settings: Settings,
    listener: impl Listener,
    watch: &Watch,
) -> Result<()> {
    run(chain, job, settings, &mut listen::Listening(listener), watch)
}

fn run<C: Collector>(
    chain: &Chain,
    job: &Job,
    settings: Settings,
    collector: &mut C,
    watch: &Watch,
) -> Result<()> {
    let by_target = job.by_target();
    // How many paths of each bridge are drawn already.
    let mut done = vec![0; job.bridges.len()];
    let window = {
        let recorder = &mut collector.recorder(job, watch);
        narrow::window(chain, job, settings, &by_target, &mut done, recorder, watch)?
    };
    let planner = Planner::new(chain, job, window.as_ref(), settings, by_target.groups().count());
    let mut groups = planner.survey(&by_target, &done, watch)?;
    size::check(&planner, &groups, C::ROW_BYTES, watch)?;
    {
        let recorder = &mut collector.recorder(job, watch);
        if trial::pool(&planner, &groups, &mut done, recorder, watch)? {
            groups = planner.survey(&by_target, &done, watch)?;
        }
        for group in &mut groups {
            trial::attempt(&planner, group, &mut done, recorder, watch)?;
        }
    }
    groups.retain(|group| group.work.paths > 0.0);
    wave::each(&planner, &groups, &done, watch, |wave| collector.collect(wave, watch))
}

//! Cuts the groups into batches whose tables fit in memory together, and a batch into chunks.
//!
//! A chunk is what a thread takes at a time: some consecutive bridges, and one block of their
//! draws. The cuts depend on the job alone, and each bridge has a stream for each block, so the
//! paths do not depend on the threads.

use std::ops::Range;

use super::estimate::{Group, Planner};
use super::job::{Job, Method};
use super::plan::{Plan, Workspace};
use crate::base::{Limits, Result, Stream, parallel_map};
use crate::cost::{CHOICE_SECONDS, alias_slots, restart_seconds};
use crate::samplers::PathSink;

/// The tables of a batch stay in the outer cache.
const BATCH_BYTES: f64 = 16e6;
/// Enough to keep every thread busy, each long enough to repay handing it over.
const MOST_CHUNKS: f64 = 64.0;
const CHUNK_SECONDS: f64 = 1e-4;

pub struct Batch<'a> {
    pub job: &'a Job,
    seed: u64,
    plans: Vec<Plan<'a>>,
    done: &'a [u32],
    /// The draws in each block.
    pub block_size: u32,
    /// The predicted time to draw the batch, and the part of the call that it is.
    pub seconds: f64,
    pub progress: Range<f64>,
}

/// Prepares each batch in turn, and hands it to `draw`.
pub fn each(
    planner: &Planner,
    groups: &[Group],
    done: &[u32],
    limits: &Limits,
    mut draw: impl FnMut(&Batch) -> Result<()>,
) -> Result<()> {
    let (chain, job) = (planner.chain, planner.job);
    let drawing = |group: &Group| match planner.settings.method {
        Method::Rejection => group.cost.drawing.max(group.rejection_guess.unwrap_or(0.0).min(1.0)),
        _ => group.cost.drawing,
    };
    let bytes = |group: &Group| {
        let tables =
            if group.tables.is_tabled { 16.0 * alias_slots(chain, group.work.terms) } else { 0.0 };
        group.work.table_bytes(chain) + tables + (chain.n_states() * size_of::<f64>()) as f64
    };
    let total: f64 = groups.iter().map(drawing).sum();
    let per_block: f64 = groups
        .iter()
        .map(|group| {
            let terms = if group.tables.is_tabled { group.work.terms } else { 0.0 };
            // Each further copy starts a new run of stored paths.
            let copies =
                (group.work.paths / f64::from(job.draws) - group.members.len() as f64).max(0.0);
            group.members.len() as f64 * restart_seconds(terms) + copies * restart_seconds(0.0)
        })
        .sum();
    let blocks = (total / CHUNK_SECONDS.max(16.0 * per_block)).clamp(1.0, MOST_CHUNKS);
    let block_size = job.draws.div_ceil((blocks as u32).max(1));

    let (mut rest, mut progress) = (groups, 0.0);
    while !rest.is_empty() {
        let mut held = 0.0;
        let fits = |group: &&Group| {
            let is_within = held < BATCH_BYTES;
            held += bytes(group);
            is_within
        };
        let groups;
        (groups, rest) = rest.split_at(rest.iter().take_while(fits).count());
        let seconds: f64 = groups.iter().map(drawing).sum();
        let setup = groups
            .iter()
            .map(|group| group.cost.setup + CHOICE_SECONDS * group.members.len() as f64)
            .sum();
        let prepare = |group, limits: &Limits| Plan::new(planner, group, done, limits);
        let plans =
            parallel_map(limits, groups.iter().collect(), setup, progress..progress, prepare)?;
        let span = progress..progress + seconds / total;
        progress = span.end;
        let seed = planner.settings.seed;
        draw(&Batch { job, seed, plans, done, block_size, seconds, progress: span })?;
    }
    Ok(())
}

impl Batch<'_> {
    pub fn n_blocks(&self) -> u32 {
        self.job.draws.div_ceil(self.block_size)
    }

    /// Runs of the batch's bridges with about equal work. Each costs `overhead` seconds, and there
    /// are at most `most`.
    pub fn spans(&self, overhead: f64, most: f64) -> Vec<Range<usize>> {
        let blocks = f64::from(self.n_blocks());
        let most = (MOST_CHUNKS / blocks)
            .min(most)
            .min(self.seconds / (blocks * CHUNK_SECONDS).max(16.0 * overhead));
        let share = self.seconds / most.max(1.0).floor();
        let mut spans = Vec::new();
        let (mut start, mut end, mut filled) = (0, 0, 0.0);
        for plan in &self.plans {
            let members = plan.group.members.len();
            for _ in 0..members {
                end += 1;
                filled += plan.group.cost.drawing / members as f64;
                if most >= 2.0 && filled >= share {
                    spans.push(start..end);
                    (start, filled) = (end, 0.0);
                }
            }
        }
        spans.extend((start < end).then_some(start..end));
        spans
    }

    /// Draws the whole batch on this thread.
    pub fn draw_all(&self, sink: &mut impl PathSink, limits: &Limits) -> Result<()> {
        (0..self.n_blocks()).try_for_each(|block| self.draw(&(0..usize::MAX), block, sink, limits))
    }

    pub fn draw(
        &self,
        span: &Range<usize>,
        block: u32,
        sink: &mut impl PathSink,
        limits: &Limits,
    ) -> Result<()> {
        let first = block * self.block_size;
        let draws = first..self.job.draws.min(first.saturating_add(self.block_size));
        let mut space = Workspace::default();
        let mut before = 0;
        for plan in &self.plans {
            let members = plan.group.members;
            let [start, end] =
                [span.start, span.end].map(|at| at.saturating_sub(before).min(members.len()));
            for (member, &bridge) in (start..).zip(&members[start..end]) {
                let bridge = bridge as usize;
                let paths = self.job.paths(bridge, draws.clone(), self.done[bridge]);
                if paths.len() > 0 {
                    let stream = &mut Stream::new(self.seed, bridge, block);
                    plan.draw(member, &paths, stream, &mut space, sink, limits)?;
                }
            }
            before += members.len();
        }
        Ok(())
    }
}

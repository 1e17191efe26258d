//! Runs the Gibbs sampler under fixed rates, and keeps the statistics or the jumps of its states.

use super::mixing::{Mixing, Monitor};
use super::rates::{ContextRates, N_CELLS};
use super::replay::{Replay, TripletStats};
use super::sampler::{SiteSampler, Sweep, SweepTables};
use super::sequences::{Sequences, Tree};
use crate::base::{Cause, Limits, Result, require};
use crate::chain::State;
use crate::forest::{Question, StatArrays, Statistic};
use crate::histories::Events;
use crate::samplers::{PathId, PathSink};

/// After `burnin` sweeps, the last of every `thin` is kept, until there are `kept`.
#[derive(Clone, Copy)]
pub struct Thinning {
    pub burnin: u32,
    pub thin: u32,
    pub kept: u32,
}

pub struct ContextDraws<'a> {
    pub data: &'a Sequences<'a>,
    pub rates: &'a ContextRates,
    pub thinning: Thinning,
    pub seed: u64,
}

impl<'a> ContextDraws<'a> {
    /// Adds what `question` asks to `arrays`, as `TripletStats` lays them out.
    pub fn sample_stats(
        &self,
        (question, has_neighbours): (&Question, bool),
        arrays: StatArrays,
        limits: &Limits,
    ) -> Result<Mixing> {
        if let Statistic::Kinds { of, .. } = question.statistic {
            require(of.len() == N_CELLS, Cause::Malformed)?;
        }
        let asked = (question.statistic, question.strides);
        let sink = &mut TripletStats::new(self.data, asked, has_neighbours, arrays);
        self.run(limits, |sampler, draw| sampler.replay(sink.needs(), draw, sink, limits))
    }

    /// With `has_starts`, the start and the jumps of each path, as letters. Otherwise only the
    /// jumps, each from a triplet to a letter.
    pub fn sample_events(&self, has_starts: bool, limits: &Limits) -> Result<(Events<'a>, Mixing)> {
        let (data, kept) = (self.data, self.thinning.kept);
        let most_sites = data.trees.iter().map(|tree| tree.sites.len()).max().unwrap_or(0);
        let starts_of =
            |tree: &Tree| tree.nodes.clone().filter(|&node| starts_unit(data, node)).count();
        let paths = data.trees.iter().map(|tree| (tree.sites.len() * starts_of(tree)) as f64);
        let starts = if has_starts { paths.sum() } else { 0.0 };
        Events::check_rows(starts * f64::from(kept), limits)?;
        let events = Events::new(&data.forest, most_sites, kept)?;
        let path = PathId { bridge: 0, copy: 0, draw: 0 };
        let mut sink = EventSink { data, events, has_starts, path, state: 0, limits };
        let letters = Replay::Paths { has_neighbours: false, is_summed: false };
        let what = if has_starts { letters } else { Replay::TripletsThatJump };
        let mixing = self.run(limits, |sampler, draw| {
            sampler.replay(what, draw, &mut sink, limits)?;
            // Once there are enough rows to tell, too many are refused before they are drawn.
            let rows = sink.events.n_rows() as f64;
            let to_come = if rows > 1e5 { f64::from(kept) / f64::from(draw + 1) } else { 1.0 };
            Events::check_rows(rows * to_come, limits)
        })?;
        Ok((sink.events, mixing))
    }

    fn run(
        &self,
        limits: &Limits,
        mut keep: impl FnMut(&SiteSampler, u32) -> Result<()>,
    ) -> Result<Mixing> {
        let Self { data, rates, thinning, seed } = *self;
        let is_exact = data.trees.iter().all(|tree| tree.is_forward);
        let Thinning { burnin, thin, kept } = thinning;
        let [burnin, thin] = if is_exact { [0, 1] } else { [burnin as usize, thin as usize] };
        let total = burnin + thin * kept as usize;
        let n_monitored = if is_exact { 0 } else { data.n_sites() };
        limits.afford(SiteSampler::bytes(data) + Monitor::SITE_BYTES * n_monitored as f64)?;
        SweepTables::with(rates, data, total, limits, |tables| {
            let mut sampler = SiteSampler::start(data, rates, seed, limits)?;
            let mut monitor = Monitor::new(n_monitored, burnin, total, limits)?;
            for done in 0..total {
                let is_kept = done >= burnin && (done + 1 - burnin) % thin == 0;
                let sweep = if is_kept { Sweep::Kept } else { Sweep::Discarded };
                let progress = done as f64 / total as f64..(done + 1) as f64 / total as f64;
                sampler.sweep(tables, sweep, progress, limits)?;
                monitor.record(done, &sampler, limits)?;
                if is_kept {
                    keep(&sampler, ((done - burnin) / thin) as u32)?;
                }
            }
            Ok(monitor.finish())
        })
    }
}

/// Whether the edge into a node is the first of its unit. Cuts divide a branch into several.
fn starts_unit(data: &Sequences, node: usize) -> bool {
    let (nodes, node) = (&data.forest.nodes, &data.forest.nodes[node]);
    node.parent().is_some_and(|at| nodes[at].parent().is_none() || nodes[at].unit != node.unit)
}

/// Logs the jumps of the middle site of a triplet.
struct EventSink<'a, 'b> {
    data: &'a Sequences<'a>,
    events: Events<'a>,
    has_starts: bool,
    path: PathId,
    state: State,
    limits: &'b Limits<'b>,
}

impl PathSink for EventSink<'_, '_> {
    #[inline]
    fn begin(&mut self, path: PathId, state: State) -> Result<()> {
        (self.path, self.state) = (path, state);
        if self.has_starts && starts_unit(self.data, path.bridge) {
            self.events.push(path, 0.0, [state; 2], self.limits)?;
        }
        Ok(())
    }

    #[inline]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        let from = std::mem::replace(&mut self.state, state);
        if from % 4 == state % 4 {
            return Ok(());
        }
        let node = &self.data.forest.nodes[self.path.bridge];
        let time = (node.start + time).min(node.end);
        self.events.push(self.path, time, [from, state % 4], self.limits)
    }
}

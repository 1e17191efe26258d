//! Runs the Gibbs sampler under fixed rates, and keeps the statistics or the jumps of its states.

use super::mixing::{Mixing, Monitor};
use super::rates::{ContextRates, N_CELLS, N_TRIPLETS, triplets_of_cell};
use super::sampler::{Replay, SiteSampler, Sweep, SweepTables};
use super::sequences::Sequences;
use crate::base::{Cause, Limits, Result, require};
use crate::bridges::StatsSink;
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
    /// Adds what `question` asks to `arrays`. Its kinds are by `[from, to, left, right]`.
    pub fn sample_stats(
        &self,
        question: &Question,
        arrays: StatArrays,
        limits: &Limits,
    ) -> Result<Mixing> {
        let mut by_triplets = vec![0; N_TRIPLETS * N_TRIPLETS];
        let (statistic, n_states, what) = match question.statistic {
            Statistic::Kinds { of, count } => {
                require(of.len() == N_CELLS, Cause::Malformed)?;
                for (cell, &kind) in of.iter().enumerate() {
                    let [from, to] = triplets_of_cell(cell);
                    by_triplets[from + N_TRIPLETS * to] = kind;
                }
                (Statistic::Kinds { of: &by_triplets, count }, N_TRIPLETS, Replay::TripletsThatJump)
            }
            _ => (Statistic::Rates, 4, Replay::Letters),
        };
        let (nodes, strides) = (&self.data.forest.nodes, question.strides);
        let layer = |path: PathId| {
            nodes[path.bridge].unit as usize * strides.unit
                + path.copy as usize * strides.site
                + path.draw as usize * strides.draw
        };
        let sink = &mut StatsSink::new(statistic, StatArrays { n_states, ..arrays }, layer);
        self.run(limits, |sampler, draw| sampler.replay(what, draw, sink, limits))
    }

    /// With `has_starts`, the start and the jumps of each path, as letters. Otherwise only the
    /// jumps, each from a triplet to a letter.
    pub fn sample_events(&self, has_starts: bool, limits: &Limits) -> Result<(Events<'a>, Mixing)> {
        let (data, kept) = (self.data, self.thinning.kept);
        let most_sites = data.trees.iter().map(|tree| tree.sites.len()).max().unwrap_or(0);
        let paths =
            data.trees.iter().map(|tree| (tree.sites.len() * (tree.nodes.len() - 1)) as f64);
        let starts = if has_starts { paths.sum() } else { 0.0 };
        Events::check_rows(starts * f64::from(kept), limits)?;
        let events = Events::new(&data.forest, most_sites, kept)?;
        let path = PathId { bridge: 0, copy: 0, draw: 0 };
        let mut sink = EventSink { events, has_starts, path, state: 0, limits };
        let what = if has_starts { Replay::Letters } else { Replay::TripletsThatJump };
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

/// Logs the jumps of the middle site of a triplet.
struct EventSink<'a, 'b> {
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
        if self.has_starts { self.events.push(path, 0.0, [state; 2], self.limits) } else { Ok(()) }
    }

    #[inline]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        let from = std::mem::replace(&mut self.state, state);
        if from % 4 == state % 4 {
            return Ok(());
        }
        self.events.push(self.path, time, [from, state % 4], self.limits)
    }
}

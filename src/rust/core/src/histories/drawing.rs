//! Draws the states of the nodes from the roots down, and then a bridge on each edge.
//!
//! Most edges of most histories have no jump. Where the draw of a node shows that, no bridge is
//! left to draw; where it shows a jump, the bridge is told so.

use std::ops::Range;

use rand::Rng;

use super::sink::{HistoryOutput, HistorySink};
use crate::base::{Grouping, Limits, Result, Stream};
use crate::bridges::{Copies, Job, Method, Settings, draw_job};
use crate::chain::{Bridge, EndLikelihood, State};
use crate::forest::{Component, Forest, ObservationType};
use crate::num::pick;
use crate::pruning::{Block, DrawnState, Mixture, Replicate, Schedule, Task};
use crate::samplers::PathId;

/// A history's edge whose path is still to be drawn.
#[derive(Clone, Copy)]
struct PendingEdge {
    /// The component and the node, as one number.
    edge: u32,
    from: State,
    to: PathEnd,
    replicate: Replicate,
}

impl PendingEdge {
    /// Both ends as one number, which is quick to sort by.
    #[inline]
    fn ends(&self) -> u64 {
        let (kind, to) = match self.to {
            PathEnd::State(to) => (0, to),
            PathEnd::Observation(to) => (1, to),
            PathEnd::Return(to) => (2, to),
        };
        kind << 62 | u64::from(self.from) << 32 | u64::from(to)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum PathEnd {
    State(State),
    Observation(u32),
    /// The state at the start again, after at least one jump.
    Return(State),
}

/// The pending edges that have one edge and the same ends: the paths of one bridge.
struct EdgeBridge {
    component: usize,
    chain: usize,
    node: usize,
    from: State,
    to: PathEnd,
    replicates: Range<usize>,
}

/// Draws a task's histories into `output`.
pub fn draw_histories<'a>(
    schedule: &Schedule<'a>,
    task: &Task,
    settings: Settings,
    mixture: &mut Mixture,
    output: HistoryOutput<'a, '_>,
    limits: &Limits,
) -> Result<()> {
    let (stream, states, pending) =
        (Stream::new(settings.seed, task.index, 0), Vec::new(), Vec::new());
    Drawing { schedule, task, settings, output, stream, states, pending, limits }.run(mixture)
}

struct Drawing<'a, 'b> {
    schedule: &'b Schedule<'a>,
    task: &'b Task,
    settings: Settings<'b>,
    output: HistoryOutput<'a, 'b>,
    stream: Stream,
    /// The states of a tree's nodes in each replicate.
    states: Vec<DrawnState>,
    pending: Vec<PendingEdge>,
    limits: &'b Limits<'b>,
}

impl<'a> Drawing<'a, '_> {
    fn run(mut self, mixture: &mut Mixture) -> Result<()> {
        let (schedule, task) = (self.schedule, self.task);
        mixture.begin(task, self.limits)?;
        let mut replicates = vec![Vec::new(); schedule.components.len()];
        for block in schedule.blocks(task) {
            mixture.prune_possible(&block, self.limits)?;
            for tree in block.trees.clone() {
                self.draw_components(mixture, &block, tree, &mut replicates)?;
                for (component, replicates) in schedule.components.iter().zip(&replicates) {
                    if !replicates.is_empty() {
                        self.draw_states(mixture, component, &block, tree, replicates)?;
                    }
                }
            }
        }
        self.draw_bridges()
    }

    /// Draws the component of each of a tree's histories.
    fn draw_components(
        &mut self,
        mixture: &Mixture,
        block: &Block,
        tree: usize,
        replicates: &mut [Vec<Replicate>],
    ) -> Result<()> {
        let Task { copies, draws, .. } = self.task;
        replicates.iter_mut().for_each(Vec::clear);
        let mut posterior = Vec::new();
        for (column, pattern) in (0..).zip(block.patterns.clone()) {
            let item = (tree - block.trees.start) * block.columns() + column as usize;
            if replicates.len() > 1 {
                posterior.clear();
                posterior.extend(
                    (0..replicates.len()).map(|index| (index, mixture.posterior(index, item))),
                );
            }
            let all = self.schedule.forest.copies(tree, pattern);
            for copy in all.start.max(copies.start)..all.end.min(copies.end) {
                for draw in draws.clone() {
                    let mut draw_one = || pick(posterior.iter().copied(), self.stream.uniform());
                    let index = if posterior.is_empty() { 0 } else { draw_one() };
                    replicates[index].push(Replicate { column, copy, draw });
                }
                self.limits.tick(draws.len())?;
            }
        }
        Ok(())
    }

    fn draw_states(
        &mut self,
        mixture: &mut Mixture,
        component: &Component<'a>,
        block: &Block,
        tree: usize,
        replicates: &[Replicate],
    ) -> Result<()> {
        let Self { output, stream, states, pending, limits, .. } = self;
        let (forest, pruner) = (component.forest, &mut mixture.pruners[component.index]);
        let (nodes, width) = (forest.nodes_of(tree..tree + 1), replicates.len());
        // A sampler that was asked for by name draws every bridge.
        let skips_no_jump = self.settings.method == Method::Auto;
        if states.len() < nodes.len() * width {
            *states = limits.filled(nodes.len() * width, DrawnState::default())?;
        }
        for index in nodes.clone() {
            let node = &forest.nodes[index];
            let (earlier, drawn) = states.split_at_mut((index - nodes.start) * width);
            let drawn = &mut drawn[..width];
            limits.tick(2 * width)?;
            let Some(parent) = node.parent() else {
                pruner.draw(index, replicates, &[], drawn, stream, limits)?;
                continue;
            };
            let above = &earlier[(parent - nodes.start) * width..][..width];
            let obstype = component.obstype(node, block.part);
            if obstype == ObservationType::NoJump {
                drawn.copy_from_slice(above);
            } else {
                pruner.draw(index, replicates, above, drawn, stream, limits)?;
            }
            output.select(component, index, limits)?;
            if let HistoryOutput::Log(log) = output {
                log.enter(replicates, above, limits)?;
            }
            if obstype != ObservationType::AnyPath {
                for ((&replicate, from), to) in replicates.iter().zip(above).zip(drawn.iter()) {
                    output.stay(replicate, from.state(), node.length());
                    if to.state() != from.state() {
                        let jump = [from.state(), to.state()];
                        output.jump(replicate, node.length(), jump, limits)?;
                    }
                }
                continue;
            }
            if let (true, HistoryOutput::Counts(counter)) = (skips_no_jump, &mut *output) {
                counter.stay_all(replicates, drawn, node.length());
            }
            let edge = (component.index * block.nodes.len() + index - block.nodes.start) as u32;
            limits.reserve(pending, width)?;
            let mut next = 0;
            while let Some(skipped) =
                drawn[next..].iter().position(|to| !(skips_no_jump && to.has_no_jump()))
            {
                next += skipped;
                let (replicate, from, outcome) =
                    (replicates[next], above[next].state(), drawn[next]);
                next += 1;
                let to = if skips_no_jump && outcome == DrawnState::jumped(from) {
                    PathEnd::Return(from)
                } else if outcome == DrawnState::UNDRAWN {
                    let pattern = block.patterns.start + replicate.column as usize;
                    PathEnd::Observation(forest.evidence(index, pattern) as u32)
                } else {
                    PathEnd::State(outcome.state())
                };
                pending.push(PendingEdge { edge, from, to, replicate });
            }
        }
        Ok(())
    }

    /// The bridges by chain and by end, and the replicates that they point to.
    fn bridges(&self) -> Result<(Vec<EdgeBridge>, Vec<Replicate>)> {
        let (components, Block { nodes, part, .. }) = (&self.schedule.components, &self.task.whole);
        let edges = self.pending.iter().map(|next| next.edge).enumerate();
        let by_edge = Grouping::new(components.len() * nodes.len(), edges);
        let (mut bridges, mut replicates) = (Vec::new(), Vec::with_capacity(self.pending.len()));
        let mut alike = Vec::new();
        for (edge, members) in by_edge.groups() {
            let (component, node) = (edge / nodes.len(), nodes.start + edge % nodes.len());
            let chain = components[component].chain_index(&self.schedule.forest.nodes[node], *part);
            alike.clear();
            alike.extend(members.iter().map(|&member| self.pending[member as usize]));
            alike.sort_by_key(PendingEdge::ends);
            for same in alike.chunk_by(|a, b| a.ends() == b.ends()) {
                let (PendingEdge { from, to, .. }, first) = (same[0], replicates.len());
                replicates.extend(same.iter().map(|next| next.replicate));
                let replicates = first..replicates.len();
                bridges.push(EdgeBridge { component, chain, node, from, to, replicates });
            }
            self.limits.tick(4 * members.len())?;
        }
        bridges.sort_by_key(|bridge| (bridge.component, bridge.chain, bridge.to));
        Ok((bridges, replicates))
    }

    fn draw_bridges(mut self) -> Result<()> {
        let (bridges, replicates) = self.bridges()?;
        let job_of = |bridge: &EdgeBridge| {
            (bridge.component, bridge.chain, matches!(bridge.to, PathEnd::Return(_)))
        };
        for bridges in bridges.chunk_by(|a, b| job_of(a) == job_of(b)) {
            let (component, chain, must_jump) = job_of(&bridges[0]);
            let component = &self.schedule.components[component];
            let chain = &component.chains[chain];
            let augmented = must_jump.then(|| chain.augmented());
            let job = job_for(component.forest, bridges);
            let settings = Settings { seed: self.stream.0.next_u64(), ..self.settings };
            let locate = |path: PathId| {
                let bridge = &bridges[path.bridge];
                (bridge.node, replicates[bridge.replicates.start + path.copy as usize])
            };
            let (chain, kept, limits) =
                (augmented.as_ref().unwrap_or(chain), self.output.kept(), self.limits);
            let sink = &mut HistorySink::new(self.output.reborrow(), component, locate, limits);
            // Threads share the tasks, so each task draws its bridges alone.
            draw_job(chain, &job, settings, kept, sink, limits, |batch, sink| {
                batch.draw_all(sink, limits)
            })?;
        }
        Ok(())
    }
}

/// The job of some bridges of one chain. A path that must jump starts from the augmented chain's
/// copy of its state.
fn job_for(forest: &Forest, bridges: &[EdgeBridge]) -> Job {
    let mut job = Job { bridges: Vec::new(), endpoints: Vec::new(), draws: 1, copies: Vec::new() };
    for bridges in bridges.chunk_by(|a, b| a.to == b.to) {
        let (observed, shift) = match bridges[0].to {
            PathEnd::State(state) => (EndLikelihood::single(state), 0),
            PathEnd::Observation(index) => (forest.observations[index as usize].clone(), 0),
            PathEnd::Return(state) => (EndLikelihood::single(state), forest.n_states as State),
        };
        for bridge in bridges {
            let (node, count) = (&forest.nodes[bridge.node], bridge.replicates.len() as u32);
            let endpoint = job.endpoints.len() as u32;
            job.bridges.push(Bridge { from: bridge.from + shift, endpoint, time: node.length() });
            job.copies.push(Copies { count, first_unit: 0, place: node.source });
        }
        job.endpoints.push(observed);
    }
    job
}

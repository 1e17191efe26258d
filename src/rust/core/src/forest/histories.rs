//! Draws the states of the nodes from the roots down, and then a bridge on each edge.
//!
//! Most edges of most histories have no jump. Where the draw of a node shows that, no bridge is
//! left to draw; where it shows a jump, the bridge is told so.

use std::ops::Range;

use rand::Rng;

use super::model::Component;
use super::notebook::{Notebook, Scribe};
use super::pruning::{Lane, Mixture, Outcome};
use super::tasks::{Block, Schedule, Task};
use super::{Forest, Passage};
use crate::State;
use crate::draw::{self, Bridge, Job, Method, Settings, Share};
use crate::failure::Result;
use crate::grouping::Grouping;
use crate::numerics::pick;
use crate::samplers::{Dice, Stream};
use crate::target::Target;
use crate::watch::Watch;

/// A history's edge whose path is still to be drawn.
#[derive(Clone, Copy)]
struct Move {
    /// The component and the node, as one number.
    edge: u32,
    from: State,
    to: End,
    lane: Lane,
}

impl Move {
    /// Both ends as one number, which is quick to sort by.
    #[inline]
    fn ends(&self) -> u64 {
        let (kind, to) = match self.to {
            End::State(to) => (0, to),
            End::Target(to) => (1, to),
            End::Return(to) => (2, to),
        };
        kind << 62 | u64::from(self.from) << 32 | u64::from(to)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum End {
    State(State),
    Target(u32),
    /// The state at the start again, after at least one jump.
    Return(State),
}

/// The moves that have one edge and the same ends: the paths of one bridge.
struct Leg {
    component: usize,
    chain: usize,
    node: usize,
    from: State,
    to: End,
    lanes: Range<usize>,
}

/// Draws a task's histories into `notebook`.
pub(super) fn draw<'a, N: Notebook<'a>>(
    schedule: &Schedule<'a>,
    task: &Task,
    settings: Settings,
    mixture: &mut Mixture,
    notebook: N,
    watch: &Watch,
) -> Result<N> {
    let (stream, states, moves) =
        (Stream::new(settings.seed, task.index, 0), Vec::new(), Vec::new());
    Drawing { schedule, task, settings, notebook, stream, states, moves, watch }.run(mixture)
}

struct Drawing<'a, 'b, N> {
    schedule: &'b Schedule<'a>,
    task: &'b Task,
    settings: Settings<'b>,
    notebook: N,
    stream: Stream,
    /// The states of a tree's nodes in each lane.
    states: Vec<Outcome>,
    moves: Vec<Move>,
    watch: &'b Watch<'b>,
}

impl<'a, N: Notebook<'a>> Drawing<'a, '_, N> {
    fn run(mut self, mixture: &mut Mixture) -> Result<N> {
        let (schedule, task) = (self.schedule, self.task);
        mixture.begin(task, self.watch)?;
        let mut lanes = vec![Vec::new(); schedule.components.len()];
        for block in schedule.blocks(task) {
            mixture.prune_possible(&block, self.watch)?;
            for tree in block.trees.clone() {
                self.deal(mixture, &block, tree, &mut lanes)?;
                for (component, lanes) in schedule.components.iter().zip(&lanes) {
                    if !lanes.is_empty() {
                        self.draw_states(mixture, component, &block, tree, lanes)?;
                    }
                }
            }
        }
        self.draw_bridges()
    }

    /// Draws the component of each of a tree's histories.
    fn deal(
        &mut self,
        mixture: &Mixture,
        block: &Block,
        tree: usize,
        lanes: &mut [Vec<Lane>],
    ) -> Result<()> {
        let Task { copies, draws, .. } = self.task;
        lanes.iter_mut().for_each(Vec::clear);
        let mut law = Vec::new();
        for (column, pattern) in (0..).zip(block.patterns.clone()) {
            let item = (tree - block.trees.start) * block.columns() + column as usize;
            if lanes.len() > 1 {
                law.clear();
                law.extend((0..lanes.len()).map(|index| (index, mixture.posterior(index, item))));
            }
            let all = self.schedule.forest.copies(tree, pattern);
            for copy in all.start.max(copies.start)..all.end.min(copies.end) {
                for draw in draws.clone() {
                    let is_known = law.is_empty();
                    let index =
                        if is_known { 0 } else { pick(law.iter().copied(), self.stream.uniform()) };
                    lanes[index].push(Lane { column, copy, draw });
                }
                self.watch.tick(draws.len())?;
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
        lanes: &[Lane],
    ) -> Result<()> {
        let Self { notebook, stream, states, moves, watch, .. } = self;
        let (forest, pruner) = (component.forest, &mut mixture.pruners[component.index]);
        let (nodes, width) = (forest.nodes_of(tree..tree + 1), lanes.len());
        // A sampler that was asked for by name draws every bridge.
        let trusts = self.settings.method == Method::Auto;
        if states.len() < nodes.len() * width {
            *states = watch.filled(nodes.len() * width, Outcome::default())?;
        }
        for index in nodes.clone() {
            let node = &forest.nodes[index];
            let (earlier, drawn) = states.split_at_mut((index - nodes.start) * width);
            let drawn = &mut drawn[..width];
            watch.tick(2 * width)?;
            let Some(parent) = node.parent() else {
                pruner.draw(index, lanes, &[], drawn, stream, watch)?;
                continue;
            };
            let above = &earlier[(parent - nodes.start) * width..][..width];
            let passage = component.passage(node, block.part);
            if passage == Passage::Held {
                drawn.copy_from_slice(above);
            } else {
                pruner.draw(index, lanes, above, drawn, stream, watch)?;
            }
            notebook.turn_to(component, index, watch)?;
            notebook.enter(lanes, above, watch)?;
            if passage != Passage::Free {
                for ((&lane, from), to) in lanes.iter().zip(above).zip(drawn.iter()) {
                    notebook.stay(lane, from.state(), node.length());
                    if to.state() != from.state() {
                        notebook.jump(lane, node.length(), [from.state(), to.state()], watch)?;
                    }
                }
                continue;
            }
            if trusts {
                notebook.stay_all(lanes, drawn, node.length());
            }
            let edge = (component.index * block.nodes.len() + index - block.nodes.start) as u32;
            watch.reserve(moves, width)?;
            let mut next = 0;
            while let Some(skipped) = drawn[next..].iter().position(|to| !(trusts && to.is_still()))
            {
                let (lane, from, outcome) =
                    (lanes[next + skipped], above[next + skipped].state(), drawn[next + skipped]);
                next += skipped + 1;
                let to = if trusts && outcome == Outcome::jumped(from) {
                    End::Return(from)
                } else if outcome == Outcome::UNDRAWN {
                    let pattern = block.patterns.start + lane.column as usize;
                    End::Target(forest.evidence(index, pattern) as u32)
                } else {
                    End::State(outcome.state())
                };
                moves.push(Move { edge, from, to, lane });
            }
        }
        Ok(())
    }

    /// The legs by chain and by end, and the lanes that they point to.
    fn legs(&self) -> Result<(Vec<Leg>, Vec<Lane>)> {
        let (components, Block { nodes, part, .. }) = (&self.schedule.components, &self.task.whole);
        let edges = self.moves.iter().map(|next| next.edge).enumerate();
        let by_edge = Grouping::new(components.len() * nodes.len(), edges);
        let (mut legs, mut lanes) = (Vec::new(), Vec::with_capacity(self.moves.len()));
        let mut alike = Vec::new();
        for (edge, members) in by_edge.groups() {
            let (component, node) = (edge / nodes.len(), nodes.start + edge % nodes.len());
            let chain = components[component].chain_index(&self.schedule.forest.nodes[node], *part);
            alike.clear();
            alike.extend(members.iter().map(|&member| self.moves[member as usize]));
            alike.sort_by_key(Move::ends);
            for same in alike.chunk_by(|a, b| a.ends() == b.ends()) {
                let (Move { from, to, .. }, first) = (same[0], lanes.len());
                lanes.extend(same.iter().map(|next| next.lane));
                legs.push(Leg { component, chain, node, from, to, lanes: first..lanes.len() });
            }
            self.watch.tick(4 * members.len())?;
        }
        legs.sort_by_key(|leg| (leg.component, leg.chain, leg.to));
        Ok((legs, lanes))
    }

    fn draw_bridges(mut self) -> Result<N> {
        let (legs, lanes) = self.legs()?;
        let job_of = |leg: &Leg| (leg.component, leg.chain, matches!(leg.to, End::Return(_)));
        for legs in legs.chunk_by(|a, b| job_of(a) == job_of(b)) {
            let (component, chain, must_jump) = job_of(&legs[0]);
            let component = &self.schedule.components[component];
            let chain = &component.chains[chain];
            let twins = must_jump.then(|| chain.with_twins());
            let job = bridges(component.forest, legs);
            let settings = Settings { seed: self.stream.0.next_u64(), ..self.settings };
            let locate = |bridge: usize, path: u32| {
                (legs[bridge].node, lanes[legs[bridge].lanes.start + path as usize])
            };
            let scribe = Scribe::new(component, &mut self.notebook, locate, self.watch);
            draw::listen(twins.as_ref().unwrap_or(chain), &job, settings, scribe, self.watch)?;
        }
        Ok(self.notebook)
    }
}

/// The job of some legs of one chain. A path that must jump starts from its state's twin.
fn bridges(forest: &Forest, legs: &[Leg]) -> Job {
    let mut job = Job { bridges: Vec::new(), targets: Vec::new(), draws: 0, shares: Vec::new() };
    for legs in legs.chunk_by(|a, b| a.to == b.to) {
        let (target, shift) = match legs[0].to {
            End::State(state) => (Target::single(state), 0),
            End::Target(index) => (forest.targets[index as usize].clone(), 0),
            End::Return(state) => (Target::single(state), forest.n_states as State),
        };
        for leg in legs {
            let (node, paths) = (&forest.nodes[leg.node], leg.lanes.len() as u32);
            let target = job.targets.len() as u32;
            job.bridges.push(Bridge { from: leg.from + shift, target, time: node.length() });
            job.shares.push(Share { paths, place: node.source });
            job.draws = job.draws.max(paths);
        }
        job.targets.push(target);
    }
    job
}

//! Draws the states of the nodes from the roots down, and then a bridge on each edge.
//!
//! Most edges of most histories have no jump. Where the draw of a node shows that, no bridge is
//! left to draw; where it shows a jump, the bridge is told so.

use std::ops::Range;

use rand::Rng;

use super::events::Diary;
use super::ledger::Ledger;
use super::model::Component;
use super::pruning::{Lane, Mixture, Outcome, Purpose};
use super::tasks::{Block, Schedule, Task};
use super::{Events, Forest, Model, Passage, Question};
use crate::State;
use crate::chain::Chain;
use crate::draw::{self, Bridge, Job, Listener, Method, Settings, Share, Tally};
use crate::failure::Result;
use crate::grouping::Grouping;
use crate::numerics::pick;
use crate::samplers::{Dice, Stream};
use crate::target::Target;
use crate::watch::Watch;

/// Keeps what it needs of a task's histories. All that it hears is about the last edge named.
pub(super) trait Notebook<'a> {
    /// The memory that a jump takes.
    const JUMP_BYTES: f64;

    fn turn_to(&mut self, component: &Component<'a>, node: usize, watch: &Watch) -> Result<()>;

    /// The states at the edge's start.
    fn enter(&mut self, lanes: &[Lane], states: &[Outcome], watch: &Watch) -> Result<()>;

    fn stay(&mut self, lane: Lane, state: State, length: f64);

    /// A stay of this length in each lane whose outcome is still.
    fn stay_all(&mut self, lanes: &[Lane], outcomes: &[Outcome], length: f64);

    /// `time` is from the edge's start.
    fn jump(&mut self, lane: Lane, time: f64, jump: [State; 2], watch: &Watch) -> Result<()>;
}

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

/// Writes the paths of a job into a notebook. `locate` gives the node and the lane of a path.
struct Scribe<'a, 'b, N, F> {
    component: &'b Component<'a>,
    notebook: &'b mut N,
    locate: F,
    watch: &'b Watch<'b>,
    node: usize,
    lane: Lane,
}

impl<'a, 'b, N, F: Fn(usize, u32) -> (usize, Lane)> Scribe<'a, 'b, N, F> {
    fn new(component: &'b Component<'a>, notebook: &'b mut N, locate: F, watch: &'b Watch) -> Self {
        let lane = Lane { column: 0, copy: 0, draw: 0 };
        Self { component, notebook, locate, watch, node: usize::MAX, lane }
    }

    #[inline]
    fn ordinary(&self, state: State) -> State {
        state.checked_sub(self.component.forest.n_states as State).unwrap_or(state)
    }
}

impl<'a, N: Notebook<'a>, F: Fn(usize, u32) -> (usize, Lane)> Listener for Scribe<'a, '_, N, F> {
    const JUMP_BYTES: f64 = N::JUMP_BYTES;

    #[inline]
    fn begin(&mut self, bridge: usize, path: u32) -> Result<()> {
        let node;
        (node, self.lane) = (self.locate)(bridge, path);
        if node != self.node {
            self.node = node;
            self.notebook.turn_to(self.component, node, self.watch)?;
        }
        Ok(())
    }

    #[inline]
    fn stay(&mut self, state: State, length: f64) {
        self.notebook.stay(self.lane, self.ordinary(state), length);
    }

    #[inline]
    fn jump(&mut self, time: f64, from: State, to: State) -> Result<()> {
        self.notebook.jump(self.lane, time, [self.ordinary(from), to], self.watch)
    }
}

/// A ledger, open at the cells of one edge.
struct Counter<'a> {
    ledger: Ledger<'a>,
    chain: &'a Chain,
    /// The index of a lane's cell is this, plus its copy and its draw times their strides.
    origin: usize,
    strides: [usize; 2],
}

impl<'a> Counter<'a> {
    fn new(schedule: &Schedule<'a>, question: &'a Question<'a>, task: &Task) -> Self {
        let ledger = Ledger::new(schedule.forest, question, task);
        Self { ledger, chain: &schedule.model.chains[0], origin: 0, strides: [0; 2] }
    }

    #[inline]
    fn add(&mut self, lane: Lane, index: Option<usize>, amount: f64) {
        if let Some(index) = index {
            let cell = lane.copy as usize * self.strides[0] + lane.draw as usize * self.strides[1];
            self.ledger.values[self.origin.wrapping_add(cell + index)] += amount;
        }
    }
}

impl<'a> Notebook<'a> for Counter<'a> {
    const JUMP_BYTES: f64 = 0.0;

    #[inline]
    fn turn_to(&mut self, component: &Component<'a>, node: usize, watch: &Watch) -> Result<()> {
        let start = self.ledger.strip(component, node, watch)?.start;
        let Ledger { task, question, .. } = &self.ledger;
        self.chain = component.chain(&component.forest.nodes[node], task.whole.part);
        let width = question.measure.width(self.chain);
        let keeps_copies = component.forest.keeps_copies(&question.layers);
        self.strides = [if keeps_copies { width * task.draws.len() } else { 0 }, width];
        let first =
            task.copies.start as usize * self.strides[0] + task.draws.start as usize * width;
        self.origin = start.wrapping_sub(first);
        Ok(())
    }

    fn enter(&mut self, _: &[Lane], _: &[Outcome], _: &Watch) -> Result<()> {
        Ok(())
    }

    #[inline]
    fn stay(&mut self, lane: Lane, state: State, length: f64) {
        self.add(lane, self.ledger.question.measure.of_dwell(self.chain, state), length);
    }

    fn stay_all(&mut self, lanes: &[Lane], outcomes: &[Outcome], length: f64) {
        let Some(first) = self.ledger.question.measure.of_dwell(self.chain, 0) else { return };
        for (&lane, outcome) in
            lanes.iter().zip(outcomes).filter(|(_, to)| **to != Outcome::UNDRAWN)
        {
            // Which are still cannot be predicted, so no branch asks.
            let length = length * f64::from(outcome.is_still());
            self.add(lane, Some(first + outcome.state() as usize), length);
        }
    }

    #[inline]
    fn jump(&mut self, lane: Lane, _: f64, [from, to]: [State; 2], _: &Watch) -> Result<()> {
        self.add(lane, self.ledger.question.measure.of_jump(self.chain, from, to), 1.0);
        Ok(())
    }
}

/// Which histories to draw, and how.
#[derive(Clone, Copy)]
pub struct Draws<'a> {
    pub count: u32,
    pub settings: Settings<'a>,
    /// The forest's own bridges, one for each tree, if it is no more than that. They are then
    /// drawn as `draw::sample_paths` draws them, so that a seed gives the same paths.
    pub job: Option<&'a Job>,
}

impl<'a> Forest<'a> {
    /// Adds the counts that `question` asks for to `tally`.
    pub fn sample_stats(
        &self,
        model: &Model,
        draws: Draws,
        question: &Question,
        mut tally: Tally,
        watch: &Watch,
    ) -> Result<()> {
        let schedule = Schedule::new(self, model, Purpose::Draw, watch)?;
        if let Some(inside) = schedule.narrowed_for(draws.settings.method, watch)? {
            return inside.ask(question, tally, watch, |question, tally| {
                inside.forest.sample_stats(&inside.model, draws, question, tally, watch)
            });
        }
        let post = |counter: Counter| counter.ledger.post(&mut tally, watch);
        sample(
            schedule,
            draws,
            |schedule, task| Counter::new(schedule, question, task),
            post,
            watch,
        )
    }

    /// Every jump, and with `has_starts` also the start of each unit's path.
    pub fn sample_events(
        &'a self,
        model: &'a Model,
        draws: Draws,
        has_starts: bool,
        watch: &Watch,
    ) -> Result<Events<'a>> {
        let mut events = Events::new(self, draws.count, has_starts, watch)?;
        let schedule = Schedule::new(self, model, Purpose::Draw, watch)?;
        if let Some(inside) = schedule.narrowed_for(draws.settings.method, watch)? {
            let drawn = inside.forest.sample_events(&inside.model, draws, has_starts, watch)?;
            return Ok(events.with_those_of(drawn, &inside.states));
        }
        let draws = Draws { job: draws.job.filter(|_| !has_starts), ..draws };
        if draws.job.is_none() {
            events.foresee(model, schedule.steps, has_starts, watch)?;
        }
        let open = |_: &Schedule, _: &Task| Diary::new(self, draws.count, has_starts);
        sample(schedule, draws, open, |diary| events.append(diary, watch), watch)?;
        Ok(events)
    }
}

fn sample<'a, N: Notebook<'a> + Send>(
    mut schedule: Schedule<'a>,
    Draws { count, settings, job }: Draws,
    open: impl Fn(&Schedule<'a>, &Task) -> N + Sync,
    mut take: impl FnMut(N) -> Result<()>,
    watch: &Watch,
) -> Result<()> {
    let forest = schedule.forest;
    if let Some(job) = job {
        let (trees, nodes) = (0..forest.n_trees(), 0..forest.nodes.len());
        let whole = Block { trees, nodes, part: 0, patterns: 0..1 };
        let mut notebook =
            open(&schedule, &Task { index: 0, whole, copies: 0..1, draws: 0..count });
        let locate =
            |tree, draw| (forest.roots[tree] as usize + 1, Lane { column: 0, copy: 0, draw });
        let scribe = Scribe::new(&schedule.components[0], &mut notebook, locate, watch);
        draw::listen(&schedule.model.chains[0], job, settings, scribe, watch)?;
        return take(notebook);
    }
    let tasks = schedule.drawing_tasks(count, watch)?;
    let work = |task: &Task, mixture: &mut Mixture, watch: &Watch| {
        let (notebook, stream) = (open(&schedule, task), Stream::new(settings.seed, task.index, 0));
        let (schedule, states, moves) = (&schedule, Vec::new(), Vec::new());
        Drawing { schedule, task, settings, notebook, stream, states, moves, watch }.run(mixture)
    };
    schedule.run(&tasks, watch, work, |_, notebook| take(notebook))
}

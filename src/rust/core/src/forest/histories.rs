//! Draws the unknown node states, which leaves a bridge on each edge.

use super::Forest;
use super::beliefs::Beliefs;
use crate::State;
use crate::draw::{self, Bridge, Job, Leg, Paths, Settings, Tally};
use crate::exact::{Flow, Solver};
use crate::failure::Result;
use crate::numerics::pick;
use crate::samplers::{Dice, Stream};
use crate::target::Target;
use crate::watch::Watch;

/// The part of a node's stream that draws its states. Bridges use the others.
const NODE_STATES: u32 = u32::MAX - 2;
/// Statistics are drawn in batches of at most this many node states, to bound their memory.
const BATCH_STATES: usize = 1 << 22;

impl Forest<'_> {
    pub fn sample_paths(&self, draws: u32, settings: Settings, watch: &Watch) -> Result<Paths> {
        draw::check_rows(self.by_unit.order.len() as f64 * f64::from(draws), watch)?;
        let solver = self.solver();
        let beliefs = Beliefs::new(self, &solver, false, watch)?;
        let states = self.node_states(&beliefs, &solver, draws, settings.seed, watch)?;
        draw::sample_paths(self.chain, self.bridges(states, draws, watch)?, settings, watch)
    }

    /// Adds the jumps and dwell times of each of its draws to `tally`.
    pub fn sample_stats(
        &self,
        mut settings: Settings,
        mut tally: Tally,
        watch: &Watch,
    ) -> Result<()> {
        let solver = self.solver();
        let beliefs = Beliefs::new(self, &solver, false, watch)?;
        let batch = if self.open.is_empty() {
            i32::MAX as usize
        } else {
            (BATCH_STATES / self.open.len()).max(1)
        };
        for tally in tally.blocks(batch as u32) {
            let draws = (tally.dwell.len() / tally.n_states) as u32;
            let states = self.node_states(&beliefs, &solver, draws, settings.seed, watch)?;
            draw::sample_stats(
                self.chain,
                &self.bridges(states, draws, watch)?,
                settings,
                tally,
                watch,
            )?;
            settings.seed = settings.seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
        }
        Ok(())
    }

    /// For each open node, its state in each draw.
    fn node_states(
        &self,
        beliefs: &Beliefs,
        solver: &Solver,
        draws: u32,
        seed: u64,
        watch: &Watch,
    ) -> Result<Vec<Vec<State>>> {
        let mut states = vec![Vec::new(); self.nodes.len()];
        // The law of the current node's state, for each state of its parent that has come up.
        let mut laws: Vec<(State, Vec<(State, f64)>)> = Vec::new();
        for node in self.open.iter().map(|&node| node as usize) {
            let stream = &mut Stream::new(seed, node, NODE_STATES);
            let mut flow = Flow::new(solver, beliefs.target(node), watch);
            let parent = self.nodes[node].parent.map(|parent| parent as usize);
            let mut drawn = watch.filled(draws as usize, 0)?;
            laws.clear();
            for (draw, state) in drawn.iter_mut().enumerate() {
                let from = parent.map_or(0, |parent| self.state_in(&states, parent, draw));
                let position = laws.partition_point(|&(known, _)| known < from);
                if laws.get(position).is_none_or(|&(known, _)| known != from) {
                    let law = if parent.is_some() {
                        flow.send(&[(from, 1.0)], self.nodes[node].length(), None)
                            .map_err(|failure| failure.at(node))?;
                        flow.sweep(None)?
                    } else {
                        beliefs.root_law(node)
                    };
                    laws.insert(position, (from, law));
                }
                *state = pick(laws[position].1.iter().copied(), stream.uniform());
                watch.tick(4)?;
            }
            states[node] = drawn;
        }
        Ok(states)
    }

    /// The state in one draw of a node that has children.
    #[inline]
    fn state_in(&self, states: &[Vec<State>], node: usize, draw: usize) -> State {
        if self.is_open[node] { states[node][draw] } else { self.known_state(node) }
    }

    /// One bridge for each edge and each pair of endpoints that was drawn for it.
    fn bridges(&self, states: Vec<Vec<State>>, draws: u32, watch: &Watch) -> Result<Job> {
        // Target number `offset + state` is that state alone.
        let mut targets = self.targets.clone();
        let offset = targets.len() as u32;
        if !self.open.is_empty() {
            targets.extend(self.chain.states().map(Target::single));
        }
        let (mut bridges, mut legs, mut listed) = (Vec::new(), Vec::new(), Vec::new());
        let mut ends: Vec<(State, u32, u32)> = Vec::new();
        for node in self.by_unit.order.iter().map(|&node| node as usize) {
            let (edge, parent) = (&self.nodes[node], self.parent(node));
            let is_fixed = !self.is_open[node] && !self.is_open[parent];
            let varied = if is_fixed { 1 } else { draws };
            ends.clear();
            watch.reserve(&mut ends, varied as usize)?;
            ends.extend((0..varied).map(|draw| {
                let target = if self.is_open[node] {
                    offset + states[node][draw as usize]
                } else {
                    edge.evidence
                };
                (self.state_in(&states, parent, draw as usize), target, draw)
            }));
            ends.sort_by_key(|&(from, target, _)| (from, target));
            watch.tick(4 * ends.len())?;
            for alike in ends.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
                let mut leg = Leg {
                    node: node as u32,
                    unit: edge.unit,
                    start: edge.start,
                    end: edge.end,
                    draws: None,
                };
                if alike.len() < ends.len() {
                    leg.draws = Some(listed.len()..listed.len() + alike.len());
                    watch.reserve(&mut listed, alike.len())?;
                    listed.extend(alike.iter().map(|&(_, _, draw)| draw));
                }
                watch.reserve(&mut legs, 1)?;
                watch.reserve(&mut bridges, 1)?;
                legs.push(leg);
                bridges.push(Bridge { from: alike[0].0, target: alike[0].1, time: edge.length() });
            }
        }
        watch.afford(Job::BRIDGE_BYTES * bridges.len() as f64)?;
        Ok(Job { bridges, targets, draws, legs, listed })
    }
}

//! Panels and trees as one problem: a forest whose nodes carry what was observed.
//!
//! A node is *open* if it has children and its state is unknown. All other nodes cut the
//! problem in parts, so the edges into them are bridges to fixed targets, which share tables.

mod beliefs;
mod expect;
mod histories;

use crate::State;
use crate::chain::Chain;
use crate::draw::Job;
use crate::exact::Solver;
use crate::failure::{Cause, Result, require};
use crate::grouping::Grouping;
use crate::target::Target;
use crate::watch::Watch;

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub parent: Option<u32>,
    /// An index into the forest's targets: the likelihood of what was observed here, by state.
    /// At a root it includes the prior.
    pub evidence: u32,
    /// The unit of the edge from the parent, and the times at that edge's ends. The edges of a
    /// unit must follow one another, in the order of their nodes.
    pub unit: u32,
    pub start: f64,
    pub end: f64,
}

impl Node {
    fn length(&self) -> f64 {
        self.end - self.start
    }
}

pub struct Forest<'a> {
    chain: &'a Chain,
    nodes: Vec<Node>,
    targets: Vec<Target>,
    by_unit: Grouping,
    pub n_units: usize,
    is_open: Vec<bool>,
    /// The open nodes, each after its ancestors.
    open: Vec<u32>,
}

impl<'a> Forest<'a> {
    pub fn new(
        chain: &'a Chain,
        nodes: Vec<Node>,
        targets: Vec<Target>,
        watch: &Watch,
    ) -> Result<Self> {
        targets.iter().try_for_each(|target| target.check(chain))?;
        let exists = |index: u32| (index as usize) < nodes.len();
        let mut is_open = vec![false; nodes.len()];
        for node in &nodes {
            let is_known = (node.evidence as usize) < targets.len()
                && exists(node.unit)
                && node.parent.is_none_or(exists);
            require(is_known, Cause::Malformed)?;
            chain.check_time(node.length())?;
        }
        for parent in nodes.iter().filter_map(|node| node.parent) {
            let evidence = &targets[nodes[parent as usize].evidence as usize];
            require(evidence.entered.is_none() && !evidence.states.is_empty(), Cause::Malformed)?;
            is_open[parent as usize] = evidence.only_state().is_none();
        }
        let edges =
            nodes.iter().enumerate().filter_map(|(index, node)| Some((index, node, node.parent?)));

        let children =
            Grouping::new(nodes.len(), edges.clone().map(|(index, _, parent)| (index, parent)));
        let mut order: Vec<u32> = (0..)
            .zip(&nodes)
            .filter(|(_, node)| node.parent.is_none())
            .map(|(index, _)| index)
            .collect();
        let mut next = 0;
        while next < order.len() {
            order.extend_from_slice(children.members(order[next] as usize));
            next += 1;
        }
        require(order.len() == nodes.len(), Cause::Malformed)?;
        order.retain(|&node| is_open[node as usize]);
        let states: usize = order
            .iter()
            .map(|&node| targets[nodes[node as usize].evidence as usize].states.len())
            .sum();
        watch.afford(32.0 * states as f64)?;

        let n_units = edges.clone().map(|(_, node, _)| node.unit as usize + 1).max().unwrap_or(0);
        let by_unit = Grouping::new(n_units, edges.map(|(index, node, _)| (index, node.unit)));
        let follows = |pair: &[u32]| nodes[pair[1] as usize].parent == Some(pair[0]);
        let is_path = |unit| {
            !by_unit.members(unit).is_empty() && by_unit.members(unit).windows(2).all(follows)
        };
        require(n_units > 0 && (0..n_units).all(is_path), Cause::Malformed)?;
        Ok(Self { chain, nodes, targets, by_unit, n_units, is_open, open: order })
    }

    /// Bridge i becomes node i, under a root for its start.
    pub fn from_bridges(chain: &'a Chain, job: Job, watch: &Watch) -> Result<Self> {
        let Job { bridges, mut targets, .. } = job;
        let mut roots: Vec<Option<u32>> = vec![None; chain.n_states()];
        let mut starts = Vec::new();
        let mut nodes: Vec<Node> = Vec::with_capacity(bridges.len() + chain.n_states());
        for (unit, bridge) in (0..).zip(&bridges) {
            let root = *roots[bridge.from as usize].get_or_insert_with(|| {
                starts.push(bridge.from);
                (bridges.len() + starts.len() - 1) as u32
            });
            nodes.push(Node {
                parent: Some(root),
                evidence: bridge.target,
                unit,
                start: 0.0,
                end: bridge.time,
            });
        }
        for from in starts {
            nodes.push(Node {
                parent: None,
                evidence: targets.len() as u32,
                unit: 0,
                start: 0.0,
                end: 0.0,
            });
            targets.push(Target::single(from));
        }
        Self::new(chain, nodes, targets, watch)
    }

    fn evidence(&self, node: usize) -> &Target {
        &self.targets[self.nodes[node].evidence as usize]
    }

    /// The parent of a node that has one.
    fn parent(&self, node: usize) -> usize {
        self.nodes[node].parent.expect("an edge has a parent") as usize
    }

    /// The state of a parent that is not open.
    fn known_state(&self, parent: usize) -> State {
        self.evidence(parent).states[0]
    }

    /// The nodes at the end of an edge that are not open, by their evidence.
    fn fixed_edges(&self) -> Grouping {
        let edges = self
            .by_unit
            .order
            .iter()
            .map(|&node| node as usize)
            .filter(|&node| !self.is_open[node]);
        Grouping::new(self.targets.len(), edges.map(|node| (node, self.nodes[node].evidence)))
    }

    fn solver(&self) -> Solver<'a> {
        let longest = self.nodes.iter().map(Node::length).fold(0.0, f64::max);
        Solver::new(self.chain, longest, self.targets.len() + self.open.len(), self.nodes.len())
    }
}

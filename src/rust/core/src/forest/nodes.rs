//! The nodes of a forest, each with the edge into it.

use std::ops::Range;

use super::obstype::ObservationType;
use super::sites::Sites;
use crate::base::{Cause, Result, require};
use crate::chain::{Bridge, EndLikelihood};

#[derive(Clone, Copy, Debug)]
pub enum Evidence {
    /// An index into the forest's endpoints: the likelihood of what was observed, by state.
    Observation(u32),
    /// A sequence of the alignment, which has an endpoint for each site. Only a leaf has one.
    Sequence(u32),
}

/// A node, and the edge into it.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    /// The nodes of a tree are in preorder. `Node::NO_PARENT` begins the next tree.
    pub parent: u32,
    pub evidence: Evidence,
    pub obstype: ObservationType,
    pub regime: u32,
    /// The edges of a unit are one path, so each is the child of the one before.
    pub unit: u32,
    /// The times at the edge's ends, on its unit's clock.
    pub start: f64,
    pub end: f64,
    /// The caller's number for the node, which a failure names.
    pub source: u32,
}

impl Node {
    pub const NO_PARENT: u32 = u32::MAX;

    #[inline]
    pub(crate) fn parent(&self) -> Option<usize> {
        (self.parent != Self::NO_PARENT).then_some(self.parent as usize)
    }

    #[inline]
    pub(crate) fn length(&self) -> f64 {
        self.end - self.start
    }
}

/// What was observed. It does not depend on the rates.
pub struct Forest<'a> {
    pub(crate) n_states: usize,
    pub(crate) nodes: Vec<Node>,
    pub(crate) observations: Vec<EndLikelihood>,
    /// The first node of each tree, and then the number of nodes.
    pub(crate) roots: Vec<u32>,
    /// How many independent copies each tree stands for, whose units are numbered in turn.
    /// Empty if each is one.
    pub(crate) counts: Vec<u32>,
    pub(crate) sites: Option<Sites<'a>>,
    /// The regimes of the edges. Each part of an alignment has that many of its own.
    pub(crate) n_regimes: usize,
    /// Whether each node has children and an unknown state. All other nodes cut the problem in
    /// parts, so the edges into them are bridges to fixed endpoints.
    pub(crate) is_open: Vec<bool>,
    pub(crate) n_units: usize,
    /// Whether its states are already those of a projection.
    pub(crate) is_truncated: bool,
}

impl<'a> Forest<'a> {
    pub fn new(
        n_states: usize,
        nodes: Vec<Node>,
        observations: Vec<EndLikelihood>,
        counts: Vec<u32>,
        sites: Option<Sites<'a>>,
    ) -> Result<Self> {
        observations.iter().try_for_each(|observed| observed.check(n_states))?;
        let (mut roots, mut is_open) = (Vec::new(), vec![false; nodes.len()]);
        let (mut n_units, mut n_regimes) = (0, 1);
        for (index, node) in nodes.iter().enumerate() {
            let has_evidence = match node.evidence {
                Evidence::Observation(observed) => (observed as usize) < observations.len(),
                Evidence::Sequence(tip) => sites.as_ref().is_some_and(|sites| sites.has(tip)),
            };
            require(
                has_evidence && (0.0..f64::INFINITY).contains(&node.length()),
                Cause::Malformed,
            )?;
            let Some(parent) = node.parent() else {
                roots.push(index as u32);
                continue;
            };
            require(roots.last() <= Some(&node.parent) && parent < index, Cause::Malformed)?;
            require(nodes[parent + 1].parent == node.parent, Cause::Malformed)?;
            let Evidence::Observation(above) = nodes[parent].evidence else {
                return Err(Cause::Malformed.into());
            };
            is_open[parent] = observations[above as usize].only_state().is_none();
            let count = counts.get(roots.len() - 1).map_or(1, |&count| count as usize);
            n_units = n_units.max(node.unit as usize + count);
            n_regimes = n_regimes.max(node.regime as usize + 1);
        }
        let has_counts = counts.is_empty() || (counts.len() == roots.len() && !counts.contains(&0));
        let is_one_tree = sites.is_none() || (roots.len() == 1 && counts.is_empty());
        roots.push(nodes.len() as u32);
        let has_edges = n_units > 0 && roots.windows(2).all(|tree| tree[1] - tree[0] > 1);
        require(has_counts && is_one_tree && has_edges, Cause::Malformed)?;
        Ok(Self {
            n_states,
            nodes,
            observations,
            roots,
            counts,
            sites,
            n_regimes,
            is_open,
            n_units,
            is_truncated: false,
        })
    }

    /// Each bridge becomes a tree of one edge.
    pub fn from_bridges(
        n_states: usize,
        bridges: &[Bridge],
        mut observations: Vec<EndLikelihood>,
        counts: Vec<u32>,
    ) -> Result<Self> {
        let mut starts = vec![None; n_states];
        let mut nodes = Vec::with_capacity(2 * bridges.len());
        let mut unit = 0;
        for (source, bridge) in (0..).zip(bridges) {
            let start = starts.get_mut(bridge.from as usize).ok_or(Cause::Malformed)?;
            let start = *start.get_or_insert_with(|| {
                observations.push(EndLikelihood::single(bridge.from));
                observations.len() as u32 - 1
            });
            let root = Node {
                parent: Node::NO_PARENT,
                evidence: Evidence::Observation(start),
                obstype: ObservationType::AnyPath,
                regime: 0,
                unit,
                start: 0.0,
                end: 0.0,
                source,
            };
            let evidence = Evidence::Observation(bridge.endpoint);
            nodes.extend([root, Node { parent: 2 * source, evidence, end: bridge.time, ..root }]);
            unit += counts.get(source as usize).unwrap_or(&1);
        }
        Self::new(n_states, nodes, observations, counts, None)
    }

    /// For data that have more regimes than their edges use.
    pub fn with_regimes(self, n_regimes: usize) -> Self {
        Self { n_regimes: self.n_regimes.max(n_regimes), ..self }
    }

    /// A node's first child comes straight after it.
    #[inline]
    pub(crate) fn is_leaf(&self, node: usize) -> bool {
        self.nodes.get(node + 1).is_none_or(|next| next.parent as usize != node)
    }

    pub(crate) fn n_trees(&self) -> usize {
        self.roots.len() - 1
    }

    pub(crate) fn n_sites(&self) -> usize {
        self.sites.as_ref().map_or(1, Sites::len)
    }

    #[inline]
    pub(crate) fn nodes_of(&self, trees: Range<usize>) -> Range<usize> {
        self.roots[trees.start] as usize..self.roots[trees.end] as usize
    }

    /// The patterns of each part of an alignment. Other data have one pattern.
    pub(crate) fn parts(&self) -> &[Range<usize>] {
        self.sites.as_ref().map_or(std::slice::from_ref(&(0..1)), Sites::parts)
    }

    /// The independent histories that share a tree's data: sites with one pattern, by their place
    /// among all sites in the order of the patterns, or else the copies of a counted tree.
    #[inline]
    pub(crate) fn copies(&self, tree: usize, pattern: usize) -> Range<u32> {
        match &self.sites {
            Some(sites) => sites.with_pattern(pattern),
            None => 0..self.counts.get(tree).copied().unwrap_or(1),
        }
    }

    /// What a tree with a pattern counts for in a sum over its copies.
    #[inline]
    pub(crate) fn weight(&self, tree: usize, pattern: usize) -> f64 {
        let weight = self.sites.as_ref().and_then(|sites| sites.weight(pattern));
        weight.unwrap_or_else(|| self.copies(tree, pattern).len() as f64)
    }

    /// The index of a node's endpoint.
    #[inline(always)]
    pub(crate) fn evidence(&self, node: usize, pattern: usize) -> usize {
        match self.nodes[node].evidence {
            Evidence::Observation(observed) => observed as usize,
            Evidence::Sequence(tip) => {
                self.sites.as_ref().expect("a sequence has sites").label(tip, pattern)
            }
        }
    }

    #[inline]
    pub(crate) fn observed(&self, node: usize, pattern: usize) -> &EndLikelihood {
        &self.observations[self.evidence(node, pattern)]
    }
}

//! The pass from the tips up, which gives each node its partial likelihoods.

use super::evidence::ObservedVectors;
use super::kernels::gather;
use super::matrices::Matrices;
use super::partials::Partials;
use super::repeats::Repeats;
use super::shape::Shape;
use crate::base::{Limits, Result};
use crate::forest::{Codes, Component, Evidence};
use crate::num::{Extended, MULTIPLY, Quads, SET, product};
use crate::pruning::pruner::Purpose;
use crate::pruning::task::Block;

pub struct MatrixPruner<'a> {
    pub component: Component<'a>,
    pub purpose: Purpose<'a>,
    pub shape: Shape,
    /// The task that the matrices are for, and the block that was last pruned.
    pub loaded: Option<Block>,
    pub block: Block,
    pub matrices: Matrices,
    pub partials: Partials,
    pub repeats: Option<Repeats>,
    pub evidence: ObservedVectors,
    /// Laid out as the matrices: see `counts`.
    pub derivatives: Quads,
    pub rewards: Quads,
    /// For each column, the likelihood of all below one edge by the state at its start.
    pub message: Quads,
    /// For each column, the partial likelihoods of one sequence.
    pub tip_partials: Quads,
    /// Scratch space: for one matrix, and of any size.
    pub square: Quads,
    pub scratch: Quads,
    /// The replicates that may jump on one edge, with their uniform numbers.
    pub candidates: Vec<(usize, f64)>,
}

impl<'a> MatrixPruner<'a> {
    pub fn new(component: Component<'a>, purpose: Purpose<'a>) -> Self {
        let (forest, shape) = (component.forest, Shape::new(component.forest.n_states));
        Self {
            component,
            purpose,
            shape,
            loaded: None,
            block: Block::default(),
            matrices: Matrices::new(forest, shape),
            partials: Partials::default(),
            repeats: Repeats::new(shape, forest.sites.is_some()),
            evidence: ObservedVectors::default(),
            derivatives: Quads::default(),
            rewards: Quads::default(),
            message: Quads::default(),
            tip_partials: Quads::default(),
            square: Quads::default(),
            scratch: Quads::default(),
            candidates: Vec::new(),
        }
    }

    #[inline]
    pub fn codes(&self, node: usize) -> Option<Codes<'a>> {
        let forest = self.component.forest;
        let Evidence::Sequence(tip) = forest.nodes[node].evidence else { return None };
        Some(forest.sites.as_ref()?.codes(tip, self.block.patterns.clone()))
    }

    /// Gives a node its slot, if it has none. Where its evidence is blank and `may_stay_empty`,
    /// nothing is written there, and this returns `true`.
    #[inline]
    pub fn open(&mut self, node: usize, may_stay_empty: bool, limits: &Limits) -> Result<bool> {
        if self.partials.has(node) {
            return Ok(false);
        }
        let Component { forest, priors, .. } = self.component;
        let prior = priors.get(self.block.part).filter(|_| forest.nodes[node].parent().is_none());
        let evidence = forest.evidence(node, 0);
        self.partials.assign(node, limits)?;
        if let Some(repeats) = &mut self.repeats {
            repeats.open(self.partials.slot(node), self.block.columns());
        }
        let key = evidence * (priors.len() + 1) + prior.map_or(0, |_| self.block.part + 1);
        let (vector, own) =
            self.evidence.get(key, (&forest.observations[evidence], prior), self.shape, limits)?;
        if may_stay_empty && own.is_blank {
            return Ok(true);
        }
        self.partials.fill(node, vector, own).map(|()| false)
    }

    /// Puts the message of the edge into `node` into a `parent`, or else into `message`.
    #[inline]
    pub fn edge_message<const MODE: u8>(
        &mut self,
        node: usize,
        parent: Option<usize>,
        limits: &Limits,
    ) -> Result<()> {
        let codes = self.codes(node);
        let Self { matrices, partials, shape, message, repeats, .. } = self;
        let matrix = &matrices.entries[matrices.span(node, shape.width)];
        if let Some(codes) = codes {
            let out = parent.map_or(&mut message[..], |parent| partials.of_mut(parent));
            gather::<MODE>(codes, &matrices.labels.rows, matrix, shape.width, out);
            return Ok(());
        }
        let slot = partials.slot(node);
        let (below, out) = match parent {
            Some(parent) => partials.pair(node, parent),
            None => (partials.of(node), &mut message[..]),
        };
        if let Some(repeats) = repeats {
            return repeats.product::<MODE>((slot, below), matrix, *shape, out, limits);
        }
        product::<MODE>(shape.rows(below), matrix, shape.width, out);
        Ok(())
    }

    pub fn load_tip_partials(&mut self, codes: Codes) {
        let labels = &self.matrices.labels;
        gather::<SET>(codes, &labels.rows, &labels.table, self.shape.width, &mut self.tip_partials);
    }

    /// Multiplies the edge into `node` into its parent.
    #[inline]
    pub fn multiply_into_parent(
        &mut self,
        node: usize,
        parent: usize,
        limits: &Limits,
    ) -> Result<()> {
        let codes = self.codes(node);
        if codes.is_none() {
            self.open(node, false, limits)?;
        }
        let is_empty = self.open(parent, true, limits)?;
        let edge = self.matrices.edge(node);
        let factors = [(!is_empty).then_some(parent), codes.is_none().then_some(node)];
        self.partials.prevent_underflow(factors, parent, edge.floor)?;
        if edge.scale != 1.0 {
            self.partials.rescale_all(edge.scale.into());
        }
        if let Some(repeats) = &mut self.repeats {
            match codes {
                Some(codes) => repeats.split(self.partials.slot(parent), codes),
                None => repeats.inherit(self.partials.slot(parent), self.partials.slot(node)),
            }
        }
        if is_empty {
            self.edge_message::<SET>(node, Some(parent), limits)
        } else {
            self.edge_message::<MULTIPLY>(node, Some(parent), limits)
        }
    }

    /// Writes the likelihood of each item.
    pub fn upward_pass(
        &mut self,
        block: &Block,
        likelihoods: &mut [Extended],
        limits: &Limits,
    ) -> Result<()> {
        let (forest, shape) = (self.component.forest, self.shape);
        self.block = block.clone();
        self.partials.reset(shape, block);
        if !matches!(self.purpose, Purpose::Likelihood) {
            self.message.resize(block.columns() * shape.width, limits)?;
            self.tip_partials.resize(block.columns() * shape.width, limits)?;
            self.square.resize(shape.size(), limits)?;
        }
        let mut trees = likelihoods.chunks_exact_mut(block.columns());
        for node in block.nodes.clone().rev() {
            limits.tick(block.columns() * shape.size() / 4 + 8)?;
            if let Some(parent) = forest.nodes[node].parent() {
                self.multiply_into_parent(node, parent, limits)?;
            } else {
                let partials = &mut self.partials;
                let tree_scale = std::mem::replace(&mut partials.scale, Extended::ONE);
                let is_scaled = std::mem::take(&mut partials.is_scaled);
                let columns =
                    partials.of(node).chunks_exact(shape.width).zip(&partials.column_scales);
                let items = trees.next_back().expect("each root has its items");
                for (likelihood, (column, &scale)) in items.iter_mut().zip(columns) {
                    let sums = column.iter().map(|quad| (quad[0] + quad[2]) + (quad[1] + quad[3]));
                    let sum = Extended::from(sums.sum::<f64>());
                    *likelihood = if is_scaled { tree_scale * scale * sum } else { sum };
                }
                if is_scaled {
                    partials.column_scales.fill(Extended::ONE);
                }
            }
            if matches!(self.purpose, Purpose::Likelihood) && self.partials.has(node) {
                self.partials.release(node);
            }
        }
        Ok(())
    }
}

//! The matrix of each edge of a task, transposed.

use std::ops::Range;

use super::powers::{Powers, SMALLEST_ENTRY};
use super::shape::Shape;
use crate::base::{Cause, Limits, Result, require};
use crate::forest::{Component, Evidence, Forest, ObservationType};
use crate::num::{Quad, Quads, SET, product};
use crate::pruning::task::Block;

/// An alignment's labels as rows of a table: one for each state, and then one for each label that
/// allows several. The matrix of an edge into a sequence has all these rows.
#[derive(Default)]
pub struct LabelRows {
    /// The row for each code.
    pub rows: Vec<u32>,
    /// In each row, 1 for the states that it allows.
    pub table: Vec<Quad>,
    pub n_rows: usize,
}

impl LabelRows {
    pub fn new(forest: &Forest, shape: Shape) -> Self {
        let Some(sites) = &forest.sites else { return Self::default() };
        let mut sets: Vec<Vec<u32>> = (0..shape.states as u32).map(|state| vec![state]).collect();
        let mut rows = vec![u32::MAX];
        for observed in &forest.observations[..sites.n_labels] {
            rows.push(observed.only_state().unwrap_or_else(|| {
                sets.push(observed.states.clone());
                sets.len() as u32 - 1
            }));
        }
        let mut table = vec![[0.0; 4]; sets.len() * shape.width];
        for (row, set) in table.as_flattened_mut().chunks_mut(shape.stride()).zip(&sets) {
            set.iter().for_each(|&state| row[state as usize] = 1.0);
        }
        Self { rows, table, n_rows: sets.len() }
    }

    /// Completes the rows of a matrix whose rows for the states are there.
    pub fn extend(&self, shape: Shape, matrix: &mut [Quad], width: usize) {
        let (states, sets) = matrix.split_at_mut(shape.states * width);
        if !sets.is_empty() {
            product::<SET>(shape.rows(&self.table[shape.size()..]), states, width, sets);
        }
    }
}

#[derive(Clone, Default)]
pub struct EdgeMatrix {
    /// Its rows, of all edges' rows, and its Poisson weights.
    pub rows: Range<usize>,
    pub weights: Range<usize>,
    /// A bound below its positive entries.
    pub floor: f64,
    /// What they were divided by, to keep the sums of the rows within 1.
    pub scale: f64,
}

#[derive(Default)]
pub struct Matrices {
    pub labels: LabelRows,
    pub powers: Powers,
    first_node: usize,
    edges: Vec<EdgeMatrix>,
    /// The nodes at the ends of the edges, by chain.
    pub order: Vec<u32>,
    pub entries: Quads,
    pub weights: Vec<f64>,
}

impl Matrices {
    pub fn new(forest: &Forest, shape: Shape) -> Self {
        Self { labels: LabelRows::new(forest, shape), ..Self::default() }
    }

    #[inline]
    pub fn edge(&self, node: usize) -> &EdgeMatrix {
        &self.edges[node - self.first_node]
    }

    /// Where an edge's matrix is among those of all edges, if each row is `width` wide.
    #[inline]
    pub fn span(&self, node: usize, width: usize) -> Range<usize> {
        let rows = &self.edge(node).rows;
        rows.start * width..rows.end * width
    }

    pub fn load(&mut self, component: &Component, block: &Block, limits: &Limits) -> Result<()> {
        let (nodes, part) = (&component.forest.nodes, block.part);
        let shape = Shape::new(component.forest.n_states);
        self.first_node = block.nodes.start;
        self.order.clear();
        self.edges.clear();
        self.weights.clear();
        let mut n_rows = 0;
        for (index, node) in block.nodes.clone().zip(&nodes[block.nodes.clone()]) {
            let rows = match (node.parent(), node.evidence) {
                (None, _) => 0,
                (_, Evidence::Observation(_)) => shape.states,
                (_, Evidence::Sequence(_)) => self.labels.n_rows,
            };
            self.edges.push(EdgeMatrix { rows: n_rows..n_rows + rows, ..EdgeMatrix::default() });
            self.order.extend(node.parent().map(|_| index as u32));
            n_rows += rows;
        }
        if component.chains.len() > 1 {
            self.order.sort_by_key(|&node| nodes[node as usize].regime);
        }
        self.entries.resize(n_rows * shape.width, limits)?;
        for index in self.order.iter().map(|&index| index as usize) {
            let (node, edge) = (&nodes[index], &mut self.edges[index - self.first_node]);
            let (chain, obstype) = (component.chain(node, part), component.obstype(node, part));
            let matrix =
                &mut self.entries[edge.rows.start * shape.width..edge.rows.end * shape.width];
            if obstype == ObservationType::AnyPath {
                self.powers.select(component.chain_index(node, part), chain, limits)?;
                let first = self.weights.len();
                edge.floor =
                    self.powers.poisson_weights(chain, node.length(), &mut self.weights, limits)?;
                (edge.weights, edge.scale) = (first..self.weights.len(), 1.0);
                self.powers.sum(&self.weights[first..], &mut matrix[..shape.size()], limits)?;
            } else {
                edge.scale = match obstype {
                    ObservationType::Jump => chain.uniformization_rate,
                    ObservationType::JumpOrStay => 1.0 + chain.uniformization_rate,
                    _ => 1.0,
                };
                edge.floor = 1.0;
                matrix.fill([0.0; 4]);
                for from in chain.states() {
                    for (to, likelihood) in obstype.ends(chain, from, node.length()) {
                        let entry = likelihood.to_f64() / edge.scale;
                        matrix.as_flattened_mut()[shape.index(from, to)] = entry;
                        edge.floor = edge.floor.min(entry);
                    }
                }
                require(edge.floor >= SMALLEST_ENTRY, Cause::OutOfRange)?;
            }
            self.labels.extend(shape, matrix, shape.width);
        }
        Ok(())
    }
}

//! The pass from the tips up, which gives each node its partial likelihoods.

use super::edge_solver::EdgeSolver;
use crate::base::{Grouping, Limits, Result};
use crate::chain::EndLikelihood;
use crate::expm::{ExpectedStats, Solver};
use crate::forest::{Component, Node, ObservationType};
use crate::num::Extended;
use crate::pruning::task::Block;

/// A *cell* is one node in one column of the block.
pub struct VectorPruner<'a> {
    pub component: Component<'a>,
    pub needs_likelihood: bool,
    pub block: Block,
    /// For each of the component's chains that the task uses.
    pub solvers: Vec<Option<Solver<'a>>>,
    /// For each node, its tree's place in the block.
    pub trees: Vec<u32>,
    /// The cells at the end of an edge that are not open, by endpoint and observation type, and
    /// then by chain.
    pub fixed: Grouping,
    pub open: Vec<u32>,
    /// For an open cell, the partial likelihood of each state of its evidence.
    pub partials: Vec<Vec<Extended>>,
    /// Each item that became impossible, and the edge at which it did.
    pub impossible_edges: Vec<(usize, usize)>,
    /// For each chain, what is counted but not yet in an accumulator, with one of its edges.
    pub stats: Vec<Option<(ExpectedStats, usize)>>,
}

impl<'a> VectorPruner<'a> {
    pub fn new(component: Component<'a>, needs_likelihood: bool) -> Self {
        let (block, solvers, trees, fixed, open, partials, impossible_edges, stats) =
            Default::default();
        Self {
            component,
            needs_likelihood,
            block,
            solvers,
            trees,
            fixed,
            open,
            partials,
            impossible_edges,
            stats,
        }
    }

    #[inline]
    pub fn cell(&self, node: usize, column: usize) -> usize {
        (node - self.block.nodes.start) * self.block.columns() + column
    }

    /// The node and the column of a cell.
    #[inline]
    pub fn locate(&self, cell: u32) -> (usize, usize) {
        let (cell, columns) = (cell as usize, self.block.columns());
        let (node, column) =
            if columns == 1 { (cell, 0) } else { (cell / columns, cell % columns) };
        (self.block.nodes.start + node, column)
    }

    #[inline]
    pub fn item(&self, node: usize, column: usize) -> usize {
        self.trees[node - self.block.nodes.start] as usize * self.block.columns() + column
    }

    #[inline]
    pub fn evidence(&self, node: usize, column: usize) -> &'a EndLikelihood {
        self.component.forest.observed(node, self.block.patterns.start + column)
    }

    /// All that is known at and below a node.
    pub fn partial_likelihood(&self, node: usize, column: usize) -> EndLikelihood {
        let evidence = self.evidence(node, column);
        if !self.component.forest.is_open[node] {
            return evidence.clone();
        }
        let partials = self.partials[self.cell(node, column)].iter().copied();
        EndLikelihood::from_extended(evidence.states.iter().copied().zip(partials))
    }

    pub fn solver(&self, node: &Node) -> &Solver<'a> {
        let solver = &self.solvers[self.component.chain_index(node, self.block.part)];
        solver.as_ref().expect("each of the task's edges has a solver")
    }

    pub fn edge_solver<'b>(
        &'b self,
        node: usize,
        column: usize,
        limits: &'b Limits,
    ) -> EdgeSolver<'b> {
        let edge = &self.component.forest.nodes[node];
        let observed = self.partial_likelihood(node, column);
        EdgeSolver::new(self.solver(edge), edge.obstype, observed, limits)
    }

    /// The runs of fixed cells that can share an `EdgeSolver`.
    pub fn alike(&self) -> impl Iterator<Item = &[u32]> {
        let chain = |&cell: &u32| self.component.forest.nodes[self.locate(cell).0].regime;
        let is_one_chain = self.component.chains.len() == 1;
        self.fixed.groups().flat_map(move |(_, cells)| {
            cells.chunk_by(move |a, b| is_one_chain || chain(a) == chain(b))
        })
    }

    /// Sorts the block's cells into `fixed` and `open`.
    pub fn lay_out(&mut self, limits: &Limits) -> Result<()> {
        let (forest, block) = (self.component.forest, &self.block);
        let n_cells = block.nodes.len() * block.columns();
        limits.afford(48.0 * n_cells as f64)?;
        let mut fixed = Vec::with_capacity(n_cells);
        self.open.clear();
        for node in block.nodes.clone() {
            let (edge, first) = (&forest.nodes[node], self.cell(node, 0) as u32);
            if forest.is_open[node] {
                self.open.extend(first..first + block.columns() as u32);
            } else if edge.parent().is_some() {
                let key = |pattern| {
                    ObservationType::COUNT * forest.evidence(node, pattern) + edge.obstype as usize
                };
                fixed.extend(
                    (first..).zip(block.patterns.clone().map(|pattern| key(pattern) as u32)),
                );
            }
        }
        let keys = fixed.iter().map(|&(cell, key)| (cell as usize, key));
        let mut fixed = Grouping::new(ObservationType::COUNT * forest.observations.len(), keys);
        if self.component.chains.len() > 1 {
            fixed.sort_members(|cell| forest.nodes[self.locate(cell).0].regime);
        }
        self.fixed = fixed;
        self.partials.resize(if self.open.is_empty() { 0 } else { n_cells }, Vec::new());
        let states = |&cell: &u32| {
            let (node, column) = self.locate(cell);
            self.evidence(node, column).states.len() as f64
        };
        limits.afford(32.0 * self.open.iter().map(states).sum::<f64>())
    }

    /// A node's evidence, with the prior if it is a root.
    pub fn own_likelihoods(
        &self,
        node: usize,
        column: usize,
    ) -> impl Iterator<Item = Extended> + use<'a> {
        let (evidence, Component { forest, priors, .. }) =
            (self.evidence(node, column), self.component);
        let prior = priors.get(self.block.part).filter(|_| forest.nodes[node].parent().is_none());
        evidence.entries().map(move |(state, weight)| {
            let own = weight * evidence.scale;
            prior.map_or(own, |prior| own * prior.weight(state) * prior.scale)
        })
    }

    /// Writes the likelihood of each item.
    pub fn upward_pass(
        &mut self,
        block: &Block,
        likelihoods: &mut [Extended],
        limits: &Limits,
    ) -> Result<()> {
        let forest = self.component.forest;
        self.block = block.clone();
        self.lay_out(limits)?;
        let partials = std::mem::take(&mut self.partials);
        let mut upward = UpwardPass { partials, known: likelihoods, impossible_edges: Vec::new() };
        for &cell in &self.open {
            let (node, column) = self.locate(cell);
            upward.partials[cell as usize] = self.own_likelihoods(node, column).collect();
        }
        for (item, (tree, pattern)) in block.items().enumerate() {
            let (root, column) = (forest.roots[tree] as usize, pattern - block.patterns.start);
            let own = || {
                if self.component.priors.is_empty() {
                    self.evidence(root, column).scale
                } else {
                    self.own_likelihoods(root, column).sum()
                }
            };
            upward.known[item] = if forest.is_open[root] { Extended::ONE } else { own() };
            if upward.known[item].is_zero() {
                upward.impossible_edges.push((item, root + 1));
            }
        }
        let is_wanted = |cell: u32| {
            let node = &forest.nodes[self.locate(cell).0];
            node.parent().is_some_and(|parent| {
                self.needs_likelihood
                    || forest.is_open[parent]
                    || self.component.obstype(node, block.part) != ObservationType::AnyPath
            })
        };
        for alike in self.alike() {
            let mut shared = None;
            for &cell in alike.iter().filter(|&&cell| is_wanted(cell)) {
                let edge_solver = shared.get_or_insert_with(|| {
                    let (node, column) = self.locate(cell);
                    self.edge_solver(node, column, limits)
                });
                upward.multiply_into_parent(self, cell, edge_solver, limits)?;
            }
        }
        // The nodes before exact entries into one state are alike, and so share a solver too.
        let mut last: Option<(_, u32, EdgeSolver)> = None;
        for &cell in self.open.iter().rev() {
            let (node, column) = self.locate(cell);
            let (edge, item) = (&forest.nodes[node], self.item(node, column));
            let partials = &upward.partials[cell as usize];
            if upward.known[item].is_zero() {
                continue;
            } else if edge.parent().is_none() {
                upward.known[item] =
                    upward.known[item] * partials.iter().copied().sum::<Extended>();
            } else if is_wanted(cell) {
                let chain = self.component.chain_index(edge, block.part);
                let kind = (forest.evidence(node, 0), chain, edge.obstype);
                last.take_if(|last| {
                    last.0 != kind || upward.partials[last.1 as usize] != *partials
                });
                let (.., edge_solver) = last.get_or_insert_with(|| {
                    let states = self.evidence(node, column).states.iter().copied();
                    let observed =
                        EndLikelihood::from_extended(states.zip(partials.iter().copied()));
                    (kind, cell, EdgeSolver::new(self.solver(edge), edge.obstype, observed, limits))
                });
                upward.multiply_into_parent(self, cell, edge_solver, limits)?;
            }
        }
        drop(last);
        (self.partials, self.impossible_edges) = (upward.partials, upward.impossible_edges);
        Ok(())
    }
}

/// The numbers of a pass from the leaves up.
struct UpwardPass<'a> {
    partials: Vec<Vec<Extended>>,
    /// For each item, the product of the edges from known states.
    known: &'a mut [Extended],
    impossible_edges: Vec<(usize, usize)>,
}

impl UpwardPass<'_> {
    /// Multiplies the edge into a cell into its parent.
    #[inline]
    fn multiply_into_parent(
        &mut self,
        pruner: &VectorPruner,
        cell: u32,
        edge_solver: &mut EdgeSolver,
        limits: &Limits,
    ) -> Result<()> {
        let (forest, (node, column)) = (pruner.component.forest, pruner.locate(cell));
        let (edge, item) = (&forest.nodes[node], pruner.item(node, column));
        let parent = edge.parent as usize;
        if self.known[item].is_zero() {
            return Ok(());
        }
        let partials = if forest.is_open[parent] {
            &mut self.partials[pruner.cell(parent, column)][..]
        } else {
            &mut self.known[item..=item]
        };
        limits.tick(partials.len())?;
        let mut is_possible = false;
        for (partial, &state) in partials.iter_mut().zip(&pruner.evidence(parent, column).states) {
            if !partial.is_zero() {
                *partial = *partial * edge_solver.likelihood(state, edge.length())?;
                is_possible |= !partial.is_zero();
            }
        }
        if !is_possible {
            self.known[item] = Extended::ZERO;
            self.impossible_edges.push((item, node));
        }
        Ok(())
    }
}

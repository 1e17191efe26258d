//! Pruning in wide numbers, one vector at a time. It takes any chain, time and data.
//!
//! It forms no matrix, and all edges into one fixed target share its series. So it is also the
//! quicker way for a large chain, and for many bridges.

mod crossing;
mod descent;
mod drawing;

use super::ledger::Ledger;
use super::model::Component;
use super::pruning::{Lane, Outcome, Pruner, Purpose};
use super::tasks::{Block, Census, Task};
use super::{Node, Passage};
use crate::exact::{Solver, Totals};
use crate::failure::Result;
use crate::grouping::Grouping;
use crate::numerics::{Wide, series_terms};
use crate::samplers::Stream;
use crate::target::Target;
use crate::watch::Watch;
use crossing::Crossing;

/// Roughly how long a whole call takes.
pub(super) fn seconds(component: &Component, census: &Census, clock: f64, purpose: Purpose) -> f64 {
    let (chain, n) = (&component.chains[0], component.forest.n_states as f64);
    let terms = series_terms(clock * census.mean_length, 1).min(100.0 * n);
    let fixed = component.forest.targets.len() as f64 * component.chains.len() as f64;
    let apart = match purpose {
        Purpose::Expect(question) if question.layers.unit + question.layers.site > 0 => {
            census.edges
        }
        _ => 0.0,
    };
    let is_likelihood = matches!(purpose, Purpose::Likelihood);
    let shared = if is_likelihood && component.chains.len() == 1 { census.entries } else { 0.0 };
    let series =
        ((census.into_open - shared).max(0.0) + apart) * census.patterns + fixed.min(census.edges);
    let laws = (census.edges + (n - 1.0) * census.from_open) * census.patterns;
    let passes = if is_likelihood { 1.0 } else { 2.5 };
    1e-9 * passes * (series * (400.0 + terms * chain.product_work()) + laws * (20.0 + 2.0 * terms))
}

/// How many nodes repay the series that each task builds anew. A ladder is built only once.
pub(super) fn task_nodes(component: &Component, census: &Census, clock: f64) -> f64 {
    const FEWEST: f64 = 8192.0;
    let steps = clock * census.longest;
    let series = (component.forest.targets.len() * component.chains.len()) as f64;
    let work = series * series_terms(steps, 1) * component.chains[0].product_work();
    if steps < Solver::FEWEST_LADDER_STEPS { FEWEST.max(work / 2.0) } else { f64::INFINITY }
}

/// A *cell* is one node in one column of the block.
pub(super) struct Plain<'a> {
    component: Component<'a>,
    needs_likelihood: bool,
    block: Block,
    /// For each of the component's chains that the task uses.
    solvers: Vec<Option<Solver<'a>>>,
    /// For each node, its tree's place in the block.
    trees: Vec<u32>,
    /// The cells at the end of an edge that are not open, by target and passage, and then by chain.
    fixed: Grouping,
    open: Vec<u32>,
    /// For an open cell, the partial likelihood of each state of its evidence.
    partials: Vec<Vec<Wide>>,
    /// Each item that became impossible, and the edge at which it did.
    culprits: Vec<(usize, usize)>,
    /// For each chain, what is counted but not yet in a ledger, with one of its edges.
    totals: Vec<Option<(Totals, usize)>>,
}

impl<'a> Plain<'a> {
    pub fn new(component: Component<'a>, needs_likelihood: bool) -> Self {
        let (block, solvers, trees, fixed, open, partials, culprits, totals) = Default::default();
        Self {
            component,
            needs_likelihood,
            block,
            solvers,
            trees,
            fixed,
            open,
            partials,
            culprits,
            totals,
        }
    }

    #[inline]
    fn cell(&self, node: usize, column: usize) -> usize {
        (node - self.block.nodes.start) * self.block.columns() + column
    }

    /// The node and the column of a cell.
    #[inline]
    fn locate(&self, cell: u32) -> (usize, usize) {
        let (cell, columns) = (cell as usize, self.block.columns());
        let (node, column) =
            if columns == 1 { (cell, 0) } else { (cell / columns, cell % columns) };
        (self.block.nodes.start + node, column)
    }

    #[inline]
    fn item(&self, node: usize, column: usize) -> usize {
        self.trees[node - self.block.nodes.start] as usize * self.block.columns() + column
    }

    #[inline]
    fn evidence(&self, node: usize, column: usize) -> &'a Target {
        self.component.forest.target(node, self.block.patterns.start + column)
    }

    /// All that is known at and below a node.
    fn target(&self, node: usize, column: usize) -> Target {
        let evidence = self.evidence(node, column);
        if !self.component.forest.is_open[node] {
            return evidence.clone();
        }
        let partials = self.partials[self.cell(node, column)].iter().copied();
        Target::from_wide(evidence.states.iter().copied().zip(partials))
    }

    fn solver(&self, node: &Node) -> &Solver<'a> {
        let solver = &self.solvers[self.component.chain_index(node, self.block.part)];
        solver.as_ref().expect("each of the task's edges has a solver")
    }

    fn crossing<'b>(&'b self, node: usize, column: usize, watch: &'b Watch) -> Crossing<'b> {
        let edge = &self.component.forest.nodes[node];
        Crossing::new(self.solver(edge), edge.passage, self.target(node, column), watch)
    }

    /// The runs of fixed cells that can share a crossing.
    fn alike(&self) -> impl Iterator<Item = &[u32]> {
        let chain = |&cell: &u32| self.component.forest.nodes[self.locate(cell).0].regime;
        let is_one_chain = self.component.chains.len() == 1;
        self.fixed.groups().flat_map(move |(_, cells)| {
            cells.chunk_by(move |a, b| is_one_chain || chain(a) == chain(b))
        })
    }

    /// Sorts the block's cells into `fixed` and `open`.
    fn lay_out(&mut self, watch: &Watch) -> Result<()> {
        let (forest, block) = (self.component.forest, &self.block);
        let n_cells = block.nodes.len() * block.columns();
        watch.afford(48.0 * n_cells as f64)?;
        let mut fixed = Vec::with_capacity(n_cells);
        self.open.clear();
        for node in block.nodes.clone() {
            let (edge, first) = (&forest.nodes[node], self.cell(node, 0) as u32);
            if forest.is_open[node] {
                self.open.extend(first..first + block.columns() as u32);
            } else if edge.parent().is_some() {
                let key = |pattern| {
                    Passage::COUNT * forest.evidence(node, pattern) + edge.passage as usize
                };
                fixed.extend(
                    (first..).zip(block.patterns.clone().map(|pattern| key(pattern) as u32)),
                );
            }
        }
        let keys = fixed.iter().map(|&(cell, key)| (cell as usize, key));
        let mut fixed = Grouping::new(Passage::COUNT * forest.targets.len(), keys);
        if self.component.chains.len() > 1 {
            fixed.sort_members(|cell| forest.nodes[self.locate(cell).0].regime);
        }
        self.fixed = fixed;
        self.partials.resize(if self.open.is_empty() { 0 } else { n_cells }, Vec::new());
        let states = |&cell: &u32| {
            let (node, column) = self.locate(cell);
            self.evidence(node, column).states.len() as f64
        };
        watch.afford(32.0 * self.open.iter().map(states).sum::<f64>())
    }

    /// A node's evidence, with the prior if it is a root.
    fn own_likelihoods(&self, node: usize, column: usize) -> impl Iterator<Item = Wide> + use<'a> {
        let (evidence, Component { forest, priors, .. }) =
            (self.evidence(node, column), self.component);
        let prior = priors.get(self.block.part).filter(|_| forest.nodes[node].parent().is_none());
        evidence.entries().map(move |(state, weight)| {
            let own = weight * evidence.scale;
            prior.map_or(own, |prior| own * prior.weight(state) * prior.scale)
        })
    }
}

/// The numbers of a pass from the leaves up.
struct Ascent<'a> {
    partials: Vec<Vec<Wide>>,
    /// For each item, the product of the edges from known states.
    known: &'a mut [Wide],
    culprits: Vec<(usize, usize)>,
}

impl Ascent<'_> {
    /// Multiplies the edge into a cell into its parent.
    #[inline]
    fn absorb(
        &mut self,
        plain: &Plain,
        cell: u32,
        crossing: &mut Crossing,
        watch: &Watch,
    ) -> Result<()> {
        let (forest, (node, column)) = (plain.component.forest, plain.locate(cell));
        let (edge, item) = (&forest.nodes[node], plain.item(node, column));
        let parent = edge.parent as usize;
        if self.known[item].is_zero() {
            return Ok(());
        }
        let partials = if forest.is_open[parent] {
            &mut self.partials[plain.cell(parent, column)][..]
        } else {
            &mut self.known[item..=item]
        };
        watch.tick(partials.len())?;
        let mut is_possible = false;
        for (partial, &state) in partials.iter_mut().zip(&plain.evidence(parent, column).states) {
            if !partial.is_zero() {
                *partial = *partial * crossing.likelihood(state, edge.length())?;
                is_possible |= !partial.is_zero();
            }
        }
        if !is_possible {
            self.known[item] = Wide::ZERO;
            self.culprits.push((item, node));
        }
        Ok(())
    }
}

impl<'a> Pruner<'a> for Plain<'a> {
    fn begin(&mut self, task: &Task, _: &Watch) -> Result<()> {
        let (Component { forest, chains, .. }, whole) = (self.component, &task.whole);
        self.totals.clear();
        self.totals.resize_with(chains.len(), || None);
        if self.block.has_edges_of(whole) {
            return Ok(());
        }
        // For each chain: its longest edge, its open nodes and its edges.
        let mut uses = vec![(0.0_f64, 0, 0); chains.len()];
        self.trees.clear();
        let mut n_trees = 0;
        for (node, &is_open) in
            forest.nodes[whole.nodes.clone()].iter().zip(&forest.is_open[whole.nodes.clone()])
        {
            n_trees += u32::from(node.parent().is_none());
            self.trees.push(n_trees - 1);
            if node.parent().is_some() {
                let (longest, open, edges) =
                    &mut uses[self.component.chain_index(node, whole.part)];
                (*longest, *open, *edges) =
                    (longest.max(node.length()), *open + usize::from(is_open), *edges + 1);
            }
        }
        let columns = forest.parts()[whole.part].len();
        let solver =
            |(chain, (longest, open, edges)): (&'a crate::chain::Chain, (f64, usize, usize))| {
                chain.check_time(if chain.n_edges() > 0 { longest } else { 0.0 })?;
                let targets = forest.targets.len().min(edges * columns) + open * columns;
                Ok((edges > 0).then(|| Solver::new(chain, longest, targets, edges * columns)))
            };
        self.solvers = chains.iter().zip(uses).map(solver).collect::<Result<_>>()?;
        self.block = whole.clone();
        Ok(())
    }

    fn prune(&mut self, block: &Block, likelihoods: &mut [Wide], watch: &Watch) -> Result<()> {
        let forest = self.component.forest;
        self.block = block.clone();
        self.lay_out(watch)?;
        let partials = std::mem::take(&mut self.partials);
        let mut ascent = Ascent { partials, known: likelihoods, culprits: Vec::new() };
        for &cell in &self.open {
            let (node, column) = self.locate(cell);
            ascent.partials[cell as usize] = self.own_likelihoods(node, column).collect();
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
            ascent.known[item] = if forest.is_open[root] { Wide::ONE } else { own() };
            if ascent.known[item].is_zero() {
                ascent.culprits.push((item, root + 1));
            }
        }
        let is_wanted = |cell: u32| {
            let node = &forest.nodes[self.locate(cell).0];
            node.parent().is_some_and(|parent| {
                self.needs_likelihood
                    || forest.is_open[parent]
                    || self.component.passage(node, block.part) != Passage::Free
            })
        };
        for alike in self.alike() {
            let mut shared = None;
            for &cell in alike.iter().filter(|&&cell| is_wanted(cell)) {
                let crossing = shared.get_or_insert_with(|| {
                    let (node, column) = self.locate(cell);
                    self.crossing(node, column, watch)
                });
                ascent.absorb(self, cell, crossing, watch)?;
            }
        }
        // The nodes before exact entries into one state are alike, and so share a crossing too.
        let mut last: Option<(_, u32, Crossing)> = None;
        for &cell in self.open.iter().rev() {
            let (node, column) = self.locate(cell);
            let (edge, item) = (&forest.nodes[node], self.item(node, column));
            let partials = &ascent.partials[cell as usize];
            if ascent.known[item].is_zero() {
                continue;
            } else if edge.parent().is_none() {
                ascent.known[item] = ascent.known[item] * partials.iter().copied().sum::<Wide>();
            } else if is_wanted(cell) {
                let chain = self.component.chain_index(edge, block.part);
                let kind = (forest.evidence(node, 0), chain, edge.passage);
                last.take_if(|last| {
                    last.0 != kind || ascent.partials[last.1 as usize] != *partials
                });
                let (.., crossing) = last.get_or_insert_with(|| {
                    let states = self.evidence(node, column).states.iter().copied();
                    let target = Target::from_wide(states.zip(partials.iter().copied()));
                    (kind, cell, Crossing::new(self.solver(edge), edge.passage, target, watch))
                });
                ascent.absorb(self, cell, crossing, watch)?;
            }
        }
        drop(last);
        (self.partials, self.culprits) = (ascent.partials, ascent.culprits);
        Ok(())
    }

    fn culprit(&self, item: usize) -> Option<usize> {
        self.culprits.iter().find(|culprit| culprit.0 == item).map(|&(_, node)| node)
    }

    fn descend(&mut self, weights: &[f64], ledger: &mut Ledger<'a>, watch: &Watch) -> Result<()> {
        let totals = std::mem::take(&mut self.totals);
        self.totals = descent::descend(self, totals, weights, ledger, watch)?;
        Ok(())
    }

    fn finish(&mut self, ledger: &mut Ledger<'a>, watch: &Watch) -> Result<()> {
        for (mut totals, node) in std::mem::take(&mut self.totals).into_iter().flatten() {
            descent::enter(self, &mut totals, (node, 0), ledger, watch)?;
        }
        Ok(())
    }

    fn draw(
        &mut self,
        node: usize,
        lanes: &[Lane],
        above: &[Outcome],
        drawn: &mut [Outcome],
        stream: &mut Stream,
        watch: &Watch,
    ) -> Result<()> {
        let mut first = 0;
        for lanes in lanes.chunk_by(|a, b| a.column == b.column) {
            let span = first..first + lanes.len();
            first = span.end;
            let (cell, above) = ((node, lanes[0].column as usize), above.get(span.clone()));
            drawing::draw(self, cell, above, &mut drawn[span], stream, watch)
                .map_err(|failure| failure.at(self.component.forest.nodes[node].source as usize))?;
        }
        Ok(())
    }
}

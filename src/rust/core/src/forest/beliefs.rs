//! The pass from the leaves up (Felsenstein's pruning): the likelihood of all below each node.

use super::Forest;
use crate::State;
use crate::exact::{Flow, Solver};
use crate::failure::{Cause, Result, require};
use crate::numerics::Wide;
use crate::target::Target;
use crate::watch::Watch;

pub(super) struct Beliefs<'a> {
    forest: &'a Forest<'a>,
    /// For an open node, the likelihood at and below it for each state of its evidence.
    below: Vec<Vec<Wide>>,
    /// The product of the edges from known states, if they are wanted.
    known: Option<Wide>,
}

impl<'a> Beliefs<'a> {
    /// Fails at the edge that makes the observations impossible. Edges from a known state
    /// change no belief, and are passed over unless `wants_likelihood`.
    pub fn new(
        forest: &'a Forest,
        solver: &Solver,
        wants_likelihood: bool,
        watch: &Watch,
    ) -> Result<Self> {
        let mut below =
            vec![Vec::new(); if forest.open.is_empty() { 0 } else { forest.nodes.len() }];
        for node in forest.open.iter().map(|&node| node as usize) {
            let evidence = forest.evidence(node);
            below[node] = evidence.weights.iter().map(|&weight| weight * evidence.scale).collect();
        }
        let mut beliefs = Self { forest, below, known: wants_likelihood.then_some(Wide::ONE) };
        let is_wanted = |node: usize| {
            forest.nodes[node]
                .parent
                .is_some_and(|parent| wants_likelihood || forest.is_open[parent as usize])
        };
        if wants_likelihood || !forest.open.is_empty() {
            for (evidence, nodes) in forest.fixed_edges().groups() {
                let mut flow = None;
                for node in nodes.iter().map(|&node| node as usize).filter(|&node| is_wanted(node))
                {
                    let flow = flow.get_or_insert_with(|| {
                        Flow::new(solver, forest.targets[evidence].clone(), watch)
                    });
                    beliefs.absorb(node, flow, watch)?;
                }
            }
        }
        for (done, node) in forest.open.iter().rev().map(|&node| node as usize).enumerate() {
            watch.report(done as f64 / forest.open.len() as f64);
            if is_wanted(node) {
                beliefs.absorb(node, &mut Flow::new(solver, beliefs.target(node), watch), watch)?;
            }
        }
        Ok(beliefs)
    }

    /// All that is known at and below an open node.
    pub fn target(&self, node: usize) -> Target {
        let states = self.forest.evidence(node).states.iter().copied();
        Target::from_wide(states.zip(self.below[node].iter().copied()))
    }

    /// The law of an open root's state.
    pub fn root_law(&self, root: usize) -> Vec<(State, f64)> {
        let target = self.target(root);
        let total: Wide = target.weights.iter().copied().sum();
        target.entries().map(|(state, weight)| (state, (weight / total).to_f64())).collect()
    }

    /// Multiplies the edge into `node` into its parent.
    fn absorb(&mut self, node: usize, flow: &mut Flow, watch: &Watch) -> Result<()> {
        let forest = self.forest;
        let (parent, length) = (forest.parent(node), forest.nodes[node].length());
        let beliefs = if forest.is_open[parent] {
            &mut self.below[parent]
        } else {
            self.known.as_mut_slice()
        };
        watch.tick(beliefs.len())?;
        let mut is_possible = false;
        for (belief, &state) in beliefs.iter_mut().zip(&forest.evidence(parent).states) {
            if !belief.is_zero() {
                let likelihood = flow.likelihood(state, length)?;
                *belief = *belief * likelihood;
                require(belief.is_zero() == likelihood.is_zero(), Cause::OutOfRange)?;
                is_possible |= !belief.is_zero();
            }
        }
        require(is_possible, Cause::Impossible.at(node))
    }
}

impl Forest<'_> {
    /// Minus infinity if the observations are impossible.
    pub fn log_likelihood(&self, watch: &Watch) -> Result<f64> {
        let beliefs = match Beliefs::new(self, &self.solver(), true, watch) {
            Err(failure) if failure.cause == Cause::Impossible => return Ok(f64::NEG_INFINITY),
            other => other?,
        };
        let roots = (0..self.nodes.len()).filter(|&node| self.nodes[node].parent.is_none());
        let at_root = |root: usize| {
            if self.is_open[root] {
                beliefs.below[root].iter().copied().sum()
            } else {
                self.evidence(root).scale
            }
        };
        Ok(roots.map(at_root).chain(beliefs.known).map(Wide::ln).sum())
    }
}

//! Felsenstein's pruning, for each component of a mixture: what its two kinds of numbers share.

use super::Forest;
use super::dense::Dense;
use super::ledger::{Ledger, Measure, Question};
use super::plain::Plain;
use super::tasks::{Block, Schedule, Task};
use crate::State;
use crate::failure::{Cause, Result};
use crate::numerics::Wide;
use crate::samplers::Stream;
use crate::watch::Watch;

#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    Likelihood,
    Expect(&'a Question<'a>),
    Draw,
}

/// One history of a tree.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    /// Its pattern's place in the block.
    pub column: u32,
    pub copy: u32,
    pub draw: u32,
}

/// The state that was drawn for a node, and what is known of the path that led there.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Outcome(u32);

impl Outcome {
    const JUMPED: u32 = 1 << 31;
    const UNTOLD: u32 = 1 << 30;
    /// For a leaf whose state is left to the bridge into it.
    pub const UNDRAWN: Self = Self(Self::JUMPED - 1);

    pub fn still(state: State) -> Self {
        Self(state)
    }

    pub fn jumped(state: State) -> Self {
        Self(state | Self::JUMPED)
    }

    /// The path may have jumped or not.
    pub fn untold(state: State) -> Self {
        Self(state | Self::UNTOLD)
    }

    pub fn state(self) -> State {
        self.0 & (Self::UNTOLD - 1)
    }

    pub fn is_still(self) -> bool {
        self.0 < Self::UNTOLD
    }
}

/// The partial likelihoods of one component. All that follows `prune` is about its block.
pub(super) trait Pruner<'a>: Send {
    fn begin(&mut self, task: &Task, watch: &Watch) -> Result<()>;

    /// Writes the likelihood of each item. Where no caller needs it, it may leave out the factors of
    /// free edges from known states, whose bridges fail by themselves if they are impossible.
    fn prune(&mut self, block: &Block, likelihoods: &mut [Wide], watch: &Watch) -> Result<()>;

    /// The edge at which an item became impossible, if that was noted.
    fn culprit(&self, item: usize) -> Option<usize>;

    /// Adds the expectations of each item, times its weight. They may wait for `finish`.
    fn descend(&mut self, weights: &[f64], ledger: &mut Ledger<'a>, watch: &Watch) -> Result<()>;

    fn finish(&mut self, ledger: &mut Ledger<'a>, watch: &Watch) -> Result<()>;

    /// Draws a node's state in each lane, given the parent's in `above`, which a root ignores.
    fn draw(
        &mut self,
        node: usize,
        lanes: &[Lane],
        above: &[Outcome],
        drawn: &mut [Outcome],
        stream: &mut Stream,
        watch: &Watch,
    ) -> Result<()>;
}

pub(super) struct Mixture<'a> {
    forest: &'a Forest<'a>,
    weights: &'a [f64],
    pub pruners: Vec<Box<dyn Pruner<'a> + 'a>>,
    /// For each component, its joint probability with each item.
    joint: Vec<Vec<Wide>>,
    /// Their sums, if there are several components.
    sums: Vec<Wide>,
}

impl<'a> Mixture<'a> {
    pub fn new(schedule: &Schedule<'a>, may_be_dense: bool) -> Self {
        let Schedule { components, forest, model, purpose, is_dense, .. } = schedule;
        let is_needed = components.len() > 1
            || match purpose {
                Purpose::Likelihood => true,
                Purpose::Expect(question) => {
                    question.is_scored || matches!(question.measure, Measure::States { .. })
                }
                Purpose::Draw => false,
            };
        let pruner = |(&component, &is_dense): (_, &bool)| -> Box<dyn Pruner<'a> + 'a> {
            if is_dense && may_be_dense {
                Box::new(Dense::new(component, *purpose))
            } else {
                Box::new(Plain::new(component, is_needed))
            }
        };
        let pruners = components.iter().zip(is_dense).map(pruner).collect();
        let joint = vec![Vec::new(); components.len()];
        Self { forest, weights: &model.weights, pruners, joint, sums: Vec::new() }
    }

    pub fn begin(&mut self, task: &Task, watch: &Watch) -> Result<()> {
        self.pruners.iter_mut().try_for_each(|pruner| pruner.begin(task, watch))
    }

    /// Returns the likelihood of each item.
    pub fn prune(&mut self, block: &Block, watch: &Watch) -> Result<&[Wide]> {
        for (pruner, joint) in self.pruners.iter_mut().zip(&mut self.joint) {
            joint.resize(block.n_items(), Wide::ZERO);
            pruner.prune(block, joint, watch)?;
        }
        if self.joint.len() > 1 {
            self.sums.clear();
            self.sums.resize(block.n_items(), Wide::ZERO);
            for (joint, &weight) in self.joint.iter_mut().zip(self.weights) {
                let weight = Wide::from(weight);
                for (joint, sum) in joint.iter_mut().zip(&mut self.sums) {
                    *joint = *joint * weight;
                    *sum += *joint;
                }
            }
        }
        Ok(self.likelihoods())
    }

    pub fn likelihoods(&self) -> &[Wide] {
        if self.joint.len() > 1 { &self.sums } else { &self.joint[0] }
    }

    /// As `prune`, but an impossible item is a failure, whose value is its pattern, from 1.
    pub fn prune_possible(&mut self, block: &Block, watch: &Watch) -> Result<()> {
        let Some(item) = self.prune(block, watch)?.iter().position(|sum| sum.is_zero()) else {
            return Ok(());
        };
        // The component that got furthest up the tree has the best account of what went wrong.
        let culprits = self.pruners.iter().map(|pruner| pruner.culprit(item));
        // Dense numbers note none, so they hand the task over.
        let node = culprits.min().flatten().ok_or(Cause::OutOfRange)?;
        let pattern = block.patterns.start + item % block.columns();
        let source = self.forest.nodes[node].source;
        Err(Cause::Impossible.with((pattern + 1) as f64).at(source as usize))
    }

    /// The probability of a component, given a possible item.
    #[inline]
    pub fn posterior(&self, component: usize, item: usize) -> f64 {
        if self.joint.len() == 1 {
            return 1.0;
        }
        (self.joint[component][item] / self.sums[item]).to_f64()
    }
}

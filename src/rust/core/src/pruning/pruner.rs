//! Felsenstein's pruning, for each component of a mixture: what its two kinds of numbers share.

use super::accumulator::Accumulator;
use super::task::{Block, Task};
use crate::base::{Limits, Result, Stream};
use crate::chain::State;
use crate::forest::{Component, Question, Statistic};
use crate::num::Extended;

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Likelihood,
    Expect(&'a Question<'a>),
    Draw,
}

impl Purpose<'_> {
    /// How many numbers are counted for each site, if sites are kept apart.
    pub fn n_rewards(self, component: &Component) -> usize {
        let Self::Expect(Question { statistic, strides, .. }) = self else { return 0 };
        let is_by_site = strides.site > 0 && !matches!(statistic, Statistic::States { .. });
        let chains = component.chains.iter().filter(|_| is_by_site);
        chains.map(|chain| statistic.width(chain)).max().unwrap_or(0)
    }
}

/// One history of a tree.
#[derive(Clone, Copy, Default)]
pub struct Replicate {
    /// Its pattern's place in the block.
    pub column: u32,
    pub copy: u32,
    pub draw: u32,
}

/// The state that was drawn for a node, and what is known of the path that led there.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct DrawnState(u32);

impl DrawnState {
    const JUMPED: u32 = 1 << 31;
    const MAYBE_JUMPED: u32 = 1 << 30;
    /// For a leaf whose state is left to the bridge into it.
    pub const UNDRAWN: Self = Self(Self::JUMPED - 1);

    pub fn no_jump(state: State) -> Self {
        Self(state)
    }

    pub fn jumped(state: State) -> Self {
        Self(state | Self::JUMPED)
    }

    /// The path may have jumped or not.
    pub fn maybe_jumped(state: State) -> Self {
        Self(state | Self::MAYBE_JUMPED)
    }

    pub fn state(self) -> State {
        self.0 & (Self::MAYBE_JUMPED - 1)
    }

    pub fn has_no_jump(self) -> bool {
        self.0 < Self::MAYBE_JUMPED
    }
}

/// The partial likelihoods of one component. All that follows `prune` is about its block.
pub trait Pruner<'a>: Send {
    fn begin(&mut self, task: &Task, limits: &Limits) -> Result<()>;

    /// Writes the likelihood of each item. Where no caller needs it, it may leave out the factors
    /// of `AnyPath` edges from known states, whose bridges fail by themselves if impossible.
    fn prune(&mut self, block: &Block, likelihoods: &mut [Extended], limits: &Limits)
    -> Result<()>;

    /// The edge at which an item became impossible, if that was noted.
    fn impossible_edge(&self, item: usize) -> Option<usize>;

    /// Adds the expectations of each item, times its weight. They may wait for `finish`.
    fn downward_pass(
        &mut self,
        weights: &[f64],
        accumulator: &mut Accumulator<'a>,
        limits: &Limits,
    ) -> Result<()>;

    fn finish(&mut self, accumulator: &mut Accumulator<'a>, limits: &Limits) -> Result<()>;

    /// Draws a node's state in each replicate, given the parent's in `above`, which a root ignores.
    fn draw(
        &mut self,
        node: usize,
        replicates: &[Replicate],
        above: &[DrawnState],
        drawn: &mut [DrawnState],
        stream: &mut Stream,
        limits: &Limits,
    ) -> Result<()>;
}

//! Which statistics a call asks for, and how its arrays of results are laid out.

use super::nodes::Forest;
use crate::chain::{Chain, State};

/// How many layers of a result lie between neighbours in each dimension: 0 for one that is summed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Strides {
    pub unit: usize,
    pub site: usize,
    pub regime: usize,
    pub draw: usize,
}

/// What a layer holds.
#[derive(Clone, Copy)]
pub enum Statistic<'a> {
    /// The jumps by `from` and `to`, and the dwell by state.
    Rates,
    /// The jumps by kind. `of` is a matrix with the kind of each jump, from 1, or 0 for none.
    Kinds { of: &'a [i32], count: usize },
    /// The number of jumps, which needs no such matrix.
    Jumps,
    /// The distribution of some nodes' states, in place of the dwell. `probes` is indexed by a
    /// node's `source`. It has the node's position in the result, from 1, or 0 to leave it out.
    States { probes: &'a [i32] },
}

impl Statistic<'_> {
    /// The numbers in a cell of an accumulator. Those of `Rates` are the chain's rates, then its
    /// states.
    pub(crate) fn width(&self, chain: &Chain) -> usize {
        match *self {
            Self::Rates => chain.n_rates() + chain.n_states(),
            Self::Kinds { count, .. } => count,
            Self::Jumps => 1,
            Self::States { .. } => chain.n_states(),
        }
    }

    #[inline]
    pub(crate) fn of_jump(&self, chain: &Chain, from: State, to: State) -> Option<usize> {
        match *self {
            Self::Rates => chain.rate_index(from, to),
            Self::Kinds { of, .. } => {
                (of[from as usize + chain.n_states() * to as usize] as usize).checked_sub(1)
            }
            Self::Jumps => Some(0),
            Self::States { .. } => None,
        }
    }

    #[inline]
    pub(crate) fn of_dwell(&self, chain: &Chain, state: State) -> Option<usize> {
        matches!(self, Self::Rates).then(|| chain.n_rates() + state as usize)
    }
}

#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub statistic: Statistic<'a>,
    pub strides: Strides,
    /// Whether the `Score` is wanted, and whether with its slopes.
    pub is_scored: bool,
    pub has_slopes: bool,
}

impl<'a> Question<'a> {
    pub fn new(statistic: Statistic<'a>, strides: Strides) -> Self {
        Self { statistic, strides, is_scored: false, has_slopes: false }
    }

    /// A node's position in the result, if the distribution of its state is wanted.
    pub(crate) fn probe(&self, forest: &Forest, node: usize) -> Option<usize> {
        let Statistic::States { probes } = self.statistic else { return None };
        let source = forest.nodes[node].source;
        // Of the nodes that stand for one source, the last has its state.
        let is_last = forest.nodes.get(node + 1).is_none_or(|next| next.source != source);
        (probes[source as usize] as usize).checked_sub(1).filter(|_| is_last)
    }
}

/// The column-major arrays of a result: `jumps[from, to, layer]` and `dwell[state, layer]`. Counts
/// by kind are `jumps[kind, layer]`, with no `dwell`.
pub struct StatArrays<'a> {
    pub n_states: usize,
    pub jumps: &'a mut [f64],
    pub dwell: &'a mut [f64],
}

impl Forest<'_> {
    /// How far a copy lies from the first in a result, which is by its site or by its unit.
    #[inline]
    pub(crate) fn copy_offset(&self, copy: u32, strides: &Strides) -> usize {
        match &self.sites {
            Some(sites) => sites.site(copy) * strides.site,
            None => copy as usize * strides.unit,
        }
    }

    pub(crate) fn keeps_copies(&self, strides: &Strides) -> bool {
        0 < if self.sites.is_some() { strides.site } else { strides.unit }
    }
}

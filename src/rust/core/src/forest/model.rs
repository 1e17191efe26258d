//! The rates on a forest: a chain for each regime of each component of a mixture.

use super::nodes::{Forest, Node};
use super::obstype::ObservationType;
use crate::base::{Cause, Result, require};
use crate::chain::{Chain, EndLikelihood};

pub struct RateModel {
    /// For each component in turn: one chain, or one for each regime of each part.
    pub chains: Vec<Chain>,
    /// The probability of each component. A history has one component throughout.
    pub weights: Vec<f64>,
    /// For each component in turn, the distribution of the root in each part. Empty if the evidence
    /// at the roots says all.
    pub priors: Vec<EndLikelihood>,
}

impl RateModel {
    pub fn single(chain: Chain) -> Self {
        Self { chains: vec![chain], weights: vec![1.0], priors: Vec::new() }
    }

    pub fn n_states(&self) -> usize {
        self.chains[0].n_states()
    }

    /// The components, if they fit `forest`.
    pub(crate) fn components<'a>(&'a self, forest: &'a Forest<'a>) -> Result<Vec<Component<'a>>> {
        let (count, n_parts) = (self.weights.len(), forest.parts().len());
        let each = self.chains.len().checked_div(count).ok_or(Cause::Malformed)?;
        let fits = each * count == self.chains.len()
            && [1, forest.n_regimes * n_parts].contains(&each)
            && [0, count * n_parts].contains(&self.priors.len())
            && self.chains.iter().all(|chain| chain.n_states() == forest.n_states);
        require(fits, Cause::Malformed)?;
        self.priors.iter().try_for_each(|prior| prior.check(forest.n_states))?;
        let component = |index: usize| Component {
            forest,
            index,
            chains: &self.chains[index * each..][..each],
            priors: self.priors.get(index * n_parts..(index + 1) * n_parts).unwrap_or_default(),
        };
        Ok((0..count).map(component).collect())
    }
}

/// A forest under the rates of one component.
#[derive(Clone, Copy)]
pub(crate) struct Component<'a> {
    pub forest: &'a Forest<'a>,
    pub index: usize,
    pub chains: &'a [Chain],
    pub priors: &'a [EndLikelihood],
}

impl<'a> Component<'a> {
    /// The position of an edge's chain in `chains`.
    #[inline]
    pub fn chain_index(&self, node: &Node, part: usize) -> usize {
        if self.chains.len() == 1 { 0 } else { node.regime as usize + self.forest.n_regimes * part }
    }

    #[inline]
    pub fn chain(&self, node: &Node, part: usize) -> &'a Chain {
        &self.chains[self.chain_index(node, part)]
    }

    /// An edge's regime, among those of all parts and components.
    pub fn regime(&self, node: &Node, part: usize) -> usize {
        let parts_before = self.index * self.forest.parts().len() + part;
        node.regime as usize + self.forest.n_regimes * parts_before
    }

    /// An edge of no length, or whose chain has no rates, allows no jump.
    #[inline]
    pub fn obstype(&self, node: &Node, part: usize) -> ObservationType {
        let is_idle = || node.length() == 0.0 || self.chain(node, part).n_rates() == 0;
        if node.obstype == ObservationType::AnyPath && is_idle() {
            ObservationType::NoJump
        } else {
            node.obstype
        }
    }
}

//! A forest under its rates, as truncation sees it.

use crate::chain::{Chain, EndLikelihood};
use crate::forest::{Component, Forest, ObservationType};

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub forest: &'a Forest<'a>,
    pub components: &'a [Component<'a>],
    /// The probability of each component.
    pub weights: &'a [f64],
    /// Whether only the likelihood is wanted, and no expectation or path.
    pub is_likelihood: bool,
}

impl<'a> Problem<'a> {
    pub fn chains(self) -> impl Iterator<Item = &'a Chain> {
        self.components.iter().flat_map(|component| component.chains)
    }

    pub fn priors(self) -> impl Iterator<Item = &'a EndLikelihood> + Clone {
        self.components.iter().flat_map(|component| component.priors)
    }

    /// Whether the edge into a node adds nothing to what is asked, wherever its paths go.
    pub fn ignores(&self, node: usize) -> bool {
        let forest = self.forest;
        self.is_likelihood
            && forest.nodes[node].obstype == ObservationType::AnyPath
            && forest.is_leaf(node)
            && forest.observed(node, 0).states.len() == forest.n_states
            && forest.observed(node, 0).is_free(&self.components[0].chains[0])
    }
}

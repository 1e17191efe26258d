//! Draws a node's state from its partial likelihoods.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::downward::root_posterior;
use super::upward::VectorPruner;
use crate::base::{Cause, Limits, Result, Stream, require};
use crate::chain::State;
use crate::forest::ObservationType;
use crate::num::pick;
use crate::pruning::pruner::DrawnState;
use crate::samplers::{PathSink, Scratch, Uniformization};

/// Keeps only a path's last state.
struct Last(State);

impl PathSink for Last {
    #[inline]
    fn jump(&mut self, _: f64, state: State) -> Result<()> {
        self.0 = state;
        Ok(())
    }
}

/// Fills `drawn` for replicates of one column. A root has no states `above`.
pub fn draw(
    pruner: &VectorPruner,
    (node, column): (usize, usize),
    above: Option<&[DrawnState]>,
    drawn: &mut [DrawnState],
    stream: &mut Stream,
    limits: &Limits,
) -> Result<()> {
    let (forest, edge) = (pruner.component.forest, &pruner.component.forest.nodes[node]);
    if let Some(state) = pruner.evidence(node, column).only_state() {
        drawn.fill(DrawnState::maybe_jumped(state));
        return Ok(());
    }
    let Some(above) = above else {
        let posterior = root_posterior(&pruner.partial_likelihood(node, column), 1.0);
        drawn.fill_with(|| {
            DrawnState::maybe_jumped(pick(posterior.iter().copied(), stream.uniform()))
        });
        return limits.tick(drawn.len() * posterior.len());
    };
    let is_free = pruner.component.obstype(edge, pruner.block.part) == ObservationType::AnyPath;
    if is_free && !forest.is_open[node] {
        drawn.fill(DrawnState::UNDRAWN);
        return Ok(());
    }
    let (solver, time) = (pruner.solver(edge), edge.length());
    let chain = solver.chain;
    // The whole distribution of the end costs as much as a walk there from every state.
    if is_free && time < solver.squaring_from && drawn.len() <= chain.n_states().pow(2) {
        let mut sampler = Uniformization::new(chain, pruner.partial_likelihood(node, column));
        let mut scratch = Scratch::default();
        for (from, outcome) in above.iter().map(|from| from.state()).zip(drawn) {
            require(sampler.series.reach.allows(from, time), Cause::Impossible)?;
            let (sum, mut last) = (sampler.series.sum(chain, from, time, limits)?, Last(from));
            sampler.sample(chain, (from, time), &sum, &mut scratch, stream, &mut last, limits)?;
            *outcome = DrawnState::maybe_jumped(last.0);
        }
        return Ok(());
    }
    let (mut edge_solver, mut posteriors) =
        (pruner.edge_solver(node, column, limits), BTreeMap::new());
    for (from, outcome) in above.iter().map(|from| from.state()).zip(drawn) {
        let posterior = match posteriors.entry(from) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                edge_solver.add_bridges(&[(from, 1.0)], time, None)?;
                new.insert(edge_solver.adjoint_pass(None)?)
            }
        };
        *outcome = DrawnState::maybe_jumped(pick(posterior.iter().copied(), stream.uniform()));
        limits.tick(posterior.len())?;
    }
    Ok(())
}

//! Draws a node's state from its partial likelihoods.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::Plain;
use super::descent::root_law;
use crate::State;
use crate::failure::{Cause, Result, require};
use crate::forest::Passage;
use crate::forest::pruning::Outcome;
use crate::numerics::{Arrival, pick};
use crate::samplers::{Dice, Scratch, Sink, Stream, Uniformization};
use crate::watch::Watch;

/// Keeps only a path's last state.
struct Last(State);

impl Sink for Last {
    #[inline]
    fn jump(&mut self, _: f64, state: State) -> Result<()> {
        self.0 = state;
        Ok(())
    }
}

/// Fills `drawn` for lanes of one column. A root has no states `above`.
pub(super) fn draw(
    plain: &Plain,
    (node, column): (usize, usize),
    above: Option<&[Outcome]>,
    drawn: &mut [Outcome],
    stream: &mut Stream,
    watch: &Watch,
) -> Result<()> {
    let (forest, edge) = (plain.component.forest, &plain.component.forest.nodes[node]);
    if let Some(state) = plain.evidence(node, column).only_state() {
        drawn.fill(Outcome::untold(state));
        return Ok(());
    }
    let Some(above) = above else {
        let law = root_law(&plain.target(node, column), 1.0);
        drawn.fill_with(|| Outcome::untold(pick(law.iter().copied(), stream.uniform())));
        return watch.tick(drawn.len() * law.len());
    };
    let is_free = plain.component.passage(edge, plain.block.part) == Passage::Free;
    if is_free && !forest.is_open[node] {
        drawn.fill(Outcome::UNDRAWN);
        return Ok(());
    }
    let (solver, time) = (plain.solver(edge), edge.length());
    let chain = solver.chain;
    // The whole law of the end costs as much as a walk there from every state.
    if is_free && time < solver.ladder_from && drawn.len() <= chain.n_states().pow(2) {
        let arrival = Arrival::new(chain, plain.target(node, column));
        let (mut sampler, mut scratch) =
            (Uniformization { arrival, shortcuts: None }, Scratch::default());
        for (from, outcome) in above.iter().map(|from| from.state()).zip(drawn) {
            require(sampler.arrival.reach.allows(from, time), Cause::Impossible)?;
            let (law, mut last) = (sampler.arrival.law(chain, from, time, watch)?, Last(from));
            sampler.sample(chain, (from, time), &law, &mut scratch, stream, &mut last, watch)?;
            *outcome = Outcome::untold(last.0);
        }
        return Ok(());
    }
    let (mut crossing, mut laws) = (plain.crossing(node, column, watch), BTreeMap::new());
    for (from, outcome) in above.iter().map(|from| from.state()).zip(drawn) {
        let law = match laws.entry(from) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                crossing.send(&[(from, 1.0)], time, None)?;
                new.insert(crossing.sweep(None)?)
            }
        };
        *outcome = Outcome::untold(pick(law.iter().copied(), stream.uniform()));
        watch.tick(law.len())?;
    }
    Ok(())
}

//! A forest and its model, cut down to a projection of their states. The passes run on that as on
//! any other forest, and their results are put back in the states of the whole.

use super::problem::Problem;
use super::projection::Projection;
use crate::base::{Limits, Result};
use crate::chain::{EndLikelihood, State};
use crate::forest::{Evidence, Forest, Question, RateModel, StatArrays, Statistic};

pub struct TruncatedForest {
    pub forest: Forest<'static>,
    pub model: RateModel,
    /// The whole chain's number for each state that a history may visit.
    pub states: Vec<State>,
}

impl Problem<'_> {
    pub fn within(&self, projection: Projection) -> Result<TruncatedForest> {
        let forest = self.forest;
        let restrict = |observed| projection.restrict(observed);
        let mut observations: Vec<_> = forest.observations.iter().map(restrict).collect();
        let priors = self.priors().map(restrict).collect();
        // An end that says nothing stays free, so that its likelihood stays exactly 1.
        let (mut nodes, mut freed) = (forest.nodes.clone(), vec![None; observations.len()]);
        for index in (0..nodes.len()).filter(|&index| self.ignores(index)) {
            let free = *freed[forest.evidence(index, 0)].get_or_insert_with(|| {
                let scale = forest.observed(index, 0).scale;
                observations
                    .push(EndLikelihood { scale, ..EndLikelihood::free(&projection.chains[0]) });
                observations.len() as u32 - 1
            });
            nodes[index].evidence = Evidence::Observation(free);
        }
        let Projection { states, chains, .. } = projection;
        let inside =
            Forest::new(chains[0].n_states(), nodes, observations, forest.counts.clone(), None)?;
        let model = RateModel { chains, weights: self.weights.to_vec(), priors };
        let forest = Forest { is_truncated: true, ..inside.with_regimes(forest.n_regimes) };
        Ok(TruncatedForest { forest, model, states })
    }
}

impl TruncatedForest {
    /// Has `answer` answer a question in the projection, and adds what it counts to `arrays`.
    pub fn ask<T>(
        &self,
        question: &Question,
        arrays: StatArrays,
        limits: &Limits,
        answer: impl FnOnce(&Question, StatArrays) -> Result<T>,
    ) -> Result<T> {
        let (n, inner) = (arrays.n_states, self.model.n_states());
        let states = || self.states.iter().map(|&state| state as usize).enumerate();
        // Each jump's place in the projection's matrix, and in the whole's.
        let pairs = || {
            states()
                .flat_map(|(j, to)| states().map(move |(i, from)| (i + inner * j, from + n * to)))
        };
        if let Statistic::Jumps = question.statistic {
            return answer(question, StatArrays { n_states: inner, ..arrays });
        }
        if let Statistic::Kinds { of, count } = question.statistic {
            let mut kinds = limits.filled(inner * inner, 0)?;
            pairs().for_each(|(inside, whole)| kinds[inside] = of[whole]);
            let question =
                Question { statistic: Statistic::Kinds { of: &kinds, count }, ..*question };
            return answer(&question, StatArrays { n_states: inner, ..arrays });
        }
        let mut jumps = limits.filled(arrays.jumps.len() / (n * n) * inner * inner, 0.0)?;
        let mut dwell = limits.filled(arrays.dwell.len() / n * inner, 0.0)?;
        let answered =
            answer(question, StatArrays { n_states: inner, jumps: &mut jumps, dwell: &mut dwell })?;
        for (sums, layer) in arrays.jumps.chunks_mut(n * n).zip(jumps.chunks(inner * inner)) {
            // Most entries are zero, and writing them would touch pages that nothing else does.
            let counted = pairs().filter(|&(inside, _)| layer[inside] != 0.0);
            counted.for_each(|(inside, whole)| sums[whole] += layer[inside]);
            limits.tick(layer.len())?;
        }
        self.add_by_state(&dwell, arrays.dwell, n);
        Ok(answered)
    }

    /// Adds layers of values by the projection's states to layers by the whole's `n_states`.
    pub fn add_by_state(&self, layers: &[f64], sums: &mut [f64], n_states: usize) {
        for (sums, layer) in sums.chunks_mut(n_states).zip(layers.chunks(self.model.n_states())) {
            self.states.iter().zip(layer).for_each(|(&state, value)| sums[state as usize] += value);
        }
    }
}

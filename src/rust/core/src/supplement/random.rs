//! R's generator, used as the scripts' calls of `rexp` and `sample` use it.

use crate::chain::{Chain, State};
use crate::samplers::RandomSource;

/// What the binding lends of R.
pub trait Generator {
    fn uniform(&mut self) -> f64;
    fn exponential(&mut self) -> f64;
    /// R's `revsort`, whose order of ties decides which state a number picks.
    fn sort_descending(&mut self, keys: &mut [f64], items: &mut [i32]);
}

/// The states of positive weight in the order in which `sample` tries them, with their running
/// share of the weight.
#[derive(Clone)]
pub struct Categorical(Vec<(State, f64)>);

impl Categorical {
    /// Over all states but `except`, in the order of `keys`. Any order gives the right
    /// distribution.
    pub fn new(
        generator: &mut impl Generator,
        weights: &[f64],
        mut keys: Vec<f64>,
        except: Option<State>,
    ) -> Self {
        let mut states: Vec<i32> = (0..weights.len() as i32).collect();
        if let Some(state) = except {
            keys.remove(state as usize);
            states.remove(state as usize);
        }
        generator.sort_descending(&mut keys, &mut states);
        let (total, mut running) = (weights.iter().sum::<f64>(), 0.0);
        let possible = states.into_iter().filter(|&state| weights[state as usize] > 0.0);
        Self(
            possible
                .map(|state| {
                    running += weights[state as usize] / total;
                    (state as State, running)
                })
                .collect(),
        )
    }

    fn over_jumps(
        generator: &mut impl Generator,
        (chain, n_listed): (&Chain, usize),
        from: State,
        weights: &[f64],
    ) -> Self {
        let mut by_state = vec![0.0; chain.n_states()];
        chain
            .outgoing
            .of(from)
            .zip(weights)
            .for_each(|((to, _), &weight)| by_state[to as usize] = weight);
        by_state.truncate(n_listed);
        Self::new(generator, &by_state, by_state.clone(), Some(from))
    }

    pub fn draw(&self, generator: &mut impl Generator) -> State {
        let u = generator.uniform();
        let (last, others) = self.0.split_last().expect("some state has positive weight");
        others.iter().find(|&&(_, running)| u <= running).unwrap_or(last).0
    }
}

pub struct ScriptRandom<'a, G> {
    pub generator: &'a mut G,
    /// How many states `sample` chooses among. One more, of weight 0, would reorder its ties.
    pub n_listed: usize,
    /// For the forward jumps from each state, once it has been visited.
    pub categoricals: &'a mut [Option<Categorical>],
}

impl<G: Generator> RandomSource for ScriptRandom<'_, G> {
    fn uniform(&mut self) -> f64 {
        self.generator.uniform()
    }

    fn exponential(&mut self) -> f64 {
        self.generator.exponential()
    }

    fn next_state(&mut self, chain: &Chain, from: State) -> State {
        let rates = &chain.outgoing.rates[chain.outgoing.span(from)];
        let categorical = self.categoricals[from as usize].get_or_insert_with(|| {
            Categorical::over_jumps(self.generator, (chain, self.n_listed), from, rates)
        });
        categorical.draw(self.generator)
    }

    fn weighted_state(&mut self, chain: &Chain, from: State, weights: &[f64]) -> State {
        Categorical::over_jumps(self.generator, (chain, self.n_listed), from, weights)
            .draw(self.generator)
    }

    /// The scripts draw the state after the last wait, and drop it.
    fn overshoot(&mut self, _: &Chain, _: State) {
        self.generator.uniform();
    }
}

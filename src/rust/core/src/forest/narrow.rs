//! A forest and its model, cut down to a window of their states. The passes run on that as on any
//! other forest, and their results are put back in the states of the whole.

use super::leaks::Audit;
use super::pruning::Purpose;
use super::tasks::Schedule;
use super::{Evidence, Forest, Measure, Model, Node, Passage, Question};
use crate::State;
use crate::draw::{Method, Tally};
use crate::failure::Result;
use crate::numerics::{Spectrum, Wide};
use crate::target::Target;
use crate::watch::Watch;
use crate::window::{Extent, MOST_SEEDS, Window, seeds_of};

pub(super) struct Narrowed {
    pub forest: Forest<'static>,
    pub model: Model,
    /// The whole chain's number for each state that a history may visit.
    pub states: Vec<State>,
}

impl Schedule<'_> {
    /// The same problem in a window that suffices, if one is worth finding.
    pub fn narrowed(&self, watch: &Watch) -> Result<Option<Narrowed>> {
        let Self { forest, model, .. } = *self;
        if forest.is_narrowed
            || forest.sites.is_some()
            || !model.chains.iter().all(Window::may_help)
        {
            return Ok(None);
        }
        let n_open = forest.is_open.iter().filter(|&&is_open| is_open).count();
        // With no state to draw there are only bridges, which find a window of their own.
        if matches!(self.purpose, Purpose::Draw) && n_open == 0 && self.components.len() == 1 {
            return Ok(None);
        }
        let longest = forest.nodes.iter().map(Node::length).fold(0.0, f64::max);
        let n_targets = (forest.targets.len() + n_open) * self.components.len();
        let extent = Extent { longest, n_targets, n_times: forest.nodes.len() };
        let at_stake = model.chains.iter().filter_map(|chain| extent.at_stake(chain));
        let Some(seconds) = at_stake.reduce(f64::max) else { return Ok(None) };
        let seconds = if self.is_all_dense() { seconds.min(self.seconds) } else { seconds };

        let chains: Vec<_> = model.chains.iter().collect();
        let suffices = |window: &Window| Audit::new(self, window, extent).suffices(watch);
        let window = Window::search(&chains, self.seeds(), extent, seconds, watch, suffices)?;
        window.map(|window| self.within(window)).transpose()
    }

    /// As `narrowed`, to draw in. A window has a sink, so it may lack the eigenbasis that the whole
    /// chain has.
    pub fn narrowed_for(&self, method: Method, watch: &Watch) -> Result<Option<Narrowed>> {
        let is_decomposable = |chain| Spectrum::check_size(chain).is_ok();
        let needs_whole = method == Method::Direct && self.model.chains.iter().all(is_decomposable);
        if needs_whole { Ok(None) } else { self.narrowed(watch) }
    }

    /// The states that the data point to, and whether every root is among them.
    fn seeds(&self) -> (Vec<State>, bool) {
        let Self { forest, model, .. } = *self;
        let targets = forest.targets.iter().chain(&model.priors);
        let mut seeds: Vec<State> = targets.clone().flat_map(seeds_of).copied().collect();
        if seeds.is_empty() {
            for target in targets {
                let peaks = target.entries().filter(|&(_, weight)| weight == Wide::ONE);
                let peaks: Vec<State> = peaks.map(|(state, _)| state).collect();
                seeds.extend(peaks.iter().filter(|_| peaks.len() <= MOST_SEEDS));
            }
        }
        let is_seeded = |target: &Target| !seeds_of(target).is_empty();
        let mut roots = forest.roots[..forest.n_trees()].iter();
        let is_start_known = roots.all(|&root| is_seeded(forest.target(root as usize, 0)))
            || (!model.priors.is_empty() && model.priors.iter().all(is_seeded));
        (seeds, is_start_known)
    }

    /// Whether the edge into a node adds nothing to what is asked, wherever its paths go.
    pub(super) fn ignores(&self, node: usize) -> bool {
        let forest = self.forest;
        matches!(self.purpose, Purpose::Likelihood)
            && forest.nodes[node].passage == Passage::Free
            && forest.is_leaf(node)
            && forest.target(node, 0).states.len() == forest.n_states
            && forest.target(node, 0).is_free(&self.model.chains[0])
    }

    pub(super) fn within(&self, window: Window) -> Result<Narrowed> {
        let Self { forest, model, .. } = *self;
        let restrict = |targets: &[Target]| -> Vec<_> {
            targets.iter().map(|target| window.restrict(target)).collect()
        };
        let (mut targets, priors) = (restrict(&forest.targets), restrict(&model.priors));
        // An end that says nothing stays free, so that its likelihood stays exactly 1.
        let (mut nodes, mut freed) = (forest.nodes.clone(), vec![None; targets.len()]);
        for index in (0..nodes.len()).filter(|&index| self.ignores(index)) {
            let free = *freed[forest.evidence(index, 0)].get_or_insert_with(|| {
                let scale = forest.target(index, 0).scale;
                targets.push(Target { scale, ..Target::free(&window.chains[0]) });
                targets.len() as u32 - 1
            });
            nodes[index].evidence = Evidence::Target(free);
        }
        let Window { states, chains, .. } = window;
        let inside =
            Forest::new(chains[0].n_states(), nodes, targets, forest.counts.clone(), None)?;
        let model = Model { chains, weights: model.weights.clone(), priors };
        let forest = Forest { is_narrowed: true, ..inside.with_regimes(forest.n_regimes) };
        Ok(Narrowed { forest, model, states })
    }
}

impl Narrowed {
    /// Has `answer` answer a question in the window, and adds what it counts to `tally`.
    pub fn ask<T>(
        &self,
        question: &Question,
        tally: Tally,
        watch: &Watch,
        answer: impl FnOnce(&Question, Tally) -> Result<T>,
    ) -> Result<T> {
        let (n, inner) = (tally.n_states, self.model.n_states());
        let states = || self.states.iter().map(|&state| state as usize).enumerate();
        // Each jump's place in the window's matrix, and in the whole's.
        let pairs = || {
            states()
                .flat_map(|(j, to)| states().map(move |(i, from)| (i + inner * j, from + n * to)))
        };
        if let Measure::Kinds { of, count } = question.measure {
            let mut kinds = watch.filled(inner * inner, 0)?;
            pairs().for_each(|(inside, whole)| kinds[inside] = of[whole]);
            let question = Question { measure: Measure::Kinds { of: &kinds, count }, ..*question };
            return answer(&question, Tally { n_states: inner, ..tally });
        }
        let mut jumps = watch.filled(tally.jumps.len() / (n * n) * inner * inner, 0.0)?;
        let mut dwell = watch.filled(tally.dwell.len() / n * inner, 0.0)?;
        let answered =
            answer(question, Tally { n_states: inner, jumps: &mut jumps, dwell: &mut dwell })?;
        for (sums, layer) in tally.jumps.chunks_mut(n * n).zip(jumps.chunks(inner * inner)) {
            // Most entries are zero, and writing them would touch pages that nothing else does.
            let counted = pairs().filter(|&(inside, _)| layer[inside] != 0.0);
            counted.for_each(|(inside, whole)| sums[whole] += layer[inside]);
            watch.tick(layer.len())?;
        }
        self.add_by_state(&dwell, tally.dwell, n);
        Ok(answered)
    }

    /// Adds layers of values by the window's states to layers by the whole's `n_states`.
    pub fn add_by_state(&self, layers: &[f64], sums: &mut [f64], n_states: usize) {
        for (sums, layer) in sums.chunks_mut(n_states).zip(layers.chunks(self.model.n_states())) {
            self.states.iter().zip(layer).for_each(|(&state, value)| sums[state as usize] += value);
        }
    }
}

//! The chain of one site while its neighbours stay as they are.
//!
//! The site's letter sets its neighbours' rates too, so their not jumping is evidence about it.
//! That evidence is a rate of passing to a fifth, absorbing, state, which a path is conditioned to
//! avoid. It depends on two sites on each side, and surroundings with the same rates share one
//! chain.

use std::array::from_fn;
use std::collections::HashMap;

use super::rates::{ContextRates, Letter, NO_LETTER, RateTable};
use super::sequences::Sequences;
use crate::base::{Limits, Result, Stream};
use crate::chain::{Chain, EndLikelihood, SparseRates, State};
use crate::expm::Series;
use crate::num::{Poisson, Weight};
use crate::samplers::{PathSink, Scratch, StepSampler};

/// The four letters and the absorbing state.
const N_STATES: usize = 5;
/// The most jumps from one letter to another.
const FARTHEST: usize = 3;
/// A longer stretch of an edge is cut in pieces of at most this many steps of uniformization. So
/// the tables are short, and the probability of avoiding the absorbing state cannot underflow.
const MOST_PIECE_STEPS: f64 = 16.0;
/// About the memory of a `SiteChain`.
const CHAIN_BYTES: f64 = 4000.0;
/// The most memory for the matrices of whole edges.
const MOST_CACHE_BYTES: usize = 64 << 20;

/// The letters of the two sites on the left and the two on the right, in the order of the sequence.
pub type Surroundings = [Letter; 4];

/// By the letter at the end, and then by that at the start.
type Matrix = [[f64; 4]; 4];

/// The probabilities of going from letter to letter in some time, and never being absorbed.
#[derive(Clone, Copy)]
pub struct Transition {
    pub probs: Matrix,
    /// The terms of equation 2.8 that it took.
    terms: u32,
}

impl Transition {
    #[inline(always)]
    pub fn times<W: Weight>(&self, end: [W; 4]) -> [W; 4] {
        let p = &self.probs;
        from_fn(|i| (end[0] * p[0][i] + end[1] * p[1][i]) + (end[2] * p[2][i] + end[3] * p[3][i]))
    }
}

pub struct SiteChain {
    /// It is augmented, so that a path can be made to jump.
    chain: Chain,
    /// For each letter at the end.
    series: [Series<f64>; 4],
    /// The powers of R among the letters.
    powers: Vec<Matrix>,
}

impl SiteChain {
    /// `rates` has a row for each letter. No edge is longer than `longest`.
    fn new(rates: &[[f64; N_STATES]; 4], longest: f64, limits: &Limits) -> Result<Self> {
        let rate = |cell: usize| rates.get(cell % N_STATES).map_or(0.0, |row| row[cell / N_STATES]);
        let matrix: [f64; N_STATES * N_STATES] = from_fn(rate);
        let chain = Chain::new(SparseRates::from_dense(N_STATES, &matrix))?.augmented();
        let longest = longest.min(MOST_PIECE_STEPS / chain.uniformization_rate);
        let mut series: [Series<f64>; 4] =
            from_fn(|end| Series::with_order(&chain, &EndLikelihood::single(end as State), None));
        // The rows that suffice for the longest time suffice for any shorter one.
        let mut n_rows = 0;
        for (end, from) in (0..4).flat_map(|end| (0..4).map(move |from| (end, from))) {
            n_rows = n_rows.max(series[end].sum(&chain, from, FARTHEST, longest, limits)?.terms);
        }
        series.iter_mut().try_for_each(|rows| rows.extend_to(&chain, n_rows as usize, limits))?;
        let power = |k| from_fn(|end| from_fn(|from| series[end].at(k, from as State)));
        let powers = (0..n_rows as usize).map(power).collect();
        Ok(Self { chain, series, powers })
    }

    /// How many pieces a stretch of this length is cut in.
    #[inline]
    pub fn count_pieces(&self, time: f64) -> usize {
        1 + (self.chain.mean_steps(time) / MOST_PIECE_STEPS) as usize
    }

    /// Equation 2.8 for one piece, summed until even the smallest probability is exact.
    pub fn transition(&self, time: f64) -> Transition {
        let mean = self.chain.mean_steps(time);
        let mut poisson = Poisson::<f64>::new(self.chain.uniformization_rate, time);
        let mut probs = Matrix::default();
        let add = |probs: &mut Matrix, power: &Matrix, poisson: &mut Poisson<f64>| {
            for (sum, entry) in probs.as_flattened_mut().iter_mut().zip(power.as_flattened()) {
                *sum += poisson.weight * entry;
            }
            poisson.advance();
        };
        let (first, rest) = self.powers.split_at(FARTHEST + 1);
        first.iter().for_each(|power| add(&mut probs, power, &mut poisson));
        let lower = |least: f64, &prob: &f64| if 0.0 < prob && prob < least { prob } else { least };
        let smallest = probs.as_flattened().iter().fold(1.0, lower);
        for power in rest {
            if poisson.is_spent(mean, 1.0, smallest) {
                break;
            }
            add(&mut probs, power, &mut poisson);
        }
        Transition { probs, terms: poisson.count as u32 }
    }

    /// The probability of neither jumping nor being absorbed.
    #[inline]
    pub fn no_jump(&self, letter: usize, time: f64) -> f64 {
        (-self.chain.exit(letter as State) * time).exp()
    }

    /// Draws a bridge that has at least one jump, by uniformization.
    pub fn bridge(
        &self,
        (from, to, time): (usize, usize, f64),
        transition: &Transition,
        scratch: &mut Scratch,
        stream: &mut Stream,
        sink: &mut impl PathSink,
        limits: &Limits,
    ) -> Result<()> {
        let (series, start) = (&self.series[to], (N_STATES + from) as State);
        let sum = series.partial_sum(&self.chain, start, time, transition.terms);
        // Rounding can give a weight to leaving a letter and coming back, where no rates lead back.
        if sum.total == 0.0 && from == to {
            return Ok(());
        }
        let sampler = StepSampler::new(&self.chain, series);
        sampler.sample((start, time), &sum, scratch, stream, sink, limits)
    }
}

/// What is known beforehand of an edge along which the surroundings do not change.
pub struct WholeEdge<'a> {
    pub chain: &'a SiteChain,
    pub transition: Transition,
    pub no_jump: [f64; 4],
}

/// The chains of all surroundings.
pub struct SiteChains<'a> {
    pub rates: &'a ContextRates,
    /// By class of surroundings, and then by regime.
    chains: Vec<SiteChain>,
    classes: Vec<u16>,
    /// Surroundings have one *setting* if they have one class and the same nearest neighbours.
    settings: Vec<u16>,
    pub n_settings: usize,
    /// Whether a site depends on those that are two away. Under CpG alone it does not.
    pub reaches_far: bool,
}

const N_SURROUNDINGS: usize = 625;

#[inline(always)]
fn code_of(around: Surroundings) -> usize {
    let [a, b, c, d] = around.map(usize::from);
    a + 5 * b + 25 * c + 125 * d
}

impl<'a> SiteChains<'a> {
    pub fn new(rates: &'a ContextRates, data: &Sequences, limits: &Limits) -> Result<Self> {
        let longest = data.edges.iter().map(|edge| edge.length).fold(0.0, f64::max);
        let reaches_far = rates.regimes.iter().any(reaches_far);
        let (mut chains, mut known, mut known_settings) = (vec![], HashMap::new(), HashMap::new());
        let (mut classes, mut settings) = (vec![0; N_SURROUNDINGS], vec![0; N_SURROUNDINGS]);
        for code in 0..N_SURROUNDINGS {
            let around = [1, 5, 25, 125].map(|unit| (code / unit % 5) as Letter);
            let nearest = code_of([0, around[1], around[2], 0]);
            if !reaches_far && nearest < code {
                (classes[code], settings[code]) = (classes[nearest], settings[nearest]);
                continue;
            }
            let rows = rates.regimes.iter().map(|table| site_rates(table, around));
            let key: Vec<_> =
                rows.clone().map(|rows| rows.map(|row| row.map(f64::to_bits))).collect();
            let (n_classes, n_settings) = (known.len() as u16, known_settings.len() as u16);
            classes[code] = *known.entry(key).or_insert(n_classes);
            settings[code] = *known_settings.entry((classes[code], nearest)).or_insert(n_settings);
            for rows in rows.filter(|_| classes[code] == n_classes) {
                limits.afford(CHAIN_BYTES * chains.len() as f64)?;
                chains.push(SiteChain::new(&rows, longest, limits)?);
            }
        }
        Ok(Self { rates, chains, classes, settings, n_settings: known_settings.len(), reaches_far })
    }

    /// Surroundings are in one class if they give a site the same rates in every regime.
    #[inline]
    pub fn class(&self, around: Surroundings) -> usize {
        usize::from(self.classes[code_of(around)])
    }

    #[inline(always)]
    pub fn setting(&self, around: Surroundings) -> usize {
        usize::from(self.settings[code_of(around)])
    }

    #[inline]
    pub fn chain(&self, class: usize, regime: usize) -> &SiteChain {
        &self.chains[class * self.rates.regimes.len() + regime]
    }

    /// For each tree, its edges under each class in turn, but for those of several pieces. It is
    /// empty for a tree whose sites would not repay it in so many `sweeps`.
    pub fn whole_edges(
        &self,
        data: &Sequences,
        sweeps: usize,
        limits: &Limits,
    ) -> Result<Vec<Vec<Option<WholeEdge<'_>>>>> {
        let mut room = MOST_CACHE_BYTES.min(limits.memory_limit as usize / 4);
        let mut by_tree = Vec::with_capacity(data.trees.len());
        let classes = self.chains.chunks(self.rates.regimes.len());
        for tree in &data.trees {
            let bytes = tree.nodes.len() * classes.len() * size_of::<WholeEdge>();
            let repays = tree.sites.len().saturating_mul(sweeps) > classes.len();
            let mut edges = Vec::new();
            if repays && !tree.is_forward && bytes <= room {
                room -= bytes;
                for class in classes.clone() {
                    edges.extend(data.edges_of(tree).iter().map(|edge| {
                        let chain = &class[edge.regime];
                        (chain.count_pieces(edge.length) == 1).then(|| WholeEdge {
                            chain,
                            transition: chain.transition(edge.length),
                            no_jump: from_fn(|letter| chain.no_jump(letter, edge.length)),
                        })
                    }));
                    limits.tick(100 * tree.nodes.len())?;
                }
            }
            by_tree.push(edges);
        }
        Ok(by_tree)
    }
}

/// For each letter of a site, its rates to the other letters and to the absorbing state.
fn site_rates(rates: &RateTable, around: Surroundings) -> [[f64; N_STATES]; 4] {
    let [far_left, left, right, far_right] = around;
    // The part of a neighbour's exit rate that all four letters share says nothing about them.
    let excess = |exits: [f64; 4]| {
        let least = exits.into_iter().fold(f64::INFINITY, f64::min);
        exits.map(|exit| exit - least)
    };
    let exit =
        |letters: [Letter; 3]| if letters[1] == NO_LETTER { 0.0 } else { rates.exit(letters) };
    let of_left = excess(from_fn(|letter| exit([far_left, left, letter as Letter])));
    let of_right = excess(from_fn(|letter| exit([letter as Letter, right, far_right])));
    let absorption = excess(from_fn(|letter| of_left[letter] + of_right[letter]));
    from_fn(|letter| {
        let &[a, b, c, d] = rates.of([left, letter as Letter, right]);
        [a, b, c, d, absorption[letter]]
    })
}

/// Whether a site's letter bears on its neighbour's rates in a way that depends on the letter
/// beyond.
fn reaches_far(rates: &RateTable) -> bool {
    let differs = |neighbour: Letter, to: usize, is_left: bool| {
        let by_letter = |far: Letter| -> [f64; 4] {
            from_fn(|letter| {
                let [left, right] =
                    if is_left { [far, letter as Letter] } else { [letter as Letter, far] };
                rates.of([left, neighbour, right])[to]
            })
        };
        let is_flat = |far| by_letter(far) == [by_letter(far)[0]; 4];
        !(0..=NO_LETTER).all(is_flat) && !(0..=NO_LETTER).all(|far| by_letter(far) == by_letter(0))
    };
    (0..32).any(|case| differs(case % 4, usize::from(case / 4 % 4), case < 16))
}

/// The rate of a jump by the site at `place` in the surroundings, for each letter of this site,
/// relative to the largest.
#[inline]
pub fn jump_weights(rates: &RateTable, around: Surroundings, place: usize, to: Letter) -> [f64; 4] {
    let [far_left, left, right, far_right] = around;
    let rate = |letters| rates.of(letters)[usize::from(to)];
    let rates: [f64; 4] = match place {
        1 => from_fn(|letter| rate([far_left, left, letter as Letter])),
        2 => from_fn(|letter| rate([letter as Letter, right, far_right])),
        _ => return [1.0; 4],
    };
    // Equal rates say nothing, even if they are 0 beside the letter that stands in for a far one.
    if rates == [rates[0]; 4] {
        return [1.0; 4];
    }
    let largest = rates.into_iter().fold(f64::MIN_POSITIVE, f64::max);
    rates.map(|rate| rate / largest)
}

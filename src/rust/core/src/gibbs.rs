//! Draws rates from their posterior, by turns with the histories.
//!
//! A history's likelihood is a product of `rate^jumps exp(-rate dwell)`. So given the histories, a
//! rate with a gamma prior has a gamma posterior.

use rand::Rng;
use rand_distr::{Distribution, Gamma, StandardNormal};

use crate::base::{Cause, Limits, Result, Stream, parallel_map, require};
use crate::bridges::Settings;
use crate::chain::{Chain, EndLikelihood, SparseRates};
use crate::cost::SWEEP_SECONDS;
use crate::forest::{Forest, Question, RateModel, StatArrays, Statistic, Strides};

/// The chains meet this often, so that the call can show its progress.
const STAGES: usize = 25;
/// The correlation of a rate with its last value, given the histories. A lower one would speed the
/// slow rates further, but the spread of the fast ones would then mix slowly.
const RELAXATION: f64 = -0.6;
/// The share of the draws that are not over-relaxed.
const PLAIN_SHARE: f64 = 0.1;

/// One unknown rate, which several jumps may share.
pub struct Variable {
    /// Its places in the array of rates, by column.
    pub cells: Vec<usize>,
    pub start: f64,
    pub prior_shape: f64,
    pub prior_rate: f64,
}

/// Draws from a gamma distribution, but tending to the other side of its mean from the `last`
/// value. That offsets the pull of the histories toward it (Adler's over-relaxation). The proposal
/// takes the cube root as normal, and a Metropolis-Hastings step makes up for the difference.
pub(crate) fn over_relax(last: f64, (shape, rate): (f64, f64), stream: &mut Stream) -> Result<f64> {
    // A value far out in the upper tail would never be left by the proposal alone.
    if shape < 1.0 || stream.uniform() < PLAIN_SHARE {
        let gamma = Gamma::new(shape, 1.0).map_err(|_| Cause::Malformed)?;
        return Ok(gamma.sample(&mut stream.0) / rate);
    }
    let (mean, spread) = (1.0 - 1.0 / (9.0 * shape), (9.0 * shape).sqrt().recip());
    let old = (last * rate / shape).cbrt();
    let noise: f64 = StandardNormal.sample(&mut stream.0);
    let fresh = spread * (1.0 - RELAXATION * RELAXATION).sqrt() * noise;
    let new = mean + RELAXATION * (old - mean) + fresh;
    let log_weight = |root: f64| {
        (3.0 * shape - 1.0) * root.ln() - shape * (root.powi(3) - 1.0)
            + ((root - mean) / spread).powi(2) / 2.0
    };
    if new > 0.0 && stream.exponential() > log_weight(old) - log_weight(new) {
        return Ok(new.powi(3) * shape / rate);
    }
    Ok(last)
}

pub struct Gibbs<'a> {
    pub forest: &'a Forest<'a>,
    /// As in a `RateModel`. They must not depend on the rates.
    pub root_priors: &'a [EndLikelihood],
    pub variables: &'a [Variable],
    /// The array of rates, by column, in the cells that are no variable's.
    pub held: &'a [f64],
    pub settings: Settings<'a>,
}

/// The sweeps of each chain: those that are discarded, and then those that are kept.
#[derive(Clone, Copy)]
pub struct Sweeps {
    pub chains: usize,
    pub burnin: usize,
    pub kept: usize,
}

/// One Markov chain of rates.
pub(crate) struct RateChain {
    pub stream: Stream,
    pub rates: Vec<f64>,
    /// The kept rates, sweep by sweep.
    trace: Vec<f64>,
}

impl RateChain {
    /// Chains start apart, so that their agreement says something.
    fn new(variables: &[Variable], mut stream: Stream, kept: usize) -> Self {
        let scatter = |variable: &Variable| variable.start * (2.0 * stream.uniform() - 1.0).exp();
        let rates: Vec<f64> = variables.iter().map(scatter).collect();
        Self { stream, trace: Vec::with_capacity(kept * rates.len()), rates }
    }
}

impl Sweeps {
    /// Runs the chains, and fills `draws`: an array by sweep, chain and variable whose first index
    /// varies fastest. A `sweep` takes about so many `seconds`, and may keep histories in an `H`.
    pub(crate) fn run<H: Default + Send>(
        self,
        variables: &[Variable],
        (seed, seconds): (u64, f64),
        draws: &mut [f64],
        limits: &Limits,
        sweep: impl Fn(&mut RateChain, &mut H, &Limits) -> Result<()> + Sync,
    ) -> Result<()> {
        let Self { chains, burnin, kept } = self;
        let (width, total) = (variables.len(), burnin + kept);
        require(width > 0 && draws.len() == kept * chains * width, Cause::Malformed)?;
        limits.afford((chains * (size_of::<(RateChain, H)>() + 8 * width * (kept + 1))) as f64)?;
        let new =
            |chain| (RateChain::new(variables, Stream::new(seed, chain, 0), kept), H::default());
        let mut rate_chains: Vec<_> = (0..chains).map(new).collect();
        let stage_length = total.div_ceil(STAGES).max(1);
        for first in (0..total).step_by(stage_length) {
            let stage = first..total.min(first + stage_length);
            let seconds = seconds * (chains * stage.len()) as f64;
            let progress = stage.start as f64 / total as f64..stage.end as f64 / total as f64;
            let run = |(rate_chain, histories): &mut (RateChain, H), limits: &Limits| {
                // A sweep has limits of its own, or its progress would pass for the call's.
                let is_stopped = |_| limits.poll().is_err();
                let limits = Limits::new(&is_stopped, limits.memory_limit, limits.threads)
                    .with_work_limit(limits.work_limit);
                for done in stage.clone() {
                    sweep(rate_chain, histories, &limits)?;
                    if done >= burnin {
                        rate_chain.trace.extend_from_slice(&rate_chain.rates);
                    }
                    limits.tick(256)?;
                }
                Ok(())
            };
            parallel_map(limits, rate_chains.iter_mut().collect(), seconds, progress, run)?;
        }
        for (index, column) in draws.chunks_mut(kept.max(1)).enumerate() {
            let trace =
                rate_chains[index % chains].0.trace.iter().skip(index / chains).step_by(width);
            column.iter_mut().zip(trace).for_each(|(draw, &rate)| *draw = rate);
        }
        Ok(())
    }
}

impl Gibbs<'_> {
    /// Fills `draws`, an array by sweep, chain and variable whose first index varies fastest.
    pub fn sample(&self, sweeps: Sweeps, draws: &mut [f64], limits: &Limits) -> Result<()> {
        let mut cells = self.variables.iter().flat_map(|variable| &variable.cells);
        require(self.held.len() == self.forest.n_states.pow(2), Cause::Malformed)?;
        require(cells.all(|&cell| cell < self.held.len()), Cause::Malformed)?;
        let sweep = |chain: &mut RateChain, _: &mut (), limits: &Limits| self.sweep(chain, limits);
        sweeps.run(self.variables, (self.settings.seed, SWEEP_SECONDS), draws, limits, sweep)
    }

    fn sweep(&self, rate_chain: &mut RateChain, limits: &Limits) -> Result<()> {
        let (RateChain { stream, rates, .. }, n_states) = (rate_chain, self.forest.n_states);
        let mut table = limits.filled(n_states * n_states, 0.0)?;
        table.copy_from_slice(self.held);
        for (variable, &rate) in self.variables.iter().zip(rates.iter()) {
            require(rate.is_finite(), Cause::OutOfRange)?;
            variable.cells.iter().for_each(|&cell| table[cell] = rate);
        }
        let chain = Chain::new(SparseRates::from_dense(n_states, &table))?;
        let model = RateModel { priors: self.root_priors.to_vec(), ..RateModel::single(chain) };

        let (mut jumps, mut dwell) = (table, vec![0.0; n_states]);
        jumps.fill(0.0);
        let settings = Settings { seed: stream.0.next_u64(), ..self.settings };
        let question = Question::new(Statistic::Rates, Strides::default());
        let arrays = StatArrays { n_states, jumps: &mut jumps, dwell: &mut dwell };
        self.forest.sample_stats(&model, (1, settings), &question, arrays, limits)?;

        for (variable, rate) in self.variables.iter().zip(rates) {
            let count: f64 = variable.cells.iter().map(|&cell| jumps[cell]).sum();
            let at_risk: f64 = variable.cells.iter().map(|&cell| dwell[cell % n_states]).sum();
            let posterior = (variable.prior_shape + count, variable.prior_rate + at_risk);
            *rate = over_relax(*rate, posterior, stream)?;
        }
        Ok(())
    }
}

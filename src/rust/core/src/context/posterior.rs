//! Draws the rates and their factors from their posterior, by turns with the histories.
//!
//! Each rate is a product of variables. So given the histories and the other variables, one with a
//! gamma prior has a gamma posterior, whose time at risk is weighted by the rest of each product.
//!
//! A prior's own rate may be unknown too, with an exponential prior. That gives heavy tails: for
//! one factor `x` alone, `x / (1 + x)` is then uniform.

use std::collections::BTreeMap;

use rand::Rng;
use rand_distr::{Distribution, StandardNormal};

use super::rates::{ContextRates, N_CELLS, N_TRIPLETS, triplets_of_cell};
use super::replay::TripletStats;
use super::sampler::{SiteSampler, Sweep, SweepTables, count_site_nodes};
use super::sequences::Sequences;
use crate::base::{Cause, Limits, Result, Stream, require};
use crate::cost::{SITE_EDGE_SECONDS, SWEEP_SECONDS};
use crate::forest::{StatArrays, Statistic, Strides};
use crate::gibbs::{RateChain, Sweeps, Variable, over_relax};

/// The times that each `Shift` is proposed in a sweep.
const SHIFT_PROPOSALS: usize = 10;

/// Some rates and their many factors. The data hardly tell if the `rates` are multiplied by a
/// number and the `factors` are divided by it, which draws of one at a time would take long to do.
pub struct Shift {
    pub rates: Vec<usize>,
    pub factors: Vec<usize>,
}

pub struct ContextPosterior<'a> {
    pub data: &'a Sequences<'a>,
    /// Their cells are those of the array `[from, to, left, right, regime]`.
    pub variables: &'a [Variable],
    /// Each has some variables whose exponential priors share an unknown rate. Its mean is their
    /// `prior_rate`.
    pub pools: &'a [Vec<usize>],
    pub shifts: &'a [Shift],
    /// What the product of the variables is multiplied by in each cell: 1, or 0 for no jump.
    pub fixed: &'a [f64],
    pub seed: u64,
}

/// The posterior of the variables, given the histories.
struct Conditional<'a> {
    posterior: &'a ContextPosterior<'a>,
    /// The variables of each cell.
    in_cell: &'a [Vec<usize>],
    prior_rates: Vec<f64>,
    jumps: Vec<f64>,
    dwell: Vec<f64>,
}

impl<'a> ContextPosterior<'a> {
    /// Fills `draws`, an array by sweep, chain and variable whose first index varies fastest.
    pub fn sample(&self, sweeps: Sweeps, draws: &mut [f64], limits: &Limits) -> Result<()> {
        let shifted = self.shifts.iter().flat_map(|shift| [&shift.rates, &shift.factors]);
        let mut listed = shifted.chain(self.pools).flatten();
        require(listed.all(|&index| index < self.variables.len()), Cause::Malformed)?;
        let mut in_cell = limits.filled(self.fixed.len(), Vec::new())?;
        for (index, variable) in self.variables.iter().enumerate() {
            for &cell in &variable.cells {
                in_cell.get_mut(cell).ok_or(Cause::Malformed)?.push(index);
            }
        }
        limits.afford(sweeps.chains as f64 * SiteSampler::bytes(self.data))?;
        let seconds = SWEEP_SECONDS + SITE_EDGE_SECONDS * count_site_nodes(self.data);
        let sweep = |chain: &mut RateChain, sampler: &mut _, limits: &Limits| {
            self.sweep(chain, sampler, &in_cell, limits)
        };
        sweeps.run(self.variables, (self.seed, seconds), draws, limits, sweep)
    }

    fn draw_prior_rates(&self, values: &[f64], stream: &mut Stream) -> Vec<f64> {
        let mut rates: Vec<f64> =
            self.variables.iter().map(|variable| variable.prior_rate).collect();
        for pool in self.pools.iter().filter(|pool| !pool.is_empty()) {
            let gamma: f64 = (0..=pool.len()).map(|_| stream.exponential()).sum();
            let sum: f64 = pool.iter().map(|&index| values[index]).sum();
            let rate = gamma / (rates[pool[0]].recip() + sum);
            pool.iter().for_each(|&index| rates[index] = rate);
        }
        rates
    }

    fn sweep(
        &self,
        RateChain { stream, rates: values, .. }: &mut RateChain,
        sampler: &mut Option<SiteSampler<'a>>,
        in_cell: &[Vec<usize>],
        limits: &Limits,
    ) -> Result<()> {
        let (jumps, dwell) = (vec![0.0; in_cell.len()], vec![0.0; in_cell.len() / 4]);
        let prior_rates = self.draw_prior_rates(values, stream);
        let mut given = Conditional { posterior: self, in_cell, prior_rates, jumps, dwell };
        let cells: Vec<f64> =
            (0..in_cell.len()).map(|cell| given.rate(cell, values, None)).collect();
        let rates = ContextRates::new(&cells)?;
        let sampler = match sampler {
            Some(sampler) => sampler,
            None => {
                sampler.insert(SiteSampler::start(self.data, &rates, stream.0.next_u64(), limits)?)
            }
        };
        let sweep = |tables: &SweepTables| sampler.sweep(tables, Sweep::Kept, 0.0..1.0, limits);
        SweepTables::with(&rates, self.data, 1, limits, sweep)?;

        let arrays = StatArrays { n_states: 4, jumps: &mut given.jumps, dwell: &mut given.dwell };
        let asked = (Statistic::Rates, Strides { regime: 1, ..Strides::default() });
        let sink = &mut TripletStats::new(self.data, asked, true, arrays);
        sampler.replay(sink.needs(), 0, sink, limits)?;

        for (index, variable) in self.variables.iter().enumerate() {
            values[index] = given.draw(index, values, stream)?;
            limits.tick(variable.cells.len())?;
        }
        for shift in self.shifts {
            given.shift(shift, values, stream);
            limits.tick(in_cell.len())?;
        }
        Ok(())
    }
}

impl Conditional<'_> {
    /// The product in a cell, perhaps with one variable left out.
    fn rate(&self, cell: usize, values: &[f64], left_out: Option<usize>) -> f64 {
        let variables = self.in_cell[cell].iter().filter(|&&index| Some(index) != left_out);
        variables.fold(self.posterior.fixed[cell], |product, &index| product * values[index])
    }

    fn time_at_risk(&self, cell: usize) -> f64 {
        self.dwell[triplets_of_cell(cell % N_CELLS)[0] + N_TRIPLETS * (cell / N_CELLS)]
    }

    fn draw(&self, index: usize, values: &[f64], stream: &mut Stream) -> Result<f64> {
        let (variable, last) = (&self.posterior.variables[index], values[index]);
        let (mut shape, mut rate) = (variable.prior_shape, self.prior_rates[index]);
        for &cell in &variable.cells {
            shape += self.jumps[cell];
            rate += self.time_at_risk(cell) * self.rate(cell, values, Some(index));
        }
        over_relax(last, (shape, rate), stream)
    }

    /// Metropolis steps in the log of the number by which a `Shift` multiplies.
    fn shift(&self, Shift { rates, factors }: &Shift, values: &mut [f64], stream: &mut Stream) {
        let variables = self.posterior.variables;
        let mut power_of = vec![0; variables.len()];
        rates.iter().for_each(|&index| power_of[index] = 1);
        factors.iter().for_each(|&index| power_of[index] = -1);
        // The jumps that were seen and that are expected, by the power of that number in their
        // rate.
        let mut by_power = BTreeMap::<i32, (f64, f64)>::new();
        for (cell, own) in self.in_cell.iter().enumerate() {
            let power: i32 = own.iter().map(|&index| power_of[index]).sum();
            if power != 0 {
                let (seen, expected) = by_power.entry(power).or_default();
                *seen += self.jumps[cell];
                *expected += self.time_at_risk(cell) * self.rate(cell, values, None);
            }
        }
        let moved =
            |index: usize, log: f64| values[index] * (f64::from(power_of[index]) * log).exp();
        let log_density = |log: f64| {
            let likelihood = by_power.iter().map(|(&power, (seen, expected))| {
                seen * f64::from(power) * log - expected * (f64::from(power) * log).exp()
            });
            let prior = rates.iter().chain(factors).map(|&index| {
                let value = moved(index, log);
                variables[index].prior_shape * value.ln() - self.prior_rates[index] * value
            });
            likelihood.chain(prior).sum::<f64>()
        };
        let (mut log, mut density) = (0.0, log_density(0.0));
        for _ in 0..SHIFT_PROPOSALS {
            // The steps are of every size from 0.02 to 1.
            let step: f64 = StandardNormal.sample(&mut stream.0);
            let proposal = log + step * (-4.0 * stream.uniform()).exp();
            let proposed = log_density(proposal);
            if proposed - density > -stream.exponential() {
                (log, density) = (proposal, proposed);
            }
        }
        let shifted: Vec<f64> = (0..values.len()).map(|index| moved(index, log)).collect();
        values.copy_from_slice(&shifted);
    }
}

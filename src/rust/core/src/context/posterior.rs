//! Draws the rates and their factors from their posterior, by turns with the histories.
//!
//! Each rate is a product of variables. So given the histories and the other variables, one with a
//! gamma prior has a gamma posterior, whose time at risk is weighted by the rest of each product.

use rand::Rng;

use super::rates::{ContextRates, N_CELLS, N_TRIPLETS, triplets_of_cell};
use super::sampler::{Replay, SiteSampler, Sweep, SweepTables, count_site_nodes};
use super::sequences::Sequences;
use crate::base::{Cause, Limits, Result, require};
use crate::bridges::StatsSink;
use crate::cost::{SITE_EDGE_SECONDS, SWEEP_SECONDS};
use crate::forest::{StatArrays, Statistic};
use crate::gibbs::{RateChain, Sweeps, Variable};

/// A factor and the rates that it multiplies are correlated, and far cheaper to draw than the
/// histories. So they are drawn this many times in each sweep.
const ROUNDS: usize = 10;

pub struct ContextPosterior<'a> {
    pub data: &'a Sequences<'a>,
    /// Their cells are those of the array `[from, to, left, right]`.
    pub variables: &'a [Variable],
    /// What the product of the variables is multiplied by in each cell: 1, or 0 for no jump.
    pub fixed: &'a [f64],
    pub seed: u64,
}

impl<'a> ContextPosterior<'a> {
    /// Fills `draws`, an array by sweep, chain and variable whose first index varies fastest.
    pub fn sample(&self, sweeps: Sweeps, draws: &mut [f64], limits: &Limits) -> Result<()> {
        require(self.fixed.len() == N_CELLS, Cause::Malformed)?;
        let mut in_cell = vec![Vec::new(); N_CELLS];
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

    /// `in_cell` has the variables of each cell.
    fn sweep(
        &self,
        RateChain { stream, rates: values, .. }: &mut RateChain,
        sampler: &mut Option<SiteSampler<'a>>,
        in_cell: &[Vec<usize>],
        limits: &Limits,
    ) -> Result<()> {
        let product = |cell: usize, values: &[f64], left_out: Option<usize>| {
            let variables = in_cell[cell].iter().filter(|&&index| Some(index) != left_out);
            variables.fold(self.fixed[cell], |product, &index| product * values[index])
        };
        let cells: Vec<f64> = (0..N_CELLS).map(|cell| product(cell, values, None)).collect();
        let rates = ContextRates::new(&cells)?;
        let sampler = match sampler {
            Some(sampler) => sampler,
            None => {
                sampler.insert(SiteSampler::start(self.data, &rates, stream.0.next_u64(), limits)?)
            }
        };
        let sweep = |tables: &SweepTables| sampler.sweep(tables, Sweep::Kept, 0.0..1.0, limits);
        SweepTables::with(&rates, self.data, 1, limits, sweep)?;

        let (mut jumps, mut dwell) = (vec![0.0; N_TRIPLETS * N_TRIPLETS], [0.0; N_TRIPLETS]);
        let arrays = StatArrays { n_states: N_TRIPLETS, jumps: &mut jumps, dwell: &mut dwell };
        let sink = &mut StatsSink::new(Statistic::Rates, arrays, |_| 0);
        sampler.replay(Replay::Triplets, 0, sink, limits)?;

        for _ in 0..ROUNDS {
            for (index, variable) in self.variables.iter().enumerate() {
                let (mut count, mut at_risk) = (0.0, 0.0);
                for &cell in &variable.cells {
                    let [from, to] = triplets_of_cell(cell);
                    count += jumps[from + N_TRIPLETS * to];
                    at_risk += dwell[from] * product(cell, values, Some(index));
                }
                values[index] = variable.draw(count, at_risk, stream)?;
                limits.tick(variable.cells.len())?;
            }
        }
        Ok(())
    }
}

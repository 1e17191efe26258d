//! The predicted cost of each sampler for each bridge on its own, from exact step counts.

use std::sync::Arc;

use super::{Costs, Model, Price, Workload, check_rejection};
use crate::chain::Chain;
use crate::draw::Job;
use crate::exact::{Flow, MOST_STEPS, Solver};
use crate::failure::{Cause, Result};
use crate::numerics::{Spectrum, series_terms};
use crate::samplers::{Direct, Rejection};
use crate::target::Target;
use crate::watch::Watch;

#[derive(Clone, Copy, Debug, Default)]
pub struct Quote {
    pub acceptance: f64,
    /// E[L] of sections 4.1 to 4.3.
    pub steps: f64,
    pub alpha: f64,
    pub beta: f64,
    /// Infinite if the sampler cannot do the job.
    pub cost: f64,
}

/// Rejection, direct sampling and uniformization for each bridge. Without `is_priced`, the
/// chain is not decomposed and only the acceptance and the steps mean anything.
pub fn quotes(
    chain: &Chain,
    job: &Job,
    costs: &Costs,
    is_priced: bool,
    watch: &Watch,
) -> Result<Vec<[Quote; 3]>> {
    let paths = f64::from(job.draws);
    let model = Model::new(chain, costs);
    let solver = Solver::new(chain, job.longest(), job.bridges.len(), job.bridges.len());
    let spectrum = is_priced.then(|| Spectrum::new(chain).ok().map(Arc::new)).flatten();
    let mut forward = Flow::new(&solver, Target::free(chain), watch);
    let mut quotes = watch.filled(job.bridges.len(), <[Quote; 3]>::default())?;
    for (key, members) in job.by_target().groups() {
        let target = &job.targets[key];
        let mut flow = Flow::new(&solver, target.clone(), watch);
        let direct = spectrum.clone().map(|spectrum| Direct::new(chain, spectrum, target.clone()));
        for index in members.iter().map(|&index| index as usize) {
            let (from, time) = job.bridges[index].start();
            let totals = flow.totals(from, time).map_err(|failure| failure.at(index))?;
            let jumps: f64 = totals.jumps.iter().sum();
            let distance = flow.distance(from).ok_or(Cause::Impossible.at(index))?;
            let [rejection_rates, direct_rates, uniform_rates] = model.parameters(time);

            // Section 4.1, with the correction that every attempt counts its jumps from its start.
            let sampler = Rejection::toward(chain, from, time, target);
            let acceptance = sampler.acceptance(flow.prob(from, time)?);
            let steps = forward.mean_jumps(from, time)? / sampler.share_attempted().to_f64();
            let steps = if steps.is_finite() { steps } else { 1.0 };
            let can_finish = check_rejection(acceptance, steps, jumps, paths).is_ok();
            let acceptance = acceptance.to_f64().min(1.0);
            let cost =
                if can_finish { paths * model.attempt(steps) / acceptance } else { f64::INFINITY };
            let rejection = Quote {
                acceptance,
                steps,
                alpha: rejection_rates[0],
                beta: rejection_rates[1],
                cost,
            };

            // Sections 4.2 and 4.3. Virtual jumps happen at the clock's rate less the exit rate.
            let idle = totals
                .dwell
                .iter()
                .zip(&chain.exits)
                .map(|(dwell, exit)| dwell * (chain.clock - exit));
            let steps = jumps + idle.sum::<f64>();
            let terms = series_terms(chain.clock * time, distance);
            let work = Workload {
                paths,
                steps: paths * steps,
                jumps: paths * jumps,
                terms,
                share: flow.share(terms),
            };
            let quote = |price: Price, steps: f64, plain_beta: f64, is_able: bool| {
                let paid = paths * model.paid_steps(steps, 1.0);
                let beta = if paid > 0.0 { price.drawing / paid } else { plain_beta };
                let cost = if is_able { price.total() } else { f64::INFINITY };
                Quote { acceptance: 1.0, steps, alpha: price.setup, beta, cost }
            };
            let is_accurate =
                direct.as_ref().is_some_and(|direct| direct.outlook(from, time).is_ok());
            let is_still = time == 0.0 || chain.exit(from) == 0.0;
            let direct = quote(
                model.direct(&work, chain.balance().is_none()),
                jumps,
                direct_rates[1],
                is_accurate || is_still,
            );
            let has_room =
                chain.clock * time <= MOST_STEPS && work.table_bytes(chain) <= watch.memory_limit;
            let uniform =
                quote(model.uniformization(&work).0, steps, uniform_rates[1], has_room || is_still);
            // Every method draws a free end forward.
            quotes[index] =
                if target.is_free(chain) { [rejection; 3] } else { [rejection, direct, uniform] };
        }
    }
    Ok(quotes)
}

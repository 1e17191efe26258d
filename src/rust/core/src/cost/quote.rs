//! The predicted cost of each sampler for each bridge on its own, from exact step counts.

use std::sync::Arc;

use super::{Costs, Counts, Model, Price, Sampler, Tables, Workload};
use crate::chain::Chain;
use crate::draw::Job;
use crate::exact::{Flow, MOST_STEPS, Solver};
use crate::failure::{Cause, Result};
use crate::numerics::{Spectrum, series_terms};
use crate::samplers::Direct;
use crate::target::Target;
use crate::watch::Watch;
use crate::window::BridgeWindow;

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

#[derive(Clone, Copy, Debug, Default)]
pub struct Quotes {
    /// Rejection, direct sampling and uniformization.
    pub each: [Quote; 3],
    pub chosen: Sampler,
}

/// The quotes for each bridge, in the window that a draw would use. Without `is_priced`, the chain
/// is neither cut nor decomposed, and only the acceptance and the steps mean anything.
pub fn quotes(
    chain: &Chain,
    job: &Job,
    costs: &Costs,
    is_priced: bool,
    watch: &Watch,
) -> Result<Vec<Quotes>> {
    let (paths, by_target) = (f64::from(job.draws), job.by_target());
    let at_stake = BridgeWindow::at_stake(chain, job, by_target.groups().count());
    let find = |seconds| BridgeWindow::find(chain, job, seconds, watch);
    let window = at_stake.filter(|_| is_priced).map(find).transpose()?.flatten();
    let (chain, bridges, targets) =
        window.as_ref().map_or((chain, &job.bridges, &job.targets), |window| {
            (&window.chain, &window.bridges, &window.targets)
        });
    let model = Model::new(chain, costs);
    let solver = Solver::new(chain, job.longest(), job.bridges.len(), job.bridges.len());
    let spectrum = is_priced.then(|| Spectrum::new(chain).ok().map(Arc::new)).flatten();
    let mut forward = Flow::new(&solver, Target::free(chain), watch);
    let mut quotes = watch.filled(job.bridges.len(), Quotes::default())?;
    for (key, members) in by_target.groups() {
        let target = &targets[key];
        let mut flow = Flow::new(&solver, target.clone(), watch);
        let direct = spectrum.clone().map(|spectrum| Direct::new(chain, spectrum, target.clone()));
        for index in members.iter().map(|&index| index as usize) {
            let (from, time) = bridges[index].start();
            let counts = Counts::exact(chain, (from, time), target, paths, &mut flow, &mut forward)
                .map_err(|failure| failure.at(index))?;
            let Counts { jumps, steps, .. } = counts;
            let distance = flow.distance(from).ok_or(Cause::Impossible.at(index))?;
            let [rejection_rates, direct_rates, uniform_rates] = model.parameters(time);
            let rejection = Quote {
                acceptance: counts.acceptance,
                steps: counts.attempt,
                alpha: model.attempt(0.0, counts.must_jump),
                beta: rejection_rates[1],
                cost: paths * counts.rejection(&model),
            };
            // Every method draws a free end forward.
            if target.is_free(chain) {
                quotes[index] = Quotes { each: [rejection; 3], chosen: Sampler::Rejection };
                continue;
            }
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
            let alone = Solver::new(chain, time, 1, 1).ladder_from;
            let tables = Tables::new(&model, work, (time, alone), 1, 1.0);
            let uniform =
                quote(tables.uniformization, steps, uniform_rates[1], has_room || is_still);
            let chosen = tables.choose(&model, &counts, time, || Ok(is_accurate || is_still))?;
            quotes[index] = Quotes { each: [rejection, direct, uniform], chosen };
        }
    }
    Ok(quotes)
}

//! The routines that draw rates.

use ctmcbridge_core::base::{Cause, Limits, Result};
use ctmcbridge_core::bridges::{Method, Settings};
use ctmcbridge_core::context::{ContextPosterior, Shift};
use ctmcbridge_core::gibbs::{Gibbs, Sweeps, Variable};
use extendr_api::prelude::{Robj, extendr, extendr_module};

use crate::buffers::Buffer;
use crate::call::{LimitOptions, call};
use crate::costs;
use crate::fields::Fields;
use crate::given::Given;
use crate::rates::Rates;

/// Each has a `start` and a prior's `shape` and `rate`. Each of the `cells` has its `variable`.
fn variables(plan: &Fields) -> Result<Vec<Variable>> {
    let [starts, shapes, rates] = ["start", "shape", "rate"].map(|name| plan.slice::<f64>(name));
    let priors = shapes?.iter().zip(rates?);
    let mut variables: Vec<_> = (starts?.iter().zip(priors))
        .map(|(&start, (&prior_shape, &prior_rate))| Variable {
            cells: Vec::new(),
            start,
            prior_shape,
            prior_rate,
        })
        .collect();
    for (cell, variable) in plan.indices("cells")?.zip(plan.indices("variable")?) {
        variables.get_mut(variable as usize).ok_or(Cause::Malformed)?.cells.push(cell as usize);
    }
    Ok(variables)
}

/// The rates by sweep, chain and variable, as `sample` fills them.
fn posterior(
    plan: &Fields,
    limits: &Limits,
    sample: impl FnOnce(&[Variable], Sweeps, &mut [f64]) -> Result<()>,
) -> Result<Robj> {
    let sweeps: [i32; 3] = plan.slice("sweeps")?.try_into().map_err(|_| Cause::Malformed)?;
    let ([chains, burnin, kept], variables) =
        (sweeps.map(|count| count as usize), variables(plan)?);
    limits.afford(16.0 * kept as f64 * chains as f64 * variables.len() as f64)?;
    let mut draws = Buffer::new(kept * chains * variables.len())?;
    sample(&variables, Sweeps { chains, burnin, kept }, draws.slice())?;
    Ok(draws.finish())
}

// The `plan` also has the rates that are `held`.
#[extendr]
fn rs_sample_rates(
    rates: Rates,
    given: Given,
    plan: Fields,
    costs: Fields,
    limits: LimitOptions,
) -> Robj {
    call(limits, |session, limits| {
        let (forest, model) = &given.problem(rates.model(limits)?, limits)?;
        let (costs, held) = (&costs::costs(&costs)?, plan.slice("held")?);
        posterior(&plan, limits, |variables, sweeps, draws| {
            let settings = Settings { method: Method::Auto, costs, seed: session.seed()? };
            let gibbs = Gibbs { forest, root_priors: &model.priors, variables, held, settings };
            gibbs.sample(sweeps, draws, limits)
        })
    })
}

/// The variables in each of some numbered groups. The field of this `name` has the `variable` and
/// the `group` of each member.
fn groups(plan: &Fields, name: &str) -> Result<Vec<Vec<usize>>> {
    let (members, mut groups) = (plan.part(name)?, Vec::new());
    for (variable, group) in members.indices("variable")?.zip(members.indices("group")?) {
        if group as usize == groups.len() {
            groups.push(Vec::new());
        }
        groups.get_mut(group as usize).ok_or(Cause::Malformed)?.push(variable as usize);
    }
    Ok(groups)
}

// The `plan` also says which cells are `fixed` at 0.
#[extendr]
fn rs_sample_context_rates(given: Given, plan: Fields, limits: LimitOptions) -> Robj {
    call(limits, |session, limits| {
        let (data, fixed) = (&given.sequences(limits)?, plan.slice("fixed")?);
        posterior(&plan, limits, |variables, sweeps, draws| {
            let (seed, pools) = (session.seed()?, &groups(&plan, "pools")?);
            let shifts =
                groups(&plan, "shifted_rates")?.into_iter().zip(groups(&plan, "shifted_factors")?);
            let shifts =
                &shifts.map(|(rates, factors)| Shift { rates, factors }).collect::<Vec<_>>();
            ContextPosterior { data, variables, pools, shifts, fixed, seed }
                .sample(sweeps, draws, limits)
        })
    })
}

extendr_module! {
    mod gibbs;
    fn rs_sample_rates;
    fn rs_sample_context_rates;
}

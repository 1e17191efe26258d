//! The verbs that draw, under rates that depend on the neighbours.

use ctmcbridge_core::base::{Cause, Limits, Result};
use ctmcbridge_core::context::{ContextDraws, ContextRates, Mixing, Thinning};
use extendr_api::prelude::{Robj, extendr, extendr_module};

use crate::buffers::{list, vector};
use crate::call::{LimitOptions, call};
use crate::columns::columns;
use crate::fields::Fields;
use crate::given::Given;
use crate::question::Asked;

/// Runs a routine, and gives a list of its result and the numbers of its `Mixing`. The `plan` has
/// the `table` of rates, and the `sweeps` of a `Thinning`.
fn drawing(
    (plan, given, limits): (Fields, Given, LimitOptions),
    routine: impl FnOnce(ContextDraws, &Limits) -> Result<(Robj, Mixing)>,
) -> Robj {
    call(limits, |session, limits| {
        let sweeps: [i32; 3] = plan.slice("sweeps")?.try_into().map_err(|_| Cause::Malformed)?;
        let [burnin, thin, kept] = sweeps.map(|count| count as u32);
        let (rates, data) = (&ContextRates::new(plan.slice("table")?)?, &given.sequences(limits)?);
        let (thinning, seed) = (Thinning { burnin, thin, kept }, session.seed()?);
        let (result, mixing) = routine(ContextDraws { data, rates, thinning, seed }, limits)?;
        let Mixing { half, within, within_squared, shift, shift_squared } = mixing;
        list([result, vector([half, within, within_squared, shift, shift_squared])?])
    })
}

// The columns of `rs_sample_paths`, or else those of `rs_sample_jumps` with a triplet as `from`.
#[extendr]
fn rs_sample_context_rows(
    plan: Fields,
    given: Given,
    has_stays: bool,
    limits: LimitOptions,
) -> Robj {
    drawing((plan, given, limits), |draws, limits| {
        let (events, mixing) = draws.sample_events(has_stays, limits)?;
        let shape = (has_stays, true);
        Ok((columns(events.n_rows(), shape, limits, |rows| events.write(rows, limits))?, mixing))
    })
}

// The jumps and the dwell. If they are by neighbours, the count of layers has 25 for each.
#[extendr]
fn rs_sample_context_stats(plan: Fields, given: Given, asked: Asked, limits: LimitOptions) -> Robj {
    let has_neighbours = plan.get("has_neighbours").is_some();
    drawing((plan, given, limits), |draws, limits| {
        let (arrays, mixing) = asked.answer(4, limits, |question, arrays| {
            draws.sample_stats((question, has_neighbours), arrays, limits)
        })?;
        Ok((list(arrays)?, mixing))
    })
}

extendr_module! {
    mod context;
    fn rs_sample_context_rows;
    fn rs_sample_context_stats;
}

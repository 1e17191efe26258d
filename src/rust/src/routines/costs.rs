//! The cost model: predictions and measurements.

use ctmcbridge_core::cost::{FEATURES, Model, PARAMETERS, Quote, Timed, measure, quotes};
use ctmcbridge_core::failure::Cause;
use extendr_api::prelude::*;

use crate::buffers::{list, vector};
use crate::call::{Limits, call};
use crate::fields::Fields;
use crate::given::Given;
use crate::rates::Rates;

// The row and column names of the coefficients.
#[extendr]
fn rs_cost_names() -> List {
    list!(PARAMETERS, FEATURES)
}

// Alpha and beta of each sampler in turn.
#[extendr]
fn rs_cost_parameters(rates: Rates, time: f64, costs: Fields, limits: Limits) -> Robj {
    call(limits, |_, watch| {
        let (chain, costs) = (rates.chain(watch)?, crate::costs::costs(&costs)?);
        chain.check_time(time)?;
        vector(Model::new(&chain, &costs).parameters(time).into_iter().flatten())
    })
}

// The acceptance, steps, alpha, beta and cost, each with three rows for a bridge. Then the
// sampler that auto would choose for each bridge, from 1.
#[extendr]
fn rs_quotes(
    rates: Rates,
    given: Given,
    n: u32,
    costs: Fields,
    is_priced: bool,
    limits: Limits,
) -> Robj {
    call(limits, |_, watch| {
        let (chain, costs) = (rates.chain(watch)?, crate::costs::costs(&costs)?);
        let quotes = quotes(&chain, &given.job(&chain, n, watch)?, &costs, is_priced, watch)?;
        let column = |field: fn(&Quote) -> f64| {
            vector(quotes.iter().flat_map(|quotes| &quotes.each).map(field).collect::<Vec<_>>())
        };
        list([
            column(|quote| quote.acceptance)?,
            column(|quote| quote.steps)?,
            column(|quote| quote.alpha)?,
            column(|quote| quote.beta)?,
            column(|quote| quote.cost)?,
            vector(quotes.iter().map(|quotes| f64::from(quotes.chosen as u8 + 1)))?,
        ])
    })
}

// The seconds of one sampler's setup and drawing on one bridge, and the chain's features.
#[extendr]
fn rs_measure(
    rates: Rates,
    given: Given,
    bridge: usize,
    sampler: &str,
    seconds: f64,
    limits: Limits,
) -> Robj {
    call(limits, |_, watch| {
        let timed = match sampler {
            "rejection" => Timed::Rejection,
            "direct" => Timed::Direct,
            "uniformization" => Timed::Uniformization,
            "tabled" => Timed::Tabled,
            _ => return Err(Cause::Malformed.into()),
        };
        let chain = rates.chain(watch)?;
        let job = given.job(&chain, 1, watch)?;
        let (start, target) = (job.bridges[bridge - 1].start(), job.target(bridge - 1));
        let measured = measure(&chain, start, target, timed, seconds, watch)
            .map_err(|failure| failure.at(bridge - 1))?;
        list([vector([measured.setup])?, vector([measured.drawing])?, vector(measured.features)?])
    })
}

extendr_module! {
    mod costs;
    fn rs_cost_names;
    fn rs_cost_parameters;
    fn rs_quotes;
    fn rs_measure;
}

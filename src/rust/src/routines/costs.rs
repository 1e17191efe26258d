//! The cost model: predictions and measurements.

use std::array::from_fn;

use ctmcbridge_core::cost::{Costs, FEATURES, Model, PARAMETERS, Timed, measure, quotes};
use ctmcbridge_core::failure::Cause;

use super::verbs::with_inputs;
use crate::call::{Accepted, call};
use crate::rates::Rates;
use crate::sexp::{Sexp, symbol, texts};

/// Reads a `ctmc_costs` object, whose coefficients have a row for each parameter.
pub fn read_costs(costs: Sexp) -> Option<Costs> {
    let matrix = costs.field("coefficients")?.doubles()?;
    let is_valid = costs.class()? == b"ctmc_costs"
        && matrix.len() == PARAMETERS.len() * FEATURES.len()
        && matrix.iter().all(|seconds| (0.0..1e9).contains(seconds));
    let coefficients = is_valid
        .then(|| from_fn(|row| from_fn(|column| matrix[row + PARAMETERS.len() * column])))?;
    // A step that cost nothing would let a budget last for ever.
    let takes_time = |row: usize| coefficients[row][0] > 0.0;
    let is_native = costs.field("native")?.flag()?;
    ((0..6).all(takes_time) && (!is_native || takes_time(7)))
        .then_some(Costs { coefficients, is_native })
}

/// The row and column names of the coefficients.
pub extern "C" fn rs_cost_names() -> Sexp {
    call(Some(1), |arena, _| Ok(arena.list(&[arena.texts(&PARAMETERS), arena.texts(&FEATURES)])))
}

/// Alpha and beta of each sampler in turn.
pub extern "C" fn rs_cost_parameters(rates: Sexp, time: Sexp, costs: Sexp) -> Sexp {
    call(Some(1), |arena, watch| {
        let (time, costs) = time.number().zip(read_costs(costs)).accepted()?;
        let chain = Rates::read(rates, watch)?.chain;
        chain.check_time(time)?;
        Ok(arena.doubles(Model::new(&chain, &costs).parameters(time).as_flattened()))
    })
}

/// Columns with three rows for each bridge.
pub extern "C" fn rs_quotes(
    rates: Sexp,
    given: Sexp,
    n: Sexp,
    costs: Sexp,
    is_priced: Sexp,
) -> Sexp {
    call(Some(1), |arena, watch| {
        let (draws, costs) = n.count().zip(read_costs(costs)).accepted()?;
        let is_priced = is_priced.flag().accepted()?;
        let quotes = with_inputs(rates, given, draws, watch, |rates, given| {
            quotes(&rates.chain, &given.into_job()?, &costs, is_priced, watch)
        })?;
        let columns = arena.new_list(5)?;
        for column in 0..5 {
            let (vector, values) = arena.new_doubles(3 * quotes.len())?;
            for (value, quote) in values.iter_mut().zip(quotes.as_flattened()) {
                *value =
                    [quote.acceptance, quote.steps, quote.alpha, quote.beta, quote.cost][column];
            }
            columns.set_item(column, vector);
        }
        Ok(columns.with(symbol!(c"names"), texts!("acceptance", "steps", "alpha", "beta", "cost")))
    })
}

/// Times one sampler on the first bridge.
pub extern "C" fn rs_measure(rates: Sexp, given: Sexp, sampler: Sexp, seconds: Sexp) -> Sexp {
    call(Some(1), |arena, watch| {
        let seconds = seconds.number().accepted()?;
        let timed = match sampler.text().accepted()? {
            b"rejection" => Timed::Rejection,
            b"direct" => Timed::Direct,
            b"uniformization" => Timed::Uniformization,
            b"tabled" => Timed::Tabled,
            _ => return Err(Cause::Malformed.into()),
        };
        let measured = with_inputs(rates, given, 1, watch, |rates, given| {
            let job = given.into_job()?;
            let bridge = job.bridges[0];
            measure(
                &rates.chain,
                bridge.start(),
                &job.targets[bridge.target as usize],
                timed,
                seconds,
                watch,
            )
        })?;
        let [setup, drawing] =
            [measured.setup, measured.drawing].map(|seconds| arena.doubles(&[seconds]));
        Ok(arena.named_list(
            texts!("setup", "drawing", "features"),
            &[setup, drawing, arena.doubles(&measured.features)],
        ))
    })
}

//! The four verbs, and the laws of a chain.

use ctmcbridge_core::draw::{self, Method, Settings};
use ctmcbridge_core::exact;
use ctmcbridge_core::failure::{Cause, Result, require};
use ctmcbridge_core::watch::Watch;
use extendr_api::{Robj, extendr, extendr_module};

use super::costs::read_costs;
use crate::call::{Accepted, call};
use crate::generator::RGenerator;
use crate::given::Given;
use crate::rates::Rates;
use crate::results::{new_tally, path_frame};
use crate::sexp::{Sexp, symbol};

/// Reads the rates and the observations, and hands them to `verb`.
pub fn with_inputs<T>(
    rates: &Robj,
    given: &Robj,
    draws: u32,
    watch: &Watch,
    verb: impl FnOnce(&Rates, Given) -> Result<T>,
) -> Result<T> {
    require(Given::is_readable(given.into()), Cause::Malformed)?;
    let rates = Rates::read(rates.into(), watch)?;
    verb(&rates, Given::read(given.into(), &rates, draws, watch)?)
}

/// As `with_inputs`, with all else that drawing takes. The seed is taken last, so that R's
/// generator moves once even if the call has to be made again.
fn with_settings(
    [rates, given, n, method, default_costs]: [&Robj; 5],
    watch: &Watch,
    verb: impl FnOnce(&Rates, Given, u32, Settings) -> Result<Sexp>,
) -> Result<Sexp> {
    let draws = Sexp::from(n).count().accepted()?;
    let method = match Sexp::from(method).text().accepted()? {
        b"auto" => Method::Auto,
        b"rejection" => Method::Rejection,
        b"direct" => Method::Direct,
        b"uniformization" => Method::Uniformization,
        // Only the package's tests get here: R tidies no call with this method.
        b"bisection" if Sexp::from(rates).class() == Some(b"ctmc_columns") => Method::Bisection,
        _ => return Err(Cause::Malformed.into()),
    };
    let costs = read_costs(symbol!(c"ctmcbridge.costs").option().unwrap_or(default_costs.into()))
        .accepted()?;
    with_inputs(rates, given, draws, watch, |rates, given| {
        verb(rates, given, draws, Settings { method, costs: &costs, seed: RGenerator::seed() })
    })
}

#[extendr]
fn rs_sample_paths(
    rates: Robj,
    given: Robj,
    n: Robj,
    method: Robj,
    threads: Robj,
    costs: Robj,
) -> Robj {
    call(Sexp::from(&threads).count(), |arena, watch| {
        with_settings(
            [&rates, &given, &n, &method, &costs],
            watch,
            |rates, given, draws, settings| {
                let paths = match given {
                    Given::Bridges(job) => draw::sample_paths(&rates.chain, job, settings, watch)?,
                    Given::Forest(forest) => forest.sample_paths(draws, settings, watch)?,
                };
                path_frame(&paths, rates, arena, watch)
            },
        )
    })
}

#[extendr]
fn rs_sample_stats(
    rates: Robj,
    given: Robj,
    n: Robj,
    method: Robj,
    threads: Robj,
    costs: Robj,
) -> Robj {
    call(Sexp::from(&threads).count(), |arena, watch| {
        with_settings(
            [&rates, &given, &n, &method, &costs],
            watch,
            |rates, given, draws, settings| {
                let (stats, tally) =
                    new_tally(rates, Some((draws as usize, "draw")), arena, watch)?;
                match given {
                    Given::Bridges(job) => {
                        draw::sample_stats(&rates.chain, &job, settings, tally, watch)?
                    }
                    Given::Forest(forest) => forest.sample_stats(settings, tally, watch)?,
                }
                Ok(stats)
            },
        )
    })
}

#[extendr]
fn rs_expected_stats(rates: Robj, given: Robj, per_unit: Robj) -> Robj {
    call(Some(1), |arena, watch| {
        let per_unit = Sexp::from(&per_unit).flag().accepted()?;
        with_inputs(&rates, &given, 1, watch, |rates, given| {
            let forest = given.into_forest(&rates.chain, watch)?;
            let (stats, tally) =
                new_tally(rates, per_unit.then_some((forest.n_units, "bridge")), arena, watch)?;
            forest.expected_stats(per_unit, tally, watch)?;
            Ok(stats)
        })
    })
}

#[extendr]
fn rs_log_likelihood(rates: Robj, given: Robj) -> Robj {
    call(Some(1), |arena, watch| {
        with_inputs(&rates, &given, 1, watch, |rates, given| {
            Ok(arena.doubles(&[given.into_forest(&rates.chain, watch)?.log_likelihood(watch)?]))
        })
    })
}

#[extendr]
fn rs_transition_probs(rates: Robj, time: Robj) -> Robj {
    call(Some(1), |arena, watch| {
        let time = Sexp::from(&time).number().accepted()?;
        let rates = Rates::read((&rates).into(), watch)?;
        let (n, labels) = (rates.chain.n_states(), rates.labels(arena));
        watch.afford(8.0 * (n * n) as f64)?;
        let (matrix, entries) = arena.new_doubles(n * n)?;
        exact::transition_probs(&rates.chain, time, entries, watch)?;
        Ok(matrix
            .with(symbol!(c"dim"), arena.integers(&[n as i32; 2]))
            .with(symbol!(c"dimnames"), arena.list(&[labels; 2])))
    })
}

#[extendr]
fn rs_stationary_probs(rates: Robj) -> Robj {
    call(Some(1), |arena, watch| {
        let rates = Rates::read((&rates).into(), watch)?;
        Ok(arena
            .doubles(&exact::stationary_probs(&rates.chain, watch)?)
            .with(symbol!(c"names"), rates.labels(arena)))
    })
}

extendr_module! {
    mod verbs;
    fn rs_sample_paths;
    fn rs_sample_stats;
    fn rs_expected_stats;
    fn rs_log_likelihood;
    fn rs_transition_probs;
    fn rs_stationary_probs;
}

//! The four verbs, their simplest observation, and the laws of a chain.

use ctmcbridge_core::draw::{self, Method, Settings};
use ctmcbridge_core::exact;
use ctmcbridge_core::failure::{Cause, Result, require};
use ctmcbridge_core::watch::Watch;

use super::costs::read_costs;
use crate::arena::Arena;
use crate::call::{Accepted, call};
use crate::generator::RGenerator;
use crate::given::Given;
use crate::rates::Rates;
use crate::results::{new_tally, path_frame};
use crate::sexp::{Sexp, symbol, texts};

const DEFAULT_THREADS: u32 = 2;

/// `NULL` stands for the option, which is quicker to read here than in R.
fn read_threads(threads: Sexp) -> Option<u32> {
    let option = || symbol!(c"ctmcbridge.threads").option();
    threads.present().or_else(option).map_or(Some(DEFAULT_THREADS), Sexp::count)
}

/// Reads the rates and the observations, and hands them to `verb`.
pub fn with_inputs<T>(
    rates: Sexp,
    given: Sexp,
    draws: u32,
    watch: &Watch,
    verb: impl FnOnce(&Rates, Given) -> Result<T>,
) -> Result<T> {
    require(Given::is_readable(given), Cause::Malformed)?;
    let rates = Rates::read(rates, watch)?;
    verb(&rates, Given::read(given, &rates, draws, watch)?)
}

/// As `with_inputs`, with all else that drawing takes. The seed is taken last, so that R's
/// generator moves once even if the call has to be made again.
fn with_settings(
    [rates, given, n, method, default_costs]: [Sexp; 5],
    watch: &Watch,
    verb: impl FnOnce(&Rates, Given, u32, Settings) -> Result<Sexp>,
) -> Result<Sexp> {
    let draws = n.count().accepted()?;
    let method = match method.text().accepted()? {
        b"auto" => Method::Auto,
        b"rejection" => Method::Rejection,
        b"direct" => Method::Direct,
        b"uniformization" => Method::Uniformization,
        // Only the package's tests get here: R tidies no call with this method.
        b"bisection" if rates.class() == Some(b"ctmc_columns") => Method::Bisection,
        _ => return Err(Cause::Malformed.into()),
    };
    let costs =
        read_costs(symbol!(c"ctmcbridge.costs").option().unwrap_or(default_costs)).accepted()?;
    with_inputs(rates, given, draws, watch, |rates, given| {
        verb(rates, given, draws, Settings { method, costs: &costs, seed: RGenerator::seed() })
    })
}

pub extern "C" fn rs_sample_paths(
    rates: Sexp,
    given: Sexp,
    n: Sexp,
    method: Sexp,
    threads: Sexp,
    costs: Sexp,
) -> Sexp {
    call(read_threads(threads), |arena, watch| {
        with_settings([rates, given, n, method, costs], watch, |rates, given, draws, settings| {
            let paths = match given {
                Given::Bridges(job) => draw::sample_paths(&rates.chain, job, settings, watch)?,
                Given::Forest(forest) => forest.sample_paths(draws, settings, watch)?,
            };
            path_frame(&paths, rates, arena, watch)
        })
    })
}

pub extern "C" fn rs_sample_stats(
    rates: Sexp,
    given: Sexp,
    n: Sexp,
    method: Sexp,
    threads: Sexp,
    costs: Sexp,
) -> Sexp {
    call(read_threads(threads), |arena, watch| {
        with_settings([rates, given, n, method, costs], watch, |rates, given, draws, settings| {
            let (stats, tally) = new_tally(rates, Some((draws as usize, "draw")), arena, watch)?;
            match given {
                Given::Bridges(job) => {
                    draw::sample_stats(&rates.chain, &job, settings, tally, watch)?
                }
                Given::Forest(forest) => forest.sample_stats(settings, tally, watch)?,
            }
            Ok(stats)
        })
    })
}

pub extern "C" fn rs_expected_stats(rates: Sexp, given: Sexp, per_unit: Sexp) -> Sexp {
    call(Some(1), |arena, watch| {
        let per_unit = per_unit.flag().accepted()?;
        with_inputs(rates, given, 1, watch, |rates, given| {
            let forest = given.into_forest(&rates.chain, watch)?;
            let (stats, tally) =
                new_tally(rates, per_unit.then_some((forest.n_units, "bridge")), arena, watch)?;
            forest.expected_stats(per_unit, tally, watch)?;
            Ok(stats)
        })
    })
}

pub extern "C" fn rs_log_likelihood(rates: Sexp, given: Sexp) -> Sexp {
    call(Some(1), |arena, watch| {
        with_inputs(rates, given, 1, watch, |rates, given| {
            Ok(arena.doubles(&[given.into_forest(&rates.chain, watch)?.log_likelihood(watch)?]))
        })
    })
}

pub extern "C" fn rs_transition_probs(rates: Sexp, time: Sexp) -> Sexp {
    call(Some(1), |arena, watch| {
        let time = time.number().accepted()?;
        let rates = Rates::read(rates, watch)?;
        let (n, labels) = (rates.chain.n_states(), rates.labels(arena));
        watch.afford(8.0 * (n * n) as f64)?;
        let (matrix, entries) = arena.new_doubles(n * n)?;
        exact::transition_probs(&rates.chain, time, entries, watch)?;
        Ok(matrix
            .with(symbol!(c"dim"), arena.integers(&[n as i32; 2]))
            .with(symbol!(c"dimnames"), arena.list(&[labels; 2])))
    })
}

pub extern "C" fn rs_stationary_probs(rates: Sexp) -> Sexp {
    call(Some(1), |arena, watch| {
        let rates = Rates::read(rates, watch)?;
        Ok(arena
            .doubles(&exact::stationary_probs(&rates.chain, watch)?)
            .with(symbol!(c"names"), rates.labels(arena)))
    })
}

/// The object for one plain bridge, or `NULL` if R must check the arguments.
pub extern "C" fn rs_one_bridge(from: Sexp, to: Sexp, time: Sexp) -> Sexp {
    let is_bare = |x: Sexp| {
        [symbol!(c"class"), symbol!(c"names"), symbol!(c"dim")]
            .into_iter()
            .all(|name| x.attribute(name).is_none())
    };
    let is_state = |x: Sexp| is_bare(x) && (x.text().is_some() || x.number().is_some());
    let is_time = is_bare(time)
        && matches!(time.doubles(), Some(&[time]) if (0.0..f64::INFINITY).contains(&time));
    if !(is_state(from) && is_state(to) && is_time) {
        return Sexp::null();
    }
    Arena::default()
        .named_list(texts!("from", "to", "time"), &[from, to, time])
        .with(symbol!(c"class"), texts!("ctmc_endpoints", "ctmc_given"))
}

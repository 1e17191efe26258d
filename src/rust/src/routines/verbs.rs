//! The verbs.

use ctmcbridge_core::draw::{self, Columns, Paths, Settings, Tally};
use ctmcbridge_core::failure::Result;
use ctmcbridge_core::watch::Watch;
use extendr_api::prelude::{Robj, extendr, extendr_module};

use crate::buffers::{Buffer, list, vector};
use crate::call::{Limits, call};
use crate::costs;
use crate::fields::Fields;
use crate::given::Given;
use crate::rates::Rates;

const FRAME_ROW_BYTES: f64 = 28.0;

/// The unit, draw, state, start and end of each stay.
fn path_columns(paths: &Paths, watch: &Watch) -> Result<Robj> {
    let rows = paths.n_rows;
    watch.afford(FRAME_ROW_BYTES * rows as f64)?;
    let (mut unit, mut draw, mut state) =
        (Buffer::new(rows)?, Buffer::new(rows)?, Buffer::new(rows)?);
    let (mut start, mut end) = (Buffer::new(rows)?, Buffer::new(rows)?);
    let columns = Columns {
        unit: unit.slice(),
        draw: draw.slice(),
        state: state.slice(),
        start: start.slice(),
        end: end.slice(),
    };
    paths.write(columns, watch)?;
    list([unit.finish(), draw.finish(), state.finish(), start.finish(), end.finish()])
}

/// The jumps and the dwell that `count` adds up, in `layers` layers.
fn tallied(
    n_states: usize,
    layers: usize,
    watch: &Watch,
    count: impl FnOnce(Tally) -> Result<()>,
) -> Result<Robj> {
    watch.afford(8.0 * (n_states * (n_states + 1)) as f64 * layers as f64)?;
    let mut jumps = Buffer::new(n_states * n_states * layers)?;
    let mut dwell = Buffer::new(n_states * layers)?;
    watch.fill(jumps.slice(), 0.0)?;
    watch.fill(dwell.slice(), 0.0)?;
    count(Tally { n_states, jumps: jumps.slice(), dwell: dwell.slice() })?;
    list([jumps.finish(), dwell.finish()])
}

#[extendr]
fn rs_sample_paths(
    rates: Rates,
    given: Given,
    n: u32,
    method: &str,
    costs: Fields,
    limits: Limits,
) -> Robj {
    call(limits, |session, watch| {
        let (chain, costs) = (rates.chain(watch)?, costs::costs(&costs)?);
        let settings =
            Settings { method: costs::method(method)?, costs: &costs, seed: session.seed()? };
        let paths = if given.is_forest() {
            given.forest(&chain, watch)?.sample_paths(n, settings, watch)?
        } else {
            draw::sample_paths(&chain, given.job(&chain, n, watch)?, settings, watch)?
        };
        path_columns(&paths, watch)
    })
}

#[extendr]
fn rs_sample_stats(
    rates: Rates,
    given: Given,
    n: u32,
    method: &str,
    costs: Fields,
    limits: Limits,
) -> Robj {
    call(limits, |session, watch| {
        let (chain, costs) = (rates.chain(watch)?, costs::costs(&costs)?);
        let settings =
            Settings { method: costs::method(method)?, costs: &costs, seed: session.seed()? };
        tallied(chain.n_states(), n as usize, watch, |tally| {
            if given.is_forest() {
                given.forest(&chain, watch)?.sample_stats(settings, tally, watch)
            } else {
                draw::sample_stats(&chain, &given.job(&chain, n, watch)?, settings, tally, watch)
            }
        })
    })
}

#[extendr]
fn rs_expected_stats(rates: Rates, given: Given, per_unit: bool, limits: Limits) -> Robj {
    call(limits, |_, watch| {
        let chain = rates.chain(watch)?;
        let forest = given.forest(&chain, watch)?;
        let layers = if per_unit { forest.n_units } else { 1 };
        tallied(chain.n_states(), layers, watch, |tally| {
            forest.expected_stats(per_unit, tally, watch)
        })
    })
}

#[extendr]
fn rs_log_likelihood(rates: Rates, given: Given, limits: Limits) -> Robj {
    call(limits, |_, watch| {
        let chain = rates.chain(watch)?;
        vector([given.forest(&chain, watch)?.log_likelihood(watch)?])
    })
}

extendr_module! {
    mod verbs;
    fn rs_sample_paths;
    fn rs_sample_stats;
    fn rs_expected_stats;
    fn rs_log_likelihood;
}

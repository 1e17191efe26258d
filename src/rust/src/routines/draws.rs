//! The verbs that draw. Bridges under one table of rates are a job, which needs no forest.

use ctmcbridge_core::draw::{self, Columns, Paths, Settings};
use ctmcbridge_core::failure::Result;
use ctmcbridge_core::forest::{Draws, Forest, Measure, Model, Rows};
use ctmcbridge_core::watch::Watch;
use extendr_api::prelude::{Robj, extendr, extendr_module};

use crate::buffers::{Buffer, list};
use crate::call::{Limits, call};
use crate::costs;
use crate::fields::Fields;
use crate::given::Given;
use crate::question::Asked;
use crate::rates::Rates;

const FRAME_ROW_BYTES: f64 = 32.0;

/// What a routine that draws is given.
struct Order<'a> {
    rates: Rates,
    given: Given,
    n: u32,
    settings: Settings<'a>,
}

impl Order<'_> {
    fn is_job(&self) -> bool {
        self.given.is_job() && self.rates.is_one_table()
    }

    fn on_forest<T>(
        &self,
        watch: &Watch,
        sample: impl FnOnce(&Forest, &Model, Draws) -> Result<T>,
    ) -> Result<T> {
        let (forest, model) = self.given.problem(&self.rates, watch)?;
        let job =
            self.is_job().then(|| self.given.job(&model.chains[0], self.n, watch)).transpose()?;
        sample(&forest, &model, Draws { count: self.n, settings: self.settings, job: job.as_ref() })
    }

    /// The columns of `Rows`: those for stays, or else those for jumps.
    fn rows(&self, has_stays: bool, watch: &Watch) -> Result<Robj> {
        self.on_forest(watch, |forest, model, draws| {
            let events = forest.sample_events(model, draws, has_stays, watch)?;
            watch.afford(FRAME_ROW_BYTES * events.n_rows() as f64)?;
            let len = |is_wanted: bool| if is_wanted { events.n_rows() } else { 0 };
            let labels = [true, self.given.has_sites(), true, !has_stays, true];
            let [unit, site, draw, from, to] = labels.map(|is_wanted| Buffer::new(len(is_wanted)));
            let (mut unit, mut site, mut draw, mut from, mut to) =
                (unit?, site?, draw?, from?, to?);
            let (mut time, mut until) = (Buffer::new(len(true))?, Buffer::new(len(has_stays))?);
            let rows = Rows {
                unit: unit.slice(),
                site: site.slice(),
                draw: draw.slice(),
                from: from.slice(),
                to: to.slice(),
                time: time.slice(),
                until: until.slice(),
            };
            events.write(rows, watch)?;
            let rest = if has_stays {
                [to.finish(), time.finish(), until.finish()]
            } else {
                [time.finish(), from.finish(), to.finish()]
            };
            let site = self.given.has_sites().then(|| site.finish());
            list(
                [unit.finish()]
                    .into_iter()
                    .chain(site)
                    .chain([draw.finish()])
                    .chain(rest)
                    .collect::<Vec<_>>(),
            )
        })
    }
}

/// Runs a routine that draws.
fn drawing(
    (rates, given, n): (Rates, Given, u32),
    (method, costs, limits): (&str, Fields, Limits),
    routine: impl FnOnce(Order, &Watch) -> Result<Robj>,
) -> Robj {
    call(limits, |session, watch| {
        let costs = costs::costs(&costs)?;
        let settings =
            Settings { method: costs::method(method)?, costs: &costs, seed: session.seed()? };
        routine(Order { rates, given, n, settings }, watch)
    })
}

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

// The unit, any site, and the draw, state, start and end of each stay.
#[extendr]
fn rs_sample_paths(
    rates: Rates,
    given: Given,
    n: u32,
    method: &str,
    costs: Fields,
    limits: Limits,
) -> Robj {
    drawing((rates, given, n), (method, costs, limits), |order, watch| {
        if !order.is_job() {
            return order.rows(true, watch);
        }
        let chain = order.rates.chain(watch)?;
        let job = order.given.job(&chain, n, watch)?;
        path_columns(&draw::sample_paths(&chain, job, order.settings, watch)?, watch)
    })
}

// The unit, any site, and the draw, time and two states of each jump.
#[extendr]
fn rs_sample_jumps(
    rates: Rates,
    given: Given,
    n: u32,
    method: &str,
    costs: Fields,
    limits: Limits,
) -> Robj {
    drawing((rates, given, n), (method, costs, limits), |order, watch| order.rows(false, watch))
}

// The jumps and the dwell.
#[extendr]
fn rs_sample_stats(
    rates: Rates,
    given: Given,
    asked: Asked,
    n: u32,
    method: &str,
    costs: Fields,
    limits: Limits,
) -> Robj {
    drawing((rates, given, n), (method, costs, limits), |order, watch| {
        let (arrays, ()) = asked.answer(order.rates.n_states()?, watch, |question, tally| {
            if !(order.is_job()
                && matches!(question.measure, Measure::Rates)
                && question.layers.unit == 0)
            {
                return order.on_forest(watch, |forest, model, draws| {
                    forest.sample_stats(model, draws, question, tally, watch)
                });
            }
            let chain = order.rates.chain(watch)?;
            draw::sample_stats(
                &chain,
                &order.given.job(&chain, n, watch)?,
                order.settings,
                tally,
                watch,
            )
        })?;
        list(arrays)
    })
}

extendr_module! {
    mod draws;
    fn rs_sample_paths;
    fn rs_sample_jumps;
    fn rs_sample_stats;
}

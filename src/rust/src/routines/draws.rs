//! The verbs that draw. Bridges under one chain are a job, which needs no forest.

use ctmcbridge_core::base::{Limits, Result};
use ctmcbridge_core::bridges::{Job, Kept, Paths, Settings, sample_stats};
use ctmcbridge_core::forest::{Question, RateModel, StatArrays};
use extendr_api::prelude::{Attributes, Robj, extendr, extendr_module};

use crate::buffers::{list, vector};
use crate::call::{LimitOptions, call};
use crate::columns::columns;
use crate::costs;
use crate::fields::Fields;
use crate::given::Given;
use crate::question::Asked;
use crate::rates::Rates;

/// What a routine that draws is given.
struct Request<'a> {
    model: RateModel,
    given: Given,
    n: u32,
    settings: Settings<'a>,
}

impl Request<'_> {
    fn job(&self, limits: &Limits) -> Result<Option<Job>> {
        let ([chain], true) = (&self.model.chains[..], self.given.is_bridges()) else {
            return Ok(None);
        };
        let job = self.given.job(chain, self.n, limits)?;
        job.with_counts(chain, &self.given.counts()?, limits).map(Some)
    }

    /// The states that no chain leaves, from 1.
    fn absorbing(&self) -> Vec<i32> {
        let chains = &self.model.chains;
        let is_absorbing = |&state: &u32| chains.iter().all(|chain| chain.exit(state) == 0.0);
        chains[0].states().filter(is_absorbing).map(|state| state as i32 + 1).collect()
    }

    fn rows(self, kept: Kept, limits: &Limits) -> Result<Robj> {
        let shape = (kept == Kept::Stays, self.given.has_sites());
        if let Some(job) = self.job(limits)? {
            let paths = Paths::sample(&self.model.chains[0], job, self.settings, kept, limits)?;
            return columns(paths.n_rows, shape, limits, |columns| paths.write(columns, limits));
        }
        let (forest, model) = self.given.problem(self.model, limits)?;
        let events = forest.sample_events(&model, (self.n, self.settings), shape.0, limits)?;
        columns(events.n_rows(), shape, limits, |columns| events.write(columns, limits))
    }

    fn stats(self, question: &Question, arrays: StatArrays, limits: &Limits) -> Result<()> {
        if let Some(job) = self.job(limits)? {
            let chain = &self.model.chains[0];
            return sample_stats(chain, &job, self.settings, question, arrays, limits);
        }
        let (forest, model) = self.given.problem(self.model, limits)?;
        forest.sample_stats(&model, (self.n, self.settings), question, arrays, limits)
    }
}

/// Runs a routine that draws.
fn drawing(
    (rates, given, n): (Rates, Given, u32),
    (method, costs, limits): (&str, Fields, LimitOptions),
    routine: impl FnOnce(Request, &Limits) -> Result<Robj>,
) -> Robj {
    call(limits, |session, limits| {
        let costs = costs::costs(&costs)?;
        let settings =
            Settings { method: costs::method(method)?, costs: &costs, seed: session.seed()? };
        routine(Request { model: rates.model(limits)?, given, n, settings }, limits)
    })
}

// The unit, any site, and the draw, state, start and end of each stay. Any states that are
// `absorbing` are an attribute.
#[extendr]
fn rs_sample_paths(
    rates: Rates,
    given: Given,
    n: u32,
    method: &str,
    costs: Fields,
    limits: LimitOptions,
) -> Robj {
    drawing((rates, given, n), (method, costs, limits), |request, limits| {
        let absorbing = request.absorbing();
        let mut rows = request.rows(Kept::Stays, limits)?;
        if !absorbing.is_empty() {
            rows.set_attrib("absorbing", vector(absorbing)?).expect("a list takes attributes");
        }
        Ok(rows)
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
    limits: LimitOptions,
) -> Robj {
    drawing((rates, given, n), (method, costs, limits), |request, limits| {
        request.rows(Kept::Jumps, limits)
    })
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
    limits: LimitOptions,
) -> Robj {
    drawing((rates, given, n), (method, costs, limits), |request, limits| {
        let n_states = request.model.n_states();
        let count =
            |question: &Question, arrays: StatArrays| request.stats(question, arrays, limits);
        list(asked.answer(n_states, limits, count)?.0)
    })
}

extendr_module! {
    mod draws;
    fn rs_sample_paths;
    fn rs_sample_jumps;
    fn rs_sample_stats;
}

//! One path at a time, in the shape of the authors' scripts.

use std::cell::Cell;
use std::time::Instant;

use bytemuck::cast_slice;
use ctmcbridge_core::base::{Cause, Limits, Result};
use ctmcbridge_core::chain::RateTable;
use ctmcbridge_core::supplement::{Script, Scripts};
use extendr_api::prelude::{Robj, extendr, extendr_module};

use crate::buffers::{list, vector};
use crate::call::{LimitOptions, call};
use crate::plain;
use crate::rates::Rates;
use crate::session::Session;

/// What a script makes of rows that do not sum to 0.
#[derive(Clone, Copy, PartialEq)]
enum Imbalance {
    /// The chain is killed at the rate that they lack, as in the authors' two samplers that are
    /// right for such a chain.
    Killing,
    Refused,
    /// R has warned of it.
    Ignored,
}

/// The entries of the last dense rates, and what was prepared for them.
struct LastRates {
    entries: Vec<f64>,
    /// How they were read, if that matters.
    reading: Option<Imbalance>,
    scripts: Scripts,
}

thread_local!(static LAST_RATES: Cell<Option<Box<LastRates>>> = const { Cell::new(None) });

fn prepare(table: RateTable, imbalance: Imbalance, limits: &Limits) -> Result<Box<LastRates>> {
    let entries = if let RateTable::Dense { entries, .. } = table { entries } else { &[] };
    let is_same = |kept: &LastRates| {
        !entries.is_empty()
            && kept.reading.is_none_or(|reading| reading == imbalance)
            && cast_slice::<f64, u8>(&kept.entries) == cast_slice::<f64, u8>(entries)
    };
    if let Some(kept) = LAST_RATES.take().filter(|kept| is_same(kept)) {
        return Ok(kept);
    }
    limits.afford(size_of_val(entries) as f64)?;
    let reading = table.has_inexact_diagonal().then_some(imbalance);
    let chain = match reading {
        Some(Imbalance::Killing) => table.killed_chain(limits),
        Some(Imbalance::Refused) => table.strict_chain(limits),
        _ => table.chain(limits),
    }?;
    let n_listed = chain.n_states() - usize::from(reading == Some(Imbalance::Killing));
    let scripts = Scripts::new(chain, n_listed);
    Ok(Box::new(LastRates { entries: entries.to_vec(), reading, scripts }))
}

fn script(name: &str, to: u32) -> Result<Script> {
    match name {
        "forward" => Ok(Script::Forward),
        "forward_with_jump" => Ok(Script::ForwardWithJump),
        "rejection" => Ok(Script::Rejection(to)),
        "direct" => Ok(Script::Direct(to)),
        "uniformization" => Ok(Script::Uniformization(to)),
        _ => Err(Cause::Malformed.into()),
    }
}

/// The states, times and seconds of a path. An empty list where the scripts draw nothing.
/// `is_read` says whether R's readers have seen the rates.
fn draw(
    (sampler, to): (&str, u32),
    (from, time): (u32, f64),
    (rates, is_read): (RateTable, bool),
    session: &Session,
    limits: &Limits,
) -> Result<Robj> {
    let (began, script) = (Instant::now(), script(sampler, to)?);
    let imbalance = match script {
        Script::Direct(_) | Script::Uniformization(_) => Imbalance::Killing,
        Script::Forward | Script::ForwardWithJump if is_read => Imbalance::Ignored,
        _ => Imbalance::Refused,
    };
    let mut kept = prepare(rates, imbalance, limits)?;
    let drawn = session
        .with_generator(|generator| kept.scripts.draw(script, (from, time), generator, limits));
    LAST_RATES.set(Some(kept));
    let drawn = drawn?;
    let seconds = [drawn.prepared - began, drawn.prepared.elapsed()];
    let Some(jumps) = drawn.jumps else { return list([]) };
    limits.afford(16.0 * jumps.len() as f64)?;
    let closing = (time, jumps.last().map_or(from, |&(_, state)| state));
    let stops = [(0.0, from)].into_iter().chain(jumps.iter().copied()).chain([closing]);
    list([
        vector(stops.clone().map(|(_, state)| f64::from(state + 1)))?,
        vector(stops.map(|(time, _)| time))?,
        vector(seconds.map(|span| span.as_secs_f64()))?,
    ])
}

// Draws from the arguments as the user gave them. NULL, with no random number used, if R must first
// read one of them.
#[extendr]
fn rs_plain_script_path(sampler: &str, from: &Robj, to: &Robj, rates: &Robj, time: &Robj) -> Robj {
    let attempt = || {
        let n_states = plain::square_size(rates, None)?;
        let (from, to) = (plain::row(from, n_states)?, plain::row(to, n_states)?);
        let start = (from, plain::duration(time)?);
        Some(call(LimitOptions::from_options()?, |session, limits| {
            draw((sampler, to), start, (plain::table(rates, n_states)?, false), session, limits)
        }))
    };
    attempt().unwrap_or_default()
}

// Draws from the arguments as R has read them.
#[extendr]
fn rs_script_path(
    sampler: &str,
    from: u32,
    to: u32,
    rates: Rates,
    time: f64,
    limits: LimitOptions,
) -> Robj {
    call(limits, |session, limits| {
        draw((sampler, to - 1), (from - 1, time), (rates.table()?, true), session, limits)
    })
}

extendr_module! {
    mod scripts;
    fn rs_plain_script_path;
    fn rs_script_path;
}

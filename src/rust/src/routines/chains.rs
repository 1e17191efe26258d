//! What a chain has without any observation.

use ctmcbridge_core::base::Cause;
use ctmcbridge_core::expm::{stationary_probs, transition_probs};
use extendr_api::prelude::*;

use crate::buffers::{Buffer, vector};
use crate::call::{LimitOptions, call};
use crate::fields::Fields;
use crate::rates::Rates;

// The rate of leaving each state.
#[extendr]
fn rs_exits(rates: Rates, limits: LimitOptions) -> Robj {
    call(limits, |_, limits| vector(rates.table()?.read(limits)?.sums_by_state()))
}

// What each row lacks of summing to 0.
#[extendr]
fn rs_killing_rates(rates: Rates, limits: LimitOptions) -> Robj {
    call(limits, |_, limits| vector(rates.table()?.killing_rates(limits)?))
}

// NULL, or the failure of a diagonal that the other routines take although rounding does not
// explain it. Any other failure is left to them.
#[extendr]
fn rs_slight_imbalance(rates: Rates) -> Robj {
    call(LimitOptions::NONE, |_, limits| {
        let checked = rates.each_table(|table| {
            if table.has_inexact_diagonal() { table.strict_chain(limits).map(drop) } else { Ok(()) }
        });
        match checked {
            Err(failure) if failure.cause == Cause::SlightlyUnbalanced => Err(failure),
            _ => Ok(().into()),
        }
    })
}

// The log-density of each stay under its `table` of the rates: that it lasts for its `length`, and
// then jumps `to` a state unless that is 0. All count from 1.
#[extendr]
fn rs_stay_log_densities(rates: Rates, stays: Fields, limits: LimitOptions) -> Robj {
    call(limits, |_, limits| {
        let (chains, lengths) = (rates.model(limits)?.chains, stays.slice::<f64>("length")?);
        let jumps = stays.indices("state")?.zip(stays.indices("to")?);
        let stays = stays.indices("table")?.zip(jumps).zip(lengths);
        vector(stays.map(|((table, (state, to)), &length)| {
            chains[table as usize].stay_log_density(state, length, (to != u32::MAX).then_some(to))
        }))
    })
}

#[extendr]
fn rs_transition_probs(rates: Rates, time: f64, limits: LimitOptions) -> Robj {
    call(limits, |_, limits| {
        let chain = rates.chain(limits)?;
        let len = chain.n_states().pow(2);
        limits.afford((len * size_of::<f64>()) as f64)?;
        let mut probs = Buffer::new(len)?;
        transition_probs(&chain, time, probs.slice(), limits)?;
        Ok(probs.finish())
    })
}

#[extendr]
fn rs_stationary_probs(rates: Rates, limits: LimitOptions) -> Robj {
    call(limits, |_, limits| vector(stationary_probs(&rates.chain(limits)?, limits)?))
}

extendr_module! {
    mod chains;
    fn rs_exits;
    fn rs_killing_rates;
    fn rs_slight_imbalance;
    fn rs_stay_log_densities;
    fn rs_transition_probs;
    fn rs_stationary_probs;
}

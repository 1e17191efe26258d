//! What a chain has without any observation.

use ctmcbridge_core::exact;
use extendr_api::prelude::*;

use crate::buffers::{Buffer, vector};
use crate::call::{Limits, call};
use crate::rates::Rates;

// The rate of leaving each state.
#[extendr]
fn rs_exits(rates: Rates, limits: Limits) -> Robj {
    call(limits, |_, watch| vector(rates.table()?.read(watch)?.sums_by_state()))
}

#[extendr]
fn rs_transition_probs(rates: Rates, time: f64, limits: Limits) -> Robj {
    call(limits, |_, watch| {
        let chain = rates.chain(watch)?;
        let len = chain.n_states().pow(2);
        watch.afford((len * size_of::<f64>()) as f64)?;
        let mut probs = Buffer::new(len)?;
        exact::transition_probs(&chain, time, probs.slice(), watch)?;
        Ok(probs.finish())
    })
}

#[extendr]
fn rs_stationary_probs(rates: Rates, limits: Limits) -> Robj {
    call(limits, |_, watch| vector(exact::stationary_probs(&rates.chain(watch)?, watch)?))
}

extendr_module! {
    mod chains;
    fn rs_exits;
    fn rs_transition_probs;
    fn rs_stationary_probs;
}

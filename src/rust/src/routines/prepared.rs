//! One bridge at a time, for `bridge_sampler()`.

use std::cell::{RefCell, RefMut};

use ctmcbridge_core::base::{Cause, Limits, Result};
use ctmcbridge_core::chain::Chain;
use ctmcbridge_core::{BridgeSampler, Path};
use extendr_api::prelude::*;

use crate::call::{LimitOptions, call};
use crate::costs::{costs, method};
use crate::fields::Fields;
use crate::labels::Labels;
use crate::plain;
use crate::rates::Rates;
use crate::session::Session;

/// The memory of a longer path is not kept for the next.
const MOST_KEPT_STAYS: usize = 1 << 12;

fn release_if_long(path: &mut Path) {
    if path.times.capacity() > MOST_KEPT_STAYS {
        *path = Path::default();
    }
}

struct Prepared {
    sampler: BridgeSampler,
    labels: Labels,
    path: Path,
}

/// `None` once the sampler has been saved and read back, and while a handler that runs during one
/// of its draws is asking for another.
fn open(prepared: &Robj) -> Option<RefMut<'_, Prepared>> {
    <&ExternalPtr<RefCell<Prepared>>>::try_from(prepared).ok()?.try_borrow_mut().ok()
}

impl Prepared {
    fn draw(
        &mut self,
        bridge: (u32, Option<u32>, f64),
        other_chain: Option<Chain>,
        has_names: bool,
        session: &Session,
        limits: &Limits,
    ) -> Result<Robj> {
        let Self { sampler, labels, path } = self;
        let mut other;
        let sampler = match other_chain {
            Some(chain) => {
                other = sampler.with_chain(chain);
                &mut other
            }
            None => sampler,
        };
        let drawn = sampler.draw_within(bridge, session.seed()?, path, limits);
        let result = drawn.and_then(|()| labels.list(path, has_names));
        release_if_long(path);
        result
    }
}

#[extendr]
fn rs_prepare_sampler(
    rates: Rates,
    states: Fields,
    method_name: &str,
    calibration: Fields,
    limits: LimitOptions,
) -> Robj {
    call(limits, |_, limits| {
        let labels = Labels::new(&states)?;
        let (method, costs) = (method(method_name)?, costs(&calibration)?.into());
        let sampler = BridgeSampler::new(rates.chain(limits)?, method, costs);
        Ok(ExternalPtr::new(RefCell::new(Prepared { sampler, labels, path: Path::default() }))
            .into())
    })
}

#[extendr]
fn rs_is_prepared(prepared: &Robj) -> bool {
    open(prepared).is_some()
}

// Draws from the arguments as the user gave them. NULL, with no random number used, if R must first
// read one of them or prepare the sampler again.
#[extendr]
fn rs_draw_plain_bridge(
    prepared: &Robj,
    from: &Robj,
    to: &Robj,
    time: &Robj,
    rates: &Robj,
) -> Robj {
    let draw = || {
        let mut prepared = open(prepared)?;
        let (labels, n_states) = (&prepared.labels, prepared.sampler.n_states());
        let is_free = plain::is_plain(to) && to.is_na() && !to.is_string();
        let to = if is_free { None } else { Some(labels.find(to)?) };
        let bridge = (labels.find(from)?, to, plain::duration(time)?);
        let rates = Some(rates).filter(|rates| !rates.is_null());
        let names = Some(labels.names.as_robj());
        if rates.is_some_and(|rates| plain::square_size(rates, names) != Some(n_states)) {
            return None;
        }
        Some(call(LimitOptions::from_options()?, |session, limits| {
            let chain = rates.map(|rates| plain::table(rates, n_states)?.strict_chain(limits));
            prepared.draw(bridge, chain.transpose()?, from.is_string(), session, limits)
        }))
    };
    draw().unwrap_or_default()
}

// Draws from the arguments as R has read them. The ends are rows, and `to` may be NA.
#[extendr]
fn rs_draw_bridge(
    prepared: &Robj,
    from: u32,
    to: Option<u32>,
    time: f64,
    rates: &Robj,
    has_names: bool,
    limits: LimitOptions,
) -> Robj {
    call(limits, |session, limits| {
        let rates = (!rates.is_null()).then(|| Rates::try_from(rates)).transpose();
        let rates = rates.map_err(|_| Cause::Malformed)?;
        let chain = rates.map(|rates| rates.chain(limits)).transpose()?;
        let bridge = (from - 1, to.map(|to| to - 1), time);
        open(prepared).ok_or(Cause::Malformed)?.draw(bridge, chain, has_names, session, limits)
    })
}

// The log-density of a path as a draw gave it. NULL if R must first read an argument or prepare the
// sampler again, or if there is a failure for it to word.
#[extendr]
fn rs_plain_log_density(prepared: &Robj, path: &Robj, time: &Robj, given_ends: &Robj) -> Robj {
    let compute = || {
        let mut prepared = open(prepared)?;
        let Prepared { sampler, labels, path: read } = &mut *prepared;
        labels.read(path, read)?;
        let time = plain::duration(time)?;
        let log_density = sampler.log_density(read, time).ok()?;
        let bridge = (*read.states.first()?, *read.states.last()?, time);
        release_if_long(read);
        if !plain::flag(given_ends)? || log_density == f64::NEG_INFINITY {
            return Some(log_density.into());
        }
        Some(call(LimitOptions::from_options()?, |_, limits| {
            Ok((log_density - sampler.log_prob_within(bridge, limits)?).into())
        }))
    };
    compute().unwrap_or_default()
}

extendr_module! {
    mod prepared;
    fn rs_prepare_sampler;
    fn rs_is_prepared;
    fn rs_draw_plain_bridge;
    fn rs_draw_bridge;
    fn rs_plain_log_density;
}

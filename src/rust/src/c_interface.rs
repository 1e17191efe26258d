//! The functions behind `inst/include/ctmcbridge.h`, which documents them.
//!
//! Compiled packages depend on every number and layout here. To add a function, put it at the end
//! of `Table`, and raise `VERSION` here and in the header. Nothing else may change.

use std::ffi::{c_char, c_int, c_void};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{ptr, slice};

use ctmcbridge_core::base::{Cause, Failure, seed_from};
use ctmcbridge_core::{BridgeSampler, Method, Path};

const VERSION: c_int = 2;
const ANY_STATE: c_int = c_int::MIN;
const METHODS: [Method; 4] =
    [Method::Auto, Method::Rejection, Method::Direct, Method::Uniformization];

unsafe extern "C" {
    safe fn unif_rand() -> f64;
    fn R_CheckUserInterrupt();
    fn R_ToplevelExec(body: extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
}

#[derive(Clone, Copy)]
#[repr(C)]
enum Status {
    Ok = 0,
    Input = 1,
    Impossible = 2,
    Method = 3,
    Limit = 4,
    Interrupted = 5,
    // The header alone gives 6, when it cannot load this.
    Internal = 7,
}

type Message = [c_char; 256];

#[repr(C)]
struct PathView {
    length: usize,
    state: *const c_int,
    time: *const f64,
}

/// The header's `ctmcbridge_sampler`. C sees only the first field.
#[repr(C)]
struct Handle {
    table: &'static Table,
    sampler: BridgeSampler,
    path: Path,
}

#[repr(C)]
pub struct Table {
    sampler_new:
        unsafe extern "C" fn(*const f64, c_int, c_int, *mut *mut Handle, *mut Message) -> Status,
    sampler_free: unsafe extern "C" fn(*mut Handle),
    set_limits: unsafe extern "C" fn(*mut Handle, f64, f64, *mut Message) -> Status,
    draw:
        unsafe extern "C" fn(*mut Handle, c_int, c_int, f64, *mut PathView, *mut Message) -> Status,
    draw_seeded: unsafe extern "C" fn(
        *mut Handle,
        c_int,
        c_int,
        f64,
        u64,
        *mut PathView,
        *mut Message,
    ) -> Status,
    // From version 2.
    log_density:
        unsafe extern "C" fn(*const Handle, *const PathView, f64, *mut f64, *mut Message) -> Status,
    log_prob:
        unsafe extern "C" fn(*mut Handle, c_int, c_int, f64, *mut f64, *mut Message) -> Status,
}

static TABLE: Table =
    Table { sampler_new, sampler_free, set_limits, draw, draw_seeded, log_density, log_prob };

/// The functions, unless the caller's header is of a later version. `entrypoint.c` registers this.
#[unsafe(no_mangle)]
pub extern "C" fn ctmcbridge_table(version: c_int) -> Option<&'static Table> {
    (1..=VERSION).contains(&version).then_some(&TABLE)
}

struct Refusal(Status, String);

fn bad_input(message: impl Display) -> Refusal {
    Refusal(Status::Input, message.to_string())
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        use Cause::*;
        let status = match failure.cause {
            Impossible => Status::Impossible,
            RareEnd | LongAttempts | NoAccurateEigenbasis | TooManyStates | TooManySteps => {
                Status::Method
            }
            TooManyRows | TooManyJumps | OutOfRange | PathsOverLimit => Status::Limit,
            cause if cause.is_size() => Status::Limit,
            Interrupted => Status::Interrupted,
            _ => Status::Input,
        };
        // A negative state came as one that is too large.
        let value = if failure.cause == BadState {
            f64::from(failure.value as u32 as c_int)
        } else {
            failure.value
        };
        Self(status, Failure { value, ..failure }.to_string())
    }
}

/// Runs `body`, and turns a failure or a panic into a status and a message.
///
/// # Safety
/// `message` is null or may be written to.
#[inline]
unsafe fn report(message: *mut Message, body: impl FnOnce() -> Result<(), Refusal>) -> Status {
    let Refusal(status, text) = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return Status::Ok,
        Ok(Err(refusal)) => refusal,
        Err(_) => Refusal(Status::Internal, "ctmcbridge has met a bug of its own.".into()),
    };
    if !message.is_null() {
        let mut letters: Message = [0; 256];
        let room = letters.len() - 1;
        letters[..room]
            .iter_mut()
            .zip(text.bytes())
            .for_each(|(slot, byte)| *slot = byte as c_char);
        // SAFETY: by this function's condition.
        unsafe { message.write(letters) };
    }
    status
}

// SAFETY, of the functions below: the header passes on no null sampler, and its caller promises
// that every other pointer is null or valid, and that one thread uses a sampler at a time.

unsafe extern "C" fn sampler_new(
    rates: *const f64,
    n_states: c_int,
    method: c_int,
    made: *mut *mut Handle,
    message: *mut Message,
) -> Status {
    let make = || {
        if rates.is_null() || n_states < 1 {
            let message =
                format!("The rates are NULL, or have no states (`n_states` is {n_states}).");
            return Err(bad_input(message));
        }
        let unknown = || bad_input(format!("The method is {method}, but must be from 0 to 3."));
        let method = *METHODS.get(method as usize).ok_or_else(unknown)?;
        let entries = unsafe { slice::from_raw_parts(rates, (n_states as usize).pow(2)) };
        let sampler = BridgeSampler::from_columns(entries, method)?;
        let sampler = Box::new(Handle { table: &TABLE, sampler, path: Path::default() });
        unsafe { made.write(Box::into_raw(sampler)) };
        Ok(())
    };
    unsafe { report(message, make) }
}

unsafe extern "C" fn sampler_free(sampler: *mut Handle) {
    drop(unsafe { Box::from_raw(sampler) });
}

unsafe extern "C" fn set_limits(
    sampler: *mut Handle,
    max_bytes: f64,
    max_work: f64,
    message: *mut Message,
) -> Status {
    unsafe { report(message, || Ok((*sampler).sampler.set_limits(max_bytes, max_work)?)) }
}

unsafe extern "C" fn draw(
    sampler: *mut Handle,
    from: c_int,
    to: c_int,
    time: f64,
    view: *mut PathView,
    message: *mut Message,
) -> Status {
    let seed = seed_from(|| unif_rand());
    unsafe { report(message, || (*sampler).draw((from, to, time), seed, view, &is_interrupted)) }
}

unsafe extern "C" fn draw_seeded(
    sampler: *mut Handle,
    from: c_int,
    to: c_int,
    time: f64,
    seed: u64,
    view: *mut PathView,
    message: *mut Message,
) -> Status {
    unsafe { report(message, || (*sampler).draw((from, to, time), seed, view, &|_| false)) }
}

unsafe extern "C" fn log_density(
    sampler: *const Handle,
    path: *const PathView,
    time: f64,
    value: *mut f64,
    message: *mut Message,
) -> Status {
    let compute = || {
        let is_set = |path: &&PathView| !path.state.is_null() && !path.time.is_null();
        let path = unsafe { path.as_ref() }.filter(is_set);
        let path = path.ok_or_else(|| bad_input("The path is NULL or empty."))?;
        let states = unsafe { slice::from_raw_parts(path.state.cast(), path.length) };
        let times = unsafe { slice::from_raw_parts(path.time, path.length) };
        Ok(unsafe { &(*sampler).sampler }.log_density_of(states, times, time)?)
    };
    unsafe { report_value(value, message, compute) }
}

unsafe extern "C" fn log_prob(
    sampler: *mut Handle,
    from: c_int,
    to: c_int,
    time: f64,
    value: *mut f64,
    message: *mut Message,
) -> Status {
    let compute = || {
        let sampler = unsafe { &mut (*sampler).sampler };
        // The probability of any state is that of staying for no time.
        let is_any = to == ANY_STATE;
        let (to, time) =
            (if is_any { from } else { to }, if is_any && time >= 0.0 { 0.0 * time } else { time });
        Ok(sampler.log_prob(from as u32, to as u32, time)?)
    };
    unsafe { report_value(value, message, compute) }
}

/// As `report`, for a `body` that gives a number. After a failure the number is NaN.
///
/// # Safety
/// Each pointer is null or may be written to.
unsafe fn report_value(
    value: *mut f64,
    message: *mut Message,
    body: impl FnOnce() -> Result<f64, Refusal>,
) -> Status {
    let write = || {
        // SAFETY: by this function's condition.
        let value = unsafe { value.as_mut() }.ok_or_else(|| bad_input("The result is NULL."))?;
        *value = f64::NAN;
        body().map(|number| *value = number)
    };
    // SAFETY: by this function's condition.
    unsafe { report(message, write) }
}

/// R's long jump ends at `R_ToplevelExec`, and the caller gets a status in its place.
fn is_interrupted(_progress: f64) -> bool {
    extern "C" fn check(_: *mut c_void) {
        // SAFETY: this frame owns nothing to drop.
        unsafe { R_CheckUserInterrupt() }
    }
    // SAFETY: `draw` is for R's thread.
    unsafe { R_ToplevelExec(check, ptr::null_mut()) == 0 }
}

impl Handle {
    /// # Safety
    /// `view` is null or may be written to.
    #[inline]
    unsafe fn draw(
        &mut self,
        (from, to, time): (c_int, c_int, f64),
        seed: u64,
        view: *mut PathView,
        should_stop: &dyn Fn(f64) -> bool,
    ) -> Result<(), Refusal> {
        if view.is_null() {
            return Err(bad_input("The path is NULL."));
        }
        let Self { sampler, path, .. } = self;
        // A negative state becomes one that is too large.
        let bridge = (from as u32, (to != ANY_STATE).then_some(to as u32), time);
        let drawn = sampler.draw_within(bridge, seed, path, &sampler.limits(should_stop));
        let (state, times) = (path.states.as_ptr().cast(), path.times.as_ptr());
        // SAFETY: by this function's condition.
        unsafe { view.write(PathView { length: path.states.len(), state, time: times }) };
        drawn.map_err(|failure| refuse_bridge(failure, (from, to, time), sampler.n_states()))
    }
}

#[cold]
fn refuse_bridge(failure: Failure, bridge: (c_int, c_int, f64), n_states: usize) -> Refusal {
    let (from, to, time) = bridge;
    if failure.cause == Cause::BadState {
        let is_from = failure.value == f64::from(from as u32);
        let (name, state) = if is_from { ("from", from) } else { ("to", to) };
        return bad_input(format!(
            "`{name}` is {state}, but the states are 0 to {}.",
            n_states - 1
        ));
    }
    let Refusal(status, text) = failure.into();
    let end = if to == ANY_STATE { "any state".into() } else { to.to_string() };
    Refusal(status, format!("From state {from} to {end} in time {time:?}: {text}"))
}

//! What surrounds every routine: the limit on memory, interrupts, progress, and failures.

use std::cell::{Cell, OnceCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use ctmcbridge_core::failure::{Cause, Failure, Result};
use ctmcbridge_core::watch::Watch;

use crate::arena::Arena;
use crate::sexp::{NA_INTEGER, Sexp, symbol};
use crate::unwind;

const DEFAULT_MEMORY_LIMIT: f64 = 4.0 * 1024.0 * 1024.0 * 1024.0;
const FIRST_PROGRESS_SECONDS: f64 = 2.0;
const PROGRESS_INTERVAL_SECONDS: f64 = 0.2;

/// Turns input that could not be read into a failure.
pub trait Accepted<T> {
    fn accepted(self) -> Result<T>;
}

impl<T> Accepted<T> for Option<T> {
    fn accepted(self) -> Result<T> {
        self.ok_or(Cause::Malformed.into())
    }
}

/// Runs a routine. A failure comes back as its cause in a string, which no result is, so that
/// R can tell the two apart cheaply and raise the condition itself.
pub fn call(threads: Option<u32>, routine: impl FnOnce(&Arena, &Watch) -> Result<Sexp>) -> Sexp {
    let began = OnceCell::new();
    let next_progress = Cell::new(FIRST_PROGRESS_SECONDS);
    let poll = |done: f64| {
        let seconds = began.get_or_init(Instant::now).elapsed().as_secs_f64();
        let show_progress = || {
            next_progress.set(seconds + PROGRESS_INTERVAL_SECONDS);
            unwind::call_back(symbol!(c"show_progress"), done)
        };
        unwind::check_interrupt().is_err()
            || (seconds >= next_progress.get() && show_progress().is_err())
    };
    let limit =
        symbol!(c"ctmcbridge.max_bytes").option().map_or(Some(DEFAULT_MEMORY_LIMIT), Sexp::number);
    let arena = Arena::default();
    let run = || {
        let (limit, threads) = limit.filter(|&limit| limit > 0.0).zip(threads).accepted()?;
        routine(&arena, &Watch::new(&poll, limit, threads as usize))
    };
    match catch_unwind(AssertUnwindSafe(run)) {
        Ok(result) => result.unwrap_or_else(|failure| describe(&arena, failure)),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
            arena.texts(&["Panicked"]).with(symbol!(c"value"), arena.texts(&[text]))
        }
    }
}

fn describe(arena: &Arena, failure: Failure) -> Sexp {
    let place = failure.place.map_or(NA_INTEGER, |place| place as i32 + 1);
    arena
        .texts(&[&format!("{:?}", failure.cause)])
        .with(symbol!(c"place"), arena.integers(&[place]))
        .with(symbol!(c"value"), arena.doubles(&[failure.value]))
}

/// Goes on with the interrupt or the error that stopped the last routine.
pub extern "C" fn rs_resume() -> Sexp {
    unwind::resume()
}

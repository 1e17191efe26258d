//! Calls into R that it may leave by a long jump, which must not cross Rust's frames.

use std::ffi::c_void;
use std::sync::OnceLock;

use ctmcbridge_core::failure::{Cause, Result};

use crate::arena::Arena;
use crate::r_api::*;
use crate::sexp::{Sexp, texts};

/// The functions of `entrypoint.c`. They are lent at load and not linked, so that the program
/// that writes the wrappers needs no C.
#[repr(C)]
pub struct Helpers {
    guard: unsafe extern "C" fn(extern "C" fn(*mut c_void) -> Raw, *mut c_void) -> Raw,
    resume: unsafe extern "C" fn() -> !,
}

static HELPERS: OnceLock<&Helpers> = OnceLock::new();

#[unsafe(no_mangle)]
pub extern "C" fn ctmcbridge_lend(helpers: &'static Helpers) {
    HELPERS.get_or_init(|| helpers);
}

fn helpers() -> &'static Helpers {
    HELPERS.get().expect("the package has been loaded")
}

/// Runs `body`, which must own nothing that needs a drop. If R leaves it by an error or an
/// interrupt, that jump waits for `resume`.
pub fn guard<F: FnMut() -> Sexp>(mut body: F) -> Result<Sexp> {
    extern "C" fn run<F: FnMut() -> Sexp>(body: *mut c_void) -> Raw {
        // SAFETY: `body` points to the closure below, which outlives the call.
        unsafe { (*body.cast::<F>())().0 }
    }
    // SAFETY: the jump crosses only the frames of `run` and `body`.
    let value = unsafe { (helpers().guard)(run::<F>, (&raw mut body).cast()) };
    if value.is_null() { Err(Cause::Interrupted.into()) } else { Ok(Sexp(value)) }
}

/// Goes on with the jump that `guard` stopped.
pub fn resume() -> ! {
    // SAFETY: R calls this straight after the routine that was interrupted.
    unsafe { (helpers().resume)() }
}

/// Fails after Ctrl-C, or once a time limit has passed.
pub fn check_interrupt() -> Result<()> {
    guard(|| {
        // SAFETY: on R's thread.
        unsafe { R_CheckUserInterrupt() };
        Sexp::null()
    })
    .map(drop)
}

/// Calls a function of the package with one number.
pub fn call_back(function: Sexp, argument: f64) -> Result<()> {
    let arena = Arena::default();
    // SAFETY: every value is protected while it is used.
    let call = arena.hold(unsafe { Rf_lang2(function.0, arena.doubles(&[argument]).0) });
    let package = texts!("ctmcbridge");
    guard(|| Sexp(unsafe { Rf_eval(call.0, R_FindNamespace(package.0)) })).map(drop)
}

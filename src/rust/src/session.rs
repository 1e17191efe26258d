//! The calls into R that can fail or run R code: interrupts, progress and its generator.
//!
//! R leaves such a call by a long jump, which must not cross Rust's frames. extendr has no safe
//! way to stop one and go on with it later, so `guard` does that. All here is for R's thread only.

use std::cell::Cell;
use std::ffi::{CStr, c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use ctmcbridge_core::base::{Cause, Result, require, seed_from};
use ctmcbridge_core::supplement::Generator;
use extendr_api::{GetSexp, Language, Rinternals, Robj, SEXP, Symbol};
use extendr_ffi::{DATAPTR_RO, GetRNGstate, PutRNGstate, R_NilValue, Rf_install};

// A `SEXP` points to a type with no fields.
#[allow(improper_ctypes)]
unsafe extern "C" {
    fn R_CheckUserInterrupt();
    fn R_FindNamespace(name: SEXP) -> SEXP;
    fn Rf_GetOption1(name: SEXP) -> SEXP;
    fn Rf_eval(call: SEXP, environment: SEXP) -> SEXP;
    fn Rf_revsort(keys: *mut f64, items: *mut c_int, len: c_int);
    safe fn unif_rand() -> f64;
    safe fn exp_rand() -> f64;
}

/// The functions of `entrypoint.c`. They are lent at load and not linked, so that the program
/// that writes the wrappers needs no C.
#[repr(C)]
pub struct Helpers {
    guard: unsafe extern "C" fn(extern "C" fn(*mut c_void) -> SEXP, *mut c_void) -> SEXP,
    resume: extern "C" fn() -> !,
}

static HELPERS: OnceLock<&Helpers> = OnceLock::new();
/// Whether a jump waits for the routine to end. Any further call into R would overwrite it.
static IS_STOPPED: AtomicBool = AtomicBool::new(false);

#[unsafe(no_mangle)]
pub extern "C" fn ctmcbridge_lend(helpers: &'static Helpers) {
    HELPERS.get_or_init(|| helpers);
}

fn helpers() -> &'static Helpers {
    HELPERS.get().expect("the package has been loaded")
}

/// Runs `body`, which is `Copy` so that it owns nothing to drop. If R leaves it by an error or an
/// interrupt, that jump waits for `resume`.
pub fn guard<F: Fn() -> SEXP + Copy>(mut body: F) -> Result<SEXP> {
    extern "C" fn run<F: Fn() -> SEXP>(body: *mut c_void) -> SEXP {
        // SAFETY: `body` points to the closure below, which outlives the call.
        unsafe { (*body.cast::<F>())() }
    }
    require(!IS_STOPPED.load(Relaxed), Cause::Interrupted)?;
    // SAFETY: the jump crosses only the frames of `run` and `body`.
    let value = unsafe { (helpers().guard)(run::<F>, (&raw mut body).cast()) };
    IS_STOPPED.store(value.is_null(), Relaxed);
    if value.is_null() { Err(Cause::Interrupted.into()) } else { Ok(value) }
}

/// Ends a routine. If a jump was stopped, that is its outcome, whatever it made of the failure.
pub fn conclude<T>(outcome: Result<T>) -> Result<T> {
    require(!IS_STOPPED.swap(false, Relaxed), Cause::Interrupted).and(outcome)
}

fn guard_effect(effect: impl Fn() + Copy) -> Result<()> {
    let body = || {
        effect();
        // SAFETY: a constant of R's.
        unsafe { R_NilValue }
    };
    guard(body).map(drop)
}

/// Goes on with the jump that `guard` stopped. The caller must own nothing to drop.
pub fn resume() -> ! {
    (helpers().resume)()
}

/// Makes R write out a compact vector, such as `1:n`, after which reading it cannot fail.
pub fn expand(vector: &Robj) -> Result<()> {
    if !(vector.is_altrep() && vector.is_vector_atomic()) {
        return Ok(());
    }
    // SAFETY: `vector` is protected, and has data.
    guard_effect(|| _ = unsafe { DATAPTR_RO(vector.get()) })
}

/// One of R's options, if it is set. extendr can read one only by evaluating `getOption()`.
pub fn option(name: &CStr) -> Option<Robj> {
    // SAFETY: the value belongs to R's list of options. Only the first use of a name allocates.
    unsafe {
        let value = Rf_GetOption1(Rf_install(name.as_ptr()));
        (value != R_NilValue).then(|| Robj::from_sexp(value))
    }
}

/// One call's hold on R.
#[derive(Default)]
pub struct Session {
    holds_generator: Cell<bool>,
}

impl Session {
    /// Fails after Ctrl-C, or once a time limit has passed.
    pub fn check_interrupt(&self) -> Result<()> {
        // SAFETY: it takes nothing.
        self.run_r_code(|| unsafe { R_CheckUserInterrupt() })
    }

    pub fn show_progress(&self, done: f64) -> Result<()> {
        let call = Language::from_values([Robj::from(Symbol::from("show_progress")), done.into()]);
        let package = Robj::from("ctmcbridge");
        // SAFETY: both values are protected.
        self.run_r_code(|| _ = unsafe { Rf_eval(call.get(), R_FindNamespace(package.get())) })
    }

    /// Handlers and finalisers may draw random numbers, so R gets its generator back meanwhile.
    fn run_r_code(&self, code: impl Fn() + Copy) -> Result<()> {
        let held = self.holds_generator.get();
        self.hold_generator(false)?;
        guard_effect(code)?;
        self.hold_generator(held)
    }

    fn hold_generator(&self, holds: bool) -> Result<()> {
        if self.holds_generator.replace(false) != holds {
            // SAFETY: they take nothing.
            guard_effect(|| unsafe { if holds { GetRNGstate() } else { PutRNGstate() } })?;
        }
        self.holds_generator.set(holds);
        Ok(())
    }

    /// Lends R's generator to `draw`, and then writes `.Random.seed`.
    pub fn with_generator<T>(&self, draw: impl FnOnce(&mut RGenerator) -> Result<T>) -> Result<T> {
        self.hold_generator(true)?;
        let drawn = draw(&mut RGenerator(()));
        self.hold_generator(false)?;
        drawn
    }

    pub fn seed(&self) -> Result<u64> {
        let seed = Cell::new(0);
        // SAFETY: they take nothing.
        guard_effect(|| unsafe {
            GetRNGstate();
            seed.set(seed_from(|| unif_rand()));
            PutRNGstate();
        })?;
        Ok(seed.get())
    }
}

/// R's generator, while its state is loaded.
pub struct RGenerator(());

impl Generator for RGenerator {
    fn uniform(&mut self) -> f64 {
        unif_rand()
    }

    fn exponential(&mut self) -> f64 {
        exp_rand()
    }

    fn sort_descending(&mut self, keys: &mut [f64], items: &mut [i32]) {
        assert_eq!(keys.len(), items.len());
        // SAFETY: both have that length.
        unsafe { Rf_revsort(keys.as_mut_ptr(), items.as_mut_ptr(), keys.len() as c_int) };
    }
}

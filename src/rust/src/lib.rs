//! The routines that R calls. They convert, call the core, and convert back.
//!
//! A routine accepts only input that is plainly well formed, and otherwise fails as `Malformed`.
//! R then checks and tidies the input, which is where all messages come from, and calls again.

mod arena;
mod call;
mod generator;
mod given;
mod pages;
mod r_api;
mod rates;
mod results;
mod routines;
mod sexp;
mod unwind;

use extendr_api::extendr_module;

extendr_module! {
    mod ctmcbridge;
    use routines;
}

//! The routines, by task, and their table for extendr.

mod costs;
mod scripts;
mod simmaps;
mod verbs;

use extendr_api::metadata::{Arg, Func, Metadata};

use crate::call::rs_resume;
use crate::sexp::Sexp;
use costs::{rs_cost_names, rs_cost_parameters, rs_measure, rs_quotes};
use scripts::rs_script_path;
use simmaps::rs_simmaps;
use verbs::*;

/// What `#[extendr]` would make of each routine, without the wrapper that registers every
/// argument, which takes a sixth of a one-path call.
macro_rules! table {
    ($($name:ident($($argument:ident),*);)*) => {
        vec![$(Func {
            doc: "",
            rust_name: stringify!($name),
            mod_name: stringify!($name),
            r_name: stringify!($name),
            c_name: concat!("wrap__", stringify!($name)),
            args: vec![$(Arg { name: stringify!($argument), arg_type: "Sexp", default: None }),*],
            return_type: "Sexp",
            // The cast checks the number of arguments.
            func_ptr: $name as extern "C" fn($($argument: Sexp),*) -> Sexp as *const u8,
            hidden: false,
            invisible: None,
        }),*]
    };
}

pub fn get_routines_metadata() -> Metadata {
    let functions = table! {
        rs_one_bridge(from, to, time);
        rs_sample_paths(rates, given, n, method, threads, costs);
        rs_sample_stats(rates, given, n, method, threads, costs);
        rs_expected_stats(rates, given, per_unit);
        rs_log_likelihood(rates, given);
        rs_transition_probs(rates, time);
        rs_stationary_probs(rates);
        rs_cost_names();
        rs_cost_parameters(rates, time, costs);
        rs_quotes(rates, given, n, costs, is_priced);
        rs_measure(rates, given, sampler, seconds);
        rs_script_path(sampler, from, to, rates, time);
        rs_simmaps(stays, template, n_draws);
        rs_resume();
    };
    Metadata { name: "routines", functions, impls: Vec::new() }
}

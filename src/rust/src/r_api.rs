//! The part of R's C interface that the binding uses.

use std::ffi::{c_char, c_int, c_uint, c_void};

/// R's `SEXP`.
pub type Raw = *mut c_void;

pub const LOGICAL_TYPE: c_uint = 10;
pub const INTEGER_TYPE: c_uint = 13;
pub const DOUBLE_TYPE: c_uint = 14;
pub const TEXT_TYPE: c_uint = 16;
pub const LIST_TYPE: c_uint = 19;
pub const UTF8: c_int = 1;

unsafe extern "C" {
    pub static R_NilValue: Raw;
    pub static R_NaString: Raw;
    pub fn TYPEOF(x: Raw) -> c_int;
    pub fn Rf_xlength(x: Raw) -> isize;
    pub fn REAL(x: Raw) -> *mut f64;
    pub fn INTEGER(x: Raw) -> *mut c_int;
    pub fn STRING_PTR_RO(x: Raw) -> *const Raw;
    pub fn R_CHAR(x: Raw) -> *const c_char;
    pub fn VECTOR_ELT(x: Raw, i: isize) -> Raw;
    pub fn SET_VECTOR_ELT(x: Raw, i: isize, value: Raw) -> Raw;
    pub fn SET_STRING_ELT(x: Raw, i: isize, value: Raw);
    pub fn Rf_install(name: *const c_char) -> Raw;
    pub fn Rf_getAttrib(x: Raw, name: Raw) -> Raw;
    pub fn Rf_setAttrib(x: Raw, name: Raw, value: Raw) -> Raw;
    pub fn Rf_GetOption1(name: Raw) -> Raw;
    pub fn Rf_allocVector(kind: c_uint, len: isize) -> Raw;
    pub fn Rf_coerceVector(x: Raw, kind: c_uint) -> Raw;
    pub fn Rf_shallow_duplicate(x: Raw) -> Raw;
    pub fn Rf_mkCharLenCE(text: *const c_char, len: c_int, encoding: c_int) -> Raw;
    pub fn Rf_protect(x: Raw) -> Raw;
    pub fn Rf_unprotect(count: c_int);
    pub fn Rf_lang2(function: Raw, argument: Raw) -> Raw;
    pub fn Rf_eval(call: Raw, environment: Raw) -> Raw;
    pub fn R_FindNamespace(name: Raw) -> Raw;
    pub fn R_CheckUserInterrupt();
    pub fn R_PreserveObject(x: Raw);
    pub fn GetRNGstate();
    pub fn PutRNGstate();
    pub fn unif_rand() -> f64;
    pub fn exp_rand() -> f64;
    pub fn Rf_revsort(keys: *mut f64, items: *mut c_int, len: c_int);
}

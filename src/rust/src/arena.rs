//! Makes R values, and keeps them from the garbage collector.

use std::cell::Cell;
use std::ffi::{c_int, c_uint};
use std::slice;

use ctmcbridge_core::failure::Result;

use crate::pages;
use crate::r_api::*;
use crate::sexp::{Sexp, symbol};
use crate::unwind::guard;

/// Allocations of this many elements or more are guarded against R's errors.
const LARGE: usize = 1 << 16;

/// Protects its values until it is dropped. Only the newest arena may be used.
#[derive(Default)]
pub struct Arena {
    held: Cell<c_int>,
}

// SAFETY, for all of this block: each value is protected as soon as it is made, and each slice
// is the only view of a new vector of that type and length.
impl Arena {
    pub fn hold(&self, value: Raw) -> Sexp {
        self.held.set(self.held.get() + 1);
        Sexp(unsafe { Rf_protect(value) })
    }

    fn small(&self, kind: c_uint, len: usize) -> Sexp {
        self.hold(unsafe { Rf_allocVector(kind, len as isize) })
    }

    fn vector(&self, kind: c_uint, len: usize) -> Result<Sexp> {
        if len < LARGE {
            return Ok(self.small(kind, len));
        }
        Ok(self.hold(guard(|| Sexp(unsafe { Rf_allocVector(kind, len as isize) }))?.0))
    }

    fn column<T>(
        &self,
        kind: c_uint,
        len: usize,
        data: unsafe extern "C" fn(Raw) -> *mut T,
    ) -> Result<(Sexp, &'static mut [T])> {
        let value = self.vector(kind, len)?;
        let start = value.data(|x| unsafe { data(x) });
        pages::prefer_huge(start.cast(), len * size_of::<T>());
        Ok((value, unsafe { slice::from_raw_parts_mut(start, len) }))
    }

    /// A new vector, whose every element must then be written.
    pub fn new_doubles<'a>(&self, len: usize) -> Result<(Sexp, &'a mut [f64])> {
        self.column(DOUBLE_TYPE, len, REAL)
    }

    pub fn new_integers<'a>(&self, len: usize) -> Result<(Sexp, &'a mut [i32])> {
        self.column(INTEGER_TYPE, len, INTEGER)
    }

    pub fn new_list(&self, len: usize) -> Result<Sexp> {
        self.vector(LIST_TYPE, len)
    }

    pub fn new_strings(&self, len: usize) -> Result<Sexp> {
        self.vector(TEXT_TYPE, len)
    }

    pub fn doubles(&self, values: &[f64]) -> Sexp {
        let vector = self.small(DOUBLE_TYPE, values.len());
        unsafe { vector.data(|x| REAL(x)).copy_from(values.as_ptr(), values.len()) };
        vector
    }

    pub fn integers(&self, values: &[i32]) -> Sexp {
        let vector = self.small(INTEGER_TYPE, values.len());
        unsafe { vector.data(|x| INTEGER(x)).copy_from(values.as_ptr(), values.len()) };
        vector
    }

    pub fn texts(&self, texts: &[&str]) -> Sexp {
        let vector = self.small(TEXT_TYPE, texts.len());
        for (index, text) in texts.iter().enumerate() {
            vector.set_string(
                index,
                Sexp(unsafe { Rf_mkCharLenCE(text.as_ptr().cast(), text.len() as c_int, UTF8) }),
            );
        }
        vector
    }

    pub fn list(&self, items: &[Sexp]) -> Sexp {
        let list = self.small(LIST_TYPE, items.len());
        items.iter().enumerate().for_each(|(index, &item)| list.set_item(index, item));
        list
    }

    pub fn named_list(&self, names: Sexp, items: &[Sexp]) -> Sexp {
        self.list(items).with(symbol!(c"names"), names)
    }

    /// R makes each string only when it is read.
    pub fn as_text(&self, integers: Sexp) -> Sexp {
        self.hold(unsafe { Rf_coerceVector(integers.0, TEXT_TYPE) })
    }

    pub fn shallow_copy(&self, value: Sexp) -> Sexp {
        self.hold(unsafe { Rf_shallow_duplicate(value.0) })
    }
}

impl Drop for Arena {
    fn drop(&mut self) {
        // SAFETY: arenas are dropped in the reverse order of their making.
        unsafe { Rf_unprotect(self.held.get()) };
    }
}

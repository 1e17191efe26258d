//! Reads R values through R's own interface. For the small values of a one-path call that is
//! several times faster than extendr's types, which register every object.

use std::ffi::{CStr, c_uint};
use std::ptr::NonNull;
use std::slice;

use crate::arena::Arena;
use crate::r_api::*;

pub const NA_INTEGER: i32 = i32::MIN;

/// An R value that is an argument of the current routine, part of one, or held by an `Arena`.
/// It and the slices it gives must not outlive the routine, and stay on R's thread.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Sexp(pub Raw);

/// A value that is made once for each thread and never freed.
macro_rules! kept {
    ($make:expr) => {{
        thread_local!(static KEPT: $crate::sexp::Sexp = $make);
        KEPT.with(|&kept| kept)
    }};
}

macro_rules! symbol {
    ($name:literal) => {
        $crate::sexp::kept!($crate::sexp::Sexp::symbol($name))
    };
}

/// A constant character vector. R copies it before any change, because it is shared.
macro_rules! texts {
    ($($text:literal),+) => {
        $crate::sexp::kept!($crate::sexp::Sexp::constant(&[$($text),+]))
    };
}

pub(crate) use {kept, symbol, texts};

// SAFETY, for all of this block: `self` is a live R value on R's thread, each accessor is called
// only after a check of the type, and R's setters check types and indices themselves.
impl Sexp {
    pub fn null() -> Self {
        Self(unsafe { R_NilValue })
    }

    pub fn symbol(name: &CStr) -> Self {
        Self(unsafe { Rf_install(name.as_ptr()) })
    }

    pub fn constant(texts: &[&str]) -> Self {
        let arena = Arena::default();
        let value = arena.texts(texts);
        // Two references make R treat the value as shared for good.
        unsafe { R_PreserveObject(arena.list(&[value, value]).0) };
        value
    }

    /// The option of which this is the symbol.
    pub fn option(self) -> Option<Self> {
        Self(unsafe { Rf_GetOption1(self.0) }).present()
    }

    pub fn present(self) -> Option<Self> {
        (self != Self::null()).then_some(self)
    }

    fn is(self, kind: c_uint) -> bool {
        unsafe { TYPEOF(self.0) as c_uint == kind }
    }

    pub fn len(self) -> usize {
        unsafe { Rf_xlength(self.0) as usize }
    }

    /// R gives no valid pointer for an empty vector.
    pub fn data<T>(self, pointer: impl FnOnce(Raw) -> *mut T) -> *mut T {
        if self.len() == 0 { NonNull::dangling().as_ptr() } else { pointer(self.0) }
    }

    pub fn doubles<'a>(self) -> Option<&'a [f64]> {
        self.is(DOUBLE_TYPE)
            .then(|| unsafe { slice::from_raw_parts(self.data(|x| REAL(x)), self.len()) })
    }

    pub fn integers<'a>(self) -> Option<&'a [i32]> {
        self.is(INTEGER_TYPE)
            .then(|| unsafe { slice::from_raw_parts(self.data(|x| INTEGER(x)), self.len()) })
    }

    pub fn logicals<'a>(self) -> Option<&'a [i32]> {
        self.is(LOGICAL_TYPE)
            .then(|| unsafe { slice::from_raw_parts(self.data(|x| INTEGER(x)), self.len()) })
    }

    /// The strings of a character vector. Equal ASCII strings are the same value.
    pub fn strings<'a>(self) -> Option<&'a [Self]> {
        let data = |x| unsafe { STRING_PTR_RO(x) as *mut Self };
        self.is(TEXT_TYPE).then(|| unsafe { slice::from_raw_parts(self.data(data), self.len()) })
    }

    /// The bytes of one of `strings`, unless it is `NA`.
    pub fn bytes<'a>(self) -> Option<&'a [u8]> {
        unsafe { (self.0 != R_NaString).then(|| CStr::from_ptr(R_CHAR(self.0)).to_bytes()) }
    }

    pub fn item(self, index: usize) -> Option<Self> {
        (self.is(LIST_TYPE) && index < self.len())
            .then(|| Self(unsafe { VECTOR_ELT(self.0, index as isize) }))
    }

    pub fn attribute(self, name: Self) -> Option<Self> {
        Self(unsafe { Rf_getAttrib(self.0, name.0) }).present()
    }

    pub fn with(self, name: Self, value: Self) -> Self {
        unsafe { Rf_setAttrib(self.0, name.0, value.0) };
        self
    }

    pub fn set_item(self, index: usize, value: Self) {
        unsafe { SET_VECTOR_ELT(self.0, index as isize, value.0) };
    }

    pub fn set_string(self, index: usize, string: Self) {
        unsafe { SET_STRING_ELT(self.0, index as isize, string.0) };
    }
}

impl Sexp {
    pub fn field(self, name: &str) -> Option<Self> {
        let names = self.attribute(symbol!(c"names"))?.strings()?;
        self.item(names.iter().position(|known| known.bytes() == Some(name.as_bytes()))?)
    }

    pub fn class<'a>(self) -> Option<&'a [u8]> {
        self.attribute(symbol!(c"class"))?.strings()?.first()?.bytes()
    }

    /// This value, unless it has a class that could change its meaning.
    pub fn plain(self) -> Option<Self> {
        self.class().is_none().then_some(self)
    }

    pub fn text<'a>(self) -> Option<&'a [u8]> {
        let &[string] = self.strings()? else { return None };
        string.bytes()
    }

    pub fn number(self) -> Option<f64> {
        match (self.plain()?.doubles(), self.integers()) {
            (Some(&[value]), _) if !value.is_nan() => Some(value),
            (_, Some(&[value])) if value != NA_INTEGER => Some(value.into()),
            _ => None,
        }
    }

    /// A whole number from 1.
    pub fn count(self) -> Option<u32> {
        self.number()
            .filter(|&n| n >= 1.0 && n <= f64::from(i32::MAX) && n.fract() == 0.0)
            .map(|n| n as u32)
    }

    pub fn flag(self) -> Option<bool> {
        let &[value] = self.logicals()? else { return None };
        (value != NA_INTEGER).then_some(value != 0)
    }
}

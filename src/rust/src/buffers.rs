//! Memory for results and tables.
//!
//! extendr's constructors let R's error jump over Rust's frames when memory runs out, and fill
//! each vector once before we do.

use std::alloc::{GlobalAlloc, Layout, System};

use ctmcbridge_core::base::{Limits, Result};
use extendr_api::{AsTypedSlice, GetSexp, List, Robj, Types};
use extendr_ffi::{
    INTEGER, R_NamesSymbol, REAL, Rf_allocVector, Rf_duplicate, Rf_protect, Rf_setAttrib,
    Rf_unprotect, SET_STRING_ELT, SET_VECTOR_ELT, SEXP, SEXPTYPE, STRING_ELT,
};

use crate::session::guard;

const HUGE_PAGE: usize = 2 << 20;

fn allocate(kind: SEXPTYPE, len: usize) -> Result<Robj> {
    // SAFETY: the new vector is protected before anything else is allocated.
    unsafe { guard(|| Rf_allocVector(kind, len as isize)).map(|vector| Robj::from_sexp(vector)) }
}

/// A number that R has vectors of.
pub trait Element: Copy {
    const KIND: SEXPTYPE;
    fn view(vector: &mut Robj) -> Option<&mut [Self]>;
}

impl Element for f64 {
    const KIND: SEXPTYPE = SEXPTYPE::REALSXP;

    fn view(vector: &mut Robj) -> Option<&mut [Self]> {
        vector.as_typed_slice_mut()
    }
}

impl Element for i32 {
    const KIND: SEXPTYPE = SEXPTYPE::INTSXP;

    fn view(vector: &mut Robj) -> Option<&mut [Self]> {
        vector.as_typed_slice_mut()
    }
}

/// A new R vector, whose every element must be written.
pub struct Buffer<T>(Robj, std::marker::PhantomData<T>);

impl<T: Element> Buffer<T> {
    pub fn new(len: usize) -> Result<Self> {
        let mut buffer = Self(allocate(T::KIND, len)?, std::marker::PhantomData);
        prefer_huge(buffer.slice().as_mut_ptr().cast(), len * size_of::<T>());
        Ok(buffer)
    }

    pub fn slice(&mut self) -> &mut [T] {
        T::view(&mut self.0).expect("the vector is of this type")
    }

    pub fn finish(self) -> Robj {
        self.0
    }
}

impl Buffer<f64> {
    pub fn zeros(len: usize, limits: &Limits) -> Result<Self> {
        let mut buffer = Self::new(len)?;
        limits.fill(buffer.slice(), 0.0)?;
        Ok(buffer)
    }
}

pub fn vector<T: Element>(values: impl IntoIterator<Item = T, IntoIter: Clone>) -> Result<Robj> {
    let values = values.into_iter();
    let mut buffer = Buffer::new(values.clone().count())?;
    buffer.slice().iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
    Ok(buffer.finish())
}

/// One vector of a named list.
#[derive(Clone, Copy)]
pub enum Column<'a> {
    Doubles(&'a [f64]),
    /// The elements of a vector of numbers or of text, which is not compact, at these positions.
    Taken(&'a Robj, &'a [u32]),
}

/// A list of short vectors, for a routine that is called once for each. It is one `Robj`, since
/// extendr takes longer to protect one than the core takes to draw a path. Each list gets `names`
/// of its own, since data.table changes names in place.
pub fn named_list<const N: usize>(columns: [Column; N], names: &Robj) -> Result<Robj> {
    // SAFETY: the list is protected, and protects each vector as soon as that is made. Each vector
    // has the type and the length that are written. R resets its protection after an error.
    unsafe {
        let fill = |list: SEXP, index: isize, column: Column| {
            let add =
                |kind, len: usize| SET_VECTOR_ELT(list, index, Rf_allocVector(kind, len as isize));
            match column {
                Column::Doubles(values) => {
                    REAL(add(SEXPTYPE::REALSXP, values.len()))
                        .copy_from(values.as_ptr(), values.len());
                }
                Column::Taken(values, positions) => {
                    let (from, kind) = (values.get(), values.sexptype());
                    let to = add(kind, positions.len());
                    for (i, at) in positions.iter().map(|&at| at as usize).enumerate() {
                        match kind {
                            SEXPTYPE::INTSXP => *INTEGER(to).add(i) = *INTEGER(from).add(at),
                            SEXPTYPE::REALSXP => *REAL(to).add(i) = *REAL(from).add(at),
                            _ => SET_STRING_ELT(to, i as isize, STRING_ELT(from, at as isize)),
                        }
                    }
                }
            }
        };
        let make = || {
            let list = Rf_protect(Rf_allocVector(SEXPTYPE::VECSXP, N as isize));
            (0..).zip(columns).for_each(|(index, column)| fill(list, index, column));
            Rf_setAttrib(list, R_NamesSymbol, Rf_protect(Rf_duplicate(names.get())));
            Rf_unprotect(2);
            list
        };
        guard(make).map(|list| Robj::from_sexp(list))
    }
}

pub fn list(items: impl IntoIterator<Item = Robj, IntoIter: ExactSizeIterator>) -> Result<Robj> {
    let items = items.into_iter();
    let mut list = List::try_from(allocate(SEXPTYPE::VECSXP, items.len())?).expect("it is a list");
    items.enumerate().for_each(|(index, item)| list.set_elt(index, item).expect("it has room"));
    Ok(list.into())
}

/// With small pages, the first touch of a million paths' memory takes longer than drawing them.
/// This is only a hint: nothing changes where the system declines it.
fn prefer_huge(start: *mut u8, bytes: usize) {
    if bytes < 2 * HUGE_PAGE || start.is_null() {
        return;
    }
    #[cfg(target_os = "linux")]
    // SAFETY: this advice changes no contents. Whole pages keep the mapping in one piece.
    unsafe {
        let lead = start.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        libc::madvise(start.wrapping_sub(lead).cast(), bytes + lead, libc::MADV_HUGEPAGE);
    }
}

struct Hinting;

#[global_allocator]
static ALLOCATOR: Hinting = Hinting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Hinting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let start = unsafe { System.alloc(layout) };
        prefer_huge(start, layout.size());
        start
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        let start = unsafe { System.realloc(old, layout, bytes) };
        prefer_huge(start, bytes);
        start
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        unsafe { System.dealloc(start, layout) }
    }
}

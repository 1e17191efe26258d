//! Recognises arguments that R's readers would pass on unchanged, for routines that draw one path.
//!
//! Reading them in R takes ten times as long as such a draw. Anything that is not plainly valid
//! gives `None` here, and goes to those readers, which convert it or say what is wrong.

use ctmcbridge_core::base::{Cause, Result};
use ctmcbridge_core::chain::RateTable;
use extendr_api::prelude::{Attributes, Conversions, Length, Rinternals, Robj};
use extendr_api::prelude::{dim_symbol, dimnames_symbol};

use crate::session::expand;

/// Whether `x` has no class to give it another meaning, and can be read without running R code.
pub fn is_plain(x: &Robj) -> bool {
    !x.is_object() && !x.is_altrep()
}

/// One number that is not NA.
pub fn number(x: &Robj) -> Option<f64> {
    is_plain(x).then(|| x.as_real().or_else(|| x.as_integer().map(f64::from)))?
}

pub fn flag(x: &Robj) -> Option<bool> {
    is_plain(x).then(|| x.as_bool())?
}

pub fn duration(x: &Robj) -> Option<f64> {
    number(x).filter(|&time| time >= 0.0 && time.is_finite())
}

/// A row that counts from 1, counted from 0.
pub fn row(x: &Robj, n_states: usize) -> Option<u32> {
    let is_row = |&row: &f64| row >= 1.0 && row <= n_states as f64 && row.fract() == 0.0;
    number(x).filter(is_row).map(|row| row as u32 - 1)
}

/// The size of a square matrix of doubles. Each side has no names, or these `names`.
pub fn square_size(x: &Robj, names: Option<&Robj>) -> Option<usize> {
    let is_doubles = x.is_real() && !x.is_object() && x.len() > 0;
    let dim = x.get_attrib(dim_symbol()).filter(is_plain)?;
    let &[n_rows, n_columns] = dim.as_integer_slice()? else { return None };
    let agrees = |side: Robj| side.is_null() || Some(&side) == names;
    let sides = x.get_attrib(dimnames_symbol()).and_then(|sides| sides.as_list());
    let is_in_order = sides.is_none_or(|sides| sides.values().all(agrees));
    (is_doubles && n_rows == n_columns && is_in_order).then_some(n_rows as usize)
}

/// The rates in a matrix of the size that `square_size` gave.
pub fn table(x: &Robj, n_states: usize) -> Result<RateTable<'_>> {
    expand(x)?;
    Ok(RateTable::Dense { n_states, entries: x.as_real_slice().ok_or(Cause::Malformed)? })
}

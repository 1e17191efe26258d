//! Converts what R's `read_rates()` gives.

use ctmcbridge_core::chain::Chain;
use ctmcbridge_core::failure::{Cause, Result};
use ctmcbridge_core::table::Table;
use ctmcbridge_core::watch::Watch;
use extendr_api::{Length, Robj};

use crate::fields::Fields;

pub struct Rates(Fields);

impl TryFrom<&Robj> for Rates {
    type Error = extendr_api::Error;

    fn try_from(rates: &Robj) -> extendr_api::Result<Self> {
        rates.try_into().map(Self)
    }
}

impl Rates {
    pub fn table(&self) -> Result<Table<'_>> {
        let Self(fields) = self;
        let entries = fields.slice("entries")?;
        if fields.get("starts").is_some() {
            let (starts, rows) = (fields.slice("starts")?, fields.slice("rows")?);
            return Ok(Table::Sparse { starts, rows, entries });
        }
        Ok(Table::Dense { n_states: fields.get("states").ok_or(Cause::Malformed)?.len(), entries })
    }

    pub fn chain(&self, watch: &Watch) -> Result<Chain> {
        self.table()?.chain(watch)
    }
}

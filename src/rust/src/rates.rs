//! Converts what R's `read_rates()` and `read_model()` give.

use ctmcbridge_core::base::{Cause, Failure, Limits, Result, require};
use ctmcbridge_core::chain::{Chain, RateTable};
use ctmcbridge_core::forest::RateModel;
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
    pub fn n_states(&self) -> Result<usize> {
        Ok(self.0.get("states").ok_or(Cause::Malformed)?.len())
    }

    /// The rates of one table.
    pub fn table(&self) -> Result<RateTable<'_>> {
        tables(&self.0, self.n_states()?)?.next().ok_or(Cause::Malformed.into())
    }

    pub fn chain(&self, limits: &Limits) -> Result<Chain> {
        self.table()?.chain(limits)
    }

    /// Visits every table of any rates. A failure counts its row through all the tables.
    pub fn each_table(&self, mut visit: impl FnMut(RateTable) -> Result<()>) -> Result<()> {
        let (n_states, mut rows_before) = (self.n_states()?, 0);
        let mut visit_block = |block: &Fields| {
            tables(block, n_states)?.try_for_each(|table| {
                let place = |failure: Failure| failure.place.unwrap_or(0) as usize + rows_before;
                visit(table).map_err(|failure| failure.at(place(failure)))?;
                rows_before += n_states;
                Ok(())
            })
        };
        if self.0.get("tables").is_none() {
            return visit_block(&self.0);
        }
        self.0.parts("tables")?.try_for_each(|block| visit_block(&block?))
    }

    /// The chains of any rates.
    pub fn model(&self, limits: &Limits) -> Result<RateModel> {
        if self.0.get("tables").is_none() {
            return Ok(RateModel::single(self.chain(limits)?));
        }
        let (mut chains, mut bytes) = (Vec::new(), 0.0);
        self.each_table(|table| {
            let chain = table.chain(limits)?;
            bytes += chain.bytes();
            require(bytes <= limits.memory_limit, Cause::OverLimit.with(bytes))?;
            limits.tick(chain.n_states() + chain.n_rates())?;
            chains.push(chain);
            Ok(())
        })?;
        Ok(RateModel { chains, weights: self.0.slice("weights")?.to_vec(), priors: Vec::new() })
    }
}

/// One sparse table, or dense ones that follow each other.
fn tables(fields: &Fields, n_states: usize) -> Result<impl Iterator<Item = RateTable<'_>>> {
    let entries: &[f64] = fields.slice("entries")?;
    let sparse = match fields.get("starts") {
        Some(_) => Some(RateTable::Sparse {
            starts: fields.slice("starts")?,
            rows: fields.slice("rows")?,
            entries,
        }),
        None => None,
    };
    let dense = if sparse.is_some() { &[] } else { entries }.chunks(n_states.pow(2).max(1));
    Ok(sparse.into_iter().chain(dense.map(move |entries| RateTable::Dense { n_states, entries })))
}

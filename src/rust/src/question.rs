//! Converts what R's `new_question()` gives, and makes the arrays for its answer.

use ctmcbridge_core::base::{Cause, Limits, Result};
use ctmcbridge_core::forest::{Question, StatArrays, Statistic, Strides};
use extendr_api::Robj;

use crate::buffers::Buffer;
use crate::fields::Fields;

pub struct Asked(Fields);

impl TryFrom<&Robj> for Asked {
    type Error = extendr_api::Error;

    fn try_from(asked: &Robj) -> extendr_api::Result<Self> {
        asked.try_into().map(Self)
    }
}

impl Asked {
    /// The strides, and the number of layers.
    pub fn strides(&self) -> Result<(Strides, f64)> {
        let &[unit, site, regime, draw, count] = self.0.slice::<f64>("layers")? else {
            return Err(Cause::Malformed.into());
        };
        let [unit, site, regime, draw] = [unit, site, regime, draw].map(|stride| stride as usize);
        Ok((Strides { unit, site, regime, draw }, count))
    }

    pub fn question(&self) -> Result<Question<'_>> {
        let Self(fields) = self;
        let statistic = if let Some(labels) = fields.get("kinds") {
            Statistic::Kinds {
                of: fields.slice("kind_of")?,
                count: extendr_api::Length::len(labels),
            }
        } else if fields.get("probes").is_some() {
            Statistic::States { probes: fields.slice("probes")? }
        } else {
            Statistic::Rates
        };
        let [is_scored, has_slopes] = ["score", "slopes"].map(|name| fields.get(name).is_some());
        Ok(Question { statistic, strides: self.strides()?.0, is_scored, has_slopes })
    }

    /// The two arrays that `count` adds to, and what it returns.
    pub fn answer<T>(
        &self,
        n_states: usize,
        limits: &Limits,
        count: impl FnOnce(&Question, StatArrays) -> Result<T>,
    ) -> Result<([Robj; 2], T)> {
        let (question, layers) = (self.question()?, self.strides()?.1);
        let sizes = match question.statistic {
            Statistic::Rates => [n_states * n_states, n_states],
            Statistic::Kinds { count, .. } => [count, 0],
            Statistic::Jumps => [1, 0],
            Statistic::States { .. } => [0, n_states],
        };
        limits.afford(8.0 * (sizes[0] + sizes[1]) as f64 * layers)?;
        let [jumps, dwell] = sizes.map(|size| Buffer::zeros(size * layers as usize, limits));
        let (mut jumps, mut dwell) = (jumps?, dwell?);
        let value =
            count(&question, StatArrays { n_states, jumps: jumps.slice(), dwell: dwell.slice() })?;
        Ok(([jumps.finish(), dwell.finish()], value))
    }
}

//! A table of rates as a user wrote it, and the one check of its numbers.

use super::diagonal::{Diagonal, EXACT};
use super::generator::Chain;
use super::sparse::{SparseRates, State};
use crate::base::{Cause, Limits, Result, require};

/// A negative rate that is a smaller share of the largest is read as 0.
const ROUNDING: f64 = 1e-13;
/// The memory of a chain, for each rate.
const RATE_BYTES: f64 = 40.0;
/// A dense table with fewer entries is not worth counting its rates for.
const FEW_ENTRIES: usize = 1 << 16;

/// A square matrix by column. Its diagonal may be all 0, and may have `NaN`s.
#[derive(Clone, Copy)]
pub enum RateTable<'a> {
    Dense { n_states: usize, entries: &'a [f64] },
    Sparse { starts: &'a [i32], rows: &'a [i32], entries: &'a [f64] },
}

impl RateTable<'_> {
    /// The rates off the diagonal, if they are rates and the diagonal is near minus their sums.
    pub fn read(self, limits: &Limits) -> Result<SparseRates> {
        Ok(self.read_with(|diagonal| diagonal.check(), limits)?.0)
    }

    pub fn chain(self, limits: &Limits) -> Result<Chain> {
        Chain::new(self.read(limits)?)
    }

    /// The same, if rounding explains all that the diagonal is off by.
    pub fn strict_chain(self, limits: &Limits) -> Result<Chain> {
        Chain::new(self.read_with(|diagonal| diagonal.check_strictly(), limits)?.0)
    }

    /// What each row lacks of summing to 0. Fails if one sums to more.
    pub fn killing_rates(self, limits: &Limits) -> Result<Vec<f64>> {
        Ok(self.read_with(|diagonal| diagonal.killing_rates(), limits)?.1)
    }

    /// The chain with one more state, which takes those rates and is never left.
    pub fn killed_chain(self, limits: &Limits) -> Result<Chain> {
        let (mut incoming, killing) =
            self.read_with(|diagonal| diagonal.killing_rates(), limits)?;
        for (from, rate) in (0..).zip(killing).filter(|&(_, rate)| rate > 0.0) {
            incoming.states.push(from);
            incoming.rates.push(rate);
        }
        incoming.starts.push(incoming.states.len());
        Chain::new(incoming)
    }

    /// Whether some row of a diagonal that was filled in does not sum to 0. It is far quicker than
    /// reading the rates.
    pub fn has_inexact_diagonal(self) -> bool {
        // For each row, its diagonal entry and its sum.
        let (diagonal, sums): (Vec<f64>, Vec<f64>) = match self {
            Self::Dense { n_states, entries } => {
                let mut sums = vec![0.0; n_states];
                for column in entries.chunks(n_states.max(1)) {
                    sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry);
                }
                (entries.iter().step_by(n_states + 1).copied().collect(), sums)
            }
            Self::Sparse { starts, rows, entries } => {
                let Some((rates, diagonal)) = split_sparse(starts, rows, entries) else {
                    return false;
                };
                let sums = rates.sums_by_state().into_iter().zip(&diagonal);
                let sums = sums.map(|(exit, entry)| exit + entry).collect();
                (diagonal, sums)
            }
        };
        diagonal.iter().any(|&entry| entry != 0.0 && !entry.is_nan())
            && diagonal.iter().zip(sums).any(|(entry, sum)| sum.abs() > EXACT * entry.abs())
    }

    fn read_with<T>(
        self,
        ask: impl Fn(Diagonal) -> Result<T>,
        limits: &Limits,
    ) -> Result<(SparseRates, T)> {
        let (mut incoming, mut diagonal) = self.split(limits)?;
        if !incoming.rates.iter().all(|&rate| rate > 0.0 && rate.is_finite()) {
            incoming = without_rounding_errors(&incoming, &mut diagonal)?;
        }
        let answer = ask(Diagonal::new(diagonal, &incoming))?;
        Ok((incoming, answer))
    }

    fn split(self, limits: &Limits) -> Result<(SparseRates, Vec<f64>)> {
        match self {
            Self::Dense { n_states, entries } => {
                require(n_states > 0 && entries.len() == n_states * n_states, Cause::Malformed)?;
                if entries.len() > FEW_ENTRIES {
                    let rates = entries.iter().filter(|&&rate| rate != 0.0).count();
                    limits.afford(RATE_BYTES * rates as f64)?;
                }
                let diagonal = entries.iter().step_by(n_states + 1).copied().collect();
                Ok((SparseRates::from_dense(n_states, entries), diagonal))
            }
            Self::Sparse { starts, rows, entries } => {
                limits.afford(RATE_BYTES * entries.len() as f64)?;
                split_sparse(starts, rows, entries).ok_or(Cause::Malformed.into())
            }
        }
    }
}

fn split_sparse(starts: &[i32], rows: &[i32], entries: &[f64]) -> Option<(SparseRates, Vec<f64>)> {
    let mut diagonal = vec![0.0; starts.len().checked_sub(1)?];
    let mut sparse = SparseRates { starts: vec![0], ..SparseRates::default() };
    for (to, ends) in starts.windows(2).enumerate() {
        let span = ends[0] as usize..ends[1] as usize;
        let rows = rows.get(span.clone()).filter(|rows| rows.is_sorted_by(|a, b| a < b))?;
        for (&from, &rate) in rows.iter().zip(entries.get(span)?) {
            let on_diagonal = diagonal.get_mut(from as usize)?;
            if from as usize == to {
                *on_diagonal = rate;
            } else if rate != 0.0 {
                sparse.states.push(from as State);
                sparse.rates.push(rate);
            }
        }
        sparse.starts.push(sparse.states.len());
    }
    Some((sparse, diagonal))
}

/// Drops the negative rates that are of the size of rounding errors, as a matrix logarithm leaves
/// them, and refuses any other that is not a rate.
#[cold]
fn without_rounding_errors(incoming: &SparseRates, diagonal: &mut [f64]) -> Result<SparseRates> {
    let finite = incoming.rates.iter().copied().filter(|rate| rate.is_finite());
    let noise = ROUNDING * finite.fold(0.0, f64::max);
    let mut kept = SparseRates { starts: vec![0], ..SparseRates::default() };
    for to in 0..diagonal.len() as State {
        for (from, rate) in incoming.of(to) {
            let is_rate = rate >= -noise && rate.is_finite();
            require(is_rate, Cause::BadRate.with(to.into()).at(from as usize))?;
            let on_diagonal = &mut diagonal[from as usize];
            if rate > 0.0 {
                kept.states.push(from);
                kept.rates.push(rate);
            } else {
                *on_diagonal =
                    if on_diagonal.abs() > noise { *on_diagonal + rate } else { f64::NAN };
            }
        }
        kept.starts.push(kept.states.len());
    }
    Ok(kept)
}

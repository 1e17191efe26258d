//! The rate of each substitution between each pair of neighbours.

use std::array::from_fn;

use crate::base::{Cause, Result, require};
use crate::chain::State;

/// A nucleotide from 0 to 3, or `NO_LETTER`.
pub type Letter = u8;

/// The neighbour that a site lacks at the end of a sequence.
pub const NO_LETTER: Letter = 4;
/// A set of letters has a bit for each.
pub const ANY_LETTER: u8 = 0b1111;
pub const N_TRIPLETS: usize = 100;
/// The cells of the array `[from, to, left, right]`.
pub const N_CELLS: usize = 4 * N_TRIPLETS;

/// A site's letter with its neighbours, as one state. With both neighbours 0, it is the letter.
#[inline]
pub fn triplet([left, letter, right]: [Letter; 3]) -> usize {
    usize::from(letter + 4 * (left + 5 * right))
}

/// The triplets before and after the substitution in a cell.
pub fn triplets_of_cell(cell: usize) -> [usize; 2] {
    [cell % 4, cell / 4 % 4].map(|letter| letter + 4 * (cell / 16))
}

/// The rates in one regime.
#[derive(PartialEq)]
pub struct RateTable {
    /// By triplet, and by the letter that its middle site changes to.
    rates: [[f64; 4]; N_TRIPLETS],
}

impl RateTable {
    fn new(cells: &[f64]) -> Result<Self> {
        let mut rates = [[0.0; 4]; N_TRIPLETS];
        for (cell, &rate) in cells.iter().enumerate() {
            let [from, to] = triplets_of_cell(cell);
            // A site's chain adds up the rates of three sites.
            require((9.0 * rate).is_finite(), Cause::OutOfRange)?;
            require(rate == 0.0 || (rate > 0.0 && from != to), Cause::Malformed)?;
            rates[from][to % 4] = rate;
        }
        Ok(Self { rates })
    }

    #[inline]
    pub(super) fn of(&self, letters: [Letter; 3]) -> &[f64; 4] {
        &self.rates[triplet(letters)]
    }

    pub(super) fn exit(&self, letters: [Letter; 3]) -> f64 {
        self.of(letters).iter().sum()
    }

    pub(super) fn fastest_exit(&self) -> f64 {
        self.rates.iter().map(|row| row.iter().sum()).fold(0.0, f64::max)
    }

    /// Whether a step from one triplet to another is a substitution whose rate is 0.
    pub(super) fn forbids(&self, from: State, to: State) -> bool {
        from % 4 != to % 4 && self.rates[from as usize][to as usize % 4] == 0.0
    }

    fn typical(&self) -> Self {
        let median = |from: usize, to: usize| {
            let rates = self.rates.iter().skip(from).step_by(4).map(|row| row[to]);
            let mut positive: Vec<f64> = rates.filter(|&rate| rate > 0.0).collect();
            positive.sort_by(f64::total_cmp);
            positive.get(positive.len() / 2).copied().unwrap_or(0.0)
        };
        let medians: [[f64; 4]; 4] = from_fn(|from| from_fn(|to| median(from, to)));
        Self { rates: from_fn(|triplet| medians[triplet % 4]) }
    }

    fn relaxed(&self, share: f64) -> Self {
        let mut rates = self.typical().rates;
        for (rate, &own) in rates.as_flattened_mut().iter_mut().zip(self.rates.as_flattened()) {
            *rate = if own > 0.0 { own } else { share * *rate };
        }
        Self { rates }
    }
}

pub struct ContextRates {
    pub(super) regimes: Vec<RateTable>,
}

impl ContextRates {
    /// From the column-major array `[from, to, left, right, regime]`, whose diagonals are 0.
    pub fn new(cells: &[f64]) -> Result<Self> {
        require(!cells.is_empty() && cells.len().is_multiple_of(N_CELLS), Cause::Malformed)?;
        Ok(Self { regimes: cells.chunks(N_CELLS).map(RateTable::new).collect::<Result<_>>()? })
    }

    /// The smallest rate above 0.
    pub(super) fn slowest(&self) -> f64 {
        let rates = self.regimes.iter().flat_map(|table| table.rates.as_flattened());
        rates.copied().filter(|&rate| rate > 0.0).fold(f64::INFINITY, f64::min)
    }

    /// The median of each change's rates over the neighbours that allow it. A mean would follow a
    /// strong factor, and a history drawn under it would have jumps that no neighbours explain.
    pub(super) fn typical(&self) -> Self {
        Self { regimes: self.regimes.iter().map(RateTable::typical).collect() }
    }

    /// These rates, with `share` of the typical one in place of each that is 0 only beside some
    /// neighbours. `None` if there is no such rate.
    pub(super) fn relaxed(&self, share: f64) -> Option<Self> {
        let regimes: Vec<_> = self.regimes.iter().map(|table| table.relaxed(share)).collect();
        (regimes != self.regimes).then_some(Self { regimes })
    }
}

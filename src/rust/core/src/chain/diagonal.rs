//! Compares the diagonal of a table of rates with the rates beside it.
//!
//! The rates off the diagonal decide. But a diagonal that disagrees with them shows another
//! meaning: a transposed matrix, probabilities, or a chain that is killed at some rate.

use super::sparse::{SparseRates, State};
use crate::base::{Cause, Failure, Result, require};

/// These are shares of a row's rates. A diagonal that is off by less than this is exact.
pub const EXACT: f64 = 1e-9;
/// One that is off by less than this is taken as meant to be exact.
const CLOSE: f64 = 1e-4;
/// One that is off by more than this is refused, however few its digits.
const PRINTED: f64 = 0.02;
/// A row that lacks less than this is not killed: its sum has only so many digits.
const SUMMING: f64 = 1e-14;
/// A whole row that is a smaller share of the slowest exact one holds only rounding errors, as a
/// matrix logarithm leaves them for an absorbing state.
const NOISE: f64 = 1e-12;

pub struct Diagonal<'a> {
    /// `NaN` stands for minus the row's rates.
    entries: Vec<f64>,
    /// The rows that hold only rounding errors, unless the chain is said to be killed, and what
    /// each of them lacks.
    faint: Vec<(usize, f64)>,
    exits: Vec<f64>,
    incoming: &'a SparseRates,
}

impl<'a> Diagonal<'a> {
    pub fn new(mut entries: Vec<f64>, incoming: &'a SparseRates) -> Self {
        let exits = incoming.sums_by_state();
        let is_balanced = |&(entry, exit): &(&f64, &f64)| (entry + exit).abs() < EXACT * exit;
        let balanced = entries.iter().zip(&exits).filter(is_balanced).map(|(_, &exit)| exit);
        let noise = NOISE * balanced.reduce(f64::min).unwrap_or(0.0);
        let mut faint = Vec::new();
        for (row, (entry, exit)) in entries.iter_mut().zip(&exits).enumerate() {
            if entry.abs() + exit < noise {
                faint.extend((*entry < -exit).then_some((row, -*entry - exit)));
                *entry = -exit;
            }
        }
        Self { entries, faint, exits, incoming }
    }

    fn first_off(&self, sums: &[f64], tolerance: f64) -> Option<usize> {
        let mut rows = self.entries.iter().zip(sums);
        rows.position(|(entry, sum)| (entry + sum).abs() > tolerance * sum)
    }

    fn failure(&self, cause: Cause, row: usize) -> Failure {
        cause.with(self.exits[row]).at(row)
    }

    fn is_exact(&self) -> bool {
        self.entries.iter().all(|&entry| entry == 0.0 || entry.is_nan())
            || self.first_off(&self.exits, EXACT).is_none()
    }

    /// Fails if the table is transposed, or holds probabilities.
    fn check_meaning(&self) -> Result<()> {
        let inflow = |to| self.incoming.of(to).map(|(_, rate)| rate).sum();
        let inflows: Vec<f64> = (0..self.exits.len() as State).map(inflow).collect();
        // A nearly symmetric matrix can pass for rounded when it is transposed.
        let is_far_off = self.first_off(&self.exits, PRINTED).is_some();
        let tolerance = if is_far_off { PRINTED } else { 1e-12 };
        require(self.first_off(&inflows, tolerance).is_some(), Cause::Transposed)?;
        let sums_to_one = |(&entry, exit)| entry >= 0.0 && f64::abs(entry + exit - 1.0) <= PRINTED;
        require(!self.entries.iter().zip(&self.exits).all(sums_to_one), Cause::Probabilities)
    }

    /// Fails if the diagonal cannot be that of these rates.
    pub fn check(&self) -> Result<()> {
        if self.is_exact() {
            return Ok(());
        }
        self.check_meaning()?;
        let row = self.first_off(&self.exits, PRINTED);
        row.map_or(Ok(()), |row| Err(self.failure(Cause::Unbalanced, row)))
    }

    /// Fails also if it is off by more than the rounding of the table's digits explains.
    pub fn check_strictly(&self) -> Result<()> {
        self.check()?;
        let row = (!self.is_exact()).then(|| self.beyond_rounding().next()).flatten();
        row.map_or(Ok(()), |row| Err(self.failure(Cause::SlightlyUnbalanced, row)))
    }

    /// What each row lacks of summing to 0. Fails if one sums to more.
    pub fn killing_rates(&self) -> Result<Vec<f64>> {
        let lack = |row: usize| -self.entries[row] - self.exits[row];
        let gains = |&row: &usize| lack(row) < -EXACT * self.exits[row];
        let rows = 0..self.exits.len();
        if rows.clone().any(|row| gains(&row)) {
            if !self.is_exact() {
                self.check_meaning()?;
            }
            let mut far = rows.clone().filter(|&row| lack(row) < -PRINTED * self.exits[row]);
            if let Some(row) = far.next().or_else(|| self.beyond_rounding().find(gains)) {
                return Err(self.failure(Cause::Unbalanced, row));
            }
        }
        let mut lacks: Vec<f64> = rows.map(lack).collect();
        self.faint.iter().for_each(|&(row, lack)| lacks[row] = lack);
        let killing = |(lack, exit): (f64, &f64)| if lack > SUMMING * exit { lack } else { 0.0 };
        Ok(lacks.into_iter().zip(&self.exits).map(killing).collect())
    }

    /// The rows that are further from summing to 0 than their entries' rounding could make them.
    fn beyond_rounding(&self) -> impl Iterator<Item = usize> {
        let SparseRates { states, rates, .. } = self.incoming;
        let digits = Digits::of(rates.iter().chain(&self.entries).copied());
        let mut errors: Vec<f64> = self.entries.iter().map(|&entry| digits.error(entry)).collect();
        // If only the diagonal has the last digit, the rates were not rounded to it.
        if Digits::of(rates.iter().copied()).decimals == digits.decimals {
            for (&row, &rate) in states.iter().zip(rates) {
                errors[row as usize] += digits.error(rate);
            }
        }
        (0..errors.len()).filter(move |&row| {
            // Rounding stays short of its bound, which a loss of one in the last digit can equal.
            let explained = (CLOSE * self.exits[row]).max(0.999 * errors[row]);
            (self.entries[row] + self.exits[row]).abs() > explained
        })
    }
}

/// The most decimal places, and the most significant digits, that any number in a table has.
struct Digits {
    decimals: i32,
    significant: i32,
}

impl Digits {
    fn of(numbers: impl Iterator<Item = f64>) -> Self {
        let mut most = Self { decimals: 0, significant: 1 };
        for number in numbers.map(f64::abs).filter(|number| number.is_normal()) {
            let exponent = number.log10().floor() as i32;
            let is_written_in = |&digits: &i32| {
                let scaled = number * 10_f64.powi(digits - 1 - exponent);
                (scaled - scaled.round()).abs() <= 1e-13 * scaled
            };
            let digits = (1..12).find(is_written_in).unwrap_or(17);
            most.significant = most.significant.max(digits);
            most.decimals = most.decimals.max(digits - 1 - exponent);
        }
        most
    }

    /// The most that a number has moved, if the table was rounded to either count.
    fn error(&self, number: f64) -> f64 {
        let last_significant = number.abs().log10().floor() + 1.0 - f64::from(self.significant);
        0.5 * 10_f64.powf(last_significant.max(f64::from(-self.decimals)))
    }
}

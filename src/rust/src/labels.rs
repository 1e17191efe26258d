//! The names and numbers that stand for a chain's states, in the draws of `bridge_sampler()`.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use ctmcbridge_core::Path;
use ctmcbridge_core::base::{Cause, Result, require};
use extendr_api::prelude::{
    Attributes, CanBeNA, Conversions, GetSexp, Length, Rinternals, Robj, Strings, names_symbol,
};

use crate::buffers::{Column, named_list, vector};
use crate::fields::Fields;
use crate::plain;
use crate::session::expand;

pub struct Labels {
    pub names: Strings,
    numbers: Vec<f64>,
    /// The same as a path has them: as integers, if they all are.
    written_numbers: Robj,
    /// Whether a number could be meant as a row or as a name, which R warns of.
    has_two_readings: bool,
    /// These are made at their first use. Of two equal labels, the first is found.
    rows_by_name: OnceCell<BTreeMap<Box<[u8]>, u32>>,
    rows_by_number: OnceCell<BTreeMap<u64, u32>>,
    /// The names in the list that holds a path.
    parts: Strings,
}

impl Labels {
    /// From what R's `read_states()` gives.
    pub fn new(states: &Fields) -> Result<Self> {
        let field = |name| states.get(name).ok_or(Cause::Malformed);
        let names = Strings::try_from(field("states")?).map_err(|_| Cause::Malformed)?;
        let numbers = match states.slice::<i32>("numbers") {
            Ok(rows) => rows.iter().copied().map(f64::from).collect(),
            Err(_) => states.slice("numbers")?.to_vec(),
        };
        require(names.len() == numbers.len(), Cause::Malformed)?;
        let is_integer =
            |number: &f64| number.fract() == 0.0 && number.abs() <= f64::from(i32::MAX);
        Ok(Self {
            written_numbers: if numbers.iter().all(is_integer) {
                vector(numbers.iter().map(|&number| number as i32))?
            } else {
                vector(numbers.iter().copied())?
            },
            has_two_readings: field("has_two_readings")?.as_bool() != Some(false),
            rows_by_name: OnceCell::new(),
            rows_by_number: OnceCell::new(),
            parts: Strings::from_values(["state", "time"]),
            names,
            numbers,
        })
    }

    /// The row of a label that is plainly one of these.
    pub fn find(&self, label: &Robj) -> Option<u32> {
        if let Some(number) = plain::number(label) {
            return self.find_number(number);
        }
        let is_text = plain::is_plain(label) && label.is_string() && !label.is_na();
        self.find_name(is_text.then(|| label.as_str())??)
    }

    fn rows_from_last(&self) -> impl Iterator<Item = u32> {
        (0..self.numbers.len() as u32).rev()
    }

    fn find_number(&self, number: f64) -> Option<u32> {
        let as_row = (number as u32).wrapping_sub(1);
        if self.has_two_readings {
            return None;
        } else if self.numbers.get(as_row as usize) == Some(&number) {
            return Some(as_row);
        }
        let entry = |row: u32| (self.numbers[row as usize].to_bits(), row);
        let index = || self.rows_from_last().map(entry).collect();
        self.rows_by_number.get_or_init(index).get(&number.to_bits()).copied()
    }

    fn find_name(&self, name: &str) -> Option<u32> {
        // Other text may be in any encoding. R spells out the numerals of unnamed states only
        // when they are asked for.
        (name.is_ascii() && !self.names.is_altrep()).then_some(())?;
        let entry = |row: u32| (self.names.as_slice()[row as usize].as_bytes().into(), row);
        let index = || self.rows_from_last().map(entry).collect();
        self.rows_by_name.get_or_init(index).get(name.as_bytes()).copied()
    }

    /// Fills `path` from what is plainly a result of `list`.
    pub fn read(&self, list: &Robj, path: &mut Path) -> Option<()> {
        let names = list.get_attrib(names_symbol()).filter(plain::is_plain)?;
        (plain::is_plain(list) && names == *self.parts.as_robj()).then_some(())?;
        let list = list.as_list()?;
        let [states, times] = list.as_slice() else { return None };
        (plain::is_plain(states) && plain::is_plain(times)).then_some(())?;
        path.times.clear();
        path.times.extend_from_slice(times.as_real_slice()?);
        let rows = &mut path.states;
        rows.clear();
        let mut push = |row: Option<u32>| row.map(|row| rows.push(row));
        if let Some(numbers) = states.as_integer_slice() {
            numbers.iter().try_for_each(|&number| push(self.find_number(number.into())))
        } else if let Some(numbers) = states.as_real_slice() {
            numbers.iter().try_for_each(|&number| push(self.find_number(number)))
        } else {
            let names = Strings::try_from(states).ok()?;
            names.iter().try_for_each(|name| push(self.find_name(name).filter(|_| !name.is_na())))
        }
    }

    /// `list(state =, time =)`, with the states as names or as numbers.
    pub fn list(&self, path: &Path, has_names: bool) -> Result<Robj> {
        let labels = if has_names { self.names.as_robj() } else { &self.written_numbers };
        expand(labels)?;
        named_list(
            [Column::Taken(labels, &path.states), Column::Doubles(&path.times)],
            self.parts.as_robj(),
        )
    }
}

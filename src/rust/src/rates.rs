//! Reads rates: a clean matrix as it is, or the columns that R has made of anything else.

use ctmcbridge_core::State;
use ctmcbridge_core::chain::{Chain, Lines};
use ctmcbridge_core::failure::{Cause, Result, require};
use ctmcbridge_core::watch::Watch;

use crate::arena::Arena;
use crate::call::Accepted;
use crate::sexp::{Sexp, symbol};

/// A diagonal that is further from its row's sum than this is left for R to judge.
const DIAGONAL_TOLERANCE: f64 = 1e-9;
/// The memory of a chain, for each rate.
const RATE_BYTES: f64 = 40.0;

pub struct Rates {
    pub chain: Chain,
    names: Option<Sexp>,
    /// The names and their states, sorted for lookup.
    by_name: Vec<(Sexp, State)>,
    /// Whether a number that stands for a state is surely its row.
    pub numbers_are_rows: bool,
}

/// The size and entries of a square matrix of doubles that has no class.
pub fn square<'a>(matrix: Sexp) -> Option<(usize, &'a [f64])> {
    let &[rows, columns] = matrix.plain()?.attribute(symbol!(c"dim"))?.integers()? else {
        return None;
    };
    (rows == columns && rows > 0).then_some((rows as usize, matrix.doubles()?))
}

impl Rates {
    pub fn read(rates: Sexp, watch: &Watch) -> Result<Self> {
        if rates.class() == Some(b"ctmc_columns") {
            watch.afford(RATE_BYTES * rates.field("rates").accepted()?.len() as f64)?;
            let chain = Chain::new(read_columns(rates).accepted()?)?;
            let names = rates.field("states").filter(|names| names.len() == chain.n_states());
            return Ok(Self { chain, names, by_name: Vec::new(), numbers_are_rows: false });
        }
        let (n, entries) = square(rates).accepted()?;
        if entries.len() > 1 << 16 {
            watch
                .afford(RATE_BYTES * entries.iter().filter(|&&rate| rate != 0.0).count() as f64)?;
        }
        let chain = Chain::new(Lines::from_dense(n, entries))?;
        let diagonal = || entries.iter().step_by(n + 1);
        let balances =
            |(entry, exit): (&f64, &f64)| (entry + exit).abs() <= DIAGONAL_TOLERANCE * exit;
        let is_clean =
            diagonal().zip(&chain.exits).all(balances) || diagonal().all(|&entry| entry == 0.0);
        require(is_clean, Cause::Malformed)?;
        let mut read = Self { chain, names: None, by_name: Vec::new(), numbers_are_rows: true };
        if let Some(dimnames) = rates.attribute(symbol!(c"dimnames")) {
            read.take_names(dimnames).accepted()?;
        }
        Ok(read)
    }

    /// Accepts distinct ASCII names that are the same on both sides.
    fn take_names(&mut self, dimnames: Sexp) -> Option<()> {
        let names = dimnames.item(0)?;
        let strings = names.strings()?;
        let is_simple =
            |name: &Sexp| name.bytes().is_some_and(|bytes| !bytes.is_empty() && bytes.is_ascii());
        self.by_name = strings.iter().copied().zip(0..).collect();
        self.by_name.sort_unstable();
        let is_distinct = self.by_name.windows(2).all(|pair| pair[0].0 != pair[1].0);
        let is_word = |name: &Sexp| {
            name.bytes().is_some_and(|bytes| bytes.first().is_some_and(u8::is_ascii_alphabetic))
        };
        let is_its_row = |(name, row): (&Sexp, u32)| {
            str::from_utf8(name.bytes()?).ok()?.parse().ok().filter(|&number: &u32| number == row)
        };
        self.numbers_are_rows = strings.iter().any(is_word)
            || strings.iter().zip(1..).all(|named| is_its_row(named).is_some());
        self.names = Some(names);
        (dimnames.item(1)?.strings()? == strings && strings.iter().all(is_simple) && is_distinct)
            .then_some(())
    }

    pub fn state_named(&self, name: Sexp) -> Option<State> {
        self.by_name
            .binary_search_by_key(&name, |&(name, _)| name)
            .ok()
            .map(|index| self.by_name[index].1)
    }

    /// The names of the states, or else their row numbers as text.
    pub fn labels(&self, arena: &Arena) -> Sexp {
        let numbers = || (1..=self.chain.n_states() as i32).collect::<Vec<_>>();
        self.names.unwrap_or_else(|| arena.as_text(arena.integers(&numbers())))
    }
}

fn read_columns(columns: Sexp) -> Option<Lines> {
    Some(Lines {
        starts: columns.field("starts")?.integers()?.iter().map(|&start| start as usize).collect(),
        states: columns.field("rows")?.integers()?.iter().map(|&row| row as State).collect(),
        rates: columns.field("rates")?.doubles()?.to_vec(),
    })
}

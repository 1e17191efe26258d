//! Builds the two shapes of result: a data frame of paths, and arrays of statistics.

use ctmcbridge_core::draw::{Columns, Paths, Tally};
use ctmcbridge_core::failure::Result;
use ctmcbridge_core::watch::Watch;

use crate::arena::Arena;
use crate::rates::Rates;
use crate::sexp::{NA_INTEGER, Sexp, symbol, texts};

const FRAME_ROW_BYTES: f64 = 28.0;

pub fn path_frame(paths: &Paths, rates: &Rates, arena: &Arena, watch: &Watch) -> Result<Sexp> {
    let rows = paths.n_rows;
    watch.afford(FRAME_ROW_BYTES * rows as f64)?;
    let (unit, draw, state) =
        (arena.new_integers(rows)?, arena.new_integers(rows)?, arena.new_integers(rows)?);
    let (start, end) = (arena.new_doubles(rows)?, arena.new_doubles(rows)?);
    paths.write(
        Columns { unit: unit.1, draw: draw.1, state: state.1, start: start.1, end: end.1 },
        watch,
    )?;
    let state = state
        .0
        .with(symbol!(c"levels"), rates.labels(arena))
        .with(symbol!(c"class"), texts!("factor"));
    Ok(arena
        .named_list(
            texts!("bridge", "draw", "state", "start", "end"),
            &[unit.0, draw.0, state, start.0, end.0],
        )
        .with(symbol!(c"row.names"), arena.integers(&[NA_INTEGER, -(rows as i32)]))
        .with(symbol!(c"class"), texts!("ctmc_paths", "data.frame")))
}

/// Zeros for `jumps` and `dwell`, as an R list and as the core's view of it. `layers` is the
/// size and the name of their last dimension, if they have one.
pub fn new_tally<'a>(
    rates: &Rates,
    layers: Option<(usize, &str)>,
    arena: &Arena,
    watch: &Watch,
) -> Result<(Sexp, Tally<'a>)> {
    let (n, count) = (rates.chain.n_states(), layers.map_or(1, |(count, _)| count));
    watch.afford(8.0 * (n * (n + 1)) as f64 * count as f64)?;
    let (jumps, dwell) = (arena.new_doubles(n * n * count)?, arena.new_doubles(n * count)?);
    watch.fill(jumps.1, 0.0)?;
    watch.fill(dwell.1, 0.0)?;
    let labels = rates.labels(arena);
    let shape = |array: Sexp, names: &[&'static str]| {
        let (mut dim, mut dimnames, mut names) =
            (vec![n as i32; names.len()], vec![labels; names.len()], names.to_vec());
        if let Some((count, name)) = layers {
            dim.push(count as i32);
            dimnames.push(Sexp::null());
            names.push(name);
        }
        array
            .with(symbol!(c"dim"), arena.integers(&dim))
            .with(symbol!(c"dimnames"), arena.named_list(arena.texts(&names), &dimnames))
    };
    shape(jumps.0, &["from", "to"]);
    if layers.is_some() {
        shape(dwell.0, &["state"])
    } else {
        dwell.0.with(symbol!(c"names"), labels)
    };
    let list = arena.named_list(texts!("jumps", "dwell"), &[jumps.0, dwell.0]);
    Ok((list, Tally { n_states: n, jumps: jumps.1, dwell: dwell.1 }))
}

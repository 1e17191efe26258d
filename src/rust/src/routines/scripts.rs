//! One path at a time, in the shape of the authors' scripts.

use std::cell::Cell;
use std::time::Instant;

use ctmcbridge_core::State;
use ctmcbridge_core::failure::{Cause, Result};
use ctmcbridge_core::supplement::{Script, Session};
use ctmcbridge_core::watch::Watch;

use crate::arena::Arena;
use crate::call::{Accepted, call};
use crate::generator::RGenerator;
use crate::rates::{Rates, square};
use crate::sexp::{Sexp, texts};

/// The bits of R's `NA_real_`.
const NA: f64 = f64::from_bits(0x7ff0_0000_0000_07a2);

/// The last rate matrix, and what was prepared for it.
struct Kept {
    entries: Vec<f64>,
    session: Session,
}

thread_local!(static KEPT: Cell<Option<Box<Kept>>> = const { Cell::new(None) });

fn session_for(rates: Sexp, watch: &Watch) -> Result<Box<Kept>> {
    let (_, entries) = square(rates).accepted()?;
    // Without an early exit the comparison runs on vector instructions.
    let is_same = |kept: &[f64]| {
        kept.len() == entries.len()
            && kept.iter().zip(entries).fold(0, |bits, (a, b)| bits | (a.to_bits() ^ b.to_bits()))
                == 0
    };
    if let Some(kept) = KEPT.take().filter(|kept| is_same(&kept.entries)) {
        return Ok(kept);
    }
    watch.afford(size_of_val(entries) as f64)?;
    let session = Session::new(Rates::read(rates, watch)?.chain);
    Ok(Box::new(Kept { entries: entries.to_vec(), session }))
}

fn script_path(
    [sampler, from, to, rates, time]: [Sexp; 5],
    arena: &Arena,
    watch: &Watch,
) -> Result<Sexp> {
    let began = Instant::now();
    let (n, _) = square(rates).accepted()?;
    let state = |row: Sexp| row.count().filter(|&row| row as usize <= n).map(|row| row - 1);
    let (from, to) = state(from).zip(state(to)).accepted()?;
    let time = time.number().accepted()?;
    let script = match sampler.text().accepted()? {
        b"forward" => Script::Forward,
        b"forward_with_jump" => Script::ForwardWithJump,
        b"rejection" => Script::Rejection(to),
        b"direct" => Script::Direct(to),
        b"uniformization" => Script::Uniformization(to),
        _ => return Err(Cause::Malformed.into()),
    };
    let mut kept = session_for(rates, watch)?;
    let drawn = kept.session.draw(script, (from, time), &mut RGenerator::load(), watch);
    KEPT.set(Some(kept));
    let drawn = drawn?;
    let seconds = [drawn.prepared - began, drawn.prepared.elapsed()].map(|span| span.as_secs_f64());

    let row = |state: State| f64::from(state + 1);
    let (states, times, seconds) = if let Some(jumps) = drawn.jumps {
        let len = jumps.len() + 2;
        watch.afford(16.0 * len as f64)?;
        let (states, times) = (arena.new_doubles(len)?, arena.new_doubles(len)?);
        let closing = (time, jumps.last().map_or(from, |&(_, state)| state));
        for (index, (at, state)) in
            [(0.0, from)].into_iter().chain(jumps).chain([closing]).enumerate()
        {
            (times.1[index], states.1[index]) = (at, row(state));
        }
        (states.0, times.0, arena.doubles(&seconds))
    } else {
        (
            arena.doubles(&[row(from), NA, row(to)]),
            arena.doubles(&[0.0, NA, time]),
            arena.doubles(&[NA, NA]),
        )
    };
    Ok(match script {
        Script::Direct(_) | Script::Uniformization(_) => {
            arena.named_list(texts!("St", "Tm", "ptm"), &[states, times, seconds])
        }
        _ => arena.named_list(texts!("Tm", "St", "ptm"), &[times, states, seconds]),
    })
}

pub extern "C" fn rs_script_path(
    sampler: Sexp,
    from: Sexp,
    to: Sexp,
    rates: Sexp,
    time: Sexp,
) -> Sexp {
    call(Some(1), |arena, watch| script_path([sampler, from, to, rates, time], arena, watch))
}

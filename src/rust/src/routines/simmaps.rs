//! Turns paths on a tree into phytools' maps: one small named vector for each edge and draw.

use ctmcbridge_core::failure::{Cause, Result, require};
use ctmcbridge_core::watch::Watch;

use crate::arena::Arena;
use crate::call::{Accepted, call};
use crate::sexp::{Sexp, symbol};

/// R's memory for one edge of one map, roughly, given that many are shared.
const MAP_BYTES: f64 = 100.0;

/// One map's `maps` and the entries of its `mapped.edge`.
type Map<'a> = (Sexp, &'a mut [f64]);

/// Copies of `template`, whose last two fields are `maps` and `mapped.edge`, with those blank.
fn blank_maps<'a>(template: Sexp, list: Sexp, watch: &Watch) -> Result<Vec<Map<'a>>> {
    let slot = template.len().checked_sub(2).accepted()?;
    let (edges, matrix) = template.item(slot).zip(template.item(slot + 1)).accepted()?;
    let blank = |index| {
        let arena = Arena::default();
        let (tree, maps) = (arena.shallow_copy(template), arena.new_list(edges.len())?);
        let (mapped, entries) = arena.new_doubles(matrix.len())?;
        watch.fill(entries, 0.0)?;
        for name in [symbol!(c"dim"), symbol!(c"dimnames")] {
            mapped.with(name, matrix.attribute(name).accepted()?);
        }
        tree.set_item(slot, maps);
        tree.set_item(slot + 1, mapped);
        list.set_item(index, tree);
        Ok((maps, entries))
    };
    (0..list.len()).map(blank).collect()
}

fn simmaps(
    stays: Sexp,
    template: Sexp,
    n_draws: usize,
    arena: &Arena,
    watch: &Watch,
) -> Result<Sexp> {
    let integers = |name| stays.field(name).and_then(Sexp::integers).accepted();
    let (edges, draws, states) = (integers("edge")?, integers("draw")?, integers("state")?);
    let lengths = stays.field("length").and_then(Sexp::doubles).accepted()?;
    let labels = stays.field("labels").and_then(Sexp::strings).accepted()?;
    let n_edges = template.field("maps").accepted()?.len();
    let is_index = |values: &[i32], most: usize| {
        values.len() == lengths.len() && values.iter().all(|&i| i >= 1 && i as usize <= most)
    };
    require(
        is_index(edges, n_edges) && is_index(draws, n_draws) && is_index(states, labels.len()),
        Cause::Malformed,
    )?;
    watch.afford((n_edges * n_draws) as f64 * (MAP_BYTES + 8.0 * labels.len() as f64))?;

    let list = arena.new_list(n_draws)?;
    let mut maps = blank_maps(template, list, watch)?;
    // Most edges hold no change. By state, the last such vector, which other maps can share.
    let mut unchanged: Vec<Option<(f64, Sexp)>> = vec![None; labels.len()];
    let (mut first, mut n_paths) = (0, 0);
    while first < lengths.len() {
        let (edge, draw, state) =
            (edges[first] as usize - 1, draws[first] as usize - 1, states[first] as usize - 1);
        let is_same_path = |&row: &usize| (edges[row], draws[row]) == (edges[first], draws[first]);
        let rows = first..first + (first..lengths.len()).take_while(is_same_path).count();
        let (slots, mapped) = &mut maps[draw];
        require(slots.item(edge).and_then(Sexp::present).is_none(), Cause::Malformed)?;
        rows.clone()
            .for_each(|row| mapped[edge + n_edges * (states[row] as usize - 1)] += lengths[row]);
        match unchanged[state] {
            Some((length, shared)) if lengths[rows.clone()] == [length] => {
                slots.set_item(edge, shared)
            }
            _ => {
                let arena = Arena::default();
                let names = arena.new_strings(rows.len())?;
                states[rows.clone()]
                    .iter()
                    .enumerate()
                    .for_each(|(i, &state)| names.set_string(i, labels[state as usize - 1]));
                let map = arena.doubles(&lengths[rows.clone()]).with(symbol!(c"names"), names);
                slots.set_item(edge, map);
                if rows.len() == 1 {
                    unchanged[state] = Some((lengths[first], map));
                }
            }
        }
        watch.tick(8 * rows.len())?;
        (first, n_paths) = (rows.end, n_paths + 1);
    }
    require(n_paths == n_edges * n_draws, Cause::Malformed)?;
    Ok(list)
}

/// Fails as malformed unless each edge has one path in each draw.
pub extern "C" fn rs_simmaps(stays: Sexp, template: Sexp, n_draws: Sexp) -> Sexp {
    call(Some(1), |arena, watch| {
        let n_draws = n_draws.count().accepted()?;
        simmaps(stays, template, n_draws as usize, arena, watch)
    })
}

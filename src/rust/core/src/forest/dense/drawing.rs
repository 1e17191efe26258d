//! Draws a node's state, and with it whether the path that led there has jumped.

use std::iter::once;

use super::Dense;
use super::kernels::shares;
use crate::forest::Passage;
use crate::forest::pruning::{Lane, Outcome};
use crate::numerics::pick;
use crate::samplers::{Dice, Stream};

pub(super) fn draw_root(
    dense: &Dense,
    root: usize,
    lanes: &[Lane],
    drawn: &mut [Outcome],
    stream: &mut Stream,
) {
    if let Some(state) = dense.component.forest.target(root, 0).only_state() {
        return drawn.fill(Outcome::still(state));
    }
    let (shape, partials) = (dense.shape, dense.partials.of(root).as_flattened());
    for (lane, outcome) in lanes.iter().zip(drawn) {
        let law = &partials[lane.column as usize * shape.stride()..][..shape.states];
        let threshold = stream.uniform() * law.iter().sum::<f64>();
        *outcome = Outcome::still(pick((0..).zip(law.iter().copied()), threshold));
    }
}

/// The edge's message must be there.
pub(super) fn draw_edge(
    dense: &mut Dense,
    node: usize,
    lanes: &[Lane],
    above: &[Outcome],
    drawn: &mut [Outcome],
    stream: &mut Stream,
) {
    let (shape, codes) = (dense.shape, dense.codes(node));
    codes.into_iter().for_each(|codes| dense.spell_out(codes));
    find_still(dense, node);
    let partials = if codes.is_some() { &dense.spelled[..] } else { dense.partials.of(node) };
    let still = &dense.square[..shape.width];
    shares(still, partials, &dense.message, &mut dense.scratch);
    dense.movers.resize(dense.movers.len().max(lanes.len()), (0, 0.0));
    let chances = (dense.scratch.as_flattened(), shape.stride());
    let n_movers = find_movers(lanes, above, chances, drawn, &mut dense.movers, stream);

    let (partials, messages) = (partials.as_flattened(), dense.message.as_flattened());
    let matrix = dense.matrices.entries[dense.matrices.span(node, shape.width)].as_flattened();
    for &(index, u) in &dense.movers[..n_movers] {
        let (from, first) = (above[index].state(), lanes[index].column as usize * shape.stride());
        let (partials, still) =
            (&partials[first..][..shape.states], still.as_flattened()[from as usize]);
        let jumps = (0..).zip(partials).map(|(to, partial)| {
            let unmoved = if to == from { still } else { 0.0 };
            (Outcome::jumped(to), (matrix[shape.index(from, to)] - unmoved) * partial)
        });
        let stays = once((Outcome::still(from), still * partials[from as usize]));
        drawn[index] = pick(stays.chain(jumps), u * messages[first + from as usize]);
    }
}

/// Lets every lane stay, and lists those whose uniform number says that they may not, with it.
/// Few do, and which cannot be predicted, so no branch asks.
#[inline(never)]
fn find_movers(
    lanes: &[Lane],
    above: &[Outcome],
    (chances, stride): (&[f64], usize),
    drawn: &mut [Outcome],
    movers: &mut [(usize, f64)],
    stream: &mut Stream,
) -> usize {
    // A copy stays in registers.
    let (mut dice, mut count) = (stream.clone(), 0);
    for (index, ((lane, from), outcome)) in lanes.iter().zip(above).zip(drawn).enumerate() {
        let u = dice.uniform();
        (*outcome, movers[count]) = (Outcome::still(from.state()), (index, u));
        count += usize::from(u >= chances[lane.column as usize * stride + from.state() as usize]);
    }
    *stream = dice;
    count
}

/// Puts each state's probability of no jump in the first row of `square`. It is summed just as
/// the matrix's diagonal is, so the two are equal to the bit where no path can return.
fn find_still(dense: &mut Dense, node: usize) {
    let (edge, part) = (&dense.component.forest.nodes[node], dense.block.part);
    let (chain, still) =
        (dense.component.chain(edge, part), &mut dense.square[..dense.shape.width]);
    let is_free = dense.component.passage(edge, part) == Passage::Free;
    let weights = &dense.matrices.weights[dense.matrices.edge(node).weights.clone()];
    for (first, sums) in (0..).step_by(4).zip(still) {
        let stays = [0, 1, 2, 3]
            .map(|i| if first + i < chain.states().end { chain.stay(first + i) } else { 0.0 });
        let mut powers = [1.0; 4];
        *sums = [0.0; 4];
        for weight in weights.iter().filter(|_| is_free) {
            for i in 0..4 {
                sums[i] += powers[i] * weight;
                powers[i] *= stays[i];
            }
        }
    }
}

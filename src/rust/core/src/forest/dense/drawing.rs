//! Draws a node's state, and with it whether the path that led there has jumped.

use std::iter::once;

use super::Dense;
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
    let (partials, messages) = (partials.as_flattened(), dense.message.as_flattened());
    let matrix = dense.matrices.entries[dense.matrices.span(node, shape.width)].as_flattened();
    let still = dense.square.as_flattened();
    // A copy stays in registers.
    let mut dice = stream.clone();
    for ((lane, from), outcome) in lanes.iter().zip(above).zip(drawn) {
        let (from, first) = (from.state(), lane.column as usize * shape.stride());
        let threshold = dice.uniform() * messages[first + from as usize];
        let stays = still[from as usize] * partials[first + from as usize];
        *outcome = if threshold < stays {
            Outcome::still(from)
        } else {
            let jumps = (0..).zip(&partials[first..][..shape.states]).map(|(to, partial)| {
                let unmoved = if to == from { still[from as usize] } else { 0.0 };
                (Outcome::jumped(to), (matrix[shape.index(from, to)] - unmoved) * partial)
            });
            pick(once((Outcome::still(from), stays)).chain(jumps), threshold)
        };
    }
    *stream = dice;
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

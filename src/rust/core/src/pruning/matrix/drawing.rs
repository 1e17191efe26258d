//! Draws a node's state, and with it whether the path that led there has jumped.

use std::iter::once;

use super::kernels::shares;
use super::upward::MatrixPruner;
use crate::base::Stream;
use crate::forest::ObservationType;
use crate::num::pick;
use crate::pruning::pruner::{DrawnState, Replicate};

pub fn draw_root(
    pruner: &MatrixPruner,
    root: usize,
    replicates: &[Replicate],
    drawn: &mut [DrawnState],
    stream: &mut Stream,
) {
    if let Some(state) = pruner.component.forest.observed(root, 0).only_state() {
        return drawn.fill(DrawnState::no_jump(state));
    }
    let (shape, partials) = (pruner.shape, pruner.partials.of(root).as_flattened());
    for (replicate, outcome) in replicates.iter().zip(drawn) {
        let posterior = &partials[replicate.column as usize * shape.stride()..][..shape.states];
        let threshold = stream.uniform() * posterior.iter().sum::<f64>();
        *outcome = DrawnState::no_jump(pick((0..).zip(posterior.iter().copied()), threshold));
    }
}

/// The edge's message must be there.
pub fn draw_edge(
    pruner: &mut MatrixPruner,
    node: usize,
    replicates: &[Replicate],
    above: &[DrawnState],
    drawn: &mut [DrawnState],
    stream: &mut Stream,
) {
    let (shape, codes) = (pruner.shape, pruner.codes(node));
    codes.into_iter().for_each(|codes| pruner.load_tip_partials(codes));
    find_no_jump(pruner, node);
    let partials =
        if codes.is_some() { &pruner.tip_partials[..] } else { pruner.partials.of(node) };
    let no_jump = &pruner.square[..shape.width];
    shares(no_jump, partials, &pruner.message, &mut pruner.scratch);
    pruner.candidates.resize(pruner.candidates.len().max(replicates.len()), (0, 0.0));
    let chances = (pruner.scratch.as_flattened(), shape.stride());
    let n_candidates =
        find_candidates(replicates, above, chances, drawn, &mut pruner.candidates, stream);

    let (partials, messages) = (partials.as_flattened(), pruner.message.as_flattened());
    let matrix = pruner.matrices.entries[pruner.matrices.span(node, shape.width)].as_flattened();
    for &(index, u) in &pruner.candidates[..n_candidates] {
        let (from, first) =
            (above[index].state(), replicates[index].column as usize * shape.stride());
        let (partials, no_jump) =
            (&partials[first..][..shape.states], no_jump.as_flattened()[from as usize]);
        let jumps = (0..).zip(partials).map(|(to, partial)| {
            let unmoved = if to == from { no_jump } else { 0.0 };
            (DrawnState::jumped(to), (matrix[shape.index(from, to)] - unmoved) * partial)
        });
        let stays = once((DrawnState::no_jump(from), no_jump * partials[from as usize]));
        drawn[index] = pick(stays.chain(jumps), u * messages[first + from as usize]);
    }
}

/// Lets every replicate stay, and lists those whose uniform number says that they may not, with it.
/// Few do, and which cannot be predicted, so no branch asks.
#[inline(never)]
fn find_candidates(
    replicates: &[Replicate],
    above: &[DrawnState],
    (chances, stride): (&[f64], usize),
    drawn: &mut [DrawnState],
    candidates: &mut [(usize, f64)],
    stream: &mut Stream,
) -> usize {
    // A copy stays in registers.
    let (mut random, mut count) = (stream.clone(), 0);
    for (index, ((replicate, from), outcome)) in replicates.iter().zip(above).zip(drawn).enumerate()
    {
        let u = random.uniform();
        (*outcome, candidates[count]) = (DrawnState::no_jump(from.state()), (index, u));
        count +=
            usize::from(u >= chances[replicate.column as usize * stride + from.state() as usize]);
    }
    *stream = random;
    count
}

/// Puts each state's probability of no jump in the first row of `square`. It is summed just as
/// the matrix's diagonal is, so the two are equal to the bit where no path can return.
fn find_no_jump(pruner: &mut MatrixPruner, node: usize) {
    let (edge, part) = (&pruner.component.forest.nodes[node], pruner.block.part);
    let (chain, no_jump) =
        (pruner.component.chain(edge, part), &mut pruner.square[..pruner.shape.width]);
    let is_free = pruner.component.obstype(edge, part) == ObservationType::AnyPath;
    let weights = &pruner.matrices.weights[pruner.matrices.edge(node).weights.clone()];
    for (first, sums) in (0..).step_by(4).zip(no_jump) {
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

//! The pass from the roots down. Each node's partial likelihoods give way to the law of its state.

use super::kernels::{ADD, Left, MULTIPLY, SET, add_dots, divide_into, gather, product, scatter};
use super::{Dense, n_rewards};
use crate::State;
use crate::failure::Result;
use crate::forest::ledger::Ledger;
use crate::watch::Watch;

pub(super) fn descend<'a>(
    dense: &mut Dense<'a>,
    weights: &[f64],
    ledger: &mut Ledger<'a>,
    watch: &Watch,
) -> Result<()> {
    let (forest, shape) = (dense.component.forest, dense.shape);
    let n_rewards = n_rewards(&dense.component, dense.purpose);
    let mut trees = weights.chunks_exact(dense.block.columns());
    for node in dense.block.nodes.clone() {
        watch.tick(dense.message.len() * shape.states * (1 + n_rewards) + 8)?;
        let (codes, probe) = (dense.codes(node), ledger.question.probe(forest, node));
        let Some(parent) = forest.nodes[node].parent() else {
            start(dense, node, trees.next().expect("each root has its items"), ledger);
            if probe.is_some() {
                enter_law(dense, node, ledger, watch)?;
            }
            continue;
        };
        // The flux into the edge: the law at its start, over the likelihood of all below.
        dense.send_up::<SET>(node, None, watch)?;
        divide_into(dense.partials.of(parent).as_flattened(), dense.message.as_flattened_mut());
        if n_rewards > 0 {
            reward(dense, node, n_rewards, ledger, watch)?;
        }
        let span = dense.matrices.span(node, shape.width);
        if let Some(used) = dense.uses.get_mut(span.clone()) {
            let (flux, labels) = (&dense.message, &dense.matrices.labels);
            if let Some(codes) = codes {
                scatter(codes, &labels.rows, flux, shape.width, used);
            } else {
                let partials =
                    Left::Columns(dense.partials.of(node).as_flattened(), shape.stride());
                product::<ADD>(partials, flux, shape.width, used);
            }
        }
        let is_leaf = forest.is_leaf(node);
        if is_leaf && probe.is_none() {
            continue;
        }
        codes.into_iter().for_each(|codes| dense.spell_out(codes));
        shape.transpose(&dense.matrices.entries[span], &mut dense.square);
        let law =
            if codes.is_some() { &mut dense.spelled[..] } else { dense.partials.of_mut(node) };
        product::<MULTIPLY>(shape.rows(&dense.message), &dense.square, shape.width, law);
        if probe.is_some() {
            enter_law(dense, node, ledger, watch)?;
        }
    }
    Ok(())
}

/// Scales each column of a root to sum to its weight.
fn start(dense: &mut Dense, root: usize, weights: &[f64], ledger: &mut Ledger) {
    let (shape, component) = (dense.shape, &dense.component);
    let laws = dense.partials.of_mut(root).as_flattened_mut();
    for (law, &weight) in laws.chunks_exact_mut(shape.stride()).zip(weights) {
        let factor = if weight > 0.0 { weight / law.iter().sum::<f64>() } else { 0.0 };
        law.iter_mut().for_each(|share| *share *= factor);
    }
    if ledger.question.is_scored && !component.priors.is_empty() {
        let roots = |state: usize| laws[state..].iter().step_by(shape.stride()).sum();
        ledger
            .roots
            .extend((0..shape.states).map(|state| (component.index, state as State, roots(state))));
    }
}

fn enter_law<'a>(
    dense: &Dense<'a>,
    node: usize,
    ledger: &mut Ledger<'a>,
    watch: &Watch,
) -> Result<()> {
    let laws =
        if dense.codes(node).is_some() { &dense.spelled[..] } else { dense.partials.of(node) };
    let strip = ledger.strip(&dense.component, node, watch)?;
    for (pattern, law) in dense.block.patterns.clone().zip(laws.chunks_exact(dense.shape.width)) {
        let start = strip.start + ledger.cell(pattern) * dense.shape.states;
        let cell = &mut ledger.values[start..][..dense.shape.states];
        cell.iter_mut().zip(law.as_flattened()).for_each(|(sum, share)| *sum += share);
    }
    Ok(())
}

/// Adds the counts of each column on one edge.
fn reward<'a>(
    dense: &mut Dense<'a>,
    node: usize,
    n_rewards: usize,
    ledger: &mut Ledger<'a>,
    watch: &Watch,
) -> Result<()> {
    let (shape, width) = (dense.shape, n_rewards * dense.shape.width);
    dense.scratch.resize(dense.block.columns() * width, watch)?;
    let rewards = &dense.rewards[dense.matrices.span(node, width)];
    match dense.codes(node) {
        Some(codes) => {
            gather::<SET>(codes, &dense.matrices.labels.rows, rewards, width, &mut dense.scratch)
        }
        None => {
            product::<SET>(shape.rows(dense.partials.of(node)), rewards, width, &mut dense.scratch)
        }
    }
    let chain = dense.component.chain(&dense.component.forest.nodes[node], dense.block.part);
    let count = ledger.question.measure.width(chain);
    let strip = ledger.strip(&dense.component, node, watch)?;
    let first = strip.start + ledger.cell(dense.block.patterns.start) * count;
    add_dots(
        &dense.message,
        &dense.scratch,
        (shape.width, n_rewards),
        count,
        &mut ledger.values[first..],
    );
    Ok(())
}

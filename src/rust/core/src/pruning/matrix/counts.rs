//! Expected jumps and dwell: the derivatives of each edge's matrix in the entries of R.
//!
//! Summed over the sites, they are taken in reverse mode, from the likelihood's derivative in each
//! entry of each matrix. Site by site they are taken forward, as a matrix of
//! *rewards* for each number that is counted.

use super::kernels::{add_outer, divide_by, dot};
use super::matrices::Matrices;
use super::shape::Shape;
use crate::base::{Limits, Result};
use crate::chain::{Chain, State};
use crate::forest::{Component, Evidence, ObservationType, Statistic};
use crate::num::{ADD, Left, Quad, Quads, SET, product, sparse_product};
use crate::pruning::accumulator::Accumulator;

/// Visits each entry of R, or of the matrix of a type other than `AnyPath`, that counts
/// toward `statistic`: its place, its index there, and its factor. A stay's factor is `stay`.
#[inline]
fn each_counted(
    chain: &Chain,
    statistic: &Statistic,
    stay: f64,
    jump: impl Fn(f64) -> f64,
    mut visit: impl FnMut((State, State), usize, f64),
) {
    for from in chain.states() {
        for (to, rate) in chain.outgoing.of(from) {
            if let Some(index) = statistic.of_jump(chain, from, to) {
                visit((from, to), index, jump(rate));
            }
        }
        if let Some(index) = statistic.of_dwell(chain, from) {
            visit((from, from), index, stay);
        }
    }
}

/// Turns the derivatives in all the matrices into counts. Those of an edge into a sequence come
/// multiplied by the matrix's entries. `sums` is scratch space.
pub fn add_expected_stats<'a>(
    component: &Component<'a>,
    matrices: &mut Matrices,
    derivatives: &mut [Quad],
    sums: &mut Quads,
    accumulator: &mut Accumulator<'a>,
    limits: &Limits,
) -> Result<()> {
    let (nodes, part) = (&component.forest.nodes, accumulator.task.whole.part);
    let (shape, statistic) =
        (Shape::new(component.forest.n_states), accumulator.question.statistic);
    let (order, size) = (std::mem::take(&mut matrices.order), shape.size());
    let mut back = vec![[0.0; 4]; size];
    let mut rest = &order[..];
    while let Some(&first) = rest.first() {
        let place = |&node: &u32| {
            let node = &nodes[node as usize];
            (component.chain_index(node, part), accumulator.layer(component, node))
        };
        let (index, layer) = place(&first);
        let alike;
        (alike, rest) =
            rest.split_at(rest.iter().take_while(|node| place(node) == (index, layer)).count());
        let (chain, segment) =
            (&component.chains[index], accumulator.segment(component, first as usize, limits)?);
        matrices.powers.select(index, chain, limits)?;
        sums.clear();
        for node in alike.iter().map(|&node| node as usize) {
            let span = matrices.span(node, shape.width);
            if matches!(nodes[node].evidence, Evidence::Sequence(_)) {
                let entries = matrices.entries[span.clone()].as_flattened();
                divide_by(derivatives[span.clone()].as_flattened_mut(), entries);
            }
            let (derivative, of_sets) = derivatives[span.clone()].split_at_mut(size);
            if !of_sets.is_empty() {
                let sets = matrices.labels.table[size..].as_flattened();
                product::<ADD>(
                    Left::Columns(sets, shape.stride()),
                    of_sets,
                    shape.width,
                    derivative,
                );
            }
            if component.obstype(&nodes[node], part) != ObservationType::AnyPath {
                let (derivative, matrix) =
                    (derivative.as_flattened(), matrices.entries[span].as_flattened());
                let add = |(from, to), index: usize, factor| {
                    let entry = shape.index(from, to);
                    accumulator.values[segment.start + index] +=
                        derivative[entry] * matrix[entry] * factor;
                };
                each_counted(chain, &statistic, nodes[node].length(), |_| 1.0, add);
                continue;
            }
            let weights = &matrices.weights[matrices.edge(node).weights.clone()];
            sums.grow_to((weights.len() - 1) * size, limits)?;
            add_outer(&weights[1..], derivative, sums);
            limits.tick(weights.len() * size)?;
            if accumulator.question.has_slopes {
                let mean = chain.mean_steps(nodes[node].length());
                let slope = |(steps, weight)| (steps as f64 - mean) * weight;
                let slopes: Vec<f64> = weights.iter().enumerate().map(slope).collect();
                matrices.powers.sum(&slopes, &mut back, limits)?;
                accumulator.score.slopes.push((node, dot(derivative, &back)));
            }
        }
        if !sums.is_empty() {
            shape.transpose(matrices.powers.power(1), &mut back);
            let slopes = reverse(shape, &back, sums, limits)?.as_flattened();
            let per_step = |rate| rate / chain.uniformization_rate;
            each_counted(chain, &statistic, 1.0, per_step, |(from, to), index, factor| {
                let count = slopes[shape.index(from, to)] * factor;
                accumulator.values[segment.start + index] +=
                    if from == to { per_step(count) } else { count };
            });
        }
    }
    matrices.order = order;
    Ok(())
}

/// From the derivative G_m in each power m + 1, the slope in each entry of R: the sum over m and i
/// of `step^i G_m step^(m - i)`, by Horner's rule on each side.
fn reverse<'a>(
    shape: Shape,
    step: &[Quad],
    sums: &'a mut [Quad],
    limits: &Limits,
) -> Result<&'a [Quad]> {
    let size = shape.size();
    for is_left in [true, false] {
        for end in (1..sums.len() / size).rev().map(|m| m * size) {
            let (sum, later) = sums[end - size..end + size].split_at_mut(size);
            if is_left {
                sparse_product::<ADD>(step, later, shape.width, sum);
            } else {
                product::<ADD>(shape.rows(later), step, shape.width, sum);
            }
            limits.tick(size * shape.states / 4)?;
        }
    }
    Ok(&sums[..size])
}

/// Writes the rewards of every edge. Each of its rows has a vector for each of `count` numbers,
/// which is the most that any chain has.
pub fn load_rewards(
    component: &Component,
    matrices: &mut Matrices,
    (part, statistic, count): (usize, &Statistic, usize),
    rewards: &mut Quads,
    limits: &Limits,
) -> Result<()> {
    let (nodes, shape) = (&component.forest.nodes, Shape::new(component.forest.n_states));
    let (order, width) = (std::mem::take(&mut matrices.order), count * shape.width);
    let size = shape.states * width;
    rewards.clear();
    rewards.resize(matrices.entries.len() * count, limits)?;
    let chain_index = |node: u32| component.chain_index(&nodes[node as usize], part);
    for alike in order.chunk_by(|&a, &b| chain_index(a) == chain_index(b)) {
        let chain = &component.chains[chain_index(alike[0])];
        matrices.powers.select(chain_index(alike[0]), chain, limits)?;
        let n_terms = alike.iter().map(|&node| matrices.edge(node as usize).weights.len()).max();
        // Term m is the derivative of power m + 1.
        let mut terms = limits.filled(n_terms.unwrap_or(0).saturating_sub(1) * size, [0.0; 4])?;
        for m in 0..terms.len() / size {
            matrices.powers.first(m + 1, limits)?;
            let (before, term) = terms[..(m + 1) * size].split_at_mut(m * size);
            if m > 0 {
                let step = shape.rows(matrices.powers.power(1));
                product::<SET>(step, &before[(m - 1) * size..], width, term);
            }
            let power = matrices.powers.power(m);
            let per_step = |rate| rate / chain.uniformization_rate;
            each_counted(chain, statistic, per_step(1.0), per_step, |(from, to), index, factor| {
                let row = &power[from as usize * shape.width..][..shape.width];
                add_outer(&[factor], row, &mut term[to as usize * width + index * shape.width..]);
            });
            limits.tick(size * shape.states / 4)?;
        }
        for node in alike.iter().map(|&node| node as usize) {
            let reward = &mut rewards[matrices.span(node, width)];
            if component.obstype(&nodes[node], part) == ObservationType::AnyPath {
                let weights = &matrices.weights[matrices.edge(node).weights.clone()][1..];
                let (terms, left) =
                    (&terms[..weights.len() * size], Left::Rows(weights, weights.len()));
                product::<SET>(left, terms, size, &mut reward[..size]);
                limits.tick(terms.len())?;
            } else {
                let matrix = matrices.entries[matrices.span(node, shape.width)].as_flattened();
                let length = nodes[node].length();
                each_counted(
                    chain,
                    statistic,
                    length,
                    |_| 1.0,
                    |(from, to), index, factor| {
                        let entry = 4 * (to as usize * width + index * shape.width) + from as usize;
                        reward.as_flattened_mut()[entry] += matrix[shape.index(from, to)] * factor;
                    },
                );
            }
            matrices.labels.extend(shape, reward, width);
        }
    }
    matrices.order = order;
    Ok(())
}

//! What one task has counted, and where it belongs in the call's arrays.

use std::collections::HashMap;
use std::ops::Range;

use super::task::Task;
use crate::base::{Limits, Result};
use crate::chain::{Chain, State};
use crate::forest::{Component, Forest, Node, Question, StatArrays, Statistic, Strides};

/// Enough that counting the work costs little beside adding the cells.
const PLACES_BETWEEN_TICKS: usize = 256;

/// The cells of one chain and one layer: one for each column or replicate that is kept apart.
struct Segment<'a> {
    chain: &'a Chain,
    layer: usize,
    node: usize,
    values: Range<usize>,
}

pub(crate) struct Accumulator<'a> {
    forest: &'a Forest<'a>,
    pub question: &'a Question<'a>,
    pub task: Task,
    segments: Vec<Segment<'a>>,
    /// The segment for each component, chain and layer, and the last that was asked for.
    found: HashMap<[usize; 3], usize>,
    last: Option<([usize; 3], usize)>,
    pub values: Vec<f64>,
    pub score: PartialScore,
}

/// A task's part of a `Score`. The roots are by component and state, and the slopes by node.
#[derive(Default)]
pub struct PartialScore {
    pub log_likelihood: f64,
    pub roots: Vec<(usize, State, f64)>,
    pub slopes: Vec<(usize, f64)>,
}

impl<'a> Accumulator<'a> {
    pub fn new(forest: &'a Forest<'a>, question: &'a Question<'a>, task: &Task) -> Self {
        let (segments, found, last, values, score) = Default::default();
        Self { forest, question, task: task.clone(), segments, found, last, values, score }
    }

    /// The first layer of an edge.
    #[inline]
    pub fn layer(&self, component: &Component, node: &Node) -> usize {
        let Strides { unit, regime, .. } = self.question.strides;
        node.unit as usize * unit + component.regime(node, self.task.whole.part) * regime
    }

    /// The tree of a node.
    fn tree(&self, node: usize) -> usize {
        self.forest.roots.partition_point(|&root| root as usize <= node) - 1
    }

    /// The copies of a node's tree that have cells of their own in each draw.
    fn kept_copies(&self, node: usize) -> Range<u32> {
        let Range { start, end } = self.task.copies;
        if !self.forest.keeps_copies(&self.question.strides) {
            start..start + 1
        } else if self.forest.sites.is_some() {
            start..end
        } else {
            start..end.min(self.forest.copies(self.tree(node), 0).end)
        }
    }

    /// The cell of a pattern's expectations.
    #[inline]
    pub fn cell(&self, pattern: usize) -> usize {
        if self.question.strides.site > 0 { pattern - self.task.whole.patterns.start } else { 0 }
    }

    /// Where in `values` the cells of an edge are, or those of a node that is probed.
    pub fn segment(
        &mut self,
        component: &Component<'a>,
        node: usize,
        limits: &Limits,
    ) -> Result<Range<usize>> {
        let (edge, part) = (&self.forest.nodes[node], self.task.whole.part);
        let layer = match self.question.probe(self.forest, node) {
            Some(probe) => probe * self.question.strides.unit,
            None => self.layer(component, edge),
        };
        let key = match self.question.statistic {
            Statistic::Rates => [component.index, component.chain_index(edge, part), layer],
            _ => [0, 0, layer],
        };
        let known = self.last.filter(|&(last, _)| last == key).map(|(_, index)| index);
        let index = known.unwrap_or_else(|| *self.found.entry(key).or_insert(self.segments.len()));
        if index == self.segments.len() {
            let cells = if self.task.draws.is_empty() {
                self.cell(self.task.whole.patterns.end - 1) + 1
            } else {
                self.kept_copies(node).len() * self.task.draws.len()
            };
            let chain = component.chain(edge, part);
            let (start, len) = (self.values.len(), cells * self.question.statistic.width(chain));
            limits.reserve(&mut self.values, len)?;
            self.values.resize(start + len, 0.0);
            self.segments.push(Segment { chain, layer, node, values: start..start + len });
        }
        self.last = Some((key, index));
        Ok(self.segments[index].values.clone())
    }

    /// Each cell of the segments of a node's tree, with its distance from the segment's first
    /// layer. A pattern's cell comes once for each of its copies that is kept apart.
    fn places(&self, node: usize, places: &mut Vec<(usize, usize)>, limits: &Limits) -> Result<()> {
        let (forest, strides) = (self.forest, &self.question.strides);
        let keeps_copies = forest.keeps_copies(strides);
        let offset = |copy| if keeps_copies { forest.copy_offset(copy, strides) } else { 0 };
        places.clear();
        if !self.task.draws.is_empty() {
            let draws = self.task.draws.clone().map(|draw| draw as usize * strides.draw);
            limits.reserve(places, self.kept_copies(node).len() * draws.len())?;
            let replicates =
                self.kept_copies(node).flat_map(|copy| draws.clone().map(move |draw| (copy, draw)));
            places.extend(replicates.map(|(copy, draw)| offset(copy) + draw).enumerate());
        } else if keeps_copies {
            for (cell, pattern) in self.task.whole.patterns.clone().enumerate() {
                let copies = forest.copies(self.tree(node), pattern);
                limits.reserve(places, copies.len())?;
                places.extend(copies.map(|copy| (cell, offset(copy))));
            }
        } else {
            places.push((0, 0));
        }
        Ok(())
    }

    /// Adds every cell to its layers of `arrays`.
    pub fn add_to(&self, arrays: &mut StatArrays, limits: &Limits) -> Result<()> {
        let differs_by_tree = !self.forest.counts.is_empty() && self.question.strides.unit > 0;
        let mut places = Vec::new();
        for segments in self.segments.chunks(if differs_by_tree { 1 } else { usize::MAX }) {
            self.places(segments[0].node, &mut places, limits)?;
            // The inner loop is the one that writes neighbouring layers.
            if (1..self.question.strides.site).contains(&self.question.strides.unit) {
                for &place in &places {
                    self.add_cells(segments.iter().map(|segment| (segment, place)), arrays);
                    limits.tick(segments.len())?;
                }
                continue;
            }
            for segment in segments {
                for places in places.chunks(PLACES_BETWEEN_TICKS) {
                    self.add_cells(places.iter().map(|&place| (segment, place)), arrays);
                    limits.tick(places.len() * self.question.statistic.width(segment.chain))?;
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn add_cells<'b>(
        &'b self,
        cells: impl Iterator<Item = (&'b Segment<'a>, (usize, usize))>,
        arrays: &mut StatArrays,
    ) {
        let cell = |segment: &Segment, cell: usize, width: usize| {
            &self.values[segment.values.start + cell * width..][..width]
        };
        let add = |sums: &mut [f64], parts: &[f64], layer: usize| {
            let sums = &mut sums[layer * parts.len()..][..parts.len()];
            for (sum, part) in sums.iter_mut().zip(parts) {
                *sum += part;
            }
        };
        let n = self.forest.n_states;
        let (sums, width) = match self.question.statistic {
            Statistic::Kinds { count, .. } => (&mut *arrays.jumps, count),
            Statistic::Jumps => (&mut *arrays.jumps, 1),
            Statistic::States { .. } => (&mut *arrays.dwell, n),
            Statistic::Rates => {
                return cells.for_each(|(segment @ Segment { chain, .. }, (index, offset))| {
                    let (cell, layer) =
                        (cell(segment, index, chain.n_rates() + n), segment.layer + offset);
                    let jumps = &mut arrays.jumps[layer * n * n..][..n * n];
                    for from in chain.states() {
                        for edge in chain.outgoing.span(from) {
                            jumps[from as usize + n * chain.outgoing.states[edge] as usize] +=
                                cell[edge];
                        }
                    }
                    add(arrays.dwell, &cell[chain.n_rates()..], layer);
                });
            }
        };
        cells.for_each(|(segment, (index, offset))| {
            add(sums, cell(segment, index, width), segment.layer + offset)
        });
    }
}

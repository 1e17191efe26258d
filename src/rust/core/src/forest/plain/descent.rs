//! The pass from the roots down, which carries the law of each state and counts on the way.

use super::Plain;
use super::crossing::{Crossing, Law};
use crate::exact::Totals;
use crate::failure::Result;
use crate::forest::Measure;
use crate::forest::ledger::Ledger;
use crate::numerics::Wide;
use crate::target::Target;
use crate::watch::Watch;

type Pending = Vec<Option<(Totals, usize)>>;
/// A node and a column.
type Cell = (usize, usize);

struct Descent<'a, 'b> {
    plain: &'b Plain<'a>,
    weights: &'b [f64],
    ledger: &'b mut Ledger<'a>,
    watch: &'b Watch<'b>,
    /// The law of each open cell's state given all the data, times its item's weight.
    laws: Vec<Law>,
    totals: Pending,
    is_counting: bool,
    /// Whether the counts of one edge may not be added to those of another.
    keeps_apart: bool,
}

/// The law of a root's state, scaled to sum to `weight`.
pub(super) fn root_law(target: &Target, weight: f64) -> Law {
    let total: Wide = target.weights.iter().copied().sum();
    let law = target.entries().map(|(state, own)| (state, weight * (own / total).to_f64()));
    law.filter(|&(_, paths)| paths > 0.0).collect()
}

pub(super) fn descend<'a>(
    plain: &Plain<'a>,
    totals: Pending,
    weights: &[f64],
    ledger: &mut Ledger<'a>,
    watch: &Watch,
) -> Result<Pending> {
    let (forest, question) = (plain.component.forest, ledger.question);
    let splits_a_chain =
        question.layers.regime > 0 && plain.component.chains.len() < forest.n_regimes;
    let mut descent = Descent {
        plain,
        weights,
        ledger,
        watch,
        laws: vec![Vec::new(); plain.partials.len()],
        totals,
        is_counting: !matches!(question.measure, Measure::States { .. }),
        keeps_apart: question.layers.unit + question.layers.site > 0
            || question.has_slopes
            || splits_a_chain,
    };
    for (item, (tree, pattern)) in plain.block.items().enumerate() {
        let cell = (forest.roots[tree] as usize, pattern - plain.block.patterns.start);
        if weights[item] > 0.0 {
            descent.start(cell, weights[item])?;
        }
    }
    for cell in plain.open.iter().map(|&cell| plain.locate(cell)) {
        if forest.nodes[cell.0].parent().is_some() && descent.weight(cell) > 0.0 {
            descent.cross_alone(cell, &mut plain.crossing(cell.0, cell.1, watch))?;
        }
    }
    for alike in plain.alike() {
        let first = plain.locate(alike[0]);
        let crossing = &mut plain.crossing(first.0, first.1, watch);
        for cell in alike.iter().map(|&cell| plain.locate(cell)) {
            if descent.weight(cell) == 0.0 {
                continue;
            } else if !descent.is_counting {
                if question.probe(forest, cell.0).is_some() {
                    descent.cross_alone(cell, crossing)?;
                }
            } else if descent.keeps_apart {
                descent.cross_alone(cell, crossing)?;
            } else {
                descent.send(cell, crossing)?;
            }
        }
        crossing.sweep(descent.totals_of(first.0))?;
    }
    Ok(descent.totals)
}

impl Descent<'_, '_> {
    #[inline]
    fn weight(&self, (node, column): Cell) -> f64 {
        self.weights[self.plain.item(node, column)]
    }

    #[inline]
    fn totals_of(&mut self, node: usize) -> Option<&mut Totals> {
        self.is_counting.then(|| pending(self.plain, &mut self.totals, node))
    }

    fn start(&mut self, cell @ (root, column): Cell, weight: f64) -> Result<()> {
        let (component, question) = (&self.plain.component, self.ledger.question);
        let is_scored = question.is_scored && !component.priors.is_empty();
        if component.forest.is_open[root] || is_scored || !self.is_counting {
            let law = root_law(&self.plain.target(root, column), weight);
            let roots = law.iter().map(|&(state, roots)| (component.index, state, roots));
            self.ledger.roots.extend(roots.filter(|_| is_scored));
            self.arrive(cell, law)?;
        }
        Ok(())
    }

    fn arrive(&mut self, (node, column): Cell, law: Law) -> Result<()> {
        let Plain { component, block, .. } = self.plain;
        if self.ledger.question.probe(component.forest, node).is_some() {
            let strip = self.ledger.strip(component, node, self.watch)?;
            let cell = self.ledger.cell(block.patterns.start + column) * component.forest.n_states;
            let values = &mut self.ledger.values[strip.start + cell..];
            law.iter().for_each(|&(state, paths)| values[state as usize] += paths);
        }
        if component.forest.is_open[node] {
            self.laws[self.plain.cell(node, column)] = law;
        }
        Ok(())
    }

    #[inline]
    fn send(&mut self, cell @ (node, column): Cell, crossing: &mut Crossing) -> Result<()> {
        let (plain, forest) = (self.plain, self.plain.component.forest);
        let (edge, known) = (&forest.nodes[node], self.weight(cell));
        let parent = edge.parent as usize;
        let known = [(plain.evidence(parent, column).states[0], known)];
        let starts = if forest.is_open[parent] {
            &self.laws[plain.cell(parent, column)][..]
        } else {
            &known
        };
        let totals = self.is_counting.then(|| pending(plain, &mut self.totals, node));
        crossing
            .send(starts, edge.length(), totals)
            .map_err(|failure| failure.at(edge.source as usize))
    }

    /// Follows the edge into one cell to its end.
    fn cross_alone(&mut self, cell: Cell, crossing: &mut Crossing) -> Result<()> {
        self.send(cell, crossing)?;
        let law = crossing.sweep(self.totals_of(cell.0))?;
        if self.is_counting && self.keeps_apart {
            let totals = pending(self.plain, &mut self.totals, cell.0);
            enter(self.plain, totals, cell, self.ledger, self.watch)?;
        }
        self.arrive(cell, law)
    }
}

#[inline]
fn pending<'b>(plain: &Plain, totals: &'b mut Pending, node: usize) -> &'b mut Totals {
    let component = &plain.component;
    let index = component.chain_index(&component.forest.nodes[node], plain.block.part);
    &mut totals[index].get_or_insert_with(|| (Totals::new(&component.chains[index]), node)).0
}

/// Moves `totals` into the ledger, as those of a cell's edge.
pub(super) fn enter<'a>(
    plain: &Plain<'a>,
    totals: &mut Totals,
    (node, column): Cell,
    ledger: &mut Ledger<'a>,
    watch: &Watch,
) -> Result<()> {
    let solver = plain.solver(&plain.component.forest.nodes[node]);
    solver.settle(totals, watch)?;
    if ledger.question.has_slopes {
        let hazard = totals.dwell.iter().zip(&solver.chain.exits).map(|(dwell, exit)| dwell * exit);
        ledger.slopes.push((node, totals.jumps.iter().sum::<f64>() - hazard.sum::<f64>()));
    }
    let (chain, measure) = (solver.chain, ledger.question.measure);
    let strip = ledger.strip(&plain.component, node, watch)?;
    let cell = ledger.cell(plain.block.patterns.start + column) * measure.width(chain);
    let values = &mut ledger.values[strip.start + cell..];
    for from in chain.states() {
        let ends = chain.outgoing.span(from).map(|edge| (edge, chain.outgoing.states[edge]));
        for (edge, to) in ends {
            let jumps = std::mem::take(&mut totals.jumps[edge]);
            measure.of_jump(chain, from, to).into_iter().for_each(|index| values[index] += jumps);
        }
        let dwell = std::mem::take(&mut totals.dwell[from as usize]);
        measure.of_dwell(chain, from).into_iter().for_each(|index| values[index] += dwell);
    }
    watch.tick(chain.n_edges())
}

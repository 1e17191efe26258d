//! The pass from the roots down: expected jumps and dwell times, the E step of EM.

use super::Forest;
use super::beliefs::Beliefs;
use crate::State;
use crate::draw::Tally;
use crate::exact::{Flow, Solver, Totals};
use crate::failure::Result;
use crate::watch::Watch;

struct Descending<'a> {
    forest: &'a Forest<'a>,
    /// The law of each open node's state, given all the observations.
    laws: Vec<Vec<(State, f64)>>,
    totals: Totals,
}

impl Descending<'_> {
    fn send(&mut self, node: usize, flow: &mut Flow) -> Result<()> {
        let forest = self.forest;
        let parent = forest.parent(node);
        let known = [(forest.known_state(parent), 1.0)];
        let starts = if forest.is_open[parent] { &self.laws[parent][..] } else { &known };
        flow.send(starts, forest.nodes[node].length(), Some(&mut self.totals))
            .map_err(|failure| failure.at(node))
    }

    /// Counts the edge into `node` on its own.
    fn count(&mut self, node: usize, flow: &mut Flow) -> Result<()> {
        self.send(node, flow)?;
        let ends = flow.sweep(Some(&mut self.totals))?;
        if self.forest.is_open[node] {
            self.laws[node] = ends;
        }
        Ok(())
    }

    /// Adds the totals so far to `tally`, and starts again.
    fn drain(&mut self, solver: &Solver, tally: &mut Tally, watch: &Watch) -> Result<()> {
        solver.settle(&mut self.totals, watch)?;
        self.totals.drain_into(self.forest.chain, tally.jumps, tally.dwell);
        watch.tick(self.forest.chain.n_edges())
    }
}

impl Forest<'_> {
    /// Adds the expectations to `tally`, which has one layer in all, or with `per_unit` one
    /// for each unit.
    pub fn expected_stats(&self, per_unit: bool, mut tally: Tally, watch: &Watch) -> Result<()> {
        let solver = self.solver();
        let beliefs = Beliefs::new(self, &solver, false, watch)?;
        let laws = vec![Vec::new(); if self.open.is_empty() { 0 } else { self.nodes.len() }];
        let mut pass = Descending { forest: self, laws, totals: Totals::new(self.chain) };
        let mut layers: Vec<Tally> = tally.blocks(1).collect();
        let unit = |node: usize| self.nodes[node].unit as usize;
        for (done, node) in self.open.iter().map(|&node| node as usize).enumerate() {
            watch.report(done as f64 / self.nodes.len() as f64);
            if self.nodes[node].parent.is_none() {
                pass.laws[node] = beliefs.root_law(node);
                continue;
            }
            pass.count(node, &mut Flow::new(&solver, beliefs.target(node), watch))?;
            if per_unit {
                pass.drain(&solver, &mut layers[unit(node)], watch)?;
            }
        }
        let mut done = self.open.len();
        for (evidence, nodes) in self.fixed_edges().groups() {
            let flow = &mut Flow::new(&solver, self.targets[evidence].clone(), watch);
            for node in nodes.iter().map(|&node| node as usize) {
                watch.report(done as f64 / self.nodes.len() as f64);
                done += 1;
                if per_unit {
                    pass.count(node, flow)?;
                    pass.drain(&solver, &mut layers[unit(node)], watch)?;
                } else {
                    pass.send(node, flow)?;
                }
            }
            flow.sweep(Some(&mut pass.totals))?;
        }
        if per_unit { Ok(()) } else { pass.drain(&solver, &mut layers[0], watch) }
    }
}

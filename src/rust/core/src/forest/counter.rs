//! Counts the jumps and dwell times of drawn histories, and keeps no path.

use super::Question;
use super::ledger::Ledger;
use super::model::Component;
use super::notebook::Notebook;
use super::pruning::{Lane, Outcome};
use super::tasks::{Schedule, Task};
use crate::State;
use crate::chain::Chain;
use crate::failure::Result;
use crate::watch::Watch;

/// A ledger, open at the cells of one edge.
pub(super) struct Counter<'a> {
    pub ledger: Ledger<'a>,
    chain: &'a Chain,
    /// The index of a lane's cell is this, plus its copy and its draw times their strides.
    origin: usize,
    strides: [usize; 2],
}

impl<'a> Counter<'a> {
    pub fn new(schedule: &Schedule<'a>, question: &'a Question<'a>, task: &Task) -> Self {
        let ledger = Ledger::new(schedule.forest, question, task);
        Self { ledger, chain: &schedule.model.chains[0], origin: 0, strides: [0; 2] }
    }

    #[inline]
    fn add(&mut self, lane: Lane, index: Option<usize>, amount: f64) {
        if let Some(index) = index {
            let cell = lane.copy as usize * self.strides[0] + lane.draw as usize * self.strides[1];
            self.ledger.values[self.origin.wrapping_add(cell + index)] += amount;
        }
    }
}

impl<'a> Notebook<'a> for Counter<'a> {
    const JUMP_BYTES: f64 = 0.0;

    #[inline]
    fn turn_to(&mut self, component: &Component<'a>, node: usize, watch: &Watch) -> Result<()> {
        let start = self.ledger.strip(component, node, watch)?.start;
        let Ledger { task, question, .. } = &self.ledger;
        self.chain = component.chain(&component.forest.nodes[node], task.whole.part);
        let width = question.measure.width(self.chain);
        let keeps_copies = component.forest.keeps_copies(&question.layers);
        self.strides = [if keeps_copies { width * task.draws.len() } else { 0 }, width];
        let first =
            task.copies.start as usize * self.strides[0] + task.draws.start as usize * width;
        self.origin = start.wrapping_sub(first);
        Ok(())
    }

    fn enter(&mut self, _: &[Lane], _: &[Outcome], _: &Watch) -> Result<()> {
        Ok(())
    }

    #[inline]
    fn stay(&mut self, lane: Lane, state: State, length: f64) {
        self.add(lane, self.ledger.question.measure.of_dwell(self.chain, state), length);
    }

    fn stay_all(&mut self, lanes: &[Lane], outcomes: &[Outcome], length: f64) {
        let Some(first) = self.ledger.question.measure.of_dwell(self.chain, 0) else { return };
        for (&lane, outcome) in
            lanes.iter().zip(outcomes).filter(|(_, to)| **to != Outcome::UNDRAWN)
        {
            // Which are still cannot be predicted, so no branch asks.
            let length = length * f64::from(outcome.is_still());
            self.add(lane, Some(first + outcome.state() as usize), length);
        }
    }

    #[inline]
    fn jump(&mut self, lane: Lane, _: f64, [from, to]: [State; 2], _: &Watch) -> Result<()> {
        self.add(lane, self.ledger.question.measure.of_jump(self.chain, from, to), 1.0);
        Ok(())
    }
}

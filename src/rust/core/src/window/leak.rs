//! Bounds on what the paths that leave a window add to a likelihood.
//!
//! Such a path must first get out. Then it ends outside, or comes in for a last time and stays.

use super::Window;
use crate::State;
use crate::chain::Chain;
use crate::exact::{Flow, Solver};
use crate::failure::Result;
use crate::numerics::Wide;
use crate::target::Target;
use crate::watch::Watch;

/// The bounds for one of a window's chains.
pub struct Leak<'a> {
    solver: &'a Solver<'a>,
    to_sink: Flow<'a>,
    source: State,
    /// The sum of r_j, as below.
    pub inflow: Wide,
}

impl<'a> Leak<'a> {
    /// `solver` is that of the window's chain number `chain`.
    pub fn new(window: &Window, chain: usize, solver: &'a Solver, watch: &'a Watch) -> Self {
        let to_sink = Flow::new(solver, Target::single(window.sink()), watch);
        Self { solver, to_sink, source: window.source(), inflow: window.inflows[chain] }
    }

    pub fn chain(&self) -> &'a Chain {
        self.solver.chain
    }

    /// The probability of leaving the window within `time`.
    pub fn escape(&mut self, from: State, time: f64) -> Result<Wide> {
        self.to_sink.prob(from, time)
    }

    /// A bound on the likelihood from any state outside, with any time up to `time` left. `flow`
    /// leads to `target`, the likelihoods inside, and `beyond` bounds those outside.
    ///
    /// The last entry to state j has a density of at most r_j, its largest rate from outside. The
    /// source jumps to j at a rate in proportion to r_j, so its likelihood gives the sum over j
    /// and the integral over that entry's time.
    pub fn outside(
        &self,
        flow: &mut Flow,
        target: &Target,
        beyond: Wide,
        time: f64,
    ) -> Result<Wide> {
        if beyond >= target.scale || self.inflow.is_zero() {
            return Ok(beyond);
        }
        let exit = self.solver.chain.exit(self.source);
        let per_entry = self.inflow * (exit * time).exp() / Wide::from(exit);
        let bound = beyond + flow.likelihood(self.source, time)? * per_entry;
        Ok(if bound < target.scale { bound } else { target.scale })
    }
}

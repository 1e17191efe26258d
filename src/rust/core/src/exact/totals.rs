//! Expected jumps and dwell times, as they are added up.

use crate::chain::Chain;
use crate::numerics::Square;

pub struct Totals {
    /// In the order of the chain's outgoing rates.
    pub jumps: Vec<f64>,
    pub dwell: Vec<f64>,
    /// The use of each rung of the ladder that is not yet counted above.
    pub(crate) rungs: Vec<Square>,
}

impl Totals {
    pub fn new(chain: &Chain) -> Self {
        Self {
            jumps: vec![0.0; chain.n_edges()],
            dwell: vec![0.0; chain.n_states()],
            rungs: Vec::new(),
        }
    }

    /// Adds the totals to a column-major matrix and a vector, and starts again.
    pub fn drain_into(&mut self, chain: &Chain, jumps: &mut [f64], dwell: &mut [f64]) {
        for from in chain.states() {
            for edge in chain.outgoing.span(from) {
                let to = chain.outgoing.states[edge] as usize;
                jumps[from as usize + chain.n_states() * to] +=
                    std::mem::take(&mut self.jumps[edge]);
            }
        }
        dwell.iter_mut().zip(&mut self.dwell).for_each(|(sum, part)| *sum += std::mem::take(part));
    }
}

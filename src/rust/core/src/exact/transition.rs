//! The matrix exponential, a column at a time.

use super::{Flow, Solver};
use crate::chain::Chain;
use crate::failure::Result;
use crate::target::Target;
use crate::watch::Watch;

/// The log of the smallest positive double.
const LOG_UNDERFLOW: f64 = -745.0;

/// Writes P(time) into a column-major matrix.
pub fn transition_probs(chain: &Chain, time: f64, matrix: &mut [f64], watch: &Watch) -> Result<()> {
    chain.check_time(time)?;
    let n = chain.n_states();
    let solver = Solver::new(chain, time, n, n);
    let mean = chain.clock * time;
    // Chernoff's bound on the chance of that many steps.
    let is_in_range = |jumps: usize| {
        let k = jumps as f64;
        k <= mean || k * (1.0 + (mean / k).ln()) - mean > LOG_UNDERFLOW
    };
    for (to, column) in chain.states().zip(matrix.chunks_exact_mut(n)) {
        watch.report(f64::from(to) / n as f64);
        watch.tick(n)?;
        let mut flow = Flow::new(&solver, Target::single(to), watch);
        for (from, entry) in chain.states().zip(column) {
            let is_positive = flow.distance(from).is_some_and(is_in_range);
            *entry = if is_positive { flow.prob(from, time)?.to_f64().min(1.0) } else { 0.0 };
        }
    }
    Ok(())
}

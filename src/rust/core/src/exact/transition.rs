//! The matrix exponential, a column at a time.

use super::{Flow, Solver};
use crate::chain::Chain;
use crate::failure::Result;
use crate::numerics::series_terms;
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
    let terms = series_terms(mean, 0);
    let most_work = n as f64 * terms * chain.product_work();
    if time < solver.ladder_from && most_work > watch.work_limit {
        let share = |to| Flow::new(&solver, Target::single(to), watch).share(terms);
        let shares: Vec<f64> = chain.states().step_by(n.div_ceil(8)).map(share).collect();
        watch.afford_work(most_work * shares.iter().sum::<f64>() / shares.len() as f64)?;
    }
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

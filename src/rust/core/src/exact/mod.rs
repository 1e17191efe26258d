//! Exact probabilities and expectations.

mod flow;
mod stationary;
mod totals;
mod transition;

use std::sync::{Mutex, OnceLock};

pub(crate) use flow::Flow;
pub use stationary::stationary_probs;
pub use totals::Totals;
pub use transition::transition_probs;

use crate::chain::Chain;
use crate::failure::Result;
use crate::numerics::{Ladder, series_terms};
use crate::watch::Watch;

/// A series with more terms than this is never built: it would take too much memory.
pub(crate) const MOST_STEPS: f64 = 1e7;

/// A chain, and the ladder that all of a call's long times share.
pub(crate) struct Solver<'a> {
    pub chain: &'a Chain,
    /// Times from this on go up the ladder; shorter ones sum the series.
    pub ladder_from: f64,
    longest: f64,
    ladder: OnceLock<Ladder>,
    /// Held while the ladder is built. A failure is not kept: it may be one thread's alone.
    building: Mutex<()>,
}

impl<'a> Solver<'a> {
    /// No time with fewer steps of the clock goes up the ladder.
    pub const FEWEST_LADDER_STEPS: f64 = 64.0;

    /// Sets the boundary where the two cost about the same, for `n_targets` series that serve
    /// `n_times` times up to `longest`.
    pub fn new(chain: &'a Chain, longest: f64, n_targets: usize, n_times: usize) -> Self {
        let [ladder, per_step] = Self::prices(chain, longest, n_targets, n_times);
        let steps = (ladder / per_step)
            .max(chain.n_states() as f64)
            .clamp(Self::FEWEST_LADDER_STEPS, MOST_STEPS);
        Self::with_boundary(chain, steps / chain.clock, longest)
    }

    /// The seconds of all the work by ladder, and of each step by series.
    fn prices(chain: &Chain, longest: f64, n_targets: usize, n_times: usize) -> [f64; 2] {
        let n = chain.n_states() as f64;
        let (n_targets, n_times) = (n_targets.max(1) as f64, n_times.max(1) as f64);
        let descent = 1e-9 * (40.0 * chain.n_edges() as f64 + 25.0 * n * n + 1000.0);
        let ladder = 2.0 * Ladder::seconds(chain, longest) + n_times * descent;
        [ladder, 1e-9 * (2.0 * n_targets * chain.product_work() + n_times)]
    }

    /// Roughly how long that work takes, if every term holds every state.
    pub fn seconds(chain: &Chain, longest: f64, n_targets: usize, n_times: usize) -> f64 {
        let [ladder, per_step] = Self::prices(chain, longest, n_targets, n_times);
        let steps = chain.clock * longest;
        if steps < MOST_STEPS { ladder.min(per_step * series_terms(steps, 0)) } else { ladder }
    }

    pub fn with_boundary(chain: &'a Chain, ladder_from: f64, longest: f64) -> Self {
        Self { chain, ladder_from, longest, ladder: OnceLock::new(), building: Mutex::new(()) }
    }

    pub fn ladder(&self, watch: &Watch) -> Result<&Ladder> {
        let _building = self.ladder.get().is_none().then(|| self.building.lock());
        if let Some(ladder) = self.ladder.get() {
            return Ok(ladder);
        }
        let ladder = Ladder::new(self.chain, self.ladder_from, self.longest, watch)?;
        Ok(self.ladder.get_or_init(|| ladder))
    }

    /// Completes `totals`. Call it after the last flow has been swept.
    pub fn settle(&self, totals: &mut Totals, watch: &Watch) -> Result<()> {
        if totals.rungs.is_empty() {
            return Ok(());
        }
        self.ladder(watch)?.settle(self.chain, totals, watch)
    }
}

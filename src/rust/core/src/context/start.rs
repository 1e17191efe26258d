//! Finds first histories for the Gibbs sampler, which agree with the data and are possible.

use super::rates::ContextRates;
use super::replay::Replay;
use super::sampler::{SiteSampler, Sweep, SweepTables, as_underflow};
use super::sequences::Sequences;
use crate::base::{Cause, Limits, Result};
use crate::chain::State;
use crate::samplers::{PathId, PathSink};

/// While a start is sought, a jump that the neighbours forbid has this share of its typical rate.
const FORBIDDEN_SHARE: f64 = 1e-40;
const MOST_STARTING_SWEEPS: usize = 100;
/// With a smaller rate times time, the probability of three jumps may underflow.
const FEWEST_STEPS: f64 = 1e-90;

impl<'a> SiteSampler<'a> {
    pub fn start(
        data: &'a Sequences,
        rates: &ContextRates,
        seed: u64,
        limits: &Limits,
    ) -> Result<Self> {
        let mut sampler = Self::new(data, seed, limits)?;
        // A site that is impossible under the typical rates is impossible beside any neighbours.
        let typical = rates.typical();
        let lengths = data.edges.iter().map(|edge| edge.length).filter(|&length| length > 0.0);
        let can_underflow =
            lengths.fold(f64::INFINITY, f64::min) * typical.slowest() < FEWEST_STEPS;
        let start = |tables: &SweepTables| sampler.sweep(tables, Sweep::Start, 0.0..0.0, limits);
        SweepTables::with(&typical, data, 1, limits, start)
            .map_err(|failure| if can_underflow { as_underflow(failure) } else { failure })?;
        if let Some(relaxed) = rates.relaxed(FORBIDDEN_SHARE) {
            let clear = |tables: &SweepTables| sampler.clear_forbidden(rates, tables, limits);
            SweepTables::with(&relaxed, data, 1, limits, clear)?;
        }
        Ok(sampler)
    }

    /// Sweeps with rates that make the jumps which `rates` forbids very rare, until none is left.
    fn clear_forbidden(
        &mut self,
        rates: &ContextRates,
        relaxed: &SweepTables,
        limits: &Limits,
    ) -> Result<()> {
        let mut outcome = Ok(());
        for _ in 0..MOST_STARTING_SWEEPS {
            self.sweep(relaxed, Sweep::Discarded, 0.0..0.0, limits)?;
            let check = &mut AllowedJumps { data: self.data, rates, site: (0, 0), state: 0 };
            outcome = self.replay(Replay::TripletsThatJump, 0, check, limits);
            if !outcome.is_err_and(|failure| failure.cause == Cause::NoHistoryFound) {
                break;
            }
        }
        outcome
    }
}

/// Fails at the first substitution of rate 0 in the paths of triplets.
struct AllowedJumps<'a> {
    data: &'a Sequences<'a>,
    rates: &'a ContextRates,
    /// The node at the end of the current path's edge, and the path's site within its tree.
    site: (usize, u32),
    state: State,
}

impl PathSink for AllowedJumps<'_> {
    fn begin(&mut self, path: PathId, state: State) -> Result<()> {
        (self.site, self.state) = ((path.bridge, path.copy), state);
        Ok(())
    }

    fn jump(&mut self, _: f64, state: State) -> Result<()> {
        let rates = &self.rates.regimes[self.data.edges[self.site.0].regime];
        if rates.forbids(std::mem::replace(&mut self.state, state), state) {
            let (trees, (node, site)) = (&self.data.trees, self.site);
            let tree = &trees[trees.partition_point(|tree| tree.nodes.end <= node)];
            return Err(Cause::NoHistoryFound.with((tree.sites.start + site as usize + 1) as f64));
        }
        Ok(())
    }
}

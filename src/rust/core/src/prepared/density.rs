//! The density of a path, and the probability of its ends.

use super::path::Path;
use super::sampler::{BridgeSampler, check_bridge};
use super::tables::{series_fits, squaring_fits};
use crate::base::{Cause, Limits, Result, require};
use crate::chain::{EndLikelihood, State};
use crate::cost::{FEWEST_SQUARING_STEPS, JobSize};
use crate::expm::{Conditioned, Solver};
use crate::num::Extended;

impl BridgeSampler {
    /// The log-density of a path of length `time`, given its first state. It is minus infinity if
    /// a jump has rate 0. Subtract [`log_prob`](Self::log_prob) for its density given both ends,
    /// which is the one that [`draw`](Self::draw) draws from.
    ///
    /// ```
    /// use ctmcbridge_core::{BridgeSampler, Method, Path};
    ///
    /// let mut sampler = BridgeSampler::from_rows(&[[-2.0, 2.0], [0.0, 0.0]], Method::Auto)?;
    /// let path = Path { states: vec![0, 1], times: vec![0.0, 0.25] };
    /// assert_eq!(sampler.log_density(&path, 1.0)?, 2f64.ln() - 2.0 * 0.25);
    /// assert!((sampler.log_prob(0, 1, 1.0)?.exp() - (1.0 - (-2f64).exp())).abs() < 1e-15);
    /// # Ok::<(), ctmcbridge_core::Failure>(())
    /// ```
    ///
    /// # Errors
    /// If a state or the time is not valid, or `path` is not as [`Path`] describes.
    pub fn log_density(&self, path: &Path, time: f64) -> Result<f64> {
        self.log_density_of(&path.states, &path.times, time)
    }

    #[doc(hidden)]
    pub fn log_density_of(&self, states: &[State], times: &[f64], time: f64) -> Result<f64> {
        check_bridge(&self.chain, states.iter().copied(), time)?;
        require(states.len() == times.len() && times.first() == Some(&0.0), Cause::BadPath.at(0))?;
        let stay = |(index, (&state, &start)): (usize, (&State, &f64))| {
            let (end, to) = (times.get(index + 1).unwrap_or(&time), states.get(index + 1).copied());
            require(start <= *end && to != Some(state), Cause::BadPath.at(index))?;
            Ok(self.chain.stay_log_density(state, end - start, to))
        };
        states.iter().zip(times).enumerate().map(stay).sum()
    }

    /// The log of the probability of being in `to` a `time` after being in `from`. It is minus
    /// infinity if no path joins them, or if it is below -4e20. It is accurate also where
    /// the probability underflows.
    ///
    /// # Errors
    /// If a state or the time is not valid, or a limit would be passed.
    pub fn log_prob(&mut self, from: u32, to: u32, time: f64) -> Result<f64> {
        self.log_prob_within((from, to, time), &self.limits(&|_| false))
    }

    #[doc(hidden)]
    pub fn log_prob_within(
        &mut self,
        (from, to, time): (State, State, f64),
        limits: &Limits,
    ) -> Result<f64> {
        check_bridge(&self.chain, [from, to], time)?;
        self.chain.check_time(time)?;
        let prob = self.prob((from, time), to, limits);
        self.tables.trim(&self.chain, to, limits);
        match prob {
            Err(failure) if failure.cause == Cause::Impossible => Ok(f64::NEG_INFINITY),
            prob => prob.map(Extended::ln),
        }
    }

    /// From the tables that draws use, if they can serve.
    fn prob(
        &mut self,
        start @ (from, time): (State, f64),
        to: State,
        limits: &Limits,
    ) -> Result<Extended> {
        let Self { chain, tables, .. } = self;
        let series = &mut tables.uniformization(chain, start, to)?.series;
        // As in choosing a sampler, a table's cost is spread over many calls.
        let size = JobSize { longest: time, n_endpoints: 100, n_times: 100 };
        let is_short =
            chain.mean_steps(time) < FEWEST_SQUARING_STEPS || time < size.squaring_from(chain);
        if is_short && series_fits(chain, series, start, limits) {
            return Ok(series.sum(chain, from, time, limits)?.total());
        }
        let endpoint = EndLikelihood::single(to);
        if !is_short && squaring_fits(chain, time, limits) {
            let split =
                tables.squaring(chain, time, limits)?.split_time(chain, &endpoint, time, limits)?;
            return Ok(split.probs[from as usize]);
        }
        Conditioned::new(&Solver::new(chain, time, 1, 1), endpoint, limits).prob(from, time)
    }
}

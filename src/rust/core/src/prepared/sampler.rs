//! The value behind R's `bridge_sampler()`, the C interface and this crate's own.

use std::fmt;
use std::sync::Arc;

use rand::Rng;

use super::path::{Path, PathWriter};
use super::plan::{RangePlan, RangePlans};
use super::tables::{KeptTables, series_fits, squaring_fits};
use crate::base::{Cause, Limits, Result, Stream, require};
use crate::bridges::{Job, Kept, Method, Settings, draw_job};
use crate::chain::{Bridge, Chain, EndLikelihood, RateTable, State};
use crate::cost::{Calibration, check_rejection};
use crate::samplers::{AttemptBuffer, Bisection, Rejection, Sampler, Scratch, forward};

/// Draws exact paths of one continuous-time Markov chain, one bridge at a time.
///
/// It keeps the tables of its last draw, and others up to 64 MiB in all, so later draws are much
/// cheaper than the first. They never change a path: that depends only on the rates, the method,
/// the limits, the bridge and the seed.
/// Give each thread a sampler of its own.
///
/// ```
/// use ctmcbridge_core::{BridgeSampler, Cause, Method};
/// use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
///
/// // Healthy (0) to ill (1) to dead (2), with no recovery.
/// let rates = [[-0.3, 0.3, 0.0], [0.0, -0.5, 0.5], [0.0, 0.0, 0.0]];
/// let mut sampler = BridgeSampler::from_rows(&rates, Method::Auto)?;
/// let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
///
/// let path = sampler.draw(0, Some(2), 5.0, &mut rng)?;
/// assert_eq!(path.states, [0, 1, 2]);
///
/// let failure = sampler.draw(2, Some(0), 5.0, &mut rng).unwrap_err();
/// assert_eq!(failure.cause, Cause::Impossible);
/// # Ok::<(), ctmcbridge_core::Failure>(())
/// ```
pub struct BridgeSampler {
    pub(super) chain: Chain,
    method: Method,
    costs: Arc<Calibration>,
    max_bytes: f64,
    max_work: f64,
    plans: RangePlans,
    pub(super) tables: KeptTables,
    attempt: AttemptBuffer,
    scratch: Scratch,
}

impl BridgeSampler {
    /// From a square matrix of rates, given row by row: `rows[i][j]` is the rate from `i` to `j`.
    ///
    /// The diagonal may be minus each row's sum, or all 0.
    ///
    /// # Errors
    /// If the matrix is not square, a rate is negative or not finite, or the diagonal is off by
    /// over 1e-4 of its row and by more than the rounding of its digits explains. That is so when
    /// the matrix is transposed, holds probabilities, or loses mass. For a chain that is killed,
    /// add an absorbing state. A negative rate under 1e-13 of the largest is read as 0.
    pub fn from_rows(rows: &[impl AsRef<[f64]>], method: Method) -> Result<Self> {
        let n_states = rows.len();
        require(rows.iter().all(|row| row.as_ref().len() == n_states), Cause::NotSquare)?;
        let column = |to| rows.iter().map(move |row| row.as_ref()[to]);
        Self::from_columns(&(0..n_states).flat_map(column).collect::<Vec<_>>(), method)
    }

    /// From the same matrix stored column by column, as R and nalgebra store it.
    ///
    /// # Errors
    /// As for [`from_rows`](Self::from_rows).
    pub fn from_columns(entries: &[f64], method: Method) -> Result<Self> {
        let n_states = entries.len().isqrt();
        require(n_states > 0 && n_states * n_states == entries.len(), Cause::NotSquare)?;
        let limits = Limits::new(&|_| false, Limits::DEFAULT_BYTES, 1);
        let chain = RateTable::Dense { n_states, entries }.strict_chain(&limits)?;
        Ok(Self::new(chain, method, Calibration::stored()))
    }

    #[doc(hidden)]
    pub fn new(chain: Chain, method: Method, costs: Arc<Calibration>) -> Self {
        let (max_bytes, max_work) = (Limits::DEFAULT_BYTES, Limits::DEFAULT_WORK);
        let (plans, tables, attempt, scratch) = Default::default();
        Self { chain, method, costs, max_bytes, max_work, plans, tables, attempt, scratch }
    }

    /// A sampler like this one for another chain.
    #[doc(hidden)]
    pub fn with_chain(&self, chain: Chain) -> Self {
        Self::new(chain, self.method, self.costs.clone())
    }

    /// The number of states.
    pub fn n_states(&self) -> usize {
        self.chain.n_states()
    }

    /// About the memory of the tables that are kept.
    pub fn kept_bytes(&self) -> usize {
        self.tables.bytes()
    }

    /// Sets the most bytes of a path or a table, and the most multiplications in squaring a
    /// matrix or in finding a probability: at first, 4 GiB and 1e11. Uniformization's table is
    /// bounded by its memory alone.
    ///
    /// They do not bound a draw's time, since neither the path's jumps nor rejection's attempts
    /// are counted. An eigendecomposition, which takes at most 6 MB, is not held to them. Where a
    /// table would pass a limit, another sampler may draw the path, so a seed may then give another
    /// path of the same distribution.
    ///
    /// # Errors
    /// If either is not above 0.
    pub fn set_limits(&mut self, max_bytes: f64, max_work: f64) -> Result<()> {
        require(max_bytes > 0.0, Cause::BadLimit.with(max_bytes))?;
        require(max_work > 0.0, Cause::BadLimit.with(max_work))?;
        (self.max_bytes, self.max_work) = (max_bytes, max_work);
        Ok(())
    }

    /// Draws a path that is in `from` at time 0 and in `to` at `time`. With `None`, it may end in
    /// any state. It takes one `u64` from `rng`.
    ///
    /// # Errors
    /// If a state or the time is not valid, no path joins the states, a limit would be passed, or a
    /// method other than [`Method::Auto`] cannot do this bridge. The sampler is still usable.
    pub fn draw<R: Rng + ?Sized>(
        &mut self,
        from: u32,
        to: Option<u32>,
        time: f64,
        rng: &mut R,
    ) -> Result<Path> {
        let mut path = Path::default();
        self.draw_into(from, to, time, rng.next_u64(), &mut path).map(|()| path)
    }

    /// As [`draw`](Self::draw), from a seed and into a path whose memory is reused.
    ///
    /// ```
    /// use ctmcbridge_core::{BridgeSampler, Method, Path};
    ///
    /// let mut sampler = BridgeSampler::from_rows(&[[-1.0, 1.0], [1.0, -1.0]], Method::Auto)?;
    /// let (mut path, mut jumps) = (Path::default(), 0);
    /// for seed in 0..100_000 {
    ///     sampler.draw_into(0, Some(0), 2.0, seed, &mut path)?;
    ///     jumps += path.states.len() - 1;
    /// }
    /// // The exact mean is 2 tanh(2).
    /// assert!((jumps as f64 / 1e5 - 2.0 * 2f64.tanh()).abs() < 0.02);
    /// # Ok::<(), ctmcbridge_core::Failure>(())
    /// ```
    ///
    /// # Errors
    /// As for [`draw`](Self::draw). The path is then empty.
    pub fn draw_into(
        &mut self,
        from: u32,
        to: Option<u32>,
        time: f64,
        seed: u64,
        path: &mut Path,
    ) -> Result<()> {
        self.draw_within((from, to, time), seed, path, &self.limits(&|_| false))
    }

    /// The sampler's own limits. A draw stops if `should_stop` says so.
    #[doc(hidden)]
    #[inline]
    pub fn limits<'a>(&self, should_stop: &'a dyn Fn(f64) -> bool) -> Limits<'a> {
        Limits::new(should_stop, self.max_bytes, 1).with_work_limit(self.max_work)
    }

    #[doc(hidden)]
    #[inline]
    pub fn draw_within(
        &mut self,
        (from, to, time): (State, Option<State>, f64),
        seed: u64,
        path: &mut Path,
        limits: &Limits,
    ) -> Result<()> {
        let (sink, stream) = (&mut path.restart(from, limits), &mut Stream::new(seed, 0, 0));
        let drawn = self.write((from, time), to, stream, sink, limits);
        if let Some(to) = to {
            self.tables.trim(&self.chain, to, limits);
        }
        if let Err(failure) = drawn.and_then(|()| sink.check_size()) {
            path.clear();
            return Err(failure);
        }
        Ok(())
    }

    #[inline]
    fn write(
        &mut self,
        start @ (from, time): (State, f64),
        to: Option<State>,
        stream: &mut Stream,
        sink: &mut PathWriter,
        limits: &Limits,
    ) -> Result<()> {
        let chain = &self.chain;
        check_bridge(chain, [from].into_iter().chain(to), time)?;
        if time == 0.0 || chain.exit(from) == 0.0 {
            return require(to.is_none_or(|to| to == from), Cause::Impossible);
        }
        let is_drawn = match (self.plans.get(chain, self.method, &self.costs, time), to) {
            (None, _) => false,
            (Some(_), None) => {
                forward(chain, (from, 0.0), time, stream, sink, limits).map(|_| true)?
            }
            (Some(plan), Some(to)) if plan.is_uniformization(limits) => {
                let sampler = self.tables.uniformization(chain, start, to)?;
                return sampler.sample_one(chain, start, &mut self.scratch, stream, sink, limits);
            }
            (Some(&plan), Some(to)) => self.follow(&plan, start, to, stream, sink, limits)?,
        };
        if is_drawn { Ok(()) } else { self.draw_as_job(start, to, stream, sink, limits) }
    }

    /// Returns whether the plan's samplers could draw the path.
    #[inline(never)]
    fn follow(
        &mut self,
        plan: &RangePlan,
        start @ (from, time): (State, f64),
        to: State,
        stream: &mut Stream,
        sink: &mut PathWriter,
        limits: &Limits,
    ) -> Result<bool> {
        let Self { chain, tables, attempt, scratch, .. } = self;
        let rejection = || Rejection::new(chain, from, time, from != to);
        let budget = plan.rejection_budget;
        if budget > 0.0 && rejection().sample_within(budget, to, attempt, stream, sink, limits)? {
            return Ok(true);
        }
        if plan.tries_direct {
            if let Some(direct) = tables.direct(chain, to) {
                // An impossible end has probability 0, which no eigenbasis gives accurately.
                if let Ok(accuracy) = direct.accuracy(from, time) {
                    direct.sample(chain, start, &accuracy, stream, sink, limits)?;
                    return Ok(true);
                }
            }
        }
        let Some(sampler) = plan.fallback else { return Ok(false) };
        let uniformization = tables.uniformization(chain, start, to)?;
        if sampler == Sampler::Bisection {
            if !squaring_fits(chain, plan.longest, limits) {
                return Ok(false);
            }
            let squaring = tables.squaring(chain, plan.longest, limits)?;
            Bisection::new(chain, squaring, &EndLikelihood::single(to), time, limits)?
                .sample(from, stream, sink, limits)?;
            return Ok(true);
        }
        if !series_fits(chain, &uniformization.series, start, limits) {
            return Ok(false);
        }
        if sampler == Sampler::Uniformization {
            uniformization.sample_one(chain, start, scratch, stream, sink, limits)?;
            return Ok(true);
        }
        let (prob, rejection) =
            (uniformization.series.sum(chain, from, time, limits)?, rejection());
        if check_rejection(rejection.acceptance(prob.total()), plan.most_jumps, 0.0, 1.0).is_err() {
            return Ok(false);
        }
        rejection.sample_within(f64::INFINITY, to, attempt, stream, sink, limits)
    }

    /// Draws the path as a job of one bridge, with nothing kept. A job truncates a large chain,
    /// checks the size of a long path, and says why a method refuses.
    #[cold]
    fn draw_as_job(
        &self,
        (from, time): (State, f64),
        to: Option<State>,
        stream: &mut Stream,
        sink: &mut PathWriter,
        limits: &Limits,
    ) -> Result<()> {
        let chain = &self.chain;
        let endpoint = to.map_or_else(|| EndLikelihood::free(chain), EndLikelihood::single);
        let job = Job::new(chain, vec![Bridge { from, endpoint: 0, time }], vec![endpoint], 1)?;
        let seed = stream.0.next_u64();
        let settings = Settings { method: self.method, costs: &self.costs, seed };
        draw_job(chain, &job, settings, Kept::Stays, sink, limits, |batch, sink| {
            batch.draw_all(sink, limits)
        })
    }
}

#[inline]
pub(super) fn check_bridge(
    chain: &Chain,
    states: impl IntoIterator<Item = State>,
    time: f64,
) -> Result<()> {
    for state in states {
        require((state as usize) < chain.n_states(), Cause::BadState.with(state.into()))?;
    }
    require(time >= 0.0 && time.is_finite(), Cause::BadTime.with(time))
}

impl fmt::Debug for BridgeSampler {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("BridgeSampler");
        fields.field("n_states", &self.n_states()).field("method", &self.method);
        fields.finish_non_exhaustive()
    }
}

//! Chooses the samplers for a range of times, by the cost model of section 4.
//!
//! Asking the model costs more than drawing a short path. So it is asked once for all the times
//! whose mean numbers of uniformization's steps lie between the same two powers of two.

use super::tables::most_series_bytes;
use crate::base::Limits;
use crate::bridges::Method;
use crate::chain::Chain;
use crate::cost::{Calibration, CostModel, JobSize, Workload, search_seconds};
use crate::num::series_terms;
use crate::samplers::{Sampler, TableCosts};

/// A table's cost is spread over this many draws. The number that will follow is not known, and
/// the number so far may not sway a path.
const EXPECTED_DRAWS: f64 = 100.0;
/// With fewer steps than this in a path, uniformization's rate will do for the rate of jumps.
const FEW_STEPS: f64 = 8.0;
/// The ranges are counted in 64 bits.
const MOST_STEPS: f64 = 1e18;
/// A path that may have more jumps than this needs its size checked before it is drawn.
const MOST_UNCHECKED_JUMPS: f64 = 1e6;
/// A step in a run of virtual ones costs this share of another.
const VIRTUAL_SHARE: f64 = 0.1;
/// Rejection may spend this share of a path's cost by the tables, if that buys a few attempts.
const REJECTION_SHARE: f64 = 0.5;
const FEWEST_ATTEMPTS: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct RangePlan {
    /// The end of the range. All but the first range begin at half of it.
    pub longest: f64,
    /// A bound on the mean jumps of a forward path.
    pub most_jumps: f64,
    /// The jumps that rejection may draw before any table is used. An attempt counts as one more.
    pub rejection_budget: f64,
    /// Whether direct sampling comes next, for the bridges that it can do accurately.
    pub tries_direct: bool,
    /// The sampler for the rest, if kept tables can serve it.
    pub fallback: Option<Sampler>,
    /// The least limit on memory under which the series of every bridge in the range may be kept.
    pub series_bytes: f64,
}

/// The plans so far, by range.
#[derive(Default)]
pub struct RangePlans(Vec<Option<RangePlan>>);

impl RangePlans {
    /// `None` if the path may be very long.
    #[inline]
    pub fn get(
        &mut self,
        chain: &Chain,
        method: Method,
        costs: &Calibration,
        time: f64,
    ) -> Option<&RangePlan> {
        let steps = Some(chain.mean_steps(time)).filter(|&steps| steps < MOST_STEPS)?;
        let range = (u64::BITS - (steps as i64).leading_zeros()) as usize;
        if self.0.len() <= range {
            self.0.resize(range + 1, None);
        }
        let new = || RangePlan::new(chain, method, costs, (1_u64 << range) as f64);
        Some(&*self.0[range].get_or_insert_with(new))
            .filter(|plan| plan.most_jumps <= MOST_UNCHECKED_JUMPS)
    }
}

impl RangePlan {
    #[cold]
    fn new(chain: &Chain, method: Method, costs: &Calibration, most_steps: f64) -> Self {
        let longest = (most_steps / chain.uniformization_rate).min(f64::MAX);
        let most_jumps =
            if most_steps <= FEW_STEPS { most_steps } else { chain.jump_rate_bound() * longest };
        let plan = Self {
            longest,
            most_jumps,
            rejection_budget: 0.0,
            tries_direct: false,
            fallback: None,
            series_bytes: most_series_bytes(chain, most_steps),
        };
        match method {
            Method::Auto => plan.cheapest(chain, costs, most_steps),
            Method::Rejection => Self { fallback: Some(Sampler::Rejection), ..plan },
            Method::Direct => Self { tries_direct: true, ..plan },
            Method::Uniformization => Self { fallback: Some(Sampler::Uniformization), ..plan },
            Method::Bisection => plan,
        }
    }

    /// Whether every bridge in the range goes to uniformization, with no further check.
    #[inline]
    pub fn is_uniformization(&self, limits: &Limits) -> bool {
        self.fallback == Some(Sampler::Uniformization)
            && self.rejection_budget == 0.0
            && !self.tries_direct
            && self.series_bytes <= limits.memory_limit
    }

    fn cheapest(self, chain: &Chain, costs: &Calibration, most_steps: f64) -> Self {
        // Alias tables change the path for a seed, and could not be made alike for every time.
        let model = CostModel::new(chain, costs).without_alias_tables();
        // The middle of the range stands for all of it.
        let [steps, jumps] = [most_steps, self.most_jumps].map(|most| (0.75 * most).max(1.0));
        let work = Workload {
            paths: EXPECTED_DRAWS,
            steps: EXPECTED_DRAWS * steps.min(jumps + VIRTUAL_SHARE * steps),
            jumps: EXPECTED_DRAWS * jumps,
            terms: series_terms(steps, 1),
            share: 1.0,
        };
        let size = JobSize { longest: self.longest, n_endpoints: 1, n_times: work.paths as usize };
        let times = (self.longest, size.squaring_from(chain));
        let tables = TableCosts::new(&model, work, times, 1, 1.0);

        let seconds = REJECTION_SHARE * tables.cost().total() / EXPECTED_DRAWS;
        // A large chain's bounds come from far states that a path seldom meets. They overstate
        // the attempts, and the tables too, which may need only a search of the states.
        let (seconds, attempt) = if chain.is_compact() {
            (seconds, model.attempt(jumps, true))
        } else {
            (seconds.min(search_seconds(chain)), model.attempt(1.0, true))
        };
        let is_worth_trying = seconds >= FEWEST_ATTEMPTS * attempt;
        let per_jump = model.attempt(1.0, true) / 2.0;
        Self {
            rejection_budget: if is_worth_trying { seconds / per_jump } else { 0.0 },
            tries_direct: tables.tries_direct(),
            fallback: Some(tables.fallback(self.longest)),
            ..self
        }
    }
}

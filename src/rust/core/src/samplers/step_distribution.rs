//! Step 1 of Algorithm 5 for one path at a time, by inversion of equation 2.9.
//!
//! The series is summed only until its remaining terms cannot change the count that the uniform
//! number picks. So the count is that of the whole series, however much of it was kept.

use crate::base::{Limits, Result};
use crate::chain::{Chain, State};
use crate::expm::Series;
use crate::num::{Poisson, Weight};

/// More than the rounding of all the terms that are still to be added.
const ROUNDING: f64 = 1.0 + 1e-9;

/// What has been summed of the last bridge to one endpoint.
pub struct StepDistribution {
    bridge: (State, f64),
    /// The joint probability of the endpoint and of at most each count, up to that of `poisson`.
    sums: Vec<f64>,
    poisson: Poisson<f64>,
    /// The last sum is the least that the whole can be, and this is the most.
    most: f64,
}

impl StepDistribution {
    pub fn new() -> Self {
        Self { bridge: (0, f64::NAN), sums: Vec::new(), poisson: Poisson::new(0.0, 0.0), most: 0.0 }
    }

    pub fn bytes(&self) -> usize {
        self.sums.capacity() * size_of::<f64>()
    }

    /// The count at the quantile `u`. `None`, whatever `u` is, if the endpoint's probability is too
    /// small for doubles.
    #[inline]
    pub fn quantile(
        &mut self,
        u: f64,
        chain: &Chain,
        series: &mut Series<f64>,
        bridge @ (_, time): (State, f64),
        limits: &Limits,
    ) -> Result<Option<usize>> {
        if bridge != self.bridge {
            self.sums.clear();
            (self.bridge, self.poisson) = (bridge, Poisson::new(chain.uniformization_rate, time));
        }
        loop {
            if let Some(&least) = self.sums.last() {
                if least > f64::TRUSTED {
                    // The first counts are the likeliest, or else the path costs more than this.
                    let index = self.sums.iter().take_while(|&&sum| sum <= u * least).count();
                    if self.sums[index] > u * self.most {
                        return Ok(Some(self.poisson.count - self.sums.len() + index));
                    }
                } else if least == self.most {
                    return Ok(None);
                }
            }
            self.add_terms(chain, series, limits)?;
        }
    }

    /// Adds four terms, and goes on until the rest have a bound.
    #[inline(never)]
    fn add_terms(
        &mut self,
        chain: &Chain,
        series: &mut Series<f64>,
        limits: &Limits,
    ) -> Result<()> {
        let (from, mean) = (self.bridge.0, chain.mean_steps(self.bridge.1));
        let n_blocks = (mean as usize + 1).saturating_sub(self.poisson.count) / 4 + 1;
        // All that can fail comes first, so that the sums are still whole after an interrupt.
        limits.tick(4 * n_blocks)?;
        limits.reserve(&mut self.sums, 4 * n_blocks)?;
        if series.n_rows() < self.poisson.count + 4 * n_blocks {
            series.extend_to(chain, self.poisson.count + 4 * n_blocks, limits)?;
        }
        let (mut total, mut poisson) = (self.sums.last().copied().unwrap_or(0.0), self.poisson);
        for _ in 0..n_blocks {
            let first = poisson.count;
            let mut sums = poisson.next_four();
            for (k, sum) in (first..).zip(&mut sums) {
                total += *sum * series.at(k, from);
                *sum = total;
            }
            self.sums.extend(sums);
        }
        self.poisson = poisson;
        let is_whole = poisson.is_spent(mean, 1.0, total);
        self.most = if is_whole { total } else { (total + poisson.tail(mean)) * ROUNDING };
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Stream;
    use crate::chain::EndLikelihood;
    use crate::expm::{EitherSum, EndSeries};
    use crate::num::pick;
    use crate::testing::random_chain;

    #[test]
    fn the_count_is_that_of_the_whole_series() {
        let (limits, mut n_compared) = (Limits::new(&|_| false, 1e9, 1), 0);
        for seed in 0..200 {
            let (chain, mut stream) = (random_chain(seed), Stream::new(seed, 2, 0));
            let time = 1e-3 * 1e6f64.powf(stream.uniform()) / chain.uniformization_rate;
            let mut end = EndSeries::new(&chain, EndLikelihood::single(1));
            if !end.reach.allows(0, time) {
                continue;
            }
            let EitherSum::Double(sum) = end.sum(&chain, 0, time, &limits).unwrap() else {
                continue;
            };
            let mut kept = StepDistribution::new();
            for u in (0..50).map(|_| 1.0 - stream.uniform().powi(3)).filter(|&u| u < 1.0 - 1e-9) {
                let whole = pick(end.doubles.terms(&chain, 0, time, sum.terms), u * sum.total);
                for steps in [&mut kept, &mut StepDistribution::new()] {
                    let count = steps.quantile(u, &chain, &mut end.doubles, (0, time), &limits);
                    assert_eq!(count, Ok(Some(whole as usize)));
                }
                n_compared += 1;
            }
        }
        assert!(n_compared > 4000, "only {n_compared} counts were compared");
    }
}

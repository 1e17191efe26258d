//! Compares the number of jumps at each site between two halves of a run, as split R-hat does.
//!
//! Pooling the sites lets a long sequence be checked after few sweeps.

use super::sampler::SiteSampler;
use crate::base::{Limits, Result};

/// Sums over the sites, which are 0 if a half has fewer than two sweeps.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mixing {
    /// The sweeps in each half.
    pub half: f64,
    /// The variance within a half, and its square.
    pub within: f64,
    pub within_squared: f64,
    /// The second half's mean minus the first's, and its square.
    pub shift: f64,
    pub shift_squared: f64,
}

pub struct Monitor {
    first: usize,
    half: usize,
    /// For each site, the sum of its jumps in each half, and the sum of their squares in both.
    sums: Vec<[f64; 3]>,
}

impl Monitor {
    pub const SITE_BYTES: f64 = size_of::<[f64; 3]>() as f64;

    /// It watches the end of a run of `total` sweeps, from the middle of the burn-in.
    pub fn new(n_sites: usize, burnin: usize, total: usize, limits: &Limits) -> Result<Self> {
        let half = (total - burnin / 2) / 2;
        let sums = limits.filled(if half < 2 { 0 } else { n_sites }, [0.0; 3])?;
        Ok(Self { first: total - 2 * half, half, sums })
    }

    pub fn record(&mut self, sweep: usize, sampler: &SiteSampler, limits: &Limits) -> Result<()> {
        if sweep < self.first || self.sums.is_empty() {
            return Ok(());
        }
        for (sites, jumps) in sampler.jumps_by_site() {
            let half = usize::from(sweep >= self.first + self.half);
            limits.tick(sites.len())?;
            for (sums, jumps) in self.sums[sites].iter_mut().zip(jumps.map(f64::from)) {
                sums[half] += jumps;
                sums[2] += jumps * jumps;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Mixing {
        let half = self.half as f64;
        let mut mixing = Mixing { half, ..Mixing::default() };
        for [first, second, squares] in self.sums {
            let about_means = squares - (first * first + second * second) / half;
            let (within, shift) =
                (about_means.max(0.0) / (2.0 * half - 2.0), (second - first) / half);
            mixing.within += within;
            mixing.within_squared += within * within;
            mixing.shift += shift;
            mixing.shift_squared += shift * shift;
        }
        mixing
    }
}

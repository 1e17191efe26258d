//! Likelihoods and expectations for the edges that share a chain, an observation type and an end.

use crate::base::{Limits, Result};
use crate::chain::{Chain, EndLikelihood, State};
use crate::expm::{Conditioned, ExpectedStats, Solver};
use crate::forest::ObservationType;
use crate::num::Extended;

/// The expected number of paths in each of some states.
pub type Posterior = Vec<(State, f64)>;

/// As a `Conditioned`, for any observation type.
#[expect(clippy::large_enum_variant, reason = "the large one is the usual one")]
pub enum EdgeSolver<'a> {
    AnyPath(Conditioned<'a>),
    Restricted {
        chain: &'a Chain,
        obstype: ObservationType,
        observed: EndLikelihood,
        ends: Posterior,
    },
}

impl<'a> EdgeSolver<'a> {
    pub fn new(
        solver: &'a Solver,
        obstype: ObservationType,
        observed: EndLikelihood,
        limits: &'a Limits,
    ) -> Self {
        match obstype {
            ObservationType::AnyPath if solver.chain.n_rates() == 0 => {
                Self::new(solver, ObservationType::NoJump, observed, limits)
            }
            ObservationType::AnyPath => Self::AnyPath(Conditioned::new(solver, observed, limits)),
            _ => Self::Restricted { chain: solver.chain, obstype, observed, ends: Vec::new() },
        }
    }

    #[inline]
    pub fn likelihood(&mut self, from: State, time: f64) -> Result<Extended> {
        match self {
            Self::AnyPath(conditioned) => conditioned.likelihood(from, time),
            Self::Restricted { chain, obstype, observed, .. } => {
                let ends = obstype.ends(chain, from, time);
                Ok(ends.map(|(to, weight)| weight * observed.weight(to)).sum::<Extended>()
                    * observed.scale)
            }
        }
    }

    #[inline]
    pub fn add_bridges(
        &mut self,
        starts: &[(State, f64)],
        time: f64,
        mut stats: Option<&mut ExpectedStats>,
    ) -> Result<()> {
        let (chain, obstype, observed, ends) = match self {
            Self::AnyPath(conditioned) => return conditioned.add_bridges(starts, time, stats),
            Self::Restricted { chain, obstype, observed, ends } => (chain, obstype, observed, ends),
        };
        for &(from, paths) in starts {
            let joint =
                obstype.ends(chain, from, time).map(|(to, w)| (to, w * observed.weight(to)));
            let total: Extended = joint.clone().map(|(_, joint)| joint).sum();
            for (to, joint) in joint.filter(|(_, joint)| !joint.is_zero()) {
                let paths = paths * (joint / total).to_f64();
                ends.push((to, paths));
                if let Some(stats) = &mut stats {
                    stats.dwell[from as usize] += paths * time;
                    if let Some(index) = chain.rate_index(from, to) {
                        stats.jumps[index] += paths;
                    }
                }
            }
        }
        Ok(())
    }

    /// The ends of all added bridges. A state may come more than once.
    pub fn adjoint_pass(&mut self, stats: Option<&mut ExpectedStats>) -> Result<Posterior> {
        match self {
            Self::AnyPath(conditioned) => conditioned.adjoint_pass(stats),
            Self::Restricted { ends, .. } => Ok(std::mem::take(ends)),
        }
    }
}

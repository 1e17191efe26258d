//! The way along edges of one chain and one passage, to one target.

use crate::State;
use crate::chain::Chain;
use crate::exact::{Flow, Solver, Totals};
use crate::failure::Result;
use crate::forest::Passage;
use crate::numerics::Wide;
use crate::target::Target;
use crate::watch::Watch;

/// The expected number of paths in each of some states.
pub type Law = Vec<(State, f64)>;

/// As a `Flow`, for any passage.
#[expect(clippy::large_enum_variant, reason = "the large one is the usual one")]
pub enum Crossing<'a> {
    Free(Flow<'a>),
    Bound { chain: &'a Chain, passage: Passage, target: Target, ends: Law },
}

impl<'a> Crossing<'a> {
    pub fn new(solver: &'a Solver, passage: Passage, target: Target, watch: &'a Watch) -> Self {
        match passage {
            Passage::Free if solver.chain.n_edges() == 0 => {
                Self::new(solver, Passage::Held, target, watch)
            }
            Passage::Free => Self::Free(Flow::new(solver, target, watch)),
            _ => Self::Bound { chain: solver.chain, passage, target, ends: Vec::new() },
        }
    }

    #[inline]
    pub fn likelihood(&mut self, from: State, time: f64) -> Result<Wide> {
        match self {
            Self::Free(flow) => flow.likelihood(from, time),
            Self::Bound { chain, passage, target, .. } => {
                let ends = passage.ends(chain, from, time);
                Ok(ends.map(|(to, weight)| weight * target.weight(to)).sum::<Wide>() * target.scale)
            }
        }
    }

    #[inline]
    pub fn send(
        &mut self,
        starts: &[(State, f64)],
        time: f64,
        mut totals: Option<&mut Totals>,
    ) -> Result<()> {
        let (chain, passage, target, ends) = match self {
            Self::Free(flow) => return flow.send(starts, time, totals),
            Self::Bound { chain, passage, target, ends } => (chain, passage, target, ends),
        };
        for &(from, paths) in starts {
            let joint = passage.ends(chain, from, time).map(|(to, w)| (to, w * target.weight(to)));
            let total: Wide = joint.clone().map(|(_, joint)| joint).sum();
            for (to, joint) in joint.filter(|(_, joint)| !joint.is_zero()) {
                let paths = paths * (joint / total).to_f64();
                ends.push((to, paths));
                if let Some(totals) = &mut totals {
                    totals.dwell[from as usize] += paths * time;
                    if let Some(edge) = chain.edge(from, to) {
                        totals.jumps[edge] += paths;
                    }
                }
            }
        }
        Ok(())
    }

    /// The ends of all that was sent. A state may come more than once.
    pub fn sweep(&mut self, totals: Option<&mut Totals>) -> Result<Law> {
        match self {
            Self::Free(flow) => flow.sweep(totals),
            Self::Bound { ends, .. } => Ok(std::mem::take(ends)),
        }
    }
}

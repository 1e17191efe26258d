//! A target's series in doubles, and again in wide numbers for the bridges that underflow.

use std::sync::Arc;

use super::{Law, Series, Weight, Wide};
use crate::State;
use crate::chain::Chain;
use crate::failure::Result;
use crate::target::{Reach, Target};
use crate::watch::Watch;

/// With fewer expected steps than this, the weight of one step may underflow.
const FEWEST_PLAIN_STEPS: f64 = 1e-100;

#[derive(Clone, Copy, Debug)]
pub enum StepLaw {
    Plain(Law<f64>),
    Wide(Law<Wide>),
}

impl StepLaw {
    pub fn total(&self) -> Wide {
        match self {
            Self::Plain(law) => law.total.into(),
            Self::Wide(law) => law.total,
        }
    }
}

pub struct Arrival {
    pub target: Target,
    pub reach: Arc<Reach>,
    pub plain: Series<f64>,
    wide: Option<Series<Wide>>,
}

impl Arrival {
    pub fn new(chain: &Chain, target: Target) -> Self {
        let reach = Arc::new(Reach::new(chain, &target.states));
        Self { plain: Series::new(chain, &target, &reach), wide: None, target, reach }
    }

    /// The series behind any `StepLaw::Wide` of this arrival.
    pub fn wide(&self) -> &Series<Wide> {
        self.wide.as_ref().expect("a wide law has built the wide series")
    }

    #[inline]
    pub fn may_be_plain(chain: &Chain, time: f64) -> bool {
        time == 0.0 || chain.clock * time > FEWEST_PLAIN_STEPS
    }

    /// The law of the steps of a bridge that is possible.
    #[inline]
    pub fn law(&mut self, chain: &Chain, from: State, time: f64, watch: &Watch) -> Result<StepLaw> {
        let distance = self.reach.distance(from);
        if Self::may_be_plain(chain, time) {
            let law = self.plain.law(chain, from, distance, time, watch)?;
            if law.total > f64::TRUSTED {
                return Ok(StepLaw::Plain(law));
            }
        }
        let wide = self.wide.get_or_insert_with(|| Series::new(chain, &self.target, &self.reach));
        wide.law(chain, from, distance, time, watch).map(StepLaw::Wide)
    }
}

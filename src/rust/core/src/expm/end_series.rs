//! An endpoint's series in doubles, and again in extended-range numbers for the bridges that
//! underflow.

use std::sync::Arc;

use super::series::{Series, SeriesSum};
use crate::base::{Limits, Result};
use crate::chain::{Chain, EndLikelihood, Reach, State};
use crate::num::{Extended, Weight};

/// With fewer expected steps than this, the weight of one step may underflow.
const FEWEST_DOUBLE_STEPS: f64 = 1e-100;

#[derive(Clone, Copy, Debug)]
pub enum EitherSum {
    Double(SeriesSum<f64>),
    Extended(SeriesSum<Extended>),
}

/// Evaluates `$body` with `$sum` and `$series` bound to a sum and the series of its precision.
macro_rules! in_precision {
    ($end_series:expr, $either:expr, |$series:ident, $sum:ident| $body:expr) => {
        match ($either, &$end_series.doubles) {
            (EitherSum::Double($sum), $series) => $body,
            (EitherSum::Extended($sum), _) => {
                let $series = $end_series.extended();
                $body
            }
        }
    };
}
pub(crate) use in_precision;

impl EitherSum {
    pub fn total(&self) -> Extended {
        match self {
            Self::Double(sum) => sum.total.into(),
            Self::Extended(sum) => sum.total,
        }
    }
}

pub struct EndSeries {
    pub endpoint: EndLikelihood,
    pub reach: Arc<Reach>,
    pub doubles: Series<f64>,
    extended: Option<Series<Extended>>,
}

impl EndSeries {
    pub fn new(chain: &Chain, endpoint: EndLikelihood) -> Self {
        let reach = Arc::new(Reach::new(chain, &endpoint.states));
        Self { doubles: Series::new(chain, &endpoint, &reach), extended: None, endpoint, reach }
    }

    pub fn bytes(&self) -> usize {
        self.doubles.bytes() + self.extended.as_ref().map_or(0, Series::bytes)
    }

    /// The series behind any `EitherSum::Extended` that `sum` has given.
    pub fn extended(&self) -> &Series<Extended> {
        self.extended.as_ref().expect("an extended sum has built its series")
    }

    #[inline]
    pub fn fits_doubles(chain: &Chain, time: f64) -> bool {
        time == 0.0 || chain.mean_steps(time) > FEWEST_DOUBLE_STEPS
    }

    /// The distribution of the steps of a bridge that is possible.
    #[inline]
    pub fn sum(
        &mut self,
        chain: &Chain,
        from: State,
        time: f64,
        limits: &Limits,
    ) -> Result<EitherSum> {
        let distance = self.reach.distance(from);
        if Self::fits_doubles(chain, time) {
            let sum = self.doubles.sum(chain, from, distance, time, limits)?;
            if sum.total > f64::TRUSTED {
                return Ok(EitherSum::Double(sum));
            }
        }
        let extended =
            self.extended.get_or_insert_with(|| Series::new(chain, &self.endpoint, &self.reach));
        extended.sum(chain, from, distance, time, limits).map(EitherSum::Extended)
    }
}

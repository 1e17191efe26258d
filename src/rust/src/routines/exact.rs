//! The verbs that give exact values.

use extendr_api::prelude::{Robj, extendr, extendr_module};

use crate::buffers::{Buffer, list, vector};
use crate::call::{Limits, call};
use crate::given::Given;
use crate::question::Asked;
use crate::rates::Rates;

#[extendr]
fn rs_log_likelihood(rates: Rates, given: Given, asked: Asked, limits: Limits) -> Robj {
    call(limits, |_, watch| {
        let ((forest, model), (layers, count)) = (given.problem(&rates, watch)?, asked.layers()?);
        watch.afford(8.0 * count)?;
        let mut sums = Buffer::zeros(count as usize, watch)?;
        forest.log_likelihood(&model, &layers, sums.slice(), watch)?;
        Ok(sums.finish())
    })
}

// The jumps and the dwell, and then any score: its log-likelihood, roots and slopes.
#[extendr]
fn rs_expect(rates: Rates, given: Given, asked: Asked, limits: Limits) -> Robj {
    call(limits, |_, watch| {
        let (forest, model) = given.problem(&rates, watch)?;
        let ([jumps, dwell], score) =
            asked.answer(model.n_states(), watch, |question, tally| {
                forest.expect(&model, question, tally, watch)
            })?;
        if !asked.question()?.is_scored {
            return list([jumps, dwell]);
        }
        list([
            jumps,
            dwell,
            vector([score.log_likelihood])?,
            vector(score.roots)?,
            vector(score.slopes)?,
        ])
    })
}

extendr_module! {
    mod exact;
    fn rs_log_likelihood;
    fn rs_expect;
}

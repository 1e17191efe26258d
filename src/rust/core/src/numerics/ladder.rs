//! Transition matrices for the times h, 2h, 4h, ..., by repeated squaring.
//!
//! Any time is a sum of some of these and a rest below h, so the cost grows only with the
//! logarithm of the fastest rate. Nothing is subtracted, so small entries stay accurate.

use std::sync::Arc;

use super::{Law, Series, Square, Wide};
use crate::State;
use crate::chain::Chain;
use crate::exact::Totals;
use crate::failure::{Cause, Result, require};
use crate::target::{Reach, Target};
use crate::watch::Watch;

/// h is at most this share of the clock's mean wait, and of the shortest time over the number of
/// states. A bridge takes fewer than `clock * time + states` steps on average, however rare its
/// end, so a stretch of length h holds under 1/32 of a step...
const FINENESS: f64 = 1.0 / 64.0;
/// ...and this many with a probability below 1e-26.
const TERMS: u32 = 12;

pub struct Rung {
    pub length: f64,
    /// The probability of no jump, by state.
    pub still: Vec<Wide>,
    /// The probability of each end after at least one jump. It is kept apart from `still`,
    /// against which it could be rounded away.
    pub moved: Square,
}

impl Rung {
    #[inline]
    pub fn prob(&self, from: usize, to: usize) -> Wide {
        if from == to { self.moved[(from, to)] + self.still[from] } else { self.moved[(from, to)] }
    }

    fn matrix(&self) -> Square {
        let mut matrix = self.moved.clone();
        self.still.iter().enumerate().for_each(|(i, &still)| matrix[(i, i)] += still);
        matrix
    }

    fn doubled(&self, chain: &Chain, watch: &Watch) -> Result<Self> {
        let (n, length) = (chain.n_states(), 2.0 * self.length);
        let mut moved = Square::zeros(n);
        moved.add_product(&self.moved, &self.moved, watch)?;
        let mut still = Vec::with_capacity(n);
        for (i, &exit) in chain.exits.iter().enumerate() {
            let row = moved.row_mut(i);
            for (j, entry) in row.iter_mut().enumerate() {
                *entry += self.moved[(i, j)] * (self.still[i] + self.still[j]);
            }
            // An error in a row's sum would double with each rung, so the sum is set right.
            let hazard = exit * length;
            let sum: Wide = row.iter().copied().sum();
            if hazard > 1e-100 {
                let correction = Wide::from(-(-hazard).exp_m1()) / sum;
                row.iter_mut().for_each(|entry| *entry = *entry * correction);
            }
            let squared = self.still[i] * self.still[i];
            still.push(if hazard < 32.0 { Wide::exp(-hazard) } else { squared });
        }
        Ok(Self { length, still, moved })
    }
}

pub struct Ladder {
    pub rungs: Vec<Rung>,
    /// The chain with twins, and its series for each ordinary end, from which the lowest rung comes.
    pub twins: Chain,
    pub base: Vec<Series<Wide>>,
}

/// A time split into rungs and a rest, with the probability of a target at each boundary.
pub struct Descent {
    pub time: f64,
    /// In the order of time: each rung, and the probability of the target from its end.
    pub legs: Vec<(usize, Vec<Wide>)>,
    pub rest: f64,
    /// The series for the target, which covers the rest.
    pub series: Series<Wide>,
    pub rest_laws: Vec<Law<Wide>>,
    /// The probability of the target from each state at time 0.
    pub probs: Vec<Wide>,
}

fn short_series(chain: &Chain, target: &Target, watch: &Watch) -> Result<Series<Wide>> {
    let mut series = Series::new(chain, target, &Arc::new(Reach::new(chain, &target.states)));
    series.extend_to(chain, TERMS as usize, watch)?;
    Ok(series)
}

impl Ladder {
    fn n_rungs(chain: &Chain, longest: f64) -> f64 {
        (chain.clock * longest / FINENESS).max(2.0).log2() + 1.0
    }

    /// Roughly the memory of a ladder and of its expectations.
    pub fn bytes(chain: &Chain, longest: f64) -> f64 {
        let matrices = 2.0 * (Self::n_rungs(chain, longest) + 2.0 + f64::from(TERMS));
        matrices * (chain.n_states().pow(2) * size_of::<Wide>()) as f64
    }

    /// Roughly how long `new` takes.
    pub fn seconds(chain: &Chain, longest: f64) -> f64 {
        let (n, edges) = (chain.n_states() as f64, chain.n_edges() as f64);
        let rungs = Self::n_rungs(chain, longest);
        // Products of sparse chains often leave the range of doubles.
        let product = if n > 8.0 && edges > 4.0 * n { 0.1 } else { 1.5 };
        1e-9 * (70.0 * n * (edges + 2.0 * n) + rungs * (200.0 + (15.0 + product * n) * n * n))
    }

    /// A ladder for the times from `shortest` to `longest`.
    pub fn new(chain: &Chain, shortest: f64, longest: f64, watch: &Watch) -> Result<Self> {
        let n = chain.n_states();
        let bound = FINENESS * chain.clock.recip().min(shortest / n as f64);
        // A power of two, so that times split without rounding.
        let length = bound.log2().floor().exp2();
        require(length > 0.0, Cause::OutOfRange)?;
        watch.afford_work(1e9 * Self::seconds(chain, longest))?;
        watch.afford(Self::bytes(chain, longest))?;

        let twins = chain.with_twins();
        let base = chain.states().map(|end| short_series(&twins, &Target::single(end), watch));
        let mut ladder = Self { rungs: Vec::new(), base: base.collect::<Result<_>>()?, twins };
        let mut moved = Square::zeros(n);
        for from in chain.states() {
            for to in chain.states() {
                moved[(from as usize, to as usize)] = ladder.base[to as usize]
                    .partial_law(&ladder.twins, n as State + from, length, TERMS)
                    .total;
            }
            watch.tick(n * TERMS as usize)?;
        }
        let still = chain.exits.iter().map(|exit| Wide::exp(-exit * length)).collect();
        let mut top = Rung { length, still, moved };
        while 2.0 * top.length <= longest {
            let next = top.doubled(chain, watch)?;
            ladder.rungs.push(std::mem::replace(&mut top, next));
        }
        ladder.rungs.push(top);
        Ok(ladder)
    }

    /// The law of the steps of a path on the lowest rung that has jumped.
    pub fn base_law(&self, from: usize, to: usize) -> Law<Wide> {
        Law { total: self.rungs[0].moved[(from, to)], terms: TERMS }
    }

    pub fn descend(
        &self,
        chain: &Chain,
        target: &Target,
        time: f64,
        watch: &Watch,
    ) -> Result<Descent> {
        let n = chain.n_states();
        let mut legs = Vec::new();
        let mut rest = time;
        for (level, rung) in self.rungs.iter().enumerate().rev() {
            if rest >= rung.length {
                rest -= rung.length;
                legs.push((level, Vec::new()));
            }
        }
        let series = short_series(chain, target, watch)?;
        let rest_laws: Vec<_> =
            chain.states().map(|from| series.partial_law(chain, from, rest, TERMS)).collect();
        let mut probs: Vec<Wide> = rest_laws.iter().map(|law| law.total).collect();
        for (level, after) in legs.iter_mut().rev() {
            let rung = &self.rungs[*level];
            let before = (0..n).map(|i| (0..n).map(|j| rung.prob(i, j) * probs[j]).sum()).collect();
            *after = std::mem::replace(&mut probs, before);
            watch.tick(n * n)?;
        }
        Ok(Descent { time, legs, rest, series, rest_laws, probs })
    }

    /// Carries paths through a descent, as `Series::sweep` does, and returns their ends. Their
    /// use of each rung is noted in `totals`, for `settle`.
    pub fn sweep(
        &self,
        chain: &Chain,
        descent: &Descent,
        mut flux: Vec<Wide>,
        mut totals: Option<&mut Totals>,
        watch: &Watch,
    ) -> Result<Vec<(State, f64)>> {
        let n = chain.n_states();
        for (level, after) in &descent.legs {
            if let Some(totals) = &mut totals {
                totals.rungs.resize_with(self.rungs.len(), || Square::zeros(n));
                for (i, &here) in flux.iter().enumerate().filter(|(_, here)| !here.is_zero()) {
                    let row = totals.rungs[*level].row_mut(i);
                    row.iter_mut().zip(after).for_each(|(sum, &after)| *sum += here * after);
                }
            }
            let rung = &self.rungs[*level];
            let mut next: Vec<Wide> =
                flux.iter().zip(&rung.still).map(|(&x, &still)| x * still).collect();
            rung.moved.add_rows(&flux, &mut next);
            flux = next;
            watch.tick(n * n)?;
        }
        let mut rest_flux = Vec::new();
        for (from, weight) in chain.states().zip(flux) {
            descent.series.inject(
                chain,
                &mut rest_flux,
                (from, descent.rest),
                TERMS,
                weight,
                watch,
            )?;
        }
        descent.series.sweep(chain, &mut rest_flux, totals, watch)
    }

    /// Turns the noted use of the rungs into jumps and dwell, once for all bridges.
    pub fn settle(&self, chain: &Chain, totals: &mut Totals, watch: &Watch) -> Result<()> {
        let mut uses = std::mem::take(&mut totals.rungs);
        let Some(mut used) = uses.pop() else { return Ok(()) };
        while let Some(mut below) = uses.pop() {
            let back = self.rungs[uses.len()].matrix().transposed();
            below.add_product(&used, &back, watch)?;
            below.add_product(&back, &used, watch)?;
            used = below;
        }
        let mut flux = Vec::new();
        for (to, series) in self.base.iter().enumerate() {
            for from in chain.states() {
                let start = (from, self.rungs[0].length);
                series.inject(
                    &self.twins,
                    &mut flux,
                    start,
                    TERMS,
                    used[(from as usize, to)],
                    watch,
                )?;
            }
            // No path starts from a twin, and the ordinary states keep their indices.
            series.sweep(&self.twins, &mut flux, Some(totals), watch)?;
        }
        Ok(())
    }
}

//! A series that is too long to store, for sums and expectations.
//!
//! It keeps one row in each `stride`, and builds the block of rows after one when they are
//! wanted. So its memory grows with the square root of its length.

use std::sync::Arc;

use super::series::{fewest_terms, overdue_terms};
use super::{Law, Poisson, Series, Weight, Wide};
use crate::State;
use crate::chain::Chain;
use crate::exact::Totals;
use crate::failure::Result;
use crate::target::{Reach, Target};
use crate::watch::Watch;

pub struct LongSeries<W> {
    stride: usize,
    /// The first row of each block that has been come to.
    checkpoints: Vec<Vec<W>>,
    held_bytes: f64,
    /// The last block that was built. Its last row is the first of the next.
    block: Series<W>,
    n_built: usize,
    sum: Option<Sum<W>>,
    sent: Vec<Sent<W>>,
}

/// Equation 2.8 for one time and every start, as far as it has been summed.
struct Sum<W> {
    time: f64,
    poisson: Poisson<W>,
    totals: Vec<W>,
}

/// Paths of one length that wait for the sweep.
struct Sent<W> {
    time: f64,
    starts: Vec<(State, W)>,
    /// The Poisson weights from their first count in each block that is yet to be swept.
    weights: Vec<Poisson<W>>,
}

impl<W: Weight> LongSeries<W> {
    /// For sums of about `terms` terms.
    pub fn new(chain: &Chain, target: &Target, reach: &Arc<Reach>, terms: f64) -> Self {
        let near_work = reach.share(chain, terms) * chain.product_work();
        let is_near = near_work < chain.fast_product_work();
        let block = Series::with_order(chain, target, is_near.then_some(reach));
        Self {
            stride: terms.sqrt() as usize + 1,
            checkpoints: vec![block.values(0).to_vec()],
            held_bytes: 0.0,
            block,
            n_built: 0,
            sum: None,
            sent: Vec::new(),
        }
    }

    /// The work so far, in passes over the whole series.
    pub fn passes(&self) -> usize {
        self.n_built / self.checkpoints.len()
    }

    fn build(&mut self, chain: &Chain, wanted: usize, watch: &Watch) -> Result<()> {
        for index in wanted.min(self.checkpoints.len() - 1)..=wanted {
            self.block.restart(index * self.stride, &self.checkpoints[index]);
            self.block.extend_to(chain, self.stride + 1, watch)?;
            self.n_built += 1;
            if index + 1 == self.checkpoints.len() {
                let row = self.block.values(self.stride);
                self.held_bytes += size_of_val(row) as f64;
                watch.afford(self.held_bytes)?;
                self.checkpoints.push(row.to_vec());
            }
        }
        Ok(())
    }

    /// As `Series::law`. Further starts with the same time cost little.
    fn law(
        &mut self,
        chain: &Chain,
        (from, time): (State, f64),
        distance: usize,
        watch: &Watch,
    ) -> Result<Law<W>> {
        let start = || Sum { time, poisson: Poisson::new(chain.clock, time), totals: Vec::new() };
        let mut sum = self.sum.take().filter(|sum| sum.time == time).unwrap_or_else(start);
        let (mean, position) = (chain.clock * time, self.block.position(from));
        let (fewest_terms, mut ceiling) = (fewest_terms(mean, distance), W::from(1.0));
        loop {
            let (total, terms) = (sum.totals.get(position).copied(), sum.poisson.count);
            let total = total.unwrap_or(W::ZERO);
            if terms >= fewest_terms && sum.poisson.is_spent_under(ceiling, mean, total) {
                self.sum = Some(sum);
                return Ok(Law { total, terms: terms as u32 });
            }
            self.build(chain, terms / self.stride, watch)?;
            if terms >= overdue_terms(fewest_terms) {
                ceiling = self.block.ceiling(chain, from);
            }
            sum.totals.resize(self.block.values(self.stride).len(), W::ZERO);
            for (k, (_, weight)) in (terms % self.stride..self.stride).zip(&mut sum.poisson) {
                let row = self.block.values(k);
                sum.totals.iter_mut().zip(row).for_each(|(total, &entry)| *total += weight * entry);
                watch.tick(row.len())?;
            }
        }
    }

    /// The probability of the target, unless underflow may have spoiled it. Sends `paths` paths
    /// that way, for `sweep`.
    pub fn send(
        &mut self,
        chain: &Chain,
        (from, time): (State, f64),
        distance: usize,
        paths: f64,
        watch: &Watch,
    ) -> Result<Option<Wide>>
    where
        Wide: From<W>,
    {
        let law = self.law(chain, (from, time), distance, watch)?;
        if law.total <= W::TRUSTED {
            return Ok(None);
        }
        if paths > 0.0 {
            if self.sent.last().is_none_or(|sent| sent.time != time) {
                let weights = vec![Poisson::new(chain.clock, time)];
                self.sent.push(Sent { time, starts: Vec::new(), weights });
            }
            let sent = self.sent.last_mut().expect("there is one now");
            sent.starts.push((from, W::from(paths) / law.total));
            let mut poisson = sent.weights[sent.weights.len() - 1];
            while (poisson.count / self.stride + 1) * self.stride < law.terms as usize {
                (poisson.count % self.stride..self.stride).for_each(|_| poisson.advance());
                sent.weights.push(poisson);
                watch.tick(self.stride)?;
            }
        }
        Ok(Some(law.total.into()))
    }

    /// As `Series::sweep`, for all that was sent.
    pub fn sweep(
        &mut self,
        chain: &Chain,
        mut totals: Option<&mut Totals>,
        watch: &Watch,
    ) -> Result<Vec<(State, f64)>> {
        let (mut sent, stride) = (std::mem::take(&mut self.sent), self.stride);
        let counts = sent.iter().filter_map(|sent| sent.weights.last()).map(|last| last.count);
        let Some(last_count) = counts.max() else { return Ok(Vec::new()) };
        let (mut flux, mut carried) = (Vec::new(), Vec::new());
        for index in (0..=last_count / stride).rev() {
            self.build(chain, index, watch)?;
            let last_row = self.block.row(stride);
            flux.clear();
            watch.reserve(&mut flux, last_row.end)?;
            flux.resize(last_row.end, W::ZERO);
            flux[last_row][..carried.len()].copy_from_slice(&carried);
            for Sent { starts, weights, .. } in &mut sent {
                let Some(poisson) = weights.pop_if(|last| last.count / stride == index) else {
                    continue;
                };
                for (k, (_, weight)) in (poisson.count % stride..stride).zip(poisson) {
                    for &(from, paths) in starts.iter() {
                        if let Some(index) = self.block.index(k, from) {
                            flux[index] += weight * paths;
                        }
                    }
                    watch.tick(starts.len())?;
                }
            }
            self.block.carry(chain, &mut flux, totals.as_deref_mut(), watch)?;
            carried = flux[self.block.row(0)].to_vec();
        }
        Ok(self.block.ends(&mut carried))
    }
}

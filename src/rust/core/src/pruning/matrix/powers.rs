//! The powers of uniformization's matrix R, from which each edge's matrix is summed.
//!
//! Every matrix here is held transposed: row `b` has the values of all starts for the end `b`.

use super::shape::Shape;
use crate::base::{Cause, Limits, Result, require};
use crate::chain::Chain;
use crate::num::{Left, Poisson, Quad, Quads, SET, fewest_terms, product, sparse_product};

/// No positive entry of an edge's matrix is smaller.
pub const SMALLEST_ENTRY: f64 = 1e-120;

#[derive(Default)]
pub struct Powers {
    /// The chain's place among those of its component.
    chain: Option<usize>,
    shape: Shape,
    entries: Quads,
    count: usize,
    /// For each number of jumps, the least probability that so many steps lead from a state to
    /// one that is just that far. Empty until it is asked for.
    least_probs: Vec<f64>,
    is_reached: Vec<bool>,
}

impl Powers {
    #[inline]
    pub fn select(&mut self, index: usize, chain: &Chain, limits: &Limits) -> Result<()> {
        if self.chain != Some(index) {
            self.chain = None;
            self.begin(chain, limits)?;
            self.chain = Some(index);
        }
        Ok(())
    }

    fn begin(&mut self, chain: &Chain, limits: &Limits) -> Result<()> {
        self.shape = Shape::new(chain.n_states());
        let (size, stride) = (self.shape.size(), self.shape.stride());
        self.entries.grow_to(2 * size, limits)?;
        self.entries[..2 * size].fill([0.0; 4]);
        let (identity, step) = self.entries.as_flattened_mut().split_at_mut(4 * size);
        for to in chain.states() {
            let row = to as usize * stride;
            (identity[row + to as usize], step[row + to as usize]) = (1.0, chain.stay(to));
            for (from, rate) in chain.incoming.of(to) {
                // A rate that is lost here is still seen to be too small.
                step[row + from as usize] =
                    (rate / chain.uniformization_rate).max(f64::MIN_POSITIVE);
            }
        }
        self.count = 2;
        self.least_probs.clear();
        Ok(())
    }

    pub fn power(&self, exponent: usize) -> &[Quad] {
        &self.entries[exponent * self.shape.size()..][..self.shape.size()]
    }

    /// The first `count` powers, one after another.
    #[inline]
    pub fn first(&mut self, count: usize, limits: &Limits) -> Result<&[Quad]> {
        let (shape, size) = (self.shape, self.shape.size());
        self.entries.grow_to(count * size, limits)?;
        while self.count < count {
            let (known, next) = self.entries.split_at_mut(self.count * size);
            let (step, last) = (&known[size..2 * size], &known[known.len() - size..]);
            sparse_product::<SET>(step, last, shape.width, &mut next[..size]);
            limits.tick(size * shape.states / 4)?;
            self.count += 1;
        }
        Ok(&self.entries[..count * size])
    }

    fn find_least_probs(&mut self, limits: &Limits) -> Result<()> {
        self.is_reached.clear();
        self.is_reached.resize(4 * self.shape.size(), false);
        loop {
            let (jumps, size) = (self.least_probs.len(), self.shape.size());
            self.first(jumps + 1, limits)?;
            let mut low = f64::INFINITY;
            let power = self.entries[jumps * size..][..size].as_flattened();
            for (is_reached, &entry) in self.is_reached.iter_mut().zip(power) {
                if !*is_reached && entry > 0.0 {
                    (*is_reached, low) = (true, low.min(entry));
                }
            }
            if low == f64::INFINITY {
                return Ok(());
            }
            self.least_probs.push(low);
            // No edge can use such a chain, and the next power might underflow.
            if low < SMALLEST_ENTRY {
                return Ok(());
            }
        }
    }

    /// Appends the Poisson weights that make every entry of P(time) accurate. Returns a bound
    /// below those that are positive.
    #[inline]
    pub fn poisson_weights(
        &mut self,
        chain: &Chain,
        time: f64,
        weights: &mut Vec<f64>,
        limits: &Limits,
    ) -> Result<f64> {
        if self.least_probs.is_empty() {
            self.find_least_probs(limits)?;
        }
        let (mean, mut poisson) =
            (chain.mean_steps(time), Poisson::<f64>::new(chain.uniformization_rate, time));
        let (first, fewest) = (weights.len(), fewest_terms(0.0, self.least_probs.len() - 1));
        require(poisson.count == 0, Cause::OutOfRange)?;
        while poisson.count < fewest {
            weights.extend(poisson.next_four());
        }
        let bounds =
            weights[first..].iter().zip(&self.least_probs).map(|(weight, low)| weight * low);
        let floor = bounds.fold(1.0, |floor, bound| if bound < floor { bound } else { floor });
        require(floor >= SMALLEST_ENTRY, Cause::OutOfRange)?;
        while poisson.next_count <= mean + 1.0 || !poisson.is_spent(mean, 1.0, floor) {
            weights.extend(poisson.next_four());
        }
        Ok(floor)
    }

    /// Writes the sum of the powers, each times its weight.
    #[inline]
    pub fn sum(&mut self, weights: &[f64], out: &mut [Quad], limits: &Limits) -> Result<()> {
        let powers = self.first(weights.len(), limits)?;
        product::<SET>(Left::Rows(weights, weights.len()), powers, out.len(), out);
        limits.tick(powers.len())
    }
}

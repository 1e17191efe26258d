//! The Poisson weights of equation 2.8, for any mean.

use std::f64::consts::TAU;

use super::weight::Weight;

/// Doubles skip the counts whose log-probability is below this: far below `Weight::TRUSTED`.
const LOG_NEGLIGIBLE: f64 = -500.0;

/// A sum stops once all its remaining terms together are below its own rounding error.
const TOLERANCE: f64 = f64::EPSILON / 2.0;

/// Terms kept beyond the fewest jumps, so that even tiny expected counts are accurate.
const SPARE_TERMS: usize = 6;

/// No sum stops before this many terms, for a mean number of steps and a distance in jumps.
#[inline]
pub fn fewest_terms(mean: f64, distance: usize) -> usize {
    (distance + SPARE_TERMS).max(mean as usize + 1)
}

/// Yields each count with its probability, for ever.
#[derive(Clone, Copy)]
pub struct Poisson<W> {
    mean: W,
    /// The next count, and its probability.
    pub count: usize,
    pub weight: W,
    /// One more than `count`. Converting it at each step would take as long as the step.
    pub next_count: f64,
}

impl<W: Weight> Poisson<W> {
    #[inline]
    pub fn new(rate: f64, time: f64) -> Self {
        let mean = rate * time;
        let must_skip = W::TRUSTED > W::ZERO && -mean < LOG_NEGLIGIBLE - 100.0;
        let (count, log) = if must_skip { first_worth_a_double(mean) } else { (0, -mean) };
        Self {
            mean: W::from(rate) * time,
            count,
            weight: W::exp(log),
            next_count: (count + 1) as f64,
        }
    }

    #[inline]
    pub fn advance(&mut self) {
        self.weight = self.weight * (self.mean / W::from(self.next_count));
        self.count += 1;
        self.next_count += 1.0;
    }

    /// The rule that ends every series: whether the terms from this count on, which is above
    /// `mean`, are lost in the rounding of `total`. Each is its weight times at most `ceiling`, and
    /// the weights fall faster than a geometric series.
    #[inline]
    pub fn is_spent(&self, mean: f64, ceiling: W, total: W) -> bool {
        let next = self.next_count;
        self.weight * ceiling * next <= (total + W::TRUSTED) * (TOLERANCE * (next - mean))
    }
}

impl Poisson<f64> {
    /// A bound on the probability of this count and all later ones, if it is above `mean`.
    #[inline]
    pub fn tail(&self, mean: f64) -> f64 {
        self.weight * self.next_count / (self.next_count - mean)
    }

    /// The next four probabilities. Only one product waits for the four before.
    #[inline]
    pub fn next_four(&mut self) -> [f64; 4] {
        let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|ahead| self.mean / (self.next_count + ahead));
        let weights = [1.0, a, a * b, a * b * c].map(|ratio| self.weight * ratio);
        self.weight *= (a * b) * (c * d);
        self.count += 4;
        self.next_count += 4.0;
        weights
    }
}

impl<W: Weight> Iterator for Poisson<W> {
    type Item = (usize, W);

    #[inline]
    fn next(&mut self) -> Option<(usize, W)> {
        let item = (self.count, self.weight);
        self.advance();
        Some(item)
    }
}

/// The first count that is not negligible, with its log-probability. It is above 20.
#[cold]
fn first_worth_a_double(mean: f64) -> (usize, f64) {
    let (mut low, mut high) = (20, mean as usize);
    while high - low > 1 {
        let middle = low.midpoint(high);
        if log_probability(middle, mean) < LOG_NEGLIGIBLE { low = middle } else { high = middle }
    }
    (high, log_probability(high, mean))
}

/// By Stirling's series, arranged so that no two large terms cancel.
fn log_probability(count: usize, mean: f64) -> f64 {
    let k = count as f64;
    let stirling = (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * k * k)) / (k * k)) / k;
    (k - mean) - k * ((k - mean) / mean).ln_1p() - 0.5 * (TAU * k).ln() - stirling
}

/// About how many terms a sum takes.
pub fn series_terms(mean: f64, distance: usize) -> f64 {
    mean + 8.3 * mean.sqrt() + 8.0 + distance as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::num::extended::Extended;

    #[test]
    fn weights_sum_to_one_even_where_the_first_underflows() {
        fn total<W: Weight>(mean: f64) -> f64 {
            let counts =
                Poisson::<W>::new(mean, 1.0).take_while(|&(k, _)| k < 50 + 2 * mean as usize);
            counts.map(|(_, weight)| weight).sum::<W>().to_f64()
        }
        for mean in [0.0, 1e-9, 3.0, 599.0, 601.0, 750.0, 1e4, 1e6] {
            assert!((total::<f64>(mean) - 1.0).abs() < 1e-11, "mean {mean}");
            assert!((total::<Extended>(mean) - 1.0).abs() < 1e-9, "mean {mean}");
        }
    }
}

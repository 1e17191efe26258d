//! R of equation 2.7 in a layout for vector instructions, where its pattern has one.

use multiversion::multiversion;

use super::{Panels, Weight};
use crate::chain::Chain;

pub enum Steps {
    Dense(Panels),
    /// The diagonals from `width` below the main one to `width` above, each by row.
    Banded {
        width: usize,
        diagonals: Vec<f64>,
    },
}

impl Steps {
    pub fn dense(chain: &Chain) -> Self {
        let mut panels = Panels::zeros(chain.n_states());
        each_entry(chain, |from, to, step| panels.set(from, to, step));
        Self::Dense(panels)
    }

    /// No jump may be longer than `width`, which is below the number of states.
    pub fn banded(chain: &Chain, width: usize) -> Self {
        let n = chain.n_states();
        let mut diagonals = vec![0.0; (2 * width + 1) * n];
        each_entry(chain, |from, to, step| diagonals[(width + to - from) * n + from] = step);
        Self::Banded { width, diagonals }
    }

    pub fn multiply(&self, vector: &[f64], product: &mut [f64]) {
        match self {
            Self::Dense(panels) => panels.multiply(vector, product),
            Self::Banded { width, diagonals } => {
                multiply_diagonals(*width, diagonals, vector, product)
            }
        }
    }
}

fn each_entry(chain: &Chain, mut visit: impl FnMut(usize, usize, f64)) {
    let per_rate = chain.clock.recip();
    for to in chain.states() {
        visit(to as usize, to as usize, chain.stay(to));
        for (from, rate) in chain.incoming.line(to) {
            visit(from as usize, to as usize, rate * per_rate);
        }
    }
}

/// As with panels, every processor gets the same bits.
#[multiversion(targets("x86_64+avx2"))]
fn multiply_diagonals(width: usize, diagonals: &[f64], vector: &[f64], product: &mut [f64]) {
    let n = vector.len();
    product.fill(0.0);
    for (index, diagonal) in diagonals.chunks_exact(n).enumerate() {
        let (row, column) = (width.saturating_sub(index), index.saturating_sub(width));
        let len = n - row - column;
        let (sums, entries) = (&mut product[row..][..len], &diagonal[row..][..len]);
        let factors = &vector[column..][..len];
        for i in 0..len {
            sums[i] += entries[i] * factors[i];
        }
    }
    for sum in product {
        *sum = sum.flushed();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samplers::{Dice, Stream};
    use crate::testing::random_chain;

    #[test]
    fn diagonals_give_the_bits_of_panels() {
        for seed in 0..50 {
            let (chain, mut stream) = (random_chain(seed), Stream::new(seed, 1, 0));
            let vector: Vec<f64> = chain.states().map(|_| stream.uniform()).collect();
            let layouts = [Steps::dense(&chain), Steps::banded(&chain, vector.len() - 1)];
            let [dense, banded] = layouts.map(|steps| {
                let mut product = vec![1.0; vector.len()];
                steps.multiply(&vector, &mut product);
                product
            });
            assert_eq!(dense, banded);
        }
    }
}

//! Square matrices of wide numbers.

use std::ops::{Index, IndexMut};

use super::{Panels, Wide};
use crate::failure::Result;
use crate::watch::Watch;

#[derive(Clone)]
pub struct Square {
    n: usize,
    entries: Vec<Wide>,
}

impl Square {
    pub fn zeros(n: usize) -> Self {
        Self { n, entries: vec![Wide::ZERO; n * n] }
    }

    /// As `zeros`, for a size that has not been checked.
    pub fn watched_zeros(n: usize, watch: &Watch) -> Result<Self> {
        Ok(Self { n, entries: watch.filled(n * n, Wide::ZERO)? })
    }

    pub fn row(&self, i: usize) -> &[Wide] {
        &self.entries[i * self.n..(i + 1) * self.n]
    }

    pub fn row_mut(&mut self, i: usize) -> &mut [Wide] {
        &mut self.entries[i * self.n..(i + 1) * self.n]
    }

    pub fn transposed(&self) -> Self {
        let n = self.n;
        Self { n, entries: (0..n * n).map(|k| self[(k % n, k / n)]).collect() }
    }

    /// Adds `left * right`, in doubles where they cannot underflow.
    pub fn add_product(&mut self, left: &Self, right: &Self, watch: &Watch) -> Result<()> {
        let n = self.n;
        let is_moderate = |matrix: &Self| matrix.entries.iter().all(|entry| entry.is_moderate());
        let panels = (n > 8 && is_moderate(left) && is_moderate(right)).then(|| {
            let mut panels = Panels::zeros(n);
            right
                .entries
                .iter()
                .enumerate()
                .for_each(|(k, x)| panels.set(k % n, k / n, x.to_f64()));
            panels
        });
        for i in 0..n {
            if let Some(panels) = &panels {
                let row: Vec<f64> = left.row(i).iter().map(|entry| entry.to_f64()).collect();
                let mut product = vec![0.0; n];
                panels.multiply(&row, &mut product);
                self.row_mut(i).iter_mut().zip(product).for_each(|(sum, x)| *sum += x.into());
            } else {
                right.add_rows(left.row(i), self.row_mut(i));
            }
            watch.tick(n * n)?;
        }
        Ok(())
    }

    /// Adds the product of a row vector and this matrix to `sums`.
    pub fn add_rows(&self, weights: &[Wide], sums: &mut [Wide]) {
        for (i, &weight) in weights.iter().enumerate().filter(|(_, weight)| !weight.is_zero()) {
            sums.iter_mut().zip(self.row(i)).for_each(|(sum, &entry)| *sum += weight * entry);
        }
    }
}

impl Index<(usize, usize)> for Square {
    type Output = Wide;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &Wide {
        &self.entries[i * self.n + j]
    }
}

impl IndexMut<(usize, usize)> for Square {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut Wide {
        &mut self.entries[i * self.n + j]
    }
}

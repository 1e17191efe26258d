//! The partial likelihoods of a block's nodes, and their scaling.
//!
//! Each node has a bound below its positive entries. Its columns are scaled only when that bound
//! nears an underflow, and by powers of two, so nothing is ever rounded away.

use std::array::from_fn;

use super::evidence::VectorScaling;
use super::shape::Shape;
use crate::base::{Cause, Limits, Result, require};
use crate::num::{Extended, Quad, Quads};
use crate::pruning::task::Block;

/// No product is formed that could be below this.
const SMALLEST_PRODUCT: f64 = 1e-280;
const UNSET: u32 = u32::MAX;

#[derive(Default)]
pub struct Partials {
    shape: Shape,
    first_node: usize,
    /// The length of a slot, which has a vector for each column.
    len: usize,
    values: Quads,
    /// Each node's slot and bound.
    slots: Vec<(u32, f64)>,
    n_slots: usize,
    spare: Vec<u32>,
    /// What the current tree's columns have been divided by: each, and all of them.
    pub column_scales: Vec<Extended>,
    pub scale: Extended,
    pub is_scaled: bool,
}

impl Partials {
    pub fn reset(&mut self, shape: Shape, block: &Block) {
        (self.shape, self.first_node) = (shape, block.nodes.start);
        (self.len, self.n_slots, self.scale) = (block.columns() * shape.width, 0, Extended::ONE);
        self.slots.clear();
        self.slots.resize(block.nodes.len(), (UNSET, 1.0));
        self.spare.clear();
        self.column_scales.clear();
        self.column_scales.resize(block.columns(), Extended::ONE);
    }

    #[inline]
    pub fn slot(&self, node: usize) -> usize {
        self.slots[node - self.first_node].0 as usize
    }

    #[inline]
    fn start(&self, node: usize) -> usize {
        self.slot(node) * self.len
    }

    #[inline]
    pub fn of(&self, node: usize) -> &[Quad] {
        &self.values[self.start(node)..][..self.len]
    }

    #[inline]
    pub fn of_mut(&mut self, node: usize) -> &mut [Quad] {
        let start = self.start(node);
        &mut self.values[start..][..self.len]
    }

    #[inline]
    pub fn pair(&mut self, read: usize, written: usize) -> (&[Quad], &mut [Quad]) {
        let spans = [read, written].map(|node| self.start(node)..self.start(node) + self.len);
        let [read, written] = self.values.get_disjoint_mut(spans).expect("each node has its slot");
        (read, written)
    }

    #[inline]
    pub fn has(&self, node: usize) -> bool {
        self.slots[node - self.first_node].0 != UNSET
    }

    #[inline]
    pub fn assign(&mut self, node: usize, limits: &Limits) -> Result<()> {
        let slot = self.spare.pop().unwrap_or_else(|| {
            self.n_slots += 1;
            self.n_slots as u32 - 1
        });
        self.slots[node - self.first_node].0 = slot;
        self.values.grow_to(self.n_slots * self.len, limits)
    }

    /// Writes one vector in each of a node's columns.
    #[inline]
    pub fn fill(&mut self, node: usize, vector: &[Quad], own: &VectorScaling) -> Result<()> {
        require(own.floor >= SMALLEST_PRODUCT, Cause::OutOfRange)?;
        match (vector, self.of_mut(node)) {
            (&[quad], columns) => columns.fill(quad),
            (_, columns) => {
                columns.iter_mut().zip(vector.iter().cycle()).for_each(|(a, b)| *a = *b)
            }
        }
        self.slots[node - self.first_node].1 = own.floor;
        self.rescale_all(own.scale);
        Ok(())
    }

    #[inline]
    pub fn rescale_all(&mut self, factor: Extended) {
        if factor != Extended::ONE {
            (self.scale, self.is_scaled) = (self.scale * factor, true);
        }
    }

    /// Lets another node have this one's slot.
    #[inline]
    pub fn release(&mut self, node: usize) {
        self.spare.push(self.slots[node - self.first_node].0);
    }

    /// Rescales up to two nodes' partials, the `factors`, if their product with a matrix could
    /// underflow. `floor` is a bound below the matrix's positive entries. The product will be the
    /// partials of `parent`, whose bound this sets.
    #[inline]
    pub fn prevent_underflow(
        &mut self,
        factors: [Option<usize>; 2],
        parent: usize,
        floor: f64,
    ) -> Result<()> {
        let bound = |partials: &Self| {
            let [a, b] = factors
                .map(|node| node.map_or(1.0, |node| partials.slots[node - partials.first_node].1));
            a * b * floor
        };
        if bound(self) < SMALLEST_PRODUCT {
            factors.into_iter().flatten().for_each(|node| self.normalise(node));
            require(bound(self) >= SMALLEST_PRODUCT, Cause::OutOfRange)?;
        }
        self.slots[parent - self.first_node].1 = bound(self);
        Ok(())
    }

    /// Brings the largest entry of each column near 1, and finds the true bound.
    #[cold]
    fn normalise(&mut self, node: usize) {
        let (start, width) = (self.start(node), self.shape.width);
        let columns = self.values[start..][..self.len].chunks_exact_mut(width);
        let mut floor = [1.0; 4];
        for (column, scale) in columns.zip(&mut self.column_scales) {
            *scale = *scale * normalise(column, &mut floor);
        }
        self.slots[node - self.first_node].1 = floor.into_iter().fold(1.0, f64::min);
        self.is_scaled = true;
    }
}

/// Divides a column by a power of two, which it returns, and lowers `floor` to its positive
/// entries.
#[inline]
fn normalise(column: &mut [Quad], floor: &mut Quad) -> f64 {
    const EXPONENT: u64 = 0x7ff << 52;
    let larger = |a: f64, b: f64| if a > b { a } else { b };
    let most: Quad =
        column.iter().fold([0.0; 4], |most, quad| from_fn(|i| larger(most[i], quad[i])));
    let largest = larger(larger(most[0], most[1]), larger(most[2], most[3]));
    let divisor =
        if largest > 0.0 { 2.0 * f64::from_bits(largest.to_bits() & EXPONENT) } else { 1.0 };
    let factor = divisor.recip();
    for quad in column {
        *quad = quad.map(|value| value * factor);
        let positive = quad.map(|value| if value > 0.0 { value } else { 1.0 });
        *floor = from_fn(|i| if positive[i] < floor[i] { positive[i] } else { floor[i] });
    }
    divisor
}

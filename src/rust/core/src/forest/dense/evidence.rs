//! What was observed at a node, as a vector of doubles.

use super::Shape;
use super::quads::{Quad, Quads};
use crate::failure::Result;
use crate::numerics::Wide;
use crate::target::Target;
use crate::watch::Watch;

/// What goes with the vector.
#[derive(Clone, Copy)]
pub struct Own {
    /// Its least entry that should be positive, and what it was divided by.
    pub floor: f64,
    pub scale: Wide,
    /// Whether it is 1 in every state.
    pub is_blank: bool,
    start: usize,
}

/// The vectors of the targets that have been asked for, each with or without a prior.
#[derive(Default)]
pub struct Vectors {
    known: Vec<Option<Own>>,
    entries: Quads,
}

impl Vectors {
    /// `key` is the same for the same target and prior.
    #[inline]
    pub fn get(
        &mut self,
        key: usize,
        (target, prior): (&Target, Option<&Target>),
        shape: Shape,
        watch: &Watch,
    ) -> Result<(&[Quad], &Own)> {
        if self.known.get(key).is_none_or(Option::is_none) {
            self.add(key, (target, prior), shape, watch)?;
        }
        let own = self.known[key].as_ref().expect("it has been added");
        Ok((&self.entries[own.start..][..shape.width], own))
    }

    fn add(
        &mut self,
        key: usize,
        (target, prior): (&Target, Option<&Target>),
        shape: Shape,
        watch: &Watch,
    ) -> Result<()> {
        let (start, mut floor, mut n_ones) = (self.entries.len(), 1.0_f64, 0);
        self.entries.resize(start + shape.width, watch)?;
        for (state, weight) in target.entries() {
            let weight = prior.map_or(weight, |prior| weight * prior.weight(state));
            self.entries[start..].as_flattened_mut()[state as usize] = weight.to_f64();
            floor = if weight.is_zero() { floor } else { floor.min(weight.to_f64()) };
            n_ones += usize::from(weight == Wide::ONE);
        }
        let scale = prior.map_or(target.scale, |prior| target.scale * prior.scale);
        let is_blank = n_ones == shape.states && scale == Wide::ONE;
        self.known.resize(self.known.len().max(key + 1), None);
        self.known[key] = Some(Own { floor, scale, is_blank, start });
        Ok(())
    }
}

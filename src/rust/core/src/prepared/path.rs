//! One path, as a caller receives it.

use crate::base::{Limits, Result};
use crate::bridges::{ROW_BYTES, check_rows};
use crate::samplers::PathSink;

/// A path that enters `states[i]` at `times[i]`, and stays in its last state until the end.
///
/// The first time is 0. Times never decrease, and each state differs from the one before.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Path {
    /// Rows of the rate matrix, from 0.
    pub states: Vec<u32>,
    /// When each state was entered.
    pub times: Vec<f64>,
}

impl Path {
    pub(crate) fn clear(&mut self) {
        self.states.clear();
        self.times.clear();
    }

    /// Empties the path and puts it in `from`. Its jumps go to the result.
    #[inline]
    pub(crate) fn restart<'a>(&'a mut self, from: u32, limits: &'a Limits) -> PathWriter<'a> {
        self.clear();
        self.states.push(from);
        self.times.push(0.0);
        PathWriter { path: self, limits }
    }
}

/// Holds a path to the limits of any other result.
pub(crate) struct PathWriter<'a> {
    path: &'a mut Path,
    limits: &'a Limits<'a>,
}

impl PathWriter<'_> {
    /// A path that fitted in the memory of an earlier one has not been checked yet.
    #[inline]
    pub(crate) fn check_size(&self) -> Result<()> {
        check_rows(self.path.times.len() as i64 as f64, ROW_BYTES, self.limits)
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        self.check_size()?;
        self.limits.reserve(&mut self.path.states, 1)?;
        self.limits.reserve(&mut self.path.times, 1)
    }
}

impl PathSink for PathWriter<'_> {
    #[inline(always)]
    fn jump(&mut self, time: f64, state: u32) -> Result<()> {
        if self.path.times.len() == self.path.times.capacity() {
            self.grow()?;
        }
        self.path.states.push(state);
        self.path.times.push(time);
        Ok(())
    }
}

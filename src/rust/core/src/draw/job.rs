//! The bridges that a call has to draw.

use std::ops::Range;

use crate::State;
use crate::chain::Chain;
use crate::failure::{Cause, Result, require};
use crate::grouping::Grouping;
use crate::target::Target;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bridge {
    pub from: State,
    /// An index into the job's targets.
    pub target: u32,
    pub time: f64,
}

impl Bridge {
    pub fn start(&self) -> (State, f64) {
        (self.from, self.time)
    }

    /// Whether a path has no choice but to stay where it starts.
    pub(crate) fn is_still(&self, chain: &Chain) -> bool {
        self.time == 0.0 || chain.exit(self.from) == 0.0
    }
}

/// Where a bridge lies in a forest.
#[derive(Clone, Debug)]
pub(crate) struct Leg {
    pub node: u32,
    pub unit: u32,
    pub start: f64,
    pub end: f64,
    /// The part of the job's `listed` that holds the draws with these endpoints, unless all do.
    pub draws: Option<Range<usize>>,
}

pub struct Job {
    pub bridges: Vec<Bridge>,
    pub targets: Vec<Target>,
    pub draws: u32,
    /// One for each bridge of a forest, by unit and then in time. Empty if each bridge is a unit.
    pub(crate) legs: Vec<Leg>,
    pub(crate) listed: Vec<u32>,
}

impl Job {
    /// The memory that planning takes for each bridge, or each node of a forest.
    pub const BRIDGE_BYTES: f64 = 150.0;

    pub fn new(
        chain: &Chain,
        bridges: Vec<Bridge>,
        targets: Vec<Target>,
        draws: u32,
    ) -> Result<Self> {
        require(draws > 0 && !bridges.is_empty(), Cause::Malformed)?;
        targets.iter().try_for_each(|target| target.check(chain))?;
        for bridge in &bridges {
            let is_known = (bridge.from as usize) < chain.n_states()
                && (bridge.target as usize) < targets.len();
            require(is_known, Cause::Malformed)?;
            chain.check_time(bridge.time)?;
        }
        Ok(Self { bridges, targets, draws, legs: Vec::new(), listed: Vec::new() })
    }

    pub(crate) fn longest(&self) -> f64 {
        self.bridges.iter().map(|bridge| bridge.time).fold(0.0, f64::max)
    }

    pub(crate) fn by_target(&self) -> Grouping {
        Grouping::new(
            self.targets.len(),
            self.bridges.iter().map(|bridge| bridge.target).enumerate(),
        )
    }

    pub fn target(&self, bridge: usize) -> &Target {
        &self.targets[self.bridges[bridge].target as usize]
    }

    /// What a failure of this bridge names.
    pub(crate) fn place(&self, bridge: usize) -> usize {
        self.legs.get(bridge).map_or(bridge, |leg| leg.node as usize)
    }

    /// The draws that this bridge has a path in, in increasing order, unless it is in all.
    #[inline]
    pub(crate) fn listed_draws(&self, bridge: usize) -> Option<&[u32]> {
        Some(&self.listed[self.legs.get(bridge)?.draws.clone()?])
    }

    #[inline]
    pub(crate) fn count(&self, bridge: usize) -> u32 {
        self.listed_draws(bridge).map_or(self.draws, |draws| draws.len() as u32)
    }

    /// The draw that a bridge's path belongs to.
    #[inline]
    pub(crate) fn draw_of(&self, bridge: usize, path: u32) -> u32 {
        self.listed_draws(bridge).map_or(path, |draws| draws[path as usize])
    }

    /// The paths of a bridge that belong to these draws.
    #[inline]
    pub(crate) fn paths_in(&self, bridge: usize, draws: Range<u32>) -> Range<u32> {
        let Some(listed) = self.listed_draws(bridge) else { return draws };
        let before = |draw| listed.partition_point(|&listed| listed < draw) as u32;
        before(draws.start)..before(draws.end)
    }
}

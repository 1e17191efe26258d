//! What a path may do along an edge.

use crate::chain::{Chain, State};
use crate::num::Extended;

/// A jump at a known time is an edge of no length, whose likelihood is a density.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ObservationType {
    /// Any number of jumps, at any times.
    AnyPath,
    /// No jump.
    NoJump,
    Jump,
    JumpOrStay,
}

impl ObservationType {
    pub(crate) const COUNT: usize = 4;

    /// The likelihood of each end, for any type but `AnyPath`.
    pub(crate) fn ends(
        self,
        chain: &Chain,
        from: State,
        time: f64,
    ) -> impl Iterator<Item = (State, Extended)> + Clone {
        let stay = (self != Self::Jump).then(|| (from, Extended::exp(-chain.exit(from) * time)));
        let jumps = chain.outgoing.of(from).take(if self == Self::NoJump { 0 } else { usize::MAX });
        stay.into_iter().chain(jumps.map(|(to, rate)| (to, rate.into())))
    }
}

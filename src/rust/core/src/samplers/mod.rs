//! The samplers of one bridge. Each is prepared once, at the cost alpha of section 4, and then
//! writes paths to a sink, at the cost beta for each step.

mod alias_tables;
mod bisection;
mod choice;
mod direct;
mod forward;
mod measure;
mod random;
mod rejection;
mod sink;
mod step_distribution;
mod uniformization;

pub(crate) use alias_tables::AliasTables;
pub(crate) use bisection::{Bisection, sample_one};
pub(crate) use choice::{Sampler, StepCounts, TableCosts};
pub(crate) use direct::{Accuracy, Direct};
pub(crate) use forward::forward;
pub use measure::{Timed, measure};
pub(crate) use random::RandomSource;
pub(crate) use rejection::{AttemptBuffer, Rejection};
pub(crate) use sink::{PathId, PathSink, Relabel, Shifted};
pub(crate) use uniformization::{Scratch, StepSampler, Uniformization};

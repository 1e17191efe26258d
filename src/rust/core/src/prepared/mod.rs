//! One bridge at a time, from rates that are prepared once.
//!
//! The sampler for a bridge follows from the rates and the bridge alone, and a kept table holds
//! what a new one would. So a path depends on its seed, and never on the draws before it.

mod density;
mod path;
mod plan;
mod sampler;
mod tables;

#[cfg(test)]
mod tests;

pub use path::Path;
pub use sampler::BridgeSampler;
pub(crate) use tables::KeptTables;

//! Sequences in which a site's rates depend on its two neighbours (section 3.3).
//!
//! The sites are not independent, so a Gibbs sampler draws the history of one site at a time, given
//! those of all others. That is a chain on four states whose rates change when a neighbour jumps.

mod constant_sites;
mod forward;
mod histories;
mod mixing;
mod posterior;
mod rates;
mod replay;
mod sample;
mod sampler;
mod sequences;
mod site_chains;
mod start;
mod update;

pub use mixing::Mixing;
pub use posterior::{ContextPosterior, Shift};
pub use rates::ContextRates;
pub use sample::{ContextDraws, Thinning};
pub use sequences::{Columns, Sequences};

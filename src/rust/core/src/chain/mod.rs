//! A continuous-time Markov chain: its rates, and what is known of the ends of its paths.

mod diagonal;
mod endpoint;
mod generator;
mod rate_table;
mod reach;
mod sparse;
mod step_matrix;

pub use endpoint::{Bridge, EndLikelihood};
pub use generator::Chain;
pub use rate_table::RateTable;
pub(crate) use reach::Reach;
pub(crate) use sparse::{SparseRates, State};

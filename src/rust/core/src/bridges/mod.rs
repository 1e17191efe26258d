//! Draws many paths of many bridges: chooses their samplers, shares tables, and uses threads.
//!
//! Bridges to one endpoint form a group, which shares its tables. A call first estimates the cost
//! of each group. Where the tables would take much of the time, it tries rejection on a budget. The
//! paths that are left are drawn in batches of groups.

mod batch;
mod budgeted_rejection;
mod draw;
mod estimate;
mod job;
mod plan;
mod predicted;
mod rows;
mod size;
mod stats;
mod store;
mod truncated;
mod truncated_job;

#[cfg(test)]
mod tests;

pub(crate) use draw::draw_job;
pub(crate) use job::Copies;
pub use job::{Job, Method, Settings};
pub use predicted::{PredictedCost, predict_costs};
pub use rows::{PathColumns, Paths};
pub use size::Kept;
pub(crate) use size::{ROW_BYTES, check_rows};
pub use stats::sample_stats;

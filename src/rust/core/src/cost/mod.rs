//! Every prediction of running time. Each is a formula in sizes, never a live timing, so that the
//! choices made from it are the same on every run.

mod alias_tables;
mod context;
mod drawing;
mod expm;
mod model;
mod pruning;

pub(crate) use alias_tables::{STICKY, alias_slots, has_alias_tables};
pub(crate) use context::{SITE_EDGE_SECONDS, context_sweep_work};
pub(crate) use drawing::{
    CHOICE_SECONDS, MERGE_SECONDS, ROW_SECONDS, SWEEP_SECONDS, bisection_cost, counting_seconds,
    further_bridges_seconds, histories_seconds, restart_seconds, search_seconds,
};
pub(crate) use expm::{
    FEWEST_SQUARING_STEPS, JobSize, MOST_SERIES_STEPS, squaring_levels, squaring_seconds,
};
pub use model::{Calibration, CostModel, FEATURES, PARAMETERS};
pub(crate) use model::{Cost, Workload, check_rejection};
pub(crate) use pruning::{ForestSize, PruningSize};

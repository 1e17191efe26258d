//! The cost model of section 4: what each sampler is predicted to cost, and what it does cost.

mod measure;
mod model;
mod quote;

pub use measure::{Measurement, Timed, measure};
pub use model::{Costs, FEATURES, Model, PARAMETERS};
pub(crate) use model::{Price, Workload, check_rejection};
pub use quote::{Quote, quotes};

//! The cost model of section 4: what each sampler is predicted to cost, and what it does cost.

mod choice;
mod measure;
mod model;
mod quote;

pub use choice::Sampler;
pub(crate) use choice::{Counts, Tables};
pub use measure::{Measurement, Timed, measure};
pub use model::{Costs, FEATURES, Model, PARAMETERS};
pub(crate) use model::{Price, Workload, check_rejection};
pub use quote::{Quote, Quotes, quotes};

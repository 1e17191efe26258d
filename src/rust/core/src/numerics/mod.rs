//! Arithmetic and tables that the samplers and the exact values share.

pub mod alias;
mod arrival;
mod eigen;
mod ladder;
mod panels;
mod poisson;
mod series;
mod square;
mod weight;
mod wide;

pub use arrival::{Arrival, StepLaw};
pub use eigen::{Eigenbasis, Scalar, Spectrum};
pub use ladder::{Descent, Ladder};
pub use panels::Panels;
pub use poisson::Poisson;
pub use series::{Law, Series};
pub use square::Square;
pub use weight::{Weight, pick};
pub use wide::Wide;

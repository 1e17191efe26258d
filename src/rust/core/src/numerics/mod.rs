//! Arithmetic and tables that the samplers and the exact values share.

pub mod alias;
mod arrival;
mod eigen;
mod ladder;
mod long;
mod panels;
mod poisson;
mod series;
mod square;
mod steps;
mod weight;
mod wide;

pub use arrival::{Arrival, StepLaw};
pub use eigen::{Eigenbasis, Scalar, Spectrum};
pub use ladder::{Descent, Ladder};
pub use long::LongSeries;
pub use panels::Panels;
pub use poisson::Poisson;
pub use series::{Law, Series, series_terms};
pub use square::Square;
pub use steps::Steps;
pub use weight::{Weight, pick};
pub use wide::Wide;

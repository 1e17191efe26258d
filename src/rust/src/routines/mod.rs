//! The routines, by task.

pub mod costs;
pub mod scripts;
pub mod simmaps;
pub mod verbs;

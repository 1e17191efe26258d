//! Arithmetic that knows nothing of chains.

mod alias;
mod extended;
mod matrix;
mod poisson;
mod product;
mod quads;
mod weight;

pub(crate) use alias::{AliasBuilder, Slot, draw_alias};
pub(crate) use extended::Extended;
pub(crate) use matrix::ExtendedMatrix;
pub(crate) use poisson::{Poisson, fewest_terms, series_terms};
pub(crate) use product::{
    ADD, Left, MULTIPLY, SET, one_quad_at_a_time, product, put, scaled, sparse_product,
};
pub(crate) use quads::{Quad, Quads};
pub(crate) use weight::{Weight, pick};

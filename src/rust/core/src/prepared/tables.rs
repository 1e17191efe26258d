//! What has been prepared for one chain, within a bound on memory.

use std::sync::Arc;

use crate::base::{Cause, Limits, Result, Stream, require};
use crate::chain::{Chain, EndLikelihood, State};
use crate::cost::squaring_seconds;
use crate::expm::{EndSeries, Spectrum, Squaring};
use crate::num::series_terms;
use crate::samplers::{Direct, Uniformization};

/// The most that is kept from one draw to the next, unless that one draw used more.
pub const MOST_KEPT_BYTES: usize = 64 << 20;

/// A draw that needs a larger table is done as a job, which may truncate the chain.
const MOST_TABLE_BYTES: f64 = MOST_KEPT_BYTES as f64 / 4.0;

/// Whether a bridge's series may be kept. So that no path depends on what is kept, neither this nor
/// `squaring_fits` asks whether the table is there already.
#[inline]
pub fn series_fits(
    chain: &Chain,
    series: &EndSeries,
    (from, time): (State, f64),
    limits: &Limits,
) -> bool {
    let terms = series_terms(chain.mean_steps(time), series.reach.distance(from));
    let entries = terms * series.reach.share(chain, terms) * chain.n_states() as f64;
    entries * size_of::<f64>() as f64 <= MOST_TABLE_BYTES.min(limits.memory_limit)
}

/// The least limit on memory under which `series_fits` holds for every bridge of up to so many mean
/// steps.
pub fn most_series_bytes(chain: &Chain, steps: f64) -> f64 {
    let n_states = chain.n_states();
    let bytes = series_terms(steps, n_states) * (n_states * size_of::<f64>()) as f64;
    if bytes <= MOST_TABLE_BYTES { bytes } else { f64::INFINITY }
}

/// Whether the matrices for times up to `longest` may be kept. A job could make those of a compact
/// chain no smaller.
pub fn squaring_fits(chain: &Chain, longest: f64, limits: &Limits) -> bool {
    let bytes = Squaring::bytes(chain, longest);
    (chain.is_compact() || bytes <= MOST_TABLE_BYTES)
        && bytes <= limits.memory_limit
        && 1e9 * squaring_seconds(chain, longest) <= limits.work_limit
}

/// The tables for one end.
struct End {
    uniformization: Uniformization,
    direct: Option<Direct>,
    /// Its part of `KeptTables::bytes`.
    counted_bytes: usize,
}

/// Each table is made when it is first asked for. Every call must pass the same chain.
#[derive(Default)]
pub struct KeptTables {
    /// By state, as far as the last that has been an end.
    ends: Vec<Option<Box<End>>>,
    spectrum: Option<Result<Arc<Spectrum>>>,
    /// Each has another lowest level. The last is the one that was used last.
    squarings: Vec<Squaring>,
    bytes: usize,
    n_dropped: usize,
}

#[inline(always)]
fn end_in<'a>(ends: &'a mut Vec<Option<Box<End>>>, chain: &Chain, to: State) -> &'a mut End {
    if ends.len() <= to as usize {
        ends.resize_with(to as usize + 1, || None);
    }
    ends[to as usize].get_or_insert_with(|| new_end(chain, to))
}

#[cold]
fn new_end(chain: &Chain, to: State) -> Box<End> {
    let uniformization = Uniformization::new(chain, EndLikelihood::single(to));
    Box::new(End { uniformization, direct: None, counted_bytes: 0 })
}

impl KeptTables {
    /// The series for `to`. Fails if the bridge is impossible.
    #[inline(always)]
    pub fn uniformization(
        &mut self,
        chain: &Chain,
        (from, time): (State, f64),
        to: State,
    ) -> Result<&mut Uniformization> {
        let sampler = &mut end_in(&mut self.ends, chain, to).uniformization;
        require(sampler.series.reach.allows(from, time), Cause::Impossible)?;
        Ok(sampler)
    }

    /// `None` if the chain has no eigenbasis, or is too large to decompose.
    pub fn direct(&mut self, chain: &Chain, to: State) -> Option<&Direct> {
        let spectrum = self.spectrum.get_or_insert_with(|| {
            let spectrum = Spectrum::new(chain)?;
            self.bytes += spectrum.bytes();
            Ok(Arc::new(spectrum))
        });
        let spectrum = spectrum.as_ref().ok()?;
        let new = || Direct::new(chain, spectrum.clone(), EndLikelihood::single(to));
        Some(end_in(&mut self.ends, chain, to).direct.get_or_insert_with(new))
    }

    /// The transition matrices for the times from half of `longest` to all of it.
    pub fn squaring(&mut self, chain: &Chain, longest: f64, limits: &Limits) -> Result<&Squaring> {
        let lowest = Squaring::lowest_length(chain, longest / 2.0);
        let mut squaring =
            match self.squarings.iter().position(|kept| kept.levels[0].length == lowest) {
                Some(index) => self.remove_squaring(index),
                None => Squaring::new(chain, longest / 2.0, longest, limits)?,
            };
        squaring.extend_to(chain, longest, limits)?;
        self.bytes += squaring.held_bytes();
        self.squarings.push(squaring);
        Ok(&self.squarings[self.squarings.len() - 1])
    }

    fn remove_squaring(&mut self, index: usize) -> Squaring {
        self.bytes -= self.squarings[index].held_bytes();
        self.squarings.remove(index)
    }

    /// Counts what a draw to `to` has added, and drops other tables if they are now too large.
    #[inline]
    pub fn trim(&mut self, chain: &Chain, to: State, limits: &Limits) {
        if let Some(Some(end)) = self.ends.get_mut(to as usize) {
            // Beside the series, an end has a few numbers for each state.
            let per_state = if end.direct.is_some() { 48 } else { 16 };
            let bytes = 4 * size_of::<End>() + per_state * chain.n_states();
            let bytes = bytes + end.uniformization.bytes();
            self.bytes += bytes - std::mem::replace(&mut end.counted_bytes, bytes);
        }
        let most_bytes = MOST_KEPT_BYTES.min(limits.memory_limit as usize);
        if self.bytes > most_bytes {
            self.drop_some(to as usize, most_bytes);
        }
    }

    /// Drops tables at random. Dropping the oldest would lose each just before its next use, in a
    /// loop over slightly more than fit. It leaves some room, since it has to list them all.
    #[cold]
    fn drop_some(&mut self, spared_end: usize, most_bytes: usize) {
        let is_other = |&to: &usize| to != spared_end && self.ends[to].is_some();
        let mut ends: Vec<usize> = (0..self.ends.len()).filter(is_other).collect();
        let mut stream = Stream::new(0, self.n_dropped, 0);
        while self.bytes > most_bytes - most_bytes / 64 {
            let count = ends.len() + self.squarings.len().saturating_sub(1);
            if count == 0 {
                return;
            }
            let index = (stream.uniform() * count as f64) as usize;
            if index < ends.len() {
                let end = self.ends[ends.swap_remove(index)].take();
                self.bytes -= end.map_or(0, |end| end.counted_bytes);
            } else {
                self.remove_squaring(index - ends.len());
            }
            self.n_dropped += 1;
        }
    }

    /// About the memory of the tables, as of the last `trim`.
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

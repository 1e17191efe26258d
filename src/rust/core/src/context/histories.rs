//! The histories of a run of sites on one tree.

use std::iter::repeat_n;

use super::rates::Letter;
use crate::base::{Cause, Limits, Result, require};

/// What stands for the one letter of a site that has several. No letter has its bit.
pub const VARIES: Letter = 8;

#[derive(Clone, Copy)]
pub struct Jump {
    /// From the start of the edge.
    pub time: f64,
    /// The node at the end of the edge, counted from the tree's root.
    pub node: u32,
    pub to: Letter,
}

/// One site's letter at each node, and its jumps by node and then by time.
#[derive(Clone, Copy)]
pub struct SiteHistory<'a> {
    pub letters: &'a [Letter],
    pub jumps: &'a [Jump],
}

#[derive(Default)]
pub struct Histories {
    n_nodes: usize,
    /// Rows with a letter for each node. The first four are for the sites that never jump.
    letters: Vec<Letter>,
    /// The row of each site.
    rows: Vec<u32>,
    jumps: Vec<Jump>,
    /// Where the jumps of each row start, and then their number.
    starts: Vec<u32>,
}

impl Histories {
    /// With room for so many sites and jumps.
    pub fn new(n_nodes: usize, n_sites: usize, n_jumps: usize, limits: &Limits) -> Result<Self> {
        let mut histories = Self { n_nodes, ..Self::default() };
        let n_rows = 4 + n_jumps.min(n_sites);
        limits.reserve(&mut histories.letters, n_nodes * n_rows)?;
        limits.reserve(&mut histories.rows, n_sites)?;
        limits.reserve(&mut histories.jumps, n_jumps)?;
        limits.reserve(&mut histories.starts, n_rows + 1)?;
        (0..4).for_each(|letter| histories.letters.extend(repeat_n(letter, n_nodes)));
        histories.starts.extend([0; 5]);
        Ok(histories)
    }

    #[inline]
    pub fn push(&mut self, site: SiteHistory, limits: &Limits) -> Result<()> {
        if site.jumps.is_empty() {
            self.push_constant(site.letters[0]);
            return Ok(());
        }
        let count = self.jumps.len() + site.jumps.len();
        require(count < u32::MAX as usize - 4, Cause::TooManyRows.with(count as f64))?;
        limits.reserve(&mut self.jumps, site.jumps.len())?;
        limits.reserve(&mut self.letters, self.n_nodes)?;
        self.rows.push(self.starts.len() as u32 - 1);
        self.letters.extend_from_slice(site.letters);
        self.jumps.extend_from_slice(site.jumps);
        self.starts.push(count as u32);
        Ok(())
    }

    /// Adds a site that has this letter all over the tree.
    #[inline(always)]
    pub fn push_constant(&mut self, letter: Letter) {
        self.rows.push(u32::from(letter));
    }

    #[inline(always)]
    pub fn site(&self, index: usize) -> SiteHistory<'_> {
        let row = self.rows[index] as usize;
        SiteHistory {
            letters: &self.letters[row * self.n_nodes..][..self.n_nodes],
            jumps: &self.jumps[self.starts[row] as usize..self.starts[row + 1] as usize],
        }
    }

    /// The letter of a site that never jumps, or else `VARIES`.
    #[inline(always)]
    pub fn constant_letter(&self, index: usize) -> Letter {
        let row = self.rows[index];
        if row < 4 { row as Letter } else { VARIES }
    }

    pub fn n_sites(&self) -> usize {
        self.rows.len()
    }

    pub fn n_jumps(&self) -> usize {
        self.jumps.len()
    }

    pub fn jumps_by_site(&self) -> impl Iterator<Item = u32> {
        self.rows.iter().map(|&row| self.starts[row as usize + 1] - self.starts[row as usize])
    }

    pub fn bytes(&self) -> usize {
        self.letters.capacity()
            + size_of::<Jump>() * self.jumps.capacity()
            + size_of::<u32>() * (self.rows.capacity() + self.starts.capacity())
    }
}

/// Fills `merged` with the jumps of some sites by node and then by time, each with its site's
/// place in `sites`.
#[inline(always)]
pub fn merge_jumps(sites: &[SiteHistory], merged: &mut Vec<(usize, Jump)>) {
    merged.clear();
    if sites.iter().all(|site| site.jumps.is_empty()) {
        return;
    }
    for (place, site) in sites.iter().enumerate() {
        merged.extend(site.jumps.iter().map(|&jump| (place, jump)));
    }
    if merged.len() > 1 {
        merged.sort_by(|(_, a), (_, b)| a.node.cmp(&b.node).then(a.time.total_cmp(&b.time)));
    }
}

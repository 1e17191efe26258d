//! The state of the Gibbs sampler, and its sweeps over all sites.
//!
//! The sites are cut into chunks whose size depends only on the tree. A sweep updates the even
//! chunks and then the odd ones, so no two threads work within two sites of each other.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rand::Rng;

use super::constant_sites::ConstantChances;
use super::forward::simulate;
use super::histories::{Histories, SiteHistory, VARIES};
use super::rates::{ContextRates, Letter, NO_LETTER};
use super::sequences::{Edge, Sequences, Tree};
use super::site_chains::{SiteChains, WholeEdge};
use super::update::SiteUpdate;
use crate::base::{Cause, Failure, Limits, Result, Stream, parallel_map, require};
use crate::cost::{SITE_EDGE_SECONDS, context_sweep_work};

/// A chunk has about this many pairs of a site and a node, and a number of sites in this range.
const CHUNK_SIZE: usize = 1 << 16;
const CHUNK_SITES: (usize, usize) = (8, 4096);

/// The sites of one task.
pub struct Chunk {
    pub tree: usize,
    pub sites: Range<usize>,
}

/// What a sweep needs of the rates.
pub struct SweepTables<'a> {
    chains: &'a SiteChains<'a>,
    whole_edges: Vec<Vec<Option<WholeEdge<'a>>>>,
    chances: Vec<ConstantChances>,
}

impl<'a> SweepTables<'a> {
    /// Runs `work`, which will make about so many `sweeps` under these rates.
    pub fn with<T>(
        rates: &ContextRates,
        data: &Sequences,
        sweeps: usize,
        limits: &Limits,
        work: impl FnOnce(&SweepTables) -> Result<T>,
    ) -> Result<T> {
        require(data.edges.iter().all(|edge| edge.regime < rates.regimes.len()), Cause::Malformed)?;
        let exits: Vec<f64> = rates.regimes.iter().map(|table| table.fastest_exit()).collect();
        let steps_on = |edge: &Edge| exits[edge.regime] * edge.length;
        let steps_of = |tree: &Tree| {
            tree.sites.len() as f64 * data.edges_of(tree).iter().map(steps_on).sum::<f64>()
        };
        let steps: f64 = data.trees.iter().map(steps_of).sum();
        require(steps.is_finite(), Cause::OutOfRange)?;
        limits.afford_work(context_sweep_work(count_site_nodes(data), steps))?;
        let chains = &SiteChains::new(rates, data, limits)?;
        let whole_edges = chains.whole_edges(data, sweeps, limits)?;
        // A tree with few sites would not repay the room for its chances.
        let n_proxies = data.constant.proxies.len();
        let chances_on = |tree: &Tree| {
            let repays = tree.sites.len() * 16 > n_proxies * chains.n_settings;
            ConstantChances::new(if repays { n_proxies } else { 0 }, chains.n_settings)
        };
        let chances = data.trees.iter().map(chances_on).collect();
        work(&SweepTables { chains, whole_edges, chances })
    }
}

pub fn count_site_nodes(data: &Sequences) -> f64 {
    data.trees.iter().map(|tree| (tree.sites.len() * tree.nodes.len()) as f64).sum()
}

/// Which sites a sweep draws.
#[derive(Clone, Copy, PartialEq)]
pub enum Sweep {
    /// Those of trees that are not simulated forward, each as if it had no neighbours.
    Start,
    /// The same trees. A history that is simulated forward does not depend on the last one.
    Discarded,
    Kept,
}

pub struct SiteSampler<'a> {
    pub data: &'a Sequences<'a>,
    pub chunks: Vec<Chunk>,
    pub histories: Vec<Histories>,
    /// It gives each sweep a seed.
    stream: Stream,
    /// The letters of a neighbour that is missing.
    pub no_letters: Vec<Letter>,
}

impl<'a> SiteSampler<'a> {
    /// The least memory that a sampler takes. Half of the histories are held twice in a sweep.
    pub fn bytes(data: &Sequences) -> f64 {
        1.5 * 4.0 * data.n_sites() as f64
    }

    /// A sampler with no histories yet.
    pub fn new(data: &'a Sequences, seed: u64, limits: &Limits) -> Result<Self> {
        limits.afford(Self::bytes(data))?;
        let mut chunks = Vec::new();
        for (index, Tree { nodes, sites, is_forward }) in data.trees.iter().enumerate() {
            let size = (CHUNK_SIZE / nodes.len()).clamp(CHUNK_SITES.0, CHUNK_SITES.1);
            let size = if *is_forward { sites.len() } else { size };
            let chunk =
                |first: usize| Chunk { tree: index, sites: first..sites.end.min(first + size) };
            chunks.extend(sites.clone().step_by(size).map(chunk));
        }
        let most_nodes = data.trees.iter().map(|tree| tree.nodes.len()).max().unwrap_or(0);
        Ok(Self {
            data,
            histories: chunks.iter().map(|_| Histories::default()).collect(),
            chunks,
            stream: Stream::new(seed, 0, 0),
            no_letters: vec![NO_LETTER; most_nodes],
        })
    }

    /// `progress` is the part of the call that this sweep is.
    pub fn sweep(
        &mut self,
        tables: &SweepTables,
        sweep: Sweep,
        progress: Range<f64>,
        limits: &Limits,
    ) -> Result<()> {
        let seed = self.stream.0.next_u64();
        let seconds = SITE_EDGE_SECONDS * count_site_nodes(self.data) / 2.0;
        let middle = progress.start.midpoint(progress.end);
        for (parity, progress) in
            [progress.start..middle, middle..progress.end].into_iter().enumerate()
        {
            let is_drawn = |&index: &usize| sweep == Sweep::Kept || !self.tree_of(index).is_forward;
            let indices: Vec<_> = (parity..self.chunks.len()).step_by(2).filter(is_drawn).collect();
            let held = AtomicUsize::new(self.histories.iter().map(Histories::bytes).sum());
            let draw = |index: usize, limits: &Limits| {
                let stream = &mut Stream::new(seed, index, 0);
                let histories = self.draw_chunk(index, tables, sweep, stream, limits)?;
                let bytes = (held.fetch_add(histories.bytes(), Relaxed) + histories.bytes()) as f64;
                require(bytes <= limits.memory_limit, Cause::OverLimit.with(bytes))?;
                Ok((index, histories))
            };
            // Once started, every site has a possible history, so only underflow can deny it one.
            let drawn =
                parallel_map(limits, indices, seconds, progress, draw).map_err(|failure| {
                    if sweep == Sweep::Start { failure } else { as_underflow(failure) }
                })?;
            drawn.into_iter().for_each(|(index, histories)| self.histories[index] = histories);
        }
        limits.tick(64)
    }

    pub fn tree_of(&self, chunk: usize) -> &'a Tree {
        &self.data.trees[self.chunks[chunk].tree]
    }

    /// New histories for a chunk's sites, drawn from left to right.
    fn draw_chunk(
        &self,
        index: usize,
        tables: &SweepTables,
        sweep: Sweep,
        stream: &mut Stream,
        limits: &Limits,
    ) -> Result<Histories> {
        let (data, chunk, tree) = (self.data, &self.chunks[index], self.tree_of(index));
        if tree.is_forward {
            return simulate(data, tree, tables.chains.rates, stream, limits);
        }
        let mut update =
            SiteUpdate::new(data, tree, tables.chains, &tables.whole_edges[chunk.tree]);
        let n_jumps = self.histories[index].n_jumps() * 9 / 8 + 8;
        let mut new = Histories::new(tree.nodes.len(), chunk.sites.len(), n_jumps, limits)?;
        let (old, chances) = (&self.histories[index], &tables.chances[chunk.tree]);
        let (chains, size) = (tables.chains, chunk.sites.len());
        for (offset, site) in chunk.sites.clone().enumerate() {
            let uniform = stream.uniform();
            let is_inside =
                offset >= 2 && offset + 2 < size && data.is_in_one_block(site - 2, site + 2);
            if let Some((place, proxy)) =
                data.constant.proxy(data.pattern_at(site)).filter(|_| is_inside)
            {
                let around = if sweep == Sweep::Start {
                    [NO_LETTER; 4]
                } else {
                    let far = |histories: &Histories, at| {
                        if chains.reaches_far { histories.constant_letter(at) } else { NO_LETTER }
                    };
                    [
                        far(&new, offset - 2),
                        new.constant_letter(offset - 1),
                        old.constant_letter(offset + 1),
                        far(old, offset + 2),
                    ]
                };
                let chance = || update.chance_of_no_jump(proxy, around, limits);
                if (around[0] | around[1] | around[2] | around[3]) & VARIES == 0
                    && uniform < chances.bound((place, chains.setting(around)), chance)?
                {
                    new.push_constant(proxy.letter);
                    continue;
                }
            }
            let left = data.left_of(tree, site).filter(|_| sweep != Sweep::Start);
            let right = data.right_of(tree, site).filter(|_| sweep != Sweep::Start);
            let far_left =
                left.filter(|_| chains.reaches_far).and_then(|left| data.left_of(tree, left));
            let far_right =
                right.filter(|_| chains.reaches_far).and_then(|right| data.right_of(tree, right));
            let newest = |other: Option<usize>| match other {
                Some(other) if other >= chunk.sites.start => new.site(other - chunk.sites.start),
                _ => self.near(index, other),
            };
            let neighbours = [
                newest(far_left),
                newest(left),
                self.near(index, right),
                self.near(index, far_right),
            ];
            let history = update.draw(site, &neighbours, (uniform, stream), limits)?;
            new.push(history, limits)?;
        }
        limits.tick(4 * size)?;
        Ok(new)
    }

    /// The history of a site that is in or next to a chunk, or of a missing one.
    #[inline(always)]
    pub fn near(&self, chunk: usize, site: Option<usize>) -> SiteHistory<'_> {
        let Some(site) = site else {
            return SiteHistory { letters: &self.no_letters, jumps: &[] };
        };
        let Range { start, end } = self.chunks[chunk].sites;
        let chunk = chunk + usize::from(site >= end) - usize::from(site < start);
        self.histories[chunk].site(site - self.chunks[chunk].sites.start)
    }

    /// The number of jumps at each site of the trees that are not simulated forward, by chunk.
    pub fn jumps_by_site(&self) -> impl Iterator<Item = (Range<usize>, impl Iterator<Item = u32>)> {
        let drawn = (0..self.chunks.len()).filter(|&index| !self.tree_of(index).is_forward);
        drawn.map(|index| (self.chunks[index].sites.clone(), self.histories[index].jumps_by_site()))
    }
}

pub fn as_underflow(failure: Failure) -> Failure {
    if failure.cause == Cause::Impossible { Cause::OutOfRange.into() } else { failure }
}

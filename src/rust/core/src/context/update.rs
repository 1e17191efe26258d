//! The Gibbs update: an exact draw of one site's history on the whole tree, given all other sites.
//!
//! The neighbours' jumps cut each edge into pieces with constant rates. Each such jump also has a
//! rate that depends on this site's letter at that time, which weighs the letters as an observation
//! would. The update prunes up the tree, draws the letters downward, and bridges each piece.

use std::array::from_fn;

use super::constant_sites::Proxy;
use super::histories::{Jump, SiteHistory, merge_jumps};
use super::rates::Letter;
use super::sequences::{Edge, Sequences, Tree};
use super::site_chains::{
    SiteChain, SiteChains, Surroundings, Transition, WholeEdge, jump_weights,
};
use crate::base::{Cause, Failure, Limits, Result, Stream};
use crate::chain::State;
use crate::num::{Extended, Weight, pick};
use crate::samplers::{PathSink, Scratch, Shifted};

/// The likelihood of each letter, for each set of letters.
const LIKELIHOODS: [[f64; 4]; 16] = {
    let (mut table, mut cell) = ([[0.0; 4]; 16], 0);
    while cell < 64 {
        table[cell / 4][cell % 4] = ((cell / 4) >> (cell % 4) & 1) as f64;
        cell += 1;
    }
    table
};

/// Below this product of chances, a uniform number has too few digits left to decide another.
const LEAST_PRODUCT: f64 = 1e-3;

/// A stretch of the edge into `node`.
#[derive(Clone, Copy)]
struct Piece<'a> {
    node: usize,
    chain: &'a SiteChain,
    start: f64,
    length: f64,
    end: f64,
    transition: Transition,
    /// The weights of the letters at its end, where a neighbour may jump. The largest is 1.
    weights: [f64; 4],
}

/// The likelihood of all that lies below each node and the end of each piece, by letter.
struct SitePartials<W> {
    nodes: Vec<[W; 4]>,
    pieces: Vec<[W; 4]>,
}

/// A site's edges, each either whole or in pieces.
struct Layout<'a> {
    edges: &'a [Edge],
    whole: Vec<Option<&'a WholeEdge<'a>>>,
    /// By node and then by time.
    pieces: Vec<Piece<'a>>,
}

/// The history that is being drawn.
#[derive(Default)]
struct Drawn {
    letters: Vec<Letter>,
    jumps: Vec<Jump>,
    scratch: Scratch,
}

/// Decides a run of chances to stay with one uniform number, up to the first that is missed. So a
/// site stays as it is everywhere if that number is below the product of them all.
struct Stays {
    uniform: f64,
    product: f64,
}

impl Stays {
    #[inline(always)]
    fn holds<W: Weight>(&mut self, (stay, leave): (W, W), stream: &mut Stream) -> bool {
        self.product *= (stay / (stay + leave)).to_f64();
        let holds = self.uniform < self.product;
        if !holds || self.product < LEAST_PRODUCT {
            *self = Self { uniform: stream.uniform(), product: 1.0 };
        }
        holds
    }
}

/// Updates the sites of one tree, and keeps its memory from site to site.
pub struct SiteUpdate<'a> {
    data: &'a Sequences<'a>,
    tree: &'a Tree,
    chains: &'a SiteChains<'a>,
    /// As from `SiteChains::whole_edges`.
    whole_edges: &'a [Option<WholeEdge<'a>>],
    neighbour_jumps: Vec<(usize, Jump)>,
    layout: Layout<'a>,
    partials: SitePartials<f64>,
    drawn: Drawn,
}

impl<'a> SiteUpdate<'a> {
    pub fn new(
        data: &'a Sequences,
        tree: &'a Tree,
        chains: &'a SiteChains,
        whole_edges: &'a [Option<WholeEdge>],
    ) -> Self {
        let edges = data.edges_of(tree);
        Self {
            data,
            tree,
            chains,
            whole_edges,
            neighbour_jumps: Vec::new(),
            layout: Layout { edges, whole: vec![None; edges.len()], pieces: Vec::new() },
            partials: SitePartials::new(edges.len()),
            drawn: Drawn { letters: vec![0; edges.len()], ..Drawn::default() },
        }
    }

    /// Draws a site's history, given those of the two sites on its left and the two on its right.
    /// The first `uniform` number decides whether it has its proxy's letter all over the tree.
    pub fn draw(
        &mut self,
        site: usize,
        neighbours: &[SiteHistory; 4],
        (uniform, stream): (f64, &mut Stream),
        limits: &Limits,
    ) -> Result<SiteHistory<'_>> {
        self.cut_edges(neighbours, limits)?;
        let sets = self.data.sets_at(site);
        let root = self.data.root_weights(neighbours[1].letters[0], neighbours[2].letters[0]);
        let proxy = self.data.constant.proxy(self.data.pattern_at(site));
        let first = (proxy.map_or(0, |(_, proxy)| usize::from(proxy.letter)), uniform);
        // No factor exceeds 1, so a total that doubles can be trusted with lost nothing on the way.
        if self.layout.prune(sets, root, &mut self.partials) > f64::TRUSTED {
            self.drawn.descend(&self.layout, &self.partials, first, stream, limits)?;
        } else {
            let mut partials = SitePartials::<Extended>::new(self.layout.edges.len());
            if self.layout.prune(sets, root, &mut partials).is_zero() {
                return Err(self.impossible(site, &partials));
            }
            self.drawn.descend(&self.layout, &partials, first, stream, limits)?;
        }
        Ok(SiteHistory { letters: &self.drawn.letters, jumps: &self.drawn.jumps })
    }

    /// The chance that a site with the pattern of this `proxy` never jumps, beside neighbours that
    /// do not. It is 0 where it is too small for one uniform number to decide.
    #[cold]
    pub fn chance_of_no_jump(
        &mut self,
        proxy: &Proxy,
        around: Surroundings,
        limits: &Limits,
    ) -> Result<f64> {
        let rows = around.map(|letter| vec![letter; self.layout.edges.len()]);
        self.cut_edges(
            &from_fn(|place| SiteHistory { letters: &rows[place], jumps: &[] }),
            limits,
        )?;
        let (root, letter) =
            (self.data.root_weights(around[1], around[2]), usize::from(proxy.letter));
        let total = self.layout.prune(&proxy.sets, root, &mut self.partials);
        let whole = self.layout.whole.iter().skip(1).flatten().map(|edge| edge.no_jump[letter]);
        let cut = self.layout.pieces.iter().map(|piece| piece.chain.no_jump(letter, piece.length));
        let chance = root[letter] * whole.chain(cut).product::<f64>() / total;
        Ok(if total > f64::TRUSTED && chance > 2.0 * LEAST_PRODUCT { chance } else { 0.0 })
    }

    fn cut_edges(&mut self, neighbours: &[SiteHistory; 4], limits: &Limits) -> Result<()> {
        let Self { chains, layout, .. } = self;
        merge_jumps(neighbours, &mut self.neighbour_jumps);
        limits.tick(16 * (layout.edges.len() + self.neighbour_jumps.len()))?;
        layout.pieces.clear();
        // On a short tree, most sites have the same surroundings on every edge.
        if self.neighbour_jumps.is_empty() && !self.whole_edges.is_empty() {
            let index = chains.class(from_fn(|place| neighbours[place].letters[0]));
            let cached = &self.whole_edges[index * layout.edges.len()..];
            layout.whole.iter_mut().zip(cached).for_each(|(whole, edge)| *whole = edge.as_ref());
            if layout.whole.iter().all(Option::is_some) {
                return Ok(());
            }
        }
        let mut jumps = self.neighbour_jumps.iter().peekable();
        for (node, edge) in layout.edges.iter().enumerate().skip(1) {
            let mut around: Surroundings = from_fn(|place| neighbours[place].letters[edge.parent]);
            let (mut index, mut start, mut is_cut) = (chains.class(around), 0.0, false);
            while let Some(&(place, jump)) = jumps.next_if(|(_, jump)| jump.node as usize == node) {
                let weights =
                    jump_weights(&chains.rates.regimes[edge.regime], around, place, jump.to);
                around[place] = jump.to;
                // Many jumps nearby change nothing for this site.
                if weights != [1.0; 4] || chains.class(around) != index {
                    layout.push(
                        node,
                        chains.chain(index, edge.regime),
                        (start, jump.time),
                        weights,
                        limits,
                    )?;
                    (index, start, is_cut) = (chains.class(around), jump.time, true);
                }
            }
            let whole = self.whole_edges.get(index * layout.edges.len() + node);
            layout.whole[node] = whole.and_then(Option::as_ref).filter(|_| !is_cut);
            if layout.whole[node].is_none() {
                layout.push(
                    node,
                    chains.chain(index, edge.regime),
                    (start, edge.length),
                    [1.0; 4],
                    limits,
                )?;
            }
        }
        Ok(())
    }

    /// Blames the shortest edge from the lowest node at which no letter fits.
    #[cold]
    fn impossible(&self, site: usize, partials: &SitePartials<Extended>) -> Failure {
        let edges = self.layout.edges;
        let lowest = partials.nodes.iter().rposition(|partial| *partial == [Extended::ZERO; 4]);
        let children = (1..edges.len()).filter(|&node| Some(edges[node].parent) == lowest);
        let child = children.min_by(|&a, &b| edges[a].length.total_cmp(&edges[b].length));
        let node = &self.data.forest.nodes[self.tree.nodes.start + child.unwrap_or(1)];
        Cause::Impossible.with(site as f64 + 1.0).at(node.source as usize)
    }
}

impl<W: Weight> SitePartials<W> {
    fn new(n_nodes: usize) -> Self {
        Self { nodes: vec![[W::ZERO; 4]; n_nodes], pieces: Vec::new() }
    }
}

impl<'a> Layout<'a> {
    /// Adds a stretch with constant rates, as one piece or as several of one length.
    fn push(
        &mut self,
        node: usize,
        chain: &'a SiteChain,
        (start, end): (f64, f64),
        weights: [f64; 4],
        limits: &Limits,
    ) -> Result<()> {
        let count = chain.count_pieces(end - start);
        let length = (end - start) / count as f64;
        let transition = chain.transition(length);
        let mut piece = Piece { node, chain, start, length, end, transition, weights };
        limits.reserve(&mut self.pieces, count)?;
        for done in 1..count {
            let cut = (start + length * done as f64).min(end);
            self.pieces.push(Piece { end: cut, weights: [1.0; 4], ..piece });
            piece.start = cut;
            limits.tick(64)?;
        }
        self.pieces.push(piece);
        Ok(())
    }

    /// Fills `partials`, with the `root`'s weights in its own, and returns the likelihood.
    #[inline]
    fn prune<W: Weight>(&self, sets: &[u8], root: [f64; 4], partials: &mut SitePartials<W>) -> W {
        let SitePartials { nodes, pieces } = partials;
        for (partial, edge) in nodes.iter_mut().zip(self.edges) {
            *partial = LIKELIHOODS[usize::from(sets[edge.sequence] & 15)].map(W::from);
        }
        pieces.resize(self.pieces.len(), [W::ZERO; 4]);
        let mut cut = self.pieces.iter().zip(pieces).rev().peekable();
        for (node, edge) in self.edges.iter().enumerate().skip(1).rev() {
            let mut vector = nodes[node];
            if let Some(whole) = self.whole[node] {
                vector = whole.transition.times(vector);
            } else {
                while let Some((piece, end)) = cut.next_if(|(piece, _)| piece.node == node) {
                    *end = from_fn(|letter| vector[letter] * piece.weights[letter]);
                    vector = piece.transition.times(*end);
                }
            }
            let parent = &mut nodes[edge.parent];
            *parent = from_fn(|letter| parent[letter] * vector[letter]);
        }
        nodes[0] = from_fn(|letter| nodes[0][letter] * root[letter]);
        nodes[0].into_iter().sum()
    }
}

impl Drawn {
    #[inline]
    fn descend<W: Weight>(
        &mut self,
        layout: &Layout,
        partials: &SitePartials<W>,
        (likeliest, uniform): (usize, f64),
        stream: &mut Stream,
        limits: &Limits,
    ) -> Result<()> {
        self.jumps.clear();
        let stays = &mut Stays { uniform, product: 1.0 };
        let mut others = partials.nodes[0];
        let stay = std::mem::replace(&mut others[likeliest], W::ZERO);
        self.letters[0] = leave(stay, others, stays, stream).unwrap_or(likeliest) as Letter;
        let mut pieces = layout.pieces.iter().zip(&partials.pieces).peekable();
        for (node, edge) in layout.edges.iter().enumerate().skip(1) {
            let mut letter = usize::from(self.letters[edge.parent] & 3);
            if let Some(WholeEdge { chain, transition, no_jump }) = layout.whole[node] {
                let below = &partials.nodes[node];
                if let Some(to) =
                    draw_end(transition, (letter, no_jump[letter]), below, stays, stream)
                {
                    let sink = &mut EdgeSink { jumps: &mut self.jumps, node, limits };
                    let bridge = (letter, to, edge.length);
                    chain.bridge(bridge, transition, &mut self.scratch, stream, sink, limits)?;
                    letter = to;
                }
            } else {
                while let Some((piece, below)) = pieces.next_if(|(piece, _)| piece.node == node) {
                    let Piece { chain, transition, length, .. } = piece;
                    let no_jump = chain.no_jump(letter, *length);
                    let Some(to) = draw_end(transition, (letter, no_jump), below, stays, stream)
                    else {
                        continue;
                    };
                    let sink = &mut EdgeSink { jumps: &mut self.jumps, node, limits };
                    let sink = &mut Shifted::new(sink, piece.start, piece.end);
                    let bridge = (letter, to, *length);
                    chain.bridge(bridge, transition, &mut self.scratch, stream, sink, limits)?;
                    letter = to;
                }
            }
            self.letters[node] = letter as Letter;
        }
        Ok(())
    }
}

/// The letter at the end of a piece, or `None` if the path does not jump at all.
#[inline(always)]
fn draw_end<W: Weight>(
    transition: &Transition,
    (from, no_jump): (usize, f64),
    below: &[W; 4],
    stays: &mut Stays,
    stream: &mut Stream,
) -> Option<usize> {
    let mut weights: [W; 4] = from_fn(|to| below[to] * transition.probs[to][from]);
    weights[from] = below[from] * (transition.probs[from][from] - no_jump).max(0.0);
    leave(below[from] * no_jump, weights, stays, stream)
}

/// One of four ways to leave, by their `weights`, or `None` for staying.
#[inline(always)]
fn leave<W: Weight>(
    stay: W,
    weights: [W; 4],
    stays: &mut Stays,
    stream: &mut Stream,
) -> Option<usize> {
    let total = (weights[0] + weights[1]) + (weights[2] + weights[3]);
    (!stays.holds((stay, total), stream))
        .then(|| pick((0..4).zip(weights), total * stream.uniform()))
}

struct EdgeSink<'a> {
    jumps: &'a mut Vec<Jump>,
    node: usize,
    limits: &'a Limits<'a>,
}

impl PathSink for EdgeSink<'_> {
    #[inline]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        self.limits.reserve(self.jumps, 1)?;
        self.jumps.push(Jump { time, node: self.node as u32, to: state as Letter });
        Ok(())
    }
}

//! What was observed of whole sequences on trees, and the prior of the sequence at a root.

use std::array::from_fn;
use std::ops::Range;

use super::constant_sites::ConstantPatterns;
use super::rates::{ANY_LETTER, Letter, NO_LETTER};
use crate::base::{Cause, Limits, Result, require};
use crate::chain::EndLikelihood;
use crate::forest::{Evidence, Forest, Node};

/// The sites of all the trees, one tree after another.
pub struct Columns<'a> {
    /// The number of sites of each tree.
    pub lengths: &'a [i32],
    /// The pattern of each site, from 1.
    pub patterns: &'a [i32],
    /// The block of each site, or nothing. Sites in different blocks are not neighbours.
    pub blocks: &'a [i32],
    pub n_patterns: usize,
}

/// A node of one tree, with the edge into it.
pub struct Edge {
    /// Counted from the tree's root.
    pub parent: usize,
    pub length: f64,
    pub regime: usize,
    /// Its place among a site's sets of letters.
    pub sequence: usize,
}

pub struct Tree {
    pub nodes: Range<usize>,
    pub sites: Range<usize>,
    /// Whether nothing is observed below a root that is all known or all unknown. Its histories can
    /// then be simulated forward.
    pub is_forward: bool,
}

pub struct Sequences<'a> {
    /// The nodes and their units, with no observations.
    pub(super) forest: Forest<'a>,
    pub(super) edges: Vec<Edge>,
    pub(super) trees: Vec<Tree>,
    columns: Columns<'a>,
    /// For each pattern, the set of letters in each sequence, and then `ANY_LETTER`.
    sets: Vec<u8>,
    width: usize,
    pub(super) constant: ConstantPatterns,
    /// The probability of each letter at a root, by the letter before it.
    root_prior: [[f64; 4]; 5],
}

impl<'a> Sequences<'a> {
    /// `codes` is the matrix `[pattern, sequence]` of indices into `labels`. Without an
    /// `independent_root`, the roots follow a first-order Markov chain that is counted from the
    /// data.
    pub fn new(
        mut nodes: Vec<Node>,
        columns: Columns<'a>,
        (codes, labels): (impl ExactSizeIterator<Item = u32>, &[EndLikelihood]),
        independent_root: Option<[f64; 4]>,
        limits: &Limits,
    ) -> Result<Self> {
        let Columns { lengths, patterns, blocks, n_patterns } = columns;
        let n_sequences = codes.len().checked_div(n_patterns).ok_or(Cause::Malformed)?;
        let width = n_sequences + 1;
        labels.iter().try_for_each(|label| label.check(4))?;
        let labels: Vec<u8> =
            labels.iter().map(|label| label.states.iter().map(|state| 1 << state).sum()).collect();
        let mut sets = limits.filled(n_patterns * width, ANY_LETTER)?;
        let places = (0..n_sequences).flat_map(|first| (first..n_patterns * width).step_by(width));
        for (place, code) in places.zip(codes) {
            sets[place] = *labels.get(code as usize).ok_or(Cause::Malformed)?;
            limits.tick(1)?;
        }

        let (mut edges, mut root) = (Vec::with_capacity(nodes.len()), 0);
        for (index, node) in nodes.iter_mut().enumerate() {
            root = if node.parent().is_none() { index } else { root };
            let sequence = match std::mem::replace(&mut node.evidence, Evidence::Observation(0)) {
                Evidence::Sequence(sequence) => sequence as usize,
                Evidence::Observation(_) => n_sequences,
            };
            require(sequence < width, Cause::Malformed)?;
            let parent = node.parent().map_or(0, |parent| parent.saturating_sub(root));
            edges.push(Edge {
                parent,
                length: node.length(),
                regime: node.regime as usize,
                sequence,
            });
        }
        let forest = Forest::new(4, nodes, vec![EndLikelihood::single(0)], Vec::new(), None)?;

        let fits = lengths.len() == forest.n_trees()
            && lengths.iter().all(|&length| length > 0)
            && lengths.iter().map(|&length| length as usize).sum::<usize>() == patterns.len()
            && patterns.iter().all(|&pattern| (1..=n_patterns).contains(&(pattern as usize)))
            && [0, patterns.len()].contains(&blocks.len());
        require(fits, Cause::Malformed)?;
        let root_prior = [independent_root.unwrap_or_default(); 5];
        let constant = ConstantPatterns::new(&sets, width, patterns, limits)?;
        let trees = Vec::new();
        let mut data = Self { forest, edges, trees, columns, sets, width, constant, root_prior };
        for (index, &length) in lengths.iter().enumerate() {
            let first = data.trees.last().map_or(0, |tree| tree.sites.end);
            let nodes = data.forest.nodes_of(index..index + 1);
            let mut tree = Tree { nodes, sites: first..first + length as usize, is_forward: false };
            tree.is_forward = data.is_forward(&tree);
            data.trees.push(tree);
        }
        if independent_root.is_none() {
            data.root_prior = data.count_pairs(limits)?;
        }
        Ok(data)
    }

    fn is_forward(&self, tree: &Tree) -> bool {
        let has_all = |edge: &Edge, test: fn(u8) -> bool| {
            tree.sites.clone().all(|site| test(self.sets_at(site)[edge.sequence]))
        };
        let is_unknown = |edge: &Edge| has_all(edge, |set| set == ANY_LETTER);
        let (root, below) = self.edges_of(tree).split_first().expect("a tree has a root");
        below.iter().all(is_unknown) && (is_unknown(root) || has_all(root, u8::is_power_of_two))
    }

    /// The shares of the known letters after each letter, and of all. Each count starts at 1, so
    /// that no root is ruled out.
    fn count_pairs(&self, limits: &Limits) -> Result<[[f64; 4]; 5]> {
        let mut by_sets = [[0_u64; 16]; 16];
        let unknown = vec![ANY_LETTER; self.width];
        for tree in &self.trees {
            for site in tree.sites.clone() {
                let before = self.left_of(tree, site).map_or(&unknown[..], |at| self.sets_at(at));
                for (&before, &set) in before.iter().zip(self.sets_at(site)) {
                    by_sets[usize::from(before)][usize::from(set)] += 1;
                }
                limits.tick(self.width)?;
            }
        }
        let count = |before: usize, letter: usize| match before as Letter {
            NO_LETTER => by_sets.iter().map(|row| row[1 << letter]).sum(),
            _ => by_sets[1 << before][1 << letter],
        };
        Ok(from_fn(|before| {
            let counts: [f64; 4] = from_fn(|letter| (1 + count(before, letter)) as f64);
            counts.map(|count| count / counts.iter().sum::<f64>())
        }))
    }

    pub(super) fn edges_of(&self, tree: &Tree) -> &[Edge] {
        &self.edges[tree.nodes.clone()]
    }

    pub(super) fn n_sites(&self) -> usize {
        self.columns.patterns.len()
    }

    /// The sets of letters at a site, which `Edge::sequence` indexes.
    #[inline]
    pub(super) fn sets_at(&self, site: usize) -> &[u8] {
        &self.sets[self.pattern_at(site) * self.width..][..self.width]
    }

    #[inline]
    pub(super) fn pattern_at(&self, site: usize) -> usize {
        self.columns.patterns[site] as usize - 1
    }

    /// Whether two sites and all between them are in one block. Blocks are numbered in turn.
    #[inline]
    pub(super) fn is_in_one_block(&self, first: usize, last: usize) -> bool {
        let blocks = self.columns.blocks;
        blocks.is_empty() || blocks[first] == blocks[last]
    }

    #[inline]
    pub(super) fn left_of(&self, tree: &Tree, site: usize) -> Option<usize> {
        (site > tree.sites.start && self.is_in_one_block(site - 1, site)).then(|| site - 1)
    }

    #[inline]
    pub(super) fn right_of(&self, tree: &Tree, site: usize) -> Option<usize> {
        (site + 1 < tree.sites.end && self.is_in_one_block(site, site + 1)).then_some(site + 1)
    }

    /// The prior weight of each letter at a root, between these neighbours.
    #[inline]
    pub(super) fn root_weights(&self, left: Letter, right: Letter) -> [f64; 4] {
        let onward = |letter: usize| self.root_prior[letter].get(usize::from(right)).copied();
        from_fn(|letter| self.root_prior[usize::from(left)][letter] * onward(letter).unwrap_or(1.0))
    }
}

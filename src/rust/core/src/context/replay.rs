//! Tells the sampler's current histories as paths, and counts their jumps and their dwell.

use super::histories::{Jump, SiteHistory, VARIES, merge_jumps};
use super::rates::{N_TRIPLETS, NO_LETTER, triplet};
use super::sampler::SiteSampler;
use super::sequences::{Sequences, Tree};
use crate::base::{Limits, Result};
use crate::chain::State;
use crate::forest::{StatArrays, Statistic, Strides};
use crate::samplers::{PathId, PathSink};

/// What is told of each site.
#[derive(Clone, Copy, PartialEq)]
pub enum Replay {
    /// The path of its letter, or of its triplet, which also moves when a neighbour jumps. With
    /// `is_summed`, all that never move from one state are told as one long path of the first site.
    Paths { has_neighbours: bool, is_summed: bool },
    /// The path of its triplet, if the site jumps somewhere.
    TripletsThatJump,
}

impl SiteSampler<'_> {
    /// Writes the current path of each site on each edge to `sink`. A path's `bridge` is the node
    /// at the end of its edge, and its `copy` is its site within the tree.
    pub fn replay(
        &self,
        what: Replay,
        draw: u32,
        sink: &mut impl PathSink,
        limits: &Limits,
    ) -> Result<()> {
        let (data, mut merged) = (self.data, Vec::<(usize, Jump)>::new());
        let has_neighbours = !matches!(what, Replay::Paths { has_neighbours: false, .. });
        let is_summed = matches!(what, Replay::Paths { is_summed: true, .. });
        // Between two neighbours that are 0, a triplet's number is its letter's.
        let zeros = SiteHistory { letters: &vec![0; self.no_letters.len()], jumps: &[] };
        let mut constant = [0_u32; N_TRIPLETS];
        for (index, chunk) in self.chunks.iter().enumerate() {
            let (tree, histories) = (self.tree_of(index), &self.histories[index]);
            // A tree that is simulated forward has no histories until they are kept.
            for (offset, site) in chunk.sites.clone().enumerate().take(histories.n_sites()) {
                let letter = histories.constant_letter(offset);
                if letter != VARIES && what == Replay::TripletsThatJump {
                    continue;
                }
                let [left, right] = [data.left_of(tree, site), data.right_of(tree, site)];
                if letter != VARIES && is_summed {
                    let beside = |other: Option<usize>| match other {
                        _ if !has_neighbours => 0,
                        None => NO_LETTER,
                        Some(at) if chunk.sites.contains(&at) => {
                            histories.constant_letter(at - chunk.sites.start)
                        }
                        Some(_) => VARIES,
                    };
                    let letters = [beside(left), letter, beside(right)];
                    if (letters[0] | letters[2]) & VARIES == 0 {
                        constant[triplet(letters)] += 1;
                        continue;
                    }
                }
                let mut sites = [zeros, histories.site(offset), zeros];
                if has_neighbours {
                    (sites[0], sites[2]) = (self.near(index, left), self.near(index, right));
                }
                merge_jumps(&sites, &mut merged);
                let path = PathId { bridge: 0, copy: (site - tree.sites.start) as u32, draw };
                tell_site(data, (tree, path), (&sites, &merged), sink)?;
                limits.tick(tree.nodes.len() + merged.len())?;
            }
            limits.tick(chunk.sites.len())?;
            if is_summed && chunk.sites.end == tree.sites.end {
                tell_constant(data, (tree, draw), &mut constant, sink)?;
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn tell_site(
    data: &Sequences,
    (tree, path): (&Tree, PathId),
    (sites, merged): (&[SiteHistory; 3], &[(usize, Jump)]),
    sink: &mut impl PathSink,
) -> Result<()> {
    let mut jumps = merged.iter().peekable();
    for (node, edge) in data.edges_of(tree).iter().enumerate().skip(1) {
        let mut letters = sites.map(|site| site.letters[edge.parent]);
        sink.begin(PathId { bridge: tree.nodes.start + node, ..path }, triplet(letters) as State)?;
        while let Some(&(place, jump)) = jumps.next_if(|(_, at)| at.node as usize == node) {
            letters[place] = jump.to;
            sink.jump(jump.time, triplet(letters) as State)?;
        }
        sink.end(edge.length);
    }
    Ok(())
}

/// Tells of so many sites in each state, and sets their `counts` to 0.
fn tell_constant(
    data: &Sequences,
    (tree, draw): (&Tree, u32),
    counts: &mut [u32],
    sink: &mut impl PathSink,
) -> Result<()> {
    for (state, count) in counts.iter_mut().enumerate().filter(|(_, count)| **count > 0) {
        let count = f64::from(std::mem::take(count));
        for (node, edge) in data.edges_of(tree).iter().enumerate().skip(1) {
            sink.begin(PathId { bridge: tree.nodes.start + node, copy: 0, draw }, state as State)?;
            sink.end(count * edge.length);
        }
    }
    Ok(())
}

/// Counts paths of triplets. With `has_neighbours`, a layer of its arrays is `[from, to, left,
/// right]` and `[state, left, right]`. Kinds are by the first of those.
pub struct TripletStats<'a> {
    data: &'a Sequences<'a>,
    statistic: Statistic<'a>,
    strides: Strides,
    arrays: StatArrays<'a>,
    n_contexts: usize,
    /// The current path's layer, its triplet, and when it entered that.
    layer: usize,
    state: usize,
    since: f64,
}

impl<'a> TripletStats<'a> {
    pub fn new(
        data: &'a Sequences,
        (statistic, strides): (Statistic<'a>, Strides),
        has_neighbours: bool,
        arrays: StatArrays<'a>,
    ) -> Self {
        let n_contexts = if has_neighbours { N_TRIPLETS / 4 } else { 1 };
        Self { data, statistic, strides, arrays, n_contexts, layer: 0, state: 0, since: 0.0 }
    }

    /// The least that must be told for these counts.
    pub fn needs(&self) -> Replay {
        match self.statistic {
            Statistic::Kinds { .. } => Replay::TripletsThatJump,
            _ => Replay::Paths {
                has_neighbours: self.n_contexts > 1,
                is_summed: self.strides.site == 0,
            },
        }
    }
}

impl PathSink for TripletStats<'_> {
    #[inline]
    fn begin(&mut self, path: PathId, state: State) -> Result<()> {
        let (node, strides) = (&self.data.forest.nodes[path.bridge], self.strides);
        self.layer = node.unit as usize * strides.unit
            + node.regime as usize * strides.regime
            + path.copy as usize * strides.site
            + path.draw as usize * strides.draw;
        (self.state, self.since) = (state as usize, 0.0);
        Ok(())
    }

    #[inline]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        self.end(time);
        let (from, to) = (std::mem::replace(&mut self.state, state as usize), state as usize % 4);
        let cell = from % 4 + 4 * to + 16 * (from / 4);
        let place = match self.statistic {
            _ if from % 4 == to => None,
            Statistic::Kinds { of, count } => {
                (of[cell] as usize).checked_sub(1).map(|kind| kind + count * self.layer)
            }
            _ => Some(cell + 16 * self.n_contexts * self.layer),
        };
        place.into_iter().for_each(|place| self.arrays.jumps[place] += 1.0);
        Ok(())
    }

    #[inline]
    fn end(&mut self, time: f64) {
        if matches!(self.statistic, Statistic::Rates) {
            self.arrays.dwell[self.state + 4 * self.n_contexts * self.layer] += time - self.since;
        }
        self.since = time;
    }
}

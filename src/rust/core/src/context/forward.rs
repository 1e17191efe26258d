//! Simulates a whole sequence forward, where nothing is observed below the root.
//!
//! This is uniformization with no condition on the end. All sites share one clock, each step of
//! which falls on a site at random, and is virtual unless that site's own rates make it a jump.

use super::histories::{Histories, Jump, SiteHistory};
use super::rates::{ContextRates, Letter, NO_LETTER};
use super::sequences::{Sequences, Tree};
use crate::base::{Cause, Grouping, Limits, Result, Stream, require};
use crate::num::pick;

pub fn simulate(
    data: &Sequences,
    tree: &Tree,
    rates: &ContextRates,
    stream: &mut Stream,
    limits: &Limits,
) -> Result<Histories> {
    let (edges, n_sites, first) = (data.edges_of(tree), tree.sites.len(), tree.sites.start);
    let letter_at = |sequence: &[Letter], site: Option<usize>| {
        site.map_or(NO_LETTER, |at| sequence[at - first])
    };
    // The sequence at each node in turn.
    let mut letters = limits.filled(n_sites * edges.len(), 0)?;
    for site in tree.sites.clone() {
        let prior = data.root_weights(letter_at(&letters, data.left_of(tree, site)), NO_LETTER);
        let set = data.sets_at(site)[edges[0].sequence];
        let allowed = (0..4).zip(prior).filter(|(letter, _)| set >> letter & 1 == 1);
        let total: f64 = allowed.clone().map(|(_, weight)| weight).sum();
        require(total > 0.0, Cause::Malformed)?;
        letters[site - first] = pick(allowed, total * stream.uniform());
        limits.tick(4)?;
    }

    let mut jumps = Vec::new();
    for (node, edge) in edges.iter().enumerate().skip(1) {
        let rates = &rates.regimes[edge.regime];
        let fastest = rates.fastest_exit();
        letters.copy_within(edge.parent * n_sites..(edge.parent + 1) * n_sites, node * n_sites);
        let sequence = &mut letters[node * n_sites..][..n_sites];
        let mean_steps = fastest * edge.length * n_sites as f64;
        let mut steps = stream.exponential();
        while steps < mean_steps {
            let site = first + ((stream.uniform() * n_sites as f64) as usize).min(n_sites - 1);
            let sites = [data.left_of(tree, site), Some(site), data.right_of(tree, site)];
            let triplet = sites.map(|site| letter_at(sequence, site));
            let threshold = fastest * stream.uniform();
            if threshold < rates.exit(triplet) {
                let to = pick((0..).zip(rates.of(triplet).iter().copied()), threshold);
                sequence[site - first] = to;
                let time = steps / mean_steps * edge.length;
                limits.reserve(&mut jumps, 1)?;
                jumps.push(((site - first) as u32, Jump { time, node: node as u32, to }));
            }
            steps += stream.exponential();
            limits.tick(8)?;
        }
    }

    require(jumps.len() <= u32::MAX as usize, Cause::TooManyRows.with(jumps.len() as f64))?;
    limits.afford(4.0 * (n_sites + jumps.len()) as f64)?;
    let by_site = Grouping::new(n_sites, jumps.iter().map(|&(site, _)| site).enumerate());
    let mut histories = Histories::new(edges.len(), n_sites, jumps.len(), limits)?;
    let (mut own_letters, mut own_jumps) = (Vec::new(), Vec::new());
    for site in 0..n_sites {
        own_letters.clear();
        own_letters.extend(letters[site..].iter().step_by(n_sites));
        own_jumps.clear();
        own_jumps.extend(by_site.members(site).iter().map(|&index| jumps[index as usize].1));
        histories.push(SiteHistory { letters: &own_letters, jumps: &own_jumps }, limits)?;
        limits.tick(edges.len() + own_jumps.len())?;
    }
    Ok(histories)
}

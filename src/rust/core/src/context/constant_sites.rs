//! Spares most sites of a genome their pruning, and changes no draw.
//!
//! Where all the sequences allow one letter and no neighbour jumps, the site most likely has that
//! letter all over the tree. Its update says so if its first uniform number is below that chance.
//! So it is enough to know a lower bound on the chance, which many sites share: that for a *proxy*,
//! a pattern that knows no more than the site's own.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::rates::{ANY_LETTER, Letter};
use crate::base::{Limits, Result};

/// A pattern that has so many sites is its own proxy. That of any other knows only one sequence.
const FEWEST_SITES: u32 = 64;
const MOST_PROXIES: usize = 512;
/// A bound is lowered by more than rounding can have raised it.
const MARGIN: f64 = 1.0 - 1e-9;

pub struct Proxy {
    /// The one letter that all its sequences allow.
    pub letter: Letter,
    /// The set of letters in each sequence.
    pub sets: Vec<u8>,
}

pub struct ConstantPatterns {
    pub proxies: Vec<Proxy>,
    /// The proxy of each pattern, or else a number beyond them.
    proxy_of: Vec<u16>,
}

impl ConstantPatterns {
    /// `sets` has `width` values for each pattern. `patterns` are those of the sites, from 1.
    pub fn new(sets: &[u8], width: usize, patterns: &[i32], limits: &Limits) -> Result<Self> {
        let mut counts = limits.filled(sets.len() / width, 0_u32)?;
        patterns.iter().for_each(|&pattern| counts[pattern as usize - 1] += 1);
        let mut proxy_of = limits.filled(counts.len(), u16::MAX)?;
        let (mut proxies, mut of_sequence) = (Vec::new(), vec![[None; 4]; width]);
        for ((sets, &count), proxy) in sets.chunks(width).zip(&counts).zip(&mut proxy_of) {
            limits.tick(width)?;
            let shared = sets.iter().fold(ANY_LETTER, |shared, set| shared & set);
            let known = sets.iter().position(|&set| set == shared);
            let Some(known) = known.filter(|_| shared.is_power_of_two() && count > 0) else {
                continue;
            };
            let letter = shared.ilog2() as Letter;
            let mut add = |sets: Vec<u8>, most: usize| {
                (proxies.len() < most).then(|| {
                    proxies.push(Proxy { letter, sets });
                    proxies.len() as u16 - 1
                })
            };
            let own =
                if count < FEWEST_SITES { None } else { add(sets.to_vec(), MOST_PROXIES / 4) };
            let common = &mut of_sequence[known][usize::from(letter)];
            if own.is_none() && common.is_none() {
                let set_of = |sequence| if sequence == known { shared } else { ANY_LETTER };
                *common = add((0..width).map(set_of).collect(), MOST_PROXIES);
            }
            *proxy = own.or(*common).unwrap_or(u16::MAX);
        }
        Ok(Self { proxies, proxy_of })
    }

    /// The place of a pattern's proxy, with that proxy.
    #[inline(always)]
    pub fn proxy(&self, pattern: usize) -> Option<(usize, &Proxy)> {
        let index = usize::from(self.proxy_of[pattern]);
        Some((index, self.proxies.get(index)?))
    }
}

/// The bounds on one tree under some rates, each found when it is first wanted. Two threads that
/// want the same one find the same number.
pub struct ConstantChances {
    n_settings: usize,
    /// By proxy and then by setting. 0 is not yet known.
    bits: Vec<AtomicU64>,
}

impl ConstantChances {
    /// A *setting* is all that the neighbours' letters decide.
    pub fn new(n_proxies: usize, n_settings: usize) -> Self {
        Self { n_settings, bits: (0..n_proxies * n_settings).map(|_| AtomicU64::new(0)).collect() }
    }

    #[inline(always)]
    pub fn bound(
        &self,
        (proxy, setting): (usize, usize),
        chance: impl FnOnce() -> Result<f64>,
    ) -> Result<f64> {
        let Some(bits) = self.bits.get(proxy * self.n_settings + setting) else { return Ok(0.0) };
        if bits.load(Relaxed) == 0 {
            let chance = chance()?;
            bits.store((if chance > 0.0 { MARGIN * chance } else { -1.0 }).to_bits(), Relaxed);
        }
        Ok(f64::from_bits(bits.load(Relaxed)))
    }
}

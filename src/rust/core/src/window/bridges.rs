//! A window for bridges, each of which has a known start.

use super::leak::Leak;
use super::{Extent, Window, seeds_of, tolerance};
use crate::State;
use crate::chain::Chain;
use crate::draw::{Bridge, Job};
use crate::exact::Flow;
use crate::failure::Result;
use crate::grouping::Grouping;
use crate::numerics::Wide;
use crate::target::Target;
use crate::watch::Watch;

/// A job's chain, bridges and targets, in the window's numbers for the states.
pub struct BridgeWindow {
    pub chain: Chain,
    pub bridges: Vec<Bridge>,
    pub targets: Vec<Target>,
    /// The whole chain's number for each state that a path to a target may visit.
    pub states: Vec<State>,
}

impl BridgeWindow {
    fn extent(job: &Job, n_targets: usize) -> Extent {
        Extent { longest: job.longest(), n_targets, n_times: job.bridges.len() }
    }

    /// The predicted time of the job's tables, if a window could save any of it.
    pub fn at_stake(chain: &Chain, job: &Job, n_targets: usize) -> Option<f64> {
        Window::may_help(chain).then(|| Self::extent(job, n_targets).at_stake(chain))?
    }

    /// A window that suffices for every bridge, if one is found in a part of `seconds`.
    pub fn find(chain: &Chain, job: &Job, seconds: f64, watch: &Watch) -> Result<Option<Self>> {
        let by_target = job.by_target();
        let ends = by_target.groups().flat_map(|(key, _)| seeds_of(&job.targets[key]));
        let seeds = job.bridges.iter().map(|bridge| bridge.from).chain(ends.copied()).collect();
        let extent = Self::extent(job, by_target.groups().count());
        let suffices = |window: &Window| suffices(window, chain, job, &by_target, extent, watch);
        let found = Window::search(&[chain], (seeds, true), extent, seconds, watch, suffices)?;
        Ok(found.map(|window| Self::new(window, chain, job, &by_target)))
    }

    fn new(mut window: Window, whole: &Chain, job: &Job, by_target: &Grouping) -> Self {
        let chain = window.chains.remove(0);
        let inside = |bridge: &Bridge| Bridge { from: start(&window, bridge), ..*bridge };
        let restrict = |(key, target): (usize, &Target)| match by_target.members(key) {
            [] => Target::single(window.sink()),
            _ if target.is_free(whole) => Target::free(&chain),
            _ => window.restrict(target),
        };
        let targets = job.targets.iter().enumerate().map(restrict).collect();
        let bridges = job.bridges.iter().map(inside).collect();
        Self { chain, bridges, targets, states: window.states }
    }
}

fn start(window: &Window, bridge: &Bridge) -> State {
    window.inner(bridge.from).expect("every start is a seed")
}

fn suffices(
    window: &Window,
    whole: &Chain,
    job: &Job,
    by_target: &Grouping,
    extent: Extent,
    watch: &Watch,
) -> Result<bool> {
    let solver = extent.solver(&window.chains[0]);
    let mut leak = Leak::new(window, 0, &solver, watch);
    for (key, members) in by_target.groups() {
        let (target, beyond) =
            (window.restrict(&job.targets[key]), window.beyond(&job.targets[key]));
        let mut flow = Flow::new(&solver, target.clone(), watch);
        for alike in members.chunk_by(|&a, &b| job.bridges[a as usize] == job.bridges[b as usize]) {
            let bridge = &job.bridges[alike[0] as usize];
            let (from, time) = (start(window, bridge), bridge.time);
            let allowed: Wide = flow.likelihood(from, time)? * tolerance(whole.clock * time);
            if allowed.is_zero() {
                return Ok(false);
            }
            let escape = leak.escape(from, time)?;
            if escape * job.targets[key].scale > allowed
                && escape * leak.outside(&mut flow, &target, beyond, time)? > allowed
            {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::exact::Solver;
    use crate::samplers::{Dice, Stream};
    use crate::testing::{random_chain, watch};

    /// In windows so small that what leaves them is far above rounding.
    #[test]
    fn the_bound_holds_for_any_window() {
        let (watch, mut n_tight) = (watch(), 0);
        for seed in 0..2000 {
            let (chain, stream) = (random_chain(seed), &mut Stream::new(seed, 1, 0));
            let time = 1e5f64.powf(stream.uniform()) / 100.0 / chain.clock;
            let states = chain.states().filter(|&state| state == 0 || stream.uniform() < 0.7);
            let window = Window::new(&[&chain], states.collect(), 1.5 * time).unwrap();
            let weight =
                |state| (state, if stream.uniform() < 0.3 { stream.uniform() } else { 0.0 });
            let target = Target::weighted(chain.states().map(weight));
            let solver = Solver::new(&chain, time, 1, 1);
            let whole = Flow::new(&solver, target.clone(), &watch).likelihood(0, time).unwrap();

            let solver = Solver::new(&window.chains[0], time, 1, 1);
            let (mut leak, inside) =
                (Leak::new(&window, 0, &solver, &watch), window.restrict(&target));
            let flow = &mut Flow::new(&solver, inside.clone(), &watch);
            let stayed = flow.likelihood(0, time).unwrap();
            let outside = leak.outside(flow, &inside, window.beyond(&target), time).unwrap();
            let left = leak.escape(0, time).unwrap() * outside;
            assert!(stayed <= whole * (1.0 + 1e-11), "seed {seed}");
            assert!(whole <= (stayed + left) * (1.0 + 1e-11), "seed {seed}");
            n_tight += usize::from(outside < inside.scale && stayed + left * 0.1 < whole * 0.999);
        }
        assert!(n_tight > 10, "the bound on returns was tight {n_tight} times");
    }
}

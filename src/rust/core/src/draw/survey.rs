//! Prices each group of bridges from bounds and counts, before any table is built.

use std::sync::{Arc, OnceLock};

use super::{Bridge, Job, Method, Settings};
use crate::State;
use crate::chain::Chain;
use crate::cost::{Model, Price, Workload};
use crate::exact::{MOST_STEPS, Solver};
use crate::failure::{Cause, Result, require};
use crate::grouping::Grouping;
use crate::numerics::{Ladder, Spectrum, series_terms};
use crate::samplers::{Dice, Stream};
use crate::target::{Reach, Target};
use crate::watch::Watch;

/// With fewer steps than this in a path, the clock's rate will do for the rate of jumps.
const FEW_STEPS: f64 = 8.0;
/// A group with fewer steps than this does not repay a pilot.
const PILOT_STEPS: f64 = 200.0;
/// Auto prefers any other sampler to a series this long, whose memory grows with the jumps.
const LONG_SERIES: f64 = 1e6;
/// Seconds that calibration does not cover: a term in the law of a further bridge, and one
/// halving in bisection.
const TERM_SECONDS: f64 = 1.5e-9;
const HALVING_SECONDS: f64 = 2e-8;

/// What the whole call shares.
pub struct Planner<'a> {
    pub chain: &'a Chain,
    pub job: &'a Job,
    pub settings: Settings<'a>,
    pub model: Model<'a>,
    pub solver: Solver<'a>,
    /// A bound on the rate of jumps of a forward path.
    pub jump_rate: f64,
    n_groups: f64,
    spectrum: OnceLock<Result<Arc<Spectrum>>>,
}

/// The bridges to one target.
pub struct Group<'a> {
    pub target: &'a Target,
    pub members: &'a [u32],
    pub is_free: bool,
    /// The paths that are still to be drawn.
    pub work: Workload,
    pub longest: f64,
    /// About the most jumps that they could have.
    pub most_jumps: f64,
    /// A cautious estimate of the rate of jumps of a forward path.
    pub jump_rate: f64,
    /// The price of the cheapest sampler that has tables.
    pub price: Price,
    pub is_tabled: bool,
    pub tries_direct: bool,
    pub prefers_bisection: bool,
    /// A rough guess at the price of rejection, if tables cost enough for it to matter.
    pub rejection_guess: Option<f64>,
}

impl<'a> Planner<'a> {
    pub fn new(chain: &'a Chain, job: &'a Job, settings: Settings<'a>, n_groups: usize) -> Self {
        let longest = job.longest();
        let solver = if settings.method == Method::Bisection {
            let times = job.bridges.iter().map(|bridge| bridge.time).filter(|&time| time > 0.0);
            Solver::with_boundary(chain, times.fold(f64::INFINITY, f64::min), longest)
        } else {
            Solver::new(chain, longest, n_groups, job.bridges.len())
        };
        let is_brief = chain.clock * longest < FEW_STEPS;
        Self {
            chain,
            job,
            settings,
            model: Model::new(chain, settings.costs),
            solver,
            jump_rate: if is_brief { chain.clock } else { chain.jump_rate_bound() },
            n_groups: n_groups as f64,
            spectrum: OnceLock::new(),
        }
    }

    pub fn spectrum(&self) -> Result<Arc<Spectrum>> {
        self.spectrum.get_or_init(|| Spectrum::new(self.chain).map(Arc::new)).clone()
    }

    /// A bound on the price of one attempt of rejection.
    #[inline]
    pub fn attempt_bound(&self, time: f64) -> f64 {
        self.model.attempt(1.0 + self.jump_rate * time)
    }

    /// Fails if a bridge is impossible.
    pub fn survey(
        &self,
        by_target: &'a Grouping,
        done: &[u32],
        watch: &Watch,
    ) -> Result<Vec<Group<'a>>> {
        let survey =
            |(key, members)| self.survey_group(&self.job.targets[key], members, done, watch);
        by_target.groups().map(survey).collect()
    }

    fn survey_group(
        &self,
        target: &'a Target,
        members: &'a [u32],
        done: &[u32],
        watch: &Watch,
    ) -> Result<Group<'a>> {
        let (chain, job) = (self.chain, self.job);
        let reach = Reach::new(chain, &target.states);
        watch.tick(reach.order.len() + members.len())?;
        // Times are summed as steps of the clock, which cannot overflow.
        let (mut paths, mut ticks, mut forced, mut farthest) = (0.0, 0.0, 0.0, 0);
        let mut longest = Bridge { time: 0.0, ..job.bridges[members[0] as usize] };
        for index in members.iter().map(|&index| index as usize) {
            let bridge = job.bridges[index];
            require(
                reach.allows(bridge.from, bridge.time),
                Cause::Impossible.at(job.place(index)),
            )?;
            let count = f64::from(job.count(index) - done[index]);
            paths += count;
            if count > 0.0 && !bridge.is_still(chain) {
                let distance = reach.distance(bridge.from);
                ticks += count * (chain.clock * bridge.time);
                forced += count * distance as f64;
                farthest = farthest.max(distance);
                longest = if bridge.time > longest.time { bridge } else { longest };
            }
        }
        let terms = series_terms(chain.clock * longest.time, farthest);
        // The jumps that an end forces replace some that would have happened anyway.
        let free_jumps = self.jump_rate / chain.clock * ticks;
        let [steps, jumps] =
            [ticks, free_jumps].map(|free: f64| free.max(forced) + 0.3 * free.min(forced));
        let work = Workload { paths, steps, jumps, terms, share: reach.share(chain, terms) };
        let mut group = Group {
            target,
            members,
            is_free: target.is_free(chain),
            work,
            longest: longest.time,
            most_jumps: forced + free_jumps,
            jump_rate: self.jump_rate,
            price: Price {
                setup: 0.0,
                drawing: paths * self.model.attempt(1.0 + free_jumps / paths.max(1.0)),
            },
            is_tabled: false,
            tries_direct: false,
            prefers_bisection: false,
            rejection_guess: None,
        };
        if !group.is_free && longest.time > 0.0 {
            self.price(&mut group, &longest, ticks, forced);
            if group.price.setup > 0.1 * group.price.total() {
                group.rejection_guess = Some(self.guess_rejection(&group, &reach, done));
            }
        }
        Ok(group)
    }

    /// Finds the cheapest sampler with tables. What all groups share is split among them.
    fn price(&self, group: &mut Group, longest: &Bridge, ticks: f64, forced_jumps: f64) {
        let (chain, model) = (self.chain, &self.model);
        let steps = chain.clock * longest.time;
        if steps > FEW_STEPS && group.work.steps > PILOT_STEPS {
            let share = self.pilot_share(longest);
            group.work.jumps =
                group.work.jumps.min(forced_jumps.max(group.work.paths + ticks * share));
            group.jump_rate = (share * chain.clock).clamp(self.jump_rate / 2.0, self.jump_rate);
        }
        let work = group.work;
        (group.price, group.is_tabled) = model.uniformization(&work);
        let further_bridges = group.members.len() as f64 - 1.0;
        group.price.drawing +=
            TERM_SECONDS * further_bridges * series_terms(work.steps / work.paths, 0);
        let mut best = if steps > LONG_SERIES { f64::INFINITY } else { group.price.total() };
        let shared = |price: Price| Price { setup: price.setup / self.n_groups, ..price };
        let direct = |is_complex| shared(model.direct(&work, is_complex));
        match self.settings.method {
            Method::Uniformization => return,
            Method::Direct => return group.price = direct(false),
            _ => {}
        }
        if longest.time >= self.solver.ladder_from {
            let halvings = (64.0 * work.steps / work.jumps.max(work.paths)).log2();
            let n = chain.n_states() as f64;
            let drawing = HALVING_SECONDS * (work.jumps + work.paths) * (halvings + n);
            let bisection = shared(Price { setup: Ladder::seconds(chain, longest.time), drawing });
            let has_room = || Ladder::bytes(chain, longest.time) < work.table_bytes(chain).max(1e8);
            if steps > MOST_STEPS || (bisection.total() < best && has_room()) {
                (group.prefers_bisection, group.price, best) = (true, bisection, bisection.total());
            }
        }
        // The test of reversibility is put off until it could matter.
        if direct(false).total() < best && Spectrum::check_size(chain).is_ok() {
            let price = direct(chain.balance().is_none());
            if price.total() < best {
                (group.tries_direct, group.price) = (true, price);
            }
        }
    }

    /// The jumps for each step in a few short forward paths. It sees what the bound cannot: that
    /// a chain is soon absorbed, or seldom visits its fast states. The seed is fixed.
    fn pilot_share(&self, bridge: &Bridge) -> f64 {
        let (chain, stream) = (self.chain, &mut Stream::new(0, 0, 0));
        let (end, mut jumps, mut steps) = (chain.clock * bridge.time, 0.0, 0.0);
        for _ in 0..4 {
            let (mut state, mut now) = (bridge.from, 0.0);
            for _ in 0..24 {
                now += chain.clock / chain.exit(state);
                if now >= end {
                    break;
                }
                state = chain.next_state(state, stream.uniform());
                jumps += 1.0;
            }
            steps += now.min(end);
        }
        jumps / steps
    }

    /// From a few of the group's bridges.
    fn guess_rejection(&self, group: &Group, reach: &Reach, done: &[u32]) -> f64 {
        let sample = group.members.iter().step_by(group.members.len().div_ceil(8));
        let (mut price, mut paths) = (0.0, 0.0);
        for index in sample.map(|&index| index as usize) {
            let bridge = &self.job.bridges[index];
            let count = f64::from(self.job.count(index) - done[index]);
            let acceptance = if bridge.is_still(self.chain) {
                1.0
            } else {
                self.guess_acceptance(bridge, group.target, reach)
            };
            price += count / acceptance.max(1e-30);
            paths += count;
        }
        let attempt = self.model.attempt(group.work.jumps / group.work.paths);
        attempt * group.work.paths * price / paths.max(1.0)
    }

    /// The larger of a lower bound, and what the target would get from a chain spread evenly
    /// over the states around it.
    fn guess_acceptance(&self, bridge: &Bridge, target: &Target, reach: &Reach) -> f64 {
        let (chain, (from, time)) = (self.chain, bridge.start());
        let (distance, jumps) = (reach.distance(from), self.jump_rate * time);
        let around = reach.within(distance.max(1) + jumps.sqrt() as usize) as f64;
        let filled = |end: State| {
            let stay = time.min(chain.exit(end).recip());
            chain.incoming.line(end).map(|(_, rate)| rate * stay).sum::<f64>() / around
        };
        let spread: f64 = target.states.iter().map(|&end| filled(end)).sum();
        // The chance of as many jumps as the distance falls off like a Poisson tail.
        let far_enough: f64 =
            (2..=distance.min(200)).map(|k| (jumps / k as f64).min(1.0)).product();
        let attempted = if distance == 0 { 1.0 } else { (chain.exit(from) * time).min(1.0) };
        (spread * far_enough / attempted).max(acceptance_bound(chain, bridge, target)).min(1.0)
    }
}

/// A lower bound on rejection's acceptance, from the paths with no jump or one.
pub fn acceptance_bound(chain: &Chain, bridge: &Bridge, target: &Target) -> f64 {
    let stays = |state| target.weight(state).to_f64() * (-chain.exit(state) * bridge.time).exp();
    if !target.weight(bridge.from).is_zero() {
        return stays(bridge.from);
    }
    let rate = |end| chain.edge(bridge.from, end).map_or(0.0, |edge| chain.outgoing.rates[edge]);
    target.states.iter().map(|&end| rate(end) / chain.exit(bridge.from) * stays(end)).sum()
}

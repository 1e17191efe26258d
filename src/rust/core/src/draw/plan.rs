//! Builds a group's tables, and settles the sampler for each of its bridges.

use std::ops::Range;

use super::survey::{Group, Planner, acceptance_bound};
use super::{Bridge, Method, Recorder};
use crate::cost::{Counts, Sampler, check_rejection};
use crate::exact::{Flow, MOST_STEPS};
use crate::failure::{Cause, Result, require};
use crate::numerics::{Arrival, StepLaw, Wide};
use crate::samplers::{
    Bisection, Direct, Draft, Outlook, Rejection, Relabel, Scratch, Shortcuts, Stream,
    Uniformization, forward,
};
use crate::target::Target;
use crate::watch::Watch;

/// Attempts that are surely shorter than this need no exact count of their jumps.
const SHORT_ATTEMPT: f64 = 1e4;

#[derive(Clone, Copy)]
enum Choice {
    /// Also for a path that cannot move.
    Forward,
    Rejection,
    Direct(Outlook),
    Uniformization(StepLaw),
    Bisection,
}

pub struct Plan<'a> {
    planner: &'a Planner<'a>,
    pub group: &'a Group<'a>,
    /// One for each of the group's bridges.
    choices: Vec<Choice>,
    direct: Option<Direct>,
    uniformization: Option<Uniformization>,
}

/// Space that one thread reuses from bridge to bridge.
#[derive(Default)]
pub struct Workspace {
    draft: Draft,
    scratch: Scratch,
}

impl<'a> Plan<'a> {
    pub fn new(
        planner: &'a Planner,
        group: &'a Group,
        done: &[u32],
        watch: &Watch,
    ) -> Result<Self> {
        let (chain, job, method) = (planner.chain, planner.job, planner.settings.method);
        let choices = Vec::with_capacity(group.members.len());
        let mut plan = Self { planner, group, choices, direct: None, uniformization: None };
        let mut flow = None;
        let mut last: Option<(&Bridge, Choice)> = None;
        for (member, index) in group.members.iter().map(|&index| index as usize).enumerate() {
            let bridge = &planner.bridges[index];
            if group.is_free || bridge.is_still(chain) || done[index] == job.count(index) {
                plan.choices.push(Choice::Forward);
                continue;
            }
            let choice = match (last, method) {
                (Some((same, choice)), _) if same == bridge => Ok(choice),
                (_, Method::Auto) => {
                    plan.cheapest(bridge, group.counts.get(member), watch).or_else(|failure| {
                        // Rejection has no tables to outgrow a limit.
                        require(failure.cause.is_size(), failure)?;
                        plan.checked_rejection(bridge, &mut flow, watch).map_err(|other| {
                            if other.cause == Cause::Interrupted { other } else { failure }
                        })
                    })
                }
                (_, Method::Rejection) => plan.checked_rejection(bridge, &mut flow, watch),
                (_, Method::Direct) => plan.outlook(bridge, watch).map(Choice::Direct),
                (_, Method::Uniformization) => {
                    plan.step_law(bridge, watch).map(Choice::Uniformization)
                }
                (_, Method::Bisection) => Ok(Choice::Bisection),
            };
            let choice = choice.map_err(|failure| failure.at(job.place(index)))?;
            plan.choices.push(choice);
            last = Some((bridge, choice));
        }
        let walks = |choice: &Choice| matches!(choice, Choice::Uniformization(StepLaw::Plain(_)));
        let is_tabled = group.tables.is_tabled && plan.choices.iter().any(walks);
        if let Some(sampler) = plan.uniformization.as_mut().filter(|_| is_tabled) {
            sampler.shortcuts = Some(Shortcuts::new(chain, &sampler.arrival.plain, watch)?);
        }
        Ok(plan)
    }

    fn outlook(&mut self, bridge: &Bridge, watch: &Watch) -> Result<Outlook> {
        let chain = self.planner.chain;
        watch.tick(8 * chain.n_states())?;
        let direct = match &self.direct {
            Some(direct) => direct,
            None => self.direct.insert(Direct::new(
                chain,
                self.planner.spectrum()?,
                self.group.target.clone(),
            )),
        };
        direct.outlook(bridge.from, bridge.time)
    }

    #[inline]
    fn step_law(&mut self, bridge: &Bridge, watch: &Watch) -> Result<StepLaw> {
        let (chain, group) = (self.planner.chain, self.group);
        let steps = chain.clock * bridge.time;
        require(steps <= MOST_STEPS, Cause::TooManySteps.with(steps))?;
        let sampler = match &mut self.uniformization {
            Some(sampler) => sampler,
            empty => {
                // The estimate is for the longest bridge, which auto may draw another way.
                if bridge.time == group.longest || self.planner.settings.method != Method::Auto {
                    let bytes = group.work.table_bytes(chain);
                    require(bytes <= watch.memory_limit, Cause::OverLimit.with(bytes))?;
                }
                empty.insert(Uniformization {
                    arrival: Arrival::new(chain, group.target.clone()),
                    shortcuts: None,
                })
            }
        };
        sampler.arrival.law(chain, bridge.from, bridge.time, watch)
    }

    /// Rejection, if it can finish. Bounds spare the exact values where they can.
    fn checked_rejection<'f>(
        &self,
        bridge: &Bridge,
        flow: &mut Option<Flow<'f>>,
        watch: &'f Watch,
    ) -> Result<Choice>
    where
        'a: 'f,
    {
        let Planner { chain, solver, jump_rate, .. } = self.planner;
        let (target, (from, time)) = (self.group.target, bridge.start());
        let (most_steps, paths) = (jump_rate * time, self.group.work.paths);
        let can_finish = |acceptance| check_rejection(acceptance, most_steps, 0.0, paths).is_ok();
        if can_finish(acceptance_bound(chain, bridge, target).into()) {
            return Ok(Choice::Rejection);
        }
        let flow = flow.get_or_insert_with(|| Flow::new(solver, target.clone(), watch));
        let acceptance =
            Rejection::toward(chain, from, time, target).acceptance(flow.prob(from, time)?);
        let (mut steps, mut jumps) = (most_steps, 0.0);
        if most_steps > SHORT_ATTEMPT && !can_finish(acceptance) {
            steps = Flow::new(solver, Target::free(chain), watch).mean_jumps(from, time)?;
            jumps = flow.mean_jumps(from, time)?;
        }
        check_rejection(acceptance, steps, jumps, paths)?;
        Ok(Choice::Rejection)
    }

    /// The outlook of a bridge that direct sampling can do.
    fn able_outlook(&mut self, bridge: &Bridge, watch: &Watch) -> Result<Option<Outlook>> {
        match self.outlook(bridge, watch) {
            Err(failure) if failure.cause == Cause::Interrupted => Err(failure),
            outlook => Ok(outlook.ok()),
        }
    }

    #[inline]
    fn cheapest(
        &mut self,
        bridge: &Bridge,
        counts: Option<&Counts>,
        watch: &Watch,
    ) -> Result<Choice> {
        let Some(counts) = counts else { return self.cheapest_once_prepared(bridge, watch) };
        let (model, tables) = (&self.planner.model, &self.group.tables);
        let is_accurate = || Ok(self.able_outlook(bridge, watch)?.is_some());
        match tables.choose(model, counts, bridge.time, is_accurate)? {
            Sampler::Rejection => Ok(Choice::Rejection),
            Sampler::Direct => self.outlook(bridge, watch).map(Choice::Direct),
            Sampler::Uniformization => self.step_law(bridge, watch).map(Choice::Uniformization),
            Sampler::Bisection => Ok(Choice::Bisection),
        }
    }

    /// Without exact counts: the group's cheapest tables that can do this bridge. They give its
    /// acceptance, and with their price now paid, rejection may yet be cheaper for each path.
    #[inline]
    fn cheapest_once_prepared(&mut self, bridge: &Bridge, watch: &Watch) -> Result<Choice> {
        let (planner, group, (from, time)) = (self.planner, self.group, bridge.start());
        let (chain, model, tables) = (planner.chain, &planner.model, &group.tables);
        let must_jump = group.target.weight(from).is_zero();
        let may_reject = |sampler, jumps, acceptance| {
            let counts = Counts::rough(acceptance, must_jump, jumps, chain.clock * time);
            counts.rejection(model) < tables.path_price(model, sampler, &counts).drawing
        };
        let or_rejection = |choice: Choice, sampler, jumps, prob: Wide| {
            // A bound on the divisor of equation 4.4 usually spares its exponential.
            let bound = prob.to_f64() * (1.0 + (chain.exit(from) * time).recip());
            let exact = || Rejection::toward(chain, from, time, group.target).acceptance(prob);
            let rejects =
                may_reject(sampler, jumps, bound) && may_reject(sampler, jumps, exact().to_f64());
            if rejects { Choice::Rejection } else { choice }
        };
        let outlook = if tables.tries_direct() { self.able_outlook(bridge, watch)? } else { None };
        if let Some(outlook) = outlook {
            let (jumps, prob) = (outlook.forward_jumps.max(0.0), outlook.prob.into());
            return Ok(or_rejection(Choice::Direct(outlook), Sampler::Direct, jumps, prob));
        }
        let (sampler, jumps) = (tables.fallback(time), group.jump_rate * time);
        if sampler == Sampler::Uniformization {
            let law = self.step_law(bridge, watch)?;
            Ok(or_rejection(Choice::Uniformization(law), sampler, jumps, law.total()))
        } else if may_reject(sampler, jumps, 1.0) {
            let prob = Flow::new(&planner.solver, group.target.clone(), watch).prob(from, time)?;
            Ok(or_rejection(Choice::Bisection, sampler, jumps, prob))
        } else {
            Ok(Choice::Bisection)
        }
    }

    /// Draws some paths of the group's bridge number `member`.
    #[inline]
    pub fn draw(
        &self,
        member: usize,
        paths: Range<u32>,
        stream: &mut Stream,
        space: &mut Workspace,
        recorder: &mut impl Recorder,
        watch: &Watch,
    ) -> Result<()> {
        let (chain, target) = (self.planner.chain, self.group.target);
        let index = self.group.members[member] as usize;
        let Planner { whole, job, labels, .. } = *self.planner;
        let bridge @ (from, time) = self.planner.bridges[index].start();
        match &self.choices[member] {
            // It needs no tables, and so no window.
            Choice::Forward => recorder.record(index, paths, |sink| {
                forward(whole, (job.bridges[index].from, 0.0), time, stream, sink, watch).map(drop)
            }),
            Choice::Rejection => {
                let sampler = Rejection::toward(chain, from, time, target);
                recorder.record(index, paths, |sink| {
                    sampler.sample(
                        target,
                        &mut space.draft,
                        stream,
                        &mut Relabel(sink, labels),
                        watch,
                    )
                })
            }
            Choice::Direct(outlook) => {
                let sampler = self.direct.as_ref().expect("an outlook has built the sampler");
                recorder.record(index, paths, |sink| {
                    sampler.sample(
                        chain,
                        bridge,
                        outlook,
                        stream,
                        &mut Relabel(sink, labels),
                        watch,
                    )
                })
            }
            Choice::Uniformization(law) => {
                let sampler = self.uniformization.as_ref().expect("a law has built the sampler");
                let scratch = &mut space.scratch;
                sampler.begin(chain, bridge, law, paths.len(), scratch, watch)?;
                recorder.record(index, paths, |sink| {
                    sampler.sample(
                        chain,
                        bridge,
                        law,
                        scratch,
                        stream,
                        &mut Relabel(sink, labels),
                        watch,
                    )
                })
            }
            Choice::Bisection => {
                let sampler = Bisection::new(&self.planner.solver, target, time, watch)?;
                recorder.record(index, paths, |sink| {
                    sampler.sample(from, stream, &mut Relabel(sink, labels), watch)
                })
            }
        }
    }
}

//! The samplers as the authors' scripts call them: one path at a time, from R's generator, with
//! the random numbers drawn in the scripts' order.

mod dice;
mod uniformization;

use std::sync::Arc;
use std::time::Instant;

pub use dice::Generator;

use crate::State;
use crate::chain::Chain;
use crate::draw::check_rows;
use crate::exact::{Flow, MOST_STEPS, Solver};
use crate::failure::{Cause, Result, require};
use crate::numerics::{Arrival, Spectrum, StepLaw};
use crate::samplers::{Dice, Direct, Rejection, Sink, sample_one};
use crate::target::Target;
use crate::watch::Watch;
use dice::{ScriptDice, Urn};

/// The scripts draw nothing by rejection below this acceptance.
const LEAST_ACCEPTANCE: f64 = 1e-3;
/// With more steps than this, a path is not drawn step by step.
const MOST_SCRIPT_STEPS: f64 = 1e5;

#[derive(Clone, Copy)]
pub enum Script {
    Forward,
    ForwardWithJump,
    Rejection(State),
    Direct(State),
    Uniformization(State),
}

pub struct Drawn {
    /// `None` where the scripts decline to try rejection.
    pub jumps: Option<Vec<(f64, State)>>,
    /// When the preparation ended and the drawing began.
    pub prepared: Instant,
}

struct Jumps<'a>(Vec<(f64, State)>, &'a Watch<'a>);

impl Sink for Jumps<'_> {
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        self.1.reserve(&mut self.0, 1)?;
        self.0.push((time, state));
        Ok(())
    }
}

/// A chain with what has been prepared for it and its last end. No path depends on what is kept.
pub struct Scripts {
    pub chain: Chain,
    urns: Vec<Option<Urn>>,
    arrival: Option<Arrival>,
    spectrum: Option<Result<Arc<Spectrum>>>,
    direct: Option<(State, Direct)>,
}

impl Scripts {
    pub fn new(chain: Chain) -> Self {
        Self {
            urns: vec![None; chain.n_states()],
            chain,
            arrival: None,
            spectrum: None,
            direct: None,
        }
    }

    pub fn draw(
        &mut self,
        script: Script,
        (from, time): (State, f64),
        generator: &mut impl Generator,
        watch: &Watch,
    ) -> Result<Drawn> {
        let Self { chain, urns, arrival, spectrum, direct } = self;
        chain.check_time(time)?;
        let is_long = chain.clock * time > MOST_SCRIPT_STEPS;
        let is_still = time == 0.0 || chain.exit(from) == 0.0;
        let dice = &mut ScriptDice { generator, urns };
        let mut jumps = Jumps(Vec::with_capacity(16), watch);
        let sink = &mut jumps;
        let prepared;
        match script {
            Script::Forward | Script::ForwardWithJump => {
                let must_jump = matches!(script, Script::ForwardWithJump);
                require(!(must_jump && is_still), Cause::Impossible)?;
                check_length(chain, from, time, None, watch)?;
                prepared = Instant::now();
                Rejection::new(chain, from, time, must_jump).attempt(dice, sink, watch)?;
            }
            Script::Rejection(to) => {
                let arrival = arrival_at(arrival, chain, (from, time), to)?;
                let prob = if is_long {
                    Flow::new(&Solver::new(chain, time, 1, 1), Target::single(to), watch)
                        .prob(from, time)?
                } else {
                    arrival.law(chain, from, time, watch)?.total()
                };
                let sampler = Rejection::new(chain, from, time, from != to);
                if sampler.acceptance(prob).to_f64() < LEAST_ACCEPTANCE {
                    return Ok(Drawn { jumps: None, prepared: Instant::now() });
                }
                check_length(chain, from, time, None, watch)?;
                prepared = Instant::now();
                while sampler.attempt(dice, sink, watch)? != to {
                    sink.0.clear();
                }
            }
            Script::Direct(to) => {
                let target = &arrival_at(arrival, chain, (from, time), to)?.target;
                check_length(chain, from, time, Some(target), watch)?;
                if direct.as_ref().is_none_or(|&(end, _)| end != to) {
                    let spectrum =
                        spectrum.get_or_insert_with(|| Spectrum::new(chain).map(Arc::new));
                    *direct = spectrum
                        .clone()
                        .ok()
                        .map(|spectrum| (to, Direct::new(chain, spectrum, target.clone())));
                }
                let able = direct
                    .as_ref()
                    .and_then(|(_, direct)| Some((direct, direct.outlook(from, time).ok()?)));
                prepared = Instant::now();
                match able {
                    _ if is_still => {}
                    Some((direct, outlook)) => {
                        direct.sample(chain, (from, time), &outlook, dice, sink, watch)?
                    }
                    None => {
                        sample_one(chain, (from, 0.0), time, target, &mut dice.fork(), sink, watch)?
                    }
                }
            }
            Script::Uniformization(to) => {
                let arrival = arrival_at(arrival, chain, (from, time), to)?;
                check_length(chain, from, time, Some(&arrival.target), watch)?;
                let law = (!is_long).then(|| arrival.law(chain, from, time, watch)).transpose()?;
                prepared = Instant::now();
                let ends = (from, to, time);
                match law {
                    Some(StepLaw::Plain(law)) => uniformization::sample(
                        chain,
                        &arrival.plain,
                        &law,
                        ends,
                        dice,
                        sink,
                        watch,
                    )?,
                    Some(StepLaw::Wide(law)) => uniformization::sample(
                        chain,
                        arrival.wide(),
                        &law,
                        ends,
                        dice,
                        sink,
                        watch,
                    )?,
                    None => sample_one(
                        chain,
                        (from, 0.0),
                        time,
                        &arrival.target,
                        &mut dice.fork(),
                        sink,
                        watch,
                    )?,
                }
            }
        }
        Ok(Drawn { jumps: Some(jumps.0), prepared })
    }
}

/// The series for `to`, kept or new. Fails if the bridge is impossible.
fn arrival_at<'a>(
    kept: &'a mut Option<Arrival>,
    chain: &Chain,
    (from, time): (State, f64),
    to: State,
) -> Result<&'a mut Arrival> {
    kept.take_if(|arrival| arrival.target.only_state() != Some(to));
    let arrival = kept.get_or_insert_with(|| Arrival::new(chain, Target::single(to)));
    require(arrival.reach.allows(from, time), Cause::Impossible)?;
    Ok(arrival)
}

/// Fails if a path to `target`, or a forward path, would not fit in memory.
fn check_length(
    chain: &Chain,
    from: State,
    time: f64,
    target: Option<&Target>,
    watch: &Watch,
) -> Result<()> {
    if chain.clock * time <= MOST_STEPS {
        return Ok(());
    }
    let target = target.cloned().unwrap_or_else(|| Target::free(chain));
    check_rows(
        Flow::new(&Solver::new(chain, time, 1, 1), target, watch).mean_jumps(from, time)?,
        watch,
    )
}

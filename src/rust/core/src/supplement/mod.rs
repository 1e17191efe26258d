//! The samplers as the authors' scripts call them: one path at a time, from R's generator, with
//! the random numbers drawn in the scripts' order.

mod random;
mod uniformization;

use std::time::Instant;

pub use random::Generator;

use crate::base::{Cause, Limits, Result, Stream, require};
use crate::bridges::{ROW_BYTES, check_rows};
use crate::chain::{Chain, EndLikelihood, State};
use crate::cost::MOST_SERIES_STEPS;
use crate::expm::{Conditioned, EitherSum, Solver, in_precision};
use crate::prepared::KeptTables;
use crate::samplers::{PathSink, RandomSource, Rejection, sample_one};
use random::{Categorical, ScriptRandom};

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

struct Jumps<'a>(Vec<(f64, State)>, &'a Limits<'a>);

impl PathSink for Jumps<'_> {
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        self.1.reserve(&mut self.0, 1)?;
        self.0.push((time, state));
        Ok(())
    }
}

/// A chain with what has been prepared for it. No path depends on what is kept.
pub struct Scripts {
    chain: Chain,
    /// The states that the scripts know of. Any further one is where a killed chain goes.
    n_listed: usize,
    categoricals: Vec<Option<Categorical>>,
    tables: KeptTables,
}

impl Scripts {
    pub fn new(chain: Chain, n_listed: usize) -> Self {
        Self {
            categoricals: vec![None; chain.n_states()],
            chain,
            n_listed,
            tables: KeptTables::default(),
        }
    }

    pub fn draw(
        &mut self,
        script: Script,
        start: (State, f64),
        generator: &mut impl Generator,
        limits: &Limits,
    ) -> Result<Drawn> {
        let drawn = self.follow(script, start, generator, limits);
        if let Script::Rejection(to) | Script::Direct(to) | Script::Uniformization(to) = script {
            self.tables.trim(&self.chain, to, limits);
        }
        drawn
    }

    fn follow(
        &mut self,
        script: Script,
        (from, time): (State, f64),
        generator: &mut impl Generator,
        limits: &Limits,
    ) -> Result<Drawn> {
        let Self { chain, n_listed, categoricals, tables } = self;
        chain.check_time(time)?;
        let is_long = chain.mean_steps(time) > MOST_SCRIPT_STEPS;
        let cannot_jump = time == 0.0 || chain.exit(from) == 0.0;
        let random = &mut ScriptRandom { generator, n_listed: *n_listed, categoricals };
        let mut jumps = Jumps(Vec::with_capacity(16), limits);
        let sink = &mut jumps;
        // For the bridges that a script's own algorithm cannot do exactly.
        let sample_any = |endpoint: &EndLikelihood, stream: &mut Stream, sink: &mut Jumps| {
            sample_one(chain, (from, 0.0), time, endpoint, stream, sink, limits)
        };
        let prepared;
        match script {
            Script::Forward | Script::ForwardWithJump => {
                let must_jump = matches!(script, Script::ForwardWithJump);
                require(!(must_jump && cannot_jump), Cause::Impossible)?;
                check_length(chain, from, time, None, limits)?;
                prepared = Instant::now();
                Rejection::new(chain, from, time, must_jump).attempt(random, sink, limits)?;
            }
            Script::Rejection(to) => {
                let series = &mut tables.uniformization(chain, (from, time), to)?.series;
                let prob = if is_long {
                    let solver = Solver::new(chain, time, 1, 1);
                    Conditioned::new(&solver, EndLikelihood::single(to), limits).prob(from, time)?
                } else {
                    series.sum(chain, from, time, limits)?.total()
                };
                let sampler = Rejection::new(chain, from, time, from != to);
                if sampler.acceptance(prob).to_f64() < LEAST_ACCEPTANCE {
                    return Ok(Drawn { jumps: None, prepared: Instant::now() });
                }
                check_length(chain, from, time, None, limits)?;
                prepared = Instant::now();
                while sampler.attempt(random, sink, limits)? != to {
                    sink.0.clear();
                }
            }
            Script::Direct(to) => {
                let series = &tables.uniformization(chain, (from, time), to)?.series;
                check_length(chain, from, time, Some(&series.endpoint), limits)?;
                let direct = tables.direct(chain, to);
                let able =
                    direct.and_then(|direct| Some((direct, direct.accuracy(from, time).ok()?)));
                prepared = Instant::now();
                match able {
                    _ if cannot_jump => {}
                    Some((direct, accuracy)) => {
                        direct.sample(chain, (from, time), &accuracy, random, sink, limits)?
                    }
                    None => sample_any(&EndLikelihood::single(to), &mut random.fork(), sink)?,
                }
            }
            Script::Uniformization(to) => {
                let series = &mut tables.uniformization(chain, (from, time), to)?.series;
                check_length(chain, from, time, Some(&series.endpoint), limits)?;
                let sum = (!is_long).then(|| series.sum(chain, from, time, limits)).transpose()?;
                prepared = Instant::now();
                let ends = (from, to, time);
                match sum {
                    Some(sum) => in_precision!(series, &sum, |series, sum| {
                        uniformization::sample(chain, series, sum, ends, random, sink, limits)?
                    }),
                    None => sample_any(&series.endpoint, &mut random.fork(), sink)?,
                }
            }
        }
        Ok(Drawn { jumps: Some(jumps.0), prepared })
    }
}

/// Fails if a path to `endpoint`, or a forward path, would not fit in memory.
fn check_length(
    chain: &Chain,
    from: State,
    time: f64,
    endpoint: Option<&EndLikelihood>,
    limits: &Limits,
) -> Result<()> {
    if chain.mean_steps(time) <= MOST_SERIES_STEPS {
        return Ok(());
    }
    let endpoint = endpoint.cloned().unwrap_or_else(|| EndLikelihood::free(chain));
    let solver = Solver::new(chain, time, 1, 1);
    let jumps = Conditioned::new(&solver, endpoint, limits).mean_jumps(from, time)?;
    check_rows(jumps, ROW_BYTES, limits)
}

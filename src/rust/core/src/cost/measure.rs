//! Times the two phases of a sampler on this machine. Nothing is kept between repetitions.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use super::{FEATURES, Model, check_rejection};
use crate::State;
use crate::chain::Chain;
use crate::exact::{Flow, MOST_STEPS, Solver};
use crate::failure::{Cause, Result, require};
use crate::numerics::{Arrival, Spectrum, series_terms};
use crate::samplers::{Direct, Draft, Rejection, Scratch, Shortcuts, Sink, Stream, Uniformization};
use crate::target::Target;
use crate::watch::Watch;

const BATCHES: usize = 7;

#[derive(Clone, Copy, PartialEq)]
pub enum Timed {
    Rejection,
    Direct,
    Uniformization,
    /// Uniformization with its tables. Its setup is theirs alone.
    Tabled,
}

/// Median seconds for one path. Rejection's setup is the first wait of each of its attempts.
pub struct Measurement {
    pub setup: f64,
    pub drawing: f64,
    pub features: [f64; FEATURES.len()],
}

struct Discard;

impl Sink for Discard {
    #[inline]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        black_box((time, state));
        Ok(())
    }
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The median over batches of the time of `work`, which takes about `seconds` in all.
fn time_batches(seconds: f64, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let (mut size, mut times) = (1_u32, Vec::new());
    while times.len() < BATCHES {
        let start = Instant::now();
        (0..size).try_for_each(|_| work())?;
        let elapsed = start.elapsed().as_secs_f64();
        if times.is_empty() && elapsed < seconds / (2 * BATCHES) as f64 && size < 1 << 30 {
            size *= 2;
        } else {
            times.push(elapsed / f64::from(size));
        }
    }
    Ok(median(times))
}

/// The median time of `prepare`, each time on a new copy of the chain, and its last result.
fn time_setup<T>(
    chain: &Chain,
    seconds: f64,
    watch: &Watch,
    mut prepare: impl FnMut(&Chain) -> Result<T>,
) -> Result<(f64, T)> {
    let (began, mut times) = (Instant::now(), Vec::new());
    loop {
        watch.tick(1000)?;
        let copy = Chain::new(chain.incoming.clone())?;
        let start = Instant::now();
        let prepared = black_box(prepare(&copy)?);
        times.push(start.elapsed().as_secs_f64());
        if times.len() >= 3 && began.elapsed().as_secs_f64() > seconds {
            return Ok((median(times), prepared));
        }
    }
}

/// Spends about `seconds` on each phase, for a bridge that is possible.
pub fn measure(
    chain: &Chain,
    bridge: (State, f64),
    target: &Target,
    timed: Timed,
    seconds: f64,
    watch: &Watch,
) -> Result<Measurement> {
    let (from, time) = bridge;
    let solver = Solver::new(chain, time, 1, 1);
    let mut flow = Flow::new(&solver, target.clone(), watch);
    let prob = flow.prob(from, time)?;
    require(!prob.is_zero(), Cause::Impossible)?;
    let stream = &mut Stream::new(0, 0, 0);
    let (setup, drawing) = match timed {
        Timed::Rejection => {
            let sampler = Rejection::toward(chain, from, time, target);
            let acceptance = sampler.acceptance(prob);
            let jumps = Flow::new(&solver, Target::free(chain), watch).mean_jumps(from, time)?;
            check_rejection(acceptance, jumps, flow.mean_jumps(from, time)?, 1000.0)?;
            // Attempts are timed and not paths, whose number of attempts would add noise.
            let mut draft = Draft::default();
            let attempt = time_batches(seconds, || {
                draft.clear();
                let end = black_box(&sampler).attempt(stream, &mut draft, watch)?;
                black_box(Rejection::is_accepted(target, end, stream));
                watch.tick(1)
            })?;
            let opening = time_batches(seconds, || {
                black_box(black_box(&sampler).open(stream));
                watch.tick(1)
            })?;
            let attempts = acceptance.to_f64().recip();
            (attempts * opening, attempts * (attempt - opening).max(0.0))
        }
        Timed::Direct => {
            let (setup, (sampler, outlook)) = time_setup(chain, seconds, watch, |chain| {
                let sampler = Direct::new(chain, Arc::new(Spectrum::new(chain)?), target.clone());
                let outlook = sampler.outlook(from, time)?;
                Ok((sampler, outlook))
            })?;
            (
                setup,
                time_batches(seconds, || {
                    watch.tick(1)?;
                    sampler.sample(chain, bridge, &outlook, stream, &mut Discard, watch)
                })?,
            )
        }
        Timed::Uniformization | Timed::Tabled => {
            require(
                chain.clock * time <= MOST_STEPS,
                Cause::TooManySteps.with(chain.clock * time),
            )?;
            let (mut setup, (arrival, law)) = time_setup(chain, seconds, watch, |chain| {
                let mut arrival = Arrival::new(chain, target.clone());
                let law = arrival.law(chain, from, time, watch)?;
                Ok((arrival, law))
            })?;
            let mut sampler = Uniformization { arrival, shortcuts: None };
            let mut scratch = Scratch::default();
            if timed == Timed::Tabled {
                let build =
                    |chain: &Chain| Shortcuts::new(chain, &sampler.arrival.plain, watch).map(Some);
                (setup, sampler.shortcuts) = time_setup(chain, seconds, watch, build)?;
                sampler.begin(chain, bridge, &law, usize::MAX, &mut scratch, watch)?;
            }
            (
                setup,
                time_batches(seconds, || {
                    watch.tick(1)?;
                    sampler.sample(chain, bridge, &law, &mut scratch, stream, &mut Discard, watch)
                })?,
            )
        }
    };
    let terms = series_terms(chain.clock * time, flow.distance(from).unwrap_or(0));
    let features = Model::features(chain, chain.balance().is_none(), terms, flow.share(terms));
    Ok(Measurement { setup, drawing, features })
}

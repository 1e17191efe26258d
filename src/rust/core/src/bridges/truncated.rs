//! Decides whether a job is drawn in a projection of its chain's states.

use super::budgeted_rejection;
use super::estimate::{Group, Planner};
use super::job::{Job, Method, Settings};
use super::truncated_job::TruncatedJob;
use crate::base::{Grouping, Limits, Result};
use crate::chain::Chain;
use crate::cost::Cost;
use crate::expm::Spectrum;
use crate::samplers::{Direct, PathSink};

/// An estimate of the costs reads every state for each endpoint. It is made again after a
/// projection, so with more states than this in all, the projection is sought first.
const ESTIMATED_STATES: usize = 200_000;
/// The search before rejection, and then rejection, may each cost this many times its guess.
const GUESSES: f64 = 8.0;
/// Sets the streams of that rejection apart from those of the rest of the call.
const OTHER_SEED: u64 = 0x5851_f42d_4c95_7f2d;

/// A projection that suffices, if one is worth finding. Paths that are cheaper than the search may
/// be drawn meanwhile, and are then counted in `done`.
pub fn projection(
    chain: &Chain,
    job: &Job,
    settings: Settings,
    by_endpoint: &Grouping,
    done: &mut [u32],
    sink: &mut impl PathSink,
    limits: &Limits,
) -> Result<Option<TruncatedJob>> {
    let n_groups = by_endpoint.groups().count();
    let Some(seconds) = TruncatedJob::whole_seconds(chain, job) else { return Ok(None) };
    let find = |seconds| TruncatedJob::find(chain, job, seconds, limits);
    if settings.method == Method::Direct {
        // A projection has an absorbing exit state, so it may lack the eigenbasis that the whole
        // chain has.
        let is_decomposable = Spectrum::check_size(chain).is_ok();
        return Ok(find(seconds)?.filter(|projection| !is_decomposable || is_accurate(projection)));
    }
    if n_groups > 4 && n_groups * chain.n_states() > ESTIMATED_STATES {
        return find(seconds);
    }
    let settings = Settings { seed: settings.seed ^ OTHER_SEED, ..settings };
    let planner = Planner::new(chain, job, None, settings, n_groups);
    let mut groups = planner.estimate(by_endpoint, done, limits)?;
    let may_reject = matches!(settings.method, Method::Auto | Method::Rejection);
    let guess = |group: &Group| group.rejection_guess.filter(|_| may_reject);
    let cost = |group: &Group| if group.is_free { Some(group.cost.total()) } else { guess(group) };
    let quick = groups.iter().map(cost).sum::<Option<f64>>().map(|quick| GUESSES * quick);
    let Some(quick) = quick.filter(|&quick| quick < seconds) else { return find(seconds) };
    if let Some(projection) = find(quick)? {
        return Ok(Some(projection));
    }
    for group in &mut groups {
        group.cost = Cost { setup: GUESSES * guess(group).unwrap_or(0.0), drawing: 0.0 };
        budgeted_rejection::attempt(&planner, group, done, sink, limits)?;
    }
    let needs_tables = groups.iter().any(|group| !group.is_free && group.work.paths > 0.0);
    if needs_tables { find(seconds) } else { Ok(None) }
}

/// Whether direct sampling can do every bridge.
fn is_accurate(TruncatedJob { chain, bridges, endpoints, .. }: &TruncatedJob) -> bool {
    let Ok(spectrum) = Spectrum::new(chain).map(std::sync::Arc::new) else { return false };
    let mut samplers: Vec<Option<Direct>> = endpoints.iter().map(|_| None).collect();
    bridges.iter().all(|bridge| {
        let key = bridge.endpoint as usize;
        let new = || Direct::new(chain, spectrum.clone(), endpoints[key].clone());
        samplers[key].get_or_insert_with(new).accuracy(bridge.from, bridge.time).is_ok()
    })
}

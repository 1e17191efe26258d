//! Decides whether a job is drawn in a window of its chain's states.

use super::survey::{Group, Planner};
use super::{Job, Method, Recorder, Settings, trial};
use crate::chain::Chain;
use crate::cost::Price;
use crate::failure::Result;
use crate::grouping::Grouping;
use crate::numerics::Spectrum;
use crate::samplers::Direct;
use crate::watch::Watch;
use crate::window::BridgeWindow;

/// A survey reads every state for each target. So many states are worth reading twice.
const SURVEYED_STATES: usize = 200_000;
/// The search before rejection, and then rejection, may each cost this many times its guess.
const GUESSES: f64 = 8.0;
/// Sets the streams of that rejection apart from those of the rest of the call.
const OTHER_SEED: u64 = 0x5851_f42d_4c95_7f2d;

/// A window that suffices, if one is worth finding. Paths that are cheaper than the search may be
/// drawn meanwhile, and are then counted in `done`.
pub fn window(
    chain: &Chain,
    job: &Job,
    settings: Settings,
    by_target: &Grouping,
    done: &mut [u32],
    recorder: &mut impl Recorder,
    watch: &Watch,
) -> Result<Option<BridgeWindow>> {
    let n_groups = by_target.groups().count();
    let Some(seconds) = BridgeWindow::at_stake(chain, job, n_groups) else { return Ok(None) };
    let find = |seconds| BridgeWindow::find(chain, job, seconds, watch);
    if settings.method == Method::Direct {
        // A window has a sink, so it may lack the eigenbasis that the whole chain has.
        let is_decomposable = Spectrum::check_size(chain).is_ok();
        return Ok(find(seconds)?.filter(|window| !is_decomposable || is_accurate(window)));
    }
    if n_groups > 4 && n_groups * chain.n_states() > SURVEYED_STATES {
        return find(seconds);
    }
    let settings = Settings { seed: settings.seed ^ OTHER_SEED, ..settings };
    let planner = Planner::new(chain, job, None, settings, n_groups);
    let mut groups = planner.survey(by_target, done, watch)?;
    let may_reject = matches!(settings.method, Method::Auto | Method::Rejection);
    let guess = |group: &Group| group.rejection_guess.filter(|_| may_reject);
    let price =
        |group: &Group| if group.is_free { Some(group.price.total()) } else { guess(group) };
    let quick = groups.iter().map(price).sum::<Option<f64>>().map(|quick| GUESSES * quick);
    let Some(quick) = quick.filter(|&quick| quick < seconds) else { return find(seconds) };
    if let Some(window) = find(quick)? {
        return Ok(Some(window));
    }
    for group in &mut groups {
        group.price = Price { setup: GUESSES * guess(group).unwrap_or(0.0), drawing: 0.0 };
        trial::attempt(&planner, group, done, recorder, watch)?;
    }
    let needs_tables = groups.iter().any(|group| !group.is_free && group.work.paths > 0.0);
    if needs_tables { find(seconds) } else { Ok(None) }
}

/// Whether direct sampling can do every bridge.
fn is_accurate(BridgeWindow { chain, bridges, targets, .. }: &BridgeWindow) -> bool {
    let Ok(spectrum) = Spectrum::new(chain).map(std::sync::Arc::new) else { return false };
    let mut samplers: Vec<Option<Direct>> = targets.iter().map(|_| None).collect();
    bridges.iter().all(|bridge| {
        let key = bridge.target as usize;
        let new = || Direct::new(chain, spectrum.clone(), targets[key].clone());
        samplers[key].get_or_insert_with(new).outlook(bridge.from, bridge.time).is_ok()
    })
}

//! Converts what R's `resolve()` gives: observations whose states are rows of the rates.

use ctmcbridge_core::chain::Chain;
use ctmcbridge_core::draw::{Bridge, Job};
use ctmcbridge_core::failure::{Cause, Result, require};
use ctmcbridge_core::forest::{Forest, Node};
use ctmcbridge_core::target::Target;
use ctmcbridge_core::watch::Watch;
use extendr_api::Robj;

use crate::fields::Fields;

/// The memory of a target, for each of its states.
const STATE_BYTES: f64 = 40.0;

pub struct Given(Fields);

impl TryFrom<&Robj> for Given {
    type Error = extendr_api::Error;

    fn try_from(given: &Robj) -> extendr_api::Result<Self> {
        given.try_into().map(Self)
    }
}

impl Given {
    pub fn is_forest(&self) -> bool {
        self.0.get("nodes").is_some()
    }

    /// The bridges of `given_endpoints()`. A column of length 1 is recycled.
    pub fn job(&self, chain: &Chain, draws: u32, watch: &Watch) -> Result<Job> {
        let Self(fields) = self;
        let starts: Vec<u32> = fields.indices("starts")?.collect();
        let (origins, targets) = (fields.indices("origin")?, fields.indices("target")?);
        let times = fields.slice::<f64>("time")?;
        let count = origins.len().max(targets.len()).max(times.len());
        watch.afford(Job::BRIDGE_BYTES * count as f64)?;
        let mut bridges = Vec::with_capacity(count);
        let columns = origins.cycle().zip(targets.cycle()).zip(times.iter().cycle());
        for ((origin, target), &time) in columns.take(count) {
            let &from = starts.get(origin as usize).ok_or(Cause::Malformed)?;
            bridges.push(Bridge { from, target, time });
        }
        Job::new(chain, bridges, self.targets(chain, watch)?, draws)
    }

    pub fn forest<'a>(&self, chain: &'a Chain, watch: &Watch) -> Result<Forest<'a>> {
        if !self.is_forest() {
            return Forest::from_bridges(chain, self.job(chain, 1, watch)?, watch);
        }
        let nodes = self.0.part("nodes")?;
        let links = nodes.indices("parent")?.zip(nodes.indices("evidence")?);
        let times = nodes.slice::<f64>("start")?.iter().zip(nodes.slice::<f64>("end")?);
        watch.afford(Job::BRIDGE_BYTES * times.len() as f64)?;
        let node = |(((parent, evidence), unit), (&start, &end))| {
            let parent = Some(parent).filter(|&parent| parent != u32::MAX);
            Node { parent, evidence, unit: if parent.is_some() { unit } else { 0 }, start, end }
        };
        let nodes = links.zip(nodes.indices("unit")?).zip(times).map(node).collect();
        Forest::new(chain, nodes, self.targets(chain, watch)?, watch)
    }

    /// Each target has `sizes` of the `states`, with `weights` unless all are 1. The `entries`
    /// among them are a jump into their one state.
    fn targets(&self, chain: &Chain, watch: &Watch) -> Result<Vec<Target>> {
        let Self(fields) = self;
        let states = fields.indices("states")?;
        watch.afford(STATE_BYTES * states.len() as f64)?;
        let weights = fields.get("weights").map_or(Ok(&[1.0][..]), |_| fields.slice("weights"))?;
        require(
            weights.iter().all(|weight| (0.0..f64::INFINITY).contains(weight)),
            Cause::Malformed,
        )?;
        let mut likelihoods = states.zip(weights.iter().copied().cycle());
        let target = |&size: &i32| Target::weighted(likelihoods.by_ref().take(size as usize));
        let mut targets: Vec<Target> = fields.slice("sizes")?.iter().map(target).collect();
        if fields.get("entries").is_some() {
            for (place, state) in fields.indices("absorbing")?.enumerate() {
                let is_absorbing = chain.exits.get(state as usize) == Some(&0.0);
                require(is_absorbing, Cause::NotAbsorbing.at(place))?;
            }
            for index in fields.indices("entries")? {
                let target = targets.get_mut(index as usize).ok_or(Cause::Malformed)?;
                *target = target.entered_at_end(chain)?;
            }
        }
        Ok(targets)
    }
}

//! Converts what R's `resolve()` gives: observations whose states are rows of the rates.

use ctmcbridge_core::base::{Cause, Limits, Result, require};
use ctmcbridge_core::bridges::Job;
use ctmcbridge_core::chain::{Bridge, Chain, EndLikelihood};
use ctmcbridge_core::context::{Columns, Sequences};
use ctmcbridge_core::forest::{Codes, Evidence, Forest, Node, ObservationType, RateModel, Sites};
use extendr_api::Robj;

use crate::fields::Fields;

/// The memory of an endpoint, for each of its states.
const STATE_BYTES: f64 = 40.0;

pub struct Given(Fields);

impl TryFrom<&Robj> for Given {
    type Error = extendr_api::Error;

    fn try_from(given: &Robj) -> extendr_api::Result<Self> {
        given.try_into().map(Self)
    }
}

impl Given {
    /// Whether it is only bridges, with no covariates or cuts.
    pub fn is_bridges(&self) -> bool {
        self.0.get("nodes").is_none()
    }

    /// How many copies each bridge or tree stands for. Empty if each is one.
    pub fn counts(&self) -> Result<Vec<u32>> {
        Ok(self.0.slice_or_none::<i32>("counts")?.iter().map(|&count| count as u32).collect())
    }

    pub fn has_sites(&self) -> bool {
        self.0.get("codes").is_some()
    }

    pub fn job(&self, chain: &Chain, draws: u32, limits: &Limits) -> Result<Job> {
        Job::new(chain, self.bridges(limits)?, self.endpoints(limits)?, draws)
    }

    /// The bridges of `given_endpoints()`. A column of length 1 is recycled.
    fn bridges(&self, limits: &Limits) -> Result<Vec<Bridge>> {
        let Self(fields) = self;
        let starts: Vec<u32> = fields.indices("starts")?.collect();
        let (origins, endpoints) = (fields.indices("origin")?, fields.indices("target")?);
        let times = fields.slice::<f64>("time")?;
        let count = origins.len().max(endpoints.len()).max(times.len());
        limits.afford(Job::BRIDGE_BYTES * count as f64)?;
        let mut bridges = Vec::with_capacity(count);
        let columns = origins.cycle().zip(endpoints.cycle()).zip(times.iter().cycle());
        for ((origin, endpoint), &time) in columns.take(count) {
            let &from = starts.get(origin as usize).ok_or(Cause::Malformed)?;
            bridges.push(Bridge { from, endpoint, time });
        }
        Ok(bridges)
    }

    /// The forest, and `model` with the priors of its root.
    pub fn problem(
        &self,
        mut model: RateModel,
        limits: &Limits,
    ) -> Result<(Forest<'_>, RateModel)> {
        let Self(fields) = self;

        let n_states = model.n_states();
        let priors = fields.slice_or_none::<f64>("priors")?.chunks(n_states);
        model.priors =
            priors.map(|prior| EndLikelihood::weighted((0..).zip(prior.iter().copied()))).collect();
        for (place, &state) in fields.slice_or_none::<i32>("absorbing")?.iter().enumerate() {
            let is_absorbing = |chain: &Chain| chain.exits.get(state as usize - 1) == Some(&0.0);
            require(model.chains.iter().all(is_absorbing), Cause::NotAbsorbing.at(place))?;
        }
        let mut endpoints = self.endpoints(limits)?;
        let counts = self.counts()?;
        if self.is_bridges() {
            let forest = Forest::from_bridges(n_states, &self.bridges(limits)?, endpoints, counts)?;
            return Ok((forest, model));
        }
        let (nodes, sites) = (self.nodes(endpoints.len(), limits)?, self.sites(endpoints.len())?);
        endpoints.push(EndLikelihood::free(&model.chains[0]));
        let n_regimes =
            fields.slice_or_none::<i32>("n_regimes")?.first().map_or(1, |&n| n as usize);
        Ok((Forest::new(n_states, nodes, endpoints, counts, sites)?.with_regimes(n_regimes), model))
    }

    /// Whole sequences, from R's `resolve_sequences()`.
    pub fn sequences(&self, limits: &Limits) -> Result<Sequences<'_>> {
        let Self(fields) = self;
        let labels = self.endpoints(limits)?;
        let nodes = self.nodes(labels.len(), limits)?;
        let columns = Columns {
            lengths: fields.slice("lengths")?,
            patterns: fields.slice("pattern")?,
            blocks: fields.slice_or_none("blocks")?,
            n_patterns: *fields.slice::<i32>("n_patterns")?.first().ok_or(Cause::Malformed)?
                as usize,
        };
        let root = fields.slice_or_none::<f64>("priors")?.try_into().ok();
        match fields.slice::<u8>("codes") {
            Ok(bytes) => {
                let codes = bytes.iter().map(|&code| u32::from(code).wrapping_sub(1));
                Sequences::new(nodes, columns, (codes, &labels), root, limits)
            }
            Err(_) => {
                Sequences::new(nodes, columns, (fields.indices("codes")?, &labels), root, limits)
            }
        }
    }

    /// See R's `new_nodes()`. An edge that ends in a jump becomes two. The endpoint after the last
    /// of R's allows any state.
    fn nodes(&self, n_endpoints: usize, limits: &Limits) -> Result<Vec<Node>> {
        let columns = self.0.part("nodes")?;
        let [parents, evidence, units] =
            ["parent", "evidence", "unit"].map(|name| columns.slice::<i32>(name));
        let (parents, evidence, units) = (parents?, evidence?, units?);
        let (starts, ends) = (columns.slice::<f64>("start")?, columns.slice::<f64>("end")?);
        let regimes = columns.slice_or_none::<i32>("regime")?;
        let obstypes = columns.slice_or_none::<i32>("obstype")?;
        let mut is_entry = vec![false; n_endpoints + 1];
        self.0
            .slice_or_none::<i32>("entries")?
            .iter()
            .for_each(|&endpoint| is_entry[endpoint as usize] = true);
        limits.afford(Job::BRIDGE_BYTES * parents.len() as f64)?;
        let any_state = Evidence::Observation(n_endpoints as u32);
        let (mut nodes, mut moved) =
            (Vec::with_capacity(parents.len() * 9 / 8), Vec::with_capacity(parents.len()));
        for (source, (&parent, &evidence)) in parents.iter().zip(evidence).enumerate() {
            let mut node = Node {
                parent: if parent == 0 { Node::NO_PARENT } else { moved[parent as usize - 1] },
                evidence: match evidence {
                    0 => any_state,
                    1.. => Evidence::Observation(evidence as u32 - 1),
                    _ => Evidence::Sequence(evidence.unsigned_abs() - 1),
                },
                obstype: ObservationType::AnyPath,
                regime: regimes.get(source).map_or(0, |&regime| (regime as u32).saturating_sub(1)),
                unit: (units[source] as u32).saturating_sub(1),
                start: starts[source],
                end: ends[source],
                source: source as u32,
            };
            let last_jump;
            (node.obstype, last_jump) = match obstypes.get(source).unwrap_or(&1) {
                _ if parent == 0 => (ObservationType::AnyPath, None),
                1 => (
                    ObservationType::AnyPath,
                    is_entry[evidence.max(0) as usize].then_some(ObservationType::Jump),
                ),
                2 => (ObservationType::NoJump, Some(ObservationType::JumpOrStay)),
                3 => (ObservationType::AnyPath, Some(ObservationType::Jump)),
                _ => (ObservationType::NoJump, None),
            };
            if let Some(obstype) = last_jump {
                nodes.push(Node { evidence: any_state, ..node });
                node = Node { parent: nodes.len() as u32 - 1, obstype, start: node.end, ..node };
            }
            moved.push(nodes.len() as u32);
            nodes.push(node);
        }
        Ok(nodes)
    }

    /// See R's `read_alignment()`.
    fn sites(&self, n_labels: usize) -> Result<Option<Sites<'_>>> {
        let Self(fields) = self;
        if !self.has_sites() {
            return Ok(None);
        }
        let codes = fields
            .slice("codes")
            .map(Codes::Bytes)
            .or_else(|_| fields.slice("codes").map(Codes::Words))?;
        let parts: Vec<u32> = fields.indices("part")?.collect();
        let sites = Sites::new(codes, n_labels, fields.indices("pattern")?, &parts)?
            .with_counts(bytemuck::cast_slice(fields.slice_or_none::<i32>("count")?))?;
        sites.with_weights(fields.slice_or_none("pattern_weights")?).map(Some)
    }

    /// Each endpoint has `sizes` of the `states`, with `weights` unless all are 1.
    fn endpoints(&self, limits: &Limits) -> Result<Vec<EndLikelihood>> {
        let Self(fields) = self;
        let states = fields.indices("states")?;
        limits.afford(STATE_BYTES * states.len() as f64)?;
        let weights = fields.get("weights").map_or(Ok(&[1.0][..]), |_| fields.slice("weights"))?;
        require(
            weights.iter().all(|weight| (0.0..f64::INFINITY).contains(weight)),
            Cause::Malformed,
        )?;
        let mut likelihoods = states.zip(weights.iter().copied().cycle());
        let endpoint =
            |&size: &i32| EndLikelihood::weighted(likelihoods.by_ref().take(size as usize));
        Ok(fields.slice("sizes")?.iter().map(endpoint).collect())
    }
}

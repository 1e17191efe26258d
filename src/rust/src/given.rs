//! Reads observations: simple endpoints as they are, or what R has resolved into row numbers.

use ctmcbridge_core::State;
use ctmcbridge_core::chain::Chain;
use ctmcbridge_core::draw::{Bridge, Job};
use ctmcbridge_core::failure::{Cause, Result};
use ctmcbridge_core::forest::{Forest, Node};
use ctmcbridge_core::target::Target;
use ctmcbridge_core::watch::Watch;

use crate::call::Accepted;
use crate::rates::Rates;
use crate::sexp::{NA_INTEGER, Sexp};

pub enum Given<'a> {
    Bridges(Job),
    Forest(Forest<'a>),
}

impl<'a> Given<'a> {
    /// Whether `read` might accept this, which spares reading the rates when it cannot.
    pub fn is_readable(given: Sexp) -> bool {
        matches!(given.class(), Some(b"ctmc_endpoints" | b"ctmc_bridges" | b"ctmc_forest"))
    }

    pub fn read(given: Sexp, rates: &'a Rates, draws: u32, watch: &Watch) -> Result<Self> {
        let chain = &rates.chain;
        let longest =
            (0..3).filter_map(|field| given.item(field)).map(Sexp::len).max().accepted()?;
        let likelihoods =
            given.field("targets").and_then(|targets| targets.field("states")).map_or(0, Sexp::len);
        watch.afford(Job::BRIDGE_BYTES * longest as f64 + 40.0 * likelihoods as f64)?;
        let (bridges, targets) = match given.class().accepted()? {
            b"ctmc_endpoints" => read_endpoints(given, rates).accepted()?,
            b"ctmc_bridges" => read_bridges(given).zip(read_targets(given, chain)).accepted()?,
            b"ctmc_forest" => {
                let (nodes, targets) =
                    read_nodes(given).zip(read_targets(given, chain)).accepted()?;
                return Forest::new(chain, nodes, targets, watch).map(Self::Forest);
            }
            _ => return Err(Cause::Malformed.into()),
        };
        Job::new(chain, bridges, targets, draws).map(Self::Bridges)
    }

    pub fn into_forest(self, chain: &'a Chain, watch: &Watch) -> Result<Forest<'a>> {
        match self {
            Self::Bridges(job) => Forest::from_bridges(chain, job, watch),
            Self::Forest(forest) => Ok(forest),
        }
    }

    pub fn into_job(self) -> Result<Job> {
        match self {
            Self::Bridges(job) => Ok(job),
            Self::Forest(_) => Err(Cause::Malformed.into()),
        }
    }
}

/// The row of each label, with the number of states for `NA`.
fn read_states(labels: Sexp, rates: &Rates) -> Option<Vec<State>> {
    let n = rates.chain.n_states() as State;
    let row = |number: f64| {
        let row = number as State;
        (rates.numbers_are_rows && f64::from(row) == number && (1..=n).contains(&row))
            .then(|| row - 1)
    };
    if let Some(names) = labels.plain()?.strings() {
        names
            .iter()
            .map(|&name| rates.state_named(name).or_else(|| name.bytes().is_none().then_some(n)))
            .collect()
    } else if let Some(numbers) = labels.doubles() {
        numbers.iter().map(|&number| row(number)).collect()
    } else if let Some(numbers) = labels.integers() {
        numbers
            .iter()
            .map(|&number| if number == NA_INTEGER { Some(n) } else { row(number.into()) })
            .collect()
    } else {
        labels.logicals()?.iter().map(|&flag| (flag == NA_INTEGER).then_some(n)).collect()
    }
}

fn read_endpoints(given: Sexp, rates: &Rates) -> Option<(Vec<Bridge>, Vec<Target>)> {
    let (from, to) =
        (read_states(given.field("from")?, rates)?, read_states(given.field("to")?, rates)?);
    let time = given.field("time")?.doubles()?;
    let lens = [from.len(), to.len(), time.len()];
    let count = lens.into_iter().max()?;
    if lens.iter().any(|&len| len != 1 && len != count) {
        return None;
    }
    // Targets are numbered in the order of their states, as R numbers them, so that the paths
    // are the same whichever side reads the endpoints.
    let n = rates.chain.n_states();
    let mut numbers = vec![None; n + 1];
    to.iter().for_each(|&end| numbers[end as usize] = Some(0));
    let mut targets = Vec::new();
    for (end, number) in numbers.iter_mut().enumerate().filter(|(_, number)| number.is_some()) {
        *number = Some(targets.len() as u32);
        targets.push(if end == n {
            Target::free(&rates.chain)
        } else {
            Target::single(end as State)
        });
    }
    let bridge = |index: usize| {
        let [i, j, k] = lens.map(|len| index.min(len - 1));
        Bridge { from: from[i], target: numbers[to[j] as usize].unwrap_or(0), time: time[k] }
    };
    Some(((0..count).map(bridge).collect(), targets))
}

/// An integer field that counts from 1, counted from 0. What is below 1 becomes too large.
fn indices(list: Sexp, name: &str) -> Option<impl Iterator<Item = u32>> {
    Some(list.field(name)?.integers()?.iter().map(|&index| (index as u32).wrapping_sub(1)))
}

fn read_bridges(given: Sexp) -> Option<Vec<Bridge>> {
    let columns =
        indices(given, "from")?.zip(indices(given, "target")?).zip(given.field("time")?.doubles()?);
    Some(columns.map(|((from, target), &time)| Bridge { from, target, time }).collect())
}

fn read_nodes(given: Sexp) -> Option<Vec<Node>> {
    let links =
        indices(given, "parent")?.zip(indices(given, "evidence")?).zip(indices(given, "unit")?);
    let times = given.field("start")?.doubles()?.iter().zip(given.field("end")?.doubles()?);
    let node = |(((parent, evidence), unit), (&start, &end))| {
        let is_root = parent == u32::MAX;
        Node {
            parent: (!is_root).then_some(parent),
            evidence,
            unit: if is_root { 0 } else { unit },
            start,
            end,
        }
    };
    Some(links.zip(times).map(node).collect())
}

/// Each target has `sizes` of the `states` and `weights`, or is the entry into its one state.
fn read_targets(given: Sexp, chain: &Chain) -> Option<Vec<Target>> {
    let targets = given.field("targets")?;
    let weights = targets.field("weights")?.doubles()?;
    if !weights.iter().all(|weight| weight.is_finite() && *weight >= 0.0) {
        return None;
    }
    let mut likelihoods = indices(targets, "states")?.zip(weights.iter().copied());
    let kinds =
        targets.field("sizes")?.integers()?.iter().zip(targets.field("is_entry")?.logicals()?);
    let target = |(&size, &is_entry): (&i32, &i32)| {
        if is_entry == 0 {
            return Some(Target::weighted(likelihoods.by_ref().take(size as usize)));
        }
        let (state, _) = likelihoods.next().filter(|(state, _)| chain.states().contains(state))?;
        Some(Target::entering(chain, state))
    };
    kinds.map(target).collect()
}

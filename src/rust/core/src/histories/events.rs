//! The jumps of drawn histories, and their rows: by unit, then site, then draw, then time.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::base::{Cause, Grouping, Limits, Result, require};
use crate::bridges::{PathColumns, check_rows};
use crate::chain::State;
use crate::forest::{Forest, Question, RateModel, StatArrays, Statistic, Strides};
use crate::pruning::{DrawnState, Replicate};
use crate::samplers::PathId;

/// The memory of a row: 32 bytes in the result, and 40 until it is written.
const EVENT_BYTES: f64 = 72.0;
/// A task adds its events to the count that all share once it has so many.
const COUNTED_TOGETHER: usize = 1 << 12;

#[derive(Clone, Copy)]
struct Event {
    /// The number of the path among all, in the order of the rows.
    path: usize,
    time: f64,
    node: u32,
    /// The same state twice is the start of a path.
    jump: [State; 2],
}

fn path_numbers(n_sites: usize, draws: u32) -> Strides {
    Strides { unit: n_sites * draws as usize, site: draws as usize, regime: 0, draw: 1 }
}

/// One task's events, in no order but that of time on each edge.
pub(crate) struct EventLog<'a> {
    forest: &'a Forest<'a>,
    numbers: Strides,
    has_starts: bool,
    /// The end of the current edge.
    pub node: usize,
    events: Vec<Event>,
    /// The events of all the call's tasks, and how many of this one's are among them.
    total: &'a AtomicUsize,
    counted: usize,
}

impl<'a> EventLog<'a> {
    pub fn new(
        forest: &'a Forest<'a>,
        draws: u32,
        has_starts: bool,
        total: &'a AtomicUsize,
    ) -> Self {
        let numbers = path_numbers(forest.n_sites(), draws);
        Self { forest, numbers, has_starts, node: 0, events: Vec::new(), total, counted: 0 }
    }

    /// Makes room for `more` events, if those of all the tasks together are within the limit.
    #[inline]
    fn reserve(&mut self, more: usize, limits: &Limits) -> Result<()> {
        let uncounted = self.events.len() - self.counted;
        if uncounted >= COUNTED_TOGETHER {
            self.counted += uncounted;
            let total = self.total.fetch_add(uncounted, Relaxed) + uncounted;
            check_rows(total as f64, EVENT_BYTES, limits)?;
        }
        limits.reserve(&mut self.events, more)
    }

    #[inline]
    fn push(&mut self, replicate: Replicate, time: f64, jump: [State; 2]) {
        let first = self.forest.nodes[self.node].unit as usize * self.numbers.unit;
        let path = first
            + self.forest.copy_offset(replicate.copy, &self.numbers)
            + replicate.draw as usize;
        self.events.push(Event { path, time, node: self.node as u32, jump });
    }

    /// Notes the states at the edge's start, if a unit's path starts there.
    pub fn enter(
        &mut self,
        replicates: &[Replicate],
        states: &[DrawnState],
        limits: &Limits,
    ) -> Result<()> {
        let node = &self.forest.nodes[self.node];
        let parent = &self.forest.nodes[node.parent as usize];
        if self.has_starts && (parent.parent().is_none() || parent.unit != node.unit) {
            self.reserve(replicates.len(), limits)?;
            for (&replicate, state) in replicates.iter().zip(states) {
                self.push(replicate, node.start, [state.state(); 2]);
            }
        }
        Ok(())
    }

    /// `time` is from the edge's start.
    #[inline]
    pub fn jump(
        &mut self,
        replicate: Replicate,
        time: f64,
        jump: [State; 2],
        limits: &Limits,
    ) -> Result<()> {
        let node = &self.forest.nodes[self.node];
        // Rounding may not move a jump onto the visit before it, or past the next.
        let time = if time < node.length() {
            (node.start + time).max(node.start.next_up()).min(node.end)
        } else {
            node.end
        };
        self.reserve(1, limits)?;
        self.push(replicate, time, jump);
        Ok(())
    }
}

pub struct Events<'a> {
    forest: &'a Forest<'a>,
    numbers: Strides,
    events: Vec<Event>,
}

impl<'a> Events<'a> {
    /// For paths at up to `n_sites` sites of each unit.
    pub(crate) fn new(forest: &'a Forest, n_sites: usize, draws: u32) -> Result<Self> {
        let paths = forest.n_units as f64 * n_sites as f64 * f64::from(draws);
        require(paths < (usize::MAX / 2) as f64, Cause::TooManyRows.with(paths))?;
        Ok(Self { forest, numbers: path_numbers(n_sites, draws), events: Vec::new() })
    }

    pub(crate) fn check_rows(rows: f64, limits: &Limits) -> Result<()> {
        check_rows(rows, EVENT_BYTES, limits)
    }

    /// Adds an event of a path whose `bridge` is a node, and whose `copy` is a site.
    #[inline]
    pub(crate) fn push(
        &mut self,
        path: PathId,
        time: f64,
        jump: [State; 2],
        limits: &Limits,
    ) -> Result<()> {
        let (node, Strides { unit, site, .. }) = (path.bridge as u32, self.numbers);
        let first = self.forest.nodes[path.bridge].unit as usize * unit;
        let path = first + path.copy as usize * site + path.draw as usize;
        limits.reserve(&mut self.events, 1)?;
        self.events.push(Event { path, time, node, jump });
        Ok(())
    }

    /// Refuses too many rows before any is drawn. The jumps are counted exactly only if `steps` of
    /// uniformization on each edge would be too many.
    pub(crate) fn check_size(
        &self,
        model: &RateModel,
        steps: f64,
        has_starts: bool,
        limits: &Limits,
    ) -> Result<()> {
        let (forest, n_states) = (self.forest, self.forest.n_states);
        let paths = (forest.n_units * self.numbers.unit) as f64;
        let edges_in_path = (forest.nodes.len() as f64 / forest.n_units as f64).max(1.0);
        let starts = if has_starts { paths } else { 0.0 };
        if check_rows(starts + paths * edges_in_path * steps, EVENT_BYTES, limits).is_ok() {
            return Ok(());
        }
        let (question, mut jumps) = (Question::new(Statistic::Jumps, Strides::default()), [0.0]);
        let arrays = StatArrays { n_states, jumps: &mut jumps, dwell: &mut [] };
        match forest.expect(model, &question, arrays, limits) {
            // The paths may be cheaper than their mean, and they are counted as they come too.
            Err(failure) if failure.cause.is_size() => return Ok(()),
            expected => expected?,
        };
        check_rows(starts + jumps[0] * self.numbers.site as f64, EVENT_BYTES, limits)
    }

    pub(crate) fn append(&mut self, mut log: EventLog, limits: &Limits) -> Result<()> {
        check_rows((self.events.len() + log.events.len()) as f64, EVENT_BYTES, limits)?;
        if self.events.is_empty() {
            self.events = log.events;
        } else {
            limits.reserve(&mut self.events, log.events.len())?;
            self.events.append(&mut log.events);
        }
        Ok(())
    }

    /// With the events of a projection, whose states have these `labels`.
    pub(crate) fn with_those_of(self, Events { mut events, .. }: Events, labels: &[State]) -> Self {
        events
            .iter_mut()
            .for_each(|event| event.jump = event.jump.map(|state| labels[state as usize]));
        Self { events, ..self }
    }

    pub fn n_rows(&self) -> usize {
        self.events.len()
    }

    /// For each edge, the time at which its unit's path ends.
    fn ends(&self) -> Vec<f64> {
        let nodes = &self.forest.nodes;
        let mut ends: Vec<f64> = nodes.iter().map(|node| node.end).collect();
        for (index, node) in nodes.iter().enumerate().rev() {
            if let Some(parent) = node.parent().filter(|&parent| nodes[parent].unit == node.unit) {
                ends[parent] = ends[index];
            }
        }
        ends
    }

    /// Fills columns of `n_rows` rows. A bucket sort puts them in order.
    pub fn write(&self, rows: PathColumns, limits: &Limits) -> Result<()> {
        let Strides { unit: unit_paths, site: draws, .. } = self.numbers;
        let n_paths = self.forest.n_units * unit_paths;
        let shift = (n_paths / self.events.len().max(1)).max(1).ilog2();
        limits.afford(12.0 * self.events.len() as f64)?;
        let buckets = self.events.iter().map(|event| (event.path >> shift) as u32).enumerate();
        let mut buckets = Grouping::new((n_paths >> shift) + 1, buckets);
        limits.poll()?;
        buckets.sort_members(|index| {
            let event = &self.events[index as usize];
            (event.path, event.node)
        });
        let ends = self.ends();
        let (mut unit, mut first_path, mut last_path) = (0, 0, usize::MAX);
        for (row, event) in
            buckets.order.iter().map(|&index| &self.events[index as usize]).enumerate()
        {
            limits.tick(1)?;
            if event.path - first_path >= unit_paths {
                unit = event.path / unit_paths;
                first_path = unit * unit_paths;
            }
            let mut draw = event.path - first_path;
            if !rows.site.is_empty() {
                rows.site[row] = (draw / draws) as i32 + 1;
                draw %= draws;
            }
            (rows.unit[row], rows.draw[row]) = (unit as i32 + 1, draw as i32 + 1);
            (rows.to[row], rows.time[row]) = (event.jump[1] as i32 + 1, event.time);
            if !rows.from.is_empty() {
                rows.from[row] = event.jump[0] as i32 + 1;
            }
            if !rows.until.is_empty() {
                rows.until[row] = ends[event.node as usize];
                if event.path == last_path {
                    rows.until[row - 1] = event.time;
                }
                last_path = event.path;
            }
        }
        Ok(())
    }
}

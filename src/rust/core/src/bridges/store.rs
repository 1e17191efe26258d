//! Holds paths compactly until their number of rows is known: 4 bytes a stay and 8 a jump.

use std::mem::{replace, take};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::draw::draw_job;
use super::job::{Job, Settings};
use super::size::{Kept, ROW_BYTES};
use crate::base::{Limits, Result, parallel_map};
use crate::chain::{Chain, State};
use crate::samplers::{PathId, PathSink};

/// Marks the state of a path's last stay.
pub const LAST: u32 = 1 << 31;
/// A store's first allocation is for no more stays than this.
const MOST_FIRST_STAYS: usize = 1 << 23;

/// Where some consecutive paths of one bridge begin in a store. They end where the next run begins.
#[derive(Clone, Copy)]
pub struct Run {
    pub bridge: u32,
    pub copy: u32,
    pub draw: u32,
    pub first_time: u32,
    pub first_stay: usize,
}

#[derive(Default)]
pub struct Store {
    pub runs: Vec<Run>,
    pub states: Vec<u32>,
    /// The end of each stay that is not the last of its path.
    pub times: Vec<f64>,
    /// How many of its paths and jumps are in the totals of all the call's stores.
    counted: [usize; 2],
}

/// Draws a job on threads, each of which fills a store.
pub fn store_paths(
    chain: &Chain,
    job: &Job,
    settings: Settings,
    kept: Kept,
    limits: &Limits,
) -> Result<Vec<Store>> {
    let idle = Mutex::new(Vec::new());
    let idle = || idle.lock().expect("no thread panics with the lock");
    let room = 4.0 * (0..job.bridges.len()).map(|bridge| f64::from(job.count(bridge))).sum::<f64>();
    let first_stays = (room as usize).clamp(16, MOST_FIRST_STAYS);
    let totals = Default::default();
    let open = |store| (store, job.draws, kept, first_stays, &totals);
    let mut first = StoreSink::new(open(Store::default()), limits);
    draw_job(chain, job, settings, kept, &mut first, limits, |batch, _| {
        let spans = batch.spans(0.0, f64::INFINITY);
        let chunks =
            spans.iter().flat_map(|span| (0..batch.n_blocks()).map(move |block| (span, block)));
        let draw = |(span, block), limits: &Limits| {
            let reused = idle().pop();
            let mut sink = StoreSink::new(open(reused.unwrap_or_default()), limits);
            batch.draw(span, block, &mut sink, limits)?;
            idle().push(sink.store);
            Ok(())
        };
        parallel_map(limits, chunks.collect(), batch.seconds, batch.progress.clone(), draw)
            .map(drop)
    })?;
    Ok(take(&mut *idle()).into_iter().chain([first.store]).collect())
}

struct StoreSink<'a> {
    store: Store,
    draws: u32,
    kept: Kept,
    first_stays: usize,
    totals: &'a [AtomicUsize; 2],
    limits: &'a Limits<'a>,
    /// The bridge, and the number among its paths, that would continue the last run.
    next: (usize, u32),
}

impl<'a> StoreSink<'a> {
    fn new(
        (store, draws, kept, first_stays, totals): (Store, u32, Kept, usize, &'a [AtomicUsize; 2]),
        limits: &'a Limits,
    ) -> Self {
        Self { store, draws, kept, first_stays, totals, limits, next: (usize::MAX, 0) }
    }

    #[inline(always)]
    fn stay(&mut self, state: State) -> Result<()> {
        if self.store.states.len() == self.store.states.capacity() {
            self.grow()?;
        }
        self.store.states.push(state);
        Ok(())
    }

    /// Also catches a result that has outgrown its estimate, in all the threads' stores together.
    #[cold]
    fn grow(&mut self) -> Result<()> {
        let (Store { states, times, counted, .. }, limits) = (&mut self.store, self.limits);
        let held = [states.len() - times.len(), times.len()];
        let [paths, jumps] = [0, 1].map(|i| {
            let more = held[i] - replace(&mut counted[i], held[i]);
            (self.totals[i].fetch_add(more, Relaxed) + more) as f64
        });
        self.kept.check(paths, jumps, limits)?;
        // Room that is never written takes no memory, and moving a large store is slow.
        let more = states.len().max(self.first_stays);
        limits.reserve(states, more.min((limits.memory_limit / ROW_BYTES) as usize + 1))?;
        limits.reserve(times, states.capacity() - states.len())
    }
}

impl PathSink for StoreSink<'_> {
    #[inline(always)]
    fn begin(&mut self, PathId { bridge, copy, draw }: PathId, state: State) -> Result<()> {
        let number = copy * self.draws + draw;
        if replace(&mut self.next, (bridge, number + 1)) != (bridge, number) {
            let Store { runs, states, times, .. } = &mut self.store;
            let (first_stay, first_time) = (states.len(), times.len() as u32);
            self.limits.reserve(runs, 1)?;
            runs.push(Run { bridge: bridge as u32, copy, draw, first_time, first_stay });
        }
        self.stay(state)
    }

    #[inline(always)]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        self.stay(state)?;
        self.store.times.push(time);
        Ok(())
    }

    #[inline(always)]
    fn end(&mut self, _: f64) {
        if let Some(state) = self.store.states.last_mut() {
            *state |= LAST;
        }
    }
}

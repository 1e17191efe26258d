//! Counts jumps and dwell times for each draw, and keeps no path.

use std::ops::Range;

use super::wave::Wave;
use super::{Collector, Job, Recorder};
use crate::State;
use crate::failure::Result;
use crate::parallel::spread;
use crate::samplers::Sink;
use crate::watch::Watch;

/// The time to clear one number of a further lane's tally, and to add it in.
const MERGE_SECONDS: f64 = 3e-9;
const MOST_LANE_BYTES: f64 = 32e6;

/// Column-major arrays `jumps[from, to, draw]` and `dwell[state, draw]`, for some draws.
pub struct Tally<'a> {
    pub n_states: usize,
    pub jumps: &'a mut [f64],
    pub dwell: &'a mut [f64],
}

impl Tally<'_> {
    /// The tallies of consecutive blocks of draws.
    pub fn blocks(&mut self, draws: u32) -> impl Iterator<Item = Tally<'_>> {
        let (n, draws) = (self.n_states, draws as usize);
        let blocks = self.jumps.chunks_mut(n * n * draws).zip(self.dwell.chunks_mut(n * draws));
        blocks.map(move |(jumps, dwell)| Tally { n_states: n, jumps, dwell })
    }

    fn counter<'a>(&'a mut self, first_draw: u32, job: &'a Job, watch: &'a Watch) -> Counter<'a> {
        let tally = Tally { n_states: self.n_states, jumps: self.jumps, dwell: self.dwell };
        Counter { tally, first_draw, job, watch, column: 0, state: 0, since: 0.0 }
    }
}

impl Collector for Tally<'_> {
    const ROW_BYTES: f64 = 0.0;

    fn recorder<'a>(&'a mut self, job: &'a Job, watch: &'a Watch) -> impl Recorder {
        self.counter(0, job, watch)
    }

    /// Each further lane has a tally of its own. They are added in order, so that the sums do
    /// not depend on the threads.
    fn collect(&mut self, wave: &Wave, watch: &Watch) -> Result<()> {
        let (n_states, n_jumps) = (self.n_states, self.jumps.len());
        let len = n_jumps + self.dwell.len();
        let share_of_room = (len * size_of::<f64>()) as f64 / MOST_LANE_BYTES;
        let lanes =
            wave.lanes((MERGE_SECONDS * len as f64).max(share_of_room * wave.seconds / 16.0));
        let mut spare = watch.filled(len * (lanes.len() - 1), 0.0)?;
        let mut tallies = vec![Tally { n_states, jumps: self.jumps, dwell: self.dwell }];
        tallies.extend(spare.chunks_mut(len).map(|lane| {
            let (jumps, dwell) = lane.split_at_mut(n_jumps);
            Tally { n_states, jumps, dwell }
        }));
        let mut tiles = Vec::new();
        for (lane, tally) in lanes.iter().zip(&mut tallies) {
            tiles.extend(
                (0..).zip(tally.blocks(wave.block_size)).map(|(block, tally)| (lane, block, tally)),
            );
        }
        spread(
            watch,
            tiles,
            wave.seconds,
            wave.progress.clone(),
            |(lane, block, mut tally), watch| {
                wave.draw(
                    lane,
                    block,
                    &mut tally.counter(block * wave.block_size, wave.job, watch),
                    watch,
                )
            },
        )?;
        for lane in spare.chunks(len) {
            let sums = self.jumps.iter_mut().chain(self.dwell.iter_mut());
            sums.zip(lane).for_each(|(sum, part)| *sum += part);
        }
        Ok(())
    }
}

struct Counter<'a> {
    tally: Tally<'a>,
    first_draw: u32,
    job: &'a Job,
    watch: &'a Watch<'a>,
    /// The current path's draw times the number of states, its state, and its last jump's time.
    column: usize,
    state: usize,
    since: f64,
}

impl Sink for Counter<'_> {
    #[inline]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        let Tally { n_states, jumps, dwell } = &mut self.tally;
        dwell[self.column + self.state] += time - self.since;
        jumps[(self.column + state as usize) * *n_states + self.state] += 1.0;
        (self.state, self.since) = (state as usize, time);
        Ok(())
    }
}

impl Recorder for Counter<'_> {
    #[inline]
    fn record(
        &mut self,
        bridge: usize,
        paths: Range<u32>,
        mut draw: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (from, time) = self.job.bridges[bridge].start();
        for path in paths {
            self.watch.tick(1)?;
            self.column = (path - self.first_draw) as usize * self.tally.n_states;
            (self.state, self.since) = (from as usize, 0.0);
            draw(self)?;
            self.tally.dwell[self.column + self.state] += time - self.since;
        }
        Ok(())
    }
}

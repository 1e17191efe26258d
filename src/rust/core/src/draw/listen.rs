//! Tells a listener each stay and jump, in an order that depends on the job alone.

use std::ops::Range;

use super::wave::Wave;
use super::{Collector, Job, Recorder};
use crate::State;
use crate::failure::Result;
use crate::samplers::Sink;
use crate::watch::Watch;

pub(crate) trait Listener {
    /// The memory that it takes for a jump.
    const JUMP_BYTES: f64;

    /// What follows is of this path.
    fn begin(&mut self, bridge: usize, path: u32) -> Result<()>;

    fn stay(&mut self, state: State, length: f64);

    fn jump(&mut self, time: f64, from: State, to: State) -> Result<()>;
}

pub(super) struct Listening<L>(pub L);

impl<L: Listener> Collector for Listening<L> {
    const ROW_BYTES: f64 = L::JUMP_BYTES;

    fn recorder<'a>(&'a mut self, job: &'a Job, watch: &'a Watch) -> impl Recorder {
        Relay { listener: &mut self.0, job, watch, state: 0, since: 0.0 }
    }

    fn collect(&mut self, wave: &Wave, watch: &Watch) -> Result<()> {
        let recorder = &mut self.recorder(wave.job, watch);
        (0..wave.n_blocks())
            .try_for_each(|block| wave.draw(&(0..usize::MAX), block, recorder, watch))
    }
}

struct Relay<'a, L> {
    listener: &'a mut L,
    job: &'a Job,
    watch: &'a Watch<'a>,
    /// The current path's state, and the time of its last jump.
    state: State,
    since: f64,
}

impl<L: Listener> Sink for Relay<'_, L> {
    #[inline]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        self.listener.stay(self.state, time - self.since);
        self.listener.jump(time, self.state, state)?;
        (self.state, self.since) = (state, time);
        Ok(())
    }
}

impl<L: Listener> Recorder for Relay<'_, L> {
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
            self.listener.begin(bridge, path)?;
            (self.state, self.since) = (from, 0.0);
            draw(self)?;
            self.listener.stay(self.state, time - self.since);
        }
        Ok(())
    }
}

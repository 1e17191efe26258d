//! Where a sampler writes its paths.

use crate::base::Result;
use crate::chain::State;

/// Which path of a job this is. A bridge may stand for several independent copies of itself.
#[derive(Clone, Copy)]
pub struct PathId {
    pub bridge: usize,
    pub copy: u32,
    pub draw: u32,
}

/// Receives paths, one after another. A sampler calls only `jump`. Whatever draws many paths calls
/// `begin` and `end` around each.
///
/// Direct sampling and bisection take it as `dyn`: their jumps cost far more than such a call, and
/// a copy of their code for each sink would make the installed package too large.
pub trait PathSink {
    /// A path starts in `state`, at time 0.
    #[inline]
    fn begin(&mut self, _path: PathId, _state: State) -> Result<()> {
        Ok(())
    }

    /// The path enters `state`, which differs from the last. Times never decrease.
    fn jump(&mut self, time: f64, state: State) -> Result<()>;

    /// The path's last stay ends at `time`.
    #[inline]
    fn end(&mut self, _time: f64) {}
}

/// Passes on paths with each new state's label in its place, if there are labels.
pub struct Relabel<'a, S>(pub &'a mut S, pub Option<&'a [State]>);

impl<S: PathSink> PathSink for Relabel<'_, S> {
    #[inline(always)]
    fn begin(&mut self, path: PathId, state: State) -> Result<()> {
        self.0.begin(path, state)
    }

    #[inline(always)]
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        self.0.jump(time, self.1.map_or(state, |labels| labels[state as usize]))
    }

    #[inline(always)]
    fn end(&mut self, time: f64) {
        self.0.end(time)
    }
}

/// Passes on the jumps of one stretch of a path, which has a clock of its own.
pub struct Shifted<'a> {
    sink: &'a mut dyn PathSink,
    pub start: f64,
    /// Rounding may not take a jump before the one before it, or beyond the path's end.
    earliest: f64,
    latest: f64,
}

impl<'a> Shifted<'a> {
    pub fn new(sink: &'a mut dyn PathSink, start: f64, latest: f64) -> Self {
        Self { sink, start, earliest: start, latest }
    }
}

impl PathSink for Shifted<'_> {
    fn jump(&mut self, time: f64, state: State) -> Result<()> {
        self.earliest = (self.start + time).clamp(self.earliest, self.latest);
        self.sink.jump(self.earliest, state)
    }
}

//! Where drawn histories are written.

use super::model::Component;
use super::pruning::{Lane, Outcome};
use crate::State;
use crate::draw::Listener;
use crate::failure::Result;
use crate::watch::Watch;

/// Keeps what it needs of a task's histories. All that it hears is about the last edge named.
pub(super) trait Notebook<'a> {
    /// The memory that a jump takes.
    const JUMP_BYTES: f64;

    fn turn_to(&mut self, component: &Component<'a>, node: usize, watch: &Watch) -> Result<()>;

    /// The states at the edge's start.
    fn enter(&mut self, lanes: &[Lane], states: &[Outcome], watch: &Watch) -> Result<()>;

    fn stay(&mut self, lane: Lane, state: State, length: f64);

    /// A stay of this length in each lane whose outcome is still.
    fn stay_all(&mut self, lanes: &[Lane], outcomes: &[Outcome], length: f64);

    /// `time` is from the edge's start.
    fn jump(&mut self, lane: Lane, time: f64, jump: [State; 2], watch: &Watch) -> Result<()>;
}

/// Writes the paths of a job into a notebook. `locate` gives the node and the lane of a path.
pub(super) struct Scribe<'a, 'b, N, F> {
    component: &'b Component<'a>,
    notebook: &'b mut N,
    locate: F,
    watch: &'b Watch<'b>,
    node: usize,
    lane: Lane,
}

impl<'a, 'b, N, F: Fn(usize, u32) -> (usize, Lane)> Scribe<'a, 'b, N, F> {
    pub fn new(
        component: &'b Component<'a>,
        notebook: &'b mut N,
        locate: F,
        watch: &'b Watch,
    ) -> Self {
        let lane = Lane { column: 0, copy: 0, draw: 0 };
        Self { component, notebook, locate, watch, node: usize::MAX, lane }
    }

    #[inline]
    fn ordinary(&self, state: State) -> State {
        state.checked_sub(self.component.forest.n_states as State).unwrap_or(state)
    }
}

impl<'a, N: Notebook<'a>, F: Fn(usize, u32) -> (usize, Lane)> Listener for Scribe<'a, '_, N, F> {
    const JUMP_BYTES: f64 = N::JUMP_BYTES;

    #[inline]
    fn begin(&mut self, bridge: usize, path: u32) -> Result<()> {
        let node;
        (node, self.lane) = (self.locate)(bridge, path);
        if node != self.node {
            self.node = node;
            self.notebook.turn_to(self.component, node, self.watch)?;
        }
        Ok(())
    }

    #[inline]
    fn stay(&mut self, state: State, length: f64) {
        self.notebook.stay(self.lane, self.ordinary(state), length);
    }

    #[inline]
    fn jump(&mut self, time: f64, from: State, to: State) -> Result<()> {
        self.notebook.jump(self.lane, time, [self.ordinary(from), to], self.watch)
    }
}

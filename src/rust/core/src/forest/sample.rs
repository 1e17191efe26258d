//! Drawn values: the counts of histories, or their jumps.

use super::counter::Counter;
use super::events::Diary;
use super::notebook::{Notebook, Scribe};
use super::pruning::{Lane, Mixture, Purpose};
use super::tasks::{Block, Schedule, Task};
use super::{Events, Forest, Model, Question, histories};
use crate::draw::{self, Job, Settings, Tally};
use crate::failure::Result;
use crate::watch::Watch;

/// Which histories to draw, and how.
#[derive(Clone, Copy)]
pub struct Draws<'a> {
    pub count: u32,
    pub settings: Settings<'a>,
    /// The forest's own bridges, one for each tree, if it is no more than that. They are then
    /// drawn as `draw::sample_paths` draws them, so that a seed gives the same paths.
    pub job: Option<&'a Job>,
}

impl<'a> Forest<'a> {
    /// Adds the counts that `question` asks for to `tally`.
    pub fn sample_stats(
        &self,
        model: &Model,
        draws: Draws,
        question: &Question,
        mut tally: Tally,
        watch: &Watch,
    ) -> Result<()> {
        let schedule = Schedule::new(self, model, Purpose::Draw, watch)?;
        if let Some(inside) = schedule.narrowed_for(draws.settings.method, watch)? {
            return inside.ask(question, tally, watch, |question, tally| {
                inside.forest.sample_stats(&inside.model, draws, question, tally, watch)
            });
        }
        let post = |counter: Counter| counter.ledger.post(&mut tally, watch);
        sample(
            schedule,
            draws,
            |schedule, task| Counter::new(schedule, question, task),
            post,
            watch,
        )
    }

    /// Every jump, and with `has_starts` also the start of each unit's path.
    pub fn sample_events(
        &'a self,
        model: &'a Model,
        draws: Draws,
        has_starts: bool,
        watch: &Watch,
    ) -> Result<Events<'a>> {
        let mut events = Events::new(self, draws.count, has_starts, watch)?;
        let schedule = Schedule::new(self, model, Purpose::Draw, watch)?;
        if let Some(inside) = schedule.narrowed_for(draws.settings.method, watch)? {
            let drawn = inside.forest.sample_events(&inside.model, draws, has_starts, watch)?;
            return Ok(events.with_those_of(drawn, &inside.states));
        }
        let draws = Draws { job: draws.job.filter(|_| !has_starts), ..draws };
        if draws.job.is_none() {
            events.foresee(model, schedule.steps, has_starts, watch)?;
        }
        let open = |_: &Schedule, _: &Task| Diary::new(self, draws.count, has_starts);
        sample(schedule, draws, open, |diary| events.append(diary, watch), watch)?;
        Ok(events)
    }
}

fn sample<'a, N: Notebook<'a> + Send>(
    mut schedule: Schedule<'a>,
    Draws { count, settings, job }: Draws,
    open: impl Fn(&Schedule<'a>, &Task) -> N + Sync,
    mut take: impl FnMut(N) -> Result<()>,
    watch: &Watch,
) -> Result<()> {
    let forest = schedule.forest;
    if let Some(job) = job {
        let (trees, nodes) = (0..forest.n_trees(), 0..forest.nodes.len());
        let whole = Block { trees, nodes, part: 0, patterns: 0..1 };
        let mut notebook =
            open(&schedule, &Task { index: 0, whole, copies: 0..1, draws: 0..count });
        let locate =
            |tree, draw| (forest.roots[tree] as usize + 1, Lane { column: 0, copy: 0, draw });
        let scribe = Scribe::new(&schedule.components[0], &mut notebook, locate, watch);
        draw::listen(&schedule.model.chains[0], job, settings, scribe, watch)?;
        return take(notebook);
    }
    let tasks = schedule.drawing_tasks(count, watch)?;
    let work = |task: &Task, mixture: &mut Mixture, watch: &Watch| {
        histories::draw(&schedule, task, settings, mixture, open(&schedule, task), watch)
    };
    schedule.run(&tasks, watch, work, |_, notebook| take(notebook))
}

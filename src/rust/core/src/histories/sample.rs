//! Draws histories on threads, and keeps their statistics or their jumps.

use std::sync::atomic::AtomicUsize;

use super::counter::StatsCounter;
use super::drawing::draw_histories;
use super::events::{EventLog, Events};
use super::sink::HistoryOutput;
use crate::base::{Limits, Result};
use crate::bridges::Settings;
use crate::forest::{Forest, Question, RateModel, StatArrays};
use crate::pruning::{Mixture, Purpose, Schedule, Task};
use crate::truncation::TruncatedForest;

impl<'a> Forest<'a> {
    /// Adds to `arrays` the counts that `question` asks for, in each of `draws` histories.
    pub fn sample_stats(
        &self,
        model: &RateModel,
        (draws, settings): (u32, Settings),
        question: &Question,
        mut arrays: StatArrays,
        limits: &Limits,
    ) -> Result<()> {
        let mut schedule = Schedule::new(self, model, Purpose::Draw, limits)?;
        if let Some(inside) = schedule.truncated_for(settings.method, limits)? {
            let TruncatedForest { forest, model, .. } = &inside;
            return inside.ask(question, arrays, limits, |question, arrays| {
                forest.sample_stats(model, (draws, settings), question, arrays, limits)
            });
        }
        let tasks = schedule.drawing_tasks(draws, limits)?;
        let work = |task: &Task, mixture: &mut Mixture, limits: &Limits| {
            let mut counter = StatsCounter::new(&schedule, question, task);
            let output = HistoryOutput::Counts(&mut counter);
            draw_histories(&schedule, task, settings, mixture, output, limits)?;
            Ok(counter.accumulator)
        };
        schedule.run(&tasks, limits, work, |_, accumulator| accumulator.add_to(&mut arrays, limits))
    }

    /// Every jump of `draws` histories, and with `has_starts` also the start of each unit's path.
    pub fn sample_events(
        &'a self,
        model: &'a RateModel,
        (draws, settings): (u32, Settings),
        has_starts: bool,
        limits: &Limits,
    ) -> Result<Events<'a>> {
        let mut events = Events::new(self, self.n_sites(), draws)?;
        let paths = (self.n_units * self.n_sites()) as f64 * f64::from(draws);
        Events::check_rows(if has_starts { paths } else { 0.0 }, limits)?;
        let total = AtomicUsize::new(0);
        let mut schedule = Schedule::new(self, model, Purpose::Draw, limits)?;
        if let Some(inside) = schedule.truncated_for(settings.method, limits)? {
            let TruncatedForest { forest, model, states } = &inside;
            let drawn = forest.sample_events(model, (draws, settings), has_starts, limits)?;
            return Ok(events.with_those_of(drawn, states));
        }
        events.check_size(model, schedule.steps, has_starts, limits)?;
        let tasks = schedule.drawing_tasks(draws, limits)?;
        let work = |task: &Task, mixture: &mut Mixture, limits: &Limits| {
            let mut log = EventLog::new(self, draws, has_starts, &total);
            let output = HistoryOutput::Log(&mut log);
            draw_histories(&schedule, task, settings, mixture, output, limits)?;
            Ok(log)
        };
        schedule.run(&tasks, limits, work, |_, log| events.append(log, limits))?;
        Ok(events)
    }
}

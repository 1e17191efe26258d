//! Writes stored paths into the columns of a data frame: by unit, then by draw, then in time.

use std::mem::take;

use super::job::{Job, Settings};
use super::size::Kept;
use super::store::{LAST, Run, Store, store_paths};
use crate::base::{Grouping, Limits, Result, parallel_map};
use crate::chain::Chain;
use crate::cost::ROW_SECONDS;

/// Threads that touch the same huge page wait for each other, so their parts are large.
const FEWEST_PART_ROWS: usize = 1 << 16;
/// So many stays take well under a millisecond to write.
const STAYS_BETWEEN_TICKS: usize = 1 << 16;

/// The columns of a table of stays or of jumps. All but times count from 1. Those that are empty
/// are not written.
pub struct PathColumns<'a> {
    pub unit: &'a mut [i32],
    pub site: &'a mut [i32],
    pub draw: &'a mut [i32],
    /// The state before a jump.
    pub from: &'a mut [i32],
    /// The state after a jump, or during a stay.
    pub to: &'a mut [i32],
    /// The time of a jump, or the start of a stay.
    pub time: &'a mut [f64],
    /// The end of a stay.
    pub until: &'a mut [f64],
}

impl PathColumns<'_> {
    /// Splits off the first rows.
    #[inline]
    fn take_rows(&mut self, rows: usize) -> Self {
        fn front<'a, T>(column: &mut &'a mut [T], rows: usize) -> &'a mut [T] {
            column.split_off_mut(..rows).unwrap_or_default()
        }
        let Self { unit, site, draw, from, to, time, until } = self;
        let [unit, site, draw, from, to] =
            [unit, site, draw, from, to].map(|column| front(column, rows));
        Self { unit, site, draw, from, to, time: front(time, rows), until: front(until, rows) }
    }
}

/// A run, by its store and its position there.
type Address = (u32, u32);

/// The drawn paths of a job.
pub struct Paths {
    job: Job,
    kept: Kept,
    stores: Vec<Store>,
    /// Every run, by bridge and then by path.
    addresses: Vec<Address>,
    pub n_rows: usize,
}

impl Paths {
    /// `kept` says whether the rows are stays or jumps. A seed gives the same paths for both.
    pub fn sample(
        chain: &Chain,
        job: Job,
        settings: Settings,
        kept: Kept,
        limits: &Limits,
    ) -> Result<Self> {
        let mut stores = store_paths(chain, &job, settings, kept, limits)?;
        let jumps: usize = stores.iter().map(|store| store.times.len()).sum();
        let stays: usize = stores.iter().map(|store| store.states.len()).sum();
        kept.check((stays - jumps) as f64, jumps as f64, limits)?;
        let runs =
            |(store, held): (u32, &Store)| (0..held.runs.len() as u32).map(move |run| (store, run));
        let unsorted: Vec<Address> = (0..).zip(&stores).flat_map(runs).collect();
        let run = |&(store, run): &Address| &stores[store as usize].runs[run as usize];
        let bridges = unsorted.iter().map(|address| run(address).bridge);
        let mut by_bridge = Grouping::new(job.bridges.len(), bridges.enumerate());
        by_bridge.sort_members(|index| {
            let run = run(&unsorted[index as usize]);
            (run.copy, run.draw)
        });
        let addresses = by_bridge.order.iter().map(|&index| unsorted[index as usize]).collect();
        // `write_stays` reads one time beyond the last.
        for store in &mut stores {
            limits.reserve(&mut store.times, 1)?;
            store.times.push(0.0);
        }
        let n_rows = if kept == Kept::Stays { stays } else { jumps };
        Ok(Self { job, kept, stores, addresses, n_rows })
    }

    /// A run, the states of its stays, and the times of its jumps with one more after them.
    #[inline]
    fn contents(&self, (store, run): Address) -> (&Run, &[u32], &[f64]) {
        let Store { runs, states, times, .. } = &self.stores[store as usize];
        let (run, next) = (&runs[run as usize], runs.get(run as usize + 1));
        let (end_stay, end_time) = next.map_or((states.len(), times.len()), |next| {
            (next.first_stay, next.first_time as usize + 1)
        });
        (run, &states[run.first_stay..end_stay], &times[run.first_time as usize..end_time])
    }

    /// Fills columns of `n_rows` rows.
    pub fn write(&self, mut columns: PathColumns, limits: &Limits) -> Result<()> {
        let part_rows = FEWEST_PART_ROWS.max(self.n_rows.div_ceil(limits.threads));
        let mut parts = Vec::new();
        let (mut rest, mut len, mut rows) = (&self.addresses[..], 0, 0);
        for &address in self.addresses.iter().take_while(|_| part_rows < self.n_rows) {
            let (_, states, times) = self.contents(address);
            len += 1;
            rows += if self.kept == Kept::Stays { states.len() } else { times.len() - 1 };
            if rows >= part_rows {
                parts.push((&rest[..len], columns.take_rows(take(&mut rows))));
                rest = &rest[take(&mut len)..];
            }
        }
        parts.push((rest, columns));
        let write_part = |(addresses, mut columns): (&[Address], PathColumns), limits: &Limits| {
            let mut row = 0;
            addresses.iter().try_for_each(|&address| match self.kept {
                Kept::Stays => self.write_stays(address, &mut columns, &mut row, limits),
                _ => self.write_jumps(address, &mut columns, &mut row, limits),
            })
        };
        parallel_map(limits, parts, ROW_SECONDS * self.n_rows as f64, 1.0..1.0, write_part)
            .map(drop)
    }

    /// The unit and the draw of a run's first path, from 1.
    #[inline]
    fn first_labels(&self, run: &Run) -> (u32, u32) {
        (self.job.copies(run.bridge as usize).first_unit + run.copy + 1, run.draw + 1)
    }

    /// Those of the next stay, where `is_last` is 1 if this one ends its path.
    #[inline(always)]
    fn next_labels(&self, (unit, draw): (u32, u32), is_last: u32) -> (u32, u32) {
        let is_new_unit = u32::from(draw + is_last > self.job.draws);
        (unit + is_new_unit, draw + is_last - (self.job.draws & is_new_unit.wrapping_neg()))
    }

    /// Writes a run from `row` on. Where a path ends cannot be predicted, so no branch asks.
    #[inline]
    fn write_stays(
        &self,
        address: Address,
        columns: &mut PathColumns,
        row: &mut usize,
        limits: &Limits,
    ) -> Result<()> {
        let (run, states, times) = self.contents(address);
        let last_end = self.job.bridges[run.bridge as usize].time.to_bits();
        let (mut labels, mut start, mut next_time) = (self.first_labels(run), 0, 0);
        for states in states.chunks(STAYS_BETWEEN_TICKS) {
            let rows = *row..*row + states.len();
            *row = rows.end;
            let PathColumns { unit, draw, to, time, until, .. } = columns;
            let [unit, draw, to] = [unit, draw, to].map(|column| &mut column[rows.clone()]);
            let (time, until) = (&mut time[rows.clone()], &mut until[rows]);
            for (row, &state) in states.iter().enumerate() {
                let is_last = u32::from(state >= LAST);
                let goes_on = u64::from(is_last).wrapping_sub(1);
                let jump_time = times[next_time].to_bits() & goes_on;
                (unit[row], draw[row]) = (labels.0 as i32, labels.1 as i32);
                to[row] = (state & !LAST) as i32 + 1;
                time[row] = f64::from_bits(start);
                until[row] = f64::from_bits(jump_time | (last_end & !goes_on));
                start = jump_time;
                labels = self.next_labels(labels, is_last);
                next_time += 1 - is_last as usize;
            }
            limits.tick(states.len())?;
        }
        Ok(())
    }

    /// The same for jumps. A path's last stay writes a row too, which the next jump overwrites.
    #[inline]
    fn write_jumps(
        &self,
        address: Address,
        columns: &mut PathColumns,
        row: &mut usize,
        limits: &Limits,
    ) -> Result<()> {
        let (run, states, times) = self.contents(address);
        let (mut labels, first_row) = (self.first_labels(run), *row);
        for pair in states.windows(2) {
            if *row == columns.unit.len() {
                break;
            }
            (columns.unit[*row], columns.draw[*row]) = (labels.0 as i32, labels.1 as i32);
            columns.from[*row] = (pair[0] & !LAST) as i32 + 1;
            columns.to[*row] = (pair[1] & !LAST) as i32 + 1;
            columns.time[*row] = times[*row - first_row];
            let is_last = u32::from(pair[0] >= LAST);
            labels = self.next_labels(labels, is_last);
            *row += 1 - is_last as usize;
            limits.tick(1)?;
        }
        Ok(())
    }
}

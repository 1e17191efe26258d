//! Cuts a call into tasks, and runs them on threads.
//!
//! The cuts depend on the job alone, and results are taken in order, so threads change nothing.

use std::ops::Range;
use std::sync::Mutex;

use super::matrix::MOST_COLUMNS;
use super::mixture::Mixture;
use super::pruner::Purpose;
use super::task::{Block, Task};
use crate::base::{Cause, Limits, Result, parallel_map, require};
use crate::bridges::Method;
use crate::cost::{ForestSize, JobSize, PruningSize, histories_seconds};
use crate::expm::Spectrum;
use crate::forest::{Component, Evidence, Forest, Node, ObservationType, RateModel};
use crate::truncation::{Problem, TruncatedForest, may_truncate};

/// The size of a task by matrices: enough to repay its matrices, which stay in the cache.
const MATRIX_NODES: usize = 512;
const MATRIX_PATTERNS: usize = 512;
/// A large tree has fewer columns in a block, so that its partial likelihoods stay in the cache.
const BLOCK_NUMBERS: usize = 1 << 21;
/// The columns that are pruned together by vectors.
const VECTOR_COLUMNS: usize = 16;
/// The node states that a task draws. Its bridges share their tables, so it should be large.
const DRAWN_STATES: Range<f64> = 524_288.0..4_194_304.0;
/// A call that lasts this long shows its progress.
const LONG_SECONDS: f64 = 2.0;
/// A call may take the limit on the work of one calculation this many times.
const MOST_CALCULATIONS: f64 = 100.0;
/// The results of this many tasks wait together, for each thread.
const BATCH_TASKS: usize = 16;

/// One call's work on a forest.
pub struct Schedule<'a> {
    pub components: Vec<Component<'a>>,
    pub forest: &'a Forest<'a>,
    pub model: &'a RateModel,
    pub purpose: Purpose<'a>,
    /// For each component, whether it is cheaper with whole matrices.
    pub uses_matrices: Vec<bool>,
    /// The mean number of uniformization's steps on an edge.
    pub steps: f64,
    pub seconds: f64,
    /// The nodes of a task by vectors.
    vector_nodes: f64,
}

impl<'a> Schedule<'a> {
    pub fn new(
        forest: &'a Forest<'a>,
        model: &'a RateModel,
        purpose: Purpose<'a>,
        limits: &Limits,
    ) -> Result<Self> {
        let (components, sizes) = (model.components(forest)?, forest_size(forest));
        let strides =
            if let Purpose::Expect(question) = purpose { Some(question.strides) } else { None };
        let (mut uses_matrices, mut seconds, mut steps) = (Vec::new(), 0.0, 0.0_f64);
        let mut vector_nodes = 0.0_f64;
        for component in &components {
            let fastest = component.chains.iter().filter(|chain| chain.n_rates() > 0);
            let mu = fastest.map(|chain| chain.uniformization_rate).fold(0.0, f64::max);
            let size = PruningSize {
                forest: &sizes,
                chains: component.chains,
                mu,
                is_likelihood: matches!(purpose, Purpose::Likelihood),
                is_expectation: strides.is_some(),
                by_unit: strides.is_some_and(|strides| strides.unit > 0),
                by_site: strides.is_some_and(|strides| strides.site > 0),
                n_rewards: purpose.n_rewards(component) as f64,
            };
            let (by_matrices, by_vectors) =
                (size.matrix_seconds(limits.memory_limit), size.vector_seconds());
            uses_matrices.push(by_matrices < by_vectors);
            vector_nodes = vector_nodes.max(size.vector_task_nodes());
            seconds += by_matrices.min(by_vectors);
            steps = steps.max(mu * sizes.mean_length);
        }
        Ok(Self { components, forest, model, purpose, uses_matrices, steps, seconds, vector_nodes })
    }

    pub fn mixture(&self, uses_matrices: &[bool]) -> Mixture<'a> {
        Mixture::new(&self.components, &self.model.weights, self.purpose, uses_matrices)
    }

    pub fn uses_only_matrices(&self) -> bool {
        !self.uses_matrices.contains(&false)
    }

    pub fn problem(&self) -> Problem<'_> {
        let is_likelihood = matches!(self.purpose, Purpose::Likelihood);
        Problem {
            forest: self.forest,
            components: &self.components,
            weights: &self.model.weights,
            is_likelihood,
        }
    }

    /// The same problem on fewer states, if a truncation is worth finding and suffices.
    pub fn truncated(&self, limits: &Limits) -> Result<Option<TruncatedForest>> {
        let Self { forest, model, .. } = *self;
        if forest.is_truncated || forest.sites.is_some() || !model.chains.iter().all(may_truncate) {
            return Ok(None);
        }
        let n_open = forest.is_open.iter().filter(|&&is_open| is_open).count();
        // With no state to draw there are only bridges, which try rejection before they truncate.
        if matches!(self.purpose, Purpose::Draw) && n_open == 0 && self.components.len() == 1 {
            return Ok(None);
        }
        let longest = forest.nodes.iter().map(Node::length).fold(0.0, f64::max);
        let n_endpoints = (forest.observations.len() + n_open) * self.components.len();
        let size = JobSize { longest, n_endpoints, n_times: forest.nodes.len() };
        let seconds = model.chains.iter().filter_map(|chain| size.whole_seconds(chain));
        let Some(seconds) = seconds.reduce(f64::max) else { return Ok(None) };
        let seconds = if self.uses_only_matrices() { seconds.min(self.seconds) } else { seconds };
        let projection = self.problem().search(size, seconds, limits)?;
        projection.map(|projection| self.problem().within(projection)).transpose()
    }

    /// As `truncated`, to draw in. A projection has an absorbing exit state, so it may lack the
    /// eigenbasis that the whole chain has.
    pub fn truncated_for(
        &self,
        method: Method,
        limits: &Limits,
    ) -> Result<Option<TruncatedForest>> {
        let is_decomposable = |chain| Spectrum::check_size(chain).is_ok();
        let needs_whole = method == Method::Direct && self.model.chains.iter().all(is_decomposable);
        if needs_whole { Ok(None) } else { self.truncated(limits) }
    }

    /// Checks the work of a whole call. Each edge checks its own.
    pub fn afford_work(&self, limits: &Limits) -> Result<()> {
        let work = 1e9 * self.seconds;
        require(work <= MOST_CALCULATIONS * limits.work_limit, Cause::TooMuchWork.with(work))
    }

    /// The blocks of a task.
    pub fn blocks(&self, task: &Task) -> impl Iterator<Item = Block> {
        let column_size = task.whole.nodes.len() * self.forest.n_states * self.components.len();
        let columns = if self.uses_only_matrices() {
            (BLOCK_NUMBERS / column_size).clamp(MOST_COLUMNS / 4, MOST_COLUMNS)
        } else {
            VECTOR_COLUMNS
        };
        pieces(task.whole.patterns.clone(), columns)
            .map(|patterns| Block { patterns, ..task.whole.clone() })
    }

    /// Tasks that cover each pattern of each tree once.
    pub fn exact_tasks(&self) -> Vec<Task> {
        let forest = self.forest;
        let (nodes, patterns) = if self.uses_only_matrices() {
            // Tasks are single blocks in a long call, as progress moves when they end, and where
            // each site has counts of its own, so that those stay in the cache.
            let by_site = matches!(self.purpose, Purpose::Expect(asked) if asked.strides.site > 0);
            let is_small = self.seconds > LONG_SECONDS || by_site;
            (MATRIX_NODES as f64, if is_small { MOST_COLUMNS } else { MATRIX_PATTERNS })
        } else {
            (self.vector_nodes, VECTOR_COLUMNS)
        };
        let mut tasks = Vec::new();
        for trees in self.runs_of_trees(nodes, |_| 1.0) {
            for (part, all) in forest.parts().iter().enumerate() {
                for patterns in pieces(all.clone(), patterns) {
                    let nodes = forest.nodes_of(trees.clone());
                    let whole = Block { trees: trees.clone(), nodes, part, patterns };
                    tasks.push(Task { index: tasks.len(), whole, copies: 0..0, draws: 0..0 });
                }
            }
        }
        tasks
    }

    /// Tasks that cover each draw of each copy of each tree once.
    pub fn drawing_tasks(&mut self, draws: u32, limits: &Limits) -> Result<Vec<Task>> {
        let (forest, chain) = (self.forest, &self.model.chains[0]);
        let tables = 100.0 * chain.n_states() as f64 * chain.product_work();
        let size = if self.uses_only_matrices() { tables } else { f64::INFINITY };
        let size = size.clamp(DRAWN_STATES.start, DRAWN_STATES.end);
        let replicates = |tree| {
            let copies =
                forest.sites.as_ref().map_or(forest.copies(tree, 0).len(), |all| all.len());
            copies as f64 * f64::from(draws)
        };
        let states: f64 = (0..forest.n_trees())
            .map(|tree| replicates(tree) * forest.nodes_of(tree..tree + 1).len() as f64)
            .sum();
        self.seconds += histories_seconds(states, self.steps);
        let mut tasks = Vec::new();
        for trees in self.runs_of_trees(size, replicates) {
            let nodes = forest.nodes_of(trees.clone());
            let room =
                if trees.len() > 1 { usize::MAX } else { (size as usize / nodes.len()).max(1) };
            let draws_each = room.min(draws as usize);
            for (part, all) in forest.parts().iter().enumerate().filter(|(_, all)| !all.is_empty())
            {
                let copies_of = |pattern| forest.copies(trees.start, pattern);
                let most = trees.clone().map(|tree| forest.copies(tree, all.end - 1).end).max();
                let all_copies = copies_of(all.start).start as usize..most.unwrap_or(0) as usize;
                let mut first = all.start;
                for copies in pieces(all_copies, room / draws_each) {
                    let copies = copies.start as u32..copies.end as u32;
                    first += (first..all.end - 1)
                        .take_while(|&p| copies_of(p).end <= copies.start)
                        .count();
                    let later =
                        (first + 1..all.end).take_while(|&p| copies_of(p).start < copies.end);
                    let patterns = first..first + 1 + later.count();
                    let whole =
                        Block { trees: trees.clone(), nodes: nodes.clone(), part, patterns };
                    for draws in pieces(0..draws as usize, draws_each) {
                        let (whole, copies) = (whole.clone(), copies.clone());
                        let draws = draws.start as u32..draws.end as u32;
                        limits.reserve(&mut tasks, 1)?;
                        limits.tick(1)?;
                        tasks.push(Task { index: tasks.len(), whole, copies, draws });
                    }
                }
            }
        }
        Ok(tasks)
    }

    /// Runs of trees whose nodes, each counted `weight` times, are within `size` or of one tree.
    fn runs_of_trees(&self, size: f64, weight: impl Fn(usize) -> f64) -> Vec<Range<usize>> {
        let (mut runs, mut filled) = (Vec::<Range<usize>>::new(), 0.0);
        for tree in 0..self.forest.n_trees() {
            let more = self.forest.nodes_of(tree..tree + 1).len() as f64 * weight(tree);
            filled += more;
            match runs.last_mut() {
                Some(run) if filled <= size => run.end += 1,
                _ => {
                    runs.push(tree..tree + 1);
                    filled = more;
                }
            }
        }
        runs
    }

    /// Does the `work` of each task, and hands the results to `take` in order. A task that leaves
    /// the range of doubles is done again by vectors.
    pub fn run<R: Send>(
        &self,
        tasks: &[Task],
        limits: &Limits,
        work: impl Fn(&Task, &mut Mixture<'a>, &Limits) -> Result<R> + Sync,
        mut take: impl FnMut(&Task, R) -> Result<()>,
    ) -> Result<()> {
        // A thread's next task often has the same edges, and so the same matrices.
        let idle = Mutex::new(Vec::new());
        let idle = || idle.lock().expect("no thread panics with the lock");
        let attempt = |task: &Task, limits: &Limits| {
            let reused = idle().pop();
            let mut mixture = reused.unwrap_or_else(|| self.mixture(&self.uses_matrices));
            let result = work(task, &mut mixture, limits);
            idle().push(mixture);
            match result {
                Err(failure)
                    if failure.cause == Cause::OutOfRange && self.uses_matrices.contains(&true) =>
                {
                    work(task, &mut self.mixture(&[]), limits)
                }
                other => other,
            }
        };
        let share = |tasks_done: usize| tasks_done as f64 / tasks.len() as f64;
        let size = if limits.threads > 1 { BATCH_TASKS.saturating_mul(limits.threads) } else { 1 };
        for batch in tasks.chunks(size) {
            let progress = share(batch[0].index)..share(batch[0].index + batch.len());
            let seconds = self.seconds * share(batch.len());
            let results = parallel_map(limits, batch.iter().collect(), seconds, progress, attempt)?;
            batch.iter().zip(results).try_for_each(|(task, result)| take(task, result))?;
        }
        Ok(())
    }
}

fn forest_size(forest: &Forest) -> ForestSize {
    let mut counts = [0_usize; 5];
    let (mut length, mut longest) = (0.0, 0.0);
    for (node, &is_open) in forest.nodes.iter().zip(&forest.is_open) {
        let Some(parent) = node.parent() else { continue };
        let is_sequence = matches!(node.evidence, Evidence::Sequence(_));
        let is_entry = node.obstype == ObservationType::Jump && !is_open;
        let facts = [true, is_open, forest.is_open[parent], is_sequence, is_entry];
        counts.iter_mut().zip(facts).for_each(|(count, fact)| *count += usize::from(fact));
        length += node.length();
        longest = if node.length() > longest { node.length() } else { longest };
    }
    let [edges, into_open, from_open, into_sequences, entries] = counts.map(|count| count as f64);
    let trees = forest.roots.windows(2).map(|tree| tree[1] - tree[0]);
    ForestSize {
        edges,
        into_open,
        from_open,
        into_sequences,
        entries,
        patterns: forest.parts().last().map_or(0, |last| last.end) as f64,
        observations: forest.observations.len() as f64,
        largest_tree: trees.max().unwrap_or(0).into(),
        mean_length: length / edges,
        longest,
    }
}

/// The fewest pieces of about equal length, none longer than `most`.
fn pieces(all: Range<usize>, most: usize) -> impl Iterator<Item = Range<usize>> {
    let len = all.len().div_ceil(all.len().div_ceil(most).max(1)).max(1);
    all.clone().step_by(len).map(move |start| start..all.end.min(start + len))
}

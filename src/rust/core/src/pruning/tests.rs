//! Pruning by matrices against pruning by vectors on random problems, and the cuts of a call.

use super::accumulator::Accumulator;
use super::pruner::Purpose;
use super::schedule::Schedule;
use crate::base::Stream;
use crate::chain::{Chain, EndLikelihood, SparseRates};
use crate::cost::JobSize;
use crate::forest::{
    Codes, Evidence, Forest, Node, ObservationType, Question, RateModel, Sites, StatArrays,
    Statistic, Strides,
};
use crate::testing::limits;
use crate::truncation::{ErrorBound, Projection};

const N_PATTERNS: usize = 7;
const N_SITES: usize = 11;

fn below(count: usize, stream: &mut Stream) -> usize {
    (count as f64 * stream.uniform()) as usize
}

fn random_likelihood(n: usize, is_weighted: bool, stream: &mut Stream) -> EndLikelihood {
    let (sure, density) = (below(n, stream), stream.uniform());
    let weight = |state: usize| {
        let weight = if is_weighted { stream.uniform().powi(9) } else { 1.0 };
        (state as u32, if state == sure || stream.uniform() < density { weight } else { 0.0 })
    };
    EndLikelihood::weighted((0..n).map(weight))
}

fn random_model(n: usize, each: usize, n_parts: usize, stream: &mut Stream) -> RateModel {
    let weights = [vec![1.0], vec![0.3, 0.7]][below(2, stream)].clone();
    let chain = |_| {
        let density = 2.0 * stream.uniform();
        let rate =
            |_| if stream.uniform() < density { 1e-3f64.powf(stream.uniform()) } else { 0.0 };
        Chain::new(SparseRates::from_dense(n, &(0..n * n).map(rate).collect::<Vec<_>>())).unwrap()
    };
    let chains = (0..each * weights.len()).map(chain).collect();
    let priors = (0..n_parts * weights.len()).map(|_| random_likelihood(n, true, stream)).collect();
    RateModel { chains, weights, priors }
}

/// With `codes`, one tree whose leaves are sequences. Otherwise a few trees, with every observation
/// type.
fn random_forest<'a>(n: usize, codes: Option<&'a [u8]>, stream: &mut Stream) -> Forest<'a> {
    let mut observations: Vec<_> =
        (0..5).map(|_| random_likelihood(n, codes.is_none(), stream)).collect();
    observations.push(EndLikelihood::weighted((0..n as u32).map(|state| (state, 1.0))));
    let (mut nodes, mut way) = (Vec::<Node>::new(), Vec::new());
    for source in 0..12 {
        let is_root = source == 0 || (codes.is_none() && source % 4 == 0);
        way.truncate(if is_root { 0 } else { 1 + below(way.len(), stream) });
        let obstypes =
            [ObservationType::NoJump, ObservationType::Jump, ObservationType::JumpOrStay];
        let choice = if codes.is_some() { usize::MAX } else { below(12, stream) };
        let obstype = obstypes.get(choice).copied().unwrap_or(ObservationType::AnyPath);
        let has_length = obstype <= ObservationType::NoJump && stream.uniform() < 0.9;
        nodes.push(Node {
            parent: way.last().copied().unwrap_or(Node::NO_PARENT),
            evidence: Evidence::Observation(below(10, stream).min(5) as u32),
            obstype,
            regime: source % 2,
            unit: source,
            start: 0.0,
            end: if has_length { 20.0 * stream.uniform().powi(4) } else { 0.0 },
            source,
        });
        way.push(source);
    }
    let sites = codes.map(|codes| {
        let patterns = (0..N_SITES as u32).map(|site| site * 3 % N_PATTERNS as u32);
        Sites::new(Codes::Bytes(codes), 5, patterns, &[0, 0, 0, 0, 0, 1, 1]).unwrap()
    });
    for index in (0..12).filter(|_| codes.is_some()) {
        let is_leaf = nodes.iter().all(|node| node.parent != index);
        nodes[index as usize].evidence =
            if is_leaf { Evidence::Sequence(index) } else { Evidence::Observation(5) };
    }
    Forest::new(n, nodes, observations, Vec::new(), sites).unwrap()
}

/// The likelihood of each item, and then all that `question` asks of those that are possible.
fn answer<'a>(
    forest: &'a Forest,
    model: &'a RateModel,
    question: &'a Question,
    uses_matrices: bool,
) -> Vec<f64> {
    let limits = limits();
    let mut schedule = Schedule::new(forest, model, Purpose::Expect(question), &limits).unwrap();
    schedule.uses_matrices.fill(uses_matrices);
    let (n, strides) = (forest.n_states, 12 * N_SITES * 8);
    let (mut jumps, mut dwell) = (vec![0.0; n * n * strides], vec![0.0; n * strides]);
    let (mut logs, mut roots, mut slopes) = (Vec::new(), vec![0.0; 2 * n], vec![0.0; 12]);
    for task in schedule.exact_tasks() {
        let (mut mixture, mut accumulator) =
            (schedule.mixture(&schedule.uses_matrices), Accumulator::new(forest, question, &task));
        mixture.begin(&task, &limits).unwrap();
        let likelihoods = mixture.prune(&task.whole, &limits).unwrap().to_vec();
        logs.extend(likelihoods.iter().map(|likelihood| likelihood.ln().max(-1e9)));
        for index in 0..model.weights.len() {
            let weight = |item: usize| {
                if likelihoods[item].is_zero() { 0.0 } else { mixture.posterior(index, item) }
            };
            let weights: Vec<f64> = (0..likelihoods.len()).map(weight).collect();
            mixture.pruners[index].downward_pass(&weights, &mut accumulator, &limits).unwrap();
            mixture.pruners[index].finish(&mut accumulator, &limits).unwrap();
        }
        accumulator
            .score
            .roots
            .iter()
            .for_each(|&(index, state, count)| roots[index * n + state as usize] += count);
        accumulator.score.slopes.iter().for_each(|&(node, slope)| slopes[node] += slope);
        accumulator
            .add_to(&mut StatArrays { n_states: n, jumps: &mut jumps, dwell: &mut dwell }, &limits)
            .unwrap();
    }
    [logs, jumps, dwell, roots, slopes].concat()
}

#[test]
fn matrix_and_vector_pruning_agree() {
    let mut n_counted = 0;
    for seed in 0..600 {
        let stream = &mut Stream::new(seed, 0, 0);
        let (n, has_sites) =
            (if seed % 100 == 0 { 33 } else { 2 + below(9, stream) }, seed % 2 == 0);
        let codes: Vec<u8> = (0..12 * N_PATTERNS).map(|_| 1 + below(5, stream) as u8).collect();
        let forest = random_forest(n, has_sites.then_some(&codes), stream);
        let n_parts = forest.parts().len();
        let model = random_model(n, [1, 2 * n_parts][below(2, stream)], n_parts, stream);
        let kinds: Vec<i32> = (0..n * n).map(|_| below(3, stream) as i32).collect();
        let probes: Vec<i32> = (1..=12).map(|probe| probe * below(2, stream) as i32).collect();
        let statistics = [
            Statistic::Rates,
            Statistic::Kinds { of: &kinds, count: 2 },
            Statistic::States { probes: &probes },
        ];
        let statistic = statistics[below(3, stream)];
        let is_counting = !matches!(statistic, Statistic::States { .. });
        let strides = Strides {
            unit: if is_counting { below(2, stream) } else { 1 },
            site: 12 * below(1 + usize::from(has_sites), stream),
            regime: 12 * N_SITES * below(1 + usize::from(is_counting), stream),
            draw: 0,
        };
        let has_slopes = has_sites && is_counting && strides.site == 0;
        let question = Question { statistic, strides, is_scored: true, has_slopes };
        let [by_matrices, by_vectors] =
            [true, false].map(|uses_matrices| answer(&forest, &model, &question, uses_matrices));
        for (a, b) in by_matrices.iter().zip(&by_vectors) {
            assert!((a - b).abs() < 1e-11 * (1.0 + a.abs()), "seed {seed}: {a} against {b}");
        }
        n_counted += usize::from(by_matrices.iter().any(|&value| value > 0.0));
    }
    assert!(n_counted > 400, "only {n_counted} problems were possible");
}

#[test]
fn drawing_tasks_cover_each_history_once() {
    let stream = &mut Stream::new(1, 0, 0);
    let (codes, limits) = ([1; 12 * N_PATTERNS], limits());
    for draws in [1, 5_000, 70_000] {
        let counted = Forest { counts: vec![3, 1, 40], ..random_forest(4, None, stream) };
        for forest in [random_forest(4, Some(&codes), stream), counted] {
            let model = random_model(4, 1, forest.parts().len(), stream);
            let mut schedule = Schedule::new(&forest, &model, Purpose::Draw, &limits).unwrap();
            schedule.uses_matrices.fill(true);
            let mut drawn = std::collections::BTreeMap::new();
            for task in schedule.drawing_tasks(draws, &limits).unwrap() {
                for (tree, pattern) in task.whole.items() {
                    for copy in
                        forest.copies(tree, pattern).filter(|copy| task.copies.contains(copy))
                    {
                        let next = drawn.entry((tree, copy)).or_insert(0);
                        assert_eq!(std::mem::replace(next, task.draws.end), task.draws.start);
                    }
                }
            }
            assert_eq!(drawn.len(), if forest.sites.is_some() { N_SITES } else { 44 });
            assert!(drawn.values().all(|&end| end == draws));
        }
    }
}

/// In projections so small that what leaves them is far above rounding.
#[test]
fn what_leaves_a_projection_is_within_its_bound() {
    let (limits, mut n_tight) = (limits(), 0);
    let by_tree = |forest: &Forest, model: &RateModel| {
        let (strides, mut logs) = (Strides { unit: 1, ..Strides::default() }, [0.0; 12]);
        forest.log_likelihood(model, &strides, &mut logs, &limits).unwrap();
        [1, 5, 9].map(|first_edge| logs[first_edge].exp())
    };
    for seed in 0..1500 {
        let stream = &mut Stream::new(seed, 0, 0);
        let n = 3 + below(6, stream);
        let (forest, mut model) = (random_forest(n, None, stream), random_model(n, 2, 1, stream));
        model.priors.truncate(below(2, stream) * 2);
        let is_known =
            |state| forest.observations.iter().any(|known| known.only_state() == Some(state));
        let is_kept = |&state: &u32| state == 0 || is_known(state) || stream.uniform() < 0.7;
        let states = (0..n as u32).filter(is_kept).collect();
        let projection =
            Projection::new(&model.chains.iter().collect::<Vec<_>>(), states, 20.0).unwrap();
        let schedule = Schedule::new(&forest, &model, Purpose::Likelihood, &limits).unwrap();
        let size = JobSize { longest: 20.0, n_endpoints: 1, n_times: 1 };
        let bounds =
            ErrorBound::new(schedule.problem(), &projection, size).bounds(&limits).unwrap();
        let inside = schedule.problem().within(projection).unwrap();
        let pairs =
            by_tree(&forest, &model).into_iter().zip(by_tree(&inside.forest, &inside.model));
        for ((whole, stayed), bound) in pairs.zip(bounds) {
            let (all, left, slack) = (bound.all.to_f64(), bound.leaving.to_f64(), 1e-11 * whole);
            assert!(stayed <= whole + slack && whole <= all + slack, "seed {seed}");
            assert!(
                whole <= stayed + left + slack && all <= (stayed + left) * 1.000_001,
                "seed {seed}"
            );
            n_tight += usize::from(whole > stayed + 0.5 * left + slack);
        }
    }
    assert!(n_tight > 100, "the bound was tight {n_tight} times");
}

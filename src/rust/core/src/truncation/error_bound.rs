//! Bounds the likelihood of the histories that leave a projection, by pruning the bounds
//! themselves.

use std::ops::Mul;

use super::exit_bound::ExitBound;
use super::problem::Problem;
use super::projection::Projection;
use crate::base::{Limits, Result};
use crate::chain::{EndLikelihood, State};
use crate::cost::JobSize;
use crate::expm::{Conditioned, Solver};
use crate::forest::{Component, ObservationType};
use crate::num::Extended;

/// Bounds on a partial likelihood: of all its histories, and of those among them that leave.
#[derive(Clone, Copy)]
pub struct Bound {
    pub all: Extended,
    pub leaving: Extended,
}

impl Bound {
    fn exact(all: Extended) -> Self {
        Self { all, leaving: Extended::ZERO }
    }
}

impl Mul for Bound {
    type Output = Self;

    /// A history leaves if it does so on either side.
    fn mul(self, other: Self) -> Self {
        Self {
            all: self.all * other.all,
            leaving: self.leaving * other.all + self.all * other.leaving,
        }
    }
}

/// The bounds at a node: for each of the projection's states that its evidence allows, and for any
/// state outside.
#[derive(Default)]
struct NodeBounds {
    inside: Vec<Bound>,
    outside: Option<Extended>,
}

/// All that is known at and below the end of some edges.
struct EdgeEnd<'a> {
    all: EndLikelihood,
    leaving: EndLikelihood,
    outside: Extended,
    pair: [Conditioned<'a>; 2],
}

impl<'a> EdgeEnd<'a> {
    fn new(
        all: EndLikelihood,
        leaving: EndLikelihood,
        outside: Extended,
        solver: &'a Solver,
        limits: &'a Limits,
    ) -> Self {
        let pair =
            [&all, &leaving].map(|observed| Conditioned::new(solver, observed.clone(), limits));
        Self { all, leaving, outside, pair }
    }
}

pub struct ErrorBound<'a> {
    problem: Problem<'a>,
    projection: &'a Projection,
    size: JobSize,
    /// Each of the forest's endpoints inside the projection, and its largest likelihood outside.
    observations: Vec<(EndLikelihood, Extended)>,
    /// Each node's tree.
    trees: Vec<usize>,
}

impl<'a> ErrorBound<'a> {
    pub fn new(problem: Problem<'a>, projection: &'a Projection, size: JobSize) -> Self {
        let forest = problem.forest;
        let split = |observed| (projection.restrict(observed), projection.beyond(observed));
        let of_tree = |tree| forest.nodes_of(tree..tree + 1).map(move |_| tree);
        let trees = (0..forest.n_trees()).flat_map(of_tree).collect();
        let observations = forest.observations.iter().map(split).collect();
        Self { problem, projection, size, observations, trees }
    }

    /// The bounds for each tree.
    pub fn bounds(&self, limits: &Limits) -> Result<Vec<Bound>> {
        let Problem { forest, weights, components, .. } = self.problem;
        let mut sums = vec![Bound::exact(Extended::ZERO); forest.n_trees()];
        for (component, &weight) in components.iter().zip(weights) {
            for (sum, bound) in sums.iter_mut().zip(BoundPass::run(self, component, limits)?) {
                sum.all += bound.all * weight;
                sum.leaving += bound.leaving * weight;
            }
        }
        Ok(sums)
    }

    /// Whether, in every tree, the histories that leave are lost in rounding.
    pub fn suffices(&self, limits: &Limits) -> Result<bool> {
        let forest = self.problem.forest;
        let mu = self.problem.chains().map(|chain| chain.uniformization_rate).fold(0.0, f64::max);
        Ok(self.bounds(limits)?.iter().enumerate().all(|(tree, sum)| {
            let nodes = &forest.nodes[forest.nodes_of(tree..tree + 1)];
            // So far below it that they would add nothing to the expected jumps either, were each
            // step of the whole chain a jump.
            let steps: f64 = nodes.iter().map(|node| mu * node.length()).sum();
            sum.leaving <= sum.all * (f64::EPSILON / 2.0 / (1.0 + steps))
        }))
    }

    fn evidence(&self, node: usize) -> &(EndLikelihood, Extended) {
        &self.observations[self.problem.forest.evidence(node, 0)]
    }
}

/// One component's pass from the leaves up.
struct BoundPass<'a> {
    error_bound: &'a ErrorBound<'a>,
    component: &'a Component<'a>,
    exit_bounds: Vec<ExitBound<'a>>,
    /// For each open node.
    partials: Vec<NodeBounds>,
    /// For each tree, the product of the edges from known states.
    known: Vec<Bound>,
}

impl BoundPass<'_> {
    /// The bounds for each tree.
    fn run(error_bound: &ErrorBound, component: &Component, limits: &Limits) -> Result<Vec<Bound>> {
        let (forest, first) = (component.forest, component.index * component.chains.len());
        let chains = &error_bound.projection.chains[first..][..component.chains.len()];
        let solvers: Vec<Solver> =
            chains.iter().map(|chain| Solver::for_size(chain, error_bound.size)).collect();
        let exit_bounds = (first..)
            .zip(&solvers)
            .map(|(chain, solver)| ExitBound::new(error_bound.projection, chain, solver, limits));
        let own = |node: usize| {
            let (evidence, beyond) = error_bound.evidence(node);
            let inside =
                evidence.weights.iter().map(|&weight| Bound::exact(weight * evidence.scale));
            NodeBounds { inside: inside.collect(), outside: Some(*beyond) }
        };
        let nodes = 0..forest.nodes.len();
        let open = nodes.clone().filter(|&node| forest.is_open[node]);
        let n_states = |node| error_bound.evidence(node).0.states.len() as f64;
        limits.afford(size_of::<Bound>() as f64 * open.clone().map(n_states).sum::<f64>())?;
        let partials = nodes
            .clone()
            .map(|node| if forest.is_open[node] { own(node) } else { NodeBounds::default() });
        let known = vec![Bound::exact(Extended::ONE); forest.n_trees()];
        let (exit_bounds, partials) = (exit_bounds.collect(), partials.collect());
        let mut pass = BoundPass { error_bound, component, exit_bounds, partials, known };

        let chain_of = |node: usize| component.chain_index(&forest.nodes[node], 0);
        let has_edge = |&node: &usize| forest.nodes[node].parent().is_some();
        let is_fixed = |&node: &usize| !forest.is_open[node] && !error_bound.problem.ignores(node);
        let mut fixed: Vec<usize> = nodes.filter(has_edge).filter(is_fixed).collect();
        let kind = |node: usize| (forest.evidence(node, 0), chain_of(node));
        fixed.sort_by_key(|&node| kind(node));
        for alike in fixed.chunk_by(|&a, &b| kind(a) == kind(b)) {
            let (all, outside) = error_bound.evidence(alike[0]).clone();
            let none = EndLikelihood::weighted(std::iter::empty());
            let end = &mut EdgeEnd::new(all, none, outside, &solvers[chain_of(alike[0])], limits);
            alike.iter().try_for_each(|&node| pass.multiply_into_parent(node, end, limits))?;
        }
        for node in open.rev().filter(has_edge) {
            let NodeBounds { inside, outside } = std::mem::take(&mut pass.partials[node]);
            let bounds = || error_bound.evidence(node).0.states.iter().copied().zip(&inside);
            let all =
                EndLikelihood::from_extended(bounds().map(|(state, bound)| (state, bound.all)));
            let leaving =
                EndLikelihood::from_extended(bounds().map(|(state, bound)| (state, bound.leaving)));
            let outside = outside.expect("an open node has partials");
            let end = &mut EdgeEnd::new(all, leaving, outside, &solvers[chain_of(node)], limits);
            pass.multiply_into_parent(node, end, limits)?;
        }
        Ok((0..forest.n_trees())
            .map(|tree| pass.known[tree] * pass.root(forest.roots[tree] as usize))
            .collect())
    }

    /// Multiplies the edge into `node` into its parent.
    fn multiply_into_parent(
        &mut self,
        node: usize,
        end: &mut EdgeEnd,
        limits: &Limits,
    ) -> Result<()> {
        let (error_bound, forest) = (self.error_bound, self.component.forest);
        let edge = &forest.nodes[node];
        let (parent, time, obstype) =
            (edge.parent as usize, edge.length(), self.component.obstype(edge, 0));
        let exit_bound = &mut self.exit_bounds[self.component.chain_index(edge, 0)];
        let by_jump = || {
            end.outside * self.component.chain(edge, 0).uniformization_rate
                + exit_bound.inflow * end.all.scale
        };
        let outside = match obstype {
            ObservationType::AnyPath => exit_bound.outside(&mut end.pair[0], end.outside, time)?,
            ObservationType::NoJump => end.outside,
            ObservationType::Jump => by_jump(),
            ObservationType::JumpOrStay => by_jump() + end.outside,
        };
        let mut message = |from: State| -> Result<Bound> {
            let (mut all, mut leaving, mut escaped) =
                (Extended::ZERO, Extended::ZERO, Extended::ZERO);
            if obstype == ObservationType::AnyPath {
                [all, leaving] =
                    [end.pair[0].likelihood(from, time)?, end.pair[1].likelihood(from, time)?];
                if !outside.is_zero() {
                    escaped = exit_bound.escape(from, time)? * outside;
                }
            } else {
                for (to, weight) in obstype.ends(exit_bound.chain(), from, time) {
                    all += weight * end.all.weight(to) * end.all.scale;
                    leaving += weight * end.leaving.weight(to) * end.leaving.scale;
                    if to == error_bound.projection.exit_state() {
                        escaped += weight * end.outside;
                    }
                }
            }
            Ok(Bound { all: all + escaped, leaving: leaving + escaped })
        };
        let NodeBounds { inside, outside: above } = &mut self.partials[parent];
        *above = above.map(|above| above * outside);
        let bounds = if forest.is_open[parent] {
            inside
        } else {
            &mut self.known[error_bound.trees[node]..][..1]
        };
        for (bound, &from) in bounds.iter_mut().zip(&error_bound.evidence(parent).0.states) {
            if !bound.all.is_zero() {
                *bound = *bound * message(from)?;
            }
            limits.tick(8)?;
        }
        Ok(())
    }

    /// The sum over a root's states. A root that lies outside has left from the start.
    fn root(&self, root: usize) -> Bound {
        let (projection, (evidence, beyond)) =
            (self.error_bound.projection, self.error_bound.evidence(root));
        let priors = self.component.priors.first();
        let prior = |state| priors.map_or(Extended::ONE, |prior| prior.weight(state) * prior.scale);
        let whole = self.component.forest.observed(root, 0);
        let NodeBounds { inside, outside } = &self.partials[root];
        let Some(outside) = outside else {
            return Bound::exact(whole.scale * prior(whole.states[0]));
        };
        let mut sum = Bound::exact(Extended::ZERO);
        if !beyond.is_zero() {
            // Its bound outside holds its largest likelihood there, in place of the sum.
            let far = whole.entries().filter(|&(state, _)| projection.inner(state).is_none());
            let far: Extended = far.map(|(state, weight)| weight * prior(state)).sum();
            sum.leaving = *outside / *beyond * far * whole.scale;
            sum.all = sum.leaving;
        }
        for (bound, &state) in inside.iter().zip(&evidence.states) {
            let prior = prior(projection.states[state as usize]);
            sum.all += bound.all * prior;
            sum.leaving += bound.leaving * prior;
        }
        sum
    }
}

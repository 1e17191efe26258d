//! Bounds the likelihood of the histories that leave a window, by pruning the bounds themselves.

use std::ops::Mul;

use super::Passage;
use super::model::Component;
use super::tasks::Schedule;
use crate::State;
use crate::exact::{Flow, Solver};
use crate::failure::Result;
use crate::numerics::Wide;
use crate::target::Target;
use crate::watch::Watch;
use crate::window::{Extent, Leak, Window, tolerance};

/// Bounds on a partial likelihood: of all its histories, and of those among them that leave.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub all: Wide,
    pub left: Wide,
}

impl Bound {
    fn exact(all: Wide) -> Self {
        Self { all, left: Wide::ZERO }
    }
}

impl Mul for Bound {
    type Output = Self;

    /// A history leaves if it does so on either side.
    fn mul(self, other: Self) -> Self {
        Self { all: self.all * other.all, left: self.left * other.all + self.all * other.left }
    }
}

/// The bounds at a node: for each of the window's states that its evidence allows, and for any
/// state outside.
#[derive(Default)]
struct Partials {
    inside: Vec<Bound>,
    outside: Option<Wide>,
}

/// All that is known at and below the end of some edges.
struct End<'a> {
    all: Target,
    left: Target,
    outside: Wide,
    flows: [Flow<'a>; 2],
}

impl<'a> End<'a> {
    fn new(all: Target, left: Target, outside: Wide, solver: &'a Solver, watch: &'a Watch) -> Self {
        let flows = [&all, &left].map(|target| Flow::new(solver, target.clone(), watch));
        Self { all, left, outside, flows }
    }
}

pub(super) struct Audit<'a> {
    schedule: &'a Schedule<'a>,
    window: &'a Window,
    extent: Extent,
    /// Each of the forest's targets inside the window, and its largest likelihood outside.
    targets: Vec<(Target, Wide)>,
    /// Each node's tree.
    trees: Vec<usize>,
}

impl<'a> Audit<'a> {
    pub fn new(schedule: &'a Schedule<'a>, window: &'a Window, extent: Extent) -> Self {
        let forest = schedule.forest;
        let split = |target| (window.restrict(target), window.beyond(target));
        let of_tree = |tree| forest.nodes_of(tree..tree + 1).map(move |_| tree);
        let trees = (0..forest.n_trees()).flat_map(of_tree).collect();
        Self {
            schedule,
            window,
            extent,
            targets: forest.targets.iter().map(split).collect(),
            trees,
        }
    }

    /// The bounds for each tree.
    pub fn bounds(&self, watch: &Watch) -> Result<Vec<Bound>> {
        let Schedule { forest, model, components, .. } = self.schedule;
        let mut sums = vec![Bound::exact(Wide::ZERO); forest.n_trees()];
        for (component, &weight) in components.iter().zip(&model.weights) {
            for (sum, bound) in sums.iter_mut().zip(Pass::run(self, component, watch)?) {
                sum.all += bound.all * weight;
                sum.left += bound.left * weight;
            }
        }
        Ok(sums)
    }

    /// Whether, in every tree, the histories that leave are lost in rounding.
    pub fn suffices(&self, watch: &Watch) -> Result<bool> {
        let Schedule { forest, model, .. } = self.schedule;
        let clock = model.chains.iter().map(|chain| chain.clock).fold(0.0, f64::max);
        Ok(self.bounds(watch)?.iter().enumerate().all(|(tree, sum)| {
            let nodes = &forest.nodes[forest.nodes_of(tree..tree + 1)];
            sum.left <= sum.all * tolerance(nodes.iter().map(|node| clock * node.length()).sum())
        }))
    }

    fn evidence(&self, node: usize) -> &(Target, Wide) {
        &self.targets[self.schedule.forest.evidence(node, 0)]
    }
}

/// One component's pass from the leaves up.
struct Pass<'a> {
    audit: &'a Audit<'a>,
    component: &'a Component<'a>,
    leaks: Vec<Leak<'a>>,
    /// For each open node.
    partials: Vec<Partials>,
    /// For each tree, the product of the edges from known states.
    known: Vec<Bound>,
}

impl Pass<'_> {
    /// The bounds for each tree.
    fn run(audit: &Audit, component: &Component, watch: &Watch) -> Result<Vec<Bound>> {
        let (forest, first) = (component.forest, component.index * component.chains.len());
        let chains = &audit.window.chains[first..][..component.chains.len()];
        let solvers: Vec<Solver> = chains.iter().map(|chain| audit.extent.solver(chain)).collect();
        let leaks = (first..)
            .zip(&solvers)
            .map(|(chain, solver)| Leak::new(audit.window, chain, solver, watch));
        let own = |node: usize| {
            let (evidence, beyond) = audit.evidence(node);
            let inside =
                evidence.weights.iter().map(|&weight| Bound::exact(weight * evidence.scale));
            Partials { inside: inside.collect(), outside: Some(*beyond) }
        };
        let nodes = 0..forest.nodes.len();
        let open = nodes.clone().filter(|&node| forest.is_open[node]);
        watch.afford(
            32.0 * open.clone().map(|node| audit.evidence(node).0.states.len() as f64).sum::<f64>(),
        )?;
        let partials = nodes
            .clone()
            .map(|node| if forest.is_open[node] { own(node) } else { Partials::default() });
        let known = vec![Bound::exact(Wide::ONE); forest.n_trees()];
        let mut pass =
            Pass { audit, component, leaks: leaks.collect(), partials: partials.collect(), known };

        let chain_of = |node: usize| component.chain_index(&forest.nodes[node], 0);
        let has_edge = |&node: &usize| forest.nodes[node].parent().is_some();
        let is_fixed = |&node: &usize| !forest.is_open[node] && !audit.schedule.ignores(node);
        let mut fixed: Vec<usize> = nodes.filter(has_edge).filter(is_fixed).collect();
        let kind = |node: usize| (forest.evidence(node, 0), chain_of(node));
        fixed.sort_by_key(|&node| kind(node));
        for alike in fixed.chunk_by(|&a, &b| kind(a) == kind(b)) {
            let (all, outside) = audit.evidence(alike[0]).clone();
            let none = Target::weighted(std::iter::empty());
            let end = &mut End::new(all, none, outside, &solvers[chain_of(alike[0])], watch);
            alike.iter().try_for_each(|&node| pass.absorb(node, end, watch))?;
        }
        for node in open.rev().filter(has_edge) {
            let Partials { inside, outside } = std::mem::take(&mut pass.partials[node]);
            let bounds = || audit.evidence(node).0.states.iter().copied().zip(&inside);
            let all = Target::from_wide(bounds().map(|(state, bound)| (state, bound.all)));
            let left = Target::from_wide(bounds().map(|(state, bound)| (state, bound.left)));
            let outside = outside.expect("an open node has partials");
            pass.absorb(
                node,
                &mut End::new(all, left, outside, &solvers[chain_of(node)], watch),
                watch,
            )?;
        }
        Ok((0..forest.n_trees())
            .map(|tree| pass.known[tree] * pass.root(forest.roots[tree] as usize))
            .collect())
    }

    /// Multiplies the edge into `node` into its parent.
    fn absorb(&mut self, node: usize, end: &mut End, watch: &Watch) -> Result<()> {
        let (audit, forest) = (self.audit, self.component.forest);
        let edge = &forest.nodes[node];
        let (parent, time, passage) =
            (edge.parent as usize, edge.length(), self.component.passage(edge, 0));
        let leak = &mut self.leaks[self.component.chain_index(edge, 0)];
        let by_jump =
            || end.outside * self.component.chain(edge, 0).clock + leak.inflow * end.all.scale;
        let outside = match passage {
            Passage::Free => leak.outside(&mut end.flows[0], &end.all, end.outside, time)?,
            Passage::Held => end.outside,
            Passage::Jump => by_jump(),
            Passage::JumpOrStay => by_jump() + end.outside,
        };
        let mut message = |from: State| -> Result<Bound> {
            let (mut all, mut left, mut escaped) = (Wide::ZERO, Wide::ZERO, Wide::ZERO);
            if passage == Passage::Free {
                [all, left] =
                    [end.flows[0].likelihood(from, time)?, end.flows[1].likelihood(from, time)?];
                escaped =
                    if outside.is_zero() { outside } else { leak.escape(from, time)? * outside };
            } else {
                for (to, weight) in passage.ends(leak.chain(), from, time) {
                    all += weight * end.all.weight(to) * end.all.scale;
                    left += weight * end.left.weight(to) * end.left.scale;
                    escaped +=
                        if to == audit.window.sink() { weight * end.outside } else { Wide::ZERO };
                }
            }
            Ok(Bound { all: all + escaped, left: left + escaped })
        };
        let Partials { inside, outside: above } = &mut self.partials[parent];
        *above = above.map(|above| above * outside);
        let bounds =
            if forest.is_open[parent] { inside } else { &mut self.known[audit.trees[node]..][..1] };
        for (bound, &from) in bounds.iter_mut().zip(&audit.evidence(parent).0.states) {
            if !bound.all.is_zero() {
                *bound = *bound * message(from)?;
            }
            watch.tick(8)?;
        }
        Ok(())
    }

    /// The sum over a root's states. A root that lies outside has left from the start.
    fn root(&self, root: usize) -> Bound {
        let (window, (evidence, beyond)) = (self.audit.window, self.audit.evidence(root));
        let priors = self.component.priors.first();
        let prior = |state| priors.map_or(Wide::ONE, |prior| prior.weight(state) * prior.scale);
        let whole = self.component.forest.target(root, 0);
        let Partials { inside, outside } = &self.partials[root];
        let Some(outside) = outside else {
            return Bound::exact(whole.scale * prior(whole.states[0]));
        };
        let mut sum = Bound::exact(Wide::ZERO);
        if !beyond.is_zero() {
            // Its bound outside holds its largest likelihood there, in place of the sum.
            let far = whole.entries().filter(|&(state, _)| window.inner(state).is_none());
            let far: Wide = far.map(|(state, weight)| weight * prior(state)).sum();
            sum.left = *outside / *beyond * far * whole.scale;
            sum.all = sum.left;
        }
        for (bound, &state) in inside.iter().zip(&evidence.states) {
            let prior = prior(window.states[state as usize]);
            sum.all += bound.all * prior;
            sum.left += bound.left * prior;
        }
        sum
    }
}

//! Direct sampling (Algorithm 3).
//!
//! Like the eigenbasis, it works in units of the uniformization rate: times are mean numbers of
//! steps.

use std::sync::Arc;

use nalgebra::{Complex, DVector};

use super::bisection::sample_one;
use super::forward::FirstWait;
use super::random::RandomSource;
use super::sink::PathSink;
use crate::base::{Cause, Limits, Result, require};
use crate::chain::{Chain, EndLikelihood, Reach, State};
use crate::expm::{Eigenbasis, Scalar, Spectrum};

/// The largest bound on the total variation from the exact distribution that is accepted.
const MOST_BIAS: f64 = 1e-6;
/// A path that strays to where its endpoint's probability is this near its error is finished
/// by another sampler.
const ERROR_MARGIN: f64 = 100.0;
/// The share of the wait's distribution function to which it is inverted.
const WAIT_TOLERANCE: f64 = 1e-13;

/// What the eigenbasis says of one bridge that it can do.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// The probability of the endpoint.
    pub prob: f64,
    /// The mean jumps of a forward path.
    pub forward_jumps: f64,
    /// A bound on the error of the endpoint's probability, from any state with any time left.
    error: f64,
}

/// The sampler for one endpoint.
pub struct Direct {
    spectrum: Arc<Spectrum>,
    endpoint: EndLikelihood,
    reach: Arc<Reach>,
    mu: f64,
    coordinates: Coordinates,
}

/// The endpoint in the eigenbasis, and the error of going there and back.
enum Coordinates {
    Real(DVector<f64>, f64),
    Complex(DVector<Complex<f64>>, f64),
}

/// Evaluates `$body` with `$modes` bound to the sampler's real or complex `Modes`.
macro_rules! with_modes {
    ($direct:expr, $modes:ident => $body:expr) => {
        match (&*$direct.spectrum, &$direct.coordinates) {
            (Spectrum::Real(basis), Coordinates::Real(endpoint, round_trip)) => {
                let $modes =
                    Modes { basis, endpoint: endpoint.as_slice(), round_trip: *round_trip };
                $body
            }
            (Spectrum::Complex(basis), Coordinates::Complex(endpoint, round_trip)) => {
                let $modes =
                    Modes { basis, endpoint: endpoint.as_slice(), round_trip: *round_trip };
                $body
            }
            _ => unreachable!("the coordinates were made from the spectrum"),
        }
    };
}

fn coordinates<T: Scalar>(basis: &Eigenbasis<T>, endpoint: &EndLikelihood) -> (DVector<T>, f64) {
    let mut weights = DVector::zeros(basis.values.len());
    endpoint
        .entries()
        .for_each(|(state, weight)| weights[state as usize] = T::from_real(weight.to_f64()));
    let coordinates = &basis.inverse * &weights;
    let errors = basis.by_state.tr_mul(&coordinates) - weights;
    (coordinates, errors.iter().map(|error| error.norm1()).fold(0.0, f64::max))
}

impl Direct {
    pub fn new(chain: &Chain, spectrum: Arc<Spectrum>, endpoint: EndLikelihood) -> Self {
        let coordinates = match &*spectrum {
            Spectrum::Real(basis) => {
                let (coordinates, error) = coordinates(basis, &endpoint);
                Coordinates::Real(coordinates, error)
            }
            Spectrum::Complex(basis) => {
                let (coordinates, error) = coordinates(basis, &endpoint);
                Coordinates::Complex(coordinates, error)
            }
        };
        let reach = Arc::new(Reach::new(chain, &endpoint.states));
        Self { reach, mu: chain.uniformization_rate, spectrum, endpoint, coordinates }
    }

    /// Fails where rounding could bias the paths. Each pass of the algorithm errs by at most
    /// `error` over the probability from where it is. Averaged over paths, that is
    /// `error / prob` for each stay of a forward path.
    pub fn accuracy(&self, from: State, time: f64) -> Result<Accuracy> {
        let accuracy = with_modes!(self, modes => modes.accuracy(from, self.mu * time));
        let bias = accuracy.error * (1.0 + accuracy.forward_jumps.abs());
        require(bias < MOST_BIAS * accuracy.prob, Cause::NoAccurateEigenbasis)?;
        Ok(accuracy)
    }

    pub fn sample(
        &self,
        chain: &Chain,
        bridge: (State, f64),
        accuracy: &Accuracy,
        random: &mut impl RandomSource,
        sink: &mut dyn PathSink,
        limits: &Limits,
    ) -> Result<()> {
        let strayed = with_modes!(self, modes => self.walk(&modes, chain, bridge, accuracy.error, random, sink, limits))?;
        strayed.map_or(Ok(()), |here| {
            sample_one(chain, here, bridge.1, &self.endpoint, &mut random.fork(), sink, limits)
        })
    }

    /// Returns the state and time at which it stopped, if it could not finish.
    fn walk<T: Scalar>(
        &self,
        modes: &Modes<T>,
        chain: &Chain,
        (mut state, end): (State, f64),
        error: f64,
        random: &mut impl RandomSource,
        sink: &mut dyn PathSink,
        limits: &Limits,
    ) -> Result<Option<(State, f64)>> {
        let n = chain.n_states();
        let mut stay = Stay {
            exit: 0.0,
            left: 0.0,
            values: &modes.basis.values,
            terms: Vec::with_capacity(n),
        };
        let (mut integrals, mut weights) = (Vec::with_capacity(n), Vec::with_capacity(n));
        let (mut now, per_rate) = (0.0, self.mu.recip());
        while chain.exit(state) > 0.0 {
            limits.tick(n * (8 + chain.outgoing.span(state).len()))?;
            stay.begin(chain.exit(state) * per_rate, (end - now) * self.mu);
            // Equations 2.3 and 2.6, without their common divisor.
            let no_jump = (-stay.exit * stay.left).exp();
            integrals.clear();
            integrals.extend(
                stay.integrals(no_jump).zip(modes.endpoint).map(|(integral, &c)| integral * c),
            );
            weights.clear();
            weights.extend(chain.outgoing.of(state).map(|(to, rate)| {
                if self.reach.includes(to) {
                    (rate * per_rate * modes.at(to, &integrals)).max(0.0)
                } else {
                    0.0
                }
            }));
            let no_jump = no_jump * self.endpoint.weight(state).to_f64();
            let total = no_jump + weights.iter().sum::<f64>();
            if total < ERROR_MARGIN * error {
                return Ok(Some((state, now)));
            }
            // Step 1.
            if random.uniform() * total <= no_jump {
                break;
            }
            // Step 2.
            let next = random.weighted_state(chain, state, &weights);
            // Step 3. The time left stays positive, so that the endpoint stays within reach.
            let wait = stay.wait(modes, next, modes.at(next, &integrals), random.uniform());
            (state, now) = (next, (now + wait * per_rate).min(end.next_down()));
            sink.jump(now, state)?;
        }
        Ok(None)
    }
}

/// The probability of an endpoint as a sum of exponentials (equation 2.2).
struct Modes<'a, T: Scalar> {
    basis: &'a Eigenbasis<T>,
    endpoint: &'a [T],
    round_trip: f64,
}

impl<T: Scalar> Modes<'_, T> {
    fn row(&self, state: State) -> &[T] {
        let n = self.endpoint.len();
        &self.basis.by_state.as_slice()[state as usize * n..][..n]
    }

    /// The entry for `state` of the vector with these coordinates.
    fn at(&self, state: State, coordinates: &[T]) -> f64 {
        self.row(state).iter().zip(coordinates).map(|(&u, &c)| (u * c).real()).sum()
    }

    fn accuracy(&self, from: State, time: f64) -> Accuracy {
        let Eigenbasis { values, sizes, residuals, exits, .. } = self.basis;
        let mut accuracy = Accuracy { prob: 0.0, forward_jumps: 0.0, error: self.round_trip };
        for (j, (&u, &c)) in self.row(from).iter().zip(self.endpoint).enumerate() {
            let growth = values[j].scale(time).exp();
            accuracy.prob += (u * c * growth).real();
            accuracy.forward_jumps +=
                (u * exits[j] * integral(values[j], time, growth, T::one())).real();
            // A residual feeds error in for as long as its mode lasts, and the chain never
            // amplifies it.
            let lifetime = time.min(values[j].real().abs().recip());
            accuracy.error += c.norm1() * (residuals[j] * lifetime + f64::EPSILON * sizes[j]);
        }
        accuracy
    }
}

/// The integral over `0..time` of an exponential with the given `slope` in its exponent, from
/// its values at both ends. Where they are close, a series avoids their cancellation.
#[inline]
fn integral<T: Scalar>(slope: T, time: f64, last: T, first: T) -> T {
    let z = slope.scale(time);
    let size = z.norm1();
    if size > 0.25 {
        // A complex division squares its divisor, which must therefore be near 1.
        let shrink = size.recip();
        return ((last - first) / z.scale(shrink)).scale(time * shrink);
    }
    let series =
        (2..=12).rev().fold(T::one(), |tail, k| T::one() + (z * tail).scale(f64::from(k).recip()));
    first * series.scale(time)
}

/// One stay: in a state with rate `exit`, with time `left` to go.
struct Stay<'a, T> {
    exit: f64,
    left: f64,
    values: &'a [T],
    /// For each mode: exp(lambda * left).
    terms: Vec<T>,
}

impl<T: Scalar> Stay<'_, T> {
    fn begin(&mut self, exit: f64, left: f64) {
        (self.exit, self.left) = (exit, left);
        self.terms.clear();
        self.terms.extend(self.values.iter().map(|value| value.scale(left).exp()));
    }

    fn slope(&self, value: T) -> T {
        -value - T::from_real(self.exit)
    }

    /// J_aj of equation 2.6, from the probability `no_jump` of no jump.
    fn integrals(&self, no_jump: f64) -> impl Iterator<Item = T> {
        let modes = self.values.iter().zip(&self.terms);
        modes.map(move |(&value, &first)| {
            integral(self.slope(value), self.left, T::from_real(no_jump), first)
        })
    }

    /// The quantile `u` of the wait before a jump to `next` (Remark 4), by Newton's method
    /// within a bracket. `total` is the integral of its density, equation 2.5.
    fn wait(&self, modes: &Modes<T>, next: State, total: f64, u: f64) -> f64 {
        let (mut low, mut high) = (0.0, self.left);
        let mut wait = FirstWait::new(self.exit, self.left).quantile(u);
        loop {
            let (mut excess, mut density, mut size) = (-u * total, 0.0, 0.0);
            let weights = modes.row(next).iter().zip(modes.endpoint).map(|(&u, &c)| u * c);
            for ((&value, &first), weight) in self.values.iter().zip(&self.terms).zip(weights) {
                let last = (value.scale(self.left - wait) - T::from_real(self.exit * wait)).exp();
                let term = (weight * integral(self.slope(value), wait, last, first)).real();
                excess += term;
                size += term.abs();
                density += (weight * last).real();
            }
            if excess.abs() <= WAIT_TOLERANCE * total + 4.0 * f64::EPSILON * size {
                return wait;
            }
            let width = high - low;
            if excess < 0.0 {
                low = wait
            } else {
                high = wait
            }
            let step = excess / density;
            let is_useful = low < wait - step && wait - step < high && step.abs() < width / 2.0;
            wait = if is_useful { wait - step } else { low.midpoint(high) };
            if wait <= low || wait >= high {
                return wait;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Stream;
    use crate::samplers::AttemptBuffer;
    use crate::testing::{assert_close, chain, limits};

    #[test]
    fn a_path_that_strays_is_finished_exactly() {
        let (chain, limits) = (chain(2, &[(0, 1, 1.0), (1, 0, 1.0)]), limits());
        let direct =
            Direct::new(&chain, Arc::new(Spectrum::new(&chain).unwrap()), EndLikelihood::single(1));
        // With this error, a path strays once it is in state 0 with under 0.8 left, as many are.
        let accuracy = Accuracy { error: 0.4 / ERROR_MARGIN, ..direct.accuracy(0, 2.0).unwrap() };
        let (stream, path) = (&mut Stream::new(1, 0, 0), &mut AttemptBuffer::default());
        for _ in 0..300_000 {
            direct.sample(&chain, (0, 2.0), &accuracy, stream, path, &limits).unwrap();
        }
        assert_close(path.jumps as f64 / 3e5, 2.0 / 2f64.tanh(), 0.005);
    }
}

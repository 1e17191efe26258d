//! What R's tests cannot see: the crate's own interface.

use super::{BridgeSampler, Path};
use crate::base::{Cause, Stream};
use crate::bridges::Method;
use crate::cost::Calibration;
use crate::testing::{assert_close, random_chain};

#[test]
fn a_path_does_not_depend_on_the_draws_before_it() {
    let mut n_paths = 0;
    for seed in 0..40 {
        for method in [Method::Auto, Method::Direct, Method::Uniformization] {
            let new = || BridgeSampler::new(random_chain(seed), method, Calibration::stored());
            let (mut used, mut stream) = (new(), Stream::new(seed, 1, 0));
            for draw in 0..30 {
                let [from, to] =
                    [(); 2].map(|()| (stream.uniform() * used.n_states() as f64) as u32);
                let time = 1e-7 * 1e5f64.powf(stream.uniform());
                let [kept, fresh] = [&mut used, &mut new()].map(|sampler| {
                    let mut path = Path::default();
                    let drawn = sampler.draw_into(from, Some(to), time, draw, &mut path);
                    drawn.map(|()| path).map_err(|failure| failure.cause)
                });
                assert_eq!(kept, fresh);
                n_paths += usize::from(kept.is_ok_and(|path| path.states.last() == Some(&to)));
            }
        }
    }
    assert!(n_paths > 1500, "only {n_paths} bridges were possible");
}

#[test]
fn a_diagonal_is_held_to_the_rounding_of_its_digits() {
    let cause = |first: [f64; 3], other: f64| {
        let rows = [first, [other, -other, 0.0], [0.0; 3]];
        BridgeSampler::from_rows(&rows, Method::Auto).err().map(|failure| failure.cause)
    };
    assert_eq!(cause([-101.5, 100.0, 0.0], 100.0), Some(Cause::SlightlyUnbalanced));
    assert_eq!(cause([-1.01, 1.0, 0.0], 1.0), Some(Cause::SlightlyUnbalanced));
    assert_eq!(cause([-0.99, 0.66, 0.34], 0.125), Some(Cause::SlightlyUnbalanced));
    assert_eq!(cause([-3.0, 2.0, 0.0], 1.0), Some(Cause::Unbalanced));
    // To two decimals, to three significant digits, within 1e-4, and from a matrix logarithm.
    assert_eq!(cause([-0.99, 0.66, 0.34], 0.12), None);
    assert_eq!(cause([-12.3, 11.1, 1.23], 0.00123), None);
    assert_eq!(cause([-1.00005, 1.0, 0.0], 1.0 / 3.0), None);
    assert_eq!(cause([-1.0, 1.0, -1e-16], 1.0), None);
    assert_eq!(cause([1e-17, -2e-17, 0.0], 1.0), None);
    assert_eq!(cause([-2e-15, 0.0, 0.0], 1.0), None);
    assert_eq!(cause([-1.0, 1.0, -1e-9], 1.0), Some(Cause::BadRate));
}

#[test]
fn log_prob_is_the_closed_form_whatever_is_kept() {
    let new = || BridgeSampler::from_rows(&[[0.0, 0.7], [0.2, 0.0]], Method::Auto).unwrap();
    let mut used = new();
    for time in [1e15, 1e-200, 1e4, 1e-9, 0.5, 40.0, 300.0] {
        let log_prob = used.log_prob(0, 1, time).unwrap();
        assert_close(log_prob.exp(), -(-0.9 * time).exp_m1() * 0.7 / 0.9, 1e-12);
        assert_eq!(Ok(log_prob), new().log_prob(0, 1, time));
    }
    assert_eq!([0, 1].map(|to| used.log_prob(0, to, 0.0)), [Ok(0.0), Ok(f64::NEG_INFINITY)]);
}

#[test]
fn what_is_not_a_path_has_no_density() {
    let sampler = BridgeSampler::from_rows(&[[0.0, 1.0], [0.0, 0.0]], Method::Auto).unwrap();
    let density = |states: &[u32], times: &[f64]| sampler.log_density_of(states, times, 2.0);
    assert_eq!(density(&[1, 0], &[0.0, 1.0]), Ok(f64::NEG_INFINITY));
    assert_eq!(density(&[0, 2], &[0.0, 1.0]), Err(Cause::BadState.with(2.0)));
    assert_eq!(density(&[0, 1], &[0.0, 3.0]), Err(Cause::BadPath.at(1)));
    let bad: [(&[u32], &[f64]); 5] = [
        (&[], &[]),
        (&[0], &[0.5]),
        (&[0, 1], &[0.0]),
        (&[0, 0], &[0.0, 1.0]),
        (&[0, 1], &[0.0, f64::NAN]),
    ];
    for (states, times) in bad {
        assert_eq!(density(states, times), Err(Cause::BadPath.at(0)));
    }
}

#[test]
fn bad_input_is_refused_in_a_sentence() {
    let refusal = |rows: &[&[f64]]| BridgeSampler::from_rows(rows, Method::Auto).unwrap_err();
    assert_eq!(refusal(&[]).cause, Cause::NotSquare);
    assert_eq!(refusal(&[&[0.0, 1.0], &[1.0]]).cause, Cause::NotSquare);
    let message = refusal(&[&[0.0, 1.0], &[-1.0, 0.0]]).to_string();
    assert_eq!(message, "The rate from state 1 to 0 is negative or not finite.");

    let mut sampler = BridgeSampler::from_rows(&[[0.0, 1.0], [1.0, 0.0]], Method::Auto).unwrap();
    let mut path = Path::default();
    for (from, to, time, cause) in [
        (2, 0, 1.0, Cause::BadState),
        (0, 2, 1.0, Cause::BadState),
        (0, 1, f64::NAN, Cause::BadTime),
        (0, 1, 0.0, Cause::Impossible),
        (0, 1, 1e300, Cause::OutOfRange),
    ] {
        let failure = sampler.draw_into(from, Some(to), time, 1, &mut path).unwrap_err();
        assert_eq!((failure.cause, path.states.len()), (cause, 0));
    }
}

//! The dense matrix product, in vector instructions that are chosen at run time.
//!
//! Each sum is taken in the order of its terms, with no fused operation, so every processor gets
//! the same bits. A library's product does not promise that.

use std::array::from_fn;

use multiversion::multiversion;

use super::quads::Quad;

/// A product with this many rows repays a copy of its right side, if that has no more terms.
const PACKED_ROWS: usize = 24;
const PACKED_TERMS: usize = 128;

/// How a kernel's result meets what was in its place.
pub const SET: u8 = 0;
pub const ADD: u8 = 1;
pub const MULTIPLY: u8 = 2;

#[inline(always)]
pub fn put<const MODE: u8>(place: &mut Quad, value: Quad) {
    *place = from_fn(|i| match MODE {
        SET => value[i],
        ADD => place[i] + value[i],
        _ => place[i] * value[i],
    });
}

#[inline(always)]
pub fn scaled(quad: Quad, factor: f64) -> Quad {
    from_fn(|i| quad[i] * factor)
}

/// Keeps the compiler from turning a loop over quads on its side, with four quads to a step, which
/// takes more shuffling than arithmetic.
#[inline(always)]
pub fn one_quad_at_a_time() {
    std::hint::black_box(());
}

/// The left side of a product, as vectors of `stride` numbers.
#[derive(Clone, Copy)]
pub enum Left<'a> {
    /// Each vector is a row.
    Rows(&'a [f64], usize),
    /// Each vector is a column.
    Columns(&'a [f64], usize),
}

/// Puts `left * right` into `out`. The rows of `right` and of `out` are `width` wide.
#[multiversion(targets("x86_64+avx2"))]
pub fn product<const MODE: u8>(left: Left<'_>, right: &[Quad], width: usize, out: &mut [Quad]) {
    if let (Left::Rows(left, 4), &[a, b, c, d], 1) = (left, right, width) {
        for (place, factors) in out.iter_mut().zip(left.chunks_exact(4)) {
            one_quad_at_a_time();
            let mut sum = scaled(a, factors[0]);
            put::<ADD>(&mut sum, scaled(b, factors[1]));
            put::<ADD>(&mut sum, scaled(c, factors[2]));
            put::<ADD>(&mut sum, scaled(d, factors[3]));
            put::<MODE>(place, sum);
        }
        return;
    }
    let (mut row, mut rest) = (0, out);
    if rest.len() >= PACKED_ROWS * width
        && right.len() <= PACKED_TERMS * width
        && width.is_multiple_of(2)
    {
        row = (rest.len() / width) & !3;
        let bands;
        (bands, rest) = rest.split_at_mut(row * width);
        // Two quads of each term, side by side, stay in the cache for all the bands.
        let (mut packed, n_terms) = ([[[0.0; 4]; 2]; PACKED_TERMS], right.len() / width);
        for first in (0..width).step_by(2) {
            packed.iter_mut().zip(quads_from(right, width, first)).for_each(|(a, b)| *a = b);
            for (row, band) in (0..).step_by(4).zip(bands.chunks_exact_mut(4 * width)) {
                let terms = packed[..n_terms].iter().copied();
                block::<MODE, 4, 2>(left, terms, width, (row, first), band);
            }
        }
    }
    while rest.len() >= 4 * width {
        let band;
        (band, rest) = rest.split_at_mut(4 * width);
        for first in (0..width - 1).step_by(2) {
            block::<MODE, 4, 2>(left, quads_from(right, width, first), width, (row, first), band);
        }
        for first in width & !1..width {
            block::<MODE, 4, 1>(left, quads_from(right, width, first), width, (row, first), band);
        }
        row += 4;
    }
    while !rest.is_empty() {
        let band;
        (band, rest) = rest.split_at_mut(width);
        for first in (0..width & !7).step_by(8) {
            block::<MODE, 1, 8>(left, quads_from(right, width, first), width, (row, first), band);
        }
        for first in (width & !7..width & !3).step_by(4) {
            block::<MODE, 1, 4>(left, quads_from(right, width, first), width, (row, first), band);
        }
        for first in (width & !3..width & !1).step_by(2) {
            block::<MODE, 1, 2>(left, quads_from(right, width, first), width, (row, first), band);
        }
        for first in width & !1..width {
            block::<MODE, 1, 1>(left, quads_from(right, width, first), width, (row, first), band);
        }
        row += 1;
    }
}

/// As `product` for a square `left` whose rows are `width` wide, but quicker if most of it is 0, as
/// a step between codons is. If `right` is finite, the bits are the same.
#[multiversion(targets("x86_64+avx2"))]
pub fn sparse_product<const MODE: u8>(
    left: &[Quad],
    right: &[Quad],
    width: usize,
    out: &mut [Quad],
) {
    let (left, stride) = (left.as_flattened(), 4 * width);
    let is_sparse = || 3 * left.iter().filter(|&&factor| factor != 0.0).count() < left.len();
    if !width.is_multiple_of(8) || !is_sparse() {
        return product::<MODE>(Left::Rows(left, stride), right, width, out);
    }
    let (mut factors, mut starts) = (vec![0.0; stride], vec![0; stride]);
    for (row, band) in left.chunks_exact(stride).zip(out.chunks_exact_mut(width)) {
        let mut count = 0;
        for (start, &factor) in (0..right.len()).step_by(width).zip(row) {
            (factors[count], starts[count]) = (factor, start);
            count += usize::from(factor != 0.0);
        }
        for first in (0..width).step_by(8) {
            let terms = starts[..count].iter().map(|start| {
                let quads = &right[start + first..][..8];
                from_fn(|i| quads[i])
            });
            block::<MODE, 1, 8>(Left::Rows(&factors, stride), terms, width, (0, first), band);
        }
    }
}

/// Some quads of each row of a matrix.
#[inline(always)]
fn quads_from<const QUADS: usize>(
    matrix: &[Quad],
    width: usize,
    first: usize,
) -> impl ExactSizeIterator<Item = [Quad; QUADS]> {
    matrix.chunks_exact(width).map(move |row| {
        let quads = &row[first..first + QUADS];
        from_fn(|i| quads[i])
    })
}

/// A part of a product whose sums stay in registers.
#[inline(always)]
fn block<const MODE: u8, const ROWS: usize, const QUADS: usize>(
    left: Left,
    terms: impl ExactSizeIterator<Item = [Quad; QUADS]>,
    width: usize,
    (row, first): (usize, usize),
    band: &mut [Quad],
) {
    let mut sums = [[[0.0; 4]; QUADS]; ROWS];
    match left {
        Left::Rows(values, stride) => {
            let len = terms.len();
            let rows: [&[f64]; ROWS] = from_fn(|i| &values[(row + i) * stride..][..len]);
            for (k, term) in (0..len).zip(terms) {
                add_term(&mut sums, from_fn(|i| rows[i][k]), &term);
            }
        }
        Left::Columns(values, stride) => {
            for (term, column) in terms.zip(values.chunks_exact(stride)) {
                let factors = &column[row..row + ROWS];
                add_term(&mut sums, from_fn(|i| factors[i]), &term);
            }
        }
    }
    for (i, sums) in sums.into_iter().enumerate() {
        let places = &mut band[i * width + first..][..QUADS];
        for (place, sum) in places.iter_mut().zip(sums) {
            put::<MODE>(place, sum);
        }
    }
}

#[inline(always)]
fn add_term<const ROWS: usize, const QUADS: usize>(
    sums: &mut [[Quad; QUADS]; ROWS],
    factors: [f64; ROWS],
    quads: &[Quad],
) {
    for i in 0..ROWS {
        for j in 0..QUADS {
            put::<ADD>(&mut sums[i][j], scaled(quads[j], factors[i]));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Stream;
    use crate::testing::random_quads as random;

    fn check_product<const MODE: u8>(rows: usize, terms: usize, width: usize, stream: &mut Stream) {
        let (right, before) = (random(terms * width, stream), random(rows * width, stream));
        let factors: Vec<f64> = (0..rows * terms).map(|_| stream.uniform()).collect();
        let by_column: Vec<f64> =
            (0..rows * terms).map(|i| factors[i % rows * terms + i / rows]).collect();
        let expected = before.as_flattened().iter().enumerate().map(|(index, old)| {
            let (row, entry) = (index / (4 * width), index % (4 * width));
            let term =
                |k: usize| factors[row * terms + k] * right.as_flattened()[4 * width * k + entry];
            let sum = (0..terms).fold(0.0, |sum, k| sum + term(k));
            [sum, old + sum, old * sum][MODE as usize]
        });
        for left in [Left::Rows(&factors, terms), Left::Columns(&by_column, rows)] {
            let mut out = before.clone();
            product::<MODE>(left, &right, width, &mut out);
            assert!(expected.clone().eq(out.into_iter().flatten()), "{rows} x {terms} x {width}");
        }
    }

    #[test]
    fn skipping_zeros_changes_no_bit() {
        let stream = &mut Stream::new(2, 0, 0);
        for (rows, width, share) in [(61, 16, 0.15), (61, 16, 0.9), (32, 8, 0.02), (20, 5, 0.1)] {
            let [mut left, right, mut found] = from_fn(|_| random(rows * width, stream));
            let entries = left.as_flattened_mut().iter_mut();
            entries.filter(|_| stream.uniform() > share).for_each(|entry| *entry = 0.0);
            let mut expected = found.clone();
            product::<ADD>(
                Left::Rows(left.as_flattened(), 4 * width),
                &right,
                width,
                &mut expected,
            );
            sparse_product::<ADD>(&left, &right, width, &mut found);
            assert_eq!(found, expected);
        }
    }

    #[test]
    fn products_have_the_bits_of_a_plain_loop() {
        let stream = &mut Stream::new(1, 0, 0);
        for case in 0..9 * 6 * 17 {
            let (rows, terms, width) =
                ([1, 2, 3, 4, 5, 7, 9, 24, 27][case % 9], 1 + case / 9 % 6, 1 + case / 54);
            check_product::<SET>(rows, terms, width, stream);
            check_product::<ADD>(rows, terms, width, stream);
            check_product::<MULTIPLY>(rows, terms, width, stream);
        }
    }
}

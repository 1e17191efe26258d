//! What a sampler keeps between draws, as the allocator sees it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use ctmcbridge_core::{BridgeSampler, Method, Path};

thread_local! {
    /// The bytes that this thread has asked for, and those that it has given back.
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
    static FREED: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        FREED.set(FREED.get() + layout.size());
        unsafe { System.dealloc(start, layout) }
    }
}

fn sampler(n: usize, rate: impl Fn(usize, usize) -> f64, method: Method) -> BridgeSampler {
    let entry = |index| if index % (n + 1) == 0 { 0.0 } else { rate(index % n, index / n) };
    BridgeSampler::from_columns(&(0..n * n).map(entry).collect::<Vec<_>>(), method).unwrap()
}

fn allocated_by(work: impl FnOnce()) -> f64 {
    let before = ALLOCATED.get();
    work();
    (ALLOCATED.get() - before) as f64
}

#[test]
fn a_loop_over_more_tables_than_fit_loses_only_some() {
    let mut sampler = sampler(400, |from, to| f64::from(to == from + 1), Method::Uniformization);
    let (held, mut path) = (|| ALLOCATED.get().wrapping_sub(FREED.get()) as f64, Path::default());
    let before = held();
    let mut sweep = |sampler: &mut BridgeSampler| {
        allocated_by(|| {
            (200..400)
                .for_each(|to| sampler.draw_into(to - 50, Some(to), 50.0, 1, &mut path).unwrap())
        })
    };
    let first = sweep(&mut sampler);
    let limit = (held() - before) / 1.1;
    sampler.set_limits(limit, 1e11).unwrap();
    let later = [(); 3].map(|()| sweep(&mut sampler))[2];
    assert!(later > 0.0 && later < 0.6 * first, "{later} bytes, after {first}");
    assert!((0.8..1.05).contains(&((held() - before) / limit)), "{} of {limit}", held() - before);
}

#[test]
fn the_times_of_a_stiff_chain_share_their_matrices() {
    let rate = |from, to| {
        if (from, to) == (0, 1) {
            1e7
        } else if to == 29 {
            1e-13
        } else {
            1e-4
        }
    };
    let (mut sampler, mut path) = (sampler(30, rate, Method::Auto), Path::default());
    let mut draw =
        |time| allocated_by(|| sampler.draw_into(2, Some(29), time, 1, &mut path).unwrap());
    let sizes: Vec<f64> = (0..12).map(|octave| draw(f64::from(1 << octave))).collect();
    assert!(sizes[1..].iter().all(|&size| size < sizes[0] / 20.0), "{sizes:?}");
}

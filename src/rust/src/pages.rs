//! Asks Linux for huge pages under large vectors.
//!
//! With small pages, the first touch of a million paths' memory takes longer than drawing them.

use std::alloc::{GlobalAlloc, Layout, System};

const HUGE_PAGE: usize = 2 << 20;

/// Only a hint: nothing changes where the system declines it.
pub fn prefer_huge(start: *mut u8, bytes: usize) {
    if bytes < 2 * HUGE_PAGE || start.is_null() {
        return;
    }
    #[cfg(target_os = "linux")]
    // SAFETY: this advice changes no contents. Whole pages keep the mapping in one piece.
    unsafe {
        let lead = start.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
        libc::madvise(start.wrapping_sub(lead).cast(), bytes + lead, libc::MADV_HUGEPAGE);
    }
}

struct Hinting;

#[global_allocator]
static ALLOCATOR: Hinting = Hinting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Hinting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let start = unsafe { System.alloc(layout) };
        prefer_huge(start, layout.size());
        start
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        let start = unsafe { System.realloc(old, layout, bytes) };
        prefer_huge(start, bytes);
        start
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        unsafe { System.dealloc(start, layout) }
    }
}

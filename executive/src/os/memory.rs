//! Locked memory, and the proof that jobs do not allocate.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// While it lives, every page of the process is resident.
pub(crate) struct LockedMemory(());

impl LockedMemory {
    /// Call it once stacks and rings exist: locking them also faults them in.
    pub(crate) fn acquire() -> Option<Self> {
        // SAFETY: the call takes flags only.
        (unsafe { libc::mlockall(libc::MCL_CURRENT | libc::MCL_FUTURE) } == 0).then(|| Self(()))
    }
}

impl Drop for LockedMemory {
    fn drop(&mut self) {
        // SAFETY: the call takes no arguments.
        unsafe { libc::munlockall() };
    }
}

/// glibc reserves 64 MiB of heap for each thread, and all of it counts against the limit on locked
/// memory. Real-time jobs never allocate, so one heap costs them nothing.
pub(crate) fn share_one_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: the call takes numbers only.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1)
    };
}

thread_local! {
    // Constant and without a destructor, so that reaching it never allocates.
    static CALLS: Cell<u64> = const { Cell::new(0) };
}

/// How often this thread has called the allocator.
#[inline]
pub(crate) fn allocations() -> u64 {
    CALLS.get()
}

/// The system's allocator, counting its calls for [`Tally::allocations`](crate::Tally::allocations).
/// Freeing counts too: it takes the same locks.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: hotstick_executive::CountingAllocator = hotstick_executive::CountingAllocator;
/// ```
pub struct CountingAllocator;

// SAFETY: every call goes to `System` unchanged, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: the caller's duties are those of `System`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: the caller's duties are those of `System`.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: `block` came from `System`, through this allocator.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: `block` came from `System`, through this allocator.
        unsafe { System.dealloc(block, layout) }
    }
}

//! The normal threads that serve a run beside its tasks.

use std::io;
use std::thread::{Builder, JoinHandle};

use hotstick_executive::host::name_limit;

/// A real-time run locks all its memory, so the whole stack counts against `RLIMIT_MEMLOCK`: keep it small.
/// An error names the limit that was met.
pub(crate) fn spawn<T: Send + 'static>(
    name: &str,
    stack_bytes: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> io::Result<JoinHandle<T>> {
    Builder::new().name(name.to_owned()).stack_size(stack_bytes).spawn(work).map_err(name_limit)
}

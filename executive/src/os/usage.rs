//! What the kernel has counted for the calling thread.

use super::clock::thread_time_ns;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub(crate) cpu_ns: u64,
    pub(crate) minor_faults: u64,
    /// Faults that waited for a disk.
    pub(crate) major_faults: u64,
    pub(crate) preemptions: u64,
}

impl Usage {
    pub(crate) fn now() -> Self {
        let mut usage = libc::rusage::default();
        // SAFETY: `usage` is valid for writing.
        unsafe { libc::getrusage(libc::RUSAGE_THREAD, &mut usage) };
        Self {
            // The times in `usage` can be a whole tick old.
            cpu_ns: thread_time_ns(),
            minor_faults: usage.ru_minflt as u64,
            major_faults: usage.ru_majflt as u64,
            preemptions: usage.ru_nivcsw as u64,
        }
    }

    pub(crate) fn since(self, earlier: Self) -> Self {
        Self {
            cpu_ns: self.cpu_ns.saturating_sub(earlier.cpu_ns),
            minor_faults: self.minor_faults.saturating_sub(earlier.minor_faults),
            major_faults: self.major_faults.saturating_sub(earlier.major_faults),
            preemptions: self.preemptions.saturating_sub(earlier.preemptions),
        }
    }
}

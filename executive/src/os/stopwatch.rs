//! Times jobs in virtual time, where reading the kernel's clock would be the dearest part of each.

use super::monotonic_ns;

/// Long enough to learn the counter's rate to about a thousandth.
const CALIBRATION_NS: u64 = 50_000;
const FRACTION_BITS: u32 = 24;

/// One reading ends a lap and starts the next.
pub(crate) struct Stopwatch {
    last: u64,
    /// Nanoseconds per count, in fixed point.
    scale: u64,
}

impl Stopwatch {
    pub(crate) fn start() -> Self {
        // Being preempted between two readings spoils a trial, but hardly two.
        let mut scales = [(); 3].map(|()| {
            let (began, first) = (monotonic_ns(), counter());
            while monotonic_ns() < began + CALIBRATION_NS {}
            let (ended, last) = (monotonic_ns(), counter());
            ((ended - began) << FRACTION_BITS) / last.saturating_sub(first).max(1)
        });
        scales.sort_unstable();
        Self { last: counter(), scale: scales[1] }
    }

    #[inline]
    pub(crate) fn lap_ns(&mut self) -> u64 {
        let began = std::mem::replace(&mut self.last, counter());
        self.last.saturating_sub(began).saturating_mul(self.scale) >> FRACTION_BITS
    }
}

#[inline]
fn counter() -> u64 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction, and it touches no memory.
    return unsafe { std::arch::x86_64::_rdtsc() };
    #[cfg(not(target_arch = "x86_64"))]
    monotonic_ns()
}

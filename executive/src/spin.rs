//! How long before a release a thread wakes, to spin the rest of the way.

use std::time::Duration;

use crate::time::nanos;

/// How real-time threads hide the kernel's wake-up latency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spin {
    /// Sleep until the release.
    Off,
    /// Wake this much earlier.
    Fixed(Duration),
    /// Learn the margin from the wake-ups, within a tenth of the period and 200 µs.
    #[default]
    Auto,
}

const LONGEST_AUTO_NS: u64 = 200_000;
/// One late wake-up undoes this many early ones, so about that share come late.
const EARLY_PER_LATE: u64 = 500;
const STEP_DOWN_NS: u64 = 20;

pub(crate) struct Margin {
    nanos: u64,
    /// `None` if the margin is fixed.
    limit: Option<u64>,
}

impl Margin {
    pub(crate) fn new(spin: Spin, period: Duration) -> Self {
        let limit = (nanos(period) / 10).min(LONGEST_AUTO_NS);
        match spin {
            Spin::Off => Self { nanos: 0, limit: None },
            Spin::Fixed(margin) => Self { nanos: nanos(margin), limit: None },
            Spin::Auto => Self { nanos: limit, limit: Some(limit) },
        }
    }

    pub(crate) fn nanos(&self) -> u64 {
        self.nanos
    }

    pub(crate) fn learn(&mut self, wake_ns: u64) {
        let Some(limit) = self.limit else { return };
        self.nanos = if wake_ns > self.nanos {
            (self.nanos + EARLY_PER_LATE * STEP_DOWN_NS).min(limit)
        } else {
            self.nanos.saturating_sub(STEP_DOWN_NS)
        };
    }
}

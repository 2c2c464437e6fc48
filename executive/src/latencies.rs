//! Histograms of short spans of time.

use std::time::Duration;

use hdrhistogram::Histogram;

/// Spans under this many nanoseconds are simply counted. That is quicker, and most samples are such.
const SHORT_NS: usize = 256;

/// A histogram of spans, good to 1%, with the exact maximum.
#[derive(Clone, Debug)]
pub struct Latencies {
    histogram: Histogram<u64>,
    short: Box<[u64; SHORT_NS]>,
    max_ns: u64,
}

impl Default for Latencies {
    fn default() -> Self {
        const MINUTE_NS: u64 = 60_000_000_000;
        Self {
            histogram: Histogram::new_with_bounds(1, MINUTE_NS, 2).expect("the bounds are valid"),
            short: Box::new([0; SHORT_NS]),
            max_ns: 0,
        }
    }
}

impl Latencies {
    /// Adds a sample, without allocating.
    #[inline]
    pub fn record(&mut self, nanos: u64) {
        if nanos < SHORT_NS as u64 {
            self.short[nanos as usize] += 1;
        } else {
            self.histogram.saturating_record(nanos);
        }
        self.max_ns = self.max_ns.max(nanos);
    }

    /// The span that the share `quantile` (0 to 1) of the samples do not exceed.
    pub fn quantile(&self, quantile: f64) -> Duration {
        let (short, long) = (self.short.iter().sum::<u64>(), self.histogram.len());
        let mut rank = ((quantile * (short + long) as f64).ceil() as u64).max(1).min(short + long);
        for (nanos, &count) in (0..).zip(self.short.iter()) {
            if rank <= count {
                return Duration::from_nanos(nanos);
            }
            rank -= count;
        }
        // Half a place lower, so that rounding cannot make it the next sample.
        Duration::from_nanos(
            self.histogram.value_at_quantile((rank as f64 - 0.5) / long as f64).min(self.max_ns),
        )
    }

    /// The longest sample.
    pub fn max(&self) -> Duration {
        Duration::from_nanos(self.max_ns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_run_across_the_short_and_the_long_samples() {
        let mut latencies = Latencies::default();
        assert_eq!(latencies.quantile(0.5), Duration::ZERO);
        (0..100).for_each(|sample: u64| latencies.record(if sample < 50 { sample } else { 1000 * sample }));
        let quantiles = [0.0, 0.5, 0.505, 0.985, 1.0].map(|share| latencies.quantile(share).as_nanos());
        for (found, exact) in quantiles.into_iter().zip([0, 49, 50_000, 98_000, 99_000]) {
            assert!((exact..=exact + exact / 100).contains(&found), "{found} for {exact}");
        }
    }
}

//! Latencies as results give them.

use std::time::Duration;

use hotstick_executive::Latencies;
use serde::Serialize;

/// The spread of some latencies, in microseconds.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it")]
pub struct Percentiles {
    pub p50: f64,
    pub p99: f64,
    pub p999: f64,
    pub max: f64,
}

impl From<&Latencies> for Percentiles {
    fn from(latencies: &Latencies) -> Self {
        let micros = |span: Duration| span.as_nanos() as f64 / 1e3;
        let [p50, p99, p999] = [0.5, 0.99, 0.999].map(|share| micros(latencies.quantile(share)));
        Self { p50, p99, p999, max: micros(latencies.max()) }
    }
}

/// From whole nanoseconds, so that a round span prints round.
pub(crate) fn millis(span: Duration) -> f64 {
    span.as_nanos() as f64 / 1e6
}

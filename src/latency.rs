//! Latencies as results give them.

use std::time::Duration;

use hotstick_executive::Latencies;
use serde::Serialize;

/// In microseconds.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Percentiles {
    pub(crate) p50: f64,
    pub(crate) p99: f64,
    pub(crate) p999: f64,
    pub(crate) max: f64,
}

impl From<&Latencies> for Percentiles {
    fn from(latencies: &Latencies) -> Self {
        let micros = |span: Duration| span.as_nanos() as f64 / 1e3;
        let [p50, p99, p999] = [0.5, 0.99, 0.999].map(|share| micros(latencies.quantile(share)));
        Self { p50, p99, p999, max: micros(latencies.max()) }
    }
}

//! Samples of lateness from each program, and their percentiles.

use anyhow::Context;
use serde_json::Value;

/// In microseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lateness {
    pub(crate) p50: f64,
    pub(crate) p99: f64,
    pub(crate) p999: f64,
    pub(crate) max: f64,
}

impl Lateness {
    pub(crate) fn of(samples_ns: &mut [u64]) -> Self {
        samples_ns.sort_unstable();
        let at =
            |share: f64| samples_ns[(share * samples_ns.len() as f64).ceil() as usize - 1] as f64 / 1000.0;
        Self { p50: at(0.5), p99: at(0.99), p999: at(0.999), max: at(1.0) }
    }
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    f64::midpoint(values[(values.len() - 1) / 2], values[values.len() / 2])
}

/// In nanoseconds, from a thread of cyclictest's JSON, or of `jitter`'s. What overflowed its histogram is put at the
/// maximum.
pub(crate) fn of_histogram(thread: &Value) -> anyhow::Result<Vec<u64>> {
    let number = |value: &Value| value.as_u64().context("the JSON lacks a number");
    let mut samples = Vec::new();
    for (bucket, count) in thread["histogram"].as_object().context("the JSON has no histogram")? {
        samples.extend(std::iter::repeat_n(1000 * bucket.parse::<u64>()?, number(count)? as usize));
    }
    samples.resize(number(&thread["cycles"])?.max(1) as usize, 1000 * number(&thread["max"])?);
    Ok(samples)
}

/// From the times at which a periodic task read its clock. The grid is not known, so it is laid through
/// the most punctual of them, and a job is due at the first point after the job before.
pub(crate) fn of_start_times(starts: &[u64], period: u64) -> Vec<u64> {
    /// The first cycles only warm up.
    const WARM_UP: usize = 10;
    /// A start that seems this much earlier than most is nearly a period late.
    const EARLIEST_NS: u64 = 5000;
    let starts = &starts[WARM_UP..];
    let steadiest = starts.windows(2).min_by_key(|pair| (pair[1] - pair[0]).abs_diff(period));
    let shift = period + period / 2 - steadiest.map_or(0, |pair| pair[0] % period);
    let phases = || starts.iter().map(|start| (start + shift) % period);
    let usual = median(phases().map(|phase| phase as f64)) as u64;
    let best = phases().filter(|phase| phase + EARLIEST_NS >= usual).min().unwrap_or(usual);
    let on_grid = |start: u64| start + shift + period - best;
    let lateness = |pair: &[u64]| on_grid(pair[1]).saturating_sub((on_grid(pair[0]) / period + 1) * period);
    starts.windows(2).map(lateness).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn start_times_give_their_lateness_whatever_the_phase_and_across_a_stall() {
        for phase in [0, 499_990, 999_990] {
            let late =
                |job: u64| if job == 50 { 2_700_000 } else { u64::from(!job.is_multiple_of(20)) * 300 };
            let jobs = (0..200).filter(|job| !(51..=52).contains(job));
            let starts: Vec<_> = jobs.map(|job| phase + job * 1_000_000 + late(job)).collect();
            let expected = Lateness { p50: 0.3, p99: 0.3, p999: 2700.0, max: 2700.0 };
            assert_eq!(Lateness::of(&mut of_start_times(&starts, 1_000_000)), expected);
        }
    }
}
